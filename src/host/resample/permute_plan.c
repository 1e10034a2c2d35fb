/* Building the operands of a permutation test, once. */
#include "core/machine.h"
#include "core/vector.h"
#include "factor/passes.h"
#include "resample/permute.h"

/* Cosines this close are ties: far above rounding, and far below any real difference. */
#define TIE 1e-9

typedef struct {
    mx_permutation_plan *plan;
    mx_pool scratch;
    const mx_projection *projection;
    mx_operand *operand;
    double shift, scale; /* D = scale * (inverse(K) - shift) */
} planning;

/* With X'X = L L', the columns of X inverse(L') are an orthonormal basis of X's. A vector's
 * products with them give its a'Ha as a plain sum of squares. */
static maxie_status whiten_panel(const mx_backend *backend, void *user, mx_mat panel,
                                 int64_t first) {
    (void)backend;
    const mx_operand *operand = user;
    return mx_factor_whiten(
        operand->factor, panel,
        mx_t(mx_block(operand->columns, first, 0, panel.cols, operand->quadratic)));
}

/* matrix -= basis basis' matrix */
static MX_STATUS remove_basis(planning *work, mx_mat basis, mx_mat matrix) {
    const mx_backend *backend = &work->plan->backend;
    mx_mat along;
    MX_TRY(mx_matrix(backend, &work->scratch, basis.cols, matrix.cols, MAXIE_F64, &along));
    MX_TRY(mx_gemm(backend, 1, mx_t(basis), matrix, 0, along));
    return mx_gemm(backend, -1, basis, along, 1, matrix);
}

static MX_STATUS sum_of_squares(planning *work, mx_mat packed, double *sum) {
    const mx_backend *backend = &work->plan->backend;
    const int64_t together = mx_max(MX_MEGABYTE / packed.rows, 1);
    mx_mat total;
    MX_TRY(mx_send(backend, &work->scratch, mx_doubles(sum, 1, 1), &total));
    for (int64_t j = 0; j < packed.cols; j += together) {
        const mx_mat run =
            mx_doubles(mx_column(packed, j), packed.rows * mx_min(together, packed.cols - j), 1);
        MX_TRY(mx_gemm(backend, 1, mx_t(run), run, j > 0, total));
    }
    return mx_download(backend, mx_doubles(sum, 1, 1), total);
}

/* In the dual, P is proportional to the part of inverse(K) a that is orthogonal to a.
 * Very wide data make K nearly a multiple of the identity, which has no bearing on P. Taking that
 * multiple out beforehand keeps it from cancelling in every permutation. */
static MX_STATUS make_dual_operand(planning *work, mx_mat basis) {
    const mx_backend *backend = &work->plan->backend;
    const mx_factor *factor = work->operand->factor;
    const int64_t n = factor->design->n;
    const mx_mat d = mx_cols(work->operand->columns, 0, n);
    double *diagonal = NULL, squares = 0;
    MX_TRY(MX_NEW(&work->scratch, diagonal, n));
    mx_fill(1, diagonal, n);
    MX_TRY(mx_clear(backend, d));
    MX_TRY(mx_add_diagonal(backend, diagonal, d));
    MX_TRY(remove_basis(work, basis, d));
    MX_TRY(mx_factor_solve_there(factor, &work->scratch, d));
    /* The mean eigenvalue is the trace over the m dimensions that the covariates leave. */
    MX_TRY(mx_read_diagonal(backend, d, diagonal));
    work->shift = mx_sum(diagonal, n) / (double)factor->design->m;
    mx_fill(-work->shift, diagonal, n);
    MX_TRY(mx_add_diagonal(backend, diagonal, d));
    MX_TRY(remove_basis(work, basis, d));
    /* Columns of unit length, on average, are what the screen's error bound assumes. */
    MX_TRY(sum_of_squares(work, d, &squares));
    work->scale = sqrt((double)n / squares);
    return mx_combine(backend, work->scale, d, 0, d);
}

static mx_permuted_form form_of(const mx_factor *factor, bool exposure_moves) {
    if (factor->dual)
        return exposure_moves ? MX_DUAL_EXPOSURE : MX_DUAL_OUTCOME;
    return exposure_moves ? MX_PRIMAL_EXPOSURE : MX_PRIMAL_OUTCOME;
}

