#include "mediation/net.h"

#include "core/tails.h"
#include "core/vector.h"

/* The composites' effects are +-|P||Q|(1 +- cos) / (2 A'A), and their sum is P'Q / A'A. */
mx_net mx_net_effect(mx_geometry geometry, mx_shape shape) {
    const double indirect = geometry.length * geometry.along / geometry.totals.aa;
    return (mx_net){!shape.dual, indirect, indirect / geometry.totals.total, NAN, {NAN, NAN}};
}

/* In a regression on A and other columns, a sample's influence on A's slope is its residual of A
 * on the others, times its full residual, over the former's sum of squares. The root of n over the
 * degrees of freedom makes up for residuals being smaller than errors. The two slopes come from the
 * same samples, so it is the difference of the influences whose variance is wanted. */
void mx_net_uncertainty(const mx_projection *projection, mx_pairing pair, mx_totals totals,
                        mx_shape shape, const mx_clusters *clusters, double *buffer, mx_net *net) {
    const mx_mat values = projection->variables->values;
    const int64_t n = values.rows, total_df = shape.m - 1, direct_df = total_df - shape.rank;
    if (direct_df < 1 || clusters->count == 1)
        return;
    const double *a = mx_column(values, pair.exposure), *y = mx_column(values, pair.outcome);
    const double *fitted_a = mx_column(projection->scores, pair.exposure);
    const double *fitted_y = mx_column(projection->scores, pair.outcome);
    const double direct = totals.total - net->indirect;
    const double of_total = sqrt((double)n / (double)total_df) / totals.aa;
    const double of_direct =
        sqrt((double)n / (double)direct_df) / projection->unexplained[pair.exposure];
    for (int64_t i = 0; i < n; i++) {
        const double a_given_x = a[i] - fitted_a[i];
        const double full_residual = y[i] - fitted_y[i] - direct * a_given_x;
        buffer[i] =
            of_total * a[i] * (y[i] - totals.total * a[i]) - of_direct * a_given_x * full_residual;
    }
    net->se = sqrt(mx_sandwich(clusters, buffer, NULL, n));
    /* A variance from a few clusters is itself uncertain. */
    const double critical = clusters->count > 0 ? mx_t_critical(0.05, (double)clusters->count - 1)
                                                : mx_normal_quantile(0.975);
    net->interval[0] = net->indirect - critical * net->se;
    net->interval[1] = net->indirect + critical * net->se;
}
