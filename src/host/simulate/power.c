/* Power: the paper's limits, and finite-sample power through the exact engine. */
#include "core/machine.h"
#include "core/stream.h"
#include "core/tails.h"
#include "simulate/scenario_json.h"

#define RADIANS (M_PI / 180)

typedef struct {
    maxie_context *context;
    const mx_power_request *request;
    double at[MX_PLANNED_AXES]; /* NaN where not given */
    mx_scenario scenario;
    double path_angle; /* in radians, in the metric of the cosine test */
} question;

/* Two white mediators carry the paths. Given the two R2, the angle is the one that the test sees;
 * without them, it is the angle between the coefficients of the paper's `angle` design. */
static void set_population(question *ask) {
    mx_scenario *scenario = &ask->scenario;
    const bool planned = !isnan(ask->at[MX_R2_EXPOSURE]);
    const double angle = ask->at[MX_PLANNED_ANGLE] * RADIANS,
                 r2_a = planned ? ask->at[MX_R2_EXPOSURE] : 0.5, shrink = sqrt(1 - r2_a);
    *scenario =
        (mx_scenario){.design = MX_DESIGN_ANGLE, .sigma_a = 0.5, .sigma_y = 0.5, .prevalence = NAN};
    scenario->p = isnan(ask->at[MX_PLANNED_P]) ? 0 : (int64_t)ask->at[MX_PLANNED_P];
    scenario->at[MX_ALPHA] = scenario->at[MX_BETA] = 0.5;
    scenario->at[MX_ANGLE] = ask->at[MX_PLANNED_ANGLE];
    /* One key for every n keeps the power smooth in n. */
    scenario->key = mx_derive_key((uint64_t)ask->request->origin.seed, MX_KEY_POWER);
    ask->path_angle = planned ? angle : atan2(sin(angle), shrink * cos(angle));
    if (!planned)
        return;
    const double strength = sqrt(ask->at[MX_R2_OUTCOME] / (1 - ask->at[MX_R2_OUTCOME]));
    scenario->sigma_a = shrink;
    scenario->sigma_y = 1;
    scenario->at[MX_ALPHA] = sqrt(r2_a);
    scenario->at[MX_BETA] = strength * hypot(cos(angle) / shrink, sin(angle));
    scenario->at[MX_ANGLE] = atan2(sin(angle), cos(angle) / shrink) / RADIANS;
}

static MX_STATUS simulate_at(question *ask, int64_t n, mx_test_set *ran, mx_tally *tally) {
    const mx_power_request *request = ask->request;
    const mx_sweep_request sweep = {
        .tests = request->tests, .replicates = request->replicates, .level = request->level};
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(ask->context);
    ask->scenario.n = n;
    mx_run_plan run = mx_plan_run(&scratch, &sweep, &ask->scenario,
                                  mx_shape_of(n, n - 1, ask->scenario.p, MX_DF_EXACT));
    *ran = run.tests;
    MX_CHECK(mx_start_exact(&run));
    MX_CHECK(mx_run_scenario(&run, 0, request->replicates, tally, NULL));
out:
    mx_pool_free(&scratch);
    return status;
}

static MX_STATUS power_at(question *ask, int64_t n, int test, double *power) {
    mx_test_set ran;
    mx_tally tally;
    MX_TRY(simulate_at(ask, n, &ran, &tally));
    *power = tally.rejected[test] / (double)ask->request->replicates;
    return MAXIE_OK;
}

/* Below the detection threshold the cosine test's power rises and then falls, so the search walks
 * up to the first n that reaches the target before it bisects. */
static MX_STATUS add_sample_size(mx_json into, question *ask, int test) {
    const double target = ask->request->target;
    int64_t low = ask->scenario.p + 2, high = 0, best_n = 0;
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
        if (power >= target) {
            high = middle;
            best = power;
        } else {
            low = middle;
        }
    }
    if (high > 0)
        mx_json_whole(into, "n", high);
    else
        mx_json_text(into, "n", NULL);
    mx_json_real(into, "power", best);
    mx_json_whole(into, "power_at", high > 0 ? high : best_n);
    return MAXIE_OK;
}

