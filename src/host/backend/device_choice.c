/* Choosing a back end, and loading the CUDA plug-in when it is wanted. */
#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "backend/backend.h"
#include "core/machine.h"

#define PLUGIN_FILE "libmaxie-cuda.so"
#define FLOPS_OF_A_THREAD 3e10

/* Always an absolute path, so that neither the working directory nor the loader's search path
 * can supply the plug-in. */
static MX_STATUS find_plugin(maxie_context *context, char path[PATH_MAX]) {
    const char *chosen = getenv("MAXIE_CUDA_PLUGIN");
    if (chosen && *chosen)
        return realpath(chosen, path)
                   ? MAXIE_OK
                   : MX_FAIL(context, MAXIE_ERROR_DEVICE,
                             "MAXIE_CUDA_PLUGIN names %s, which does not exist", chosen);
    Dl_info self;
    char library[PATH_MAX];
    if (!dladdr(&mx_cpu_operations, &self) || !realpath(self.dli_fname, library))
        return MX_FAIL(context, MAXIE_ERROR_DEVICE,
                       "cannot tell where the library is; set MAXIE_CUDA_PLUGIN");
    const int length = snprintf(path, PATH_MAX, "%.*s/" PLUGIN_FILE,
                                (int)(strrchr(library, '/') - library), library);
    if (length >= PATH_MAX || access(path, F_OK) != 0)
        return MX_FAIL(context, MAXIE_ERROR_DEVICE,
                       "maxie was built without the CUDA toolkit: there is no %s", path);
    return MAXIE_OK;
}

/* The plug-in is never unloaded: the CUDA runtime does not survive that. */
static MX_STATUS load_plugin(maxie_context *context, const mx_plugin **plugin) {
    char path[PATH_MAX];
    MX_TRY(find_plugin(context, path));
    void *handle = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!handle)
        return MX_FAIL(context, MAXIE_ERROR_DEVICE, "cannot load the CUDA plug-in: %s", dlerror());
    *plugin = dlsym(handle, MX_PLUGIN_ENTRY_NAME);
    if (*plugin)
        return MAXIE_OK;
    (void)dlclose(handle);
    return MX_FAIL(context, MAXIE_ERROR_DEVICE,
                   "%s is not the CUDA plug-in of this version of maxie", path);
}

static void close_gpu(void *ops, void *state) {
    ((const mx_operations *)ops)->close(state);
}

maxie_status mx_gpu_open(maxie_context *context, int64_t number, mx_backend *backend) {
    const bool any = number == MX_UNSET;
    const int32_t index = any ? context->team.node_rank : (int32_t)number;
    mx_backend *gpu = context->gpu;
    if (!gpu || gpu->info.index != (any ? index % gpu->info.count : index) ||
        !gpu->ops->usable(gpu->state)) {
        const mx_plugin *plugin = NULL;
        char reason[MX_DEVICE_TEXT] = "";
        MX_TRY(load_plugin(context, &plugin));
        MX_TRY(MX_NEW(&context->devices, gpu, 1));
        *gpu = (mx_backend){.context = context, .ops = plugin->ops};
        if (plugin->open(index, any, &gpu->state, &gpu->info, reason) != MAXIE_OK)
            return MX_FAIL(context, MAXIE_ERROR_DEVICE, "no usable GPU: %s", reason);
        MX_TRY(mx_pool_adopt(&context->devices, close_gpu, (void *)gpu->ops, gpu->state));
        context->gpu = gpu;
    }
    *backend = *gpu;
    backend->context = context; /* which may have borrowed the GPU */
    return MAXIE_OK;
}

static MX_STATUS open_gpu_for(maxie_context *context, int64_t number, mx_workload workload,
                              mx_backend *gpu) {
    int64_t available = 0;
    MX_TRY(mx_gpu_open(context, number, gpu));
    MX_TRY(mx_available(gpu, &available));
    if (workload.bytes > (double)available)
        return MX_FAIL(
            context, MAXIE_ERROR_MEMORY, "this needs %s of GPU memory, but %s has %s free",
            mx_bytes(workload.bytes).text, gpu->info.name, mx_bytes((double)available).text);
    return MAXIE_OK;
}

/* Opening a GPU takes about a second, and a consumer card's fp64 rate can lose to many cores. */
static MX_STATUS choose_by_size(mx_pool *pool, mx_device_choice device, mx_workload workload,
                                mx_notes *notes, mx_backend *backend) {
    maxie_context *context = pool->context;
    if (workload.flops < (double)device.gpu_from)
        return MAXIE_OK;
    mx_backend gpu = {0};
    const maxie_status status = open_gpu_for(context, device.gpu, workload, &gpu);
    if (status != MAXIE_OK) /* a machine without a GPU needs no excuse */
        return gpu.ops ? mx_note(pool, notes, "ran on the CPU: %s", context->message) : MAXIE_OK;
    const double rate = workload.fp32 ? gpu.info.fp32_flops / 2 : gpu.info.fp64_flops;
    if (rate > FLOPS_OF_A_THREAD * mx_threads(context))
        *backend = gpu;
    return MAXIE_OK;
}

maxie_status mx_backend_choose(mx_pool *pool, mx_device_choice device, mx_workload workload,
                               mx_notes *notes, mx_backend *backend) {
    *backend = (mx_backend){.context = pool->context, .ops = &mx_cpu_operations};
    switch (device.kind) {
    case MX_DEVICE_AUTO: return choose_by_size(pool, device, workload, notes, backend);
    case MX_DEVICE_CUDA: return open_gpu_for(pool->context, device.gpu, workload, backend);
    case MX_DEVICE_REFERENCE: backend->ops = &mx_plain_operations; break;
    case MX_DEVICE_CPU: break;
    }
    return MAXIE_OK;
}

mx_device_choice mx_choice_of(const mx_backend *backend) {
    if (mx_is_gpu(backend))
        return (mx_device_choice){.kind = MX_DEVICE_CUDA, .gpu = backend->info.index};
    if (backend->ops == &mx_plain_operations)
        return (mx_device_choice){.kind = MX_DEVICE_REFERENCE, .gpu = MX_UNSET};
    return (mx_device_choice){.kind = MX_DEVICE_CPU, .gpu = MX_UNSET};
}
