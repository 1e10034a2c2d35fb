/* A back end in use, and the operations that the algorithms are written against. Empty operands
 * are allowed, and a failure leaves its message in the context. */
#ifndef MX_BACKEND_BACKEND_H
#define MX_BACKEND_BACKEND_H

#include "backend/operations.h"
#include "core/context.h"

typedef struct mx_backend {
    maxie_context *context;
    const mx_operations *ops;
    void *state;
    mx_device_info info;                /* of a GPU */
    const struct mx_resident *resident; /* the mediators, if they stay in the GPU's memory */
} mx_backend;

extern const mx_operations mx_cpu_operations, mx_plain_operations;

static inline bool mx_is_gpu(const mx_backend *backend) {
    return backend->ops->allocate != NULL;
}

static inline bool mx_has_fp32(const mx_backend *backend) {
    return !mx_is_gpu(backend) || backend->info.fp32_flops > 0;
}

static inline mx_backend mx_cpu_backend(maxie_context *context) {
    return (mx_backend){.context = context, .ops = &mx_cpu_operations};
}

/* The back end for the small algebra that stays on the host. */
static inline mx_backend mx_host_of(const mx_backend *backend) {
    return (mx_backend){.context = backend->context,
                        .ops = mx_is_gpu(backend) ? &mx_cpu_operations : backend->ops};
}

/* ---- Choosing ---- */

typedef struct {
    double flops;
    double bytes;      /* the least device memory that will do */
    double fp32_share; /* of the flops, that can run in single precision */
} mx_workload;

#define MX_DEVICE_NAMES "auto|cpu|cuda|reference"
typedef enum { MX_DEVICE_AUTO, MX_DEVICE_CPU, MX_DEVICE_CUDA, MX_DEVICE_REFERENCE } mx_device_kind;

/* How far a shortage of GPU memory has driven a job back. */
typedef enum { MX_NO_RETREAT, MX_RETREAT_TO_PANELS, MX_RETREAT_TO_CPU } mx_retreat;

typedef struct {
    mx_device_kind kind;
    int64_t gpu;      /* its number, or MX_UNSET for this rank's */
    int64_t gpu_from; /* the flops for each thread from which `auto` looks for a GPU */
    mx_retreat retreat;
} mx_device_choice;

bool mx_looks_for_gpu(const maxie_context *context, mx_device_choice device, mx_workload workload);

/* A GPU that `auto` wanted and could not use is explained in `notes`. */
MX_STATUS mx_backend_choose(mx_pool *pool, mx_device_choice device, mx_workload workload,
                            mx_notes *notes, mx_backend *backend);
MX_STATUS mx_gpu_open(maxie_context *context, int64_t number, mx_backend *backend);

/* Runs a job, and runs it again from the start if it ends in a shortage of GPU memory: first
 * without keeping the mediators there, and then, under `auto`, on the CPU. A team's ranks retreat
 * together. `note` explains a repetition, which must discard whatever the last attempt left. */
typedef maxie_status (*mx_attempt)(void *job, mx_device_choice device, const char *note);
MX_STATUS mx_attempt_on(maxie_context *context, mx_device_choice device, mx_attempt attempt,
                        void *job);

/* The choice that leads to this back end again. */
mx_device_choice mx_choice_of(const mx_backend *backend);

/* Sets the threads of OpenMP and OpenBLAS; returns the number to restore afterwards. */
int mx_threads_set(int threads);

/* The threads worth waking for this much arithmetic. */
int mx_threads_for(const maxie_context *context, double flops);

/* Calls `work` for each item, on up to `lanes` threads that each may call BLAS; `lane` is the
 * thread's number. With one lane the caller's threads stay available to `work`. Returns a failure
 * if any item had one. */
typedef maxie_status (*mx_lane_work)(const void *job, int64_t item, int lane);
MX_STATUS mx_for_each(int64_t items, int lanes, mx_lane_work work, const void *job);

/* The threads that a parallel region would get here. */
int mx_lanes(void);

const char *mx_blas_kernel(void);
const char *mx_blas_version(void);

/* ---- Memory ---- */

MX_STATUS mx_available(const mx_backend *backend, int64_t *bytes);
MX_STATUS mx_has_room(const mx_backend *backend, double bytes, bool *room);

/* Its contents are undefined. */
MX_STATUS mx_matrix(const mx_backend *backend, mx_pool *pool, int64_t rows, int64_t cols,
                    int32_t type, mx_mat *matrix);

/* Zeroed doubles on the host. */
MX_STATUS mx_host_matrix(mx_pool *pool, int64_t rows, int64_t cols, mx_mat *matrix);

/* Copies host doubles into the room after the columns that `to` has so far. */
void mx_append_columns(mx_mat *to, mx_mat more);

