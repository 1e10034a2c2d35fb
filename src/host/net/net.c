/* Choosing each pair's route, and the order of the steps. */
#include "core/vector.h"
#include "discover/single_paths.h"
#include "factor/passes.h"
#include "net/routes.h"

/* A regression that leaves less than this share of the dimensions has an interval of no use. */
enum { DIMENSIONS_TO_ONE_LEFT = 10, LEAST_FOR_MIXED = 20 };
enum { MOST_IN_MODEL = 50 };
#define SHRINKAGE_A_VARIANCE 0.4
#define MOST_SHRINKAGE 0.2

typedef struct {
    const mx_net_problem *problem;
    mx_pool *kept;
    mx_net *const *nets;
    mx_space space;
    double *span_leverages, *cluster_leverages;
    bool by_regression;
    mx_inverse_kernel kernel; /* for events; or with an inverse, for a mixed model */
} finding;

/* The pairs of one exposure. */
typedef struct {
    const finding *work;
    int64_t first, count;
    mx_exposure exposure;
    mx_t_law law;
    mx_adjusted_exposure adjusted; /* for a regression */
    mx_exposure_side side;         /* for a mixed model */
    mx_estimates *estimates;       /* one a lane, as are the next */
    mx_mat buffers;
} exposure_work;

mx_net mx_no_net(void) {
    return (mx_net){.indirect = MX_NO_EFFECT,
                    .direct = MX_NO_EFFECT,
                    .total = MX_NO_EFFECT,
                    .df = NAN,
                    .proportion = NAN,
                    .proportion_interval = {NAN, NAN},
                    .risks = {MX_NO_EFFECT, MX_NO_EFFECT, MX_NO_EFFECT}};
}

mx_net mx_net_from_geometry(mx_geometry geometry, bool has_net) {
    mx_net net = mx_no_net();
    net.total.value = geometry.totals.total;
    if (!has_net)
        return net;
    /* The composites' effects are +-|P||Q|(1 +- cos) / (2 A'A), and their sum is P'Q / A'A. */
    net.model = MX_NET_REGRESSION;
    net.indirect.value = geometry.length * geometry.along / geometry.totals.aa;
    net.direct.value = net.total.value - net.indirect.value;
    net.proportion = net.indirect.value / net.total.value;
    return net;
}

static const double *outcome_of(const exposure_work *own, int64_t pair) {
    const mx_rows_problem *rows = own->work->problem->rows;
    return mx_column(rows->variables->values, rows->pairs[pair].outcome);
}

/* ---- What the projection gives a linear outcome ---- */

/* The standard errors of a linear regression are the plain sandwich's, as other tools give them. */
static void set_sandwiches(const exposure_work *own, const double *y, const double *residuals,
                           double *influences, mx_net *net) {
    const mx_exposure *exposure = &own->exposure;
    const mx_adjusted_exposure *adjusted = &own->adjusted;
    const mx_space *space = exposure->space;
    const double of_total = exposure->stretch.usual / exposure->aa;
    for (int64_t i = 0; i < space->n; i++)
        influences[i] = of_total * exposure->a[i] * (y[i] - net->total.value * exposure->a[i]);
    net->total.se = sqrt(mx_space_covariance(space, influences, influences));
    if (!residuals)
        return;
    const double of_direct = adjusted->stretch.usual / adjusted->left_squares;
    for (int64_t i = 0; i < space->n; i++)
        influences[i] -= of_direct * adjusted->left[i] * residuals[i];
    net->indirect.se = sqrt(mx_space_covariance(space, influences, influences));
}

static maxie_status answer_cheaply(const void *argument, int64_t k, int lane) {
    const exposure_work *own = argument;
    const mx_net_problem *problem = own->work->problem;
    const int64_t pair = own->first + k, units = mx_space_units(&own->work->space);
    const double *y = outcome_of(own, pair);
    double *residuals = mx_column(own->buffers, 2 * (int64_t)lane);
    double *influences = mx_column(own->buffers, 2 * (int64_t)lane + 1);
    mx_estimates *estimates = &own->estimates[lane];
    mx_net *net = own->work->nets[pair];
    if (!own->adjusted.left) {
        net->df = own->law.df;
        mx_estimate_total(&own->exposure, y, residuals, estimates);
        net->total =
            mx_effect_of(net->total.value, mx_variance_of(estimates, units, 1, 0), own->law);
        set_sandwiches(own, y, NULL, influences, net);
        return MAXIE_OK;
    }
    const int64_t column = problem->rows->pairs[pair].outcome;
    const double *fitted = mx_column(problem->projection->scores, column);
    mx_estimate_by_least_squares(&own->adjusted, y, fitted, residuals, estimates);
    /* The geometry's figures keep their digits when the direct effect is nearly the total. */
    estimates->total = net->total.value;
    estimates->indirect = net->indirect.value;
    estimates->of_fills =
        mx_doubt_of_fills(problem->rows->factor->design, &own->adjusted,
                          mx_column(problem->projection->weights, column), net->direct.value);
    mx_set_net_effects(estimates, units, own->law, net);
    set_sandwiches(own, y, residuals, influences, net);
    net->indirect.se = hypot(net->indirect.se, sqrt(estimates->of_fills));
    return MAXIE_OK;
}

