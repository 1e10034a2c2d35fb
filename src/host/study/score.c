/* A fitted model, applied to a new cohort. */
#include "core/vector.h"
#include "study/analyses.h"
#include "study/apply.h"
#include "study/counterparts.h"

typedef struct {
    mx_study *study;
    const maxie_model *model;
    mx_model_place place;
    mx_names mediators; /* the data's */
    int64_t *places;    /* of each of those names */
    uint8_t *fates;     /* of the samples, before any lacks too much */
    /* The pairs waiting for a pass, which share their mediators and means. */
    mx_pool waiting;
    mx_design design;
    mx_group *group;
    mx_application items[MX_APPLIED_TOGETHER];
    int64_t count;
} scoring;

static MX_STATUS index_mediators(scoring *work) {
    const maxie_data *data = work->study->data;
    mx_word buffer;
    int64_t number = 0;
    MX_TRY(MX_NEW(&work->study->scratch, work->places, data->source.x.cols));
    for (int64_t j = 0; j < data->source.x.cols; j++) {
        const char *name = mx_mediator_name(data->mediator_names, j, &buffer);
        const int64_t known = work->mediators.count;
        if (!mx_is_used(data->mediator_fates, j))
            continue;
        MX_TRY(mx_names_add(&work->study->scratch, &work->mediators, name, &number));
        if (number < known)
            return MX_FAIL(work->study->context, MAXIE_ERROR_INPUT,
                           "two mediators are named '%s', so the model's cannot be matched", name);
        work->places[number] = j;
    }
    return MAXIE_OK;
}

/* Why the data have no mediator of that name, if there is more to say. */
static const char *why_absent(const maxie_data *data, const char *name) {
    if (mx_is_by_position(data))
        return "; its columns have no names";
    for (int64_t i = 0; i < data->set_aside_count; i++)
        if (data->set_aside[i].fate == MX_TEXT && mx_same(data->set_aside[i].name, name))
            return "; the first of them is there, but does not hold numbers";
    if (data->sample_names &&
        mx_index_of(name, data->sample_names, data->source.x.rows) != MX_UNSET)
        return "; the first of them was taken for a sample, so try --mediators-in rows";
    return "";
}

static MX_STATUS refuse_absent(const scoring *work, const mx_model_pair *pair,
                               const char *const *absent, int64_t count, int64_t total) {
    const mx_study *study = work->study;
    if (pair->is_sparse && work->model->pair_count > 1)
        return MX_FAIL(study->context, MAXIE_ERROR_INPUT,
                       "%s lacks %s of the %s mediators for '%s' and '%s', and a model scores all "
                       "its pairs: %s%s",
                       mx_data_title(study->data), mx_grouped(count).text, mx_grouped(total).text,
                       pair->exposure.name, pair->outcome.name, mx_examples(absent, count).text,
                       why_absent(study->data, absent[0]));
    return MX_FAIL(study->context, MAXIE_ERROR_INPUT,
                   "%s lacks %s of the model's %s mediators: %s%s", mx_data_title(study->data),
                   mx_grouped(count).text, mx_grouped(total).text, mx_examples(absent, count).text,
                   why_absent(study->data, absent[0]));
}

/* Ranks the saved mediators by their columns in the data. One without weight, as most of a lasso's
 * are, need not be there. */
static MX_STATUS find_columns(scoring *work, const mx_model_weights *saved,
                              const mx_model_pair *pair, mx_ranked *order, int64_t *found) {
    const char **absent = NULL;
    int64_t missing = 0, weighted = 0;
    MX_TRY(MX_NEW(&work->waiting, absent, saved->count));
    for (int64_t j = 0; j < saved->count; j++) {
        const int64_t number = mx_names_find(&work->mediators, saved->names[j]);
        const bool has_weight = fabs(saved->weights[0][j]) > 0 || fabs(saved->weights[1][j]) > 0;
        weighted += has_weight;
        if (number != MX_UNSET && (has_weight || !pair->is_sparse))
            order[(*found)++] = (mx_ranked){(double)work->places[number], j};
        else if (has_weight)
            absent[missing++] = saved->names[j];
    }
    if (missing > 0)
        return refuse_absent(work, pair, absent, missing,
                             pair->is_sparse ? weighted : saved->count);
    if (*found == 0)
        return refuse_absent(work, pair, saved->names, saved->count, saved->count);
    mx_sort_ranked(order, *found);
    return MAXIE_OK;
}

