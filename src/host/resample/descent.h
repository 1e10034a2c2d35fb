/* The lasso's path, by coordinate descent with warm starts, on products of columns.
 *
 * Tall data have their whole Gram matrix. Wide data grow one for a working set of mediators, which
 * a pass over X checks for any that should join. */
#ifndef MX_RESAMPLE_DESCENT_H
#define MX_RESAMPLE_DESCENT_H

#include "resample/folds.h"

typedef struct {
    mx_pool *pool;
    const mx_learning *ask;
    const mx_fold *fold;  /* NULL for all samples */
    const double *target; /* adjusted on the samples in use, and 0 on the others */
    double tolerance;     /* of a cycle's largest step, as a share of the target's sum of squares */

    mx_mat gram;                        /* of the working set: whole, on the host */
    double *weights, *gradient, *costs; /* for each of the working set; gradient = X' residual */

    /* Wide data only. */
    int64_t *members;   /* the working set's mediators */
    mx_mat columns;     /* theirs of X, on all samples */
    double *everywhere; /* the gradient for every mediator; 0 for members */
    double *residual;
    double previous; /* the last lambda */
} mx_descent;

/* Set the first five fields first. Tall data give `gram` and X' target; wide data, neither. */
MX_STATUS mx_descent_start(mx_descent *descent, const mx_mat *gram, const double *crossed);

/* Minimises |target - X w|^2 / 2n + lambda * sum(SD * |w|), from the last solution. */
MX_STATUS mx_descend(mx_descent *descent, double lambda);

/* What a unit of weight costs, over lambda: glmnet divides by SDs with n in the denominator. */
double mx_lasso_cost(const mx_design *design, int64_t mediator, int64_t samples);

#endif