static MX_STATUS answer_all_cheaply(mx_pool *pool, exposure_work *own) {
    const mx_space *space = &own->work->space;
    const int lanes = own->count * space->n > 100000 ? mx_lanes() : 1;
    MX_TRY(mx_host_matrix(pool, space->n, 2 * (int64_t)lanes, &own->buffers));
    MX_TRY(MX_NEW(pool, own->estimates, lanes));
    for (int lane = 0; lane < lanes; lane++)
        MX_TRY(mx_estimates_make(pool, space, &own->estimates[lane]));
    return mx_for_each(own->count, lanes, answer_cheaply, own);
}

/* ---- The routes that cost a pair passes of its own ---- */

static MX_STATUS open_route(mx_pool *pool, const exposure_work *own, const double *y, mx_net *net,
                            mx_linear_route *route) {
    if (own->work->by_regression)
        return mx_regression_route(pool, own->work->problem->rows->factor, &own->adjusted, route);
    return mx_mixed_route(pool, &own->side, y, own->work->kept, net, route);
}

/* Takes the mediators in turn, and passes over one that separates some samples, as a rare value
 * without events does. It gives up if they predict every sample. */
static MX_STATUS fit_on_finite_ones(mx_pool *pool, mx_event_fit *event, mx_mat clear, mx_net *net,
                                    bool *is_fitted) {
    const int64_t count = net->in_model_count;
    mx_mat taken;
    MX_TRY(mx_host_matrix(pool, clear.rows, count, &taken));
    net->in_model_count = 0;
    for (int64_t k = 0; k < count; k++) {
        bool is_finite = false;
        taken.cols = net->in_model_count;
        mx_append_columns(&taken, mx_cols(clear, k, 1));
        MX_TRY(mx_fit_event(pool, event, taken, &is_finite));
        *is_fitted = is_finite || !event->was_perfect;
        if (!*is_fitted)
            break;
        if (is_finite)
            net->in_model[net->in_model_count++] = net->in_model[k];
    }
    return MAXIE_OK;
}

/* Sets an obstacle if the model has no finite effects. */
static MX_STATUS fit_on_clear_ones(mx_pool *pool, const exposure_work *own, mx_event_fit *event,
                                   mx_net *net, bool *is_fitted) {
    const mx_space *space = &own->work->space;
    const mx_fixed_limits limits = {
        0, mx_min(mx_mediators_afforded(event), mx_min(space->m / 5, MOST_IN_MODEL))};
    mx_fixed_set clear;
    net->is_linearised = true;
    net->obstacle = MX_LACKS_MODEL;
    MX_TRY(mx_fit_event(pool, event, mx_doubles(NULL, space->n, 0), is_fitted));
    if (!*is_fitted)
        return MAXIE_OK;
    MX_TRY(mx_choose_fixed(pool, &own->side, event->working, limits, &clear));
    net->in_model_count = clear.columns.cols - 1;
    MX_TRY(MX_COPY(own->work->kept, net->in_model, clear.mediators, net->in_model_count));
    net->obstacle = MX_IS_SEPARATED;
    if (net->in_model_count == 0)
        return MAXIE_OK;
    const mx_mat columns = mx_cols(clear.columns, 1, net->in_model_count);
    MX_TRY(mx_fit_event(pool, event, columns, is_fitted));
    return *is_fitted ? MAXIE_OK : fit_on_finite_ones(pool, event, columns, net, is_fitted);
}

static void widen(double interval[2], double more_variance, mx_t_law law) {
    const double middle = (interval[0] + interval[1]) / 2;
    const double half_width = hypot(interval[1] - middle, law.critical * sqrt(more_variance));
    interval[0] = middle - half_width;
    interval[1] = middle + half_width;
}

