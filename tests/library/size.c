/* Error rates over many seeded studies. Each bound is 3.5 standard errors wide. */
#include <stdio.h>

#include "support.h"

enum { STUDIES = 2000 };

/* The covariate confounds everything: it moves the exposure, the mediators and the outcome. */
static study confounded(int64_t n, int64_t p, double alpha, double beta) {
    const study s = {random_matrix(n, p), random_matrix(n, 1), random_matrix(n, 1),
                     random_matrix(n, 1), NULL};
    mx_axpy(2 * alpha, s.x.data, s.exposures.data, n);
    mx_axpy(2 * beta, s.x.data, s.outcomes.data, n);
    mx_axpy(0.25, s.exposures.data, s.outcomes.data, n);
    for (int64_t j = 0; j < p; j++)
        mx_axpy(1, s.covariates.data, mx_column(s.x, j), n);
    mx_axpy(2, s.covariates.data, s.exposures.data, n);
    mx_axpy(2, s.covariates.data, s.outcomes.data, n);
    return s;
}

static void expect_size(int64_t n, int64_t p, double alpha, double beta, const char *options) {
    double rejected = 0;
    for (int r = 0; r < STUDIES; r++) {
        char seeded[128];
        (void)snprintf(seeded, sizeof seeded, "%s seed=%d threads=1", options, r);
        rejected += mx_permuted_p(&fit(confounded(n, p, alpha, beta), seeded)->pairs[0].permuted,
                                  MX_TWO_SIDED) <= 0.05;
        mx_pool_free(&pool);
    }
    printf("\n    %" PRId64 " x %" PRId64 ", alpha %g, beta %g, %s: %.4f", n, p, alpha, beta,
           options, rejected / STUDIES);
    NEAR(rejected / STUDIES, 0.05, 3.5 * sqrt(0.05 * 0.95 / STUDIES));
}

static void permutations_hold_their_size_under_every_null(void) {
    for (int64_t p = 12; p <= 70; p += 58) {
        expect_size(50, p, 0, 0, "permutations=99");
        expect_size(50, p, 1, 0, "permutations=99");
        expect_size(50, p, 0, 1, "permutations=99");
        expect_size(50, p, 1, 0, "permutations=99 scheme=outcome");
    }
    expect_size(50, 12, 0, 1, "permutations=199 stop-after=10");
}

CU_TestInfo size_tests[] = {TEST(permutations_hold_their_size_under_every_null), CU_TEST_INFO_NULL};
