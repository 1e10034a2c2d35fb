/* The shapes and degeneracies of real data, on the back end under test. */
#include "support.h"

#define PAIR(result) ((result)->pairs[0])

static maxie_result *checked(study s, double tolerance) {
    maxie_result *ours = fit(s, "panel=4K");
    expect_same_fit(ours, fit(s, "device=reference"), tolerance);
    return ours;
}

static double slope(const double *x, const double *y, int64_t n) {
    return mx_dot(x, y, n) / mx_dot(x, x, n);
}

static void one_mediator_is_baron_and_kenny(void) {
    const study s = random_study(40, 1, 0);
    maxie_result *result = checked(s, 1e-11);
    const double *a = residual_on(s.covariates, s.exposures.data),
                 *m = residual_on(s.covariates, s.x.data);
    const double sd = sqrt(mx_dot(m, m, 40) / 39), alpha = slope(a, m, 40),
                 beta = slope(residual_on(s.exposures, m), s.outcomes.data, 40);
    NEAR(number(result, "results.0.concordant.alpha"), alpha / sd, 1e-12);
    NEAR(number(result, "results.0.concordant.beta"), beta * sd, 1e-12);
    NEAR(number(result, "results.0.suppression.indirect"), 0, 0);
    CU_ASSERT(isnan(number(result, "results.0.cosine.p")));
    CU_ASSERT(number(result, "results.0.iut.p") < 0.05);
}

static void the_regime_turns_at_m(void) {
    for (int64_t p = 15; p <= 18; p++) {
        maxie_result *result = checked(random_study(20, p, 2), 1e-9);
        CU_ASSERT_EQUAL(PAIR(result).group->shape.dual, p >= 17);
        NEAR(figure(&PAIR(result), "cosine.df"), p >= 17 ? 15 : (double)p - 1, 0);
        CU_ASSERT_EQUAL(isnan(figure(&PAIR(result), "iut.p")) != 0, p >= 16);
    }
    NEAR(figure(&PAIR(fit(random_study(20, 50, 0), "df=paper")), "cosine.df"), 18, 0);
    NEAR(figure(&PAIR(fit(random_study(20, 5, 0), "df=paper")), "cosine.df"), 4, 0);
}

static void constant_and_explained_columns_are_dropped(void) {
    for (int64_t p = 8; p <= 40; p += 32) {
        study s = random_study(25, p, 1), rest = s;
        mx_fill(0.1, mx_column(s.x, p - 1), 25);
        for (int i = 0; i < 25; i++)
            mx_column(s.x, p - 2)[i] = 3 + 1e3 * mx_column(s.covariates, 0)[i];
        rest.x.cols = p - 2;
        maxie_result *result = checked(s, 1e-10);
        NEAR(number(result, "p"), (double)p - 2, 0);
        NEAR(figure(&PAIR(result), "cosine.cos"), figure(&PAIR(fit(rest, "")), "cosine.cos"),
             1e-12);
        NEAR(vector_of(result, MAXIE_WEIGHTS, 0, MAXIE_CONCORDANT)[p - 1], 0, 0);
        CU_ASSERT(warns(result, "as constant") && warns(result, "explained entirely"));
    }
}

static void duplicated_and_collinear_columns(void) {
    study s = random_study(50, 12, 1), independent = s;
    independent.x.cols = 9;
    for (int i = 0; i < 50; i++) {
        mx_put(&s.x, i, 9, mx_get(&s.x, i, 0));
        mx_put(&s.x, i, 10, 3 * mx_get(&s.x, i, 1));
        mx_put(&s.x, i, 11, 1 - mx_get(&s.x, i, 2) - 5 * mx_get(&s.x, i, 3));
    }
    maxie_result *result = checked(s, 1e-10), *smaller = fit(independent, "");
    const double *w = vector_of(result, MAXIE_WEIGHTS, 0, MAXIE_CONCORDANT),
                 *per_sd = vector_of(fit(s, "standardize=true"), MAXIE_WEIGHTS_PER_SD, 0,
                                     MAXIE_CONCORDANT);
    NEAR(number(result, "rank"), 9, 0);
    NEAR_P(figure(&PAIR(result), "cosine.p"), figure(&PAIR(smaller), "cosine.p"), 1e-11);
    NEAR(w[9], w[0], 1e-12);
    NEAR(w[0] + w[9], vector_of(smaller, MAXIE_WEIGHTS, 0, MAXIE_CONCORDANT)[0], 1e-11);
    NEAR(w[10], 3 * w[1], 1e-11);
    NEAR(w[11] + w[2] + 5 * w[3], 0, 1e-11);
    NEAR(per_sd[10], per_sd[1], 1e-11);
}

