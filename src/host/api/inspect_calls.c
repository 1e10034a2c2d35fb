/* The public calls that show how data are read. */
#include "api/call.h"
#include "api/resolve.h"
#include "io/read.h"
#include "study/analyses.h"

maxie_status maxie_data_inspect(maxie_context *context, maxie_data *data, maxie_result **result) {
    MX_REQUIRE(context, data && result);
    MX_REQUIRE(context, !data->pooled_samples);
    const mx_fit_request request = mx_resolve_bare(context->options);
    *result = NULL;
    MX_TRY(mx_call_begin(context, data));
    return mx_call_end(context, mx_inspect(context, &request, data, result), result);
}

static MX_STATUS read_all_columns(maxie_context *context, const char *path, maxie_data **data) {
    maxie_status status = MAXIE_OK;
    mx_pool pool = mx_pool_of(context);
    mx_read_request request;
    MX_TRY(mx_call_begin(context, NULL));
    MX_CHECK(mx_resolve_read(&pool, &request));
    request.describes_all = true;
    MX_CHECK(mx_read_file(context, &request, path, data));
out:
    mx_pool_free(&pool);
    return mx_call_end_reading(context, status, data);
}

maxie_status maxie_inspect(maxie_context *context, const char *path, maxie_result **result) {
    MX_REQUIRE(context, path && result);
    maxie_data *data = NULL;
    *result = NULL;
    MX_TRY(read_all_columns(context, path, &data));
    const maxie_status status = maxie_data_inspect(context, data, result);
    maxie_data_free(data);
    return status;
}
