#include "federate/match.h"

#include "data/labels.h"

#define REMARK(pooling, ...) mx_note(&(pooling)->data->pool, &(pooling)->data->notes, __VA_ARGS__)

typedef struct {
    mx_pooling *pooling;
    mx_names keys;
    mx_pooled_column *all; /* of any site */
    mx_names exact;        /* the covariates whose levels match only as they are spelled */
} catalogue;

/* A site that kept two spellings apart, as it does AA and Aa, says that spelling matters. */
static MX_STATUS find_exact_covariates(catalogue *known, const mx_site *site) {
    mx_pool *scratch = known->pooling->scratch;
    mx_names seen = {0};
    mx_fold_buffer buffer;
    const char *key = NULL;
    int64_t number = 0;
    for (int64_t j = 0; j < site->columns; j++) {
        const json_t *column = mx_site_column(site, j);
        if (!mx_has(column, "level"))
            continue;
        const char *name = mx_text_at(column, "name"), *level = mx_text_at(column, "level");
        MX_TRY(mx_pool_format(scratch, &key, "%zu %s%s", strlen(name), name,
                              mx_fold_label(level, MX_FOLD_CASE, &buffer)));
        if (mx_names_find(&seen, key) != MX_UNSET || mx_are_genotypes(&level, 1))
            MX_TRY(mx_names_add(scratch, &known->exact, name, &number));
        MX_TRY(mx_names_add(scratch, &seen, key, &number));
    }
    return MAXIE_OK;
}

static MX_STATUS enter_column(catalogue *known, int64_t s, int64_t j) {
    mx_pooling *pooling = known->pooling;
    const mx_site *site = &pooling->sites[s];
    const json_t *column = mx_site_column(site, j);
    const int64_t count = known->keys.count;
    const char *key = NULL;
    const char *name = mx_text_at(column, "name"), *level = mx_text_at(column, "level");
    const bool exact = mx_names_find(&known->exact, name) != MX_UNSET;
    mx_fold_buffer buffer;
    int64_t number = 0;
    MX_TRY(mx_pool_format(pooling->scratch, &key, "%s %d %zu %s%s", mx_text_at(column, "role"),
                          mx_has(column, "level"), strlen(name), name,
                          mx_fold_label(level, exact ? MX_FOLD_NOTHING : MX_FOLD_CASE, &buffer)));
    MX_TRY(mx_names_add(pooling->scratch, &known->keys, key, &number));
    if (number == count) {
        MX_TRY(MX_EXTEND(pooling->scratch, known->all, count));
        known->all[count].column = column;
        MX_TRY(MX_NEW(pooling->scratch, known->all[count].places, pooling->site_count));
        for (int64_t other = 0; other < pooling->site_count; other++)
            known->all[count].places[other] = MX_UNSET;
    }
    mx_pooled_column *entry = &known->all[number];
    if (entry->places[s] != MX_UNSET)
        return MX_BAD_INPUT(pooling->scratch->context,
                            "%s has two columns named '%s', which cannot be matched", site->file,
                            mx_text_at(column, "name"));
    entry->places[s] = j;
    if (!mx_same(level, mx_text_at(entry->column, "level")))
        MX_TRY(REMARK(pooling, "%s: took '%s' for the level '%s' of '%s'", site->file, level,
                      mx_text_at(entry->column, "level"), name));
    if (!mx_has(entry->column, "zero") && mx_has(column, "zero"))
        entry->column = column;
    return MAXIE_OK;
}

static bool is(const json_t *column, const char *role) {
    return mx_same(mx_text_at(column, "role"), role);
}

static MX_STATUS append(mx_pooling *pooling, mx_pooled_column column) {
    MX_TRY(MX_EXTEND(pooling->scratch, pooling->columns, pooling->count));
    pooling->columns[pooling->count++] = column;
    return MAXIE_OK;
}

