#include "mediation/pairs.h"

#include "core/vector.h"

static void add_terms(const double *const terms[MX_TERMS], const double *coefficient, int64_t count,
                      double *sum) {
    mx_fill(terms[0] ? 0 : NAN, sum, count);
    for (int term = 0; term < MX_TERMS && terms[term]; term++)
        mx_axpy(coefficient[term], terms[term], sum, count);
}

void mx_composite_weights(const mx_composite *composite, int64_t p, double *weights) {
    add_terms(composite->weights, composite->coefficient, p, weights);
}

void mx_composite_scores(const mx_composite *composite, int64_t n, double *scores) {
    add_terms(composite->scores, composite->coefficient, n, scores);
}

mx_totals mx_pair_totals(const mx_variables *variables, mx_pairing pair) {
    return mx_totals_from(mx_column(variables->values, pair.exposure),
                          mx_column(variables->values, pair.outcome), variables->values.rows);
}

static mx_geometry primal_geometry(const mx_projection *projection, mx_pairing pair,
                                   mx_totals totals) {
    const int64_t length = projection->left.rows;
    const double *left_a = mx_column(projection->left, pair.exposure),
                 *right_a = mx_column(projection->right, pair.exposure);
    const double *left_y = mx_column(projection->left, pair.outcome),
                 *right_y = mx_column(projection->right, pair.outcome);
    const double aa = mx_dot(left_a, right_a, length);
    const double ay = mx_dot_apart(left_y, left_a, totals.total, right_a, right_a, 0, length);
    const double slope = aa > 0 ? totals.total + ay / aa : 0;
    const double across_squared =
        mx_dot_apart(left_y, left_a, slope, right_y, right_a, slope, length);
    return mx_primal_geometry(totals, aa, ay, projection->unexplained[pair.exposure],
                              across_squared);
}

/* P = A - stretch * inverse(K) A */
static double stretch_of(const mx_projection *projection, mx_pairing pair, double aa) {
    const mx_mat values = projection->variables->values;
    return aa / mx_dot(mx_column(values, pair.exposure),
                       mx_column(projection->solved, pair.exposure), values.rows);
}

static mx_geometry dual_geometry(const mx_projection *projection, mx_pairing pair,
                                 mx_totals totals) {
    const mx_mat values = projection->variables->values;
    const double *a = mx_column(values, pair.exposure), *y = mx_column(values, pair.outcome),
                 *u = mx_column(projection->solved, pair.exposure);
    const double stretch = stretch_of(projection, pair, totals.aa);
    const double squares = mx_dot_apart(a, u, stretch, a, u, stretch, values.rows);
    const double product = mx_dot_apart(a, u, stretch, y, a, totals.total, values.rows);
    const double slope = squares > 0 ? product / squares : 0;
    double across_squared = 0;
    for (int64_t i = 0; i < values.rows; i++)
        across_squared += pow(y[i] - totals.total * a[i] - slope * (a[i] - stretch * u[i]), 2);
    return mx_settle(
        (mx_geometry){totals, sqrt(squares), slope * sqrt(squares), sqrt(across_squared)});
}

mx_geometry mx_pair_geometry(const mx_projection *projection, mx_pairing pair, mx_totals totals) {
    return (projection->dual ? dual_geometry : primal_geometry)(projection, pair, totals);
}

bool mx_is_delicate(mx_geometry geometry) {
    const double ratio = geometry.length * geometry.length / geometry.totals.aa;
    return ratio > 1e3 || ratio < 1e-6 || geometry.across < 1e-3 * fabs(geometry.along);
}

static void set_term(mx_composite *composite, int term, const mx_projection *projection,
                     int64_t column, double coefficient) {
    composite->coefficient[term] = coefficient;
    composite->weights[term] = mx_column(projection->weights, column);
    composite->scores[term] =
        projection->scores.data ? mx_column(projection->scores, column) : NULL;
}

mx_composite mx_pair_composite(const mx_projection *projection, mx_pairing pair,
                               mx_geometry geometry, int method, maxie_composite which,
                               int64_t samples) {
    const mx_totals totals = geometry.totals;
    const mx_direction direction = mx_direction_of(geometry, method, which);
    if (isnan(direction.along))
        return (mx_composite){.paths = mx_no_paths(totals, method == MX_MAXIE ? 0 : NAN)};
    const mx_products products = mx_products_of(geometry, direction);
    const double factor = mx_normaliser(totals, products, samples);
    mx_composite composite = {.exists = true, .paths = mx_paths_of(totals, products, factor)};
    /* The composite's residual on A, as of_p * P + of_q * Q. */
    const double of_q = geometry.across > 0 ? factor * direction.across / geometry.across : 0;
    const double of_p = (factor * direction.along - of_q * geometry.along) / geometry.length;
    set_term(&composite, 1, projection, pair.outcome, of_q);
    if (projection->dual) {
        set_term(&composite, 0, projection, pair.exposure,
                 of_p - of_q * totals.total + composite.paths.alpha);
        set_term(&composite, 2, projection, projection->variables->values.cols + pair.exposure,
                 -of_p * stretch_of(projection, pair, totals.aa));
    } else {
        const double unexplained = projection->unexplained[pair.exposure],
                     slope = geometry.along / geometry.length;
        set_term(&composite, 0, projection, pair.exposure,
                 (of_p + of_q * slope) * totals.aa / unexplained - of_q * (slope + totals.total));
    }
    return composite;
}

void mx_composite_finish(mx_composite *composite, const mx_variables *variables, mx_pairing pair,
                         int64_t samples, double *buffer) {
    const mx_mat values = variables->values;
    const mx_totals totals = mx_pair_totals(variables, pair);
    mx_composite_scores(composite, values.rows, buffer);
    const mx_products products =
        mx_products_from(buffer, mx_column(values, pair.exposure), mx_column(values, pair.outcome),
                         values.rows, totals);
    const double factor = mx_normaliser(totals, products, samples);
    if (isnan(factor)) {
        *composite = (mx_composite){.paths = mx_no_paths(totals, NAN)};
        return;
    }
    composite->exists = true;
    composite->paths = mx_paths_of(totals, products, factor);
    mx_scale(factor, composite->coefficient, MX_TERMS);
}