/* A risk factor that is left out shrinks the log ratios, by up to about 0.4 times its variance.
 * What the fills hide of the predictor has a variance of about of_fills a'a / 2. */
static MX_STATUS estimate_for_event(mx_pool *pool, const exposure_work *own, mx_event_fit *event,
                                    mx_estimates *estimates, mx_net *net) {
    const int64_t units = mx_space_units(&own->work->space);
    mx_linear_route route;
    MX_TRY(open_route(pool, own, event->working, net, &route));
    if (net->is_linearised)
        MX_TRY(mx_add_score_of_rest(pool, &route, event, &net->has_score_of_rest));
    MX_TRY(route.estimate(pool, route.model, event->working, estimates, net));
    const double as_linear = mx_variance_of(estimates, units, 0, 1);
    MX_TRY(mx_take_influences_from_event(pool, event, estimates));
    const double left_out = estimates->of_fills * own->exposure.aa / 2 + event->unpredicted;
    estimates->shrinkage = fmin(SHRINKAGE_A_VARIANCE * left_out, MOST_SHRINKAGE);
    widen(net->dense_interval, fmax(mx_variance_of(estimates, units, 0, 1) - as_linear, 0),
          own->law);
    return MAXIE_OK;
}

static MX_STATUS answer_for_event(mx_pool *pool, const exposure_work *own, int64_t pair,
                                  mx_estimates *estimates) {
    const mx_net_problem *problem = own->work->problem;
    const mx_rows_problem *rows = problem->rows;
    mx_event_fit event = {rows->likelihood, &rows->responses[pair], &own->exposure};
    mx_net *net = own->work->nets[pair];
    bool is_fitted = false;
    if (own->work->by_regression)
        MX_TRY(mx_fit_event_on_all(pool, rows->factor, &event, &is_fitted));
    if (!is_fitted)
        MX_TRY(fit_on_clear_ones(pool, own, &event, net, &is_fitted));
    if (!is_fitted)
        return MAXIE_OK;
    net->is_separated = event.was_separated;
    MX_TRY(estimate_for_event(pool, own, &event, estimates, net));
    mx_set_net_effects(estimates, mx_space_units(&own->work->space), own->law, net);
    if (!rows->likelihood->inverse_link)
        return MAXIE_OK;
    return mx_set_risks_of_net(pool, &event, mx_column(rows->exposures, rows->pairs[pair].exposure),
                               problem->contrasts[pair], estimates, net);
}

static MX_STATUS answer_at_cost(mx_pool *pool, const exposure_work *own, int64_t pair) {
    const mx_space *space = &own->work->space;
    mx_net *net = own->work->nets[pair];
    mx_estimates estimates;
    mx_linear_route route;
    MX_TRY(mx_estimates_make(pool, space, &estimates));
    if (own->work->problem->rows->likelihood)
        return answer_for_event(pool, own, pair, &estimates);
    const mx_effect total = net->total;
    MX_TRY(open_route(pool, own, outcome_of(own, pair), net, &route));
    MX_TRY(route.estimate(pool, route.model, outcome_of(own, pair), &estimates, net));
    mx_set_net_effects(&estimates, mx_space_units(space), own->law, net);
    net->total = total;
    return MAXIE_OK;
}

/* ---- The order ---- */

static MX_STATUS open_side(mx_pool *pool, exposure_work *own) {
    const mx_inverse_kernel *kernel = &own->work->kernel;
    const mx_design *design = &kernel->design;
    const mx_rows_problem *rows = own->work->problem->rows;
    mx_exposure_terms terms;
    mx_path_tests paths;
    double *alpha = NULL;
    MX_TRY(mx_path_tests_make(pool, design->p, &paths));
    own->side = (mx_exposure_side){kernel, &own->exposure, NULL, paths.log_p};
    if (!kernel->inverse
             .data) /* tall data have few enough mediators to choose by the outcome alone */
        return MAXIE_OK;
    MX_TRY(mx_exposure_terms_make(pool, rows->curvature,
                                  mx_column(rows->exposures, rows->pairs[own->first].exposure),
                                  &terms));
    if (terms.basis.cols > 0)
        MX_TRY(mx_test_exposure_paths(pool, rows, (mx_omnibus_part){own->first, 0, terms.basis},
                                      paths, NULL));
    MX_TRY(MX_NEW(pool, alpha, design->p));
    MX_TRY(mx_cross(kernel->backend, design, mx_doubles(own->exposure.a, design->n, 1),
                    mx_doubles(alpha, design->p, 1)));
    mx_scale(1 / own->exposure.aa, alpha, design->p);
    own->side.alpha = alpha;
    return MAXIE_OK;
}

