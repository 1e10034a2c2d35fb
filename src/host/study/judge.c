/* The paths through a composite, on samples that did not choose it. */
#include "study/study.h"

enum { SMALL_CLASS = 10 };
enum { EXPOSURE, OUTCOME, COMPOSITE };

/* The samples that have every variable. The covariates are adjusted for afresh, on these alone. */
static MX_STATUS select_complete(mx_study *study, mx_pool *scratch, const mx_design *design,
                                 const mx_variable *const variables[2], mx_cohort *cohort) {
    const maxie_data *data = study->data;
    MX_TRY(MX_NEW(scratch, cohort->sample_fates, data->source.x.rows));
    memset(cohort->sample_fates, MX_NOT_SELECTED, (size_t)data->source.x.rows);
    for (int64_t i = 0; i < design->n; i++)
        cohort->sample_fates[design->rows[i]] = MX_USED;
    mx_drop_lacking(data, variables[EXPOSURE], cohort->sample_fates);
    mx_drop_unfollowed(data, variables[OUTCOME], cohort->sample_fates);
    MX_TRY(mx_cohort_start((mx_cohort_builder){scratch, NULL, data}, cohort));
    if (cohort->clusters.count == 1)
        return MX_FAIL(study->context, MAXIE_ERROR_DEGENERATE,
                       "the new samples are all of one cluster, so nothing can be tested on them");
    MX_TRY(mx_caution_on_terms(study, cohort, cohort->first_straight, "new samples"));
    if (cohort->design.m >= 3)
        return mx_caution_on_clusters(study, &cohort->clusters, "new samples");
    return MX_FAIL(study->context, MAXIE_ERROR_DEGENERATE,
                   "too few new samples: %" PRId64
                   " can be used, and with the covariates at least %" PRId64 " are needed",
                   cohort->design.n, cohort->design.basis.cols + 3);
}

static MX_STATUS caution_on_class(mx_study *study, const mx_variable *variable,
                                  const double *values, int64_t n) {
    const int64_t fewest = mx_smaller_class(values, n);
    if (fewest == 0 || fewest >= SMALL_CLASS)
        return MAXIE_OK;
    const bool lost_interval = variable->role == MAXIE_OUTCOME && fewest < MX_LEAST_CLASS_FOR_AUC;
    return MX_WARN(study,
                   "only %" PRId64
                   " of the %s new samples %s the rarer value of '%s', which is too "
                   "few to trust their effects, intervals and p-values%s",
                   fewest, mx_grouped(n).text, fewest == 1 ? "has" : "have", variable->name,
                   lost_interval ? "; the AUC gets no interval" : "");
}

static MX_STATUS caution_on_events(mx_study *study, const mx_variable *outcome,
                                   const mx_assessment *found) {
    const bool is_symmetric = study->request->family->likelihood->is_symmetric;
    const int64_t others = is_symmetric ? found->n - found->events : found->n;
    const char *title = study->request->family->title;
    if (found->events == 0 || others == 0)
        return MX_WARN(
            study, "%s of the %s new samples had the event '%s', so their effects are undefined",
            others ? "none" : "all", mx_grouped(found->n).text, outcome->name);
    if (found->convergence == MX_NOT_CONVERGED)
        return MX_WARN(study,
                       "the %s model of '%s' on a composite did not converge in the new samples, "
                       "so its effects are not given",
                       title, outcome->name);
    if (isnan(found->paths.beta + found->paths.direct))
        return MX_WARN(study,
                       "in the new samples the exposure or a composite predicts '%s' perfectly "
                       "(separation), or does not vary, so some effects are not given",
                       outcome->name);
    if (mx_min(found->events, others) >= SMALL_CLASS)
        return MAXIE_OK;
    return MX_WARN(study,
                   "%" PRId64
                   " of the %s new samples had the event '%s', which is too %s to trust their "
                   "effects, intervals and p-values",
                   found->events, mx_grouped(found->n).text, outcome->name,
                   found->events < SMALL_CLASS ? "few" : "many");
}

static MX_STATUS caution_on_resamples(mx_study *study, const mx_variable *outcome,
                                      const mx_assessment *found) {
    if (found->failed == 0 || isnan(found->paths.indirect))
        return MAXIE_OK;
    return MX_WARN(
        study,
        "%s of %s bootstrap resamples gave no effect on '%s' (too few cases, or separation); "
        "the intervals are from the others, and may be too narrow",
        mx_grouped(found->failed).text, mx_grouped(study->request->bootstrap).text, outcome->name);
}

static MX_STATUS caution_on_linear(mx_study *study, const mx_variable *const variables[],
                                   mx_mat columns, const mx_assessment *found) {
    if (isnan(found->log_p))
        return MX_WARN(
            study, "'%s' or '%s' does not vary among the new samples, so their paths are undefined",
            variables[EXPOSURE]->name, variables[OUTCOME]->name);
    return caution_on_class(study, variables[OUTCOME], mx_column(columns, OUTCOME), columns.rows);
}

maxie_status mx_judge_scores(mx_study *study, mx_pool *scratch, const mx_design *design,
                             const mx_variable *exposure, const mx_variable *outcome,
                             mx_contrast contrast, mx_applied *applied) {
    const mx_fit_request *request = study->request;
    const mx_variable composite = {.values = applied->scores};
    const mx_variable *const variables[] = {exposure, outcome, &composite};
    mx_cohort cohort = {.curved_for = request->curved ? exposure : NULL,
                        .by_level = request->by_level};
    mx_assessment *found = &applied->assessment;
    mx_response response;
    const mx_event_model model = {request->family->likelihood, &response, contrast};
    mx_mat columns;
    MX_TRY(select_complete(study, scratch, design, variables, &cohort));
    MX_TRY(mx_host_matrix(scratch, cohort.design.n, MX_COUNT(variables), &columns));
    for (int64_t c = 0; c < MX_COUNT(variables); c++)
        mx_gather(&cohort.design, variables[c], mx_column(columns, c));
    if (model.likelihood) {
        MX_TRY(mx_gather_response(scratch, study->data, &cohort.design, outcome, &response));
        MX_TRY(mx_note_tied_times(&study->result->pool, &study->result->warnings,
                                  mx_timing_of(study->data, outcome), &response));
        MX_TRY(mx_null_residuals(scratch, &model, cohort.design.basis, mx_column(columns, EXPOSURE),
                                 mx_column(columns, OUTCOME)));
    }
    const mx_bootstrap bootstrap = {request->bootstrap, (uint64_t)request->origin.seed};
    const mx_space space = mx_space_of(&cohort.design, &cohort.clusters);
    MX_TRY(mx_assess(study->context, &space, columns, model.likelihood ? &model : NULL, bootstrap,
                     found));
    MX_TRY(caution_on_class(study, exposure, mx_column(columns, EXPOSURE), columns.rows));
    MX_TRY(caution_on_resamples(study, outcome, found));
    return model.likelihood ? caution_on_events(study, outcome, found)
                            : caution_on_linear(study, variables, columns, found);
}
