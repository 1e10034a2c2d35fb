#include "api/resolve.h"
#include "core/number.h"
#include "simulate/scenario.h"

enum { MOST_SCENARIOS = 1000000, MOST_POWER_SCENARIOS = 100000 };
enum { SWEEP_REPLICATES = 1000, POWER_REPLICATES = 20000 };

typedef struct {
    const char *option;
    double least, most;
    bool whole;
} axis_rule;

/* An axis that a design takes, but that has no value unless it is given one. */
#define OPTIONAL INFINITY
#define IF_PLANTED(value) \
    { NAN, NAN, NAN, NAN, value, NAN }

/* The defaults by design, of which the first four are the paper's; NaN where one does not apply. */
static const struct {
    axis_rule rule;
    double defaults[MX_DESIGNS];
} sweep_axes[MX_AXES] = {
    {{"n", 4, INT32_MAX, true}, {NAN, NAN, NAN, NAN, NAN, NAN}},
    {{"p", 1, INT32_MAX - 8, true}, {NAN, NAN, NAN, NAN, NAN, NAN}},
    {{"rho", -0.999999, 0.999999}, {0.75, 0.75, 0, NAN, 0, 0}},
    {{"tau", -1e6, 1e6}, {0.25, 0.25, 0, 0, 0.3, 0.3}},
    {{"sigma", 1e-6, 1e6}, {0.5, 0.5, 0.5, 1, 1, 1}},
    {{"alpha-signal", -1e6, 1e6}, {0.2, 1, 0.5, 0.5, 0.25, 0.3}},
    {{"beta-signal", -1e6, 1e6}, {0.2, 1, 0.5, 0.5, 0.25, 0.3}},
    {{"overlap", 0, 1}, {NAN, 0.5, NAN, NAN, NAN, NAN}},
    {{"angle", 0, 180}, {NAN, NAN, 55, 60, NAN, NAN}},
    {{"active", 1, INT32_MAX, true}, {NAN, NAN, NAN, NAN, 1, 1}},
    {{"exposed", 1e-6, 0.999999}, IF_PLANTED(OPTIONAL)},
    {{"sd-ratio", 1e-3, 1e3}, IF_PLANTED(OPTIONAL)},
    {{"nonlinear-x", 0, 1e6}, IF_PLANTED(0.1)},
    {{"nonlinear-y", -1e6, 1e6}, IF_PLANTED(0.3)},
    {{"cluster-size", 1, INT32_MAX, true}, IF_PLANTED(OPTIONAL)},
    {{"icc", 0, 0.99}, IF_PLANTED(0.5)},
    {{"censoring-effect", -100, 100}, {OPTIONAL, OPTIONAL, OPTIONAL, OPTIONAL, OPTIONAL, OPTIONAL}},
};

static const axis_rule power_axes[MX_PLANNED_AXES] = {{"n", 4, INT32_MAX, true},
                                                      {"p", 2, 1e8, true},
                                                      {"angle", 0, 180},
                                                      {"r2-exposure", 1e-12, 0.999999},
                                                      {"r2-outcome", 1e-12, 0.999999}};

static MX_STATUS add_range(mx_pool *pool, const char *option, const double range[3],
                           mx_axis *axis) {
    const double steps = floor((range[1] - range[0]) / range[2] + 1e-9);
    if (!(steps >= 0 && steps + (double)axis->count < MOST_SCENARIOS))
        return MX_FAIL(pool->context, MAXIE_ERROR_USAGE,
                       "--%s has a range that is empty, or far too long", option);
    for (int64_t k = 0; k <= (int64_t)steps; k++) {
        /* Rounded, so that 0:1:0.1 holds 0.3 itself, and the same scenario as typing it would. */
        const double value =
            k == 0 ? range[0] : round((range[0] + (double)k * range[2]) * 1e9) / 1e9;
        MX_TRY(MX_EXTEND(pool, axis->values, axis->count));
        axis->values[axis->count++] = value;
    }
    return MAXIE_OK;
}

