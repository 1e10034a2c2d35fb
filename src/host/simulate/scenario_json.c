#include "simulate/scenario_json.h"

#include "core/tails.h"
#include "core/vector.h"

enum { BUCKETS = 4096 };

const double mx_quantile_levels[MX_QUANTILES] = {
    0.005, 0.01, 0.025, 0.05, 0.1,  0.15, 0.2,  0.25, 0.3,  0.35,  0.4,  0.45, 0.5,
    0.55,  0.6,  0.65,  0.7,  0.75, 0.8,  0.85, 0.9,  0.95, 0.975, 0.99, 0.995};

/* Increasing in t, and finest about the mean. */
static int64_t bucket_of(double t, double mean, double sd) {
    const double place = (t - mean) * (BUCKETS / 8.0 / sd) + BUCKETS / 2.0;
    if (place >= BUCKETS)
        return BUCKETS - 1;
    return place > 0 ? (int64_t)place : 0;
}

/* Exact quantiles without a full sort, which would cost as much as the exact engine's replicates:
 * deal the values into buckets, and sort only the buckets that hold a quantile. */
static MX_STATUS find_quantiles(mx_pool *pool, const double *values, int64_t total, double mean,
                                double sd, double quantiles[MX_QUANTILES]) {
    int64_t *ends = NULL;
    double *dealt = NULL;
    MX_TRY(MX_NEW(pool, ends, BUCKETS + 1));
    MX_TRY(MX_NEW(pool, dealt, total));
    for (int64_t r = 0; r < total; r++)
        if (isfinite(values[r]))
            ends[bucket_of(values[r], mean, sd) + 1]++;
    for (int64_t b = 1; b <= BUCKETS; b++)
        ends[b] += ends[b - 1];
    const int64_t count = ends[BUCKETS];
    for (int64_t r = 0; r < total; r++)
        if (isfinite(values[r]))
            dealt[ends[bucket_of(values[r], mean, sd)]++] = values[r];
    for (int64_t b = 0, start = 0; b < BUCKETS; start = ends[b++])
        for (int q = 0; q < MX_QUANTILES && ends[b] > start; q++) {
            const int64_t below = (int64_t)(mx_quantile_levels[q] * (double)(count - 1));
            if (below + 1 >= start && below < ends[b])
                mx_sort(dealt + start, ends[b] - start);
        }
    for (int q = 0; q < MX_QUANTILES; q++)
        quantiles[q] = mx_quantile(dealt, count, mx_quantile_levels[q]);
    return MAXIE_OK;
}

static double mean_of(mx_running running) {
    return running.sum / running.count;
}

static double sd_of(mx_running running) {
    if (running.count <= 1)
        return NAN;
    return sqrt(fmax(running.squares - running.sum * mean_of(running), 0) / (running.count - 1));
}

void mx_add_rate(mx_json rates, mx_json intervals, const char *key, double rejected,
                 double trials) {
    double interval[2];
    mx_json_real(rates, key, rejected / trials);
    if (isnan(rejected)) {
        mx_json_text(intervals, key, NULL);
        return;
    }
    mx_wilson(rejected, trials, interval);
    mx_json_reals(intervals, key, interval, 2);
}

static void add_rates(mx_json root, const mx_run_plan *run, const mx_tally *tally) {
    const mx_json rates = mx_json_object(root, "reject");
    const mx_json intervals = mx_json_object(root, "reject_ci");
    const double permuted = mx_permutes(run) ? tally->rejected[MX_BY_PERMUTATION] : NAN;
    const double trials = (double)run->request->replicates - tally->failed;
    for (int t = 0; t < mx_test_count; t++)
        mx_add_rate(rates, intervals, mx_tests[t]->name,
                    run->tests.has[t] ? tally->rejected[t] : NAN, trials);
    mx_add_rate(rates, intervals, "permutation", permuted, trials);
}

