/* Which of a file's names are mediators, and what is said of those that are not. */
#include <strings.h>

#include "io/read.h"

enum { SHOWN = 5 };

static bool matches_frame(const char *item, const mx_frame *frame) {
    const char *level = NULL;
    for (int64_t c = 0; c < frame->count; c++)
        if (mx_item_matches(item, frame->columns[c].name, &level))
            return true;
    return false;
}

/* An item that the phenotypes satisfy does not reach into DATA, where a glob would take mediators.
 */
bool mx_is_variable(const mx_import *import, const char *name) {
    const char *level = NULL;
    for (int role = 0; role < MX_ROLES; role++)
        for (int64_t i = 0; i < import->request->roles[role].count; i++) {
            const char *item = import->request->roles[role].items[i];
            if (mx_item_matches(item, name, &level) && (mx_frame_find(&import->pheno.frame, name) ||
                                                        !matches_frame(item, &import->pheno.frame)))
                return true;
        }
    return false;
}

static MX_STATUS respell(mx_table *table, const char *item) {
    const size_t length = strcspn(item, "=");
    int64_t found = 0, count = 0;
    for (int64_t j = 0; j < table->width; j++) {
        if (strncasecmp(table->names[j], item, length) != 0 || table->names[j][length] != '\0')
            continue;
        if (strncmp(table->names[j], item, length) == 0)
            return MAXIE_OK;
        found = j;
        count++;
    }
    if (count != 1)
        return MAXIE_OK;
    MX_TRY(MX_REMARK(table->reader, "%s: took the column '%s' for '%.*s'", table->bytes.name,
                     table->names[found], (int)length, item));
    return mx_pool_span(&table->reader->scratch, item, length, &table->names[found]);
}

maxie_status mx_forgive_case(mx_import *import, mx_table *table) {
    for (int role = 0; role < MX_ROLES; role++)
        for (int64_t i = 0; i < import->request->roles[role].count; i++)
            if (!matches_frame(import->request->roles[role].items[i], &import->pheno.frame))
                MX_TRY(respell(table, import->request->roles[role].items[i]));
    for (int64_t i = 0; i < import->request->long_columns.count; i++)
        MX_TRY(respell(table, import->request->long_columns.items[i]));
    return MAXIE_OK;
}

static bool is_described(const mx_import *import, const char *item) {
    for (int64_t j = 0; j < import->pheno.name_count; j++)
        if (mx_item_matches(item, import->pheno.names[j], NULL))
            return true;
    return matches_frame(item, &import->own.frame);
}

/* Exact names go through a hash, since both lists can be very long. */
static MX_STATUS mark_listed(mx_import *import, const mx_list *list, const char *const *names,
                             int64_t count, bool *listed) {
    mx_pool *scratch = &import->reader.scratch;
    mx_names items = {0};
    bool *used = NULL;
    int64_t number = 0;
    for (int64_t i = 0; i < list->count; i++)
        MX_TRY(mx_names_add(scratch, &items, list->items[i], &number));
    MX_TRY(MX_NEW(scratch, used, items.count));
    for (int64_t j = 0; j < count; j++)
        if ((number = mx_names_find(&items, names[j])) != MX_UNSET)
            listed[j] = used[number] = true;
    for (int64_t i = 0; i < items.count; i++) {
        const bool glob = !used[i] && mx_is_glob(items.items[i]);
        for (int64_t j = 0; glob && j < count; j++)
            if (mx_item_matches(items.items[i], names[j], NULL))
                listed[j] = used[i] = true;
        if (!used[i] &&
            !(list == &import->request->exclude && is_described(import, items.items[i])))
            return MX_FAIL(scratch->context, MAXIE_ERROR_USAGE, "--%s: %s has no '%s'%s",
                           list->option, import->reader.data->source.name, items.items[i],
                           mx_suggestion(items.items[i], names, count).text);
    }
    return MAXIE_OK;
}

maxie_status mx_choose_mediators(mx_import *import, const char *const *names, int64_t count,
                                 uint8_t *fates) {
    bool *chosen = NULL, *excluded = NULL;
    MX_TRY(MX_NEW(&import->reader.scratch, chosen, count));
    MX_TRY(MX_NEW(&import->reader.scratch, excluded, count));
    MX_TRY(mark_listed(import, &import->request->mediators, names, count, chosen));
    MX_TRY(mark_listed(import, &import->request->exclude, names, count, excluded));
    for (int64_t j = 0; j < count; j++)
        if (fates[j] == MX_USED &&
            (excluded[j] || (import->request->mediators.count > 0 && !chosen[j])))
            fates[j] = MX_NOT_SELECTED;
    return MAXIE_OK;
}

