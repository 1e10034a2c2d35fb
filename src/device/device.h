/* One open GPU. All arithmetic runs on one stream; panels arrive on a second, so that the next
 * panel is copied while the present one is multiplied. */
#ifndef MX_DEVICE_DEVICE_H
#define MX_DEVICE_DEVICE_H

#include <cublas_v2.h>
#include <cuda_runtime_api.h>
#include <cusolverDn.h>
#include <sys/types.h>

#include "backend/operations.h"
#include "core/base.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { GPU_BOUNCE_BYTES = 4 << 20 };

typedef struct {
    void *pinned, *device;
    cudaEvent_t filled;   /* the copy has left `pinned` and reached `device` */
    cudaEvent_t consumed; /* the arithmetic has finished with `device` */
} gpu_panel;

typedef struct {
    void *address;
    int64_t bytes;
    bool idle; /* released, and kept for the next request of its size */
} gpu_buffer;

typedef struct {
    pid_t process; /* a forked child inherits this struct, but may not call CUDA */
    int index, max_pitch;
    cudaStream_t compute, copy;
    cublasHandle_t blas;
    cusolverDnHandle_t solver;
    cusolverDnParams_t params;
    gpu_buffer *buffers; /* the idle ones in the order of their release */
    int64_t buffer_count, buffer_room;
    int64_t share;       /* the most bytes to hold, where ranks share the GPU */
    char *bounce;        /* pinned: every transfer other than a panel passes through it */
    int64_t bounce_used; /* by copies that may not have run yet */
    int *info;           /* on the device: cuSOLVER's verdict */
    gpu_panel panels[2];
    int64_t pinned_bytes; /* of each panel; they are kept from one pass to the next */
    int panel;            /* the one in use */
    bool sent;            /* whether it has been sent */
    bool broken;          /* after any error but a refused allocation, nothing more is trusted */
    char message[MX_DEVICE_TEXT];
} gpu_device;

/* Each turns a library's code into a status and a message. */
MX_STATUS gpu_cuda(gpu_device *gpu, cudaError_t code, const char *step);
MX_STATUS gpu_blas(gpu_device *gpu, cublasStatus_t code, const char *step);
MX_STATUS gpu_solver(gpu_device *gpu, cusolverStatus_t code, const char *step);
void gpu_describe(gpu_device *gpu, const char *format, ...) MX_PRINTF(2);
#define GPU_CUDA(gpu, function, ...) gpu_cuda((gpu), function(__VA_ARGS__), #function)
#define GPU_BLAS(gpu, function, ...) gpu_blas((gpu), function(__VA_ARGS__), #function)
#define GPU_SOLVER(gpu, function, ...) gpu_solver((gpu), function(__VA_ARGS__), #function)

/* Starts every operation: the current device belongs to the thread, which may have changed. */
MX_STATUS gpu_enter(gpu_device *gpu);

bool gpu_is_inherited(const gpu_device *gpu);

/* For cleaning up, which cannot return a failure: the next operation reports it. */
void gpu_remember(gpu_device *gpu, cudaError_t code, const char *step);
void gpu_drain(gpu_device *gpu);
void gpu_free_buffers(gpu_device *gpu);
void gpu_free_pinned_panels(gpu_device *gpu);

/* Whether a large product in fp32 keeps all of its operands' bits. */
MX_STATUS gpu_probe_fp32(gpu_device *gpu, bool *exact);

/* The members of mx_operations. */
maxie_status gpu_available(void *state, int64_t *bytes);
maxie_status gpu_allocate(void *state, int64_t bytes, void **buffer);
void gpu_release(void *state, void *buffer);
maxie_status gpu_upload(void *state, mx_mat device, mx_mat host);
maxie_status gpu_download(void *state, mx_mat host, mx_mat device);
maxie_status gpu_panels_open(void *state, int64_t bytes);
maxie_status gpu_panel_next(void *state, void **host);
maxie_status gpu_panel_send(void *state, int64_t bytes, void **device);
maxie_status gpu_panel_store(void *state, mx_mat device);
void gpu_panels_close(void *state);
maxie_status gpu_gemm(void *state, double alpha, mx_mat a, mx_mat b, double beta, mx_mat c);
maxie_status gpu_syrk(void *state, mx_mat a, double beta, mx_mat c);
maxie_status gpu_trsm(void *state, mx_mat l, mx_mat b);
maxie_status gpu_gemm_batch(void *state, double alpha, mx_batch a, mx_batch b, double beta,
                            mx_batch c);
maxie_status gpu_trsm_batch(void *state, mx_batch l, mx_batch b);
maxie_status gpu_potrf_batch(void *state, mx_batch a, int32_t *failed);
maxie_status gpu_potrf(void *state, mx_mat a, bool *positive);
maxie_status gpu_eigen(void *state, mx_mat a, double *values);
maxie_status gpu_run(void *state, mx_kernel kernel, const void *arguments, int64_t items);

#ifdef __cplusplus
}
#endif

#endif
