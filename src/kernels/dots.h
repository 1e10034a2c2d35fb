/* The inner products of two matrices' matching columns.
 *
 * A team of threads takes a piece of one column, with at most MX_TERMS_A_THREAD terms for each
 * thread. A long column fills whole blocks, and mx_column_dots then adds up its pieces in the same
 * way; short columns share a block. */
#ifndef MX_KERNELS_DOTS_H
#define MX_KERNELS_DOTS_H

#include "kernels/block.h"

enum { MX_TERMS_A_THREAD = 16, MX_LEAST_TEAM = 8 };

typedef struct {
    mx_mat a, b;  /* stored alike; without b's data, a's columns are simply summed */
    mx_mat sums;  /* doubles: a row for each piece */
    int64_t team; /* a power of two */
} mx_dots_args;

/* A matrix stored by rows gets the least team, so that a block reads long runs of each row. */
MX_SHARED int32_t mx_dots_team(mx_mat a) {
    int32_t team = MX_LEAST_TEAM;
    while (!a.transposed && team < MX_BLOCK_THREADS && (int64_t)team * MX_TERMS_A_THREAD < a.rows)
        team *= 2;
    return team;
}

MX_SHARED int64_t mx_dots_pieces(mx_mat a) {
    const int64_t piece = (int64_t)mx_dots_team(a) * MX_TERMS_A_THREAD;
    return a.rows > piece ? (a.rows + piece - 1) / piece : 1;
}

MX_SHARED double mx_dots_terms(const mx_dots_args *args, int64_t piece, int64_t col, int32_t lane) {
    int64_t row = piece * args->team * MX_TERMS_A_THREAD + lane;
    double sum = 0;
    for (int term = 0; term < MX_TERMS_A_THREAD && row < args->a.rows; term++, row += args->team) {
        const double value = mx_get(&args->a, row, col);
        if (args->b.data == args->a.data)
            sum += value * value;
        else if (args->b.data)
            sum += value * mx_get(&args->b, row, col);
        else
            sum += value;
    }
    return sum;
}

/* One item for each piece of each block's worth of columns. */
MX_SHARED bool mx_dots_phase(const mx_dots_args *args, mx_worker me, mx_commons *shared) {
    const int32_t size = (int32_t)args->team, teams = MX_BLOCK_THREADS / size;
    /* Neighbouring threads take neighbouring addresses, whichever way the matrices are stored. */
    const int32_t team = args->a.transposed ? me.thread % teams : me.thread / size;
    const int32_t lane = args->a.transposed ? me.thread / teams : me.thread % size;
    double *partial = shared->real + (int64_t)team * size;
    if (me.phase > 0 && mx_sum_step(partial, size, lane, me.phase - 1))
        return true;
    const int64_t piece = me.item % args->sums.rows;
    const int64_t col = me.item / args->sums.rows * teams + team;
    if (me.phase == 0) {
        partial[lane] = col < args->a.cols ? mx_dots_terms(args, piece, col, lane) : 0;
        return true;
    }
    if (lane == 0 && col < args->a.cols)
        mx_column(args->sums, col)[piece] = partial[0];
    return false;
}

#endif
