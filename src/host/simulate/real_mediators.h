/* The user's own mediators, as a sweep needs them. */
#ifndef MX_SIMULATE_REAL_MEDIATORS_H
#define MX_SIMULATE_REAL_MEDIATORS_H

#include "simulate/scenario.h"
#include "study/analyses.h"

/* Factors them on that device, with the duplicates that the request asks for. The factor must be
 * freed whatever the status, and before `pool`. */
MX_STATUS mx_factor_real(mx_pool *pool, const mx_sweep_request *request, mx_device_choice device,
                         maxie_data *data, maxie_factor **real);

/* All of the design's X, into a packed matrix in the back end. */
MX_STATUS mx_copy_mediators(const mx_backend *backend, const mx_design *design, mx_mat x);

/* The `count` principal components of least variance of the standardised mediators, as weights per
 * SD that give each a variance of 1. */
MX_STATUS mx_least_components(mx_pool *pool, const mx_factor *factor, int64_t count,
                              mx_mat *weights);

/* The variances of X alpha and X beta, for a column of coefficients, which it overwrites. */
MX_STATUS mx_real_variances(mx_pool *pool, const mx_factor *factor, mx_mat coefficients,
                            double variances[2]);

#endif
