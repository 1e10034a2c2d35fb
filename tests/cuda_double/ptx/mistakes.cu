// Kernels for bites.cpp. All but the first few make a mistake that the executor must catch.
#include <cstdint>

__global__ void reverse_in_shared(double *values) {
    __shared__ double kept[64];
    kept[threadIdx.x] = values[threadIdx.x];
    __syncthreads();
    values[threadIdx.x] = kept[63 - threadIdx.x];
}

__global__ void count_atomically(double *values) {
    atomicAdd(values, 1.0);
}

__global__ void write_neighbours(double *values) {
    values[threadIdx.x] = 1;
}

__global__ void write_far_apart(double *values) {
    values[4 * threadIdx.x] = 1;
}

__global__ void loop_for_own_value(double *values) {
    double sum = 0;
#pragma unroll 1
    for (int i = 0; i < values[threadIdx.x]; i++)
        sum += i;
    values[threadIdx.x] = sum;
}

__global__ void forget_the_barrier(double *values) {
    __shared__ double kept[64];
    kept[threadIdx.x] = values[threadIdx.x];
    values[threadIdx.x] = kept[63 - threadIdx.x];
}

__global__ void count_plainly(double *values) {
    values[0] += 1;
}

__global__ void trust_a_barrier_between_blocks(double *values) {
    values[blockIdx.x] = 1;
    __syncthreads();
    values[8 + blockIdx.x] = values[0];
}

__global__ void overwrite_what_another_read(double *values) {
    if (threadIdx.x == 0)
        values[1] = values[0];
    else
        values[0] = 2;
}

__global__ void leave_before_the_barrier(double *values) {
    if (threadIdx.x == 5)
        return;
    __syncthreads();
    values[threadIdx.x] = 1;
}

__global__ void read_misaligned(double *values) {
    values[8] = *reinterpret_cast<double *>(reinterpret_cast<char *>(values) + 4);
}

__global__ void read_the_next(double *values) {
    values[0] = values[threadIdx.x + 256];
}
