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
    if (chosen && *chosen) {
        if (realpath(chosen, path))
            return MAXIE_OK;
        return MX_FAIL(context, MAXIE_ERROR_DEVICE,
                       "MAXIE_CUDA_PLUGIN names %s, which does not exist", chosen);
    }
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

static bool has_driver(void) {
    void *driver = dlopen("libcuda.so.1", RTLD_LAZY | RTLD_LOCAL);
    if (driver)
        (void)dlclose(driver);
    return driver != NULL;
}

static bool is_open(const maxie_context *context, int64_t number) {
    const mx_backend *gpu = context->gpu;
    if (!gpu || !gpu->ops->usable(gpu->state))
        return false;
    if (number == MX_UNSET)
        number = context->team.node_rank % gpu->info.count;
    return gpu->info.index == number;
}

/* On failure, `absent` says whether the machine simply has no GPU. */
static MX_STATUS open_anew(maxie_context *context, int64_t number, bool *absent) {
    const mx_gpu_choice choice = {(int32_t)number, context->team.node_rank,
                                  context->team.node_ranks};
    const mx_plugin *plugin = NULL;
    char reason[MX_DEVICE_TEXT] = "";
    mx_backend opened = {.context = context}, *kept = NULL;
    const maxie_status loading = load_plugin(context, &plugin);
    if (loading != MAXIE_OK) {
        *absent = !has_driver();
        return loading;
    }
    opened.ops = plugin->ops;
    if (plugin->open(choice, &opened.state, &opened.info, reason) != MAXIE_OK) {
        *absent = opened.info.absent;
        return MX_FAIL(context, MAXIE_ERROR_DEVICE, "no usable GPU: %s", reason);
    }
    MX_TRY(mx_pool_adopt(&context->devices, close_gpu, (void *)opened.ops, opened.state));
    MX_TRY(MX_COPY(&context->devices, kept, &opened, 1));
    context->gpu = kept;
    return MAXIE_OK;
}

static MX_STATUS open_gpu(maxie_context *context, int64_t number, mx_backend *backend,
                          bool *absent) {
    if (!is_open(context, number))
        MX_TRY(open_anew(context, number, absent));
    *backend = *context->gpu;
    backend->context = context; /* which may have borrowed the GPU */
    return MAXIE_OK;
}

maxie_status mx_gpu_open(maxie_context *context, int64_t number, mx_backend *backend) {
    bool absent = false;
    return open_gpu(context, number, backend, &absent);
}

static MX_STATUS require_room(const mx_backend *gpu, double bytes) {
    int64_t available = 0;
    MX_TRY(mx_available(gpu, &available));
    if (bytes <= (double)available)
        return MAXIE_OK;
    return MX_FAIL(gpu->context, MAXIE_ERROR_MEMORY,
                   "this needs %s of GPU memory, but %s has %s free", mx_bytes(bytes).text,
                   gpu->info.name, mx_bytes((double)available).text);
}

static MX_STATUS note_tf32(mx_pool *pool, mx_notes *notes, const mx_backend *gpu) {
    if (!gpu->info.rounds_to_tf32)
        return MAXIE_OK;
    return mx_note(pool, notes,
                   "the GPU rounds fp32 products to TF32, so only fp64 was used on it; unset "
                   "NVIDIA_TF32_OVERRIDE to let fp32 be used");
}

/* The part that fp32 can do runs at the better of the two rates. */
static double seconds_for(mx_workload workload, double fp64_rate, double fp32_rate) {
    const double single = workload.fp32_share * workload.flops;
    return single / fmax(fp64_rate, fp32_rate) + (workload.flops - single) / fp64_rate;
}

/* Opening a GPU takes about a second, in which more threads get more done. */
bool mx_looks_for_gpu(const maxie_context *context, mx_device_choice device, mx_workload workload) {
    if (device.kind != MX_DEVICE_AUTO)
        return device.kind == MX_DEVICE_CUDA;
    return workload.flops / mx_threads(context) >= (double)device.gpu_from;
}

/* A consumer card's fp64 rate can lose to many cores. */
static MX_STATUS choose_by_size(mx_pool *pool, mx_device_choice device, mx_workload workload,
                                mx_notes *notes, mx_backend *backend) {
    maxie_context *context = pool->context;
    const double cpu_rate = FLOPS_OF_A_THREAD * mx_threads(context);
    mx_backend gpu = {0};
    bool absent = false;
    if (!mx_looks_for_gpu(context, device, workload))
        return MAXIE_OK;
    maxie_status status = open_gpu(context, device.gpu, &gpu, &absent);
    if (status == MAXIE_OK)
        status = require_room(&gpu, workload.bytes);
    if (status != MAXIE_OK) /* a machine without a GPU needs no excuse */
        return absent ? MAXIE_OK : mx_note(pool, notes, "ran on the CPU: %s", context->message);
    if (seconds_for(workload, gpu.info.fp64_flops, gpu.info.fp32_flops) >=
        seconds_for(workload, cpu_rate, 2 * cpu_rate))
        return MAXIE_OK;
    *backend = gpu;
    return note_tf32(pool, notes, backend);
}

static MX_STATUS choose_gpu(mx_pool *pool, mx_device_choice device, mx_workload workload,
                            mx_notes *notes, mx_backend *backend) {
    MX_TRY(mx_gpu_open(pool->context, device.gpu, backend));
    MX_TRY(require_room(backend, workload.bytes));
    return note_tf32(pool, notes, backend);
}

maxie_status mx_backend_choose(mx_pool *pool, mx_device_choice device, mx_workload workload,
                               mx_notes *notes, mx_backend *backend) {
    *backend = mx_cpu_backend(pool->context);
    switch (device.kind) {
    case MX_DEVICE_AUTO: return choose_by_size(pool, device, workload, notes, backend);
    case MX_DEVICE_CUDA: return choose_gpu(pool, device, workload, notes, backend);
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
