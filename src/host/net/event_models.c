/* The net effect on an event: alpha'beta on the link's scale, with beta from the logistic or Cox
 * model on the exposure and all the mediators.
 *
 * That model's coefficients swell when the events are few for them, and do not exist in wide data.
 * There a linear route takes the working response, z = predictor + residual / mean weight, whose
 * slopes are one step of Newton's method from the predictor's. */
#include "core/machine.h"
#include "core/vector.h"
#include "factor/passes.h"
#include "net/routes.h"

/* With this many, the coefficients swell by a few per cent at most. */
enum { EVENTS_A_MEDIATOR = 10, ALWAYS_AFFORDED = 5 };
/* For a step of Newton's method, on the host. Larger studies have many samples for each mediator,
 * and there the working response comes to much the same. */
#define MOST_FLOPS 2e10

/* The covariates' basis, the exposure at length 1, and room for more. */
static MX_STATUS start_columns(mx_pool *pool, const mx_exposure *exposure, int64_t more,
                               mx_mat *columns) {
    const mx_mat basis = exposure->space->basis;
    MX_TRY(mx_host_matrix(pool, basis.rows, basis.cols + 1 + more, columns));
    columns->cols = 0;
    mx_append_columns(columns, basis);
    mx_append_columns(columns, mx_doubles(exposure->a, basis.rows, 1));
    mx_scale(1 / sqrt(exposure->aa), mx_column(*columns, basis.cols), basis.rows);
    return MAXIE_OK;
}

/* Appends, at length 1, whatever the columns leave of each of the others. */
static void extend_columns(mx_mat *columns, mx_mat others) {
    const mx_space none = mx_space_spanned(mx_cols(*columns, 0, 0));
    for (int64_t c = 0; c < others.cols; c++) {
        const double *other = mx_column(others, c);
        memcpy(mx_column(*columns, columns->cols), other, (size_t)others.rows * sizeof *other);
        mx_space_extend(&none, none.basis,
                        MX_RANK_TOLERANCE * sqrt(mx_dot(other, other, others.rows)), columns);
    }
}

static MX_STATUS fit_on(mx_pool *pool, mx_event_fit *event, mx_mat columns,
                        mx_convergence *convergence) {
    MX_TRY(mx_regression_make(pool, event->likelihood, event->response, columns, &event->fit));
    return mx_regression_fit(&event->fit, true, convergence);
}

/* ---- The model on all the mediators ---- */

static bool affords_all(const mx_factor *factor, const mx_event_fit *event) {
    const mx_design *design = factor->design;
    const double n = (double)design->n, columns = (double)(design->basis.cols + 1 + design->p);
    double events = mx_sum(event->response->status, design->n);
    if (event->likelihood->is_symmetric)
        events = fmin(events, n - events);
    return (double)factor->rank <= fmax(events / EVENTS_A_MEDIATOR, ALWAYS_AFFORDED) &&
           n * (double)design->p * (double)design->p <= MOST_FLOPS &&
           mx_memory_fits(factor->backend.context, 3 * n * columns * sizeof(double));
}

/* `mediators` gets an orthonormal basis of X, which stays apart from the exposure's column. */
static MX_STATUS append_mediators(mx_pool *pool, const mx_factor *factor, mx_mat *columns,
                                  mx_mat *mediators) {
    const mx_design *design = factor->design;
    int64_t *all = NULL;
    mx_mat x;
    MX_TRY(MX_NEW(pool, all, design->p));
    for (int64_t j = 0; j < design->p; j++)
        all[j] = j;
    MX_TRY(mx_host_matrix(pool, design->n, design->p, &x));
    MX_TRY(mx_extract(&factor->backend, design, all, x));
    *mediators = mx_cols(*columns, columns->cols, 0);
    extend_columns(mediators, x);
    columns->cols += mediators->cols;
    return MAXIE_OK;
}

/* Adds the influences on contrast'coefficients. A sample's is its score along the direction
 * x inverse(information) contrast. The contrast is overwritten. */
static MX_STATUS add_influences(mx_pool *pool, const mx_stretch *stretch, mx_regression *fit,
                                double *contrast, double *influences) {
    const mx_space *space = stretch->space;
    const mx_mat solved = mx_doubles(contrast, fit->x.cols, 1);
    double *direction = NULL, *shifts = NULL;
    MX_TRY(MX_NEW(pool, direction, space->n));
    MX_TRY(mx_potrs(&fit->host, fit->information, solved));
    MX_TRY(mx_gemm(&fit->host, 1, fit->x, solved, 0, mx_doubles(direction, space->n, 1)));
    if (!fit->likelihood->centre_scores) {
        mx_add_influences(stretch, 1, direction, fit->residuals, influences);
        return MAXIE_OK;
    }
    /* Only the direction's changes matter, so its level must not be stretched with the residuals.
     */
    const double level = mx_dot(direction, fit->weights, space->n) / mx_sum(fit->weights, space->n);
    for (int64_t i = 0; i < space->n; i++)
        direction[i] -= level;
    mx_add_influences(stretch, 1, direction, fit->residuals, influences);
    MX_TRY(MX_NEW(pool, shifts, space->n));
    fit->likelihood->centre_scores(fit, direction, shifts);
    for (int64_t i = 0; i < space->n; i++)
        influences[mx_unit_of(&space->clusters, i)] += stretch->usual * shifts[i];
    return MAXIE_OK;
}

