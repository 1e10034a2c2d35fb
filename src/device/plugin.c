/* The plug-in's entry: finding, opening and closing a GPU. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "device.h"

#if CUDART_VERSION < 12000
#error "maxie needs CUDA 12 or later"
#endif

#define LEAST_DRIVER (CUDART_VERSION >= 13000 ? 580 : 525)

/* Nobody is left to tell of a failure here. */
static void destroy_objects(gpu_device *gpu) {
    gpu_drain(gpu);
    gpu_free_buffers(gpu);
    gpu_free_pinned_panels(gpu);
    if (gpu->params)
        (void)cusolverDnDestroyParams(gpu->params);
    if (gpu->solver)
        (void)cusolverDnDestroy(gpu->solver);
    if (gpu->blas)
        (void)cublasDestroy(gpu->blas);
    for (int i = 0; i < 2; i++) {
        if (gpu->panels[i].filled)
            (void)cudaEventDestroy(gpu->panels[i].filled);
        if (gpu->panels[i].consumed)
            (void)cudaEventDestroy(gpu->panels[i].consumed);
    }
    if (gpu->bounce)
        (void)cudaFreeHost(gpu->bounce);
    if (gpu->copy)
        (void)cudaStreamDestroy(gpu->copy);
    if (gpu->compute)
        (void)cudaStreamDestroy(gpu->compute);
}

static void close_device(void *state) {
    gpu_device *gpu = state;
    if (!gpu)
        return;
    if (gpu->compute && !gpu_is_inherited(gpu))
        destroy_objects(gpu);
    free(gpu->buffers);
    free(gpu);
}

static MX_STATUS count_devices(gpu_device *gpu, mx_device_info *info) {
    int driver = 0;
    info->count = 0;
    const cudaError_t code = cudaGetDeviceCount(&info->count);
    if (code == cudaSuccess && info->count > 0)
        return MAXIE_OK;
    const bool no_gpu = code == cudaSuccess || code == cudaErrorNoDevice;
    const bool no_driver =
        code == cudaErrorStubLibrary || cudaDriverGetVersion(&driver) != cudaSuccess || driver == 0;
    info->absent = no_gpu || no_driver;
    if (no_gpu)
        gpu_describe(gpu, "the NVIDIA driver sees no GPU");
    else if (no_driver)
        gpu_describe(gpu, "no NVIDIA driver is installed");
    else if (code == cudaErrorInsufficientDriver)
        gpu_describe(gpu, "the NVIDIA driver is too old: this build needs release %d or later",
                     LEAST_DRIVER);
    else if (code == cudaErrorInitializationError)
        gpu_describe(gpu,
                     "CUDA could not start (code %d), as happens in a process that was forked "
                     "after its parent had used CUDA",
                     (int)code);
    else
        return gpu_cuda(gpu, code, "cudaGetDeviceCount");
    return MAXIE_ERROR_DEVICE;
}

static MX_STATUS describe_device(gpu_device *gpu, mx_device_info *info) {
    struct cudaDeviceProp properties;
    int kilohertz = 0, fp64_slowdown = 1;
    MX_TRY(GPU_CUDA(gpu, cudaGetDeviceProperties, &properties, gpu->index));
    MX_TRY(GPU_CUDA(gpu, cudaDeviceGetAttribute, &kilohertz, cudaDevAttrClockRate, gpu->index));
    MX_TRY(GPU_CUDA(gpu, cudaDeviceGetAttribute, &fp64_slowdown,
                    cudaDevAttrSingleToDoublePrecisionPerfRatio, gpu->index));
    MX_TRY(GPU_CUDA(gpu, cudaDeviceGetAttribute, &gpu->max_pitch, cudaDevAttrMaxPitch, gpu->index));
    (void)snprintf(info->name, sizeof info->name, "%s", properties.name);
    info->index = gpu->index;
    info->major = properties.major;
    info->minor = properties.minor;
    info->memory = (int64_t)properties.totalGlobalMem;
    const int lanes = 10 * properties.major + properties.minor <= 80 ? 64 : 128;
    info->fp32_flops = 2e3 * kilohertz * lanes * properties.multiProcessorCount;
    /* The data-centre parts, which halve the rate, win it back on their fp64 tensor cores. */
    const bool has_fp64_tensor_cores = fp64_slowdown <= 2 && properties.major >= 8;
    info->fp64_flops = info->fp32_flops / (has_fp64_tensor_cores ? 1 : fp64_slowdown);
    return MAXIE_OK;
}

static MX_STATUS create_streams(gpu_device *gpu) {
    MX_TRY(GPU_CUDA(gpu, cudaStreamCreateWithFlags, &gpu->compute, cudaStreamNonBlocking));
    MX_TRY(GPU_CUDA(gpu, cudaStreamCreateWithFlags, &gpu->copy, cudaStreamNonBlocking));
    for (int i = 0; i < 2; i++) {
        MX_TRY(GPU_CUDA(gpu, cudaEventCreateWithFlags, &gpu->panels[i].filled,
                        cudaEventDisableTiming));
        MX_TRY(GPU_CUDA(gpu, cudaEventCreateWithFlags, &gpu->panels[i].consumed,
                        cudaEventDisableTiming));
    }
    MX_TRY(GPU_CUDA(gpu, cudaMallocHost, (void **)&gpu->bounce, GPU_BOUNCE_BYTES));
    return gpu_allocate(gpu, sizeof *gpu->info, (void **)&gpu->info);
}

