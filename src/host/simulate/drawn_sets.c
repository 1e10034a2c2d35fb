/* Data sets whose mediators are drawn: each is factored anew.
 *
 * The column of ones centres everything as it is factored. A covariate is taken out of the other
 * columns beforehand; being orthogonal to them, it then passes for one more mediator. */
#include "simulate/stages.h"

static int64_t design_columns(const mx_run_plan *run) {
    return mx_leading_columns(run->scenario) + run->scenario->p;
}

static MX_STATUS lay_out_adjustment(mx_workspace *space, const mx_run_plan *run,
                                    mx_data_sets *sets) {
    const int64_t n = run->scenario->n, leading = mx_leading_columns(run->scenario);
    MX_TRY(mx_lay_out(space, n, leading, &sets->basis));
    MX_TRY(mx_lay_out(space, leading, run->scenario->p + 2, &sets->along));
    return mx_lay_out(space, n, 1, &sets->exposure);
}

maxie_status mx_lay_out_drawn(mx_workspace *space, const mx_run_plan *run, mx_data_sets *sets) {
    const int64_t n = run->scenario->n, leading = mx_leading_columns(run->scenario);
    const int64_t columns = design_columns(run), side = run->shape.dual ? n : columns + 2;
    mx_draw_args *draw = &sets->drawing.args.draw;
    MX_TRY(mx_lay_out_drawing(space, run, &sets->drawing));
    MX_TRY(mx_lay_out(space, n, columns + (run->shape.dual ? 4 : 2), &sets->data));
    MX_TRY(mx_lay_out(space, side, side, &sets->square));
    MX_TRY(mx_lay_out(space, 4, 3, &sets->products));
    draw->leading = mx_each_cols(sets->data, 0, leading);
    draw->x = sets->x = mx_each_cols(sets->data, leading, run->scenario->p);
    draw->pair = sets->pair = mx_each_cols(sets->data, columns, 2);
    if (run->shape.dual)
        sets->solved = mx_each_cols(sets->data, columns + 2, 1);
    sets->adjusted = leading > 1 || mx_needs_rows(run);
    return sets->adjusted ? lay_out_adjustment(space, run, sets) : MAXIE_OK;
}

static MX_STATUS adjust(const mx_workspace *space, const mx_data_sets *sets) {
    const mx_batch leading = sets->drawing.args.draw.leading;
    const mx_batch others = mx_each_cols(sets->data, leading.first.cols, sets->along.first.cols);
    MX_TRY(mx_copy_each(space, mx_each_cols(sets->pair, 0, 1), sets->exposure));
    MX_TRY(mx_copy_each(space, leading, sets->basis));
    MX_TRY(mx_orthonormalise_each(space, sets->products, sets->basis));
    return mx_remove_each(space, sets->basis, sets->along, others);
}

maxie_status mx_make_drawn(const mx_workspace *space, const mx_run_plan *run, mx_data_sets *sets) {
    MX_TRY(mx_draw_block(space, run, &sets->drawing));
    if (sets->adjusted)
        MX_TRY(adjust(space, sets));
    if (run->shape.dual)
        return mx_syrk_each(space, mx_each_cols(sets->data, 0, design_columns(run)), sets->square);
    return mx_syrk_each(space, mx_each_t(sets->data), sets->square);
}

mx_batch mx_mediators_square(const mx_run_plan *run, const mx_data_sets *sets) {
    const int64_t leading = mx_leading_columns(run->scenario), p = run->scenario->p;
    return run->shape.dual ? sets->square : mx_each_block(sets->square, leading, leading, p, p);
}

/* Solving the last two rows of data'data against the factor of the others gives A's and Y's
 * coordinates on an orthonormal basis: first of the ones, then of X. */
static MX_STATUS factor_primal(const mx_workspace *space, const mx_data_sets *sets, int64_t columns,
                               mx_moments_args *args) {
    const mx_batch root = mx_each_block(sets->square, 0, 0, columns, columns);
    const mx_batch coordinates = mx_each_block(sets->square, columns, 0, 2, columns);
    args->total = mx_each_block(sets->square, columns, columns, 2, 2);
    args->model = mx_each_block(sets->products, 0, 0, 2, 2);
    args->along_ones = mx_each_cols(coordinates, 0, 1);
    MX_TRY(mx_potrf_each(space, root));
    MX_TRY(mx_trsm_each(space, root, mx_each_t(coordinates)));
    return mx_syrk_each(space, mx_each_cols(coordinates, 1, columns - 1), args->model);
}

static MX_STATUS factor_dual(const mx_workspace *space, const mx_data_sets *sets, int64_t columns,
                             mx_moments_args *args) {
    const mx_batch ones = mx_each_cols(sets->data, 0, 1);
    const mx_recentre_args recentre = {mx_each_cols(sets->data, columns, 4),
                                       mx_each_cols(sets->products, 0, 1)};
    args->total = mx_each_rows(sets->products, 0, 3);
    MX_TRY(mx_copy_each(space, mx_each_cols(sets->pair, 0, 1), sets->solved));
    MX_TRY(mx_copy_each(space, ones, mx_each_cols(recentre.columns, 3, 1)));
    MX_TRY(mx_potrf_each(space, sets->square));
    MX_TRY(mx_potrs_each(space, sets->square, mx_each_cols(recentre.columns, 2, 2)));
    MX_TRY(mx_gemm_each(space, 1, mx_each_t(recentre.columns), ones, 0, recentre.sums));
    MX_TRY(mx_run_rows(space, MX_RECENTRE, &recentre, ones));
    return mx_syrk_each(space, mx_each_t(mx_each_cols(recentre.columns, 0, 3)), args->total);
}

maxie_status mx_factor_drawn(const mx_workspace *space, const mx_run_plan *run,
                             const mx_data_sets *sets) {
    mx_moments_args args = {.dual = run->shape.dual,
                            .failed = space->failed,
                            .doubts = space->doubts,
                            .moments = sets->moments};
    if (run->shape.dual)
        MX_TRY(factor_dual(space, sets, design_columns(run), &args));
    else
        MX_TRY(factor_primal(space, sets, design_columns(run), &args));
    return mx_run(&space->backend, MX_MOMENTS, &args, space->count);
}
