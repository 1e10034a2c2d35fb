/* The cosine test, the IUT and every closed-form composite follow from six numbers.
 *
 * Let Z be X's residual on the exposure. The exposure's path vector P = pinv(Z)' X'A and the
 * outcome's path vector Q = Z pinv(Z) Y span a plane. With P along the first axis, a composite's
 * residual on A is a direction in that plane: MaxIE's bisects the angle phi between P and Q. */
#ifndef MX_MEDIATION_GEOMETRY_H
#define MX_MEDIATION_GEOMETRY_H

#include "core/base.h"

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

/* From the products of the parts of A and y that X explains. `unexplained` is A'A - aa, and
 * `across_squared` is yy - ay^2 / aa; both are passed because the subtractions can cancel. */
mx_geometry mx_primal_geometry(mx_totals totals, double aa, double ay, double unexplained,
                               double across_squared);

/* Rounds a vanishing path, or angle, to exactly zero. */
mx_geometry mx_settle(mx_geometry geometry);

#define MX_DF_NAMES "exact|paper"
typedef enum { MX_DF_EXACT, MX_DF_PAPER } mx_df_rule;

typedef struct {
    int64_t n, m, rank; /* m is the dimensions that the intercept and the covariates leave */
    bool dual;          /* rank = m */
    double df;          /* of the cosine's t statistic */
} mx_shape;

mx_shape mx_shape_of(int64_t n, int64_t m, int64_t rank, mx_df_rule rule);

/* NaN stands for undefined, here and below. */
double mx_cosine(mx_geometry geometry);
double mx_t_statistic(mx_geometry geometry, double df);

/* A composite's direction: a unit vector in the plane, or NaN if there is no such composite. */
typedef struct {
    double along, across;
} mx_direction;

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

/* Inputs are bounded, so hypot's care against overflow would only cost time. */
static inline double mx_length_of(double x, double y) {
    return sqrt(x * x + y * y);
}

#endif
