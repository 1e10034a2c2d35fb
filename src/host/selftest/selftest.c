/* maxie_selftest: fits that reach every operation of a back end, checked against the reference. */
#include "core/stream.h"
#include "study/result.h"

typedef struct {
    const char *name;
    int64_t n, p, outcomes;
    double spread;  /* the ratio of each column's own noise to what all share */
    int64_t copies; /* columns that repeat the first ones */
    maxie_order order;
    int precision;
    double tolerance;
    int64_t permutations;
} trial;

static const trial trials[] = {
    {"primal", 600, 80, 1, 1, 0, MAXIE_COLUMN_MAJOR, MX_PRECISION_DOUBLE, 1e-9},
    {"primal, by rows, many outcomes", 400, 50, 20, 1, 0, MAXIE_ROW_MAJOR, MX_PRECISION_DOUBLE,
     1e-9},
    {"dual", 70, 900, 1, 1, 0, MAXIE_COLUMN_MAJOR, MX_PRECISION_DOUBLE, 1e-9},
    {"dual, by rows, many outcomes", 60, 500, 20, 1, 0, MAXIE_ROW_MAJOR, MX_PRECISION_DOUBLE, 1e-9},
    {"duplicated mediators", 300, 60, 1, 1, 10, MAXIE_COLUMN_MAJOR, MX_PRECISION_DOUBLE, 1e-9},
    {"wide, of low rank", 60, 80, 1, 1, 40, MAXIE_ROW_MAJOR, MX_PRECISION_DOUBLE, 1e-9},
    {"ill-conditioned", 300, 40, 1, 1e-5, 0, MAXIE_COLUMN_MAJOR, MX_PRECISION_DOUBLE, 1e-6},
    {"primal, mixed precision", 600, 80, 1, 1, 0, MAXIE_ROW_MAJOR, MX_PRECISION_MIXED, 1e-9},
    {"dual, mixed precision", 70, 900, 1, 1, 0, MAXIE_COLUMN_MAJOR, MX_PRECISION_MIXED, 1e-9},
    {"primal permutations", 300, 50, 1, 1, 0, MAXIE_COLUMN_MAJOR, MX_PRECISION_AUTO, 1e-9, 3000},
    {"dual permutations, many outcomes", 60, 200, 8, 1, 0, MAXIE_COLUMN_MAJOR, MX_PRECISION_AUTO,
     1e-9, 3000},
};

static MX_STATUS draw_data(mx_pool *pool, const trial *plan, maxie_data **data) {
    maxie_context *context = pool->context;
    mx_stream stream = mx_stream_of((uint64_t)context->settings.seed, 0);
    double *values = NULL, *column = NULL;
    MX_TRY(MX_NEW(pool, values, plan->n * plan->p));
    MX_TRY(MX_NEW(pool, column, plan->n));
    MX_TRY(maxie_data_from_array(
        context,
        &(maxie_array){sizeof(maxie_array), values, plan->n, plan->p, 0, MAXIE_F64, plan->order},
        data));
    const mx_mat x = (*data)->source.x;
    for (int64_t i = 0; i < plan->n; i++) {
        const double shared = mx_normal(&stream);
        for (int64_t j = 0; j < plan->p; j++)
            mx_put(&x, i, j,
                   j >= plan->p - plan->copies ? mx_get(&x, i, plan->p - 1 - j)
                                               : 5 + shared + plan->spread * mx_normal(&stream));
    }
    for (int64_t v = 0; v < plan->outcomes + 2; v++) {
        for (int64_t i = 0; i < plan->n; i++)
            column[i] = 0.3 * mx_get(&x, i, 0) + mx_normal(&stream);
        MX_TRY(maxie_data_add_numbers(context, *data,
                                      v == 0   ? MAXIE_EXPOSURE
                                      : v == 1 ? MAXIE_COVARIATE
                                               : MAXIE_OUTCOME,
                                      "drawn", column, plan->n));
    }
    return MAXIE_OK;
}

typedef struct {
    mx_json checks;
    int64_t failed;
    const char *backend;
} tally;

static void record(tally *seen, const char *name, double difference, double tolerance) {
    const mx_json check = mx_json_object(seen->checks, NULL);
    mx_json_text(check, "name", name);
    mx_json_real(check, "difference", difference);
    mx_json_real(check, "tolerance", tolerance);
    mx_json_bool(check, "passed", difference <= tolerance);
    seen->failed += !(difference <= tolerance);
}

static MX_STATUS fit_with(maxie_data *data, mx_settings settings, maxie_result **fit) {
    maxie_context *context = data->pool.context;
    const mx_settings before = context->settings;
    context->settings = settings;
    const maxie_status status = maxie_fit(context, data, fit);
    context->settings = before;
    return status;
}

