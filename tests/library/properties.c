/* Invariants of the method, on seeded random studies of every shape. */
#include "support.h"

enum { CASES = 25 };

static study any_study(bool tall) {
    const int64_t n = 14 + mx_below(&stream, 30), covariates = mx_below(&stream, 3);
    return random_study(n, 2 + mx_below(&stream, tall ? n - 8 : 2 * n), covariates);
}

static mx_mat beside(mx_mat a, mx_mat b) {
    const mx_mat both = mx_doubles(zeros(a.rows * (a.cols + b.cols)), a.rows, a.cols + b.cols);
    memcpy(both.data, a.data, (size_t)(a.rows * a.cols) * sizeof(double));
    memcpy(mx_column(both, a.cols), b.data, (size_t)(b.rows * b.cols) * sizeof(double));
    return both;
}

static double coefficient(const double *of, mx_mat given, const double *y) {
    const double *x = residual_on(given, of);
    return mx_dot(x, y, given.rows) / mx_dot(x, x, given.rows);
}

static double indirect_effect(study s, const double *m) {
    return coefficient(s.exposures.data, s.covariates, m) *
           coefficient(m, beside(s.covariates, s.exposures), s.outcomes.data);
}

static void the_two_effects_add_up_to_what_the_mediators_absorb(void) {
    for (int c = 0; c < CASES; c++) {
        const study s = any_study(true);
        const mx_composite *found = fit(s, "")->pairs[0].composites;
        NEAR(found[0].paths.indirect + found[1].paths.indirect,
             found[0].paths.total -
                 coefficient(s.exposures.data, beside(s.covariates, s.x), s.outcomes.data),
             1e-9);
    }
}

static void the_weights_give_the_scores_and_the_effect(void) {
    for (int c = 0; c < CASES; c++) {
        const study s = any_study(false);
        maxie_result *result = fit(s, c % 2 ? "scores=true" : "scores=true standardize=true");
        for (maxie_composite which = 0; which < 2; which++) {
            const double *m = residual_on(
                s.covariates,
                product(s.x, mx_doubles(vector_of(result, MAXIE_WEIGHTS, 0, which), s.x.cols, 1))
                    .data);
            const double *scores = vector_of(result, MAXIE_SCORES, 0, which);
            for (int64_t i = 0; i < s.x.rows; i++)
                NEAR(scores[i], m[i], 1e-9);
            NEAR(mx_dot(m, m, s.x.rows), (double)s.x.rows - 1, 1e-9);
            NEAR(result->pairs[0].composites[which].paths.indirect, indirect_effect(s, m), 1e-9);
            CU_ASSERT(result->pairs[0].composites[which].paths.alpha >= 0);
        }
    }
}

static void no_nearby_or_random_direction_does_better(void) {
    for (int c = 0; c < CASES; c++) {
        const study s = any_study(true);
        maxie_result *result = fit(s, "");
        for (int trial = 0; trial < 12; trial++) {
            const mx_mat w = random_matrix(s.x.cols, 1);
            mx_axpy(pow(10, trial % 4), vector_of(result, MAXIE_WEIGHTS, 0, trial < 6), w.data,
                    w.rows);
            const double h = indirect_effect(s, product(s.x, w).data);
            CU_ASSERT(h < result->pairs[0].composites[0].paths.indirect &&
                      h > result->pairs[0].composites[1].paths.indirect);
        }
    }
}

static void negating_the_outcome_swaps_the_composites(void) {
    for (int c = 0; c < CASES; c++) {
        const study s = any_study(false), negated = copy_study(s);
        mx_scale(-1, negated.outcomes.data, s.x.rows);
        maxie_result *before = fit(s, ""), *after = fit(negated, "");
        NEAR_P(figure(&after->pairs[0], "cosine.p_suppression"),
               figure(&before->pairs[0], "cosine.p_concordant"), 1e-9);
        const double *w = vector_of(before, MAXIE_WEIGHTS, 0, MAXIE_CONCORDANT),
                     *v = vector_of(after, MAXIE_WEIGHTS, 0, MAXIE_SUPPRESSION);
        for (int64_t j = 0; j < s.x.cols; j++)
            NEAR(v[j], w[j], 1e-9);
    }
}

static mx_mat reversed(mx_mat a) {
    const mx_mat flipped = copy_of(a);
    for (int64_t i = 0; i < a.rows * a.cols; i++)
        mx_column(flipped, 0)[i] = mx_column(a, 0)[a.rows * a.cols - 1 - i];
    return flipped;
}

