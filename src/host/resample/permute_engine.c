/* Computing the statistics of a run of permutations: shuffle, multiply, reduce.
 *
 * On the CPU each thread takes whole blocks of one job, and shuffles the values themselves, in its
 * cache. A GPU draws a block's orders once, and every job then places its values by them. */
#include "factor/passes.h"
#include "resample/permute.h"

/* A screen is given up if, after a fair trial, it leaves this share of its calls undecided. */
enum { SCREEN_TRIAL = 256 };
#define MOST_RECOMPUTED 0.35

typedef struct {
    mx_mat shuffled, crossed;
} streaming;

static maxie_status cross_panel(const mx_backend *backend, void *user, mx_mat panel,
                                int64_t first) {
    const streaming *work = user;
    return mx_gemm(backend, 1, panel, mx_rows(work->shuffled, first, panel.cols), first > 0,
                   work->crossed);
}

/* The orthonormal basis X inverse(L') did not fit, so this finds inverse(L) (X' shuffled). */
static MX_STATUS multiply_streamed(const mx_backend *backend, const mx_operand *operand,
                                   const mx_lane *lane, mx_mat shuffled, mx_mat whitened) {
    streaming work = {shuffled,
                      mx_doubles(lane->crossed, operand->factor->design->p, shuffled.cols)};
    MX_TRY(mx_panels_run(
        backend, operand->factor->design,
        (mx_panel_pass){.type = MAXIE_F64, .whole = true, .visit = cross_panel, .user = &work}));
    return mx_factor_whiten(operand->factor, work.crossed, whitened);
}

/* Some permutations of one job, in one precision. */
typedef struct {
    const mx_engine *engine;
    const mx_job *job;
    mx_draws draws;
    int64_t count;
    int32_t type;
} batch;

static mx_shuffle_args shuffle_of(const batch *work, const mx_lane *lane) {
    mx_shuffle_args shuffle = work->engine->shuffle;
    const mx_operand *operand = work->job->operand;
    shuffle.draws = work->draws;
    shuffle.row_of_slot = operand->row_of_slot;
    shuffle.values = work->job->values;
    shuffle.order = lane->order;
    shuffle.out = mx_packed(lane->shuffled, operand->columns.rows, work->count, work->type);
    return shuffle;
}

/* The job's count of close calls, and then their places in the round. */
static int64_t *undecided_of(const mx_engine *engine, const mx_job *job) {
    return mx_cols(engine->undecided, job - engine->plan->jobs, 1).data;
}

static mx_statistic_args statistic_of(const batch *work, const mx_lane *lane, mx_mat shuffled) {
    mx_statistic_args statistic = work->engine->statistic;
    const mx_job *job = work->job;
    statistic.draws = work->draws;
    statistic.shuffled = shuffled;
    statistic.form = job->operand->form;
    statistic.quadratic = job->operand->quadratic;
    statistic.basis = job->operand->factor->design->basis.cols;
    statistic.first_pair = job->first_pair;
    statistic.pairs = job->pairs;
    statistic.products =
        mx_packed(lane->products, statistic.quadratic + statistic.basis + job->vectors.cols,
                  work->count, work->type);
    if (work->type == MAXIE_F32) {
        /* The bound for a sum of n products in any order, with the rounding of both factors. */
        statistic.error = 1.01 * (double)(shuffled.rows + 2) * 0x1p-24;
        statistic.undecided = undecided_of(work->engine, job);
    }
    return statistic;
}

static MX_STATUS multiply(const batch *work, const mx_lane *lane, mx_mat shuffled,
                          mx_mat products) {
    const mx_backend *backend = &work->engine->plan->backend;
    const mx_operand *operand = work->job->operand;
    const mx_mat columns = work->type == MAXIE_F32 ? operand->single_columns : operand->columns;
    if (operand->streamed) {
        MX_TRY(multiply_streamed(backend, operand, lane, shuffled,
                                 mx_rows(products, 0, operand->quadratic)));
        products = mx_rows(products, operand->quadratic, products.rows - operand->quadratic);
    }
    return mx_gemm(backend, 1, mx_t(mx_cols(columns, 0, products.rows)), shuffled, 0, products);
}

static MX_STATUS reduce_on_gpu(const mx_backend *backend, const mx_lane *lane,
                               mx_statistic_args statistic) {
    const mx_mat quadratic = mx_rows(statistic.products, 0, statistic.quadratic);
    const int64_t count = quadratic.cols;
    double *squares = lane->sums, *with_self = squares + count, *scratch = with_self + count;
    MX_TRY(mx_column_dots(backend, quadratic, quadratic, scratch, squares));
    if (statistic.form == MX_DUAL_EXPOSURE)
        MX_TRY(mx_column_dots(backend, quadratic, statistic.shuffled, scratch, with_self));
    statistic.squares = squares;
    statistic.with_self = with_self;
    return mx_run(backend, MX_FINISH, &statistic, count * mx_finish_runs(&statistic));
}

/* On a GPU the lane must hold the block's orders already. */
static MX_STATUS run_block(const batch *block, const mx_lane *lane) {
    const mx_backend *backend = &block->engine->plan->backend;
    const mx_shuffle_args shuffle = shuffle_of(block, lane);
    const mx_statistic_args statistic = statistic_of(block, lane, shuffle.out);
    if (mx_is_gpu(backend))
        MX_TRY(mx_run(backend, MX_PLACE, &shuffle, shuffle.slots * block->count));
    else
        MX_TRY(mx_run(backend, MX_SHUFFLE, &shuffle, block->count));
    MX_TRY(multiply(block, lane, shuffle.out, statistic.products));
    if (mx_is_gpu(backend))
        return reduce_on_gpu(backend, lane, statistic);
    return mx_run(backend, MX_STATISTIC, &statistic, block->count);
}

