/* The public factor: one cohort and its factorisation, kept for any number of pairs. */
#include <stdio.h>
#include <stdlib.h>

#include "core/machine.h"
#include "study/analyses.h"
#include "study/study.h"

/* New data with the parent's mediators and notes, and all its variables but the pairs. */
static MX_STATUS derive(maxie_context *context, maxie_data *parent, maxie_data **child) {
    MX_TRY(mx_data_new(context, child));
    maxie_data *made = *child;
    MX_TRY(mx_data_retain(&made->pool, parent));
    made->source = parent->source;
    made->is_table = parent->is_table;
    made->mediator_names = parent->mediator_names;
    made->sample_names = parent->sample_names;
    made->mediator_fates = parent->mediator_fates;
    made->sample_fates = parent->sample_fates;
    for (int64_t i = 0; i < parent->notes.count; i++)
        MX_TRY(mx_note(&made->pool, &made->notes, "%s", parent->notes.items[i]));
    for (int64_t v = 0; v < parent->variable_count; v++) {
        if (parent->variables[v].role == MAXIE_EXPOSURE ||
            parent->variables[v].role == MAXIE_OUTCOME)
            continue;
        MX_TRY(MX_EXTEND(&made->pool, made->variables, made->variable_count));
        made->variables[made->variable_count++] = parent->variables[v];
    }
    return MAXIE_OK;
}

static MX_STATUS build(maxie_factor *made, maxie_data *data) {
    MX_TRY(derive(made->context, data, &made->holder));
    maxie_data *holder = made->holder;
    const mx_cohort_builder builder = {&holder->pool, &holder->notes, holder, made->gaps};
    MX_TRY(MX_NEW(builder.pool, made->cohort, 1));
    MX_TRY(MX_NEW(builder.pool, made->cohort->sample_fates, holder->source.x.rows));
    mx_base_fates(holder, made->cohort->sample_fates);
    if (mx_find_role(holder, MAXIE_SPLIT))
        MX_TRY(mx_split_by_column(builder, made->cohort->sample_fates));
    MX_TRY(mx_cohort_build(builder, &made->request, made->cohort));
    /* Refinement is paid again for every pair, so only an explicit request gets it. */
    const mx_factor_use use = {
        .needs_fp64 = made->request.precision != MX_PRECISION_MIXED, .shifts = true, .lasts = true};
    return mx_factor_build(builder.pool, builder.notes, &made->request, &made->cohort->design, use,
                           &made->factor);
}

typedef struct {
    maxie_factor *made;
    maxie_data *data;
} building;

static maxie_status attempt_build(void *argument, mx_device_choice device, const char *note) {
    const building *job = argument;
    maxie_factor *made = job->made;
    const mx_device_choice asked = made->request.device;
    mx_factor_free(&made->factor);
    maxie_data_free(made->holder);
    made->holder = NULL;
    made->request.device = device;
    const maxie_status status = build(made, job->data);
    made->request.device = asked;
    if (status != MAXIE_OK || !note)
        return status;
    return mx_note(&made->holder->pool, &made->holder->notes, "%s", note);
}

maxie_status mx_factor_handle_create(maxie_context *context, const mx_factor_request *request,
                                     mx_gap_policy gaps, maxie_data *data, maxie_factor **factor) {
    MX_TRY(mx_zero_gaps_if_asked(&context->call.pool, gaps, &data));
    maxie_factor *made = *factor = calloc(1, sizeof *made);
    if (!made)
        return MX_NO_MEMORY(context);
    *made = (maxie_factor){.context = context, .request = *request, .gaps = gaps};
    const int before = mx_threads_set(mx_threads(context));
    const maxie_status status =
        mx_attempt_on(context, request->device, attempt_build, &(building){made, data});
    mx_threads_set(before);
    if (status != MAXIE_OK) {
        maxie_factor_free(made);
        *factor = NULL;
    }
    return status;
}

void maxie_factor_free(maxie_factor *factor) {
    if (!factor)
        return;
    mx_factor_free(&factor->factor);
    maxie_data_free(factor->holder);
    free(factor);
}

static MX_STATUS add_columns(const maxie_factor *factor, maxie_data *data, const maxie_array *array,
                             maxie_role role) {
    mx_mat view;
    double *values = NULL;
    mx_word name;
    MX_TRY(mx_array_view(factor->context, array, role == MAXIE_EXPOSURE ? "exposures" : "outcomes",
                         &view));
    MX_TRY(MX_NEW(&data->pool, values, view.rows));
    for (int64_t j = 0; j < view.cols; j++) {
        (void)snprintf(name.text, sizeof name.text, "%c%" PRId64,
                       role == MAXIE_EXPOSURE ? 'A' : 'Y', j + 1);
        for (int64_t i = 0; i < view.rows; i++)
            values[i] = mx_get(&view, i, j);
        MX_TRY(maxie_data_add_numbers(factor->context, data, role, name.text, values, view.rows));
        for (int64_t i = 0; i < view.rows; i++)
            if (isnan(values[i]) && factor->cohort->sample_fates[i] <= MX_HELD_OUT)
                return MX_FAIL(factor->context, MAXIE_ERROR_INPUT,
                               "the %s '%s' is NaN in row %" PRId64
                               "; a factor's samples are fixed",
                               mx_role_name(role), name.text, i + 1);
    }
    return MAXIE_OK;
}

static maxie_status answer(mx_study *study, const void *user) {
    maxie_factor *factor = *(maxie_factor *const *)user;
    MX_TRY(mx_factor_ready(&factor->factor, study->request->factor.device.retreat));
    MX_TRY(mx_plan_groups(study, factor->cohort->sample_fates));
    mx_group *group = study->result->groups[0];
    if (study->result->group_count > 1 ||
        memcmp(group->cohort.sample_fates, factor->cohort->sample_fates,
               (size_t)study->data->source.x.rows) != 0)
        return MX_FAIL(
            study->context, MAXIE_ERROR_INPUT,
            "some samples lack a time, or were never at risk; a factor's samples are fixed");
    uint8_t *own_fates = group->cohort.sample_fates; /* judging held-out samples may drop some */
    group->cohort = *factor->cohort;
    group->cohort.sample_fates = own_fates;
    group->cohort.by_level = study->request->by_level;
    MX_TRY(mx_adjust_variables(study, group));
    MX_TRY(mx_finish_group(study, group, &factor->factor));
    return mx_finish_study(study);
}

maxie_status mx_factor_handle_fit(maxie_factor *factor, const mx_fit_request *request,
                                  const char *ignored, const maxie_array *exposures,
                                  const maxie_array *outcomes, const double *times,
                                  maxie_result **result) {
    maxie_status status = MAXIE_OK;
    maxie_data *data = NULL;
    MX_CHECK(derive(factor->context, factor->holder, &data));
    if (ignored)
        MX_CHECK(
            mx_note(&data->pool, &data->notes,
                    "the option '%s' was changed after the factor was made, and had no effect; "
                    "set it before maxie_factor_create",
                    ignored));
    if (times)
        MX_CHECK(maxie_data_add_numbers(factor->context, data, MAXIE_TIME, "time", times,
                                        data->source.x.rows));
    MX_CHECK(add_columns(factor, data, exposures, MAXIE_EXPOSURE));
    MX_CHECK(add_columns(factor, data, outcomes, MAXIE_OUTCOME));
    MX_CHECK(mx_study_run(factor->context, request, data, answer, &factor, result));
out:
    maxie_data_free(data);
    return status;
}
