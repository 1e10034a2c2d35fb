/* maxie_power: the paper's limits, and finite-sample power through the exact engine. */
#include "core/machine.h"
#include "core/stream.h"
#include "core/tails.h"
#include "simulate/summary.h"
#include "study/result.h"

#define RADIANS (M_PI / 180)
enum { DEFAULT_REPLICATES = 20000, MOST_CELLS = 100000 };
enum { SAMPLES, MEDIATORS, ANGLE, R2_EXPOSURE, R2_OUTCOME, PLANNED };

typedef struct {
    maxie_context *context;
    int64_t replicates;
    double at[PLANNED]; /* NaN where not given */
    mx_cell_plan cell;
    double path_angle; /* in radians, in the metric of the cosine test */
} question;

/* Two white mediators carry the paths. Given the two R2, the angle is the one that the test sees;
 * without them, it is the angle between the coefficients of the paper's `angle` design. */
static void set_population(question *ask) {
    mx_cell_plan *cell = &ask->cell;
    const bool planned = !isnan(ask->at[R2_EXPOSURE]);
    const double angle = ask->at[ANGLE] * RADIANS, r2_a = planned ? ask->at[R2_EXPOSURE] : 0.5,
                 shrink = sqrt(1 - r2_a);
    *cell = (mx_cell_plan){
        .design = MX_DESIGN_ANGLE, .sigma_a = 0.5, .sigma_y = 0.5, .prevalence = NAN};
    cell->p = isnan(ask->at[MEDIATORS]) ? 0 : (int64_t)ask->at[MEDIATORS];
    cell->at[MX_ALPHA] = cell->at[MX_BETA] = 0.5;
    cell->at[MX_ANGLE] = ask->at[ANGLE];
    /* One key for every n keeps the power smooth in n. */
    cell->key = mx_derive_key((uint64_t)ask->context->settings.seed, MX_KEY_POWER);
    ask->path_angle = planned ? angle : atan2(sin(angle), shrink * cos(angle));
    if (!planned)
        return;
    const double strength = sqrt(ask->at[R2_OUTCOME] / (1 - ask->at[R2_OUTCOME]));
    cell->sigma_a = shrink;
    cell->sigma_y = 1;
    cell->at[MX_ALPHA] = sqrt(r2_a);
    cell->at[MX_BETA] = strength * hypot(cos(angle) / shrink, sin(angle));
    cell->at[MX_ANGLE] = atan2(sin(angle), cos(angle) / shrink) / RADIANS;
}

static MX_STATUS simulate_at(question *ask, int64_t n, mx_run_plan *run, mx_summary *summary) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(ask->context);
    ask->cell.n = n;
    *run = (mx_run_plan){.pool = &scratch,
                         .cell = &ask->cell,
                         .shape = {n, n - 1, ask->cell.p, false},
                         .replicates = ask->replicates,
                         .level = ask->context->settings.level};
    mx_run_prepare(run, MX_DF_EXACT);
    MX_CHECK(mx_start_exact(run));
    MX_CHECK(mx_run_cell(run, 0, ask->replicates, summary, NULL));
out:
    mx_pool_free(&scratch);
    run->pool = NULL;
    return status;
}

static MX_STATUS power_at(question *ask, int64_t n, int test, double *power) {
    mx_run_plan run;
    mx_summary summary;
    MX_TRY(simulate_at(ask, n, &run, &summary));
    *power = summary.rejected[test] / (double)ask->replicates;
    return MAXIE_OK;
}

/* Below the detection threshold the cosine test's power rises and then falls, so the search walks
 * up to the first n that reaches the target before it bisects. */
static MX_STATUS add_sample_size(mx_json into, question *ask, int test) {
    const double target = ask->context->settings.target;
    int64_t low = ask->cell.p + 2, high = 0, best_n = 0;
    double power = 0, best = -1;
    for (int64_t step = 1; high == 0 && low + step < INT32_MAX; step += 1 + step / 3) {
        MX_TRY(power_at(ask, low + step, test, &power));
        best_n = power > best ? low + step : best_n;
        best = fmax(best, power);
        if (power >= target)
            high = low + step;
        else
            low += step;
    }
    while (high > low + 1) {
        const int64_t middle = low + (high - low) / 2;
        MX_TRY(power_at(ask, middle, test, &power));
        *(power >= target ? &high : &low) = middle;
        if (power >= target)
            best = power;
    }
    if (high > 0)
        mx_json_whole(into, "n", high);
    else
        mx_json_text(into, "n", NULL);
    mx_json_real(into, "power", best);
    mx_json_whole(into, "power_at", high > 0 ? high : best_n);
    return MAXIE_OK;
}

static void add_limits(mx_json cell, const question *ask) {
    const double level = ask->context->settings.level, df = ask->at[MEDIATORS] - 1,
                 dual_df = ask->at[SAMPLES] - 2;
    const double critical = mx_t_critical(level, df), delta = sqrt(df) / tan(ask->path_angle);
    mx_json_real(cell, "path_angle", ask->path_angle / RADIANS);
    mx_json_real(cell, "delta", fabs(delta) < 1e-12 ? 0 : delta);
    mx_json_real(cell, "threshold", critical);
    mx_json_real(cell, "threshold_angle", atan2(sqrt(df), critical) / RADIANS);
    if (isnan(df))
        mx_json_text(cell, "detectable", NULL);
    else
        mx_json_bool(cell, "detectable", fabs(delta) > critical);
    mx_json_real(cell, "dual_ceiling",
                 isnan(dual_df)
                     ? NAN
                     : mx_noncentral_t_two_sided(mx_t_critical(level, dual_df), dual_df,
                                                 sqrt(dual_df) / tan(ask->at[ANGLE] * RADIANS)));
}

