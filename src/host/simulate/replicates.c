/* Running a scenario in rounds, which a team's ranks and each rank's threads divide by number. */

#include "core/vector.h"
#include "simulate/engine.h"

/* A round takes about a quarter of a second on each lane. */
#define ROUND_FLOPS 4e9
enum { LONGEST_LANE_ROUND = 2048 };

static mx_shape shape_of(const mx_scenario *scenario, const maxie_factor *real, mx_df_rule rule) {
    if (real)
        return mx_shape_of(scenario->n, real->cohort->design.m, real->factor.rank, rule);
    const int64_t m = scenario->n - mx_leading_columns(scenario);
    return mx_shape_of(scenario->n, m, mx_min(scenario->p, m), rule);
}

mx_run_plan mx_plan_run(mx_pool *pool, maxie_result *result, const mx_sweep_request *request,
                        const mx_scenario *scenario, maxie_factor *real) {
    const mx_shape shape = shape_of(scenario, real, request->df);
    mx_run_plan run = {pool, result, request, scenario, real, mx_scenario_lead(scenario), shape};
    for (int m = 0; m < mx_method_count && run.method_count < MX_MOST_SIMULATED; m++)
        if (request->methods[m] && !mx_method_obstacle(&mx_methods[m], shape, scenario->p, 0))
            run.methods[run.method_count++] = &mx_methods[m];
    for (int t = 0; t < mx_test_count; t++) {
        if (!request->tests.has[t] || !mx_test_applies(mx_tests[t], shape))
            continue;
        if (mx_tests[t]->critical)
            run.critical[t] = mx_tests[t]->critical(shape, request->level);
        run.tests.has[t] = !isnan(run.critical[t].values[0]);
    }
    return run;
}

const mx_method *mx_first_learnt(const mx_run_plan *run) {
    for (int m = 0; m < run->method_count; m++)
        if (run->methods[m]->learn)
            return run->methods[m];
    return NULL;
}

/* Both lists are products of (A, Y), in the order AA, AY, YY. In the primal `model` has those of
 * the parts that X explains; in the dual, A'u, Y'u and u'u for u = inverse(K) A. */
mx_geometry mx_geometry_from_moments(mx_moments moments, bool dual) {
    const double *total = moments.total, *model = moments.model, slope = total[1] / total[0];
    const mx_totals totals = {total[0], total[2] - slope * total[1], slope};
    const mx_geometry failed = {totals, NAN, NAN, NAN};
    const double with_residual = model[1] - slope * model[0]; /* y in Y's place */
    if (!(totals.yy > 1e-12 * total[2] && model[0] > 0))
        return failed;
    if (dual) {
        const double stretch = total[0] / model[0];
        const double length = sqrt(stretch * stretch * model[2] - total[0]);
        const double along = -stretch * with_residual / length;
        return (mx_geometry){totals, length, along, sqrt(fmax(totals.yy - along * along, 0))};
    }
    const double unexplained = total[0] - model[0];
    if (!(unexplained > 1e-9 * total[0]))
        return failed;
    return mx_primal_geometry(totals, model[0], with_residual, unexplained,
                              model[2] - model[1] * model[1] / model[0]);
}

void mx_set_effects(mx_paths paths, double effects[MX_EFFECTS]) {
    effects[MX_INDIRECT] = effects[MX_LEAD_INDIRECT] = paths.indirect;
    effects[MX_INDEX] = effects[MX_LEAD_INDEX] = paths.index;
}

static mx_paths paths_along(mx_geometry geometry, mx_direction direction) {
    if (isnan(direction.along))
        return mx_no_paths(geometry.totals, 0);
    return mx_paths_of(geometry.totals, mx_products_of(geometry, direction), 1);
}

