/* The CUDA plug-in against the test double: start-up, traffic, pressure and faults. */
#include <stdio.h>

#include "scenarios.h"

static void start_up_failures_are_explained(void) {
    const struct {
        int64_t error, driver;
        const char *words;
    } cases[] = {{35, 0, "no NVIDIA driver"}, {34, 13000, "no NVIDIA driver"},
                 {35, 11000, "too old"},      {100, 13000, "sees no GPU"},
                 {46, 13000, "code 46"},      {803, 13000, "code 803"}};
    const study s = random_study(12, 3, 0);
    maxie_result *result = NULL;
    for (int64_t c = 0; c < MX_COUNT(cases); c++) {
        sim()->start_error = cases[c].error;
        sim()->driver = cases[c].driver;
        FAILS(try_fit(s, "", &result), MAXIE_ERROR_DEVICE, cases[c].words);
        CU_ASSERT_STRING_EQUAL(fit(s, "device=auto gpu-from=0")->groups[0]->backend, "cpu");
    }
    reset_sim();
    sim()->launch_error = 209;
    FAILS(try_fit(s, "", &result), MAXIE_ERROR_DEVICE, "code 209");
}

static void a_gpu_is_chosen_by_number_or_by_size(void) {
    const study s = random_study(12, 3, 0);
    maxie_result *result = NULL;
    sim()->devices = 3;
    CU_ASSERT_STRING_EQUAL(fit(s, "device=auto")->groups[0]->backend, "cpu");
    CU_ASSERT_EQUAL(sim()->calls, 0);
    CU_ASSERT_STRING_EQUAL(fit(s, "device=auto gpu-from=1 threads=1")->groups[0]->backend,
                           "cuda-simulated");
    CU_ASSERT_STRING_EQUAL(
        fit(s, "device=auto gpu-from=1 threads=64 precision=double")->groups[0]->backend, "cpu");
    fit(s, "device=cuda:2");
    CU_ASSERT_EQUAL(sim()->last_device, 2);
    FAILS(try_fit(s, "device=cuda:3", &result), MAXIE_ERROR_DEVICE, "this machine has 3 GPUs");
}

static void x_crosses_the_bus_once_and_little_comes_back(void) {
    for (int form = 0; form < 4; form++) {
        const int64_t n = form & 1 ? 40 : 3000, p = form & 1 ? 3000 : 40;
        const study s = random_study(n, p, 1);
        fit(random_study(9, 2, 0), "");
        reset_sim();
        fit(s, form & 2 ? "tests=cosine,iut panel=64K scores=true precision=mixed"
                        : "tests=cosine,iut panel=64K scores=true precision=double");
        CU_ASSERT_EQUAL(sim()->panel_bytes, n * p * (form & 2 ? 4 : 8));
        CU_ASSERT(sim()->bytes_up - sim()->panel_bytes < 8000 &&
                  sim()->bytes_down < 8000 + 8 * 40 * 40);
        CU_ASSERT(sim()->overlapped_copies >= sim()->panel_bytes / 65536 - 1);
        NEAR((form & 2 ? sim()->fp32_flops : sim()->fp64_flops) / (40.0 * 40 * 3000), 1, 0.03);
    }
}

static void a_pass_for_many_pairs_is_one_more_crossing(void) {
    study s = random_study(2000, 30, 0);
    s.outcomes = random_matrix(2000, 20);
    fit(s, "tests=cosine,iut precision=double");
    CU_ASSERT_EQUAL(sim()->panel_bytes, 2 * (int64_t)8 * 2000 * 30);
}

static void panels_shrink_to_fit(void) {
    const study s = random_study(4000, 50, 1);
    sim()->memory = 150000; /* a tenth of X */
    expect_same_fit(fit(s, "tests=cosine,iut precision=double"),
                    fit(s, "tests=cosine,iut device=cpu"), 1e-11);
    CU_ASSERT_EQUAL(sim()->panel_bytes, (int64_t)8 * 4000 * 50);
}

static void a_factor_that_does_not_fit(void) {
    const study s = random_study(300, 200, 0);
    maxie_result *result = NULL;
    sim()->memory = 200000;
    FAILS(try_fit(s, "", &result), MAXIE_ERROR_MEMORY, "needs 512 KB of GPU memory");
    result = fit(s, "device=auto gpu-from=1 threads=1");
    CU_ASSERT_STRING_EQUAL(result->groups[0]->backend, "cpu");
    CU_ASSERT(warns(result, "ran on the CPU"));
}

static void lowered_limits_reach_the_branches_for_huge_operands(void) {
    const study s = random_study(900, 12, 1);
    memcpy(mx_column(s.x, 11), s.x.data, 900 * sizeof(double));
    sim()->max_pitch = 64;
    fit(random_study(9, 2, 0), ""); /* opens the GPU */
    sim()->eigen_limit = 4;
    sim()->operand_limit = 1024; /* X has ten times as many elements */
    expect_same_fit(fit(s, "tests=cosine,iut panel=8K"), fit(s, "tests=cosine,iut device=cpu"),
                    1e-10);
}

