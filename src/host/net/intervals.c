/* From the units' influences to standard errors, intervals and p-values. */
#include "core/tails.h"
#include "core/vector.h"
#include "net/routes.h"

maxie_status mx_exposure_make(mx_pool *pool, const mx_space *space, const double *span_leverages,
                              const double *a, mx_exposure *exposure) {
    *exposure = (mx_exposure){space, span_leverages, a, mx_dot(a, a, space->n),
                              .df = fmin(mx_effective_df(space, a), (double)space->m - 1)};
    return mx_stretch_make(pool, space, a, 1, span_leverages, &exposure->stretch);
}

maxie_status mx_estimates_make(mx_pool *pool, const mx_space *space, mx_estimates *estimates) {
    *estimates = (mx_estimates){0};
    MX_TRY(MX_NEW(pool, estimates->on_total, mx_space_units(space)));
    return MX_NEW(pool, estimates->on_indirect, mx_space_units(space));
}

/* A sample's influence on a slope is its regressor times its residual, over the regressor's sum of
 * squares. */
void mx_estimate_total(const mx_exposure *exposure, const double *y, double *residuals,
                       mx_estimates *estimates) {
    const int64_t n = exposure->space->n;
    estimates->total = mx_dot(exposure->a, y, n) / exposure->aa;
    memcpy(residuals, y, (size_t)n * sizeof *y);
    mx_axpy(-estimates->total, exposure->a, residuals, n);
    mx_fill(0, estimates->on_total, mx_space_units(exposure->space));
    mx_add_influences(&exposure->stretch, 1 / exposure->aa, exposure->a, residuals,
                      estimates->on_total);
}

mx_t_law mx_t_law_of(double df) {
    return (mx_t_law){df, df > 0 ? mx_t_critical(0.05, df) : NAN};
}

mx_effect mx_effect_of(double value, double variance, mx_t_law law) {
    const double se = sqrt(variance), half_width = law.critical * se;
    if (!(half_width > 0))
        return (mx_effect){value, NAN, {NAN, NAN}, NAN};
    return (mx_effect){value,
                       se,
                       {value - half_width, value + half_width},
                       mx_log_t_two_sided(value / se, law.df)};
}

double mx_variance_of(const mx_estimates *estimates, int64_t units, double by_total,
                      double by_indirect) {
    const double *on_total = estimates->on_total, *on_indirect = estimates->on_indirect;
    const double value = by_total * estimates->total + by_indirect * estimates->indirect;
    double variance = by_indirect * by_indirect * (estimates->doubt + estimates->of_fills) +
                      pow(estimates->shrinkage * value, 2);
#pragma omp simd reduction(+ : variance)
    for (int64_t g = 0; g < units; g++) {
        const double influence = by_total * on_total[g] + by_indirect * on_indirect[g];
        variance += influence * influence;
    }
    return variance;
}

/* Fieller's interval holds each ratio r for which indirect - r total is within `critical` standard
 * errors of 0. That is a quadratic in r, and is bounded only if the total's interval excludes 0. */
static void bound_proportion(mx_net *net, double covariance, double critical) {
    const mx_effect total = net->total, indirect = net->indirect;
    const double k = critical * critical;
    const double a = total.value * total.value - k * total.se * total.se;
    const double b = indirect.value * total.value - k * covariance;
    const double c = indirect.value * indirect.value - k * indirect.se * indirect.se;
    if (!(a > 0) || isnan(c))
        return;
    const double root = sqrt(fmax(b * b - a * c, 0));
    net->proportion_interval[0] = (b - root) / a;
    net->proportion_interval[1] = (b + root) / a;
}

void mx_set_net_effects(const mx_estimates *estimates, int64_t units, mx_t_law law, mx_net *net) {
    const double total = estimates->total, indirect = estimates->indirect;
    net->df = law.df;
    net->total = mx_effect_of(total, mx_variance_of(estimates, units, 1, 0), law);
    net->indirect = mx_effect_of(indirect, mx_variance_of(estimates, units, 0, 1), law);
    net->direct = mx_effect_of(total - indirect, mx_variance_of(estimates, units, 1, -1), law);
    net->proportion = indirect / total;
    const double covariance = mx_dot(estimates->on_total, estimates->on_indirect, units) +
                              pow(estimates->shrinkage, 2) * total * indirect;
    bound_proportion(net, covariance, law.critical);
}
