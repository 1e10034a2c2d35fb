#include "simulate/workspace.h"

#include "core/vector.h"

/* Up to this many columns, the CPU's plain loops beat a GEMM. */
enum { FEW_COLUMNS = 2 };

maxie_status mx_workspace_open(mx_pool *pool, const mx_workspace *measured, int64_t capacity,
                               mx_workspace *space) {
    *space = (mx_workspace){.backend = measured->backend, .pool = pool, .capacity = capacity};
    MX_TRY(mx_host_matrix(pool, measured->recorded, capacity, &space->records));
    MX_TRY(mx_mirror(&space->backend, pool, space->records, &space->sent_records));
    MX_TRY(mx_lay_out_array(space, sizeof(int32_t), &space->failed));
    MX_TRY(mx_lay_out_array(space, sizeof(int32_t), &space->doubts));
    for (int k = 0; k < 2; k++)
        MX_TRY(mx_lay_out_array(space, sizeof(double *), (void *)&space->addresses[k]));
    return mx_clear(&space->backend, mx_packed(space->doubts, capacity, 1, MAXIE_F32));
}

maxie_status mx_lay_out(mx_workspace *space, int64_t rows, int64_t cols, mx_batch *batch) {
    const int64_t ld = rows < 8 ? mx_max(rows, 1) : mx_ceil_div(rows, 8) * 8; /* a cache line */
    mx_mat all = mx_doubles(NULL, ld, cols);
    space->bytes += 8.0 * (double)ld * (double)cols;
    if (space->pool && rows > 0 && cols > 0)
        MX_TRY(
            mx_matrix(&space->backend, space->pool, ld, cols * space->capacity, MAXIE_F64, &all));
    all.rows = rows;
    all.cols = cols;
    *batch = (mx_batch){all, all.data ? ld * cols : 0, space->capacity, NULL};
    return MAXIE_OK;
}

maxie_status mx_lay_out_array(mx_workspace *space, int64_t size, void *array) {
    mx_batch batch;
    MX_TRY(mx_lay_out(space, 1, mx_ceil_div(size, sizeof(double)), &batch));
    memcpy(array, (const void *)&batch.first.data, sizeof batch.first.data);
    return MAXIE_OK;
}

mx_batch mx_record(mx_workspace *space, int64_t rows, int64_t cols) {
    const double *start = space->pool ? mx_column(space->sent_records, 0) + space->recorded : NULL;
    space->recorded += rows * cols;
    space->bytes += 8.0 * (double)rows * (double)cols;
    return (mx_batch){mx_doubles(start, rows, cols), space->sent_records.ld, space->capacity, NULL};
}

maxie_status mx_share_matrix(const mx_workspace *space, mx_mat host, mx_batch *shared) {
    *shared = (mx_batch){mx_doubles(NULL, host.rows, host.cols), 0, space->capacity, NULL};
    if (!space->pool || host.cols == 0)
        return MAXIE_OK;
    return mx_send(&space->backend, space->pool, host, &shared->first);
}

maxie_status mx_fetch_records(const mx_workspace *space) {
    return mx_download(&space->backend, mx_cols(space->records, 0, space->count),
                       mx_cols(space->sent_records, 0, space->count));
}

mx_mat mx_recorded(const mx_workspace *space, mx_batch part, int64_t member) {
    const int64_t offset = mx_column(part.first, 0) - mx_column(space->sent_records, 0);
    part.first.data = mx_column(space->records, member) + offset;
    return part.first;
}

maxie_status mx_run_elements(const mx_workspace *space, mx_kernel kernel, const void *arguments,
                             mx_batch batch) {
    return mx_run(&space->backend, kernel, arguments,
                  space->count * batch.first.rows * batch.first.cols);
}

maxie_status mx_run_rows(const mx_workspace *space, mx_kernel kernel, const void *arguments,
                         mx_batch batch) {
    return mx_run(&space->backend, kernel, arguments, space->count * batch.first.rows);
}

maxie_status mx_copy_each(const mx_workspace *space, mx_batch from, mx_batch to) {
    if (!mx_is_tuned(space))
        return mx_run_elements(space, MX_COPY_EACH, &(mx_copy_args){to, from}, to);
    for (int64_t member = 0; member < space->count && to.first.cols > 0; member++)
        MX_TRY(mx_combine(&space->backend, 1, mx_member(from, member), 0, mx_member(to, member)));
    return MAXIE_OK;
}

static mx_batch in_hand(const mx_workspace *space, mx_batch batch) {
    batch.count = space->count;
    return batch;
}

static bool is_evenly_spaced(mx_batch batch) {
    return batch.stride == batch.first.ld * batch.first.cols;
}

/* Column `col` of every member, as one matrix. */
static mx_mat across_members(const mx_workspace *space, mx_batch batch, int64_t col) {
    return (mx_mat){mx_column(batch.first, col), batch.first.rows, space->count, batch.stride,
                    MAXIE_F64};
}

/* c = a b for one column b. OpenBLAS's GEMM would first copy all of a. */
static void multiply_vector(mx_mat a, const double *b, double *c) {
    if (a.transposed) {
        for (int64_t i = 0; i < a.rows; i++)
            c[i] = mx_dot(mx_column(a, i), b, a.cols);
        return;
    }
    mx_fill(0, c, a.rows);
    for (int64_t j = 0; j < a.cols; j++)
        mx_axpy(b[j], mx_column(a, j), c, a.rows);
}

