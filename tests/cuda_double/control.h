/* What tests may set and read in the test double of CUDA. */
#ifndef CUDA_DOUBLE_CONTROL_H
#define CUDA_DOUBLE_CONTROL_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    /* The imagined machine. The environment's MAXIE_SIM_DEVICES and MAXIE_SIM_MEMORY set the
     * first two for a program under test. */
    int64_t devices, memory;
    int64_t driver, start_error; /* the driver's version; what counting devices returns */
    int64_t launch_error;        /* what every launch returns */
    int64_t fp64_slowdown, max_pitch, eigen_limit, operand_limit;

    /* A faulty device: every SYRK's first element is too large by this many millionths. The
     * environment's MAXIE_SIM_ERROR sets it. */
    int64_t syrk_error;

    /* Large fp32 products round their operands to TF32, as NVIDIA_TF32_OVERRIDE=1 makes them. */
    int64_t tf32;

    /* If positive, only this many of a grid's blocks run as PTX and stand for all in the counts;
     * the host's code runs the rest. MAXIE_SIM_SAMPLE sets it. */
    int64_t sampled_blocks;

    /* Call number `fail_at` fails: at once, or if `late` at the next wait and ever after. */
    int64_t fail_at, late;

    int64_t calls, launches, waits;
    int64_t allocations, pinned_allocations, pinned_bytes;
    int64_t bytes_up, bytes_down,
        panel_bytes;           /* panel_bytes: on a stream that does no arithmetic */
    int64_t overlapped_copies; /* queued while another stream had work to do */
    double fp64_flops, fp32_flops;
    double seconds_pretending; /* spent on what a GPU would do, and on checking it */
    int64_t live_objects, device_bytes, most_device_bytes, last_device;

    int64_t violations;
    char violation[256]; /* the first */
} sim_control;

__attribute__((visibility("default"))) sim_control *maxie_sim(void);

/* What a kernel has done, where its PTX runs. A warp counts as its slowest thread; a request is
 * one access to global memory by a warp, and a sector is 32 aligned bytes. */
typedef struct {
    double threads, instructions, longest_thread;
    double warp_instructions, warp_divisions, warp_fp64;
    double requests, sectors;
    double distinct_sectors; /* within each launch: those read, plus those written */
} sim_kernel_counts;

__attribute__((visibility("default"))) sim_kernel_counts maxie_sim_kernel(const char *function);

/* All the counts, as JSON that lasts until the next call. */
__attribute__((visibility("default"))) const char *maxie_sim_report(void);

/* Back to a healthy machine with zeroed counts; live objects stay counted. */
__attribute__((visibility("default"))) void maxie_sim_reset(void);

#ifdef __cplusplus
}
#endif

#endif
