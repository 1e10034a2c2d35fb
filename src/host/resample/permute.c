/* A permutation test, in rounds. After each, the counts of all pairs are complete for the same
 * draws, so the test can stop there. The ranks of a team divide each round by draw number. */
#include "resample/permute.h"

#include "core/machine.h"
#include "core/vector.h"

/* A round lasts about a third of a second, on one thread or on a GPU. */
#define ROUND_FLOPS_CPU 2e10
#define LEAST_ROUND_FLOPS_GPU 1e12
#define FLOPS_OF_A_SHUFFLE 150 /* for each sample */
enum { LEAST_ROUND = 256, LONGEST_ROUND = 1 << 18, STREAMED_ROUND = 4096 };

double mx_permuted_p(const mx_permuted *permuted, int kind) {
    const double exceedances = (double)permuted->exceedances[kind], count = (double)permuted->count;
    if (permuted->count == 0 || exceedances < 0)
        return NAN;
    /* Besag and Clifford (1991). The rule stops on the two-sided count, and is valid for it alone.
     */
    if (permuted->stopped)
        return kind == MX_TWO_SIDED ? exceedances / count : NAN;
    /* The observed order counts as one more draw, which makes the test exact. */
    return (exceedances + 1) / (count + 1);
}

typedef struct {
    mx_engine engine;
    mx_tally_args tally;
    mx_mat counts, sent_counts; /* whole numbers, moved as if they were doubles */
    double *totals;             /* the team's counts of this round, then its votes to cancel */
    double *column;             /* one pair's statistics of this round */
    int64_t first, length;      /* of this round */
    int64_t own_first, own_length;
} counting;

/* Of one permutation, for all pairs. */
static double flops_of_a_draw(const mx_permutation_plan *plan) {
    double flops = 0;
    for (const mx_job *job = plan->jobs; job < plan->jobs + plan->job_count; job++) {
        const double samples = (double)job->operand->columns.rows;
        const double products = (double)(job->operand->quadratic + job->vectors.cols);
        flops += samples * (2 * products + FLOPS_OF_A_SHUFFLE);
    }
    return flops;
}

/* This rank's share of a round. A streamed operand wants long ones: each block is a pass over X. */
static int64_t round_length(const mx_permutation_plan *plan, int64_t wanted) {
    const maxie_context *context = plan->pool->context;
    int64_t least = LEAST_ROUND;
    double budget = fmax(plan->backend.info.fp64_flops / 3, LEAST_ROUND_FLOPS_GPU);
    if (!mx_is_gpu(&plan->backend)) {
        least *= mx_threads(context);
        budget = ROUND_FLOPS_CPU * mx_threads(context);
    }
    for (int64_t j = 0; j < plan->job_count; j++)
        if (plan->jobs[j].operand->streamed)
            least = STREAMED_ROUND;
    const int64_t affordable = (int64_t)(budget / flops_of_a_draw(plan));
    return mx_min(mx_clamp(affordable, least, LONGEST_ROUND),
                  mx_ceil_div(wanted, context->team.ranks));
}

static MX_STATUS start(mx_permutation_plan *plan, counting *work, int64_t *round) {
    maxie_context *context = plan->pool->context;
    const int64_t pairs = plan->pair_count, count = plan->request.count;
    mx_mat largest = {0};
    if (plan->request.null_pool)
        MX_TRY(mx_memory_require(context, 8.0 * (double)pairs * (double)count, "--save-null"));
    for (int64_t k = 0; k < pairs && plan->request.null_pool; k++)
        MX_TRY(MX_NEW(plan->request.null_pool, plan->results[k]->null, count));
    *round = round_length(plan, count);
    MX_TRY(mx_engine_start(plan, round, &work->engine));
    if (plan->request.stop_after == 0)
        MX_TRY(mx_matrix(&plan->backend, plan->pool, *round, 1, MAXIE_F64, &largest));
    MX_TRY(mx_host_matrix(plan->pool, MX_COUNTS * pairs + MX_NULL_BINS, 1, &work->counts));
    MX_TRY(mx_mirror(&plan->backend, plan->pool, work->counts, &work->sent_counts));
    MX_TRY(MX_NEW(plan->pool, work->totals, work->counts.rows + 1));
    MX_TRY(MX_NEW(plan->pool, work->column, *round * context->team.ranks));
    work->tally = (mx_tally_args){work->engine.statistic.statistics, work->engine.statistic.targets,
                                  largest.data, work->sent_counts.data};
    return MAXIE_OK;
}

