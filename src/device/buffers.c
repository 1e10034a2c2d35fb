/* Device memory. cudaMalloc and cudaFree are slow and stall the GPU, so a released buffer is kept
 * for the next request of its size. That needs no wait: all arithmetic is on one stream, where the
 * buffer's next use follows its last. */
#include <stdlib.h>

#include "device.h"

/* What may lie idle, so that a finished analysis leaves the GPU to others. */
enum { MOST_IDLE_BUFFERS = 128 };
#define MOST_IDLE_BYTES (512 * MX_MEGABYTE)

typedef struct {
    int64_t buffers, bytes;
} holding;

static holding count_held(const gpu_device *gpu, bool idle) {
    holding held = {0, 0};
    for (int64_t i = 0; i < gpu->buffer_count; i++)
        if (gpu->buffers[i].idle == idle) {
            held.buffers++;
            held.bytes += gpu->buffers[i].bytes;
        }
    return held;
}

static gpu_buffer take_out(gpu_device *gpu, int64_t i) {
    const gpu_buffer taken = gpu->buffers[i];
    gpu->buffer_count--;
    memmove(gpu->buffers + i, gpu->buffers + i + 1, (size_t)(gpu->buffer_count - i) * sizeof taken);
    return taken;
}

/* Frees idle buffers, the longest idle first, until no more than `most` is left of them. */
static void trim(gpu_device *gpu, holding most) {
    holding idle = count_held(gpu, true);
    if (idle.buffers <= most.buffers && idle.bytes <= most.bytes)
        return;
    gpu_drain(gpu);
    for (int64_t i = 0; idle.buffers > most.buffers || idle.bytes > most.bytes;) {
        if (!gpu->buffers[i].idle) {
            i++;
            continue;
        }
        const gpu_buffer freed = take_out(gpu, i);
        gpu_remember(gpu, cudaFree(freed.address), "cudaFree");
        idle.buffers--;
        idle.bytes -= freed.bytes;
    }
}

void gpu_free_buffers(gpu_device *gpu) {
    for (int64_t i = 0; i < gpu->buffer_count; i++)
        gpu->buffers[i].idle = true;
    trim(gpu, (holding){0, 0});
}

maxie_status gpu_available(void *state, int64_t *bytes) {
    gpu_device *gpu = state;
    size_t free_bytes = 0, total = 0;
    MX_TRY(gpu_enter(gpu));
    MX_TRY(GPU_CUDA(gpu, cudaMemGetInfo, &free_bytes, &total));
    *bytes = mx_min((int64_t)free_bytes + count_held(gpu, true).bytes,
                    gpu->share - count_held(gpu, false).bytes);
    return MAXIE_OK;
}

static MX_STATUS make_room_in_list(gpu_device *gpu) {
    if (gpu->buffer_count < gpu->buffer_room)
        return MAXIE_OK;
    const int64_t room = 2 * gpu->buffer_room + 16;
    gpu_buffer *grown = realloc(gpu->buffers, (size_t)room * sizeof *grown);
    if (!grown)
        return gpu_cuda(gpu, cudaErrorMemoryAllocation, "listing its buffers");
    gpu->buffers = grown;
    gpu->buffer_room = room;
    return MAXIE_OK;
}

static MX_STATUS allocate_anew(gpu_device *gpu, int64_t bytes, void **address) {
    if (count_held(gpu, true).bytes + count_held(gpu, false).bytes + bytes > gpu->share)
        return MAXIE_ERROR_MEMORY;
    MX_TRY(gpu_enter(gpu));
    return GPU_CUDA(gpu, cudaMalloc, address, (size_t)bytes);
}

maxie_status gpu_allocate(void *state, int64_t bytes, void **buffer) {
    gpu_device *gpu = state;
    void *made = NULL;
    for (int64_t i = 0; i < gpu->buffer_count; i++)
        if (gpu->buffers[i].idle && gpu->buffers[i].bytes == bytes) {
            gpu->buffers[i].idle = false;
            *buffer = gpu->buffers[i].address;
            return MAXIE_OK;
        }
    MX_TRY(make_room_in_list(gpu));
    maxie_status status = allocate_anew(gpu, bytes, &made);
    if (status == MAXIE_ERROR_MEMORY && count_held(gpu, true).buffers > 0) {
        trim(gpu, (holding){0, 0});
        status = allocate_anew(gpu, bytes, &made);
    }
    if (status == MAXIE_ERROR_MEMORY)
        gpu_describe(gpu, "out of GPU memory: %.3g MB more is needed", (double)bytes / MX_MEGABYTE);
    MX_TRY(status);
    gpu->buffers[gpu->buffer_count++] = (gpu_buffer){made, bytes, false};
    *buffer = made;
    return MAXIE_OK;
}

void gpu_release(void *state, void *buffer) {
    gpu_device *gpu = state;
    if (!buffer || gpu_is_inherited(gpu))
        return;
    int64_t i = gpu->buffer_count - 1;
    while (gpu->buffers[i].address != buffer)
        i--;
    gpu_buffer released = take_out(gpu, i);
    if (released.bytes > MOST_IDLE_BYTES) {
        gpu_drain(gpu);
        gpu_remember(gpu, cudaFree(buffer), "cudaFree");
        return;
    }
    released.idle = true;
    gpu->buffers[gpu->buffer_count++] = released;
    trim(gpu, (holding){MOST_IDLE_BUFFERS, MOST_IDLE_BYTES});
}
