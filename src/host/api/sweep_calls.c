/* The public calls that draw their own data. */
#include "api/call.h"
#include "api/resolve.h"
#include "core/files.h"
#include "core/machine.h"
#include "selftest/selftest.h"

static MX_STATUS check_outputs(maxie_context *context, const mx_sweep_request *request,
                               const maxie_data *mediators) {
    MX_TRY(mx_check_out(context, mediators, (mx_output_plan){MX_RESULT_SIMULATION}));
    if (!request->write_data || context->team.rank > 0)
        return MAXIE_OK;
    MX_TRY(mx_spare_inputs(context, context->call.inputs, request->write_data));
    return mx_check_file(context, request->write_data);
}

static MX_STATUS simulate(maxie_context *context, const mx_sweep_request *request,
                          maxie_data *mediators, maxie_result **result) {
    MX_TRY(mx_call_begin(context, mediators));
    maxie_status status = check_outputs(context, request, mediators);
    if (status == MAXIE_OK)
        status = mx_simulate(context, request, mediators, result);
    return mx_call_end(context, status, result);
}

maxie_status maxie_simulate(maxie_context *context, maxie_data *mediators, maxie_result **result) {
    MX_REQUIRE(context, result);
    MX_REQUIRE(context, !mediators || !mediators->pooled_samples);
    const char *file = mediators ? NULL : context->options->mediators_from;
    maxie_status status = MAXIE_OK;
    mx_pool pool = mx_pool_of(context);
    maxie_data *read = NULL;
    mx_sweep_request request;
    *result = NULL;
    MX_TRY(mx_call_begin(context, NULL)); /* already, since a list may come from a file */
    MX_CHECK(mx_resolve_sweep(&pool, mediators || file, &request));
    if (file)
        MX_CHECK(maxie_data_read(context, file, &read));
    MX_CHECK(simulate(context, &request, file ? read : mediators, result));
out:
    maxie_data_free(read);
    mx_pool_free(&pool);
    return mx_call_end(context, status, result);
}

maxie_status maxie_power(maxie_context *context, maxie_result **result) {
    MX_REQUIRE(context, result);
    maxie_status status = MAXIE_OK;
    mx_pool pool = mx_pool_of(context);
    mx_power_request request;
    *result = NULL;
    MX_TRY(mx_call_begin(context, NULL));
    MX_CHECK(mx_resolve_power(&pool, &request));
    MX_CHECK(mx_check_out(context, NULL, (mx_output_plan){MX_RESULT_POWER}));
    MX_CHECK(mx_power(context, &request, result));
out:
    mx_pool_free(&pool);
    return mx_call_end(context, status, result);
}

maxie_status maxie_selftest(maxie_context *context, maxie_result **result) {
    MX_REQUIRE(context, result);
    const mx_options *options = context->options;
    *result = NULL;
    MX_TRY(mx_call_begin(context, NULL));
    const int before = mx_threads_set(mx_threads(context));
    const maxie_status status = mx_selftest(context, options->origin, options->device, result);
    mx_threads_set(before);
    return mx_call_end(context, status, result);
}

maxie_status maxie_devices(maxie_context *context, maxie_result **result) {
    MX_REQUIRE(context, result);
    return mx_devices(context, context->options->origin, result);
}
