/* Power: the paper's limits, and finite-sample power through the exact engine, or for a test that
 * needs the samples' rows through the data engine. */
#include "core/machine.h"
#include "core/stream.h"
#include "core/tails.h"
#include "simulate/scenario_json.h"

#define RADIANS (M_PI / 180)

/* The search for n where data are drawn: how far it goes, the replicates with which it first tries
 * each n, and the part of n to which it narrows the answer, since noise hides any more. */
enum { LEAST_DRAWN_N = 16, MOST_DRAWN_N = 1 << 17, TRIAL_REPLICATES = 40, PRECISION_OF_N = 50 };

typedef struct {
    maxie_context *context;
    maxie_result *result;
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
    for (int which = MX_PAPER_AXES; which < MX_AXES; which++)
        scenario->at[which] = NAN;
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

/* Counts the rejections of some tests that share an engine; NaN for one that does not apply. */
static MX_STATUS simulate_at(question *ask, int64_t n, mx_test_set tests, int64_t replicates,
                             double rejected[MX_MOST_TESTS]) {
    const mx_sweep_request sweep = {.factor.device = ask->request->device,
                                    .tests = tests,
                                    .replicates = replicates,
                                    .level = ask->request->level};
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(ask->context);
    mx_gathering gathering = {.total = replicates};
    ask->scenario.n = n;
    mx_run_plan run = mx_plan_run(&scratch, ask->result, &sweep, &ask->scenario, NULL);
    if (mx_tests_need_rows(tests)) {
        MX_CHECK(mx_run_data(&run, NULL, NULL, &gathering));
    } else {
        MX_CHECK(mx_start_exact(&run));
        MX_CHECK(mx_run_share(&run, &gathering));
    }
    MX_CHECK(mx_gather_shares(&run, &gathering));
    for (int t = 0; t < mx_test_count; t++)
        if (run.tests.has[t])
            rejected[t] = gathering.tally.rejected[t];
out:
    mx_pool_free(&scratch);
    return status;
}

static int64_t replicates_for(const mx_power_request *request, int test) {
    return mx_tests[test]->from_rows ? request->data_replicates : request->replicates;
}

/* The search for the n at which one test reaches the target. */
typedef struct {
    question *ask;
    int test;
    int64_t low, high; /* an n that falls short, and one that does not, or 0 */
    double best;       /* the power at `high`; while there is none, the greatest found */
    int64_t best_n;
} search;

static MX_STATUS power_at(const search *hunt, int64_t n, int64_t replicates, double *power) {
    double rejected[MX_MOST_TESTS] = {0};
    mx_test_set one = {{false}};
    one.has[hunt->test] = true;
    MX_TRY(simulate_at(hunt->ask, n, one, replicates, rejected));
    *power = rejected[hunt->test] / (double)replicates;
    return MAXIE_OK;
}

/* Data are costly, so an n that a few replicates show to be far short gets no more. */
static MX_STATUS try_size(search *hunt, int64_t n) {
    const mx_power_request *request = hunt->ask->request;
    const int64_t replicates = replicates_for(request, hunt->test);
    double power = 1;
    if (mx_tests[hunt->test]->from_rows && replicates > TRIAL_REPLICATES)
        MX_TRY(power_at(hunt, n, TRIAL_REPLICATES, &power));
    const double trial_error = sqrt(request->target * (1 - request->target) / TRIAL_REPLICATES);
    if (power >= request->target - 4 * trial_error)
        MX_TRY(power_at(hunt, n, replicates, &power));
    const bool reached = power >= request->target;
    if (reached || power > hunt->best) {
        hunt->best = power;
        hunt->best_n = n;
    }
    if (reached)
        hunt->high = n;
    else
        hunt->low = n;
    return MAXIE_OK;
}

static MX_STATUS bisect(search *hunt, int64_t precision) {
    while (hunt->high > hunt->low + precision)
        MX_TRY(try_size(hunt, hunt->low + (hunt->high - hunt->low) / 2));
    return MAXIE_OK;
}

/* Below the detection threshold the cosine test's power rises and then falls, so the search walks
 * up to the first n that reaches the target before it bisects. */
static MX_STATUS search_exactly(search *hunt) {
    hunt->low = hunt->ask->scenario.p + 2;
    for (int64_t step = 1; hunt->high == 0 && hunt->low + step < INT32_MAX; step += 1 + step / 3)
        MX_TRY(try_size(hunt, hunt->low + step));
    return bisect(hunt, 1);
}

static MX_STATUS search_with_data(search *hunt) {
    hunt->low = LEAST_DRAWN_N / 2;
    while (hunt->high == 0 && hunt->low < MOST_DRAWN_N)
        MX_TRY(try_size(hunt, 2 * hunt->low));
    return bisect(hunt, mx_max(hunt->low / PRECISION_OF_N, 1));
}

static MX_STATUS add_sample_size(mx_json into, question *ask, int test) {
    search hunt = {ask, test, .best = -1};
    MX_TRY(mx_tests[test]->from_rows ? search_with_data(&hunt) : search_exactly(&hunt));
    if (hunt.high > 0)
        mx_json_whole(into, "n", hunt.high);
    else
        mx_json_text(into, "n", NULL);
    mx_json_real(into, "power", hunt.best);
    mx_json_whole(into, "power_at", hunt.best_n);
    mx_json_whole(into, "searched_to", mx_max(hunt.low, hunt.high));
    return MAXIE_OK;
}

/* The exact engine needs n > p + 1; data can have any shape. */
static MX_STATUS add_power(mx_json scenario, question *ask) {
    const mx_power_request *request = ask->request;
    const double n = ask->at[MX_PLANNED_N], p = ask->at[MX_PLANNED_P];
    mx_test_set exact = {{false}}, on_rows = {{false}};
    double rejected[MX_MOST_TESTS];
    bool any_exact = false;
    for (int t = 0; t < mx_test_count; t++) {
        on_rows.has[t] = request->tests.has[t] && mx_tests[t]->from_rows;
        exact.has[t] = request->tests.has[t] && !mx_tests[t]->from_rows;
        any_exact |= exact.has[t];
        rejected[t] = NAN;
    }
    if (any_exact && p < n - 1)
        MX_TRY(simulate_at(ask, (int64_t)n, exact, request->replicates, rejected));
    if (mx_tests_need_rows(on_rows) && !isnan(n + p))
        MX_TRY(simulate_at(ask, (int64_t)n, on_rows, request->data_replicates, rejected));
    const mx_json rates = mx_json_object(scenario, "power");
    const mx_json intervals = mx_json_object(scenario, "power_ci");
    for (int t = 0; t < mx_test_count; t++)
        mx_add_rate(rates, intervals, mx_tests[t]->name, rejected[t],
                    (double)replicates_for(request, t));
    return MAXIE_OK;
}

/* The cosine test's power as p grows at this n. */
static double dual_ceiling(const question *ask) {
    const double df = ask->at[MX_PLANNED_N] - 2;
    if (isnan(df))
        return NAN;
    const double delta = sqrt(df) / tan(ask->at[MX_PLANNED_ANGLE] * RADIANS);
    return mx_noncentral_t_two_sided(mx_t_critical(ask->request->level, df), df, delta);
}

static void add_limits(mx_json scenario, const question *ask) {
    const double level = ask->request->level, df = ask->at[MX_PLANNED_P] - 1;
    const double critical = mx_t_critical(level, df), delta = sqrt(df) / tan(ask->path_angle);
    mx_json_real(scenario, "path_angle", ask->path_angle / RADIANS);
    mx_json_real(scenario, "delta", fabs(delta) < 1e-12 ? 0 : delta);
    mx_json_real(scenario, "threshold", critical);
    mx_json_real(scenario, "threshold_angle", atan2(sqrt(df), critical) / RADIANS);
    if (isnan(df))
        mx_json_text(scenario, "detectable", NULL);
    else
        mx_json_bool(scenario, "detectable", fabs(delta) > critical);
    mx_json_real(scenario, "dual_ceiling", dual_ceiling(ask));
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
    MX_TRY(add_power(scenario, ask));
    if (ask->request->target == 0)
        return MAXIE_OK;
    const mx_json needed = mx_json_object(scenario, "needed");
    for (int t = 0; t < mx_test_count; t++)
        if (ask->request->tests.has[t])
            MX_TRY(add_sample_size(mx_json_object(needed, mx_tests[t]->name), ask, t));
    return MAXIE_OK;
}

static MX_STATUS answer(question *ask) {
    maxie_result *result = ask->result;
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
    if (mx_tests_need_rows(request->tests))
        mx_json_whole(root, "data_replicates", request->data_replicates);
    const mx_json scenarios = mx_json_array(root, "cells");
    MX_TRY(mx_json_finish(root, &result->pool, &result->json));
    for (int64_t s = 0; s < (int64_t)mx_grid_size(axes, MX_PLANNED_AXES); s++) {
        mx_grid_point(axes, MX_PLANNED_AXES, s, ask->at);
        MX_TRY(add_scenario(mx_json_object(scenarios, NULL), ask));
    }
    return failed ? MX_NO_MEMORY(ask->context) : MAXIE_OK;
}

maxie_status mx_power(maxie_context *context, const mx_power_request *request,
                      maxie_result **result) {
    maxie_status status = MAXIE_OK;
    question ask = {.context = context, .request = request};
    const int threads = mx_threads_set(mx_threads(context));
    MX_CHECK(mx_result_new(context, MX_RESULT_POWER, request->origin, NULL, &ask.result));
    MX_CHECK(answer(&ask));
out:
    mx_threads_set(threads);
    return mx_result_deliver(status, ask.result, result);
}
