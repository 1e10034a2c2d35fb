/* Solving with the square plus a multiple of the identity, as the omnibus test's smoothers need.
 * Each shift costs a Cholesky factorisation of the square that the factor kept. */
#include "core/vector.h"
#include "factor/factor.h"
#include "factor/passes.h"

const double mx_shift_shares[MX_SHIFTS] = {0.001, 1, 100};

/* The error that refinement may leave. A p-value needs fewer digits than a weight. */
#define TOLERANCE 1e-8
#define SLOWEST_RATE 0.05
enum { MOST_ROUNDS = 8 };

typedef struct {
    mx_factor *factor;
    mx_pool scratch;
    int32_t type;
    mx_mat targets;
    mx_mat diagonals; /* what each shift adds to S */
    /* The run of shifts whose factors are in hand, and their part of the solutions. */
    int first, count;
    mx_mat roots[MX_SHIFTS];
    mx_mat solved;
} shifting;

/* Tall columns are factored at length 1. Dividing them by their SDs instead is the same as scaling
 * each one's shift by its variance, as it stands. */
static MX_STATUS find_diagonals(shifting *work) {
    const mx_design *design = work->factor->design;
    const int64_t side = mx_short_side(design);
    double trace = 0;
    MX_TRY(mx_host_matrix(&work->scratch, side, MX_SHIFTS, &work->diagonals));
    for (int64_t j = 0; j < design->p; j++) {
        const double length =
            design->norm[j] * (design->wide ? design->scale[j] : 1 / design->sd[j]);
        trace += length * length;
    }
    const double mean_eigenvalue = trace / (double)mx_min(design->p, design->m);
    for (int s = 0; s < MX_SHIFTS; s++)
        for (int64_t j = 0; j < side; j++) {
            const double sd = design->wide ? 1 : design->sd[j] * design->scale[j];
            mx_column(work->diagonals, s)[j] = mx_shift_shares[s] * mean_eigenvalue * sd * sd;
        }
    return MAXIE_OK;
}

static MX_STATUS factor_shift(const shifting *work, int s, mx_mat root, bool *sound) {
    const mx_backend *backend = &work->factor->backend;
    bool positive = false;
    MX_TRY(mx_factor_square(work->factor, root));
    MX_TRY(mx_add_diagonal(backend, mx_column(work->diagonals, s), root));
    MX_TRY(mx_potrf(backend, root, &positive));
    MX_TRY(mx_team_all(backend->context, &positive));
    *sound = *sound && positive;
    return mx_progress(backend->context, "smoothing", s + 1, MX_SHIFTS);
}

static mx_mat part_for(const shifting *work, mx_mat all, int r) {
    return mx_cols(all, r * work->targets.cols, work->targets.cols);
}

/* In place, with each shift's factor on its own columns. */
static MX_STATUS solve_each(const shifting *work, mx_mat vectors) {
    const mx_backend *backend = &work->factor->backend;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(backend->context);
    mx_mat sent, typed;
    MX_CHECK(mx_send(backend, &scratch, vectors, &sent));
    typed = sent;
    if (work->type != MAXIE_F64) {
        MX_CHECK(mx_matrix(backend, &scratch, sent.rows, sent.cols, work->type, &typed));
        MX_CHECK(mx_combine(backend, 1, sent, 0, typed));
    }
    for (int r = 0; r < work->count; r++)
        MX_CHECK(mx_potrs(backend, work->roots[r], part_for(work, typed, r)));
    if (work->type != MAXIE_F64)
        MX_CHECK(mx_combine(backend, 1, typed, 0, sent));
    MX_CHECK(mx_download(backend, vectors, sent));
    if (work->factor->design->wide)
        mx_design_adjust(work->factor->design, vectors);
out:
    mx_pool_free(&scratch);
    return status;
}

/* step = target - (S + shift) solution, with S applied through X in fp64. */
static MX_STATUS find_residuals(const shifting *work, mx_mat step) {
    MX_TRY(mx_apply_square(&work->factor->backend, work->factor->design, work->solved, step));
    for (int64_t c = 0; c < step.cols; c++) {
        const double *target = mx_column(work->targets, c % work->targets.cols);
        const double *diagonal = mx_column(work->diagonals, work->first + c / work->targets.cols);
        const double *solution = mx_column(work->solved, c);
        double *residual = mx_column(step, c);
        for (int64_t i = 0; i < step.rows; i++)
            residual[i] = target[i] - residual[i] - diagonal[i] * solution[i];
    }
    return MAXIE_OK;
}

/* Returns the largest step, relative to its solution. */
static double take_steps(mx_mat solved, mx_mat step) {
    double largest = 0;
    for (int64_t c = 0; c < step.cols; c++) {
        const double *change = mx_column(step, c);
        double *solution = mx_column(solved, c);
        const double squares = mx_dot(change, change, step.rows);
        mx_axpy(1, change, solution, step.rows);
        if (squares != 0) {
            const double relative = sqrt(squares / mx_dot(solution, solution, step.rows));
            largest = isnan(relative) ? INFINITY : fmax(largest, relative);
        }
    }
    return largest;
}

