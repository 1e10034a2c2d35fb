/* The element-wise step of a sandwich variance. */
#ifndef MX_KERNELS_SQUARE_SUMS_H
#define MX_KERNELS_SQUARE_SUMS_H

#include "kernels/matrix.h"

/* Row g of `to` is the square of the weighted sum of cluster g's rows of `from`. Without members,
 * `to` is just the square of each element, and may be `from`. Both are doubles, stored alike. */
typedef struct {
    mx_mat to, from;
    const double *weights;           /* one a row of `from` */
    const int32_t *members, *starts; /* as in core/clusters.h */
} mx_square_sums_args;

MX_SHARED void mx_square_sums_at(const mx_square_sums_args *args, int64_t row, int64_t col) {
    double sum = 0;
    if (args->members)
        for (int32_t k = args->starts[row]; k < args->starts[row + 1]; k++)
            sum += args->weights[args->members[k]] * mx_get(&args->from, args->members[k], col);
    else
        sum = mx_get(&args->from, row, col);
    mx_put(&args->to, row, col, sum * sum);
}

/* One item an element of `to`, in the order of storage. */
MX_SHARED void mx_square_sums_item(const mx_square_sums_args *args, int64_t item) {
    const mx_element at = mx_element_of(&args->to, item);
    mx_square_sums_at(args, at.row, at.col);
}

#endif
