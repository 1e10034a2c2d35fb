/* inverse(V), for V = I + X X' / lambda and mediators of length 1. */
#include "core/machine.h"
#include "core/vector.h"
#include "factor/passes.h"
#include "net/routes.h"

/* Of X X's mean eigenvalue. A larger lambda would shrink the mediators' common factors, which the
 * correction then overshoots; a smaller one adds variance. */
#define LAMBDA_SHARE 0.25

/* V's condition is at most 4n, so fp32 leaves an error far below the estimate's own. */
#define SINGLE_FROM_FLOPS 5e10
enum { COLUMNS_TOGETHER = 256 };

static int32_t type_for(const mx_factor *factor) {
    const mx_design *design = factor->design;
    const double flops = (double)design->n * (double)design->n * (double)design->p;
    if (factor->request.precision == MX_PRECISION_DOUBLE || !mx_has_fp32(&factor->backend))
        return MAXIE_F64;
    return flops >= SINGLE_FROM_FLOPS ? MAXIE_F32 : MAXIE_F64;
}

static MX_STATUS factor_kernel(mx_pool *scratch, const mx_inverse_kernel *kernel, mx_mat root) {
    mx_backend backend = *kernel->backend;
    mx_design as_wide = kernel->design;
    double *lambdas = NULL;
    bool positive = false;
    if (!as_wide.wide)
        backend.resident = NULL; /* which is laid out for X'X */
    as_wide.wide = true;
    MX_TRY(MX_NEW(scratch, lambdas, root.rows));
    mx_fill(kernel->lambda, lambdas, root.rows);
    MX_TRY(mx_square(&backend, &as_wide, NULL, root));
    MX_TRY(mx_add_diagonal(&backend, lambdas, root));
    MX_TRY(mx_potrf(&backend, root, &positive));
    if (positive)
        return MAXIE_OK;
    return MX_FAIL(backend.context, MAXIE_ERROR_DEGENERATE,
                   "the mediators' kernel stayed indefinite when it was shifted");
}

/* The inverse's lower right corner is the inverse of that corner's own root root', so a run of
 * columns needs only the part of the root from its diagonal down. */
static MX_STATUS invert_by_runs(mx_pool *scratch, const mx_inverse_kernel *kernel, mx_mat root) {
    const mx_backend *backend = kernel->backend, host = mx_host_of(backend);
    const int64_t n = root.rows, width = mx_min(n, COLUMNS_TOGETHER);
    double lambdas[COLUMNS_TOGETHER];
    mx_mat typed, doubles;
    mx_fill(kernel->lambda, lambdas, width);
    MX_TRY(mx_matrix(backend, scratch, n, width, root.type, &typed));
    MX_TRY(mx_matrix(backend, scratch, n, width, MAXIE_F64, &doubles));
    for (int64_t first = 0; first < n; first += width) {
        const int64_t rest = n - first, count = mx_min(width, rest);
        const mx_mat run = mx_packed(typed.data, rest, count, root.type);
        const mx_mat below = mx_block(kernel->inverse, first, first, rest, count);
        MX_TRY(mx_clear(backend, run));
        MX_TRY(mx_add_diagonal(backend, lambdas, mx_rows(run, 0, count)));
        MX_TRY(mx_potrs(backend, mx_block(root, first, first, rest, rest), run));
        MX_TRY(mx_combine(backend, 1, run, 0, mx_doubles(doubles.data, rest, count)));
        MX_TRY(mx_download(backend, below, mx_doubles(doubles.data, rest, count)));
        MX_TRY(mx_combine(&host, 1, mx_t(mx_rows(below, count, rest - count)), 0,
                          mx_block(kernel->inverse, first, first + count, count, rest - count)));
        MX_TRY(mx_heed_cancel(backend->context));
    }
    return MAXIE_OK;
}

