/* The net effect on an event: alpha'beta on the link's scale, with beta from the logistic or Cox
 * model on the exposure and the mediators.
 *
 * A linear route takes that model's working response, z = predictor + residual / mean weight. If
 * the model has all the mediators, z's slopes are its coefficients. But those swell when the events
 * are few for them, and do not exist in wide data. The model then has only the mediators with clear
 * effects and one score for the rest, whose slopes in z are one step of Newton's method from it. */
#include "core/machine.h"
#include "core/vector.h"
#include "factor/passes.h"
#include "net/routes.h"

/* With this many, the coefficients swell by a few per cent at most. */
enum { EVENTS_A_MEDIATOR = 10, ALWAYS_AFFORDED = 5 };
/* For a step of Newton's method on all the mediators, which runs on the host. */
#define MOST_FLOPS 2e10
/* For a derivative: the largest change to a predictor. */
#define STEP 1e-4

int64_t mx_mediators_afforded(const mx_event_fit *event) {
    const int64_t n = event->response->n;
    int64_t events = (int64_t)mx_sum(event->response->status, n);
    if (event->likelihood->is_symmetric)
        events = mx_min(events, n - events);
    return mx_max(events / EVENTS_A_MEDIATOR, ALWAYS_AFFORDED);
}

/* The covariates' basis, the exposure at length 1, and then the mediators' basis. */
static MX_STATUS make_columns(mx_pool *pool, const mx_exposure *exposure, mx_mat mediators,
                              mx_mat *columns) {
    const mx_mat basis = exposure->space->basis;
    MX_TRY(mx_host_matrix(pool, basis.rows, basis.cols + 1 + mediators.cols, columns));
    columns->cols = 0;
    mx_append_columns(columns, basis);
    mx_append_columns(columns, mx_doubles(exposure->a, basis.rows, 1));
    mx_scale(1 / sqrt(exposure->aa), mx_column(*columns, basis.cols), basis.rows);
    mx_append_columns(columns, mediators);
    return MAXIE_OK;
}

static double mean_weight(const mx_regression *fit) {
    return mx_sum(fit->weights, fit->x.rows) / (double)fit->x.rows;
}

/* A covariate's level without events separates, and harms none of the other coefficients. */
maxie_status mx_fit_event(mx_pool *pool, mx_event_fit *event, mx_mat mediators, bool *is_finite) {
    const mx_space *space = event->exposure->space;
    mx_convergence convergence = MX_NOT_CONVERGED;
    mx_regression fit;
    mx_mat basis, columns;
    MX_TRY(mx_basis_of(pool, mediators, &basis));
    MX_TRY(make_columns(pool, event->exposure, basis, &columns));
    MX_TRY(mx_regression_make(pool, event->likelihood, event->response, columns, &fit));
    MX_TRY(mx_regression_fit(&fit, true, &convergence));
    *is_finite = convergence != MX_NOT_CONVERGED;
    for (int64_t c = 0; c <= basis.cols; c++)
        *is_finite = *is_finite && !isnan(mx_regression_coefficient(&fit, c));
    MX_TRY(mx_team_all(pool->context, is_finite));
    if (!*is_finite) {
        event->was_separated = true;
        event->was_perfect = mx_regression_is_perfect(&fit);
        return mx_team_all(pool->context, &event->was_perfect);
    }
    event->fit = fit;
    event->mediators = mx_cols(columns, space->basis.cols + 1, basis.cols);
    MX_TRY(MX_COPY(pool, event->working, fit.predictor, space->n));
    mx_axpy(1 / mean_weight(&fit), fit.residuals, event->working, space->n);
    mx_space_residualise(space, mx_doubles(event->working, space->n, 1));
    return MAXIE_OK;
}

maxie_status mx_fit_event_on_all(mx_pool *pool, const mx_factor *factor, mx_event_fit *event,
                                 bool *is_fitted) {
    const mx_design *design = factor->design;
    const double n = (double)design->n, p = (double)design->p;
    const double bytes = (4 * p + 2 * (double)design->basis.cols) * n * sizeof(double);
    int64_t *all = NULL;
    mx_mat x;
    *is_fitted = factor->rank <= mx_mediators_afforded(event) && n * p * p <= MOST_FLOPS &&
                 mx_memory_fits(pool->context, bytes);
    MX_TRY(mx_team_all(pool->context, is_fitted));
    if (!*is_fitted)
        return MAXIE_OK;
    MX_TRY(MX_NEW(pool, all, design->p));
    for (int64_t j = 0; j < design->p; j++)
        all[j] = j;
    MX_TRY(mx_host_matrix(pool, design->n, design->p, &x));
    MX_TRY(mx_extract(&factor->backend, design, all, x));
    return mx_fit_event(pool, event, x, is_fitted);
}

/* Without the other mediators the model's weights are too large, which shrinks every effect. Their
 * score is what the route predicts of each residual without its own sample; with it, the effects
 * would swell in their turn. Leaving it out divides what is left by its mean share. */
