/* The reference's place in a fit: as the back end, or as a check on another. */
#include "core/machine.h"
#include "reference/reference.h"
#include "study/study.h"

#define WORRYING_DIFFERENCE 1e-6

static MX_STATUS open_reference(mx_pool *pool, const mx_cohort *cohort, ref_problem *problem) {
    const mx_design *design = &cohort->design;
    const ref_matrix covariates = {cohort->covariates.data, design->n, cohort->covariates.cols};
    ref_matrix x;
    MX_TRY(mx_memory_require(pool->context, 40.0 * (double)design->n * (double)design->p,
                             "the reference"));
    MX_TRY(ref_new(pool, design->n, design->p, &x));
    for (int64_t j = 0; j < design->p; j++)
        for (int64_t i = 0; i < design->n; i++) {
            const double value =
                mx_get(&design->source->x, mx_pick(design->rows, i), mx_pick(design->cols, j));
            ref_column(x, j)[i] = isnan(value) ? design->mean[j] : value;
        }
    MX_TRY(ref_open(pool, x, covariates, pool->context->settings.standardize, problem));
    problem->samples = design->samples;
    return MAXIE_OK;
}

static mx_geometry geometry_of(const ref_answer *answer) {
    return mx_settle((mx_geometry){{answer->aa, answer->yy, answer->total},
                                   answer->p_norm,
                                   answer->q_norm * answer->cos,
                                   answer->q_norm * answer->sin});
}

static mx_composite composite_of(const ref_answer *answer, int which) {
    const ref_composite *c = &answer->composites[which];
    if (!c->exists)
        return (mx_composite){.paths = mx_no_paths(geometry_of(answer).totals, 0)};
    const mx_paths paths = {c->alpha,      c->beta,  c->indirect, c->direct, c->total,
                            c->proportion, c->index, c->r_ma,     c->r_my};
    return (mx_composite){true, paths, {1}, {c->weights}, {c->scores}};
}

static void record(maxie_result *result, const char *what, double ours, double theirs,
                   double scale) {
    const double difference = isnan(ours) != isnan(theirs) ? 1 : fabs(ours - theirs) / scale;
    if (!result->difference_in || difference > result->difference) {
        result->difference = isnan(difference) ? 0 : difference;
        result->difference_in = what;
    }
}

/* Each difference is relative to the natural size of its quantity, which a small value is not. */
static void compare_composite(maxie_result *result, const mx_design *design,
                              const mx_composite *ours, const mx_composite *theirs,
                              double *weights) {
    const mx_paths a = ours->paths, b = theirs->paths;
    record(result, "r_ma", a.r_ma, b.r_ma, 1);
    record(result, "r_my", a.r_my, b.r_my, 1);
    if (!ours->exists || !theirs->exists)
        return;
    record(result, "alpha", a.alpha, b.alpha, fabs(b.alpha / b.r_ma));
    record(result, "beta", a.beta, b.beta, fabs(b.beta / b.r_my));
    record(result, "indirect", a.indirect, b.indirect, fabs(b.indirect / b.index));
    double largest = 0;
    mx_composite_weights(ours, design->p, weights);
    for (int64_t j = 0; j < design->p; j++)
        largest = fmax(largest, fabs(theirs->weights[0][j]) * design->sd[j]);
    for (int64_t j = 0; j < design->p; j++)
        record(result, "weights", weights[j], theirs->weights[0][j], largest / design->sd[j]);
}

static MX_STATUS consult_for_pair(mx_study *study, const ref_problem *problem, mx_pair *pair,
                                  double *buffer) {
    const mx_settings *settings = &study->context->settings;
    const mx_design *design = &pair->group->cohort.design;
    const bool adopt = settings->device == MX_DEVICE_REFERENCE,
               plain_maxie = mx_is_plain_maxie(settings);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(study->context);
    ref_answer answer;
    mx_gather(design, pair->outcome, buffer);
    MX_CHECK(ref_solve(problem, adopt ? &study->result->pool : &scratch, buffer, &answer));
    const mx_geometry geometry = geometry_of(&answer);
    record(study->result, "cos", pair->tests.cos, mx_cosine(geometry), 1);
    record(study->result, "rank", (double)pair->group->shape.rank, (double)problem->rank, 1);
    for (int which = 0; which < 2 && plain_maxie; which++) {
        const mx_composite composite = composite_of(&answer, which);
        compare_composite(study->result, design, &pair->composites[which], &composite, buffer);
        if (adopt)
            pair->composites[which] = composite;
    }
    if (adopt) {
        pair->geometry = geometry;
        pair->group->shape.rank = problem->rank;
        pair->group->shape.dual = problem->rank == problem->m;
        pair->tests = mx_test(geometry, pair->group->shape, settings->df);
    }
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_consult_reference(mx_study *study, mx_group *group) {
    const mx_settings *settings = &study->context->settings;
    if (!settings->verify && settings->device != MX_DEVICE_REFERENCE)
        return MAXIE_OK;
    const mx_design *design = &group->cohort.design;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(study->context);
    ref_problem problem;
    double *buffer = NULL;
    MX_CHECK(MX_NEW(&scratch, buffer, mx_max(design->n, design->p)));
    MX_CHECK(open_reference(&scratch, &group->cohort, &problem));
    for (int64_t k = 0; k < group->pair_count; k++) {
        mx_pair *pair = group->pairs[k];
        mx_gather(design, pair->exposure, buffer);
        if (k == 0 || pair->exposure != group->pairs[k - 1]->exposure)
            MX_CHECK(ref_expose(&problem, buffer));
        MX_CHECK(consult_for_pair(study, &problem, pair, buffer));
    }
    if (settings->verify && study->result->difference > WORRYING_DIFFERENCE)
        MX_CHECK(MX_WARN(study,
                         "the reference differs by %.2g in %s; the mediators may be too "
                         "ill-conditioned to trust",
                         study->result->difference, study->result->difference_in));
out:
    mx_pool_free(&scratch);
    return status;
}
