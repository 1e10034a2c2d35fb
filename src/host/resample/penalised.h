/* Penalised composites, with the penalty given or chosen by cross-validation. The mediators count
 * as divided by their SDs, taken before adjustment. */
#ifndef MX_RESAMPLE_PENALISED_H
#define MX_RESAMPLE_PENALISED_H

#include "mediation/learnt.h"

enum { MX_RIDGE_PATH = 20, MX_RIDGE_CV = -1, MX_SPARSE_CV = -1 };

typedef struct {
    double lambda; /* 0 if there is no penalty */
    /* A cross-validated ridge's path: each lambda, and its folds' mean index. An index counts as
     * positive if it has the sign that it had in the fold's training samples. */
    const double *tried, *gain;
    double best_gain;
} mx_penalty;

/* X'X + (n - 1) lambda I in a closed form's formulas; lambda may be MX_RIDGE_CV, which tunes each
 * composite for itself. Both lists get the concordant composites of all pairs, and then the
 * suppression ones. */
MX_STATUS mx_fit_ridge(const mx_learning *ask, const mx_closed_form *form, double lambda,
                       mx_composite *composites, mx_penalty *penalties);

/* The lasso of each pair's exposure, or outcome, with lambda on glmnet's scale; 0 cross-validates.
 */
MX_STATUS mx_fit_lasso_a(const mx_learning *ask, double lambda, mx_composite *composites,
                         mx_penalty *penalties);
MX_STATUS mx_fit_lasso_y(const mx_learning *ask, double lambda, mx_composite *composites,
                         mx_penalty *penalties);

#endif
