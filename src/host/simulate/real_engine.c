/* Simulating A and Y on the user's own mediators: replicates are just more pairs for one factor.
 * On the host they go through a fit's own code, which takes X in passes, however large it is. */
#include "core/tails.h"
#include "core/vector.h"
#include "factor/passes.h"
#include "mediation/learnt.h"
#include "omnibus/omnibus.h"
#include "resample/permute.h"
#include "simulate/engine.h"

#define BATCH_BYTES (128 * MX_MEGABYTE)
enum { LONGEST_BATCH = 512 };

/* A fit of its own takes roughly this many times as long as a place in a batch. */
enum { EVENT_FIT_COST = 100 };

static void dichotomise(double *y, int64_t n, double prevalence) {
    const double threshold =
        mx_sample_threshold(mx_sum(y, n), mx_dot(y, y, n), n, mx_normal_quantile(prevalence));
    for (int64_t i = 0; i < n; i++)
        y[i] = y[i] > threshold;
}

/* X alpha and X beta for each of `count` replicates. */
static MX_STATUS find_signals(mx_pool *pool, const mx_scenario *scenario, const mx_factor *factor,
                              int64_t first, int64_t count, mx_mat *signals) {
    const mx_design *design = factor->design;
    const int64_t p = design->p;
    mx_mat weights;
    int64_t *places = NULL;
    MX_TRY(MX_NEW(pool, places, p));
    /* A threshold follows each replicate's pair of columns, until the next overwrites it. */
    MX_TRY(mx_host_matrix(pool, 2 * p, count + 1, &weights));
    MX_TRY(mx_host_matrix(pool, design->n, 2 * count, signals));
    for (int64_t r = 0; r < count; r++)
        mx_draw_coefficients(scenario, first + r, mx_column(weights, r), places);
    mx_to_design_units(design, mx_cols(weights, 0, count));
    return mx_apply(&factor->backend, design, mx_doubles(weights.data, p, 2 * count), *signals);
}

static void draw_pair(const mx_scenario *scenario, int64_t replicate, mx_mat signals, double *a,
                      double *y) {
    const int64_t n = scenario->n, first_copy = n - scenario->duplicates;
    for (int64_t i = 0; i < first_copy; i++) {
        const mx_errors errors = mx_draw_errors(scenario->key, scenario->errors, replicate, i);
        a[i] = mx_column(signals, 0)[i] + scenario->sigma_a * errors.a;
        y[i] =
            mx_column(signals, 1)[i] + scenario->at[MX_TAU] * a[i] + scenario->sigma_y * errors.y;
    }
    for (int64_t i = first_copy; i < n; i++) {
        a[i] = a[i - first_copy];
        y[i] = y[i - first_copy];
    }
    if (mx_is_cut(scenario))
        dichotomise(y, n, scenario->prevalence);
}

maxie_status mx_draw_on_real(mx_pool *pool, const mx_scenario *scenario, const mx_factor *factor,
                             int64_t first, int64_t count, mx_mat *drawn) {
    const int64_t distinct = mx_is_redrawn(scenario) ? count : 1;
    mx_mat signals;
    MX_TRY(find_signals(pool, scenario, factor, first, distinct, &signals));
    MX_TRY(mx_host_matrix(pool, scenario->n, 2 * count, drawn));
    for (int64_t r = 0; r < count; r++)
        draw_pair(scenario, first + r, mx_cols(signals, 2 * (r % distinct), 2),
                  mx_column(*drawn, r), mx_column(*drawn, count + r));
    return MAXIE_OK;
}

typedef struct {
    const mx_run_plan *run;
    mx_pool scratch;
    mx_variables variables;
    mx_mat exposures; /* unadjusted */
    mx_projection projection;
    mx_pairing *pairings; /* of the replicates that have not failed, as are the next two */
    mx_permuted_pair *pairs;
    mx_permuted *permuted;
    int64_t count;
    mx_replicate *results;
} batch;

static MX_STATUS add_learnt(batch *work, int m) {
    const mx_learning ask = {&work->run->real->factor, &work->variables, work->pairings,
                             work->count, &work->scratch};
    mx_composite *composites = NULL;
    mx_penalty *penalties = NULL;
    MX_TRY(MX_NEW(&work->scratch, composites, work->count));
    MX_TRY(MX_NEW(&work->scratch, penalties, work->count));
    MX_TRY(work->run->methods[m]->learn(&ask, 0, composites, penalties));
    for (int64_t k = 0; k < work->count; k++)
        mx_set_effects(composites[k].paths, work->results[work->pairings[k].exposure].effects[m]);
    return MAXIE_OK;
}

