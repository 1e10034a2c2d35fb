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

/* The key follows from the seed and the settings, not from the scenario's place in the grid. */
static MX_STATUS finish_scenario(maxie_context *context, const mx_sweep_request *request,
                                 mx_scenario *scenario) {
    scenario->design = request->design;
    scenario->errors = request->errors;
    scenario->prevalence = request->prevalence;
    scenario->n = (int64_t)scenario->at[MX_N];
    scenario->p = (int64_t)scenario->at[MX_P];
    scenario->sigma_a = scenario->sigma_y = scenario->at[MX_SIGMA];
    uint64_t key =
        add_to_key((uint64_t)request->origin.seed, 4 * scenario->errors + (int)scenario->design);
    key = add_to_key(key, scenario->prevalence);
    for (int which = 0; which < MX_AXES; which++)
        key = add_to_key(key, scenario->at[which]);
    scenario->key = key;
    if (scenario->p < 2 && scenario->design != MX_DESIGN_SINGLE)
        return MX_FAIL(context, MAXIE_ERROR_USAGE, "the design '%s' needs at least two mediators",
                       mx_choice_name(MX_DESIGN_NAMES, (int)scenario->design).text);
    return MAXIE_OK;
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

void mx_describe_scenario(mx_json into, const mx_scenario *scenario) {
    static const char *const keys[MX_AXES] = {
        "n", "p", "rho", "tau", "sigma", "alpha_signal", "beta_signal", "overlap", "angle"};
    mx_json_text(into, "design", mx_choice_name(MX_DESIGN_NAMES, (int)scenario->design).text);
    mx_json_whole(into, keys[MX_N], scenario->n);
    mx_json_whole(into, keys[MX_P], scenario->p);
    for (int which = MX_RHO; which < MX_AXES; which++)
        mx_json_real(into, keys[which], scenario->at[which]);
    mx_json_text(into, "errors", mx_choice_name(MX_ERROR_NAMES, scenario->errors).text);
    mx_json_real(into, "prevalence", scenario->prevalence);
}
