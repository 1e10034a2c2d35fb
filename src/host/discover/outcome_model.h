/* One pair's model of the outcome: fixed effects of the columns B, which are the null model's terms
 * and a few mediators, over the background V. With
 *
 *     P = inverse(V) - inverse(V) B inverse(B' inverse(V) B) B' inverse(V),
 *
 * a mediator x has the weights W = P x, the score W'y, the precision W'x, and the effect
 * score / precision. One that is fixed is first taken out of B. */
#ifndef MX_DISCOVER_OUTCOME_MODEL_H
#define MX_DISCOVER_OUTCOME_MODEL_H

#include "discover/background.h"
#include "discover/discover.h"

typedef struct {
    const mx_rows_problem *problem;
    int64_t pair;
    mx_findings *findings; /* which list the fixed mediators */
    mx_vectors vectors;    /* y at length 1, then B */
    mx_mat own_terms;      /* the exposure's */
    int64_t terms;         /* B's columns before the first mediator */
    int64_t most_fixed;
    double length; /* that y had */
    const double
        *residual_squares; /* what the terms leave of each mediator, at the factor's scale */
    int64_t shrinkage;
    double deviance; /* at that shrinkage */
} mx_outcome_model;

/* The model at the background's shrinkage. With root root' = B' inverse(V) B, the columns
 * Q = inverse(V) B inverse(root') give P = inverse(V) - Q Q'. */
typedef struct {
    const mx_background *background;
    const mx_outcome_model *model;
    int64_t fixed_count;
    mx_mat solved;          /* from mx_background_solve */
    mx_mat inverse_root;    /* its columns say which sums of Q belong to each of B's */
    double *along;          /* Q'y */
    double squares;         /* y'P y */
    double log_determinant; /* of B' inverse(V) B */
    /* Once mx_condition_mediators has run: */
    mx_mat loadings; /* X'Q */
    double *scores, *precisions;
    double *released; /* the loading of a mediator that was taken out of B again; or NULL */
} mx_conditioned;

/* Cholesky's factor of a square of B's columns, in place. */
MX_STATUS mx_factor_fixed(const mx_backend *host, mx_mat square);

MX_STATUS mx_condition(mx_pool *pool, const mx_background *background,
                       const mx_outcome_model *model, mx_conditioned *fit);

/* Leaves room in the loadings for `spare` more columns. The background must be measured. */
MX_STATUS mx_condition_mediators(mx_pool *pool, mx_conditioned *fit, int64_t spare);

double mx_dimensions_left(const mx_conditioned *fit);

/* Minus twice the restricted log-likelihood, but for a constant. */
double mx_deviance(const mx_conditioned *fit);

/* What the data say of one mediator's effect. */
typedef struct {
    double score, precision;
    double noise;      /* the variance of y's own error, once the mediator is in the model */
    double dimensions; /* from which that is estimated */
} mx_evidence;

/* For a mediator that is not fixed; its precision is 0 if B explains it. */
mx_evidence mx_evidence_for(const mx_conditioned *fit, int64_t mediator);

/* For fixed mediator number k, whose weights are Q times `sum` times its precision. */
mx_evidence mx_evidence_for_fixed(const mx_conditioned *fit, int64_t k);
static inline const double *mx_sum_for_fixed(const mx_conditioned *fit, int64_t k) {
    return mx_column(fit->inverse_root, fit->model->terms + k);
}

/* X'W for fixed mediator number k. */
void mx_overlaps_of_fixed(const mx_conditioned *fit, int64_t k, double *overlaps);

/* Its place among the fixed mediators, or MX_UNSET. */
int64_t mx_place_among_fixed(const mx_findings *findings, int64_t mediator);

/* The squared t statistic, if the samples are independent with equal variances. */
double mx_t_squared(mx_evidence evidence, double lambda);

/* Turns a mediator's column of X' inverse(V) X into X'P x. */
void mx_condition_column(const mx_conditioned *fit, int64_t mediator, double *column);

/* The mediator that is farthest beyond its bar, other than `barred`; or MX_UNSET. */
MX_STATUS mx_clearest_effect(const mx_conditioned *fit, int64_t barred, int64_t *clearest);

/* Takes a spare column of the loadings. It changes neither B nor the findings. */
MX_STATUS mx_hold_fixed(mx_conditioned *fit, int64_t mediator);

/* The squared t below which a mediator has lost its outcome path to others. A weak one would lose
 * its significance to any neighbour, so it must lose half too. */
double mx_most_left_beside_copy(mx_evidence evidence, double lambda);

/* Those that selection would take if a fixed mediator were barred, up to where it has lost its
 * path. */
enum { MX_MOST_STAND_INS = 8 };
typedef struct {
    int64_t count; /* 0 if it keeps its path */
    int64_t mediators[MX_MOST_STAND_INS];
    double log_p_beside; /* of their effects, given the mediator */
} mx_stand_ins;

/* For fixed mediator number k. The loadings need MX_MOST_STAND_INS spare columns. */
MX_STATUS mx_find_stand_ins(const mx_conditioned *fit, int64_t k, mx_stand_ins *found);

/* Fixes more mediators, one at a time, for as long as one has a clear effect. The model's vectors
 * grow in `pool`. */
MX_STATUS mx_fix_clear_effects(mx_pool *pool, const mx_background *background,
                               mx_outcome_model *model);

/* Sets the effects and p-values of the outcome paths, for several models at one shrinkage. */
MX_STATUS mx_test_outcome_paths(mx_pool *pool, const mx_conditioned *fits, int64_t count);

/* What turns effects on y into the outcome's units, or into log odds or log hazard ratios. */
MX_STATUS mx_effect_unit(mx_pool *pool, const mx_conditioned *fit, double *unit);

/* For an event, gives the fixed mediators their coefficients in its own model. */
MX_STATUS mx_refit_fixed(mx_pool *pool, const mx_conditioned *fit);

/* Sets the q-values and the discoveries from the two paths' p-values. */
MX_STATUS mx_find_discoveries(mx_pool *kept, int64_t p, double level, mx_findings *findings);

MX_STATUS mx_find_twins(const mx_conditioned *fit);

#endif
