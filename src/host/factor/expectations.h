/* Fills each gap with its expectation given the sample's other mediators, the covariates and the
 * exposures. The outcome never enters. docs/method.md defines it. */
#ifndef MX_FACTOR_EXPECTATIONS_H
#define MX_FACTOR_EXPECTATIONS_H

#include "core/clusters.h"
#include "factor/fills.h"

/* What is known of the samples, beyond the design's covariates. */
typedef struct {
    mx_mat exposures; /* a column for each, which is overwritten; there may be none */
    const mx_clusters *clusters;
} mx_fill_guides;

/* Gives a design a source of its own, in `pool`, whose fills are in `for_fills`. The design has its
 * basis and is `filled`; a mediator with no value at all keeps its mean. `followed` gets the number
 * of exposures that entered. */
MX_STATUS mx_expect_gaps(mx_pool *pool, mx_pool *for_fills, const mx_backend *backend,
                         mx_fill_guides guides, mx_design *design, int64_t *followed);

/* ---- Between the files of this folder ---- */

/* A mediator is a mean, which follows the terms, and a residual, which follows the others. */
typedef struct {
    const mx_backend *backend;
    mx_design design; /* unmeasured. Its basis ends with the exposures that are followed. */
    mx_mat shares;    /* for each mediator and each of those, how much of its slope counts */
    int64_t varying;  /* the mediators that are not flat */
    mx_fills *fills;
} mx_filling;

/* The residuals as the fills now stand, at length 1 or, if they are flat, at scale 0. */
MX_STATUS mx_filling_residuals(mx_pool *pool, mx_filling *work, mx_design *residuals);

/* Adds to the basis the exposures that are seen to move the mediators, and sets the shares. */
MX_STATUS mx_follow_exposures(mx_pool *pool, mx_filling *work, mx_fill_guides guides);

/* One round: learns the covariance along the short side, and refills every line from it. `unseen`
 * is added to the square's diagonal, and then gets what the other places leave of each one's. */
MX_STATUS mx_refill(const mx_filling *work, const mx_design *residuals, double *unseen);

#endif