static int64_t quadratic_columns(const mx_factor *factor, mx_permuted_form form) {
    switch (form) {
    case MX_DUAL_EXPOSURE: return factor->design->n;
    case MX_DUAL_OUTCOME: return 0; /* P does not depend on the outcome */
    default: return factor->rank;
    }
}

static MX_STATUS make_operand(planning *work, int64_t most_pairs) {
    const mx_backend *backend = &work->plan->backend;
    mx_operand *operand = work->operand;
    const mx_factor *factor = operand->factor;
    const mx_design *design = factor->design;
    const int64_t rest = design->basis.cols + 2 * most_pairs;
    bool room = false;
    operand->quadratic = quadratic_columns(factor, operand->form);
    /* The operand, and as much again for the blocks. */
    MX_TRY(mx_has_room(backend, 16.0 * (double)design->n * (double)(operand->quadratic + rest),
                       &room));
    operand->streamed = !design->wide && !room;
    const int64_t held = operand->streamed ? 0 : operand->quadratic;
    if (!mx_is_gpu(backend))
        MX_TRY(mx_memory_require(backend->context, 8.0 * (double)design->n * (double)(held + rest),
                                 "preparing the permutations"));
    MX_TRY(
        mx_matrix(backend, work->plan->pool, design->n, held + rest, MAXIE_F64, &operand->columns));
    const mx_mat basis = mx_cols(operand->columns, held, design->basis.cols);
    MX_TRY(mx_upload(backend, basis, design->basis));
    if (held == 0)
        return MAXIE_OK;
    if (factor->dual)
        return make_dual_operand(work, basis);
    if (design->wide)
        return mx_combine(backend, 1, factor->range, 0, mx_cols(operand->columns, 0, held));
    return mx_panels_run(backend, design,
                         (mx_panel_pass){.stage = "whitening the mediators",
                                         .type = MAXIE_F64,
                                         .whole = true,
                                         .visit = whiten_panel,
                                         .user = operand});
}

/* A pair's variables are scaled to unit length: the exposure a, and the outcome's residual on it,
 * y = Y - total * a. `from` holds the variables, or any linear image of them. */
static void set_unit_exposure(mx_mat from, const mx_permuted_pair *pair, double *to) {
    const double *a = mx_column(from, pair->columns.exposure);
    const double scale = 1 / sqrt(pair->geometry.totals.aa);
    for (int64_t i = 0; i < from.rows; i++)
        to[i] = scale * a[i];
}

static void set_unit_outcome(mx_mat from, const mx_permuted_pair *pair, double *to) {
    const double *a = mx_column(from, pair->columns.exposure);
    const double *outcome = mx_column(from, pair->columns.outcome);
    const double total = pair->geometry.totals.total, scale = 1 / sqrt(pair->geometry.totals.yy);
    for (int64_t i = 0; i < from.rows; i++)
        to[i] = scale * (outcome[i] - total * a[i]);
}

static void set_unit(mx_mat from, const mx_permuted_pair *pair, bool exposure, double *to) {
    if (exposure)
        set_unit_exposure(from, pair, to);
    else
        set_unit_outcome(from, pair, to);
}

/* The variable that is not shuffled, and its image: H times it in the primal. */
static void set_vectors(const planning *work, const mx_permuted_pair *pair, double *fixed,
                        double *image) {
    const mx_projection *projection = work->projection;
    const mx_permuted_form form = work->operand->form;
    const int64_t n = projection->variables->values.rows;
    const bool exposure_is_fixed = form == MX_PRIMAL_OUTCOME || form == MX_DUAL_OUTCOME;
    set_unit(projection->variables->values, pair, exposure_is_fixed, fixed);
    set_unit(projection->dual ? projection->solved : projection->scores, pair, exposure_is_fixed,
             image);
    if (form == MX_DUAL_EXPOSURE) {
        /* From inverse(K) y to D y. */
        mx_axpy(-work->shift, fixed, image, n);
        mx_scale(work->scale, image, n);
    } else if (form == MX_DUAL_OUTCOME) {
        /* From inverse(K) a to the unit P, which is minus its part orthogonal to a. */
        mx_axpy(-mx_dot(fixed, image, n), fixed, image, n);
        mx_scale(-1 / sqrt(mx_dot(image, image, n)), image, n);
    }
}

