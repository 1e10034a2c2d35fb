/* The place of permutations in a fit. */
#include "core/vector.h"
#include "study/study.h"

/* With fewer distinct arrangements than this, a p-value is too coarse to take at face value. */
enum { FEW_ARRANGEMENTS = 200 };

static mx_permutation_request request_of(const mx_study *study, bool wide) {
    const mx_fit_request *request = study->request;
    const mx_variable *blocks = mx_find_role(study->data, MAXIE_BLOCKS);
    /* Groups of both shapes share one run, which is as long as the longer asks for. */
    const int64_t count = mx_max(mx_permutations_for(request, wide), study->plan.request.count);
    return (mx_permutation_request){.count = count,
                                    .scheme = request->scheme,
                                    .stop_after = request->stop_after,
                                    .seed = (uint64_t)request->origin.seed,
                                    .may_screen = request->factor.precision != MX_PRECISION_DOUBLE,
                                    .strata = blocks ? blocks->values : NULL,
                                    .null_pool = request->save_null ? &study->result->pool : NULL};
}

/* Sorts the samples by block, and within a block by the variable. */
static MX_STATUS sort_within_blocks(mx_pool *pool, const mx_design *design, const double *blocks,
                                    const double *values, int64_t **rows) {
    mx_ranked *by_value = NULL, *by_block = NULL;
    MX_TRY(MX_NEW(pool, by_value, design->n));
    MX_TRY(MX_NEW(pool, by_block, design->n));
    MX_TRY(MX_NEW(pool, *rows, design->n));
    for (int64_t i = 0; i < design->n; i++)
        by_value[i] = (mx_ranked){values[mx_pick(design->rows, i)], mx_pick(design->rows, i)};
    mx_sort_ranked(by_value, design->n);
    for (int64_t i = 0; i < design->n; i++)
        by_block[i] = (mx_ranked){blocks[by_value[i].index], i};
    mx_sort_ranked(by_block, design->n);
    for (int64_t i = 0; i < design->n; i++)
        (*rows)[i] = by_value[by_block[i].index].index;
    return MAXIE_OK;
}

/* The product over the blocks of size! / (the product of ties!), one factor at a time. */
static double count_arrangements(const int64_t *rows, int64_t n, const double *blocks,
                                 const double *values) {
    double arrangements = 1;
    for (int64_t i = 1, size = 1, ties = 1; i < n && arrangements < FEW_ARRANGEMENTS; i++) {
        const bool same_block = blocks[rows[i]] == blocks[rows[i - 1]];
        size = same_block ? size + 1 : 1;
        ties = same_block && values[rows[i]] == values[rows[i - 1]] ? ties + 1 : 1;
        arrangements *= (double)size / (double)ties;
    }
    return round(arrangements);
}

static MX_STATUS caution_on_arrangements(mx_study *study, mx_pool *scratch, const mx_design *design,
                                         const mx_variable *blocks, const mx_variable *moved) {
    int64_t *rows = NULL;
    MX_TRY(sort_within_blocks(scratch, design, blocks->values, moved->values, &rows));
    const double arrangements = count_arrangements(rows, design->n, blocks->values, moved->values);
    if (arrangements == 1)
        return MX_WARN(study,
                       "the %s '%s' is constant within every block of '%s', so permuting within "
                       "--blocks cannot move it, and the permutation p-value means nothing; leave "
                       "--blocks out, or choose blocks within which it varies",
                       mx_role_name(moved->role), moved->name, blocks->name);
    if (arrangements >= FEW_ARRANGEMENTS)
        return MAXIE_OK;
    return MX_WARN(study,
                   "the %s '%s' has only %.0f arrangements within the blocks of '%s', so the "
                   "permutation p-value cannot be trusted below %.2g",
                   mx_role_name(moved->role), moved->name, arrangements, blocks->name,
                   1 / arrangements);
}

static MX_STATUS caution_on_lone_samples(mx_study *study, mx_pool *scratch, const mx_design *design,
                                         const mx_variable *blocks) {
    int64_t *sizes = NULL, alone = 0;
    MX_TRY(MX_NEW(scratch, sizes, blocks->level_count));
    for (int64_t i = 0; i < design->n; i++)
        sizes[(int64_t)blocks->values[mx_pick(design->rows, i)]]++;
    for (int64_t level = 0; level < blocks->level_count; level++)
        alone += sizes[level] == 1;
    if (alone == 0)
        return MAXIE_OK;
    return MX_WARN(study, "%s of %s samples are alone in their block of '%s', and are never moved",
                   mx_grouped(alone).text, mx_grouped(design->n).text, blocks->name);
}

static MX_STATUS caution_on_blocks(mx_study *study, const mx_group *group,
                                   const mx_variable *blocks) {
    const mx_design *design = &group->cohort.design;
    const maxie_role moved =
        study->request->scheme == MX_SCHEME_EXPOSURE ? MAXIE_EXPOSURE : MAXIE_OUTCOME;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(study->context);
    if (group == study->result->groups[0])
        MX_CHECK(caution_on_lone_samples(study, &scratch, design, blocks));
    for (int64_t v = 0; v < group->variables.values.cols; v++) {
        if (group->members[v]->role == moved)
            MX_CHECK(caution_on_arrangements(study, &scratch, design, blocks, group->members[v]));
        mx_pool_free(&scratch);
    }
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_plan_permutations(mx_study *study, mx_group *group, const mx_factor *factor,
                                  const mx_projection *projection) {
    const mx_variable *blocks = mx_find_role(study->data, MAXIE_BLOCKS);
    const double df = group->shape.df;
    mx_permuted_pair *pairs = NULL;
    int64_t count = 0;
    MX_TRY(MX_NEW(&study->scratch, pairs, group->pair_count));
    for (int64_t k = 0; k < group->pair_count; k++) {
        mx_pair *pair = group->pairs[k];
        if (!isnan(mx_t_statistic(pair->geometry, df)))
            pairs[count++] = (mx_permuted_pair){pair->columns, pair->geometry, df, &pair->permuted};
    }
    if (count < group->pair_count)
        MX_TRY(MX_WARN(study, "a pair without a cosine test has no permutation test either"));
    study->plan.pool = &study->scratch;
    study->plan.request = request_of(study, factor->design->wide);
    study->result->permutations.count = study->plan.request.count;
    if (count == 0)
        return MAXIE_OK;
    if (blocks)
        MX_TRY(caution_on_blocks(study, group, blocks));
    return mx_plan_pairs(&study->plan, factor, projection, pairs, count);
}

static bool has_permutation_options(const mx_study *study) {
    const mx_fit_request *request = study->request;
    return mx_find_role(study->data, MAXIE_BLOCKS) || request->stop_after > 0 ||
           request->save_null || request->scheme != MX_SCHEME_EXPOSURE;
}

maxie_status mx_run_permutations(mx_study *study) {
    mx_permutations *ran = &study->result->permutations;
    if (study->plan.pair_count == 0 && has_permutation_options(study))
        return MX_WARN(study, "no permutations ran, so their options had no effect; ask for them "
                              "with --permutations N");
    if (study->plan.pair_count == 0)
        return MAXIE_OK;
    if (study->request->scheme == MX_SCHEME_OUTCOME)
        MX_TRY(MX_WARN(study, "the outcome scheme is valid under the null of no outcome path only; "
                              "the exposure scheme holds under both nulls"));
    MX_TRY(mx_permute(&study->plan, ran));
    if (!ran->partial)
        return MAXIE_OK;
    return MX_WARN(study,
                   "interrupted: the permutation p-values are partial, from fewer than the %s "
                   "asked for",
                   mx_grouped(ran->count).text);
}
