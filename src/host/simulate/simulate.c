/* A sweep, scenario by scenario. */
#include "core/machine.h"
#include "simulate/data_file.h"
#include "simulate/journal.h"
#include "simulate/real_mediators.h"
#include "simulate/scenario_json.h"

typedef struct {
    maxie_context *context;
    const mx_sweep_request *request;
    maxie_result *result;
    mx_pool scratch;
    maxie_data *mediators; /* the user's, or NULL */
    maxie_factor *real;    /* of those */
    mx_journal journal;
    mx_scenario *scenarios;
    json_t **finished;
    int64_t count, resumed;
} simulation;

#define WARN(work, ...) mx_note(&(work)->result->pool, &(work)->result->warnings, __VA_ARGS__)

static MX_STATUS factor_on(simulation *work, mx_device_choice device) {
    maxie_factor_free(work->real);
    work->real = NULL;
    return mx_factor_real(&work->scratch, work->request, device, work->mediators, &work->real);
}

/* For this scenario and the later ones. Other ranks may well keep their GPUs. */
static maxie_status refactor_on_cpu(void *user, maxie_factor **real) {
    simulation *work = user;
    const mx_solitude before = mx_go_alone(work->context);
    const maxie_status status = factor_on(work, (mx_device_choice){.kind = MX_DEVICE_CPU});
    mx_rejoin(work->context, before);
    *real = work->real;
    return status;
}

static MX_STATUS factor_real(simulation *work) {
    const mx_device_choice device = work->request->factor.device;
    const maxie_status status = factor_on(work, device);
    const bool alone = work->context->team.ranks == 1;
    if (status == MAXIE_ERROR_MEMORY && device.kind == MX_DEVICE_CUDA && alone) {
        MX_TRY(WARN(work, "ran on the CPU: %s", work->context->message));
        MX_TRY(factor_on(work, (mx_device_choice){.kind = MX_DEVICE_CPU}));
    } else {
        MX_TRY(status);
    }
    const mx_notes *notes = &work->real->holder->notes;
    for (int64_t i = 0; i < notes->count; i++)
        MX_TRY(WARN(work, "%s", notes->items[i]));
    return MAXIE_OK;
}

static MX_STATUS plan_scenario(simulation *work, mx_pool *pool, const mx_scenario *scenario,
                               mx_run_plan *run, bool *exact) {
    const mx_sweep_request *request = work->request;
    int methods = 0;
    *run = mx_plan_run(pool, work->result, request, scenario, work->real);
    for (int m = 0; m < mx_method_count; m++)
        methods += request->methods[m];
    if (run->method_count < methods)
        MX_TRY(WARN(work, "only MaxIE has a dual form, so the other methods are left out of cells "
                          "with as many mediators as samples"));
    const char *obstacle = work->real ? "real mediators" : mx_exact_obstacle(run);
    if (obstacle && request->engine == MX_ENGINE_EXACT)
        return MX_FAIL(work->context, MAXIE_ERROR_USAGE,
                       "the exact engine does not cover %s (n = %" PRId64 ", p = %" PRId64
                       "); use --engine auto or data",
                       obstacle, scenario->n, scenario->p);
    *exact = !obstacle && request->engine != MX_ENGINE_DATA;
    return MAXIE_OK;
}

static MX_STATUS run_replicates(simulation *work, mx_run_plan *run, bool exact,
                                mx_gathering *gathering) {
    if (exact) {
        MX_TRY(mx_start_exact(run));
        MX_TRY(mx_run_share(run, gathering));
    } else {
        MX_TRY(mx_run_data(run, refactor_on_cpu, work, gathering));
    }
    return mx_gather_shares(run, gathering);
}

static MX_STATUS run_scenario(simulation *work, mx_pool *pool, int64_t s) {
    const int64_t replicates = work->request->replicates;
    mx_gathering gathering = {s * replicates, work->count * replicates};
    mx_scenario *scenario = &work->scenarios[s];
    json_t **finished = &work->finished[s];
    mx_run_plan run;
    bool exact = false;
    MX_TRY(plan_scenario(work, pool, scenario, &run, &exact));
    MX_TRY(mx_journal_find(&work->scratch, &work->journal, &run, exact, finished));
    work->resumed += *finished != NULL;
    if (*finished)
        return MAXIE_OK;
    MX_TRY(
        mx_memory_require(work->context, 16.0 * (double)replicates, "keeping every replicate's T"));
    MX_TRY(MX_NEW(pool, gathering.all_t, replicates));
    MX_TRY(mx_calibrate(pool, work->real, scenario));
    MX_TRY(run_replicates(work, &run, exact, &gathering));
    MX_TRY(mx_scenario_json(&work->scratch, &run, &gathering.tally, gathering.all_t, finished));
    return mx_journal_keep(&work->journal, &run, exact, *finished);
}

