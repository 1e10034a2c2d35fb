/* The CUDA plug-in against the test double: start-up, traffic, pressure and faults. */
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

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

/* So that the counts leave out the trials that opening makes. */
static void open_the_gpu(void) {
    mx_backend gpu;
    OK(mx_gpu_open(context, MX_UNSET, &gpu));
    const int64_t memory = sim()->memory;
    reset_sim();
    sim()->memory = memory;
}

static void fp32_products_are_rated_at_their_own_speed(void) {
    const study s = random_study(60, 40, 0);
    /* The imagined card has 8 TFLOP/s in fp32; in fp64 it has 0.25, which 16 threads beat. */
    const char *const options = "device=auto gpu-from=0 threads=16 permutations=2000";
    char in_fp64[128];
    (void)snprintf(in_fp64, sizeof in_fp64, "%s precision=double", options);
    CU_ASSERT_STRING_EQUAL(fit(s, options)->groups[0]->backend, "cuda-simulated");
    CU_ASSERT_STRING_EQUAL(fit(s, in_fp64)->groups[0]->backend, "cpu");
}

static void more_threads_need_more_work_to_want_a_gpu(void) {
    const study s = random_study(100, 10, 0); /* a little over 100 * 10 * 10 flops */
    CU_ASSERT_STRING_EQUAL(fit(s, "device=auto gpu-from=8000 threads=2")->groups[0]->backend,
                           "cpu");
    CU_ASSERT_EQUAL(sim()->calls, 0);
    CU_ASSERT_STRING_EQUAL(fit(s, "device=auto gpu-from=8000 threads=1")->groups[0]->backend,
                           "cuda-simulated");
}

static void a_gpu_that_is_there_but_unusable_gets_a_note(void) {
    const study s = random_study(12, 3, 0);
    sim()->start_error = 35;
    CU_ASSERT(warns(fit(s, "device=auto gpu-from=0"), "ran on the CPU: no usable GPU: the NVIDIA"));
    sim()->driver = 0;
    CU_ASSERT_FALSE(warns(fit(s, "device=auto gpu-from=0"), "ran on the CPU"));
}

static void forced_tf32_is_found_and_avoided(void) {
    const study s = random_study(80, 50, 1);
    sim()->tf32 = 1;
    open_the_gpu();
    sim()->tf32 = 1;
    const maxie_result *ours = fit(s, "permutations=3000"),
                       *theirs = fit(s, "permutations=3000 device=cpu precision=double");
    CU_ASSERT(warns(ours, "TF32") && warns(fit(s, "precision=mixed"), "TF32"));
    CU_ASSERT_EQUAL(sim()->fp32_flops, 0);
    CU_ASSERT_EQUAL(memcmp(ours->pairs[0].permuted.exceedances,
                           theirs->pairs[0].permuted.exceedances, sizeof(int64_t[MX_COUNTS])),
                    0);
}

static void a_forked_child_leaves_its_parents_gpu_alone(void) {
    const study s = random_study(12, 3, 0);
    maxie_result *result = fit(s, "");
    int status = -1;
    const pid_t child = fork();
    if (child == 0) {
        const bool refused = try_fit(s, "", &result) == MAXIE_ERROR_DEVICE &&
                             strstr(maxie_message(context), "forked");
        const bool on_cpu =
            try_fit(s, "device=auto gpu-from=0", &result) == MAXIE_OK && warns(result, "forked");
        const int64_t objects = sim()->live_objects;
        maxie_context_free(context);
        _exit(refused && on_cpu && sim()->live_objects == objects ? 0 : 1);
    }
    CU_ASSERT(waitpid(child, &status, 0) == child && status == 0);
    expect_same_fit(fit(s, ""), result, 0);
}

/* The bytes beside X are vectors, and in the dual the square, which is searched for near copies,
 * and the net effect's inverse kernel and candidates. */
static void x_crosses_the_bus_once(void) {
    const char *const analyses[] = {"precision=double", "precision=mixed scores=true",
                                    "permutations=50", "ridge=cv folds=3"};
    char options[128];
    open_the_gpu();
    for (int form = 0; form < 2 * MX_COUNT(analyses); form++) {
        const int64_t n = form & 1 ? 250 : 2000, p = form & 1 ? 2000 : 250;
        const study s = random_study(n, p, 1);
        reset_sim();
        (void)snprintf(options, sizeof options, "panel=512K %s", analyses[form / 2]);
        maxie_result *ours = fit(s, options);
        CU_ASSERT_EQUAL(sim()->panel_bytes, 8 * n * p);
        if (form / 2 < 3)
            CU_ASSERT(sim()->bytes_up + sim()->bytes_down <
                      (form & 1 ? 1.75 : 1.5) * 8 * (double)(n * p));
        (void)snprintf(options, sizeof options, "device=cpu %s", analyses[form / 2]);
        expect_same_fit(ours, fit(s, options), 1e-9);
    }
}

