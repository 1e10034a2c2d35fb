/* From a round's permuted statistics to its counts. An undefined statistic counts against every
 * hypothesis, which is why each comparison is written as a negation. */
#ifndef MX_KERNELS_TALLY_H
#define MX_KERNELS_TALLY_H

#include "kernels/permuted.h"

enum { MX_TWO_SIDED, MX_CONCORDANT_SIDE, MX_SUPPRESSION_SIDE, MX_FAMILYWISE, MX_COUNTS };
enum { MX_TALLIED_TOGETHER = MX_BLOCK_THREADS };

/* The report's histogram of the first pair's T. The outer bins take all that lies beyond them. */
enum { MX_NULL_BINS = 96, MX_BINS_IN_ONE = 6 };
MX_SHARED double mx_null_bin_start(int bin) {
    return (bin - MX_NULL_BINS / 2.0) / MX_BINS_IN_ONE;
}

MX_SHARED int mx_null_bin_of(double t) {
    const double bin = t * MX_BINS_IN_ONE + MX_NULL_BINS / 2.0;
    if (!(bin > 0))
        return 0;
    return bin < MX_NULL_BINS ? (int)bin : MX_NULL_BINS - 1;
}

typedef struct {
    mx_mat statistics;
    const mx_target *targets;
    double *largest; /* for each place, the largest |T| of all pairs; or NULL */
    int64_t *counts; /* MX_COUNTS for each pair, and then the histogram */
} mx_tally_args;

/* One item a permutation: Westfall and Young's maximum over the pairs. */
MX_SHARED void mx_largest_item(const mx_tally_args *args, int64_t item) {
    double largest = 0;
    for (int64_t k = 0; k < args->statistics.cols; k++) {
        const double size = fabs(mx_column(args->statistics, k)[item]);
        largest = isnan(size) ? INFINITY : fmax(largest, size);
    }
    args->largest[item] = largest;
}

MX_SHARED bool mx_exceeds(const mx_tally_args *args, int64_t pair, int64_t place, int kind) {
    const mx_target *target = &args->targets[pair];
    const double t = mx_column(args->statistics, pair)[place];
    switch (kind) {
    case MX_TWO_SIDED: return !(fabs(t) < target->beyond);
    case MX_CONCORDANT_SIDE: return !(t < target->above);
    case MX_SUPPRESSION_SIDE: return !(t > target->below);
    default: return args->largest && args->largest[place] >= target->beyond;
    }
}

/* An item keeps MX_COUNTS counts and then the histogram. This hands in one of them. */
enum { MX_TALLIES = MX_COUNTS + MX_NULL_BINS };
MX_SHARED void mx_hand_in(const mx_tally_args *args, int64_t pair, int tally, int64_t count) {
    const int64_t first = tally < MX_COUNTS ? pair : args->statistics.cols - 1;
    if (count > 0)
        mx_atomic_add(&args->counts[first * MX_COUNTS + tally], count);
}

/* One item for each pair and each run of MX_TALLIED_TOGETHER permutations. */
MX_SHARED bool mx_tally_phase(const mx_tally_args *args, mx_worker me, mx_commons *shared) {
    const int64_t pair = me.item % args->statistics.cols;
    const int64_t place = me.item / args->statistics.cols * MX_TALLIED_TOGETHER + me.thread;
    int64_t *tallies = shared->whole;
    if (me.phase == 0 && me.thread < MX_TALLIES)
        tallies[me.thread] = 0;
    if (me.phase == 1 && place < args->statistics.rows) {
        for (int kind = 0; kind < MX_COUNTS; kind++)
            if (mx_exceeds(args, pair, place, kind))
                mx_atomic_add(&tallies[kind], 1);
        if (pair == 0)
            mx_atomic_add(
                &tallies[MX_COUNTS + mx_null_bin_of(mx_column(args->statistics, 0)[place])], 1);
    }
    if (me.phase == 2 && me.thread < MX_TALLIES)
        mx_hand_in(args, pair, me.thread, tallies[me.thread]);
    return me.phase < 2;
}

#endif
