/* Brings operands into the forms that mx_operations expects. */
#include "backend/backend.h"

static bool is_empty(mx_mat a) {
    return a.rows == 0 || a.cols == 0;
}

maxie_status mx_run(const mx_backend *backend, mx_kernel kernel, const void *arguments,
                    int64_t items) {
    if (items <= 0)
        return MAXIE_OK;
    return mx_reported(backend, backend->ops->run(backend->state, kernel, arguments, items));
}

maxie_status mx_combine(const mx_backend *backend, double alpha, mx_mat from, double beta,
                        mx_mat to) {
    const mx_combine_args args = {mx_stored(to), to.transposed ? mx_t(from) : from, NULL, alpha,
                                  beta};
    return mx_run(backend, MX_COMBINE, &args, to.rows * to.cols);
}

maxie_status mx_clear(const mx_backend *backend, mx_mat a) {
    return mx_combine(backend, 0, a, 0, a);
}

maxie_status mx_gemm(const mx_backend *backend, double alpha, mx_mat a, mx_mat b, double beta,
                     mx_mat c) {
    if (is_empty(c))
        return MAXIE_OK;
    if (a.cols == 0)
        return beta == 1 ? MAXIE_OK : mx_combine(backend, 0, c, beta, c);
    const mx_operations *ops = backend->ops;
    return mx_reported(
        backend, c.transposed ? ops->gemm(backend->state, alpha, mx_t(b), mx_t(a), beta, mx_t(c))
                              : ops->gemm(backend->state, alpha, a, b, beta, c));
}

maxie_status mx_syrk(const mx_backend *backend, mx_mat a, double beta, mx_mat c) {
    if (is_empty(a))
        return beta == 1 ? MAXIE_OK : mx_combine(backend, 0, c, beta, c);
    return mx_reported(backend, backend->ops->syrk(backend->state, a, beta, c));
}

maxie_status mx_trsm(const mx_backend *backend, mx_mat l, mx_mat b) {
    return is_empty(b) ? MAXIE_OK : mx_reported(backend, backend->ops->trsm(backend->state, l, b));
}

maxie_status mx_potrs(const mx_backend *backend, mx_mat l, mx_mat b) {
    MX_TRY(mx_trsm(backend, l, b));
    return mx_trsm(backend, mx_t(l), b);
}

maxie_status mx_potrf(const mx_backend *backend, mx_mat a, bool *positive) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(backend->context);
    mx_mat pivots;
    MX_CHECK(mx_reported(backend, backend->ops->potrf(backend->state, a, positive)));
    MX_CHECK(mx_fetch(backend, &scratch, mx_diagonal(a), &pivots));
    for (int64_t i = 0; i < a.rows && *positive; i++)
        *positive = isfinite(mx_get(&pivots, 0, i)) && mx_get(&pivots, 0, i) > 0;
out:
    mx_pool_free(&scratch);
    return status;
}

