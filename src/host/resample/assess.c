#include "resample/assess.h"

#include "core/stream.h"
#include "core/tails.h"
#include "core/vector.h"

enum { EXPOSURE, OUTCOME, COMPOSITE, COLUMNS };

typedef struct {
    mx_mat values;     /* the basis, then the three columns adjusted for it */
    mx_ranked *ranked; /* the composite's order, if the outcome is binary */
    const double *outcome;
    double upper; /* the outcome's larger value */
    uint64_t key;
    mx_mat scratch; /* for each lane: counts, a weighted column, and a square of products */
    mx_mat drawn;   /* a row for each resample */
} sample;

bool mx_is_binary(const double *values, int64_t count) {
    double seen[2] = {NAN, NAN};
    for (int64_t i = 0; i < count; i++) {
        if (isnan(values[i]) || values[i] == seen[0] || values[i] == seen[1])
            continue;
        if (!isnan(seen[1]))
            return false;
        seen[!isnan(seen[0])] = values[i];
    }
    return !isnan(seen[1]);
}

/* The chance that a case outscores a control, with ties as halves. */
static double weighted_auc(const sample *data, const double *counts) {
    const int64_t n = data->values.rows;
    double wins = 0, cases = 0, controls = 0;
    for (int64_t first = 0, end = 0; data->ranked && first < n; first = end) {
        double tied[2] = {0, 0};
        for (; end < n && data->ranked[end].value == data->ranked[first].value; end++)
            tied[data->outcome[data->ranked[end].index] == data->upper] +=
                counts[data->ranked[end].index];
        wins += tied[1] * (controls + tied[0] / 2);
        controls += tied[0];
        cases += tied[1];
    }
    return cases * controls > 0 ? wins / (cases * controls) : NAN;
}

/* Eliminates the basis from the weighted products, passing over a level that was not drawn. */
static mx_paths weighted_paths(const sample *data, double *counts) {
    const int64_t n = data->values.rows, size = data->values.cols, k = size - COLUMNS;
    double *weighted = counts + n;
    const mx_mat products = mx_doubles(weighted + n, size, size);
    for (int64_t j = 0; j < size; j++) {
        for (int64_t i = 0; i < n; i++)
            weighted[i] = counts[i] * mx_column(data->values, j)[i];
        for (int64_t i = j; i < size; i++)
            mx_column(products, j)[i] = mx_dot(weighted, mx_column(data->values, i), n);
    }
    for (int64_t j = 0; j < k; j++) {
        const double *pivot = mx_column(products, j);
        for (int64_t later = j + 1; later < size && pivot[j] > 1e-10; later++)
            mx_axpy(-pivot[later] / pivot[j], pivot + later, mx_column(products, later) + later,
                    size - later);
    }
    const double *a = mx_column(products, k + EXPOSURE) + k,
                 *y = mx_column(products, k + OUTCOME) + k,
                 *m = mx_column(products, k + COMPOSITE) + k;
    const double total = a[OUTCOME] / a[EXPOSURE];
    const mx_totals totals = {a[EXPOSURE], y[OUTCOME] - total * a[OUTCOME], total};
    return mx_paths_of(totals,
                       (mx_products){a[COMPOSITE], y[COMPOSITE] - total * a[COMPOSITE],
                                     m[COMPOSITE] - a[COMPOSITE] * a[COMPOSITE] / a[EXPOSURE]},
                       1);
}

static maxie_status resample(const void *argument, int64_t draw, int lane) {
    const sample *data = argument;
    const int64_t n = data->values.rows;
    mx_stream stream = mx_stream_of(data->key, draw);
    double *counts = mx_column(data->scratch, lane);
    mx_fill(0, counts, n);
    for (int64_t i = 0; i < n; i++)
        counts[mx_below(&stream, n)]++;
    const mx_paths paths = weighted_paths(data, counts);
    const double found[MX_INTERVALS] = {
        paths.alpha, paths.beta, paths.indirect, paths.direct,
        paths.index, paths.r_ma, paths.r_my,     weighted_auc(data, counts)};
    for (int kind = 0; kind < MX_INTERVALS; kind++)
        mx_column(data->drawn, kind)[draw] = found[kind];
    return MAXIE_OK;
}

