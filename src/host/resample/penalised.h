/* Penalised composites, with the penalty given or chosen by cross-validation. The mediators count
 * as divided by their SDs, taken before adjustment. */
#ifndef MX_RESAMPLE_PENALISED_H
#define MX_RESAMPLE_PENALISED_H

#include "mediation/learnt.h"

enum { MX_RIDGE_PATH = 20 };

typedef struct {
    double lambda; /* 0 if there is no penalty */
    const double *tried,
        *index; /* a cross-validated ridge's path: each lambda, and its mean index */
} mx_penalty;

/* X'X + (n - 1) lambda I in a closed-form method's formulas; lambda may be MX_RIDGE_CV. Fills the
 * concordant composites of all pairs, and then the suppression ones. */
MX_STATUS mx_fit_ridge(const mx_learning *ask, int method, double lambda, mx_composite *composites,
                       mx_penalty *penalties);

/* The lasso of each pair's exposure, or outcome, with lambda on glmnet's scale; 0 cross-validates.
 */
MX_STATUS mx_fit_lasso(const mx_learning *ask, bool of_exposure, double lambda,
                       mx_composite *composites, mx_penalty *penalties);

#endif
