/* TF32 keeps 10 of fp32's 23 bits, and the environment can force it on whatever math mode is asked
 * for. The screen's error bounds would then be false, so a product is tried before fp32 is used. */
#include "device.h"

/* Large enough for cuBLAS to choose its tensor cores, if it may. */
enum { SIDE = 256 };

static MX_STATUS clear(gpu_device *gpu, mx_mat a) {
    return GPU_CUDA(gpu, cudaMemsetAsync, a.data, 0, sizeof(float[SIDE][SIDE]), gpu->compute);
}

/* With a single 1 + 2^-20 in a matrix of zeros, its square starts with 1 + 2^-19; in TF32, with 1.
 */
maxie_status gpu_probe_fp32(gpu_device *gpu, bool *exact) {
    maxie_status status = MAXIE_OK;
    mx_mat a = mx_packed(NULL, SIDE, SIDE, MAXIE_F32), square = a;
    float cell = 1 + 0x1p-20F;
    const mx_mat here = mx_packed(&cell, 1, 1, MAXIE_F32);
    MX_CHECK(gpu_allocate(gpu, sizeof(float[SIDE][SIDE]), &a.data));
    MX_CHECK(gpu_allocate(gpu, sizeof(float[SIDE][SIDE]), &square.data));
    MX_CHECK(clear(gpu, a));
    MX_CHECK(gpu_upload(gpu, mx_block(a, 0, 0, 1, 1), here));
    MX_CHECK(gpu_gemm(gpu, 1, mx_t(a), a, 0, square));
    MX_CHECK(gpu_download(gpu, here, mx_block(square, 0, 0, 1, 1)));
    *exact = cell == 1 + 0x1p-19F;
out:
    gpu_release(gpu, square.data);
    gpu_release(gpu, a.data);
    return status;
}
