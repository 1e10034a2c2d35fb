/* The null models of many outcomes, a thread to each. */
#include "core/machine.h"
#include "core/vector.h"
#include "regression/regression.h"

typedef struct {
    const mx_response *responses;
    mx_regression *fits; /* one a lane */
    mx_mat residuals;
    mx_convergence *convergences;
    int64_t first;
} null_models;

static maxie_status fit_one(const void *argument, int64_t item, int lane) {
    const null_models *job = argument;
    const int64_t k = job->first + item, n = job->residuals.rows;
    mx_regression *fit = &job->fits[lane];
    fit->response = &job->responses[k];
    mx_fill(0, fit->coefficients, fit->x.cols);
    MX_TRY(mx_regression_fit(fit, true, &job->convergences[k]));
    if (job->convergences[k] != MX_NOT_CONVERGED && !mx_regression_is_perfect(fit))
        memcpy(mx_column(job->residuals, k), fit->residuals, (size_t)n * sizeof(double));
    else
        mx_fill(0, mx_column(job->residuals, k), n);
    return MAXIE_OK;
}

maxie_status mx_score_residuals(maxie_context *context, const mx_likelihood *likelihood,
                                const mx_response *responses, mx_mat columns, mx_mat residuals,
                                mx_convergence *convergences) {
    const int lanes = (int)mx_min(mx_lanes(), residuals.cols);
    const int64_t round = 8 * (int64_t)lanes; /* between which the caller can cancel */
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    null_models job = {responses, NULL, residuals};
    job.convergences = convergences;
    MX_CHECK(MX_NEW(&scratch, job.fits, lanes));
    for (int lane = 0; lane < lanes; lane++)
        MX_CHECK(mx_regression_make(&scratch, likelihood, responses, columns, &job.fits[lane]));
    for (; job.first < residuals.cols; job.first += round) {
        MX_CHECK(mx_heed_cancel(context));
        MX_CHECK(mx_for_each(mx_min(round, residuals.cols - job.first), lanes, fit_one, &job));
    }
out:
    mx_pool_free(&scratch);
    return status;
}
