#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "device.h"

/* The first fault is the cause; what follows it is noise. */
void gpu_describe(gpu_device *gpu, const char *format, ...) {
    if (gpu->broken)
        return;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(gpu->message, sizeof gpu->message, format, arguments);
    va_end(arguments);
}

static maxie_status failed(gpu_device *gpu, bool out_of_memory, const char *step, int code,
                           const char *reason) {
    gpu_describe(gpu, "the GPU failed in %s: %s (code %d)", step, reason, code);
    gpu->broken = gpu->broken || !out_of_memory;
    return gpu->broken ? MAXIE_ERROR_DEVICE : MAXIE_ERROR_MEMORY;
}

maxie_status gpu_cuda(gpu_device *gpu, cudaError_t code, const char *step) {
    if (code == cudaSuccess)
        return MAXIE_OK;
    (void)cudaGetLastError(); /* or a refused allocation would be reported again */
    return failed(gpu, code == cudaErrorMemoryAllocation, step, (int)code,
                  cudaGetErrorString(code));
}

maxie_status gpu_blas(gpu_device *gpu, cublasStatus_t code, const char *step) {
    if (code == CUBLAS_STATUS_SUCCESS)
        return MAXIE_OK;
    if (code == CUBLAS_STATUS_ALLOC_FAILED)
        return gpu_cuda(gpu, cudaErrorMemoryAllocation, step);
    return failed(gpu, false, step, (int)code, "cuBLAS reported an error");
}

maxie_status gpu_solver(gpu_device *gpu, cusolverStatus_t code, const char *step) {
    if (code == CUSOLVER_STATUS_SUCCESS)
        return MAXIE_OK;
    if (code == CUSOLVER_STATUS_ALLOC_FAILED)
        return gpu_cuda(gpu, cudaErrorMemoryAllocation, step);
    return failed(gpu, false, step, (int)code, "cuSOLVER reported an error");
}

bool gpu_is_inherited(const gpu_device *gpu) {
    return gpu->process != getpid();
}

maxie_status gpu_enter(gpu_device *gpu) {
    if (gpu_is_inherited(gpu)) {
        gpu_describe(gpu, "the GPU was opened before this process was forked, and CUDA does not "
                          "survive a fork; start workers by spawning, or use the CPU in them");
        gpu->broken = true;
    }
    return gpu->broken ? MAXIE_ERROR_DEVICE : GPU_CUDA(gpu, cudaSetDevice, gpu->index);
}

void gpu_remember(gpu_device *gpu, cudaError_t code, const char *step) {
    if (gpu_cuda(gpu, code, step) != MAXIE_OK)
        gpu->broken = true;
}

void gpu_drain(gpu_device *gpu) {
    gpu_remember(gpu, cudaSetDevice(gpu->index), "cudaSetDevice");
    if (gpu->copy)
        gpu_remember(gpu, cudaStreamSynchronize(gpu->copy), "cudaStreamSynchronize");
    if (gpu->compute)
        gpu_remember(gpu, cudaStreamSynchronize(gpu->compute), "cudaStreamSynchronize");
}