maxie_status mx_add_score_of_rest(mx_pool *pool, const mx_linear_route *route, mx_event_fit *event,
                                  bool *is_added) {
    const mx_space *space = event->exposure->space;
    const mx_mat known = event->mediators;
    const double dimensions = (double)(space->m - 1 - known.cols);
    double *score = NULL, *left = NULL;
    mx_mat mediators;
    MX_TRY(MX_COPY(pool, score, event->fit.residuals, space->n));
    mx_space_residualise(space, mx_doubles(score, space->n, 1));
    const double squares = mx_dot(score, score, space->n);
    MX_TRY(route->find_residuals(pool, route->model, score, &left));
    mx_axpy(-dimensions / route->dimensions, left, score, space->n);
    *is_added = mx_dot(score, score, space->n) > 1e-8 * squares; /* or else there is no rest */
    MX_TRY(mx_team_all(pool->context, is_added));
    if (!*is_added)
        return MAXIE_OK;
    MX_TRY(mx_host_matrix(pool, space->n, known.cols + 1, &mediators));
    mediators.cols = 0;
    mx_append_columns(&mediators, known);
    mx_append_columns(&mediators, mx_doubles(score, space->n, 1));
    MX_TRY(mx_fit_event(pool, event, mediators, is_added));
    if (!*is_added)
        return MAXIE_OK;
    /* A prediction misses the lesser of what there is to predict and its own noise. */
    const double predicted = pow(mx_regression_coefficient(&event->fit, 0), 2) / (double)space->n;
    const double noise = (dimensions - route->dimensions) / mx_sum(event->fit.weights, space->n);
    event->unpredicted = fmin(predicted, noise);
    return MAXIE_OK;
}

/* Adds `factor` times the change in the residuals as the predictor moves along `direction`. */
static MX_STATUS add_change_along(mx_pool *pool, mx_regression *fit, const double *direction,
                                  double factor, double *sum) {
    const int64_t n = fit->x.rows;
    double *at = NULL, *moved = NULL, largest = 0;
    MX_TRY(MX_COPY(pool, at, fit->predictor, n));
    MX_TRY(MX_NEW(pool, moved, n));
    for (int64_t i = 0; i < n; i++)
        largest = fmax(largest, fabs(direction[i]));
    for (int side = -1; side <= 1 && largest > 0; side += 2) {
        memcpy(moved, at, (size_t)n * sizeof *at);
        mx_axpy(side * STEP / largest, direction, moved, n);
        mx_regression_at(fit, moved);
        mx_axpy(side * factor * largest / (2 * STEP), fit->residuals, sum, n);
    }
    mx_regression_at(fit, at);
    return MAXIE_OK;
}

/* The error of w'z is the score along u = w / v + x inverse(information) x'(w - H w / v), where v
 * is the mean weight and H the curvature in the predictor. The second term is the fit's own error.
 */
static MX_STATUS find_direction(mx_pool *pool, mx_regression *fit, const double *w, double **u) {
    const int64_t n = fit->x.rows;
    const double v = mean_weight(fit);
    double *unmatched = NULL;
    mx_mat along;
    MX_TRY(MX_COPY(pool, unmatched, w, n));
    MX_TRY(add_change_along(pool, fit, w, 1 / v, unmatched));
    MX_TRY(mx_host_matrix(pool, fit->x.cols, 1, &along));
    MX_TRY(mx_gemm(&fit->host, 1, mx_t(fit->x), mx_doubles(unmatched, n, 1), 0, along));
    MX_TRY(mx_potrs(&fit->host, fit->information, along));
    MX_TRY(MX_COPY(pool, *u, w, n));
    return mx_gemm(&fit->host, 1, fit->x, along, 1 / v, mx_doubles(*u, n, 1));
}

static MX_STATUS add_scores(mx_pool *pool, const mx_stretch *stretch, mx_regression *fit,
                            const double *w, double *influences) {
    const mx_space *space = stretch->space;
    double *u = NULL, *shifts = NULL;
    MX_TRY(find_direction(pool, fit, w, &u));
    if (fit->likelihood->centre_scores) {
        /* Only u's changes matter, so its level must not be stretched with the residuals. */
        const double level = mx_dot(u, fit->weights, space->n) / mx_sum(fit->weights, space->n);
        for (int64_t i = 0; i < space->n; i++)
            u[i] -= level;
        MX_TRY(MX_NEW(pool, shifts, space->n));
        fit->likelihood->centre_scores(fit, u, shifts);
        for (int64_t i = 0; i < space->n; i++)
            influences[mx_unit_of(&space->clusters, i)] += stretch->usual * shifts[i];
    }
    mx_add_influences(stretch, 1, u, fit->residuals, influences);
    return MAXIE_OK;
}

/* Both effects also have the error of alpha: that of the predictor's slope on the exposure. */
maxie_status mx_take_influences_from_event(mx_pool *pool, mx_event_fit *event,
                                           mx_estimates *estimates) {
    const mx_exposure *exposure = event->exposure;
    const mx_space *space = exposure->space;
    double *predictor = NULL, *scratch = NULL;
    mx_adjusted_exposure adjusted;
    mx_estimates of_predictor = *estimates;
    MX_TRY(mx_adjust_exposure_on(pool, exposure, event->mediators, &adjusted));
    MX_TRY(MX_COPY(pool, predictor, event->fit.predictor, space->n));
    MX_TRY(MX_NEW(pool, scratch, space->n));
    mx_space_residualise(space, mx_doubles(predictor, space->n, 1));
    mx_estimate_total(exposure, predictor, scratch, &of_predictor);
    memcpy(estimates->on_indirect, estimates->on_total,
           (size_t)mx_space_units(space) * sizeof(double));
    MX_TRY(add_scores(pool, &adjusted.stretch, &event->fit, estimates->weights,
                      estimates->on_indirect));
    mx_fill(0, scratch, space->n);
    mx_axpy(1 / exposure->aa, exposure->a, scratch, space->n);
    return add_scores(pool, &adjusted.stretch, &event->fit, scratch, estimates->on_total);
}
