#include "omnibus/robust_score.h"

#include "core/tails.h"
#include "core/vector.h"

/* The curve is a function of z = sqrt(-(nu - 1) log(1 - strength)), which is nearly a normal
 * deviate. It covers p down to about 1e-9, and is then right to 1e-11. */
#define FARTHEST_Z 6.0
enum { LEAST_NU_FOR_CURVE = 12, LEAST_USES_FOR_CURVE = 3 * MX_CURVE_TERMS };

/* I(1 - strength; (nu - 1) / 2, 1 / 2), which is a t distribution's two tails. */
static double exact_log_p(double nu, double strength) {
    if (strength >= 1)
        return -INFINITY;
    return mx_log_f_upper((nu - 1) * strength / (1 - strength), 1, nu - 1);
}

/* Adds one node's value to each coefficient: x is the node, and T(k + 1) = 2 x T(k) - T(k - 1). */
static void add_node(double x, double value, double curve[MX_CURVE_TERMS]) {
    double before = x, polynomial = 1;
    for (int k = 0; k < MX_CURVE_TERMS; k++) {
        const double next = 2 * x * polynomial - before;
        curve[k] += 2 * value * polynomial / MX_CURVE_TERMS;
        before = polynomial;
        polynomial = next;
    }
}

mx_score_law mx_score_law_of(const mx_clusters *clusters, int64_t n, int64_t dimensions,
                             int64_t uses) {
    mx_score_law law = {clusters, n, (double)dimensions,
                        (double)mx_min(dimensions, mx_units(clusters, n))};
    law.has_curve = law.nu >= LEAST_NU_FOR_CURVE && uses >= LEAST_USES_FOR_CURVE;
    for (int node = 0; law.has_curve && node < MX_CURVE_TERMS; node++) {
        const double x = cos(M_PI * (node + 0.5) / MX_CURVE_TERMS), z = FARTHEST_Z * (x + 1) / 2;
        add_node(x, exact_log_p(law.nu, -expm1(-z * z / (law.nu - 1))), law.curve);
    }
    return law;
}

double mx_strength_log_p(const mx_score_law *law, double strength) {
    const double z = law->has_curve ? sqrt(-(law->nu - 1) * log1p(-strength)) : INFINITY;
    if (!(z <= FARTHEST_Z))
        return exact_log_p(law->nu, strength);
    /* Clenshaw's recurrence. */
    const double x = 2 * z / FARTHEST_Z - 1;
    double later = 0, sum = 0;
    for (int k = MX_CURVE_TERMS - 1; k > 0; k--) {
        const double next = 2 * x * sum + (law->curve[k] - later);
        later = sum;
        sum = next;
    }
    return x * sum - later + law->curve[0] / 2;
}

double mx_score_log_p(const mx_score_law *law, const double *weights, const double *residuals) {
    const int64_t n = law->n;
    const double squares = mx_dot(weights, weights, n) * mx_dot(residuals, residuals, n);
    const double sandwich = mx_sandwich(law->clusters, weights, residuals, n);
    return mx_strength_log_p(
        law, mx_score_strength(law, mx_dot(weights, residuals, n), sandwich, squares));
}
