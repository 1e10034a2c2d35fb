/* From a shuffled vector's products to its test statistics, and from those to counts.
 *
 * The shuffled vector s has unit length. One GEMM gives its products with, in this order:
 *   the quadratic part: an orthonormal basis of X's columns in the primal; in the dual's exposure
 *     scheme D, the inverse kernel less its mean eigenvalue; in its outcome scheme, nothing;
 *   the basis of the intercept and covariates, which adjusts s again;
 *   two vectors for each pair: the unit variable that stays fixed, and its image, which is its
 *     projection on X, or D times it, or in the dual's outcome scheme the unit path vector P.
 * Every quantity carries a bound on its error, so that the same formulas serve an fp32 screen. */
#ifndef MX_KERNELS_PERMUTED_H
#define MX_KERNELS_PERMUTED_H

#include "kernels/shuffle.h"

typedef enum {
    MX_PRIMAL_EXPOSURE,
    MX_PRIMAL_OUTCOME,
    MX_DUAL_EXPOSURE,
    MX_DUAL_OUTCOME
} mx_permuted_form;

/* A pair's constants. T counts if |T| >= beyond; one-sided, if T >= above or T <= below. The three
 * allow for ties. */
typedef struct {
    double beyond, above, below, df;
    double image_squares;
    double unexplained; /* the share of a fixed exposure that X leaves; else 1 */
} mx_target;

typedef struct {
    mx_draws draws;
    mx_mat products, shuffled; /* a column for each item */
    int64_t form, quadratic, basis;
    double error;             /* of a product of two unit vectors; 0 in fp64 */
    const mx_target *targets; /* of all pairs */
    int64_t target_count, first_pair, pairs;
    mx_mat statistics;  /* a row for each place in the round, a column for each of all pairs */
    int64_t *undecided; /* how many places the screen could not settle, then those places */
} mx_statistic_args;

MX_SHARED int64_t mx_atomic_add(int64_t *counter, int64_t amount) {
#ifdef __CUDA_ARCH__
    return (int64_t)atomicAdd((unsigned long long *)counter, (unsigned long long)amount);
#else
    return __atomic_fetch_add(counter, amount, __ATOMIC_RELAXED);
#endif
}

/* The true value is within `radius` of `mid`. */
typedef struct {
    double mid, radius;
} mx_ball;

MX_SHARED mx_ball mx_ball_of(double mid, double radius) {
    const mx_ball ball = {mid, radius};
    return ball;
}

MX_SHARED mx_ball mx_plus(mx_ball a, mx_ball b) {
    return mx_ball_of(a.mid + b.mid, a.radius + b.radius);
}
MX_SHARED mx_ball mx_minus(mx_ball a, mx_ball b) {
    return mx_ball_of(a.mid - b.mid, a.radius + b.radius);
}
MX_SHARED mx_ball mx_times(mx_ball a, mx_ball b) {
    return mx_ball_of(a.mid * b.mid, (fabs(a.mid) + a.radius) * b.radius + fabs(b.mid) * a.radius);
}

/* A sum of squares, of a vector whose error is no longer than `error`. */
MX_SHARED mx_ball mx_squares_of(double squares, double error) {
    return mx_ball_of(squares, (2 * sqrt(squares) + error) * error);
}

/* Below this, a squared length has vanished and the permuted pair has no angle. */
#define MX_VANISHED 1e-12

typedef struct {
    mx_ball squares, with_self; /* the quadratic part's sum of squares, and its product with s */
    mx_ball length, inverse;    /* the squared length of s once adjusted, and its reciprocal */
} mx_shared_sums;

/* cos = numerator / sqrt(first * second) */
typedef struct {
    mx_ball numerator, first, second;
} mx_ratio;

