/* Each pair's net effect, and why one has none. */
#include "core/vector.h"
#include "study/study.h"

#define NEARLY_COPIED 0.01

/* Beyond a linear regression, each pair costs passes of its own. */
enum { MOST_COSTLY_PAIRS = 16, LEAST_EXPOSED = 10 };

bool mx_spends_on_net(const mx_study *study) {
    const mx_fit_request *request = study->request;
    if (study->data->pooled_samples || !request->advises)
        return false;
    return request->net ||
           (mx_needs_terms(request) && study->result->pair_count <= MOST_COSTLY_PAIRS);
}

void mx_start_net_effects(mx_group *group, const mx_factor *factor) {
    for (int64_t k = 0; k < group->pair_count; k++) {
        mx_pair *pair = group->pairs[k];
        pair->net = group->responses ? mx_no_net()
                                     : mx_net_from_geometry(pair->geometry, mx_is_primal(factor));
    }
}

/* How many independent units have the rarer value of an exposure with two; else all of them. */
static MX_STATUS count_rarer_units(mx_pool *scratch, const mx_cohort *cohort,
                                   const mx_variable *exposure, int64_t *fewest) {
    const int64_t n = cohort->design.n, units = mx_units(&cohort->clusters, n);
    double *values = NULL;
    bool *has = NULL; /* for each unit, the first sample's value and the other */
    int64_t counts[2] = {0, 0};
    MX_TRY(MX_NEW(scratch, values, n));
    MX_TRY(MX_NEW(scratch, has, 2 * units));
    mx_gather(&cohort->design, exposure, values);
    for (int64_t i = 0; i < n; i++) {
        const int side = values[i] != values[0];
        bool *seen = &has[2 * mx_unit_of(&cohort->clusters, i) + side];
        counts[side] += !*seen;
        *seen = true;
    }
    *fewest = mx_is_binary(values, n) ? mx_min(counts[0], counts[1]) : units;
    return MAXIE_OK;
}

/* The interval allows for few units, but a variance cannot be learnt from two or three. */
static MX_STATUS caution_on_rare_exposures(mx_study *study, mx_pool *scratch,
                                           const mx_group *group) {
    const mx_cohort *cohort = &group->cohort;
    int64_t fewest = 0;
    for (int64_t e = 0; e < group->variables.exposures; e++) {
        MX_TRY(count_rarer_units(scratch, cohort, group->members[e], &fewest));
        if (fewest < LEAST_EXPOSED && fewest < mx_units(&cohort->clusters, cohort->design.n))
            MX_TRY(MX_DOUBT(study,
                            "the net effect's interval may be too narrow: the rarer value of '%s' "
                            "is in only %" PRId64 " %s%s",
                            group->members[e]->name, fewest,
                            cohort->clusters.count > 0 ? "cluster" : "sample", mx_plural(fewest)));
    }
    return MAXIE_OK;
}

/* Chance alone leaves the share (m - rank) / m of an exposure. */
static MX_STATUS caution_on_copies(mx_study *study, const mx_group *group,
                                   const mx_projection *projection) {
    const mx_mat values = group->variables.values;
    const double by_chance = 1 - (double)group->shape.rank / (double)group->shape.m;
    for (int64_t e = 0; e < group->variables.exposures; e++) {
        const double *a = mx_column(values, e);
        const double left = projection->unexplained[e] / mx_dot(a, a, values.rows);
        if (left < NEARLY_COPIED * by_chance)
            MX_TRY(MX_DOUBT(
                study,
                "the mediators reproduce all but %.2g%% of the variance of '%s', so its direct and "
                "indirect effects can hardly be told apart; if one of them measures it, "
                "leave that out with --exclude",
                100 * left, group->members[e]->name));
    }
    return MAXIE_OK;
}

maxie_status mx_estimate_net_effects(mx_study *study, mx_pool *scratch, mx_group *group,
                                     const mx_rows_problem *rows, const mx_projection *projection) {
    mx_contrast *contrasts = NULL;
    mx_net **nets = NULL;
    if (!projection->scores.data || !study->request->advises)
        return MAXIE_OK;
    MX_TRY(MX_NEW(scratch, contrasts, group->pair_count));
    MX_TRY(MX_NEW(scratch, nets, group->pair_count));
    for (int64_t k = 0; k < group->pair_count; k++) {
        contrasts[k] = group->pairs[k]->contrast;
        nets[k] = &group->pairs[k]->net;
    }
    const mx_net_problem problem = {rows, projection, contrasts, mx_spends_on_net(study)};
    MX_TRY(mx_find_net_effects(&problem, &study->result->pool, nets));
    for (int64_t k = 0; k < group->pair_count; k++)
        if (nets[k]->is_separated)
            MX_TRY(MX_DOUBT(
                study,
                "separation: a mediator predicts '%s' perfectly for some samples, as a rare value "
                "without events does; the net effect counts only a finite part of its effect",
                group->pairs[k]->outcome->name));
    if (isnan(nets[0]->indirect.se))
        return MAXIE_OK;
    if (nets[0]->model == MX_NET_REGRESSION)
        MX_TRY(caution_on_copies(study, group, projection));
    return caution_on_rare_exposures(study, scratch, group);
}

const char *mx_why_no_net(const maxie_result *result, const mx_pair *pair) {
    if (pair->net.model != MX_NO_NET)
        return NULL;
    switch (pair->net.obstacle) {
    case MX_LACKS_MEMORY:
        return "the model needs a matrix of samples by samples, which does not fit in the memory "
               "allowed; raise --memory";
    case MX_LACKS_SAMPLES: return "the samples or clusters are too few for so many mediators";
    case MX_LACKS_MODEL: return "the exposure has no finite effect in the event's model";
    case MX_IS_SEPARATED:
        return "a few mediators predict the event perfectly (separation), so it is not finite; "
               "look for one that measures the outcome itself";
    case MX_NOT_TRIED: break;
    }
    if (result->pair_count > MOST_COSTLY_PAIRS)
        return "each pair needs a model of its own, which with over 16 pairs takes --net";
    return "a pair needs a model of its own, which without the omnibus test takes --net";
}
