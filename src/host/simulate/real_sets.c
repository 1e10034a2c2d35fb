/* Data sets on real mediators that stay in a GPU's memory. Their factor has been made already, so a
 * block only draws A and Y, and multiplies them by one operand. */
#include "core/tails.h"
#include "simulate/real_mediators.h"
#include "simulate/stages.h"

/* A multiple of inverse(K) on the dimensions that the covariates leave; the multiple is K's mean
 * eigenvalue, which keeps the permutations' sums near 1. */
static MX_STATUS invert_kernel(const mx_workspace *space, mx_pool *scratch, const mx_factor *factor,
                               const mx_data_sets *sets) {
    const mx_design *design = factor->design;
    const mx_projector_args projector = {sets->operand, sets->basis};
    const mx_mat inverse = sets->operand.first;
    double trace = 0;
    for (int64_t j = 0; j < design->p; j++)
        trace += pow(design->norm[j] * design->scale[j], 2);
    MX_TRY(mx_run(&space->backend, MX_PROJECTOR, &projector, design->n * design->n));
    MX_TRY(mx_factor_solve_there(factor, scratch, inverse));
    return mx_combine(&space->backend, trace / (double)design->m, inverse, 0, inverse);
}

static MX_STATUS send_mediators(const mx_workspace *space, mx_pool *scratch,
                                const mx_factor *factor, mx_data_sets *sets) {
    const mx_backend *backend = &space->backend;
    const mx_design *design = factor->design;
    mx_mat *operand = &sets->operand.first;
    MX_TRY(mx_matrix(backend, space->pool, design->n, design->p, MAXIE_F64, &sets->x.first));
    MX_TRY(mx_copy_mediators(backend, design, sets->x.first));
    MX_TRY(mx_matrix(backend, space->pool, design->n, operand->cols, MAXIE_F64, operand));
    if (factor->dual)
        return invert_kernel(space, scratch, factor, sets);
    if (design->wide)
        return mx_combine(backend, 1, factor->range, 0, *operand);
    return mx_factor_whiten(factor, mx_t(sets->x.first), mx_t(*operand));
}

maxie_status mx_lay_out_real(mx_workspace *space, const mx_run_plan *run, mx_data_sets *sets) {
    const mx_factor *factor = &run->real->factor;
    const mx_design *design = factor->design;
    const int64_t n = design->n, quadratic = factor->dual ? n : factor->rank;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(space->backend.context);
    sets->adjusted = true;
    sets->x.first = mx_doubles(NULL, n, design->p);
    sets->operand.first = mx_doubles(NULL, n, quadratic);
    MX_CHECK(mx_share_matrix(space, design->basis, &sets->basis));
    if (space->pool)
        MX_CHECK(send_mediators(space, &scratch, factor, sets));
    MX_CHECK(mx_lay_out_drawing(space, run, &sets->drawing));
    MX_CHECK(mx_lay_out(space, n, 3, &sets->data));
    MX_CHECK(mx_lay_out(space, n, 1, &sets->exposure));
    MX_CHECK(mx_lay_out(space, design->basis.cols, 2, &sets->along));
    MX_CHECK(mx_lay_out(space, factor->dual ? 0 : quadratic, 2, &sets->model));
    MX_CHECK(mx_lay_out(space, 4, 3, &sets->products));
    MX_CHECK(mx_lay_out_summing(space, n, 1, &sets->summing));
    sets->drawing.args.draw.x = sets->x;
    sets->drawing.args.draw.pair = sets->pair = mx_each_cols(sets->data, 0, 2);
    sets->drawing.args.draw.binary = false;
    sets->solved = mx_each_cols(sets->data, 2, 1);
out:
    mx_pool_free(&scratch);
    return status;
}

static MX_STATUS dichotomise(const mx_workspace *space, double prevalence,
                             const mx_data_sets *sets) {
    const mx_dichotomy_args args = {
        mx_each_cols(sets->pair, 1, 1), mx_each_block(sets->products, 0, 0, 1, 1),
        mx_each_block(sets->products, 1, 0, 1, 1), mx_normal_quantile(prevalence)};
    /* The exposure's copy is still to be made, so its room can hold evenly spaced outcomes. */
    MX_TRY(mx_copy_each(space, args.outcome, sets->exposure));
    MX_TRY(mx_sum_each(space, sets->summing, sets->exposure, MX_OF_VALUES, args.sum));
    MX_TRY(mx_sum_each(space, sets->summing, sets->exposure, MX_OF_SQUARES, args.squares));
    return mx_run_rows(space, MX_DICHOTOMISE, &args, args.outcome);
}

maxie_status mx_make_real(const mx_workspace *space, const mx_run_plan *run, mx_data_sets *sets) {
    MX_TRY(mx_draw_block(space, run, &sets->drawing));
    if (!isnan(run->scenario->prevalence))
        MX_TRY(dichotomise(space, run->scenario->prevalence, sets));
    MX_TRY(mx_copy_each(space, mx_each_cols(sets->pair, 0, 1), sets->exposure));
    return mx_remove_each(space, sets->basis, sets->along, sets->pair);
}

maxie_status mx_project_real(const mx_workspace *space, const mx_run_plan *run,
                             const mx_data_sets *sets) {
    mx_moments_args args = {
        .dual = run->shape.dual, .doubts = space->doubts, .moments = sets->moments};
    if (run->shape.dual) {
        args.total = mx_each_rows(sets->products, 0, 3);
        MX_TRY(
            mx_gemm_each(space, 1, sets->operand, mx_each_cols(sets->pair, 0, 1), 0, sets->solved));
        MX_TRY(mx_syrk_each(space, mx_each_t(sets->data), args.total));
    } else {
        args.total = mx_each_block(sets->products, 0, 0, 2, 2);
        args.model = mx_each_block(sets->products, 2, 0, 2, 2);
        MX_TRY(mx_gemm_each(space, 1, mx_each_t(sets->operand), sets->pair, 0, sets->model));
        MX_TRY(mx_syrk_each(space, mx_each_t(sets->pair), args.total));
        MX_TRY(mx_syrk_each(space, mx_each_t(sets->model), args.model));
    }
    return mx_run(&space->backend, MX_MOMENTS, &args, space->count);
}
