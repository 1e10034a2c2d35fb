#include "core/vector.h"

#include <stdlib.h>

/* Four stretches are summed side by side, since one sum would wait on its own last step. */
MX_VECTORISED double mx_dot(const double *x, const double *y, int64_t count) {
    const int64_t part = count < 128 ? 0 : count / 32 * 8;
    double first = 0, second = 0, third = 0, fourth = 0;
    if (part > 0) {
#pragma omp simd reduction(+ : first, second, third, fourth)
        for (int64_t i = 0; i < part; i++) {
            first += x[i] * y[i];
            second += x[part + i] * y[part + i];
            third += x[2 * part + i] * y[2 * part + i];
            fourth += x[3 * part + i] * y[3 * part + i];
        }
    }
    double sum = (first + second) + (third + fourth);
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 4 * part; i < count; i++)
        sum += x[i] * y[i];
    return sum;
}

MX_VECTORISED double mx_dot_apart(const double *x, const double *u, double a, const double *y,
                                  const double *v, double b, int64_t count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < count; i++)
        sum += (x[i] - a * u[i]) * (y[i] - b * v[i]);
    return sum;
}

MX_VECTORISED double mx_sum(const double *x, int64_t count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < count; i++)
        sum += x[i];
    return sum;
}

MX_VECTORISED void mx_axpy(double factor, const double *x, double *y, int64_t count) {
#pragma omp simd
    for (int64_t i = 0; i < count; i++)
        y[i] += factor * x[i];
}

MX_VECTORISED void mx_scale(double factor, double *x, int64_t count) {
    for (int64_t i = 0; i < count; i++)
        x[i] *= factor;
}

MX_VECTORISED void mx_square_each(const double *from, double *to, int64_t count) {
#pragma omp simd
    for (int64_t i = 0; i < count; i++)
        to[i] = from[i] * from[i];
}

void mx_fill(double value, double *x, int64_t count) {
    for (int64_t i = 0; i < count; i++)
        x[i] = value;
}

static int by_value(const void *left, const void *right) {
    const double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

void mx_sort(double *x, int64_t count) {
    qsort(x, (size_t)count, sizeof *x, by_value);
}

double mx_quantile(const double *sorted, int64_t count, double probability) {
    if (count == 0)
        return NAN;
    const double position = probability * (double)(count - 1);
    const int64_t below = (int64_t)position, above = mx_min(below + 1, count - 1);
    return sorted[below] + (position - (double)below) * (sorted[above] - sorted[below]);
}

static int by_value_then_index(const void *left, const void *right) {
    const mx_ranked *a = left, *b = right;
    const int order = by_value(&a->value, &b->value);
    return order ? order : (a->index > b->index) - (a->index < b->index);
}

void mx_sort_ranked(mx_ranked *items, int64_t count) {
    qsort(items, (size_t)count, sizeof *items, by_value_then_index);
}