static void find_effects(const mx_closed_form *form, mx_geometry geometry, maxie_composite lead,
                         double effects[MX_EFFECTS]) {
    mx_set_effects(paths_along(geometry, form->direction(geometry, MAXIE_CONCORDANT)), effects);
    if (lead == MAXIE_CONCORDANT)
        return;
    const mx_direction direction = form->direction(geometry, lead);
    if (isnan(direction.along)) /* the method has just the one composite */
        return;
    const mx_paths paths = paths_along(geometry, direction);
    effects[MX_LEAD_INDIRECT] = paths.indirect;
    effects[MX_LEAD_INDEX] = paths.index;
}

void mx_judge(const mx_run_plan *run, mx_geometry geometry, mx_replicate *result) {
    if (run->shape.rank == 1)
        geometry.across = 0;
    result->failed = !(geometry.length > 0);
    if (result->failed)
        return;
    result->t = mx_t_statistic(geometry, run->shape.df);
    memset(result->rejected, 0, sizeof result->rejected);
    for (int t = 0; t < mx_test_count; t++)
        if (run->tests.has[t] && mx_tests[t]->rejects)
            result->rejected[t] = mx_tests[t]->rejects(geometry, run->shape, run->critical[t]);
    for (int m = 0; m < run->method_count; m++)
        if (run->methods[m]->closed_form)
            find_effects(run->methods[m]->closed_form, geometry, run->lead, result->effects[m]);
}

void mx_judge_by_p(const mx_run_plan *run, int test, double log_p, mx_replicate *result) {
    result->log_p[test] = log_p;
    result->rejected[test] = log_p <= log(run->request->level);
}

void mx_judge_events(const mx_run_plan *run, const mx_pair *pair, mx_replicate *result) {
    *result = (mx_replicate){.t = NAN, .events = (double)pair->events};
    for (int t = 0; t < mx_test_count; t++) {
        if (!run->tests.has[t])
            continue;
        mx_judge_by_p(run, t, pair->tests[t].figures[MX_TEST_P], result);
        result->failed |= isnan(result->log_p[t]) != 0;
    }
}

typedef struct {
    const mx_run_plan *run;
    int64_t first, count, batches;
    mx_replicate *results;
} round_plan;

static maxie_status run_batch(const void *argument, int64_t batch, int lane) {
    const round_plan *round = argument;
    const int64_t start = mx_share(round->count, batch, round->batches),
                  count = mx_share(round->count, batch + 1, round->batches) - start;
    if (count == 0)
        return MAXIE_OK;
    return round->run->work(round->run, lane, round->first + start, count, round->results + start);
}

/* Whole batches, so that a GPU's blocks are full. */
static int64_t round_length(const mx_run_plan *run) {
    const int64_t affordable = mx_min((int64_t)(ROUND_FLOPS / run->flops), LONGEST_LANE_ROUND);
    return run->lanes * mx_max(affordable / run->batch, 1) * run->batch;
}

/* Adds one number of each replicate of the round; `first` is the first replicate's. */
static void add_values(const round_plan *round, const double *first, mx_running *total) {
    const size_t offset = (size_t)((const char *)first - (const char *)round->results);
    mx_running running = *total;
    for (int64_t r = 0; r < round->count; r++) {
        const double value = *(const double *)((const char *)&round->results[r] + offset);
        if (round->results[r].failed || !isfinite(value))
            continue;
        running.count++;
        running.sum += value;
        running.squares += value * value;
    }
    *total = running;
}

static void count_verdicts(const round_plan *round, mx_tally *tally) {
    int64_t failed = 0, rejected[MX_RATES] = {0};
    for (int64_t r = 0; r < round->count; r++) {
        failed += round->results[r].failed;
        for (int rate = 0; rate < MX_RATES && !round->results[r].failed; rate++)
            rejected[rate] += round->results[r].rejected[rate];
    }
    tally->failed += (double)failed;
    for (int rate = 0; rate < MX_RATES; rate++)
        tally->rejected[rate] += (double)rejected[rate];
}

