/* Composites whose weights are not a sum of a projection's vectors: DM's, and the penalised. */
#ifndef MX_MEDIATION_LEARNT_H
#define MX_MEDIATION_LEARNT_H

#include "core/clusters.h"
#include "mediation/pairs.h"

/* How samples are dealt into folds, where a penalty is cross-validated. */
typedef struct {
    int64_t count; /* 0 for the method's usual number */
    uint64_t seed;
    mx_clusters clusters; /* which are dealt whole */
} mx_folding;

/* Some pairs of one factor, and a composite to fill for each. */
typedef struct {
    const mx_factor *factor;
    const mx_variables *variables;
    const mx_pairing *pairs;
    int64_t count;
    mx_pool *kept; /* for the weights and scores */
    mx_folding folding;
} mx_learning;

/* Makes a composite of each column of weights on `design`, which are turned to own units in place
 * and must be in ask->kept. Column k belongs to pair k modulo their number. */
MX_STATUS mx_composites_from(const mx_learning *ask, const mx_design *design, mx_mat weights,
                             mx_composite *composites);

/* The first direction of mediation of Chén et al. (2018). The design must be tall. */
MX_STATUS mx_fit_dm(const mx_learning *ask, mx_composite *composites);

/* The same for one pair, in the coordinates of X'X's eigenvectors, whose `values` ascend. `turned`
 * has X'A, X'Y, the equal weights to start from, and two columns to work in. */
mx_products mx_dm_products(const double *values, mx_mat turned, mx_totals totals);

#endif
