/* The mediators' small effects on the outcome, taken as random. They give the outcome a covariance
 * in proportion to V = I + X X' / lambda, for standardised X. V is n x n, but a tall design needs
 * only M = inverse(X'X + lambda I), since inverse(V) = I - X M X' and inverse(V) X = lambda X M.
 *
 * No exposure or outcome enters V, so one Cholesky factor serves every pair. */
#ifndef MX_DISCOVER_BACKGROUND_H
#define MX_DISCOVER_BACKGROUND_H

#include "factor/factor.h"

/* How many lambdas there are to choose from. */
enum { MX_SHRINKAGES = 4 };

typedef struct {
    const mx_factor *factor;
    const mx_backend *backend;
    mx_design design; /* a wide one is scaled by the SDs; a tall one is the factor's */
    mx_mat square;    /* in the back end, unless the factor's serves or there is no room */
    mx_mat root;      /* of the square plus lambda */
    double mean_eigenvalue;

    int64_t shrinkage;      /* the one in hand, or MX_UNSET */
    double share;           /* its lambda, over the mean eigenvalue */
    double *lambdas;        /* for each mediator, at its scale in the design */
    double log_determinant; /* of V */
    double *precisions; /* x' inverse(V) x for each mediator, once mx_background_measure has run */
    bool is_measured;
} mx_background;

MX_STATUS mx_background_open(mx_pool *pool, const mx_factor *factor, mx_background *background);

/* Each does nothing if it has been done already. */
MX_STATUS mx_background_set(mx_background *background, int64_t shrinkage);
MX_STATUS mx_background_measure(mx_background *background);

/* Host vectors U that are free of the covariates. */
typedef struct {
    mx_mat values;
    mx_mat crossed; /* X'U, for a tall design */
} mx_vectors;

/* Sets the products with X of the columns from `first` on. */
MX_STATUS mx_vectors_cross(const mx_background *background, mx_vectors vectors, int64_t first);

/* Gives U' inverse(V) U, and `solved`, from which the next two continue. */
MX_STATUS mx_background_solve(mx_pool *pool, const mx_background *background, mx_vectors vectors,
                              mx_mat *solved, mx_mat *square);

/* Into packed host matrices: X' inverse(V) U, and inverse(V) U. */
MX_STATUS mx_background_cross(const mx_background *background, mx_mat solved, mx_mat product);
MX_STATUS mx_background_weigh(const mx_background *background, mx_vectors vectors, mx_mat solved,
                              mx_mat weighed);

/* The listed columns of X' inverse(V) X. */
MX_STATUS mx_background_columns(const mx_background *background, const int64_t *mediators,
                                mx_mat columns);

/* Shows every column of inverse(V) X to one rank's visitor, in runs, on the host. */
typedef maxie_status (*mx_weighed_visit)(void *user, mx_mat weighed, int64_t first);
MX_STATUS mx_background_scan(const mx_background *background, mx_weighed_visit visit, void *user);

/* ---- Between this header's two files ---- */

/* Applies the inverse of the square plus lambda to a packed host matrix, in place. */
MX_STATUS mx_background_invert(const mx_background *background, mx_mat vectors);

#endif
