/* The data engine: whole data sets, drawn and factored in batches. A CPU thread's batch is one
 * replicate, which stays in its cache; a GPU's is as many as its memory holds. */
#include "core/machine.h"
#include "core/stream.h"
#include "simulate/engine.h"
#include "study/analyses.h"

enum { LONGEST_GPU_BATCH = 65535, CPU_RUN = 16 };

typedef struct {
    mx_batch data, squares, solved;
    mx_mat coefficients, sent_coefficients, moments, sent_moments, failed;
    int64_t *places;
} lane_buffers;

typedef struct {
    mx_backend backend;
    lane_buffers *lanes;
    int64_t capacity;
    bool whole_fits; /* DM and permutations need each replicate fitted as any study is */
} data_state;

maxie_status mx_draw_data_set(mx_pool *pool, const mx_scenario *scenario, int64_t replicate,
                              mx_mat *data) {
    const mx_backend host = {.context = pool->context, .ops = &mx_cpu_operations};
    mx_draw_args args = mx_draw_args_of(scenario, replicate);
    int64_t *places = NULL;
    MX_TRY(MX_NEW(pool, places, scenario->p));
    MX_TRY(mx_host_matrix(pool, 2 * scenario->p + 1, 1, &args.coefficients));
    MX_TRY(mx_matrix(&host, pool, scenario->n, scenario->p + 3, MAXIE_F64, data));
    mx_draw_coefficients(scenario, replicate, args.coefficients.data, places);
    args.data = (mx_batch){*data, 0, 1, NULL};
    return mx_run(&host, MX_DRAW, &args, scenario->n);
}

static MX_STATUS draw_as_study(const mx_run_plan *run, mx_pool *pool, int64_t replicate,
                               maxie_data **data) {
    const int64_t n = run->scenario->n, p = run->scenario->p;
    mx_mat drawn;
    MX_TRY(mx_draw_data_set(pool, run->scenario, replicate, &drawn));
    const maxie_array x = {sizeof x, mx_column(drawn, 1), n, p, 0, MAXIE_F64, MAXIE_COLUMN_MAJOR};
    MX_TRY(maxie_data_from_array(pool->context, &x, data));
    MX_TRY(maxie_data_add_numbers(pool->context, *data, MAXIE_EXPOSURE, "A",
                                  mx_column(drawn, p + 1), n));
    return maxie_data_add_numbers(pool->context, *data, MAXIE_OUTCOME, "Y", mx_column(drawn, p + 2),
                                  n);
}

static mx_fit_request request_for(const mx_run_plan *run, int64_t replicate) {
    const data_state *state = run->state;
    const uint64_t key = mx_derive_key(run->scenario->key, (double)replicate + 2);
    mx_fit_request request =
        mx_bare_fit_request((mx_origin){NULL, (int64_t)(key >> 1)}, mx_choice_of(&state->backend));
    request.df = run->request->df;
    request.scheme = run->request->scheme;
    request.permutations_if_tall = request.permutations_if_wide = run->request->permutations;
    return request;
}

/* Fits the data by the request's method. The first fit of a replicate also judges it. */
static MX_STATUS fit_by(const mx_run_plan *run, maxie_data *data, const mx_fit_request *request,
                        bool first, mx_replicate *result) {
    maxie_result *fit = NULL;
    MX_TRY(mx_fit(data->pool.context, request, data, &fit));
    const mx_pair *pair = fit->pairs;
    if (first) {
        mx_judge(run, pair->geometry, result);
        result->failed |= pair->group->shape.rank != run->shape.rank;
        result->rejected[MX_BY_PERMUTATION] =
            mx_permuted_p(&pair->permuted, MX_TWO_SIDED) <= run->request->level;
    }
    for (int m = 0; m < run->method_count; m++)
        if (run->methods[m] == request->method && request->method->learn)
            mx_set_effects(pair->composites[MAXIE_CONCORDANT].paths, result->effects[m]);
    maxie_result_free(fit);
    return MAXIE_OK;
}

static MX_STATUS fit_by_each(const mx_run_plan *run, maxie_data *data, int64_t replicate,
                             mx_replicate *result) {
    mx_fit_request request = request_for(run, replicate);
    if (!mx_first_learnt(run))
        return fit_by(run, data, &request, true, result);
    for (int m = 0; m < run->method_count; m++) {
        request.method = run->methods[m];
        if (request.method->learn)
            MX_TRY(fit_by(run, data, &request, request.method == mx_first_learnt(run), result));
    }
    return MAXIE_OK;
}

/* Also the second chance of a replicate whose batched Cholesky failed. Data that leave nothing to
 * fit, such as a binary outcome without a case, make a failed replicate and no error. */
