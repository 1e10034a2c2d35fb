/* maxie_simulate: the grid, cell by cell. */
#include "core/files.h"
#include "core/machine.h"
#include "core/number.h"
#include "io/cells.h"
#include "io/frame.h"
#include "simulate/journal.h"
#include "simulate/summary.h"
#include "study/study.h"

enum { DEFAULT_REPLICATES = 1000 };

typedef struct {
    maxie_context *context;
    maxie_result *result;
    mx_pool scratch;
    mx_run_plan common; /* what all cells share */
    maxie_factor *real; /* of the user's mediators, or NULL */
    mx_cell_plan *cells;
    json_t **finished;
    int64_t count, resumed;
} simulation;

#define WARN(work, ...) mx_note(&(work)->result->pool, &(work)->result->warnings, __VA_ARGS__)

static MX_STATUS read_options(simulation *work) {
    const mx_settings *settings = &work->context->settings;
    mx_list methods;
    work->common = (mx_run_plan){
        .replicates = settings->replicates == MX_UNSET ? DEFAULT_REPLICATES : settings->replicates,
        .permutations = mx_max(settings->permutations, 0),
        .level = settings->level};
    MX_TRY(mx_check_draws(work->context, work->common.replicates));
    if (settings->binary && (settings->prevalence <= 0 || settings->prevalence >= 1))
        return MX_FAIL(work->context, MAXIE_ERROR_USAGE,
                       "--prevalence must lie strictly between 0 and 1");
    if (!settings->binary && settings->prevalence != 0.5)
        return MX_FAIL(work->context, MAXIE_ERROR_USAGE, "--prevalence goes with --binary");
    MX_TRY(mx_list_parse(&work->scratch, "methods", settings->methods ? settings->methods : "maxie",
                         &methods));
    for (int64_t i = 0; i < methods.count; i++) {
        const int method = mx_choice_number("method", methods.items[i]);
        if (method == MX_UNSET || method > MX_DM)
            return MX_FAIL(work->context, MAXIE_ERROR_USAGE,
                           "--methods takes maxie, maxcor, reg-y, reg-a and dm, not '%s'",
                           methods.items[i]);
        work->common.methods[method] = true;
    }
    return settings->out && work->context->team.rank == 0
               ? mx_check_directory(work->context, settings->out)
               : MAXIE_OK;
}

static MX_STATUS factor_real(simulation *work, maxie_data *data) {
    mx_settings *settings = &work->context->settings;
    if (settings->design == MX_DESIGN_DENSE)
        return MX_FAIL(
            work->context, MAXIE_ERROR_USAGE,
            "the design 'dense' draws the mediators from the exposure, so it cannot use real ones");
    if (settings->engine == MX_ENGINE_EXACT)
        return MX_FAIL(work->context, MAXIE_ERROR_USAGE,
                       "the exact engine cannot use real mediators; use --engine data");
    MX_TRY(maxie_factor_create(work->context, data, &work->real));
    const mx_notes *notes = &work->real->holder->notes;
    for (int64_t i = 0; i < notes->count; i++)
        MX_TRY(WARN(work, "%s", notes->items[i]));
    return MAXIE_OK;
}

static MX_STATUS plan_cell(simulation *work, mx_pool *pool, const mx_cell_plan *cell,
                           mx_run_plan *run, bool *exact) {
    const mx_settings *settings = &work->context->settings;
    const mx_factor *factor = work->real ? &work->real->factor : NULL;
    *run = work->common;
    run->pool = pool;
    run->cell = cell;
    run->shape = factor ? (mx_shape){cell->n, factor->design->m, factor->rank, factor->dual}
                        : (mx_shape){cell->n, cell->n - 1, mx_min(cell->p, cell->n - 1),
                                     cell->p >= cell->n - 1};
    mx_run_prepare(run, settings->df);
    if (memcmp(run->methods, work->common.methods, sizeof run->methods) != 0)
        MX_TRY(WARN(work, "only MaxIE has a dual form, so the other methods are left out of cells "
                          "with as many mediators as samples"));
    const char *obstacle = factor ? "real mediators" : mx_exact_obstacle(run);
    if (obstacle && settings->engine == MX_ENGINE_EXACT)
        return MX_FAIL(work->context, MAXIE_ERROR_USAGE,
                       "the exact engine does not cover %s (n = %" PRId64 ", p = %" PRId64
                       "); use --engine auto or data",
                       obstacle, cell->n, cell->p);
    *exact = !obstacle && settings->engine != MX_ENGINE_DATA;
    return MAXIE_OK;
}