maxie_status mx_name_mediators(mx_import *import, const char *const *names, int64_t count) {
    maxie_data *data = import->reader.data;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(import->reader.context);
    mx_names seen = {0};
    const char *example = NULL;
    int64_t *copies = NULL, repeats = 0, number = 0;
    MX_CHECK(MX_NEW(&data->pool, data->mediator_names, count));
    MX_CHECK(MX_NEW(&scratch, copies, 2 * count));
    for (int64_t j = 0; j < count; j++)
        MX_CHECK(mx_names_add(&scratch, &seen, names[j], &number));
    for (int64_t j = 0; j < count; j++) {
        const char **name = &data->mediator_names[j];
        int64_t *copy = &copies[mx_names_find(&seen, names[j])];
        if ((*copy)++ == 0) {
            MX_CHECK(mx_pool_string(&data->pool, names[j], name));
            continue;
        }
        do
            MX_CHECK(mx_pool_format(&data->pool, name, "%s.%" PRId64, names[j], (*copy)++ - 1));
        while (mx_names_find(&seen, *name) != MX_UNSET);
        --*copy;
        example = repeats++ == 0 ? *name : example;
    }
    if (repeats > 0)
        MX_CHECK(MX_REMARK(&import->reader,
                           "%s: %s mediator%s an earlier one's name; all are kept, with a number "
                           "added, as in '%s'",
                           data->source.name, mx_grouped(repeats).text,
                           repeats == 1 ? " repeats" : "s repeat", example));
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_name_samples(mx_import *import, const char *const *ids, int64_t count) {
    maxie_data *data = import->reader.data;
    MX_TRY(MX_NEW(&data->pool, data->sample_names, count));
    for (int64_t i = 0; i < count; i++)
        MX_TRY(mx_pool_string(&data->pool, ids[i], &data->sample_names[i]));
    return MAXIE_OK;
}

maxie_status mx_remark_on_fate(mx_reader *reader, const char *const *names, const uint8_t *fates,
                               int64_t count, mx_fate fate, const char *noun) {
    const char *examples[SHOWN] = {0};
    int64_t found = 0;
    for (int64_t j = 0; j < count; j++)
        if (fates[j] == fate && found++ < SHOWN)
            examples[found - 1] = names[j];
    if (found == 0)
        return MAXIE_OK;
    return MX_REMARK(reader, "%s: skipped %s %s%s (%s): %s%s", reader->data->source.name,
                     mx_grouped(found).text, noun, mx_plural(found), mx_fate_reason(fate),
                     mx_examples(examples, found).text,
                     fate == MX_CONTROL ? "; --keep-controls keeps them" : "");
}

/* PVALB is a protein, so the word must end the name, but for the number of a repeat. */
bool mx_is_detection_p(const char *name) {
    static const char *const endings[] = {"pval", "pvalue", "pvalues", "detp", "detectionp"};
    mx_key key = mx_key_of(name + mx_max((int64_t)strlen(name) - 48, 0));
    size_t length = strlen(key.text);
    while (length > 0 && key.text[length - 1] >= '0' && key.text[length - 1] <= '9')
        key.text[--length] = '\0';
    for (int64_t i = 0; i < MX_COUNT(endings); i++)
        if (length >= strlen(endings[i]) &&
            mx_same(key.text + length - strlen(endings[i]), endings[i]))
            return true;
    return mx_starts(mx_key_of(name).text, "detectionp");
}

maxie_status mx_mark_controls(mx_import *import, const char *const *ids,
                              const mx_frame_column *types, int64_t count, uint8_t *fates) {
    if (import->request->keep_controls)
        return MAXIE_OK;
    if (types && mx_is_variable(import, types->name))
        types = NULL;
    bool has_samples = false;
    for (int64_t i = 0; types && i < count && !has_samples; i++)
        has_samples = mx_is_one_of(types->cells[i], "sample");
    for (int64_t i = 0; i < count; i++)
        if (fates[i] == MX_USED && ((ids && mx_is_control_id(ids[i])) ||
                                    (types && mx_is_control_type(types->cells[i], has_samples))))
            fates[i] = MX_CONTROL;
    return ids || types ? mx_remark_on_fate(&import->reader, ids ? ids : types->cells, fates, count,
                                            MX_CONTROL, "sample")
                        : MAXIE_OK;
}
