#include "mediation/geometry.h"

#include "core/tails.h"
#include "core/vector.h"

#define VANISHING_PATH 1e-12
#define VANISHING_ANGLE 1e-10

/* Inputs are bounded, so hypot's care against overflow would only cost time. */
static double length_of(double x, double y) {
    return sqrt(x * x + y * y);
}

mx_geometry mx_settle(mx_geometry geometry) {
    const double outcome_path = length_of(geometry.along, geometry.across);
    if (!(geometry.length > VANISHING_PATH * sqrt(geometry.totals.aa)))
        geometry.length = 0;
    if (outcome_path <= VANISHING_PATH * sqrt(geometry.totals.yy))
        geometry.along = geometry.across = 0;
    if (geometry.across <= VANISHING_ANGLE * outcome_path)
        geometry.across = 0;
    return geometry;
}

mx_geometry mx_primal_geometry(mx_totals totals, double aa, double ay, double unexplained,
                               double across_squared) {
    const double length = sqrt(fmax(aa, 0) * (totals.aa / unexplained));
    return mx_settle((mx_geometry){totals, length, aa > 0 ? length * ay / aa : 0,
                                   sqrt(fmax(across_squared, 0))});
}

double mx_degrees_of_freedom(mx_shape shape, int df_rule) {
    return (double)(shape.dual && df_rule == MX_DF_EXACT ? shape.rank - 2 : shape.rank - 1);
}

double mx_cosine(mx_geometry geometry) {
    const double outcome_path = length_of(geometry.along, geometry.across);
    return geometry.length > 0 && outcome_path > 0 ? geometry.along / outcome_path : NAN;
}

double mx_t_statistic(mx_geometry geometry, double df) {
    if (df < 1 || isnan(mx_cosine(geometry)))
        return NAN;
    return geometry.across > 0 ? sqrt(df) * geometry.along / geometry.across
                               : copysign(INFINITY, geometry.along);
}

bool mx_has_iut(mx_shape shape) {
    return shape.rank < shape.m - 1;
}

double mx_f_alpha(mx_geometry geometry, mx_shape shape) {
    return geometry.length * geometry.length / geometry.totals.aa * (double)(shape.m - shape.rank) /
           (double)shape.rank;
}

double mx_f_beta(mx_geometry geometry, mx_shape shape) {
    const double explained = geometry.along * geometry.along + geometry.across * geometry.across;
    const double left = geometry.totals.yy - explained;
    return left > 0 ? explained / left * (double)(shape.m - shape.rank - 1) / (double)shape.rank
                    : INFINITY;
}

mx_tests mx_test(mx_geometry geometry, mx_shape shape, int df_rule) {
    mx_tests tests = {.cos = mx_cosine(geometry), .df = mx_degrees_of_freedom(shape, df_rule)};
    tests.t = mx_t_statistic(geometry, tests.df);
    const double log_p = mx_log_t_two_sided(tests.t, tests.df);
    tests.p = exp(log_p);
    tests.neg_log10_p = fabs(log_p) / M_LN10;
    tests.p_concordant = tests.t > 0 ? tests.p / 2 : 1 - tests.p / 2;
    tests.p_suppression = tests.t > 0 ? 1 - tests.p / 2 : tests.p / 2;
    double log_alpha = NAN, log_beta = NAN;
    if (mx_has_iut(shape)) {
        const double rank = (double)shape.rank, left = (double)(shape.m - shape.rank);
        log_alpha = mx_log_f_upper(mx_f_alpha(geometry, shape), rank, left);
        log_beta = mx_log_f_upper(mx_f_beta(geometry, shape), rank, left - 1);
    }
    tests.p_alpha = exp(log_alpha);
    tests.p_beta = exp(log_beta);
    tests.iut_p = fmax(tests.p_alpha, tests.p_beta);
    tests.iut_neg_log10_p = fabs(fmax(log_alpha, log_beta)) / M_LN10;
    return tests;
}

static mx_direction unit(double along, double across) {
    const double length = length_of(along, across);
    return length > 0 ? (mx_direction){along / length, across / length} : (mx_direction){NAN, NAN};
}