MX_SHARED mx_ratio mx_permuted_ratio(int64_t form, mx_shared_sums sums, mx_ball fixed,
                                     mx_ball image, const mx_target *target) {
    const mx_ball one = mx_ball_of(1, 0), constant = mx_ball_of(target->image_squares, 0);
    const bool exposure = form == MX_PRIMAL_EXPOSURE || form == MX_DUAL_EXPOSURE;
    const mx_ball slope = exposure ? mx_times(fixed, sums.inverse) : fixed;
    mx_ratio ratio = {image, one, mx_minus(sums.length, mx_times(fixed, fixed))};
    if (form == MX_DUAL_EXPOSURE) {
        ratio.numerator = mx_minus(mx_times(slope, sums.with_self), image);
        ratio.first = mx_minus(sums.squares,
                               mx_times(mx_times(sums.with_self, sums.with_self), sums.inverse));
        ratio.second = mx_minus(one, mx_times(slope, fixed));
    } else if (form != MX_DUAL_OUTCOME) {
        const mx_ball aa = exposure ? sums.squares : constant,
                      ay = mx_minus(image, mx_times(slope, aa));
        const mx_ball yy =
            mx_minus(exposure ? constant : sums.squares, mx_times(slope, mx_plus(image, ay)));
        const mx_ball unexplained =
            exposure ? mx_minus(sums.length, aa) : mx_ball_of(target->unexplained, 0);
        ratio.numerator = ay;
        ratio.first = exposure ? mx_times(aa, sums.inverse) : aa;
        ratio.second = mx_plus(mx_times(yy, unexplained), mx_times(ay, ay));
    }
    return ratio;
}

/* Increasing in cos, and finite even past 1, where rounding or a tolerance may carry it. */
MX_SHARED double mx_t_of(double cos, double df) {
    return cos * sqrt(df / fmax(1 - cos * cos, 1e-15));
}

/* Whether |T| lies, for certain, to one side of every pair's observed value. */
MX_SHARED bool mx_is_settled(const mx_statistic_args *args, mx_ratio ratio, double df) {
    const mx_ball top = ratio.numerator, first = ratio.first, second = ratio.second;
    if (!(first.mid - first.radius > MX_VANISHED && second.mid - second.radius > MX_VANISHED))
        return false;
    const double least =
        mx_t_of(fmax(fabs(top.mid) - top.radius, 0.0) /
                    sqrt((first.mid + first.radius) * (second.mid + second.radius)),
                df);
    const double most = mx_t_of((fabs(top.mid) + top.radius) /
                                    sqrt((first.mid - first.radius) * (second.mid - second.radius)),
                                df);
    for (int64_t k = 0; k < args->target_count; k++)
        if (most >= args->targets[k].beyond &&
            least <= fmax(args->targets[k].below, -args->targets[k].above))
            return false;
    return true;
}

MX_SHARED void mx_finish_statistics(const mx_statistic_args *args, int64_t item, double squares,
                                    double with_self) {
    const double error = args->error, quadratic_error = error * sqrt((double)args->quadratic);
    const int64_t place = mx_place_in_round(&args->draws, item);
    double along_basis = 0;
    for (int64_t j = args->quadratic; j < args->quadratic + args->basis; j++)
        along_basis += mx_get(&args->products, j, item) * mx_get(&args->products, j, item);
    const mx_ball length =
        mx_minus(mx_ball_of(1, 0), mx_squares_of(along_basis, error * sqrt((double)args->basis)));
    const bool exists = length.mid - length.radius > MX_VANISHED;
    const mx_shared_sums sums = {
        mx_squares_of(squares, quadratic_error),
        mx_ball_of(with_self, quadratic_error + error * sqrt(squares)), length,
        mx_ball_of(1 / length.mid, length.radius / (length.mid * (length.mid - length.radius)))};
    bool settled = exists;
    for (int64_t k = 0; k < args->pairs; k++) {
        const mx_target *target = &args->targets[args->first_pair + k];
        const int64_t row = args->quadratic + args->basis + 2 * k;
        const mx_ball fixed = mx_ball_of(mx_get(&args->products, row, item), error);
        const mx_ball image = mx_ball_of(mx_get(&args->products, row + 1, item),
                                         error == 0 ? 0 : error * sqrt(target->image_squares));
        const mx_ratio ratio = mx_permuted_ratio(args->form, sums, fixed, image, target);
        const bool defined = exists && ratio.first.mid > MX_VANISHED &&
                             ratio.second.mid > MX_VANISHED * target->unexplained;
        mx_put(&args->statistics, place, args->first_pair + k,
               defined ? mx_t_of(ratio.numerator.mid / sqrt(ratio.first.mid * ratio.second.mid),
                                 target->df)
                       : NAN);
        settled = settled && (error == 0 || mx_is_settled(args, ratio, target->df));
    }
    if (error > 0 && !settled)
        args->undecided[1 + mx_atomic_add(args->undecided, 1)] = place;
}

