/* Running a cell in rounds, which a team's ranks and each rank's threads divide by number. */
#include "core/tails.h"
#include "core/vector.h"
#include "simulate/engine.h"

/* A round takes about a quarter of a second on each lane. */
#define ROUND_FLOPS 4e9
enum { LONGEST_LANE_ROUND = 4096 };

void mx_run_prepare(mx_run_plan *run, int df_rule) {
    const double rank = (double)run->shape.rank, left = (double)(run->shape.m - run->shape.rank);
    run->df = mx_degrees_of_freedom(run->shape, df_rule);
    run->critical[0] = mx_t_critical(run->level, run->df);
    run->critical[1] = mx_f_critical(run->level, rank, left);
    run->critical[2] = mx_f_critical(run->level, rank, left - 1);
    for (int method = MX_MAXCOR; method < MX_SIMULATED_METHODS; method++)
        run->methods[method] &= !run->shape.dual;
    run->methods[MX_DM] &= run->cell->p < run->shape.m;
}

mx_geometry mx_geometry_from_moments(mx_moments moments, bool dual) {
    const double *total = moments.total, *model = moments.model, slope = total[1] / total[0];
    const mx_totals totals = {total[0], total[2] - slope * total[1], slope};
    const mx_geometry failed = {totals, NAN, NAN, NAN};
    if (!(totals.yy > 1e-12 * total[2] && model[0] > 0))
        return failed;
    if (!dual)
        return total[0] - model[0] > 1e-9 * total[0]
                   ? mx_primal_geometry(totals, model[0], model[1] - slope * model[0],
                                        total[0] - model[0],
                                        model[2] - model[1] * model[1] / model[0])
                   : failed;
    const double stretch = total[0] / model[0],
                 length = sqrt(stretch * stretch * model[2] - total[0]);
    const double along = -stretch * (model[1] - slope * model[0]) / length;
    return (mx_geometry){totals, length, along, sqrt(fmax(totals.yy - along * along, 0))};
}

void mx_judge(const mx_run_plan *run, mx_geometry geometry, mx_outcome *outcome) {
    if (run->shape.rank == 1)
        geometry.across = 0;
    outcome->failed = !(geometry.length > 0);
    outcome->t = outcome->failed ? NAN : mx_t_statistic(geometry, run->df);
    outcome->rejected[MX_BY_COSINE] = fabs(outcome->t) >= run->critical[0];
    outcome->rejected[MX_BY_IUT] = mx_f_alpha(geometry, run->shape) >= run->critical[1] &&
                                   mx_f_beta(geometry, run->shape) >= run->critical[2];
    outcome->rejected[MX_BY_PERMUTATION] = false;
    for (int method = 0; method < MX_DM && !outcome->failed; method++) {
        if (!run->methods[method])
            continue;
        const mx_products products =
            mx_products_of(geometry, mx_direction_of(geometry, method, MAXIE_CONCORDANT));
        const mx_paths paths = isnan(products.ma) ? mx_no_paths(geometry.totals, 0)
                                                  : mx_paths_of(geometry.totals, products, 1);
        outcome->effect[method][0] = paths.indirect;
        outcome->effect[method][1] = paths.index;
    }
}

static void add_value(mx_running *running, double value) {
    if (!isfinite(value))
        return;
    running->count++;
    running->sum += value;
    running->squares += value * value;
}

static void add_outcome(const mx_run_plan *run, const mx_outcome *outcome, mx_summary *summary) {
    summary->failed += outcome->failed;
    if (outcome->failed)
        return;
    for (int test = 0; test < MX_TESTS; test++)
        summary->rejected[test] += outcome->rejected[test];
    add_value(&summary->t, outcome->t);
    for (int method = 0; method < MX_SIMULATED_METHODS; method++)
        for (int kind = 0; kind < 2 && run->methods[method]; kind++)
            add_value(&summary->effect[method][kind], outcome->effect[method][kind]);
}

typedef struct {
    const mx_run_plan *run;
    int64_t first, count, batches;
    mx_outcome *outcomes;
} round_plan;

static maxie_status run_batch(const void *argument, int64_t batch, int lane) {
    const round_plan *round = argument;
    const int64_t start = mx_share(round->count, batch, round->batches),
                  count = mx_share(round->count, batch + 1, round->batches) - start;
    return count > 0 ? round->run->work(round->run, lane, round->first + start, count,
                                        round->outcomes + start)
                     : MAXIE_OK;
}

/* Each rank takes one run of replicates, and meets the others only at the end. */
maxie_status mx_run_cell(const mx_run_plan *run, int64_t done, int64_t total, mx_summary *summary,
                         double *all_t) {
    maxie_context *context = run->pool->context;
    const maxie_team *team = &context->team;
    const int64_t first = mx_share(run->replicates, team->rank, team->ranks),
                  end = mx_share(run->replicates, team->rank + 1, team->ranks);
    const int64_t length =
        run->lanes *
        mx_max(mx_min((int64_t)(ROUND_FLOPS / run->flops), LONGEST_LANE_ROUND), run->batch);
    round_plan round = {.run = run};
    *summary = (mx_summary){0};
    MX_TRY(MX_NEW(run->pool, round.outcomes, mx_min(length, end - first)));
    for (round.first = first; round.first < end; round.first += round.count) {
        round.count = mx_min(length, end - round.first);
        round.batches = run->lanes * mx_ceil_div(round.count, run->lanes * run->batch);
        MX_TRY(mx_for_each(round.batches, run->lanes, run_batch, &round));
        for (int64_t r = 0; r < round.count; r++) {
            add_outcome(run, &round.outcomes[r], summary);
            if (all_t)
                all_t[round.first + r] = round.outcomes[r].failed ? NAN : round.outcomes[r].t;
        }
        MX_TRY(mx_progress(
            context, "simulating",
            done + mx_min((round.first + round.count - first) * team->ranks, run->replicates),
            total));
    }
    if (all_t)
        MX_TRY(mx_team_sum(context, all_t, run->replicates));
    return mx_team_sum(context, &summary->failed, sizeof *summary / sizeof(double));
}
