// Runs the shared kernels: one thread an item, striding over the grid.
#include <cuda_runtime.h>

#include "device.h"

namespace {

constexpr int64_t THREADS = 128, MOST_BLOCKS = 65535;

template <class Arguments> struct work {
    Arguments arguments;
    int64_t items;
};

template <class Arguments, void (*item)(const Arguments *, int64_t)>
__global__ void for_each_item(work<Arguments> todo) {
    const int64_t stride = static_cast<int64_t>(gridDim.x) * blockDim.x;
    for (int64_t i = static_cast<int64_t>(blockIdx.x) * blockDim.x + threadIdx.x; i < todo.items;
         i += stride)
        item(&todo.arguments, i);
}

template <class Arguments, void (*item)(const Arguments *, int64_t)>
maxie_status launch(gpu_device *gpu, const void *arguments, int64_t items) {
    work<Arguments> todo{*static_cast<const Arguments *>(arguments), items};
    void *parameters[] = {&todo};
    void (*kernel)(work<Arguments>) = for_each_item<Arguments, item>;
    const dim3 grid(static_cast<unsigned>(mx_min(mx_ceil_div(items, THREADS), MOST_BLOCKS)));
    return GPU_CUDA(gpu, cudaLaunchKernel, kernel, grid, dim3(THREADS), parameters, 0,
                    gpu->compute);
}

} // namespace

#define LAUNCH(constant, type, function) \
    case constant: return launch<type, function>(gpu, arguments, items);

maxie_status gpu_run(void *state, mx_kernel kernel, const void *arguments, int64_t items) {
    auto *gpu = static_cast<gpu_device *>(state);
    MX_TRY(gpu_enter(gpu));
    switch (kernel) { MX_KERNELS(LAUNCH) }
    return gpu_cuda(gpu, cudaErrorInvalidDeviceFunction, "choosing a kernel");
}
