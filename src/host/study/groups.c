/* Pairs that lack different samples are fitted apart, each on its own samples. So are different
 * exposures under --curved, since each brings its own terms. */
#include <stdio.h>

#include "study/study.h"

enum { NUMBER_SIZE = 24 };

/* Numbers the distinct lists of fates, by keeping each as a string. */
static MX_STATUS number_pattern(mx_study *study, mx_names *patterns, const uint8_t *fates,
                                const mx_variable *curved_for, char *key, int64_t *number) {
    const int64_t n = study->data->source.x.rows;
    for (int64_t i = 0; i < n; i++)
        key[i] = (char)('a' + fates[i]);
    if (curved_for)
        (void)snprintf(key + n, NUMBER_SIZE, "%td", curved_for - study->data->variables);
    return mx_names_add(&study->scratch, patterns, key, number);
}

static MX_STATUS add_group(mx_study *study, const uint8_t *fates, const mx_variable *curved_for) {
    maxie_result *result = study->result;
    mx_group *group = NULL;
    MX_TRY(MX_NEW(&result->pool, group, 1));
    MX_TRY(MX_COPY(&result->pool, group->cohort.sample_fates, fates, study->data->source.x.rows));
    group->cohort.curved_for = curved_for;
    group->cohort.by_level = study->request->by_level;
    MX_TRY(MX_EXTEND(&result->pool, result->groups, result->group_count));
    result->groups[result->group_count++] = group;
    return MAXIE_OK;
}

static MX_STATUS assign_pairs(mx_study *study, const uint8_t *base) {
    maxie_result *result = study->result;
    const int64_t n = study->data->source.x.rows;
    mx_names patterns = {0};
    uint8_t *fates = NULL;
    char *key = NULL;
    MX_TRY(MX_NEW(&study->scratch, fates, n));
    MX_TRY(MX_NEW(&study->scratch, key, n + NUMBER_SIZE));
    for (int64_t k = 0; k < result->pair_count; k++) {
        mx_pair *pair = &result->pairs[k];
        int64_t number = 0;
        memcpy(fates, base, (size_t)n);
        mx_drop_lacking(study->data, pair->exposure, fates);
        mx_drop_unfollowed(study->data, pair->outcome, fates);
        mx_group *group = k > 0 ? pair[-1].group : NULL;
        const mx_variable *curved_for = study->request->curved ? pair->exposure : NULL;
        if (!group || group->cohort.curved_for != curved_for ||
            memcmp(group->cohort.sample_fates, fates, (size_t)n) != 0) {
            if (result->pair_count > 1)
                MX_TRY(number_pattern(study, &patterns, fates, curved_for, key, &number));
            if (number == result->group_count)
                MX_TRY(add_group(study, fates, curved_for));
            group = result->groups[number];
        }
        MX_TRY(MX_EXTEND(&result->pool, group->pairs, group->pair_count));
        group->pairs[group->pair_count++] = pair;
        pair->group = group;
    }
    return MAXIE_OK;
}

/* `column_of` holds, for each of the data's variables, its column in this group plus one. */
static MX_STATUS enrol(mx_study *study, mx_group *group, const mx_variable *variable,
                       int64_t *column_of, int64_t *column) {
    mx_pool *pool = &study->result->pool;
    int64_t *known = &column_of[variable - study->data->variables],
            *count = &group->variables.values.cols;
    if (*known == 0) {
        MX_TRY(MX_EXTEND(pool, group->members, *count));
        MX_TRY(MX_EXTEND(pool, group->variables.names, *count));
        group->members[*count] = variable;
        group->variables.names[*count] = variable->name;
        *known = ++*count;
    }
    *column = *known - 1;
    return MAXIE_OK;
}

static MX_STATUS list_members(mx_study *study, mx_group *group, int64_t *column_of) {
    memset(column_of, 0, (size_t)study->data->variable_count * sizeof *column_of);
    for (int64_t k = 0; k < group->pair_count; k++)
        MX_TRY(enrol(study, group, group->pairs[k]->exposure, column_of,
                     &group->pairs[k]->columns.exposure));
    group->variables.exposures = group->variables.values.cols;
    for (int64_t k = 0; k < group->pair_count; k++) {
        mx_pair *pair = group->pairs[k];
        /* An event's column will hold score residuals, which depend on the exposure too. */
        if (study->request->family->likelihood)
            column_of[pair->outcome - study->data->variables] = 0;
        MX_TRY(enrol(study, group, pair->outcome, column_of, &pair->columns.outcome));
    }
    MX_TRY(MX_NEW(&study->result->pool, group->pairings, group->pair_count));
    for (int64_t k = 0; k < group->pair_count; k++)
        group->pairings[k] = group->pairs[k]->columns;
    group->variables.mediator_names = study->data->mediator_names;
    return MAXIE_OK;
}

maxie_status mx_plan_groups(mx_study *study, const uint8_t *fates) {
    maxie_result *result = study->result;
    const maxie_data *data = study->data;
    const int64_t exposures = mx_count_role(data, MAXIE_EXPOSURE),
                  outcomes = mx_count_role(data, MAXIE_OUTCOME);
    int64_t *column_of = NULL;
    if (exposures == 0 || outcomes == 0)
        return MX_FAIL(study->context, MAXIE_ERROR_USAGE, "a fit needs %s",
                       exposures ? "an --outcome" : "an --exposure");
    MX_TRY(MX_NEW(&result->pool, result->pairs, exposures * outcomes));
    for (int64_t e = 0; e < data->variable_count; e++)
        for (int64_t o = 0; data->variables[e].role == MAXIE_EXPOSURE && o < data->variable_count;
             o++)
            if (data->variables[o].role == MAXIE_OUTCOME)
                result->pairs[result->pair_count++] =
                    (mx_pair){.exposure = &data->variables[e], .outcome = &data->variables[o]};
    if (study->request->family->likelihood)
        MX_TRY(mx_describe_events(study));
    MX_TRY(assign_pairs(study, fates));
    MX_TRY(MX_NEW(&study->scratch, column_of, data->variable_count));
    for (int64_t g = 0; g < result->group_count; g++)
        MX_TRY(list_members(study, result->groups[g], column_of));
    return MAXIE_OK;
}

bool mx_any_group_uses(const maxie_result *result, int64_t sample) {
    for (int64_t g = 0; g < result->group_count; g++)
        if (result->groups[g]->cohort.sample_fates[sample] == MX_USED)
            return true;
    return false;
}
