/* Reducing a factored replicate to six numbers. The long sums have been made by GEMM. */
#ifndef MX_KERNELS_PAIR_MOMENTS_H
#define MX_KERNELS_PAIR_MOMENTS_H

#include "kernels/each.h"

/* The centred A'A, A'Y and Y'Y. Then in the primal the parts of those that X explains, and in the
 * dual A'u, u'Y and u'u for u = inverse(K) A. NaN if a factorisation failed. */
typedef struct {
    double total[3], model[3];
} mx_moments;

typedef struct {
    mx_batch columns; /* A, Y, inverse(K) A, and inverse(K) times the ones */
    mx_batch sums;    /* of those */
} mx_recentre_args;

/* One item a sample. The centred kernel's solution is the plain one, less the multiple of the
 * ones' that centres it. */
MX_SHARED void mx_recentre_item(const mx_recentre_args *args, int64_t item) {
    const int64_t n = args->columns.first.rows, member = item / n, row = item % n;
    const mx_mat columns = mx_member(args->columns, member);
    const double *sums = mx_start_of(args->sums, member);
    mx_column(columns, 0)[row] -= sums[0] / (double)n;
    mx_column(columns, 1)[row] -= sums[1] / (double)n;
    mx_column(columns, 2)[row] -= sums[2] / sums[3] * mx_column(columns, 3)[row];
}

typedef struct {
    /* Lower triangles: the products of A and Y, and in the dual of u as well; and in the primal
     * those of their coordinates on an orthonormal basis of X. */
    mx_batch total, model;
    mx_batch along_ones; /* A's and Y's coordinates, if they are still to be centred */
    int64_t dual;
    const int32_t *failed; /* of X's own factorisation, or NULL */
    int32_t *doubts;       /* of the other steps; cleared for the next block */
    mx_batch moments;
} mx_moments_args;

/* One item a replicate. */
MX_SHARED void mx_moments_item(const mx_moments_args *args, int64_t item) {
    const mx_mat total = mx_member(args->total, item);
    mx_moments *moments = (mx_moments *)mx_start_of(args->moments, item);
    for (int k = 0; k < 3; k++) {
        const int64_t left = k / 2, right = (k + 1) / 2;
        moments->total[k] = mx_column(total, left)[right];
        if (args->along_ones.first.rows > 0) {
            const double *along = mx_start_of(args->along_ones, item);
            moments->total[k] -= along[left] * along[right];
        }
        if (args->dual)
            moments->model[k] = mx_column(total, k)[2];
        else
            moments->model[k] = mx_column(mx_member(args->model, item), left)[right];
    }
    if (args->doubts[item] != 0 || (args->failed && args->failed[item] != 0))
        moments->model[0] = NAN;
    args->doubts[item] = 0;
}

#endif
