/* The operations in plain loops, with no BLAS. They serve --device reference for whatever goes
 * beyond the definition in reference/, and are the yardstick of the other back ends' conformance
 * tests. */
#include <stdlib.h>

#include "backend/backend.h"
#include "core/vector.h"

enum { MOST_CYCLES = 60 };

static double row_times_column(mx_mat a, int64_t row, mx_mat b, int64_t col, int64_t first,
                               int64_t end) {
    double sum = 0;
    for (int64_t k = first; k < end; k++)
        sum += mx_get(&a, row, k) * mx_get(&b, k, col);
    return sum;
}

static void accumulate(mx_mat c, int64_t row, int64_t col, double value, double beta) {
    mx_put(&c, row, col, beta == 0 ? value : value + beta * mx_get(&c, row, col));
}

static maxie_status gemm(void *state, double alpha, mx_mat a, mx_mat b, double beta, mx_mat c) {
    (void)state;
    for (int64_t j = 0; j < c.cols; j++)
        for (int64_t i = 0; i < c.rows; i++)
            accumulate(c, i, j, alpha * row_times_column(a, i, b, j, 0, a.cols), beta);
    return MAXIE_OK;
}

static maxie_status syrk(void *state, mx_mat a, double beta, mx_mat c) {
    (void)state;
    for (int64_t j = 0; j < c.cols; j++)
        for (int64_t i = j; i < c.rows; i++)
            accumulate(c, i, j, row_times_column(a, i, mx_t(a), j, 0, a.cols), beta);
    return MAXIE_OK;
}

static maxie_status trsm(void *state, mx_mat l, mx_mat b) {
    (void)state;
    for (int64_t j = 0; j < b.cols; j++)
        for (int64_t step = 0; step < b.rows; step++) {
            const int64_t i = l.transposed ? b.rows - 1 - step : step;
            const double known = l.transposed ? row_times_column(l, i, b, j, i + 1, l.cols)
                                              : row_times_column(l, i, b, j, 0, i);
            mx_put(&b, i, j, (mx_get(&b, i, j) - known) / mx_get(&l, i, i));
        }
    return MAXIE_OK;
}

static maxie_status potrf(void *state, mx_mat a, bool *positive) {
    (void)state;
    *positive = true;
    for (int64_t j = 0; j < a.rows && *positive; j++) {
        const double pivot = mx_get(&a, j, j) - row_times_column(a, j, mx_t(a), j, 0, j);
        *positive = pivot > 0;
        for (int64_t i = j; i < a.rows && *positive; i++)
            mx_put(&a, i, j,
                   (mx_get(&a, i, j) - row_times_column(a, i, mx_t(a), j, 0, j)) / sqrt(pivot));
    }
    return MAXIE_OK;
}

static void rotate_columns(mx_mat a, int64_t p, int64_t q, double c, double s) {
    for (int64_t i = 0; i < a.rows; i++) {
        const double x = mx_get(&a, i, p), y = mx_get(&a, i, q);
        mx_put(&a, i, p, c * x - s * y);
        mx_put(&a, i, q, s * x + c * y);
    }
}

/* One cycle of Jacobi's method; returns whether it changed anything. */
static bool cycle(mx_mat a, mx_mat vectors, double negligible) {
    bool rotated = false;
    for (int64_t p = 0; p < a.rows; p++)
        for (int64_t q = p + 1; q < a.rows; q++) {
            if (fabs(mx_get(&a, q, p)) <= negligible)
                continue;
            const double theta = (mx_get(&a, q, q) - mx_get(&a, p, p)) / (2 * mx_get(&a, q, p));
            const double t = copysign(1, theta) / (fabs(theta) + hypot(theta, 1)),
                         c = 1 / hypot(t, 1);
            rotate_columns(a, p, q, c, t * c);
            rotate_columns(mx_t(a), p, q, c, t * c);
            mx_put(&a, p, q, 0);
            mx_put(&a, q, p, 0);
            rotate_columns(vectors, p, q, c, t * c);
            rotated = true;
        }
    return rotated;
}

static maxie_status eigen(void *state, mx_mat a, double *values) {
    (void)state;
    const int64_t n = a.rows;
    const mx_mat vectors = mx_doubles(calloc((size_t)(n * n), sizeof(double)), n, n);
    mx_ranked *order = malloc((size_t)n * sizeof *order);
    maxie_status status = MAXIE_ERROR_MEMORY;
    if (!vectors.data || !order)
        goto out;
    double largest = 0;
    for (int64_t j = 0; j < n; j++) {
        largest = fmax(largest, fabs(mx_get(&a, j, j)));
        mx_put(&vectors, j, j, 1);
        for (int64_t i = 0; i < j; i++)
            mx_put(&a, i, j, mx_get(&a, j, i));
    }
    int cycles = 0;
    while (cycles < MOST_CYCLES && cycle(a, vectors, 1e-18 * largest))
        cycles++;
    for (int64_t j = 0; j < n; j++)
        order[j] = (mx_ranked){mx_get(&a, j, j), j};
    mx_sort_ranked(order, n);
    for (int64_t j = 0; j < n; j++) {
        values[j] = order[j].value;
        memcpy(mx_column(a, j), mx_column(vectors, order[j].index), (size_t)n * sizeof(double));
    }
    status = cycles < MOST_CYCLES ? MAXIE_OK : MAXIE_ERROR_DEGENERATE;
out:
    free(vectors.data);
    free(order);
    return status;
}

#define RUN_ITEMS(constant, type, function)            \
    case constant:                                     \
        for (int64_t item = first; item < end; item++) \
            function(arguments, item);                 \
        break;

#define RUN_BLOCKS(constant, type, function)                                   \
    case constant:                                                             \
        for (mx_worker me = {first, 0, 0}; me.item < end; me.item++)           \
            for (more = true, me.phase = 0; more; me.phase++)                  \
                for (me.thread = 0; me.thread < MX_BLOCK_THREADS; me.thread++) \
                    more = function(arguments, me, &shared);                   \
        break;

void mx_run_items(mx_kernel kernel, const void *arguments, int64_t first, int64_t end) {
    mx_commons shared;
    bool more = true;
    switch (kernel) {
        MX_KERNELS(RUN_ITEMS)
        MX_HOST_KERNELS(RUN_ITEMS)
        MX_BLOCK_KERNELS(RUN_BLOCKS)
    }
}

static maxie_status run(void *state, mx_kernel kernel, const void *arguments, int64_t items) {
    (void)state;
    mx_run_items(kernel, arguments, 0, items);
    return MAXIE_OK;
}

const mx_operations mx_plain_operations = {.name = "reference",
                                           .gemm = gemm,
                                           .syrk = syrk,
                                           .trsm = trsm,
                                           .potrf = potrf,
                                           .eigen = eigen,
                                           .run = run};