static int destroy_once_sent(void *user, const char *stage, int64_t done, int64_t total) {
    const mx_mat *x = user;
    if (mx_starts(stage, "sending") && done == total)
        for (int64_t j = 0; j < x->cols;
             j++) /* the first sample is read for a guess at the means */
            mx_fill(NAN, mx_column(*x, j) + 1, x->rows - 1);
    return 0;
}

/* The host's copy is destroyed as soon as it has been sent, so any pass over it would show. */
static void no_pass_goes_back_to_the_host(void) {
    for (int form = 0; form < 4; form++) {
        const char *options = form & 2 ? "precision=mixed scores=true" : "permutations=30";
        const study s = random_study(form & 1 ? 30 : 900, form & 1 ? 200 : 20, 2);
        study doomed = copy_study(s);
        maxie_result *expected = fit(s, options);
        maxie_set_progress(context, destroy_once_sent, &doomed.x);
        maxie_result *found = fit(doomed, options);
        maxie_set_progress(context, NULL, NULL);
        CU_ASSERT(isnan(mx_get(&doomed.x, 1, 1)));
        expect_same_fit(found, expected, 0);
        NEAR_P(figure(&found->pairs[0], "omnibus.p"), figure(&expected->pairs[0], "omnibus.p"), 0);
    }
}

static void groups_on_different_samples_share_one_crossing(void) {
    study s = random_study(400, 30, 1);
    s.outcomes = random_matrix(400, 20);
    mx_fill(1, mx_column(s.x, 7), 400);
    mx_put(&s.covariates, 9, 0, NAN);
    for (int k = 0; k < 3; k++)
        mx_put(&s.outcomes, 50 * (int64_t)k, k, NAN);
    open_the_gpu();
    maxie_result *ours = fit(s, "panel=16K");
    CU_ASSERT_EQUAL(ours->group_count, 4);
    CU_ASSERT_EQUAL(sim()->panel_bytes, (int64_t)8 * 399 * 30);
    expect_same_fit(ours, fit(s, "device=cpu"), 1e-10);
}

static void a_second_fit_allocates_nothing(void) {
    const study s = random_study(300, 40, 1);
    fit(s, "permutations=100");
    CU_ASSERT(sim()->allocations > 0 && sim()->pinned_allocations > 0);
    reset_sim();
    fit(s, "permutations=100");
    CU_ASSERT(sim()->allocations == 0 && sim()->pinned_allocations == 0);
}

static void panels_shrink_to_fit(void) {
    const study s = random_study(4000, 50, 1);
    sim()->memory = 150000; /* a tenth of X */
    maxie_result *ours = fit(s, "tests=cosine,iut precision=double");
    expect_same_fit(ours, fit(s, "tests=cosine,iut device=cpu"), 1e-11);
    CU_ASSERT_EQUAL(sim()->panel_bytes, (int64_t)8 * 4000 * 50);
    CU_ASSERT(sim()->overlapped_copies > 10);
    CU_ASSERT(warns(ours, "took them in blocks"));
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
    open_the_gpu();
    sim()->max_pitch = 64;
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
                                   "tests=cosine permutations=2000 block=2000",
                                   "tests=cosine permutations=2000 block=200"};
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
    NEAR(seen[1].fp32_flops / (2000.0 * 2 * 60 * (40 + 4)), 1, 1e-9);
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
    CU_ASSERT(seen[2].launches > seen[1].launches && seen[2].waits <= seen[1].waits + 3);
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

/* From too little memory to open the GPU, up to enough to keep the mediators there. */
static void expect_an_answer_with_any_memory(study s, const char *analysis, bool by_factor) {
    const maxie_array exposures = array_of(s.exposures), outcomes = array_of(s.outcomes);
    maxie_context *outer = context;
    char options[128];
    int on_cpu = 0, in_blocks = 0, unhindered = 0;
    (void)snprintf(options, sizeof options, "device=cpu %s", analysis);
    maxie_result *expected = fit(s, options);
    (void)snprintf(options, sizeof options, "device=auto gpu-from=0 threads=1 %s", analysis);
    for (int64_t memory = 2; memory < 1500000; memory += memory < 30000 ? 30000 : memory / 6) {
        maxie_result *found = NULL;
        maxie_data *data = NULL;
        maxie_factor *factor = NULL;
        reset_sim();
        sim()->memory = memory;
        OK(maxie_context_create(&context));
        OK(configure(options));
        OK(make_data(s, &data));
        if (by_factor) {
            OK(maxie_factor_create(context, data, &factor));
            OK(maxie_factor_fit(factor, &exposures, &outcomes, &found));
        } else {
            OK(maxie_fit(context, data, &found));
        }
        expect_same_fit(found, expected, 1e-9);
        CU_ASSERT_EQUAL(found->pairs[0].permuted.exceedances[MX_TWO_SIDED],
                        expected->pairs[0].permuted.exceedances[MX_TWO_SIDED]);
        const bool left_gpu = mx_same(found->groups[0]->backend, "cpu");
        CU_ASSERT_EQUAL(left_gpu, warns(found, "ran on the CPU"));
        on_cpu += left_gpu;
        in_blocks += !left_gpu && warns(found, "GPU");
        unhindered += !warns(found, "GPU");
        maxie_result_free(found);
        maxie_factor_free(factor);
        maxie_data_free(data);
        maxie_context_free(context);
        context = outer;
        CU_ASSERT_FATAL(sim()->violations == 0 && sim()->live_objects == 0);
    }
    CU_ASSERT(on_cpu > 0 && in_blocks > 0 && unhindered > 0);
}

