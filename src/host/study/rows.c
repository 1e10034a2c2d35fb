/* What a fit learns from the samples' rows, beyond their cross-products. */
#include "study/study.h"

/* As many as one pass over X carries at no more cost than a single one. */
enum { FEW_VARIABLES = 12 };

/* A scan of many variables that has declined the tests on rows has chosen speed. */
bool mx_examines_rows(const mx_study *study, const mx_group *group) {
    const mx_fit_request *request = study->request;
    if (study->data->pooled_samples || !request->advises)
        return false;
    return mx_needs_terms(request) || request->net || group->cohort.clusters.count > 0 ||
           mx_count_role(study->data, MAXIE_EXPOSURE) + mx_count_role(study->data, MAXIE_OUTCOME) <=
               FEW_VARIABLES;
}

static MX_STATUS caution_on_undefined(mx_study *study, const mx_pair *pair, const mx_test *test) {
    if (pair->group->cohort.clusters.count == 1)
        return MX_WARN(study, "the samples are all of one cluster, so the %s test is undefined",
                       test->name);
    if (pair->group->responses)
        return MX_WARN(
            study,
            "'%s' and '%s' have no %s test: with curvature and products the null model "
            "predicts the event perfectly or does not converge, or nothing is left of the exposure",
            pair->exposure->name, pair->outcome->name, test->name);
    return MX_WARN(study,
                   "'%s' and '%s' have no %s test: curvature and products leave nothing of the one "
                   "or the other, so it is a function of the covariates or of the exposure",
                   pair->exposure->name, pair->outcome->name, test->name);
}

static MX_STATUS run_test(mx_study *study, mx_pool *scratch, mx_group *group,
                          const mx_rows_problem *problem, int t) {
    mx_test_result *results = NULL;
    MX_TRY(MX_NEW(scratch, results, group->pair_count));
    MX_TRY(mx_tests[t]->from_rows(problem, results));
    for (int64_t k = 0; k < group->pair_count; k++) {
        group->pairs[k]->tests[t] = results[k];
        if (isnan(results[k].figures[MX_TEST_P]))
            MX_TRY(caution_on_undefined(study, group->pairs[k], mx_tests[t]));
    }
    return MAXIE_OK;
}

static MX_STATUS examine(mx_study *study, mx_pool *scratch, mx_group *group, mx_factor *factor,
                         const mx_projection *projection) {
    const mx_cohort *cohort = &group->cohort;
    const mx_test_set tests = study->request->tests;
    const mx_variable *first_straight = NULL;
    mx_curvature curvature;
    mx_rows_problem problem = {factor,
                               &group->variables,
                               group->pairings,
                               group->pair_count,
                               .curvature = &curvature,
                               .clusters = &cohort->clusters,
                               .likelihood = study->request->family->likelihood,
                               .responses = group->responses};
    if (!mx_needs_terms(study->request) && !mx_examines_rows(study, group))
        return mx_estimate_net_effects(study, scratch, group, &problem, projection);
    MX_TRY(mx_cohort_curvature(scratch, cohort, &curvature, &first_straight));
    MX_TRY(
        mx_host_matrix(scratch, cohort->design.n, group->variables.exposures, &problem.exposures));
    for (int64_t e = 0; e < problem.exposures.cols; e++)
        mx_gather(&cohort->design, group->members[e], mx_column(problem.exposures, e));
    if (mx_needs_terms(study->request) && !cohort->curved_for)
        MX_TRY(mx_caution_on_terms(study, cohort, first_straight, "samples"));
    if (mx_examines_rows(study, group))
        MX_TRY(mx_caution_on_assumptions(study, group, &problem));
    for (int t = 0; t < mx_test_count; t++)
        if (tests.has[t] && mx_tests[t]->from_rows)
            MX_TRY(run_test(study, scratch, group, &problem, t));
    MX_TRY(mx_estimate_net_effects(study, scratch, group, &problem, projection));
    return study->request->fdr > 0 ? mx_test_each_mediator(study, group, &problem) : MAXIE_OK;
}

maxie_status mx_examine_rows(mx_study *study, mx_group *group, mx_factor *factor,
                             const mx_projection *projection) {
    const mx_cohort *cohort = &group->cohort;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(study->context);
    MX_CHECK(mx_caution_on_clusters(study, &cohort->clusters, "samples"));
    if (cohort->curved_for)
        MX_CHECK(mx_caution_on_terms(study, cohort, cohort->first_straight, "samples"));
    if (!study->data->pooled_samples)
        MX_CHECK(examine(study, &scratch, group, factor, projection));
out:
    mx_pool_free(&scratch);
    return status;
}