maxie_status mx_gemm_each(const mx_workspace *space, double alpha, mx_batch a, mx_batch b,
                          double beta, mx_batch c) {
    const mx_backend *backend = &space->backend;
    if (c.first.rows == 0 || c.first.cols == 0)
        return MAXIE_OK;
    if (mx_is_tuned(space) && c.first.cols <= FEW_COLUMNS && alpha == 1 && beta == 0) {
        for (int64_t member = 0; member < space->count; member++)
            for (int64_t col = 0; col < c.first.cols; col++)
                multiply_vector(mx_member(a, member), mx_column(mx_member(b, member), col),
                                mx_column(mx_member(c, member), col));
        return MAXIE_OK;
    }
    if (a.stride != 0)
        return mx_gemm_batch(backend, alpha, a, b, beta, in_hand(space, c));
    if (is_evenly_spaced(b) && is_evenly_spaced(c))
        return mx_gemm(backend, alpha, a.first, mx_side_by_side(space, b), beta,
                       mx_side_by_side(space, c));
    for (int64_t col = 0; col < c.first.cols; col++)
        MX_TRY(mx_gemm(backend, alpha, a.first, across_members(space, b, col), beta,
                       across_members(space, c, col)));
    return MAXIE_OK;
}

maxie_status mx_syrk_each(const mx_workspace *space, mx_batch a, mx_batch c) {
    return mx_syrk_batch(&space->backend, in_hand(space, a), in_hand(space, c));
}

static MX_STATUS list_addresses(const mx_workspace *space, int list, mx_batch *batch) {
    batch->count = space->count;
    if (!mx_is_gpu(&space->backend))
        return MAXIE_OK;
    batch->addresses = space->addresses[list];
    return mx_run(&space->backend, MX_ADDRESSES, batch, batch->count);
}

maxie_status mx_trsm_each(const mx_workspace *space, mx_batch l, mx_batch b) {
    MX_TRY(list_addresses(space, 0, &l));
    MX_TRY(list_addresses(space, 1, &b));
    return mx_trsm_batch(&space->backend, l, b);
}

maxie_status mx_potrs_each(const mx_workspace *space, mx_batch l, mx_batch b) {
    MX_TRY(list_addresses(space, 0, &l));
    MX_TRY(list_addresses(space, 1, &b));
    MX_TRY(mx_trsm_batch(&space->backend, l, b));
    return mx_trsm_batch(&space->backend, mx_each_t(l), b);
}

maxie_status mx_potrf_each(const mx_workspace *space, mx_batch a) {
    MX_TRY(list_addresses(space, 0, &a));
    return mx_potrf_batch(&space->backend, a, space->failed);
}

maxie_status mx_potrf_or_doubt(const mx_workspace *space, mx_batch a, int64_t pivots) {
    const mx_doubt_args args = {a, pivots, space->failed, space->doubts};
    MX_TRY(mx_potrf_each(space, a));
    return mx_run(&space->backend, MX_DOUBT, &args, space->count);
}

static void remove_by_loops(mx_mat basis, mx_mat along, mx_mat vectors) {
    for (int64_t j = 0; j < vectors.cols; j++)
        for (int64_t k = 0; k < basis.cols; k++) {
            const double coordinate =
                mx_dot(mx_column(basis, k), mx_column(vectors, j), basis.rows);
            mx_axpy(-coordinate, mx_column(basis, k), mx_column(vectors, j), basis.rows);
            mx_column(along, j)[k] = coordinate;
        }
}

maxie_status mx_remove_each(const mx_workspace *space, mx_batch basis, mx_batch along,
                            mx_batch vectors) {
    if (basis.first.cols == 0)
        return MAXIE_OK;
    if (mx_is_tuned(space) && basis.first.cols <= FEW_COLUMNS) {
        for (int64_t member = 0; member < space->count; member++)
            remove_by_loops(mx_member(basis, member), mx_member(along, member),
                            mx_member(vectors, member));
        return MAXIE_OK;
    }
    along = mx_each_block(along, 0, 0, basis.first.cols, vectors.first.cols);
    MX_TRY(mx_gemm_each(space, 1, mx_each_t(basis), vectors, 0, along));
    return mx_gemm_each(space, -1, basis, along, 1, vectors);
}

maxie_status mx_orthonormalise_each(const mx_workspace *space, mx_batch square, mx_batch columns) {
    const int64_t count = columns.first.cols;
    square = mx_each_block(square, 0, 0, count, count);
    MX_TRY(mx_syrk_each(space, mx_each_t(columns), square));
    MX_TRY(mx_potrf_or_doubt(space, square, count));
    return mx_trsm_each(space, square, mx_each_t(columns));
}

maxie_status mx_lay_out_summing(mx_workspace *space, int64_t rows, int64_t cols,
                                mx_summing *summing) {
    const int64_t scratch = mx_dots_scratch(mx_doubles(NULL, rows, cols));
    MX_TRY(mx_lay_out_array(space, cols * (int64_t)sizeof(double), &summing->sums));
    return mx_lay_out_array(space, scratch * (int64_t)sizeof(double), &summing->scratch);
}

maxie_status mx_sum_each(const mx_workspace *space, mx_summing summing, mx_batch a,
                         mx_summand summand, mx_batch to) {
    const mx_mat all = mx_side_by_side(space, a);
    const int64_t cols = a.first.cols;
    if (mx_is_gpu(&space->backend))
        MX_TRY(mx_column_dots(&space->backend, all, summand == MX_OF_SQUARES ? all : (mx_mat){0},
                              summing.scratch, summing.sums));
    else
        for (int64_t j = 0; j < all.cols; j++) {
            const double *column = mx_column(all, j);
            summing.sums[j] = summand == MX_OF_SQUARES ? mx_dot(column, column, all.rows)
                                                       : mx_sum(column, all.rows);
        }
    return mx_copy_each(space, (mx_batch){mx_doubles(summing.sums, cols, 1), cols}, to);
}
