#include "space/variance.h"

#include "core/vector.h"

/* The sum of x y over one cluster; a NULL y stands for ones. */
static inline double cluster_sum(const mx_clusters *clusters, int64_t cluster, const double *x,
                                 const double *y) {
    double sum = 0;
    for (int32_t k = clusters->starts[cluster]; k < clusters->starts[cluster + 1]; k++) {
        const int32_t i = clusters->members[k];
        sum += y ? x[i] * y[i] : x[i];
    }
    return sum;
}

double mx_space_covariance(const mx_space *space, const double *first, const double *second) {
    const mx_clusters *clusters = &space->clusters;
    double total = 0;
    if (clusters->count == 0)
        return mx_dot(first, second, space->n);
    for (int64_t g = 0; g < clusters->count; g++)
        total += cluster_sum(clusters, g, first, NULL) * cluster_sum(clusters, g, second, NULL);
    return total;
}

MX_VECTORISED static double squared_products(const double *x, const double *y, int64_t n) {
    double total = 0;
#pragma omp simd reduction(+ : total)
    for (int64_t i = 0; i < n; i++)
        total += (x[i] * y[i]) * (x[i] * y[i]);
    return total;
}

double mx_sandwich(const mx_clusters *clusters, const double *x, const double *y, int64_t n) {
    double total = 0;
    if (clusters->count == 0)
        return y ? squared_products(x, y, n) : mx_dot(x, x, n);
    for (int64_t g = 0; g < clusters->count; g++) {
        const double sum = cluster_sum(clusters, g, x, y);
        total += sum * sum;
    }
    return total;
}

double mx_small_sample_factor(const mx_space *space, mx_small_sample_rule rule, int64_t fitted) {
    const int64_t units = mx_space_units(space);
    if (rule == MX_BY_UNITS)
        return (double)units / (double)(units - fitted);
    return (double)mx_space_counted(space) / (double)(space->m - fitted);
}
