/* The element-wise step that copies, converts, transposes, scales, adds and clears. */
#ifndef MX_KERNELS_COMBINE_H
#define MX_KERNELS_COMBINE_H

#include "kernels/matrix.h"

/* to = alpha * from * diag(scale) + beta * to. A zero alpha or beta leaves its matrix unread. */
typedef struct {
    mx_mat to, from;
    const double *scale; /* one a column, or NULL */
    double alpha, beta;
} mx_combine_args;

MX_SHARED void mx_combine_at(const mx_combine_args *args, int64_t row, int64_t col) {
    double value = args->alpha == 0 ? 0 : args->alpha * mx_get(&args->from, row, col);
    if (args->scale)
        value *= args->scale[col];
    if (args->beta != 0)
        value += args->beta * mx_get(&args->to, row, col);
    mx_put(&args->to, row, col, value);
}

/* One item an element. */
MX_SHARED void mx_combine_item(const mx_combine_args *args, int64_t item) {
    mx_combine_at(args, item % args->to.rows, item / args->to.rows);
}

#endif