static void add_limits(mx_json scenario, const question *ask) {
    const double level = ask->request->level, df = ask->at[MX_PLANNED_P] - 1,
                 dual_df = ask->at[MX_PLANNED_N] - 2;
    const double critical = mx_t_critical(level, df), delta = sqrt(df) / tan(ask->path_angle);
    mx_json_real(scenario, "path_angle", ask->path_angle / RADIANS);
    mx_json_real(scenario, "delta", fabs(delta) < 1e-12 ? 0 : delta);
    mx_json_real(scenario, "threshold", critical);
    mx_json_real(scenario, "threshold_angle", atan2(sqrt(df), critical) / RADIANS);
    if (isnan(df))
        mx_json_text(scenario, "detectable", NULL);
    else
        mx_json_bool(scenario, "detectable", fabs(delta) > critical);
    mx_json_real(scenario, "dual_ceiling",
                 isnan(dual_df) ? NAN
                                : mx_noncentral_t_two_sided(
                                      mx_t_critical(level, dual_df), dual_df,
                                      sqrt(dual_df) / tan(ask->at[MX_PLANNED_ANGLE] * RADIANS)));
}

static MX_STATUS add_scenario(mx_json scenario, question *ask) {
    static const char *const keys[MX_PLANNED_AXES] = {"n", "p", "angle", "r2_exposure",
                                                      "r2_outcome"};
    set_population(ask);
    for (int k = 0; k < MX_PLANNED_AXES; k++)
        if (k <= MX_PLANNED_P && !isnan(ask->at[k]))
            mx_json_whole(scenario, keys[k], (int64_t)ask->at[k]);
        else
            mx_json_real(scenario, keys[k], ask->at[k]);
    add_limits(scenario, ask);
    const mx_json rates = mx_json_object(scenario, "power"),
                  intervals = mx_json_object(scenario, "power_ci");
    mx_test_set ran = {{false}};
    mx_tally tally = {0};
    if (ask->at[MX_PLANNED_P] < ask->at[MX_PLANNED_N] - 1)
        MX_TRY(simulate_at(ask, (int64_t)ask->at[MX_PLANNED_N], &ran, &tally));
    mx_add_test_rates(rates, intervals, ran, &tally, ask->request->replicates);
    if (ask->request->target == 0)
        return MAXIE_OK;
    const mx_json needed = mx_json_object(scenario, "needed");
    for (int t = 0; t < mx_test_count; t++)
        if (ask->request->tests.has[t])
            MX_TRY(add_sample_size(mx_json_object(needed, mx_tests[t]->name), ask, t));
    return MAXIE_OK;
}

static MX_STATUS answer(question *ask, maxie_result *result) {
    const mx_power_request *request = ask->request;
    const mx_axis *axes = request->axes;
    bool failed = false;
    if (isnan(axes[MX_R2_EXPOSURE].values[0]) && !isnan(axes[MX_PLANNED_P].values[0]))
        MX_TRY(
            mx_note(&result->pool, &result->warnings,
                    "without --r2-exposure and --r2-outcome this is the paper's design 'angle', in "
                    "which --angle lies between the coefficients; the test sees the path angle"));
    const mx_json root = mx_result_start_json(result, &failed);
    mx_json_real(root, "level", request->level);
    mx_json_real(root, "target", request->target > 0 ? request->target : NAN);
    mx_json_whole(root, "replicates", request->replicates);
    const mx_json scenarios = mx_json_array(root, "cells");
    MX_TRY(mx_json_finish(root, &result->pool, &result->json));
    for (int64_t c = 0; c < (int64_t)mx_grid_size(axes, MX_PLANNED_AXES); c++) {
        mx_grid_point(axes, MX_PLANNED_AXES, c, ask->at);
        MX_TRY(add_scenario(mx_json_object(scenarios, NULL), ask));
    }
    return failed ? MX_NO_MEMORY(ask->context) : MAXIE_OK;
}

maxie_status mx_power(maxie_context *context, const mx_power_request *request,
                      maxie_result **result) {
    maxie_status status = MAXIE_OK;
    question ask = {context, request};
    maxie_result *made = NULL;
    const int threads = mx_threads_set(mx_threads(context));
    MX_CHECK(mx_result_new(context, MX_RESULT_POWER, request->origin, NULL, &made));
    MX_CHECK(answer(&ask, made));
out:
    mx_threads_set(threads);
    return mx_result_deliver(status, made, result);
}
