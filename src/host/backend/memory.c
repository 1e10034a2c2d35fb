/* Buffers and transfers. Where the back end's memory is the host's, most of them vanish. */
#include "backend/backend.h"
#include "core/machine.h"

maxie_status mx_reported(const mx_backend *backend, maxie_status status) {
    if (status == MAXIE_OK)
        return status;
    if (mx_is_gpu(backend))
        return MX_FAIL(backend->context, status, "%s", backend->ops->message(backend->state));
    if (status == MAXIE_ERROR_MEMORY)
        return MX_NO_MEMORY(backend->context);
    return MX_FAIL(backend->context, status, "an eigendecomposition did not converge");
}

maxie_status mx_available(const mx_backend *backend, int64_t *bytes) {
    if (mx_is_gpu(backend))
        return mx_reported(backend, backend->ops->available(backend->state, bytes));
    *bytes = mx_memory_left(backend->context);
    return MAXIE_OK;
}

maxie_status mx_has_room(const mx_backend *backend, double bytes, bool *room) {
    int64_t available = 0;
    if (mx_is_gpu(backend))
        MX_TRY(mx_available(backend, &available));
    *room =
        mx_is_gpu(backend) ? bytes < (double)available : mx_memory_fits(backend->context, bytes);
    return MAXIE_OK;
}

/* Sizes can come from a user's flags, so their product may not fit a number. */
static MX_STATUS count_elements(maxie_context *context, int64_t rows, int64_t cols,
                                int64_t *count) {
    const double bytes = (double)rows * (double)cols * sizeof(double);
    if (rows < 0 || cols < 0 || bytes > 0x1p62)
        return MX_FAIL(context, MAXIE_ERROR_MEMORY, "out of memory: could not allocate %s",
                       mx_bytes(bytes).text);
    *count = rows * cols;
    return MAXIE_OK;
}

maxie_status mx_matrix(const mx_backend *backend, mx_pool *pool, int64_t rows, int64_t cols,
                       int32_t type, mx_mat *matrix) {
    void *data = NULL;
    int64_t count = 0;
    MX_TRY(count_elements(pool->context, rows, cols, &count));
    if (mx_is_gpu(backend)) {
        const int64_t bytes = mx_max(count, 1) * mx_type_size(type);
        MX_TRY(mx_reported(backend, backend->ops->allocate(backend->state, bytes, &data)));
        MX_TRY(mx_pool_adopt(pool, backend->ops->release, backend->state, data));
    } else {
        MX_TRY(mx_pool_take_unset(pool, count, (size_t)mx_type_size(type), &data));
    }
    *matrix = mx_packed(data, rows, cols, type);
    return MAXIE_OK;
}

maxie_status mx_host_matrix(mx_pool *pool, int64_t rows, int64_t cols, mx_mat *matrix) {
    double *data = NULL;
    int64_t count = 0;
    MX_TRY(count_elements(pool->context, rows, cols, &count));
    MX_TRY(MX_NEW(pool, data, count));
    *matrix = mx_doubles(data, rows, cols);
    return MAXIE_OK;
}

static MX_STATUS transfer(const mx_backend *backend, maxie_status (*move)(void *, mx_mat, mx_mat),
                          mx_mat to, mx_mat from) {
    if (to.data == from.data || to.rows == 0 || to.cols == 0)
        return MAXIE_OK;
    if (!move)
        return mx_combine(backend, 1, from, 0, to);
    return mx_reported(backend, move(backend->state, mx_stored(to), mx_stored(from)));
}

maxie_status mx_upload(const mx_backend *backend, mx_mat device, mx_mat host) {
    return transfer(backend, backend->ops->upload, device, host);
}

maxie_status mx_download(const mx_backend *backend, mx_mat host, mx_mat device) {
    return transfer(backend, backend->ops->download, host, device);
}

static MX_STATUS allocate_like(const mx_backend *backend, mx_pool *pool, mx_mat model,
                               mx_mat *matrix) {
    const mx_mat stored = mx_stored(model);
    MX_TRY(mx_matrix(backend, pool, stored.rows, stored.cols, model.type, matrix));
    if (model.transposed)
        *matrix = mx_t(*matrix);
    return MAXIE_OK;
}

maxie_status mx_mirror(const mx_backend *backend, mx_pool *pool, mx_mat host, mx_mat *device) {
    *device = host;
    return mx_is_gpu(backend) ? allocate_like(backend, pool, host, device) : MAXIE_OK;
}

maxie_status mx_send(const mx_backend *backend, mx_pool *pool, mx_mat host, mx_mat *device) {
    MX_TRY(mx_mirror(backend, pool, host, device));
    return mx_upload(backend, *device, host);
}

maxie_status mx_send_array(const mx_backend *backend, mx_pool *pool, const void *host,
                           int64_t count, size_t size, void *device) {
    mx_mat sent = {0};
    if (host)
        MX_TRY(mx_send(backend, pool, mx_packed(host, count, 1, size == 4 ? MAXIE_F32 : MAXIE_F64),
                       &sent));
    memcpy(device, &sent.data, sizeof sent.data);
    return MAXIE_OK;
}

maxie_status mx_fetch(const mx_backend *backend, mx_pool *pool, mx_mat device, mx_mat *host) {
    const mx_backend here = mx_host_of(backend);
    *host = device;
    if (mx_is_gpu(backend))
        MX_TRY(allocate_like(&here, pool, device, host));
    return mx_download(backend, *host, device);
}

static void close_panels(void *ops, void *state) {
    ((const mx_operations *)ops)->panels_close(state);
}

maxie_status mx_panels_open(const mx_backend *backend, mx_pool *pool, int64_t bytes,
                            mx_panels *panels) {
    *panels = (mx_panels){.backend = backend};
    if (!mx_is_gpu(backend))
        return mx_pool_take_unset(pool, bytes, 1, &panels->buffer);
    MX_TRY(mx_reported(backend, backend->ops->panels_open(backend->state, bytes)));
    return mx_pool_adopt(pool, close_panels, (void *)backend->ops, backend->state);
}

maxie_status mx_panel_next(mx_panels *panels, void **host) {
    const mx_backend *backend = panels->backend;
    *host = panels->buffer;
    return mx_is_gpu(backend) ? mx_reported(backend, backend->ops->panel_next(backend->state, host))
                              : MAXIE_OK;
}

maxie_status mx_panel_send(mx_panels *panels, mx_mat *panel) {
    const mx_backend *backend = panels->backend;
    const int64_t bytes = panel->ld * mx_stored(*panel).cols * mx_type_size(panel->type);
    return mx_is_gpu(backend)
               ? mx_reported(backend, backend->ops->panel_send(backend->state, bytes, &panel->data))
               : MAXIE_OK;
}

maxie_status mx_panel_store(mx_panels *panels, mx_mat device) {
    const mx_backend *backend = panels->backend;
    return mx_reported(backend, backend->ops->panel_store(backend->state, mx_stored(device)));
}