/* The saved weights and means in the order of the data's columns, and the list of those. */
static MX_STATUS match_mediators(scoring *work, const mx_model_weights *saved,
                                 const mx_model_pair *pair, mx_model_weights *matched,
                                 int64_t **cols) {
    mx_ranked *order = NULL;
    MX_TRY(MX_NEW(&work->waiting, order, saved->count));
    MX_TRY(find_columns(work, saved, pair, order, &matched->count));
    MX_TRY(MX_NEW(&work->waiting, *cols, matched->count));
    MX_TRY(MX_NEW(&work->waiting, matched->means, matched->count));
    for (int which = 0; which < 2; which++)
        MX_TRY(MX_NEW(&work->waiting, matched->weights[which], matched->count));
    for (int64_t k = 0; k < matched->count; k++) {
        const int64_t j = order[k].index;
        (*cols)[k] = (int64_t)order[k].value;
        matched->means[k] = saved->means[j];
        for (int which = 0; which < 2; which++)
            matched->weights[which][k] = saved->weights[which][j];
        if (k > 0 && (*cols)[k] == (*cols)[k - 1])
            return MX_FAIL(work->study->context, MAXIE_ERROR_INPUT,
                           "the model has two mediators named '%s'", saved->names[j]);
    }
    return MAXIE_OK;
}

static MX_STATUS flush(scoring *work) {
    const int64_t count = work->count;
    work->count = 0;
    return count > 0 ? mx_apply_composites(work->study, &work->design, work->items, count)
                     : MAXIE_OK;
}

static MX_STATUS start_group(scoring *work, const mx_model_weights *saved, const int64_t *cols) {
    mx_study *study = work->study;
    const maxie_data *data = study->data;
    maxie_result *result = study->result;
    int64_t *kept_cols = NULL;
    double *kept_means = NULL;
    MX_TRY(flush(work));
    MX_TRY(MX_NEW(&result->pool, work->group, 1));
    MX_TRY(MX_EXTEND(&result->pool, result->groups, result->group_count));
    result->groups[result->group_count++] = work->group;
    mx_cohort *cohort = &work->group->cohort;
    MX_TRY(MX_COPY(&result->pool, cohort->sample_fates, work->fates, data->source.x.rows));
    MX_TRY(MX_NEW(&result->pool, cohort->mediator_fates, data->source.x.cols));
    MX_TRY(MX_COPY(&study->scratch, kept_cols, cols, saved->count));
    MX_TRY(MX_COPY(&study->scratch, kept_means, saved->means, saved->count));
    MX_TRY(mx_open_new_samples(study, cohort->sample_fates, kept_cols, saved->count, kept_means,
                               &work->design));
    cohort->design.p = saved->count;
    work->group->held_out = work->design.n;
    return MAXIE_OK;
}

static bool shares_group(const scoring *work, const mx_model_weights *matched,
                         const int64_t *cols) {
    const size_t count = (size_t)matched->count;
    return work->group && matched->count == work->design.p &&
           memcmp(cols, work->design.cols, count * sizeof *cols) == 0 &&
           memcmp(matched->means, work->design.mean, count * sizeof *matched->means) == 0;
}

/* The result's pair keeps the model's name for the variable. */
static MX_STATUS name_variable(maxie_result *result, const char *name, const mx_variable **named) {
    mx_variable *variable = NULL;
    MX_TRY(MX_NEW(&result->pool, variable, 1));
    *named = variable;
    return mx_pool_string(&result->pool, name, &variable->name);
}

