/* Forward selection of the mediators to hold fixed. Each takes its effect out of the noise, and out
 * of the scores of the mediators that it is correlated with. */
#include "core/tails.h"
#include "core/vector.h"
#include "discover/outcome_model.h"
#include "factor/passes.h"

/* How many mediators without any effect may be expected to pass. */
#define FIXED_BY_CHANCE 0.25

/* MX_UNSET if even the strongest could be chance. */
static int64_t clearest_effect(const mx_conditioned *fit) {
    const int64_t p = fit->background->design.p;
    int64_t best = MX_UNSET;
    double largest = 0;
    for (int64_t j = 0; j < p; j++) {
        const double t_squared = mx_t_squared(mx_evidence_for(fit, j), fit->background->lambdas[j]);
        if (t_squared > largest) {
            largest = t_squared;
            best = j;
        }
    }
    if (best == MX_UNSET)
        return best;
    const double log_p = mx_log_t_two_sided(sqrt(largest), mx_evidence_for(fit, best).dimensions);
    return log_p < log(FIXED_BY_CHANCE / (double)p) ? best : MX_UNSET;
}

/* One more step of Cholesky's factorisation of X'P X, with this mediator as the pivot. */
static MX_STATUS fix(mx_conditioned *fit, int64_t mediator) {
    mx_findings *findings = fit->model->findings;
    const int64_t p = fit->loadings.rows;
    const double pivot = sqrt(fit->precisions[mediator]), along = fit->scores[mediator] / pivot;
    double *loading = mx_column(fit->loadings, fit->loadings.cols);
    MX_TRY(mx_background_columns(fit->background, &mediator, mx_doubles(loading, p, 1)));
    mx_condition_column(fit, mediator, loading);
    mx_scale(1 / pivot, loading, p);
    mx_axpy(-along, loading, fit->scores, p);
    for (int64_t j = 0; j < p; j++)
        fit->precisions[j] -= loading[j] * loading[j];
    fit->precisions[mediator] = 0;
    fit->squares -= along * along;
    fit->loadings.cols++;
    findings->fixed[findings->fixed_count++] = mediator;
    return MAXIE_OK;
}

static MX_STATUS select_forward(mx_pool *scratch, const mx_background *background,
                                const mx_outcome_model *model) {
    mx_findings *findings = model->findings;
    mx_conditioned fit;
    MX_TRY(mx_condition(scratch, background, model, &fit));
    MX_TRY(mx_condition_mediators(scratch, &fit, model->most_fixed - findings->fixed_count));
    for (;;) {
        int64_t next = clearest_effect(&fit);
        MX_TRY(mx_team_agree(scratch->context, &next));
        findings->is_crowded = next != MX_UNSET && findings->fixed_count == model->most_fixed;
        if (next == MX_UNSET || findings->is_crowded)
            return MAXIE_OK;
        MX_TRY(fix(&fit, next));
        MX_TRY(mx_heed_cancel(scratch->context));
    }
}

static MX_STATUS widen(mx_pool *pool, int64_t more, mx_mat *matrix) {
    const mx_mat old = *matrix;
    MX_TRY(mx_host_matrix(pool, old.rows, old.cols + more, matrix));
    memcpy(matrix->data, old.data, (size_t)(old.rows * old.cols) * sizeof(double));
    return MAXIE_OK;
}

/* Adds the newly fixed mediators to B. */
static MX_STATUS add_columns(mx_pool *pool, const mx_background *background,
                             mx_outcome_model *model, int64_t before) {
    mx_vectors *vectors = &model->vectors;
    const int64_t first = vectors->values.cols, more = model->findings->fixed_count - before;
    MX_TRY(widen(pool, more, &vectors->values));
    if (!background->design.wide)
        MX_TRY(widen(pool, more, &vectors->crossed));
    MX_TRY(mx_extract(background->backend, &background->design, model->findings->fixed + before,
                      mx_cols(vectors->values, first, more)));
    return mx_vectors_cross(background, *vectors, first);
}

maxie_status mx_fix_clear_effects(mx_pool *pool, const mx_background *background,
                                  mx_outcome_model *model) {
    const int64_t before = model->findings->fixed_count;
    mx_pool scratch = mx_pool_of(pool->context);
    const maxie_status status = select_forward(&scratch, background, model);
    mx_pool_free(&scratch);
    if (status != MAXIE_OK || model->findings->fixed_count == before)
        return status;
    return add_columns(pool, background, model, before);
}