static MX_STATUS fit_whole(const mx_run_plan *run, int64_t replicate, mx_replicate *result) {
    maxie_context own;
    mx_context_borrow(run->pool->context, &own);
    own.resources = (mx_resources){.threads = 1};
    mx_pool scratch = mx_pool_of(&own);
    maxie_data *data = NULL;
    maxie_status status = draw_as_study(run, &scratch, replicate, &data);
    if (status == MAXIE_OK)
        status = fit_by_each(run, data, replicate, result);
    if (status == MAXIE_ERROR_DEGENERATE || status == MAXIE_ERROR_INPUT) {
        result->failed = true;
        status = MAXIE_OK;
    }
    maxie_data_free(data);
    mx_pool_free(&scratch);
    return mx_context_return(run->pool->context, &own, status);
}

static mx_batch part_of(mx_batch batch, mx_mat first, int64_t count) {
    return (mx_batch){first, batch.stride, count, batch.addresses};
}

static MX_STATUS factor_batch(const mx_run_plan *run, const lane_buffers *lane, int64_t count) {
    const mx_backend *backend = &((const data_state *)run->state)->backend;
    const bool dual = run->shape.dual;
    const int64_t side = dual ? run->scenario->n : run->scenario->p + 1;
    const mx_batch root = part_of(lane->squares, mx_block(lane->squares.first, 0, 0, side, side),
                                  count),
                   solved = part_of(lane->solved, lane->solved.first, count);
    const mx_mat x =
        dual ? mx_cols(lane->data.first, 0, run->scenario->p + 1) : mx_t(lane->data.first);
    MX_TRY(mx_syrk_batch(backend, part_of(lane->data, x, count),
                         part_of(lane->squares, lane->squares.first, count)));
    MX_TRY(mx_potrf_batch(backend, root, lane->failed.data));
    MX_TRY(mx_trsm_batch(backend, root, solved));
    if (dual)
        MX_TRY(mx_trsm_batch(backend, part_of(root, mx_t(root.first), count), solved));
    const mx_moments_args args = {lane->data,       lane->squares, lane->failed.data,
                                  run->scenario->p, dual,          lane->sent_moments.data};
    MX_TRY(mx_run(backend, MX_MOMENTS, &args, count));
    return mx_download(backend, mx_cols(lane->moments, 0, count),
                       mx_cols(lane->sent_moments, 0, count));
}

static MX_STATUS run_batch(const mx_run_plan *run, const lane_buffers *lane, int64_t first,
                           int64_t count, mx_replicate *results) {
    const mx_backend *backend = &((const data_state *)run->state)->backend;
    mx_draw_args args = mx_draw_args_of(run->scenario, first);
    args.coefficients = lane->sent_coefficients;
    args.data = lane->data;
    for (int64_t r = 0; r < count && mx_is_redrawn(run->scenario); r++)
        mx_draw_coefficients(run->scenario, first + r, mx_column(lane->coefficients, r),
                             lane->places);
    if (mx_is_redrawn(run->scenario))
        MX_TRY(mx_upload(backend, mx_cols(args.coefficients, 0, count),
                         mx_cols(lane->coefficients, 0, count)));
    MX_TRY(mx_run(backend, MX_DRAW, &args, count * run->scenario->n));
    MX_TRY(factor_batch(run, lane, count));
    for (int64_t r = 0; r < count; r++) {
        mx_judge(
            run,
            mx_geometry_from_moments(((const mx_moments *)lane->moments.data)[r], run->shape.dual),
            &results[r]);
        if (results[r].failed)
            MX_TRY(fit_whole(run, first + r, &results[r]));
    }
    return MAXIE_OK;
}

static maxie_status draw_replicates(const mx_run_plan *run, int lane, int64_t first, int64_t count,
                                    mx_replicate *results) {
    const data_state *state = run->state;
    for (int64_t done = 0; done < count; done += state->capacity)
        MX_TRY(state->whole_fits
                   ? fit_whole(run, first + done, &results[done])
                   : run_batch(run, &state->lanes[lane], first + done,
                               mx_min(state->capacity, count - done), results + done));
    return MAXIE_OK;
}

static MX_STATUS list_addresses(const mx_backend *backend, mx_pool *pool, mx_batch *batch) {
    mx_mat addresses;
    if (!mx_is_gpu(backend))
        return MAXIE_OK;
    MX_TRY(mx_matrix(backend, pool, batch->count, 1, MAXIE_F64, &addresses));
    batch->addresses = addresses.data;
    return mx_run(backend, MX_ADDRESSES, batch, batch->count);
}

