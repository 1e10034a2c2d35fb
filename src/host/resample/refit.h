/* The model of an event on the covariates, the exposure and a composite. */
#ifndef MX_RESAMPLE_REFIT_H
#define MX_RESAMPLE_REFIT_H

#include "mediation/geometry.h"
#include "regression/natural_effects.h"

typedef struct {
    const mx_likelihood *likelihood;
    const mx_response *response;
    mx_contrast contrast;
} mx_event_model;

typedef struct {
    const mx_event_model *model;
    const double *exposure;                   /* unadjusted */
    double exposure_length, composite_length; /* by which their columns were divided */
    mx_regression *fits;                      /* one a lane */
    mx_mat rests;  /* one a lane: the predictor without the exposure's part */
    double *start; /* where a fit starts: 0, and then the whole sample's coefficients */
} mx_refit;

/* `adjusted` holds the exposure and the composite, adjusted for the basis. */
MX_STATUS mx_refit_make(mx_pool *pool, mx_mat basis, const double *const adjusted[2], int lanes,
                        mx_refit *refit);

typedef struct {
    mx_natural_effects natural;
    mx_convergence convergence;
    double z; /* Wald's, for beta */
} mx_refitted;

/* Replaces the outcome's paths, given alpha. `counts` are a resample's; the whole sample, with
 * NULL, comes first. A coefficient that is infinite, or was not found, gives NaN. */
MX_STATUS mx_refit_paths(const mx_refit *refit, int lane, const double *counts, mx_paths *paths,
                         mx_refitted *found);

#endif
