/* The outcome's model, and what does not go with it. */
#include "api/resolve.h"
#include "core/number.h"

static MX_STATUS resolve_contrast(maxie_context *context, mx_fit_request *request) {
    const char *text = context->options->contrast;
    mx_contrast *contrast = &request->contrast;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    mx_list values;
    if (!text)
        return status;
    if (!request->family->likelihood)
        return MX_MISUSE(context, "--contrast is for logistic and Cox models; a linear model's "
                                  "effects are per unit of the exposure");
    MX_CHECK(mx_list_parse(&scratch, "contrast", text, &values));
    request->has_contrast =
        values.count == 2 && mx_parse_number(values.items[0], &contrast->from) &&
        mx_parse_number(values.items[1], &contrast->to) &&
        isfinite(contrast->to - contrast->from) && contrast->from != contrast->to;
    if (!request->has_contrast)
        status = MX_MISUSE(
            context, "--contrast takes two values of the exposure, as in 60,70, not '%s'", text);
out:
    mx_pool_free(&scratch);
    return status;
}

static MX_STATUS check_times(maxie_context *context, const maxie_data *data,
                             const mx_family *family) {
    const bool has_time = mx_find_role(data, MAXIE_TIME) != NULL;
    if (mx_find_role(data, MAXIE_ENTRY) && !has_time)
        return MX_MISUSE(context, "--entry goes with --time");
    if (has_time && !family->has_times)
        return MX_MISUSE(context, "--time is for a Cox model, and this one is %s", family->title);
    if (family->has_times && !has_time && mx_find_role(data, MAXIE_OUTCOME))
        return MX_MISUSE(
            context,
            "a Cox model needs --time, the column with the time of the event or of censoring");
    return MAXIE_OK;
}

maxie_status mx_resolve_family(maxie_context *context, const maxie_data *data,
                               mx_fit_request *request) {
    const mx_options *options = context->options;
    request->family = options->family;
    if (mx_find_role(data, MAXIE_TIME) && !mx_is_given(options, "family"))
        request->family = mx_find_family("cox");
    if (data->pooled_samples && (request->family->likelihood || options->roles[MAXIE_TIME]))
        return MX_MISUSE(
            context,
            "a logistic or Cox model needs the samples' rows, which summaries do not have");
    MX_TRY(check_times(context, data, request->family));
    return resolve_contrast(context, request);
}

maxie_status mx_resolve_saved_family(maxie_context *context, const maxie_model *model,
                                     const maxie_data *data, mx_fit_request *request) {
    request->family = model->family ? mx_find_family(model->family) : &mx_families[0];
    if (!request->family)
        return MX_FAIL(context, MAXIE_ERROR_INPUT,
                       "the model's family, '%s', is none that this maxie knows", model->family);
    MX_TRY(check_times(context, data, request->family));
    return resolve_contrast(context, request);
}

maxie_status mx_refuse_tests_for_events(maxie_context *context, mx_test_set tests,
                                        const mx_family *family) {
    for (int t = 0; t < mx_test_count; t++)
        if (tests.has[t] && !mx_tests[t]->allows_events)
            return MX_MISUSE(
                context,
                "--tests %s is not valid for a %s model: it assumes a linear outcome with "
                "equal variances; use the omnibus test",
                mx_tests[t]->name, family->title);
    return MAXIE_OK;
}

maxie_status mx_refuse_invalid_for_events(maxie_context *context, const maxie_data *data,
                                          const mx_fit_request *request) {
    const char *title = request->family->title;
    MX_TRY(mx_refuse_tests_for_events(context, request->tests, request->family));
    if (request->permutations_if_tall > 0 || mx_find_role(data, MAXIE_BLOCKS))
        return MX_MISUSE(context,
                         "permutations are not valid for a %s model: its residuals' variances "
                         "differ, so samples cannot be exchanged; the omnibus test needs none",
                         title);
    if (request->method->needs_linear)
        return MX_MISUSE(
            context,
            "--method %s is defined by least squares on the outcome, so not for a %s model",
            request->method->name, title);
    return MAXIE_OK;
}
