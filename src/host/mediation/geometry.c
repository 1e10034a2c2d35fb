#include "mediation/geometry.h"

#include "core/vector.h"

#define VANISHING_PATH 1e-12
#define VANISHING_ANGLE 1e-10

mx_geometry mx_settle(mx_geometry geometry) {
    const double outcome_path = mx_length_of(geometry.along, geometry.across);
    if (!(geometry.length > VANISHING_PATH * sqrt(geometry.totals.aa)))
        geometry.length = 0;
    if (outcome_path <= VANISHING_PATH * sqrt(geometry.totals.yy))
        geometry.along = geometry.across = 0;
    if (geometry.across <= VANISHING_ANGLE * outcome_path)
        geometry.across = 0;
    return geometry;
}

/* Z'Z is X'X less a term of rank one, so Sherman and Morrison's formula gives P and Q from X's
 * factor, which does not depend on A. With d = unexplained:
 *   |P|^2 = aa A'A / d,    P'Q = ay A'A / d,    |Q|^2 = yy + ay^2 / d. */
mx_geometry mx_primal_geometry(mx_totals totals, double aa, double ay, double unexplained,
                               double across_squared) {
    const double inflation = totals.aa / unexplained; /* 1 / (1 - R^2), of A on X */
    mx_geometry geometry = {.totals = totals, .length = sqrt(fmax(aa, 0) * inflation)};
    if (aa > 0)
        geometry.along = geometry.length * ay / aa; /* P'Q / |P| */
    /* In |Q|^2 - along^2, d cancels exactly; what is left is across_squared. */
    geometry.across = sqrt(fmax(across_squared, 0));
    return mx_settle(geometry);
}

/* The t statistic has rank(Z) - 1 degrees of freedom. In the dual A lies among X's columns, so Z
 * has one dimension less than X; the paper counts that one too. */
mx_shape mx_shape_of(int64_t n, int64_t m, int64_t rank, mx_df_rule rule) {
    const bool dual = rank == m;
    const int64_t rank_of_z = dual && rule == MX_DF_EXACT ? rank - 1 : rank;
    return (mx_shape){n, m, rank, dual, (double)(rank_of_z - 1)};
}

double mx_cosine(mx_geometry geometry) {
    const double outcome_path = mx_length_of(geometry.along, geometry.across);
    if (geometry.length > 0 && outcome_path > 0)
        return geometry.along / outcome_path;
    return NAN;
}

/* T = cos * sqrt(df / (1 - cos^2)) is sqrt(df) cot(phi), which does not cancel near cos = 1. */
double mx_t_statistic(mx_geometry geometry, double df) {
    if (df < 1 || isnan(mx_cosine(geometry)))
        return NAN;
    if (geometry.across == 0)
        return copysign(INFINITY, geometry.along);
    return sqrt(df) * geometry.along / geometry.across;
}

/* If M's residual on A is the unit vector u, then M'A = P'u and M'y = Q'u. */
mx_products mx_products_of(mx_geometry geometry, mx_direction direction) {
    return (mx_products){.ma = geometry.length * direction.along,
                         .my =
                             geometry.along * direction.along + geometry.across * direction.across,
                         .residual = 1};
}

/* Residuals are formed before they are multiplied: Y'Y - (A'Y)^2 / A'A could cancel. */
mx_totals mx_totals_from(const double *exposure, const double *outcome, int64_t count) {
    const double aa = mx_dot(exposure, exposure, count);
    const double total = mx_dot(exposure, outcome, count) / aa;
    const double yy = mx_dot_apart(outcome, exposure, total, outcome, exposure, total, count);
    return (mx_totals){aa, yy, total};
}

mx_products mx_products_from(const double *composite, const double *exposure, const double *outcome,
                             int64_t count, mx_totals totals) {
    const double ma = mx_dot(composite, exposure, count);
    const double alpha = ma / totals.aa;
    const double my =
        mx_dot_apart(composite, exposure, alpha, outcome, exposure, totals.total, count);
    const double residual =
        mx_dot_apart(composite, exposure, alpha, composite, exposure, alpha, count);
    return (mx_products){ma, my, residual};
}

double mx_normaliser(mx_totals totals, mx_products products, int64_t n) {
    /* M'M is the residual's sum of squares plus that of alpha A. */
    const double squares = products.residual + products.ma * products.ma / totals.aa;
    if (!(squares > 0))
        return NAN;
    const double size = sqrt((double)(n - 1) / squares);
    return products.ma < 0 ? -size : size;
}

mx_paths mx_paths_of(mx_totals totals, mx_products products, double factor) {
    const double ma = factor * products.ma, my = factor * products.my;
    const double residual = factor * factor * products.residual;
    const double outcome_squares = totals.yy + totals.total * totals.total * totals.aa; /* Y'Y */
    mx_paths paths = {.total = totals.total};
    paths.alpha = ma / totals.aa; /* the slope of M on A */
    paths.beta = my / residual;   /* that of Y on M given A, by Frisch and Waugh's theorem */
    paths.indirect = paths.alpha * paths.beta;
    paths.direct = paths.total - paths.indirect;
    paths.proportion = paths.indirect / paths.total;
    paths.r_ma = ma / sqrt(totals.aa * residual + ma * ma); /* the root of A'A times M'M */
    paths.r_my = my / sqrt(residual * outcome_squares);     /* cor(M's residual, Y) */
    paths.index = paths.r_ma * paths.r_my;
    return paths;
}

mx_paths mx_no_paths(mx_totals totals, double indirect) {
    return (mx_paths){.alpha = NAN,
                      .beta = NAN,
                      .indirect = indirect,
                      .direct = totals.total - indirect,
                      .total = totals.total,
                      .proportion = indirect / totals.total,
                      .index = NAN,
                      .r_ma = NAN,
                      .r_my = NAN};
}
