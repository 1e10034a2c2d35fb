#include "resample/refit.h"

#include "core/vector.h"

static double copy_at_unit_length(const double *values, int64_t n, double *copy) {
    const double length = sqrt(mx_dot(values, values, n));
    memcpy(copy, values, (size_t)n * sizeof *copy);
    mx_scale(length > 0 ? 1 / length : 0, copy, n);
    return length;
}

maxie_status mx_refit_make(mx_pool *pool, mx_mat basis, const double *const adjusted[2], int lanes,
                           mx_refit *refit) {
    const mx_event_model *model = refit->model;
    const int64_t n = basis.rows;
    mx_mat columns;
    MX_TRY(mx_host_matrix(pool, n, basis.cols + 2, &columns));
    memcpy(columns.data, basis.data, (size_t)(n * basis.cols) * sizeof(double));
    refit->exposure_length = copy_at_unit_length(adjusted[0], n, mx_column(columns, basis.cols));
    refit->composite_length =
        copy_at_unit_length(adjusted[1], n, mx_column(columns, basis.cols + 1));
    MX_TRY(MX_NEW(pool, refit->start, columns.cols));
    MX_TRY(mx_host_matrix(pool, n, lanes, &refit->rests));
    MX_TRY(MX_NEW(pool, refit->fits, lanes));
    for (int lane = 0; lane < lanes; lane++)
        MX_TRY(mx_regression_make(pool, model->likelihood, model->response, columns,
                                  &refit->fits[lane]));
    return MAXIE_OK;
}

static mx_natural_effects natural_effects(const mx_refit *refit, int lane, mx_paths paths) {
    const mx_regression *fit = &refit->fits[lane];
    const int64_t n = fit->x.rows;
    double *rest = mx_column(refit->rests, lane);
    memcpy(rest, fit->predictor, (size_t)n * sizeof *rest);
    mx_axpy(-paths.direct, refit->exposure, rest, n);
    const mx_path_model model = {n,           rest,         refit->exposure,
                                 fit->counts, paths.direct, paths.indirect};
    return mx_natural_effects_of(fit->likelihood, model, refit->model->contrast);
}

maxie_status mx_refit_paths(const mx_refit *refit, int lane, const double *counts, mx_paths *paths,
                            mx_refitted *found) {
    mx_regression *fit = &refit->fits[lane];
    const size_t bytes = (size_t)fit->x.cols * sizeof(double);
    *found = (mx_refitted){.z = NAN};
    fit->counts = counts;
    memcpy(fit->coefficients, refit->start, bytes);
    MX_TRY(mx_regression_fit(fit, !counts, &found->convergence));
    if (!counts && found->convergence == MX_CONVERGED)
        memcpy(refit->start, fit->coefficients, bytes);
    paths->beta = paths->direct = NAN;
    if (found->convergence != MX_NOT_CONVERGED && !mx_regression_is_perfect(fit)) {
        paths->beta = mx_regression_coefficient(fit, 0) / refit->composite_length;
        paths->direct = mx_regression_coefficient(fit, 1) / refit->exposure_length;
        found->z = mx_regression_last_z(fit);
    }
    if (isnan(paths->beta))
        paths->direct = NAN; /* which is defined given the composite */
    /* The exposure's coefficient without the composite is on another scale, so the total is the
     * sum. */
    paths->indirect = paths->alpha * paths->beta;
    paths->total = paths->direct + paths->indirect;
    paths->proportion = paths->indirect / paths->total;
    found->natural = natural_effects(refit, lane, *paths);
    return MAXIE_OK;
}
