/* Drawing simulated data sets, and reducing each to six numbers once it has been factored.
 *
 * A data set's columns are: ones, the p mediators, A, Y, and in the dual two more, copies of the
 * ones and of A, which are solved for in place. The ones centre everything as it is factored. */
#ifndef MX_KERNELS_REPLICATE_H
#define MX_KERNELS_REPLICATE_H

#include "kernels/random.h"

enum { MX_GAUSSIAN, MX_STUDENT, MX_SKEWED };

typedef struct {
    uint64_t key;
    int64_t first; /* the number of the batch's first replicate */
    int64_t p, errors;
    int64_t dense, binary;
    double rho, tau, sigma_a, sigma_y;
    /* A column for each replicate, or one for all: alpha, beta, and a binary outcome's threshold.
     */
    mx_mat coefficients;
    mx_batch data;
} mx_draw_args;

/* With mean 0 and variance 1: normal, t(5), or a shifted chi-squared(4). */
MX_SHARED double mx_error_from(int64_t errors, mx_normals first, mx_normals more) {
    double squares = 0;
    for (int k = 0; k < 4; k++)
        squares += (double)more.value[k] * more.value[k];
    if (errors == MX_SKEWED)
        return (squares - 4) / sqrt(8.0);
    return first.value[0] * sqrt(3 / (squares + (double)first.value[1] * first.value[1]));
}

/* One row's errors of A and of Y, unscaled. */
MX_SHARED void mx_draw_errors(uint64_t key, int64_t errors, int64_t replicate, int64_t row,
                              double drawn[2]) {
    const mx_normals first =
        mx_normals_from(mx_random(key, MX_FOR_ERRORS, (uint64_t)replicate, (uint32_t)row, 0));
    for (uint32_t which = 0; which < 2; which++) {
        drawn[which] = first.value[2 * which];
        if (errors == MX_GAUSSIAN)
            continue;
        const mx_normals own = {{first.value[2 * which], first.value[2 * which + 1], 0, 0}};
        drawn[which] =
            mx_error_from(errors, own,
                          mx_normals_from(mx_random(key, MX_FOR_ERRORS, (uint64_t)replicate,
                                                    (uint32_t)row, 1 + which)));
    }
}

MX_SHARED const double *mx_coefficients_of(const mx_draw_args *args, int64_t member) {
    return mx_column(args->coefficients, args->coefficients.cols > 1 ? member : 0);
}

/* Writes what follows the mediators, from A's and Y's errors and the mediators' sums for them. */
MX_SHARED void mx_finish_row(const mx_draw_args *args, int64_t member, int64_t row, double a,
                             double y) {
    const mx_mat data = mx_member(args->data, member);
    const int64_t p = args->p;
    y += args->tau * a;
    mx_column(data, 0)[row] = 1;
    mx_column(data, p + 1)[row] = a;
    mx_column(data, p + 2)[row] =
        args->binary ? (y > mx_coefficients_of(args, member)[2 * p] ? 1 : 0) : y;
    if (data.cols == p + 3)
        return;
    mx_column(data, p + 3)[row] = 1;
    mx_column(data, p + 4)[row] = a;
}

/* One item for each row of each replicate. In the dense design A drives the mediators; in the
 * others they drive it. */
MX_SHARED void mx_draw_item(const mx_draw_args *args, int64_t item) {
    const int64_t member = item / args->data.first.rows, row = item % args->data.first.rows,
                  replicate = args->first + member;
    const mx_mat data = mx_member(args->data, member);
    const double *alpha = mx_coefficients_of(args, member), *beta = alpha + args->p,
                 fresh = sqrt(1 - args->rho * args->rho);
    double errors[2], chain = 0;
    mx_normals normals = {{0, 0, 0, 0}};
    mx_draw_errors(args->key, args->errors, replicate, row, errors);
    double a = args->sigma_a * errors[0], y = args->sigma_y * errors[1];
    for (int64_t j = 0; j < args->p; j++) {
        if (j % 4 == 0)
            normals = mx_normals_from(mx_random(args->key, MX_FOR_MEDIATORS, (uint64_t)replicate,
                                                (uint32_t)row, (uint32_t)(j / 4)));
        chain = j == 0 ? normals.value[0] : args->rho * chain + fresh * normals.value[j % 4];
        const double x = args->dense ? chain + alpha[j] * a : chain;
        mx_column(data, j + 1)[row] = x;
        if (!args->dense)
            a += alpha[j] * x;
        y += beta[j] * x;
    }
    mx_finish_row(args, member, row, a, y);
}

