/* The natural direct and indirect effects, as differences in mean risk. */
#ifndef MX_REGRESSION_NATURAL_EFFECTS_H
#define MX_REGRESSION_NATURAL_EFFECTS_H

#include "regression/regression.h"

/* Two values of the exposure, whose effects are compared. */
typedef struct {
    double from, to;
} mx_contrast;

typedef struct {
    double indirect, direct, total;
} mx_natural_effects;
#define MX_NO_NATURAL_EFFECTS ((mx_natural_effects){NAN, NAN, NAN})

/* A model whose linear predictor for sample i is rest[i] + direct * exposure[i]. So `rest` holds
 * the part of the covariates, and that of the mediators as they were observed. */
typedef struct {
    int64_t n;
    const double *rest, *exposure;
    const double *counts;    /* each sample's weight; NULL for 1 each */
    double direct, indirect; /* on the link's scale, for a unit of the exposure */
} mx_path_model;

/* NaN if the likelihood has no inverse link. */
mx_natural_effects mx_natural_effects_of(const mx_likelihood *likelihood, mx_path_model model,
                                         mx_contrast contrast);

#endif
