/* Computing the statistics of a run of permutations: shuffle, multiply, reduce. On the CPU each
 * thread takes whole blocks, so that shuffling is parallel and stays in its cache. */
#include "core/machine.h"
#include "core/vector.h"
#include "factor/passes.h"
#include "resample/permute.h"

enum { CPU_BLOCK = 512, GPU_BLOCK = 16384, STREAMED_BLOCK = 4096, MOST_STATISTICS = 1 << 22 };
#define CPU_LANE_BYTES (96 * MX_MEGABYTE)

/* Every pair's value is one more that a screened statistic must be told apart from. */
enum { MOST_SCREENED_PAIRS = 4, LEAST_SCREENED_COLUMNS = 32, SCREEN_TRIAL = 256 };
#define MOST_RECOMPUTED 0.35

static MX_STATUS list_slots(mx_permutation_plan *plan, const double *strata, mx_ranked **slots,
                            int64_t *count) {
    const int64_t samples = plan->jobs[0].operand->factor->design->source->x.rows;
    bool *used = NULL;
    MX_TRY(MX_NEW(plan->pool, used, samples));
    MX_TRY(MX_NEW(plan->pool, *slots, samples));
    for (int64_t j = 0; j < plan->job_count; j++) {
        const mx_design *design = plan->jobs[j].operand->factor->design;
        for (int64_t i = 0; i < design->n; i++)
            used[mx_pick(design->rows, i)] = true;
    }
    *count = 0;
    for (int64_t i = 0; i < samples; i++)
        if (used[i])
            (*slots)[(*count)++] = (mx_ranked){strata ? strata[i] : 0, i};
    if (strata)
        mx_sort_ranked(*slots, *count);
    return MAXIE_OK;
}

static MX_STATUS map_slots(mx_permutation_plan *plan, mx_operand *operand, const mx_ranked *slots,
                           int64_t count) {
    const mx_design *design = operand->factor->design;
    int32_t *row_of_sample = NULL, *rows = NULL;
    MX_TRY(MX_NEW(plan->pool, row_of_sample, design->source->x.rows));
    MX_TRY(MX_NEW(plan->pool, rows, count));
    for (int64_t i = 0; i < design->n; i++)
        row_of_sample[mx_pick(design->rows, i)] = (int32_t)i + 1;
    for (int64_t slot = 0; slot < count; slot++)
        rows[slot] = row_of_sample[slots[slot].index] - 1;
    return mx_send_array(&plan->backend, plan->pool, rows, count, sizeof *rows,
                         &operand->row_of_slot);
}

static MX_STATUS arrange_slots(mx_engine *engine, const double *strata) {
    mx_permutation_plan *plan = engine->plan;
    mx_ranked *slots = NULL;
    int32_t *starts = NULL;
    MX_TRY(list_slots(plan, strata, &slots, &engine->shuffle.slots));
    const int64_t count = engine->shuffle.slots;
    if (strata)
        MX_TRY(MX_NEW(plan->pool, starts, count));
    for (int64_t slot = 1; starts && slot < count; slot++)
        starts[slot] =
            slots[slot].value == slots[slot - 1].value ? starts[slot - 1] : (int32_t)slot;
    for (int64_t j = 0; j < plan->job_count; j++) {
        mx_operand *operand = plan->jobs[j].operand;
        if (!operand->row_of_slot && (strata || operand->columns.rows < count))
            MX_TRY(map_slots(plan, operand, slots, count));
    }
    return mx_send_array(&plan->backend, plan->pool, starts, count, sizeof *starts,
                         &engine->shuffle.stratum_start);
}

static MX_STATUS prepare_screen(mx_engine *engine) {
    mx_permutation_plan *plan = engine->plan;
    const mx_backend *backend = &plan->backend;
    const bool fp32_is_faster = mx_is_gpu(backend)
                                    ? backend->info.fp32_flops > 1.5 * backend->info.fp64_flops
                                    : backend->ops == &mx_cpu_operations;
    engine->screen = fp32_is_faster && plan->request.may_screen && !plan->request.null_pool &&
                     plan->pair_count <= MOST_SCREENED_PAIRS;
    for (int64_t j = 0; j < plan->job_count && engine->screen; j++) {
        mx_operand *operand = plan->jobs[j].operand;
        const mx_mat columns = operand->columns;
        bool room = false;
        if (operand->single_columns.data || operand->streamed ||
            operand->quadratic < LEAST_SCREENED_COLUMNS)
            continue;
        MX_TRY(mx_has_room(backend, 8.0 * (double)(columns.rows * columns.cols), &room));
        /* The error bound grows as n^1.5, and past this would settle nothing. */
        if (!room || columns.rows > 40000)
            continue;
        MX_TRY(mx_matrix(backend, plan->pool, columns.rows, columns.cols, MAXIE_F32,
                         &operand->single_columns));
        MX_TRY(mx_combine(backend, 1, columns, 0, operand->single_columns));
    }
    return MAXIE_OK;
}