static MX_STATUS add_cell(mx_json cell, question *ask) {
    static const char *const keys[PLANNED] = {"n", "p", "angle", "r2_exposure", "r2_outcome"};
    set_population(ask);
    for (int k = 0; k < PLANNED; k++)
        if (k <= MEDIATORS && !isnan(ask->at[k]))
            mx_json_whole(cell, keys[k], (int64_t)ask->at[k]);
        else
            mx_json_real(cell, keys[k], ask->at[k]);
    add_limits(cell, ask);
    const mx_json rates = mx_json_object(cell, "power"),
                  intervals = mx_json_object(cell, "power_ci");
    mx_run_plan run = {0};
    mx_summary summary = {0};
    if (ask->at[MEDIATORS] < ask->at[SAMPLES] - 1)
        MX_TRY(simulate_at(ask, (int64_t)ask->at[SAMPLES], &run, &summary));
    for (int test = MX_BY_COSINE; test <= MX_BY_IUT; test++)
        mx_add_rate(rates, intervals, &run, &summary, test);
    if (ask->context->settings.target == 0)
        return MAXIE_OK;
    const mx_json needed = mx_json_object(cell, "needed");
    MX_TRY(add_sample_size(mx_json_object(needed, "cosine"), ask, MX_BY_COSINE));
    return add_sample_size(mx_json_object(needed, "iut"), ask, MX_BY_IUT);
}

static MX_STATUS read_lists(mx_pool *pool, mx_axis lists[PLANNED], int64_t *count) {
    static const struct {
        const char *option;
        double least, most;
    } rules[PLANNED] = {{"n", 4, INT32_MAX},
                        {"p", 2, 1e8},
                        {"angle", 0, 180},
                        {"r2-exposure", 1e-12, 0.999999},
                        {"r2-outcome", 1e-12, 0.999999}};
    const mx_settings *settings = &pool->context->settings;
    const char *const texts[PLANNED] = {settings->axes[MX_N], settings->axes[MX_P],
                                        settings->axes[MX_ANGLE], settings->r2_exposure,
                                        settings->r2_outcome};
    if (!texts[ANGLE] || (!texts[MEDIATORS] && (!texts[SAMPLES] || settings->target > 0)))
        return MX_FAIL(
            pool->context, MAXIE_ERROR_USAGE,
            "power needs --angle and --p (or --angle and --n, for the dual ceiling alone)");
    if (!texts[R2_EXPOSURE] != !texts[R2_OUTCOME])
        return MX_FAIL(pool->context, MAXIE_ERROR_USAGE,
                       "--r2-exposure and --r2-outcome go together");
    if (settings->target == 1)
        return MX_FAIL(pool->context, MAXIE_ERROR_USAGE, "--target must be below 1");
    if (settings->design == MX_DESIGN_OVERLAP)
        return MX_FAIL(pool->context, MAXIE_ERROR_USAGE,
                       "the design 'overlap' has no fixed angle; use maxie simulate");
    *count = 1;
    for (int k = 0; k < PLANNED; k++) {
        MX_TRY(mx_parse_axis(pool, rules[k].option, texts[k], NAN, &lists[k]));
        MX_TRY(mx_check_axis(pool->context, rules[k].option, lists[k], rules[k].least,
                             rules[k].most, k <= MEDIATORS));
        if ((*count *= lists[k].count) > MOST_CELLS)
            return MX_FAIL(pool->context, MAXIE_ERROR_USAGE,
                           "the lists multiply into too many cells");
    }
    return MAXIE_OK;
}

static MX_STATUS answer(maxie_context *context, mx_pool *scratch, maxie_result *result) {
    const mx_settings *settings = &context->settings;
    question ask = {.context = context,
                    .replicates = settings->replicates == MX_UNSET ? DEFAULT_REPLICATES
                                                                   : settings->replicates};
    mx_axis lists[PLANNED];
    int64_t count = 0;
    bool failed = false;
    MX_TRY(mx_check_draws(context, ask.replicates));
    MX_TRY(read_lists(scratch, lists, &count));
    if (!settings->r2_exposure && settings->axes[MX_P])
        MX_TRY(
            mx_note(&result->pool, &result->warnings,
                    "without --r2-exposure and --r2-outcome this is the paper's design 'angle', in "
                    "which --angle lies between the coefficients; the test sees the path angle"));
    const mx_json root = mx_result_start_json(result, &failed);
    mx_json_real(root, "level", settings->level);
    mx_json_real(root, "target", settings->target > 0 ? settings->target : NAN);
    mx_json_whole(root, "replicates", ask.replicates);
    const mx_json cells = mx_json_array(root, "cells");
    MX_TRY(mx_json_finish(root, &result->pool, &result->json));
    for (int64_t c = 0; c < count; c++) {
        mx_grid_point(lists, PLANNED, c, ask.at);
        MX_TRY(add_cell(mx_json_object(cells, NULL), &ask));
    }
    return failed ? MX_NO_MEMORY(context) : MAXIE_OK;
}

maxie_status maxie_power(maxie_context *context, maxie_result **result) {
    MX_REQUIRE(context, result);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    maxie_result *made = NULL;
    const int threads = mx_threads_set(mx_threads(context));
    MX_CHECK(mx_result_new(context, MX_RESULT_POWER, NULL, &made));
    MX_CHECK(answer(context, &scratch, made));
out:
    mx_pool_free(&scratch);
    mx_threads_set(threads);
    return mx_result_deliver(status, made, result);
}
