/* maxie_score: a saved fit, applied to a new cohort. */
#include "core/vector.h"
#include "io/model.h"
#include "study/analyses.h"
#include "study/apply.h"

typedef struct {
    mx_study *study;
    const json_t *model;
    mx_weights_file file;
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
        if (data->mediator_fates && data->mediator_fates[j] != MX_USED)
            continue;
        MX_TRY(mx_names_add(&work->study->scratch, &work->mediators, name, &number));
        if (number < known)
            return MX_FAIL(work->study->context, MAXIE_ERROR_INPUT,
                           "two mediators are named '%s', so the model's cannot be matched", name);
        work->places[number] = j;
    }
    return MAXIE_OK;
}

/* Puts the pair's lists in the order of the data's columns, and lists those. A mediator without
 * weight, as most of a lasso's are, need not be there. */
static MX_STATUS match_mediators(scoring *work, mx_saved_pair *pair, int64_t **cols) {
    const mx_saved_pair saved = *pair;
    const char **absent = NULL;
    mx_ranked *order = NULL;
    int64_t missing = 0;
    MX_TRY(MX_NEW(&work->waiting, order, saved.count));
    MX_TRY(MX_NEW(&work->waiting, absent, saved.count));
    pair->count = 0;
    for (int64_t j = 0; j < saved.count; j++) {
        const int64_t number = mx_names_find(&work->mediators, saved.names[j]);
        if (number != MX_UNSET)
            order[pair->count++] = (mx_ranked){(double)work->places[number], j};
        else if (fabs(saved.weights[0][j]) > 0 || fabs(saved.weights[1][j]) > 0)
            absent[missing++] = saved.names[j];
    }
    if (missing > 0 || pair->count == 0)
        return MX_FAIL(
            work->study->context, MAXIE_ERROR_INPUT, "%s lacks %s of the model's %s mediators: %s",
            work->study->data->source.name ? work->study->data->source.name : "the new data",
            mx_grouped(missing ? missing : saved.count).text, mx_grouped(saved.count).text,
            mx_examples(missing ? absent : saved.names, missing ? missing : saved.count).text);
    mx_sort_ranked(order, pair->count);
    MX_TRY(MX_NEW(&work->waiting, *cols, pair->count));
    MX_TRY(MX_NEW(&work->waiting, pair->means, pair->count));
    for (int which = 0; which < 2; which++)
        MX_TRY(MX_NEW(&work->waiting, pair->weights[which], pair->count));
    for (int64_t k = 0; k < pair->count; k++) {
        (*cols)[k] = (int64_t)order[k].value;
        pair->means[k] = saved.means[order[k].index];
        for (int which = 0; which < 2; which++)
            pair->weights[which][k] = saved.weights[which][order[k].index];
        if (k > 0 && (*cols)[k] == (*cols)[k - 1])
            return MX_FAIL(work->study->context, MAXIE_ERROR_INPUT,
                           "the model has two mediators named '%s'", saved.names[order[k].index]);
    }
    return MAXIE_OK;
}

static const mx_variable *find_variable(const maxie_data *data, maxie_role role, const char *name) {
    for (const mx_variable *variable = data->variables;
         variable < data->variables + data->variable_count; variable++)
        if (variable->role == role && mx_same(variable->name, name))
            return variable;
    return NULL;
}

static MX_STATUS check_covariate(mx_study *study, const json_t *saved) {
    const char *name = mx_text_at(saved, "name");
    const json_t *levels = mx_at(saved, "levels");
    const mx_variable *variable = find_variable(study->data, MAXIE_COVARIATE, name);
    if (!variable)
        return MX_WARN(
            study,
            "the model adjusts for '%s', which is not given, so the scores are not adjusted for it",
            name);
    if (json_is_array(levels) != (variable->levels != NULL))
        return MX_FAIL(study->context, MAXIE_ERROR_INPUT,
                       "the covariate '%s' is %s in the model, but not in the new data", name,
                       variable->levels ? "numeric" : "categorical");
    for (int64_t level = 0; variable->levels && level < variable->level_count; level++) {
        bool known = false;
        for (int64_t k = 0; k < mx_length(levels); k++)
            known = known || mx_same(mx_text_at(mx_item(levels, k), ""), variable->levels[level]);
        if (!known)
            MX_TRY(MX_WARN(study,
                           "the model has no level '%s' of '%s', so its samples are scored as the "
                           "reference level's",
                           variable->levels[level], name));
    }
    return MAXIE_OK;
}

static MX_STATUS read_adjustment(scoring *work, const json_t *list, mx_application *item) {
    mx_term *terms = NULL;
    double *means = NULL, *slopes = NULL;
    MX_TRY(MX_NEW(&work->waiting, terms, mx_length(list)));
    MX_TRY(MX_NEW(&work->waiting, means, mx_length(list)));
    MX_TRY(MX_NEW(&work->waiting, slopes, mx_length(list)));
    for (int64_t t = 0; t < mx_length(list); t++) {
        const json_t *saved = mx_item(list, t);
        mx_term term = {
            find_variable(work->study->data, MAXIE_COVARIATE, mx_text_at(saved, "covariate")),
            mx_has(saved, "level") ? 0 : MX_UNSET};
        if (!term.variable)
            continue;
        /* A level that the new data lack gets a number that no sample has. */
        while (term.level >= 0 && term.level < term.variable->level_count &&
               !mx_same(term.variable->levels[term.level], mx_text_at(saved, "level")))
            term.level++;
        means[item->term_count] = mx_real_at(saved, "mean");
        slopes[item->term_count] = mx_real_at(saved, "slope");
        if (isnan(means[item->term_count] + slopes[item->term_count]))
            return MX_FAIL(work->study->context, MAXIE_ERROR_INPUT,
                           "the model's adjustment for '%s' is damaged", term.variable->name);
        terms[item->term_count++] = term;
    }
    item->terms = terms;
    item->means = means;
    item->slopes = slopes;
    return MAXIE_OK;
}

