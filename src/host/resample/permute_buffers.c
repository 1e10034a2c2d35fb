/* Starting the engine: whether to screen in fp32, and how many permutations make a block. */
#include "core/machine.h"
#include "resample/permute.h"

enum { CPU_BLOCK = 512, LEAST_CPU_BLOCK = 32, GPU_BLOCK = 16384, STREAMED_BLOCK = 4096 };
enum { MOST_STATISTICS = 1 << 22 };
#define CPU_LANE_BYTES (96 * MX_MEGABYTE)

/* Every pair's value is one more that a screened statistic must be told apart from. The error
 * bound grows as n^1.5, and with more samples would settle nothing. */
enum {
    MOST_SCREENED_PAIRS = MX_PAIRS_A_THREAD,
    LEAST_SCREENED_COLUMNS = 32,
    MOST_SCREENED_SAMPLES = 40000
};

bool mx_suits_screen(int64_t pairs, int64_t samples, int64_t quadratic) {
    return pairs <= MOST_SCREENED_PAIRS && samples <= MOST_SCREENED_SAMPLES &&
           quadratic >= LEAST_SCREENED_COLUMNS;
}

static bool fp32_is_faster(const mx_backend *backend) {
    if (mx_is_gpu(backend))
        return backend->info.fp32_flops > 1.5 * backend->info.fp64_flops;
    return backend->ops == &mx_cpu_operations;
}

static MX_STATUS copy_in_fp32(mx_permutation_plan *plan, mx_operand *operand) {
    const mx_mat columns = operand->columns;
    bool room = false;
    if (operand->single_columns.data || operand->streamed ||
        !mx_suits_screen(plan->pair_count, columns.rows, operand->quadratic))
        return MAXIE_OK;
    /* The copy, and as much again for the blocks. */
    MX_TRY(mx_has_room(&plan->backend, 8.0 * (double)(columns.rows * columns.cols), &room));
    if (!room)
        return MAXIE_OK;
    MX_TRY(mx_matrix(&plan->backend, plan->pool, columns.rows, columns.cols, MAXIE_F32,
                     &operand->single_columns));
    return mx_combine(&plan->backend, 1, columns, 0, operand->single_columns);
}

static MX_STATUS prepare_screen(mx_engine *engine, int64_t round) {
    mx_permutation_plan *plan = engine->plan;
    engine->screen = fp32_is_faster(&plan->backend) && plan->request.may_screen &&
                     !plan->request.null_pool && plan->pair_count <= MOST_SCREENED_PAIRS;
    if (!engine->screen)
        return MAXIE_OK;
    for (int64_t j = 0; j < plan->job_count; j++)
        MX_TRY(copy_in_fp32(plan, plan->jobs[j].operand));
    return mx_matrix(&plan->backend, plan->pool, round + 1, plan->job_count, MAXIE_F64,
                     &engine->undecided);
}

/* The length of each of a lane's buffers, for one permutation of the most demanding job. */
typedef struct {
    int64_t slots, products, crossed, links, sums;
} lane_lengths;

static lane_lengths measure_lane(const mx_engine *engine) {
    const mx_permutation_plan *plan = engine->plan;
    lane_lengths lengths = {.slots = engine->shuffle.slots};
    for (int64_t j = 0; j < plan->job_count; j++) {
        const mx_operand *operand = plan->jobs[j].operand;
        int64_t products = operand->columns.cols;
        if (operand->streamed) {
            products += operand->quadratic;
            lengths.crossed = mx_max(lengths.crossed, operand->factor->design->p);
        }
        lengths.products = mx_max(lengths.products, products);
    }
    if (mx_is_gpu(&plan->backend)) {
        lengths.links = 3 * lengths.slots;
        lengths.sums = 2 + mx_dots_scratch(mx_doubles(NULL, lengths.products, 1));
    }
    return lengths;
}

