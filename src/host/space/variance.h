/* Sandwich variances. An estimate's error is, to first order, a sum of one influence from each
 * sample. Those of one unit (a cluster, or else a sample) are added up, and the units are
 * independent. An influence is a product of two weighed vectors, so it has its weight already. */
#ifndef MX_SPACE_VARIANCE_H
#define MX_SPACE_VARIANCE_H

#include "space/space.h"

static inline int64_t mx_space_units(const mx_space *space) {
    return mx_units(&space->clusters, space->n);
}

/* The sum of x y over one unit. NULL stands for the roots of the weights, which make the unit's
 * indicator. */
static inline double mx_unit_product(const mx_space *space, int64_t unit, const double *x,
                                     const double *y) {
    double sum = 0;
    for (int64_t k = 0; k < mx_unit_size(&space->clusters, unit); k++) {
        const int64_t i = mx_unit_member(&space->clusters, unit, k);
        sum += (x ? x[i] : mx_root_of(space, i)) * (y ? y[i] : mx_root_of(space, i));
    }
    return sum;
}

/* The covariance of two estimates, from their influences, before any small-sample rule. */
double mx_space_covariance(const mx_space *space, const double *first, const double *second);

/* The variance of the sum of x y, likewise, without forming its influences. A NULL y stands for
 * ones. It needs only the units, so it serves simulated samples too, which have no space. */
double mx_sandwich(const mx_clusters *clusters, const double *x, const double *y, int64_t n);

/* ---- Small samples. Residuals are smaller than errors, so a sandwich is too small. ---- */

typedef enum {
    /* HC1: n over the dimensions that are left. For an interval of least squares. */
    MX_BY_DIMENSIONS,
    /* G / (G - fitted), for G units. For columns that were chosen for their fit, each of which can
     * take a whole unit's noise out of the residuals. */
    MX_BY_UNITS
} mx_small_sample_rule;

/* What multiplies a variance, if its residuals are those of `fitted` columns beyond the span. */
double mx_small_sample_factor(const mx_space *space, mx_small_sample_rule rule, int64_t fitted);

/* The rule for a test far into its tail, where a few samples may carry the weight and no factor is
 * enough: the usual variance, which assumes equal ones, is a floor. */
static inline double mx_floored_variance(double sandwich, double usual) {
    return sandwich > usual ? sandwich : usual;
}

#endif
