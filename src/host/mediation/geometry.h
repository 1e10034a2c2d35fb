/* Every test and closed-form composite follows from six numbers.
 *
 * The exposure's path vector P and the outcome's path vector Q span a plane. With P along the first
 * axis, a composite is an angle in that plane: MaxIE's bisects the angle phi between P and Q. */
#ifndef MX_MEDIATION_GEOMETRY_H
#define MX_MEDIATION_GEOMETRY_H

#include "core/settings.h"

/* The adjusted exposure A and outcome Y; y is Y's residual on A. */
typedef struct {
    double aa, yy; /* A'A and y'y */
    double total;  /* A'Y / A'A */
} mx_totals;

typedef struct {
    mx_totals totals;
    double length;        /* of P */
    double along, across; /* Q's coordinates; across >= 0 */
} mx_geometry;

/* What X explains of A and y, in the primal. `unexplained` is A'A - aa, and `across_squared` is
 * yy - ay^2 / aa; both are passed because the subtractions can cancel. */
mx_geometry mx_primal_geometry(mx_totals totals, double aa, double ay, double unexplained,
                               double across_squared);

/* Rounds a vanishing path, or angle, to exactly zero. */
mx_geometry mx_settle(mx_geometry geometry);

typedef struct {
    int64_t n, m, rank;
    bool dual;
} mx_shape;

/* NaN stands for undefined, here and below. */
typedef struct {
    double cos, t, df, p, p_concordant, p_suppression, neg_log10_p;
    double iut_p, p_alpha, p_beta, iut_neg_log10_p;
} mx_tests;

double mx_degrees_of_freedom(mx_shape shape, int df_rule);
double mx_cosine(mx_geometry geometry);
double mx_t_statistic(mx_geometry geometry, double df);

/* The IUT's two F statistics, on (rank, m - rank) and (rank, m - rank - 1) degrees of freedom. */
bool mx_has_iut(mx_shape shape);
double mx_f_alpha(mx_geometry geometry, mx_shape shape);
double mx_f_beta(mx_geometry geometry, mx_shape shape);

mx_tests mx_test(mx_geometry geometry, mx_shape shape, int df_rule);

/* A composite's direction: a unit vector in the plane. */
typedef struct {
    double along, across;
} mx_direction;

/* For MaxIE, MaxCor and the two regressions, which have no suppression composite. */
mx_direction mx_direction_of(mx_geometry geometry, int method, maxie_composite which);

typedef struct {
    double alpha, beta, indirect, direct, total, proportion, index, r_ma, r_my;
} mx_paths;

/* A composite M's products: M'A, M'y, and the sum of squares of M's residual on A. */
typedef struct {
    double ma, my, residual;
} mx_products;

mx_products mx_products_of(mx_geometry geometry, mx_direction direction);
mx_products mx_products_from(const double *composite, const double *exposure, const double *outcome,
                             int64_t count, mx_totals totals);
mx_totals mx_totals_from(const double *exposure, const double *outcome, int64_t count);

/* The factor that gives M unit variance over n samples, and alpha >= 0. */
double mx_normaliser(mx_totals totals, mx_products products, int64_t n);

/* The path statistics of `factor` times M. */
mx_paths mx_paths_of(mx_totals totals, mx_products products, double factor);

/* Those of a composite that does not exist; `indirect` is 0 if that is the optimum, else NaN. */
mx_paths mx_no_paths(mx_totals totals, double indirect);

#endif
