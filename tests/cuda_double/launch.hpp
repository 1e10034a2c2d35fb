// Included ahead of the .cu source when a C++ compiler builds it for the test double: supplies the
// thread indices, and takes over cudaLaunchKernel by being the better overload.
#ifndef CUDA_DOUBLE_LAUNCH_HPP
#define CUDA_DOUBLE_LAUNCH_HPP

#include <cstring>
#include <functional>

#include <cuda_runtime.h>

#include "kernels/block.h"

extern uint3 threadIdx, blockIdx;
extern dim3 blockDim, gridDim;

__attribute__((visibility("default"))) cudaError_t sim_launch(const std::function<void()> &thread,
                                                              const void *parameter, size_t bytes,
                                                              dim3 grid, dim3 block,
                                                              cudaStream_t stream);

void sim_violate(const char *rule);

// The host has no barrier, so a block's first thread plays them all, a phase at a time. Their order
// alternates between blocks, which exposes a phase that relies on it.
template <class Arguments, bool (*phase)(const Arguments *, mx_worker, mx_commons *)>
void run_phases(const Arguments *arguments) {
    if (threadIdx.x != 0)
        return;
    mx_commons shared;
    std::memset(&shared, 0xff, sizeof shared);
    for (int32_t number = 0, continuing = 1; continuing > 0; number++) {
        continuing = 0;
        for (int32_t turn = 0; turn < MX_BLOCK_THREADS; turn++) {
            const int32_t thread = blockIdx.x % 2 ? turn : MX_BLOCK_THREADS - 1 - turn;
            continuing += phase(arguments, {blockIdx.x, number, thread}, &shared);
        }
        if (continuing % MX_BLOCK_THREADS != 0)
            return sim_violate("only some threads of a block reached a barrier");
    }
}

template <class Parameter>
cudaError_t cudaLaunchKernel(void (*kernel)(Parameter), dim3 grid, dim3 block, void **parameters,
                             size_t /*shared*/, cudaStream_t stream) {
    const Parameter copy = *static_cast<Parameter *>(parameters[0]);
    return sim_launch([=] { kernel(copy); }, &copy, sizeof copy, grid, block, stream);
}

#endif
