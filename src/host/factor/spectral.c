/* The factor of a square that is singular or nearly so.
 *
 * S squares X's condition number, so its small eigenvalues drown in rounding just where the rank
 * is decided. Their eigenvectors still span the right space, and a second pass over X, within that
 * space alone, resolves them. If directions that weak are kept, a third pass restores
 * orthogonality, as in CholeskyQR2. */
#include "core/machine.h"
#include "factor/factor.h"
#include "factor/passes.h"

/* Shares of the largest eigenvalue. */
#define RESOLVED_ABOVE 1e-5
#define ORTHOGONAL_ABOVE 1e-9

static int64_t count_below(const double *ascending, int64_t count, double share) {
    int64_t below = 0;
    while (below < count && ascending[below] <= share * ascending[count - 1])
        below++;
    return below;
}

static MX_STATUS resolve_small(const mx_factor *factor, mx_mat vectors, double *values) {
    const mx_backend *backend = &factor->backend;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(backend->context);
    mx_mat rotation, rotated;
    MX_CHECK(mx_matrix(backend, &scratch, vectors.cols, vectors.cols, MAXIE_F64, &rotation));
    MX_CHECK(mx_square(backend, factor->design, &vectors, rotation));
    MX_CHECK(mx_eigen(backend, rotation, values));
    MX_CHECK(mx_matrix(backend, &scratch, vectors.rows, vectors.cols, MAXIE_F64, &rotated));
    MX_CHECK(mx_gemm(backend, 1, vectors, rotation, 0, rotated));
    MX_CHECK(mx_combine(backend, 1, rotated, 0, vectors));
out:
    mx_pool_free(&scratch);
    return status;
}

static MX_STATUS restore_orthogonality(const mx_factor *factor, mx_pool *scratch) {
    const mx_backend *backend = &factor->backend;
    mx_mat overlap;
    bool positive = false;
    MX_TRY(mx_matrix(backend, scratch, factor->rank, factor->rank, MAXIE_F64, &overlap));
    MX_TRY(mx_square(backend, factor->design, &factor->root, overlap));
    MX_TRY(mx_potrf(backend, overlap, &positive));
    if (!positive)
        return MX_FAIL(backend->context, MAXIE_ERROR_DEGENERATE,
                       "the mediators are too ill-conditioned to factor");
    return mx_trsm(backend, overlap, mx_t(factor->root));
}

/* Eigenvectors are unique only up to sign and rotation, and ranks that add up products with them
 * must hold the same ones. */
static MX_STATUS share_with_team(const mx_factor *factor, mx_pool *scratch, mx_mat vectors,
                                 double *values) {
    const mx_backend *backend = &factor->backend;
    mx_mat host;
    if (backend->context->team.ranks == 1)
        return MAXIE_OK;
    MX_TRY(mx_fetch(backend, scratch, vectors, &host));
    MX_TRY(mx_team_broadcast(backend->context, host.data,
                             host.rows * host.cols * (int64_t)sizeof(double)));
    MX_TRY(mx_team_broadcast(backend->context, values, vectors.cols * (int64_t)sizeof(double)));
    return mx_upload(backend, vectors, host);
}

static MX_STATUS decompose(const mx_factor *factor, mx_pool *scratch, double *values) {
    const mx_mat vectors = factor->root;
    MX_TRY(mx_factor_square(factor, vectors));
    MX_TRY(mx_eigen(&factor->backend, vectors, values));
    MX_TRY(share_with_team(factor, scratch, vectors, values));
    const int64_t small = count_below(values, vectors.rows, RESOLVED_ABOVE);
    if (small == 0)
        return MAXIE_OK;
    MX_TRY(resolve_small(factor, mx_cols(vectors, 0, small), values));
    return share_with_team(factor, scratch, mx_cols(vectors, 0, small), values);
}

/* Keeps what the shape needs of the eigenvectors, before they are scaled into the root. */
static MX_STATUS keep_spaces(mx_factor *factor, int64_t dropped) {
    const mx_backend *backend = &factor->backend;
    const int64_t side = factor->root.rows;
    if (factor->design->wide && !factor->dual) {
        MX_TRY(mx_matrix(backend, &factor->pool, side, factor->rank, MAXIE_F64, &factor->range));
        return mx_combine(backend, 1, mx_cols(factor->root, dropped, factor->rank), 0,
                          factor->range);
    }
    if (factor->design->wide || dropped == 0)
        return MAXIE_OK;
    mx_mat basis;
    MX_TRY(mx_host_matrix(&factor->pool, side, dropped, &basis));
    MX_TRY(mx_download(backend, basis, mx_cols(factor->root, 0, dropped)));
    return mx_null_space_set(factor, basis);
}

maxie_status mx_factor_spectral(mx_factor *factor) {
    const mx_design *design = factor->design;
    maxie_context *context = factor->backend.context;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    const int64_t side = factor->root.rows;
    double *values = NULL;
    factor->kind = MX_SPECTRAL;
    MX_CHECK(mx_memory_require(context, 16 * (double)side * (double)side,
                               "the eigendecomposition of collinear mediators"));
    MX_CHECK(MX_NEW(&scratch, values, side));
    MX_CHECK(decompose(factor, &scratch, values));
    factor->rank = mx_min(side - count_below(values, side, MX_NOTHING_LEFT), design->m);
    factor->dual = factor->rank == design->m;
    const int64_t dropped = side - factor->rank;
    const bool weak = values[dropped] < ORTHOGONAL_ABOVE * values[side - 1];
    MX_CHECK(keep_spaces(factor, dropped));
    for (int64_t j = dropped; j < side; j++)
        values[j] = 1 / sqrt(values[j]);
    factor->root = mx_cols(factor->root, dropped, factor->rank);
    MX_CHECK(mx_scale_columns(&factor->backend, values + dropped, factor->root));
    if (weak)
        MX_CHECK(restore_orthogonality(factor, &scratch));
out:
    mx_pool_free(&scratch);
    return status;
}