static void the_cosine_ignores_units_and_order(void) {
    for (int c = 0; c < CASES; c++) {
        const study s = any_study(c % 2);
        study moved = {reversed(s.x), reversed(s.exposures), reversed(s.outcomes),
                       reversed(s.covariates), NULL};
        for (int64_t i = 0; i < s.x.rows; i++) {
            mx_column(moved.exposures, 0)[i] = 30 * mx_column(moved.exposures, 0)[i] + 4;
            mx_column(moved.outcomes, 0)[i] =
                0.1 * mx_column(moved.outcomes, 0)[i] - 9 + 2 * mx_column(moved.exposures, 0)[i];
        }
        if (c % 2)
            moved.x = product(moved.x, random_matrix(s.x.cols, s.x.cols));
        NEAR(figure(&fit(moved, "")->pairs[0], "cosine.cos"),
             figure(&fit(s, "")->pairs[0], "cosine.cos"), 1e-7);
    }
}

static void layout_precision_threads_and_panels_change_nothing(void) {
    for (int c = 0; c < CASES; c++) {
        study s = c < 2 ? random_study(c ? 9000 : 30, c ? 30 : 9000, 1) : any_study(false),
              other = s;
        const int64_t n = s.x.rows, p = s.x.cols;
        other.x = c % 3 ? mx_t(mx_rows(mx_packed(zeros((p + 3) * n), p + 3, n, c % 2), 0, p))
                        : mx_packed(zeros(n * p), n, p, MAXIE_F32);
        for (int64_t j = 0; j < p; j++)
            for (int64_t i = 0; i < n; i++) {
                mx_put(&s.x, i, j, (float)mx_get(&s.x, i, j));
                mx_put(&other.x, i, j, mx_get(&s.x, i, j));
            }
        expect_same_fit(fit(other, c < 2 ? "threads=3 panel=300K" : "panel=1K"),
                        fit(s, "threads=1"), 1e-9);
    }
}

static void many_pairs_equal_one_at_a_time(void) {
    for (int c = 0; c < 6; c++) {
        study s = random_study(30, c % 2 ? 50 : 8, 1);
        s.exposures = random_matrix(30, 2);
        s.outcomes = random_matrix(30, c < 2 ? 2 : 14);
        if (c >= 4)
            mx_put(&s.outcomes, 3, 1, NAN);
        maxie_result *all = fit(s, "scores=true panel=1K");
        NEAR(number(all, "factorisations"), c >= 4 ? 2 : 1, 0);
        for (int64_t k = 0; k < all->pair_count; k++) {
            const study one = {s.x, mx_cols(s.exposures, k / s.outcomes.cols, 1),
                               mx_cols(s.outcomes, k % s.outcomes.cols, 1), s.covariates, NULL};
            maxie_result *alone = fit(one, "scores=true");
            NEAR_P(figure(&all->pairs[k], "cosine.p"), figure(&alone->pairs[0], "cosine.p"), 1e-10);
            for (maxie_vector kind = MAXIE_WEIGHTS; kind <= MAXIE_SCORES; kind++)
                NEAR(vector_of(all, kind, k, 1)[4], vector_of(alone, kind, 0, 1)[4], 1e-10);
        }
    }
}

static void a_factor_answers_again_and_again(void) {
    for (int c = 0; c < 4; c++) {
        study s = any_study(c % 2);
        maxie_data *data = NULL;
        maxie_factor *factor = NULL;
        maxie_result *answers[3] = {0};
        study asked[3];
        OK(configure(c < 2 ? "" : "precision=mixed"));
        OK(make_data(s, &data));
        OK(maxie_factor_create(context, data, &factor));
        maxie_data_free(data);
        for (int round = 0; round < 3; round++) {
            asked[round] = (study){s.x, random_matrix(s.x.rows, 1 + round),
                                   random_matrix(s.x.rows, 2), s.covariates, NULL};
            const maxie_array exposures = array_of(asked[round].exposures),
                              outcomes = array_of(asked[round].outcomes);
            OK(maxie_factor_fit(factor, &exposures, &outcomes, &answers[round]));
        }
        maxie_factor_free(factor);
        for (int round = 0; round < 3; round++)
            expect_same_fit(kept(answers[round]), fit(asked[round], ""), 1e-9);
    }
}

static maxie_factor *factor_of(study s, const double *split, const char *options) {
    maxie_data *data = NULL;
    maxie_factor *factor = NULL;
    s.exposures.cols = s.outcomes.cols = 0;
    OK(configure(options));
    OK(make_data(s, &data));
    if (split)
        OK(maxie_data_add_numbers(context, data, MAXIE_SPLIT, "held", split, s.x.rows));
    OK(maxie_factor_create(context, data, &factor));
    maxie_data_free(data);
    return factor;
}