static void add_effects(const round_plan *round, int method, mx_running totals[MX_EFFECTS]) {
    const bool one_composite = round->run->lead == MAXIE_CONCORDANT;
    for (int kind = 0; kind < MX_EFFECTS; kind++)
        if (kind >= MX_LEAD_INDIRECT && one_composite)
            totals[kind] = totals[kind - MX_LEAD_INDIRECT];
        else
            add_values(round, &round->results->effects[method][kind], &totals[kind]);
}

static void gather_round(const round_plan *round, mx_gathering *gathering) {
    const mx_run_plan *run = round->run;
    const mx_replicate *results = round->results;
    mx_tally *tally = &gathering->tally;
    count_verdicts(round, tally);
    add_values(round, &results->t, &tally->t);
    if (run->scenario->events)
        add_values(round, &results->events, &tally->events);
    for (int t = 0; t < mx_test_count; t++)
        if (run->tests.has[t] && mx_tests[t]->from_rows)
            add_values(round, &results->log_p[t], &tally->log_p[t]);
    for (int m = 0; m < run->method_count; m++)
        add_effects(round, m, tally->effects[m]);
    for (int64_t r = 0; r < round->count && gathering->all_t; r++)
        gathering->all_t[round->first + r] = results[r].failed ? NAN : results[r].t;
}

/* Each rank takes one run of replicates, and meets the others only at the end. */
maxie_status mx_run_share(const mx_run_plan *run, mx_gathering *gathering) {
    maxie_context *context = run->pool->context;
    const maxie_team *team = &context->team;
    const int64_t replicates = run->request->replicates, length = round_length(run);
    const int64_t first = mx_share(replicates, team->rank, team->ranks);
    const int64_t end = mx_share(replicates, team->rank + 1, team->ranks);
    round_plan round = {.run = run};
    gathering->tally = (mx_tally){0};
    MX_TRY(MX_NEW(run->pool, round.results, mx_min(length, end - first)));
    for (round.first = first; round.first < end; round.first += round.count) {
        round.count = mx_min(length, end - round.first);
        round.batches = run->lanes * mx_ceil_div(round.count, run->lanes * run->batch);
        MX_TRY(mx_for_each(round.batches, run->lanes, run_batch, &round));
        gather_round(&round, gathering);
        const int64_t by_all_ranks = (round.first + round.count - first) * team->ranks;
        MX_TRY(mx_progress(context, "simulating",
                           gathering->done + mx_min(by_all_ranks, replicates), gathering->total));
    }
    return MAXIE_OK;
}

static MX_STATUS start_and_run(mx_run_plan *run, mx_device_choice device, mx_gathering *gathering) {
    MX_TRY(run->real ? mx_start_real(run) : mx_start_data(run, device));
    return mx_run_share(run, gathering);
}

maxie_status mx_run_data(mx_run_plan *run, mx_refactor refactor, void *user,
                         mx_gathering *gathering) {
    maxie_context *context = run->pool->context;
    mx_pool *lasting = run->pool, attempt = mx_pool_of(context);
    run->pool = &attempt;
    const maxie_status status = start_and_run(run, run->request->factor.device, gathering);
    mx_pool_free(&attempt);
    run->pool = lasting;
    if (status != MAXIE_ERROR_MEMORY || !run->device.ops || !mx_is_gpu(&run->device))
        return status;
    MX_TRY(mx_note(&run->result->pool, &run->result->warnings, "ran on the CPU: %s",
                   context->message));
    if (run->real)
        MX_TRY(refactor(user, &run->real));
    return start_and_run(run, (mx_device_choice){.kind = MX_DEVICE_CPU}, gathering);
}

maxie_status mx_gather_shares(const mx_run_plan *run, mx_gathering *gathering) {
    maxie_context *context = run->pool->context;
    if (gathering->all_t)
        MX_TRY(mx_team_sum(context, gathering->all_t, run->request->replicates));
    return mx_team_sum(context, &gathering->tally.failed, sizeof(mx_tally) / sizeof(double));
}
