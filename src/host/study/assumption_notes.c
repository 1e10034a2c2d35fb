/* Saying that an assumption fails, and what to do about it. */
#include <stdio.h>

#include "omnibus/assumptions.h"
#include "study/study.h"

/* The chance that clean data get one kind of warning, however many pairs they have. */
#define LEVEL 0.001
enum { ENOUGH_CLUSTERS = 20, COPIES_NAMED = 5, MOST_TERMS_CHECKED = 50 };

maxie_status mx_caution_on_clusters(mx_study *study, const mx_clusters *clusters,
                                    const char *whose) {
    if (clusters->count == 0 || mx_effective_clusters(clusters) > ENOUGH_CLUSTERS - 0.5)
        return MAXIE_OK;
    mx_phrase unequal = {""};
    if (clusters->count >= ENOUGH_CLUSTERS)
        (void)snprintf(unequal.text, sizeof unequal.text, ", so unequal that they count as %.0f",
                       mx_effective_clusters(clusters));
    return MX_DOUBT(
        study,
        "the %s form only %s cluster%s%s: too few for intervals to be trusted or for tests "
        "to have much power, which takes %d or more; a handful of sites belong in --covariates",
        whose, mx_grouped(clusters->count).text, mx_plural(clusters->count), unequal.text,
        ENOUGH_CLUSTERS);
}

maxie_status mx_caution_on_terms(mx_study *study, const mx_cohort *cohort,
                                 const mx_variable *first_straight, const char *whose) {
    if (cohort->curved_for && cohort->design.m + cohort->further_terms < MX_LEAST_FOR_CURVATURE)
        return MX_WARN(study,
                       "--curved: the %s are too few to fit any curvature, which takes %d beyond "
                       "the covariates",
                       whose, MX_LEAST_FOR_CURVATURE + 1);
    if (!first_straight)
        return MAXIE_OK;
    return MX_WARN(
        study,
        "the %s have no room for the curvature and products of '%s' and any covariate "
        "after it, which enter as straight lines alone; list the most important covariates first",
        whose, first_straight->name);
}

static const char *remedy_for_tests(const mx_study *study) {
    return mx_tests_need_rows(study->request->tests) ? "quote the omnibus test"
                                                     : "run --tests omnibus";
}

/* The pairs that fail one check, and the one that fails it worst. */
typedef struct {
    int64_t count;
    double log_p;
    const mx_pair *pair;
    const char *what;
} failures;

static void count_failure(failures *seen, double log_level, double log_p, const mx_pair *pair,
                          const char *what) {
    if (!(log_p < log_level))
        return;
    seen->count++;
    if (seen->count == 1 || log_p < seen->log_p)
        *seen = (failures){seen->count, log_p, pair, what};
}

static void count_curved(failures *seen, double log_level, mx_departures found,
                         const mx_pair *pair) {
    const double least =
        fmin(found.exposure_curvature, fmin(found.covariate_curvature, found.products));
    const char *what = "a covariate's product with";
    if (least == found.exposure_curvature)
        what = "curvature in";
    else if (least == found.covariate_curvature)
        what = "a covariate's curvature along with";
    count_failure(seen, log_level, least + log(3), pair, what); /* the least of three */
}

static mx_phrase evidence_of(failures seen) {
    mx_phrase phrase;
    const int length = snprintf(phrase.text, sizeof phrase.text, "p %s %.0e",
                                seen.log_p < -690 ? "<" : "=", exp(fmax(seen.log_p, -690)));
    if (seen.count > 1)
        (void)snprintf(phrase.text + length, sizeof phrase.text - (size_t)length,
                       "; likewise in %s more pair%s", mx_grouped(seen.count - 1).text,
                       mx_plural(seen.count - 1));
    return phrase;
}

