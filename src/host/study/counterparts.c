#include "study/counterparts.h"

#include "core/number.h"
#include "data/labels.h"
#include "data/levels.h"

static const mx_variable *find_variable(const maxie_data *data, maxie_role role, const char *name) {
    for (int64_t v = 0; v < data->variable_count; v++)
        if (data->variables[v].role == role && mx_same(data->variables[v].name, name))
            return &data->variables[v];
    return NULL;
}

static const mx_model_covariate *find_saved(const maxie_model *model, const char *name) {
    for (int64_t c = 0; c < model->covariate_count; c++)
        if (mx_same(model->covariates[c].name, name))
            return &model->covariates[c];
    return NULL;
}

static int64_t place_among(const char *label, const char *const *levels, int64_t count) {
    for (int64_t k = 0; k < count; k++)
        if (mx_same(levels[k], label))
            return k;
    return MX_UNSET;
}

/* A frame may spell a code 1.0, where a file has 1. */
static bool are_alike(const char *a, const char *b) {
    double x = 0, y = 0;
    if (mx_parse_number(a, &x) && mx_parse_number(b, &y))
        return x == y;
    return mx_are_one_level(a, b);
}

static MX_STATUS warn_of_new_levels(mx_study *study, const mx_variable *variable,
                                    const mx_model_covariate *saved) {
    const mx_variable *written = variable->as_written ? variable->as_written : variable;
    mx_variable *recoded = NULL;
    bool *seen = NULL;
    const int64_t n = study->data->source.x.rows;
    MX_TRY(mx_with_saved_levels(&study->scratch, variable, n, saved->levels, saved->level_count,
                                &recoded));
    MX_TRY(MX_NEW(&study->scratch, seen, written->level_count));
    for (int64_t i = 0; i < n; i++) {
        if (isnan(written->values[i]) || seen[(int64_t)written->values[i]])
            continue;
        seen[(int64_t)written->values[i]] = true;
        const char *ours = written->levels[(int64_t)written->values[i]];
        const int64_t level = (int64_t)recoded->values[i];
        double number = 0;
        if (level >= saved->level_count)
            MX_TRY(MX_WARN(study,
                           "the model has no level '%s' of '%s', so its samples are scored as the "
                           "reference level's",
                           ours, saved->name));
        else if (!mx_same(ours, recoded->levels[level]) && !mx_parse_number(ours, &number))
            MX_TRY(MX_WARN(study, "took '%s' for the model's level '%s' of '%s'", ours,
                           recoded->levels[level], saved->name));
    }
    return MAXIE_OK;
}

static MX_STATUS check_saved(mx_study *study, const mx_model_covariate *saved) {
    const mx_variable *variable = find_variable(study->data, MAXIE_COVARIATE, saved->name);
    if (!variable)
        return MX_WARN(
            study,
            "the model adjusts for '%s', which is not given, so the scores are not adjusted for it",
            saved->name);
    if (saved->levels && variable->levels)
        return warn_of_new_levels(study, variable, saved);
    if (!saved->levels && !variable->levels)
        return MAXIE_OK;
    return MX_FAIL(study->context, MAXIE_ERROR_INPUT,
                   "the covariate '%s' is %s in the model, but not in the new data", saved->name,
                   saved->levels ? "categorical" : "numeric");
}

static MX_STATUS check_given(mx_study *study, const maxie_model *model,
                             const mx_variable *variable) {
    if (!find_saved(model, variable->name))
        return MX_WARN(study,
                       "the model has no covariate '%s', so the scores are not adjusted for it",
                       variable->name);
    if (find_variable(study->data, MAXIE_COVARIATE, variable->name) != variable)
        return MX_FAIL(study->context, MAXIE_ERROR_INPUT,
                       "two covariates are named '%s', so the model's cannot be matched",
                       variable->name);
    return MAXIE_OK;
}

maxie_status mx_check_covariates(mx_study *study, const maxie_model *model) {
    for (int64_t c = 0; c < model->covariate_count; c++)
        MX_TRY(check_saved(study, &model->covariates[c]));
    for (int64_t v = 0; v < study->data->variable_count; v++)
        if (study->data->variables[v].role == MAXIE_COVARIATE)
            MX_TRY(check_given(study, model, &study->data->variables[v]));
    return MAXIE_OK;
}

