/* Distributions, against R 4.2's pt, pf, qt, qf, qnorm and prop.test; and the random streams. */
#include "core/tails.h"
#include "backend/cpu_kernels.h"
#include "omnibus/robust_score.h"
#include "support.h"

static void log_tails_match_r_beyond_underflow(void) {
    const double t[][3] = {{2, 5, -2.28337598660187},        {0.01, 126, -0.00799476983381509},
                           {40, 126, -167.497267014433},     {200, 3000, -3998.07466365898},
                           {10000, 3410, -17542.3446820361}, {60, 38000, -1724.0413063364},
                           {1e+08, 3, -54.4711716122525}};
    const double f[][4] = {{1.2, 20, 179, -1.35142919095613},
                           {0.3, 127, 205, -1.20906868128874e-12},
                           {90, 2916, 35466, -32772.2326464008},
                           {500, 1, 10, -21.0529305147784}};
    for (int64_t i = 0; i < MX_COUNT(t); i++)
        NEAR(mx_log_t_two_sided(-t[i][0], t[i][1]), t[i][2], 1e-12);
    for (int64_t i = 0; i < MX_COUNT(f); i++)
        NEAR(mx_log_f_upper(f[i][0], f[i][1], f[i][2]), f[i][3], 1e-12);
    double figures[MX_MOST_FIGURES];
    mx_cosine_test.from_geometry((mx_geometry){{1, 1e5, 0}, 1, 200, sqrt(3000)},
                                 mx_shape_of(5000, 4999, 3001, MX_DF_EXACT), figures);
    NEAR(figures[MX_TEST_P], -3998.07466365898, 1e-12);
}

static void quantiles_match_r(void) {
    double interval[2];
    mx_wilson(7, 50, interval);
    NEAR(mx_t_critical(0.05, 39), 2.0226909200367604, 1e-12);
    NEAR(mx_f_critical(0.05, 20, 179), 1.6295195848006516, 1e-12);
    NEAR(mx_noncentral_t_two_sided(2, 38, 3), 0.83833371602403395, 1e-10);
    NEAR(mx_normal_quantile(0.1), -1.2815515655446008, 1e-13);
    NEAR(interval[0], 0.069508334270162925, 1e-13);
    NEAR(interval[1], 0.26186193710585542, 1e-13);
}

static void philox_gives_the_published_words_in_vectors_too(void) {
    mx_word_block block;
    CU_ASSERT_EQUAL(mx_random(0, 0, 0, 0, 0).word[0], 0x6627e8d5);
    mx_cpu_words(UINT64_MAX - 5, 3, UINT64_C(7) << 35, 1000, 9, 77, &block);
    for (uint32_t i = 0; i < 4 * 77; i++)
        CU_ASSERT_EQUAL(
            block.word[i % 4][i / 4],
            mx_random(UINT64_MAX - 5, 3, UINT64_C(7) << 35, 1000 + i / 4, 9).word[i % 4]);
}

static void normals_follow_the_normal_law(void) {
    enum { DRAWS = 400000 };
    double *z = zeros(DRAWS), distance = 0, fourth = 0;
    for (int i = 0; i < DRAWS; i++)
        fourth += pow(z[i] = mx_normal(&stream), 4) / DRAWS;
    NEAR(mx_dot(z, z + 1, DRAWS - 1) / DRAWS, 0, 4 / sqrt(DRAWS));
    NEAR(fourth, 3, 0.02);
    mx_sort(z, DRAWS);
    for (int i = 0; i < DRAWS; i++)
        distance = fmax(distance, fabs(erfc(-z[i] / M_SQRT2) / 2 - (i + 0.5) / DRAWS));
    CU_ASSERT(distance < 1.8 / sqrt(DRAWS));
    for (uint64_t bits = 0; bits <= UINT32_MAX; bits = 2 * bits + 1)
        NEAR(mx_squared_radius((uint32_t)bits),
             -2 * log(((double)(bits >> 1) + 0.5) / 2147483648.0), 1e-6);
}

static void chi_squared_has_its_moments(void) {
    const double dfs[] = {1, 2, 3, 40, 5000};
    for (int64_t d = 0; d < MX_COUNT(dfs); d++) {
        double mean = 0, variance = 0;
        for (int i = 0; i < 100000; i++) {
            const double z = (mx_chi_squared(&stream, dfs[d]) - dfs[d]) / sqrt(2 * dfs[d]);
            mean += z / 100000;
            variance += z * z / 100000;
        }
        NEAR(mean, 0, 0.013);
        NEAR(variance, 1, 0.05);
    }
}

static void the_fitted_tail_is_the_exact_one(void) {
    const mx_clusters none = {0};
    for (int64_t nu = 12; nu < 10000000; nu *= 3) {
        const mx_score_law law = mx_score_law_of(&none, nu, nu, 1000000);
        CU_ASSERT(law.has_curve);
        for (int step = 0; step < 200; step++) {
            const double t = step * step / 2000.0, df = (double)nu - 1;
            NEAR(mx_strength_log_p(&law, t * t / (df + t * t)), mx_log_t_two_sided(t, df), 1e-9);
        }
    }
}

CU_TestInfo tails_tests[] = {TEST(the_fitted_tail_is_the_exact_one),
                             TEST(log_tails_match_r_beyond_underflow),
                             TEST(quantiles_match_r),
                             TEST(philox_gives_the_published_words_in_vectors_too),
                             TEST(normals_follow_the_normal_law),
                             TEST(chi_squared_has_its_moments),
                             CU_TEST_INFO_NULL};
