/* The intersection-union test: the larger p-value of two F tests, of the exposure on X, and of the
 * outcome on X given the exposure. */
#include "core/tails.h"
#include "mediation/global_test.h"

enum { P, P_ALPHA, P_BETA };

/* Of the exposure's regression; the outcome's has one less. */
static double residual_df(mx_shape shape) {
    return (double)(shape.m - shape.rank);
}

static bool applies(mx_shape shape) {
    return residual_df(shape) > 1;
}

/* |P|^2 / A'A is R^2 / (1 - R^2). */
static double f_alpha(mx_geometry geometry, mx_shape shape) {
    const double odds = geometry.length * geometry.length / geometry.totals.aa;
    return odds * residual_df(shape) / (double)shape.rank;
}

/* |Q|^2 is what X explains of the outcome beyond the exposure. */
static double f_beta(mx_geometry geometry, mx_shape shape) {
    const double explained = geometry.along * geometry.along + geometry.across * geometry.across;
    const double left = geometry.totals.yy - explained;
    if (!(left > 1e-13 * geometry.totals.yy)) /* only rounding */
        return INFINITY;
    return explained / left * (residual_df(shape) - 1) / (double)shape.rank;
}

static void from_geometry(mx_geometry geometry, mx_shape shape, double *figures) {
    const double rank = (double)shape.rank;
    figures[P_ALPHA] = mx_log_f_upper(f_alpha(geometry, shape), rank, residual_df(shape));
    figures[P_BETA] = mx_log_f_upper(f_beta(geometry, shape), rank, residual_df(shape) - 1);
    figures[P] = fmax(figures[P_ALPHA], figures[P_BETA]);
}

static mx_critical critical_f(mx_shape shape, double level) {
    const double rank = (double)shape.rank;
    return (mx_critical){{mx_f_critical(level, rank, residual_df(shape)),
                          mx_f_critical(level, rank, residual_df(shape) - 1)}};
}

static bool rejects(mx_geometry geometry, mx_shape shape, mx_critical critical) {
    return f_alpha(geometry, shape) >= critical.values[0] &&
           f_beta(geometry, shape) >= critical.values[1];
}

const mx_test mx_iut = {
    .name = "iut",
    .title = "IUT",
    .detail = {"exposure path {p_alpha}, outcome path {p_beta}"},
    .undefined = "undefined with this many mediators",
    .dissent =
        "The IUT does find both paths. It sees them even where concordant and suppressing "
        "mediation cancel, but it assumes straight lines, equal variances and independent samples.",
    .figures = {[P] = {"p", "p_iut", MX_LOG_P},
                [P_ALPHA] = {"p_alpha", "p_alpha", MX_LOG_P},
                [P_BETA] = {"p_beta", "p_beta", MX_LOG_P}},
    .applies = applies,
    .from_geometry = from_geometry,
    .critical = critical_f,
    .rejects = rejects,
};