/* Real mediators are known by their means and SDs, to a few digits so that threads do not matter.
 */
static uint64_t fingerprint(const maxie_factor *real) {
    uint64_t hash = 0;
    for (int64_t j = 0; real && j < real->cohort->design.p; j++) {
        const mx_design *design = &real->cohort->design;
        const float facts[3] = {(float)(design->mean[j] + design->sd[j]), (float)design->sd[j],
                                (float)design->norm[j]};
        hash = hash * 31 + mx_hash(facts, sizeof facts);
    }
    return hash;
}

static MX_STATUS identify(const simulation *work, const mx_run_plan *run, bool exact,
                          const char **identity) {
    const mx_settings *settings = &work->context->settings;
    unsigned methods = 0;
    for (int method = 0; method < MX_SIMULATED_METHODS; method++)
        methods |= (unsigned)run->methods[method] << method;
    return mx_pool_format(run->pool, identity,
                          "maxie " MAXIE_VERSION " key %016" PRIx64 " exact %d replicates %" PRId64
                          " methods %u permutations %" PRId64
                          " scheme %d level %a df %g mediators %016" PRIx64 " standardize %d;",
                          run->cell->key, exact, run->replicates, methods, run->permutations,
                          settings->scheme, run->level, run->df, fingerprint(work->real),
                          settings->standardize);
}

static MX_STATUS run_cell(simulation *work, mx_pool *pool, int64_t c) {
    maxie_result *result = work->result;
    const char *identity = NULL;
    mx_run_plan run;
    mx_summary summary;
    double *all_t = NULL;
    bool exact = false;
    MX_TRY(plan_cell(work, pool, &work->cells[c], &run, &exact));
    MX_TRY(identify(work, &run, exact, &identity));
    MX_TRY(mx_journal_find(&work->scratch, identity, &work->finished[c]));
    work->resumed += work->finished[c] != NULL;
    if (work->finished[c])
        return MAXIE_OK;
    MX_TRY(mx_memory_require(work->context, 16.0 * (double)run.replicates,
                             "keeping every replicate's T"));
    MX_TRY(MX_NEW(pool, all_t, run.replicates));
    MX_TRY(work->real ? mx_start_real(&run, &work->real->factor)
           : exact    ? mx_start_exact(&run)
                      : mx_start_data(&run, &result->warnings, &result->pool));
    MX_TRY(mx_run_cell(&run, c * run.replicates, work->count * run.replicates, &summary, all_t));
    MX_TRY(mx_cell_json(&work->scratch, &run, &summary, all_t, &work->finished[c]));
    return mx_journal_keep(pool, identity, work->finished[c]);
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

/* The first replicate of the first cell; for real mediators, just its A and Y. */
static MX_STATUS write_data(simulation *work, mx_pool *pool) {
    const mx_cell_plan *cell = work->cells;
    const int64_t mediators = work->real ? 0 : cell->p;
    mx_file *file = NULL;
    mx_mat data;
    mx_word name;
    MX_TRY(work->real ? mx_draw_on_real(pool, cell, &work->real->factor, 0, 1, &data)
                      : mx_draw_data_set(pool, cell, 0, &data));
    if (work->count > 1)
        MX_TRY(WARN(work, "--write-data wrote the first cell's data only"));
    if (work->context->team.rank > 0)
        return MAXIE_OK;
    MX_TRY(mx_file_create(pool, NULL, work->context->settings.write_data, &file));
    mx_text_add(&file->buffer, "id,A,Y");
    for (int64_t j = 0; j < mediators; j++)
        mx_text_format(&file->buffer, ",X%" PRId64, j + 1);
    mx_text_add(&file->buffer, "\n");
    for (int64_t i = 0; i < cell->n; i++) {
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
            work->context->settings.engine == MX_ENGINE_AUTO)
            MX_TRY(WARN(work,
                        "the exact engine ran wherever it is exact: it draws the statistics' "
                        "own distribution on the CPU, without data (--engine data draws data)"));
    }
    if (work->resumed > 0)
        MX_TRY(WARN(work, "resumed: %s of %s cells were finished already in %s",
                    mx_grouped(work->resumed).text, mx_grouped(work->count).text,
                    work->context->settings.out));
    const mx_json root = mx_result_start_json(work->result, &failed);
    mx_json_text(root, "backend", mx_text_at(work->finished[0], "backend"));
    mx_json_real(root, "level", work->common.level);
    mx_json_whole(root, "permutations", work->common.permutations);
    mx_json_whole(root, "resumed", work->resumed);
    mx_json_reals(root, "quantile_levels", mx_quantile_levels, MX_QUANTILES);
    const mx_json cells = mx_json_array(root, "cells");
    for (int64_t c = 0; c < work->count; c++)
        failed |= json_array_append(cells.node, work->finished[c]) != 0;
    return mx_json_finish(root, &work->result->pool, &work->result->json);
}

