/* The timed calls, in C so that no interpreter is inside the clock. bench/harness.py loads them.
 * Each returns the mean seconds of `repeats` runs, or -1 on failure. */
#include <cblas.h>
#include <lapack.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "core/base.h"

static double now(void) {
    struct timespec time = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* A bare DSYRK and DPOTRF on the short side of x, which is stored by rows. */
MAXIE_API double bench_floor(const double *x, int n, int p, double *square, int repeats) {
    const lapack_int side = n < p ? n : p;
    lapack_int info = 0;
    const double start = now();
    for (int r = 0; r < repeats; r++) {
        cblas_dsyrk(CblasColMajor, CblasLower, n < p ? CblasTrans : CblasNoTrans, side,
                    n < p ? p : n, 1, x, p, 0, square, side);
        LAPACK_dpotrf("L", &side, square, &side, &info);
    }
    return info == 0 ? (now() - start) / repeats : -1;
}

typedef struct {
    const double *x, *exposure, *outcomes; /* x by rows; one outcome after another */
    int64_t n, p, outcome_count;
    const char *path; /* if set, the data are read from it instead */
    const char *options;
    double *weights;           /* receives the first pair's, if set */
    const char *const *levels; /* of a covariate, if set */
    const double *times;       /* for a Cox model, if set */
} bench_problem;

static MX_STATUS configure(maxie_context *context, const char *options) {
    char name[32], value[1024];
    for (int used = 0; sscanf(options, " %31[^=]=%1023s%n", name, value, &used) == 2;
         options += used)
        MX_TRY(maxie_set(context, name, value));
    return MAXIE_OK;
}

static MX_STATUS load(maxie_context *context, const bench_problem *problem, maxie_data **data) {
    if (problem->path)
        return maxie_data_read(context, problem->path, data);
    const maxie_array array = {sizeof array, problem->x,     problem->n, problem->p, 0,
                               MAXIE_F64,    MAXIE_ROW_MAJOR};
    MX_TRY(maxie_data_from_array(context, &array, data));
    MX_TRY(
        maxie_data_add_numbers(context, *data, MAXIE_EXPOSURE, "a", problem->exposure, problem->n));
    for (int64_t k = 0; k < problem->outcome_count; k++)
        MX_TRY(maxie_data_add_numbers(context, *data, MAXIE_OUTCOME, "y",
                                      problem->outcomes + k * problem->n, problem->n));
    if (problem->levels)
        MX_TRY(maxie_data_add_labels(context, *data, MAXIE_COVARIATE, "c", problem->levels,
                                     problem->n));
    if (problem->times)
        MX_TRY(maxie_data_add_numbers(context, *data, MAXIE_TIME, "t", problem->times, problem->n));
    return MAXIE_OK;
}

static MX_STATUS run_once(maxie_context *context, const bench_problem *problem, bool fit) {
    maxie_status status = MAXIE_OK;
    maxie_data *data = NULL;
    maxie_result *result = NULL;
    MX_CHECK(load(context, problem, &data));
    if (fit)
        MX_CHECK(maxie_fit(context, data, &result));
    if (fit && problem->weights)
        MX_CHECK(maxie_result_vector(context, result, MAXIE_WEIGHTS, 0, MAXIE_CONCORDANT,
                                     problem->weights));
out:
    maxie_result_free(result);
    maxie_data_free(data);
    return status;
}

/* From the caller's arrays to the weights, or with `fit` false only as far as the data. */
MAXIE_API double bench_fit(const bench_problem *problem, bool fit, int repeats) {
    maxie_status status = MAXIE_OK;
    maxie_context *context = NULL;
    double seconds = -1;
    MX_CHECK(maxie_context_create(&context));
    MX_CHECK(configure(context, problem->options));
    const double start = now();
    for (int r = 0; r < repeats; r++)
        MX_CHECK(run_once(context, problem, fit));
    seconds = (now() - start) / repeats;
out:
    if (status != MAXIE_OK)
        (void)fprintf(stderr, "%s\n", maxie_message(context));
    maxie_context_free(context);
    return seconds;
}
