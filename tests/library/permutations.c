/* Permutation tests, on the back end under test. */
#include <stdio.h>

#include "support.h"

/* The shared kernel's shuffle of some values, on the host and in plain code. */
static double *shuffled(const double *values, int64_t n, int64_t draw, const int32_t *starts,
                        const int32_t *rows) {
    const mx_shuffle_args args = {1,
                                  {draw, 0, NULL},
                                  n,
                                  starts,
                                  rows,
                                  values,
                                  (int32_t *)zeros(n),
                                  mx_doubles(zeros(n), n, 1)};
    mx_shuffle_item(&args, 0);
    return args.out.data;
}

static mx_mat beside(mx_mat a, const double *column) {
    const mx_mat both = copy_of(mx_doubles(zeros(a.rows * (a.cols + 1)), a.rows, a.cols + 1));
    memcpy(both.data, a.data, (size_t)(a.rows * a.cols) * sizeof(double));
    memcpy(mx_column(both, a.cols), column, (size_t)a.rows * sizeof(double));
    return both;
}

static void each_statistic_equals_a_fit_from_scratch(void) {
    const int64_t shapes[][3] = {{24, 7, 0}, {16, 30, 0}, {24, 8, 4}, {14, 16, 8}, {14, 10, 0}};
    for (int form = 0; form < 2 * MX_COUNT(shapes); form++) {
        const int64_t n = shapes[form / 2][0], p = shapes[form / 2][1],
                      copies = shapes[form / 2][2];
        const study s = random_study(n, p, 2);
        memcpy(mx_column(s.x, p - copies), s.x.data, (size_t)(n * copies) * sizeof(double));
        maxie_result *result = fit(s, form % 2 ? "permutations=12 save-null=true scheme=outcome"
                                               : "permutations=12 save-null=true block=5");
        double *a = residual_on(s.covariates, s.exposures.data),
               *y = residual_on(beside(s.covariates, a), s.outcomes.data);
        for (int draw = 0; draw < 12; draw++) {
            study permuted = s;
            permuted.exposures.data = form % 2 ? a : shuffled(a, n, draw, NULL, NULL);
            permuted.outcomes.data = form % 2 ? shuffled(y, n, draw, NULL, NULL) : y;
            NEAR(vector_of(result, MAXIE_NULL, 0, 0)[draw],
                 figure(&fit(permuted, "device=reference")->pairs[0], "cosine.t"), 1e-9);
        }
    }
}

static bool next_arrangement(double *values, int n) {
    int i = n - 2, j = n - 1;
    while (i >= 0 && values[i] >= values[i + 1])
        i--;
    if (i < 0)
        return false;
    while (values[j] <= values[i])
        j--;
    const double moved = values[i];
    values[i] = values[j];
    values[j] = moved;
    mx_sort(values + i + 1, n - i - 1);
    return true;
}

/* With a binary exposure, the 5,040 orders give 35 arrangements, so ties matter. */
static void seven_samples_against_every_arrangement(void) {
    for (int form = 0; form < 3; form++) {
        const study s = random_study(7, form == 1 ? 12 : 3, 0);
        for (int i = 0; i < 7 && form < 2; i++)
            mx_column(s.exposures, 0)[i] = i % 2;
        maxie_result *result = fit(s, "permutations=60000");
        const double observed = figure(&result->pairs[0], "cosine.cos");
        study each = copy_study(s);
        double counts[3] = {0, 0, 0}, total = 0;
        each.outcomes.data = residual_on(s.exposures, s.outcomes.data);
        mx_sort(each.exposures.data, 7);
        do {
            maxie_result *exact = NULL;
            OK(try_fit(each, "device=reference", &exact));
            counts[MX_TWO_SIDED] +=
                fabs(figure(&exact->pairs[0], "cosine.cos")) >= fabs(observed) - 1e-12;
            counts[MX_CONCORDANT_SIDE] +=
                figure(&exact->pairs[0], "cosine.cos") >= observed - 1e-12;
            counts[MX_SUPPRESSION_SIDE] +=
                figure(&exact->pairs[0], "cosine.cos") <= observed + 1e-12;
            total++;
            maxie_result_free(exact);
        } while (next_arrangement(each.exposures.data, 7));
        NEAR(total, form < 2 ? 35 : 5040, 0);
        for (int kind = 0; kind < 3; kind++)
            NEAR(mx_permuted_p(&result->pairs[0].permuted, kind), counts[kind] / total, 0.008);
    }
}

