/* Products and triangular solves, through cuBLAS's 64-bit interface. */
#include "device.h"

#define LOWER CUBLAS_FILL_MODE_LOWER

static cublasOperation_t op(mx_mat a) {
    return a.transposed ? CUBLAS_OP_T : CUBLAS_OP_N;
}

maxie_status gpu_gemm(void *state, double alpha, mx_mat a, mx_mat b, double beta, mx_mat c) {
    gpu_device *gpu = state;
    const float alpha32 = (float)alpha, beta32 = (float)beta;
    MX_TRY(gpu_enter(gpu));
    if (c.type == MAXIE_F32)
        return GPU_BLAS(gpu, cublasSgemm_64, gpu->blas, op(a), op(b), c.rows, c.cols, a.cols,
                        &alpha32, a.data, a.ld, b.data, b.ld, &beta32, c.data, c.ld);
    return GPU_BLAS(gpu, cublasDgemm_64, gpu->blas, op(a), op(b), c.rows, c.cols, a.cols, &alpha,
                    a.data, a.ld, b.data, b.ld, &beta, c.data, c.ld);
}

maxie_status gpu_syrk(void *state, mx_mat a, double beta, mx_mat c) {
    gpu_device *gpu = state;
    const double one = 1;
    const float one32 = 1, beta32 = (float)beta;
    MX_TRY(gpu_enter(gpu));
    if (c.type == MAXIE_F32)
        return GPU_BLAS(gpu, cublasSsyrk_64, gpu->blas, LOWER, op(a), a.rows, a.cols, &one32,
                        a.data, a.ld, &beta32, c.data, c.ld);
    return GPU_BLAS(gpu, cublasDsyrk_64, gpu->blas, LOWER, op(a), a.rows, a.cols, &one, a.data,
                    a.ld, &beta, c.data, c.ld);
}

maxie_status gpu_trsm(void *state, mx_mat l, mx_mat b) {
    gpu_device *gpu = state;
    const cublasSideMode_t side = b.transposed ? CUBLAS_SIDE_RIGHT : CUBLAS_SIDE_LEFT;
    const cublasOperation_t turn = op(b.transposed ? mx_t(l) : l);
    const mx_mat stored = mx_stored(b);
    const double one = 1;
    const float one32 = 1;
    MX_TRY(gpu_enter(gpu));
    if (b.type == MAXIE_F32)
        return GPU_BLAS(gpu, cublasStrsm_64, gpu->blas, side, LOWER, turn, CUBLAS_DIAG_NON_UNIT,
                        stored.rows, stored.cols, &one32, l.data, l.ld, b.data, b.ld);
    return GPU_BLAS(gpu, cublasDtrsm_64, gpu->blas, side, LOWER, turn, CUBLAS_DIAG_NON_UNIT,
                    stored.rows, stored.cols, &one, l.data, l.ld, b.data, b.ld);
}

maxie_status gpu_gemm_batch(void *state, double alpha, mx_batch a, mx_batch b, double beta,
                            mx_batch c) {
    gpu_device *gpu = state;
    MX_TRY(gpu_enter(gpu));
    return GPU_BLAS(gpu, cublasDgemmStridedBatched_64, gpu->blas, op(a.first), op(b.first),
                    c.first.rows, c.first.cols, a.first.cols, &alpha, a.first.data, a.first.ld,
                    a.stride, b.first.data, b.first.ld, b.stride, &beta, c.first.data, c.first.ld,
                    c.stride, c.count);
}

maxie_status gpu_trsm_batch(void *state, mx_batch l, mx_batch b) {
    gpu_device *gpu = state;
    const mx_mat stored = mx_stored(b.first);
    const double one = 1;
    MX_TRY(gpu_enter(gpu));
    return GPU_BLAS(gpu, cublasDtrsmBatched_64, gpu->blas,
                    b.first.transposed ? CUBLAS_SIDE_RIGHT : CUBLAS_SIDE_LEFT, LOWER,
                    op(b.first.transposed ? mx_t(l.first) : l.first), CUBLAS_DIAG_NON_UNIT,
                    stored.rows, stored.cols, &one, (const double *const *)l.addresses, l.first.ld,
                    b.addresses, stored.ld, l.count);
}
