/* The kernels on the CPU: tuned loops where they matter, and threads where they pay. */
#include "backend/cpu_kernels.h"

#include <omp.h>

#include "backend/backend.h"

enum { ELEMENTS_WORTH_THREADS = 1 << 16 };

static void combine_column(const mx_combine_args *args, int64_t col) {
    const mx_mat to = mx_cols(args->to, col, 1), from = mx_cols(args->from, col, 1);
    const size_t bytes = (size_t)(to.rows * mx_type_size(to.type));
    const bool plain = !to.transposed && !args->scale && args->beta == 0;
    if (plain && args->alpha == 0)
        memset(to.data, 0, bytes);
    else if (plain && args->alpha == 1 && from.type == to.type && !from.transposed)
        memmove(to.data, from.data, bytes);
    else if (!to.transposed && !from.transposed && !args->scale && to.type == MAXIE_F64 &&
             from.type == MAXIE_F64 && to.data != from.data && args->alpha != 0 &&
             args->beta != 0) {
        mx_scale(args->beta, to.data, to.rows);
        mx_axpy(args->alpha, from.data, to.data, to.rows);
    } else
        for (int64_t row = 0; row < to.rows; row++)
            mx_combine_at(args, row, col);
}

static void run_share(mx_kernel kernel, const void *arguments, int64_t items, int part, int parts) {
    if (kernel == MX_COMBINE)
        items = ((const mx_combine_args *)arguments)->to.cols;
    if (kernel == MX_SQUARE_SUMS)
        items = mx_stored(((const mx_square_sums_args *)arguments)->to).cols;
    const int64_t first = mx_share(items, part, parts), end = mx_share(items, part + 1, parts);
    switch (kernel) {
    case MX_COMBINE:
        for (int64_t col = first; col < end; col++)
            combine_column(arguments, col);
        break;
    case MX_SQUARE_SUMS: mx_cpu_square_sums(arguments, first, end); break;
    case MX_SHUFFLE: mx_cpu_shuffle(arguments, first, end); break;
    case MX_STATISTIC: mx_cpu_statistics(arguments, first, end); break;
    case MX_TALLY: mx_cpu_tally(arguments, first, end); break;
    default: mx_run_items(kernel, arguments, first, end);
    }
}

maxie_status mx_cpu_run(void *state, mx_kernel kernel, const void *arguments, int64_t items) {
    (void)state;
    const bool by_element = kernel == MX_COMBINE || kernel == MX_SQUARE_SUMS;
    const bool worth_threads = items >= (by_element ? ELEMENTS_WORTH_THREADS : 64);
    if (!worth_threads || mx_lanes() == 1) {
        run_share(kernel, arguments, items, 0, 1);
        return MAXIE_OK;
    }
#pragma omp parallel
    run_share(kernel, arguments, items, omp_get_thread_num(), omp_get_num_threads());
    return MAXIE_OK;
}
