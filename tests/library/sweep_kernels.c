/* The sweeps' kernels, as nvcc makes them: their answers, and each thread's share of the work. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

#include "support.h"

#define EVERYTHING "tests=omnibus,cosine permutations=3 level=0.5 "
#define PLANTED "design=planted rho=0.9 nonlinear=covariate cluster-size=2 duplicates=1 "

#define FUNCTION_NAME(constant, arguments, function) #function,
static const char *const kernels[] = {MX_SWEEP_KERNELS(FUNCTION_NAME)};

static double longest_thread(const char *function) {
    void *plugin = dlopen(getenv("MAXIE_CUDA_PLUGIN"), RTLD_NOW | RTLD_LOCAL);
    if (!plugin)
        abort();
    return ((sim_kernel_counts(*)(const char *))dlsym(plugin, "maxie_sim_kernel"))(function)
        .longest_thread;
}

static maxie_data *real_mediators(int64_t n, int64_t p) {
    maxie_data *data = NULL;
    OK(make_data(random_study(n, p, 1), &data));
    return data;
}

static void every_kernel_gives_the_cpus_numbers(void) {
    const char *const paths[] = {"cells.0.t.mean", "cells.0.mean_neg_log10_p.omnibus",
                                 "cells.0.reject.permutation"};
    const struct {
        maxie_data *mediators;
        const char *options;
    } cases[] = {{NULL, EVERYTHING PLANTED "n=53 p=18 mediator-law=skewed errors=t"},
                 {NULL, EVERYTHING "design=dense n=9 p=20"},
                 {real_mediators(33, 4), EVERYTHING "binary=true scheme=outcome"}};
    for (int64_t c = 0; c < MX_COUNT(cases); c++) {
        maxie_result *ours = simulate_on(cases[c].mediators, cases[c].options, "replicates=4");
        maxie_result *cpus =
            simulate_on(cases[c].mediators, cases[c].options, "replicates=4 device=cpu");
        for (int64_t k = 0; k < MX_COUNT(paths); k++)
            NEAR(number(ours, paths[k]), number(cpus, paths[k]), 1e-8);
    }
    for (int64_t k = 0; k < MX_COUNT(kernels); k++)
        CU_ASSERT(longest_thread(kernels[k]) > 0);
}

/* Work in proportion would grow 16 times; a search or a shuffle's list grows as the logarithm. */
static void no_threads_work_grows_with_n_or_p(void) {
    const char *const shapes[][2] = {{"n=256 p=32", "n=4096 p=32"}, {"n=52 p=64", "n=52 p=1024"}};
    for (int64_t c = 0; c < MX_COUNT(shapes); c++) {
        double longest[2][MX_COUNT(kernels)];
        for (int size = 0; size < 2; size++) {
            reset_sim();
            sim()->sampled_blocks = 16;
            simulate_on(NULL, EVERYTHING PLANTED "replicates=1", shapes[c][size]);
            for (int64_t k = 0; k < MX_COUNT(kernels); k++)
                longest[size][k] = longest_thread(kernels[k]);
        }
        for (int64_t k = 0; k < MX_COUNT(kernels); k++)
            CU_ASSERT(longest[1][k] <= 2 * longest[0][k] && longest[1][k] < 5000);
    }
}

CU_TestInfo sweep_kernels_tests[] = {TEST(every_kernel_gives_the_cpus_numbers),
                                     TEST(no_threads_work_grows_with_n_or_p), CU_TEST_INFO_NULL};
