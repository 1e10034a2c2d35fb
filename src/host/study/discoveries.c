/* The tests of single mediators, and what to beware of in them. */
#include "study/study.h"

static MX_STATUS caution_on_findings(mx_study *study, const mx_pair *pair) {
    const mx_findings *findings = pair->findings;
    const int64_t untested = pair->group->cohort.design.p - findings->tested;
    if (!findings->log_q)
        return MX_WARN(
            study,
            "no mediator was tested for '%s' and '%s': the samples or clusters are too few, or the "
            "covariates and their curvature leave nothing of the one or the other",
            pair->exposure->name, pair->outcome->name);
    if (findings->is_crowded)
        MX_TRY(MX_WARN(
            study,
            "more mediators predict '%s' than the %s that can be held fixed; the rest count as "
            "noise, so --fdr has less power, and their neighbours may be false discoveries",
            pair->outcome->name, mx_grouped(findings->fixed_count).text));
    if (findings->is_separated)
        MX_TRY(MX_WARN(study,
                       "a few mediators predict '%s' perfectly (separation), so their betas under "
                       "--fdr are far too small; their p-values stand",
                       pair->outcome->name));
    if (untested == 0)
        return MAXIE_OK;
    return MX_WARN(study,
                   "%s mediator%s had no test of the path to '%s', being a function of the "
                   "exposure, the covariates or other mediators that predict it",
                   mx_grouped(untested).text, mx_plural(untested), pair->outcome->name);
}

maxie_status mx_test_each_mediator(mx_study *study, mx_group *group,
                                   const mx_rows_problem *problem) {
    mx_findings *findings = NULL;
    MX_TRY(MX_NEW(&study->result->pool, findings, group->pair_count));
    MX_TRY(mx_discover(problem, study->request->fdr, study->request->marginal, &study->result->pool,
                       findings));
    for (int64_t k = 0; k < group->pair_count; k++) {
        group->pairs[k]->findings = &findings[k];
        MX_TRY(caution_on_findings(study, group->pairs[k]));
    }
    return MAXIE_OK;
}
