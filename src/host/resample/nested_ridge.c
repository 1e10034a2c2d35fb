#include "resample/nested_ridge.h"

#include "core/vector.h"
#include "resample/folds.h"

/* What the columns that were taken leave of each of the others. */
typedef struct {
    mx_mat square;   /* X'X + penalty; its lower triangle */
    mx_mat factor;   /* a column for each that was taken */
    double *squares; /* 0 once it is taken */
    mx_mat paths;    /* its products with A and with y, each at length 1 */
} leftover;

static MX_STATUS start_leftover(mx_pool *pool, const mx_nested_ridge *ridge, mx_mat crossed,
                                leftover *left) {
    const mx_totals totals = mx_pair_totals(&ridge->variables, MX_ONLY_PAIR);
    const int64_t count = crossed.rows;
    MX_TRY(MX_NEW(pool, left->squares, count));
    MX_TRY(mx_host_matrix(pool, count, 2, &left->paths));
    for (int64_t j = 0; j < count; j++) {
        const double xa = mx_column(crossed, 0)[j],
                     xy = mx_column(crossed, 1)[j] - totals.total * xa;
        left->squares[j] = mx_column(left->square, j)[j];
        mx_column(left->paths, 0)[j] = totals.aa > 0 ? xa / sqrt(totals.aa) : 0;
        mx_column(left->paths, 1)[j] = totals.yy > 0 ? xy / sqrt(totals.yy) : 0;
    }
    return MAXIE_OK;
}

/* MX_UNSET if nothing is left of any. */
static int64_t most_promising(const leftover *left) {
    int64_t best = MX_UNSET;
    double most = -1;
    for (int64_t j = 0; j < left->paths.rows; j++) {
        if (left->squares[j] <= MX_NOTHING_LEFT * mx_column(left->square, j)[j])
            continue;
        const double promise =
            (fabs(mx_column(left->paths, 0)[j]) + fabs(mx_column(left->paths, 1)[j])) /
            sqrt(left->squares[j]);
        if (promise > most + 1e-10) { /* of exact copies the first wins, on any device */
            most = promise;
            best = j;
        }
    }
    return best;
}

static void take(leftover *left, int64_t step, int64_t taken) {
    const int64_t count = left->paths.rows;
    const double pivot = sqrt(left->squares[taken]);
    double *column = mx_column(left->factor, step);
    for (int64_t j = 0; j < count; j++)
        column[j] = mx_column(left->square, mx_min(j, taken))[mx_max(j, taken)];
    for (int64_t before = 0; before < step; before++)
        mx_axpy(-mx_column(left->factor, before)[taken], mx_column(left->factor, before), column,
                count);
    mx_scale(1 / pivot, column, count);
    for (int64_t path = 0; path < 2; path++)
        mx_axpy(-mx_column(left->paths, path)[taken] / pivot, column, mx_column(left->paths, path),
                count);
    for (int64_t j = 0; j < count; j++)
        left->squares[j] -= column[j] * column[j];
    left->squares[taken] = 0;
}

static MX_STATUS put_in_order(mx_pool *pool, mx_mat factor, mx_mat crossed,
                              mx_nested_ridge *ridge) {
    const mx_mat scored = ridge->scored;
    MX_TRY(mx_pick_rows(pool, factor, ridge->order, factor.cols, &ridge->root));
    MX_TRY(mx_pick_rows(pool, crossed, ridge->order, factor.cols, &ridge->crossed));
    MX_TRY(mx_pick_columns(pool, scored, ridge->order, factor.cols, &ridge->scored));
    MX_TRY(mx_host_matrix(pool, factor.cols, 2, &ridge->weights));
    return mx_host_matrix(pool, scored.rows, 2, &ridge->scores);
}

maxie_status mx_nested_ridge_factor(mx_pool *pool, mx_mat columns, int64_t most, double lambda,
                                    mx_nested_ridge *ridge) {
    const int64_t count = columns.cols;
    leftover left;
    mx_mat crossed;
    MX_TRY(MX_NEW(pool, ridge->order, most));
    MX_TRY(mx_host_matrix(pool, count, count, &left.square));
    MX_TRY(mx_host_matrix(pool, count, most, &left.factor));
    MX_TRY(mx_host_matrix(pool, count, 2, &crossed));
    MX_TRY(mx_gemm(&ridge->host, 1, mx_t(columns), ridge->variables.values, 0, crossed));
    MX_TRY(mx_syrk(&ridge->host, mx_t(columns), 0, left.square));
    for (int64_t j = 0; j < count; j++)
        mx_column(left.square, j)[j] += lambda * (double)(ridge->samples - 1);
    MX_TRY(start_leftover(pool, ridge, crossed, &left));
    for (int64_t step = 0; step < most; step++) {
        ridge->order[step] = most_promising(&left);
        if (ridge->order[step] == MX_UNSET)
            return MX_FAIL(pool->context, MAXIE_ERROR_DEGENERATE,
                           "--ridge %g is too small to make these collinear mediators definite",
                           lambda);
        take(&left, step, ridge->order[step]);
        MX_TRY(mx_heed_cancel(pool->context));
    }
    return put_in_order(pool, left.factor, crossed, ridge);
}

maxie_status mx_nested_ridge_solve(mx_nested_ridge *ridge, int64_t size) {
    const mx_mat crossed = mx_rows(ridge->crossed, 0, size),
                 weights = mx_rows(ridge->weights, 0, size);
    const mx_totals totals = mx_pair_totals(&ridge->variables, MX_ONLY_PAIR);
    MX_TRY(mx_combine(&ridge->host, 1, crossed, 0, weights));
    MX_TRY(mx_potrs(&ridge->host, mx_block(ridge->root, 0, 0, size, size), weights));
    MX_TRY(mx_gemm(&ridge->host, 1, mx_cols(ridge->scored, 0, size), weights, 0, ridge->scores));
    ridge->unexplained = totals.aa - mx_dot(crossed.data, weights.data, size);
    ridge->projection = (mx_projection){.variables = &ridge->variables,
                                        .weights = weights,
                                        .scores = ridge->scores,
                                        .left = crossed,
                                        .right = weights,
                                        .unexplained = &ridge->unexplained};
    ridge->geometry = mx_pair_geometry(&ridge->projection, MX_ONLY_PAIR, totals);
    if (size == 1)
        ridge->geometry.across = 0;
    return MAXIE_OK;
}

mx_composite mx_nested_composite(const mx_nested_ridge *ridge, const mx_closed_form *form,
                                 maxie_composite which) {
    return mx_pair_composite(&ridge->projection, MX_ONLY_PAIR, ridge->geometry, form, which,
                             ridge->samples);
}
