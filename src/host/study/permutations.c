/* The place of permutations in a fit. */
#include "study/study.h"

enum { DEFAULT_WHEN_WIDE = 9999 };

int64_t mx_permutations_for(const mx_settings *settings, bool wide) {
    return settings->permutations != MX_UNSET ? settings->permutations
           : wide                             ? DEFAULT_WHEN_WIDE
                                              : 0;
}

maxie_status mx_plan_permutations(mx_study *study, mx_group *group, const mx_factor *factor,
                                  const mx_projection *projection) {
    mx_permuted_pair *pairs = NULL;
    int64_t count = 0;
    MX_TRY(MX_NEW(&study->scratch, pairs, group->pair_count));
    for (int64_t k = 0; k < group->pair_count; k++) {
        mx_pair *pair = group->pairs[k];
        if (!isnan(pair->tests.t))
            pairs[count++] =
                (mx_permuted_pair){pair->columns, pair->geometry, pair->tests.df, &pair->permuted};
    }
    if (count < group->pair_count)
        MX_TRY(MX_WARN(study, "a pair without a cosine test has no permutation test either"));
    study->plan.pool = &study->scratch;
    study->result->permutations.count =
        mx_permutations_for(&study->context->settings, factor->design->wide);
    return count > 0 ? mx_plan_pairs(&study->plan, factor, projection, pairs, count) : MAXIE_OK;
}

static MX_STATUS warn_of_small_blocks(mx_study *study, const mx_variable *blocks) {
    const mx_design *design = &study->result->groups[0]->cohort.design;
    int64_t *sizes = NULL, alone = 0;
    MX_TRY(MX_NEW(&study->scratch, sizes, blocks->level_count));
    for (int64_t i = 0; i < design->n; i++)
        sizes[(int64_t)blocks->values[mx_pick(design->rows, i)]]++;
    for (int64_t level = 0; level < blocks->level_count; level++)
        alone += sizes[level] == 1;
    if (alone == 0)
        return MAXIE_OK;
    return MX_WARN(study, "%s of %s samples are alone in their block of '%s', and are never moved",
                   mx_grouped(alone).text, mx_grouped(design->n).text, blocks->name);
}

maxie_status mx_run_permutations(mx_study *study) {
    const mx_settings *settings = &study->context->settings;
    const mx_variable *blocks = mx_find_role(study->data, MAXIE_BLOCKS);
    mx_permutations *request = &study->result->permutations;
    if (study->plan.pair_count == 0) {
        const bool expected = blocks || settings->stop_after > 0 || settings->save_null ||
                              settings->scheme != MX_SCHEME_EXPOSURE;
        return expected ? MX_WARN(study, "no permutations ran, so their options had no effect; ask "
                                         "for them with --permutations N")
                        : MAXIE_OK;
    }
    request->strata = blocks ? blocks->values : NULL;
    request->null_pool = settings->save_null ? &study->result->pool : NULL;
    if (blocks)
        MX_TRY(warn_of_small_blocks(study, blocks));
    if (settings->scheme == MX_SCHEME_OUTCOME)
        MX_TRY(MX_WARN(study, "the outcome scheme is valid under the null of no outcome path only; "
                              "the exposure scheme holds under both nulls"));
    MX_TRY(mx_permute(&study->plan, request));
    return request->partial ? MX_WARN(study,
                                      "interrupted: the permutation p-values are partial, from "
                                      "fewer than the %s asked for",
                                      mx_grouped(request->count).text)
                            : MAXIE_OK;
}
