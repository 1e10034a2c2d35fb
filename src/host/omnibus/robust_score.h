/* The test of one score, s = the sum of W v, for weights W and residuals v.
 *
 * Its variance is the larger of two estimates. The sandwich allows for unequal variances and for
 * clusters, but is far too small when a few samples carry the weight; the usual one is then right,
 * but needs equal variances. With nu = min(dimensions, units), s^2 / (variance nu) lies between 0
 * and 1, and is referred to the law of a squared correlation among nu dimensions. */
#ifndef MX_OMNIBUS_ROBUST_SCORE_H
#define MX_OMNIBUS_ROBUST_SCORE_H

#include "space/variance.h"

enum { MX_CURVE_TERMS = 28 };

/* What the scores on one set of residuals share. */
typedef struct {
    const mx_clusters *clusters;
    int64_t n;
    double dimensions, nu;
    bool has_curve;
    double curve[MX_CURVE_TERMS]; /* log p, as a Chebyshev series */
} mx_score_law;

/* `uses` is about how many p-values will be wanted. Many repay fitting a curve to the tail. */
mx_score_law mx_score_law_of(const mx_clusters *clusters, int64_t n, int64_t dimensions,
                             int64_t uses);

/* That squared correlation, from s, the sandwich, and W'W times v'v. */
static inline double mx_score_strength(const mx_score_law *law, double score, double sandwich,
                                       double squares) {
    const double variance = mx_floored_variance(sandwich, squares / law->dimensions);
    const double strength = score * score / (variance * law->nu);
    return strength > 1e-24 ? strength : 0; /* rounding must not decide a rank */
}

double mx_strength_log_p(const mx_score_law *law, double strength);

/* Both steps, from the two vectors. */
double mx_score_log_p(const mx_score_law *law, const double *weights, const double *residuals);

#endif
