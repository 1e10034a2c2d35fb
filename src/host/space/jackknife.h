/* Influences for an interval that holds when a few units carry the weight.
 *
 * A regression bends towards a unit of high leverage h, and leaves it only 1 - h of its error. A
 * sandwich misses that, and so is too small just where a skewed exposure or a few clusters matter.
 * Leaving the unit out would restore its error, and stretching its residuals by 1 / (1 - h) does
 * about the same without a refit. */
#ifndef MX_SPACE_JACKKNIFE_H
#define MX_SPACE_JACKKNIFE_H

#include "space/variance.h"

/* Each unit's leverage on its own mean: the share of its indicator that orthonormal columns span.
 * It is added to `leverages`. */
void mx_add_unit_leverages(const mx_space *space, mx_mat columns, double *leverages);

/* The same for one vector of any length. */
void mx_add_vector_leverages(const mx_space *space, const double *vector, double *leverages);

/* What restores each unit's residuals, for the slope of one regressor. */
typedef struct {
    const mx_space *space;
    double *of_mean, *of_rest; /* for the unit's mean residual, and for what varies within it */
    double usual;              /* the part of both that all units share, which is HC1's */
} mx_stretch;

/* `regressor` is free of the span and of the other columns; with them, it makes `fitted` columns.
 * `leverages` are the units' on the span and on those others. */
MX_STATUS mx_stretch_make(mx_pool *pool, const mx_space *space, const double *regressor,
                          int64_t fitted, const double *leverages, mx_stretch *stretch);

/* Adds to each unit's influence `factor` times its stretched sum of weights times residuals. */
void mx_add_influences(const mx_stretch *stretch, double factor, const double *weights,
                       const double *residuals, double *influences);

/* The degrees of freedom of such a variance, by Satterthwaite's rule: the number of equal units
 * that would share the regressor's sum of squares as evenly as these do. */
double mx_effective_df(const mx_space *space, const double *regressor);

#endif