static MX_STATUS choose(const catalogue *known, mx_list list, const char *role, bool *chosen) {
    mx_pool *scratch = known->pooling->scratch;
    const char *level = NULL;

    for (int64_t c = 0; c < known->keys.count && list.count == 0; c++)
        chosen[c] |= is(known->all[c].column, role);
    for (int64_t i = 0; i < list.count; i++) {
        bool found = false;
        for (int64_t c = 0; c < known->keys.count; c++) {
            const json_t *column = known->all[c].column;
            if (is(column, role) &&
                mx_item_matches(list.items[i], mx_text_at(column, "name"), &level) &&
                (!level || mx_are_one_level(level, mx_text_at(column, "one"))))
                chosen[c] = found = true;
        }
        if (!found)
            return MX_FAIL(
                scratch->context, MAXIE_ERROR_USAGE,
                "--%s: the summaries have no %s '%s'; maxie summarize --show lists what they have",
                list.option, role, list.items[i]);
    }
    return MAXIE_OK;
}

static int64_t first_lacking(const mx_pooling *pooling, mx_pooled_column column) {
    for (int64_t s = 0; s < pooling->site_count; s++)
        if (column.places[s] == MX_UNSET)
            return s;
    return MX_UNSET;
}

static MX_STATUS add_mediators(const catalogue *known, const bool *chosen, const bool *excluded) {
    mx_pooling *pooling = known->pooling;
    const char **lost = NULL;
    int64_t count = 0;
    MX_TRY(MX_NEW(pooling->scratch, lost, known->keys.count));
    for (int64_t c = 0; c < known->keys.count; c++) {
        if (!is(known->all[c].column, "mediator") || !chosen[c] || excluded[c])
            continue;
        if (first_lacking(pooling, known->all[c]) == MX_UNSET)
            MX_TRY(append(pooling, known->all[c]));
        else
            MX_TRY(mx_data_set_aside(pooling->data,
                                     lost[count++] = mx_text_at(known->all[c].column, "name"),
                                     false, MX_NOT_AT_EVERY_SITE));
    }
    pooling->mediators = pooling->count;
    if (pooling->count == 0)
        return MX_FAIL(pooling->scratch->context, MAXIE_ERROR_DEGENERATE,
                       "no mediator is left that every site has");
    if (count == 0)
        return MAXIE_OK;
    return REMARK(pooling, "dropped %s mediator%s that not every site has: %s",
                  mx_grouped(count).text, mx_plural(count), mx_examples(lost, count).text);
}

static MX_STATUS refuse_lacking(const mx_pooling *pooling, const json_t *column, int64_t s) {
    const mx_site *site = &pooling->sites[s];
    const char *name = mx_text_at(column, "name"), *role = mx_text_at(column, "role");
    for (int64_t j = 0; j < site->columns; j++)
        if (is(mx_site_column(site, j), role) &&
            mx_same(mx_text_at(mx_site_column(site, j), "name"), name))
            return MX_BAD_INPUT(pooling->scratch->context,
                                "conflicting codings: '%s' is %s in %s, but not at every site",
                                name, mx_has(column, "level") ? "numeric" : "categorical",
                                site->file);
    return MX_BAD_INPUT(
        pooling->scratch->context,
        "%s has no %s '%s', which another site has; name those that all have, or summarize again",
        site->file, role, name);
}

static bool agree_on(const json_t *ours, const char *key, const json_t *theirs,
                     const char *their_key) {
    return mx_has(ours, key) == mx_has(theirs, their_key) &&
           mx_are_one_level(mx_text_at(ours, key), mx_text_at(theirs, their_key));
}

