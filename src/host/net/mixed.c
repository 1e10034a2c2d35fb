/* The net effect when the mediators are too many for a regression. No estimate is then free of
 * assumptions, so two models are averaged by the evidence for each. In the sparse one only the
 * fixed mediators act, and least squares on them serves. In the dense one the others have small
 * effects too; its interval is about three times as wide. */
#include "core/vector.h"
#include "net/routes.h"

/* The evidence at which the models weigh the same, which about one study in fifty without dense
 * effects exceeds; and how fast the weight turns. */
#define EVEN_ODDS 8.0
#define STEEPNESS 1.5

typedef struct {
    const mx_exposure *exposure;
    mx_fixed_set fixed;
    mx_mat basis; /* orthonormal, of the fixed mediators */
    mx_adjusted_exposure adjusted;
    mx_dense_model dense;
} mixed_model;

static MX_STATUS fit_on_fixed(mx_pool *pool, const mixed_model *model, const double *y,
                              double **fitted) {
    const mx_mat basis = model->basis;
    MX_TRY(MX_NEW(pool, *fitted, basis.rows));
    for (int64_t c = 0; c < basis.cols; c++)
        mx_axpy(mx_dot(mx_column(basis, c), y, basis.rows), mx_column(basis, c), *fitted,
                basis.rows);
    return MAXIE_OK;
}

static MX_STATUS make_sparse_model(mx_pool *pool, mixed_model *model, mx_mat columns) {
    const mx_space *space = model->exposure->space;
    const mx_space none = mx_space_spanned(mx_cols(columns, 0, 0));
    double *fitted = NULL, *leverages = NULL;
    MX_TRY(mx_host_matrix(pool, columns.rows, columns.cols, &model->basis));
    model->basis.cols = 0;
    for (int64_t c = 0; c < columns.cols; c++) {
        memcpy(mx_column(model->basis, model->basis.cols), mx_column(columns, c),
               (size_t)columns.rows * sizeof(double));
        mx_space_extend(&none, none.basis, 0, &model->basis);
    }
    MX_TRY(MX_NEW(pool, leverages, mx_space_units(space)));
    mx_add_unit_leverages(space, model->basis, leverages);
    MX_TRY(fit_on_fixed(pool, model, model->exposure->a, &fitted));
    return mx_adjust_exposure(pool, model->exposure, fitted, model->basis.cols, leverages,
                              &model->adjusted);
}

/* A mediator whose two z statistics multiply to less than log p cannot be told from chance, and so
 * is not fixed. The doubt allows for one such, of half that size. */
static MX_STATUS estimate_sparsely(mx_pool *pool, const mixed_model *model, const double *y,
                                   double *residuals, mx_estimates *estimates) {
    const double dimensions = model->dense.dimensions, p = (double)model->dense.kernel->design.p;
    double *fitted = NULL;
    MX_TRY(mx_estimates_make(pool, model->exposure->space, estimates));
    MX_TRY(fit_on_fixed(pool, model, y, &fitted));
    mx_estimate_by_least_squares(&model->adjusted, y, fitted, residuals, estimates);
    const double noise = mx_dot(residuals, residuals, model->basis.rows) / dimensions;
    estimates->doubt =
        model->fixed.doubt + pow(log(p) / 2, 2) * noise / (dimensions * model->exposure->aa);
    return MAXIE_OK;
}

/* First by the sparse model, and then by the dense one. */
static maxie_status predict(mx_pool *pool, const void *argument, int way, const double *y,
                            double *predicted) {
    const mixed_model *model = argument;
    mx_estimates unused;
    double *weighed = NULL;
    if (way == 0) {
        MX_TRY(estimate_sparsely(pool, model, y, predicted, &unused));
        mx_predict_from_residuals(&model->adjusted, y, predicted);
        return MAXIE_OK;
    }
    MX_TRY(mx_dense_residuals(pool, &model->dense, y, &weighed));
    for (int64_t i = 0; i < model->basis.rows; i++)
        predicted[i] = y[i] - weighed[i] / model->dense.mean;
    return MAXIE_OK;
}

/* A dense effect is the product of two paths, so one in plain sight is enough, and two that are
 * both faint count for more than their sum. */
static double weight_of_dense(const mixed_model *model, double outcome_path_seen) {
    const double first = fmax(model->dense.exposure_path_seen, 0);
    const double second = fmax(outcome_path_seen, 0);
    const double evidence = first * first + first * second + second * second;
    return model->fixed.is_crowded ? 1 : 1 / (1 + exp(STEEPNESS * (EVEN_ODDS - evidence)));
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
    double *residuals = NULL, of_fills = 0, outcome_path_seen = 0;
    MX_TRY(MX_NEW(pool, residuals, model->basis.rows));
    MX_TRY(estimate_sparsely(pool, model, y, residuals, &sparse));
    MX_TRY(mx_doubt_of_fixed_fills(pool, dense, y, &of_fills));
    MX_TRY(mx_estimate_densely(pool, dense, y, estimates, &outcome_path_seen));
    const mx_effect if_dense =
        mx_effect_of(estimates->indirect, mx_variance_of(estimates, units, 0, 1) + of_fills,
                     mx_t_law_of(model->exposure->df));
    memcpy(net->dense_interval, if_dense.interval, sizeof if_dense.interval);
    net->dense_weight = weight_of_dense(model, outcome_path_seen);
    mix(&sparse, net->dense_weight, units, estimates);
    estimates->doubt += of_fills;
    net->model = MX_NET_MIXED;
    return MAXIE_OK;
}

maxie_status mx_mixed_route(mx_pool *pool, const mx_exposure_side *side, const double *y,
                            mx_pool *kept, mx_net *net, mx_linear_route *route) {
    mixed_model *model = NULL;
    mx_fixed_set fixed;
    MX_TRY(mx_choose_fixed(pool, side->kernel, side->exposure, side->log_p_alpha, y, &fixed));
    net->fixed_count = fixed.columns.cols - 1;
    net->is_crowded = fixed.is_crowded;
    MX_TRY(MX_COPY(kept, net->fixed, fixed.mediators, net->fixed_count));
    MX_TRY(MX_NEW(pool, model, 1));
    *model = (mixed_model){side->exposure, fixed};
    *route = (mx_linear_route){model, predict, estimate};
    MX_TRY(make_sparse_model(pool, model, mx_cols(fixed.columns, 1, net->fixed_count)));
    return mx_dense_model_make(pool, side->kernel, side->exposure, side->alpha, &model->fixed,
                               &model->dense);
}
