/* Running a scenario in rounds, which a team's ranks and each rank's threads divide by number. */

#include "core/vector.h"
#include "simulate/engine.h"

/* A round takes about a quarter of a second on each lane. */
#define ROUND_FLOPS 4e9
enum { LONGEST_LANE_ROUND = 4096 };

mx_run_plan mx_plan_run(mx_pool *pool, const mx_sweep_request *request, const mx_scenario *scenario,
                        mx_shape shape) {
    mx_run_plan run = {pool, request, scenario, mx_scenario_lead(scenario), shape};
    for (int m = 0; m < mx_method_count && run.method_count < MX_MOST_SIMULATED; m++)
        if (request->methods[m] && !mx_method_obstacle(&mx_methods[m], shape, scenario->p, 0))
            run.methods[run.method_count++] = &mx_methods[m];
    for (int t = 0; t < mx_test_count; t++) {
        if (!request->tests.has[t] || !mx_test_applies(mx_tests[t], shape))
            continue;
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
        if (run->tests.has[t])
            result->rejected[t] = mx_tests[t]->rejects(geometry, run->shape, run->critical[t]);
    for (int m = 0; m < run->method_count; m++)
        if (run->methods[m]->closed_form)
            find_effects(run->methods[m]->closed_form, geometry, run->lead, result->effects[m]);
}

static void add_value(mx_running *running, double value) {
    if (!isfinite(value))
        return;
    running->count++;
    running->sum += value;
    running->squares += value * value;
}

static void add_replicate(const mx_run_plan *run, const mx_replicate *result, mx_tally *tally) {
    tally->failed += result->failed;
    if (result->failed)
        return;
    for (int rate = 0; rate < MX_RATES; rate++)
        tally->rejected[rate] += result->rejected[rate];
    add_value(&tally->t, result->t);
    for (int m = 0; m < run->method_count; m++)
        for (int kind = 0; kind < MX_EFFECTS; kind++)
            add_value(&tally->effects[m][kind], result->effects[m][kind]);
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
    return count > 0 ? round->run->work(round->run, lane, round->first + start, count,
                                        round->results + start)
                     : MAXIE_OK;
}

/* Each rank takes one run of replicates, and meets the others only at the end. */
maxie_status mx_run_scenario(const mx_run_plan *run, int64_t done, int64_t total, mx_tally *tally,
                             double *all_t) {
    maxie_context *context = run->pool->context;
    const maxie_team *team = &context->team;
    const int64_t first = mx_share(run->request->replicates, team->rank, team->ranks),
                  end = mx_share(run->request->replicates, team->rank + 1, team->ranks);
    const int64_t length =
        run->lanes *
        mx_max(mx_min((int64_t)(ROUND_FLOPS / run->flops), LONGEST_LANE_ROUND), run->batch);
    round_plan round = {.run = run};
    *tally = (mx_tally){0};
    MX_TRY(MX_NEW(run->pool, round.results, mx_min(length, end - first)));
    for (round.first = first; round.first < end; round.first += round.count) {
        round.count = mx_min(length, end - round.first);
        round.batches = run->lanes * mx_ceil_div(round.count, run->lanes * run->batch);
        MX_TRY(mx_for_each(round.batches, run->lanes, run_batch, &round));
        for (int64_t r = 0; r < round.count; r++) {
            add_replicate(run, &round.results[r], tally);
            if (all_t)
                all_t[round.first + r] = round.results[r].failed ? NAN : round.results[r].t;
        }
        MX_TRY(mx_progress(context, "simulating",
                           done + mx_min((round.first + round.count - first) * team->ranks,
                                         run->request->replicates),
                           total));
    }
    if (all_t)
        MX_TRY(mx_team_sum(context, all_t, run->request->replicates));
    return mx_team_sum(context, &tally->failed, sizeof *tally / sizeof(double));
}
