/* The net effect as total - direct: the exposure's slope alone, less its slope given the mediators.
 * The two slopes come from the same samples, so it is the difference of their influences whose
 * variance is wanted. */
#include "core/machine.h"
#include "core/vector.h"
#include "factor/fills.h"
#include "factor/passes.h"
#include "net/routes.h"

/* With more clusters than this for each mediator, none can be fitted much by the mediators. */
enum { MOST_CLUSTERS_A_MEDIATOR = 10 };

/* Unknown leverages are taken as even, but for that on the exposure's own fit: a sample with an
 * extreme exposure is extreme in the mediators that it moves. */
static void guess_leverages(const mx_exposure *exposure, const double *fitted, int64_t rank,
                            double *leverages) {
    const mx_space *space = exposure->space;
    const double evenly_left = 1 - (double)mx_max(rank - 1, 0) / (double)space->m;
    mx_add_vector_leverages(space, fitted, leverages);
    for (int64_t g = 0; g < mx_space_units(space); g++)
        leverages[g] = 1 - (1 - exposure->span_leverages[g]) * evenly_left * (1 - leverages[g]);
}

maxie_status mx_adjust_exposure(mx_pool *pool, const mx_exposure *exposure, const double *fitted,
                                int64_t rank, const double *leverages,
                                mx_adjusted_exposure *adjusted) {
    const mx_space *space = exposure->space;
    const int64_t units = mx_space_units(space);
    double *on_others = NULL;
    *adjusted = (mx_adjusted_exposure){exposure, rank};
    MX_TRY(MX_COPY(pool, adjusted->left, exposure->a, space->n));
    mx_axpy(-1, fitted, adjusted->left, space->n);
    adjusted->left_squares = mx_dot(adjusted->left, adjusted->left, space->n);
    MX_TRY(MX_NEW(pool, on_others, units));
    if (leverages) {
        mx_axpy(1, exposure->span_leverages, on_others, units);
        mx_axpy(1, leverages, on_others, units);
    } else {
        guess_leverages(exposure, fitted, rank, on_others);
    }
    return mx_stretch_make(pool, space, adjusted->left, rank + 1, on_others, &adjusted->stretch);
}

maxie_status mx_basis_of(mx_pool *pool, mx_mat mediators, mx_mat *basis) {
    const int64_t n = mediators.rows;
    MX_TRY(mx_host_matrix(pool, n, mediators.cols, basis));
    basis->cols = 0;
    const mx_space none = mx_space_spanned(*basis);
    for (int64_t c = 0; c < mediators.cols; c++) {
        const double *column = mx_column(mediators, c);
        memcpy(mx_column(*basis, basis->cols), column, (size_t)n * sizeof *column);
        mx_space_extend(&none, none.basis, MX_RANK_TOLERANCE * sqrt(mx_dot(column, column, n)),
                        basis);
    }
    return MAXIE_OK;
}

maxie_status mx_fit_on_basis(mx_pool *pool, mx_mat basis, const double *y, double **fitted) {
    MX_TRY(MX_NEW(pool, *fitted, basis.rows));
    for (int64_t c = 0; c < basis.cols; c++)
        mx_axpy(mx_dot(mx_column(basis, c), y, basis.rows), mx_column(basis, c), *fitted,
                basis.rows);
    return MAXIE_OK;
}

maxie_status mx_adjust_exposure_on(mx_pool *pool, const mx_exposure *exposure, mx_mat basis,
                                   mx_adjusted_exposure *adjusted) {
    double *fitted = NULL, *leverages = NULL;
    MX_TRY(MX_NEW(pool, leverages, mx_space_units(exposure->space)));
    mx_add_unit_leverages(exposure->space, basis, leverages);
    MX_TRY(mx_fit_on_basis(pool, basis, exposure->a, &fitted));
    return mx_adjust_exposure(pool, exposure, fitted, basis.cols, leverages, adjusted);
}

void mx_add_regression_weights(const mx_adjusted_exposure *adjusted, double factor,
                               double *weights) {
    const mx_exposure *exposure = adjusted->exposure;
    mx_axpy(factor / exposure->aa, exposure->a, weights, exposure->space->n);
    mx_axpy(-factor / adjusted->left_squares, adjusted->left, weights, exposure->space->n);
}

/* Returns the direct effect. */
static double find_residuals(const mx_adjusted_exposure *adjusted, const double *y,
                             const double *fitted, double *residuals) {
    const int64_t n = adjusted->exposure->space->n;
    for (int64_t i = 0; i < n; i++)
        residuals[i] = y[i] - fitted[i];
    const double direct = mx_dot(adjusted->left, residuals, n) / adjusted->left_squares;
    mx_axpy(-direct, adjusted->left, residuals, n);
    return direct;
}

void mx_estimate_by_least_squares(const mx_adjusted_exposure *adjusted, const double *y,
                                  const double *fitted, double *residuals,
                                  mx_estimates *estimates) {
    const int64_t units = mx_space_units(adjusted->exposure->space);
    mx_estimate_total(adjusted->exposure, y, residuals, estimates);
    estimates->indirect = estimates->total - find_residuals(adjusted, y, fitted, residuals);
    memcpy(estimates->on_indirect, estimates->on_total, (size_t)units * sizeof(double));
    mx_add_influences(&adjusted->stretch, -1 / adjusted->left_squares, adjusted->left, residuals,
                      estimates->on_indirect);
}

