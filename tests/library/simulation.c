/* The comparison methods, and the simulation engines, on the back end under test. */
#include <stdio.h>

#include "simulate/engine.h"
#include "support.h"

static maxie_result *simulate(const char *options) {
    maxie_result *result = NULL;
    OK(configure(options));
    OK(maxie_simulate(context, NULL, &result));
    return kept(result);
}

static const char *const methods[] = {"maxie", "maxcor", "reg-y", "reg-a", "dm"};
enum { REG_Y = 2, REG_A, DM };

static double mean_of(maxie_result *result, int method, const char *what) {
    char path[64];
    (void)snprintf(path, sizeof path, "cells.0.mean.%s.%s", methods[method], what);
    return number(result, path);
}

static void regressions_are_least_squares(void) {
    for (int method = REG_Y; method <= REG_A; method++) {
        const study s = random_study(40, 6, 0);
        maxie_result *result =
            fit(s, method == REG_Y ? "method=reg-y scores=true" : "method=reg-a scores=true");
        const double *target = method == REG_Y ? s.outcomes.data : s.exposures.data,
                     *scores = vector_of(result, MAXIE_SCORES, 0, MAXIE_CONCORDANT);
        double *fitted = residual_on(s.covariates, target);
        mx_axpy(-1, residual_on(s.x, target), fitted, 40);
        NEAR(fabs(mx_dot(fitted, scores, 40)) / sqrt(39 * mx_dot(fitted, fitted, 40)), 1, 1e-12);
        CU_ASSERT_FALSE(result->pairs[0].composites[MAXIE_SUPPRESSION].exists);
    }
    maxie_result *result = NULL;
    FAILS(try_fit(random_study(10, 30, 0), "method=maxcor", &result), MAXIE_ERROR_DEGENERATE,
          "no dual form");
    FAILS(try_fit(random_study(10, 30, 0), "method=dm", &result), MAXIE_ERROR_DEGENERATE,
          "no dual form");
}

static void a_batched_replicate_equals_a_fit_of_its_data(void) {
    const char *const cases[] = {"n=30 p=5",
                                 "n=30 p=28 design=overlap errors=t",
                                 "n=12 p=11 design=angle errors=skewed",
                                 "n=20 p=45 design=dense",
                                 "n=300 p=7 design=dense binary=true prevalence=0.3",
                                 "n=9 p=1"};
    char options[160];
    for (int64_t c = 0; c < MX_COUNT(cases); c++) {
        mx_scenario *cell = NULL;
        mx_sweep_request request;
        mx_mat data;
        int64_t count = 0;
        (void)snprintf(options, sizeof options,
                       "%s engine=data replicates=3 block=2 methods=maxie,maxcor,reg-y,reg-a",
                       cases[c]);
        maxie_result *batched = simulate(options);
        OK(mx_resolve_sweep(&pool, false, &request));
        OK(mx_expand_grid(&pool, &request, NULL, &cell, &count));
        for (int method = 0; method < (cell->p < cell->n - 1 ? DM : 1); method++) {
            double indirect = 0, t = 0;
            for (int replicate = 0; replicate < 3; replicate++) {
                OK(mx_draw_data_set(&pool, cell, replicate, &data));
                (void)snprintf(options, sizeof options, "device=reference method=%s",
                               methods[method]);
                const mx_pair *pair =
                    fit((study){mx_cols(data, 1, cell->p), mx_cols(data, cell->p + 1, 1),
                                mx_cols(data, cell->p + 2, 1)},
                        options)
                        ->pairs;
                indirect +=
                    (pair->composites[0].exists ? pair->composites[0].paths.indirect : 0) / 3;
                t += figure(pair, "cosine.t") / 3;
            }
            NEAR(mean_of(batched, method, "indirect"), indirect, 1e-8);
            if (cell->p > 1) /* one mediator has no T */
                NEAR(mean_of(batched, method, "t"), t, 1e-8);
        }
    }
}

static void replicates_depend_on_seed_cell_and_number_alone(void) {
    const char *const engines[] = {"engine=exact", "engine=data",
                                   "permutations=19 methods=maxie,dm"};
    char options[160];
    for (int e = 0; e < 3; e++) {
        (void)snprintf(options, sizeof options,
                       "design=overlap n=24 p=8 replicates=%d %s device=cpu threads=1",
                       e < 2 ? 700 : 20, engines[e]);
        maxie_result *alone = simulate(options);
        (void)snprintf(options, sizeof options,
                       "design=overlap n=30,24 p=8 replicates=%d %s threads=3 block=33",
                       e < 2 ? 700 : 20, engines[e]);
        maxie_result *in_grid = simulate(options);
        NEAR(number(in_grid, "cells.1.reject.cosine"), number(alone, "cells.0.reject.cosine"), 0);
        if (e == 2)
            NEAR(number(in_grid, "cells.1.reject.permutation"),
                 number(alone, "cells.0.reject.permutation"), 0);
        NEAR(number(in_grid, "cells.1.t.quantiles.3"), number(alone, "cells.0.t.quantiles.3"),
             1e-10);
        CU_ASSERT(number(in_grid, "cells.0.t.mean") != number(alone, "cells.0.t.mean"));
    }
}

static void failed_replicates_are_counted(void) {
    maxie_result *result = simulate("n=12 p=2 binary=true prevalence=0.1 replicates=600");
    NEAR(number(result, "cells.0.failed") / 600, pow(0.9, 12), 0.065);
    CU_ASSERT(warns(result, "counted as failed") && isfinite(number(result, "cells.0.t.mean")));
}

static void the_data_have_the_stated_moments(void) {
    const char *const cases[] = {"errors=gaussian", "errors=t", "errors=skewed"};
    char options[160];
    for (int c = 0; c < 3; c++) {
        mx_scenario *cell = NULL;
        mx_sweep_request request;
        mx_mat data;
        int64_t count = 0;
        double skew = 0;
        (void)snprintf(options, sizeof options,
                       "n=200000 p=6 rho=0.6 sigma=2 alpha-signal=0 beta-signal=1 tau=0.5 %s",
                       cases[c]);
        OK(configure(options));
        OK(mx_resolve_sweep(&pool, false, &request));
        OK(mx_expand_grid(&pool, &request, NULL, &cell, &count));
        OK(mx_draw_data_set(&pool, cell, 0, &data));
        const double expected[][3] = {{6, 6, 1}, {1, 2, 0.6}, {3, 6, 0.216}, {7, 7, 4}, {1, 7, 0},
                                      {1, 8, 1}, {7, 8, 2},   {8, 8, 6},     {0, 7, 0}};
        for (int64_t k = 0; k < MX_COUNT(expected); k++)
            NEAR(mx_dot(mx_column(data, (int)expected[k][0]), mx_column(data, (int)expected[k][1]),
                        200000) /
                     200000,
                 expected[k][2], 0.025);
        for (int i = 0; i < 200000; i++)
            skew += pow(mx_column(data, 7)[i] / 2, 3) / 200000;
        NEAR(skew, c == 2 ? M_SQRT2 : 0, 0.12);
    }
}

CU_TestInfo simulation_tests[] = {TEST(regressions_are_least_squares),

                                  TEST(a_batched_replicate_equals_a_fit_of_its_data),
                                  TEST(replicates_depend_on_seed_cell_and_number_alone),
                                  TEST(failed_replicates_are_counted),
                                  TEST(the_data_have_the_stated_moments),
                                  CU_TEST_INFO_NULL};
