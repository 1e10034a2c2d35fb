#include "resample/assess.h"

#include "core/machine.h"
#include "core/stream.h"
#include "core/tails.h"
#include "core/vector.h"
#include "omnibus/robust_score.h"
#include "regression/concordance.h"

enum { EXPOSURE, OUTCOME, COMPOSITE, COLUMNS };
enum { ROUND_FLOPS = 400000000, LEAST_COST = 50, REFIT_COST = 8 };

typedef struct {
    const mx_space *space;
    mx_mat values;        /* the three columns' residuals in it */
    mx_response response; /* no samples, unless the outcome has two values, or times */
    mx_score_ranks ranks; /* the composite's, in that case */
    mx_refit refit;       /* its model is NULL if that is linear */
    uint64_t key;
    int64_t first;  /* the resample that this round starts at */
    mx_mat scratch; /* for each lane: counts, and then room to work in */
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

int64_t mx_smaller_class(const double *values, int64_t count) {
    int64_t like_first = 0;
    if (!mx_is_binary(values, count))
        return 0;
    for (int64_t i = 0; i < count; i++)
        like_first += values[i] == values[0];
    return mx_min(like_first, count - like_first);
}

static double concordance_of(const sample *data, double *counts) {
    if (data->response.n == 0)
        return NAN;
    return mx_concordance(&data->response, &data->ranks, counts, counts + data->response.n);
}

static mx_paths weighted_paths(const sample *data, double *counts) {
    double products[COLUMNS][COLUMNS];
    mx_space_products(data->space, counts, data->values, counts + data->values.rows,
                      mx_doubles(products[0], COLUMNS, COLUMNS));
    const double *a = products[EXPOSURE], *y = products[OUTCOME], *m = products[COMPOSITE];
    const double total = a[OUTCOME] / a[EXPOSURE];
    const mx_totals totals = {a[EXPOSURE], y[OUTCOME] - total * a[OUTCOME], total};
    return mx_paths_of(totals,
                       (mx_products){a[COMPOSITE], y[COMPOSITE] - total * a[COMPOSITE],
                                     m[COMPOSITE] - a[COMPOSITE] * a[COMPOSITE] / a[EXPOSURE]},
                       1);
}

static maxie_status resample(const void *argument, int64_t item, int lane) {
    const sample *data = argument;
    const int64_t n = data->values.rows, draw = data->first + item;
    mx_stream stream = mx_stream_of(data->key, draw);
    double *counts = mx_column(data->scratch, lane);
    double *of_unit = counts + n; /* free until the counts are used */
    const int64_t units = mx_space_units(data->space);
    mx_fill(0, of_unit, units);
    for (int64_t unit = 0; unit < units; unit++)
        of_unit[mx_below(&stream, units)]++;
    for (int64_t i = 0; i < n; i++)
        counts[i] = of_unit[mx_unit_of(&data->space->clusters, i)];
    mx_paths paths = weighted_paths(data, counts);
    mx_refitted refitted = {.natural = MX_NO_NATURAL_EFFECTS};
    if (data->refit.model)
        MX_TRY(mx_refit_paths(&data->refit, lane, counts, &paths, &refitted));
    const double found[MX_INTERVALS] = {paths.alpha,
                                        paths.beta,
                                        paths.indirect,
                                        paths.direct,
                                        paths.total,
                                        paths.proportion,
                                        paths.index,
                                        paths.r_ma,
                                        paths.r_my,
                                        concordance_of(data, counts),
                                        refitted.natural.indirect,
                                        refitted.natural.direct,
                                        refitted.natural.total};
    for (int kind = 0; kind < MX_INTERVALS; kind++)
        mx_column(data->drawn, kind)[draw] = found[kind];
    return MAXIE_OK;
}

/* In rounds of about a tenth of a second, between which the caller can cancel. */
static MX_STATUS resample_all(maxie_context *context, int lanes, sample *data) {
    const int64_t total = data->drawn.rows, terms = data->refit.model
                                                        ? data->space->basis.cols
                                                        : mx_space_term_count(data->space);
    const int64_t size = terms + COLUMNS;
    const int64_t flops = (data->values.rows + LEAST_COST) * (size * size + LEAST_COST);
    const int64_t round =
        lanes * mx_max(ROUND_FLOPS / flops / (data->refit.model ? REFIT_COST : 1), 1);
    for (data->first = 0; data->first < total; data->first += round) {
        const int64_t count = mx_min(round, total - data->first);
        MX_TRY(mx_for_each(count, lanes, resample, data));
        MX_TRY(mx_progress(context, "bootstrapping", data->first + count, total));
    }
    return MAXIE_OK;
}

/* Returns how many of the resamples were undefined, and so left out. */
static int64_t take_interval(double *drawn, int64_t count, double interval[2]) {
    int64_t defined = 0;
    for (int64_t i = 0; i < count; i++)
        if (isfinite(drawn[i]))
            drawn[defined++] = drawn[i];
    mx_sort(drawn, defined);
    interval[0] = mx_quantile(drawn, defined, 0.025);
    interval[1] = mx_quantile(drawn, defined, 0.975);
    return count - defined;
}

static double correlation_log_p(double r, int64_t df) {
    return mx_log_t_two_sided(r * sqrt((double)df / fmax(1 - r * r, 0)), (double)df);
}

/* Cinelli and Hazlett's (2020) robustness value, from beta's partial correlation r: their f is
 * |t| / sqrt(df), and (sqrt(f^4 + 4 f^2) - f^2) / 2 is rearranged so as not to cancel. */
static double robustness_value(double r) {
    const double f_squared = r * r / fmax(1 - r * r, 0);
    return 2 / (1 + sqrt(1 + 4 / f_squared));
}

static void test_with_clusters(const sample *data, mx_assessment *assessment) {
    const int64_t n = data->values.rows, left = data->space->m;
    const double *a = mx_column(data->values, EXPOSURE),
                 *outcome = mx_column(data->values, OUTCOME);
    const double *composite = mx_column(data->values, COMPOSITE);
    const mx_score_law of_alpha = mx_score_law_of(&data->space->clusters, n, left, 1);
    const mx_score_law of_beta = mx_score_law_of(&data->space->clusters, n, left - 1, 1);
    double *m = data->scratch.data, *y = m + n; /* the residuals on the exposure */
    for (int64_t i = 0; i < n; i++) {
        m[i] = composite[i] - assessment->paths.alpha * a[i];
        y[i] = outcome[i] - assessment->paths.total * a[i];
    }
    assessment->log_p_alpha = mx_score_log_p(&of_alpha, composite, a);
    assessment->log_p_beta = mx_score_log_p(&of_beta, m, y);
}

static void test_paths(const sample *data, mx_assessment *assessment) {
    const int64_t n = data->values.rows, left = data->space->m;
    const double *a = mx_column(data->values, EXPOSURE), *y = mx_column(data->values, OUTCOME);
    const mx_totals totals = mx_totals_from(a, y, n);
    const mx_products products =
        mx_products_from(mx_column(data->values, COMPOSITE), a, y, n, totals);
    assessment->paths = mx_paths_of(totals, products, 1);
    assessment->log_p_alpha = correlation_log_p(assessment->paths.r_ma, left - 1);
    const double partial = products.my / sqrt(products.residual * totals.yy);
    assessment->log_p_beta = correlation_log_p(partial, left - 2);
    assessment->robustness = robustness_value(partial);

    if (data->space->clusters.count > 0 && !isnan(assessment->log_p_alpha + assessment->log_p_beta))
        test_with_clusters(data, assessment);
}

static MX_STATUS refit_whole_sample(const sample *data, mx_assessment *assessment) {
    mx_refitted found;
    MX_TRY(mx_refit_paths(&data->refit, 0, NULL, &assessment->paths, &found));
    assessment->events = (int64_t)mx_sum(data->response.status, data->response.n);
    assessment->natural = found.natural;
    assessment->convergence = found.convergence;
    assessment->robustness = NAN;
    if (data->space->clusters.count == 0 || isnan(found.z))
        assessment->log_p_beta = mx_log_normal_two_sided(found.z);
    return MAXIE_OK;
}

static MX_STATUS adjust_columns(mx_pool *pool, const mx_space *space, mx_mat columns,
                                mx_mat *values) {
    const int64_t n = space->n;
    MX_TRY(mx_host_matrix(pool, n, COLUMNS, values));
    for (int c = 0; c < COLUMNS; c++) {
        double *adjusted = mx_column(*values, c);
        memcpy(adjusted, mx_column(columns, c), (size_t)n * sizeof(double));
        const double before = sqrt(mx_dot(adjusted, adjusted, n));
        if (mx_space_decompose(space, adjusted, NULL) < 1e-13 * before)
            mx_fill(0, adjusted, n);
    }
    return MAXIE_OK;
}

/* The larger of a linear outcome's two values is the case. */
static MX_STATUS find_cases(mx_pool *pool, const double *outcome, int64_t n,
                            mx_response *response) {
    double upper = -INFINITY, *status = NULL;
    if (!mx_is_binary(outcome, n))
        return MAXIE_OK;
    MX_TRY(MX_NEW(pool, status, n));
    for (int64_t i = 0; i < n; i++)
        upper = fmax(upper, outcome[i]);
    for (int64_t i = 0; i < n; i++)
        status[i] = outcome[i] == upper;
    *response = (mx_response){.n = n, .status = status};
    return MAXIE_OK;
}

static MX_STATUS prepare(mx_pool *pool, mx_mat columns, int lanes, sample *data) {
    const mx_space *space = data->space;
    const int64_t n = space->n;
    MX_TRY(
        mx_host_matrix(pool, 2 * n + mx_products_scratch(space, COLUMNS), lanes, &data->scratch));
    MX_TRY(adjust_columns(pool, space, columns, &data->values));
    if (data->refit.model) {
        const double *const adjusted[] = {mx_column(data->values, EXPOSURE),
                                          mx_column(data->values, COMPOSITE)};
        data->response = *data->refit.model->response;
        MX_TRY(mx_refit_make(pool, space->basis, adjusted, lanes, &data->refit));
    } else {
        MX_TRY(find_cases(pool, mx_column(columns, OUTCOME), n, &data->response));
    }
    return mx_rank_scores(pool, mx_column(columns, COMPOSITE), data->response.n, &data->ranks);
}

static MX_STATUS estimate(const sample *data, mx_assessment *assessment) {
    *assessment = (mx_assessment){.n = data->values.rows,
                                  .clusters = data->space->clusters.count,
                                  .natural = MX_NO_NATURAL_EFFECTS,
                                  .log_p = NAN};
    test_paths(data, assessment);
    if (data->refit.model)
        MX_TRY(refit_whole_sample(data, assessment));
    if (!isnan(assessment->log_p_alpha + assessment->log_p_beta))
        assessment->log_p = fmax(assessment->log_p_alpha, assessment->log_p_beta);
    mx_fill(1, data->scratch.data, assessment->n);
    assessment->concordance = concordance_of(data, data->scratch.data);
    return MAXIE_OK;
}

static bool has_too_few_cases(const mx_response *response) {
    const double cases = mx_sum(response->status, response->n);
    const double fewest = response->time ? cases : fmin(cases, (double)response->n - cases);
    return fewest < MX_LEAST_CLASS_FOR_AUC;
}

static void take_intervals(const sample *data, mx_assessment *assessment) {
    for (int kind = 0; kind < MX_INTERVALS; kind++) {
        const int64_t undefined = take_interval(mx_column(data->drawn, kind), data->drawn.rows,
                                                assessment->intervals[kind]);
        if (kind == MX_CI_INDIRECT)
            assessment->failed = undefined;
    }
    if (has_too_few_cases(&data->response))
        mx_fill(NAN, assessment->intervals[MX_CI_CONCORDANCE], 2);
}

maxie_status mx_assess(maxie_context *context, const mx_space *space, mx_mat columns,
                       const mx_event_model *model, mx_bootstrap bootstrap,
                       mx_assessment *assessment) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    const int lanes = bootstrap.count > 0 ? mx_lanes() : 1;
    sample data = {.space = space,
                   .refit = {.model = model, .exposure = mx_column(columns, EXPOSURE)},
                   .key = mx_derive_key(bootstrap.seed, MX_KEY_BOOTSTRAP)};
    MX_CHECK(prepare(&scratch, columns, lanes, &data));
    MX_CHECK(estimate(&data, assessment));
    if (model && isnan(assessment->paths.beta))
        bootstrap.count = 0; /* an estimate that does not exist has no interval */
    if (bootstrap.count > 0)
        MX_CHECK(mx_memory_require(context, 8.0 * MX_INTERVALS * (double)bootstrap.count,
                                   "--bootstrap"));
    MX_CHECK(mx_host_matrix(&scratch, bootstrap.count, MX_INTERVALS, &data.drawn));
    MX_CHECK(resample_all(context, lanes, &data));
    take_intervals(&data, assessment);
out:
    mx_pool_free(&scratch);
    return status;
}