static MX_STATUS caution_on_departures(mx_study *study, mx_pool *scratch, const mx_group *group,
                                       const mx_rows_problem *problem) {
    const double log_level = log(LEVEL / (double)study->result->pair_count);
    failures curved = {0}, unequal = {0};
    mx_departures *found = NULL;
    MX_TRY(MX_NEW(scratch, found, group->pair_count));
    MX_TRY(mx_find_departures(problem, found));
    for (int64_t k = 0; k < group->pair_count; k++) {
        count_curved(&curved, log_level, found[k], group->pairs[k]);
        count_failure(&unequal, log_level, found[k].unequal_variance, group->pairs[k], NULL);
    }
    if (curved.count > 0 && group->responses)
        return MX_DOUBT(
            study,
            "straight lines do not fit: %s the exposure '%s' predicts '%s' (%s), which can "
            "mislead the effects, though not the test; add --curved",
            curved.what, curved.pair->exposure->name, curved.pair->outcome->name,
            evidence_of(curved).text);
    if (curved.count > 0)
        MX_TRY(MX_DOUBT(
            study,
            "straight lines do not fit: %s the exposure '%s' predicts '%s' (%s), which can "
            "mislead the cosine test, the IUT and the effects; %s, and add --curved",
            curved.what, curved.pair->exposure->name, curved.pair->outcome->name,
            evidence_of(curved).text, remedy_for_tests(study)));
    if (unequal.count == 0 || group->responses) /* an event's variance goes with its risk */
        return MAXIE_OK;
    return MX_WARN(study,
                   "the variance of '%s' depends on the exposure '%s' (%s), which can mislead the "
                   "cosine test, its permutations and the IUT; %s",
                   unequal.pair->outcome->name, unequal.pair->exposure->name,
                   evidence_of(unequal).text, remedy_for_tests(study));
}

/* No test allows for such products unless it is asked to. */
static MX_STATUS caution_on_levels(mx_study *study, mx_pool *scratch, const mx_group *group,
                                   mx_rows_problem problem) {
    const mx_cohort *cohort = &group->cohort;
    const mx_variable **variables = NULL;
    mx_departures *found = NULL;
    failures differing = {0};
    mx_curvature of_levels;
    mx_mat indicators;
    if (cohort->covariates.cols > MOST_TERMS_CHECKED)
        return MAXIE_OK;
    MX_TRY(mx_level_indicators(scratch, cohort, &indicators, &variables));
    if (indicators.cols == 0)
        return MAXIE_OK;
    MX_TRY(mx_curvature_make(scratch, &cohort->design, indicators, &of_levels));
    problem.curvature = &of_levels;
    MX_TRY(MX_NEW(scratch, found, group->pair_count));
    MX_TRY(mx_find_departures(&problem, found));
    for (int64_t k = 0; k < group->pair_count; k++)
        count_failure(&differing, log(LEVEL / (double)study->result->pair_count), found[k].products,
                      group->pairs[k], NULL);
    if (differing.count == 0)
        return MAXIE_OK;
    const bool is_only = variables[0] == variables[indicators.cols - 1];
    return MX_DOUBT(
        study,
        "the effect of '%s' on '%s' differs between the levels of '%s'%s (%s), which can "
        "mislead every test, the omnibus test too; add --by-level, and for the effects --curved",
        differing.pair->exposure->name, differing.pair->outcome->name, variables[0]->name,
        is_only ? "" : " or of a later covariate", evidence_of(differing).text);
}

static MX_STATUS caution_on_copies(mx_study *study, mx_pool *scratch,
                                   const mx_rows_problem *problem) {
    const int64_t *rows = problem->factor->design->rows;
    mx_near_copy *copies = NULL;
    int64_t count = 0;
    const char *named = "";
    mx_word first, second;
    MX_TRY(mx_find_near_copies(scratch, problem->factor, problem->clusters, &copies, &count));
    if (count == 0)
        return MAXIE_OK;
    for (int64_t c = 0; c < mx_min(count, COPIES_NAMED); c++)
        MX_TRY(
            mx_pool_format(scratch, &named, "%s%s'%.60s' and '%.60s'", named, c > 0 ? ", " : "",
                           mx_sample_name(study->data, mx_pick(rows, copies[c].first), &first),
                           mx_sample_name(study->data, mx_pick(rows, copies[c].second), &second)));
    if (count > COPIES_NAMED)
        MX_TRY(mx_pool_format(scratch, &named, "%s, and %s more", named,
                              mx_grouped(count - COPIES_NAMED).text));
    return MX_DOUBT(
        study,
        "some samples are near copies of one another (%s), so they are not independent, "
        "and permutations above all can mislead; keep one of each, or give them one value "
        "in a --clusters column and %s",
        named, remedy_for_tests(study));
}

maxie_status mx_caution_on_assumptions(mx_study *study, const mx_group *group,
                                       const mx_rows_problem *problem) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(study->context);
    MX_CHECK(caution_on_departures(study, &scratch, group, problem));
    MX_CHECK(caution_on_levels(study, &scratch, group, *problem));
    MX_CHECK(caution_on_copies(study, &scratch, problem));
out:
    mx_pool_free(&scratch);
    return status;
}
