/* Forward selection of the mediators to hold fixed. Each takes its effect out of the noise, and out
 * of the scores of the mediators that it is correlated with. */

#include "discover/outcome_model.h"
#include "factor/passes.h"

enum { MOST_SWAPS = 5 };
#define TOLD_APART 0.05

static MX_STATUS select_forward(mx_pool *scratch, const mx_background *background,
                                const mx_outcome_model *model) {
    mx_findings *findings = model->findings;
    mx_conditioned fit;
    MX_TRY(mx_condition(scratch, background, model, &fit));
    MX_TRY(mx_condition_mediators(scratch, &fit, model->most_fixed - findings->fixed_count));
    for (;;) {
        int64_t next = MX_UNSET;
        MX_TRY(mx_clearest_effect(&fit, MX_UNSET, &next));
        findings->is_crowded = next != MX_UNSET && findings->fixed_count == model->most_fixed;
        if (next == MX_UNSET || findings->is_crowded)
            return MAXIE_OK;
        MX_TRY(mx_hold_fixed(&fit, next));
        findings->fixed[findings->fixed_count++] = next;
    }
}

/* The first to be taken can be a mere proxy, such as the total of two mediators that act. It gives
 * way to several stand-ins that leave it no effect, and have one beside it. *place gets its place
 * in the list, or MX_UNSET if there is none such. */
static MX_STATUS swap_a_proxy(mx_pool *scratch, const mx_background *background,
                              const mx_outcome_model *model, int64_t *place) {
    mx_findings *findings = model->findings;
    mx_conditioned fit;
    mx_stand_ins found;
    MX_TRY(mx_condition(scratch, background, model, &fit));
    MX_TRY(mx_condition_mediators(scratch, &fit, MX_MOST_STAND_INS));
    for (*place = 0; *place < findings->fixed_count; ++*place) {
        MX_TRY(mx_find_stand_ins(&fit, *place, &found));
        bool gives_way = found.count > 1 && found.log_p_beside < log(TOLD_APART) &&
                         findings->fixed_count + found.count - 1 <= model->most_fixed;
        MX_TRY(mx_team_all(scratch->context, &gives_way));
        if (!gives_way)
            continue;
        findings->fixed[*place] = found.mediators[0];
        for (int64_t k = 1; k < found.count; k++)
            findings->fixed[findings->fixed_count++] = found.mediators[k];
        return MAXIE_OK;
    }
    *place = MX_UNSET;
    return MAXIE_OK;
}

static MX_STATUS widen(mx_pool *pool, int64_t more, mx_mat *matrix) {
    const mx_mat old = *matrix;
    MX_TRY(mx_host_matrix(pool, old.rows, old.cols + more, matrix));
    memcpy(matrix->data, old.data, (size_t)(old.rows * old.cols) * sizeof(double));
    return MAXIE_OK;
}

/* Brings B up to date with the fixed mediators, from place `from` on. */
static MX_STATUS renew_columns(mx_pool *pool, const mx_background *background,
                               mx_outcome_model *model, int64_t from) {
    mx_vectors *vectors = &model->vectors;
    const int64_t first = 1 + model->terms + from, count = model->findings->fixed_count - from;
    const int64_t more = first + count - vectors->values.cols;
    if (more > 0)
        MX_TRY(widen(pool, more, &vectors->values));
    if (more > 0 && !background->design.wide)
        MX_TRY(widen(pool, more, &vectors->crossed));
    MX_TRY(mx_extract(background->backend, &background->design, model->findings->fixed + from,
                      mx_cols(vectors->values, first, count)));
    return mx_vectors_cross(background, *vectors, first);
}

maxie_status mx_fix_clear_effects(mx_pool *pool, const mx_background *background,
                                  mx_outcome_model *model) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    for (int swaps = 0;; swaps++) {
        int64_t changed_from = model->findings->fixed_count;
        MX_CHECK(select_forward(&scratch, background, model));
        mx_pool_free(&scratch);
        MX_CHECK(renew_columns(pool, background, model, changed_from));
        if (swaps == MOST_SWAPS || model->findings->fixed_count == 0)
            break;
        MX_CHECK(swap_a_proxy(&scratch, background, model, &changed_from));
        mx_pool_free(&scratch);
        if (changed_from == MX_UNSET)
            break;
        MX_CHECK(renew_columns(pool, background, model, changed_from));
    }
out:
    mx_pool_free(&scratch);
    return status;
}