static MX_STATUS count_own_share(counting *work) {
    const mx_permutation_plan *plan = work->engine.plan;
    const mx_backend *backend = &plan->backend;
    MX_TRY(mx_engine_run(&work->engine, work->first + work->own_first, work->own_length));
    work->tally.statistics.rows = work->own_length;
    MX_TRY(mx_clear(backend, work->sent_counts));
    if (work->tally.largest)
        MX_TRY(mx_run(backend, MX_LARGEST, &work->tally, work->own_length));
    MX_TRY(mx_run(backend, MX_TALLY, &work->tally,
                  plan->pair_count * mx_ceil_div(work->own_length, MX_TALLIED_TOGETHER)));
    MX_TRY(mx_download(backend, work->counts, work->sent_counts));
    for (int64_t i = 0; i < work->counts.rows; i++)
        work->totals[i] = (double)((const int64_t *)work->counts.data)[i];
    return MAXIE_OK;
}

static MX_STATUS fetch_column(const counting *work, int64_t pair, double *column) {
    const mx_backend *backend = &work->engine.plan->backend;
    mx_fill(0, column, work->length);
    MX_TRY(mx_download(backend, mx_doubles(column + work->own_first, work->own_length, 1),
                       mx_cols(work->tally.statistics, pair, 1)));
    return mx_team_sum(backend->context, column, work->length);
}

/* Walks the round in which a pair reaches its limit, to the very draw. */
static MX_STATUS stop_within_round(const counting *work, int64_t pair, int64_t limit) {
    const mx_permutation_plan *plan = work->engine.plan;
    mx_permuted *result = plan->results[pair];
    MX_TRY(fetch_column(work, pair, work->column));
    int64_t *exceedances = &result->exceedances[MX_TWO_SIDED];
    for (int64_t place = 0; place < work->length && *exceedances < limit; place++) {
        const bool is_less_extreme = fabs(work->column[place]) < plan->targets[pair].beyond;
        *exceedances += !is_less_extreme;
        result->count++;
    }
    result->stopped = true;
    return MAXIE_OK;
}

static MX_STATUS record_round(const counting *work) {
    const mx_permutation_plan *plan = work->engine.plan;
    const int64_t limit = plan->request.stop_after;
    for (int64_t k = 0; k < plan->pair_count; k++) {
        mx_permuted *result = plan->results[k];
        const double *found = work->totals + k * MX_COUNTS;
        if (result->stopped)
            continue;
        if (result->null)
            MX_TRY(fetch_column(work, k, result->null + work->first));
        if (limit > 0 &&
            result->exceedances[MX_TWO_SIDED] + (int64_t)found[MX_TWO_SIDED] >= limit) {
            MX_TRY(stop_within_round(work, k, limit));
        } else {
            for (int kind = 0; kind < MX_COUNTS; kind++)
                result->exceedances[kind] += (int64_t)found[kind];
            result->count += work->length;
        }
        if (limit > 0)
            result->exceedances[MX_FAMILYWISE] = MX_UNSET;
    }
    return MAXIE_OK;
}

/* Sets the length of the round that starts at work->first, and this rank's share of it. */
static void divide_round(counting *work, int64_t longest_share) {
    const mx_permutation_plan *plan = work->engine.plan;
    const maxie_team *team = &plan->pool->context->team;
    work->length = mx_min(longest_share * team->ranks, plan->request.count - work->first);
    /* Most pairs stop early, so then the rounds start short, and double. */
    if (plan->request.stop_after > 0)
        work->length = mx_min(work->length, mx_max(work->first, LEAST_ROUND));
    work->own_first = mx_share(work->length, team->rank, team->ranks);
    work->own_length = mx_share(work->length, team->rank + 1, team->ranks) - work->own_first;
}

static MX_STATUS run_round(counting *work, mx_permutations *ran) {
    maxie_context *context = work->engine.plan->pool->context;
    const int64_t done = work->first + work->length;
    const double *histogram = work->totals + MX_COUNTS * work->engine.plan->pair_count;
    double *votes_to_cancel = work->totals + work->counts.rows;
    MX_TRY(count_own_share(work));
    *votes_to_cancel = mx_progress(context, "permuting", done, ran->count) != MAXIE_OK;
    MX_TRY(mx_team_sum(context, work->totals, work->counts.rows + 1));
    mx_axpy(1, histogram, ran->histogram, MX_NULL_BINS);
    ran->partial = *votes_to_cancel > 0 && done < ran->count;
    return record_round(work);
}

maxie_status mx_permute(mx_permutation_plan *plan, mx_permutations *ran) {
    counting work = {0};
    int64_t longest_share = 0;
    *ran = (mx_permutations){.count = plan->request.count};
    MX_TRY(start(plan, &work, &longest_share));
    while (work.first < ran->count && !ran->partial && mx_is_running(plan, 0, plan->pair_count)) {
        divide_round(&work, longest_share);
        MX_TRY(run_round(&work, ran));
        work.first += work.length;
    }
    ran->screened = work.engine.screened;
    ran->recomputed = work.engine.recomputed;
    return MAXIE_OK;
}