static MX_STATUS allocate(mx_permutation_plan *plan, int64_t count, int32_t type, void *pointer) {
    mx_mat made;
    MX_TRY(mx_matrix(&plan->backend, plan->pool, count, 1, type, &made));
    memcpy(pointer, &made.data, sizeof made.data);
    return MAXIE_OK;
}

static MX_STATUS make_lanes(mx_engine *engine, int64_t round) {
    mx_permutation_plan *plan = engine->plan;
    const mx_backend *backend = &plan->backend;
    const int64_t slots = engine->shuffle.slots;
    int64_t products = 0, crossed = 0, available = INT64_MAX;
    for (int64_t j = 0; j < plan->job_count; j++) {
        const mx_operand *operand = plan->jobs[j].operand;
        products =
            mx_max(products, operand->columns.cols + (operand->streamed ? operand->quadratic : 0));
        crossed = mx_max(crossed, operand->streamed ? operand->factor->design->p : 0);
    }
    engine->lane_count = mx_is_gpu(backend) || crossed > 0 ? 1 : mx_lanes();
    const int64_t each = 12 * slots + 8 * (products + crossed);
    if (mx_is_gpu(backend) || crossed > 0 || backend->context->resources.memory > 0)
        MX_TRY(mx_available(backend, &available));
    const int64_t wanted = crossed > 0          ? STREAMED_BLOCK
                           : mx_is_gpu(backend) ? GPU_BLOCK
                                                : mx_clamp(CPU_LANE_BYTES / each, 32, CPU_BLOCK);
    engine->block = backend->context->resources.block > 0
                        ? backend->context->resources.block
                        : mx_clamp(available / 3 / each / engine->lane_count, 1, wanted);
    engine->block = mx_min(engine->block, mx_ceil_div(round, engine->lane_count));
    MX_TRY(MX_NEW(plan->pool, engine->lanes, engine->lane_count));
    for (mx_lane *lane = engine->lanes; lane < engine->lanes + engine->lane_count; lane++) {
        MX_TRY(allocate(plan, slots * engine->block, MAXIE_F64, &lane->shuffled));
        MX_TRY(allocate(plan, products * engine->block, MAXIE_F64, &lane->products));
        MX_TRY(allocate(plan, crossed * engine->block, MAXIE_F64, &lane->crossed));
        MX_TRY(allocate(plan, slots * engine->block, MAXIE_F32, &lane->order));
    }
    return MAXIE_OK;
}

maxie_status mx_engine_start(mx_permutation_plan *plan, int64_t *round, mx_engine *engine) {
    *engine = (mx_engine){.plan = plan,
                          .shuffle.key = plan->request.seed,
                          .statistic.target_count = plan->pair_count};
    *round = mx_clamp(MOST_STATISTICS / plan->pair_count, 1, *round);
    MX_TRY(arrange_slots(engine, plan->request.strata));
    MX_TRY(prepare_screen(engine));
    MX_TRY(mx_matrix(&plan->backend, plan->pool, *round, plan->pair_count, MAXIE_F64,
                     &engine->statistic.statistics));
    MX_TRY(allocate(plan, *round + 1, MAXIE_F64, &engine->statistic.undecided));
    MX_TRY(mx_send_array(&plan->backend, plan->pool, plan->targets,
                         plan->pair_count * (int64_t)(sizeof(mx_target) / sizeof(double)),
                         sizeof(double), &engine->statistic.targets));
    return make_lanes(engine, *round);
}

typedef struct {
    mx_mat shuffled, crossed;
} streaming;

static maxie_status cross_panel(const mx_backend *backend, void *user, mx_mat panel,
                                int64_t first) {
    const streaming *work = user;
    return mx_gemm(backend, 1, panel, mx_rows(work->shuffled, first, panel.cols), first > 0,
                   work->crossed);
}

static MX_STATUS multiply_streamed(const mx_backend *backend, const mx_operand *operand,
                                   const mx_lane *lane, mx_mat shuffled, mx_mat whitened) {
    streaming work = {shuffled,
                      mx_doubles(lane->crossed, operand->factor->design->p, shuffled.cols)};
    MX_TRY(mx_panels_run(
        backend, operand->factor->design,
        (mx_panel_pass){.type = MAXIE_F64, .whole = true, .visit = cross_panel, .user = &work}));
    return mx_factor_whiten(operand->factor, work.crossed, whitened);
}

/* A GPU's threads take a permutation each, so there a permutation is a row. */
static mx_mat lane_view(const mx_backend *backend, void *buffer, int64_t rows, int64_t count,
                        int32_t type, bool streamed) {
    return mx_is_gpu(backend) && !streamed ? mx_t(mx_packed(buffer, count, rows, type))
                                           : mx_packed(buffer, rows, count, type);
}