/* Each alpha's variance lacks a part, which reaches the net effect times beta squared. */
double mx_doubt_of_fills(const mx_design *design, const mx_adjusted_exposure *adjusted,
                         const double *weights, double direct) {
    double doubt = 0;
    for (int64_t j = 0; j < design->p && design->source->fills; j++)
        doubt += pow(weights[j] - direct * adjusted->weights[j], 2) * mx_fill_doubt(design, j);
    return doubt / adjusted->exposure->aa;
}

/* ---- On all the mediators, for a y that the factor has not seen ---- */

typedef struct {
    mx_factor *factor;
    const mx_adjusted_exposure *adjusted;
} full_regression;

static MX_STATUS fit_on_all(mx_pool *pool, mx_factor *factor, const double *y, mx_projection *fit) {
    const char *names[] = {"predictor"};
    const mx_variables variables = {mx_doubles(y, factor->design->n, 1), .names = names};
    MX_TRY(mx_project(factor, pool, pool, &variables, true, fit));
    fit->variables = NULL;
    return MAXIE_OK;
}

static maxie_status residuals_on_all(mx_pool *pool, const void *argument, const double *y,
                                     double **residuals) {
    const full_regression *model = argument;
    mx_projection fit;
    MX_TRY(fit_on_all(pool, model->factor, y, &fit));
    MX_TRY(MX_NEW(pool, *residuals, model->factor->design->n));
    find_residuals(model->adjusted, y, fit.scores.data, *residuals);
    return MAXIE_OK;
}

static maxie_status estimate(mx_pool *pool, const void *argument, const double *y,
                             mx_estimates *estimates, mx_net *net) {
    const full_regression *model = argument;
    double *residuals = NULL;
    mx_projection fit;
    MX_TRY(fit_on_all(pool, model->factor, y, &fit));
    MX_TRY(MX_NEW(pool, residuals, model->factor->design->n));
    mx_estimate_by_least_squares(model->adjusted, y, fit.scores.data, residuals, estimates);
    MX_TRY(MX_NEW(pool, estimates->weights, model->factor->design->n));
    mx_add_regression_weights(model->adjusted, 1, estimates->weights);
    estimates->of_fills =
        mx_doubt_of_fills(model->factor->design, model->adjusted, fit.weights.data,
                          estimates->total - estimates->indirect);
    net->model = MX_NET_REGRESSION;
    return MAXIE_OK;
}

maxie_status mx_regression_route(mx_pool *pool, mx_factor *factor,
                                 const mx_adjusted_exposure *adjusted, mx_linear_route *route) {
    full_regression *model = NULL;
    MX_TRY(MX_NEW(pool, model, 1));
    *model = (full_regression){factor, adjusted};
    *route = (mx_linear_route){model, (double)(factor->design->m - 1 - adjusted->rank),
                               residuals_on_all, estimate};
    return MAXIE_OK;
}

/* ---- The clusters' leverages ---- */

typedef struct {
    const mx_clusters *clusters;
    mx_mat sums; /* of each mediator, a column for each cluster */
} summing;

static maxie_status sum_panel(const mx_backend *host, void *user, mx_mat panel, int64_t first) {
    const summing *work = user;
    for (int64_t c = 0; c < panel.cols; c++)
        MX_TRY(mx_combine(host, 1, mx_cols(panel, c, 1), 1,
                          mx_cols(work->sums, work->clusters->of_sample[first + c], 1)));
    return MAXIE_OK;
}

/* With s the sum of a cluster's rows, its leverage is s' inverse(X'X) s over its size. */
static MX_STATUS find_leverages(mx_pool *scratch, mx_factor *factor, const mx_clusters *clusters,
                                double *leverages) {
    const mx_backend host = mx_host_of(&factor->backend);
    const int64_t p = factor->design->p;
    summing work = {clusters};
    mx_mat solved;
    MX_TRY(mx_host_matrix(scratch, p, clusters->count, &work.sums));
    MX_TRY(mx_host_matrix(scratch, p, clusters->count, &solved));
    MX_TRY(mx_panels_run(&host, factor->design,
                         (mx_panel_pass){.type = MAXIE_F64, .visit = sum_panel, .user = &work}));
    MX_TRY(mx_team_sum(scratch->context, work.sums.data, p * clusters->count));
    MX_TRY(mx_combine(&host, 1, work.sums, 0, solved));
    MX_TRY(mx_factor_solve(factor, solved, 0));
    for (int64_t g = 0; g < clusters->count; g++)
        leverages[g] = mx_dot(mx_column(work.sums, g), mx_column(solved, g), p) /
                       (double)mx_unit_size(clusters, g);
    return MAXIE_OK;
}

/* Mediators that vary between clusters can fit most of each cluster's own error. */
maxie_status mx_cluster_leverages(mx_pool *pool, mx_factor *factor, const mx_space *space,
                                  double **leverages) {
    const mx_clusters *clusters = &space->clusters;
    const mx_design *design = factor->design;
    const double bytes = 4.0 * (double)design->p * (double)clusters->count * sizeof(double);
    bool is_wanted = clusters->count > 0 && !design->wide &&
                     clusters->count <= MOST_CLUSTERS_A_MEDIATOR * design->p;
    *leverages = NULL;
    if (!is_wanted)
        return MAXIE_OK;
    MX_TRY(mx_memory_require(pool->context, bytes, "the clusters' leverages"));
    MX_TRY(MX_NEW(pool, *leverages, clusters->count));
    mx_pool scratch = mx_pool_of(pool->context);
    const maxie_status status = find_leverages(&scratch, factor, clusters, *leverages);
    mx_pool_free(&scratch);
    return status;
}