/* The centred A'A, A'Y and Y'Y. Then in the primal the parts of those that X explains, and in the
 * dual A'u, u'Y and u'u for u = inverse(K) A. NaN if the factorisation failed. */
typedef struct {
    double total[3], model[3];
} mx_moments;

typedef struct {
    mx_batch data, squares;
    const int32_t *failed;
    int64_t p, dual;
    mx_moments *moments;
} mx_moments_args;

/* The last two rows of the Gram matrix have been solved against its factor. */
MX_SHARED mx_moments mx_primal_moments(mx_mat gram, int64_t p) {
    mx_moments moments = {{0, 0, 0}, {0, 0, 0}};
    for (int k = 0; k < 3; k++) {
        const int64_t left = p + 1 + k / 2, right = p + 1 + (k + 1) / 2;
        moments.total[k] =
            mx_column(gram, left)[right] - mx_column(gram, 0)[left] * mx_column(gram, 0)[right];
        for (int64_t j = 1; j <= p; j++)
            moments.model[k] += mx_column(gram, j)[left] * mx_column(gram, j)[right];
    }
    return moments;
}

/* The centred kernel's solution is the plain one, less the multiple of the ones' that centres it.
 */
MX_SHARED mx_moments mx_dual_moments(mx_mat data, int64_t p) {
    const double *a = mx_column(data, p + 1), *y = mx_column(data, p + 2),
                 *of_ones = mx_column(data, p + 3), *of_a = mx_column(data, p + 4);
    double sums[4] = {0, 0, 0, 0};
    mx_moments moments = {{0, 0, 0}, {0, 0, 0}};
    for (int k = 0; k < 4; k++)
        for (int64_t i = 0; i < data.rows; i++)
            sums[k] += mx_column(data, p + 1 + k)[i];
    for (int64_t i = 0; i < data.rows; i++) {
        const double ai = a[i] - sums[0] / (double)data.rows,
                     yi = y[i] - sums[1] / (double)data.rows,
                     u = of_a[i] - sums[3] / sums[2] * of_ones[i];
        const double terms[6] = {ai * ai, ai * yi, yi * yi, ai * u, u * yi, u * u};
        for (int k = 0; k < 3; k++) {
            moments.total[k] += terms[k];
            moments.model[k] += terms[3 + k];
        }
    }
    return moments;
}

/* One item a replicate. */
MX_SHARED void mx_moments_item(const mx_moments_args *args, int64_t item) {
    args->moments[item] = args->dual ? mx_dual_moments(mx_member(args->data, item), args->p)
                                     : mx_primal_moments(mx_member(args->squares, item), args->p);
    if (args->failed[item] != 0)
        args->moments[item].model[0] = NAN;
}

/* One item a member: writes its address, as the batched libraries want. */
MX_SHARED void mx_address_item(const mx_batch *batch, int64_t item) {
    batch->addresses[item] = (double *)mx_member(*batch, item).data;
}

/* This file's rows of MX_KERNELS. */
#define MX_SWEEP_KERNELS(X)                         \
    X(MX_DRAW, mx_draw_args, mx_draw_item)          \
    X(MX_MOMENTS, mx_moments_args, mx_moments_item) \
    X(MX_ADDRESSES, mx_batch, mx_address_item)

/* And of MX_BLOCK_KERNELS. */
#define MX_SWEEP_BLOCK_KERNELS(X)

#endif