/* Numbers, or FROM:TO:STEP, separated by commas. Without text, just `otherwise`. */
static MX_STATUS parse_axis(mx_pool *pool, const char *option, const char *text, double otherwise,
                            mx_axis *axis) {
    *axis = (mx_axis){NULL, !text};
    if (!text)
        return MX_COPY(pool, axis->values, &otherwise, 1);
    for (const char *at = text, *end = text + strlen(text); at <= end; at++) {
        double range[3] = {NAN, NAN, 1};
        int parts = 0;
        for (; parts == 0 || (parts < 3 && *at == ':'); parts++) {
            at += parts > 0;
            at = mx_scan_number(at + strspn(at, " "), end, '.', &range[parts]);
        }
        if (parts == 1)
            range[1] = range[0];
        if ((*at && *at != ',') || !isfinite(range[0] + range[1] + range[2]))
            return MX_FAIL(pool->context, MAXIE_ERROR_USAGE,
                           "--%s takes numbers or FROM:TO:STEP, separated by commas, not '%s'",
                           option, text);
        MX_TRY(add_range(pool, option, range, axis));
    }
    return MAXIE_OK;
}

static MX_STATUS read_axis(mx_pool *pool, axis_rule rule, const char *text, double otherwise,
                           mx_axis *axis) {
    MX_TRY(parse_axis(pool, rule.option, text, otherwise, axis));
    for (const double *value = axis->values; value < axis->values + axis->count; value++)
        if (*value < rule.least || *value > rule.most || (rule.whole && *value > floor(*value)))
            return MX_MISUSE(pool->context, "--%s must be %sfrom %.10g to %.10g, not %g",
                             rule.option, rule.whole ? "a whole number " : "", rule.least,
                             rule.most, *value);
    return MAXIE_OK;
}

static MX_STATUS resolve_replicates(maxie_context *context, int64_t usual, int64_t *replicates) {
    const mx_options *options = context->options;
    *replicates = options->replicates == MX_UNSET ? usual : options->replicates;
    if (*replicates < 1 || *replicates > INT32_MAX)
        return MX_MISUSE(context, "--replicates must be from 1 to 2,147,483,647");
    if (options->level == 0 || options->level == 1)
        return MX_MISUSE(context, "--level must lie strictly between 0 and 1");
    return MAXIE_OK;
}

/* Whether the other options leave an axis nothing to set, so that it gets no default. */
static bool is_idle(const mx_options *options, int which, bool real) {
    switch (which) {
    case MX_N:
    case MX_P:
    case MX_RHO: return real;
    case MX_SIGMA: return options->design == MX_DESIGN_PLANTED && options->family->likelihood;
    case MX_NONLINEAR_X:
    case MX_NONLINEAR_Y: return options->nonlinear == MX_STRAIGHT;
    case MX_ICC: return !options->axes[MX_CLUSTER_SIZE];
    default: return false;
    }
}

static MX_STATUS resolve_sweep_axis(mx_pool *pool, int which, bool real, mx_axis *axis) {
    const mx_options *options = pool->context->options;
    const axis_rule rule = sweep_axes[which].rule;
    const char *text = options->axes[which];
    const double usual = sweep_axes[which].defaults[options->design];
    const bool is_size = which == MX_N || which == MX_P;
    if (!is_size && text && isnan(usual))
        return MX_MISUSE(pool->context, "--%s does not apply to the design '%s'", rule.option,
                         mx_choice_name(MX_DESIGN_NAMES, options->design).text);
    if (is_idle(options, which, real))
        return read_axis(pool, rule, NULL, NAN, axis);
    if (is_size && !text)
        return MX_MISUSE(pool->context, "a simulation needs --%s, or --mediators-from",
                         rule.option);
    return read_axis(pool, rule, text, usual == OPTIONAL ? NAN : usual, axis);
}

static mx_test_set usual_tests(const mx_family *family) {
    mx_test_set tests = mx_geometric_tests();
    for (int t = 0; t < mx_test_count && family->likelihood; t++)
        tests.has[t] = mx_tests[t]->allows_events;
    return tests;
}

static MX_STATUS resolve_prevalence(maxie_context *context, double *prevalence) {
    const mx_options *options = context->options;
    const bool has_cases = options->binary || options->family->likelihood;
    if (has_cases && (options->prevalence == 0 || options->prevalence == 1))
        return MX_MISUSE(context, "--prevalence must lie strictly between 0 and 1");
    *prevalence = has_cases ? options->prevalence : NAN;
    return MAXIE_OK;
}