static MX_STATUS run_block(const mx_engine *engine, const mx_job *job, const mx_lane *lane,
                           mx_draws draws, int64_t count, int32_t type) {
    const mx_backend *backend = &engine->plan->backend;
    const mx_operand *operand = job->operand;
    const int64_t n = operand->columns.rows, basis = operand->factor->design->basis.cols;
    const int64_t rows = operand->quadratic + basis + job->vectors.cols,
                  apart = operand->streamed ? operand->quadratic : 0;
    mx_shuffle_args shuffle = engine->shuffle;
    mx_statistic_args statistic = engine->statistic;
    shuffle.draws = statistic.draws = draws;
    shuffle.row_of_slot = operand->row_of_slot;
    shuffle.values = job->values;
    shuffle.order = lane->order;
    shuffle.out = statistic.shuffled =
        lane_view(backend, lane->shuffled, n, count, type, operand->streamed);
    statistic.products = lane_view(backend, lane->products, rows, count, type, operand->streamed);
    statistic.form = operand->form;
    statistic.quadratic = operand->quadratic;
    statistic.basis = basis;
    statistic.first_pair = job->first_pair;
    statistic.pairs = job->pairs;
    /* The bound for a sum of n products in any order, with the rounding of both factors. */
    statistic.error = type == MAXIE_F32 ? 1.01 * (double)(n + 2) * 0x1p-24 : 0;
    const mx_mat columns =
        mx_cols(type == MAXIE_F32 ? operand->single_columns : operand->columns, 0, rows - apart);
    MX_TRY(mx_run(backend, MX_SHUFFLE, &shuffle, count));
    if (operand->streamed)
        MX_TRY(multiply_streamed(backend, operand, lane, shuffle.out,
                                 mx_rows(statistic.products, 0, apart)));
    MX_TRY(mx_gemm(backend, 1, mx_t(columns), shuffle.out, 0,
                   mx_rows(statistic.products, apart, rows - apart)));
    return mx_run(backend, MX_STATISTIC, &statistic, count);
}

typedef struct {
    const mx_engine *engine;
    const mx_job *job;
    mx_draws draws;
    int64_t count, blocks;
    int32_t type;
} block_list;

static maxie_status run_listed_block(const void *argument, int64_t block, int lane) {
    const block_list *list = argument;
    const mx_draws own = {list->draws.first, mx_share(list->count, block, list->blocks),
                          list->draws.listed};
    const int64_t length = mx_share(list->count, block + 1, list->blocks) - own.offset;
    return length > 0 ? run_block(list->engine, list->job, &list->engine->lanes[lane], own, length,
                                  list->type)
                      : MAXIE_OK;
}

static MX_STATUS run_blocks(const mx_engine *engine, const mx_job *job, mx_draws draws,
                            int64_t count, int32_t type) {
    const int64_t lanes = engine->lane_count;
    const block_list list = {
        engine, job, draws, count, lanes * mx_ceil_div(count, lanes * engine->block), type};
    return mx_for_each(list.blocks, (int)lanes, run_listed_block, &list);
}

static MX_STATUS load_vectors(const mx_backend *backend, const mx_job *job) {
    mx_operand *operand = job->operand;
    const int64_t first =
        (operand->streamed ? 0 : operand->quadratic) + operand->factor->design->basis.cols;
    if (operand->loaded == job)
        return MAXIE_OK;
    operand->loaded = job;
    if (operand->single_columns.data)
        MX_TRY(mx_combine(backend, 1, job->vectors, 0,
                          mx_cols(operand->single_columns, first, job->vectors.cols)));
    return mx_combine(backend, 1, job->vectors, 0,
                      mx_cols(operand->columns, first, job->vectors.cols));
}

maxie_status mx_engine_run(mx_engine *engine, const mx_job *job, int64_t first, int64_t count) {
    const mx_backend *backend = &engine->plan->backend;
    const mx_mat counter = mx_packed(engine->statistic.undecided, 1, 1, MAXIE_F64);
    int64_t undecided = 0;
    MX_TRY(load_vectors(backend, job));
    if (!engine->screen || !job->operand->single_columns.data)
        return run_blocks(engine, job, (mx_draws){first, 0, NULL}, count, MAXIE_F64);
    MX_TRY(mx_clear(backend, counter));
    MX_TRY(run_blocks(engine, job, (mx_draws){first, 0, NULL}, count, MAXIE_F32));
    MX_TRY(mx_download(backend, mx_packed(&undecided, 1, 1, MAXIE_F64), counter));
    engine->screened += count;
    engine->recomputed += undecided;
    engine->screen = engine->screened < SCREEN_TRIAL ||
                     (double)engine->recomputed < MOST_RECOMPUTED * (double)engine->screened;
    return run_blocks(engine, job, (mx_draws){first, 0, engine->statistic.undecided + 1}, undecided,
                      MAXIE_F64);
}
