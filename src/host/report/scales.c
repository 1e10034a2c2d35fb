#include "report/scales.h"

#include <stdio.h>

#include "report/effects_json.h"

/* A scored pair has only the model's name for a variable, which new data may call otherwise. */
static const mx_variable *with_values(const maxie_data *data, const mx_variable *named,
                                      maxie_role role) {
    if (named->values)
        return named;
    for (int64_t v = 0; v < data->variable_count; v++)
        if (data->variables[v].role == role && mx_same(data->variables[v].name, named->name))
            return &data->variables[v];
    return mx_find_role(data, role);
}

typedef struct {
    double sd, range;
    bool has_two_values;
} spread;

static spread spread_of(const maxie_data *data, const mx_variable *variable, const uint8_t *fates) {
    double count = 0, mean = 0, squares = 0, least = INFINITY, most = -INFINITY;
    for (int64_t i = 0; i < data->source.x.rows; i++) {
        if (fates[i] > MX_HELD_OUT)
            continue;
        const double value = variable->values[i], before = value - mean;
        mean += before / ++count;
        squares += before * (value - mean);
        least = fmin(least, value);
        most = fmax(most, value);
    }
    /* Rows that stand in for summaries have the samples' sum of squares, but not their values. */
    if (data->pooled_samples)
        return (spread){sqrt(squares / (double)(data->pooled_samples - 1)), 1,
                        variable->one != NULL};
    bool any_between = false;
    for (int64_t i = 0; i < data->source.x.rows && !any_between; i++)
        any_between =
            fates[i] <= MX_HELD_OUT && variable->values[i] > least && variable->values[i] < most;
    return (spread){sqrt(squares / (count - 1)), most - least, !any_between};
}

mx_scales mx_scales_of(const maxie_result *result, const mx_pair *pair, uint8_t *fates) {
    const maxie_data *data = result->data;
    const mx_family *family = result->request.family;
    const mx_variable *exposure = with_values(data, pair->exposure, MAXIE_EXPOSURE);
    const mx_variable *outcome = with_values(data, pair->outcome, MAXIE_OUTCOME);
    const bool is_judged = pair->applied[0].assessment.n + pair->applied[1].assessment.n > 0;
    mx_scales scales = {NAN, NAN, "outcome", exposure, outcome};
    if (family->likelihood)
        scales.unit = family->log_scale;
    if (result->kind == MX_RESULT_SCORES && !is_judged)
        return (mx_scales){NAN, NAN, NULL};
    memcpy(fates, pair->group->cohort.sample_fates, (size_t)data->source.x.rows);
    mx_drop_lacking(data, exposure, fates);
    mx_drop_unfollowed(data, outcome, fates);
    const spread of_exposure = spread_of(data, exposure, fates);
    if (!of_exposure.has_two_values)
        scales.exposure_sd = of_exposure.sd;
    if (family->likelihood)
        return scales;
    const spread of_outcome = spread_of(data, outcome, fates);
    scales.outcome_sd = of_outcome.sd;
    if (of_outcome.has_two_values && of_outcome.range == 1)
        scales.unit = "probability";
    return scales;
}

static mx_json member(mx_json parent, const char *key) {
    return (mx_json){json_object_get(parent.node, key), parent.failed};
}

static void add_per_sd(mx_json holder, const char *key, const char *interval_key, double sd) {
    const json_t *interval = json_object_get(holder.node, interval_key);
    char name[48];
    if (!json_is_object(holder.node))
        return;
    (void)snprintf(name, sizeof name, "%s_per_sd", key);
    mx_json_real(holder, name, sd * mx_real_at(holder.node, key));
    (void)snprintf(name, sizeof name, "%s_per_sd_ci", key);
    if (interval)
        mx_add_interval(
            holder, name,
            (const double[]){sd * mx_real_at(interval, "0"), sd * mx_real_at(interval, "1")});
}

static void add_paths_per_sd(mx_json paths, double sd) {
    add_per_sd(paths, "alpha", "alpha_ci", sd);
    add_per_sd(paths, "indirect", "indirect_ci", sd);
    add_per_sd(paths, "direct", "direct_ci", sd);
    add_per_sd(paths, "total", "total_ci", sd);
}

static void add_mediators_per_sd(mx_json list, double sd) {
    for (size_t k = 0; k < json_array_size(list.node); k++)
        add_per_sd((mx_json){json_array_get(list.node, k), list.failed}, "indirect", "indirect_ci",
                   sd);
}

void mx_add_scales(mx_json entry, mx_scales scales) {
    const double sd = scales.exposure_sd;
    const json_t *rivals = member(entry, "compare").node;
    mx_json_text(entry, "effect_unit", scales.unit);
    mx_json_real(entry, "exposure_sd", sd);
    mx_json_real(entry, "outcome_sd", scales.outcome_sd);
    add_per_sd(member(entry, "net"), "indirect", "ci", sd);
    add_per_sd(member(entry, "net"), "direct", "direct_ci", sd);
    add_per_sd(member(entry, "net"), "total", "total_ci", sd);
    add_per_sd(member(entry, "total"), "effect", "ci", sd);
    for (maxie_composite which = 0; which < 2; which++) {
        add_paths_per_sd(member(entry, mx_composite_key(which)), sd);
        add_paths_per_sd(member(member(entry, "holdout"), mx_composite_key(which)), sd);
    }
    add_mediators_per_sd(member(entry, "selected"), sd);
    add_mediators_per_sd(member(entry, "nearest"), sd);
    add_mediators_per_sd(member(member(entry, "marginal"), "selected"), sd);
    for (size_t r = 0; r < json_array_size(rivals); r++) {
        const mx_json rival = {json_array_get(rivals, r), entry.failed};
        add_paths_per_sd(member(rival, "training"), sd);
        add_paths_per_sd(member(rival, "holdout"), sd);
    }
}
