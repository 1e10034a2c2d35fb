/* Plain vectors of doubles on the host. */
#ifndef MX_CORE_VECTOR_H
#define MX_CORE_VECTOR_H

#include "core/base.h"

double mx_dot(const double *x, const double *y, int64_t count);

/* (x - a u)'(y - b v), with the differences taken first, since they may be small. */
double mx_dot_apart(const double *x, const double *u, double a, const double *y, const double *v,
                    double b, int64_t count);

double mx_sum(const double *x, int64_t count);
void mx_axpy(double factor, const double *x, double *y, int64_t count); /* y += factor x */
void mx_scale(double factor, double *x, int64_t count);
void mx_square_each(const double *from, double *to, int64_t count);
void mx_fill(double value, double *x, int64_t count);

/* Ascending. */
void mx_sort(double *x, int64_t count);

/* R's default quantile of sorted values; NaN if there are none. */
double mx_quantile(const double *sorted, int64_t count, double probability);

/* Sorts values while remembering where each came from; ties keep their order. */
typedef struct {
    double value;
    int64_t index;
} mx_ranked;
void mx_sort_ranked(mx_ranked *items, int64_t count);

#endif
