/* Drawing a batch of data sets, with little work for each thread.
 *
 * A sample's mediators are an AR(1) chain. Each thread draws a short piece of it as if it began at
 * 0; the pieces' ends are then summed by doubling, and each piece adds what decays from the end of
 * the one before. One GEMM gives the mediators' parts of A and Y. */
#ifndef MX_KERNELS_DRAWING_H
#define MX_KERNELS_DRAWING_H

#include "kernels/each.h"
#include "kernels/samples.h"

enum { MX_CHAIN_PIECE = 16, MX_SAMPLE_FIELDS = 5 };

typedef struct {
    mx_draw_args draw;
    mx_batch samples; /* a column for each field of mx_sample */
    mx_batch ends;    /* a column for each piece */
    mx_batch signals; /* X alpha and X beta */
} mx_drawing_args;

MX_SHARED mx_sample mx_sample_at(const mx_drawing_args *args, int64_t member, int64_t row) {
    const mx_mat fields = mx_member(args->samples, member);
    const mx_sample sample = {mx_column(fields, 0)[row], mx_column(fields, 1)[row],
                              mx_column(fields, 2)[row], mx_column(fields, 3)[row],
                              mx_column(fields, 4)[row]};
    return sample;
}

/* One item a sample. */
MX_SHARED void mx_sample_item(const mx_drawing_args *args, int64_t item) {
    const int64_t member = item / args->samples.first.rows, row = item % args->samples.first.rows;
    const mx_mat fields = mx_member(args->samples, member);
    const mx_sample sample = mx_draw_sample(&args->draw, args->draw.first + member, row);
    mx_column(fields, 0)[row] = sample.a;
    mx_column(fields, 1)[row] = sample.y;
    mx_column(fields, 2)[row] = sample.covariate;
    mx_column(fields, 3)[row] = sample.term;
    mx_column(fields, 4)[row] = sample.spread;
}

/* Continues a row's chain through the four mediators from `first`; returns its end. */
MX_SHARED double mx_chain_four(const mx_draw_args *args, mx_entry at, int64_t first, double chain) {
    const mx_complications *with = &args->complications;
    const mx_mat x = mx_member(args->x, at.member);
    const int64_t replicate = args->first + at.member;
    const uint32_t second = (uint32_t)(first / 4);
    const mx_normals own = mx_normals_at(args->key, MX_FOR_MEDIATORS, replicate, at.row, second);
    mx_normals shared = {{0, 0, 0, 0}};
    if (with->cluster_size > 1)
        shared = mx_normals_at(args->key, MX_FOR_MEDIATORS, replicate, at.row / with->cluster_size,
                               second | MX_OF_CLUSTER);
    for (int k = 0; k < 4; k++) {
        const double rho = first + k == 0 ? 0 : args->rho;
        const double noise = with->own * own.value[k] + with->from_cluster * shared.value[k];
        chain = rho * chain + sqrt(1 - rho * rho) * noise;
        if (first + k < x.cols)
            mx_column(x, first + k)[at.row] = chain;
    }
    return chain;
}

/* One item an element of `ends`. */
MX_SHARED void mx_chain_item(const mx_drawing_args *args, int64_t item) {
    const mx_entry at = mx_entry_of(&args->ends, item);
    const int64_t first = at.col * MX_CHAIN_PIECE;
    double chain = 0;
    for (int64_t j = first; j < first + MX_CHAIN_PIECE && j < args->draw.x.first.cols; j += 4)
        chain = mx_chain_four(&args->draw, at, j, chain);
    *mx_at_entry(&args->ends, at) = chain;
}

typedef struct {
    mx_batch to, from;
    int64_t reach; /* in pieces */
    double decay;  /* over that many */
} mx_carry_args;

/* One item an element. */
MX_SHARED void mx_carry_item(const mx_carry_args *args, int64_t item) {
    const mx_entry at = mx_entry_of(&args->to, item);
    const mx_mat from = mx_member(args->from, at.member);
    double end = mx_column(from, at.col)[at.row];
    if (at.col >= args->reach)
        end += args->decay * mx_column(from, at.col - args->reach)[at.row];
    *mx_at_entry(&args->to, at) = end;
}

