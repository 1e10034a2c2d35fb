/* A composite's regression on the covariates, in their own units, for scoring other samples. */
#include "data/cohort.h"

/* The basis came from the terms by Gram-Schmidt, so their products with it form a triangle. */
void mx_covariate_slopes(const mx_cohort *cohort, const double *weights, double *means,
                         double *slopes) {
    const mx_design *design = &cohort->design;
    const int64_t terms = cohort->covariates.cols;
    int64_t direction = design->loadings.cols - cohort->further_terms;
    for (int64_t t = terms - 1; t >= 0; t--) {
        means[t] = cohort->term_means[t];
        slopes[t] = 0;
        if (cohort->redundant[t])
            continue;
        const double *loadings = mx_column(design->loadings, direction - 1);
        double along = 0;
        for (int64_t j = 0; j < design->p; j++)
            along += loadings[j] * weights[j] / design->scale[j];
        for (int64_t later = t + 1; later < terms; later++)
            along -= mx_column(cohort->triangle, later)[direction] * slopes[later];
        slopes[t] = along / mx_column(cohort->triangle, t)[direction--];
    }
}