static void duplicated_samples_make_a_wide_matrix_primal(void) {
    const study s = random_study(24, 60, 1);
    for (int j = 0; j < 60; j++)
        for (int i = 0; i < 4; i++)
            mx_put(&s.x, 20 + i, j, mx_get(&s.x, i, j));
    maxie_result *result = checked(s, 1e-9);
    CU_ASSERT_FALSE(PAIR(result).group->shape.dual);
    NEAR(number(result, "rank"), 19, 0);
}

static void parallel_paths(void) {
    for (int sign = -1; sign <= 1; sign += 2) {
        study s = random_study(30, 4, 0);
        const double *unexplained = residual_on(s.x, s.exposures.data);
        for (int i = 0; i < 30; i++)
            mx_column(s.outcomes, 0)[i] = -sign * unexplained[i];
        maxie_result *result = checked(s, 1e-9);
        NEAR(figure(&PAIR(result), "cosine.cos"), sign, 0);
        NEAR(figure(&PAIR(result), "cosine.p"), 0, 0);
        NEAR(sign > 0 ? figure(&PAIR(result), "cosine.p_suppression")
                      : figure(&PAIR(result), "cosine.p_concordant"),
             1, 0);
        CU_ASSERT(PAIR(result).composites[sign < 0].exists &&
                  !PAIR(result).composites[sign > 0].exists);
        NEAR(PAIR(result).composites[sign > 0].paths.indirect, 0, 0);
    }
}

static void an_exposure_orthogonal_to_the_mediators(void) {
    study s = random_study(30, 4, 0);
    s.exposures.data = residual_on(s.x, s.exposures.data);
    maxie_result *result = checked(s, 1e-9);
    CU_ASSERT(isnan(figure(&PAIR(result), "cosine.p")) &&
              warns(result, "unrelated to the exposure"));
    NEAR(figure(&PAIR(result), "iut.p_alpha"), 1, 1e-12);
}

static void a_mean_a_million_times_the_sd(void) {
    for (int64_t p = 10; p <= 90; p += 80) {
        const study s = random_study(60, p, 2), shifted = copy_study(s);
        const mx_mat all[] = {shifted.x, shifted.exposures, shifted.outcomes, shifted.covariates};
        for (int part = 0; part < 4; part++)
            for (int64_t i = 0; i < all[part].rows * all[part].cols; i++)
                mx_column(all[part], 0)[i] += 1e6;
        expect_same_fit(checked(shifted, 1e-9), fit(s, ""), 1e-8);
    }
}

static void scales_a_trillion_apart(void) {
    const study s = random_study(60, 10, 1);
    for (int duplicates = 0; duplicates < 2; duplicates++) {
        if (duplicates)
            memcpy(mx_column(s.x, 8), s.x.data, 120 * sizeof(double));
        const study scaled = copy_study(s);
        for (int j = 0; j < 10; j++)
            mx_scale(j % 2 ? 1e6 : 1e-6, mx_column(scaled.x, j), 60);
        expect_same_fit(checked(scaled, 1e-10), fit(s, ""), 1e-10);
    }
}

static void covariates_that_explain_nearly_everything(void) {
    for (int64_t p = 10; p <= 90; p += 80) {
        const study s = random_study(60, p, 1), swamped = copy_study(s);
        for (int64_t j = 0; j < p; j++)
            mx_axpy(1e5, s.covariates.data, mx_column(swamped.x, j), 60);
        NEAR(figure(&PAIR(checked(swamped, 1e-9)), "cosine.cos"),
             figure(&PAIR(fit(s, "")), "cosine.cos"), 1e-9);
    }
}

static void an_exposure_that_is_predicted_almost_perfectly(void) {
    const study s = random_study(80, 6, 0);
    for (int i = 0; i < 80; i++)
        mx_column(s.exposures, 0)[i] =
            mx_get(&s.x, i, 0) - mx_get(&s.x, i, 1) + 1e-5 * mx_normal(&stream);
    checked(s, 1e-8);
    expect_same_fit(fit(s, "precision=mixed"), fit(s, "precision=double"), 1e-9);
}

static void accuracy_across_condition_numbers(void) {
    const double conditions[] = {1.5, 30, 900, 3e4, 2e5, 2e6, 8e6};
    const int64_t shapes[][2] = {{150, 30}, {31, 90}, {41, 39}};
    for (int64_t shape = 0; shape < MX_COUNT(shapes); shape++)
        for (int64_t c = 0; c < MX_COUNT(conditions); c++) {
            study s = random_study(shapes[shape][0], shapes[shape][1], 0);
            set_condition(&s, conditions[c]);
            maxie_result *ours = checked(s, conditions[c] < 1e3 ? 1e-9 : 1e-6),
                         *mixed = fit(s, "precision=mixed panel=4K");
            CU_ASSERT_EQUAL(PAIR(ours).group->shape.rank, mx_min(s.x.rows - 1, s.x.cols));
            expect_same_fit(mixed, ours, 1e-9);
            const bool ran_mixed = mx_same(PAIR(mixed).group->precision, "mixed");
            CU_ASSERT(ran_mixed != warns(mixed, "fp64 was used"));
            if (!mx_same(device, "reference") && (c == 0 || c > 2))
                CU_ASSERT_EQUAL(ran_mixed, c == 0);
        }
}