static MX_STATUS open_exposure(mx_pool *pool, exposure_work *own) {
    const finding *work = own->work;
    const mx_rows_problem *rows = work->problem->rows;
    const int64_t column = rows->pairs[own->first].exposure, rank = rows->factor->rank;
    const int64_t left = work->space.m - 1 - rank;
    MX_TRY(mx_exposure_make(pool, &work->space, work->span_leverages,
                            mx_column(rows->variables->values, column), &own->exposure));
    own->law = mx_t_law_of(own->exposure.df);
    if (work->kernel.backend)
        MX_TRY(open_side(pool, own));
    if (!work->by_regression || left < 1)
        return MAXIE_OK;
    own->law = mx_t_law_of(fmin(own->exposure.df, (double)left));
    MX_TRY(mx_adjust_exposure(pool, &own->exposure,
                              mx_column(work->problem->projection->scores, column), rank,
                              work->cluster_leverages, &own->adjusted));
    own->adjusted.weights = mx_column(work->problem->projection->weights, column);
    return MAXIE_OK;
}

static MX_STATUS answer_exposure(mx_pool *pool, exposure_work *own) {
    const bool has_events = own->work->problem->rows->likelihood != NULL;
    MX_TRY(open_exposure(pool, own));
    if (!has_events)
        MX_TRY(answer_all_cheaply(pool, own));
    if (!own->work->kernel.inverse.data && !(has_events && own->adjusted.left))
        return MAXIE_OK;
    for (int64_t pair = own->first; pair < own->first + own->count; pair++) {
        mx_pool scratch = mx_pool_of(pool->context);
        const maxie_status status = answer_at_cost(&scratch, own, pair);
        mx_pool_free(&scratch);
        MX_TRY(status);
        MX_TRY(mx_progress(pool->context, "estimating the net effect", pair + 1,
                           own->work->problem->rows->count));
    }
    return MAXIE_OK;
}

static void set_obstacle(const finding *work, mx_net_obstacle obstacle) {
    for (int64_t k = 0; k < work->problem->rows->count; k++)
        work->nets[k]->obstacle = obstacle;
}

static MX_STATUS prepare(mx_pool *pool, finding *work) {
    mx_factor *factor = work->problem->rows->factor;
    const int64_t m = work->space.m, left = m - 1 - factor->rank;
    const bool wants_mixed = (!mx_is_primal(factor) || DIMENSIONS_TO_ONE_LEFT * left < m) &&
                             work->problem->may_cost && m >= LEAST_FOR_MIXED;
    MX_TRY(MX_NEW(pool, work->span_leverages, mx_space_units(&work->space)));
    mx_add_unit_leverages(&work->space, work->space.basis, work->span_leverages);
    if (wants_mixed || work->problem->rows->likelihood)
        MX_TRY(mx_open_kernel(pool, factor, &work->kernel));
    if (wants_mixed) {
        set_obstacle(work, MX_LACKS_MEMORY);
        MX_TRY(mx_invert_kernel(pool, factor, &work->kernel));
    }
    work->by_regression = mx_is_primal(factor) && !work->kernel.inverse.data;
    if (!work->by_regression || work->problem->rows->likelihood)
        return MAXIE_OK;
    return mx_cluster_leverages(pool, factor, &work->space, &work->cluster_leverages);
}

maxie_status mx_find_net_effects(const mx_net_problem *problem, mx_pool *kept,
                                 mx_net *const *nets) {
    const mx_rows_problem *rows = problem->rows;
    maxie_status status = MAXIE_OK;
    mx_pool lasting = mx_pool_of(kept->context), scratch = mx_pool_of(kept->context);
    finding work = {problem, kept, nets, mx_space_of(rows->factor->design, rows->clusters)};
    set_obstacle(&work, problem->may_cost ? MX_LACKS_SAMPLES : MX_NOT_TRIED);
    if (work.space.m < 2 || rows->clusters->count == 1 || (rows->likelihood && !problem->may_cost))
        return status;
    MX_CHECK(prepare(&lasting, &work));
    for (int64_t first = 0; first < rows->count;) {
        exposure_work own = {&work, first, mx_pairs_of_exposure(rows, first)};
        MX_CHECK(answer_exposure(&scratch, &own));
        mx_pool_free(&scratch);
        first += own.count;
    }
out:
    mx_pool_free(&scratch);
    mx_pool_free(&lasting);
    return status;
}
