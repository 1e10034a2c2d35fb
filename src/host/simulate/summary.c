#include "simulate/summary.h"

#include "core/tails.h"
#include "core/vector.h"

enum { BUCKETS = 4096 };

const double mx_quantile_levels[MX_QUANTILES] = {
    0.005, 0.01, 0.025, 0.05, 0.1,  0.15, 0.2,  0.25, 0.3,  0.35,  0.4,  0.45, 0.5,
    0.55,  0.6,  0.65,  0.7,  0.75, 0.8,  0.85, 0.9,  0.95, 0.975, 0.99, 0.995};

/* Increasing in t, and finest about the mean. */
static int64_t bucket_of(double t, double mean, double sd) {
    const double place = (t - mean) * (BUCKETS / 8.0 / sd) + BUCKETS / 2.0;
    return place >= BUCKETS ? BUCKETS - 1 : place > 0 ? (int64_t)place : 0;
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
    return running.count > 1 ? sqrt(fmax(running.squares - running.sum * mean_of(running), 0) /
                                    (running.count - 1))
                             : NAN;
}

void mx_add_rate(mx_json rates, mx_json intervals, const mx_run_plan *run,
                 const mx_summary *summary, int test) {
    static const char *const keys[MX_TESTS] = {"cosine", "iut", "permutation"};
    const bool ran[MX_TESTS] = {run->df >= 1, mx_has_iut(run->shape),
                                run->df >= 1 && run->permutations > 0};
    const double trials = (double)run->replicates - summary->failed;
    double interval[2];
    mx_wilson(summary->rejected[test], trials, interval);
    mx_json_real(rates, keys[test], ran[test] ? summary->rejected[test] / trials : NAN);
    if (ran[test])
        mx_json_reals(intervals, keys[test], interval, 2);
    else
        mx_json_text(intervals, keys[test], NULL);
}

static void add_methods(mx_json into, const mx_run_plan *run, const mx_summary *summary,
                        double (*statistic)(mx_running)) {
    for (int method = 0; method < MX_SIMULATED_METHODS; method++) {
        if (!run->methods[method])
            continue;
        const mx_json entry = mx_json_object(into, mx_choice_name("method", method).text);
        mx_json_real(entry, "indirect", statistic(summary->effect[method][0]));
        mx_json_real(entry, "index", statistic(summary->effect[method][1]));
        mx_json_real(entry, "t", statistic(summary->t));
    }
}

maxie_status mx_cell_json(mx_pool *pool, const mx_run_plan *run, const mx_summary *summary,
                          const double *all_t, json_t **cell) {
    double quantiles[MX_QUANTILES], reference[MX_QUANTILES];
    bool failed = false;
    MX_TRY(find_quantiles(run->pool, all_t, run->replicates, mean_of(summary->t), sd_of(summary->t),
                          quantiles));
    for (int q = 0; q < MX_QUANTILES; q++) {
        const double level = mx_quantile_levels[q];
        reference[q] = level == 0.5 ? 0
                                    : copysign(mx_t_critical(2 * fmin(level, 1 - level), run->df),
                                               level - 0.5);
    }
    const mx_json root = mx_json_start(&failed);
    mx_describe_cell(root, run->cell);
    mx_json_text(root, "regime", run->shape.dual ? "dual" : "primal");
    mx_json_text(root, "engine", run->engine);
    mx_json_text(root, "backend", run->backend);
    mx_json_whole(root, "replicates", run->replicates);
    mx_json_whole(root, "failed", (int64_t)summary->failed);
    const mx_json rates = mx_json_object(root, "reject"),
                  intervals = mx_json_object(root, "reject_ci");
    for (int test = 0; test < MX_TESTS; test++)
        mx_add_rate(rates, intervals, run, summary, test);
    add_methods(mx_json_object(root, "mean"), run, summary, mean_of);
    add_methods(mx_json_object(root, "sd"), run, summary, sd_of);
    const mx_json t = mx_json_object(root, "t");
    mx_json_whole(t, "df", (int64_t)run->df);
    mx_json_real(t, "mean", mean_of(summary->t));
    mx_json_real(t, "sd", sd_of(summary->t));
    mx_json_reals(t, "quantiles", quantiles, MX_QUANTILES);
    mx_json_reals(t, "null_quantiles", reference, MX_QUANTILES);
    return mx_json_finish(root, pool, cell);
}
