/* Signs that the cosine test, its permutations and the IUT cannot be trusted on these data. Each
 * check is strict enough to stay quiet on clean data. */
#ifndef MX_OMNIBUS_ASSUMPTIONS_H
#define MX_OMNIBUS_ASSUMPTIONS_H

#include "omnibus/omnibus.h"

/* Logarithms of p-values; 0 where there is nothing to test. */
typedef struct {
    double exposure_curvature, covariate_curvature, products; /* that each predicts the outcome */
    double unequal_variance; /* 0 also if the variances differ too little to matter */
} mx_departures;

/* Fills an entry for each pair. */
MX_STATUS mx_find_departures(const mx_rows_problem *problem, mx_departures *found);

/* Two samples, by their rows in the design. */
typedef struct {
    int64_t first, second;
} mx_near_copy;

/* Samples of different clusters that lie far closer together than chance allows. A wide factor's
 * square shows them at no cost. For tall data it would have to be formed, so only small ones are
 * searched. */
MX_STATUS mx_find_near_copies(mx_pool *pool, const mx_factor *factor, const mx_clusters *clusters,
                              mx_near_copy **copies, int64_t *count);

#endif
