/* A fit: the order of the steps. */
#include "study/analyses.h"
#include "study/placement.h"
#include "study/sharing.h"
#include "study/study.h"

mx_fit_request mx_bare_fit_request(mx_origin origin, mx_device_choice device) {
    return (mx_fit_request){.origin = origin,
                            .factor.device = device,
                            .family = &mx_families[0],
                            .method = &mx_methods[0]};
}

static MX_STATUS warn_of_lacking(mx_study *study) {
    const maxie_result *result = study->result;
    const int64_t n = study->data->source.x.rows;
    int64_t least = n, most = 0;
    for (int64_t g = 0; g < result->group_count; g++) {
        const int64_t lacking =
            mx_count_fate(result->groups[g]->cohort.sample_fates, n, MX_LACKS_VARIABLE);
        least = mx_min(least, lacking);
        most = mx_max(most, lacking);
    }
    if (result->group_count > 1 && study->request->curved)
        MX_TRY(MX_WARN(
            study, "with --curved each exposure has its own terms, and so its own factorisation"));
    if (result->group_count > 1 && most > 0)
        return MX_WARN(study,
                       "the pairs lack different samples (%s to %s), so each was fitted on its "
                       "own: that took %s factorisations",
                       mx_grouped(least).text, mx_grouped(most).text,
                       mx_grouped(result->group_count).text);
    if (most == 0)
        return MAXIE_OK;
    return MX_WARN(study,
                   "dropped %s sample%s lacking the exposure, the outcome%s%s or a covariate",
                   mx_grouped(most).text, mx_plural(most),
                   mx_find_role(study->data, MAXIE_TIME) ? ", a time" : "",
                   mx_find_role(study->data, MAXIE_CLUSTERS) ? ", a cluster" : "");
}

maxie_status mx_finish_group(mx_study *study, mx_group *group, mx_factor *factor) {
    MX_TRY(mx_answer_group(study, group, factor));
    MX_TRY(mx_consult_reference(study, group));
    if (group->responses)
        MX_TRY(mx_refit_composites(study, group));
    return mx_judge_held_out(study, group);
}

maxie_status mx_finish_study(mx_study *study) {
    MX_TRY(mx_run_permutations(study));
    return mx_set_q_values(study);
}

static void release_factor(void *owner, void *factor) {
    (void)owner;
    mx_factor_free(factor);
}

/* The mediators that a GPU keeps for all groups have gaps, so a group's filled ones go there too.
 */
static MX_STATUS keep_filled(mx_study *study, const mx_group *group, mx_factor_request *request) {
    const mx_design *design = &group->cohort.design;
    mx_backend *keeper = NULL;
    if (!design->source->fills || !request->keeper || !mx_is_gpu(request->keeper))
        return MAXIE_OK;
    mx_factor_request there = *request;
    there.device = mx_choice_of(request->keeper);
    there.device.retreat = study->request->factor.device.retreat;
    MX_TRY(MX_NEW(&study->scratch, keeper, 1));
    request->keeper = keeper;
    return mx_choose_keeper(&study->result->pool, &study->result->warnings, &there, design,
                            mx_use_of(study, design, group), &study->scratch, keeper);
}

/* All groups share one run of permutations, so `wanted` passes the first one's back end on. */
static MX_STATUS fit_group(mx_study *study, const mx_sharing *sharing, mx_group *group,
                           mx_factor_request *wanted) {
    mx_cohort_builder builder = mx_builder_of(study);
    const mx_design *design = &group->cohort.design;
    mx_factor_request request = *wanted;
    mx_factor *factor = NULL;
    builder.for_rows = &study->scratch;
    builder.whole = sharing->whole;
    builder.exposures = group->members;
    builder.exposure_count = group->variables.exposures;
    MX_TRY(mx_heed_cancel(study->context));
    MX_TRY(mx_cohort_build(builder, wanted, &group->cohort));
    if (study->data->pooled_samples && design->wide)
        return MX_FAIL(study->context, MAXIE_ERROR_USAGE,
                       "a dual fit (there are as many mediators as samples) needs the samples' "
                       "rows, which summaries do not have");
    MX_TRY(mx_adjust_variables(study, group));
    MX_TRY(mx_take_share(study, sharing, group, &request.remnant));
    MX_TRY(keep_filled(study, group, &request));
    MX_TRY(MX_NEW(&study->scratch, factor, 1));
    MX_TRY(mx_pool_adopt(&study->scratch, release_factor, NULL, factor));
    MX_TRY(mx_factor_build(builder.pool, builder.notes, &request, design,
                           mx_use_of(study, design, group), factor));
    wanted->device = mx_choice_of(&factor->backend);
    MX_TRY(mx_finish_group(study, group, factor));
    factor->request.remnant = NULL; /* the next group takes its place */
    /* Only tall permutations, if they are streamed, come back to the factor. */
    if (design->wide)
        mx_factor_free(factor);
    return MAXIE_OK;
}

