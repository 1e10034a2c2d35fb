#include "api/resolve.h"

#define SHARE_HELD_TO_COMPARE 0.3
#define FDR_IF_MARGINAL 0.05
#define RIDGE_IF_SPARSE 1.0
enum { PERMUTATIONS_IF_WIDE = 9999 };

mx_factor_request mx_resolve_factor(const mx_options *options) {
    return (mx_factor_request){options->device, (mx_precision)options->precision,
                               options->standardize};
}

mx_gap_policy mx_resolve_gaps(const mx_options *options) {
    return (mx_gap_policy){(mx_missing)options->missing, options->max_missing};
}

mx_fit_request mx_resolve_bare(const mx_options *options) {
    mx_fit_request request = mx_bare_fit_request(options->origin, options->device);
    request.gaps = mx_resolve_gaps(options);
    return request;
}

mx_test_set mx_geometric_tests(void) {
    mx_test_set tests = {{false}};
    for (int t = 0; t < mx_test_count; t++)
        tests.has[t] = mx_tests[t]->from_geometry != NULL;
    return tests;
}

static MX_STATUS add_test(maxie_context *context, const char *name, mx_test_set *tests) {
    const char *names[MX_MOST_TESTS];
    const int test = mx_find_test(name);
    if (test != MX_UNSET) {
        tests->has[test] = true;
        return MAXIE_OK;
    }
    for (int t = 0; t < mx_test_count; t++)
        names[t] = mx_tests[t]->name;
    return MX_MISUSE(context, "--tests takes any of %s, not '%s'",
                     mx_examples(names, mx_test_count).text, name);
}

maxie_status mx_resolve_tests(maxie_context *context, mx_test_set usual, mx_test_set *tests) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    mx_list names;
    MX_CHECK(mx_list_parse(&scratch, "tests", context->options->tests, &names));
    *tests = names.count > 0 ? (mx_test_set){{false}} : usual;
    for (int64_t i = 0; i < names.count; i++)
        MX_CHECK(add_test(context, names.items[i], tests));
out:
    mx_pool_free(&scratch);
    return status;
}

static void resolve_composite(const mx_options *options, mx_fit_request *request) {
    request->method = options->method;
    request->ridge = options->ridge;
    request->lambda = options->lambda;
    request->folds = options->folds;
    request->compare = options->compare;
    request->sparse = options->sparse;
    if (options->sparse != 0 && options->ridge == 0)
        request->ridge = RIDGE_IF_SPARSE;
}

static MX_STATUS resolve_holdout(maxie_context *context, const maxie_data *data,
                                 mx_fit_request *request) {
    const mx_options *options = context->options;
    if (options->holdout == 1)
        return MX_MISUSE(context, "--holdout must be below 1");
    request->holdout = options->holdout;
    if (options->compare && !mx_find_role(data, MAXIE_SPLIT) && options->holdout == 0)
        request->holdout = SHARE_HELD_TO_COMPARE;
    if (mx_holds_out(request, data))
        request->bootstrap = options->bootstrap;
    return MAXIE_OK;
}

/* In the dual the cosine's t test can be far off, so there it is permuted unless told otherwise. */
static void resolve_permutations(const mx_options *options, mx_fit_request *request) {
    request->permutations_if_tall = request->permutations_if_wide =
        mx_max(options->permutations, 0);
    if (options->permutations == MX_UNSET && request->tests.has[mx_permuted_test()])
        request->permutations_if_wide = PERMUTATIONS_IF_WIDE;
    request->scheme = (mx_scheme)options->scheme;
    request->stop_after = options->stop_after;
    request->save_null = options->save_null;
}

static mx_test_set usual_tests(const maxie_data *data, const mx_family *family) {
    mx_test_set tests = mx_geometric_tests();
    for (int t = 0; t < mx_test_count && !data->pooled_samples; t++)
        tests.has[t] = !family->likelihood || mx_tests[t]->allows_events;
    return tests;
}

maxie_status mx_resolve_fit(maxie_context *context, const maxie_data *data,
                            mx_fit_request *request) {
    const mx_options *options = context->options;
    *request =
        (mx_fit_request){.origin = options->origin,
                         .factor = mx_resolve_factor(options),
                         .gaps = mx_resolve_gaps(options),
                         .family = mx_resolve_family(options, data),
                         .fdr = options->fdr,
                         .marginal = options->marginal,
                         .details = options->details,
                         .net = options->net,
                         .curved = options->curved,
                         .by_level = options->by_level,
                         .df = (mx_df_rule)options->df,
                         .verify = options->verify,
                         .advises = true,
                         .scores = (options->scores || options->out) && !data->pooled_samples};
    if (mx_is_given(options, "fdr") && (options->fdr == 0 || options->fdr == 1))
        return MX_MISUSE(context, "--fdr takes a rate between 0 and 1, such as 0.05");
    if (options->marginal && options->fdr == 0)
        request->fdr = FDR_IF_MARGINAL;
    MX_TRY(mx_resolve_tests(context, usual_tests(data, request->family), &request->tests));
    MX_TRY(
        mx_refuse_pairs(context, (mx_situation){MX_FITS, data, request->family, request->tests}));
    MX_TRY(mx_resolve_contrast(context, request));
    resolve_composite(options, request);
    resolve_permutations(options, request);
    return resolve_holdout(context, data, request);
}