/* A handle is kept only on success: cusolverDnCreate leaves rubbish in it otherwise. */
static MX_STATUS create_handles(gpu_device *gpu) {
    cublasHandle_t blas = NULL;
    cusolverDnHandle_t solver = NULL;
    MX_TRY(GPU_BLAS(gpu, cublasCreate, &blas));
    gpu->blas = blas;
    MX_TRY(GPU_BLAS(gpu, cublasSetStream, blas, gpu->compute));
    MX_TRY(GPU_BLAS(gpu, cublasSetMathMode, blas, CUBLAS_DEFAULT_MATH));
    MX_TRY(GPU_SOLVER(gpu, cusolverDnCreate, &solver));
    gpu->solver = solver;
    MX_TRY(GPU_SOLVER(gpu, cusolverDnSetStream, solver, gpu->compute));
#if CUDART_VERSION >= 12030
    MX_TRY(GPU_SOLVER(gpu, cusolverDnSetDeterministicMode, solver, CUSOLVER_DETERMINISTIC_RESULTS));
#endif
    return GPU_SOLVER(gpu, cusolverDnCreateParams, &gpu->params);
}

/* A GPU that this build has no code for shows only when a kernel is launched. */
static MX_STATUS try_a_kernel(gpu_device *gpu) {
    const mx_mat cell = mx_packed(gpu->info, 1, 1, MAXIE_F32);
    const mx_combine_args clear = {cell, cell, NULL, 0, 0};
    MX_TRY(gpu_run(gpu, MX_COMBINE, &clear, 1));
    return GPU_CUDA(gpu, cudaStreamSynchronize, gpu->compute);
}

static MX_STATUS choose_index(gpu_device *gpu, mx_gpu_choice choice, int32_t count) {
    gpu->index = choice.number == MX_UNSET ? choice.node_rank % count : choice.number;
    if (gpu->index < count)
        return MAXIE_OK;
    gpu_describe(gpu, "there is no cuda:%d; this machine has %d GPU%s, counted from 0", gpu->index,
                 count, mx_plural(count));
    return MAXIE_ERROR_DEVICE;
}

/* Ranks are dealt round the GPUs, unless all were told to use one. Each takes an equal part of its
 * GPU's memory, less a tenth for the libraries' own needs: what is free when it asks would depend
 * on which rank asked first. */
static int64_t share_of(mx_gpu_choice choice, const mx_device_info *info) {
    int64_t sharers = choice.node_ranks;
    if (choice.number == MX_UNSET)
        sharers = mx_ceil_div(choice.node_ranks - info->index, info->count);
    return sharers > 1 ? info->memory / sharers / 10 * 9 : info->memory;
}

/* Without room for the probe, fp32 goes unproved, and so unused. */
static MX_STATUS check_fp32(gpu_device *gpu, mx_device_info *info) {
    bool exact = false;
    const maxie_status status = gpu_probe_fp32(gpu, &exact);
    info->rounds_to_tf32 = status == MAXIE_OK && !exact;
    if (!exact)
        info->fp32_flops = 0;
    return status == MAXIE_ERROR_MEMORY ? MAXIE_OK : status;
}

static MX_STATUS start(gpu_device *gpu, mx_gpu_choice choice, mx_device_info *info) {
    gpu->process = getpid();
    MX_TRY(count_devices(gpu, info));
    MX_TRY(choose_index(gpu, choice, info->count));
    MX_TRY(gpu_enter(gpu));
    MX_TRY(describe_device(gpu, info));
    gpu->share = share_of(choice, info);
    MX_TRY(create_streams(gpu));
    MX_TRY(create_handles(gpu));
    MX_TRY(try_a_kernel(gpu));
    return check_fp32(gpu, info);
}

static maxie_status open_device(mx_gpu_choice choice, void **state, mx_device_info *info,
                                char reason[MX_DEVICE_TEXT]) {
    gpu_device *gpu = calloc(1, sizeof *gpu);
    const maxie_status status = gpu ? start(gpu, choice, info) : MAXIE_ERROR_MEMORY;
    if (status == MAXIE_OK) {
        *state = gpu;
        return status;
    }
    (void)snprintf(reason, MX_DEVICE_TEXT, "%s", gpu ? gpu->message : "out of memory");
    close_device(gpu);
    return status;
}

static const char *message(void *state) {
    return ((gpu_device *)state)->message;
}
static bool usable(void *state) {
    const gpu_device *gpu = state;
    return !gpu->broken && !gpu_is_inherited(gpu);
}

static const mx_operations ops = {
    .name = MX_BACKEND_NAME,
    .gemm = gpu_gemm,
    .syrk = gpu_syrk,
    .trsm = gpu_trsm,
    .potrf = gpu_potrf,
    .eigen = gpu_eigen,
    .run = gpu_run,
    .gemm_batch = gpu_gemm_batch,
    .potrf_batch = gpu_potrf_batch,
    .trsm_batch = gpu_trsm_batch,
    .message = message,
    .usable = usable,
    .close = close_device,
    .available = gpu_available,
    .allocate = gpu_allocate,
    .release = gpu_release,
    .upload = gpu_upload,
    .download = gpu_download,
    .panels_open = gpu_panels_open,
    .panel_next = gpu_panel_next,
    .panel_send = gpu_panel_send,
    .panel_store = gpu_panel_store,
    .panels_close = gpu_panels_close,
};

MAXIE_API const mx_plugin MX_PLUGIN_ENTRY = {&ops, open_device};
