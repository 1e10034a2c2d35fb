/* The kernels of sweeps, which work on a batch of replicates at once. Their long sums are left to
 * GEMM and to dots.h, so no thread's work grows in proportion to n or p. */
#ifndef MX_KERNELS_REPLICATE_H
#define MX_KERNELS_REPLICATE_H

#include "kernels/drawing.h"
#include "kernels/replicate_omnibus.h"
#include "kernels/replicate_permutations.h"

/* This file's rows of MX_KERNELS. */
#define MX_SWEEP_KERNELS(X)                                        \
    X(MX_ADDRESSES, mx_batch, mx_address_item)                     \
    X(MX_COPY_EACH, mx_copy_args, mx_copy_item)                    \
    X(MX_DOUBT, mx_doubt_args, mx_doubt_item)                      \
    X(MX_DRAW_SAMPLES, mx_drawing_args, mx_sample_item)            \
    X(MX_DRAW_CHAINS, mx_drawing_args, mx_chain_item)              \
    X(MX_CARRY, mx_carry_args, mx_carry_item)                      \
    X(MX_DRAW_MEDIATORS, mx_drawing_args, mx_mediators_item)       \
    X(MX_DRAW_PAIRS, mx_drawing_args, mx_pair_item)                \
    X(MX_DUPLICATE, mx_draw_args, mx_duplicate_item)               \
    X(MX_DICHOTOMISE, mx_dichotomy_args, mx_dichotomy_item)        \
    X(MX_RECENTRE, mx_recentre_args, mx_recentre_item)             \
    X(MX_MOMENTS, mx_moments_args, mx_moments_item)                \
    X(MX_MERGE, mx_merge_args, mx_merge_item)                      \
    X(MX_BEND, mx_bend_args, mx_bend_item)                         \
    X(MX_TERM_PRODUCTS, mx_products_args, mx_products_item)        \
    X(MX_CLUSTER_SUMS, mx_cluster_sums_args, mx_cluster_sums_item) \
    X(MX_SCALED_DIAGONAL, mx_shift_args, mx_diagonal_item)         \
    X(MX_SHIFT, mx_shift_args, mx_shift_item)                      \
    X(MX_DENSE_WEIGHTS, mx_dense_args, mx_dense_item)              \
    X(MX_PROJECTOR, mx_projector_args, mx_projector_item)          \
    X(MX_TARGETS, mx_targets_args, mx_target_item)                 \
    X(MX_UNIT_PAIR, mx_targets_args, mx_unit_vectors_item)         \
    X(MX_LINK_EACH, mx_shuffles_args, mx_links_item)               \
    X(MX_SHUFFLE_EACH, mx_shuffles_args, mx_shuffles_item)         \
    X(MX_EXCEEDANCES, mx_exceedances_args, mx_exceedances_item)

/* And of MX_BLOCK_KERNELS. */
#define MX_SWEEP_BLOCK_KERNELS(X)

#endif
