// Included ahead of the .cu source when a C++ compiler builds it for the test double: supplies the
// thread indices, and takes over cudaLaunchKernel by being the better overload.
#ifndef CUDA_DOUBLE_LAUNCH_HPP
#define CUDA_DOUBLE_LAUNCH_HPP

#include <cstring>

#include <cuda_runtime.h>

#include "grid.hpp"
#include "kernels/block.h"

extern uint3 threadIdx, blockIdx;
inline bool sim_block_is_done = false;

// The host has no barrier, so one thread of a block plays them all, a phase at a time. Their order
// alternates between blocks, which exposes a phase that relies on it.
template <class Arguments, bool (*phase)(const Arguments *, mx_worker, mx_commons *)>
void run_phases(const Arguments *arguments) {
    sim_block_is_done = true;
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

// Threads run last to first, which exposes a kernel that relies on their order.
template <class Parameter>
cudaError_t cudaLaunchKernel(void (*kernel)(Parameter), dim3 grid, dim3 block, void **parameters,
                             size_t /*shared*/, cudaStream_t stream) {
    const Parameter copy = *static_cast<Parameter *>(parameters[0]);
    const auto *bytes = static_cast<const char *>(parameters[0]);
    const auto run_block = [=] {
        sim_block_is_done = false;
        for (threadIdx.x = block.x; threadIdx.x-- > 0 && !sim_block_is_done;)
            kernel(copy);
    };
    const bool is_one_dimensional = grid.y * grid.z * block.y * block.z == 1;
    return sim_launch({reinterpret_cast<const void *>(kernel),
                       run_block,
                       {bytes, bytes + sizeof copy},
                       is_one_dimensional ? grid.x : 0,
                       block.x},
                      stream);
}

#endif
