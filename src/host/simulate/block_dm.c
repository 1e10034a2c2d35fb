/* DM on a block of replicates. All that involves the samples is done in the block. What is left is
 * an eigendecomposition and some hundreds of dependent steps on p numbers, which suit a GPU badly,
 * so the host's threads take those, a replicate each. */
#include "core/vector.h"
#include "mediation/learnt.h"
#include "simulate/stages.h"

/* The unit sphere is in the mediators' own units, or their SDs: `units` times the factored ones. */
static MX_STATUS decompose_real(mx_pool *pool, const mx_factor *factor, mx_dm_stage *stage) {
    const mx_design *design = factor->design;
    const mx_backend *backend = &factor->backend, host = mx_host_of(backend);
    const int64_t p = design->p;
    mx_mat square;
    MX_TRY(MX_NEW(pool, stage->units, p));
    MX_TRY(MX_NEW(pool, stage->values, p));
    for (int64_t j = 0; j < p; j++)
        stage->units[j] =
            1 / (design->scale[j] * (factor->request.standardize ? design->sd[j] : 1));
    MX_TRY(mx_matrix(backend, pool, p, p, MAXIE_F64, &square));
    MX_TRY(mx_factor_square(factor, square));
    MX_TRY(mx_fetch(backend, pool, square, &stage->vectors));
    MX_TRY(mx_scale_columns(&host, stage->units, stage->vectors));
    MX_TRY(mx_scale_columns(&host, stage->units, mx_t(stage->vectors)));
    MX_TRY(mx_eigen(&host, stage->vectors, stage->values));
    stage->vectors = mx_cols(stage->vectors, p - factor->rank, factor->rank);
    stage->values += p - factor->rank;
    return MAXIE_OK;
}

maxie_status mx_lay_out_dm(mx_workspace *space, const mx_run_plan *run, mx_dm_stage *stage) {
    const int64_t p = run->scenario->p;
    stage->crossed = mx_record(space, p, 2);
    if (!run->real)
        stage->square = mx_record(space, p, p);
    else if (space->pool)
        return decompose_real(space->pool, &run->real->factor, stage);
    return MAXIE_OK;
}

maxie_status mx_run_dm(const mx_workspace *space, const mx_run_plan *run, const mx_data_sets *sets,
                       const mx_dm_stage *stage) {
    if (!run->real)
        MX_TRY(mx_copy_each(space, mx_mediators_square(run, sets), stage->square));
    return mx_gemm_each(space, 1, mx_each_t(sets->x), sets->pair, 0, stage->crossed);
}

/* X'A, X'Y and the equal weights, in the eigenvectors' coordinates. */
static void turn(mx_mat vectors, mx_mat crossed, mx_mat turned) {
    const int64_t p = vectors.rows;
    for (int64_t k = 0; k < vectors.cols; k++) {
        const double *vector = mx_column(vectors, k);
        mx_column(turned, 0)[k] = mx_dot(vector, mx_column(crossed, 0), p);
        mx_column(turned, 1)[k] = mx_dot(vector, mx_column(crossed, 1), p);
        mx_column(turned, 2)[k] = mx_sum(vector, p) / sqrt((double)p);
    }
}

maxie_status mx_read_dm(const mx_workspace *space, const mx_run_plan *run, const mx_dm_stage *stage,
                        int64_t member, mx_totals totals, mx_paths *paths) {
    const mx_backend host = mx_host_of(&space->backend);
    const mx_mat crossed = mx_recorded(space, stage->crossed, member);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(host.context);
    mx_mat vectors = stage->vectors, turned;
    double *values = stage->values;
    MX_CHECK(mx_host_matrix(&scratch, run->shape.rank, 5, &turned));
    if (run->real) {
        MX_CHECK(mx_scale_columns(&host, stage->units, mx_t(crossed)));
    } else {
        vectors = mx_recorded(space, stage->square, member);
        MX_CHECK(MX_NEW(&scratch, values, vectors.cols));
        MX_CHECK(mx_eigen(&host, vectors, values));
    }
    turn(vectors, crossed, turned);
    const mx_products products = mx_dm_products(values, turned, totals);
    *paths = mx_paths_of(totals, products, mx_normaliser(totals, products, run->scenario->n));
out:
    mx_pool_free(&scratch);
    return status;
}
