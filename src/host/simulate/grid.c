/* From a request's axes to its scenarios. */
#include "core/stream.h"
#include "simulate/scenario.h"

double mx_grid_size(const mx_axis *axes, int count) {
    double size = 1;
    for (int k = 0; k < count; k++)
        size *= (double)axes[k].count;
    return size;
}

void mx_grid_point(const mx_axis *axes, int count, int64_t index, double *point) {
    for (int k = count - 1; k >= 0; k--) {
        point[k] = axes[k].values[index % axes[k].count];
        index /= axes[k].count;
    }
}

static uint64_t add_to_key(uint64_t key, double setting) {
    return mx_derive_key(key, isnan(setting) ? 0 : setting);
}

/* A later setting enters only where it is used, under its own tag, so that it changes no other
 * scenario's draws. */
static uint64_t add_if_used(uint64_t key, int tag, bool used, double setting) {
    return used ? mx_derive_key(mx_derive_key(key, tag), setting) : key;
}

/* The key follows from the seed and the settings, not from the scenario's place in the grid. */
static uint64_t key_of(int64_t seed, const mx_scenario *scenario) {
    const double choices[] = {scenario->design >= MX_DESIGN_PLANTED ? scenario->design : 0,
                              scenario->signal,
                              scenario->exposure_law,
                              scenario->nonlinear,
                              scenario->skewed_mediators,
                              (double)scenario->duplicates,
                              scenario->events ? (double)(scenario->events - mx_families) : 0};
    uint64_t key = add_to_key((uint64_t)seed, 4 * scenario->errors + (int)scenario->design);
    key = add_to_key(key, scenario->prevalence);
    for (int which = 0; which < MX_PAPER_AXES; which++)
        key = add_to_key(key, scenario->at[which]);
    for (int which = MX_PAPER_AXES; which < MX_AXES; which++)
        key = add_if_used(key, which, !isnan(scenario->at[which]), scenario->at[which]);
    for (int k = 0; k < MX_COUNT(choices); k++)
        key = add_if_used(key, -1 - k, choices[k] != 0, choices[k]);
    return key;
}

maxie_status mx_check_duplicates(maxie_context *context, int64_t duplicates, int64_t n) {
    if (duplicates > n / 2)
        return MX_MISUSE(context, "--duplicates must be at most half of the %" PRId64 " samples",
                         n);
    return MAXIE_OK;
}

static MX_STATUS check_scenario(maxie_context *context, const mx_scenario *scenario) {
    const bool has_two_directions =
        scenario->design != MX_DESIGN_SINGLE && scenario->design < MX_DESIGN_PLANTED;
    if (scenario->p < 2 && has_two_directions)
        return MX_MISUSE(context, "the design '%s' needs at least two mediators",
                         mx_choice_name(MX_DESIGN_NAMES, (int)scenario->design).text);
    if (scenario->at[MX_ACTIVE] > (double)scenario->p)
        return MX_MISUSE(context, "--active %g is more than the %" PRId64 " mediators",
                         scenario->at[MX_ACTIVE], scenario->p);
    if (scenario->signal == MX_SIGNAL_CANCELLING && scenario->at[MX_ACTIVE] < 2)
        return MX_MISUSE(context, "--signal cancelling needs --active 2 or more");
    if (mx_cluster_size(scenario) >= scenario->n)
        return MX_MISUSE(
            context, "--cluster-size must leave at least two clusters of the %" PRId64 " samples",
            scenario->n);
    if (scenario->n < 3 + mx_leading_columns(scenario))
        return MX_MISUSE(context, "with a covariate, --n must be at least 5");
    return mx_check_duplicates(context, scenario->duplicates, scenario->n);
}

static MX_STATUS finish_scenario(maxie_context *context, const mx_sweep_request *request,
                                 mx_scenario *scenario) {
    scenario->design = request->design;
    scenario->errors = request->errors;
    scenario->signal = request->signal;
    scenario->exposure_law = request->exposure_law;
    scenario->nonlinear = request->nonlinear;
    scenario->skewed_mediators = request->skewed_mediators;
    scenario->duplicates = request->duplicates;
    scenario->prevalence = request->prevalence;
    scenario->n = (int64_t)scenario->at[MX_N];
    scenario->p = (int64_t)scenario->at[MX_P];
    scenario->sigma_a = scenario->sigma_y = scenario->at[MX_SIGMA];
    scenario->events = request->events;
    if (scenario->events)
        scenario->sigma_y = 0;
    scenario->key = key_of(request->origin.seed, scenario);
    return check_scenario(context, scenario);
}

maxie_status mx_expand_grid(mx_pool *pool, const mx_sweep_request *request, const mx_design *real,
                            mx_scenario **scenarios, int64_t *count) {
    *count = (int64_t)mx_grid_size(request->axes, MX_AXES);
    MX_TRY(MX_NEW(pool, *scenarios, *count));
    for (int64_t s = 0; s < *count; s++) {
        mx_scenario *scenario = &(*scenarios)[s];
        mx_grid_point(request->axes, MX_AXES, s, scenario->at);
        if (real) {
            scenario->at[MX_N] = (double)real->n;
            scenario->at[MX_P] = (double)real->p;
        }
        MX_TRY(finish_scenario(pool->context, request, scenario));
    }
    return MAXIE_OK;
}

static void describe_choice(mx_json into, const char *key, const char *names, int choice) {
    const mx_word name = mx_choice_name(names, choice);
    mx_json_text(into, key, choice > 0 ? name.text : NULL);
}

static void describe_count(mx_json into, const char *key, double count) {
    if (count > 0)
        mx_json_whole(into, key, (int64_t)count);
    else
        mx_json_text(into, key, NULL);
}

void mx_describe_scenario(mx_json into, const mx_scenario *scenario) {
    static const char *const keys[MX_AXES] = {
        "n",           "p",           "rho",          "tau",    "sigma",           "alpha_signal",
        "beta_signal", "overlap",     "angle",        "active", "exposed",         "sd_ratio",
        "nonlinear_x", "nonlinear_y", "cluster_size", "icc",    "censoring_effect"};
    mx_json_text(into, "design", mx_choice_name(MX_DESIGN_NAMES, (int)scenario->design).text);
    for (int which = 0; which < MX_AXES; which++)
        if (which == MX_N || which == MX_P || which == MX_ACTIVE || which == MX_CLUSTER_SIZE)
            describe_count(into, keys[which], scenario->at[which]);
        else
            mx_json_real(into, keys[which], scenario->at[which]);
    const mx_word errors = mx_choice_name(MX_ERROR_NAMES, scenario->errors);
    mx_json_text(into, "errors",
                 scenario->events && isnan(scenario->at[MX_SIGMA]) ? NULL : errors.text);
    mx_json_text(into, "family", scenario->events ? scenario->events->name : NULL);
    mx_json_real(into, "prevalence", scenario->prevalence);
    describe_choice(into, "signal", MX_SIGNAL_NAMES, scenario->signal);
    describe_choice(into, "exposure_law", MX_EXPOSURE_LAW_NAMES, scenario->exposure_law);
    describe_choice(into, "mediator_law", MX_MEDIATOR_LAW_NAMES, scenario->skewed_mediators);
    describe_choice(into, "nonlinear", MX_NONLINEAR_NAMES, scenario->nonlinear);
    describe_count(into, "duplicates", (double)scenario->duplicates);
}