static MX_STATUS add_test(batch *work, int t) {
    const mx_run_plan *run = work->run;
    const mx_rows_problem problem = {.factor = &run->real->factor,
                                     .variables = &work->variables,
                                     .pairs = work->pairings,
                                     .count = work->count,
                                     .exposures = work->exposures,
                                     .curvature = run->curvature,
                                     .clusters = &run->real->cohort->clusters};
    mx_test_result *tested = NULL;
    MX_TRY(MX_NEW(&work->scratch, tested, work->count));
    MX_TRY(mx_tests[t]->from_rows(&problem, tested));
    for (int64_t k = 0; k < work->count; k++)
        mx_judge_by_p(run, t, tested[k].figures[MX_TEST_P],
                      &work->results[work->pairings[k].exposure]);
    return MAXIE_OK;
}

static MX_STATUS add_permutations(batch *work) {
    const mx_sweep_request *request = work->run->request;
    mx_permutation_plan plan = {.pool = &work->scratch,
                                .request = {.count = request->permutations,
                                            .scheme = request->scheme,
                                            .seed = mx_real_seed(work->run->scenario)}};
    mx_permutations ran;
    MX_TRY(mx_plan_pairs(&plan, &work->run->real->factor, &work->projection, work->pairs,
                         work->count));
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

static MX_STATUS draw_and_project(batch *work, int64_t first, int64_t count) {
    const mx_run_plan *run = work->run;
    mx_factor *factor = &run->real->factor;
    mx_pool *scratch = &work->scratch;
    work->variables.exposures = count;
    MX_TRY(MX_NEW(scratch, work->variables.names, 2 * count));
    MX_TRY(MX_NEW(scratch, work->pairings, count));
    MX_TRY(MX_NEW(scratch, work->pairs, count));
    MX_TRY(MX_NEW(scratch, work->permuted, count));
    for (int64_t v = 0; v < 2 * count; v++)
        work->variables.names[v] = "as simulated";
    MX_TRY(mx_draw_on_real(scratch, run->scenario, factor, first, count, &work->variables.values));
    work->exposures = mx_cols(work->variables.values, 0, count);
    if (mx_tests_need_rows(run->tests))
        MX_TRY(mx_pool_copy(scratch, work->variables.values.data, run->scenario->n * count,
                            sizeof(double), (void *)&work->exposures.data));
    mx_design_adjust(factor->design, work->variables.values);
    return mx_project(factor, scratch, scratch, &work->variables, run->request->permutations > 0,
                      &work->projection);
}

static MX_STATUS run_batch(batch *work, int64_t first, int64_t count) {
    const mx_run_plan *run = work->run;
    MX_TRY(draw_and_project(work, first, count));
    judge_all(work, count);
    if (work->count == 0)
        return MAXIE_OK;
    for (int t = 0; t < mx_test_count; t++)
        if (run->tests.has[t] && mx_tests[t]->from_rows)
            MX_TRY(add_test(work, t));
    for (int m = 0; m < run->method_count; m++)
        if (run->methods[m]->learn)
            MX_TRY(add_learnt(work, m));
    return mx_permutes(run) ? add_permutations(work) : MAXIE_OK;
}

/* A batch is this rank's alone, and reports no progress of its own. */
maxie_status mx_fit_on_real(const mx_run_plan *run, int lane, int64_t first, int64_t count,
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

maxie_status mx_start_real(mx_run_plan *run) {
    const mx_design *design = &run->real->cohort->design;
    const double permuted = (double)run->request->permutations * (double)mx_short_side(design);
    const mx_variable *first_straight = NULL;
    run->engine = "data";
    run->device = run->real->factor.backend;
    run->work = mx_fit_on_real;
    run->lanes = 1;
    run->batch = mx_clamp(BATCH_BYTES / (64 * (design->n + design->p)), 1, LONGEST_BATCH);
    run->flops = 2.0 * (double)design->n * (5.0 * (double)design->p + permuted);
    if (run->scenario->events) {
        run->work = mx_fit_events_on_real;
        run->batch = 1;
        run->flops *= EVENT_FIT_COST;
        return MAXIE_OK;
    }
    if (mx_tests_need_rows(run->tests)) {
        MX_TRY(MX_NEW(run->pool, run->curvature, 1));
        MX_TRY(mx_cohort_curvature(run->pool, run->real->cohort, run->curvature, &first_straight));
    }
    if (!mx_is_gpu(&run->device))
        return MAXIE_OK;
    /* Ranks differ in their GPUs' memory, so what follows is each one's own affair. */
    const mx_solitude before = mx_go_alone(run->pool->context);
    const maxie_status status = mx_start_blocks(run);
    mx_rejoin(run->pool->context, before);
    return status;
}
