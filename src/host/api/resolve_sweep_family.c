/* A sweep whose outcome is an event, and what does not go with it. */
#include "api/resolve.h"

static MX_STATUS refuse_inapplicable(maxie_context *context) {
    const mx_options *options = context->options;
    const bool planted = options->design == MX_DESIGN_PLANTED;
    const char *const no_noise = "it shapes the outcome's noise, and an event has no such term";
    const struct {
        bool asked;
        const char *option, *reason;
    } rules[] = {
        {options->binary, "binary", "it cuts a linear outcome, and this one is an event already"},
        {planted && options->axes[MX_SIGMA], "sigma", no_noise},
        {planted && options->errors != MX_GAUSSIAN, "errors", no_noise},
        {options->axes[MX_SD_RATIO] != NULL, "sd-ratio", no_noise},
        {options->axes[MX_CLUSTER_SIZE] != NULL, "cluster-size", no_noise},
        {options->methods != NULL, "methods",
         "a sweep of events reports the test alone, which is the same for every method"},
        {options->permutations > 0, "permutations",
         "its residuals' variances differ, so samples cannot be exchanged"},
        {mx_is_given(options, "scheme"), "scheme", "nothing is permuted"},
        {mx_is_given(options, "df"), "df", "it belongs to the cosine test"},
        {options->engine == MX_ENGINE_EXACT, "engine exact", "it covers only Gaussian outcomes"},
    };
    for (int64_t r = 0; r < MX_COUNT(rules); r++)
        if (rules[r].asked)
            return MX_MISUSE(context, "--%s does not apply to a %s model: %s", rules[r].option,
                             options->family->title, rules[r].reason);
    return MAXIE_OK;
}

maxie_status mx_resolve_sweep_family(maxie_context *context, mx_sweep_request *request) {
    const mx_options *options = context->options;
    mx_test_set usual = {{false}};
    if (options->axes[MX_CENSORING] && !options->family->has_times)
        return MX_MISUSE(context, "--censoring-effect goes with --family cox");
    if (!options->family->likelihood)
        return mx_resolve_tests(context, mx_geometric_tests(), &request->tests);
    request->events = options->family;
    MX_TRY(refuse_inapplicable(context));
    for (int t = 0; t < mx_test_count; t++)
        usual.has[t] = mx_tests[t]->allows_events;
    MX_TRY(mx_resolve_tests(context, usual, &request->tests));
    return mx_refuse_tests_for_events(context, request->tests, options->family);
}