static MX_STATUS estimate_from_fit(mx_pool *pool, const mx_adjusted_exposure *adjusted,
                                   mx_regression *fit, mx_mat mediators, mx_estimates *estimates) {
    const mx_exposure *exposure = adjusted->exposure;
    const int64_t n = mediators.rows, first = fit->x.cols - mediators.cols;
    const int64_t units = mx_space_units(exposure->space);
    double *score = NULL, *residuals = NULL, *contrast = NULL;
    MX_TRY(MX_NEW(pool, score, n));
    MX_TRY(MX_NEW(pool, residuals, n));
    MX_TRY(MX_NEW(pool, contrast, fit->x.cols));
    for (int64_t c = 0; c < mediators.cols; c++) {
        mx_axpy(fit->coefficients[first + c], mx_column(mediators, c), score, n);
        contrast[first + c] = mx_dot(mx_column(mediators, c), exposure->a, n) / exposure->aa;
    }
    /* alpha'beta is the slope of X beta on the exposure. Its error is that slope's, and beta's. */
    mx_estimate_total(exposure, score, residuals, estimates);
    estimates->indirect = estimates->total;
    MX_TRY(add_influences(pool, &adjusted->stretch, fit, contrast, estimates->on_total));
    memcpy(estimates->on_indirect, estimates->on_total, (size_t)units * sizeof(double));
    mx_fill(0, contrast, fit->x.cols);
    contrast[first - 1] = 1 / sqrt(exposure->aa);
    estimates->total += contrast[first - 1] * fit->coefficients[first - 1];
    return add_influences(pool, &adjusted->stretch, fit, contrast, estimates->on_total);
}

/* The predictor is linear in the columns, so least squares on it gives beta in own units. */
static MX_STATUS allow_for_fills(mx_pool *pool, mx_factor *factor,
                                 const mx_adjusted_exposure *adjusted, const mx_regression *fit,
                                 mx_estimates *estimates) {
    const mx_space *space = adjusted->exposure->space;
    double *predictor = NULL;
    mx_projection linear;
    if (!factor->design->source->fills)
        return MAXIE_OK;
    MX_TRY(MX_COPY(pool, predictor, fit->predictor, space->n));
    mx_space_residualise(space, mx_doubles(predictor, space->n, 1));
    MX_TRY(mx_fit_on_all(pool, factor, predictor, &linear));
    estimates->doubt = mx_doubt_of_fills(factor->design, adjusted, linear.weights.data,
                                         estimates->total - estimates->indirect);
    return MAXIE_OK;
}

maxie_status mx_estimate_by_likelihood(mx_pool *pool, mx_factor *factor,
                                       const mx_adjusted_exposure *adjusted, mx_event_fit *event,
                                       mx_estimates *estimates, bool *found) {
    mx_convergence convergence = MX_NOT_CONVERGED;
    mx_mat columns, mediators;
    *found = affords_all(factor, event);
    MX_TRY(mx_team_all(pool->context, found));
    if (!*found)
        return MAXIE_OK;
    MX_TRY(start_columns(pool, event->exposure, factor->design->p, &columns));
    MX_TRY(append_mediators(pool, factor, &columns, &mediators));
    MX_TRY(fit_on(pool, event, columns, &convergence));
    /* A covariate's level without events separates, and harms none of these coefficients. */
    *found = convergence != MX_NOT_CONVERGED;
    for (int64_t c = 0; c <= mediators.cols; c++)
        *found = *found && !isnan(mx_regression_coefficient(&event->fit, c));
    MX_TRY(mx_team_all(pool->context, found));
    if (!*found)
        return MAXIE_OK;
    MX_TRY(estimate_from_fit(pool, adjusted, &event->fit, mediators, estimates));
    return allow_for_fills(pool, factor, adjusted, &event->fit, estimates);
}

/* ---- The working response ---- */

/* It is left as it was if the fit fails. A fit that separates has no finite predictor, but where
 * only the covariates separate, their part is removed in any case. */
maxie_status mx_working_response(mx_pool *pool, mx_event_fit *event, mx_mat scores,
                                 double *working) {
    const mx_space *space = event->exposure->space;
    mx_convergence convergence = MX_NOT_CONVERGED;
    mx_event_fit trial = *event;
    mx_mat columns;
    MX_TRY(start_columns(pool, event->exposure, scores.cols, &columns));
    extend_columns(&columns, scores);
    MX_TRY(fit_on(pool, &trial, columns, &convergence));
    bool is_finite = convergence != MX_NOT_CONVERGED;
    for (int64_t c = 0; c < columns.cols - space->basis.cols; c++)
        is_finite = is_finite && !isnan(mx_regression_coefficient(&trial.fit, c));
    MX_TRY(mx_team_all(pool->context, &is_finite));
    if (!is_finite)
        return MAXIE_OK;
    *event = trial;
    event->fits++;
    const double mean_weight = mx_sum(trial.fit.weights, space->n) / (double)space->n;
    for (int64_t i = 0; i < space->n; i++)
        working[i] = trial.fit.predictor[i] + trial.fit.residuals[i] / mean_weight;
    mx_space_residualise(space, mx_doubles(working, space->n, 1));
    return MAXIE_OK;
}

/* The null model's weights are too large where the mediators predict well, which would shrink their
 * effects. So the model is fitted again on the route's predictions. Each sample's is made without
 * it, or the effects would swell in their turn. */
maxie_status mx_improve_working_response(mx_pool *pool, const mx_linear_route *route,
                                         mx_event_fit *event, double *working) {
    mx_mat scores;
    MX_TRY(mx_host_matrix(pool, event->exposure->space->n, MX_PREDICTIONS, &scores));
    for (int way = 0; way < MX_PREDICTIONS && event->fits > way; way++) {
        MX_TRY(route->predict(pool, route->model, way, working, mx_column(scores, way)));
        MX_TRY(mx_working_response(pool, event, mx_cols(scores, 0, way + 1), working));
    }
    return MAXIE_OK;
}
