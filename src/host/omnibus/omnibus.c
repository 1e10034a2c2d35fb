/* The pairs are taken in batches, each as large as memory allows, which share their passes over X.
 */
#include "omnibus/omnibus.h"

#include "core/machine.h"
#include "core/vector.h"
#include "omnibus/cauchy.h"
#include "reference/reference.h"

#define BATCH_BYTES (384 * MX_MEGABYTE)

/* How many copies of a vector, or of its products with X, a batch holds at its fullest. */
enum { COPIES = 8 };

enum { P, P_EXPOSURE, P_OUTCOME };

typedef struct {
    const mx_rows_problem *problem;
    mx_pool pool;     /* of the batch in hand */
    int64_t capacity; /* in columns */
    int64_t next;     /* the first pair that is in no batch yet */
    mx_side_laws laws;
    mx_test_result *results;
} testing;

int64_t mx_pairs_of_exposure(const mx_rows_problem *problem, int64_t first) {
    int64_t end = first + 1;
    while (end < problem->count && problem->pairs[end].exposure == problem->pairs[first].exposure)
        end++;
    return end - first;
}

static int64_t dimensions_for_exposure(const mx_rows_problem *problem) {
    return problem->curvature->space.m - problem->curvature->shared.cols;
}

/* Passes over an exposure that the covariates' terms explain, or whose own leave too little. */
static MX_STATUS add_part(testing *work, mx_omnibus_batch *batch, int64_t room, int64_t *used) {
    const mx_rows_problem *problem = work->problem;
    const double *exposure = mx_column(problem->exposures, problem->pairs[work->next].exposure);
    const int64_t first = work->next,
                  pairs = mx_min(mx_pairs_of_exposure(problem, first), mx_max(room, 1));
    mx_exposure_terms terms;
    work->next += pairs;
    MX_TRY(mx_exposure_terms_make(&work->pool, problem->curvature, exposure, &terms));
    *used += 1 + pairs + terms.basis.cols / 2; /* a term is held fewer times than a vector */
    if (terms.basis.cols == 0 || dimensions_for_exposure(problem) - terms.basis.cols < 2)
        return MAXIE_OK;
    MX_TRY(MX_EXTEND(&work->pool, batch->parts, batch->part_count));
    batch->parts[batch->part_count++] =
        (mx_omnibus_part){first, pairs, terms.basis, batch->vectors.cols};
    batch->vectors.cols += 1 + pairs;
    return MAXIE_OK;
}

static MX_STATUS fill_vectors(testing *work, const mx_omnibus_part *part, mx_mat vectors) {
    memcpy(vectors.data, part->terms.data, (size_t)vectors.rows * sizeof(double));
    return mx_outcome_residuals(&work->pool, work->problem, part, mx_cols(vectors, 1, part->pairs),
                                NULL);
}

static MX_STATUS make_batch(testing *work, mx_omnibus_batch *batch) {
    *batch = (mx_omnibus_batch){0};
    for (int64_t used = 0; used < work->capacity && work->next < work->problem->count;)
        MX_TRY(add_part(work, batch, work->capacity - used - 1, &used));
    MX_TRY(mx_host_matrix(&work->pool, work->problem->factor->design->n, batch->vectors.cols,
                          &batch->vectors));
    for (const mx_omnibus_part *part = batch->parts; part < batch->parts + batch->part_count;
         part++)
        MX_TRY(fill_vectors(work, part, mx_cols(batch->vectors, part->column, 1 + part->pairs)));
    return MAXIE_OK;
}

/* Most exposures leave the same dimensions, so a law is kept until another is needed. */
static void update_law(const mx_rows_problem *problem, int64_t dimensions, mx_score_law *law) {
    const mx_design *design = problem->factor->design;
    if (law->dimensions != (double)dimensions)
        *law =
            mx_score_law_of(problem->clusters, design->n, dimensions, design->p * problem->count);
}