/* A sweep does not cross-validate, so a method that takes a penalty has no place in it. */
static MX_STATUS resolve_methods(mx_pool *pool, bool chosen[MX_MOST_METHODS]) {
    const char *allowed[MX_MOST_METHODS];
    int count = 0;
    mx_list names;
    MX_TRY(mx_list_parse(pool, "methods", pool->context->options->methods, &names));
    for (int m = 0; m < mx_method_count; m++)
        if (!mx_methods[m].takes_lambda)
            allowed[count++] = mx_methods[m].name;
    chosen[0] = names.count == 0;
    for (int64_t i = 0; i < names.count; i++) {
        const mx_method *method = mx_find_method(names.items[i]);
        if (!method || method->takes_lambda)
            return MX_MISUSE(pool->context, "--methods takes any of %s, not '%s'",
                             mx_examples(allowed, count).text, names.items[i]);
        chosen[method - mx_methods] = true;
    }
    return MAXIE_OK;
}

maxie_status mx_resolve_sweep(mx_pool *pool, bool has_real_mediators, mx_sweep_request *request) {
    maxie_context *context = pool->context;
    const mx_options *options = context->options;
    *request =
        (mx_sweep_request){.origin = options->origin,
                           .factor = {options->device, MX_PRECISION_DOUBLE, options->standardize},
                           .gaps = mx_resolve_gaps(options),
                           .design = (mx_sweep_design)options->design,
                           .signal = options->signal,
                           .exposure_law = options->exposure_law,
                           .nonlinear = options->nonlinear,
                           .skewed_mediators = options->mediator_law != 0,
                           .duplicates = options->duplicates,
                           .errors = options->errors,
                           .df = (mx_df_rule)options->df,
                           .scheme = (mx_scheme)options->scheme,
                           .engine = (mx_engine_choice)options->engine,
                           .permutations = mx_max(options->permutations, 0),
                           .level = options->level,
                           .journal = options->out,
                           .write_data = options->write_data};
    MX_TRY(resolve_replicates(context, SWEEP_REPLICATES, &request->replicates));
    MX_TRY(resolve_prevalence(context, &request->prevalence));
    MX_TRY(mx_resolve_tests(context, usual_tests(options->family), &request->tests));
    MX_TRY(mx_refuse_pairs(context, (mx_situation){MX_SWEEPS, NULL, options->family, request->tests,
                                                   has_real_mediators}));
    if (options->family->likelihood)
        request->events = options->family;
    else
        MX_TRY(resolve_methods(pool, request->methods));
    for (int which = 0; which < MX_AXES; which++)
        MX_TRY(resolve_sweep_axis(pool, which, has_real_mediators, &request->axes[which]));
    if (mx_grid_size(request->axes, MX_AXES) > MOST_SCENARIOS)
        return MX_MISUSE(context, "the lists multiply into more than a million cells");
    return MAXIE_OK;
}

static MX_STATUS check_power_options(maxie_context *context) {
    const mx_options *options = context->options;
    const bool asks_only_for_ceiling = options->axes[MX_N] && options->target == 0;
    if (!options->axes[MX_ANGLE] || (!options->axes[MX_P] && !asks_only_for_ceiling))
        return MX_MISUSE(
            context,
            "power needs --angle and --p (or --angle and --n, for the dual ceiling alone)");
    if (options->target == 1)
        return MX_MISUSE(context, "--target must be below 1");
    return MAXIE_OK;
}

maxie_status mx_resolve_power(mx_pool *pool, mx_power_request *request) {
    maxie_context *context = pool->context;
    const mx_options *options = context->options;
    const char *const texts[MX_PLANNED_AXES] = {options->axes[MX_N], options->axes[MX_P],
                                                options->axes[MX_ANGLE], options->r2_exposure,
                                                options->r2_outcome};
    *request = (mx_power_request){.origin = options->origin,
                                  .device = options->device,
                                  .level = options->level,
                                  .target = options->target};
    MX_TRY(resolve_replicates(context, POWER_REPLICATES, &request->replicates));
    MX_TRY(resolve_replicates(context, SWEEP_REPLICATES, &request->data_replicates));
    MX_TRY(mx_resolve_tests(context, mx_geometric_tests(), &request->tests));
    MX_TRY(mx_refuse_pairs(context, (mx_situation){MX_PLANS_POWER, .tests = request->tests}));
    MX_TRY(check_power_options(context));
    for (int k = 0; k < MX_PLANNED_AXES; k++)
        MX_TRY(read_axis(pool, power_axes[k], texts[k], NAN, &request->axes[k]));
    if (mx_grid_size(request->axes, MX_PLANNED_AXES) > MOST_POWER_SCENARIOS)
        return MX_MISUSE(context, "the lists multiply into too many cells");
    return MAXIE_OK;
}
