/* What can run here. */
#include <stdlib.h>

#include "core/machine.h"
#include "selftest/selftest.h"

/* OpenBLAS falls back to its oldest kernel on a processor newer than itself. */
static MX_STATUS warn_of_settings(maxie_result *result) {
    static const char *const variables[] = {
        "NVIDIA_TF32_OVERRIDE", "CUBLAS_EMULATE_DOUBLE_PRECISION",
        "CUBLAS_EMULATE_SINGLE_PRECISION", "CUBLAS_EMULATION_STRATEGY"};
#ifdef __x86_64__
    if (mx_same(mx_blas_kernel(), "Prescott") && __builtin_cpu_supports("avx2"))
        MX_TRY(mx_note(&result->pool, &result->warnings,
                       "OpenBLAS does not know this processor and runs several times slower than "
                       "it could; set OPENBLAS_CORETYPE=%s",
                       __builtin_cpu_supports("avx512vl") ? "SkylakeX" : "Haswell"));
#endif
    for (int64_t i = 0; i < MX_COUNT(variables); i++)
        if (getenv(variables[i]))
            MX_TRY(mx_note(&result->pool, &result->warnings,
                           "%s=%s is set, which may change the GPU's arithmetic", variables[i],
                           getenv(variables[i])));
    return MAXIE_OK;
}

static void describe_gpus(maxie_context *context, mx_json cuda) {

    const mx_json gpus = mx_json_array(cuda, "gpus");
    const char *backend = NULL;
    mx_backend gpu = {.info.count = 1};
    bool failed = false;
    for (int32_t index = 0; index < gpu.info.count; index++) {

        if (mx_gpu_open(context, index, &gpu) != MAXIE_OK) {
            mx_json_text(cuda, "reason", context->message);
            failed = true;
            continue;
        }
        const mx_json entry = mx_json_object(gpus, NULL);
        backend = gpu.ops->name;
        mx_json_whole(entry, "index", index);
        mx_json_text(entry, "name", gpu.info.name);
        mx_json_whole(entry, "capability", 10 * gpu.info.major + gpu.info.minor);
        mx_json_whole(entry, "memory", gpu.info.memory);
    }

    if (!failed)
        mx_json_text(cuda, "reason", NULL);
    mx_json_text(cuda, "backend", backend);
    mx_json_bool(cuda, "available", backend != NULL);
}

static MX_STATUS describe(maxie_context *context, maxie_result *result) {
    bool failed = false;
    MX_TRY(warn_of_settings(result));
    const mx_json root = mx_result_start_json(result, &failed), cpu = mx_json_object(root, "cpu");
    mx_json_text(cpu, "blas", mx_blas_version());
    mx_json_text(cpu, "kernel", mx_blas_kernel());
    mx_json_whole(cpu, "threads", mx_threads(context));
    mx_json_whole(cpu, "memory", mx_memory_left(context));
    describe_gpus(context, mx_json_object(root, "cuda"));
    return mx_json_finish(root, &result->pool, &result->json);
}

maxie_status mx_devices(maxie_context *context, mx_origin origin, maxie_result **result) {
    maxie_result *made = NULL;
    maxie_status status = mx_result_new(context, MX_RESULT_DEVICES, origin, NULL, &made);
    if (status == MAXIE_OK)
        status = describe(context, made);
    return mx_result_deliver(status, made, result);
}
