/* The public calls that fit and score. Each checks its arguments, resolves the options, and hands
 * the request down. */
#include "api/call.h"
#include "api/resolve.h"
#include "study/analyses.h"

static mx_output_plan files_of(const mx_fit_request *request) {
    return (mx_output_plan){MX_RESULT_FIT, request->scores, request->save_null, request->fdr > 0};
}

maxie_status maxie_fit(maxie_context *context, maxie_data *data, maxie_result **result) {
    MX_REQUIRE(context, data && result);
    mx_fit_request request;
    *result = NULL;
    MX_TRY(mx_resolve_fit(context, data, &request));
    MX_TRY(mx_check_out(context, data, files_of(&request)));
    MX_TRY(mx_call_begin(context, data));
    return mx_call_end(context, mx_fit(context, &request, data, result), result);
}

maxie_status maxie_factor_create(maxie_context *context, maxie_data *data, maxie_factor **factor) {
    MX_REQUIRE(context, data && factor);
    MX_REQUIRE(context, !data->pooled_samples);
    const mx_factor_request request = mx_resolve_factor(context->options);
    *factor = NULL;
    MX_TRY(mx_call_begin(context, data));
    maxie_status status =
        mx_factor_handle_create(context, &request, mx_resolve_gaps(context->options), data, factor);
    status = mx_call_end(context, status, NULL);
    if (status != MAXIE_OK) {
        maxie_factor_free(*factor);
        *factor = NULL;
    }
    return status;
}

/* An option that shaped the factor, and has been set to something else since; or NULL. */
static const char *changed_since(const maxie_factor *factor) {
    const mx_options *options = factor->context->options;
    const mx_factor_request then = factor->request, now = mx_resolve_factor(options);
    const mx_gap_policy gaps = mx_resolve_gaps(options);
    const struct {
        const char *name;
        bool differs;
    } shaping[] = {
        {"standardize", now.standardize != then.standardize},
        {"precision", now.precision != then.precision},
        {"device", now.device.kind != then.device.kind || now.device.gpu != then.device.gpu},
        {"missing", gaps.missing != factor->gaps.missing},
        {"max-missing", gaps.max_missing != factor->gaps.max_missing},
    };
    for (int64_t i = 0; i < MX_COUNT(shaping); i++)
        if (shaping[i].differs && mx_is_given(options, shaping[i].name))
            return shaping[i].name;
    return NULL;
}

maxie_status maxie_factor_fit(maxie_factor *factor, const maxie_array *exposures,
                              const maxie_array *outcomes, maxie_result **result) {
    if (!factor)
        return MAXIE_ERROR_USAGE;
    maxie_context *context = factor->context;
    MX_REQUIRE(context, result);
    mx_fit_request request;
    *result = NULL;
    MX_TRY(mx_resolve_fit(context, factor->holder, &request));
    MX_TRY(mx_refuse_pairs(context, (mx_situation){MX_REUSES_FACTOR, factor->holder}));
    request.factor = factor->request;
    request.gaps = factor->gaps;
    MX_TRY(mx_check_out(context, factor->holder, files_of(&request)));
    MX_TRY(mx_call_begin(context, factor->holder));
    const maxie_status status = mx_factor_handle_fit(factor, &request, changed_since(factor),
                                                     exposures, outcomes, NULL, result);
    return mx_call_end(context, status, result);
}