/* Shuffles as the engine does on the back end under test. */
static mx_mat shuffle_there(mx_shuffle_args args, int64_t n, int64_t draws) {
    mx_backend backend;
    mx_notes notes = {0};
    mx_mat order, out;
    OK(mx_backend_choose(&pool, context->options->device, (mx_workload){0}, &notes, &backend));
    OK(mx_send_array(&backend, &pool, args.values, n, 8, &args.values));
    OK(mx_send_array(&backend, &pool, args.stratum_start, args.slots, 4, &args.stratum_start));
    OK(mx_send_array(&backend, &pool, args.row_of_slot, args.slots, 4, &args.row_of_slot));
    OK(mx_matrix(&backend, &pool, args.slots * draws, 4, MAXIE_F32, &order));
    OK(mx_matrix(&backend, &pool, n, draws, MAXIE_F64, &args.out));
    args.order = order.data;
    if (mx_is_gpu(&backend)) {
        OK(mx_draw_orders(&backend, args, draws, mx_cols(order, 1, 3).data));
        OK(mx_run(&backend, MX_PLACE, &args, args.slots * draws));
    } else {
        OK(mx_run(&backend, MX_SHUFFLE, &args, draws));
    }
    OK(mx_fetch(&backend, &pool, args.out, &out));
    return out;
}

static void every_back_end_makes_the_serial_shuffle(void) {
    const int64_t sizes[] = {1, 2, 5, 257, 3001};
    for (int form = 0; form < 4 * MX_COUNT(sizes); form++) {
        const int64_t slots = sizes[form / 4];
        int32_t *starts = (int32_t *)zeros(slots), *rows = (int32_t *)zeros(slots), n = 0;
        for (int32_t slot = 0; slot < slots; slot++) {
            starts[slot] = slot % 100 == 3 || slot == 4 || slot == 0 ? slot : starts[slot - 1];
            rows[slot] = form & 2 && slot % 3 == 1 ? -1 : n++;
        }
        const mx_shuffle_args args = {.key = 1,
                                      .draws.first = 7,
                                      .slots = slots,
                                      .stratum_start = form & 1 ? starts : NULL,
                                      .row_of_slot = form & 2 ? rows : NULL,
                                      .values = random_matrix(n, 1).data};
        const mx_mat ours = shuffle_there(args, n, 6);
        for (int draw = 0; draw < 6; draw++)
            CU_ASSERT_EQUAL(
                memcmp(mx_column(ours, draw),
                       shuffled(args.values, slots, 7 + draw, args.stratum_start, args.row_of_slot),
                       (size_t)n * sizeof(double)),
                0);
    }
}

/* Counts the orders of a few values; every one of `expected` must come equally often. */
static void expect_uniform(int64_t slots, const int32_t *starts, const int32_t *rows, int64_t n,
                           int expected) {
    enum { DRAWS = 24000 };
    const mx_shuffle_args args = {5,    {INT64_C(1) << 33, 0, NULL},    slots, starts,
                                  rows, (const double[]){0, 1, 2, 3, 4}};
    const mx_mat out = shuffle_there(args, n, DRAWS);
    double *seen = zeros(7776), chi_squared = 0, distinct = 0;
    for (int d = 0; d < DRAWS; d++)
        seen[(int)mx_dot(mx_column(out, d), (const double[]){1, 6, 36, 216, 1296}, n)]++;
    for (int code = 0; code < 7776; code++) {
        distinct += seen[code] > 0;
        if (seen[code] > 0)
            chi_squared += pow(seen[code] - (double)DRAWS / expected, 2) * expected / DRAWS;
    }
    NEAR(distinct, expected, 0);
    CU_ASSERT(chi_squared < expected + 4.5 * sqrt(2 * expected));
}

