/* Events on the user's own mediators: each replicate is one more fit on their factor. */
#include "simulate/engine.h"
#include "simulate/event_draws.h"

/* A fit takes a value for each of the source's samples; those that the design dropped have none. */
static MX_STATUS spread(mx_pool *pool, const mx_design *design, const double *values,
                        double **spread_out) {
    const int64_t rows = design->source->x.rows;
    double *all = NULL;
    MX_TRY(MX_NEW(pool, all, rows));
    for (int64_t i = 0; i < rows; i++)
        all[i] = NAN;
    for (int64_t i = 0; i < design->n; i++)
        all[mx_pick(design->rows, i)] = values[i];
    *spread_out = all;
    return MAXIE_OK;
}

static maxie_array as_column(const mx_design *design, const double *values) {
    return (maxie_array){sizeof(maxie_array), values, design->source->x.rows, 1, 0, MAXIE_F64,
                         MAXIE_COLUMN_MAJOR};
}

static MX_STATUS fit_one(const mx_run_plan *run, mx_pool *scratch, int64_t replicate,
                         mx_replicate *result) {
    maxie_factor *real = run->real;
    const mx_design *design = &real->cohort->design;
    mx_fit_request request = mx_bare_fit_request(run->request->origin, real->request.device);
    maxie_result *fit = NULL;
    double *a = NULL, *y = NULL, *times = NULL;
    mx_mat pair;
    request.factor = real->request;
    request.gaps = real->gaps;
    request.family = run->scenario->events;
    request.tests = run->tests;
    MX_TRY(mx_draw_on_real(scratch, run->scenario, &real->factor, replicate, 1, &pair));
    MX_TRY(mx_draw_events(scratch, run->scenario, replicate, pair, &times));
    MX_TRY(spread(scratch, design, mx_column(pair, 0), &a));
    MX_TRY(spread(scratch, design, mx_column(pair, 1), &y));
    if (times)
        MX_TRY(spread(scratch, design, times, &times));
    const maxie_array exposure = as_column(design, a), outcome = as_column(design, y);
    const maxie_status status =
        mx_factor_handle_fit(real, &request, NULL, &exposure, &outcome, times, &fit);
    if (mx_leaves_nothing_to_fit(status)) {
        result->failed = true;
        return MAXIE_OK;
    }
    MX_TRY(status);
    mx_judge_events(run, fit->pairs, result);
    maxie_result_free(fit);
    return MAXIE_OK;
}

/* These fits are this rank's alone, and report no progress of their own. */
maxie_status mx_fit_events_on_real(const mx_run_plan *run, int lane, int64_t first, int64_t count,
                                   mx_replicate *results) {
    (void)lane;
    maxie_context *context = run->pool->context;
    const mx_solitude before = mx_go_alone(context);
    maxie_status status = MAXIE_OK;
    for (int64_t r = 0; r < count && status == MAXIE_OK; r++) {
        mx_pool scratch = mx_pool_of(context);
        status = fit_one(run, &scratch, first + r, &results[r]);
        mx_pool_free(&scratch);
    }
    mx_rejoin(context, before);
    return status;
}