/* cuSOLVER's workspace is several times the matrix, and it refuses the largest sizes outright. */
maxie_status mx_eigen(const mx_backend *backend, mx_mat a, double *values) {
    maxie_status status = mx_reported(backend, backend->ops->eigen(backend->state, a, values));
    if (status != MAXIE_ERROR_MEMORY || !mx_is_gpu(backend))
        return status;
    const mx_backend host = mx_host_of(backend);
    mx_pool scratch = mx_pool_of(backend->context);
    mx_mat copy;
    MX_CHECK(mx_fetch(backend, &scratch, a, &copy));
    MX_CHECK(mx_reported(&host, host.ops->eigen(NULL, copy, values)));
    MX_CHECK(mx_upload(backend, a, copy));
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_scale_columns(const mx_backend *backend, const double *scale, mx_mat a) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(backend->context);
    mx_combine_args args = {a, a, NULL, 1, 0};
    MX_CHECK(mx_send_array(backend, &scratch, scale, a.cols, sizeof *scale, &args.scale));
    MX_CHECK(mx_run(backend, MX_COMBINE, &args, a.rows * a.cols));
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_add_diagonal(const mx_backend *backend, const double *values, mx_mat a) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(backend->context);
    mx_mat sent;
    MX_CHECK(mx_send(backend, &scratch, mx_doubles(values, 1, a.rows), &sent));
    MX_CHECK(mx_combine(backend, 1, sent, 1, mx_diagonal(a)));
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_read_diagonal(const mx_backend *backend, mx_mat a, double *values) {
    return mx_download(backend, mx_doubles(values, 1, a.rows), mx_diagonal(a));
}

int64_t mx_dots_scratch(mx_mat a) {
    int64_t doubles = 0;
    for (; mx_dots_pieces(a) > 1; a = mx_doubles(NULL, mx_dots_pieces(a), a.cols))
        doubles += mx_dots_pieces(a) * a.cols;
    return doubles;
}

maxie_status mx_column_dots(const mx_backend *backend, mx_mat a, mx_mat b, double *scratch,
                            double *dots) {
    for (;;) {
        const int64_t pieces = mx_dots_pieces(a);
        const mx_dots_args args = {a, b, mx_doubles(pieces > 1 ? scratch : dots, pieces, a.cols),
                                   mx_dots_team(a)};
        MX_TRY(mx_run(backend, MX_DOTS, &args,
                      pieces * mx_ceil_div(a.cols, MX_BLOCK_THREADS / args.team)));
        if (pieces == 1)
            return MAXIE_OK;
        a = args.sums;
        b.data = NULL;
        scratch += pieces * a.cols;
    }
}

maxie_status mx_draw_orders(const mx_backend *backend, mx_shuffle_args shuffle, int64_t count,
                            int32_t *scratch) {
    const int64_t items = shuffle.slots * count;
    const mx_orders_args args = {shuffle, {scratch, scratch + items, scratch + 2 * items}};
    MX_TRY(mx_clear(backend, mx_packed(args.links.head, items, 1, MAXIE_F32)));
    MX_TRY(mx_run(backend, MX_LINK, &args, mx_link_runs(shuffle.slots) * count));
    return mx_run(backend, MX_ORDER, &args, items);
}

maxie_status mx_gemm_batch(const mx_backend *backend, double alpha, mx_batch a, mx_batch b,
                           double beta, mx_batch c) {
    if (mx_is_gpu(backend))
        return mx_reported(backend, backend->ops->gemm_batch(backend->state, alpha, a, b, beta, c));
    for (int64_t k = 0; k < c.count; k++)
        MX_TRY(mx_gemm(backend, alpha, mx_member(a, k), mx_member(b, k), beta, mx_member(c, k)));
    return MAXIE_OK;
}

/* cuBLAS has no batched SYRK; one GEMM of twice the flops beats a launch for each member. */
maxie_status mx_syrk_batch(const mx_backend *backend, mx_batch a, mx_batch c) {
    if (mx_is_gpu(backend))
        return mx_gemm_batch(backend, 1, a, (mx_batch){mx_t(a.first), a.stride, a.count}, 0, c);
    for (int64_t k = 0; k < a.count; k++)
        MX_TRY(mx_syrk(backend, mx_member(a, k), 0, mx_member(c, k)));
    return MAXIE_OK;
}

maxie_status mx_potrf_batch(const mx_backend *backend, mx_batch a, int32_t *failed) {
    if (mx_is_gpu(backend))
        return mx_reported(backend, backend->ops->potrf_batch(backend->state, a, failed));
    for (int64_t k = 0; k < a.count; k++) {
        bool positive = false;
        MX_TRY(mx_potrf(backend, mx_member(a, k), &positive));
        failed[k] = !positive;
    }
    return MAXIE_OK;
}

maxie_status mx_trsm_batch(const mx_backend *backend, mx_batch l, mx_batch b) {
    if (mx_is_gpu(backend))
        return mx_reported(backend, backend->ops->trsm_batch(backend->state, l, b));
    for (int64_t k = 0; k < l.count; k++)
        MX_TRY(mx_trsm(backend, mx_member(l, k), mx_member(b, k)));
    return MAXIE_OK;
}

void mx_append_columns(mx_mat *to, mx_mat more) {
    for (int64_t j = 0; j < more.cols; j++)
        memcpy(mx_column(*to, to->cols++), mx_column(more, j), (size_t)more.rows * sizeof(double));
}