/* The reference must count the very same exceedances. */
static MX_STATUS compare_permutations(maxie_data *data, const maxie_result *fit,
                                      double *difference) {
    mx_settings settings = fit->settings;
    maxie_result *theirs = NULL;
    settings.device = MX_DEVICE_REFERENCE;
    MX_TRY(fit_with(data, settings, &theirs));
    for (int64_t k = 0; k < fit->pair_count; k++)
        for (int kind = 0; kind < MX_COUNTS; kind++)
            *difference += fabs((double)(fit->pairs[k].permuted.exceedances[kind] -
                                         theirs->pairs[k].permuted.exceedances[kind]));
    maxie_result_free(theirs);
    return MAXIE_OK;
}

static MX_STATUS run_trial(maxie_context *context, const trial *plan, tally *seen) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    maxie_data *data = NULL;
    maxie_result *fit = NULL;
    mx_settings settings = context->settings;
    settings.precision = plan->precision;
    settings.permutations = plan->permutations;
    MX_CHECK(draw_data(&scratch, plan, &data));
    MX_CHECK(fit_with(data, settings, &fit));
    if (plan->permutations > 0)
        MX_CHECK(compare_permutations(data, fit, &fit->difference));
    const bool fell_back = plan->precision == MX_PRECISION_MIXED &&
                           fit->groups[0]->refinements == 0 &&
                           context->settings.device != MX_DEVICE_REFERENCE;
    seen->backend = fit->groups[0]->backend;
    record(seen, plan->name, fell_back ? NAN : fit->difference, plan->tolerance);
out:
    maxie_result_free(fit);
    maxie_data_free(data);
    mx_pool_free(&scratch);
    return status;
}

/* The same replicates, drawn and factored in batches here, and one by one in plain loops. */
static MX_STATUS compare_simulations(maxie_context *context, const char *name, const char *p,
                                     tally *seen) {
    mx_settings *settings = &context->settings;
    const int device = settings->device;
    maxie_status status = MAXIE_OK;
    maxie_result *ours = NULL, *theirs = NULL;
    settings->design = MX_DESIGN_OVERLAP;
    settings->engine = MX_ENGINE_DATA;
    settings->axes[MX_N] = "40";
    settings->axes[MX_P] = p;
    settings->replicates = 300;
    MX_CHECK(maxie_simulate(context, NULL, &ours));
    settings->device = MX_DEVICE_REFERENCE;
    MX_CHECK(maxie_simulate(context, NULL, &theirs));
    record(
        seen, name,
        fabs(mx_real_at(ours->json, "cells.0.t.mean") - mx_real_at(theirs->json, "cells.0.t.mean")),
        1e-9);
out:
    settings->device = device;
    maxie_result_free(ours);
    maxie_result_free(theirs);
    return status;
}

/* Small panels, so that several are in flight. */
static MX_STATUS run_trials(maxie_context *context, tally *seen) {
    const mx_settings chosen = context->settings;
    mx_settings *settings = &context->settings;
    maxie_status status = MAXIE_OK;
    mx_settings_default(settings);
    settings->device = chosen.device;
    settings->gpu = chosen.gpu;
    settings->threads = chosen.threads;
    settings->seed = chosen.seed;
    settings->gpu_from = 0;
    settings->panel = 1 << 15;
    settings->verify = settings->scores = true;
    for (int64_t t = 0; t < MX_COUNT(trials); t++)
        MX_CHECK(run_trial(context, &trials[t], seen));
    MX_CHECK(compare_simulations(context, "primal simulation", "12", seen));
    MX_CHECK(compare_simulations(context, "dual simulation", "90", seen));
out:
    *settings = chosen;
    return status;
}

static MX_STATUS test(maxie_context *context, maxie_result *result) {
    bool failed = false;
    const mx_json root = mx_result_start_json(result, &failed);
    tally seen = {.checks = mx_json_array(root, "checks")};
    MX_TRY(mx_json_finish(root, &result->pool, &result->json));
    MX_TRY(run_trials(context, &seen));
    mx_json_text(root, "backend", seen.backend);
    mx_json_whole(root, "failed", seen.failed);
    return failed ? MX_NO_MEMORY(context) : MAXIE_OK;
}

maxie_status maxie_selftest(maxie_context *context, maxie_result **result) {
    MX_REQUIRE(context, result);
    maxie_result *made = NULL;
    maxie_status status = mx_result_new(context, MX_RESULT_SELFTEST, NULL, &made);
    if (status == MAXIE_OK)
        status = test(context, made);
    return mx_result_deliver(status, made, result);
}