/* Unless permutations will want it, a group's scratch goes when the group is done. */
static MX_STATUS fit_and_release(mx_study *study, const mx_sharing *sharing, mx_group *group,
                                 mx_factor_request *wanted) {
    const mx_pool lasting = study->scratch;
    study->scratch = mx_pool_of(study->context);
    const maxie_status status = fit_group(study, sharing, group, wanted);
    const bool is_wanted =
        status == MAXIE_OK && mx_permutations_for(study->request, group->cohort.design.wide) > 0;
    mx_pool own = study->scratch;
    study->scratch = lasting;
    if (is_wanted)
        mx_pool_merge(&study->scratch, &own);
    mx_pool_free(&own);
    return status;
}

static maxie_status fit_all(mx_study *study, const void *user) {
    (void)user;
    mx_factor_request wanted = study->request->factor;
    uint8_t *fates = NULL;
    mx_sharing sharing;
    MX_TRY(MX_NEW(&study->scratch, fates, study->data->source.x.rows));
    mx_base_fates(study->data, fates);
    if (study->data->pooled_samples)
        MX_TRY(MX_WARN(
            study, "summaries have no rows, so there is no omnibus test and no standard error of "
                   "the net effect; the other tests assume straight lines, equal variances and "
                   "independent samples, which could not be checked"));
    MX_TRY(mx_hold_out(study, fates));
    MX_TRY(mx_plan_groups(study, fates));
    MX_TRY(warn_of_lacking(study));
    MX_TRY(mx_place_study(study, &wanted));
    MX_TRY(mx_share_square(study, &wanted, &sharing));
    for (int64_t g = 0; g < study->result->group_count; g++)
        MX_TRY(fit_and_release(study, &sharing, study->result->groups[g], &wanted));
    return mx_finish_study(study);
}

/* A rough count of flops, which tells a study that is worth threads from one that is not. */
static double work_of(const mx_fit_request *request, const maxie_data *data) {
    const mx_mat x = data->source.x;
    const int64_t passes = mx_min(x.rows, x.cols) + data->variable_count;
    const double permutations = (double)mx_permutations_for(request, x.cols >= x.rows - 1);
    const double for_each_sample =
        (double)x.cols * ((double)passes + permutations) + 30.0 * (double)request->bootstrap;
    return (double)x.rows * for_each_sample;
}

typedef struct {
    maxie_context *context;
    const mx_fit_request *request;
    maxie_data *data;
    mx_study_work work;
    const void *user;
    int threads;
    maxie_result *result; /* of the last attempt */
} study_job;

static maxie_status attempt_study(void *argument, mx_device_choice device, const char *note) {
    study_job *job = argument;
    maxie_status status = MAXIE_OK;
    mx_fit_request request = *job->request;
    mx_study study = {job->context, &request, job->data, NULL, mx_pool_of(job->context)};
    request.factor.device = device;
    maxie_result_free(job->result);
    MX_CHECK(mx_result_new(job->context, MX_RESULT_FIT, request.origin, job->data, &study.result));
    study.result->threads = job->threads;
    study.result->request = *job->request;
    study.result->request.origin = study.result->origin; /* which owns its text */
    if (note)
        MX_CHECK(MX_WARN(&study, "%s", note));
    MX_CHECK(job->work(&study, job->user));
out:
    mx_pool_free(&study.scratch);
    job->result = study.result;
    return status;
}

maxie_status mx_study_run(maxie_context *context, const mx_fit_request *request, maxie_data *data,
                          mx_study_work work, const void *user, maxie_result **result) {
    MX_TRY(mx_zero_gaps_if_asked(&context->call.pool, request->gaps, &data));
    const int threads = mx_threads_for(context, work_of(request, data));
    study_job job = {context, request, data, work, user, threads, NULL};
    const int before = mx_threads_set(threads);
    const maxie_status status = mx_attempt_on(context, request->factor.device, attempt_study, &job);
    mx_threads_set(before);
    return mx_result_deliver(status, job.result, result);
}

maxie_status mx_fit(maxie_context *context, const mx_fit_request *request, maxie_data *data,
                    maxie_result **result) {
    return mx_study_run(context, request, data, fit_all, NULL, result);
}
