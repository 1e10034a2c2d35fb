/* Which of a file's names are mediators, and what is said of those that are not. */
#include <strings.h>

#include "core/number.h"
#include "data/cohort.h"
#include "data/doubts.h"
#include "data/missing_codes.h"
#include "data/non_mediators.h"
#include "data/summary_rows.h"
#include "io/read.h"

static bool matches_frame(const char *item, const mx_frame *frame) {
    const char *level = NULL;
    for (int64_t c = 0; c < frame->count; c++)
        if (mx_item_matches(item, frame->columns[c].name, &level))
            return true;
    return false;
}

static bool is_own_name(const mx_import *import, const char *item) {
    return mx_index_of(item, import->own.names, import->own.name_count) != MX_UNSET;
}

/* An item that the phenotypes satisfy does not reach into DATA, where a glob would take mediators.
 * Nor is one that is a column's very name, such as x[1], a glob. */
static bool has_role(const mx_import *import, const char *name, maxie_role role) {
    const char *level = NULL;
    for (int64_t i = 0; i < import->request->roles[role].count; i++) {
        const char *item = import->request->roles[role].items[i];
        if (!mx_item_matches(item, name, &level))
            continue;
        if (!mx_same(item, name) && is_own_name(import, item))
            continue;
        if (mx_frame_find(&import->pheno.frame, name) || !matches_frame(item, &import->pheno.frame))
            return true;
    }
    return false;
}

static bool has_role_but_clusters(const mx_import *import, const char *name) {
    for (maxie_role role = 0; role < (maxie_role)MX_ROLES; role++)
        if (role != MAXIE_CLUSTERS && has_role(import, name, role))
            return true;
    return false;
}

bool mx_is_variable(const mx_import *import, const char *name) {
    return has_role_but_clusters(import, name) || has_role(import, name, MAXIE_CLUSTERS);
}

/* The column of the clusters may hold the IDs as well, but another as likely comes first. */
int64_t mx_likeliest_id(const mx_import *import, const char *const *names, int64_t count,
                        bool prefers_shared) {
    int64_t id = MX_UNSET;
    int best = 0;
    for (int64_t j = 0; j < count; j++) {
        int likelihood = mx_id_likelihood(names[j], j);
        if (prefers_shared && j <= 1 && *names[j] && likelihood != MX_UNNAMED_ID &&
            !mx_list_has(&import->request->mediators, names[j]) &&
            mx_frame_find(&import->pheno_ids, names[j]))
            likelihood = MX_SAMPLE_ID + 1;
        if (likelihood <= MX_OTHER_ID || has_role_but_clusters(import, names[j]))
            continue;
        const bool is_clusters = has_role(import, names[j], MAXIE_CLUSTERS);
        if (is_clusters)
            likelihood = MX_SAMPLE_ID;
        const int merit = 2 * likelihood - is_clusters;
        if (merit > best) {
            best = merit;
            id = j;
        }
    }
    return id;
}

static MX_STATUS respell(mx_reader *reader, const char *file, const char **names, int64_t count,
                         const char *item) {
    const size_t length = mx_name_length(item);
    int64_t found = 0, alike = 0;
    for (int64_t j = 0; j < count; j++) {
        if (mx_same(names[j], item))
            return MAXIE_OK;
        if (strncasecmp(names[j], item, length) != 0 || names[j][length] != '\0')
            continue;
        if (strncmp(names[j], item, length) == 0)
            return MAXIE_OK;
        found = j;
        alike++;
    }
    if (alike != 1)
        return MAXIE_OK;
    MX_TRY(MX_REMARK(reader, "%s: took the column '%s' for '%.*s'", file, names[found], (int)length,
                     item));
    return mx_pool_span(&reader->scratch, item, length, &names[found]);
}

static MX_STATUS rejoin_items(mx_import *import, const char *const *names, int64_t count) {
    mx_read_request *request = import->request;
    mx_list *const others[] = {&request->categorical, &request->numeric,      &request->mediators,
                               &request->exclude,     &request->long_columns, &request->na,
                               &request->where};
    for (int role = 0; role < MX_ROLES; role++)
        MX_TRY(mx_list_rejoin(&import->reader.scratch, &request->roles[role], names, count));
    for (int64_t i = 0; i < MX_COUNT(others); i++)
        MX_TRY(mx_list_rejoin(&import->reader.scratch, others[i], names, count));
    return MAXIE_OK;
}

maxie_status mx_forgive_case(mx_import *import, const char *file, const char **names,
                             int64_t count) {
    mx_read_request *request = import->request;
    MX_TRY(rejoin_items(import, names, count));
    for (int role = 0; role < MX_ROLES; role++)
        for (int64_t i = 0; i < request->roles[role].count; i++)
            if (!matches_frame(request->roles[role].items[i], &import->pheno.frame))
                MX_TRY(respell(&import->reader, file, names, count, request->roles[role].items[i]));
    for (int64_t i = 0; i < request->long_columns.count; i++)
        MX_TRY(respell(&import->reader, file, names, count, request->long_columns.items[i]));
    return MAXIE_OK;
}

