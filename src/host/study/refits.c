/* A composite's effects on an event, in the samples that chose it. */
#include "core/machine.h"
#include "study/study.h"

enum { EXPOSURE, RESIDUALS, COMPOSITE, COLUMNS };

typedef struct {
    const mx_study *study;
    const mx_group *group;
    mx_mat columns; /* three a lane */
    int64_t first;
} refitting;

static MX_STATUS refit(const refitting *job, int64_t k, mx_mat columns, mx_composite *composite,
                       mx_assessment *found) {
    const mx_design *design = &job->group->cohort.design;
    const mx_space space = mx_space_of(design, NULL);
    const mx_event_model model = {job->study->request->family->likelihood,
                                  &job->group->responses[k], job->group->pairs[k]->contrast};
    if (!composite->exists) {
        composite->paths = mx_no_paths((mx_totals){.total = NAN}, composite->paths.indirect);
        return MAXIE_OK;
    }
    mx_composite_scores(composite, design->n, mx_column(columns, COMPOSITE));
    MX_TRY(mx_assess(job->study->context, &space, columns, &model, (mx_bootstrap){0}, found));
    composite->paths = found->paths;
    return MAXIE_OK;
}

static maxie_status refit_pair(const void *argument, int64_t item, int lane) {
    const refitting *job = argument;
    const int64_t k = job->first + item;
    const mx_mat columns = mx_cols(job->columns, (int64_t)lane * COLUMNS, COLUMNS);
    mx_pair *pair = job->group->pairs[k];
    mx_assessment rivals;
    mx_gather(&job->group->cohort.design, pair->exposure, mx_column(columns, EXPOSURE));
    memcpy(mx_column(columns, RESIDUALS),
           mx_column(job->group->variables.values, pair->columns.outcome),
           (size_t)columns.rows * sizeof(double));
    for (int which = 0; which < 2; which++)
        MX_TRY(refit(job, k, columns, &pair->composites[which], &pair->refitted[which]));
    for (int64_t r = 0; r < pair->rival_count; r++)
        MX_TRY(refit(job, k, columns, &pair->rivals[r].composite, &rivals));
    return MAXIE_OK;
}

static MX_STATUS caution_on_refit(mx_study *study, const mx_pair *pair,
                                  const mx_assessment *found) {
    if (found->n == 0 || !isnan(found->paths.beta + found->paths.direct))
        return MAXIE_OK;
    if (found->convergence == MX_NOT_CONVERGED || isnan(found->paths.beta))
        return MX_WARN(study,
                       "'%s' and '%s': a composite has no in-sample effect, as %s; use --holdout, "
                       "with --ridge cv",
                       pair->exposure->name, pair->outcome->name,
                       found->convergence == MX_NOT_CONVERGED
                           ? "the model on it did not converge"
                           : "it predicts the event perfectly (separation), which is usual with "
                             "many mediators");
    return MX_WARN(study,
                   "separation: the direct effect of '%s' on '%s' is infinite, and so is not given",
                   pair->exposure->name, pair->outcome->name);
}

maxie_status mx_refit_composites(mx_study *study, mx_group *group) {
    const int lanes = (int)mx_min(mx_lanes(), group->pair_count);
    const int64_t round = 8 * (int64_t)lanes; /* between which the caller can cancel */
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(study->context);
    refitting job = {study, group};
    MX_CHECK(
        mx_host_matrix(&scratch, group->cohort.design.n, (int64_t)lanes * COLUMNS, &job.columns));
    for (int64_t k = 0; k < group->pair_count; k++)
        MX_CHECK(MX_NEW(&study->result->pool, group->pairs[k]->refitted, 2));
    for (; job.first < group->pair_count; job.first += round) {
        MX_CHECK(mx_heed_cancel(study->context));
        MX_CHECK(
            mx_for_each(mx_min(round, group->pair_count - job.first), lanes, refit_pair, &job));
    }
    for (int64_t k = 0; k < group->pair_count; k++)
        for (int which = 0; which < 2; which++)
            MX_CHECK(caution_on_refit(study, group->pairs[k], &group->pairs[k]->refitted[which]));
out:
    mx_pool_free(&scratch);
    return status;
}
