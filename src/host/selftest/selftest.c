/* Fits that reach every operation of a back end, checked against the reference. */
#include "selftest/selftest.h"

#include "core/stream.h"
#include "simulate/sweep_request.h"
#include "study/analyses.h"

typedef struct {
    const char *name;
    int64_t n, p, outcomes;
    double spread;  /* the ratio of each column's own noise to what all share */
    int64_t copies; /* columns that repeat the first ones */
    maxie_order order;
    mx_precision precision;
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

static MX_STATUS draw_data(mx_pool *pool, const trial *plan, int64_t seed, maxie_data **data) {
    static const maxie_role roles[] = {MAXIE_EXPOSURE, MAXIE_COVARIATE, MAXIE_OUTCOME};
    maxie_context *context = pool->context;
    mx_stream stream = mx_stream_of((uint64_t)seed, 0);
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
        MX_TRY(
            maxie_data_add_numbers(context, *data, roles[mx_min(v, 2)], "drawn", column, plan->n));
    }
    return MAXIE_OK;
}

static const mx_device_choice reference = {MX_DEVICE_REFERENCE, MX_UNSET};

typedef struct {
    mx_origin origin;
    mx_device_choice device;
    mx_json checks;
    int64_t failed;
    const char *backend;
    bool lacks_fp32; /* so that the trials of mixed precision cannot run */
} examination;

static void record(examination *seen, const char *name, double difference, double tolerance) {
    const mx_json check = mx_json_object(seen->checks, NULL);
    mx_json_text(check, "name", name);
    mx_json_real(check, "difference", difference);
    mx_json_real(check, "tolerance", tolerance);
    mx_json_bool(check, "passed", difference <= tolerance);
    seen->failed += !(difference <= tolerance);
}

/* The reference must count the very same exceedances. */
static MX_STATUS compare_permutations(maxie_data *data, const maxie_result *fit,
                                      double *difference) {
    mx_fit_request request = fit->request;
    maxie_result *theirs = NULL;
    request.factor.device = reference;
    request.verify = false;
    MX_TRY(mx_fit(data->pool.context, &request, data, &theirs));
    for (int64_t k = 0; k < fit->pair_count; k++)
        for (int kind = 0; kind < MX_COUNTS; kind++)
            *difference += fabs((double)(fit->pairs[k].permuted.exceedances[kind] -
                                         theirs->pairs[k].permuted.exceedances[kind]));
    maxie_result_free(theirs);
    return MAXIE_OK;
}

static mx_fit_request request_for(const trial *plan, const examination *seen) {
    mx_fit_request request = mx_bare_fit_request(seen->origin, seen->device);
    request.factor.precision = plan->precision;
    request.permutations_if_tall = request.permutations_if_wide = plan->permutations;
    request.verify = request.scores = true;
    for (int t = 0; t < mx_test_count; t++)
        request.tests.has[t] = true;
    return request;
}

/* Wrong arithmetic can make sound data look degenerate. That is a failed check, and no error. */
static MX_STATUS run_trial(maxie_context *context, const trial *plan, examination *seen) {
    const mx_fit_request request = request_for(plan, seen);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    maxie_data *data = NULL;
    maxie_result *fit = NULL;
    MX_CHECK(draw_data(&scratch, plan, seen->origin.seed, &data));
    MX_CHECK(mx_fit(context, &request, data, &fit));
    double difference = fit->verification.difference;
    if (plan->permutations > 0)
        MX_CHECK(compare_permutations(data, fit, &difference));
    const bool fell_back = plan->precision == MX_PRECISION_MIXED &&
                           fit->groups[0]->refinements == 0 &&
                           seen->device.kind != MX_DEVICE_REFERENCE;
    seen->backend = fit->groups[0]->backend;
    record(seen, plan->name, fell_back ? NAN : difference, plan->tolerance);
out:
    if (status == MAXIE_ERROR_DEGENERATE || status == MAXIE_ERROR_INPUT) {
        record(seen, plan->name, NAN, plan->tolerance);
        status = MAXIE_OK;
    }
    maxie_result_free(fit);
    maxie_data_free(data);
    mx_pool_free(&scratch);
    return status;
}

