#include "mediation/net.h"

#include "core/tails.h"
#include "core/vector.h"

/* The composites' effects are +-|P||Q|(1 +- cos) / (2 A'A), and their sum is P'Q / A'A. */
mx_net mx_net_effect(mx_geometry geometry, mx_shape shape) {
    const double indirect = geometry.length * geometry.along / geometry.totals.aa;
    return (mx_net){.exists = !shape.dual,
                    .indirect = indirect,
                    .proportion = indirect / geometry.totals.total,
                    .se = NAN,
                    .interval = {NAN, NAN},
                    .total_se = NAN,
                    .total_interval = {NAN, NAN},
                    .proportion_interval = {NAN, NAN}};
}

/* A variance from a few clusters is itself uncertain. */
static double critical_value(const mx_clusters *clusters) {
    return clusters->count > 0 ? mx_t_critical(0.05, (double)clusters->count - 1)
                               : mx_normal_quantile(0.975);
}

static void set_interval(double estimate, double half_width, double interval[2]) {
    interval[0] = estimate - half_width;
    interval[1] = estimate + half_width;
}

/* Fieller's interval holds each ratio r for which net - r total is within `critical` standard
 * errors of 0. That is a quadratic in r, and is bounded only if the total's interval excludes 0. */
static void bound_proportion(mx_net *net, double total, double covariance, double critical) {
    const double k = critical * critical;
    const double a = total * total - k * net->total_se * net->total_se;
    const double b = net->indirect * total - k * covariance;
    const double c = net->indirect * net->indirect - k * net->se * net->se;
    if (a > 0)
        set_interval(b / a, sqrt(fmax(b * b - a * c, 0)) / a, net->proportion_interval);
}

/* In a regression on A and other columns, a sample's influence on A's slope is its residual of A
 * on the others, times its full residual, over the former's sum of squares. The root of n over the
 * degrees of freedom makes up for residuals being smaller than errors. The two slopes come from the
 * same samples, so it is the difference of the influences whose variance is wanted. */
void mx_net_uncertainty(const mx_projection *projection, mx_pairing pair, mx_totals totals,
                        mx_shape shape, const mx_clusters *clusters, double *buffer, mx_net *net) {
    const mx_mat values = projection->variables->values;
    const int64_t n = values.rows, total_df = shape.m - 1, direct_df = total_df - shape.rank;
    if (total_df < 1 || clusters->count == 1)
        return;
    const double *a = mx_column(values, pair.exposure), *y = mx_column(values, pair.outcome);
    const double critical = critical_value(clusters);
    const double of_total = sqrt((double)n / (double)total_df) / totals.aa;
    for (int64_t i = 0; i < n; i++)
        buffer[i] = of_total * a[i] * (y[i] - totals.total * a[i]);
    const double total_variance = mx_sandwich(clusters, buffer, NULL, n);
    net->total_se = sqrt(total_variance);
    set_interval(totals.total, critical * net->total_se, net->total_interval);
    if (!net->exists || direct_df < 1)
        return;

    const double *fitted_a = mx_column(projection->scores, pair.exposure);
    const double *fitted_y = mx_column(projection->scores, pair.outcome);
    const double direct = totals.total - net->indirect;
    const double of_direct =
        sqrt((double)n / (double)direct_df) / projection->unexplained[pair.exposure];
    for (int64_t i = 0; i < n; i++) {
        const double a_given_x = a[i] - fitted_a[i];
        buffer[i] = of_direct * a_given_x * (y[i] - fitted_y[i] - direct * a_given_x);
    }
    const double direct_variance = mx_sandwich(clusters, buffer, NULL, n);
    for (int64_t i = 0; i < n; i++)
        buffer[i] = of_total * a[i] * (y[i] - totals.total * a[i]) - buffer[i];
    const double net_variance = mx_sandwich(clusters, buffer, NULL, n);
    net->se = sqrt(net_variance);
    set_interval(net->indirect, critical * net->se, net->interval);
    /* direct = total - net, so the three variances give the covariance of the other two. */
    bound_proportion(net, totals.total, (total_variance + net_variance - direct_variance) / 2,
                     critical);
}
