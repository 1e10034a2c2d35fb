#include <stdarg.h>
#include <stdio.h>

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
    return code == CUBLAS_STATUS_SUCCESS
               ? MAXIE_OK
               : failed(gpu, false, step, (int)code, "cuBLAS reported an error");
}

maxie_status gpu_solver(gpu_device *gpu, cusolverStatus_t code, const char *step) {
    return code == CUSOLVER_STATUS_SUCCESS
               ? MAXIE_OK
               : failed(gpu, false, step, (int)code, "cuSOLVER reported an error");
}

maxie_status gpu_enter(gpu_device *gpu) {
    return gpu->broken ? MAXIE_ERROR_DEVICE : GPU_CUDA(gpu, cudaSetDevice, gpu->index);
}
