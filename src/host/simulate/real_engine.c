/* Simulating A and Y on the user's own mediators: replicates are just more pairs for one factor. */
#include "core/stream.h"
#include "core/tails.h"
#include "core/vector.h"
#include "factor/passes.h"
#include "mediation/learnt.h"
#include "resample/permute.h"
#include "simulate/engine.h"

#define BATCH_BYTES (128 * MX_MEGABYTE)
enum { LONGEST_BATCH = 512 };

/* The covariance of real mediators is whatever it is, so the threshold comes from the sample. */
static void dichotomise(double *y, int64_t n, double prevalence) {
    const double threshold = mx_sum(y, n) / (double)n -
                             mx_normal_quantile(prevalence) * sqrt(mx_dot(y, y, n) / (double)n);
    for (int64_t i = 0; i < n; i++)
        y[i] = y[i] > threshold;
}

/* The coefficients apply to mediators divided by their SDs. */
maxie_status mx_draw_on_real(mx_pool *pool, const mx_scenario *scenario, const mx_factor *factor,
                             int64_t first, int64_t count, mx_mat *drawn) {
    const mx_design *design = factor->design;
    const int64_t n = design->n, p = design->p, distinct = mx_is_redrawn(scenario) ? count : 1;
    mx_mat weights, signals;
    int64_t *places = NULL;
    MX_TRY(MX_NEW(pool, places, p));
    MX_TRY(mx_host_matrix(pool, p, 2 * distinct + 1, &weights));
    MX_TRY(mx_host_matrix(pool, n, 2 * distinct, &signals));
    MX_TRY(mx_host_matrix(pool, n, 2 * count, drawn));
    for (int64_t r = 0; r < distinct; r++)
        mx_draw_coefficients(scenario, first + r, mx_column(weights, 2 * r), places);
    for (int64_t c = 0; c < 2 * distinct; c++)
        for (int64_t j = 0; j < p; j++)
            mx_column(weights, c)[j] /= design->sd[j] * design->scale[j];
    MX_TRY(mx_apply(&factor->backend, design, mx_cols(weights, 0, 2 * distinct), signals));
    for (int64_t r = 0; r < count; r++) {
        double *a = mx_column(*drawn, r), *y = mx_column(*drawn, count + r), errors[2];
        for (int64_t i = 0; i < n; i++) {
            mx_draw_errors(scenario->key, scenario->errors, first + r, i, errors);
            a[i] = mx_column(signals, 2 * (r % distinct))[i] + scenario->sigma_a * errors[0];
            y[i] = mx_column(signals, 2 * (r % distinct) + 1)[i] + scenario->at[MX_TAU] * a[i] +
                   scenario->sigma_y * errors[1];
        }
        if (!isnan(scenario->prevalence))
            dichotomise(y, n, scenario->prevalence);
    }
    return MAXIE_OK;
}

typedef struct {
    const mx_run_plan *run;
    mx_pool scratch;
    mx_variables variables;
    mx_projection projection;
    mx_pairing *pairings; /* of the replicates that have not failed, as are the next two */
    mx_permuted_pair *pairs;
    mx_permuted *permuted;
    int64_t count;
    mx_replicate *results;
} batch;

static MX_STATUS add_learnt(batch *work, int m) {
    const mx_learning ask = {work->run->state, &work->variables, work->pairings, work->count,
                             &work->scratch};
    mx_composite *composites = NULL;
    mx_penalty *penalties = NULL;
    MX_TRY(MX_NEW(&work->scratch, composites, work->count));
    MX_TRY(MX_NEW(&work->scratch, penalties, work->count));
    MX_TRY(work->run->methods[m]->learn(&ask, 0, composites, penalties));
    for (int64_t k = 0; k < work->count; k++)
        mx_set_effects(composites[k].paths, work->results[work->pairings[k].exposure].effects[m]);
    return MAXIE_OK;
}