/* One item an element of `ends`: completes that piece's chain, and makes mediators of it. */
MX_SHARED void mx_mediators_item(const mx_drawing_args *args, int64_t item) {
    const mx_draw_args *draw = &args->draw;
    const mx_entry at = mx_entry_of(&args->ends, item);
    const mx_mat x = mx_member(draw->x, at.member);
    const mx_sample sample = mx_sample_at(args, at.member, at.row);
    const double *alpha = mx_column(draw->coefficients, at.member);
    const int64_t first = at.col * MX_CHAIN_PIECE;
    double carried = 0;
    if (at.col > 0)
        carried = mx_column(mx_member(args->ends, at.member), at.col - 1)[at.row];
    for (int64_t j = first; j < first + MX_CHAIN_PIECE && j < x.cols; j++) {
        carried *= draw->rho;
        double value = mx_column(x, j)[at.row] + carried;
        if (draw->complications.skewed_mediators)
            value = mx_skewed_from(value);
        if (draw->planted)
            value = sample.spread * value + alpha[2 * x.cols + 1 + j] * sample.term;
        if (draw->exposure_first)
            value += alpha[j] * sample.a;
        mx_column(x, j)[at.row] = value;
    }
}

/* One item a sample. */
MX_SHARED void mx_pair_item(const mx_drawing_args *args, int64_t item) {
    const int64_t member = item / args->samples.first.rows, row = item % args->samples.first.rows;
    const mx_mat signals = mx_member(args->signals, member);
    mx_sample sample = mx_sample_at(args, member, row);
    if (!args->draw.exposure_first)
        sample.a += mx_column(signals, 0)[row];
    sample.y += mx_column(signals, 1)[row];
    mx_finish_row(&args->draw, member, row, sample);
}

MX_SHARED void mx_repeat_row(mx_mat columns, int64_t from, int64_t to) {
    for (int64_t c = 0; c < columns.cols; c++)
        mx_column(columns, c)[to] = mx_column(columns, c)[from];
}

/* The last samples are the first ones, assayed again. An item is one mediator of one of them, or
 * last its other columns. */
MX_SHARED void mx_duplicate_item(const mx_draw_args *args, int64_t item) {
    const int64_t p = args->x.first.cols, original = item % args->duplicates;
    const int64_t j = item / args->duplicates % (p + 1), member = item / args->duplicates / (p + 1);
    const int64_t copy = args->pair.first.rows - args->duplicates + original;
    if (j == p) {
        mx_repeat_row(mx_member(args->leading, member), original, copy);
        mx_repeat_row(mx_member(args->pair, member), original, copy);
        return;
    }
    const mx_normals noise = mx_normals_at(args->key, MX_FOR_MEDIATORS, args->first + member, copy,
                                           (uint32_t)j | MX_OF_ASSAY);
    double *mediator = mx_column(mx_member(args->x, member), j);
    mediator[copy] = mediator[original] + MX_ASSAY_SD * noise.value[0];
}

/* The covariance of real mediators is whatever it is, so a binary outcome's threshold comes from
 * the sample. `quantile` is the normal one of the prevalence. */
MX_SHARED double mx_sample_threshold(double sum, double squares, int64_t n, double quantile) {
    return sum / (double)n - quantile * sqrt(squares / (double)n);
}

typedef struct {
    mx_batch outcome, sum, squares;
    double quantile;
} mx_dichotomy_args;

/* One item a sample. */
MX_SHARED void mx_dichotomy_item(const mx_dichotomy_args *args, int64_t item) {
    const mx_entry at = mx_entry_of(&args->outcome, item);
    const double threshold = mx_sample_threshold(*mx_start_of(args->sum, at.member),
                                                 *mx_start_of(args->squares, at.member),
                                                 args->outcome.first.rows, args->quantile);
    double *y = mx_at_entry(&args->outcome, at);
    *y = *y > threshold ? 1 : 0;
}

#endif