/* A site whose samples all have the level that others code 0 has coded it 1, being its only one. */
static MX_STATUS reconcile_coding(const mx_pooling *pooling, mx_pooled_column pooled, int64_t s) {
    const mx_site *site = &pooling->sites[s];
    const int64_t j = pooled.places[s];
    const json_t *ours = mx_site_column(site, j), *agreed = pooled.column;
    const bool same_zero = !mx_has(ours, "zero") || agree_on(ours, "zero", agreed, "zero");
    if (agree_on(ours, "one", agreed, "one") && same_zero)
        return MAXIE_OK;
    if (site->means[j] == 1 && !mx_has(ours, "zero") && mx_has(ours, "one") &&
        agree_on(ours, "one", agreed, "zero")) {
        pooled.places[s] = MX_UNSET;
        return REMARK(pooling, "every sample of %s has '%s' = '%s'", site->file,
                      mx_text_at(ours, "name"), mx_text_at(ours, "one"));
    }
    return MX_BAD_INPUT(
        pooling->scratch->context,
        "conflicting codings of '%s': %s has '%s' = 1 and '%s' = 0, but another site has '%s' = 1 "
        "and '%s' = 0 (both are empty for plain numbers); summarize again with the same COL=LEVEL",
        mx_text_at(ours, "name"), site->file, mx_text_at(ours, "one"), mx_text_at(ours, "zero"),
        mx_text_at(agreed, "one"), mx_text_at(agreed, "zero"));
}

static MX_STATUS add_plain(mx_pooling *pooling, mx_pooled_column pooled) {
    const int64_t lacking = first_lacking(pooling, pooled);
    if (lacking != MX_UNSET)
        return refuse_lacking(pooling, pooled.column, lacking);
    for (int64_t s = 0; s < pooling->site_count; s++)
        MX_TRY(reconcile_coding(pooling, pooled, s));
    return append(pooling, pooled);
}

/* Takes every level of the covariate whose first is `first`, and unmarks them. */
static MX_STATUS add_levels(const catalogue *known, int64_t first, bool *chosen) {
    mx_pooling *pooling = known->pooling;
    const int64_t start = pooling->count;
    for (int64_t c = first; c < known->keys.count; c++) {
        const json_t *column = known->all[c].column;
        if (!mx_has(column, "level") ||
            !json_equal(mx_at(column, "name"), mx_at(known->all[first].column, "name")))
            continue;
        const int64_t lacking = first_lacking(pooling, known->all[c]);
        chosen[c] = false;
        MX_TRY(append(pooling, known->all[c]));
        if (lacking != MX_UNSET)
            MX_TRY(REMARK(pooling,
                          "not every site has the level '%s' of '%s': %s has no such sample",
                          mx_text_at(column, "level"), mx_text_at(column, "name"),
                          pooling->sites[lacking].file));
    }
    for (int64_t s = 0; s < pooling->site_count; s++) {
        bool has_any = false;
        for (int64_t c = start; c < pooling->count; c++)
            has_any = has_any || pooling->columns[c].places[s] != MX_UNSET;
        if (!has_any)
            return refuse_lacking(pooling, known->all[first].column, s);
    }
    return MAXIE_OK;
}

maxie_status mx_match_columns(mx_pooling *pooling) {
    const mx_pooling_request *request = pooling->request;
    catalogue known = {.pooling = pooling};
    bool *chosen = NULL, *excluded = NULL;
    for (int64_t s = 0; s < pooling->site_count; s++)
        MX_TRY(find_exact_covariates(&known, &pooling->sites[s]));
    for (int64_t s = 0; s < pooling->site_count; s++)
        for (int64_t j = 0; j < pooling->sites[s].columns; j++)
            MX_TRY(enter_column(&known, s, j));
    MX_TRY(MX_NEW(pooling->scratch, chosen, known.keys.count));
    MX_TRY(MX_NEW(pooling->scratch, excluded, known.keys.count));
    MX_TRY(choose(&known, request->mediators, "mediator", chosen));
    MX_TRY(choose(&known, request->exposures, "exposure", chosen));
    MX_TRY(choose(&known, request->outcomes, "outcome", chosen));
    MX_TRY(choose(&known, request->covariates, "covariate", chosen));
    if (request->exclude.count > 0)
        MX_TRY(choose(&known, request->exclude, "mediator", excluded));
    MX_TRY(add_mediators(&known, chosen, excluded));
    for (int64_t c = 0; c < known.keys.count; c++)
        if (chosen[c] && !is(known.all[c].column, "mediator"))
            MX_TRY(mx_has(known.all[c].column, "level") ? add_levels(&known, c, chosen)
                                                        : add_plain(pooling, known.all[c]));
    return MAXIE_OK;
}