static void mixed_precision_does_not_hide_a_duplicate(void) {
    for (int repeat = 0; repeat < 20; repeat++) {
        const study s = random_study(300, 12, 0);
        for (int i = 0; i < 300; i++)
            mx_put(&s.x, i, 11, mx_get(&s.x, i, 0) + (repeat % 2) * mx_get(&s.x, i, 5));
        NEAR(number(fit(s, "precision=mixed"), "rank"), 11, 0);
    }
}

static void refusals_name_their_cause(void) {
    maxie_result *result = NULL;
    for (int64_t p = 5; p <= 45; p += 40) {
        const study good = random_study(20, p, 1);
        study s = copy_study(good);
        mx_fill(0.3, s.exposures.data, 20);
        FAILS(try_fit(s, "", &result), MAXIE_ERROR_DEGENERATE, "exposure 'A1' is constant");
        s = copy_study(good);
        mx_fill(1e9 + 0.1, s.outcomes.data, 20);
        FAILS(try_fit(s, "", &result), MAXIE_ERROR_DEGENERATE, "outcome 'Y1' is constant");
        s.outcomes = s.covariates;
        FAILS(try_fit(s, "", &result), MAXIE_ERROR_DEGENERATE, "covariates explain it");
        s.outcomes = s.exposures;
        FAILS(try_fit(s, "", &result), MAXIE_ERROR_DEGENERATE, "copy of the exposure");
        s = copy_study(good);
        for (int i = 0; i < 20; i++)
            mx_put(&s.x, i, 2, 7 - 2 * mx_get(&s.exposures, i, 0));
        FAILS(try_fit(s, "", &result), MAXIE_ERROR_INPUT, "'X3' is a copy of the exposure");
        memcpy(mx_column(s.x, 2), s.outcomes.data, 20 * sizeof(double));
        FAILS(try_fit(s, "", &result), MAXIE_ERROR_INPUT, "'X3' is a copy of the outcome");
        mx_put(&s.x, 6, 3, NAN);
        FAILS(try_fit(s, "", &result), MAXIE_ERROR_INPUT,
              "'X4' (column 4) is missing (NaN) for sample 7");
        mx_put(&s.x, 6, 3, -INFINITY);
        FAILS(try_fit(s, "missing=fill", &result), MAXIE_ERROR_INPUT,
              "'X4' (column 4) is infinite (Inf) for sample 7");
        mx_put(&s.outcomes, 0, 0, INFINITY);
        FAILS(try_fit(s, "", &result), MAXIE_ERROR_INPUT, "'Y1' is infinite");
    }
    const study s = random_study(20, 5, 0);
    for (int i = 0; i < 20; i++)
        mx_put(&s.exposures, i, 0, 9 * mx_get(&s.x, i, 1) + mx_get(&s.x, i, 4));
    FAILS(try_fit(s, "", &result), MAXIE_ERROR_INPUT, "led by 'X2', reproduces the exposure");
    FAILS(try_fit(random_study(5, 2, 2), "", &result), MAXIE_ERROR_DEGENERATE, "too few samples");
    FAILS(try_fit(random_study(1, 2, 0), "", &result), MAXIE_ERROR_DEGENERATE, "too few samples");
    CU_ASSERT_PTR_NULL(result);
}

CU_TestInfo edges_tests[] = {TEST(one_mediator_is_baron_and_kenny),
                             TEST(the_regime_turns_at_m),
                             TEST(constant_and_explained_columns_are_dropped),
                             TEST(duplicated_and_collinear_columns),
                             TEST(duplicated_samples_make_a_wide_matrix_primal),
                             TEST(parallel_paths),
                             TEST(an_exposure_orthogonal_to_the_mediators),
                             TEST(a_mean_a_million_times_the_sd),
                             TEST(scales_a_trillion_apart),
                             TEST(covariates_that_explain_nearly_everything),
                             TEST(an_exposure_that_is_predicted_almost_perfectly),
                             TEST(accuracy_across_condition_numbers),
                             TEST(mixed_precision_does_not_hide_a_duplicate),
                             TEST(refusals_name_their_cause),
                             CU_TEST_INFO_NULL};
