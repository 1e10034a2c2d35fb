/* What a simulated sample is: its errors, its exposure, and how its mediators and outcome follow.
 * The CPU's loops and the kernels of drawing.h both draw through these. */
#ifndef MX_KERNELS_SAMPLES_H
#define MX_KERNELS_SAMPLES_H

#include "kernels/random.h"

enum { MX_GAUSSIAN, MX_STUDENT, MX_SKEWED };
enum { MX_NORMAL_EXPOSURE, MX_UNIFORM_EXPOSURE, MX_SKEWED_EXPOSURE, MX_BINARY_EXPOSURE };
enum { MX_STRAIGHT, MX_EXPOSURE_CURVE, MX_COVARIATE_CURVE, MX_BY_GROUP };

/* What the planted design adds to straight lines, equal variances and independent samples. */
typedef struct {
    int64_t exposure_law, nonlinear, skewed_mediators, cluster_size;
    double exposed_from;      /* on the exposure's normal scale */
    double sd_ratio;          /* of the noise of the exposed to that of the others */
    double own, from_cluster; /* the two parts of any noise; their squares add to 1 */
    double term_on_outcome;
} mx_complications;

typedef struct {
    uint64_t key;
    int64_t first; /* the number of the first member's replicate */
    int64_t errors, binary, duplicates;
    int64_t exposure_first; /* A drives the mediators; otherwise they drive it */
    int64_t planted;
    double rho, tau, sigma_a, sigma_y;
    mx_complications complications;
    /* A column for each member: alpha, beta, a binary outcome's threshold, and in the planted
     * design each mediator's loading on the nonlinear term. */
    mx_mat coefficients;
    mx_batch leading; /* ones, then the covariate if there is one; or no columns */
    mx_batch x, pair; /* the mediators; A and Y */
} mx_draw_args;

/* A row's random numbers beyond its errors', by the second word of their counters. */
enum { MX_CLUSTER_COUNTER = 3, MX_UNIFORM_COUNTER };
#define MX_OF_CLUSTER 0x80000000U /* added to a mediator's, as is the next */
#define MX_OF_ASSAY 0x40000000U

#define MX_SKEWED_EXPOSURE_SD 1.2 /* of its logarithm */
#define MX_ASSAY_SD 0.05          /* by which a duplicate's mediators differ from its original's */

MX_SHARED mx_normals mx_normals_at(uint64_t key, uint32_t use, int64_t replicate, int64_t row,
                                   uint32_t second) {
    return mx_normals_from(mx_random(key, use, (uint64_t)replicate, (uint32_t)row, second));
}

/* exp(x) to 12 digits for |x| < 10, with the same bits on every device, which a library's lacks. */
MX_SHARED double mx_exp(double x) {
    const double small = x / 256;
    double power = 1;
    for (int k = 7; k > 0; k--)
        power = 1 + power * small * (1.0 / k);
    for (int k = 0; k < 8; k++)
        power *= power;
    return power;
}

/* With mean 0 and variance 1: t(5), or a shifted chi-squared(4). */
MX_SHARED double mx_error_from(int64_t errors, double first, double second, mx_normals more) {
    double squares = 0;
    for (int k = 0; k < 4; k++)
        squares += (double)more.value[k] * more.value[k];
    if (errors == MX_SKEWED)
        return (squares - 4) / sqrt(8.0);
    return first * sqrt(3 / (squares + second * second));
}

typedef struct {
    double a, y;
} mx_errors;

/* One row's errors, unscaled. */
MX_SHARED mx_errors mx_draw_errors(uint64_t key, int64_t law, int64_t replicate, int64_t row) {
    const mx_normals normals = mx_normals_at(key, MX_FOR_ERRORS, replicate, row, 0);
    mx_errors errors = {normals.value[0], normals.value[2]};
    if (law == MX_GAUSSIAN)
        return errors;
    errors.a = mx_error_from(law, errors.a, normals.value[1],
                             mx_normals_at(key, MX_FOR_ERRORS, replicate, row, 1));
    errors.y = mx_error_from(law, errors.y, normals.value[3],
                             mx_normals_at(key, MX_FOR_ERRORS, replicate, row, 2));
    return errors;
}

