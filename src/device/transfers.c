/* Small transfers, and the double-buffered panels. */
#include "device.h"

static void copy_columns(mx_mat to, mx_mat from) {
    for (int64_t j = 0; j < to.cols; j++)
        memcpy(mx_cols(to, j, 1).data, mx_cols(from, j, 1).data,
               (size_t)(to.rows * mx_type_size(to.type)));
}

static MX_STATUS queue_copy(gpu_device *gpu, mx_mat to, mx_mat from, enum cudaMemcpyKind kind,
                            cudaStream_t stream) {
    const size_t size = (size_t)mx_type_size(to.type), width = (size_t)to.rows * size;
    if (to.cols == 1 || (to.ld == to.rows && from.ld == from.rows))
        return GPU_CUDA(gpu, cudaMemcpyAsync, to.data, from.data, width * (size_t)to.cols, kind,
                        stream);
    if (mx_max(to.ld, from.ld) * (int64_t)size <= gpu->max_pitch)
        return GPU_CUDA(gpu, cudaMemcpy2DAsync, to.data, (size_t)to.ld * size, from.data,
                        (size_t)from.ld * size, width, (size_t)to.cols, kind, stream);
    for (int64_t j = 0; j < to.cols; j++)
        MX_TRY(GPU_CUDA(gpu, cudaMemcpyAsync, mx_cols(to, j, 1).data, mx_cols(from, j, 1).data,
                        width, kind, stream));
    return MAXIE_OK;
}

static MX_STATUS wait_for_copies(gpu_device *gpu) {
    MX_TRY(GPU_CUDA(gpu, cudaStreamSynchronize, gpu->compute));
    gpu->bounce_used = 0;
    return MAXIE_OK;
}

/* Uploads line up in the pinned buffer, and wait only when it is full. */
static MX_STATUS move_piece(gpu_device *gpu, mx_mat host, mx_mat device, enum cudaMemcpyKind kind) {
    const int64_t aligned = 8 * mx_ceil_div(host.rows * host.cols * mx_type_size(host.type), 8);
    if (gpu->bounce_used + aligned > GPU_BOUNCE_BYTES)
        MX_TRY(wait_for_copies(gpu));
    const mx_mat bounce =
        mx_packed(gpu->bounce + gpu->bounce_used, host.rows, host.cols, host.type);
    gpu->bounce_used += aligned;
    if (kind == cudaMemcpyHostToDevice) {
        copy_columns(bounce, host);
        return queue_copy(gpu, device, bounce, kind, gpu->compute);
    }
    MX_TRY(queue_copy(gpu, bounce, device, kind, gpu->compute));
    MX_TRY(wait_for_copies(gpu));
    copy_columns(host, bounce);
    return MAXIE_OK;
}

static MX_STATUS move(gpu_device *gpu, mx_mat host, mx_mat device, enum cudaMemcpyKind kind) {
    const int64_t size = mx_type_size(host.type), room = GPU_BOUNCE_BYTES / size;
    const int64_t rows = mx_min(host.rows, room);
    const int64_t cols = room / rows;
    MX_TRY(gpu_enter(gpu));
    for (int64_t j = 0; j < host.cols; j += cols)
        for (int64_t i = 0; i < host.rows; i += rows) {
            const int64_t height = mx_min(rows, host.rows - i), width = mx_min(cols, host.cols - j);
            MX_TRY(move_piece(gpu, mx_block(host, i, j, height, width),
                              mx_block(device, i, j, height, width), kind));
        }
    return MAXIE_OK;
}

maxie_status gpu_upload(void *state, mx_mat device, mx_mat host) {
    return move(state, host, device, cudaMemcpyHostToDevice);
}

maxie_status gpu_download(void *state, mx_mat host, mx_mat device) {
    return move(state, host, device, cudaMemcpyDeviceToHost);
}

void gpu_free_pinned_panels(gpu_device *gpu) {
    for (int i = 0; i < 2; i++) {
        if (gpu->panels[i].pinned)
            gpu_remember(gpu, cudaFreeHost(gpu->panels[i].pinned), "cudaFreeHost");
        gpu->panels[i].pinned = NULL;
    }
    gpu->pinned_bytes = 0;
}

/* Pinning costs milliseconds, so the panels only ever grow. */
static MX_STATUS pin_panels(gpu_device *gpu, int64_t bytes) {
    if (bytes <= gpu->pinned_bytes)
        return MAXIE_OK;
    MX_TRY(GPU_CUDA(gpu, cudaStreamSynchronize, gpu->copy));
    gpu_free_pinned_panels(gpu);
    for (int i = 0; i < 2; i++) {
        void *pinned = NULL;
        MX_TRY(GPU_CUDA(gpu, cudaMallocHost, &pinned, (size_t)bytes));
        gpu->panels[i].pinned = pinned;
    }
    gpu->pinned_bytes = bytes;
    return MAXIE_OK;
}

void gpu_panels_close(void *state) {
    gpu_device *gpu = state;
    for (int i = 0; i < 2; i++) {
        gpu_release(gpu, gpu->panels[i].device);
        gpu->panels[i].device = NULL;
    }
}

maxie_status gpu_panels_open(void *state, int64_t bytes) {
    gpu_device *gpu = state;
    maxie_status status = MAXIE_OK;
    gpu->sent = false;
    MX_CHECK(gpu_enter(gpu));
    for (int i = 0; i < 2; i++) {
        MX_CHECK(gpu_allocate(gpu, bytes, &gpu->panels[i].device));
        /* Arithmetic that is still queued may use this buffer, from before it was released. */
        MX_CHECK(GPU_CUDA(gpu, cudaEventRecord, gpu->panels[i].consumed, gpu->compute));
    }
    MX_CHECK(pin_panels(gpu, bytes));
out:
    if (status != MAXIE_OK)
        gpu_panels_close(gpu);
    return status;
}

maxie_status gpu_panel_next(void *state, void **host) {
    gpu_device *gpu = state;
    MX_TRY(gpu_enter(gpu));
    if (gpu->sent)
        MX_TRY(GPU_CUDA(gpu, cudaEventRecord, gpu->panels[gpu->panel].consumed, gpu->compute));
    gpu->sent = false;
    gpu->panel = !gpu->panel;
    *host = gpu->panels[gpu->panel].pinned;
    return GPU_CUDA(gpu, cudaEventSynchronize, gpu->panels[gpu->panel].filled);
}

maxie_status gpu_panel_store(void *state, mx_mat device) {
    gpu_device *gpu = state;
    const gpu_panel *panel = &gpu->panels[gpu->panel];
    const mx_mat pinned = mx_packed(panel->pinned, device.rows, device.cols, device.type);
    MX_TRY(gpu_enter(gpu));
    MX_TRY(GPU_CUDA(gpu, cudaStreamWaitEvent, gpu->copy, panel->consumed, 0));
    MX_TRY(queue_copy(gpu, device, pinned, cudaMemcpyHostToDevice, gpu->copy));
    MX_TRY(GPU_CUDA(gpu, cudaEventRecord, panel->filled, gpu->copy));
    MX_TRY(GPU_CUDA(gpu, cudaStreamWaitEvent, gpu->compute, panel->filled, 0));
    gpu->sent = true;
    return MAXIE_OK;
}

maxie_status gpu_panel_send(void *state, int64_t bytes, void **device) {
    const gpu_device *gpu = state;
    *device = gpu->panels[gpu->panel].device;
    return gpu_panel_store(state, mx_packed(*device, bytes / (int64_t)sizeof(float), 1, MAXIE_F32));
}