/* Every lane gets as many blocks as the others, and the blocks are of nearly one length. */
static int64_t count_blocks(const batch *work) {
    const int64_t lanes = work->engine->lane_count;
    return lanes * mx_ceil_div(work->count, lanes * work->engine->block);
}

static batch block_of(const batch *work, int64_t number) {
    const int64_t blocks = count_blocks(work);
    batch block = *work;
    block.draws.offset = mx_share(work->count, number, blocks);
    block.count = mx_share(work->count, number + 1, blocks) - block.draws.offset;
    return block;
}

static MX_STATUS draw_orders(const batch *block, const mx_lane *lane) {
    return mx_draw_orders(&block->engine->plan->backend, shuffle_of(block, lane), block->count,
                          lane->links);
}

static maxie_status run_numbered_block(const void *argument, int64_t number, int lane_number) {
    const batch block = block_of(argument, number);
    const mx_lane *lane = &block.engine->lanes[lane_number];
    if (block.count == 0)
        return MAXIE_OK;
    if (mx_is_gpu(&block.engine->plan->backend))
        MX_TRY(draw_orders(&block, lane));
    return run_block(&block, lane);
}

/* Copies the job's vectors into the last columns of its operand, so that one GEMM serves all. */
static MX_STATUS load_vectors(const mx_backend *backend, const mx_job *job) {
    mx_operand *operand = job->operand;
    const int64_t held = operand->streamed ? 0 : operand->quadratic;
    const int64_t first = held + operand->factor->design->basis.cols;
    if (operand->loaded == job)
        return MAXIE_OK;
    operand->loaded = job;
    if (operand->single_columns.data)
        MX_TRY(mx_combine(backend, 1, job->vectors, 0,
                          mx_cols(operand->single_columns, first, job->vectors.cols)));
    return mx_combine(backend, 1, job->vectors, 0,
                      mx_cols(operand->columns, first, job->vectors.cols));
}

static MX_STATUS run_batch(const batch *work) {
    MX_TRY(load_vectors(&work->engine->plan->backend, work->job));
    return mx_for_each(count_blocks(work), (int)work->engine->lane_count, run_numbered_block, work);
}

bool mx_is_running(const mx_permutation_plan *plan, int64_t first_pair, int64_t pairs) {
    for (int64_t k = first_pair; k < first_pair + pairs; k++)
        if (!plan->results[k]->stopped)
            return true;
    return false;
}

static int32_t first_precision(const mx_engine *engine, const mx_job *job) {
    return engine->screen && job->operand->single_columns.data ? MAXIE_F32 : MAXIE_F64;
}

/* The close calls of a screened batch are made again in fp64. */
static MX_STATUS settle(mx_engine *engine, const batch *screened) {
    int64_t *listed = undecided_of(engine, screened->job);
    batch again = {engine, screened->job, {screened->draws.first, 0, listed + 1}, 0, MAXIE_F64};
    MX_TRY(mx_download(&engine->plan->backend, mx_packed(&again.count, 1, 1, MAXIE_F64),
                       mx_packed(listed, 1, 1, MAXIE_F64)));
    engine->screened += screened->count;
    engine->recomputed += again.count;
    return again.count > 0 ? run_batch(&again) : MAXIE_OK;
}

static void review_screen(mx_engine *engine) {
    if (engine->screened >= SCREEN_TRIAL &&
        (double)engine->recomputed >= MOST_RECOMPUTED * (double)engine->screened)
        engine->screen = false;
}

/* Points `work` at the next running job, or at the first if it has none yet. */
static bool next_job(batch *work) {
    const mx_permutation_plan *plan = work->engine->plan;
    for (const mx_job *job = work->job ? work->job + 1 : plan->jobs;
         job < plan->jobs + plan->job_count; job++)
        if (mx_is_running(plan, job->first_pair, job->pairs)) {
            work->job = job;
            work->type = first_precision(work->engine, job);
            return true;
        }
    return false;
}

static MX_STATUS run_job_by_job(mx_engine *engine, batch round) {
    while (next_job(&round)) {
        MX_TRY(run_batch(&round));
        if (round.type == MAXIE_F32)
            MX_TRY(settle(engine, &round));
        review_screen(engine);
    }
    return MAXIE_OK;
}

static MX_STATUS run_sharing_orders(mx_engine *engine, batch round) {
    for (int64_t number = 0; number < count_blocks(&round); number++) {
        batch block = block_of(&round, number);
        for (bool drawn = false; next_job(&block); drawn = true) {
            if (!drawn)
                MX_TRY(draw_orders(&block, engine->lanes));
            MX_TRY(load_vectors(&engine->plan->backend, block.job));
            MX_TRY(run_block(&block, engine->lanes));
        }
    }
    while (next_job(&round))
        if (round.type == MAXIE_F32)
            MX_TRY(settle(engine, &round));
    review_screen(engine);
    return MAXIE_OK;
}

maxie_status mx_engine_run(mx_engine *engine, int64_t first, int64_t count) {
    const mx_backend *backend = &engine->plan->backend;
    const batch round = {.engine = engine, .draws.first = first, .count = count};
    if (engine->screen)
        MX_TRY(mx_clear(backend, mx_rows(engine->undecided, 0, 1)));
    return mx_is_gpu(backend) ? run_sharing_orders(engine, round) : run_job_by_job(engine, round);
}
