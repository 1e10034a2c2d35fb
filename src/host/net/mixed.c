/* The net effect when the mediators are too many for a regression. No estimate is then free of
 * assumptions, so two models are averaged by the evidence for each. In the sparse one only the
 * fixed mediators act, and least squares on them serves. In the dense one the others have small
 * effects too; its interval is about three times as wide. */
#include "core/vector.h"
#include "net/routes.h"

/* The evidence at which the models weigh the same, which about one study in fifty without dense
 * effects exceeds; and how fast the weight turns. */
#define EVEN_ODDS 8.5
#define STEEPNESS 1.5

/* In fewer dimensions only a correlation above about 0.4 can be found, so to find none means
 * little.
 */
enum { LEAST_FOR_SPARSE = 80 };
enum { MOST_MOVED = 400, MOST_SELECTED = 100 };

typedef struct {
    const mx_exposure *exposure;
    mx_fixed_set fixed;
    bool must_be_dense;
    mx_mat basis; /* orthonormal, of the fixed mediators */
    mx_adjusted_exposure adjusted;
    mx_dense_model dense;
} mixed_model;

/* A mediator whose two z statistics multiply to less than log p cannot be told from chance, and so
 * is not fixed. The doubt allows for one such, of a third that size. */
static MX_STATUS estimate_sparsely(mx_pool *pool, const mixed_model *model, const double *y,
                                   double *residuals, mx_estimates *estimates) {
    const double dimensions = model->dense.dimensions, p = (double)model->dense.kernel->design.p;
    double *fitted = NULL;
    MX_TRY(mx_estimates_make(pool, model->exposure->space, estimates));
    MX_TRY(mx_fit_on_basis(pool, model->basis, y, &fitted));
    mx_estimate_by_least_squares(&model->adjusted, y, fitted, residuals, estimates);
    const double noise = mx_dot(residuals, residuals, model->basis.rows) / dimensions;
    estimates->doubt =
        model->fixed.doubt + pow(log(p) / 3, 2) * noise / (dimensions * model->exposure->aa);
    /* What was missed is a bias. While it is small, the luck of those that were found offsets it.
     */
    const double variance = mx_variance_of(estimates, mx_space_units(model->exposure->space), 0, 1);
    estimates->doubt += fmax(model->fixed.unseen - variance, 0);
    return MAXIE_OK;
}

static maxie_status find_residuals(mx_pool *pool, const void *argument, const double *y,
                                   double **residuals) {
    const mixed_model *model = argument;
    return mx_dense_residuals(pool, &model->dense, y, residuals);
}

/* A dense effect is the product of two paths, so one in plain sight is enough, and two that are
 * both faint count for more than their sum. */
static double weight_of_dense(const mixed_model *model, double outcome_path_seen) {
    const double first = fmax(model->dense.exposure_path_seen, 0);
    const double second = fmax(outcome_path_seen, 0);
    const double evidence = first * first + first * second + second * second;
    return model->must_be_dense ? 1 : 1 / (1 + exp(STEEPNESS * (EVEN_ODDS - evidence)));
}

/* A mixture's variance includes that between its parts. */
static void mix(const mx_estimates *sparse, double weight, int64_t units, mx_estimates *dense) {
    const double gap = dense->indirect - sparse->indirect;
    dense->indirect = sparse->indirect + weight * gap;
    mx_scale(weight, dense->on_indirect, units);
    mx_axpy(1 - weight, sparse->on_indirect, dense->on_indirect, units);
    dense->doubt = weight * dense->doubt + (1 - weight) * (sparse->doubt + weight * gap * gap);
}

static maxie_status estimate(mx_pool *pool, const void *argument, const double *y,
                             mx_estimates *estimates, mx_net *net) {
    const mixed_model *model = argument;
    const mx_dense_model *dense = &model->dense;
    const int64_t units = mx_space_units(model->exposure->space);
    mx_estimates sparse;
    double *residuals = NULL, outcome_path_seen = 0;
    MX_TRY(MX_NEW(pool, residuals, model->basis.rows));
    MX_TRY(estimate_sparsely(pool, model, y, residuals, &sparse));
    MX_TRY(mx_doubt_of_fixed_fills(pool, dense, y, &estimates->of_fills));
    MX_TRY(mx_estimate_densely(pool, dense, y, estimates, &outcome_path_seen));
    const mx_effect if_dense =
        mx_effect_of(estimates->indirect, mx_variance_of(estimates, units, 0, 1),
                     mx_t_law_of(model->exposure->df));
    memcpy(net->dense_interval, if_dense.interval, sizeof if_dense.interval);
    net->dense_weight = weight_of_dense(model, outcome_path_seen);
    mix(&sparse, net->dense_weight, units, estimates);
    MX_TRY(MX_COPY(pool, estimates->weights, dense->weights, model->basis.rows));
    mx_scale(net->dense_weight, estimates->weights, model->basis.rows);
    mx_add_regression_weights(&model->adjusted, 1 - net->dense_weight, estimates->weights);
    net->model = MX_NET_MIXED;
    return MAXIE_OK;
}

maxie_status mx_mixed_route(mx_pool *pool, const mx_exposure_side *side, const double *y,
                            mx_pool *kept, mx_net *net, mx_linear_route *route) {
    const int64_t m = side->kernel->design.m;
    const mx_fixed_limits limits = {mx_min(m / 5, MOST_MOVED), mx_min(m / 10, MOST_SELECTED)};
    mixed_model *model = NULL;
    mx_fixed_set fixed;
    MX_TRY(mx_choose_fixed(pool, side, y, limits, &fixed));
    net->fixed_count = fixed.columns.cols - 1;
    net->must_be_dense = fixed.is_crowded || m < LEAST_FOR_SPARSE;
    MX_TRY(MX_COPY(kept, net->fixed, fixed.mediators, net->fixed_count));
    net->copy_count = fixed.copy_count;
    MX_TRY(MX_COPY(kept, net->copies, fixed.copies, net->copy_count));
    MX_TRY(MX_NEW(pool, model, 1));
    *model = (mixed_model){side->exposure, fixed, net->must_be_dense};
    MX_TRY(mx_basis_of(pool, mx_cols(fixed.columns, 1, net->fixed_count), &model->basis));
    MX_TRY(mx_adjust_exposure_on(pool, side->exposure, model->basis, &model->adjusted));
    MX_TRY(mx_dense_model_make(pool, side->kernel, side->exposure, side->alpha, &model->fixed,
                               &model->dense));
    *route = (mx_linear_route){model, model->dense.mean * model->dense.dimensions, find_residuals,
                               estimate};
    return MAXIE_OK;
}
