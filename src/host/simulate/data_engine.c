/* The data engine: whole data sets, taken in blocks through the stages of stages.h. A CPU thread's
 * block is one replicate, which stays in its cache; a GPU's is as many as its memory holds. */
#include "core/machine.h"
#include "omnibus/omnibus.h"
#include "simulate/stages.h"

enum { LONGEST_GPU_BLOCK = 65535, CPU_RUN = 16 };

/* A block with this many bytes, and this many members, keeps any GPU busy. A longer one would only
 * take memory from others, and be slower to cancel. */
#define AMPLE_BYTES (128.0 * MX_MEGABYTE)
enum { AMPLE_MEMBERS = 256 };

/* The plug-in moves this much with one wait. */
#define ONE_TRANSFER (4 * MX_MEGABYTE)

/* Where the plan has the tests and methods that have stages; MX_UNSET if it has not. */
typedef struct {
    int omnibus, dm;
} places;

typedef struct {
    const mx_run_plan *run;
    places place;
    mx_workspace space;
    mx_data_sets sets;
    mx_omnibus_stage omnibus;
    mx_dm_stage dm;
    mx_permutation_stage permutations;
    mx_replicate *results; /* of the block in hand */
} lane_state;

static places places_in(const mx_run_plan *run) {
    places place = {mx_find_test(mx_omnibus.name), MX_UNSET};
    if (!run->tests.has[place.omnibus])
        place.omnibus = MX_UNSET;
    for (int m = 0; m < run->method_count; m++)
        if (run->methods[m] == mx_find_method("dm"))
            place.dm = m;
    return place;
}

/* An event, any other test on rows, or another learnt method, has each replicate fitted as a study
 * is. */
static bool has_stages(const mx_run_plan *run) {
    const places place = places_in(run);
    if (run->scenario->events)
        return false;
    for (int t = 0; t < mx_test_count; t++)
        if (run->tests.has[t] && mx_tests[t]->from_rows && t != place.omnibus)
            return false;
    for (int m = 0; m < run->method_count; m++)
        if (run->methods[m]->learn && m != place.dm)
            return false;
    return true;
}

static MX_STATUS lay_out(const mx_run_plan *run, lane_state *lane) {
    mx_workspace *space = &lane->space;
    lane->place = places_in(run);
    lane->sets.moments = mx_record(space, sizeof(mx_moments) / sizeof(double), 1);
    if (run->real)
        MX_TRY(mx_lay_out_real(space, run, &lane->sets));
    else
        MX_TRY(mx_lay_out_drawn(space, run, &lane->sets));
    if (lane->place.omnibus != MX_UNSET)
        MX_TRY(mx_lay_out_omnibus(space, run, &lane->sets, &lane->omnibus));
    if (lane->place.dm != MX_UNSET)
        MX_TRY(mx_lay_out_dm(space, run, &lane->dm));
    if (mx_permutes(run))
        MX_TRY(mx_lay_out_permutations(space, run, &lane->sets, &lane->permutations));
    return MAXIE_OK;
}

static MX_STATUS run_stages(lane_state *lane) {
    const mx_run_plan *run = lane->run;
    const mx_workspace *space = &lane->space;
    mx_data_sets *sets = &lane->sets;
    MX_TRY(run->real ? mx_make_real(space, run, sets) : mx_make_drawn(space, run, sets));
    if (lane->place.omnibus != MX_UNSET)
        MX_TRY(mx_run_omnibus(space, run, sets, &lane->omnibus));
    if (lane->place.dm != MX_UNSET)
        MX_TRY(mx_run_dm(space, run, sets, &lane->dm));
    MX_TRY(run->real ? mx_project_real(space, run, sets) : mx_factor_drawn(space, run, sets));
    if (mx_permutes(run))
        MX_TRY(mx_permute_block(space, run, sets, &lane->permutations));
    return mx_fetch_records(space);
}

static mx_moments moments_of(const lane_state *lane, int64_t member) {
    return *(const mx_moments *)mx_recorded(&lane->space, lane->sets.moments, member).data;
}

