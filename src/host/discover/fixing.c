/* Forward selection of the mediators to hold fixed. Each takes its effect out of the noise, and out
 * of the scores of the mediators that it is correlated with. */
#include "core/tails.h"
#include "core/vector.h"
#include "discover/outcome_model.h"
#include "factor/passes.h"

/* How many mediators without any effect may be expected to pass: among all, and among those that
 * the exposure moves. Those are few and matter most, and their exposure paths say nothing of y's
 * noise, so they can have a lower bar of their own. */
#define BY_CHANCE_AMONG_ALL 0.25
#define BY_CHANCE_AMONG_MOVED 0.1

typedef struct {
    int64_t count, strongest;
    double t_squared;
} contest;

static void enter(contest *among, int64_t mediator, double t_squared) {
    among->count++;
    if (t_squared >
        among->t_squared * (1 + 1e-9)) { /* of exact copies the first wins, on any device */
        among->strongest = mediator;
        among->t_squared = t_squared;
    }
}

/* The logarithm of the strongest one's p-value over its bar. */
static double log_over_bar(const mx_conditioned *fit, contest among, double by_chance) {
    if (among.t_squared == 0)
        return INFINITY;
    const double log_p =
        mx_log_t_two_sided(sqrt(among.t_squared), mx_evidence_for(fit, among.strongest).dimensions);
    return log_p - log(by_chance / (double)among.count);
}

/* The mediator that is farthest beyond its bar, or MX_UNSET. */
static int64_t clearest_effect(const mx_conditioned *fit) {
    const int64_t p = fit->background->design.p;
    const double *log_p_alpha = fit->model->findings->log_p_alpha, moved_below = -log((double)p);
    contest all = {0}, moved = {0};
    for (int64_t j = 0; j < p; j++) {
        const double t_squared = mx_t_squared(mx_evidence_for(fit, j), fit->background->lambdas[j]);
        enter(&all, j, t_squared);
        if (log_p_alpha[j] < moved_below)
            enter(&moved, j, t_squared);
    }
    const double of_all = log_over_bar(fit, all, BY_CHANCE_AMONG_ALL),
                 of_moved = log_over_bar(fit, moved, BY_CHANCE_AMONG_MOVED);
    if (fmin(of_all, of_moved) >= 0)
        return MX_UNSET;
    return of_moved < of_all ? moved.strongest : all.strongest;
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
