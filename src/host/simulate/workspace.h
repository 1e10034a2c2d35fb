/* The memory for a block of replicates, and algebra on all of its members at once.
 *
 * Everything is laid out before the first block, so a block allocates nothing. What the host needs
 * of a replicate goes into its record, and one transfer fetches all records. A layout is made
 * twice: first only to measure what one member takes. */
#ifndef MX_SIMULATE_WORKSPACE_H
#define MX_SIMULATE_WORKSPACE_H

#include "backend/backend.h"

typedef struct {
    mx_backend backend;
    mx_pool *pool;        /* NULL while measuring */
    int64_t capacity;     /* in members */
    int64_t first, count; /* the replicates in hand */
    double bytes;         /* of one member, so far */
    int64_t recorded;     /* the doubles in a record, so far */
    mx_mat records, sent_records;
    int32_t *failed, *doubts; /* as in kernels/each.h */
    double **addresses[2];
} mx_workspace;

static inline mx_workspace mx_measuring(mx_backend backend) {
    return (mx_workspace){.backend = backend, .bytes = 24};
}

/* For the layout that has been measured. */
MX_STATUS mx_workspace_open(mx_pool *pool, const mx_workspace *measured, int64_t capacity,
                            mx_workspace *space);

/* Whether to run the CPU's own loops; the reference back end runs the kernels, as a GPU does. */
static inline bool mx_is_tuned(const mx_workspace *space) {
    return space->backend.ops == &mx_cpu_operations;
}

/* ---- Laying out ---- */

/* A matrix for each member, with undefined contents; all the columns are evenly spaced. */
MX_STATUS mx_lay_out(mx_workspace *space, int64_t rows, int64_t cols, mx_batch *batch);

/* Room for `size` bytes a member, in one run whose address goes in *array. */
MX_STATUS mx_lay_out_array(mx_workspace *space, int64_t size, void *array);

/* A matrix in each member's record. */
mx_batch mx_record(mx_workspace *space, int64_t rows, int64_t cols);

/* A host matrix that all members share. */
MX_STATUS mx_share_matrix(const mx_workspace *space, mx_mat host, mx_batch *shared);

/* ---- Views ---- */

static inline mx_batch mx_each_block(mx_batch batch, int64_t row, int64_t col, int64_t rows,
                                     int64_t cols) {
    if (batch.first.data)
        batch.first = mx_block(batch.first, row, col, rows, cols);
    batch.first.rows = rows;
    batch.first.cols = cols;
    return batch;
}
static inline mx_batch mx_each_cols(mx_batch batch, int64_t first, int64_t count) {
    return mx_each_block(batch, 0, first, batch.first.rows, count);
}
static inline mx_batch mx_each_rows(mx_batch batch, int64_t first, int64_t count) {
    return mx_each_block(batch, first, 0, count, batch.first.cols);
}
static inline mx_batch mx_each_t(mx_batch batch) {
    batch.first = mx_t(batch.first);
    return batch;
}

/* The members in hand as one matrix; their columns must be evenly spaced. */
static inline mx_mat mx_side_by_side(const mx_workspace *space, mx_batch batch) {
    batch.first.cols *= space->count;
    return batch.first;
}

MX_STATUS mx_fetch_records(const mx_workspace *space);

/* The host's copy of a member's part of a record. */
mx_mat mx_recorded(const mx_workspace *space, mx_batch part, int64_t member);

/* ---- Algebra, as in backend/operations.h ---- */

/* Runs a kernel that has an item for each element of `batch`, or for each of its rows. */
MX_STATUS mx_run_elements(const mx_workspace *space, mx_kernel kernel, const void *arguments,
                          mx_batch batch);
MX_STATUS mx_run_rows(const mx_workspace *space, mx_kernel kernel, const void *arguments,
                      mx_batch batch);

MX_STATUS mx_copy_each(const mx_workspace *space, mx_batch from, mx_batch to);

/* Only `a` may be shared, or transposed. */
MX_STATUS mx_gemm_each(const mx_workspace *space, double alpha, mx_batch a, mx_batch b, double beta,
                       mx_batch c);
MX_STATUS mx_syrk_each(const mx_workspace *space, mx_batch a, mx_batch c);
MX_STATUS mx_trsm_each(const mx_workspace *space, mx_batch l, mx_batch b);
MX_STATUS mx_potrs_each(const mx_workspace *space, mx_batch l, mx_batch b);

/* Leaves its failures in space->failed. */
MX_STATUS mx_potrf_each(const mx_workspace *space, mx_batch a);

/* Puts a member in doubt if that fails, or if one of the first `pivots` is small. */
MX_STATUS mx_potrf_or_doubt(const mx_workspace *space, mx_batch a, int64_t pivots);

/* vectors -= basis basis' vectors; `along` has room for basis' vectors, and is left with them. */
MX_STATUS mx_remove_each(const mx_workspace *space, mx_batch basis, mx_batch along,
                         mx_batch vectors);

/* One round of Cholesky QR, which keeps the span of each run of first columns. */
MX_STATUS mx_orthonormalise_each(const mx_workspace *space, mx_batch square, mx_batch columns);

/* Sums down the evenly spaced columns of matrices up to some size. */
typedef struct {
    double *sums, *scratch;
} mx_summing;
MX_STATUS mx_lay_out_summing(mx_workspace *space, int64_t rows, int64_t cols, mx_summing *summing);

/* `to` is one column, with a row for each of a's. */
typedef enum { MX_OF_VALUES, MX_OF_SQUARES } mx_summand;
MX_STATUS mx_sum_each(const mx_workspace *space, mx_summing summing, mx_batch a, mx_summand summand,
                      mx_batch to);

#endif
