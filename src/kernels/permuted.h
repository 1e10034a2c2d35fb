/* From a shuffled vector's products to its test statistics.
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

#include "kernels/block.h"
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
    mx_mat products, shuffled; /* a column for each permutation */
    int64_t form, quadratic, basis;
    double error;             /* of a product of two unit vectors; 0 in fp64 */
    const mx_target *targets; /* of all pairs */
    int64_t target_count, first_pair, pairs;
    mx_mat statistics;  /* a row for each place in the round, a column for each of all pairs */
    int64_t *undecided; /* how many places the screen could not settle, then those places */
    /* For MX_FINISH, one for each permutation: the sums that mx_shared_sums describes. */
    const double *squares, *with_self;
} mx_statistic_args;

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

/* In the primal, with a the exposure, y the outcome's residual on it and H the projector on X:
 *   cos = a'Hy / sqrt(a'Ha / a'a * (y'Hy * a'(I - H)a + (a'Hy)^2)).
 * `slope` is the outcome's on a, and `image` is a'HY; y = Y - slope * a is never formed. */
MX_SHARED mx_ratio mx_primal_ratio(mx_ball a_h_a, mx_ball outcome_h_outcome, mx_ball image,
                                   mx_ball slope, mx_ball unexplained) {
    const mx_ball a_h_y = mx_minus(image, mx_times(slope, a_h_a));
    const mx_ball y_h_y = mx_minus(outcome_h_outcome, mx_times(slope, mx_plus(image, a_h_y)));
    const mx_ratio ratio = {a_h_y, a_h_a,
                            mx_plus(mx_times(y_h_y, unexplained), mx_times(a_h_y, a_h_y))};
    return ratio;
}

/* In the dual, P is minus the part of D a that is orthogonal to a, and Q is y. */
MX_SHARED mx_ratio mx_dual_exposure_ratio(mx_shared_sums sums, mx_ball fixed, mx_ball image) {
    const mx_ball slope = mx_times(fixed, sums.inverse);
    const mx_ball along_a = mx_times(mx_times(sums.with_self, sums.with_self), sums.inverse);
    const mx_ratio ratio = {mx_minus(mx_times(slope, sums.with_self), image),
                            mx_minus(sums.squares, along_a),
                            mx_minus(mx_ball_of(1, 0), mx_times(slope, fixed))};
    return ratio;
}

/* `fixed` and `image` are the products of s with a pair's two vectors. */
MX_SHARED mx_ratio mx_permuted_ratio(int64_t form, mx_shared_sums sums, mx_ball fixed,
                                     mx_ball image, const mx_target *target) {
    const mx_ball image_squares = mx_ball_of(target->image_squares, 0);
    if (form == MX_DUAL_EXPOSURE)
        return mx_dual_exposure_ratio(sums, fixed, image);
    if (form == MX_PRIMAL_OUTCOME)
        return mx_primal_ratio(image_squares, sums.squares, image, fixed,
                               mx_ball_of(target->unexplained, 0));
    if (form == MX_PRIMAL_EXPOSURE) {
        mx_ratio ratio =
            mx_primal_ratio(sums.squares, image_squares, image, mx_times(fixed, sums.inverse),
                            mx_minus(sums.length, sums.squares));
        ratio.first = mx_times(ratio.first, sums.inverse); /* here a'a is not 1 */
        return ratio;
    }
    /* The dual's outcome scheme: P is fixed, of unit length and orthogonal to a. */
    const mx_ratio ratio = {image, mx_ball_of(1, 0), mx_minus(sums.length, mx_times(fixed, fixed))};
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

MX_SHARED mx_shared_sums mx_sums_of(const mx_statistic_args *args, int64_t permutation,
                                    double squares, double with_self) {
    const double error = args->error, quadratic_error = error * sqrt((double)args->quadratic);
    double along_basis = 0;
    for (int64_t j = args->quadratic; j < args->quadratic + args->basis; j++) {
        const double product = mx_get(&args->products, j, permutation);
        along_basis += product * product;
    }
    const mx_ball length =
        mx_minus(mx_ball_of(1, 0), mx_squares_of(along_basis, error * sqrt((double)args->basis)));
    const mx_shared_sums sums = {
        mx_squares_of(squares, quadratic_error),
        mx_ball_of(with_self, quadratic_error + error * sqrt(squares)), length,
        mx_ball_of(1 / length.mid, length.radius / (length.mid * (length.mid - length.radius)))};
    return sums;
}

/* Writes T for the job's pairs [first, end), and lists the permutation if it is a close call. */
MX_SHARED void mx_finish_statistics(const mx_statistic_args *args, int64_t permutation,
                                    mx_shared_sums sums, int64_t first, int64_t end) {
    const double error = args->error;
    const int64_t place = mx_place_in_round(&args->draws, permutation);
    const bool exists = sums.length.mid - sums.length.radius > MX_VANISHED;
    bool settled = exists;
    for (int64_t k = first; k < end; k++) {
        const mx_target *target = &args->targets[args->first_pair + k];
        const int64_t row = args->quadratic + args->basis + 2 * k;
        const mx_ball fixed = mx_ball_of(mx_get(&args->products, row, permutation), error);
        const mx_ball image = mx_ball_of(mx_get(&args->products, row + 1, permutation),
                                         error == 0 ? 0 : error * sqrt(target->image_squares));
        const mx_ratio ratio = mx_permuted_ratio(args->form, sums, fixed, image, target);
        double t = NAN;
        if (exists && ratio.first.mid > MX_VANISHED &&
            ratio.second.mid > MX_VANISHED * target->unexplained)
            t = mx_t_of(ratio.numerator.mid / sqrt(ratio.first.mid * ratio.second.mid), target->df);
        mx_put(&args->statistics, place, args->first_pair + k, t);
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
    mx_finish_statistics(args, item, mx_sums_of(args, item, squares, with_self), 0, args->pairs);
}

/* A screen has no more pairs than this, so that one thread decides on each permutation. */
enum { MX_PAIRS_A_THREAD = 4 };

MX_SHARED int64_t mx_finish_runs(const mx_statistic_args *args) {
    return (args->pairs + MX_PAIRS_A_THREAD - 1) / MX_PAIRS_A_THREAD;
}

/* The same once the long sums are made: one item for each run of pairs of each permutation. */
MX_SHARED void mx_finish_item(const mx_statistic_args *args, int64_t item) {
    const int64_t runs = mx_finish_runs(args), permutation = item / runs;
    const int64_t first = item % runs * MX_PAIRS_A_THREAD, end = first + MX_PAIRS_A_THREAD;
    const double with_self = args->form == MX_DUAL_EXPOSURE ? args->with_self[permutation] : 0;
    const mx_shared_sums sums =
        mx_sums_of(args, permutation, args->squares[permutation], with_self);
    mx_finish_statistics(args, permutation, sums, first, end < args->pairs ? end : args->pairs);
}

#endif
