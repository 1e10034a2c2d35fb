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

/* One item an element. A transposition goes by strips of a few columns, so that neighbouring
 * threads read short runs as well as write them. */
MX_SHARED void mx_combine_item(const mx_combine_args *args, int64_t item) {
    const int64_t rows = args->to.rows, strip = 4;
    if (args->from.transposed == args->to.transposed) {
        mx_combine_at(args, item % rows, item / rows);
        return;
    }
    const int64_t first = item / (strip * rows) * strip, within = item - first * rows;
    const int64_t width = args->to.cols - first < strip ? args->to.cols - first : strip;
    mx_combine_at(args, within / width, first + within % width);
}

#endif
