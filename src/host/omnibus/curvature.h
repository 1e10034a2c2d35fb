/* The terms that a straight line leaves out: curvature in the exposure and the covariates, and each
 * covariate's product with the exposure. Mediators and an outcome that both follow such a term look
 * related, though neither acts on the other.
 *
 * A variable has no curvature if it has two values, and indicators if it has up to nine. Otherwise
 * it has a natural cubic spline, and its normal scores, which follow a skewed variable where the
 * spline cannot. */
#ifndef MX_OMNIBUS_CURVATURE_H
#define MX_OMNIBUS_CURVATURE_H

#include "factor/design.h"

/* With fewer dimensions than this there is no curvature. */
enum { MX_LEAST_FOR_CURVATURE = 30 };

/* The part that all exposures share. Every matrix has a row for each sample. */
typedef struct {
    mx_space space;    /* of the intercept and covariates */
    bool is_complete;  /* it has all the terms already, so none is added */
    mx_mat covariates; /* those that have terms, unadjusted */
    mx_mat shared;     /* their curvature: orthonormal, and orthogonal to the space */
} mx_curvature;

/* `covariates` has the numeric and two-level ones. They get terms in their order, until those would
 * pass a tenth of the dimensions, or 100; curvature->covariates then has fewer columns. */
MX_STATUS mx_curvature_make(mx_pool *pool, const mx_design *design, mx_mat covariates,
                            mx_curvature *curvature);

/* For a design that is adjusted for the terms. */
mx_curvature mx_curvature_complete(const mx_design *design);

/* An exposure's own terms: orthonormal, and orthogonal to the shared ones and the covariates. */
typedef struct {
    mx_mat basis; /* its residual first, then its curvature, then the products */
    int64_t first_product;
} mx_exposure_terms;

/* `exposure` is unadjusted. The basis has no columns if the shared terms explain it entirely. */
MX_STATUS mx_exposure_terms_make(mx_pool *pool, const mx_curvature *curvature,
                                 const double *exposure, mx_exposure_terms *terms);

#endif