static MX_STATUS find_inverse(mx_pool *scratch, mx_inverse_kernel *kernel, int32_t type) {
    const mx_backend host = mx_host_of(kernel->backend);
    const mx_mat basis = kernel->design.basis, inverse = kernel->inverse;
    const int64_t n = inverse.rows;
    mx_mat root;
    MX_TRY(mx_matrix(kernel->backend, scratch, n, n, type, &root));
    MX_TRY(factor_kernel(scratch, kernel, root));
    MX_TRY(invert_by_runs(scratch, kernel, root));
    /* X is free of the covariates, so along them V is 1. */
    MX_TRY(mx_gemm(&host, -1, basis, mx_t(basis), 1, inverse));
    for (int64_t i = 0; i < n; i++) {
        const double *column = mx_column(inverse, i);
        kernel->mean += column[i] / (double)kernel->design.m;
        kernel->mean_square += mx_dot(column, column, n) / (double)kernel->design.m;
    }
    return MAXIE_OK;
}

static MX_STATUS find_room(const mx_factor *factor, int32_t type, bool *room) {
    const double n = (double)factor->design->n, runs = 4 * n * COLUMNS_TOGETHER * sizeof(double);
    const double there = n * n * (double)mx_type_size(type) + runs;
    const double here = n * n * sizeof(double) + (mx_is_gpu(&factor->backend) ? runs : there);
    *room = mx_memory_fits(factor->backend.context, 1.25 * here);
    return mx_team_all(factor->backend.context, room);
}

maxie_status mx_open_kernel(mx_pool *pool, const mx_factor *factor, mx_inverse_kernel *kernel) {
    const mx_design *design = factor->design;
    *kernel = (mx_inverse_kernel){&factor->backend, *design,
                                  LAMBDA_SHARE * (double)design->p / (double)design->m};
    return mx_design_scale(pool, &kernel->design, MX_SCALE_BY_NORM);
}

maxie_status mx_invert_kernel(mx_pool *pool, const mx_factor *factor, mx_inverse_kernel *kernel) {
    const mx_design *design = factor->design;
    const int32_t type = type_for(factor);
    bool room = false;
    MX_TRY(find_room(factor, type, &room));
    if (!room)
        return MAXIE_OK;
    MX_TRY(mx_host_matrix(pool, design->n, design->n, &kernel->inverse));
    mx_pool scratch = mx_pool_of(pool->context);
    const maxie_status status = find_inverse(&scratch, kernel, type);
    mx_pool_free(&scratch);
    return status;
}

/* Sets inverse(V) w and q'w. */
static void weigh_unit(const mx_inverse_kernel *kernel, const mx_clusters *clusters, int64_t unit,
                       mx_mat q, const double *weights, double *weighed, double *along) {
    mx_fill(0, weighed, q.rows);
    mx_fill(0, along, q.cols);
    for (int64_t k = 0; k < mx_unit_size(clusters, unit); k++) {
        const int64_t i = mx_unit_member(clusters, unit, k);
        mx_axpy(weights[i], mx_column(kernel->inverse, i), weighed, q.rows);
        for (int64_t c = 0; c < q.cols; c++)
            along[c] += weights[i] * mx_column(q, c)[i];
    }
}

maxie_status mx_unit_forms(const mx_inverse_kernel *kernel, const mx_space *space, mx_mat q,
                           const double *weights, double *forms, double *squares) {
    const mx_backend host = mx_host_of(kernel->backend);
    const int64_t units = mx_space_units(space), width = mx_min(units, COLUMNS_TOGETHER);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(host.context);
    mx_mat weighed, along;
    MX_CHECK(mx_host_matrix(&scratch, space->n, width, &weighed));
    MX_CHECK(mx_host_matrix(&scratch, q.cols, width, &along));
    for (int64_t first = 0; first < units; first += width) {
        weighed.cols = along.cols = mx_min(width, units - first);
        for (int64_t c = 0; c < weighed.cols; c++)
            weigh_unit(kernel, &space->clusters, first + c, q, weights, mx_column(weighed, c),
                       mx_column(along, c));
        MX_CHECK(mx_gemm(&host, -1, q, along, 1, weighed));
        for (int64_t c = 0; c < weighed.cols; c++) {
            const double *column = mx_column(weighed, c);
            forms[first + c] = mx_unit_product(space, first + c, weights, column);
            squares[first + c] = mx_dot(column, column, space->n);
        }
    }
out:
    mx_pool_free(&scratch);
    return status;
}
