/* Remnants: designs that each lack a few of one set of samples. The whole is measured and squared
 * once, and a remnant's figures are the whole's less those of the samples that it has lost. Where
 * that subtraction would cost more than two digits, the remnant is left to a pass of its own. */
#ifndef MX_FACTOR_WHOLE_H
#define MX_FACTOR_WHOLE_H

#include "factor/factor.h"

typedef struct mx_remnant mx_remnant;

typedef struct mx_whole {
    mx_backend backend;
    mx_design design;    /* measured, at scale 1, and with its flat columns */
    mx_mat square;       /* on the host */
    mx_remnant *remnant; /* the one in hand */
} mx_whole;

/* `whole` has its back end, and a design without gaps that is measured. */
MX_STATUS mx_whole_square(mx_pool *pool, mx_whole *whole);

/* Takes up a design that has its rows, columns and basis, and measures it as mx_design_measure
 * does, if it can. The remnant lasts as long as `scratch`, and the measures as `pool`. */
MX_STATUS mx_measure_remnant(const mx_whole *whole, mx_pool *pool, mx_pool *scratch,
                             mx_design *design, bool *measured);

/* The remnant in hand, if its square can be had from the whole's now that it is scaled; else NULL.
 */
MX_STATUS mx_derivable_remnant(const mx_whole *whole, const mx_design *design,
                               const mx_remnant **remnant);

/* As mx_square, in fp64. */
MX_STATUS mx_remnant_square(const mx_backend *backend, const mx_remnant *remnant, mx_mat square);

/* As mx_cross for one vector of a tall remnant. `vector` is the residual on the remnant's basis of
 * `values`, which are on the whole's samples, and whose mx_cross_unadjusted with the whole is
 * `crossed`. */
typedef struct {
    const double *vector, *values, *crossed;
} mx_crossing;
MX_STATUS mx_remnant_cross(const mx_remnant *remnant, mx_crossing known, double *product,
                           bool *found);

#endif