/* By name; or, where the model and the data each have just one, whatever its name. */
static MX_STATUS find_counterpart(scoring *work, const json_t *entry, maxie_role role,
                                  const mx_variable **saved, const mx_variable **given) {
    mx_study *study = work->study;
    const char *key = mx_role_name(role),
               *one = mx_text_at(entry, role == MAXIE_EXPOSURE ? "exposure_coding.one"
                                                               : "outcome_coding.one");
    mx_variable *named = NULL;
    MX_TRY(MX_NEW(&study->result->pool, named, 1));
    MX_TRY(mx_pool_string(&study->result->pool, mx_text_at(entry, key), &named->name));
    *saved = named;
    *given = find_variable(study->data, role, named->name);
    if (!*given && mx_count_role(study->data, role) == 1 &&
        !mx_varies(mx_at(work->model, "results"), key))
        *given = mx_find_role(study->data, role);
    if (!*given || mx_same((*given)->one ? (*given)->one : "", one))
        return MAXIE_OK;
    return MX_WARN(
        study, "the %s is coded otherwise than in the model: there 1 was '%s', and here it is '%s'",
        key, *one ? one : "1", (*given)->one ? (*given)->one : "1");
}

static MX_STATUS flush(scoring *work) {
    const int64_t count = work->count;
    work->count = 0;
    return count > 0 ? mx_apply_composites(work->study, &work->design, work->items, count)
                     : MAXIE_OK;
}

static MX_STATUS start_group(scoring *work, const mx_saved_pair *saved, const int64_t *cols) {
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

static MX_STATUS add_pair(scoring *work, const json_t *entry, mx_pair *pair) {
    mx_saved_pair saved;
    mx_application item = {0};
    int64_t *cols = NULL;
    if (work->count == 0)
        mx_pool_free(&work->waiting);
    MX_TRY(mx_weights_next(&work->waiting, &work->file, entry, &saved));
    MX_TRY(match_mediators(work, &saved, &cols));
    const size_t bytes = (size_t)saved.count * sizeof(double);
    if (!work->group || saved.count != work->design.p ||
        memcmp(cols, work->design.cols, bytes) != 0 ||
        memcmp(saved.means, work->design.mean, bytes) != 0)
        MX_TRY(start_group(work, &saved, cols));
    pair->group = work->group;
    MX_TRY(find_counterpart(work, entry, MAXIE_EXPOSURE, &pair->exposure, &item.exposure));
    MX_TRY(find_counterpart(work, entry, MAXIE_OUTCOME, &pair->outcome, &item.outcome));
    for (int which = 0; which < 2; which++) {
        mx_application *next = &work->items[work->count++];
        *next = item;
        next->weights = isnan(saved.weights[which][0]) ? NULL : saved.weights[which];
        next->applied = &pair->applied[which];
        if (next->weights)
            MX_TRY(read_adjustment(
                work, mx_at(entry, which ? "suppression.adjustment" : "concordant.adjustment"),
                next));
    }
    return work->count == MX_APPLIED_TOGETHER ? flush(work) : MAXIE_OK;
}

static MX_STATUS prepare(scoring *work, const char *directory) {
    mx_study *study = work->study;
    const maxie_data *data = study->data;
    json_t *model = NULL;
    if (!mx_find_role(data, MAXIE_EXPOSURE) != !mx_find_role(data, MAXIE_OUTCOME))
        return MX_FAIL(study->context, MAXIE_ERROR_USAGE,
                       "path statistics need both --exposure and --outcome");
    MX_TRY(mx_model_describe(&study->scratch, directory, &model));
    work->model = model;
    MX_TRY(mx_weights_open(&study->scratch, directory, &work->file));
    MX_TRY(index_mediators(work));
    for (int64_t c = 0; c < mx_length(mx_at(model, "covariates")); c++)
        MX_TRY(check_covariate(study, mx_item(mx_at(model, "covariates"), c)));
    MX_TRY(MX_NEW(&study->scratch, work->fates, data->source.x.rows));
    mx_base_fates(data, work->fates);
    const int64_t lacking = mx_count_fate(work->fates, data->source.x.rows, MX_LACKS_VARIABLE);
    for (int64_t i = 0; i < data->source.x.rows; i++)
        work->fates[i] = work->fates[i] == MX_USED ? MX_HELD_OUT : work->fates[i];
    return lacking == 0 ? MAXIE_OK
                        : MX_WARN(study, "dropped %s sample%s lacking a covariate",
                                  mx_grouped(lacking).text, mx_plural(lacking));
}

static maxie_status score(mx_study *study, const void *directory) {
    maxie_status status = MAXIE_OK;
    maxie_result *result = study->result;
    scoring work = {.study = study, .waiting = mx_pool_of(study->context)};
    result->kind = MX_RESULT_SCORES;

    MX_CHECK(prepare(&work, directory));
    const json_t *entries = mx_at(work.model, "results");
    MX_CHECK(MX_NEW(&result->pool, result->pairs, mx_length(entries)));
    for (; result->pair_count < mx_length(entries); result->pair_count++)
        MX_CHECK(add_pair(&work, mx_item(entries, result->pair_count),
                          &result->pairs[result->pair_count]));
    MX_CHECK(flush(&work));
out:
    mx_pool_free(&work.waiting);
    return status;
}

maxie_status mx_score(maxie_context *context, const mx_fit_request *request, const char *model,
                      maxie_data *data, maxie_result **result) {
    return mx_study_run(context, request, data, score, model, result);
}
