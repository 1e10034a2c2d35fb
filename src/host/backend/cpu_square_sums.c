/* kernels/square_sums.h, a stored line of the result at a time. */
#include "backend/cpu_kernels.h"

/* Stored by rows, a line is a cluster: the sum of its members' lines. */
static void sum_rows(const mx_square_sums_args *args, int64_t cluster, double *sums) {
    const mx_mat samples = mx_stored(args->from);
    mx_fill(0, sums, samples.rows);
    for (int32_t k = args->starts[cluster]; k < args->starts[cluster + 1]; k++)
        mx_axpy(args->weights[args->members[k]], mx_column(samples, args->members[k]), sums,
                samples.rows);
}

static void sum_within_column(const mx_square_sums_args *args, int64_t col, double *sums) {
    const double *values = mx_column(args->from, col);
    for (int64_t cluster = 0; cluster < args->to.rows; cluster++) {
        double sum = 0;
        for (int32_t k = args->starts[cluster]; k < args->starts[cluster + 1]; k++)
            sum += args->weights[args->members[k]] * values[args->members[k]];
        sums[cluster] = sum;
    }
}

void mx_cpu_square_sums(const mx_square_sums_args *args, int64_t first, int64_t end) {
    const mx_mat to = mx_stored(args->to);
    for (int64_t line = first; line < end; line++) {
        double *result = mx_column(to, line);
        if (args->members && args->to.transposed)
            sum_rows(args, line, result);
        else if (args->members)
            sum_within_column(args, line, result);
        mx_square_each(args->members ? result : mx_column(mx_stored(args->from), line), result,
                       to.rows);
    }
}
