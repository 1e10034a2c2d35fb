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
        mx_scenario *scenario = NULL;
        mx_sweep_request request;
        mx_mat data;
        int64_t count = 0;
        (void)snprintf(options, sizeof options,
                       "%s engine=data replicates=3 block=2 methods=maxie,maxcor,reg-y,reg-a",
                       cases[c]);
        maxie_result *batched = simulate(options);
        OK(mx_resolve_sweep(&pool, false, &request));
        OK(mx_expand_grid(&pool, &request, NULL, &scenario, &count));
        for (int method = 0; method < (scenario->p < scenario->n - 1 ? DM : 1); method++) {
            double indirect = 0, t = 0;
            for (int replicate = 0; replicate < 3; replicate++) {
                OK(mx_draw_data_set(&pool, scenario, replicate, &data));
                (void)snprintf(options, sizeof options, "device=reference method=%s",
                               methods[method]);
                const mx_pair *pair =
                    fit((study){mx_cols(data, 1, scenario->p), mx_cols(data, scenario->p + 1, 1),
                                mx_cols(data, scenario->p + 2, 1)},
                        options)
                        ->pairs;
                indirect +=
                    (pair->composites[0].exists ? pair->composites[0].paths.indirect : 0) / 3;
                t += figure(pair, "cosine.t") / 3;
            }
            NEAR(mean_of(batched, method, "indirect"), indirect, 1e-8);
            if (scenario->p > 1) /* one mediator has no T */
                NEAR(mean_of(batched, method, "t"), t, 1e-8);
        }
    }
}

static void replicates_depend_on_seed_scenario_and_number_alone(void) {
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
    result = simulate("n=8 p=2 binary=true prevalence=0.85 replicates=600");
    NEAR(number(result, "cells.0.failed") / 600, pow(0.85, 8), 0.065);
}

static void the_data_have_the_stated_moments(void) {
    const char *const cases[] = {"errors=gaussian", "errors=t", "errors=skewed"};
    char options[160];
    for (int c = 0; c < 3; c++) {
        mx_scenario *scenario = NULL;
        mx_sweep_request request;
        mx_mat data;
        int64_t count = 0;
        double skew = 0;
        (void)snprintf(options, sizeof options,
                       "n=200000 p=6 rho=0.6 sigma=2 alpha-signal=0 beta-signal=1 tau=0.5 %s",
                       cases[c]);
        OK(configure(options));
        OK(mx_resolve_sweep(&pool, false, &request));
        OK(mx_expand_grid(&pool, &request, NULL, &scenario, &count));
        OK(mx_draw_data_set(&pool, scenario, 0, &data));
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

/* Each replicate's verdicts and DM, by a fit that shares none of the blocks' code. */
static void expect_blocks_to_match_fits(const char *options) {
    enum { REPLICATES = 12 };
    mx_replicate fitted[REPLICATES];
    mx_scenario *scenario = NULL;
    mx_sweep_request request;
    int64_t count = 0;
    double rejected = 0, log_p = 0, dm = 0;
    maxie_result *batched = simulate_on(
        NULL, options, "replicates=12 block=5 tests=omnibus methods=dm permutations=39 level=0.3");
    OK(mx_resolve_sweep(&pool, false, &request));
    OK(mx_expand_grid(&pool, &request, NULL, &scenario, &count));
    OK(mx_calibrate(&pool, NULL, scenario));
    mx_run_plan run = mx_plan_run(&pool, batched, &request, scenario, NULL);
    run.device = (mx_backend){.context = context, .ops = &mx_cpu_operations};
    OK(mx_fit_whole(&run, 0, 0, REPLICATES, fitted));
    for (int r = 0; r < REPLICATES; r++) {
        rejected += fitted[r].rejected[MX_BY_PERMUTATION];
        log_p += fitted[r].log_p[mx_find_test("omnibus")];
        dm += run.shape.dual ? 0 : fitted[r].effects[0][MX_INDIRECT];
    }
    CU_ASSERT(rejected > 0 && rejected < REPLICATES);
    NEAR(number(batched, "cells.0.reject.permutation"), rejected / REPLICATES, 0);
    NEAR(number(batched, "cells.0.mean_neg_log10_p.omnibus"), -log_p / REPLICATES / M_LN10, 1e-7);
    if (!run.shape.dual)
        NEAR(mean_of(batched, DM, "indirect"), dm / REPLICATES, 1e-6);
}

static void blocks_permute_test_and_learn_as_fits_do(void) {
    const char *const cases[] = {
        "n=40 p=9 design=overlap alpha-signal=0.3 beta-signal=0.3",
        "n=40 p=9 design=planted nonlinear=group exposed=0.4 scheme=outcome",
        "n=32 p=50 design=planted nonlinear=group cluster-size=3",
        "n=20 p=30 design=dense scheme=outcome alpha-signal=0.1 beta-signal=0.1"};
    for (int64_t c = 0; c < MX_COUNT(cases); c++)
        expect_blocks_to_match_fits(cases[c]);
}

/* Ten more blocks may each send their coefficients and fetch their records, and nothing else. */
static void expect_a_steady_gpu(maxie_data *mediators, const char *options) {
    sim_control seen[2];
    simulate_on(mediators, options, "replicates=3"); /* the plug-in keeps some of its buffers */
    for (int run = 0; run < 2; run++) {
        reset_sim();
        maxie_result *result =
            simulate_on(mediators, options, run ? "block=3 replicates=36" : "block=3 replicates=6");
        CU_ASSERT_STRING_EQUAL(mx_text_at(result->json, "backend"), "cuda-simulated");
        seen[run] = *sim();
    }
    CU_ASSERT_EQUAL(seen[1].allocations, seen[0].allocations);
    CU_ASSERT_EQUAL(seen[1].pinned_allocations, seen[0].pinned_allocations);
    CU_ASSERT(seen[1].waits > seen[0].waits && seen[1].waits <= seen[0].waits + 20);
    CU_ASSERT(seen[1].bytes_up - seen[0].bytes_up <= (int64_t)30 * 8 * (3 * 40 + 1)); /* no data */
}

#define EVERYTHING "tests=omnibus,cosine,iut methods=maxie,dm permutations=19"

static void a_steady_state_allocates_nothing(void) {
    if (!mx_same(device, "cuda")) {
        long long made[2];
        for (int run = 0; run < 2; run++) {
            made[run] = -allocations_so_far();
            simulate_on(NULL, "n=30 p=6,40 permutations=19",
                        run ? "replicates=60" : "replicates=2");
            made[run] += allocations_so_far();
        }
        CU_ASSERT_EQUAL(made[1], made[0]);
        return;
    }
    expect_a_steady_gpu(NULL, EVERYTHING " n=50 p=8 design=overlap");
    expect_a_steady_gpu(NULL, EVERYTHING " n=34 p=40 design=planted nonlinear=group");
    for (int64_t p = 8; p <= 40; p += 32) {
        maxie_data *mediators = NULL;
        OK(make_data(random_study(34, p, 1), &mediators));
        expect_a_steady_gpu(mediators, EVERYTHING " design=overlap");
        maxie_data_free(mediators);
    }
}

CU_TestInfo simulation_tests[] = {TEST(regressions_are_least_squares),
                                  TEST(blocks_permute_test_and_learn_as_fits_do),
                                  TEST(a_steady_state_allocates_nothing),
                                  TEST(a_batched_replicate_equals_a_fit_of_its_data),
                                  TEST(replicates_depend_on_seed_scenario_and_number_alone),
                                  TEST(failed_replicates_are_counted),
                                  TEST(the_data_have_the_stated_moments),
                                  CU_TEST_INFO_NULL};
