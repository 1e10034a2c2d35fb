/* Warnings about figures that are computed rightly, and could still mislead. */
#include "study/study.h"

#define WIDE_RANGE_OF_SDS 100

/* One mediator's part of a composite varies this many times as widely as the composite only if the
 * others cancel all but a thousandth of its variance. */
#define CANCELLING_WEIGHT 30

enum { LEAST_RESIDUAL_DF = 20, CLUSTERS_A_MEDIATOR = 4, LEAST_EXPOSED = 10 };
#define NARROW "the net effect's interval may be too narrow: "
#define INSTEAD "; held-out intervals (--holdout) do not have this fault"

static MX_STATUS caution_on_units(mx_study *study, const mx_design *design) {
    double least = INFINITY, most = 0;
    for (int64_t j = 0; j < design->p; j++) {
        least = fmin(least, design->sd[j]);
        most = fmax(most, design->sd[j]);
    }
    if (most < WIDE_RANGE_OF_SDS * least || study->request->factor.standardize)
        return MAXIE_OK;
    return MX_WARN(study,
                   "with as many mediators as samples the fit depends on their units, and their "
                   "SDs range from %.2g to %.2g; consider --standardize",
                   least, most);
}

static MX_STATUS caution_on_precision(mx_study *study, const mx_factor *factor) {
    if (factor->request.precision != MX_PRECISION_MIXED || factor->kind == MX_MIXED)
        return MAXIE_OK;
    if (factor->promoted)
        return MX_WARN(study, "mixed precision could not prove the fp64 answer on these data, so "
                              "fp64 was used");
    return MX_WARN(study,
                   "fp64 was used: permutations, penalties, DM, --fdr and the reference need an "
                   "fp64 factor");
}

maxie_status mx_caution_on_factor(mx_study *study, const mx_factor *factor) {
    const mx_design *design = factor->design;
    if (factor->rank < mx_min(design->p, design->m))
        MX_TRY(MX_WARN(study,
                       "the %s mediators have rank %s (duplicated or collinear columns or "
                       "samples); the weights are those of minimum norm",
                       mx_grouped(design->p).text, mx_grouped(factor->rank).text));
    if (design->wide)
        MX_TRY(caution_on_units(study, design));
    if (factor->dual && !mx_holds_out(study->request, study->data))
        MX_TRY(MX_WARN(study,
                       "dual regime: some composite fits any outcome perfectly, so the "
                       "in-sample effects are no estimates; quote held-out ones (--holdout)"));
    if (!factor->dual && mx_is_all_but_dual(design, factor->rank) &&
        !mx_holds_out(study->request, study->data))
        MX_TRY(MX_WARN(
            study,
            "as in the dual regime, some composite fits any outcome almost perfectly, so the "
            "in-sample effects are no estimates; quote held-out ones (--holdout)"));
    return caution_on_precision(study, factor);
}

static MX_STATUS caution_on_geometry(mx_study *study, const mx_pair *pair) {
    const char *exposure = pair->exposure->name, *outcome = pair->outcome->name;
    const double cosine = mx_cosine(pair->geometry);
    if (isnan(cosine))
        return MX_WARN(study,
                       "'%s' and '%s': the mediators are exactly unrelated to the %s, so no "
                       "composite has an indirect effect",
                       exposure, outcome, pair->geometry.length == 0 ? "exposure" : "outcome");
    if (pair->group->shape.df < 1 && pair->group->responses)
        return MX_WARN(study, "one mediator gives one composite");
    if (pair->group->shape.df < 1)
        return MX_WARN(
            study,
            "one mediator gives one composite and no cosine test; use the omnibus test or the IUT");
    if (pair->geometry.across > 0)
        return MAXIE_OK;
    return MX_WARN(
        study,
        "'%s' and '%s': the two paths are parallel (cos = %+.0f), so there is no %s composite",
        exposure, outcome, cosine, cosine > 0 ? "suppression" : "concordant");
}

