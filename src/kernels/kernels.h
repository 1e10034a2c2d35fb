/* The kernels. Each does one item of work, which a back end runs for every item in any order; a
 * back end may replace one with a tuned loop that gives the same values. block.h says how to write
 * one. Each row is X(constant, arguments, function). */
#ifndef MX_KERNELS_KERNELS_H
#define MX_KERNELS_KERNELS_H

#include "kernels/centre.h"
#include "kernels/combine.h"
#include "kernels/dots.h"
#include "kernels/orders.h"
#include "kernels/permuted.h"
#include "kernels/replicate.h"
#include "kernels/square_sums.h"
#include "kernels/tally.h"

/* A thread an item. */
#define MX_KERNELS(X)                                           \
    X(MX_COMBINE, mx_combine_args, mx_combine_item)             \
    X(MX_CENTRE, mx_centre_args, mx_centre_item)                \
    X(MX_SQUARE_SUMS, mx_square_sums_args, mx_square_sums_item) \
    X(MX_LINK, mx_orders_args, mx_link_item)                    \
    X(MX_ORDER, mx_orders_args, mx_order_item)                  \
    X(MX_PLACE, mx_shuffle_args, mx_place_item)                 \
    X(MX_FINISH, mx_statistic_args, mx_finish_item)             \
    X(MX_LARGEST, mx_tally_args, mx_largest_item)               \
    MX_SWEEP_KERNELS(X)

/* A block of threads an item. */
#define MX_BLOCK_KERNELS(X)                    \
    X(MX_DOTS, mx_dots_args, mx_dots_phase)    \
    X(MX_TALLY, mx_tally_args, mx_tally_phase) \
    MX_SWEEP_BLOCK_KERNELS(X)

/* An item of these is a long loop, which suits a CPU's thread. A GPU does not have them. */
#define MX_HOST_KERNELS(X)                          \
    X(MX_SHUFFLE, mx_shuffle_args, mx_shuffle_item) \
    X(MX_STATISTIC, mx_statistic_args, mx_statistic_item)

#define MX_KERNEL_CONSTANT(constant, arguments, function) constant,
typedef enum {
    MX_KERNELS(MX_KERNEL_CONSTANT) MX_BLOCK_KERNELS(MX_KERNEL_CONSTANT)
        MX_HOST_KERNELS(MX_KERNEL_CONSTANT)
} mx_kernel;

#endif
