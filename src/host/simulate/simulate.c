/* A sweep, scenario by scenario. */
#include "core/files.h"
#include "core/machine.h"
#include "core/number.h"
#include "io/cells.h"
#include "simulate/journal.h"
#include "simulate/scenario_json.h"
#include "study/analyses.h"

typedef struct {
    maxie_context *context;
    const mx_sweep_request *request;
    maxie_result *result;
    mx_pool scratch;
    maxie_factor *real; /* of the user's mediators, or NULL */
    mx_journal journal;
    mx_scenario *scenarios;
    json_t **finished;
    int64_t count, resumed;
} simulation;

#define WARN(work, ...) mx_note(&(work)->result->pool, &(work)->result->warnings, __VA_ARGS__)

static MX_STATUS factor_real(simulation *work, maxie_data *data) {
    MX_TRY(mx_factor_handle_create(work->context, &work->request->factor, work->request->gaps, data,
                                   &work->real));
    const mx_notes *notes = &work->real->holder->notes;
    for (int64_t i = 0; i < notes->count; i++)
        MX_TRY(WARN(work, "%s", notes->items[i]));
    return MAXIE_OK;
}

static mx_shape shape_of(const simulation *work, const mx_scenario *scenario) {
    const int64_t n = scenario->n;
    if (work->real)
        return mx_shape_of(n, work->real->cohort->design.m, work->real->factor.rank,
                           work->request->df);
    return mx_shape_of(n, n - 1, mx_min(scenario->p, n - 1), work->request->df);
}

