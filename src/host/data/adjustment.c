/* A composite's regression on the covariates, in their own units, for scoring other samples. */
#include "core/vector.h"
#include "data/cohort.h"

/* The basis came from the terms by Gram-Schmidt, so their products with it form a triangle. */
void mx_covariate_slopes(const mx_cohort *cohort, const double *weights, double *means,
                         double *slopes) {
    const mx_design *design = &cohort->design;
    const int64_t n = design->n, terms = cohort->covariates.cols;
    int64_t direction = design->loadings.cols - cohort->further_terms;
    for (int64_t t = terms - 1; t >= 0; t--) {
        means[t] = mx_sum(mx_column(cohort->covariates, t), n) / (double)n;
        slopes[t] = 0;
        if (cohort->redundant[t])
            continue;
        const double *basis = mx_column(design->basis, direction);
        const double *loadings = mx_column(design->loadings, --direction);
        double along = 0, diagonal = 0;
        for (int64_t j = 0; j < design->p; j++)
            along += loadings[j] * weights[j] / design->scale[j];
        for (int64_t later = t; later < terms; later++) {
            double product = 0;
            for (int64_t i = 0; i < n; i++)
                product += basis[i] * (mx_column(cohort->covariates, later)[i] - means[later]);
            if (later == t)
                diagonal = product;
            along -= product * slopes[later];
        }
        slopes[t] = along / diagonal;
    }
}
