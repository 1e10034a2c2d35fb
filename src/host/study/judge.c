/* The paths through a composite, on samples that did not choose it. */
#include "study/study.h"

enum { SMALL_CLASS = 10 };

/* The samples that have every variable. The covariates are adjusted for afresh, on these alone. */
static MX_STATUS select_complete(mx_study *study, mx_pool *scratch, const mx_design *design,
                                 const mx_variable *const variables[2], mx_cohort *cohort) {
    const maxie_data *data = study->data;
    MX_TRY(MX_NEW(scratch, cohort->sample_fates, data->source.x.rows));
    memset(cohort->sample_fates, MX_NOT_SELECTED, (size_t)data->source.x.rows);
    for (int64_t i = 0; i < design->n; i++)
        cohort->sample_fates[design->rows[i]] = MX_USED;
    for (int v = 0; v < 2; v++)
        mx_drop_lacking(data, variables[v], cohort->sample_fates);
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

maxie_status mx_judge_scores(mx_study *study, mx_pool *scratch, const mx_design *design,
                             const mx_variable *exposure, const mx_variable *outcome,
                             mx_applied *applied) {
    const mx_fit_request *request = study->request;

    const mx_variable composite = {.values = applied->scores};
    const mx_variable *const variables[] = {exposure, outcome, &composite};
    mx_cohort cohort = {.curved_for = request->curved ? exposure : NULL};
    mx_mat columns;
    MX_TRY(select_complete(study, scratch, design, variables, &cohort));
    MX_TRY(mx_host_matrix(scratch, cohort.design.n, MX_COUNT(variables), &columns));
    for (int64_t c = 0; c < MX_COUNT(variables); c++)
        mx_gather(&cohort.design, variables[c], mx_column(columns, c));
    const mx_bootstrap bootstrap = {request->bootstrap, (uint64_t)request->origin.seed,
                                    cohort.clusters};
    MX_TRY(request->family->assess(study->context, cohort.design.basis, columns, bootstrap,
                                   &applied->assessment));
    if (isnan(applied->assessment.log_p))
        return MX_WARN(
            study, "'%s' or '%s' does not vary among the new samples, so their paths are undefined",
            exposure->name, outcome->name);
    MX_TRY(caution_on_class(study, exposure, mx_column(columns, 0), columns.rows));
    return caution_on_class(study, outcome, mx_column(columns, 1), columns.rows);
}
