#include "io/ids.h"

#include <ctype.h>
#include <stdio.h>

#include "core/number.h"

bool mx_is_counter(const char *const *cells, int64_t count) {
    double first = 0, value = 0;
    bool counts = count > 1 && mx_parse_number(cells[0], &first) && (first == 0 || first == 1);
    for (int64_t i = 1; i < count && counts; i++)
        counts = mx_parse_number(cells[i], &value) && value == first + (double)i;
    return counts;
}

bool mx_is_control_id(const char *id) {
    const mx_key key = mx_key_of(id);
    return mx_starts(key.text, "controlsample") || mx_starts(key.text, "platecontrol") ||
           mx_starts(key.text, "negativecontrol") || mx_starts(key.text, "negctrl");
}

/* A bare "control" is as often the other arm of a study. */
bool mx_is_control_type(const char *type, bool others_are_samples) {
    return mx_is_one_of(type,
                        "platecontrol negativecontrol samplecontrol calibrator buffer qc blank") ||
           (others_are_samples && mx_is_one_of(type, "control"));
}

static bool is_usable(mx_ids ids, int64_t i) {
    return *ids.ids[i] && (!ids.fates || ids.fates[i] == MX_USED);
}

typedef struct {
    char text[256];
} plain_id;

/* What an ID has in common with its forms after R or a spreadsheet: X1001, GTEX.1.2, 1e+05, 7,
 * or another case. */
static plain_id plain_form(const char *id) {
    plain_id plain;
    double value = 0;
    if (id[0] == 'X' && id[1] && !isalpha((unsigned char)id[1]))
        id++;
    (void)snprintf(plain.text, sizeof plain.text, "%s", id);
    char *exponent = strstr(plain.text, "e.");
    if (exponent && isdigit((unsigned char)id[0]))
        exponent[1] = '+';
    const bool spelled =
        strstr(plain.text, "e+") || strstr(plain.text, "E+") || mx_ends_in(plain.text, ".0");
    if (spelled && mx_parse_number(plain.text, &value) && value == floor(value) &&
        fabs(value) < 1e15)
        mx_print_number(value, plain.text);
    else if (!id[strspn(id, "0123456789")])
        (void)snprintf(plain.text, sizeof plain.text, "%s",
                       id + mx_min((int64_t)strspn(id, "0"), (int64_t)strlen(id) - 1));
    for (char *at = plain.text; *at; at++)
        if ((unsigned char)*at < 0x80 && *at != '_')
            *at = (char)(isalnum((unsigned char)*at) ? tolower((unsigned char)*at) : '.');
    return plain;
}

/* Where each distinct ID stands first, and where it stands again or MX_UNSET. */
typedef struct {
    mx_names names;
    int64_t *first, *again;
} id_index;

static MX_STATUS index_ids(mx_pool *pool, mx_ids ids, bool plain, const int64_t *partners,
                           id_index *index) {
    *index = (id_index){0};
    MX_TRY(MX_NEW(pool, index->first, ids.count));
    MX_TRY(MX_NEW(pool, index->again, ids.count));
    for (int64_t i = 0, number = 0; i < ids.count; i++) {
        if (!is_usable(ids, i) || (partners && partners[i] != MX_UNSET))
            continue;
        const int64_t known = index->names.count;
        MX_TRY(mx_names_add(pool, &index->names, plain ? plain_form(ids.ids[i]).text : ids.ids[i],
                            &number));
        if (number == known)
            index->first[number] = i;
        index->again[number] = number == known ? MX_UNSET : i;
    }
    return MAXIE_OK;
}

maxie_status mx_refuse_duplicates(mx_reader *reader, mx_ids ids) {
    id_index index;
    MX_TRY(index_ids(&reader->scratch, ids, false, NULL, &index));
    for (int64_t k = 0; k < index.names.count; k++) {
        if (index.again[k] == MX_UNSET)
            continue;
        const int64_t first = ids.places ? ids.places[index.first[k]] : index.first[k] + 1,
                      again = ids.places ? ids.places[index.again[k]] : index.again[k] + 1;
        return MX_BAD_INPUT(reader->context,
                            "%s: duplicate sample ID '%s' in %s %" PRId64 " and %" PRId64
                            " (IDs from '%s'); keep one, name another column with --id, or for a "
                            "row a measurement use --long",
                            ids.file, index.names.items[k], ids.across ? "columns" : "lines", first,
                            again, ids.column);
    }
    return MAXIE_OK;
}

maxie_status mx_check_repeats(mx_reader *reader, mx_ids ids) {
    if (reader->request->roles[MAXIE_CLUSTERS].count > 0)
        return MAXIE_OK;
    const maxie_status status = mx_refuse_duplicates(reader, ids);
    if (status != MAXIE_ERROR_INPUT || ids.across)
        return status;
    return MX_BAD_INPUT(reader->context, "%s; if the rows are a person's visits, use --clusters",
                        reader->context->message);
}

