#include "study/result.h"

#include <stdlib.h>

#include "core/machine.h"

maxie_status mx_result_new(maxie_context *context, mx_result_kind kind, mx_origin origin,
                           maxie_data *data, maxie_result **result) {
    maxie_result *made = *result = calloc(1, sizeof *made);
    if (!made)
        return MX_NO_MEMORY(context);
    *made = (maxie_result){.pool = mx_pool_of(context),
                           .kind = kind,
                           .origin = origin,
                           .threads = mx_threads(context),
                           .data = data};
    if (made->origin.command)
        MX_TRY(mx_pool_string(&made->pool, made->origin.command, &made->origin.command));
    if (!data)
        return MAXIE_OK;
    MX_TRY(mx_data_retain(&made->pool, data));
    for (int64_t i = 0; i < data->notes.count; i++)
        MX_TRY(mx_note(&made->pool, &made->warnings, "%s", data->notes.items[i]));
    return MAXIE_OK;
}

maxie_status mx_result_deliver(maxie_status status, maxie_result *made, maxie_result **result) {
    if (status != MAXIE_OK)
        maxie_result_free(made);
    *result = status == MAXIE_OK ? made : NULL;
    return status;
}

void maxie_result_free(maxie_result *result) {
    if (!result)
        return;
    mx_pool_free(&result->pool);
    free(result);
}

mx_json mx_result_start_json(const maxie_result *result, bool *failed) {
    const mx_json root = mx_json_start(failed);
    mx_json_text(root, "version", MAXIE_VERSION);
    mx_json_text(root, "command", result->origin.command);
    mx_json_whole(root, "seed", result->origin.seed);
    mx_json_whole(root, "threads", result->threads);
    mx_json_texts(root, "warnings", result->warnings.items, result->warnings.count);
    return root;
}

maxie_status mx_result_of_files(maxie_result *result, const mx_design *design, const char *what,
                                const char *const *files, int64_t count) {
    bool failed = false;
    const mx_json root = mx_result_start_json(result, &failed);
    result->kind = MX_RESULT_FILES;
    mx_json_text(root, "content", what);
    mx_json_whole(root, "n", design->n);
    mx_json_whole(root, "p", design->p);
    mx_json_texts(root, "files", files, count);
    return mx_json_finish(root, &result->pool, &result->json);
}

const char *maxie_result_warning(const maxie_result *result, int64_t index) {
    return result && index >= 0 && index < result->warnings.count ? result->warnings.items[index]
                                                                  : NULL;
}