static void launches_and_waits_grow_with_blocks_not_permutations(void) {
    enum { A_BLOCK = 7 }; /* clear, link, order, place, multiply, sum, finish */
    const study s = random_study(60, 40, 1);
    sim_control seen[3];
    const char *const options[] = {"tests=cosine permutations=100 block=100",
                                   "tests=cosine permutations=20000 block=20000",
                                   "tests=cosine permutations=20000 block=2000"};
    fit(s, "");
    for (int run = 0; run < 3; run++) {
        reset_sim();
        fit(s, options[run]);
        seen[run] = *sim();
    }
    CU_ASSERT(seen[1].launches <= seen[0].launches + A_BLOCK && seen[1].waits == seen[0].waits);
    CU_ASSERT_EQUAL(seen[2].launches, seen[1].launches + (int64_t)9 * A_BLOCK);
    CU_ASSERT_EQUAL(seen[2].waits, seen[1].waits);
    CU_ASSERT(seen[1].bytes_down == seen[0].bytes_down && seen[1].bytes_up == seen[0].bytes_up);
    CU_ASSERT_EQUAL(seen[1].panel_bytes, 2 * (int64_t)8 * 60 * 40); /* to factor, and to whiten */
    NEAR(seen[1].fp32_flops / (20000.0 * 2 * 60 * (40 + 4)), 1, 1e-9);
}

static void launches_and_waits_grow_with_batches_not_replicates(void) {
    const char *const options[] = {"n=20 p=5 engine=data replicates=10",
                                   "n=20 p=5 engine=data replicates=3000",
                                   "n=20 p=5 engine=data replicates=3000"};
    sim_control seen[3];
    fit(random_study(9, 2, 0), "");
    for (int run = 0; run < 3; run++) {
        maxie_result *result = NULL;
        reset_sim();
        if (run == 2)
            sim()->memory = 10000000; /* room for about a thousand */
        OK(configure(options[run]));
        OK(maxie_simulate(context, NULL, &result));
        CU_ASSERT_STRING_EQUAL(mx_text_at(kept(result)->json, "backend"), "cuda-simulated");
        seen[run] = *sim();
    }
    CU_ASSERT(seen[1].launches == seen[0].launches && seen[1].waits == seen[0].waits &&
              seen[1].bytes_up == seen[0].bytes_up);
    CU_ASSERT_EQUAL(seen[1].bytes_down, (int64_t)3000 * 48);
    CU_ASSERT(seen[2].launches > seen[1].launches && seen[2].launches <= seen[1].launches + 15);
}

static void permutations_stream_when_x_does_not_fit(void) {
    const study s = random_study(3000, 40, 1);
    sim()->memory = 700000;
    maxie_result *streamed = fit(s, "permutations=60 save-null=true"),
                 *resident = fit(s, "device=cpu permutations=60 save-null=true");
    CU_ASSERT(sim()->panel_bytes > 3 * (int64_t)8 * 3000 * 40);
    for (int i = 0; i < 60; i++)
        NEAR(streamed->pairs[0].permuted.null[i], resident->pairs[0].permuted.null[i], 1e-10);
}

static maxie_status play_on_a_fresh_gpu(const scenario *plan, int64_t fail_at, bool late,
                                        double *value) {
    maxie_context *outer = context;
    reset_sim();
    sim()->fail_at = fail_at;
    sim()->late = late;
    OK(maxie_context_create(&context));
    const maxie_status status = play(plan, value);
    CU_ASSERT(status == MAXIE_OK || strstr(maxie_message(context), "GPU"));
    maxie_context_free(context);
    context = outer;
    return status;
}

static void fail_each_call_of(const scenario *plan) {
    double expected = 0, value = 0;
    int64_t refusals = 0;
    CU_ASSERT_EQUAL_FATAL(play_on_a_fresh_gpu(plan, 0, false, &expected), MAXIE_OK);
    const int64_t total = sim()->calls;
    for (int64_t k = 0; k < 2 * total; k++) {
        const maxie_status status = play_on_a_fresh_gpu(plan, k / 2 + 1, k % 2, &value);
        refusals += status != MAXIE_OK;
        if (status == MAXIE_OK)
            NEAR(value, expected, 1e-9);
        else
            CU_ASSERT(status == MAXIE_ERROR_DEVICE || status == MAXIE_ERROR_MEMORY);
        if (sim()->violations || sim()->live_objects)
            printf("\n%s, call %" PRId64 ": %s", plan->name, k / 2 + 1, sim()->violation);
        CU_ASSERT_FATAL(sim()->violations == 0 && sim()->live_objects == 0);
    }
    CU_ASSERT(refusals > total);
    printf("\n    %s: %" PRId64 " calls", plan->name, total);
}

static void no_failed_call_leaks_or_gives_a_wrong_number(void) {
    for (int index = 0;; index++) {
        const scenario plan = scenario_number(index);
        if (!plan.name)
            break;
        if (plan.on_gpu)
            fail_each_call_of(&plan);
    }
    reset_sim();
}

CU_TestInfo cuda_tests[] = {TEST(start_up_failures_are_explained),
                            TEST(a_gpu_is_chosen_by_number_or_by_size),
                            TEST(x_crosses_the_bus_once_and_little_comes_back),
                            TEST(a_pass_for_many_pairs_is_one_more_crossing),
                            TEST(panels_shrink_to_fit),
                            TEST(a_factor_that_does_not_fit),
                            TEST(lowered_limits_reach_the_branches_for_huge_operands),
                            TEST(launches_and_waits_grow_with_blocks_not_permutations),
                            TEST(launches_and_waits_grow_with_batches_not_replicates),
                            TEST(permutations_stream_when_x_does_not_fit),
                            TEST(no_failed_call_leaks_or_gives_a_wrong_number),
                            CU_TEST_INFO_NULL};
