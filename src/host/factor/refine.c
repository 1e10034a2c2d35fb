/* Iterative refinement: an fp32 factor proposes, and residuals from X in fp64 correct.
 *
 * Each round shrinks the error by a nearly constant rate, so the error left after a correction is
 * about that rate times the correction. A probe vector rides along. Real right-hand sides lie in
 * S's range and would converge even if S were singular; the probe would not, so it proves the rank.
 */
#include "core/vector.h"
#include "factor/factor.h"
#include "factor/passes.h"

#define TOLERANCE 2e-12
#define SLOWEST_RATE 0.05
#define RATE_MARGIN 4
enum { MOST_ROUNDS = 8 };

/* The columns are the probe, the given vectors, and those solved twice. */
typedef struct {
    mx_factor *factor;
    int64_t given, twice;
    mx_mat targets, solution, step;
} refinement;

/* Solves for the residuals of some columns and corrects them; raises `largest` to the largest
 * correction relative to its solution. Residuals are normalised, to stay within fp32's range. */
static MX_STATUS correct(const refinement *work, int64_t first, mx_mat targets, double *sizes,
                         double *largest) {
    const int64_t side = targets.rows;
    const mx_mat step = mx_cols(work->step, first, targets.cols);
    for (int64_t j = 0; j < targets.cols; j++) {
        double *residual = mx_column(step, j);
        mx_axpy(-1, mx_column(targets, j), residual, side);
        sizes[j] = sqrt(mx_dot(residual, residual, side));
        if (sizes[j] > 0)
            mx_scale(1 / sizes[j], residual, side);
    }
    MX_TRY(mx_factor_solve_once(work->factor, step));
    for (int64_t j = 0; j < targets.cols; j++) {
        double *solution = mx_column(work->solution, first + j);
        const double *change = mx_column(step, j);
        mx_axpy(-sizes[j], change, solution, side);
        if (sizes[j] == 0)
            continue;
        const double relative =
            sizes[j] * sqrt(mx_dot(change, change, side) / mx_dot(solution, solution, side));
        *largest = isnan(relative) ? INFINITY : fmax(*largest, relative);
    }
    return MAXIE_OK;
}

static MX_STATUS correct_all(const refinement *work, double *sizes, double *largest) {
    *largest = 0;
    MX_TRY(correct(work, 0, work->targets, sizes, largest));
    MX_TRY(correct(work, 1 + work->given, mx_cols(work->solution, 1, work->twice), sizes, largest));
    /* Ranks must stop together, and multiply the same solution. */
    maxie_context *context = work->factor->backend.context;
    MX_TRY(mx_team_broadcast(context, largest, sizeof *largest));
    return mx_team_broadcast(context, work->solution.data,
                             work->solution.rows * work->solution.cols * (int64_t)sizeof(double));
}

static MX_STATUS iterate(const refinement *work, double *sizes, bool *proved) {
    double previous = 1, correction = 0, rate = 0;
    MX_TRY(correct_all(work, sizes, &correction));
    for (int round = 0; round < MOST_ROUNDS && rate < SLOWEST_RATE && !*proved; round++) {
        MX_TRY(mx_apply_square(&work->factor->backend, work->factor->design, work->solution,
                               work->step));
        MX_TRY(correct_all(work, sizes, &correction));
        work->factor->refinements++;
        rate = fmax(rate, correction / previous);
        previous = correction;
        *proved = rate < SLOWEST_RATE && RATE_MARGIN * rate * correction < TOLERANCE;
    }
    return MAXIE_OK;
}

maxie_status mx_factor_refine(mx_factor *factor, mx_mat vectors, int64_t twice, bool *proved) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(factor->backend.context);
    const int64_t side = vectors.rows, columns = vectors.cols + 1;
    refinement work = {.factor = factor, .given = vectors.cols - twice, .twice = twice};
    double *sizes = NULL;
    *proved = false;
    MX_CHECK(MX_NEW(&scratch, sizes, columns));
    MX_CHECK(mx_host_matrix(&scratch, side, 1 + work.given, &work.targets));
    MX_CHECK(mx_host_matrix(&scratch, side, columns, &work.solution));
    MX_CHECK(mx_host_matrix(&scratch, side, columns, &work.step));

    mx_factor_probe(factor, mx_cols(work.targets, 0, 1));
    memcpy(mx_column(work.targets, 1), vectors.data, (size_t)(side * work.given) * sizeof(double));
    MX_CHECK(iterate(&work, sizes, proved));
    if (*proved)
        memcpy(vectors.data, mx_column(work.solution, 1),
               (size_t)(side * vectors.cols) * sizeof(double));
out:
    mx_pool_free(&scratch);
    return status;
}