static MX_STATUS write_data(simulation *work, mx_pool *pool) {
    if (work->count > 1)
        MX_TRY(WARN(work, "--write-data wrote the first cell's data only"));
    MX_TRY(mx_calibrate(pool, work->real, work->scenarios));
    return mx_write_replicate(pool, work->scenarios, work->real, work->request->write_data);
}

static MX_STATUS assemble(simulation *work) {
    bool failed = false;
    for (int64_t s = 0; s < work->count; s++) {
        if (mx_whole_at(work->finished[s], "failed") > 0)
            MX_TRY(WARN(
                work, "some replicates %s; they are counted as failed, and are in no rate or mean",
                work->request->events ? "had too few events, separation or no convergence"
                                      : "left nothing to fit"));
        if (mx_same(mx_text_at(work->finished[s], "engine"), "exact") &&
            work->request->engine == MX_ENGINE_AUTO)
            MX_TRY(WARN(work,
                        "the exact engine ran wherever it is exact: it draws the statistics' "
                        "own distribution on the CPU, without data (--engine data draws data)"));
    }
    if (work->resumed > 0)
        MX_TRY(WARN(work, "resumed: %s of %s cells were finished already in %s",
                    mx_grouped(work->resumed).text, mx_grouped(work->count).text,
                    work->request->journal));
    const mx_json root = mx_result_start_json(work->result, &failed);
    mx_json_text(root, "backend", mx_text_at(work->finished[0], "backend"));
    mx_json_real(root, "level", work->request->level);
    mx_json_whole(root, "permutations", work->request->permutations);
    mx_json_whole(root, "resumed", work->resumed);
    mx_json_reals(root, "quantile_levels", mx_quantile_levels, MX_QUANTILES);
    const mx_json scenarios = mx_json_array(root, "cells");
    for (int64_t s = 0; s < work->count; s++)
        failed |= json_array_append(scenarios.node, work->finished[s]) != 0;
    return mx_json_finish(root, &work->result->pool, &work->result->json);
}

static MX_STATUS simulate(simulation *work, mx_pool *each) {
    const mx_sweep_request *request = work->request;
    mx_run_plan run;
    bool exact = false;
    if (work->mediators)
        MX_TRY(factor_real(work));
    const mx_cohort *real = work->real ? work->real->cohort : NULL;
    MX_TRY(mx_expand_grid(&work->scratch, request, real ? &real->design : NULL, &work->scenarios,
                          &work->count));
    MX_TRY(MX_NEW(&work->scratch, work->finished, work->count));
    MX_TRY(mx_journal_open(each, request->journal, real, work->result, &work->journal));
    /* A refusal should come before the first scenario, not after the hundredth. */
    for (int64_t s = 0; s < work->count && request->engine == MX_ENGINE_EXACT; s++)
        MX_TRY(plan_scenario(work, each, &work->scenarios[s], &run, &exact));
    if (request->factor.device.kind == MX_DEVICE_CUDA)
        MX_TRY(mx_gpu_open(work->context, request->factor.device.gpu, &(mx_backend){0}));
    if (request->write_data)
        MX_TRY(write_data(work, each));
    for (int64_t s = 0; s < work->count; s++) {
        mx_pool_free(each);
        MX_TRY(run_scenario(work, each, s));
    }
    return assemble(work);
}

maxie_status mx_simulate(maxie_context *context, const mx_sweep_request *request,
                         maxie_data *mediators, maxie_result **result) {
    maxie_status status = MAXIE_OK;
    simulation work = {.context = context,
                       .request = request,
                       .scratch = mx_pool_of(context),
                       .mediators = mediators};
    mx_pool each = mx_pool_of(context);
    const int threads = mx_threads_set(mx_threads(context));
    MX_CHECK(mx_result_new(context, MX_RESULT_SIMULATION, request->origin, NULL, &work.result));
    MX_CHECK(simulate(&work, &each));
out:
    mx_pool_free(&each);
    maxie_factor_free(work.real);
    mx_pool_free(&work.scratch);
    mx_threads_set(threads);
    return mx_result_deliver(status, work.result, result);
}
