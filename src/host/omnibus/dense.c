/* The dense part. With the smoother H = X inverse(X'X + lambda I) X', the outcome side scores y
 * against Ha, and the exposure side scores a against Hy - y a'Ha / a'a. That last term takes out
 * what H would pass from y to a even if X had nothing to do with the exposure. */
#include "core/vector.h"
#include "factor/passes.h"
#include "omnibus/cauchy.h"
#include "omnibus/omnibus.h"

/* For wide X, H = I - lambda inverse(K + lambda I). The identity cancels from both sides' weights,
 * and neither their size nor their sign matters, so the inverse stands for H. Adding the identity
 * only to take it out again would cost digits. */
maxie_status mx_smooth_batch(mx_pool *pool, const mx_rows_problem *problem,
                             const mx_omnibus_batch *batch, bool again, mx_mat *smoothed) {
    mx_factor *factor = problem->factor;
    const mx_design *design = factor->design;
    const int64_t columns = MX_SHIFTS * batch->vectors.cols;
    mx_mat weights;
    MX_TRY(mx_host_matrix(pool, design->n, columns, smoothed));
    if (design->wide)
        return mx_factor_solve_shifted(factor, batch->vectors, again, *smoothed);
    MX_TRY(mx_host_matrix(pool, design->p, columns, &weights));
    MX_TRY(mx_factor_solve_shifted(factor, batch->products, again, weights));
    return mx_apply(&factor->backend, design, weights, *smoothed);
}

typedef struct {
    const mx_side_laws *laws;
    mx_mat vectors;             /* a, then each y */
    mx_mat smoothed[MX_SHIFTS]; /* the same; made into weights in place */
    double aha[MX_SHIFTS];
    mx_sides *sides;
} scoring;

static maxie_status score_pair(const void *argument, int64_t k, int lane) {
    (void)lane;
    const scoring *work = argument;
    const double *a = work->vectors.data, *y = mx_column(work->vectors, 1 + k);
    double exposure[MX_SHIFTS], outcome[MX_SHIFTS];
    for (int s = 0; s < MX_SHIFTS; s++) {
        double *weights = mx_column(work->smoothed[s], 1 + k);
        mx_axpy(-work->aha[s], y, weights, work->vectors.rows);
        exposure[s] = mx_score_log_p(&work->laws->exposure, weights, a);
        outcome[s] = mx_score_log_p(&work->laws->outcome, work->smoothed[s].data, y);
    }
    work->sides[k] =
        (mx_sides){mx_cauchy_combine(exposure, MX_SHIFTS), mx_cauchy_combine(outcome, MX_SHIFTS)};
    return MAXIE_OK;
}

/* Weights that are only rounding would give a p-value at random. Ha can be nothing else, if X is
 * tall; its natural size is then that of a, which is 1. */
static void residualise_or_clear(mx_mat basis, bool wide, double *weights) {
    const double before = wide ? mx_dot(weights, weights, basis.rows) : 1;
    mx_residualise(basis, mx_doubles(weights, basis.rows, 1));
    if (mx_dot(weights, weights, basis.rows) < 1e-24 * before)
        mx_fill(0, weights, basis.rows);
}

maxie_status mx_dense_sides(const mx_rows_problem *problem, const mx_omnibus_batch *batch,
                            const mx_omnibus_part *part, const mx_side_laws *laws, mx_mat smoothed,
                            mx_sides *sides) {
    scoring work = {laws, mx_cols(batch->vectors, part->column, 1 + part->pairs), .sides = sides};
    for (int s = 0; s < MX_SHIFTS; s++) {
        work.smoothed[s] =
            mx_cols(smoothed, s * batch->vectors.cols + part->column, work.vectors.cols);
        work.aha[s] = mx_dot(work.vectors.data, work.smoothed[s].data, smoothed.rows);
        MX_TRY(mx_remove_span(problem->factor->backend.context, problem->curvature->shared,
                              work.smoothed[s]));
        residualise_or_clear(part->terms, problem->factor->design->wide, work.smoothed[s].data);
    }
    return mx_for_each(part->pairs, (int)mx_min(mx_lanes(), part->pairs), score_pair, &work);
}
