#include "factor/factor.h"

#include "core/machine.h"
#include "core/vector.h"
#include "factor/passes.h"
#include "factor/whole.h"

/* A Cholesky solution is wrong by about epsilon * trace / (least eigenvalue) at worst. */
#define LEAST_EIGENVALUE_FP64 1e-9
/* fp32 refinement rarely converges below this, as a share of the mean eigenvalue. */
#define LEAST_EIGENVALUE_FP32 2e-6
enum { INVERSE_ITERATIONS = 2 };

static double square_bytes(const mx_design *design, int32_t type) {
    return pow((double)mx_short_side(design), 2) * (double)mx_type_size(type);
}

void mx_factor_probe(const mx_factor *factor, mx_mat probes) {
    const mx_design *design = factor->design;
    uint64_t state = 1;
    for (int64_t i = 0; i < probes.rows * probes.cols; i++) {
        state = state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
        mx_column(probes, 0)[i] = ldexp((double)(state >> 11), -52) - 1;
    }
    if (design->wide)
        mx_design_adjust(design, probes);
}

maxie_status mx_factor_solve_there(const mx_factor *factor, mx_pool *scratch, mx_mat vectors) {
    const mx_backend *backend = &factor->backend;
    mx_mat work;
    if (factor->kind == MX_CHOLESKY)
        return mx_potrs(backend, factor->root, vectors);
    MX_TRY(mx_matrix(backend, scratch, factor->root.cols, vectors.cols, factor->root.type, &work));
    if (factor->kind == MX_SPECTRAL) {
        MX_TRY(mx_gemm(backend, 1, mx_t(factor->root), vectors, 0, work));
        return mx_gemm(backend, 1, factor->root, work, 0, vectors);
    }
    MX_TRY(mx_combine(backend, 1, vectors, 0, work));
    MX_TRY(mx_potrs(backend, factor->root, work));
    return mx_combine(backend, 1, work, 0, vectors);
}

maxie_status mx_factor_solve_once(const mx_factor *factor, mx_mat vectors) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(factor->backend.context);
    mx_mat sent;
    if (vectors.cols == 0)
        return status;
    MX_CHECK(mx_send(&factor->backend, &scratch, vectors, &sent));
    MX_CHECK(mx_factor_solve_there(factor, &scratch, sent));
    MX_CHECK(mx_download(&factor->backend, vectors, sent));
    if (factor->design->wide) {
        mx_design_adjust(factor->design, vectors);
        mx_residualise(factor->null_space, vectors);
    }
out:
    mx_pool_free(&scratch);
    return status;
}

/* Cholesky's pivots can all look healthy when S is nearly singular; inverse iteration sees it. */
static MX_STATUS estimate_least_eigenvalue(const mx_factor *factor, mx_pool *scratch,
                                           double *least) {
    const int64_t side = factor->root.rows;
    double *probe = NULL;
    MX_TRY(MX_NEW(scratch, probe, side));
    mx_factor_probe(factor, mx_doubles(probe, side, 1));
    for (int step = 0; step < INVERSE_ITERATIONS; step++) {
        mx_scale(1 / sqrt(mx_dot(probe, probe, side)), probe, side);
        MX_TRY(mx_factor_solve_once(factor, mx_doubles(probe, side, 1)));
    }
    *least = 1 / sqrt(mx_dot(probe, probe, side));
    return MAXIE_OK;
}

double mx_trace_of(const mx_design *design) {
    double trace = 0;
    for (int64_t j = 0; j < design->p; j++)
        trace += pow(design->norm[j] * design->scale[j], 2);
    return trace;
}

maxie_status mx_fill_along(const mx_factor *factor, mx_mat vectors, double value) {
    const mx_backend *backend = &factor->backend;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(backend->context);
    mx_mat sent, scaled;
    MX_CHECK(mx_send(backend, &scratch, vectors, &sent));
    MX_CHECK(mx_matrix(backend, &scratch, vectors.rows, vectors.cols, factor->root.type, &scaled));
    MX_CHECK(mx_combine(backend, sqrt(value), sent, 0, scaled));
    MX_CHECK(mx_syrk(backend, scaled, 1, factor->root));
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_try_cholesky(mx_factor *factor, bool *accepted) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(factor->backend.context);
    const double trace = mx_trace_of(factor->design);
    const double needed = factor->kind == MX_MIXED
                              ? LEAST_EIGENVALUE_FP32 * trace / (double)factor->root.rows
                              : LEAST_EIGENVALUE_FP64 * trace;
    double least = 0;
    bool positive = false;
    /* X X' is zero along the intercept and covariates; the mean eigenvalue is put there. */
    if (factor->design->wide)
        MX_CHECK(mx_fill_along(factor, factor->design->basis, trace / (double)factor->root.rows));
    MX_CHECK(mx_potrf(&factor->backend, factor->root, &positive));
    if (positive)
        MX_CHECK(estimate_least_eigenvalue(factor, &scratch, &least));
    *accepted = least > needed;
    MX_CHECK(mx_team_all(factor->backend.context, accepted));
    if (factor->kind == MX_MIXED)
        factor->error = 1e-12; /* once refined */
    else
        factor->error = *accepted ? 1e-16 * trace / least : 1e-9;
    MX_CHECK(mx_team_broadcast(factor->backend.context, &factor->error, sizeof factor->error));
out:
    mx_pool_free(&scratch);
    return status;
}