/* All of a sample that does not come through its mediators. */
typedef struct {
    double a, y, covariate;
    double term;   /* the nonlinear one */
    double spread; /* of its mediators' noise */
} mx_sample;

/* With mean 0 and variance 1. */
MX_SHARED double mx_uniform_from(uint32_t word) {
    return ((double)word + 0.5 - 2147483648.0) * (1.7320508075688772 / 2147483648.0);
}

MX_SHARED double mx_exposure_from(const mx_complications *with, double standard) {
    if (with->exposure_law == MX_SKEWED_EXPOSURE)
        return mx_exp(MX_SKEWED_EXPOSURE_SD * standard);
    if (with->exposure_law == MX_BINARY_EXPOSURE)
        return standard > with->exposed_from ? 1 : 0;
    return standard;
}

MX_SHARED void mx_add_term(const mx_complications *with, double standard, uint32_t word,
                           mx_sample *sample) {
    if (with->nonlinear == MX_COVARIATE_CURVE) {
        sample->covariate = mx_uniform_from(word);
        sample->a += sample->covariate * sample->covariate / 2;
        sample->term = mx_exp(sample->covariate);
    } else if (with->nonlinear == MX_BY_GROUP) {
        sample->covariate = word & 1;
        sample->term = sample->a * sample->covariate;
    } else if (with->nonlinear == MX_EXPOSURE_CURVE) {
        const bool skewed = with->exposure_law == MX_SKEWED_EXPOSURE;
        sample->term = skewed ? MX_SKEWED_EXPOSURE_SD * standard : mx_exp(standard);
    }
    sample->y += with->term_on_outcome * sample->term;
}

MX_SHARED mx_sample mx_draw_planted(const mx_draw_args *args, int64_t replicate, int64_t row,
                                    mx_errors errors) {
    const mx_complications *with = &args->complications;
    const mx_normals cluster = mx_normals_at(args->key, MX_FOR_ERRORS, replicate,
                                             row / with->cluster_size, MX_CLUSTER_COUNTER);
    const mx_words words =
        mx_random(args->key, MX_FOR_ERRORS, (uint64_t)replicate, (uint32_t)row, MX_UNIFORM_COUNTER);
    /* The exposure's law is its own, whatever that of the errors. */
    const double normal = mx_normals_at(args->key, MX_FOR_ERRORS, replicate, row, 0).value[0];
    double standard = with->own * normal + with->from_cluster * cluster.value[0];
    if (with->exposure_law == MX_UNIFORM_EXPOSURE)
        standard = mx_uniform_from(words.word[0]);
    const double spread = standard > with->exposed_from ? with->sd_ratio : 1;
    const double noise = with->own * errors.y + with->from_cluster * cluster.value[1];
    mx_sample sample = {mx_exposure_from(with, standard), args->sigma_y * spread * noise, 0, 0,
                        spread};
    mx_add_term(with, standard, words.word[1], &sample);
    return sample;
}

MX_SHARED mx_sample mx_draw_sample(const mx_draw_args *args, int64_t replicate, int64_t row) {
    const mx_errors errors = mx_draw_errors(args->key, args->errors, replicate, row);
    if (args->planted)
        return mx_draw_planted(args, replicate, row, errors);
    const mx_sample sample = {args->sigma_a * errors.a, args->sigma_y * errors.y, 0, 0, 1};
    return sample;
}

/* A lognormal with mean 0 and variance 1. */
MX_SHARED double mx_skewed_from(double normal) {
    return (mx_exp(normal) - 1.6487212707001282) * (1 / 2.1611974158950877);
}

/* Writes what is not a mediator, once the mediators' parts have been added to the sample. */
MX_SHARED void mx_finish_row(const mx_draw_args *args, int64_t member, int64_t row,
                             mx_sample sample) {
    const mx_mat leading = mx_member(args->leading, member), pair = mx_member(args->pair, member);
    double y = sample.y + args->tau * sample.a;
    if (args->binary)
        y = y > mx_column(args->coefficients, member)[2 * args->x.first.cols] ? 1 : 0;
    mx_column(pair, 0)[row] = sample.a;
    mx_column(pair, 1)[row] = y;
    if (leading.cols > 0)
        mx_column(leading, 0)[row] = 1;
    if (leading.cols > 1)
        mx_column(leading, 1)[row] = sample.covariate;
}

#endif
