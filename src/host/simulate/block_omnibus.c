/* The omnibus test on a block of replicates. The dense part's weights are six more columns beside
 * the mediators, so one pass a side makes every score. The host turns the scores into p-values, by
 * the fit's own functions. */
#include "core/vector.h"
#include "omnibus/cauchy.h"
#include "omnibus/omnibus.h"
#include "simulate/stages.h"

enum { EXPOSURE_SIDE, OUTCOME_SIDE, SIDES };

/* What is recorded of a column W on each side, for that side's residual v. */
enum { SCORE, SQUARES, SANDWICH, SUMS }; /* W'v, W'W, and the sum of the clusters' squared scores */

enum { DENSE_COLUMNS = SIDES * MX_SHIFTS };

/* Drawn mediators are never explained by the terms, so their lengths can stay 0. */
static MX_STATUS prepare_host(mx_pool *pool, const mx_run_plan *run,
                              const int64_t dimensions[SIDES], mx_omnibus_stage *stage) {
    const mx_scenario *scenario = run->scenario;
    MX_TRY(mx_scenario_clusters(pool, scenario, &stage->clusters));
    for (int side = 0; side < SIDES; side++)
        stage->laws[side] = mx_score_law_of(&stage->clusters, scenario->n, dimensions[side],
                                            scenario->p * run->request->replicates);
    if (run->real) {
        stage->lengths = run->real->cohort->design;
        return MAXIE_OK;
    }
    stage->lengths.p = scenario->p;
    MX_TRY(MX_NEW(pool, stage->lengths.norm, scenario->p));
    stage->lengths.scale = stage->lengths.norm;
    return MAXIE_OK;
}

maxie_status mx_lay_out_omnibus(mx_workspace *space, const mx_run_plan *run,
                                const mx_data_sets *sets, mx_omnibus_stage *stage) {
    const int64_t n = run->scenario->n, columns = run->scenario->p + DENSE_COLUMNS;
    const int64_t units = mx_ceil_div(n, mx_cluster_size(run->scenario));
    MX_TRY(mx_lay_out_terms(space, run, sets, &stage->terms));
    const int64_t shared = stage->terms.shared.first.cols, own = stage->terms.own.first.cols - 1;
    const int64_t dimensions[SIDES] = {run->shape.m - shared, run->shape.m - shared - own};
    stage->defined = dimensions[OUTCOME_SIDE] >= 2;
    if (!stage->defined)
        return MAXIE_OK;
    MX_TRY(mx_lay_out_smoothing(space, run, sets, &stage->smoothing));
    MX_TRY(mx_lay_out(space, n, SIDES, &stage->vectors));
    MX_TRY(mx_lay_out(space, n, columns, &stage->weights));
    MX_TRY(mx_lay_out(space, DENSE_COLUMNS, 1, &stage->with_a));
    MX_TRY(mx_lay_out(space, mx_max(shared, own), columns, &stage->along));
    if (!mx_is_tuned(space)) {
        MX_TRY(mx_lay_out(space, units, columns, &stage->cluster_sums));
        MX_TRY(mx_lay_out_summing(space, n, columns, &stage->summing));
    }
    stage->scores = mx_record(space, columns, (int64_t)SIDES * SUMS);
    return space->pool ? prepare_host(space->pool, run, dimensions, stage) : MAXIE_OK;
}

static void score_on_cpu(const mx_clusters *clusters, mx_mat weights, const double *vector,
                         mx_mat sums) {
    for (int64_t j = 0; j < weights.cols; j++) {
        const double *column = mx_column(weights, j);
        mx_column(sums, SCORE)[j] = mx_dot(column, vector, weights.rows);
        mx_column(sums, SQUARES)[j] = mx_dot(column, column, weights.rows);
        mx_column(sums, SANDWICH)[j] = mx_sandwich(clusters, column, vector, weights.rows);
    }
}

static MX_STATUS score_side(const mx_workspace *space, const mx_run_plan *run,
                            const mx_omnibus_stage *stage, int64_t side) {
    const mx_batch sums = mx_each_cols(stage->scores, side * SUMS, SUMS);
    const mx_cluster_sums_args args = {stage->cluster_sums, stage->weights,
                                       mx_each_cols(stage->vectors, side, 1),
                                       mx_cluster_size(run->scenario)};
    if (mx_is_tuned(space)) {
        for (int64_t member = 0; member < space->count; member++)
            score_on_cpu(&stage->clusters, mx_member(args.columns, member),
                         mx_start_of(args.vector, member), mx_member(sums, member));
        return MAXIE_OK;
    }
    const mx_summing summing = stage->summing;
    MX_TRY(mx_run_elements(space, MX_CLUSTER_SUMS, &args, args.sums));
    MX_TRY(mx_sum_each(space, summing, args.sums, MX_OF_VALUES, mx_each_cols(sums, SCORE, 1)));
    MX_TRY(mx_sum_each(space, summing, args.sums, MX_OF_SQUARES, mx_each_cols(sums, SANDWICH, 1)));
    return mx_sum_each(space, summing, args.columns, MX_OF_SQUARES, mx_each_cols(sums, SQUARES, 1));
}