/* A copy of S spares a second pass if Cholesky fails, or if another method wants S. */
static MX_STATUS keep_square_if_room(mx_factor *factor) {
    const mx_backend *backend = &factor->backend;
    bool fits = false;
    MX_TRY(mx_has_room(backend, 3 * square_bytes(factor->design, factor->root.type), &fits));
    int64_t room = fits;
    MX_TRY(mx_team_agree(backend->context, &room));
    if (!room)
        return MAXIE_OK;
    MX_TRY(mx_matrix(backend, &factor->pool, factor->root.rows, factor->root.rows,
                     factor->root.type, &factor->square));
    return mx_combine(backend, 1, factor->root, 0, factor->square);
}

maxie_status mx_factor_square(const mx_factor *factor, mx_mat square) {
    if (factor->square.data && factor->square.type == square.type)
        return mx_combine(&factor->backend, 1, factor->square, 0, square);
    if (factor->request.remnant && square.type == MAXIE_F64)
        return mx_remnant_square(&factor->backend, factor->request.remnant, square);
    return mx_square(&factor->backend, factor->design, NULL, square);
}

/* What a fit needs beside X: the square, OpenBLAS's buffers, a narrow panel, and some vectors. */
static MX_STATUS require_room(maxie_context *context, const mx_design *design, bool on_gpu,
                              int32_t type, int64_t vectors) {
    const double bytes = (on_gpu ? 0 : square_bytes(design, type)) +
                         4096.0 * (double)mx_short_side(design) +
                         8.0 * (double)(vectors * mx_long_side(design));
    return mx_memory_require(
        context, bytes, design->wide ? "factoring the kernel matrix" : "factoring the Gram matrix");
}

maxie_status mx_require_least_room(maxie_context *context, const mx_factor_request *request,
                                   const mx_design *design) {
    const int32_t type = request->precision == MX_PRECISION_MIXED ? MAXIE_F32 : MAXIE_F64;
    const int64_t vectors = design->wide ? 16 : 6;
    return require_room(context, design, request->device.kind == MX_DEVICE_CUDA, type, vectors);
}

/* A tall fit ignores the columns' units, so they get the length that conditions X'X best. */
maxie_status mx_scale_for_factor(mx_pool *pool, const mx_factor_request *request,
                                 mx_design *design) {
    if (!design->wide)
        return mx_design_scale(pool, design, MX_SCALE_BY_NORM);
    return mx_design_scale(pool, design,
                           request->standardize ? MX_SCALE_BY_SD : MX_SCALE_OWN_UNITS);
}

static MX_STATUS form_and_factor(mx_factor *factor, mx_factor_kind kind) {
    const mx_design *design = factor->design;
    const int32_t type = kind == MX_MIXED ? MAXIE_F32 : MAXIE_F64;
    const int64_t side = mx_short_side(design);
    bool accepted = false;
    factor->kind = kind;
    factor->rank = design->wide ? design->m : design->p;
    factor->dual = design->wide;
    MX_TRY(require_room(factor->backend.context, design, mx_is_gpu(&factor->backend), type, 0));
    MX_TRY(mx_matrix(&factor->backend, &factor->pool, side, side, type, &factor->root));
    MX_TRY(mx_factor_square(factor, factor->root));
    if ((kind == MX_CHOLESKY && !factor->request.remnant) || factor->use.shifts)
        MX_TRY(keep_square_if_room(factor));
    MX_TRY(mx_try_cholesky(factor, &accepted));
    /* Only solutions can come from such a factor, and not coordinates. */
    if (!accepted && kind == MX_CHOLESKY && !factor->use.needs_fp64 && !factor->use.lasts)
        MX_TRY(mx_factor_deflated(factor, &accepted));
    if (!accepted)
        factor->rank = 0;
    return accepted || kind == MX_MIXED ? MAXIE_OK : mx_factor_spectral(factor);
}

/* A failure leaves no half-made factor. */
static MX_STATUS factor_as(mx_factor *factor, mx_factor_kind kind) {
    const maxie_status status = form_and_factor(factor, kind);
    if (status != MAXIE_OK)
        mx_factor_drop(factor);
    return status;
}