/* Columns start on cache lines. */
static MX_STATUS make_batch(const mx_backend *backend, mx_pool *pool, int64_t rows, int64_t cols,
                            int64_t count, mx_batch *batch) {
    mx_mat all;
    MX_TRY(mx_matrix(backend, pool, mx_ceil_div(rows, 8) * 8, cols * count, MAXIE_F64, &all));
    *batch = (mx_batch){mx_block(all, 0, 0, rows, cols), all.ld * cols, count, NULL};
    return MAXIE_OK;
}

static MX_STATUS make_lane(const mx_run_plan *run, mx_pool *pool, const data_state *state,
                           lane_buffers *lane) {
    const mx_backend *backend = &state->backend;
    const bool dual = run->shape.dual;
    const int64_t n = run->scenario->n, p = run->scenario->p, side = dual ? n : p + 3,
                  count = state->capacity;
    MX_TRY(make_batch(backend, pool, n, p + (dual ? 5 : 3), count, &lane->data));
    MX_TRY(make_batch(backend, pool, side, side, count, &lane->squares));
    lane->solved = dual ? part_of(lane->data, mx_cols(lane->data.first, p + 3, 2), count)
                        : part_of(lane->squares,
                                  mx_t(mx_block(lane->squares.first, p + 1, 0, 2, p + 1)), count);
    MX_TRY(list_addresses(backend, pool, &lane->squares));
    MX_TRY(list_addresses(backend, pool, &lane->solved));
    MX_TRY(MX_NEW(pool, lane->places, p));
    MX_TRY(mx_host_matrix(pool, 2 * p + 1, mx_is_redrawn(run->scenario) ? count : 1,
                          &lane->coefficients));
    mx_draw_coefficients(run->scenario, 0, lane->coefficients.data, lane->places);
    MX_TRY(mx_send(backend, pool, lane->coefficients, &lane->sent_coefficients));
    MX_TRY(mx_host_matrix(pool, sizeof(mx_moments) / sizeof(double), count, &lane->moments));
    MX_TRY(mx_mirror(backend, pool, lane->moments, &lane->sent_moments));
    return mx_matrix(backend, pool, count, 1, MAXIE_F32, &lane->failed);
}

static MX_STATUS size_batches(mx_run_plan *run, data_state *state, double bytes) {
    maxie_context *context = run->pool->context;
    int64_t available = 0;
    state->capacity = 1;
    run->lanes = mx_is_gpu(&state->backend) ? 1 : mx_lanes();
    run->batch = run->flops > 1e7 ? 1 : CPU_RUN;
    if (state->whole_fits || !mx_is_gpu(&state->backend)) {
        while (run->lanes > 1 && !mx_memory_fits(context, 2 * bytes * run->lanes))
            run->lanes--;
        return mx_memory_require(context, bytes, "one simulated data set");
    }
    MX_TRY(mx_available(&state->backend, &available));
    /* Operands stay under 2^31 elements, past which libraries have had faults. */
    const int64_t fitting = (int64_t)(fmin(0.6 * (double)available, 8.0 * INT32_MAX) / bytes);
    run->batch = state->capacity =
        mx_clamp(context->resources.block > 0 ? context->resources.block : fitting, 1,
                 mx_min(LONGEST_GPU_BATCH, run->request->replicates));
    return MAXIE_OK;
}

maxie_status mx_start_data(mx_run_plan *run, mx_notes *notes, mx_pool *notes_pool) {
    const double n = (double)run->scenario->n + 8, p = (double)run->scenario->p + 5,
                 side = fmin(n, p) + 8;
    const double bytes = 8 * (n * p + side * side + 2 * p + 16);
    data_state *state = NULL;
    MX_TRY(MX_NEW(run->pool, state, 1));
    state->whole_fits = mx_first_learnt(run) || run->request->permutations > 0;
    run->engine = "data";
    run->work = draw_replicates;
    run->state = state;
    run->flops = n * p * (side + 50) + 2 * n * (side + 50) * (double)run->request->permutations +
                 (mx_first_learnt(run) ? 20 * pow(side, 3) : 0);
    /* Whole fits go one at a time, so it is the size of one that must justify a GPU. */
    const mx_workload workload = {
        run->flops * (state->whole_fits ? 1 : (double)run->request->replicates), bytes, false};
    MX_TRY(mx_backend_choose(notes_pool, run->request->factor.device, workload, notes,
                             &state->backend));
    run->backend = state->backend.ops->name;
    MX_TRY(size_batches(run, state, bytes));
    MX_TRY(MX_NEW(run->pool, state->lanes, run->lanes));
    for (int lane = 0; lane < run->lanes && !state->whole_fits; lane++)
        MX_TRY(make_lane(run, run->pool, state, &state->lanes[lane]));
    return MAXIE_OK;
}
