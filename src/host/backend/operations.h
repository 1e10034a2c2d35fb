/* The operations that a back end supplies, and the interface of the CUDA plug-in.
 *
 * Operands live in the back end's memory. Operations take effect in the order of their calls, but
 * may return before they finish; those that hand something to the host wait. Sizes are positive,
 * and results are stored by columns unless an operation says otherwise. */
#ifndef MX_BACKEND_OPERATIONS_H
#define MX_BACKEND_OPERATIONS_H

#include "kernels/kernels.h"

/* Change the number with any change to this file or to a kernel's arguments. */
#define MX_PLUGIN_ENTRY maxie_cuda_plugin_v6
#define MX_PLUGIN_ENTRY_NAME "maxie_cuda_plugin_v6"

enum { MX_DEVICE_TEXT = 320 };

typedef struct {
    char name[MX_DEVICE_TEXT];
    int32_t index, count;
    int32_t major, minor;
    int64_t memory;
    /* Peaks, estimated from the clock and the number of units. fp32's is 0 if it is not to be used.
     */
    double fp64_flops, fp32_flops;
    bool rounds_to_tf32; /* cuBLAS has been made to drop bits of fp32 operands */
    bool absent;         /* opening failed for want of any driver or GPU */
} mx_device_info;

typedef struct {
    int32_t number; /* or MX_UNSET for this rank's */
    int32_t node_rank, node_ranks;
} mx_gpu_choice;

typedef struct {
    const char *name;

    /* c = alpha a b + beta c */
    maxie_status (*gemm)(void *state, double alpha, mx_mat a, mx_mat b, double beta, mx_mat c);
    /* The lower triangle of c = a a' + beta c; the upper one becomes undefined. */
    maxie_status (*syrk)(void *state, mx_mat a, double beta, mx_mat c);
    /* b = inverse(l) b, for a lower triangle or its transpose; b may be stored either way. */
    maxie_status (*trsm)(void *state, mx_mat l, mx_mat b);
    /* The lower triangle of a becomes its Cholesky factor. NaN may pass unreported. */
    maxie_status (*potrf)(void *state, mx_mat a, bool *positive);
    /* From its lower triangle, a becomes its eigenvectors; `values`, on the host, ascend. */
    maxie_status (*eigen)(void *state, mx_mat a, double *values);
    maxie_status (*run)(void *state, mx_kernel kernel, const void *arguments, int64_t items);

    /* The rest are NULL where the back end's memory is the host's. */

    /* gemm, potrf and trsm, in fp64, on every member. `failed` is not 0 where potrf
     * failed. */
    maxie_status (*gemm_batch)(void *state, double alpha, mx_batch a, mx_batch b, double beta,
                               mx_batch c);
    maxie_status (*potrf_batch)(void *state, mx_batch a, int32_t *failed);
    maxie_status (*trsm_batch)(void *state, mx_batch l, mx_batch b);
    const char *(*message)(void *state);
    bool (*usable)(void *state);
    void (*close)(void *state);
    maxie_status (*available)(void *state, int64_t *bytes);
    maxie_status (*allocate)(void *state, int64_t bytes, void **buffer);
    void (*release)(void *state, void *buffer);
    maxie_status (*upload)(void *state, mx_mat device, mx_mat host);
    maxie_status (*download)(void *state, mx_mat host, mx_mat device);
    /* The host fills the buffer that panel_next lends, and panel_send starts its journey. The
     * device's copy serves the operations called before the following panel_next. */
    maxie_status (*panels_open)(void *state, int64_t bytes);
    maxie_status (*panel_next)(void *state, void **host);
    maxie_status (*panel_send)(void *state, int64_t bytes, void **device);
    /* In place of panel_send: the panel goes to stay in `device`, which is stored by columns, and
     * was allocated before panels_open. */
    maxie_status (*panel_store)(void *state, mx_mat device);
    void (*panels_close)(void *state);
} mx_operations;

typedef struct {
    const mx_operations *ops;
    /* On failure `reason` says why. */
    maxie_status (*open)(mx_gpu_choice choice, void **state, mx_device_info *info,
                         char reason[MX_DEVICE_TEXT]);
} mx_plugin;

#endif
