/* The element-wise steps of the omnibus test on a batch of replicates. omnibus/omnibus.h describes
 * the test, and omnibus/curvature.h its terms. */
#ifndef MX_KERNELS_REPLICATE_OMNIBUS_H
#define MX_KERNELS_REPLICATE_OMNIBUS_H

#include "kernels/each.h"

/* How many of the sorted values lie below `value`, or with `or_equal` do not lie above it. */
MX_SHARED int64_t mx_count_below(const double *sorted, int64_t count, double value, bool or_equal) {
    int64_t low = 0, high = count;
    while (low < high) {
        const int64_t middle = (low + high) / 2;
        if (sorted[middle] < value || (or_equal && sorted[middle] == value))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

typedef struct {
    mx_batch to, from; /* one column */
    int64_t run;       /* the length of the sorted runs in `from`, which doubles in `to` */
} mx_merge_args;

/* One item a value, which finds its place by a search in the neighbouring run. */
MX_SHARED void mx_merge_item(const mx_merge_args *args, int64_t item) {
    const int64_t n = args->to.first.rows, member = item / n, row = item % n;
    const int64_t start = row - row % (2 * args->run);
    const int64_t middle = start + args->run < n ? start + args->run : n;
    const int64_t end = middle + args->run < n ? middle + args->run : n;
    const double *from = mx_start_of(args->from, member), value = from[row];
    int64_t place = row;
    if (row < middle)
        place += mx_count_below(from + middle, end - middle, value, false);
    else
        place += start - middle + mx_count_below(from + start, args->run, value, true);
    mx_start_of(args->to, member)[place] = value;
}

/* A continuous variable's curvature beyond its straight line: a spline's, and the normal scores. */
enum { MX_KNOTS = 5, MX_BENDS = MX_KNOTS - 1 };

typedef struct {
    mx_batch bends, values, sorted;
    const double *normal_scores; /* entry k is the normal quantile of k / 2n */
} mx_bend_args;

/* The knots are at the quantiles 0.02, 0.26, 0.5, 0.74 and 0.98. */
MX_SHARED double mx_knot_of(const double *sorted, int64_t n, int knot) {
    const double position = (2 + 24 * knot) / 100.0 * (double)(n - 1);
    const int64_t below = (int64_t)position;
    return sorted[below] + (position - (double)below) * (sorted[below + 1] - sorted[below]);
}

/* ((x - knot)+^3 - (x - last knot)+^3) / (last knot - knot), with x measured from the last knot. */
MX_SHARED double mx_cubic_from_knot(double x, double gap) {
    const double past_knot = x + gap > 0 ? x + gap : 0, past_last = x > 0 ? x : 0;
    return (past_knot * past_knot * past_knot - past_last * past_last * past_last) / gap;
}

/* One item a sample. Knots that coincide give NaN, which leaves the replicate to a fit. */
MX_SHARED void mx_bend_item(const mx_bend_args *args, int64_t item) {
    const int64_t n = args->values.first.rows, member = item / n, row = item % n;
    const mx_mat bends = mx_member(args->bends, member);
    const double *sorted = mx_start_of(args->sorted, member);
    const double value = mx_start_of(args->values, member)[row];
    const double last = mx_knot_of(sorted, n, MX_KNOTS - 1);
    const double range = last - mx_knot_of(sorted, n, 0), x = (value - last) / range;
    const double straightening =
        mx_cubic_from_knot(x, (last - mx_knot_of(sorted, n, MX_KNOTS - 2)) / range);
    for (int knot = 0; knot < MX_KNOTS - 2; knot++)
        mx_column(bends, knot)[row] =
            mx_cubic_from_knot(x, (last - mx_knot_of(sorted, n, knot)) / range) - straightening;
    const int64_t below = mx_count_below(sorted, n, value, false);
    int64_t through = below + 1;
    if (through < n && sorted[through] == value)
        through = mx_count_below(sorted, n, value, true);
    mx_column(bends, MX_BENDS - 1)[row] = args->normal_scores[below + through];
}

typedef struct {
    mx_batch to, covariates, exposure;
} mx_products_args;

/* One item an element of `to`: a covariate times the exposure. */
MX_SHARED void mx_products_item(const mx_products_args *args, int64_t item) {
    const mx_entry at = mx_entry_of(&args->to, item);
    *mx_at_entry(&args->to, at) =
        *mx_at_entry(&args->covariates, at) * mx_start_of(args->exposure, at.member)[at.row];
}

typedef struct {
    mx_batch sums, columns, vector;
    int64_t cluster_size;
} mx_cluster_sums_args;

/* One item an element of `sums`: a column times the vector, summed over one cluster's samples. */
MX_SHARED void mx_cluster_sums_item(const mx_cluster_sums_args *args, int64_t item) {
    const mx_entry at = mx_entry_of(&args->sums, item);
    const double *column = mx_column(mx_member(args->columns, at.member), at.col);
    const double *vector = mx_start_of(args->vector, at.member);
    const int64_t first = at.row * args->cluster_size;
    double sum = 0;
    for (int64_t row = first; row < first + args->cluster_size && row < args->vector.first.rows;
         row++)
        sum += column[row] * vector[row];
    *mx_at_entry(&args->sums, at) = sum;
}

/* A smoother adds to the square a share of its mean eigenvalue. A tall X counts as divided by its
 * SDs, which is the same as scaling each mediator's shift by its variance. */
typedef struct {
    mx_batch square; /* X'X; or X X' plus the leading columns' own */
    int64_t wide;
    /* A row for each of the square's. Wide: the leading columns. Tall: each mediator's coordinates
     * along the covariates, which were taken out of it. */
    mx_batch adjustment;
    mx_batch diagonal, units; /* the scaled diagonal, and what multiplies each entry's shift */
    mx_batch trace, shifted;
    double share; /* of the trace */
} mx_shift_args;

/* One item an entry of the diagonal. */
MX_SHARED void mx_diagonal_item(const mx_shift_args *args, int64_t item) {
    const mx_entry at = mx_entry_of(&args->diagonal, item);
    const mx_mat adjustment = mx_member(args->adjustment, at.member);
    const double entry = mx_column(mx_member(args->square, at.member), at.row)[at.row];
    double squares = 0;
    for (int64_t c = 0; c < adjustment.cols; c++)
        squares += mx_get(&adjustment, at.row, c) * mx_get(&adjustment, at.row, c);
    *mx_at_entry(&args->diagonal, at) = args->wide ? entry - squares : entry / (entry + squares);
    *mx_at_entry(&args->units, at) = args->wide ? 1 : entry + squares;
}

/* Likewise, for a copy of the square. */
MX_SHARED void mx_shift_item(const mx_shift_args *args, int64_t item) {
    const mx_entry at = mx_entry_of(&args->diagonal, item);
    mx_column(mx_member(args->shifted, at.member), at.row)[at.row] +=
        args->share * *mx_start_of(args->trace, at.member) * *mx_at_entry(&args->units, at);
}

typedef struct {
    mx_batch weights;  /* each smoother's for the exposure side, then for the outcome side */
    mx_batch smoothed; /* Ha and Hy for each smoother */
    mx_batch with_a;   /* their products with a */
    mx_batch y;
} mx_dense_args;

/* One item a sample: Hy - y a'Ha, and Ha. */
MX_SHARED void mx_dense_item(const mx_dense_args *args, int64_t item) {
    const int64_t n = args->y.first.rows, member = item / n, row = item % n;
    const int64_t smoothers = args->weights.first.cols / 2;
    const mx_mat weights = mx_member(args->weights, member);
    const mx_mat smoothed = mx_member(args->smoothed, member);
    for (int64_t s = 0; s < smoothers; s++) {
        const double aha = mx_start_of(args->with_a, member)[2 * s];
        mx_column(weights, s)[row] =
            mx_column(smoothed, 2 * s + 1)[row] - aha * mx_start_of(args->y, member)[row];
        mx_column(weights, smoothers + s)[row] = mx_column(smoothed, 2 * s)[row];
    }
}

#endif