static void any_shortage_ends_in_smaller_blocks_or_the_cpu(void) {
    const study tall = random_study(300, 40, 1), wide = random_study(50, 70, 1);
    study deficient = copy_study(tall), gappy = copy_study(wide);
    memcpy(mx_column(deficient.x, 39), deficient.x.data, 300 * sizeof(double));
    gappy.outcomes = random_matrix(50, 6);
    for (int k = 0; k < 6; k++)
        mx_put(&gappy.outcomes, k, k, NAN);
    expect_an_answer_with_any_memory(tall, "permutations=40", false);
    expect_an_answer_with_any_memory(tall, "precision=mixed", false);
    expect_an_answer_with_any_memory(tall, "ridge=cv folds=3", false);
    expect_an_answer_with_any_memory(deficient, "method=dm", false);
    expect_an_answer_with_any_memory(wide, "permutations=40", false);
    expect_an_answer_with_any_memory(wide, "permutations=40", true);
    expect_an_answer_with_any_memory(gappy, "permutations=40", false);
}

static int exchange_nothing(void *user, double *values, int64_t count) {
    (void)user, (void)values, (void)count;
    return 0;
}

static int broadcast_nothing(void *user, void *bytes, int64_t count) {
    return exchange_nothing(user, bytes, count);
}

static void ranks_that_share_a_gpu_share_its_memory(void) {
    /* Of five ranks on two GPUs, three have the first. */
    const struct {
        int32_t node_rank;
        int64_t number, sharers;
    } cases[] = {{0, MX_UNSET, 3}, {3, MX_UNSET, 2}, {2, 0, 5}};
    sim()->devices = 2;
    sim()->memory = 30000000;
    for (int64_t c = 0; c < MX_COUNT(cases); c++) {
        const maxie_team team = {.size = sizeof team,
                                 .rank = cases[c].node_rank,
                                 .ranks = 5,
                                 .node_rank = cases[c].node_rank,
                                 .node_ranks = 5,
                                 .sum = exchange_nothing,
                                 .broadcast = broadcast_nothing};
        mx_backend gpu;
        mx_mat too_much;
        int64_t available = 0;
        OK(maxie_set_team(context, &team));
        OK(mx_gpu_open(context, cases[c].number, &gpu));
        OK(mx_available(&gpu, &available));
        NEAR((double)available, 0.9 * 30000000 / (double)cases[c].sharers, 1e-4);
        FAILS(mx_matrix(&gpu, &pool, available / 8 + 1, 1, MAXIE_F64, &too_much),
              MAXIE_ERROR_MEMORY, "out of GPU memory");
    }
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
                            TEST(fp32_products_are_rated_at_their_own_speed),
                            TEST(more_threads_need_more_work_to_want_a_gpu),
                            TEST(a_gpu_that_is_there_but_unusable_gets_a_note),
                            TEST(forced_tf32_is_found_and_avoided),
                            TEST(a_forked_child_leaves_its_parents_gpu_alone),
                            TEST(x_crosses_the_bus_once),
                            TEST(no_pass_goes_back_to_the_host),
                            TEST(groups_on_different_samples_share_one_crossing),
                            TEST(a_second_fit_allocates_nothing),
                            TEST(any_shortage_ends_in_smaller_blocks_or_the_cpu),
                            TEST(ranks_that_share_a_gpu_share_its_memory),
                            TEST(panels_shrink_to_fit),
                            TEST(a_factor_that_does_not_fit),
                            TEST(lowered_limits_reach_the_branches_for_huge_operands),
                            TEST(launches_and_waits_grow_with_blocks_not_permutations),
                            TEST(launches_and_waits_grow_with_batches_not_replicates),
                            TEST(permutations_stream_when_x_does_not_fit),
                            TEST(no_failed_call_leaks_or_gives_a_wrong_number),
                            CU_TEST_INFO_NULL};
