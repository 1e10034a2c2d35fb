#include "discover/background.h"

#include "core/machine.h"
#include "core/vector.h"
#include "factor/passes.h"

/* The largest still allows for effects too weak for the likelihood to notice, which would otherwise
 * pass to their neighbours. That costs more power in wide data, so there it is larger. */
static const double shares_if_tall[MX_SHRINKAGES] = {1.0 / 64, 1.0 / 16, 1.0 / 4, 1};
static const double shares_if_wide[MX_SHRINKAGES] = {1.0 / 16, 1.0 / 4, 1, 4};

static bool is_rescaled(const mx_factor *factor) {
    return factor->design->wide && !factor->request.standardize;
}

static MX_STATUS form_square(const mx_background *background, mx_mat square) {
    if (is_rescaled(background->factor))
        return mx_square(background->backend, &background->design, NULL, square);
    return mx_factor_square(background->factor, square);
}

static MX_STATUS keep_square_if_room(mx_pool *pool, mx_background *background) {
    const mx_factor *factor = background->factor;
    const int64_t side = background->root.rows;
    bool room = false;
    bool is_at_hand =
        !is_rescaled(factor) && factor->square.data && factor->square.type == MAXIE_F64;
    MX_TRY(mx_has_room(background->backend, 1.5 * (double)side * (double)side * sizeof(double),
                       &room));
    MX_TRY(mx_team_all(pool->context, &is_at_hand));
    MX_TRY(mx_team_all(pool->context, &room));
    if (is_at_hand || !room)
        return MAXIE_OK;
    MX_TRY(mx_matrix(background->backend, pool, side, side, MAXIE_F64, &background->square));
    return form_square(background, background->square);
}

maxie_status mx_background_open(mx_pool *pool, const mx_factor *factor, mx_background *background) {
    const mx_design *design = factor->design;
    const int64_t side = mx_short_side(design);
    *background = (mx_background){factor, &factor->backend, *design, .shrinkage = MX_UNSET};
    if (is_rescaled(factor))
        MX_TRY(mx_design_scale(pool, &background->design, MX_SCALE_BY_SD));
    for (int64_t j = 0; j < design->p; j++)
        background->mean_eigenvalue += pow(design->norm[j] / design->sd[j], 2);
    background->mean_eigenvalue /= (double)mx_min(design->p, design->m);
    MX_TRY(MX_NEW(pool, background->lambdas, mx_max(design->p, side)));
    MX_TRY(MX_NEW(pool, background->precisions, design->p));
    if (!mx_is_gpu(&factor->backend))
        MX_TRY(mx_memory_require(pool->context, (double)side * (double)side * sizeof(double),
                                 "testing each mediator"));
    MX_TRY(mx_matrix(&factor->backend, pool, side, side, MAXIE_F64, &background->root));
    return keep_square_if_room(pool, background);
}

/* Dividing a tall column by its SD is the same as scaling its lambda by its variance. */
static void set_lambdas(mx_background *background, double lambda) {
    const mx_design *design = &background->design;
    mx_fill(lambda, background->lambdas, mx_max(design->p, background->root.rows));
    for (int64_t j = 0; j < design->p && !design->wide; j++)
        background->lambdas[j] *= pow(design->sd[j] * design->scale[j], 2);
}

/* In either shape, det V = det(square + lambda) / det(lambda). */
static MX_STATUS find_determinant(mx_background *background) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(background->backend->context);
    double *pivots = NULL;
    MX_CHECK(MX_NEW(&scratch, pivots, background->root.rows));
    MX_CHECK(mx_read_diagonal(background->backend, background->root, pivots));
    background->log_determinant = 0;
    for (int64_t i = 0; i < background->root.rows; i++)
        background->log_determinant += log(pivots[i] * pivots[i] / background->lambdas[i]);
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_background_set(mx_background *background, int64_t shrinkage) {
    const mx_backend *backend = background->backend;
    bool positive = false;
    if (shrinkage == background->shrinkage)
        return MAXIE_OK;
    background->shrinkage = shrinkage;
    background->is_measured = false;
    background->share =
        background->design.wide ? shares_if_wide[shrinkage] : shares_if_tall[shrinkage];
    set_lambdas(background, background->share * background->mean_eigenvalue);
    if (background->square.data)
        MX_TRY(mx_combine(backend, 1, background->square, 0, background->root));
    else
        MX_TRY(form_square(background, background->root));
    MX_TRY(mx_add_diagonal(backend, background->lambdas, background->root));
    MX_TRY(mx_potrf(backend, background->root, &positive));
    if (!positive)
        return MX_FAIL(backend->context, MAXIE_ERROR_DEGENERATE,
                       "the mediators' square stayed indefinite when it was shifted");
    MX_TRY(find_determinant(background));
    return mx_heed_cancel(backend->context);
}