static void shuffles_are_unbiased(void) {
    expect_uniform(5, NULL, NULL, 5, 120);
    expect_uniform(5, (const int32_t[]){0, 0, 2, 2, 2}, (const int32_t[]){3, 0, 1, 4, 2}, 5, 12);
    expect_uniform(7, NULL, (const int32_t[]){0, -1, 1, -1, -1, 2, 3}, 4, 24);
    /* Without rejection, a bound of three quarters of the range would favour multiples of 3. */
    double multiples = 0;
    for (uint32_t draw = 0; draw < 30000; draw++)
        multiples +=
            (uint32_t)mx_bounded(1, draw, 0, mx_random(2, 0, draw, 0, 0).word[0], 3U << 30) % 3 ==
            0;
    NEAR(multiples / 30000, 1.0 / 3, 0.012);
}

static void expect_same_counts(const maxie_result *ours, const maxie_result *theirs) {
    for (int64_t k = 0; k < ours->pair_count; k++) {
        CU_ASSERT_EQUAL(ours->pairs[k].permuted.count, theirs->pairs[k].permuted.count);
        for (int kind = 0; kind < MX_COUNTS; kind++)
            CU_ASSERT_EQUAL(ours->pairs[k].permuted.exceedances[kind],
                            theirs->pairs[k].permuted.exceedances[kind]);
    }
}

static void counts_depend_on_the_seed_alone(void) {
    const char *const variants[] = {"threads=3 block=7", "threads=1",
                                    "threads=2 precision=double block=999"};
    char options[128];
    for (int form = 0; form < 8; form++) {
        study s = random_study(form & 1 ? 40 : 600, form & 1 ? 70 : 36, 1);
        double *sites = zeros(s.x.rows);
        for (int64_t i = 0; i < s.x.rows; i++)
            sites[i] = (double)(i % 3);
        s.outcomes = random_matrix(s.x.rows, form & 4 ? 2 : 1);
        s.blocks = form & 4 ? sites : NULL;
        if (form & 4)
            mx_put(&s.outcomes, 5, 1, NAN);
        (void)snprintf(options, sizeof options,
                       "permutations=1200 scheme=%s device=cpu precision=double",
                       form & 2 ? "outcome" : "exposure");
        const maxie_result *expected = fit(s, options);
        for (int64_t v = 0; v < MX_COUNT(variants); v++) {
            (void)snprintf(options, sizeof options, "permutations=1200 scheme=%s %s",
                           form & 2 ? "outcome" : "exposure", variants[v]);
            const maxie_result *result = fit(s, options);
            expect_same_counts(result, expected);
            CU_ASSERT_EQUAL(result->permutations.screened > 0,
                            v < 2 && (form & 3) != 3 && !mx_same(device, "reference"));
        }
        (void)snprintf(options, sizeof options, "permutations=1200 scheme=%s seed=2",
                       form & 2 ? "outcome" : "exposure");
        CU_ASSERT(memcmp(fit(s, options)->pairs[0].permuted.exceedances,
                         expected->pairs[0].permuted.exceedances, sizeof(int64_t[MX_COUNTS])) != 0);
    }
}

/* Two-valued exposures and mediators make many permutations tie exactly with the observed one. */
static void the_screen_hands_ties_to_fp64(void) {
    study s = random_study(36, 50, 0);
    double *pairs = zeros(36);
    for (int i = 0; i < 36; i++)
        pairs[i] = i < 8 ? floor(i / 2.0) : i;
    s.blocks = pairs;
    const maxie_result *result = fit(s, "permutations=2000");
    expect_same_counts(result, fit(s, "permutations=2000 precision=double"));
    CU_ASSERT(result->pairs[0].permuted.exceedances[MX_CONCORDANT_SIDE] +
                  result->pairs[0].permuted.exceedances[MX_SUPPRESSION_SIDE] >
              2080);
    CU_ASSERT(result->permutations.recomputed > 80 || mx_same(device, "reference"));
}

