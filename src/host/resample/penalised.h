/* Penalised composites, with the penalty given or chosen by cross-validation. The mediators count
 * as divided by their SDs, taken before adjustment. */
#ifndef MX_RESAMPLE_PENALISED_H
#define MX_RESAMPLE_PENALISED_H

#include "mediation/learnt.h"

enum { MX_RIDGE_PATH = 20, MX_RIDGE_CV = -1, MX_SPARSE_CV = -1 };

enum { MX_MOST_SIZES = 12 };

/* The few mediators of a pair's two sparse composites, as columns of the design. */
typedef struct {
    int64_t size, *mediators; /* in the order of their choice */
    int64_t folds;
    int64_t *in_folds; /* each fold's own list of that size, one after another */
    /* The sizes that were tried, and each composite's cross-validated index there. */
    int64_t size_count, sizes[MX_MOST_SIZES];
    double gains[2][MX_MOST_SIZES];
} mx_shortlist;

typedef struct {
    double lambda; /* 0 if there is no penalty */
    /* A cross-validated ridge's path: each lambda, and its folds' mean index. An index counts as
     * positive if it has the sign that it had in the fold's training samples. */
    const double *tried, *gain;
    double best_gain;
    const mx_shortlist *shortlist; /* of a sparse composite, whose index is then best_gain */
} mx_penalty;

/* X'X + (n - 1) lambda I in a closed form's formulas; lambda may be MX_RIDGE_CV, which tunes each
 * composite for itself. Both lists get the concordant composites of all pairs, and then the
 * suppression ones. */
MX_STATUS mx_fit_ridge(const mx_learning *ask, const mx_closed_form *form, double lambda,
                       mx_composite *composites, mx_penalty *penalties);

/* The same ridge on `size` mediators, or with MX_SPARSE_CV on as many as cross-validate best. */
MX_STATUS mx_fit_sparse(const mx_learning *ask, const mx_closed_form *form, int64_t size,
                        double lambda, mx_composite *composites, mx_penalty *penalties);

/* For each of p mediators, the share of the folds whose list has it. */
void mx_chosen_shares(const mx_shortlist *shortlist, int64_t p, double *shares);

/* The lasso of each pair's exposure, or outcome, with lambda on glmnet's scale; 0 cross-validates.
 */
MX_STATUS mx_fit_lasso_a(const mx_learning *ask, double lambda, mx_composite *composites,
                         mx_penalty *penalties);
MX_STATUS mx_fit_lasso_y(const mx_learning *ask, double lambda, mx_composite *composites,
                         mx_penalty *penalties);

#endif