static void take_interval(double *drawn, int64_t count, double interval[2]) {
    int64_t defined = 0;
    for (int64_t i = 0; i < count; i++)
        if (isfinite(drawn[i]))
            drawn[defined++] = drawn[i];
    mx_sort(drawn, defined);
    interval[0] = mx_quantile(drawn, defined, 0.025);
    interval[1] = mx_quantile(drawn, defined, 0.975);
}

static double correlation_p(double r, int64_t df) {
    return exp(mx_log_t_two_sided(r * sqrt((double)df / fmax(1 - r * r, 0)), (double)df));
}

static void test_paths(const sample *data, mx_assessment *assessment) {
    const int64_t n = data->values.rows, k = data->values.cols - COLUMNS;
    const double *a = mx_column(data->values, k + EXPOSURE),
                 *y = mx_column(data->values, k + OUTCOME);
    const mx_totals totals = mx_totals_from(a, y, n);
    const mx_products products =
        mx_products_from(mx_column(data->values, k + COMPOSITE), a, y, n, totals);
    assessment->paths = mx_paths_of(totals, products, 1);
    assessment->p_alpha = correlation_p(assessment->paths.r_ma, n - k - 1);
    assessment->p_beta =
        correlation_p(products.my / sqrt(products.residual * totals.yy), n - k - 2);
    assessment->p = isnan(assessment->p_alpha + assessment->p_beta)
                        ? NAN
                        : fmax(assessment->p_alpha, assessment->p_beta);
}

static MX_STATUS prepare(mx_pool *pool, mx_mat basis, mx_mat columns, int lanes, sample *data) {
    const int64_t n = basis.rows, size = basis.cols + COLUMNS;
    MX_TRY(mx_host_matrix(pool, n, size, &data->values));
    MX_TRY(mx_host_matrix(pool, 2 * n + size * size, lanes, &data->scratch));
    MX_TRY(mx_host_matrix(pool, pool->context->settings.bootstrap, MX_INTERVALS, &data->drawn));
    memcpy(data->values.data, basis.data, (size_t)(n * basis.cols) * sizeof(double));
    for (int c = 0; c < COLUMNS; c++) {
        double *adjusted = mx_column(data->values, basis.cols + c);
        memcpy(adjusted, mx_column(columns, c), (size_t)n * sizeof(double));
        const double before = mx_dot(adjusted, adjusted, n);
        mx_residualise(basis, mx_doubles(adjusted, n, 1));
        if (mx_dot(adjusted, adjusted, n) < 1e-26 * before)
            mx_fill(0, adjusted, n);
    }
    if (!mx_is_binary(data->outcome, n))
        return MAXIE_OK;
    MX_TRY(MX_NEW(pool, data->ranked, n));
    for (int64_t i = 0; i < n; i++) {
        data->ranked[i] = (mx_ranked){mx_column(columns, COMPOSITE)[i], i};
        data->upper = fmax(data->upper, data->outcome[i]);
    }
    mx_sort_ranked(data->ranked, n);
    return MAXIE_OK;
}

maxie_status mx_assess(maxie_context *context, mx_mat basis, mx_mat columns,
                       mx_assessment *assessment) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    const int lanes = mx_lanes();
    sample data = {.outcome = mx_column(columns, OUTCOME),
                   .upper = -INFINITY,
                   .key = mx_derive_key((uint64_t)context->settings.seed, MX_KEY_BOOTSTRAP)};
    MX_CHECK(prepare(&scratch, basis, columns, lanes, &data));
    assessment->n = basis.rows;
    test_paths(&data, assessment);
    mx_fill(1, data.scratch.data, basis.rows);
    assessment->auc = weighted_auc(&data, data.scratch.data);
    MX_CHECK(mx_for_each(data.drawn.rows, lanes, resample, &data));
    for (int kind = 0; kind < MX_INTERVALS; kind++)
        take_interval(mx_column(data.drawn, kind), data.drawn.rows, assessment->intervals[kind]);
out:
    mx_pool_free(&scratch);
    return status;
}
