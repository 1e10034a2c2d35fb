/* The cosine test. Under either null one path vector points in a uniformly random direction, so
 * the cosine between the two has the law of a correlation. */
#include "core/tails.h"
#include "mediation/global_test.h"

enum { P, COS, T, DF, P_CONCORDANT, P_SUPPRESSION };

static void from_geometry(mx_geometry geometry, mx_shape shape, double *figures) {
    figures[COS] = mx_cosine(geometry);
    figures[DF] = shape.df;
    figures[T] = mx_t_statistic(geometry, shape.df);
    figures[P] = mx_log_t_two_sided(figures[T], shape.df);
    const double log_near_tail = figures[P] - M_LN2;
    const double log_far_tail = log1p(-exp(log_near_tail));
    figures[P_CONCORDANT] = figures[T] > 0 ? log_near_tail : log_far_tail;
    figures[P_SUPPRESSION] = figures[T] > 0 ? log_far_tail : log_near_tail;
}

static mx_critical critical_t(mx_shape shape, double level) {
    return (mx_critical){{mx_t_critical(level, shape.df)}};
}

static bool rejects(mx_geometry geometry, mx_shape shape, mx_critical critical) {
    return fabs(mx_t_statistic(geometry, shape.df)) >= critical.values[0];
}

const mx_test mx_cosine_test = {
    .name = "cosine",
    .title = "Cosine test",
    .detail = {"cos = {cos}, t({df}) = {t}",
               "one-sided p: concordant {p_concordant}, suppression {p_suppression}"},
    .undefined = "undefined",
    .dissent =
        "The cosine test does reject. It is the stronger where the signal lies in the mediators' "
        "least components, but it assumes straight lines, equal variances and independent samples.",
    .figures = {[P] = {"p", "p", MX_LOG_P},
                [COS] = {"cos", "cos", MX_REAL},
                [T] = {"t", "t", MX_REAL},
                [DF] = {"df", "df", MX_WHOLE},
                [P_CONCORDANT] = {"p_concordant", "p_concordant", MX_LOG_P},
                [P_SUPPRESSION] = {"p_suppression", "p_suppression", MX_LOG_P}},
    .is_permuted = true,
    .from_geometry = from_geometry,
    .critical = critical_t,
    .rejects = rejects,
};
