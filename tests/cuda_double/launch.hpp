// Included ahead of the .cu source when a C++ compiler builds it for the test double: supplies the
// thread indices, and takes over cudaLaunchKernel by being the better overload.
#ifndef CUDA_DOUBLE_LAUNCH_HPP
#define CUDA_DOUBLE_LAUNCH_HPP

#include <functional>

#include <cuda_runtime.h>

extern uint3 threadIdx, blockIdx;
extern dim3 blockDim, gridDim;

__attribute__((visibility("default"))) cudaError_t sim_launch(const std::function<void()> &thread,
                                                              const void *parameter, size_t bytes,
                                                              dim3 grid, dim3 block,
                                                              cudaStream_t stream);

template <class Parameter>
cudaError_t cudaLaunchKernel(void (*kernel)(Parameter), dim3 grid, dim3 block, void **parameters,
                             size_t /*shared*/, cudaStream_t stream) {
    const Parameter copy = *static_cast<Parameter *>(parameters[0]);
    return sim_launch([=] { kernel(copy); }, &copy, sizeof copy, grid, block, stream);
}

#endif
