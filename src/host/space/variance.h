/* Sandwich variances. An estimate's error is, to first order, a sum of one influence from each
 * sample. Those of one unit (a cluster, or else a sample) are added up, and the units are
 * independent. An influence is a product of two weighed vectors, so it has its weight already. */
#ifndef MX_SPACE_VARIANCE_H
#define MX_SPACE_VARIANCE_H

#include "space/space.h"

static inline int64_t mx_space_units(const mx_space *space) {
    return mx_units(&space->clusters, space->n);
}

/* `sums` gets one for each unit. */
void mx_sum_by_unit(const mx_space *space, const double *influences, double *sums);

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

/* A variance from G clusters is itself uncertain, so an estimate over its standard error is
 * referred to t on G - 1 degrees of freedom; without clusters, to the normal law. These give the
 * half width of a 95% interval in standard errors, and the logarithm of a two-sided p-value. */
double mx_space_critical(const mx_space *space);
double mx_space_log_p(const mx_space *space, double ratio);

#endif
