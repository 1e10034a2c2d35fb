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

/* With H the projector on X's columns, the product of two variables' fitted parts, V'H W, is
 * left(V)'right(W). The fitted part of y is that of Y less `total` times that of A. */
static mx_geometry primal_geometry(const mx_projection *projection, mx_pairing pair,
                                   mx_totals totals) {
    const int64_t length = projection->left.rows;
    const double *left_a = mx_column(projection->left, pair.exposure);
    const double *right_a = mx_column(projection->right, pair.exposure);
    const double *left_y = mx_column(projection->left, pair.outcome);
    const double *right_y = mx_column(projection->right, pair.outcome);
    const double aha = mx_dot(left_a, right_a, length);
    const double ahy = mx_dot_apart(left_y, left_a, totals.total, right_a, right_a, 0, length);
    /* y'Hy - (A'Hy)^2 / A'HA cancels when the paths are nearly parallel, so it is taken as the sum
     * of squares of HY's residual on HA. */
    const double slope = aha > 0 ? totals.total + ahy / aha : 0;
    const double across_squared =
        mx_dot_apart(left_y, left_a, slope, right_y, right_a, slope, length);
    return mx_primal_geometry(totals, aha, ahy, projection->unexplained[pair.exposure],
                              across_squared);
}

/* In the dual P = A - stretch * u, with u = inverse(K) A. The stretch A'A / A'u makes P orthogonal
 * to A, as everything in Z's column space is. */
static double stretch_of(const mx_projection *projection, mx_pairing pair, double aa) {
    const mx_mat values = projection->variables->values;
    const double *a = mx_column(values, pair.exposure);
    const double *u = mx_column(projection->solved, pair.exposure);
    return aa / mx_dot(a, u, values.rows);
}

/* Z spans all that is orthogonal to A, so Q is y itself, and is split by its regression on P. */
static mx_geometry dual_geometry(const mx_projection *projection, mx_pairing pair,
                                 mx_totals totals) {
    const int64_t n = projection->variables->values.rows;
    const double *a = mx_column(projection->variables->values, pair.exposure);
    const double *outcome = mx_column(projection->variables->values, pair.outcome);
    const double *u = mx_column(projection->solved, pair.exposure);
    const double stretch = stretch_of(projection, pair, totals.aa);
    const double pp = mx_dot_apart(a, u, stretch, a, u, stretch, n);
    const double pq = mx_dot_apart(a, u, stretch, outcome, a, totals.total, n);
    const double slope = pp > 0 ? pq / pp : 0;
    double across_squared = 0;
    for (int64_t i = 0; i < n; i++) {
        const double p = a[i] - stretch * u[i], q = outcome[i] - totals.total * a[i];
        across_squared += (q - slope * p) * (q - slope * p);
    }
    return mx_settle((mx_geometry){.totals = totals,
                                   .length = sqrt(pp),
                                   .along = slope * sqrt(pp),
                                   .across = sqrt(across_squared)});
}

mx_geometry mx_pair_geometry(const mx_projection *projection, mx_pairing pair, mx_totals totals) {
    if (projection->dual)
        return dual_geometry(projection, pair, totals);
    return primal_geometry(projection, pair, totals);
}

bool mx_is_delicate(mx_geometry geometry) {
    const double odds = geometry.length * geometry.length / geometry.totals.aa; /* R^2/(1 - R^2) */
    const bool nearly_parallel = geometry.across < 1e-3 * fabs(geometry.along);
    return odds > 1e3 || odds < 1e-6 || nearly_parallel;
}

static void set_term(mx_composite *composite, int term, const mx_projection *projection,
                     int64_t column, double coefficient) {
    composite->coefficient[term] = coefficient;
    composite->weights[term] = mx_column(projection->weights, column);
    if (projection->scores.data)
        composite->scores[term] = mx_column(projection->scores, column);
}

/* A composite's residual on A, as of_p * P + of_q * Q. */
typedef struct {
    double of_p, of_q;
} blend;

static blend blend_of(mx_geometry geometry, mx_direction direction, double size) {
    blend found = {0, 0};
    if (geometry.across > 0) /* P has no part across */
        found.of_q = size * direction.across / geometry.across;
    found.of_p = (size * direction.along - found.of_q * geometry.along) / geometry.length;
    return found;
}

/* X reproduces any vector, so M = alpha A + of_p P + of_q Q is written out with P = A - stretch u
 * and Q = Y - total A, and the weights that reproduce A, Y and u are added up. */
static void set_dual_terms(mx_composite *composite, const mx_projection *projection,
                           mx_pairing pair, mx_totals totals, blend parts) {
    const int64_t column_of_u = projection->variables->values.cols + pair.exposure;
    const double of_a = parts.of_p - parts.of_q * totals.total + composite->paths.alpha;
    const double of_u = -parts.of_p * stretch_of(projection, pair, totals.aa);
    set_term(composite, 0, projection, pair.exposure, of_a);
    set_term(composite, 1, projection, pair.outcome, parts.of_q);
    set_term(composite, 2, projection, column_of_u, of_u);
}

/* With w(V) the least-squares weights of V on X, and mu = A'A / unexplained:
 *   P has the weights mu w(A),    Q has w(Y) - total w(A) + (mu - 1) slope w(A),
 * where slope = P'Q / P'P. */
static void set_primal_terms(mx_composite *composite, const mx_projection *projection,
                             mx_pairing pair, mx_geometry geometry, blend parts) {
    const mx_totals totals = geometry.totals;
    const double mu = totals.aa / projection->unexplained[pair.exposure];
    const double slope = geometry.along / geometry.length;
    const double of_a =
        (parts.of_p + parts.of_q * slope) * mu - parts.of_q * (slope + totals.total);
    set_term(composite, 0, projection, pair.exposure, of_a);
    set_term(composite, 1, projection, pair.outcome, parts.of_q);
}

mx_composite mx_pair_composite(const mx_projection *projection, mx_pairing pair,
                               mx_geometry geometry, const mx_closed_form *form,
                               maxie_composite which, int64_t samples) {
    const mx_totals totals = geometry.totals;
    const mx_direction direction = form->direction(geometry, which);
    if (isnan(direction.along))
        return (mx_composite){.paths = mx_no_paths(totals, form->indirect_if_none)};
    const mx_products products = mx_products_of(geometry, direction);
    const double size = mx_normaliser(totals, products, samples);
    const blend parts = blend_of(geometry, direction, size);
    mx_composite composite = {.exists = true, .paths = mx_paths_of(totals, products, size)};
    if (projection->dual)
        set_dual_terms(&composite, projection, pair, totals, parts);
    else
        set_primal_terms(&composite, projection, pair, geometry, parts);
    return composite;
}

void mx_composite_finish(mx_composite *composite, const mx_variables *variables, mx_pairing pair,
                         int64_t samples, double *buffer) {
    const mx_mat values = variables->values;
    const double *exposure = mx_column(values, pair.exposure);
    const double *outcome = mx_column(values, pair.outcome);
    const mx_totals totals = mx_pair_totals(variables, pair);
    mx_composite_scores(composite, values.rows, buffer);
    const mx_products products = mx_products_from(buffer, exposure, outcome, values.rows, totals);
    const double size = mx_normaliser(totals, products, samples);
    if (isnan(size)) { /* all its weights are 0 */
        *composite = (mx_composite){.paths = mx_no_paths(totals, NAN)};
        return;
    }
    composite->exists = true;
    composite->paths = mx_paths_of(totals, products, size);
    mx_scale(size, composite->coefficient, MX_TERMS);
}
