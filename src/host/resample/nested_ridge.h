/* The ridge of one pair on some standardised columns, which are taken one at a time. The next is
 * always the one that adds most to the two paths together, given those before it, so a near copy of
 * one that was taken has little chance. That is Cholesky's factorisation with pivots, and since a
 * leading block of the factor is the factor of the leading block, one factor serves every size. */
#ifndef MX_RESAMPLE_NESTED_RIDGE_H
#define MX_RESAMPLE_NESTED_RIDGE_H

#include "mediation/pairs.h"

#define MX_ONLY_PAIR ((mx_pairing){0, 1})

typedef struct {
    mx_backend host;
    mx_variables variables; /* the exposure and the outcome */
    int64_t samples;
    int64_t *order; /* the columns as they were taken */
    mx_mat root, crossed;
    mx_mat scored; /* the columns, on the rows that are to get scores; then in that order */
    /* Of the size that was solved last: */
    mx_mat weights, scores;
    double unexplained;
    mx_projection projection;
    mx_geometry geometry;
} mx_nested_ridge;

/* The first three fields and `scored` must be set. `columns` has the variables' rows, and `most` of
 * them are taken. */
MX_STATUS mx_nested_ridge_factor(mx_pool *pool, mx_mat columns, int64_t most, double lambda,
                                 mx_nested_ridge *ridge);

MX_STATUS mx_nested_ridge_solve(mx_nested_ridge *ridge, int64_t size);

/* Its terms point into the ridge, and last until the next size is solved. */
mx_composite mx_nested_composite(const mx_nested_ridge *ridge, const mx_closed_form *form,
                                 maxie_composite which);

#endif
