/* Kernels whose threads work together.
 *
 * A plain kernel is a function of one item, which one GPU thread runs. A block kernel gives each
 * item a block of MX_BLOCK_THREADS threads, which meet in a small shared array. It is written as a
 * function of one phase of one thread, and returns whether another phase follows:
 *
 *     MX_SHARED bool mx_total_phase(const mx_total_args *args, mx_worker me, mx_commons *shared) {
 *         if (me.phase == 0) {
 *             shared->real[me.thread] = this thread's terms of item me.item;
 *             return true;
 *         }
 *         if (mx_sum_step(shared->real, MX_BLOCK_THREADS, me.thread, me.phase - 1))
 *             return true;
 *         if (me.thread == 0)
 *             args->totals[me.item] = shared->real[0];
 *         return false;
 *     }
 *
 * A GPU puts a barrier between phases, and the host loops over the threads of each. So:
 *   - all threads of a block return the same answer;
 *   - within a phase no thread reads what another writes, except through mx_atomic_add;
 *   - only `shared`, which starts undefined, and the arguments' buffers outlast a phase.
 *
 * To register a kernel, add X(constant, arguments, function) to MX_KERNELS or MX_BLOCK_KERNELS in
 * kernels.h. Either kind starts with mx_run(backend, constant, &arguments, items). Leave no padding
 * in the arguments: the test double checks each word of them that looks like an address. */
#ifndef MX_KERNELS_BLOCK_H
#define MX_KERNELS_BLOCK_H

#include "kernels/matrix.h"

enum { MX_BLOCK_THREADS = 256, MX_COMMONS = 8 * MX_BLOCK_THREADS };

typedef struct {
    int64_t item;
    int32_t phase, thread;
} mx_worker;

typedef union {
    double real[MX_COMMONS];
    int64_t whole[MX_COMMONS];
} mx_commons;

/* Step number `step`, from 0, of adding `count` values into values[0]; `count` is a power of two,
 * and each value has a thread, numbered `lane`. Returns false once the sum is complete. The tree is
 * fixed, so every back end gets the same bits. */
MX_SHARED bool mx_sum_step(double *values, int32_t count, int32_t lane, int32_t step) {
    const int32_t reach = count >> (step + 1);
    if (lane < reach)
        values[lane] += values[lane + reach];
    return reach > 0;
}

/* Each returns what was there before. */
MX_SHARED int64_t mx_atomic_add(int64_t *counter, int64_t amount) {
#ifdef __CUDA_ARCH__
    return (int64_t)atomicAdd((unsigned long long *)counter, (unsigned long long)amount);
#else
    return __atomic_fetch_add(counter, amount, __ATOMIC_RELAXED);
#endif
}

MX_SHARED int32_t mx_atomic_exchange(int32_t *cell, int32_t value) {
#ifdef __CUDA_ARCH__
    return atomicExch(cell, value);
#else
    return __atomic_exchange_n(cell, value, __ATOMIC_RELAXED);
#endif
}

#endif