/* One item a permutation. */
MX_SHARED void mx_statistic_item(const mx_statistic_args *args, int64_t item) {
    double squares = 0, with_self = 0;
    for (int64_t j = 0; j < args->quadratic; j++) {
        const double value = mx_get(&args->products, j, item);
        squares += value * value;
        if (args->form == MX_DUAL_EXPOSURE)
            with_self += value * mx_get(&args->shuffled, j, item);
    }
    mx_finish_statistics(args, item, squares, with_self);
}

enum { MX_TWO_SIDED, MX_CONCORDANT_SIDE, MX_SUPPRESSION_SIDE, MX_FAMILYWISE, MX_COUNTS };
enum { MX_TALLIED_TOGETHER = 256 };

/* The report's histogram of the first pair's T. The outer bins take all that lies beyond them. */
enum { MX_NULL_BINS = 96, MX_BINS_IN_ONE = 6 };
MX_SHARED double mx_null_bin_start(int bin) {
    return (bin - MX_NULL_BINS / 2.0) / MX_BINS_IN_ONE;
}

typedef struct {
    mx_mat statistics;
    const mx_target *targets;
    double *largest; /* for each place, the largest |T| of all pairs; or NULL */
    int64_t *counts; /* MX_COUNTS for each pair, and then the histogram */
} mx_tally_args;

/* One item a permutation. An undefined statistic counts against every hypothesis. */
MX_SHARED void mx_largest_item(const mx_tally_args *args, int64_t item) {
    double largest = 0;
    for (int64_t k = 0; k < args->statistics.cols; k++) {
        const double size = fabs(mx_column(args->statistics, k)[item]);
        largest = isnan(size) ? INFINITY : fmax(largest, size);
    }
    args->largest[item] = largest;
}

MX_SHARED void mx_add_to_histogram(const mx_tally_args *args, int64_t first, int64_t end) {
    int16_t bins[MX_NULL_BINS] = {0};
    for (int64_t place = first; place < end; place++) {
        const double bin =
            mx_column(args->statistics, 0)[place] * MX_BINS_IN_ONE + MX_NULL_BINS / 2.0;
        bins[bin > 0 ? (bin < MX_NULL_BINS ? (int)bin : MX_NULL_BINS - 1) : 0]++;
    }
    for (int bin = 0; bin < MX_NULL_BINS; bin++)
        if (bins[bin] > 0)
            mx_atomic_add(&args->counts[args->statistics.cols * MX_COUNTS + bin], bins[bin]);
}

/* One item for each pair and each run of permutations. */
MX_SHARED void mx_tally_item(const mx_tally_args *args, int64_t item) {
    const int64_t pair = item % args->statistics.cols,
                  first = item / args->statistics.cols * MX_TALLIED_TOGETHER;
    const mx_target *target = &args->targets[pair];
    int64_t counts[MX_COUNTS] = {0, 0, 0, 0};
    const int64_t end = first + MX_TALLIED_TOGETHER < args->statistics.rows
                            ? first + MX_TALLIED_TOGETHER
                            : args->statistics.rows;
    if (pair == 0)
        mx_add_to_histogram(args, first, end);
    for (int64_t place = first; place < end; place++) {
        const double t = mx_column(args->statistics, pair)[place];
        counts[MX_TWO_SIDED] += !(fabs(t) < target->beyond);
        counts[MX_CONCORDANT_SIDE] += !(t < target->above);
        counts[MX_SUPPRESSION_SIDE] += !(t > target->below);
        counts[MX_FAMILYWISE] += args->largest && args->largest[place] >= target->beyond;
    }
    for (int kind = 0; kind < MX_COUNTS; kind++)
        mx_atomic_add(&args->counts[pair * MX_COUNTS + kind], counts[kind]);
}

#endif