/* The lanes take at most a third of the free memory. */
static MX_STATUS choose_block(mx_engine *engine, lane_lengths lengths, int64_t round) {
    const mx_backend *backend = &engine->plan->backend;
    const mx_resources *resources = &backend->context->resources;
    const bool streamed = lengths.crossed > 0;
    const int64_t bytes_each =
        8 * (lengths.slots + lengths.products + lengths.crossed + lengths.sums) +
        4 * (lengths.slots + lengths.links);
    int64_t available = INT64_MAX;
    int64_t wanted = mx_clamp(CPU_LANE_BYTES / bytes_each, LEAST_CPU_BLOCK, CPU_BLOCK);
    if (streamed)
        wanted = STREAMED_BLOCK;
    else if (mx_is_gpu(backend))
        wanted = GPU_BLOCK;
    if (mx_is_gpu(backend) || streamed || resources->memory > 0)
        MX_TRY(mx_available(backend, &available));
    engine->lane_count = mx_is_gpu(backend) || streamed ? 1 : mx_lanes();
    engine->block = mx_clamp(available / 3 / bytes_each / engine->lane_count, 1, wanted);
    if (resources->block > 0)
        engine->block = resources->block;
    engine->block = mx_min(engine->block, mx_ceil_div(round, engine->lane_count));
    return MAXIE_OK;
}

/* A buffer for a whole block; its address goes in *pointer. */
static MX_STATUS allocate(const mx_engine *engine, int64_t length, int32_t type, void *pointer) {
    mx_mat made = {0};
    if (length > 0)
        MX_TRY(mx_matrix(&engine->plan->backend, engine->plan->pool, length, engine->block, type,
                         &made));
    memcpy(pointer, &made.data, sizeof made.data);
    return MAXIE_OK;
}

static MX_STATUS make_lanes(mx_engine *engine, int64_t round) {
    const lane_lengths lengths = measure_lane(engine);
    MX_TRY(choose_block(engine, lengths, round));
    MX_TRY(MX_NEW(engine->plan->pool, engine->lanes, engine->lane_count));
    for (mx_lane *lane = engine->lanes; lane < engine->lanes + engine->lane_count; lane++) {
        MX_TRY(allocate(engine, lengths.slots, MAXIE_F64, &lane->shuffled));
        MX_TRY(allocate(engine, lengths.products, MAXIE_F64, &lane->products));
        MX_TRY(allocate(engine, lengths.crossed, MAXIE_F64, &lane->crossed));
        MX_TRY(allocate(engine, lengths.sums, MAXIE_F64, &lane->sums));
        MX_TRY(allocate(engine, lengths.slots, MAXIE_F32, &lane->order));
        MX_TRY(allocate(engine, lengths.links, MAXIE_F32, &lane->links));
    }
    return MAXIE_OK;
}

/* A round's statistics take at most an eighth of a GPU's free memory. Ranks divide each round
 * evenly, so they must agree on its length. */
static MX_STATUS limit_round(const mx_permutation_plan *plan, int64_t *round) {
    int64_t statistics = MOST_STATISTICS, available = INT64_MAX;
    if (mx_is_gpu(&plan->backend))
        MX_TRY(mx_available(&plan->backend, &available));
    statistics = mx_min(statistics, available / 8 / (int64_t)sizeof(double));
    *round = mx_clamp(statistics / plan->pair_count, 1, *round);
    return mx_team_agree(plan->pool->context, round);
}

maxie_status mx_engine_start(mx_permutation_plan *plan, int64_t *round, mx_engine *engine) {
    *engine = (mx_engine){.plan = plan,
                          .shuffle.key = plan->request.seed,
                          .statistic.target_count = plan->pair_count};
    MX_TRY(limit_round(plan, round));
    MX_TRY(mx_arrange_slots(plan, &engine->shuffle));
    MX_TRY(prepare_screen(engine, *round));
    MX_TRY(mx_matrix(&plan->backend, plan->pool, *round, plan->pair_count, MAXIE_F64,
                     &engine->statistic.statistics));
    MX_TRY(mx_send_array(&plan->backend, plan->pool, plan->targets,
                         plan->pair_count * (int64_t)(sizeof(mx_target) / sizeof(double)),
                         sizeof(double), &engine->statistic.targets));
    return make_lanes(engine, *round);
}