static MX_STATUS add_pair(scoring *work, const mx_model_pair *fitted, mx_pair *pair) {
    mx_study *study = work->study;
    mx_model_weights saved, matched = {0};
    mx_application item = {0};
    int64_t *cols = NULL;
    if (work->count == 0)
        mx_pool_free(&work->waiting);
    MX_TRY(mx_model_next(work->model, &work->waiting, &work->place, &saved));
    MX_TRY(match_mediators(work, &saved, fitted, &matched, &cols));
    if (!shares_group(work, &matched, cols))
        MX_TRY(start_group(work, &matched, cols));
    pair->group = work->group;
    pair->lead = fitted->lead;
    pair->contrast = (mx_contrast){fitted->contrast[0], fitted->contrast[1]};
    if (study->request->has_contrast)
        pair->contrast = study->request->contrast;
    item.contrast = pair->contrast;
    MX_TRY(name_variable(study->result, fitted->exposure.name, &pair->exposure));
    MX_TRY(name_variable(study->result, fitted->outcome.name, &pair->outcome));
    MX_TRY(mx_find_counterpart(study, work->model, fitted, MAXIE_EXPOSURE, &item.exposure));
    MX_TRY(mx_find_counterpart(study, work->model, fitted, MAXIE_OUTCOME, &item.outcome));
    if (item.exposure && item.outcome && study->request->family->likelihood) {
        MX_TRY(mx_check_timing(study, work->model, fitted, item.outcome));
        MX_TRY(mx_caution_on_contrast(study, item.exposure, pair->contrast));
    }
    for (int which = 0; which < 2; which++) {
        mx_application *next = &work->items[work->count++];
        *next = item;
        next->applied = &pair->applied[which];
        if (isnan(matched.weights[which][0]))
            continue;
        next->weights = matched.weights[which];
        MX_TRY(mx_match_adjustment(&work->waiting, study->data, work->model,
                                   &fitted->composites[which], next));
    }
    return work->count == MX_APPLIED_TOGETHER ? flush(work) : MAXIE_OK;
}

static MX_STATUS choose_samples(scoring *work) {
    mx_study *study = work->study;
    const int64_t n = study->data->source.x.rows;
    MX_TRY(MX_NEW(&study->scratch, work->fates, n));
    mx_base_fates(study->data, work->fates);
    for (int64_t i = 0; i < n; i++)
        if (work->fates[i] == MX_USED)
            work->fates[i] = MX_HELD_OUT;
    const int64_t lacking = mx_count_fate(work->fates, n, MX_LACKS_VARIABLE);
    if (lacking == 0)
        return MAXIE_OK;
    return MX_WARN(study, "dropped %s sample%s lacking a covariate%s", mx_grouped(lacking).text,
                   mx_plural(lacking),
                   mx_find_role(study->data, MAXIE_CLUSTERS) ? " or a cluster" : "");
}

static MX_STATUS prepare(scoring *work) {
    mx_study *study = work->study;
    const maxie_data *data = study->data;
    if (!mx_find_role(data, MAXIE_EXPOSURE) != !mx_find_role(data, MAXIE_OUTCOME))
        return MX_FAIL(study->context, MAXIE_ERROR_USAGE,
                       "path statistics need both --exposure and --outcome");
    if (study->request->family->likelihood)
        MX_TRY(study->request->family->check_response(&study->result->pool,
                                                      &study->result->warnings, data));
    if (work->model->clusters && mx_find_role(data, MAXIE_OUTCOME) &&
        !mx_find_role(data, MAXIE_CLUSTERS))
        MX_TRY(MX_WARN(
            study,
            "the model was fitted with clusters ('%s'), but these intervals and p-values take the "
            "samples as independent; if they are not, give --clusters",
            work->model->clusters));
    MX_TRY(mx_model_check_width(study->context, work->model, data));
    MX_TRY(index_mediators(work));
    MX_TRY(mx_check_covariates(study, work->model));
    return choose_samples(work);
}

static maxie_status score(mx_study *study, const void *user) {
    maxie_status status = MAXIE_OK;
    const maxie_model *model = user;
    maxie_result *result = study->result;
    scoring work = {.study = study, .model = model, .waiting = mx_pool_of(study->context)};
    result->kind = MX_RESULT_SCORES;

    MX_CHECK(prepare(&work));
    MX_CHECK(MX_NEW(&result->pool, result->pairs, model->pair_count));
    for (int64_t k = 0; k < model->pair_count; k++)
        MX_CHECK(add_pair(&work, &model->pairs[k], &result->pairs[k]));
    result->pair_count = model->pair_count;
    MX_CHECK(flush(&work));
out:
    mx_pool_free(&work.waiting);
    return status;
}

maxie_status mx_score(maxie_context *context, const mx_fit_request *request,
                      const maxie_model *model, maxie_data *data, maxie_result **result) {
    mx_fit_request own = *request;
    own.gaps.keeps_means = !model->expects_gaps;
    return mx_study_run(context, &own, data, score, model, result);
}
