/* maxie_fit: the order of the steps. */
#include "core/files.h"
#include "core/vector.h"
#include "study/study.h"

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
    if (result->group_count > 1)
        return MX_WARN(study,
                       "the pairs lack different samples (%s to %s), so each was fitted on its "
                       "own: that took %s factorisations",
                       mx_grouped(least).text, mx_grouped(most).text,
                       mx_grouped(result->group_count).text);
    return most == 0
               ? MAXIE_OK
               : MX_WARN(study,
                         "dropped %s sample%s lacking the exposure, the outcome or a covariate",
                         mx_grouped(most).text, mx_plural(most));
}

static MX_STATUS set_q_values(mx_study *study) {
    maxie_result *result = study->result;
    mx_ranked *order = NULL;
    int64_t count = 0;
    MX_TRY(MX_NEW(&study->scratch, order, result->pair_count));
    for (int64_t k = 0; k < result->pair_count; k++) {
        result->pairs[k].q = NAN;
        const mx_pair *pair = &result->pairs[k];
        const double p =
            pair->permuted.count > 0 ? mx_permuted_p(&pair->permuted, MX_TWO_SIDED) : pair->tests.p;
        if (!isnan(p))
            order[count++] = (mx_ranked){p, k};
    }
    mx_sort_ranked(order, count);
    double q = 1;
    for (int64_t rank = count; rank > 0; rank--) {
        q = fmin(q, order[rank - 1].value * (double)count / (double)rank);
        result->pairs[order[rank - 1].index].q = q;
    }
    return MAXIE_OK;
}

maxie_status mx_finish_group(mx_study *study, mx_group *group, mx_factor *factor) {
    MX_TRY(mx_answer_group(study, group, factor));
    MX_TRY(mx_consult_reference(study, group));
    return mx_judge_held_out(study, group);
}

maxie_status mx_finish_study(mx_study *study) {
    MX_TRY(mx_run_permutations(study));
    return set_q_values(study);
}

static const char *what_needs_rows(const mx_settings *settings, const maxie_data *data, bool wide) {
    if (wide)
        return "a dual fit (there are as many mediators as samples)";
    if (settings->permutations > 0 || settings->blocks)
        return "a permutation test";
    if (mx_holds_out(settings, data) || settings->split)
        return "holding samples out";
    return settings->ridge == MX_RIDGE_CV ||
                   (settings->method >= MX_LASSO_A && settings->lambda == 0)
               ? "cross-validation"
               : NULL;
}

static MX_STATUS refuse_if_pooled(maxie_context *context, const maxie_data *data, bool wide) {
    const char *need =
        data->pooled_samples ? what_needs_rows(&context->settings, data, wide) : NULL;
    return need ? MX_FAIL(context, MAXIE_ERROR_USAGE,
                          "%s needs the samples' rows, which summaries do not have", need)
                : MAXIE_OK;
}

static void release_factor(void *owner, void *factor) {
    (void)owner;
    mx_factor_free(factor);
}

static mx_factor_use use_of(const mx_settings *settings, const mx_group *group) {
    const mx_design *design = &group->cohort.design;
    const double permutations = (double)mx_permutations_for(settings, design->wide);
    const double columns =
        (double)(group->variables.exposures * mx_short_side(design) + 2 * group->pair_count);
    return (mx_factor_use){group->variables.values.cols,
                           permutations > 0 || settings->method >= MX_DM || settings->ridge != 0 ||
                               settings->compare,
                           2 * permutations * (double)design->n * columns};
}

static MX_STATUS fit_group(mx_study *study, mx_group *group) {
    const mx_cohort_builder builder = mx_builder_of(study);
    mx_settings *settings = &study->context->settings;
    mx_design *design = &group->cohort.design;
    mx_factor *factor = NULL;
    MX_TRY(mx_cohort_build(builder, &group->cohort));
    MX_TRY(refuse_if_pooled(study->context, study->data, design->wide));
    MX_TRY(mx_design_scale(builder.pool, design, mx_scaling_for(study->context, design)));
    MX_TRY(mx_adjust_variables(study, group));
    MX_TRY(MX_NEW(&study->scratch, factor, 1));
    MX_TRY(mx_pool_adopt(&study->scratch, release_factor, NULL, factor));
    MX_TRY(mx_factor_build(builder.pool, builder.notes, design, use_of(settings, group), factor));
    /* All groups share one sweep of permutations, and so one back end. */
    if (settings->device == MX_DEVICE_AUTO)
        settings->device = mx_is_gpu(&factor->backend) ? MX_DEVICE_CUDA : MX_DEVICE_CPU;
    MX_TRY(mx_finish_group(study, group, factor));
    if (mx_permutations_for(settings, design->wide) == 0 || design->wide)
        mx_factor_free(factor);
    return MAXIE_OK;
}

static maxie_status fit_all(mx_study *study, const void *user) {
    (void)user;
    uint8_t *fates = NULL;
    MX_TRY(MX_NEW(&study->scratch, fates, study->data->source.x.rows));
    mx_base_fates(study->data, fates);
    MX_TRY(refuse_if_pooled(study->context, study->data, false));
    MX_TRY(mx_hold_out(study, fates));
    MX_TRY(mx_plan_groups(study, fates));
    MX_TRY(warn_of_lacking(study));
    for (int64_t g = 0; g < study->result->group_count; g++)
        MX_TRY(fit_group(study, study->result->groups[g]));
    return mx_finish_study(study);
}

static double work_of(const mx_settings *settings, const maxie_data *data) {
    const mx_mat x = data->source.x;
    const int64_t passes = mx_min(x.rows, x.cols) + data->variable_count +
                           mx_permutations_for(settings, x.cols >= x.rows - 1);
    const bool resampled = mx_holds_out(settings, data) || settings->model;
    return (double)x.rows *
           ((double)x.cols * (double)passes + (resampled ? 30.0 * (double)settings->bootstrap : 0));
}

maxie_status mx_study_run(maxie_context *context, maxie_data *data, mx_study_work work,
                          const void *user, maxie_result **result) {
    maxie_status status = MAXIE_OK;
    mx_study study = {context, data, NULL, mx_pool_of(context)};
    const mx_settings chosen = context->settings;
    const int threads = mx_threads_for(context, work_of(&context->settings, data));
    if (context->settings.out && context->team.rank == 0)
        MX_CHECK(mx_check_directory(context, context->settings.out));
    MX_CHECK(mx_result_new(context, MX_RESULT_FIT, data, &study.result));
    study.result->threads = threads;
    study.result->settings.scores =
        (context->settings.scores || context->settings.out) && !data->pooled_samples;
    const int before = mx_threads_set(threads);
    status = work(&study, user);
    context->settings = chosen;
    mx_threads_set(before);
out:
    mx_pool_free(&study.scratch);
    return mx_result_deliver(status, study.result, result);
}

maxie_status maxie_fit(maxie_context *context, maxie_data *data, maxie_result **result) {
    MX_REQUIRE(context, data && result);
    return mx_study_run(context, data, fit_all, NULL, result);
}