static maxie_result *fit_from(maxie_factor *factor, study s, const char *options) {
    const maxie_array exposures = array_of(s.exposures), outcomes = array_of(s.outcomes);
    maxie_result *result = NULL;
    OK(configure(options));
    OK(maxie_factor_fit(factor, &exposures, &outcomes, &result));
    return kept(result);
}

static void a_factor_keeps_the_options_that_made_it(void) {
    const study s = random_study(25, 60, 1);
    for (int j = 0; j < 60; j++)
        mx_scale(1 + j, mx_column(s.x, j), 25);
    maxie_factor *plain = factor_of(s, NULL, ""), *scaled = factor_of(s, NULL, "standardize=true");
    maxie_result *late = fit_from(plain, s, "standardize=true ridge=1");
    CU_ASSERT(warns(late, "'standardize' was changed after") && number(late, "standardize") == 0);
    expect_same_fit(late, fit(s, "ridge=1"), 1e-9);
    maxie_result *reset = fit_from(scaled, s, "ridge=1");
    CU_ASSERT(!warns(reset, "changed after") && number(reset, "standardize") == 1);
    expect_same_fit(reset, fit(s, "standardize=true ridge=1"), 1e-9);
    expect_same_fit(fit_from(scaled, s, "verify=true"), fit(s, "standardize=true"), 1e-9);
    maxie_factor_free(plain);
    maxie_factor_free(scaled);
}

static void a_factor_leaves_out_what_a_split_holds_out(void) {
    const study s = random_study(60, 5, 1);
    const study first = {mx_rows(s.x, 0, 40), mx_rows(s.exposures, 0, 40),
                         mx_rows(s.outcomes, 0, 40), mx_rows(s.covariates, 0, 40)};
    double *split = zeros(60);
    mx_fill(1, split + 40, 20);
    maxie_factor *factor = factor_of(s, split, "");
    maxie_result *result = fit_from(factor, s, "bootstrap=5");
    expect_same_fit(result, fit(first, ""), 1e-10);
    NEAR(number(result, "results.0.holdout.n"), 20, 0);
    CU_ASSERT(isfinite(number(result, "results.0.holdout.concordant.indirect")));
    maxie_factor_free(factor);
}

/* ---- The likelihoods at a given predictor, against their definitions ---- */

enum { FOLLOWED = 60 };

/* Whole-number times, so with ties, of which those of the entries are among them. */
static mx_response random_response(bool has_entry) {
    double *status = zeros(FOLLOWED), *time = zeros(FOLLOWED), *entry = zeros(FOLLOWED);
    for (int64_t i = 0; i < FOLLOWED; i++) {
        status[i] = mx_uniform(&stream) < 0.6;
        entry[i] = (double)mx_below(&stream, 15);
        time[i] = entry[i] + 1 + (double)mx_below(&stream, 8);
    }
    mx_response response = {FOLLOWED, status, time, has_entry ? entry : NULL};
    OK(mx_response_sort(&pool, &response));
    return response;
}

static mx_regression without_columns(const mx_likelihood *likelihood, const mx_response *response) {
    mx_regression regression;
    OK(mx_regression_make(&pool, likelihood, response, mx_doubles(zeros(FOLLOWED), FOLLOWED, 1),
                          &regression));
    return regression;
}

static bool has_event_at(const mx_regression *cox, int64_t i, double time) {
    return cox->response->status[i] == 1 && cox->response->time[i] == time && cox->counts[i] > 0;
}

/* One event's term of Efron's likelihood, whose shares of the event are added to `expected`. */
static double efron_term(const mx_regression *cox, int64_t event, double *expected) {
    const mx_response *response = cox->response;
    const double time = response->time[event];
    double tied = 0, earlier = 0, weight = 0, largest = -INFINITY, risks[FOLLOWED];
    for (int64_t i = 0; i < FOLLOWED; i++) {
        tied += has_event_at(cox, i, time);
        earlier += has_event_at(cox, i, time) && i < event;
        weight += has_event_at(cox, i, time) * cox->counts[i];
    }
    for (int64_t i = 0; i < FOLLOWED; i++) {
        const bool at_risk =
            response->time[i] >= time && (!response->entry || response->entry[i] < time);
        const double present = at_risk * (1 - has_event_at(cox, i, time) * earlier / tied);
        risks[i] = log(present * cox->counts[i]) + cox->predictor[i];
        largest = fmax(largest, risks[i]);
    }
    for (int64_t i = 0; i < FOLLOWED; i++)
        risks[i] = exp(risks[i] - largest);
    const double total = mx_sum(risks, FOLLOWED);
    mx_axpy(weight / tied / total, risks, expected, FOLLOWED);
    return cox->counts[event] * cox->predictor[event] - weight / tied * (largest + log(total));
}