/* The same replicates, drawn and factored in batches here, and one by one in plain loops. */
static MX_STATUS compare_simulations(maxie_context *context, const char *name, double p,
                                     examination *seen) {
    double point[MX_AXES] = {
        [MX_N] = 40,    [MX_P] = p,    [MX_RHO] = 0.75,    [MX_TAU] = 0.25, [MX_SIGMA] = 0.5,
        [MX_ALPHA] = 1, [MX_BETA] = 1, [MX_OVERLAP] = 0.5, [MX_ANGLE] = NAN};
    mx_sweep_request request = {.origin = seen->origin,
                                .factor.device = seen->device,
                                .design = MX_DESIGN_OVERLAP,
                                .prevalence = NAN,
                                .engine = MX_ENGINE_DATA,
                                .replicates = 300,
                                .level = 0.05};
    maxie_status status = MAXIE_OK;
    maxie_result *ours = NULL, *theirs = NULL;
    for (int which = 0; which < MX_AXES; which++)
        request.axes[which] = (mx_axis){&point[which], 1};
    MX_CHECK(mx_simulate(context, &request, NULL, &ours));
    request.factor.device = reference;
    MX_CHECK(mx_simulate(context, &request, NULL, &theirs));
    record(
        seen, name,
        fabs(mx_real_at(ours->json, "cells.0.t.mean") - mx_real_at(theirs->json, "cells.0.t.mean")),
        1e-9);
out:
    maxie_result_free(ours);
    maxie_result_free(theirs);
    return status;
}

static MX_STATUS run_trials(maxie_context *parent, examination *seen) {
    maxie_status status = MAXIE_OK;
    maxie_context own;
    mx_context_borrow(parent, &own);
    mx_rejoin(&own, (mx_solitude){parent->team, parent->progress});
    own.progress_user = parent->progress_user;
    /* Small panels, so that several are in flight. */
    own.resources = (mx_resources){.threads = parent->resources.threads, .panel = 1 << 15};
    for (int64_t t = 0; t < MX_COUNT(trials); t++)
        if (trials[t].precision != MX_PRECISION_MIXED || !seen->lacks_fp32)
            MX_CHECK(run_trial(&own, &trials[t], seen));
    MX_CHECK(compare_simulations(&own, "primal simulation", 12, seen));
    MX_CHECK(compare_simulations(&own, "dual simulation", 90, seen));
out:
    return mx_context_return(parent, &own, status);
}

/* The notes are those that a fit would give: of a GPU that cannot be used, or only in fp64. */
static MX_STATUS look_at_device(maxie_result *result, examination *seen) {
    mx_backend backend;
    MX_TRY(mx_backend_choose(&result->pool, seen->device, (mx_workload){1, 0, 1}, &result->warnings,
                             &backend));
    seen->lacks_fp32 = !mx_has_fp32(&backend);
    return MAXIE_OK;
}

static MX_STATUS test(maxie_context *context, mx_device_choice device, maxie_result *result) {
    bool failed = false;
    examination seen = {result->origin, device};
    seen.device.gpu_from = 0; /* so that `auto` tries a GPU, however small the trials */
    MX_TRY(look_at_device(result, &seen));
    const mx_json root = mx_result_start_json(result, &failed);
    seen.checks = mx_json_array(root, "checks");
    MX_TRY(mx_json_finish(root, &result->pool, &result->json));
    MX_TRY(run_trials(context, &seen));
    mx_json_text(root, "backend", seen.backend);
    mx_json_whole(root, "failed", seen.failed);
    return failed ? MX_NO_MEMORY(context) : MAXIE_OK;
}

maxie_status mx_selftest(maxie_context *context, mx_origin origin, mx_device_choice device,
                         maxie_result **result) {
    maxie_result *made = NULL;
    maxie_status status = mx_result_new(context, MX_RESULT_SELFTEST, origin, NULL, &made);
    if (status == MAXIE_OK)
        status = test(context, device, made);
    return mx_result_deliver(status, made, result);
}