maxie_status mx_count_shared(mx_reader *reader, mx_ids ids, mx_ids among, int64_t *shared) {
    id_index index;
    MX_TRY(index_ids(&reader->scratch, among, true, NULL, &index));
    *shared = 0;
    for (int64_t i = 0; i < ids.count; i++)
        *shared += is_usable(ids, i) &&
                   mx_names_find(&index.names, plain_form(ids.ids[i]).text) != MX_UNSET;
    return MAXIE_OK;
}

typedef struct {
    mx_reader *reader;
    mx_ids data, pheno;
    int64_t *rows, *samples; /* each side's partner on the other */
    int64_t matched;
} joining;

/* Pairs those still unpaired, by their IDs as they stand or by their plain forms. */
static MX_STATUS pair_up(joining *join, bool plain) {
    id_index ours, theirs;
    int64_t paired = 0, example = 0;
    MX_TRY(index_ids(&join->reader->scratch, join->data, plain, join->rows, &ours));
    MX_TRY(index_ids(&join->reader->scratch, join->pheno, plain, join->samples, &theirs));
    for (int64_t k = 0; k < ours.names.count; k++) {
        const int64_t other = mx_names_find(&theirs.names, ours.names.items[k]);
        if (other == MX_UNSET)
            continue;
        const int64_t sample = ours.first[k], row = theirs.first[other];
        if (ours.again[k] != MX_UNSET || theirs.again[other] != MX_UNSET)
            return MX_BAD_INPUT(join->reader->context,
                                "'%s' in %s resembles '%s' in %s, but so does '%s': the IDs do not "
                                "match one-to-one; write them alike in both files",
                                join->data.ids[sample], join->data.file, join->pheno.ids[row],
                                join->pheno.file,
                                ours.again[k] != MX_UNSET ? join->data.ids[ours.again[k]]
                                                          : join->pheno.ids[theirs.again[other]]);
        join->rows[sample] = row;
        join->samples[row] = sample;
        example = paired++ == 0 ? sample : example;
    }
    join->matched += paired;
    if (!plain || paired == 0)
        return MAXIE_OK;
    return MX_REMARK(
        join->reader,
        "%s ID%s matched only after undoing R's or a spreadsheet's changes, such as '%s' with '%s'",
        mx_grouped(paired).text, mx_plural(paired), join->data.ids[example],
        join->pheno.ids[join->rows[example]]);
}

static MX_STATUS list_unpaired(mx_reader *reader, mx_ids ids, const int64_t *partners,
                               const char ***names, int64_t *count) {
    MX_TRY(MX_NEW(&reader->scratch, *names, ids.count));
    for (int64_t i = 0; i < ids.count; i++)
        if (partners[i] == MX_UNSET && (!ids.fates || ids.fates[i] == MX_USED))
            (*names)[(*count)++] = ids.ids[i];
    return MAXIE_OK;
}

static MX_STATUS report(const joining *join) {
    mx_reader *reader = join->reader;
    const char **ours = NULL, **theirs = NULL;
    int64_t only_ours = 0, only_theirs = 0;
    MX_TRY(list_unpaired(reader, join->data, join->rows, &ours, &only_ours));
    MX_TRY(list_unpaired(reader, join->pheno, join->samples, &theirs, &only_theirs));
    if (join->matched == 0)
        return MX_BAD_INPUT(
            reader->context,
            "no sample ID is in both files: %s has %s under '%s', and %s has %s under '%s'; name "
            "the ID columns with --id, or the layout with --mediators-in",
            join->data.file, mx_examples(ours, only_ours).text, join->data.column, join->pheno.file,
            mx_examples(theirs, only_theirs).text, join->pheno.column);
    for (int64_t i = 0; i < only_theirs; i++)
        MX_TRY(mx_data_set_aside(reader->data, theirs[i], true, MX_NO_MEDIATORS));
    return MX_REMARK(reader, "matched %s samples by ID; %s only in %s%s%s; %s only in %s%s%s",
                     mx_grouped(join->matched).text, mx_grouped(only_ours).text, join->data.file,
                     only_ours ? ": " : "", mx_examples(ours, only_ours).text,
                     mx_grouped(only_theirs).text, join->pheno.file, only_theirs ? ": " : "",
                     mx_examples(theirs, only_theirs).text);
}

maxie_status mx_join(mx_reader *reader, mx_ids data, mx_ids pheno, int64_t *rows) {
    joining join = {reader, data, pheno, rows, NULL, 0};
    MX_TRY(mx_refuse_duplicates(reader, data));
    MX_TRY(mx_refuse_duplicates(reader, pheno));
    MX_TRY(MX_NEW(&reader->scratch, join.samples, pheno.count));
    for (int64_t i = 0; i < data.count; i++)
        rows[i] = MX_UNSET;
    for (int64_t i = 0; i < pheno.count; i++)
        join.samples[i] = MX_UNSET;
    MX_TRY(pair_up(&join, false));
    MX_TRY(pair_up(&join, true));
    return report(&join);
}
