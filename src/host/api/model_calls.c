/* The public calls that make a model, and score with one. */
#include "api/call.h"
#include "api/resolve.h"
#include "io/model_files.h"
#include "io/read.h"
#include "report/report.h"
#include "study/analyses.h"

static MX_STATUS copy_mediators(mx_pool *pool, const maxie_data *data, const mx_design *design,
                                mx_model_weights *held) {
    mx_word buffer;
    held->count = design->p;
    MX_TRY(MX_COPY(pool, held->means, design->mean, design->p));
    MX_TRY(MX_NEW(pool, held->names, design->p));
    for (int64_t j = 0; j < design->p; j++) {
        const char *name =
            mx_mediator_name(data->mediator_names, mx_pick(design->cols, j), &buffer);
        MX_TRY(mx_pool_string(pool, name, &held->names[j]));
    }
    return MAXIE_OK;
}

static MX_STATUS copy_weights(const maxie_result *result, maxie_model *model) {
    mx_model_weights *held = NULL;
    MX_TRY(MX_NEW(&model->pool, held, result->pair_count));
    for (int64_t k = 0; k < result->pair_count; k++) {
        const mx_pair *pair = &result->pairs[k];
        const mx_design *design = &pair->group->cohort.design;
        if (k > 0 && pair->group == pair[-1].group)
            held[k] = held[k - 1];
        else
            MX_TRY(copy_mediators(&model->pool, result->data, design, &held[k]));
        for (int which = 0; which < 2; which++) {
            MX_TRY(MX_NEW(&model->pool, held[k].weights[which], design->p));
            mx_composite_weights(&pair->composites[which], design->p, held[k].weights[which]);
        }
    }
    mx_model_hold(model, held);
    return MAXIE_OK;
}

maxie_status maxie_model_from_result(maxie_context *context, maxie_result *result,
                                     maxie_model **model) {
    MX_REQUIRE(context, result && model);
    maxie_model *made = NULL;
    *model = NULL;
    MX_TRY(mx_ensure_json(context, result));
    MX_TRY(mx_model_new(context, result->json, "this", &made));
    return mx_model_deliver(copy_weights(result, made), made, model);
}

maxie_status maxie_model_read(maxie_context *context, const char *directory, maxie_model **model) {
    MX_REQUIRE(context, directory && model);
    maxie_model *made = *model = NULL;
    MX_TRY(mx_call_begin(context, NULL));
    maxie_status status = mx_model_read(context, directory, &made);
    if (status != MAXIE_OK)
        return mx_call_end(context, status, NULL);
    status = mx_call_end_making(context, status, &made->pool, &made->inputs);
    return mx_model_deliver(status, made, model);
}

maxie_status maxie_model_from_bytes(maxie_context *context, const char *json, int64_t json_size,
                                    const char *weights, int64_t weights_size,
                                    maxie_model **model) {
    MX_REQUIRE(context, json && json_size >= 0 && weights && weights_size >= 0 && model);
    return mx_model_parse(context, (mx_bytes_in){"result.json", json, json + json_size, -1},
                          (mx_bytes_in){"weights.tsv", weights, weights + weights_size, -1}, model);
}

maxie_status maxie_model_read_data(maxie_context *context, const maxie_model *model,
                                   const char *path, maxie_data **data) {
    MX_REQUIRE(context, model && path && data);
    MX_REQUIRE(context, !context->options->model);
    maxie_status status = MAXIE_OK;
    mx_pool pool = mx_pool_of(context);
    mx_read_request request;
    *data = NULL;
    MX_TRY(mx_call_begin(context, NULL));
    MX_CHECK(mx_resolve_read(&pool, &request));
    MX_CHECK(mx_add_models_covariates(&pool, model, false, &request));
    MX_CHECK(mx_read_file(context, &request, path, data));
out:
    mx_pool_free(&pool);
    return mx_call_end_reading(context, status, data);
}

maxie_status maxie_model_score(maxie_context *context, const maxie_model *model, maxie_data *data,
                               maxie_result **result) {
    MX_REQUIRE(context, model && data && result);
    MX_REQUIRE(context, !data->pooled_samples);
    mx_fit_request request = mx_resolve_bare(context->options);
    request.bootstrap = context->options->bootstrap;
    request.curved = model->curved;
    request.by_level = model->by_level;
    request.scores = true;
    if (model->gaps_are_zero && request.gaps.missing == MX_MISSING_AUTO)
        request.gaps.missing = MX_MISSING_ZERO;
    *result = NULL;
    MX_TRY(mx_resolve_saved_family(context, model, data, &request));
    MX_TRY(mx_check_out(context, data, (mx_output_plan){MX_RESULT_SCORES, .scores = true}));
    MX_TRY(mx_call_begin(context, data));
    maxie_status status = mx_inputs_resume(context, model->inputs);
    if (status == MAXIE_OK)
        status = mx_score(context, &request, model, data, result);
    return mx_call_end(context, status, result);
}

maxie_status maxie_score(maxie_context *context, const char *model, maxie_data *data,
                         maxie_result **result) {
    MX_REQUIRE(context, model && data && result);
    maxie_status status = MAXIE_OK;
    maxie_model *saved = NULL;
    *result = NULL;
    MX_CHECK(maxie_model_read(context, model, &saved));
    MX_CHECK(maxie_model_score(context, saved, data, result));
out:
    maxie_model_free(saved);
    return status;
}