/* The null is that one path or the other is absent, so both sides must reject. */
static void set_figures(mx_sides dense, mx_sides sparse, double *figures) {
    figures[P_EXPOSURE] = mx_cauchy_combine((double[]){dense.exposure, sparse.exposure}, 2);
    figures[P_OUTCOME] = mx_cauchy_combine((double[]){dense.outcome, sparse.outcome}, 2);
    figures[P] = fmax(figures[P_EXPOSURE], figures[P_OUTCOME]);
}

static MX_STATUS test_part(testing *work, const mx_omnibus_batch *batch,
                           const mx_omnibus_part *part, mx_mat smoothed) {
    const mx_rows_problem *problem = work->problem;
    mx_sides *dense = NULL, *sparse = NULL;
    MX_TRY(MX_NEW(&work->pool, dense, part->pairs));
    MX_TRY(MX_NEW(&work->pool, sparse, part->pairs));
    update_law(problem, dimensions_for_exposure(problem), &work->laws.exposure);
    update_law(problem, dimensions_for_exposure(problem) - part->terms.cols, &work->laws.outcome);
    MX_TRY(mx_dense_sides(problem, batch, part, &work->laws, smoothed, dense));
    MX_TRY(mx_sparse_sides(problem, batch, part, &work->laws, sparse));
    for (int64_t k = 0; k < part->pairs; k++) {
        const double *y = mx_column(batch->vectors, part->column + 1 + k);
        if (mx_dot(y, y, smoothed.rows) > 0)
            set_figures(dense[k], sparse[k], work->results[part->first_pair + k].figures);
    }
    return MAXIE_OK;
}

static MX_STATUS test_batch(testing *work) {
    const mx_rows_problem *problem = work->problem;
    mx_omnibus_batch batch;
    mx_mat smoothed;
    MX_TRY(make_batch(work, &batch));
    if (batch.part_count == 0)
        return MAXIE_OK;
    MX_TRY(mx_scan_mediators(&work->pool, problem, &batch));
    MX_TRY(mx_smooth_batch(&work->pool, problem, &batch, work->next < problem->count, &smoothed));
    for (int64_t number = 0; number < batch.part_count; number++)
        MX_TRY(test_part(work, &batch, &batch.parts[number], smoothed));
    return mx_progress(work->pool.context, "testing the pairs", work->next, problem->count);
}

static MX_STATUS find_capacity(testing *work) {
    const mx_design *design = work->problem->factor->design;
    maxie_context *context = work->pool.context;
    const int64_t each = COPIES * (design->n + design->p) * (int64_t)sizeof(double);
    const int64_t wanted = mx_min(2 * work->problem->count * each, BATCH_BYTES);
    const int64_t bytes =
        mx_memory_fits(context, 4.0 * (double)wanted) ? BATCH_BYTES : mx_memory_left(context) / 4;
    work->capacity = mx_max(bytes / each, 1);
    return mx_team_agree(context, &work->capacity);
}

static maxie_status from_rows(const mx_rows_problem *problem, mx_test_result *results) {
    maxie_status status = MAXIE_OK;
    testing work = {problem, mx_pool_of(problem->factor->backend.context), .results = results};
    for (int64_t k = 0; k < problem->count; k++) {
        results[k].ran = true;
        mx_fill(NAN, results[k].figures, MX_MOST_FIGURES);
    }
    if (problem->clusters->count == 1)
        return status;
    MX_CHECK(find_capacity(&work));
    while (work.next < problem->count) {
        mx_pool_free(&work.pool);
        MX_CHECK(test_batch(&work));
    }
out:
    mx_pool_free(&work.pool);
    return status;
}

const mx_test mx_omnibus = {
    .name = "omnibus",
    .title = "Omnibus test",
    .detail = {"exposure side {p_exposure}, outcome side {p_outcome}"},
    .undefined = "undefined",
    .figures = {[P] = {"p", "p_omnibus", MX_LOG_P},
                [P_EXPOSURE] = {"p_exposure", "p_exposure", MX_LOG_P},
                [P_OUTCOME] = {"p_outcome", "p_outcome", MX_LOG_P}},
    .allows_clusters = true,
    .allows_events = true,
    .from_rows = from_rows,
    .reference = ref_omnibus,
};
