/* The outcome's model, and the contrast of its effects. */
#include "api/resolve.h"
#include "core/number.h"

maxie_status mx_resolve_contrast(maxie_context *context, mx_fit_request *request) {
    const char *text = context->options->contrast;
    mx_contrast *contrast = &request->contrast;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    mx_list values;
    if (!text)
        return status;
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

const mx_family *mx_resolve_family(const mx_options *options, const maxie_data *data) {
    if (mx_find_role(data, MAXIE_TIME) && !mx_is_given(options, "family"))
        return mx_find_family("cox");
    return options->family;
}

maxie_status mx_resolve_saved_family(maxie_context *context, const maxie_model *model,
                                     const maxie_data *data, mx_fit_request *request) {
    request->family = model->family ? mx_find_family(model->family) : &mx_families[0];
    if (!request->family)
        return MX_FAIL(context, MAXIE_ERROR_INPUT,
                       "the model's family, '%s', is none that this maxie knows", model->family);
    MX_TRY(mx_refuse_pairs(context, (mx_situation){MX_SCORES, data, request->family}));
    return mx_resolve_contrast(context, request);
}