static MX_STATUS add_permutations(batch *work) {
    const mx_sweep_request *request = work->run->request;
    mx_permutation_plan plan = {.pool = &work->scratch,
                                .request = {.count = request->permutations,
                                            .scheme = request->scheme,
                                            .seed = work->run->scenario->key >> 1}};
    mx_permutations ran;
    MX_TRY(mx_plan_pairs(&plan, work->run->state, &work->projection, work->pairs, work->count));
    MX_TRY(mx_permute(&plan, &ran));
    for (int64_t k = 0; k < work->count; k++)
        work->results[work->pairings[k].exposure].rejected[MX_BY_PERMUTATION] =
            mx_permuted_p(&work->permuted[k], MX_TWO_SIDED) <= request->level;
    return MAXIE_OK;
}

static void judge_all(batch *work, int64_t count) {
    for (int64_t r = 0; r < count; r++) {
        const mx_pairing pairing = {r, count + r};
        const mx_totals totals = mx_pair_totals(&work->variables, pairing);
        mx_geometry geometry = mx_pair_geometry(&work->projection, pairing, totals);
        if (!(totals.yy > 1e-20))
            geometry.length = NAN;
        mx_judge(work->run, geometry, &work->results[r]);
        if (work->results[r].failed)
            continue;
        work->pairings[work->count] = pairing;
        work->pairs[work->count] = (mx_permuted_pair){pairing, geometry, work->run->shape.df,
                                                      &work->permuted[work->count]};
        work->count++;
    }
}

static MX_STATUS run_batch(batch *work, int64_t first, int64_t count) {
    const mx_run_plan *run = work->run;
    mx_factor *factor = run->state;
    mx_pool *scratch = &work->scratch;
    work->variables.exposures = count;
    MX_TRY(MX_NEW(scratch, work->variables.names, 2 * count));
    MX_TRY(MX_NEW(scratch, work->pairings, count));
    MX_TRY(MX_NEW(scratch, work->pairs, count));
    MX_TRY(MX_NEW(scratch, work->permuted, count));
    for (int64_t v = 0; v < 2 * count; v++)
        work->variables.names[v] = "as simulated";
    MX_TRY(mx_draw_on_real(scratch, run->scenario, factor, first, count, &work->variables.values));
    mx_residualise(factor->design->basis, work->variables.values);
    MX_TRY(mx_project(factor, scratch, scratch, &work->variables, run->request->permutations > 0,
                      &work->projection));
    judge_all(work, count);
    if (work->count == 0)
        return MAXIE_OK;
    for (int m = 0; m < run->method_count; m++)
        if (run->methods[m]->learn)
            MX_TRY(add_learnt(work, m));
    return run->request->permutations > 0 && run->shape.df >= 1 ? add_permutations(work) : MAXIE_OK;
}

/* A batch is this rank's alone, and reports no progress of its own. */
static maxie_status draw_replicates(const mx_run_plan *run, int lane, int64_t first, int64_t count,
                                    mx_replicate *results) {
    (void)lane;
    maxie_context *context = run->pool->context;
    const mx_solitude before = mx_go_alone(context);

    batch work = {.run = run, .scratch = mx_pool_of(context), .results = results};

    const maxie_status status = run_batch(&work, first, count);

    mx_rejoin(context, before);
    mx_pool_free(&work.scratch);
    return status;
}

maxie_status mx_start_real(mx_run_plan *run, mx_factor *factor) {
    const mx_design *design = factor->design;
    run->engine = "data";
    run->backend = factor->backend.ops->name;
    run->work = draw_replicates;
    run->state = factor;
    run->lanes = 1;
    run->batch = mx_clamp(BATCH_BYTES / (64 * (design->n + design->p)), 1, LONGEST_BATCH);
    run->flops = 2.0 * (double)design->n *
                 (5.0 * (double)design->p +
                  (double)run->request->permutations * (double)mx_short_side(design));
    return MAXIE_OK;
}