/* Ties are allowed for in the cosine, where rounding is the same size throughout, and not in T. */
static mx_target target_of(const planning *work, const mx_permuted_pair *pair,
                           const double *image) {
    const mx_projection *projection = work->projection;
    const double cos = mx_cosine(pair->geometry);
    mx_target target = {.beyond = mx_t_of(fabs(cos) - TIE, pair->df),
                        .above = mx_t_of(cos - TIE, pair->df),
                        .below = mx_t_of(cos + TIE, pair->df),
                        .df = pair->df,
                        .image_squares = mx_dot(image, image, projection->variables->values.rows),
                        .unexplained = 1};
    if (work->operand->form == MX_PRIMAL_OUTCOME)
        target.unexplained =
            projection->unexplained[pair->columns.exposure] / pair->geometry.totals.aa;
    return target;
}

static MX_STATUS add_job(planning *work, const mx_permuted_pair *pairs, int64_t count,
                         bool exposure_moves) {
    mx_permutation_plan *plan = work->plan;
    const mx_mat values = work->projection->variables->values;
    mx_job job = {.operand = work->operand, .first_pair = plan->pair_count, .pairs = count};
    mx_mat host, sent;
    MX_TRY(mx_memory_require(plan->pool->context, 16.0 * (double)(values.rows * count),
                             "preparing the permutations"));
    MX_TRY(mx_host_matrix(plan->pool, values.rows, 1 + 2 * count, &host));
    set_unit(values, pairs, exposure_moves, host.data);
    for (int64_t k = 0; k < count; k++) {
        MX_TRY(MX_EXTEND(plan->pool, plan->targets, plan->pair_count));
        MX_TRY(MX_EXTEND(plan->pool, plan->results, plan->pair_count));
        double *fixed = mx_column(host, 1 + 2 * k), *image = mx_column(host, 2 + 2 * k);
        set_vectors(work, &pairs[k], fixed, image);
        plan->targets[plan->pair_count] = target_of(work, &pairs[k], image);
        plan->results[plan->pair_count++] = pairs[k].permuted;
    }
    MX_TRY(mx_send(&plan->backend, plan->pool, host, &sent));
    job.values = sent.data;
    job.vectors = mx_cols(sent, 1, 2 * count);
    MX_TRY(MX_EXTEND(plan->pool, plan->jobs, plan->job_count));
    plan->jobs[plan->job_count++] = job;
    return MAXIE_OK;
}

/* Each outcome has its own residual to shuffle, but an exposure's shuffle serves all its pairs. */
static int64_t job_length(const mx_permuted_pair *pairs, int64_t count, bool exposure_moves) {
    int64_t length = 1;
    while (exposure_moves && length < count &&
           pairs[length].columns.exposure == pairs[0].columns.exposure)
        length++;
    return length;
}

maxie_status mx_plan_pairs(mx_permutation_plan *plan, const mx_factor *factor,
                           const mx_projection *projection, const mx_permuted_pair *pairs,
                           int64_t count) {
    maxie_status status = MAXIE_OK;
    planning work = {
        .plan = plan, .scratch = mx_pool_of(plan->pool->context), .projection = projection};
    const bool exposure_moves = plan->request.scheme == MX_SCHEME_EXPOSURE;
    int64_t longest = 0;
    plan->backend = factor->backend;
    for (int64_t k = 0, length = 0; k < count; k += length) {
        length = job_length(pairs + k, count - k, exposure_moves);
        longest = mx_max(longest, length);
    }
    MX_CHECK(MX_NEW(plan->pool, work.operand, 1));
    work.operand->factor = factor;
    work.operand->form = form_of(factor, exposure_moves);
    MX_CHECK(make_operand(&work, longest));
    for (int64_t k = 0, length = 0; k < count; k += length) {
        length = job_length(pairs + k, count - k, exposure_moves);
        MX_CHECK(add_job(&work, pairs + k, length, exposure_moves));
    }
out:
    mx_pool_free(&work.scratch);
    return status;
}