/* As in refine.c, the error left is about the rate of shrinking times the last correction. */
static MX_STATUS refine(shifting *work, bool *sound) {
    maxie_context *context = work->scratch.context;
    const mx_mat solved = work->solved;
    mx_mat step;
    double previous = 1, rate = 0;

    MX_TRY(mx_host_matrix(&work->scratch, solved.rows, solved.cols, &step));
    *sound = false;
    for (int round = 0; round < MOST_ROUNDS && rate < SLOWEST_RATE && !*sound; round++) {
        /* Ranks must multiply the same solution, and stop together. */
        MX_TRY(mx_team_broadcast(context, solved.data,
                                 solved.rows * solved.cols * (int64_t)sizeof(double)));
        MX_TRY(find_residuals(work, step));
        MX_TRY(solve_each(work, step));
        double correction = take_steps(solved, step);
        MX_TRY(mx_team_broadcast(context, &correction, sizeof correction));
        rate = fmax(rate, correction / previous);
        previous = correction;
        *sound = rate < SLOWEST_RATE && rate * correction < TOLERANCE;
    }
    return MAXIE_OK;
}

static MX_STATUS solve_run(shifting *work, mx_mat all, bool *sound) {
    const mx_mat targets = work->targets;
    if (!*sound)
        return MAXIE_OK;
    work->solved = mx_cols(all, work->first * targets.cols, work->count * targets.cols);
    for (int r = 0; r < work->count; r++)
        memcpy(part_for(work, work->solved, r).data, targets.data,
               (size_t)(targets.rows * targets.cols) * sizeof(double));
    MX_TRY(solve_each(work, work->solved));
    return work->type == MAXIE_F32 ? refine(work, sound) : MAXIE_OK;
}

static MX_STATUS has_room_for(const shifting *work, int squares, bool *room) {
    const double side = (double)work->targets.rows;
    /* Half a square more is left for the panels and vectors. */
    MX_TRY(mx_has_room(&work->factor->backend,
                       (squares + 0.5) * side * side * (double)mx_type_size(work->type), room));
    int64_t agreed = *room;
    MX_TRY(mx_team_agree(work->scratch.context, &agreed));
    *room = agreed;
    return MAXIE_OK;
}

static MX_STATUS solve_together(shifting *work, mx_mat solved, bool *sound) {
    mx_factor *factor = work->factor;
    const int64_t side = solved.rows;
    if (!factor->shifted[0].data) {
        mx_mat roots[MX_SHIFTS];
        for (int s = 0; s < MX_SHIFTS; s++) {
            MX_TRY(mx_matrix(&factor->backend, &factor->shifted_pool, side, side, work->type,
                             &roots[s]));
            MX_TRY(factor_shift(work, s, roots[s], sound));
        }
        if (*sound)
            memcpy(factor->shifted, roots, sizeof roots);
    }
    work->count = MX_SHIFTS;
    memcpy(work->roots, factor->shifted, sizeof work->roots);
    return solve_run(work, solved, sound);
}

/* Without room for one more square, the factor gives up its own, and is made again afterwards. */
static MX_STATUS solve_in_turn(shifting *work, mx_mat solved, bool *sound) {
    mx_mat root;
    bool room = false;
    MX_TRY(has_room_for(work, 1, &room));
    const bool borrowed = !room && !work->factor->use.lasts;
    if (borrowed)
        mx_factor_drop(work->factor);
    MX_TRY(mx_matrix(&work->factor->backend, &work->scratch, solved.rows, solved.rows, work->type,
                     &root));
    work->count = 1;
    work->roots[0] = root;
    for (work->first = 0; work->first < MX_SHIFTS && *sound; work->first++) {
        MX_TRY(factor_shift(work, work->first, root, sound));
        MX_TRY(solve_run(work, solved, sound));
    }

    mx_pool_free(&work->scratch);
    return borrowed ? mx_factor_remake(work->factor) : MAXIE_OK;
}

/* Holding all three factors spares work only if they share refinement's passes, or are used again.
 */
static MX_STATUS try_shifts(mx_factor *factor, mx_mat targets, bool again, mx_mat solved,
                            bool *sound) {
    maxie_status status = MAXIE_OK;
    shifting work = {factor, mx_pool_of(factor->backend.context), factor->root.type, targets};
    const bool kept = again || factor->use.lasts;
    bool together = factor->shifted[0].data != NULL;
    *sound = true;
    MX_CHECK(find_diagonals(&work));
    if (!together && (kept || factor->kind == MX_MIXED))
        MX_CHECK(has_room_for(&work, MX_SHIFTS, &together));
    MX_CHECK(together ? solve_together(&work, solved, sound) : solve_in_turn(&work, solved, sound));
out:
    if (!kept || status != MAXIE_OK) {
        mx_pool_free(&factor->shifted_pool);
        factor->shifted[0].data = NULL;
    }
    mx_pool_free(&work.scratch);
    return status;
}

maxie_status mx_factor_solve_shifted(mx_factor *factor, mx_mat targets, bool again, mx_mat solved) {
    bool sound = false;
    MX_TRY(try_shifts(factor, targets, again, solved, &sound));
    if (!sound && factor->kind == MX_MIXED) {
        MX_TRY(mx_factor_promote(factor));
        MX_TRY(try_shifts(factor, targets, again, solved, &sound));
    }
    if (sound)
        return MAXIE_OK;
    return MX_FAIL(factor->backend.context, MAXIE_ERROR_DEGENERATE,
                   "the mediators' square stayed indefinite when it was shifted");
}
