/* Warnings about figures that are computed rightly, and could still mislead. */
#include "study/study.h"

#define WIDE_RANGE_OF_SDS 100

/* One mediator's part of a composite varies this many times as widely as the composite only if the
 * others cancel all but a thousandth of its variance. */
#define CANCELLING_WEIGHT 30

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
    if (!mx_is_primal(factor) && !mx_holds_out(study->request, study->data))
        MX_TRY(MX_WARN(study,
                       "%s regime, some composite fits any outcome%s perfectly, so the composites' "
                       "in-sample effects are no estimates; --holdout judges them as scores",
                       factor->dual ? "in the dual" : "as in the dual",
                       factor->dual ? "" : " almost"));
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

maxie_status mx_caution_on_pairs(mx_study *study, const mx_group *group) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(study->context);
    for (int64_t k = 0; k < group->pair_count; k++)
        MX_CHECK(caution_on_geometry(study, group->pairs[k]));
    MX_CHECK(caution_on_weights(study, &scratch, group));
out:
    mx_pool_free(&scratch);
    return status;
}