static void expect_efron(mx_regression *cox, double spread) {
    double *predictor = random_matrix(FOLLOWED, 1).data, *counts = zeros(FOLLOWED),
           *expected = zeros(FOLLOWED);
    double defined = 0;
    mx_scale(spread, predictor, FOLLOWED);
    for (int64_t i = 0; i < FOLLOWED; i++)
        counts[i] = (double)mx_below(&stream, 4);
    cox->counts = counts;
    const double found = mx_regression_at(cox, predictor);
    for (int64_t i = 0; i < FOLLOWED; i++)
        if (has_event_at(cox, i, cox->response->time[i]))
            defined += efron_term(cox, i, expected);
    NEAR(found, defined, 1e-11);
    for (int64_t i = 0; i < FOLLOWED; i++) {
        NEAR(cox->weights[i], expected[i], 1e-10);
        NEAR(counts[i] * cox->residuals[i], counts[i] * cox->response->status[i] - expected[i],
             1e-10);
    }
}

static void coxs_likelihood_is_efrons_however_far_apart_the_risks(void) {
    const double spreads[] = {1, 30, 300, 1e5};
    for (int has_entry = 0; has_entry < 2; has_entry++) {
        mx_response responses[10] = {random_response(has_entry)};
        mx_regression cox = without_columns(&mx_cox, responses);
        for (int64_t r = 0; r < MX_COUNT(responses); r++) {
            responses[r] = random_response(has_entry);
            cox.response = &responses[r];
            for (int64_t s = 0; s < MX_COUNT(spreads); s++)
                expect_efron(&cox, spreads[s]);
        }
    }
}

static void the_logistic_likelihood_is_bernoullis(void) {
    const mx_response response = random_response(false);
    const double *predictor = random_matrix(FOLLOWED, 1).data;
    mx_regression logistic = without_columns(&mx_logistic, &response);
    const double found = mx_regression_at(&logistic, predictor);
    double defined = 0;
    for (int64_t i = 0; i < FOLLOWED; i++) {
        const double risk = exp(predictor[i]) / (1 + exp(predictor[i]));
        defined += log(response.status[i] == 1 ? risk : 1 - risk);
        NEAR(mx_logistic.inverse_link(predictor[i]), risk, 1e-14);
        NEAR(logistic.residuals[i], response.status[i] - risk, 1e-14);
        NEAR(logistic.weights[i], risk * (1 - risk), 1e-14);
    }
    NEAR(found, defined, 1e-13);
}

/* Under a log link each effect multiplies the mean risk by its ratio. */
static void natural_effects_follow_the_likelihoods_link(void) {
    const mx_likelihood log_link = {.inverse_link = exp};
    const double rest[] = {log(0.1), log(0.6), 9}, exposure[] = {0, 1, 0}, counts[] = {1, 1, 0};
    const mx_path_model model = {3, rest, exposure, counts, log(2), log(3)};
    const mx_natural_effects found = mx_natural_effects_of(&log_link, model, (mx_contrast){0, 1});
    const double unexposed = (0.1 + 0.6 / 3) / 2;
    NEAR(found.direct, unexposed * (2 - 1), 1e-14);
    NEAR(found.indirect, unexposed * 2 * (3 - 1), 1e-14);
    NEAR(found.total, unexposed * (2 * 3 - 1), 1e-14);
    CU_ASSERT(isnan(mx_natural_effects_of(&mx_cox, model, (mx_contrast){0, 1}).total));
}

CU_TestInfo properties_tests[] = {TEST(a_factor_keeps_the_options_that_made_it),
                                  TEST(a_factor_leaves_out_what_a_split_holds_out),
                                  TEST(the_two_effects_add_up_to_what_the_mediators_absorb),
                                  TEST(the_weights_give_the_scores_and_the_effect),
                                  TEST(no_nearby_or_random_direction_does_better),
                                  TEST(negating_the_outcome_swaps_the_composites),
                                  TEST(the_cosine_ignores_units_and_order),
                                  TEST(layout_precision_threads_and_panels_change_nothing),
                                  TEST(many_pairs_equal_one_at_a_time),
                                  TEST(a_factor_answers_again_and_again),
                                  TEST(coxs_likelihood_is_efrons_however_far_apart_the_risks),
                                  TEST(the_logistic_likelihood_is_bernoullis),
                                  TEST(natural_effects_follow_the_likelihoods_link),
                                  CU_TEST_INFO_NULL};
