/* Cauchy's combination of p-values (Liu and Xie 2020): the upper Cauchy tail of a weighted mean of
 * cot(pi p). Its small values hold however the p-values depend on one another. All are logarithms.
 */
#ifndef MX_OMNIBUS_CAUCHY_H
#define MX_OMNIBUS_CAUCHY_H

#include "core/base.h"

/* Turns each log p, in place, into its cotangent over a common scale; NaN stays. Returns the
 * logarithm of that scale, which keeps the cotangent of a p-value that underflows finite. */
double mx_cauchy_terms(double *values, int64_t count);

/* The combined log p, from a weighted mean of such terms. */
double mx_cauchy_log_p(double mean, double log_scale);

/* Both steps, with equal weights. It overwrites the values. */
double mx_cauchy_combine(double *values, int64_t count);

#endif