/* The other tests are judged by critical values, and have no p-value worked out. */
static void add_evidence(mx_json root, const mx_run_plan *run, const mx_tally *tally) {
    if (!mx_tests_need_rows(run->tests))
        return;
    const mx_json means = mx_json_object(root, "mean_neg_log10_p");
    for (int t = 0; t < mx_test_count; t++)
        if (run->tests.has[t] && mx_tests[t]->from_rows)
            mx_json_real(means, mx_tests[t]->name, -mean_of(tally->log_p[t]) / M_LN10);
}

static double null_quantile(double level, double df) {
    if (level == 0.5)
        return 0;
    return copysign(mx_t_critical(2 * fmin(level, 1 - level), df), level - 0.5);
}

static void add_methods(mx_json into, const mx_run_plan *run, const mx_tally *tally,
                        double (*statistic)(mx_running)) {
    static const char *const keys[MX_EFFECTS] = {"indirect", "index", "lead_indirect",
                                                 "lead_index"};
    for (int m = 0; m < run->method_count; m++) {
        const mx_json entry = mx_json_object(into, run->methods[m]->name);
        for (int kind = 0; kind < MX_EFFECTS; kind++)
            mx_json_real(entry, keys[kind], statistic(tally->effects[m][kind]));
        mx_json_real(entry, "t", statistic(tally->t));
    }
}

static void add_linear(mx_json root, const mx_run_plan *run, const mx_tally *tally,
                       const double quantiles[MX_QUANTILES]) {
    double reference[MX_QUANTILES];
    for (int q = 0; q < MX_QUANTILES; q++)
        reference[q] = null_quantile(mx_quantile_levels[q], run->shape.df);
    mx_json_text(root, "lead", mx_composite_key(run->lead));
    add_methods(mx_json_object(root, "mean"), run, tally, mean_of);
    add_methods(mx_json_object(root, "sd"), run, tally, sd_of);
    const mx_json t = mx_json_object(root, "t");
    mx_json_whole(t, "df", (int64_t)run->shape.df);
    mx_json_real(t, "mean", mean_of(tally->t));
    mx_json_real(t, "sd", sd_of(tally->t));
    mx_json_reals(t, "quantiles", quantiles, MX_QUANTILES);
    mx_json_reals(t, "null_quantiles", reference, MX_QUANTILES);
}

/* T and the in-sample effects belong to a linear outcome. */
static void add_events(mx_json root, const mx_run_plan *run, const mx_tally *tally) {
    static const char *const absent[] = {"lead", "mean", "sd", "t"};
    const mx_json events = mx_json_object(root, "events");
    mx_json_real(events, "mean", mean_of(tally->events));
    mx_json_real(events, "share", mean_of(tally->events) / (double)run->scenario->n);
    for (int64_t k = 0; k < MX_COUNT(absent); k++)
        mx_json_text(root, absent[k], NULL);
}

maxie_status mx_scenario_json(mx_pool *pool, const mx_run_plan *run, const mx_tally *tally,
                              const double *all_t, json_t **scenario) {
    double quantiles[MX_QUANTILES] = {0};
    bool failed = false;
    if (!run->scenario->events)
        MX_TRY(find_quantiles(run->pool, all_t, run->request->replicates, mean_of(tally->t),
                              sd_of(tally->t), quantiles));
    const mx_json root = mx_json_start(&failed);
    mx_describe_scenario(root, run->scenario);
    mx_json_text(root, "regime", run->shape.dual ? "dual" : "primal");
    mx_json_text(root, "engine", run->engine);
    mx_json_text(root, "backend", run->device.ops->name);
    mx_json_whole(root, "replicates", run->request->replicates);
    mx_json_whole(root, "failed", (int64_t)tally->failed);
    add_rates(root, run, tally);
    add_evidence(root, run, tally);
    if (run->scenario->events)
        add_events(root, run, tally);
    else
        add_linear(root, run, tally, quantiles);
    return mx_json_finish(root, pool, scenario);
}