static bool is_described(const mx_import *import, const char *item) {
    for (int64_t j = 0; j < import->pheno.name_count; j++)
        if (mx_item_matches(item, import->pheno.names[j], NULL))
            return true;
    return matches_frame(item, &import->own.frame);
}

enum { UNLISTED, BY_GLOB, BY_NAME };

/* Exact names go through a hash, since both lists can be very long. */
static MX_STATUS mark_listed(mx_import *import, const mx_list *list, const char *const *names,
                             int64_t count, uint8_t *listed) {
    mx_pool *scratch = &import->reader.scratch;
    mx_names items = {0};
    bool *used = NULL;
    int64_t number = 0;
    for (int64_t i = 0; i < list->count; i++)
        MX_TRY(mx_names_add(scratch, &items, list->items[i], &number));
    MX_TRY(MX_NEW(scratch, used, items.count));
    for (int64_t j = 0; j < count; j++)
        if ((number = mx_names_find(&items, names[j])) != MX_UNSET) {
            listed[j] = BY_NAME;
            used[number] = true;
        }
    for (int64_t i = 0; i < items.count; i++) {
        const bool glob = !used[i] && mx_is_glob(items.items[i]);
        for (int64_t j = 0; glob && j < count; j++)
            if (mx_item_matches(items.items[i], names[j], NULL)) {
                listed[j] = listed[j] == BY_NAME ? BY_NAME : BY_GLOB;
                used[i] = true;
            }
        if (!used[i] &&
            !(list == &import->request->exclude && is_described(import, items.items[i])))
            return MX_FAIL(scratch->context, MAXIE_ERROR_USAGE, "--%s: %s has no '%s'%s",
                           list->option, mx_data_title(import->reader.data), items.items[i],
                           mx_suggestion(items.items[i], names, count).text);
    }
    return MAXIE_OK;
}

maxie_status mx_choose_mediators(mx_import *import, const char *const *names, int64_t count,
                                 uint8_t *fates) {
    uint8_t *chosen = NULL, *excluded = NULL;
    MX_TRY(rejoin_items(import, names, count));
    MX_TRY(MX_NEW(&import->reader.scratch, chosen, count));
    MX_TRY(MX_NEW(&import->reader.scratch, excluded, count));
    MX_TRY(mark_listed(import, &import->request->mediators, names, count, chosen));
    MX_TRY(mark_listed(import, &import->request->exclude, names, count, excluded));
    for (int64_t j = 0; j < count; j++) {
        if (chosen[j] == BY_NAME &&
            (fates[j] == MX_ANNOTATION || fates[j] == MX_CONTROL || fates[j] == MX_DETECTION_P))
            fates[j] = MX_USED;
        if (fates[j] == MX_USED &&
            (excluded[j] || (import->request->mediators.count > 0 && !chosen[j])))
            fates[j] = MX_NOT_SELECTED;
    }
    return MAXIE_OK;
}

/* A model says for itself what it needs. */
maxie_status mx_choose_columns(mx_import *import, const char *const *names, int64_t count,
                               uint8_t *fates) {
    if (!import->request->for_model)
        mx_mark_non_mediators(names, count, import->request->keep_controls, fates);
    return mx_choose_mediators(import, names, count, fates);
}

/* Tables that were pasted side by side have their IDs twice. */
static bool repeats_ids(mx_mat x, int64_t column, const char *const *ids) {
    bool repeats = ids && x.rows > 2;
    double id = 0;
    for (int64_t i = 0; i < x.rows && repeats; i++)
        repeats = mx_parse_number(ids[i], &id) && id == mx_get(&x, i, column);
    return repeats;
}

bool mx_numbers_the_rows(const mx_import *import, mx_mat x, int64_t column, const char *name,
                         const char *const *ids) {
    const bool holds_ids = !import->request->for_model &&
                           ((column == 0 && mx_rises_like_ids(x, 0)) ||
                            repeats_ids(x, column, ids) || mx_holds_row_numbers(x, column, name));
    return (holds_ids || mx_counts_rows(x, column)) &&
           !mx_list_has(&import->request->mediators, name);
}

maxie_status mx_voice_doubts(mx_import *import) {
    maxie_data *data = import->reader.data;
    if (import->request->for_model)
        return MAXIE_OK;
    MX_TRY(mx_raise_doubts(data, &import->request->mediators, &import->undescribed));
    MX_TRY(mx_remark_on_mediator_codes(data));
    MX_TRY(mx_remark_on_summary_row(data));
    return mx_remark_on_zeros(data);
}

maxie_status mx_name_samples(mx_import *import, const char *const *ids, int64_t count) {
    maxie_data *data = import->reader.data;
    MX_TRY(MX_NEW(&data->pool, data->sample_names, count));
    for (int64_t i = 0; i < count; i++)
        MX_TRY(mx_pool_string(&data->pool, ids[i], &data->sample_names[i]));
    return MAXIE_OK;
}
