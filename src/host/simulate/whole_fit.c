/* A replicate fitted as any study is, on the host. Data that leave nothing to fit, such as a binary
 * outcome without a case, make a failed replicate and no error. */
#include "simulate/engine.h"
#include "simulate/event_draws.h"
#include "study/analyses.h"

static MX_STATUS add_clusters(mx_pool *pool, const mx_scenario *scenario, maxie_data *data) {
    double *labels = NULL;
    MX_TRY(mx_cluster_labels(pool, scenario, &labels));
    if (!labels)
        return MAXIE_OK;
    return maxie_data_add_numbers(pool->context, data, MAXIE_CLUSTERS, "cluster", labels,
                                  scenario->n);
}

static MX_STATUS draw_as_study(mx_pool *pool, const mx_scenario *scenario, int64_t replicate,
                               maxie_data **data) {
    maxie_context *context = pool->context;
    const int64_t n = scenario->n, p = scenario->p, leading = mx_leading_columns(scenario);
    mx_mat drawn;
    MX_TRY(mx_draw_data_set(pool, scenario, replicate, &drawn));
    const maxie_array x = {sizeof x,  mx_column(drawn, leading), n, p, 0,
                           MAXIE_F64, MAXIE_COLUMN_MAJOR};
    const mx_mat pair = mx_cols(drawn, leading + p, 2);
    double *times = NULL;
    MX_TRY(mx_draw_events(pool, scenario, replicate, pair, &times));
    MX_TRY(maxie_data_from_array(context, &x, data));
    MX_TRY(maxie_data_add_numbers(context, *data, MAXIE_EXPOSURE, "A", mx_column(pair, 0), n));
    MX_TRY(maxie_data_add_numbers(context, *data, MAXIE_OUTCOME, "Y", mx_column(pair, 1), n));
    if (times)
        MX_TRY(maxie_data_add_numbers(context, *data, MAXIE_TIME, "time", times, n));
    if (leading > 1)
        MX_TRY(
            maxie_data_add_numbers(context, *data, MAXIE_COVARIATE, "C", mx_column(drawn, 1), n));
    return add_clusters(pool, scenario, *data);
}

static mx_fit_request request_for(const mx_run_plan *run, int64_t replicate) {
    const mx_origin origin = {NULL, (int64_t)mx_replicate_seed(run->scenario->key, replicate)};
    const mx_backend host = mx_host_of(&run->device);
    mx_fit_request request = mx_bare_fit_request(origin, mx_choice_of(&host));
    if (run->scenario->events)
        request.family = run->scenario->events;
    request.tests = run->tests;
    request.df = run->request->df;
    request.scheme = run->request->scheme;
    request.permutations_if_tall = request.permutations_if_wide = run->request->permutations;
    return request;
}

static void judge_pair(const mx_run_plan *run, const mx_pair *pair, mx_replicate *result) {
    mx_judge(run, pair->geometry, result);
    result->failed |= pair->group->shape.rank != run->shape.rank;
    for (int t = 0; t < mx_test_count; t++)
        if (run->tests.has[t] && mx_tests[t]->from_rows)
            mx_judge_by_p(run, t, pair->tests[t].figures[MX_TEST_P], result);
    result->rejected[MX_BY_PERMUTATION] =
        mx_permuted_p(&pair->permuted, MX_TWO_SIDED) <= run->request->level;
}

/* One fit judges the replicate, and each learnt method has one more, without the tests. */
static MX_STATUS fit_by_each(const mx_run_plan *run, maxie_data *data, int64_t replicate,
                             mx_replicate *result) {
    mx_fit_request request = request_for(run, replicate);
    maxie_result *fit = NULL;
    MX_TRY(mx_fit(data->pool.context, &request, data, &fit));
    if (run->scenario->events)
        mx_judge_events(run, fit->pairs, result);
    else
        judge_pair(run, fit->pairs, result);
    maxie_result_free(fit);
    request = mx_bare_fit_request(request.origin, request.factor.device);
    for (int m = 0; m < run->method_count; m++) {
        request.method = run->methods[m];
        if (!request.method->learn)
            continue;
        MX_TRY(mx_fit(data->pool.context, &request, data, &fit));
        mx_set_effects(fit->pairs->composites[MAXIE_CONCORDANT].paths, result->effects[m]);
        maxie_result_free(fit);
    }
    return MAXIE_OK;
}

static MX_STATUS fit_one(const mx_run_plan *run, int64_t replicate, mx_replicate *result) {
    maxie_context own;
    mx_context_borrow(run->pool->context, &own);
    own.resources = (mx_resources){.threads = 1};
    mx_pool scratch = mx_pool_of(&own);
    maxie_data *data = NULL;
    maxie_status status = draw_as_study(&scratch, run->scenario, replicate, &data);
    if (status == MAXIE_OK)
        status = fit_by_each(run, data, replicate, result);
    if (mx_leaves_nothing_to_fit(status)) {
        result->failed = true;
        status = MAXIE_OK;
    }
    maxie_data_free(data);
    mx_pool_free(&scratch);
    return mx_context_return(run->pool->context, &own, status);
}

maxie_status mx_fit_whole(const mx_run_plan *run, int lane, int64_t first, int64_t count,
                          mx_replicate *results) {
    (void)lane;
    for (int64_t r = 0; r < count; r++)
        MX_TRY(fit_one(run, first + r, &results[r]));
    return MAXIE_OK;
}
