#include "simulate/real_mediators.h"

#include "core/machine.h"
#include "core/stream.h"
#include "core/vector.h"
#include "factor/passes.h"

static maxie_status keep_panel(const mx_backend *backend, void *user, mx_mat panel, int64_t first) {
    const mx_mat *short_by_long = user;
    return mx_combine(backend, 1, panel, 0, mx_cols(*short_by_long, first, panel.cols));
}

maxie_status mx_copy_mediators(const mx_backend *backend, const mx_design *design, mx_mat x) {
    mx_mat turned = design->wide ? x : mx_t(x);
    const mx_panel_pass pass = {
        .type = MAXIE_F64, .whole = true, .visit = keep_panel, .user = &turned};
    return mx_panels_run(backend, design, pass);
}

/* Centred, in their own units, and with the first samples assayed again in the last ones' place. */
static MX_STATUS assay_again(mx_pool *pool, const mx_sweep_request *request,
                             const mx_design *design, mx_mat *x) {
    const mx_backend host = mx_cpu_backend(pool->context);
    const int64_t first_copy = design->n - request->duplicates;
    MX_TRY(mx_memory_require(pool->context, 8.0 * (double)design->n * (double)design->p,
                             "duplicating samples"));
    MX_TRY(mx_host_matrix(pool, design->n, design->p, x));
    MX_TRY(mx_copy_mediators(&host, design, *x));
    for (int64_t j = 0; j < design->p; j++) {
        mx_stream stream = mx_stream_of((uint64_t)request->origin.seed, j);
        double *mediator = mx_column(*x, j);
        mx_scale(1 / design->scale[j], mediator, design->n);
        for (int64_t i = 0; i < request->duplicates; i++)
            mediator[first_copy + i] =
                mediator[i] + MX_ASSAY_SD * design->sd[j] * mx_normal(&stream);
    }
    return MAXIE_OK;
}

static MX_STATUS add_duplicates(mx_pool *pool, const mx_sweep_request *request, maxie_factor *real,
                                maxie_data **data) {
    const mx_design *design = &real->cohort->design;
    const mx_notes *notes = &real->holder->notes;
    mx_mat x;
    if (design->basis.cols > 1)
        return MX_FAIL(pool->context, MAXIE_ERROR_USAGE,
                       "--duplicates does not go with covariates");
    MX_TRY(mx_check_duplicates(pool->context, request->duplicates, design->n));
    MX_TRY(assay_again(pool, request, design, &x));
    const maxie_array array = {sizeof array,      x.data, x.rows, x.cols, 0, MAXIE_F64,
                               MAXIE_COLUMN_MAJOR};
    MX_TRY(maxie_data_from_array(pool->context, &array, data));
    for (int64_t i = 0; i < notes->count; i++)
        MX_TRY(mx_note(&(*data)->pool, &(*data)->notes, "%s", notes->items[i]));
    return MAXIE_OK;
}

maxie_status mx_factor_real(mx_pool *pool, const mx_sweep_request *request, mx_device_choice device,
                            maxie_data *data, maxie_factor **real) {
    maxie_status status = MAXIE_OK;
    mx_factor_request wanted = request->factor;
    maxie_data *with_duplicates = NULL;
    wanted.device = device;
    MX_CHECK(mx_factor_handle_create(pool->context, &wanted, request->gaps, data, real));
    if (request->duplicates == 0)
        goto out;
    MX_CHECK(add_duplicates(pool, request, *real, &with_duplicates));
    maxie_factor_free(*real);
    MX_CHECK(mx_factor_handle_create(pool->context, &wanted, request->gaps, with_duplicates, real));
out:
    maxie_data_free(with_duplicates);
    return status;
}

/* An eigenvector's sign is the library's choice; its largest entry is made positive, so that every
 * machine draws the same mix. */
static void fix_sign(double *vector, int64_t p) {
    int64_t largest = 0;
    for (int64_t j = 1; j < p; j++)
        if (fabs(vector[j]) > fabs(vector[largest]))
            largest = j;
    mx_scale(copysign(1, vector[largest]), vector, p);
}

maxie_status mx_least_components(mx_pool *pool, const mx_factor *factor, int64_t count,
                                 mx_mat *weights) {
    const mx_backend host = mx_cpu_backend(pool->context);
    const mx_design *design = factor->design;
    const int64_t p = design->p, least = p - factor->rank;
    double *units = NULL, *values = NULL;
    mx_mat square;
    if (design->wide || count > factor->rank)
        return MX_FAIL(pool->context, MAXIE_ERROR_USAGE,
                       "--signal least needs fewer mediators than samples, and --active no more "
                       "than their rank, %" PRId64,
                       factor->rank);
    MX_TRY(MX_NEW(pool, units, p));
    MX_TRY(MX_NEW(pool, values, p));
    MX_TRY(mx_host_matrix(pool, p, p, &square));
    for (int64_t j = 0; j < p; j++)
        units[j] = 1 / (design->sd[j] * design->scale[j]);
    MX_TRY(mx_square(&host, design, NULL, square));
    MX_TRY(mx_scale_columns(&host, units, square));
    MX_TRY(mx_scale_columns(&host, units, mx_t(square)));
    MX_TRY(mx_eigen(&host, square, values));
    *weights = mx_cols(square, least, count);
    for (int64_t k = 0; k < count; k++) {
        fix_sign(mx_column(*weights, k), p);
        mx_scale(sqrt((double)design->m / values[least + k]), mx_column(*weights, k), p);
    }
    return MAXIE_OK;
}

void mx_to_design_units(const mx_design *design, mx_mat coefficients) {
    for (int64_t c = 0; c < coefficients.cols; c++)
        for (int64_t j = 0; j < 2 * design->p; j++)
            mx_column(coefficients, c)[j] /=
                design->sd[j % design->p] * design->scale[j % design->p];
}

maxie_status mx_real_variances(mx_pool *pool, const mx_factor *factor, mx_mat coefficients,
                               double variances[2]) {
    const mx_backend host = mx_cpu_backend(pool->context);
    const mx_design *design = factor->design;
    mx_mat signals;
    MX_TRY(mx_host_matrix(pool, design->n, 2, &signals));
    mx_to_design_units(design, coefficients);
    MX_TRY(mx_apply(&host, design, mx_doubles(coefficients.data, design->p, 2), signals));
    for (int k = 0; k < 2; k++) {
        const double *signal = mx_column(signals, k);
        variances[k] = mx_dot(signal, signal, design->n) / (double)design->m;
    }
    return MAXIE_OK;
}
