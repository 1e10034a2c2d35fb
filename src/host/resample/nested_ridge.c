#include "resample/nested_ridge.h"

#include "core/vector.h"

maxie_status mx_nested_ridge_factor(mx_pool *pool, mx_mat columns, double lambda,
                                    mx_nested_ridge *ridge) {
    const int64_t count = columns.cols;
    bool positive = false;
    MX_TRY(mx_host_matrix(pool, count, count, &ridge->root));
    MX_TRY(mx_host_matrix(pool, count, 2, &ridge->crossed));
    MX_TRY(mx_host_matrix(pool, count, 2, &ridge->weights));
    MX_TRY(mx_host_matrix(pool, ridge->scored.rows, 2, &ridge->scores));
    MX_TRY(mx_gemm(&ridge->host, 1, mx_t(columns), ridge->variables.values, 0, ridge->crossed));
    MX_TRY(mx_syrk(&ridge->host, mx_t(columns), 0, ridge->root));
    for (int64_t j = 0; j < count; j++)
        mx_column(ridge->root, j)[j] += lambda * (double)(ridge->samples - 1);
    MX_TRY(mx_potrf(&ridge->host, ridge->root, &positive));
    if (positive)
        return MAXIE_OK;
    return MX_FAIL(pool->context, MAXIE_ERROR_DEGENERATE,
                   "--ridge %g is too small to make these collinear mediators definite", lambda);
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