static MX_STATUS make_weights(const mx_workspace *space, const mx_run_plan *run,
                              const mx_data_sets *sets, const mx_omnibus_stage *stage) {
    const int64_t p = run->scenario->p;
    const mx_batch own = stage->terms.own, a = mx_each_cols(stage->vectors, EXPOSURE_SIDE, 1);
    const mx_dense_args dense = {mx_each_cols(stage->weights, p, DENSE_COLUMNS),
                                 stage->smoothing.smoothed, stage->with_a,
                                 mx_each_cols(stage->vectors, OUTCOME_SIDE, 1)};
    MX_TRY(mx_copy_each(space, mx_each_cols(own, 0, 1), a));
    MX_TRY(mx_copy_each(space, mx_each_cols(own, own.first.cols - 1, 1), dense.y));
    MX_TRY(mx_smooth(space, run, sets, &stage->smoothing, stage->vectors));
    MX_TRY(mx_gemm_each(space, 1, mx_each_t(dense.smoothed), a, 0, dense.with_a));
    MX_TRY(mx_run_rows(space, MX_DENSE_WEIGHTS, &dense, a));
    return mx_copy_each(space, sets->x, mx_each_cols(stage->weights, 0, p));
}

maxie_status mx_run_omnibus(const mx_workspace *space, const mx_run_plan *run,
                            const mx_data_sets *sets, const mx_omnibus_stage *stage) {
    const mx_term_stage *terms = &stage->terms;
    if (!stage->defined)
        return MAXIE_OK;
    const mx_batch exposures_terms = mx_each_cols(terms->own, 0, terms->own.first.cols - 1);
    MX_TRY(mx_make_terms(space, run, sets, terms));
    MX_TRY(make_weights(space, run, sets, stage));
    MX_TRY(mx_remove_each(space, terms->shared, stage->along, stage->weights));
    MX_TRY(score_side(space, run, stage, EXPOSURE_SIDE));
    MX_TRY(mx_remove_each(space, exposures_terms, stage->along, stage->weights));
    return score_side(space, run, stage, OUTCOME_SIDE);
}

static double dense_log_p(const mx_omnibus_stage *stage, mx_mat scores, int64_t side) {
    const mx_score_law *law = &stage->laws[side];
    const mx_mat sums =
        mx_block(scores, stage->lengths.p + side * MX_SHIFTS, side * SUMS, MX_SHIFTS, SUMS);
    double log_p[MX_SHIFTS];
    for (int s = 0; s < MX_SHIFTS; s++)
        log_p[s] = mx_strength_log_p(law, mx_score_strength(law, mx_column(sums, SCORE)[s],
                                                            mx_column(sums, SANDWICH)[s],
                                                            mx_column(sums, SQUARES)[s]));
    return mx_cauchy_combine(log_p, MX_SHIFTS);
}

/* Presents a record as the fit's batch of one pair. */
static MX_STATUS find_sparse_sides(maxie_context *context, const mx_omnibus_stage *stage,
                                   mx_mat scores, mx_sides *sides) {
    const int64_t p = stage->lengths.p;
    mx_factor factor = {.backend.context = context, .design = &stage->lengths};
    const mx_omnibus_part part = {.pairs = 1,
                                  .exposure_moments = mx_block(scores, 0, SQUARES, p, 2),
                                  .outcome_moments = mx_block(scores, 0, SUMS + SQUARES, p, 2)};
    const mx_omnibus_batch batch = {
        .products = {mx_column(scores, SCORE), p, SIDES, SUMS * scores.ld, MAXIE_F64}};
    const mx_side_laws laws = {stage->laws[EXPOSURE_SIDE], stage->laws[OUTCOME_SIDE]};
    return mx_sparse_sides(&(mx_rows_problem){.factor = &factor}, &batch, &part, &laws, sides);
}

maxie_status mx_read_omnibus(const mx_workspace *space, const mx_omnibus_stage *stage,
                             int64_t member, double *log_p) {
    mx_sides sparse;
    *log_p = NAN;
    if (!stage->defined)
        return MAXIE_OK;
    const mx_mat scores = mx_recorded(space, stage->scores, member);
    MX_TRY(find_sparse_sides(space->backend.context, stage, scores, &sparse));
    double exposure[] = {dense_log_p(stage, scores, EXPOSURE_SIDE), sparse.exposure};
    double outcome[] = {dense_log_p(stage, scores, OUTCOME_SIDE), sparse.outcome};
    *log_p = fmax(mx_cauchy_combine(exposure, 2), mx_cauchy_combine(outcome, 2));
    return MAXIE_OK;
}
