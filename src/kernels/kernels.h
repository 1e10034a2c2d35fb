/* The kernels. Each is a function of one item of work, which a back end runs for every item in
 * any order; a back end may replace one with a tuned loop that gives the same values. */
#ifndef MX_KERNELS_KERNELS_H
#define MX_KERNELS_KERNELS_H

#include "kernels/combine.h"
#include "kernels/permuted.h"
#include "kernels/replicate.h"
#include "kernels/square_sums.h"

/* X(constant, arguments, function) */
#define MX_KERNELS(X)                                           \
    X(MX_COMBINE, mx_combine_args, mx_combine_item)             \
    X(MX_SQUARE_SUMS, mx_square_sums_args, mx_square_sums_item) \
    X(MX_SHUFFLE, mx_shuffle_args, mx_shuffle_item)             \
    X(MX_STATISTIC, mx_statistic_args, mx_statistic_item)       \
    X(MX_LARGEST, mx_tally_args, mx_largest_item)               \
    X(MX_TALLY, mx_tally_args, mx_tally_item)                   \
    MX_SWEEP_KERNELS(X)

#define MX_KERNEL_CONSTANT(constant, arguments, function) constant,
typedef enum { MX_KERNELS(MX_KERNEL_CONSTANT) } mx_kernel;

#endif
