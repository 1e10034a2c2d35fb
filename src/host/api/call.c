#include "api/call.h"

#include "api/options.h"
#include "core/faults.h"
#include "core/machine.h"
#include "core/threads.h"

static void leave(maxie_context *context) {
    if (--context->call.depth > 0)
        return;
    mx_faults_close(context);
    mx_threads_release(context->call.reserved_threads);
    mx_pool_free(&context->call.pool);
    context->call = (mx_call){0};
    context->resources.most_threads = 0;
}

static MX_STATUS enter(maxie_context *context) {
    if (context->call.depth++ > 0)
        return MAXIE_OK;
    context->call.pool = mx_pool_of(context);
    mx_relay_start(&context->call.relay, context->progress, context->progress_user);
    mx_faults_open();
    MX_TRY(mx_threads_reserve(context, mx_threads(context), &context->call.reserved_threads));
    context->resources.most_threads = context->call.reserved_threads;
    return MAXIE_OK;
}

/* The caller's own array may be a mapped file too. */
static MX_STATUS watch_source(maxie_context *context, const mx_source *source) {
    const mx_mat stored = mx_stored(source->x);
    const int64_t elements = (stored.cols - 1) * stored.ld + stored.rows;
    MX_TRY(mx_inputs_resume(context, source->inputs));
    return mx_watch(&context->call.pool, source->name ? source->name : "the mediators", stored.data,
                    elements * mx_type_size(stored.type), false);
}

maxie_status mx_call_begin(maxie_context *context, const maxie_data *data) {
    maxie_status status = enter(context);
    if (status == MAXIE_OK && data)
        status = watch_source(context, &data->source);
    if (status != MAXIE_OK)
        leave(context);
    return status;
}

/* A changed file is the cause of whatever else went wrong, so it is what gets reported. */
static MX_STATUS verdict(maxie_context *context, maxie_status status) {
    if (context->call.relay.cancelled) /* some step was cut short, so nothing can be trusted */
        return MX_FAIL(context, MAXIE_CANCELLED, "interrupted");
    if (status != MAXIE_CANCELLED)
        MX_TRY(mx_check_inputs(context));
    return status;
}

maxie_status mx_call_end_making(maxie_context *context, maxie_status status, mx_pool *pool,
                                mx_input **inputs) {
    status = verdict(context, status);
    if (pool && status == MAXIE_OK)
        status = mx_inputs_keep(pool, inputs);
    leave(context);
    return status;
}

maxie_status mx_call_end(maxie_context *context, maxie_status status, maxie_result **result) {
    if (!result || status != MAXIE_OK)
        return mx_call_end_making(context, status, NULL, NULL);
    maxie_result *made = *result;
    made->inputs = NULL; /* a call within this one may have listed some already */
    status = mx_call_end_making(context, status, &made->pool, &made->inputs);
    return mx_result_deliver(status, made, result);
}

maxie_status mx_call_end_reading(maxie_context *context, maxie_status status, maxie_data **data) {
    if (status != MAXIE_OK)
        return mx_call_end_making(context, status, NULL, NULL);
    status = mx_call_end_making(context, status, &(*data)->pool, &(*data)->source.inputs);
    if (status != MAXIE_OK) {
        maxie_data_free(*data);
        *data = NULL;
    }
    return status;
}

maxie_status mx_check_out(maxie_context *context, const maxie_data *data, mx_output_plan plan) {
    const char *out = context->options->out;
    if (!out || context->team.rank > 0)
        return MAXIE_OK;
    return mx_check_outputs(context, plan, data ? data->source.inputs : NULL, out);
}
