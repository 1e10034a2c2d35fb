// One launch of a kernel, as the test double queues it.
#ifndef CUDA_DOUBLE_GRID_HPP
#define CUDA_DOUBLE_GRID_HPP

#include <cstdint>
#include <functional>
#include <vector>

#include <cuda_runtime_api.h>

struct sim_grid {
    const void *kernel;
    std::function<void()> block; // runs block blockIdx.x of the kernel as the host compiled it
    std::vector<char> parameter;
    uint32_t blocks, threads;
};

cudaError_t sim_launch(const sim_grid &grid, cudaStream_t stream);
void sim_violate(const char *rule);

// Each program that links the double defines how a grid runs: on the host, or as nvcc's PTX.
void sim_run_grid(const sim_grid &grid);
void sim_run_on_host(const sim_grid &grid, uint32_t first_block, uint32_t end);

#endif