maxie_status mx_background_invert(const mx_background *background, mx_mat vectors) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(background->backend->context);
    mx_mat sent;
    MX_CHECK(mx_send(background->backend, &scratch, vectors, &sent));
    MX_CHECK(mx_potrs(background->backend, background->root, sent));
    MX_CHECK(mx_download(background->backend, vectors, sent));
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_vectors_cross(const mx_background *background, mx_vectors vectors, int64_t first) {
    const int64_t count = vectors.values.cols - first;
    if (background->design.wide || count == 0)
        return MAXIE_OK;
    return mx_cross(background->backend, &background->design, mx_cols(vectors.values, first, count),
                    mx_cols(vectors.crossed, first, count));
}

/* inverse(V) = lambda inverse(X X' + lambda I) */
static MX_STATUS weigh_wide(const mx_background *background, mx_mat vectors) {
    MX_TRY(mx_background_invert(background, vectors));
    mx_scale(background->lambdas[0], vectors.data, vectors.rows * vectors.cols);
    return MAXIE_OK;
}

/* `solved` is inverse(V) U if the design is wide, and M X'U if it is tall. */
maxie_status mx_background_solve(mx_pool *pool, const mx_background *background, mx_vectors vectors,
                                 mx_mat *solved, mx_mat *square) {
    const mx_backend host = mx_host_of(background->backend);
    const mx_mat targets = background->design.wide ? vectors.values : vectors.crossed;
    MX_TRY(mx_host_matrix(pool, targets.cols, targets.cols, square));
    MX_TRY(mx_host_matrix(pool, targets.rows, targets.cols, solved));
    MX_TRY(mx_combine(&host, 1, targets, 0, *solved));
    if (background->design.wide) {
        MX_TRY(weigh_wide(background, *solved));
        return mx_gemm(&host, 1, mx_t(targets), *solved, 0, *square);
    }
    MX_TRY(mx_background_invert(background, *solved));
    MX_TRY(mx_gemm(&host, 1, mx_t(vectors.values), vectors.values, 0, *square));
    return mx_gemm(&host, -1, mx_t(targets), *solved, 1, *square);
}

maxie_status mx_background_cross(const mx_background *background, mx_mat solved, mx_mat product) {
    if (background->design.wide)
        return mx_cross(background->backend, &background->design, solved, product);
    for (int64_t c = 0; c < solved.cols; c++)
        for (int64_t j = 0; j < solved.rows; j++)
            mx_column(product, c)[j] = background->lambdas[j] * mx_column(solved, c)[j];
    return MAXIE_OK;
}

maxie_status mx_background_weigh(const mx_background *background, mx_vectors vectors, mx_mat solved,
                                 mx_mat weighed) {
    const mx_backend host = mx_host_of(background->backend);
    if (background->design.wide)
        return mx_combine(&host, 1, solved, 0, weighed);
    MX_TRY(mx_apply(background->backend, &background->design, solved, weighed));
    return mx_combine(&host, 1, vectors.values, -1, weighed);
}

static MX_STATUS wide_columns(const mx_background *background, const int64_t *mediators,
                              mx_mat columns) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(background->backend->context);
    mx_mat weighed;
    MX_CHECK(mx_host_matrix(&scratch, background->design.n, columns.cols, &weighed));
    MX_CHECK(mx_extract(background->backend, &background->design, mediators, weighed));
    MX_CHECK(weigh_wide(background, weighed));
    MX_CHECK(mx_background_cross(background, weighed, columns));
out:
    mx_pool_free(&scratch);
    return status;
}

/* X' inverse(V) X = lambda - lambda M lambda, so a tall design needs no pass over X. */
maxie_status mx_background_columns(const mx_background *background, const int64_t *mediators,
                                   mx_mat columns) {
    const double *lambdas = background->lambdas;
    if (background->design.wide)
        return wide_columns(background, mediators, columns);
    mx_fill(0, columns.data, columns.rows * columns.cols);
    for (int64_t c = 0; c < columns.cols; c++)
        mx_column(columns, c)[mediators[c]] = -lambdas[mediators[c]];
    MX_TRY(mx_background_invert(background, columns));
    MX_TRY(mx_background_cross(background, columns, columns));
    for (int64_t c = 0; c < columns.cols; c++)
        mx_column(columns, c)[mediators[c]] += lambdas[mediators[c]];
    return MAXIE_OK;
}
