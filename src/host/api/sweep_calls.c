/* The public calls that draw their own data. */
#include "api/resolve.h"
#include "selftest/selftest.h"

maxie_status maxie_simulate(maxie_context *context, maxie_data *mediators, maxie_result **result) {
    MX_REQUIRE(context, result);
    MX_REQUIRE(context, !mediators || !mediators->pooled_samples);
    const char *file = mediators ? NULL : context->options->mediators_from;
    maxie_status status = MAXIE_OK;
    mx_pool pool = mx_pool_of(context);
    maxie_data *read = NULL;
    mx_sweep_request request;
    *result = NULL;
    MX_CHECK(mx_resolve_sweep(&pool, mediators || file, &request));
    MX_CHECK(mx_check_out(context));
    if (file)
        MX_CHECK(maxie_data_read(context, file, &read));
    MX_CHECK(mx_simulate(context, &request, file ? read : mediators, result));
out:
    maxie_data_free(read);
    mx_pool_free(&pool);
    return status;
}

maxie_status maxie_power(maxie_context *context, maxie_result **result) {
    MX_REQUIRE(context, result);
    maxie_status status = MAXIE_OK;
    mx_pool pool = mx_pool_of(context);
    mx_power_request request;
    *result = NULL;
    MX_CHECK(mx_resolve_power(&pool, &request));
    MX_CHECK(mx_power(context, &request, result));
out:
    mx_pool_free(&pool);
    return status;
}

maxie_status maxie_selftest(maxie_context *context, maxie_result **result) {
    MX_REQUIRE(context, result);
    return mx_selftest(context, context->options->origin, context->options->device, result);
}

maxie_status maxie_devices(maxie_context *context, maxie_result **result) {
    MX_REQUIRE(context, result);
    return mx_devices(context, context->options->origin, result);
}
