/* The omnibus test's curvature and products, for a block of replicates. A drawn variable is either
 * two-valued or continuous, so all replicates have the same terms. */
#include "core/tails.h"
#include "core/vector.h"
#include "simulate/stages.h"

static int64_t bends_of(bool continuous, mx_shape shape) {
    return continuous && shape.m >= MX_LEAST_FOR_CURVATURE ? MX_BENDS : 0;
}

static MX_STATUS share_normal_scores(const mx_workspace *space, int64_t n, mx_term_stage *terms) {
    double *scores = NULL;
    MX_TRY(MX_NEW(space->pool, scores, 2 * n));
    for (int64_t k = 1; k < 2 * n; k++)
        scores[k] = mx_normal_quantile((double)k / (double)(2 * n));
    return mx_send_array(&space->backend, space->pool, scores, 2 * n, sizeof *scores,
                         (void *)&terms->normal_scores);
}

static MX_STATUS lay_out_drawn_covariate(mx_workspace *space, const mx_run_plan *run,
                                         const mx_data_sets *sets, mx_term_stage *terms) {
    const int64_t bends = bends_of(run->scenario->nonlinear == MX_COVARIATE_CURVE, run->shape);
    const bool has_room = bends + 1 <= run->shape.m / 10; /* as in mx_curvature_make */
    if (mx_leading_columns(run->scenario) == 1 || !has_room)
        return MAXIE_OK;
    terms->covariates = mx_each_cols(sets->data, 1, 1);
    return mx_lay_out(space, run->scenario->n, bends, &terms->shared);
}

/* Centring a covariate changes no span, and keeps a large mean from drowning its product. */
static MX_STATUS share_real_covariates(const mx_workspace *space, const mx_run_plan *run,
                                       mx_term_stage *terms) {
    const mx_curvature *curvature = run->curvature;
    mx_mat centred = curvature->covariates;
    if (space->pool) {
        const mx_backend host = mx_host_of(&space->backend);
        MX_TRY(mx_host_matrix(space->pool, centred.rows, centred.cols, &centred));
        MX_TRY(mx_combine(&host, 1, curvature->covariates, 0, centred));
        mx_space_centre(&curvature->space, centred);
    }
    MX_TRY(mx_share_matrix(space, centred, &terms->covariates));
    return mx_share_matrix(space, curvature->shared, &terms->shared);
}

maxie_status mx_lay_out_terms(mx_workspace *space, const mx_run_plan *run, const mx_data_sets *sets,
                              mx_term_stage *terms) {
    const int64_t n = run->scenario->n;
    if (run->real)
        MX_TRY(share_real_covariates(space, run, terms));
    else
        MX_TRY(lay_out_drawn_covariate(space, run, sets, terms));
    terms->bends = bends_of(isnan(run->scenario->at[MX_EXPOSED]), run->shape);
    const int64_t own = 2 + terms->bends + terms->covariates.first.cols;
    const int64_t widest = mx_max(own, MX_BENDS);
    MX_TRY(mx_lay_out(space, n, own, &terms->own));
    MX_TRY(mx_lay_out(space, widest, widest, &terms->square));
    MX_TRY(mx_lay_out(space, mx_max(sets->basis.first.cols, terms->shared.first.cols), widest,
                      &terms->along));
    for (int k = 0; k < 2; k++)
        MX_TRY(mx_lay_out(space, n, 1, &terms->sorted[k]));
    return space->pool ? share_normal_scores(space, n, terms) : MAXIE_OK;
}

static MX_STATUS sort_each(const mx_workspace *space, const mx_term_stage *terms, mx_batch values,
                           mx_batch *sorted) {
    mx_merge_args merge = {terms->sorted[0], values, 1};
    if (mx_is_tuned(space)) {
        *sorted = merge.to;
        MX_TRY(mx_copy_each(space, values, *sorted));
        for (int64_t member = 0; member < space->count; member++)
            mx_sort(mx_start_of(*sorted, member), values.first.rows);
        return MAXIE_OK;
    }
    for (int pass = 1; merge.run < values.first.rows; pass++) {
        MX_TRY(mx_run_rows(space, MX_MERGE, &merge, values));
        merge = (mx_merge_args){terms->sorted[pass % 2], merge.to, 2 * merge.run};
    }
    *sorted = merge.from;
    return MAXIE_OK;
}

static MX_STATUS bend(const mx_workspace *space, const mx_term_stage *terms, mx_batch values,
                      mx_batch bends) {
    mx_bend_args args = {bends, values, .normal_scores = terms->normal_scores};
    if (bends.first.cols == 0)
        return MAXIE_OK;
    MX_TRY(sort_each(space, terms, values, &args.sorted));
    return mx_run_rows(space, MX_BEND, &args, values);
}

/* Terms can be close to collinear; a second round takes out what the first one's rounding left. */
static MX_STATUS make_orthonormal(const mx_workspace *space, const mx_term_stage *terms,
                                  mx_batch plain, mx_batch shared, mx_batch columns) {
    for (int round = 0; round < 2; round++) {
        MX_TRY(mx_remove_each(space, plain, terms->along, columns));
        MX_TRY(mx_remove_each(space, shared, terms->along, columns));
        MX_TRY(mx_orthonormalise_each(space, terms->square, columns));
    }
    return MAXIE_OK;
}

maxie_status mx_make_terms(const mx_workspace *space, const mx_run_plan *run,
                           const mx_data_sets *sets, const mx_term_stage *terms) {
    const mx_batch own = terms->own;
    const mx_products_args products = {
        mx_each_cols(own, 1 + terms->bends, terms->covariates.first.cols), terms->covariates,
        sets->exposure};
    if (!run->real && terms->shared.first.cols > 0) {
        MX_TRY(bend(space, terms, terms->covariates, terms->shared));
        MX_TRY(make_orthonormal(space, terms, sets->basis, (mx_batch){0}, terms->shared));
    }
    MX_TRY(mx_copy_each(space, sets->exposure, mx_each_cols(own, 0, 1)));
    MX_TRY(bend(space, terms, sets->exposure, mx_each_cols(own, 1, terms->bends)));
    MX_TRY(mx_run_elements(space, MX_TERM_PRODUCTS, &products, products.to));
    MX_TRY(mx_copy_each(space, mx_each_cols(sets->pair, 1, 1),
                        mx_each_cols(own, own.first.cols - 1, 1)));
    return make_orthonormal(space, terms, sets->basis, terms->shared, own);
}
