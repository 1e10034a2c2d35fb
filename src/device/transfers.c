/* Device memory, small transfers, and the double-buffered panels. */
#include "device.h"

maxie_status gpu_available(void *state, int64_t *bytes) {
    size_t free_bytes = 0, total = 0;
    MX_TRY(gpu_enter(state));
    MX_TRY(GPU_CUDA(state, cudaMemGetInfo, &free_bytes, &total));
    *bytes = (int64_t)free_bytes;
    return MAXIE_OK;
}

maxie_status gpu_allocate(void *state, int64_t bytes, void **buffer) {
    void *made = NULL;
    MX_TRY(gpu_enter(state));
    const maxie_status status = GPU_CUDA(state, cudaMalloc, &made, (size_t)bytes);
    if (status == MAXIE_ERROR_MEMORY)
        gpu_describe(state, "out of GPU memory: %.1f MB more is needed",
                     (double)bytes / MX_MEGABYTE);
    if (status == MAXIE_OK)
        *buffer = made;
    return status;
}

/* Cleaning up cannot return a failure; the broken device reports it at its next operation. */
static void remember(gpu_device *gpu, cudaError_t code, const char *step) {
    if (gpu_cuda(gpu, code, step) != MAXIE_OK)
        gpu->broken = true;
}

static void drain(gpu_device *gpu, cudaStream_t stream) {
    remember(gpu, cudaSetDevice(gpu->index), "cudaSetDevice");
    remember(gpu, cudaStreamSynchronize(stream), "cudaStreamSynchronize");
}

void gpu_release(void *state, void *buffer) {
    gpu_device *gpu = state;
    if (!buffer)
        return;
    drain(gpu, gpu->compute);
    remember(gpu, cudaFree(buffer), "cudaFree");
}

static void copy_columns(mx_mat to, mx_mat from) {
    for (int64_t j = 0; j < to.cols; j++)
        memcpy(mx_cols(to, j, 1).data, mx_cols(from, j, 1).data,
               (size_t)(to.rows * mx_type_size(to.type)));
}

static MX_STATUS copy_and_wait(gpu_device *gpu, mx_mat to, mx_mat from, enum cudaMemcpyKind kind) {
    const size_t size = (size_t)mx_type_size(to.type), width = (size_t)to.rows * size;
    if (to.cols == 1 || (to.ld == to.rows && from.ld == from.rows))
        MX_TRY(GPU_CUDA(gpu, cudaMemcpyAsync, to.data, from.data, width * (size_t)to.cols, kind,
                        gpu->compute));
    else
        MX_TRY(GPU_CUDA(gpu, cudaMemcpy2DAsync, to.data, (size_t)to.ld * size, from.data,
                        (size_t)from.ld * size, width, (size_t)to.cols, kind, gpu->compute));
    return GPU_CUDA(gpu, cudaStreamSynchronize, gpu->compute);
}

static MX_STATUS move_piece(gpu_device *gpu, mx_mat host, mx_mat device, enum cudaMemcpyKind kind) {
    const mx_mat bounce = mx_packed(gpu->bounce, host.rows, host.cols, host.type);
    if (kind == cudaMemcpyHostToDevice) {
        copy_columns(bounce, host);
        return copy_and_wait(gpu, device, bounce, kind);
    }
    MX_TRY(copy_and_wait(gpu, bounce, device, kind));
    copy_columns(host, bounce);
    return MAXIE_OK;
}

static MX_STATUS move(gpu_device *gpu, mx_mat host, mx_mat device, enum cudaMemcpyKind kind) {
    const int64_t size = mx_type_size(host.type), room = GPU_BOUNCE_BYTES / size;
    const int64_t rows = mx_min(host.rows, room);
    const int64_t cols = device.ld * size > gpu->max_pitch ? 1 : room / rows;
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

void gpu_panels_close(void *state) {
    gpu_device *gpu = state;
    drain(gpu, gpu->copy);
    drain(gpu, gpu->compute);
    for (int i = 0; i < 2; i++) {
        gpu_panel *panel = &gpu->panels[i];
        if (panel->device)
            remember(gpu, cudaFree(panel->device), "cudaFree");
        if (panel->pinned)
            remember(gpu, cudaFreeHost(panel->pinned), "cudaFreeHost");
        panel->device = panel->pinned = NULL;
    }
}

maxie_status gpu_panels_open(void *state, int64_t bytes) {
    gpu_device *gpu = state;
    maxie_status status = MAXIE_OK;
    gpu->sent = false;
    for (int i = 0; i < 2; i++) {
        void *pinned = NULL;
        MX_CHECK(gpu_allocate(gpu, bytes, &gpu->panels[i].device));
        MX_CHECK(GPU_CUDA(gpu, cudaMallocHost, &pinned, (size_t)bytes));
        gpu->panels[i].pinned = pinned;
    }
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

maxie_status gpu_panel_send(void *state, int64_t bytes, void **device) {
    gpu_device *gpu = state;
    const gpu_panel *panel = &gpu->panels[gpu->panel];
    MX_TRY(gpu_enter(gpu));
    MX_TRY(GPU_CUDA(gpu, cudaStreamWaitEvent, gpu->copy, panel->consumed, 0));
    MX_TRY(GPU_CUDA(gpu, cudaMemcpyAsync, panel->device, panel->pinned, (size_t)bytes,
                    cudaMemcpyHostToDevice, gpu->copy));
    MX_TRY(GPU_CUDA(gpu, cudaEventRecord, panel->filled, gpu->copy));
    MX_TRY(GPU_CUDA(gpu, cudaStreamWaitEvent, gpu->compute, panel->filled, 0));
    gpu->sent = true;
    *device = panel->device;
    return MAXIE_OK;
}
