/* Permutation tests on a batch of replicates, each with its own operand. permuted.h has the
 * algebra, and orders.h the shuffle. */
#ifndef MX_KERNELS_REPLICATE_PERMUTATIONS_H
#define MX_KERNELS_REPLICATE_PERMUTATIONS_H

#include "kernels/orders.h"
#include "kernels/pair_moments.h"
#include "kernels/permuted.h"

/* The seed with which a fit of this replicate's data would permute them. */
MX_SHARED uint64_t mx_replicate_seed(uint64_t key, int64_t replicate) {
    const double number = (double)replicate + 2;
    uint64_t bits = 0;
    memcpy(&bits, &number, sizeof bits);
    const mx_words words = mx_random(key, MX_FOR_KEYS, 0, (uint32_t)bits, (uint32_t)(bits >> 32));
    return ((uint64_t)words.word[0] << 32 | words.word[1]) >> 1;
}

typedef struct {
    mx_batch inverse, basis;
    mx_batch moments; /* or no rows */
} mx_projector_args;

/* The dual's statistic ignores the scale of inverse(K); this one makes its sums about 1. */
MX_SHARED double mx_dual_scale(const mx_moments *moments) {
    return sqrt(moments->total[0] / moments->model[2]);
}

/* One item an element of the multiple of I - basis basis' that is about to be solved for. */
MX_SHARED void mx_projector_item(const mx_projector_args *args, int64_t item) {
    const mx_entry at = mx_entry_of(&args->inverse, item);
    const mx_mat basis = mx_member(args->basis, at.member);
    double value = at.row == at.col ? 1 : 0;
    for (int64_t c = 0; c < basis.cols; c++)
        value -= mx_column(basis, c)[at.row] * mx_column(basis, c)[at.col];
    if (args->moments.first.rows > 0)
        value *= mx_dual_scale((const mx_moments *)mx_start_of(args->moments, at.member));
    *mx_at_entry(&args->inverse, at) = value;
}

/* The columns of a replicate's unit vectors. */
enum { MX_FIXED, MX_IMAGE, MX_MOVED, MX_UNIT_VECTORS };

typedef struct {
    mx_batch moments, pair, solved; /* A and Y, adjusted; in the dual, inverse(K) A */
    mx_batch vectors;
    int64_t form;
    double df;
    mx_target *targets;
    mx_batch exceedances; /* a whole number for each member */
} mx_targets_args;

/* Of the unit exposure a and the unit residual y: a'Ha, a'Hy and y'Hy. In the dual `model` is
 * instead (A'u, u'Y, u'u), and the last two are y'u and the squared length of u's residual on a. */
typedef struct {
    double slope, a_scale, y_scale;
    double aa, ay, yy;
} mx_unit_moments;

MX_SHARED mx_unit_moments mx_unit_moments_of(const mx_targets_args *args, int64_t member) {
    const mx_moments *moments = (const mx_moments *)mx_start_of(args->moments, member);
    const double *total = moments->total, *model = moments->model, slope = total[1] / total[0];
    const double residual = total[2] - slope * total[1], with_y = model[1] - slope * model[0];
    mx_unit_moments unit = {slope, 1 / sqrt(total[0]), 1 / sqrt(residual), model[0] / total[0], 0,
                            0};
    if (args->form == MX_DUAL_EXPOSURE || args->form == MX_DUAL_OUTCOME) {
        unit.ay = with_y * unit.y_scale;
        unit.yy = model[2] - model[0] * unit.aa;
    } else {
        unit.ay = with_y * unit.a_scale * unit.y_scale;
        unit.yy = (model[2] - slope * (model[1] + with_y)) / residual;
    }
    return unit;
}