static MX_STATUS plan_scenario(simulation *work, mx_pool *pool, const mx_scenario *scenario,
                               mx_run_plan *run, bool *exact) {
    const mx_sweep_request *request = work->request;
    int methods = 0;
    *run = mx_plan_run(pool, request, scenario, shape_of(work, scenario));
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

static MX_STATUS start_engine(simulation *work, mx_run_plan *run, bool exact) {
    if (work->real)
        return mx_start_real(run, &work->real->factor);
    if (exact)
        return mx_start_exact(run);
    return mx_start_data(run, &work->result->warnings, &work->result->pool);
}

static MX_STATUS run_scenario(simulation *work, mx_pool *pool, int64_t c) {
    const int64_t replicates = work->request->replicates;
    mx_run_plan run;
    mx_tally tally;
    double *all_t = NULL;
    bool exact = false;
    MX_TRY(plan_scenario(work, pool, &work->scenarios[c], &run, &exact));
    MX_TRY(mx_journal_find(&work->scratch, &work->journal, &run, exact, &work->finished[c]));
    work->resumed += work->finished[c] != NULL;
    if (work->finished[c])
        return MAXIE_OK;
    MX_TRY(
        mx_memory_require(work->context, 16.0 * (double)replicates, "keeping every replicate's T"));
    MX_TRY(MX_NEW(pool, all_t, replicates));
    MX_TRY(start_engine(work, &run, exact));
    MX_TRY(mx_run_scenario(&run, c * replicates, work->count * replicates, &tally, all_t));
    MX_TRY(mx_scenario_json(&work->scratch, &run, &tally, all_t, &work->finished[c]));
    return mx_journal_keep(&work->journal, &run, exact, work->finished[c]);
}

static void write_row(mx_text *out, const char *id, mx_mat data, int64_t row, int64_t mediators) {
    char number[MX_NUMBER_SIZE];
    mx_csv_text(out, id);
    for (int64_t j = 0; j < mediators + 2; j++) {
        mx_print_number(mx_column(data, j < 2 ? data.cols - 2 + j : j - 1)[row], number);
        mx_text_format(out, ",%s", number);
    }
    mx_text_add(out, "\n");
}

/* The first replicate of the first scenario; for real mediators, just its A and Y. */
static MX_STATUS write_data(simulation *work, mx_pool *pool) {
    const mx_scenario *scenario = work->scenarios;
    const int64_t mediators = work->real ? 0 : scenario->p;
    mx_file *file = NULL;
    mx_mat data;
    mx_word name;
    MX_TRY(work->real ? mx_draw_on_real(pool, scenario, &work->real->factor, 0, 1, &data)
                      : mx_draw_data_set(pool, scenario, 0, &data));
    if (work->count > 1)
        MX_TRY(WARN(work, "--write-data wrote the first cell's data only"));
    if (work->context->team.rank > 0)
        return MAXIE_OK;
    MX_TRY(mx_file_create(pool, NULL, work->request->write_data, &file));
    mx_text_add(&file->buffer, "id,A,Y");
    for (int64_t j = 0; j < mediators; j++)
        mx_text_format(&file->buffer, ",X%" PRId64, j + 1);
    mx_text_add(&file->buffer, "\n");
    for (int64_t i = 0; i < scenario->n; i++) {
        const maxie_data *names = work->real ? work->real->holder : &(maxie_data){0};
        write_row(&file->buffer,
                  mx_sample_name(
                      names, work->real ? mx_pick(work->real->cohort->design.rows, i) : i, &name),
                  data, i, mediators);
        mx_file_pump(file);
    }
    return mx_file_commit(file);
}

static MX_STATUS assemble(simulation *work) {
    bool failed = false;
    for (int64_t c = 0; c < work->count; c++) {
        if (mx_whole_at(work->finished[c], "failed") > 0)
            MX_TRY(WARN(work, "some replicates left nothing to fit; they are counted as failed, "
                              "and are in no rate or mean"));
        if (mx_same(mx_text_at(work->finished[c], "engine"), "exact") &&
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
    for (int64_t c = 0; c < work->count; c++)
        failed |= json_array_append(scenarios.node, work->finished[c]) != 0;
    return mx_json_finish(root, &work->result->pool, &work->result->json);
}

static MX_STATUS simulate(simulation *work, mx_pool *each, maxie_data *data) {
    const mx_sweep_request *request = work->request;
    mx_run_plan run;
    bool exact = false;
    if (data)
        MX_TRY(factor_real(work, data));
    const mx_cohort *real = work->real ? work->real->cohort : NULL;
    MX_TRY(mx_expand_grid(&work->scratch, request, real ? &real->design : NULL, &work->scenarios,
                          &work->count));
    MX_TRY(MX_NEW(&work->scratch, work->finished, work->count));
    MX_TRY(mx_journal_open(each, request->journal, real, work->result, &work->journal));
    /* A refusal should come before the first scenario, not after the hundredth. */
    for (int64_t c = 0; c < work->count && request->engine == MX_ENGINE_EXACT; c++)
        MX_TRY(plan_scenario(work, each, &work->scenarios[c], &run, &exact));
    if (request->factor.device.kind == MX_DEVICE_CUDA)
        MX_TRY(mx_gpu_open(work->context, request->factor.device.gpu, &(mx_backend){0}));
    if (request->write_data)
        MX_TRY(write_data(work, each));
    for (int64_t c = 0; c < work->count; c++) {
        mx_pool_free(each);
        MX_TRY(run_scenario(work, each, c));
    }
    return assemble(work);
}

maxie_status mx_simulate(maxie_context *context, const mx_sweep_request *request,
                         maxie_data *mediators, maxie_result **result) {
    maxie_status status = MAXIE_OK;
    simulation work = {.context = context, .request = request, .scratch = mx_pool_of(context)};
    mx_pool each = mx_pool_of(context);
    const int threads = mx_threads_set(mx_threads(context));
    MX_CHECK(mx_result_new(context, MX_RESULT_SIMULATION, request->origin, NULL, &work.result));
    MX_CHECK(simulate(&work, &each, mediators));
out:
    mx_pool_free(&each);
    mx_pool_free(&work.scratch);
    maxie_factor_free(work.real);
    mx_threads_set(threads);
    return mx_result_deliver(status, work.result, result);
}