/* Raises each mediator's size to the SD of its adjusted part of this composite, whose own is 1. */
static void raise_sizes(const mx_composite *composite, const mx_design *design, double *weights,
                        double *sizes) {
    const double to_sd = 1 / sqrt((double)(design->samples - 1));
    if (!composite->exists)
        return;
    mx_composite_weights(composite, design->p, weights);
    for (int64_t j = 0; j < design->p; j++) {
        const double size = fabs(weights[j]) * design->norm[j] * to_sd;
        sizes[j] = size > sizes[j] ? size : sizes[j];
    }
}

static MX_STATUS caution_on_weights(mx_study *study, mx_pool *scratch, const mx_group *group) {
    const mx_design *design = &group->cohort.design;
    double *weights = NULL, *sizes = NULL, largest = 0;
    uint8_t *marks = NULL;
    MX_TRY(MX_NEW(scratch, weights, design->p));
    MX_TRY(MX_NEW(scratch, sizes, design->p));
    for (int64_t k = 0; k < group->pair_count; k++)
        for (int which = 0; which < 2; which++)
            raise_sizes(&group->pairs[k]->composites[which], design, weights, sizes);
    for (int64_t j = 0; j < design->p; j++)
        largest = fmax(largest, sizes[j]);
    if (largest < CANCELLING_WEIGHT)
        return MAXIE_OK;
    MX_TRY(MX_NEW(scratch, marks, study->data->source.x.cols));
    for (int64_t j = 0; j < design->p; j++)
        if (sizes[j] > largest / 10)
            marks[mx_pick(design->cols, j)] = MX_EXPLAINED;
    return MX_WARN(study,
                   "some mediators are nearly collinear, as rounded proportions that sum to 1 are: "
                   "weights of up to %s per SD cancel one another, and mean nothing one by one "
                   "(%s); leave one out with --exclude, or use --ridge cv",
                   mx_grouped(llround(largest)).text,
                   mx_mediators_with_fate(study->data, marks, MX_EXPLAINED).text);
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

/* A sandwich variance is too small where its residuals have been fitted too closely. */
static MX_STATUS caution_on_net(mx_study *study, mx_pool *scratch, const mx_group *group) {
    const mx_shape shape = group->shape;
    const int64_t clusters = group->cohort.clusters.count;
    const char *units = clusters > 0 ? "cluster" : "sample";
    int64_t fewest = 0;
    if (!group->pairs[0]->net.exists || isnan(group->pairs[0]->net.se))
        return MAXIE_OK;
    if (shape.m - 1 - shape.rank < mx_min(LEAST_RESIDUAL_DF, shape.rank))
        return MX_WARN(study,
                       NARROW "the mediators leave only %" PRId64 " degrees of freedom" INSTEAD,
                       shape.m - 1 - shape.rank);
    if (clusters > 0 && CLUSTERS_A_MEDIATOR * shape.rank > clusters && 2 * clusters <= shape.n)
        return MX_WARN(study, NARROW "there are only %s clusters for %s mediators" INSTEAD,
                       mx_grouped(clusters).text, mx_grouped(shape.rank).text);
    for (int64_t e = 0; e < group->variables.exposures; e++) {
        MX_TRY(count_rarer_units(scratch, &group->cohort, group->members[e], &fewest));
        if (fewest < LEAST_EXPOSED && fewest < mx_units(&group->cohort.clusters, shape.n))
            MX_TRY(MX_WARN(study, NARROW "the rarer value of '%s' is in only %" PRId64 " %s%s",
                           group->members[e]->name, fewest, units, mx_plural(fewest)));
    }
    return MAXIE_OK;
}

maxie_status mx_caution_on_pairs(mx_study *study, const mx_group *group) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(study->context);
    for (int64_t k = 0; k < group->pair_count; k++)
        MX_CHECK(caution_on_geometry(study, group->pairs[k]));
    MX_CHECK(caution_on_weights(study, &scratch, group));
    MX_CHECK(caution_on_net(study, &scratch, group));
out:
    mx_pool_free(&scratch);
    return status;
}