/* Copy between operands of one shape, type and order. Copying onto itself does nothing. */
MX_STATUS mx_upload(const mx_backend *backend, mx_mat device, mx_mat host);
MX_STATUS mx_download(const mx_backend *backend, mx_mat host, mx_mat device);

/* The back end's counterpart of a host matrix: the same memory where they share it. mx_mirror
 * leaves a separate one undefined, and mx_send fills it. */
MX_STATUS mx_mirror(const mx_backend *backend, mx_pool *pool, mx_mat host, mx_mat *device);
MX_STATUS mx_send(const mx_backend *backend, mx_pool *pool, mx_mat host, mx_mat *device);

/* The same for an array of 4- or 8-byte items of any kind; the address goes in *device. */
MX_STATUS mx_send_array(const mx_backend *backend, mx_pool *pool, const void *host, int64_t count,
                        size_t size, void *device);

/* The host's counterpart of a matrix in the back end. */
MX_STATUS mx_fetch(const mx_backend *backend, mx_pool *pool, mx_mat device, mx_mat *host);

/* A run of panels, which a GPU double-buffers. Closed when the pool is freed. */
typedef struct {
    const mx_backend *backend;
    void *buffer;
} mx_panels;
MX_STATUS mx_panels_open(const mx_backend *backend, mx_pool *pool, int64_t bytes,
                         mx_panels *panels);
MX_STATUS mx_panel_next(mx_panels *panels, void **host);
MX_STATUS mx_panel_send(mx_panels *panels, mx_mat *panel);
MX_STATUS mx_panel_store(mx_panels *panels, mx_mat device); /* on a GPU only */

/* ---- Arithmetic: see operations.h. Here a result may be stored either way. ---- */

MX_STATUS mx_gemm(const mx_backend *backend, double alpha, mx_mat a, mx_mat b, double beta,
                  mx_mat c);
MX_STATUS mx_syrk(const mx_backend *backend, mx_mat a, double beta, mx_mat c);
MX_STATUS mx_trsm(const mx_backend *backend, mx_mat l, mx_mat b);
MX_STATUS mx_eigen(const mx_backend *backend, mx_mat a, double *values);
MX_STATUS mx_run(const mx_backend *backend, mx_kernel kernel, const void *arguments, int64_t items);

MX_STATUS mx_gemm_batch(const mx_backend *backend, double alpha, mx_batch a, mx_batch b,
                        double beta, mx_batch c);
MX_STATUS mx_syrk_batch(const mx_backend *backend, mx_batch a, mx_batch c);
MX_STATUS mx_potrf_batch(const mx_backend *backend, mx_batch a, int32_t *failed);
MX_STATUS mx_trsm_batch(const mx_backend *backend, mx_batch l, mx_batch b);

/* Unlike mx_operations.potrf, this reports NaN as not positive. */
MX_STATUS mx_potrf(const mx_backend *backend, mx_mat a, bool *positive);

/* b = inverse(l l') b */
MX_STATUS mx_potrs(const mx_backend *backend, mx_mat l, mx_mat b);

/* to = alpha from + beta to, between any types and orders. */
MX_STATUS mx_combine(const mx_backend *backend, double alpha, mx_mat from, double beta, mx_mat to);
MX_STATUS mx_clear(const mx_backend *backend, mx_mat a);

/* Each takes one value a column, on the host. */
MX_STATUS mx_scale_columns(const mx_backend *backend, const double *scale, mx_mat a);
MX_STATUS mx_add_diagonal(const mx_backend *backend, const double *values, mx_mat a);

/* Copies the diagonal to the host. */
MX_STATUS mx_read_diagonal(const mx_backend *backend, mx_mat a, double *values);

/* dots[j] = the inner product of a's and b's columns j, all in the back end; see kernels/dots.h.
 * `scratch` holds mx_dots_scratch(a) doubles. */
MX_STATUS mx_column_dots(const mx_backend *backend, mx_mat a, mx_mat b, double *scratch,
                         double *dots);
int64_t mx_dots_scratch(mx_mat a);

/* Fills shuffle.order for `count` permutations, with a thread a slot; see kernels/orders.h.
 * `scratch` holds three times as many numbers as the orders do. */
MX_STATUS mx_draw_orders(const mx_backend *backend, mx_shuffle_args shuffle, int64_t count,
                         int32_t *scratch);

/* Runs a kernel's own function on items [first, end), on this thread. */
void mx_run_items(mx_kernel kernel, const void *arguments, int64_t first, int64_t end);

/* Gives an operation's status its message. */
MX_STATUS mx_reported(const mx_backend *backend, maxie_status status);

#endif
