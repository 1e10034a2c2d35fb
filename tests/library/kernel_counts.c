/* The shape of the kernels' work, counted in the PTX that nvcc makes of them. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

#include "support.h"

static const char *const of_a_fit[] = {"mx_combine_item", "mx_centre_item", "mx_square_sums_item",
                                       "mx_link_item",    "mx_order_item",  "mx_place_item",
                                       "mx_dots_phase",   "mx_finish_item", "mx_largest_item",
                                       "mx_tally_phase"};

static sim_kernel_counts counts_of(const char *function) {
    void *plugin = dlopen(getenv("MAXIE_CUDA_PLUGIN"), RTLD_NOW | RTLD_LOCAL);
    if (!plugin)
        abort();
    return ((sim_kernel_counts(*)(const char *))dlsym(plugin, "maxie_sim_kernel"))(function);
}

static maxie_result *counted_fit(study s, const char *options) {
    reset_sim();
    sim()->sampled_blocks = 64;
    return fit(s, options);
}

/* Work in proportion would grow 16 times. A shuffle's lists grow as log(n), and the rest not at
 * all, once a block's threads have their full number of terms. */
static void no_threads_work_grows_with_n_or_p(void) {
    const int64_t shapes[][4] = {{4096, 6, 65536, 6}, {12, 4096, 12, 65536}};
    for (int64_t c = 0; c < MX_COUNT(shapes); c++) {
        double before[MX_COUNT(of_a_fit)];
        counted_fit(random_study(shapes[c][0], shapes[c][1], 1), "permutations=4");
        for (int64_t k = 0; k < MX_COUNT(of_a_fit); k++)
            before[k] = counts_of(of_a_fit[k]).longest_thread;
        counted_fit(random_study(shapes[c][2], shapes[c][3], 1), "permutations=4");
        for (int64_t k = 0; k < MX_COUNT(of_a_fit); k++) {
            const double after = counts_of(of_a_fit[k]).longest_thread;
            CU_ASSERT(before[k] > 0 && after < 1.6 * before[k] && after < 2000);
        }
    }
}

static void a_long_sum_takes_more_blocks_and_no_longer_threads(void) {
    const int64_t lengths[] = {4096, 400000};
    sim_kernel_counts seen[2];
    mx_backend gpu;
    OK(mx_gpu_open(context, MX_UNSET, &gpu));
    for (int k = 0; k < 2; k++) {
        mx_mat column, sums;
        reset_sim();
        OK(mx_send(&gpu, &pool, random_matrix(lengths[k], 1), &column));
        OK(mx_matrix(&gpu, &pool, 1 + mx_dots_scratch(column), 1, MAXIE_F64, &sums));
        OK(mx_column_dots(&gpu, column, column, (double *)sums.data + 1, sums.data));
        OK(mx_fetch(&gpu, &pool, sums, &sums));
        seen[k] = counts_of("mx_dots_phase");
    }
    CU_ASSERT_EQUAL(seen[0].threads, MX_BLOCK_THREADS);
    CU_ASSERT_EQUAL(seen[1].threads, (98 + 1) * MX_BLOCK_THREADS);
    CU_ASSERT_EQUAL(seen[1].longest_thread, seen[0].longest_thread);
}

static void twenty_exposures_share_one_shuffle(void) {
    study s = random_study(512, 5, 0);
    s.exposures = random_matrix(512, 20);
    counted_fit(s, "tests=cosine permutations=16");
    CU_ASSERT_EQUAL(counts_of("mx_link_item").threads, 128 * 16);
    CU_ASSERT_EQUAL(counts_of("mx_order_item").threads, 512 * 16);
    CU_ASSERT_EQUAL(counts_of("mx_place_item").threads, 20 * 512 * 16);
}

/* A warp's 32 doubles fill 8 sectors, or 9 where a line starts within one. */
static void passes_over_x_touch_neighbouring_addresses(void) {
    const char *const passes[] = {"mx_centre_item", "mx_square_sums_item", "mx_dots_phase",
                                  "mx_combine_item"};
    for (int by_rows = 0; by_rows < 2; by_rows++) {
        study s = random_study(2001, 99, 1);
        if (by_rows)
            s.x = mx_t(copy_of(mx_t(s.x)));
        counted_fit(s, "permutations=8");
        for (int64_t k = 0; k < MX_COUNT(passes); k++) {
            const sim_kernel_counts seen = counts_of(passes[k]);
            CU_ASSERT(seen.requests > 0 && seen.sectors < 10 * seen.requests);
        }
    }
}

/* Strata, gaps, a screen and several runs of pairs reach branches that the self-test does not. */
static void every_branch_of_the_permutations_counts_as_the_cpu_does(void) {
    for (int form = 0; form < 4; form++) {
        study s = random_study(form & 1 ? 36 : 70, 40, 1);
        double *sites = zeros(s.x.rows);
        char options[128];
        for (int64_t i = 0; i < s.x.rows; i++)
            sites[i] = (double)(i % 3);
        s.blocks = sites;
        s.outcomes = random_matrix(s.x.rows, form & 2 ? 2 : 7);
        mx_put(&s.outcomes, 5, 1, NAN);
        const char *asked = form & 2 ? "permutations=300 scheme=outcome" : "permutations=300";
        (void)snprintf(options, sizeof options, "%s device=cpu", asked);
        const maxie_result *ours = fit(s, asked), *theirs = fit(s, options);
        for (int64_t k = 0; k < ours->pair_count; k++)
            for (int kind = 0; kind < MX_COUNTS; kind++)
                CU_ASSERT_EQUAL(ours->pairs[k].permuted.exceedances[kind],
                                theirs->pairs[k].permuted.exceedances[kind]);
        for (int bin = 0; bin < MX_NULL_BINS && form < 2; bin++)
            CU_ASSERT_EQUAL(ours->permutations.histogram[bin], theirs->permutations.histogram[bin]);
    }
}

CU_TestInfo kernels_tests[] = {TEST(no_threads_work_grows_with_n_or_p),
                               TEST(a_long_sum_takes_more_blocks_and_no_longer_threads),
                               TEST(twenty_exposures_share_one_shuffle),
                               TEST(passes_over_x_touch_neighbouring_addresses),
                               TEST(every_branch_of_the_permutations_counts_as_the_cpu_does),
                               CU_TEST_INFO_NULL};