maxie_status mx_match_adjustment(mx_pool *pool, const maxie_data *data, const maxie_model *model,
                                 const mx_model_composite *composite, mx_application *item) {
    mx_term *terms = NULL;
    mx_variable *recoded = NULL;
    double *means = NULL, *slopes = NULL;
    MX_TRY(MX_NEW(pool, terms, composite->term_count));
    MX_TRY(MX_NEW(pool, means, composite->term_count));
    MX_TRY(MX_NEW(pool, slopes, composite->term_count));
    for (int64_t t = 0; t < composite->term_count; t++) {
        const mx_model_term *term = &composite->terms[t];
        const mx_variable *variable = find_variable(data, MAXIE_COVARIATE, term->covariate);
        const mx_model_covariate *saved = find_saved(model, term->covariate);
        if (!variable)
            continue;
        if (!saved || isnan(term->mean + term->slope) ||
            (term->level &&
             place_among(term->level, saved->levels, saved->level_count) == MX_UNSET))
            return MX_FAIL(pool->context, MAXIE_ERROR_INPUT,
                           "the model's adjustment for '%s' is damaged", variable->name);
        terms[item->term_count] = (mx_term){variable, MX_UNSET};
        if (term->level) {
            /* A covariate's terms stand together, and share one recoding. */
            if (!recoded || recoded->name != variable->name)
                MX_TRY(mx_with_saved_levels(pool, variable, data->source.x.rows, saved->levels,
                                            saved->level_count, &recoded));
            terms[item->term_count] =
                (mx_term){recoded, place_among(term->level, recoded->levels, recoded->level_count)};
        }
        means[item->term_count] = term->mean;
        slopes[item->term_count++] = term->slope;
    }
    item->terms = terms;
    item->means = means;
    item->slopes = slopes;
    return MAXIE_OK;
}

static mx_model_variable end_of(const mx_model_pair *pair, maxie_role role) {
    return role == MAXIE_EXPOSURE ? pair->exposure : pair->outcome;
}

static bool has_only_one(const maxie_model *model, maxie_role role) {
    for (int64_t k = 1; k < model->pair_count; k++)
        if (!mx_same(end_of(&model->pairs[k], role).name, end_of(model->pairs, role).name))
            return false;
    return true;
}

static const char *level_or_one(const char *level) {
    return level ? level : "1";
}

maxie_status mx_find_counterpart(mx_study *study, const maxie_model *model,
                                 const mx_model_pair *pair, maxie_role role,
                                 const mx_variable **given) {
    const mx_model_variable saved = end_of(pair, role);
    *given = find_variable(study->data, role, saved.name);
    if (!*given && mx_count_role(study->data, role) == 1 && has_only_one(model, role))
        *given = mx_find_role(study->data, role);
    if (!*given)
        return MAXIE_OK;
    const char *theirs = level_or_one(saved.one), *ours = level_or_one((*given)->one);
    if (!saved.one == !(*given)->one && are_alike(theirs, ours))
        return MAXIE_OK;
    return MX_WARN(
        study, "the %s is coded otherwise than in the model: there 1 was '%s', and here it is '%s'",
        mx_role_name(role), theirs, ours);
}

static bool has_one_time(const maxie_model *model) {
    for (int64_t k = 1; k < model->pair_count; k++)
        if (!model->pairs[k].time || !mx_same(model->pairs[k].time, model->pairs[0].time))
            return false;
    return true;
}

maxie_status mx_check_timing(mx_study *study, const maxie_model *model, const mx_model_pair *pair,
                             const mx_variable *outcome) {
    const mx_timing given = mx_timing_of(study->data, outcome);
    if (!given.time || !pair->time || !model->pairs[0].time)
        return MAXIE_OK;
    if (pair->entry && !given.entry)
        MX_TRY(MX_WARN(
            study,
            "the model was fitted with delayed entry ('%s'), but here everyone is taken to be "
            "at risk from time 0; if they are not, give --entry",
            pair->entry));
    if (has_one_time(model) || mx_same(given.time->name, pair->time))
        return MAXIE_OK;
    return MX_WARN(
        study,
        "in the model the time of '%s' was '%s', and here it is '%s'; check the order of --time",
        outcome->name, pair->time, given.time->name);
}
