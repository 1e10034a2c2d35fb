#include "data/model.h"

#include <stdlib.h>

#include "mediation/pairs.h"

static const char *const composite_keys[] = {"concordant", "suppression"};

/* NULL where the JSON has null. */
static MX_STATUS copy_optional(mx_pool *pool, const json_t *node, const char *path,
                               const char **text) {
    if (!mx_has(node, path))
        return MAXIE_OK;
    return mx_pool_string(pool, mx_text_at(node, path), text);
}

static MX_STATUS read_covariate(mx_pool *pool, const json_t *saved, mx_model_covariate *covariate) {
    const json_t *levels = mx_at(saved, "levels");
    MX_TRY(mx_pool_string(pool, mx_text_at(saved, "name"), &covariate->name));
    if (!json_is_array(levels))
        return MAXIE_OK;
    covariate->level_count = mx_length(levels);
    MX_TRY(MX_NEW(pool, covariate->levels, covariate->level_count));
    for (int64_t k = 0; k < covariate->level_count; k++)
        MX_TRY(mx_pool_string(pool, mx_text_at(mx_item(levels, k), ""), &covariate->levels[k]));
    return MAXIE_OK;
}

static MX_STATUS read_composite(mx_pool *pool, const json_t *saved, mx_model_composite *composite) {
    const json_t *adjustment = mx_at(saved, "adjustment");
    composite->has_weights = mx_length(mx_at(saved, "top")) > 0;
    composite->top_weight = mx_real_at(saved, "top.0.weight");
    composite->term_count = mx_length(adjustment);
    MX_TRY(MX_NEW(pool, composite->terms, composite->term_count));
    for (int64_t t = 0; t < composite->term_count; t++) {
        const json_t *item = mx_item(adjustment, t);
        mx_model_term *term = &composite->terms[t];
        MX_TRY(mx_pool_string(pool, mx_text_at(item, "covariate"), &term->covariate));
        MX_TRY(copy_optional(pool, item, "level", &term->level));
        term->mean = mx_real_at(item, "mean");
        term->slope = mx_real_at(item, "slope");
    }
    return MAXIE_OK;
}

/* Release 0.1 recorded no lead; there it is the composite with the larger index in size. */
static maxie_composite lead_of(const json_t *entry) {
    for (maxie_composite which = 0; which < 2; which++)
        if (mx_same(mx_text_at(entry, "lead"), composite_keys[which]))
            return which;
    /* fmax turns the NaN of a composite that does not exist into 0. */
    const double concordant = fmax(fabs(mx_real_at(entry, "concordant.index")), 0);
    const double suppression = fabs(mx_real_at(entry, "suppression.index"));
    return suppression > concordant ? MAXIE_SUPPRESSION : MAXIE_CONCORDANT;
}

static MX_STATUS read_pair(mx_pool *pool, const json_t *entry, mx_model_pair *pair) {
    MX_TRY(mx_pool_string(pool, mx_text_at(entry, "exposure"), &pair->exposure.name));
    MX_TRY(mx_pool_string(pool, mx_text_at(entry, "outcome"), &pair->outcome.name));
    MX_TRY(copy_optional(pool, entry, "exposure_coding.one", &pair->exposure.one));
    MX_TRY(copy_optional(pool, entry, "outcome_coding.one", &pair->outcome.one));
    MX_TRY(copy_optional(pool, entry, "time", &pair->time));
    MX_TRY(copy_optional(pool, entry, "entry", &pair->entry));
    pair->lead = lead_of(entry);
    pair->contrast[0] = mx_real_at(entry, "contrast.0");
    pair->contrast[1] = mx_real_at(entry, "contrast.1");
    pair->mediator_count = mx_whole_at(entry, "p");
    pair->is_sparse = mx_has(entry, "concordant.sparse");
    for (int which = 0; which < 2; which++)
        MX_TRY(read_composite(pool, mx_at(entry, composite_keys[which]), &pair->composites[which]));
    return MAXIE_OK;
}

/* The mediators that were used, and those that had a column and were dropped. */
static int64_t width_of(const json_t *fit) {
    static const mx_fate dropped[] = {MX_NOT_SELECTED, MX_TOO_MANY_GAPS, MX_CONSTANT, MX_EXPLAINED};
    const json_t *counts = mx_at(fit, "dropped.mediators");
    int64_t width = mx_clamp(mx_whole_at(fit, "p"), 0, INT32_MAX);
    for (int64_t k = 0; k < MX_COUNT(dropped); k++)
        width += mx_clamp(mx_whole_at(counts, mx_fate_key(dropped[k])), 0, INT32_MAX);
    return width;
}

