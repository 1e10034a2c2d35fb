/* The Cholesky factor and the eigendecomposition, through cuSOLVER. */
#include <stdlib.h>

#include "device.h"

#define LOWER CUBLAS_FILL_MODE_LOWER

typedef struct {
    void *device, *host;
    size_t device_bytes, host_bytes;
} workspace;

/* Workspaces are zeroed and `info` is preset to -1, since some releases trusted the one and
 * failed to write the other. */
static MX_STATUS prepare(gpu_device *gpu, workspace *work) {
    MX_TRY(gpu_allocate(gpu, (int64_t)work->device_bytes + 1, &work->device));
    work->host = calloc(work->host_bytes + 1, 1);
    if (!work->host)
        return gpu_cuda(gpu, cudaErrorMemoryAllocation, "allocating cuSOLVER's host workspace");
    MX_TRY(GPU_CUDA(gpu, cudaMemsetAsync, work->device, 0, work->device_bytes + 1, gpu->compute));
    return GPU_CUDA(gpu, cudaMemsetAsync, gpu->info, 0xff, sizeof *gpu->info, gpu->compute);
}

/* The host workspace must outlive the work, which only a success has waited for. */
static void discard(gpu_device *gpu, workspace *work, maxie_status status) {
    if (status != MAXIE_OK && work->host)
        gpu_drain(gpu);
    gpu_release(gpu, work->device);
    free(work->host);
}

static MX_STATUS read_info(gpu_device *gpu, int *info) {
    MX_TRY(
        gpu_download(gpu, mx_packed(info, 1, 1, MAXIE_F32), mx_packed(gpu->info, 1, 1, MAXIE_F32)));
    return *info < 0 ? gpu_solver(gpu, CUSOLVER_STATUS_INVALID_VALUE, "a factorisation") : MAXIE_OK;
}

maxie_status gpu_potrf(void *state, mx_mat a, bool *positive) {
    gpu_device *gpu = state;
    const cudaDataType type = a.type == MAXIE_F32 ? CUDA_R_32F : CUDA_R_64F;
    maxie_status status = MAXIE_OK;
    workspace work = {0};
    int info = 0;
    MX_CHECK(gpu_enter(gpu));
    MX_CHECK(GPU_SOLVER(gpu, cusolverDnXpotrf_bufferSize, gpu->solver, gpu->params, LOWER, a.rows,
                        type, a.data, a.ld, type, &work.device_bytes, &work.host_bytes));
    MX_CHECK(prepare(gpu, &work));
    MX_CHECK(GPU_SOLVER(gpu, cusolverDnXpotrf, gpu->solver, gpu->params, LOWER, a.rows, type,
                        a.data, a.ld, type, work.device, work.device_bytes, work.host,
                        work.host_bytes, gpu->info));
    MX_CHECK(read_info(gpu, &info));
    *positive = info == 0;
out:
    discard(gpu, &work, status);
    return status;
}

maxie_status gpu_potrf_batch(void *state, mx_batch a, int32_t *failed) {
    gpu_device *gpu = state;
    MX_TRY(gpu_enter(gpu));
    MX_TRY(GPU_CUDA(gpu, cudaMemsetAsync, failed, 0xff, (size_t)a.count * sizeof *failed,
                    gpu->compute));
    return GPU_SOLVER(gpu, cusolverDnDpotrfBatched, gpu->solver, LOWER, (int)a.first.rows,
                      a.addresses, (int)a.first.ld, failed, (int)a.count);
}

/* A size that cuSOLVER refuses is reported as a lack of memory, which sends it to the CPU. */
static MX_STATUS size_eigen(gpu_device *gpu, mx_mat a, const void *values, workspace *work) {
    const cusolverStatus_t code = cusolverDnXsyevd_bufferSize(
        gpu->solver, gpu->params, CUSOLVER_EIG_MODE_VECTOR, LOWER, a.rows, CUDA_R_64F, a.data, a.ld,
        CUDA_R_64F, values, CUDA_R_64F, &work->device_bytes, &work->host_bytes);
    const char *step = "sizing an eigendecomposition";
    return code == CUSOLVER_STATUS_INVALID_VALUE ? gpu_cuda(gpu, cudaErrorMemoryAllocation, step)
                                                 : gpu_solver(gpu, code, step);
}

maxie_status gpu_eigen(void *state, mx_mat a, double *values) {
    gpu_device *gpu = state;
    maxie_status status = MAXIE_OK;
    workspace work = {0};
    void *found = NULL;
    int info = 0;
    MX_CHECK(gpu_enter(gpu));
    MX_CHECK(gpu_allocate(gpu, a.rows * (int64_t)sizeof *values, &found));
    MX_CHECK(size_eigen(gpu, a, found, &work));
    MX_CHECK(prepare(gpu, &work));
    MX_CHECK(GPU_SOLVER(gpu, cusolverDnXsyevd, gpu->solver, gpu->params, CUSOLVER_EIG_MODE_VECTOR,
                        LOWER, a.rows, CUDA_R_64F, a.data, a.ld, CUDA_R_64F, found, CUDA_R_64F,
                        work.device, work.device_bytes, work.host, work.host_bytes, gpu->info));
    MX_CHECK(read_info(gpu, &info));
    if (info > 0)
        MX_CHECK(gpu_solver(gpu, CUSOLVER_STATUS_EXECUTION_FAILED, "an eigendecomposition"));
    MX_CHECK(gpu_download(gpu, mx_doubles(values, a.rows, 1), mx_doubles(found, a.rows, 1)));
out:
    discard(gpu, &work, status);
    gpu_release(gpu, found);
    return status;
}