static void the_familywise_count_takes_the_largest_statistic(void) {
    study s = random_study(30, 6, 1);
    s.exposures = random_matrix(30, 2);
    s.outcomes = random_matrix(30, 3);
    mx_put(&s.outcomes, 0, 2, NAN);
    maxie_result *result = fit(s, "permutations=500 save-null=true");
    for (int64_t k = 0; k < 6; k++) {
        int64_t own = 0, familywise = 0;
        for (int draw = 0; draw < 500; draw++) {
            double largest = 0;
            for (int64_t other = 0; other < 6; other++)
                largest = fmax(largest, fabs(result->pairs[other].permuted.null[draw]));
            own += fabs(result->pairs[k].permuted.null[draw]) >=
                   fabs(figure(&result->pairs[k], "cosine.t"));
            familywise += largest >= fabs(figure(&result->pairs[k], "cosine.t"));
        }
        NEAR(mx_permuted_p(&result->pairs[k].permuted, MX_TWO_SIDED), (double)(own + 1) / 501,
             1e-15);
        NEAR(mx_permuted_p(&result->pairs[k].permuted, MX_FAMILYWISE),
             (double)(familywise + 1) / 501, 1e-15);
    }
}

/* An outcome that differs from another by one missing sample must be shuffled nearly alike. */
static void pairs_on_different_samples_share_their_shuffle(void) {
    study s = random_study(200, 5, 0);
    s.outcomes = beside(s.outcomes, s.outcomes.data);
    mx_put(&s.outcomes, 3, 1, NAN);
    const maxie_result *result = fit(s, "permutations=300 save-null=true");
    const double *first = result->pairs[0].permuted.null, *second = result->pairs[1].permuted.null;
    CU_ASSERT(mx_dot(first, second, 300) >
              0.9 * sqrt(mx_dot(first, first, 300) * mx_dot(second, second, 300)));
}

static void stopping_early_ends_at_the_very_draw(void) {
    study s = random_study(40, 8, 0);
    s.outcomes = beside(beside(random_matrix(40, 3), s.outcomes.data), s.x.data);
    mx_axpy(1e-3, random_matrix(40, 1).data, mx_column(s.outcomes, 4), 40);
    maxie_result *full = fit(s, "permutations=2000 save-null=true"),
                 *early = fit(s, "permutations=2000 stop-after=150");
    int stopped = 0;
    for (int64_t k = 0; k < 5; k++) {
        const mx_permuted *found = &early->pairs[k].permuted;
        int64_t draws = 0, exceedances = 0;
        while (draws < 2000 && exceedances < 150)
            exceedances += fabs(full->pairs[k].permuted.null[draws++]) >=
                           fabs(figure(&full->pairs[k], "cosine.t"));
        CU_ASSERT_EQUAL(found->count, draws);
        NEAR(mx_permuted_p(found, MX_TWO_SIDED),
             exceedances == 150 ? 150.0 / (double)draws : (double)(exceedances + 1) / 2001, 1e-15);
        CU_ASSERT(isnan(mx_permuted_p(found, MX_FAMILYWISE)));
        stopped += found->stopped;
    }
    CU_ASSERT(stopped > 0 && stopped < 5);
}

static int cancel_permutations(void *user, const char *stage, int64_t done, int64_t total) {
    (void)user, (void)done, (void)total;
    return mx_same(stage, "permuting");
}

static void a_cancelled_run_reports_what_it_did(void) {
    const study s = random_study(12, 3, 0);
    char options[64];
    maxie_set_progress(context, cancel_permutations, NULL);
    maxie_result *partial = fit(s, "permutations=1e9");
    maxie_set_progress(context, NULL, NULL);
    NEAR(number(partial, "results.0.permutation.partial"), 1, 0);
    (void)snprintf(options, sizeof options, "permutations=%" PRId64,
                   partial->pairs[0].permuted.count);
    expect_same_counts(partial, fit(s, options));
}

CU_TestInfo permutations_tests[] = {TEST(each_statistic_equals_a_fit_from_scratch),
                                    TEST(seven_samples_against_every_arrangement),
                                    TEST(every_back_end_makes_the_serial_shuffle),
                                    TEST(shuffles_are_unbiased),
                                    TEST(counts_depend_on_the_seed_alone),
                                    TEST(the_screen_hands_ties_to_fp64),
                                    TEST(the_familywise_count_takes_the_largest_statistic),
                                    TEST(pairs_on_different_samples_share_their_shuffle),
                                    TEST(stopping_early_ends_at_the_very_draw),
                                    TEST(a_cancelled_run_reports_what_it_did),
                                    CU_TEST_INFO_NULL};
