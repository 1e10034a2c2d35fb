/* The factor of a square with a few null vectors, at the cost of two more Cholesky factorisations,
 * where its eigenvectors would cost thirty.
 *
 * S plus a tiny shift can be factored, and its inverse is huge along just the null vectors, so a
 * few steps of inverse iteration find them. S is then made definite along them. X itself must
 * confirm that they are null, and the usual test of the factor that no other direction is near it.
 * Anything less clear is left to spectral.c. */
#include "core/vector.h"
#include "factor/factor.h"
#include "factor/passes.h"

/* Of the trace: far above S's rounding, and far below an eigenvalue that Cholesky accepts. */
#define SHIFT 1e-12
enum { TRIED = 24, ITERATIONS = 3, LEAST_SIDE = 4 * TRIED };

/* Returns how many, from the first on, were longer than `bar` once freed of those before them. */
static int64_t orthonormalise(mx_mat vectors, double bar) {
    int64_t long_ones = 0;
    for (int64_t j = 0; j < vectors.cols; j++) {
        double *vector = mx_column(vectors, j);
        mx_residualise(mx_cols(vectors, 0, j), mx_cols(vectors, j, 1));
        const double length = sqrt(mx_dot(vector, vector, vectors.rows));
        long_ones += long_ones == j && length > bar;
        mx_scale(1 / length, vector, vectors.rows);
    }
    return long_ones;
}

static MX_STATUS factor_shifted(const mx_factor *factor, mx_pool *scratch, double trace,
                                bool *positive) {
    const int64_t side = factor->root.rows;
    double *shifts = NULL;
    MX_TRY(MX_NEW(scratch, shifts, side));
    mx_fill(SHIFT * trace, shifts, side);
    MX_TRY(mx_factor_square(factor, factor->root));
    MX_TRY(mx_add_diagonal(&factor->backend, shifts, factor->root));
    if (factor->design->wide)
        MX_TRY(mx_fill_along(factor, factor->design->basis, trace / (double)side));
    return mx_potrf(&factor->backend, factor->root, positive);
}

/* Iteration leaves the strongest directions first, so the null ones are those at the front that the
 * inverse stretches by about 1 / shift. */
static MX_STATUS find_null_vectors(const mx_factor *factor, double trace, mx_mat vectors,
                                   int64_t *count) {
    mx_factor_probe(factor, vectors);
    for (int step = 0; step < ITERATIONS; step++) {
        MX_TRY(mx_factor_solve_once(factor, vectors));
        *count = orthonormalise(vectors, 0.5 / (SHIFT * trace));
    }
    return MAXIE_OK;
}

/* S's rounding has tilted the vectors, and X's own product with them shows by how much. That
 * product must then be as small as that of a direction which the rank leaves out. */
static MX_STATUS confirm(const mx_factor *factor, mx_pool *scratch, double mean_eigenvalue,
                         mx_mat null, bool *confirmed) {
    const mx_design *design = factor->design;
    const int64_t count = null.rows * null.cols;
    mx_mat through, tilt;
    MX_TRY(mx_host_matrix(scratch, mx_long_side(design), null.cols, &through));
    MX_TRY(mx_host_matrix(scratch, null.rows, null.cols, &tilt));
    MX_TRY((design->wide ? mx_cross : mx_apply)(&factor->backend, design, null, through));
    double squares = mx_dot(through.data, through.data, through.rows * through.cols);
    MX_TRY(mx_team_broadcast(scratch->context, &squares, sizeof squares));
    *confirmed = squares < MX_NOTHING_LEFT * mean_eigenvalue;
    if (!*confirmed)
        return MAXIE_OK;
    MX_TRY((design->wide ? mx_apply : mx_cross)(&factor->backend, design, through, tilt));
    MX_TRY(mx_factor_solve_once(factor, tilt));
    mx_axpy(-1, tilt.data, null.data, count);
    orthonormalise(null, 0);
    return mx_team_broadcast(scratch->context, null.data, count * (int64_t)sizeof(double));
}

static MX_STATUS deflate(mx_factor *factor, mx_pool *scratch, bool *accepted) {
    const int64_t side = factor->root.rows;
    const double trace = mx_trace_of(factor->design), mean_eigenvalue = trace / (double)side;
    mx_mat null;
    bool positive = false;
    int64_t count = 0;
    MX_TRY(factor_shifted(factor, scratch, trace, &positive));
    MX_TRY(mx_host_matrix(&factor->pool, side, TRIED, &null));
    if (positive)
        MX_TRY(find_null_vectors(factor, trace, null, &count));
    MX_TRY(mx_team_agree(scratch->context, &count));
    if (count == 0 || count == TRIED)
        return MAXIE_OK;
    null.cols = count;
    MX_TRY(mx_team_broadcast(scratch->context, null.data, side * count * (int64_t)sizeof(double)));
    MX_TRY(mx_factor_square(factor, factor->root));
    MX_TRY(mx_fill_along(factor, null, mean_eigenvalue));
    MX_TRY(mx_try_cholesky(factor, accepted));
    if (*accepted)
        MX_TRY(confirm(factor, scratch, mean_eigenvalue, null, accepted));
    if (!*accepted)
        return MAXIE_OK;
    factor->rank -= count;
    factor->dual = false;
    factor->null_space = null;
    return factor->design->wide ? MAXIE_OK : mx_null_space_set(factor, null);
}

maxie_status mx_factor_deflated(mx_factor *factor, bool *accepted) {
    mx_pool scratch = mx_pool_of(factor->backend.context);
    *accepted = false;
    if (factor->rank < LEAST_SIDE)
        return MAXIE_OK;
    const maxie_status status = deflate(factor, &scratch, accepted);
    mx_pool_free(&scratch);
    return status;
}