/* Whether a variable of zeros and ones has no spread but rounding: no fit could use it. */
static bool lacks_a_class(const mx_scenario *scenario, mx_moments moments) {
    const double rounding = 1e-9;
    return (!isnan(scenario->at[MX_EXPOSED]) && moments.total[0] < rounding) ||
           (!isnan(scenario->prevalence) && moments.total[2] < rounding);
}

static maxie_status judge_member(const void *argument, int64_t member, int thread) {
    (void)thread;
    const lane_state *lane = argument;
    const mx_run_plan *run = lane->run;
    const mx_moments moments = moments_of(lane, member);
    const mx_geometry geometry = mx_geometry_from_moments(moments, run->shape.dual);
    mx_replicate *result = &lane->results[member];
    double log_p = NAN;
    mx_paths paths;
    mx_judge(run, geometry, result);
    result->failed |= lacks_a_class(run->scenario, moments);
    if (result->failed)
        return MAXIE_OK;
    if (lane->place.omnibus != MX_UNSET) {
        MX_TRY(mx_read_omnibus(&lane->space, &lane->omnibus, member, &log_p));
        mx_judge_by_p(run, lane->place.omnibus, log_p, result);
    }
    if (lane->place.dm != MX_UNSET) {
        MX_TRY(mx_read_dm(&lane->space, run, &lane->dm, member, geometry.totals, &paths));
        mx_set_effects(paths, result->effects[lane->place.dm]);
    }
    if (mx_permutes(run))
        result->rejected[MX_BY_PERMUTATION] =
            mx_read_permutations(&lane->space, &lane->permutations, member);
    return MAXIE_OK;
}

/* A replicate that the block could not settle gets a second chance, with all of a fit's care. */
static MX_STATUS run_block(lane_state *lane) {
    const mx_run_plan *run = lane->run;
    const int64_t count = lane->space.count;
    MX_TRY(run_stages(lane));
    MX_TRY(mx_for_each(count, count > 1 ? mx_lanes() : 1, judge_member, lane));
    for (int64_t member = 0; member < count; member++) {
        mx_replicate *result = &lane->results[member];
        if (!result->failed || lacks_a_class(run->scenario, moments_of(lane, member)))
            continue;
        if (run->real)
            MX_TRY(mx_fit_on_real(run, 0, lane->space.first + member, 1, result));
        else
            MX_TRY(mx_fit_whole(run, 0, lane->space.first + member, 1, result));
    }
    return MAXIE_OK;
}

static maxie_status run_blocks(const mx_run_plan *run, int number, int64_t first, int64_t count,
                               mx_replicate *results) {
    lane_state *lane = (lane_state *)run->state + number;
    lane->run = run;
    for (int64_t done = 0; done < count; done += lane->space.capacity) {
        lane->space.first = first + done;
        lane->space.count = mx_min(lane->space.capacity, count - done);
        lane->results = results + done;
        MX_TRY(run_block(lane));
    }
    return MAXIE_OK;
}

static MX_STATUS open_lanes(mx_run_plan *run, const mx_workspace *measured, int64_t capacity) {
    maxie_status status = MAXIE_OK;
    mx_pool pool = mx_pool_of(run->pool->context);
    lane_state *lanes = NULL;
    MX_CHECK(MX_NEW(&pool, lanes, run->lanes));
    for (lane_state *lane = lanes; lane < lanes + run->lanes; lane++) {
        MX_CHECK(mx_workspace_open(&pool, measured, capacity, &lane->space));
        MX_CHECK(lay_out(run, lane));
        lane->space.pool = run->pool;
    }
    run->state = lanes;
    mx_pool_merge(run->pool, &pool);
out:
    mx_pool_free(&pool);
    return status;
}

