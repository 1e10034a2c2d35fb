// Runs the shared kernels: a thread an item, or a block an item.
#include <cuda_runtime.h>

#include "device.h"

namespace {

template <class Arguments> struct work {
    Arguments arguments;
    int64_t items;
};

template <class Arguments, void (*item)(const Arguments *, int64_t)>
__global__ void for_each_item(work<Arguments> todo) {
    const int64_t own = static_cast<int64_t>(blockIdx.x) * MX_BLOCK_THREADS + threadIdx.x;
    if (own < todo.items)
        item(&todo.arguments, own);
}

#ifdef __CUDACC__ // the test double brings its own
template <class Arguments, bool (*phase)(const Arguments *, mx_worker, mx_commons *)>
__device__ void run_phases(const Arguments *arguments) {
    __shared__ mx_commons shared;
    mx_worker me = {blockIdx.x, 0, static_cast<int32_t>(threadIdx.x)};
    for (; phase(arguments, me, &shared); me.phase++)
        __syncthreads();
}
#endif

template <class Arguments, bool (*phase)(const Arguments *, mx_worker, mx_commons *)>
__global__ void for_each_block(work<Arguments> todo) {
    run_phases<Arguments, phase>(&todo.arguments);
}

// A grid's 2^31 - 1 blocks cover more items than any GPU has the memory for.
template <class Arguments>
maxie_status launch(gpu_device *gpu, void (*kernel)(work<Arguments>), const void *arguments,
                    int64_t items, int64_t blocks) {
    work<Arguments> todo{*static_cast<const Arguments *>(arguments), items};
    void *parameters[] = {&todo};
    if (blocks > INT32_MAX)
        return gpu_cuda(gpu, cudaErrorInvalidConfiguration, "sizing a grid");
    return GPU_CUDA(gpu, cudaLaunchKernel, kernel, dim3(static_cast<unsigned>(blocks)),
                    dim3(MX_BLOCK_THREADS), parameters, 0, gpu->compute);
}

} // namespace

#define LAUNCH_ITEMS(constant, type, function)                                    \
    case constant:                                                                \
        return launch<type>(gpu, for_each_item<type, function>, arguments, items, \
                            mx_ceil_div(items, MX_BLOCK_THREADS));
#define LAUNCH_BLOCKS(constant, type, function) \
    case constant:                              \
        return launch<type>(gpu, for_each_block<type, function>, arguments, items, items);

maxie_status gpu_run(void *state, mx_kernel kernel, const void *arguments, int64_t items) {
    auto *gpu = static_cast<gpu_device *>(state);
    MX_TRY(gpu_enter(gpu));
    switch (kernel) {
        MX_KERNELS(LAUNCH_ITEMS)
        MX_BLOCK_KERNELS(LAUNCH_BLOCKS)
    default: return gpu_cuda(gpu, cudaErrorInvalidDeviceFunction, "choosing a kernel");
    }
}
