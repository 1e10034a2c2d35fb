/* Making a piece of X from a copy of its source in a GPU's memory, as factor/tile.c does on the
 * host, and to the same bits. */
#ifndef MX_KERNELS_CENTRE_H
#define MX_KERNELS_CENTRE_H

#include "kernels/matrix.h"

/* to = (source - mean) * scale. Both matrices are samples by mediators, and stored alike. */
typedef struct {
    mx_mat to, source;
    const int64_t *rows, *cols; /* the source's, for each of `to`; NULL if they are the same */
    const double *mean, *scale; /* for each column of `to` */
    double gap;                 /* what NaN becomes */
} mx_centre_args;

/* One item an element of `to`, in the order of storage. */
MX_SHARED void mx_centre_item(const mx_centre_args *args, int64_t item) {
    const mx_element at = mx_element_of(&args->to, item);
    const int64_t sample = args->rows ? args->rows[at.row] : at.row;
    const int64_t mediator = args->cols ? args->cols[at.col] : at.col;
    const double raw = mx_get(&args->source, sample, mediator);
    const double value = (raw - args->mean[at.col]) * args->scale[at.col];
    mx_put(&args->to, at.row, at.col, isnan(value) ? args->gap : value);
}

#endif