/* (1 + c, s) and (s, 1 - c) both bisect; each is used where it does not cancel. */
static mx_direction bisector(double c, double s) {
    if (c >= 0)
        return unit(1 + c, s);
    return s > 0 ? unit(s, 1 - c) : unit(0, 0);
}

/* The tangent of MaxCor's angle is the one positive root of this quartic. */
static double maxcor_quartic(double t, double c, double s, double mu) {
    return ((s * t + 2 * c) * t * t + c * (mu + 1)) * t - s * mu;
}

static mx_direction maxcor(double c, double s, double mu) {
    if (s == 0)
        return bisector(c, s);
    double low = 0, high = 1;
    while (maxcor_quartic(high, c, s, mu) < 0)
        high *= 2;
    while (high - low > 1e-15 * high) {
        const double middle = (low + high) / 2;
        *(maxcor_quartic(middle, c, s, mu) < 0 ? &low : &high) = middle;
    }
    return unit(1, high);
}

mx_direction mx_direction_of(mx_geometry geometry, int method, maxie_composite which) {
    const double sign = which == MAXIE_SUPPRESSION ? -1 : 1;
    const double mu = 1 + geometry.length * geometry.length / geometry.totals.aa;
    const mx_direction outcome = unit(sign * geometry.along, geometry.across);
    const bool regression = method == MX_REG_A || method == MX_REG_Y;
    if (geometry.length == 0 || (regression ? sign < 0 : isnan(outcome.along)))
        return unit(0, 0);
    if (method == MX_REG_A)
        return unit(1, 0);
    if (method == MX_REG_Y)
        return unit((geometry.along + geometry.totals.total * geometry.length) / mu,
                    geometry.across);
    const mx_direction found = method == MX_MAXCOR ? maxcor(outcome.along, outcome.across, mu)
                                                   : bisector(outcome.along, outcome.across);
    return (mx_direction){found.along, sign * found.across};
}

mx_products mx_products_of(mx_geometry geometry, mx_direction direction) {
    return (mx_products){geometry.length * direction.along,
                         geometry.along * direction.along + geometry.across * direction.across, 1};
}

mx_totals mx_totals_from(const double *exposure, const double *outcome, int64_t count) {
    const double aa = mx_dot(exposure, exposure, count),
                 total = mx_dot(exposure, outcome, count) / aa;
    return (mx_totals){aa, mx_dot_apart(outcome, exposure, total, outcome, exposure, total, count),
                       total};
}

mx_products mx_products_from(const double *composite, const double *exposure, const double *outcome,
                             int64_t count, mx_totals totals) {
    const double ma = mx_dot(composite, exposure, count), alpha = ma / totals.aa;
    return (mx_products){
        ma, mx_dot_apart(composite, exposure, alpha, outcome, exposure, totals.total, count),
        mx_dot_apart(composite, exposure, alpha, composite, exposure, alpha, count)};
}

double mx_normaliser(mx_totals totals, mx_products products, int64_t n) {
    const double squares = products.residual + products.ma * products.ma / totals.aa;
    return squares > 0 ? (products.ma < 0 ? -1 : 1) * sqrt((double)(n - 1) / squares) : NAN;
}

mx_paths mx_paths_of(mx_totals totals, mx_products products, double factor) {
    const double ma = factor * products.ma, my = factor * products.my,
                 residual = factor * factor * products.residual;
    mx_paths paths = {.alpha = ma / totals.aa, .beta = my / residual, .total = totals.total};
    paths.indirect = paths.alpha * paths.beta;
    paths.direct = paths.total - paths.indirect;
    paths.proportion = paths.indirect / paths.total;
    paths.r_ma = ma / sqrt(totals.aa * residual + ma * ma);
    paths.r_my = my / sqrt(residual * (totals.yy + totals.total * totals.total * totals.aa));
    paths.index = paths.r_ma * paths.r_my;
    return paths;
}

mx_paths mx_no_paths(mx_totals totals, double indirect) {
    return (mx_paths){
        NAN, NAN, indirect, totals.total - indirect, totals.total, indirect / totals.total,
        NAN, NAN, NAN};
}