static MX_STATUS read_fit(maxie_model *model, const json_t *fit) {
    const json_t *entries = mx_at(fit, "results"), *covariates = mx_at(fit, "covariates");
    model->width = width_of(fit);
    model->by_position = mx_has(fit, "model.by_position");
    model->gaps_are_zero = mx_has(fit, "model.gaps_are_zero");
    model->expects_gaps = mx_has(fit, "model.expects_gaps");
    model->curved = mx_has(fit, "curved");
    model->by_level = mx_has(fit, "by_level");
    MX_TRY(copy_optional(&model->pool, fit, "clusters", &model->clusters));
    if (mx_whole_at(fit, "model.version") != MX_LINEAR_MODEL_VERSION)
        MX_TRY(mx_pool_string(&model->pool, mx_text_at(fit, "model.family"), &model->family));
    model->pair_count = mx_length(entries);
    model->covariate_count = mx_length(covariates);
    MX_TRY(MX_NEW(&model->pool, model->pairs, model->pair_count));
    MX_TRY(MX_NEW(&model->pool, model->covariates, model->covariate_count));
    for (int64_t k = 0; k < model->pair_count; k++)
        MX_TRY(read_pair(&model->pool, mx_item(entries, k), &model->pairs[k]));
    for (int64_t c = 0; c < model->covariate_count; c++)
        MX_TRY(read_covariate(&model->pool, mx_item(covariates, c), &model->covariates[c]));
    return MAXIE_OK;
}

static MX_STATUS check_format(maxie_context *context, const json_t *fit, const char *name) {
    if (!mx_same(mx_text_at(fit, "model.format"), MX_MODEL_FORMAT) ||
        mx_length(mx_at(fit, "results")) == 0)
        return MX_FAIL(context, MAXIE_ERROR_INPUT, "%s is not the result of a fit", name);
    const int64_t version = mx_whole_at(fit, "model.version");
    if (version >= MX_LINEAR_MODEL_VERSION && version <= MX_MODEL_VERSION)
        return MAXIE_OK;
    return MX_FAIL(context, MAXIE_ERROR_INPUT,
                   "%s has model format version %" PRId64
                   ", and this maxie reads versions up to %d; use a newer maxie",
                   name, version, MX_MODEL_VERSION);
}

maxie_status mx_model_new(maxie_context *context, const json_t *fit, const char *name,
                          maxie_model **model) {
    MX_TRY(check_format(context, fit, name));
    maxie_model *made = calloc(1, sizeof *made);
    if (!made)
        return MX_NO_MEMORY(context);
    made->pool = mx_pool_of(context);
    return mx_model_deliver(read_fit(made, fit), made, model);
}

maxie_status mx_model_deliver(maxie_status status, maxie_model *made, maxie_model **model) {
    if (status != MAXIE_OK) {
        maxie_model_free(made);
        made = NULL;
    }
    *model = made;
    return status;
}

void maxie_model_free(maxie_model *model) {
    if (!model)
        return;
    mx_pool_free(&model->pool);
    free(model);
}

static maxie_status read_held(const void *store, mx_pool *pool, const mx_model_pair *pair,
                              mx_model_place *place, mx_model_weights *weights) {
    (void)pool, (void)pair;
    const mx_model_weights *held = store;
    *weights = held[place->pair];
    return MAXIE_OK;
}

void mx_model_hold(maxie_model *model, const mx_model_weights *weights) {
    model->read_weights = read_held;
    model->store = weights;
}

maxie_status mx_model_next(const maxie_model *model, mx_pool *pool, mx_model_place *place,
                           mx_model_weights *weights) {
    MX_TRY(model->read_weights(model->store, pool, &model->pairs[place->pair], place, weights));
    place->pair++;
    return MAXIE_OK;
}

/* R names a bare matrix's columns X1, X2, ... when it makes a frame of it, as maxie does. */
static bool is_numbered_beyond(const maxie_data *data, int64_t width) {
    mx_word buffer;
    const char *next = mx_mediator_name(NULL, width, &buffer);
    for (int64_t j = 0; j < data->source.x.cols; j++)
        if (mx_same(data->mediator_names[j], next))
            return true;
    return false;
}

maxie_status mx_model_check_width(maxie_context *context, const maxie_model *model,
                                  const maxie_data *data) {
    const int64_t width = data->source.x.cols;
    if (width == model->width)
        return MAXIE_OK;
    const bool by_position =
        mx_is_by_position(data) || (model->by_position && is_numbered_beyond(data, model->width));
    if (!by_position)
        return MAXIE_OK;
    return MX_FAIL(context, MAXIE_ERROR_INPUT,
                   "%s has %s columns, but the model was fitted to %s; without names of their own, "
                   "columns are matched by position",
                   mx_data_title(data), mx_grouped(width).text, mx_grouped(model->width).text);
}
