#include "data/roles.h"

#include <strings.h>

enum { SHOWN = 5, SHORTEST_COUNTER = 5, COUNTER_ROWS_SEEN = 1000 };

bool mx_ends_in(const char *name, const char *suffix) {
    return strlen(name) >= strlen(suffix) &&
           strcasecmp(name + strlen(name) - strlen(suffix), suffix) == 0;
}

int mx_id_likelihood(const char *name, int64_t column) {
    if (mx_is_one_of(name,
                     "eid feid iid id sampleid sample samplename subjectid subject "
                     "participantid patientid individualid geoaccession sampleidentification") ||
        mx_ends_in(name, ".eid"))
        return MX_SAMPLE_ID;
    if (column == 0 && (!*name || mx_same(name, "...1") || mx_is_one_of(name, "unnamed0 rownames")))
        return MX_UNNAMED_ID;
    const bool other = mx_is_one_of(name, "fid plateid") || mx_starts(name, "Unnamed: ") ||
                       mx_ends_in(name, "_id") || mx_ends_in(name, ".id") ||
                       mx_ends_in(name, " id");
    return other ? MX_OTHER_ID : MX_NO_ID;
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

mx_fate mx_fate_by_name(const char *name, int64_t column) {
    if (!*name || mx_id_likelihood(name, column) != MX_NO_ID)
        return MX_ANNOTATION;
    return mx_is_detection_p(name) ? MX_DETECTION_P : MX_USED;
}

bool mx_counts_rows(mx_mat x, int64_t column) {
    if (x.rows < SHORTEST_COUNTER)
        return false;
    const double first = mx_get(&x, 0, column);
    bool counts = first == 0 || first == 1;
    for (int64_t i = 1; i < mx_min(x.rows, COUNTER_ROWS_SEEN) && counts; i++)
        counts = mx_get(&x, i, column) == first + (double)i;
    return counts;
}

/* Two levels of one column are two variables. */
static const mx_variable *already_added(const maxie_data *data, const char *name,
                                        const char *level) {
    for (int64_t v = 0; v < data->variable_count; v++) {
        const mx_variable *variable = &data->variables[v];
        const bool same_level = !level || !variable->one || mx_same(variable->one, level);
        if (!mx_is_grouping(variable->role) && mx_same(variable->column, name) && same_level)
            return variable;
    }
    return NULL;
}

static bool may_be_entry(maxie_role role) {
    return role == MAXIE_EXPOSURE || role == MAXIE_COVARIATE;
}

maxie_status mx_claim_column(const maxie_data *data, const char *name, const char *level,
                             maxie_role role, bool by_glob, bool *is_free) {
    /* Strata and clusters may be covariates too. */
    const mx_variable *earlier = mx_is_grouping(role) ? NULL : already_added(data, name, level);
    /* Outcomes may share a time, and the age at entry may be adjusted for. */
    if (earlier && mx_is_timing(role) &&
        (earlier->role == role || (role == MAXIE_ENTRY && may_be_entry(earlier->role))))
        earlier = NULL;
    *is_free = !earlier;
    if (!earlier || earlier->role == role || by_glob)
        return MAXIE_OK;
    return MX_FAIL(data->pool.context, MAXIE_ERROR_USAGE, "'%s' cannot be both the %s and the %s",
                   name, mx_role_name(earlier->role), mx_role_name(role));
}

maxie_status mx_name_apart(maxie_data *data, const char *const *names, int64_t count) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(data->pool.context);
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
        if (repeats++ == 0)
            example = *name;
    }
    if (repeats > 0)
        MX_CHECK(MX_NOTE_ON(data,
                            "%s: %s mediator%s an earlier one's name; all are kept, with a number "
                            "added, as in '%s'",
                            mx_data_title(data), mx_grouped(repeats).text,
                            repeats == 1 ? " repeats" : "s repeat", example));
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_remark_on_fate(maxie_data *data, const char *const *names, const uint8_t *fates,
                               int64_t count, mx_fate fate, const char *noun) {
    const char *examples[SHOWN] = {0};
    int64_t found = 0;
    for (int64_t j = 0; j < count; j++)
        if (fates[j] == fate && found++ < SHOWN)
            examples[found - 1] = names[j];
    if (found == 0)
        return MAXIE_OK;
    return MX_NOTE_ON(data, "%s: skipped %s %s%s (%s): %s%s", mx_data_title(data),
                      mx_grouped(found).text, noun, mx_plural(found), mx_fate_reason(fate),
                      mx_examples(examples, found).text,
                      fate == MX_CONTROL ? "; --keep-controls keeps them" : "");
}