/* One item a replicate: its observed cosine, less what allows for ties. */
MX_SHARED void mx_target_item(const mx_targets_args *args, int64_t item) {
    const mx_unit_moments unit = mx_unit_moments_of(args, item);
    const double tie = 1e-9;
    mx_target target = {0, 0, 0, args->df, unit.yy, 1};
    double squared_lengths = unit.aa * (unit.yy * (1 - unit.aa) + unit.ay * unit.ay);
    if (args->form == MX_DUAL_EXPOSURE || args->form == MX_DUAL_OUTCOME)
        squared_lengths = unit.yy;
    if (args->form == MX_PRIMAL_OUTCOME) {
        target.image_squares = unit.aa;
        target.unexplained = 1 - unit.aa;
    }
    const double size = fabs(unit.ay) / sqrt(squared_lengths);
    target.beyond = target.above = mx_t_of(size - tie, args->df);
    target.below = mx_t_of(size + tie, args->df);
    args->targets[item] = target;
    *(int64_t *)mx_start_of(args->exceedances, item) = 0;
}

/* One item a sample. The image is left for a GEMM, but in the dual's outcome scheme, where it is
 * the unit path vector: minus u's residual on a. */
MX_SHARED void mx_unit_vectors_item(const mx_targets_args *args, int64_t item) {
    const int64_t member = item / args->pair.first.rows, row = item % args->pair.first.rows;
    const mx_unit_moments unit = mx_unit_moments_of(args, member);
    const mx_mat pair = mx_member(args->pair, member), vectors = mx_member(args->vectors, member);
    const double exposure = mx_column(pair, 0)[row], a = exposure * unit.a_scale;
    const double y = (mx_column(pair, 1)[row] - unit.slope * exposure) * unit.y_scale;
    const bool exposure_moves = args->form == MX_PRIMAL_EXPOSURE || args->form == MX_DUAL_EXPOSURE;
    mx_column(vectors, MX_MOVED)[row] = exposure_moves ? a : y;
    mx_column(vectors, MX_FIXED)[row] = exposure_moves ? y : a;
    if (args->form == MX_DUAL_OUTCOME)
        mx_column(vectors, MX_IMAGE)[row] =
            (unit.aa * exposure - mx_start_of(args->solved, member)[row]) / sqrt(unit.yy);
}

typedef struct {
    uint64_t key;
    int64_t first_replicate, first_draw;
    int64_t one_seed; /* all members share their orders, and `key` is the seed itself */
    mx_links links;
    mx_batch values, shuffled; /* a column for each draw */
} mx_shuffles_args;

/* One item an element of `shuffled`; with one seed, of its first member. */
MX_SHARED void mx_links_item(const mx_shuffles_args *args, int64_t item) {
    const mx_entry at = mx_entry_of(&args->shuffled, item);
    const uint64_t seed = args->one_seed
                              ? args->key
                              : mx_replicate_seed(args->key, args->first_replicate + at.member);
    mx_link_step(mx_links_from(args->links, item - at.row), seed,
                 (uint64_t)(args->first_draw + at.col), (int32_t)at.row, 0);
}

/* One item an element of `shuffled`. */
MX_SHARED void mx_shuffles_item(const mx_shuffles_args *args, int64_t item) {
    const mx_entry at = mx_entry_of(&args->shuffled, item);
    const int64_t start = args->one_seed ? at.col * args->shuffled.first.rows : item - at.row;
    const int32_t origin = mx_origin_of(mx_links_from(args->links, start), (int32_t)at.row);
    *mx_at_entry(&args->shuffled, at) = mx_start_of(args->values, at.member)[origin];
}

typedef struct {
    mx_statistic_args statistic; /* for all members' draws side by side */
    int64_t draws, wanted;       /* of each member: those made, and the first ones that count */
    mx_batch exceedances;
} mx_exceedances_args;

/* One item a draw of a member. An undefined statistic counts as an exceedance. */
MX_SHARED void mx_exceedances_item(const mx_exceedances_args *args, int64_t item) {
    const int64_t member = item / args->draws;
    mx_statistic_args own = args->statistic;
    own.targets += member;
    if (item % args->draws >= args->wanted)
        return;
    const double with_self = own.form == MX_DUAL_EXPOSURE ? own.with_self[item] : 0;
    mx_finish_statistics(&own, item, mx_sums_of(&own, item, own.squares[item], with_self), 0, 1);
    if (!(fabs(mx_column(own.statistics, 0)[item]) < own.targets->beyond))
        mx_atomic_add((int64_t *)mx_start_of(args->exceedances, member), 1);
}

#endif