maxie_status mx_factor_promote(mx_factor *factor) {
    if (factor->kind != MX_MIXED)
        return MAXIE_OK;
    mx_factor_drop(factor);
    factor->promoted = true;
    return factor_as(factor, MX_CHOLESKY);
}

maxie_status mx_factor_remake(mx_factor *factor) {
    return factor_as(factor, factor->kind == MX_MIXED ? MX_MIXED : MX_CHOLESKY);
}

static void give_up_mediators(mx_factor *factor) {
    mx_pool_free(&factor->resident_pool);
    factor->backend.resident = NULL;
}

maxie_status mx_factor_ready(mx_factor *factor, mx_retreat retreat) {
    maxie_context *context = factor->backend.context;
    if (retreat != MX_NO_RETREAT)
        give_up_mediators(factor);
    if (retreat == MX_RETREAT_TO_CPU)
        factor->backend = mx_host_of(&factor->backend);
    /* Ranks factor together, though the last attempt may have failed on just one. */
    bool is_intact = factor->root.data && retreat != MX_RETREAT_TO_CPU;
    MX_TRY(mx_team_all(context, &is_intact));
    if (is_intact)
        return MAXIE_OK;
    int64_t kind = factor->kind;
    MX_TRY(mx_team_agree(context, &kind));
    factor->kind = (mx_factor_kind)kind;
    mx_factor_drop(factor);
    MX_TRY(mx_factor_remake(factor));
    return factor->rank == 0 ? mx_factor_promote(factor) : MAXIE_OK;
}

maxie_status mx_factor_build(mx_pool *pool, mx_notes *notes, const mx_factor_request *request,
                             const mx_design *design, mx_factor_use use, mx_factor *factor) {
    maxie_context *context = pool->context;
    *factor = (mx_factor){.pool = mx_pool_of(context),
                          .resident_pool = mx_pool_of(context),
                          .shifted_pool = mx_pool_of(context),
                          .use = use,
                          .request = *request,
                          .design = design};
    if (request->keeper)
        factor->backend = *request->keeper;
    else
        MX_TRY(mx_choose_keeper(pool, notes, request, design, use,
                                use.lasts ? &factor->resident_pool : NULL, &factor->backend));
    bool should_mix = false;
    MX_TRY(mx_should_mix(factor, &should_mix));
    int64_t mixed = should_mix;
    MX_TRY(mx_team_agree(context, &mixed));
    MX_TRY(factor_as(factor, mixed ? MX_MIXED : MX_CHOLESKY));
    return factor->rank == 0 ? mx_factor_promote(factor) : MAXIE_OK;
}

void mx_factor_drop(mx_factor *factor) {
    mx_pool_free(&factor->shifted_pool);
    mx_pool_free(&factor->pool);
    factor->root.data = factor->square.data = factor->shifted[0].data = NULL;
    factor->null_space = (mx_mat){0};
}

void mx_factor_free(mx_factor *factor) {
    mx_factor_drop(factor);
    give_up_mediators(factor);
}

maxie_status mx_factor_solve(mx_factor *factor, mx_mat vectors, int64_t twice) {
    const int64_t given = vectors.cols - twice;
    bool proved = false;
    if (factor->kind == MX_MIXED)
        MX_TRY(mx_factor_refine(factor, vectors, twice, &proved));
    if (proved)
        return MAXIE_OK;
    MX_TRY(mx_factor_promote(factor));
    MX_TRY(mx_factor_solve_once(factor, mx_cols(vectors, 0, given)));
    memcpy(mx_column(vectors, given), vectors.data,
           (size_t)(twice * vectors.rows) * sizeof(double));
    return mx_factor_solve_once(factor, mx_cols(vectors, given, twice));
}

maxie_status mx_factor_project(const mx_factor *factor, mx_mat vectors) {
    const mx_backend *backend = &factor->backend;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(backend->context);
    mx_mat sent, coordinates;
    if (factor->kind != MX_SPECTRAL) {
        mx_residualise(factor->null_space, vectors);
        return status;
    }
    MX_CHECK(mx_send(backend, &scratch, vectors, &sent));
    MX_CHECK(mx_matrix(backend, &scratch, factor->rank, vectors.cols, MAXIE_F64, &coordinates));
    MX_CHECK(mx_gemm(backend, 1, mx_t(factor->range), sent, 0, coordinates));
    MX_CHECK(mx_gemm(backend, 1, factor->range, coordinates, 0, sent));
    MX_CHECK(mx_download(backend, vectors, sent));
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_factor_whiten(const mx_factor *factor, mx_mat columns, mx_mat whitened) {
    const mx_backend *backend = &factor->backend;
    if (factor->kind == MX_SPECTRAL)
        return mx_gemm(backend, 1, mx_t(factor->root), columns, 0, whitened);
    if (columns.data != whitened.data)
        MX_TRY(mx_combine(backend, 1, columns, 0, whitened));
    return mx_trsm(backend, factor->root, whitened);
}