static MX_STATUS start_on_host(mx_run_plan *run, const mx_workspace *measured) {
    maxie_context *context = run->pool->context;
    run->lanes = mx_lanes();
    run->batch = run->flops > 1e7 ? 1 : CPU_RUN;
    while (run->lanes > 1 && !mx_memory_fits(context, 2 * measured->bytes * run->lanes))
        run->lanes--;
    MX_TRY(mx_memory_require(context, measured->bytes, "one simulated data set"));
    return open_lanes(run, measured, 1);
}

/* Unless --block says otherwise, a block needs no more than one transfer each way. */
static int64_t longest_block(const mx_run_plan *run, const mx_workspace *measured) {
    const int64_t asked = run->pool->context->resources.block;
    const int64_t sent = mx_is_redrawn(run->scenario) ? mx_coefficient_count(run->scenario) : 0;
    const int64_t moved = mx_max(sent, measured->recorded) * (int64_t)sizeof(double);
    /* Operands stay under 2^31 elements, past which libraries have had faults. */
    const int64_t addressable = (int64_t)(8.0 * INT32_MAX / measured->bytes);
    const int64_t ample = mx_max((int64_t)(AMPLE_BYTES / measured->bytes), AMPLE_MEMBERS);
    const int64_t usual = mx_min(mx_min(ample, addressable), ONE_TRANSFER / mx_max(moved, 1));
    const int64_t longest = asked > 0 ? asked : usual;
    return mx_clamp(longest, 1, mx_min(LONGEST_GPU_BLOCK, run->request->replicates));
}

/* What is free now may not be by the time it is asked for, so a refusal halves the block. */
static MX_STATUS start_on_gpu(mx_run_plan *run, const mx_workspace *measured) {
    const int64_t wanted = longest_block(run, measured);
    int64_t available = 0;
    run->lanes = 1;
    MX_TRY(mx_available(&measured->backend, &available));
    run->batch = mx_clamp((int64_t)(0.6 * (double)available / measured->bytes), 1, wanted);
    maxie_status status = open_lanes(run, measured, run->batch);
    while (status == MAXIE_ERROR_MEMORY && run->batch > 1) {
        run->batch /= 2;
        status = open_lanes(run, measured, run->batch);
    }
    if (status != MAXIE_OK || run->batch == wanted)
        return status;
    return mx_note(&run->result->pool, &run->result->warnings,
                   "the GPU's memory was short, so replicates ran in smaller blocks");
}

static double flops_of_a_replicate(const mx_run_plan *run) {
    const double n = (double)run->scenario->n + 8, p = (double)run->scenario->p + 5;
    const double side = fmin(n, p) + 8, permutations = (double)run->request->permutations;
    double flops = n * p * (side + 50) + 2 * n * (side + 50) * permutations;
    if (mx_first_learnt(run))
        flops += 20 * pow(side, 3);
    if (mx_tests_need_rows(run->tests))
        flops += pow(side, 3) + 100 * n * p;
    return flops;
}

maxie_status mx_start_blocks(mx_run_plan *run) {
    lane_state trial = {.space = mx_measuring(run->device)};
    if (!has_stages(run))
        return MAXIE_OK;
    run->work = run_blocks;
    MX_TRY(lay_out(run, &trial));
    if (mx_is_gpu(&run->device))
        return start_on_gpu(run, &trial.space);
    return start_on_host(run, &trial.space);
}

maxie_status mx_start_data(mx_run_plan *run, mx_device_choice device) {
    run->engine = "data";
    run->work = mx_fit_whole;
    run->lanes = mx_lanes();
    run->batch = 1;
    run->flops = flops_of_a_replicate(run);
    const mx_workload workload = {.flops = run->flops * (double)run->request->replicates};
    if (run->scenario->events && device.kind == MX_DEVICE_CUDA)
        MX_TRY(mx_note(&run->result->pool, &run->result->warnings,
                       "ran on the CPU: logistic and Cox replicates are fitted one to a thread"));
    if (!has_stages(run) && device.kind != MX_DEVICE_REFERENCE)
        device.kind = MX_DEVICE_CPU;
    MX_TRY(mx_backend_choose(&run->result->pool, device, workload, &run->result->warnings,
                             &run->device));
    return mx_start_blocks(run);
}