static MX_STATUS simulate(simulation *work, mx_pool *each, maxie_data *data) {
    mx_run_plan run;
    bool exact = false;
    MX_TRY(read_options(work));
    if (data)
        MX_TRY(factor_real(work, data));
    MX_TRY(mx_expand_grid(&work->scratch, data ? work->real->cohort->design.n : 0,
                          data ? work->real->cohort->design.p : 0, &work->cells, &work->count));
    MX_TRY(MX_NEW(&work->scratch, work->finished, work->count));
    /* A refusal should come before the first cell, not after the hundredth. */
    for (int64_t c = 0; c < work->count && work->context->settings.engine == MX_ENGINE_EXACT; c++)
        MX_TRY(plan_cell(work, each, &work->cells[c], &run, &exact));
    if (work->context->settings.device == MX_DEVICE_CUDA)
        MX_TRY(mx_gpu_open(work->context, &(mx_backend){0}));
    if (work->context->settings.write_data)
        MX_TRY(write_data(work, each));
    for (int64_t c = 0; c < work->count; c++) {
        mx_pool_free(each);
        MX_TRY(run_cell(work, each, c));
    }
    return assemble(work);
}

maxie_status maxie_simulate(maxie_context *context, maxie_data *mediators, maxie_result **result) {
    MX_REQUIRE(context, result);
    maxie_status status = MAXIE_OK;
    simulation work = {.context = context, .scratch = mx_pool_of(context)};
    mx_pool each = mx_pool_of(context);
    maxie_data *read = NULL;
    const int precision = context->settings.precision,
              threads = mx_threads_set(mx_threads(context));
    context->settings.precision = MX_PRECISION_DOUBLE;
    MX_CHECK(mx_result_new(context, MX_RESULT_SIMULATION, NULL, &work.result));
    if (!mediators && context->settings.mediators_from)
        MX_CHECK(maxie_data_read(context, context->settings.mediators_from, &read));
    MX_CHECK(simulate(&work, &each, mediators ? mediators : read));
out:
    mx_pool_free(&each);
    mx_pool_free(&work.scratch);
    maxie_factor_free(work.real);
    maxie_data_free(read);
    context->settings.precision = precision;
    mx_threads_set(threads);
    return mx_result_deliver(status, work.result, result);
}
