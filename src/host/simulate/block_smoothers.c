/* The omnibus test's three smoothers, for a block of replicates. As in omnibus/dense.c, a wide X's
 * smoother is stood in for by the inverse of its shifted square. */
#include "core/vector.h"
#include "simulate/stages.h"

/* Of the square's mean eigenvalue, as in mx_factor_solve_shifted. */

static bool is_wide(const mx_run_plan *run) {
    return run->scenario->p >= run->shape.m;
}

/* Real mediators are shifted once, and their inverses then serve every block. */
static MX_STATUS invert_shifted(const mx_workspace *space, mx_factor *factor,
                                mx_smoothing_stage *smoothing) {
    const int64_t side = mx_short_side(factor->design);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(space->pool->context);
    mx_mat identity, inverses;
    MX_CHECK(mx_host_matrix(&scratch, side, side, &identity));
    MX_CHECK(mx_host_matrix(&scratch, side, MX_SHIFTS * side, &inverses));
    for (int64_t j = 0; j < side; j++)
        mx_column(identity, j)[j] = 1;
    MX_CHECK(mx_factor_solve_shifted(factor, identity, false, inverses));
    for (int s = 0; s < MX_SHIFTS; s++)
        MX_CHECK(
            mx_share_matrix(space, mx_cols(inverses, s * side, side), &smoothing->inverses[s]));
out:
    mx_pool_free(&scratch);
    return status;
}

static MX_STATUS lay_out_shifts(mx_workspace *space, const mx_run_plan *run,
                                const mx_data_sets *sets, mx_smoothing_stage *smoothing) {
    const int64_t leading = mx_leading_columns(run->scenario), side = smoothing->solved.first.rows;
    mx_shift_args *shift = &smoothing->shift;
    shift->square = mx_mediators_square(run, sets);
    shift->wide = is_wide(run);
    if (shift->wide)
        shift->adjustment = mx_each_cols(sets->data, 0, leading);
    else if (leading > 1)
        shift->adjustment = mx_each_t(mx_each_block(sets->along, 1, 0, leading - 1, side));
    MX_TRY(mx_lay_out(space, side, 1, &shift->diagonal));
    MX_TRY(mx_lay_out(space, side, 1, &shift->units));
    MX_TRY(mx_lay_out(space, 1, 1, &shift->trace));
    MX_TRY(mx_lay_out(space, side, side, &shift->shifted));
    return mx_lay_out_summing(space, side, 1, &smoothing->summing);
}

maxie_status mx_lay_out_smoothing(mx_workspace *space, const mx_run_plan *run,
                                  const mx_data_sets *sets, mx_smoothing_stage *smoothing) {
    const int64_t n = run->scenario->n, p = run->scenario->p, columns = 2 * (int64_t)MX_SHIFTS;
    MX_TRY(mx_lay_out(space, n, columns, &smoothing->smoothed));
    smoothing->solved = smoothing->smoothed;
    if (!is_wide(run)) {
        MX_TRY(mx_lay_out(space, p, 2, &smoothing->crossed));
        MX_TRY(mx_lay_out(space, p, columns, &smoothing->solved));
    }
    if (!run->real)
        return lay_out_shifts(space, run, sets, smoothing);
    return space->pool ? invert_shifted(space, &run->real->factor, smoothing) : MAXIE_OK;
}

static MX_STATUS solve_drawn(const mx_workspace *space, const mx_run_plan *run,
                             const mx_smoothing_stage *smoothing, mx_batch targets) {
    mx_shift_args shift = smoothing->shift;
    MX_TRY(mx_run_rows(space, MX_SCALED_DIAGONAL, &shift, shift.diagonal));
    MX_TRY(mx_sum_each(space, smoothing->summing, shift.diagonal, MX_OF_VALUES, shift.trace));
    for (int64_t s = 0; s < MX_SHIFTS; s++) {
        const mx_batch solved = mx_each_cols(smoothing->solved, 2 * s, 2);
        shift.share = mx_shift_shares[s] / (double)mx_min(run->scenario->p, run->shape.m);
        MX_TRY(mx_copy_each(space, shift.square, shift.shifted));
        MX_TRY(mx_run_rows(space, MX_SHIFT, &shift, shift.diagonal));
        MX_TRY(mx_potrf_or_doubt(space, shift.shifted, 0));
        MX_TRY(mx_copy_each(space, targets, solved));
        MX_TRY(mx_potrs_each(space, shift.shifted, solved));
    }
    return MAXIE_OK;
}

static MX_STATUS solve(const mx_workspace *space, const mx_run_plan *run,
                       const mx_smoothing_stage *smoothing, mx_batch targets) {
    if (!run->real)
        return solve_drawn(space, run, smoothing, targets);
    for (int64_t s = 0; s < MX_SHIFTS; s++)
        MX_TRY(mx_gemm_each(space, 1, smoothing->inverses[s], targets, 0,
                            mx_each_cols(smoothing->solved, 2 * s, 2)));
    return MAXIE_OK;
}

maxie_status mx_smooth(const mx_workspace *space, const mx_run_plan *run, const mx_data_sets *sets,
                       const mx_smoothing_stage *smoothing, mx_batch vectors) {
    if (is_wide(run))
        return solve(space, run, smoothing, vectors);
    MX_TRY(mx_gemm_each(space, 1, mx_each_t(sets->x), vectors, 0, smoothing->crossed));
    MX_TRY(solve(space, run, smoothing, smoothing->crossed));
    return mx_gemm_each(space, 1, sets->x, smoothing->solved, 0, smoothing->smoothed);
}
