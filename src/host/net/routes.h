/* What the routes to the net effect share. */
#ifndef MX_NET_ROUTES_H
#define MX_NET_ROUTES_H

#include "net/net.h"
#include "space/jackknife.h"

/* What a route finds. Its error is a sum of one influence from each independent unit. */
typedef struct {
    double total, indirect;
    double *on_total, *on_indirect;
    double doubt;     /* further variance of the indirect effect, from not knowing the model */
    double of_fills;  /* and from not knowing the gaps' values */
    double shrinkage; /* the share by which every effect may be too small */
    double *weights;  /* from a linear route: the indirect effect is their product with y */
} mx_estimates;

/* An exposure, with what its slopes need. */
typedef struct {
    const mx_space *space;
    const double *span_leverages; /* each unit's, on the intercept and the covariates */
    const double *a;              /* free of those */
    double aa;
    mx_stretch stretch; /* for the regression on it alone */
    double df;
} mx_exposure;

/* ---- intervals.c ---- */

MX_STATUS mx_exposure_make(mx_pool *pool, const mx_space *space, const double *span_leverages,
                           const double *a, mx_exposure *exposure);

/* With influences of 0. */
MX_STATUS mx_estimates_make(mx_pool *pool, const mx_space *space, mx_estimates *estimates);

/* Sets the total effect and its influences, and leaves y's residuals on the exposure. */
void mx_estimate_total(const mx_exposure *exposure, const double *y, double *residuals,
                       mx_estimates *estimates);

/* The law of an estimate over its standard error. */
typedef struct {
    double df, critical;
} mx_t_law;
mx_t_law mx_t_law_of(double df);

mx_effect mx_effect_of(double value, double variance, mx_t_law law);

/* The variance of `by_total` times the total effect plus `by_indirect` times the indirect one. */
double mx_variance_of(const mx_estimates *estimates, int64_t units, double by_total,
                      double by_indirect);

/* Sets the three effects and the proportion. */
void mx_set_net_effects(const mx_estimates *estimates, int64_t units, mx_t_law law, mx_net *net);

/* ---- least_squares.c ---- */

/* An exposure's regression on some mediators. */
typedef struct {
    const mx_exposure *exposure;
    int64_t rank;
    double *left; /* what they leave of it */
    double left_squares;
    const double *weights; /* of that fit, in own units, if it is on all the mediators */
    mx_stretch stretch;    /* for the regression on it and them */
} mx_adjusted_exposure;

/* `leverages` are the units' on the mediators, or NULL if those are unknown. */
MX_STATUS mx_adjust_exposure(mx_pool *pool, const mx_exposure *exposure, const double *fitted,
                             int64_t rank, const double *leverages, mx_adjusted_exposure *adjusted);

/* The same for a few mediators, from their orthonormal basis. */
MX_STATUS mx_basis_of(mx_pool *pool, mx_mat mediators, mx_mat *basis);
MX_STATUS mx_fit_on_basis(mx_pool *pool, mx_mat basis, const double *y, double **fitted);
MX_STATUS mx_adjust_exposure_on(mx_pool *pool, const mx_exposure *exposure, mx_mat basis,
                                mx_adjusted_exposure *adjusted);

/* Adds `factor` times the weights whose product with y is the indirect effect. */
void mx_add_regression_weights(const mx_adjusted_exposure *adjusted, double factor,
                               double *weights);

/* `fitted` is y's fit on the same mediators. Leaves y's residuals on them and the exposure. */
void mx_estimate_by_least_squares(const mx_adjusted_exposure *adjusted, const double *y,
                                  const double *fitted, double *residuals, mx_estimates *estimates);

/* What filled gaps hide of the indirect effect's variance. `weights` are those of y's fit on all
 * the mediators. */
double mx_doubt_of_fills(const mx_design *design, const mx_adjusted_exposure *adjusted,
                         const double *weights, double direct);

/* Each cluster's leverage on all the mediators, or NULL where it is too even to be worth a pass. */
MX_STATUS mx_cluster_leverages(mx_pool *pool, mx_factor *factor, const mx_space *space,
                               double **leverages);

/* ---- kernel.c ---- */

/* The mediators' small effects, taken as random, give an outcome a covariance in proportion to
 * V = I + X X' / lambda. No exposure or outcome enters V, so one inverse serves every pair. */
typedef struct {
    const mx_backend *backend;
    mx_design design; /* with columns of length 1 */
    double lambda;
    mx_mat inverse;           /* of V, on the host; it is 0 along the covariates */
    double mean, mean_square; /* of its m eigenvalues */
} mx_inverse_kernel;

/* The first sets all but the inverse and its moments. The second leaves it empty if there is no
 * room.
 */
MX_STATUS mx_open_kernel(mx_pool *pool, const mx_factor *factor, mx_inverse_kernel *kernel);
MX_STATUS mx_invert_kernel(mx_pool *pool, const mx_factor *factor, mx_inverse_kernel *kernel);

/* For each unit, with w the weights of its samples and 0 elsewhere and P = inverse(V) - q q':
 * w'P w, and the squared length of P w. */
MX_STATUS mx_unit_forms(const mx_inverse_kernel *kernel, const mx_space *space, mx_mat q,
                        const double *weights, double *forms, double *squares);

/* ---- fixed_set.c ---- */

/* The mediators that get effects of their own. */
typedef struct {
    int64_t *mediators;
    mx_mat columns;              /* the exposure at length 1, and then theirs */
    int64_t *copies, copy_count; /* moved too, but all but a sum of those, which stand for them */
    bool is_crowded;             /* the exposure moves too many for that */
    double doubt;                /* the variance that comes of choosing them */
    double unseen; /* about the squared effect of the moved mediators that were missed */
} mx_fixed_set;

/* An exposure, with its paths to the kernel's columns. */
typedef struct {
    const mx_inverse_kernel *kernel;
    const mx_exposure *exposure;
    const double *alpha, *log_p_alpha;
} mx_exposure_side;

/* The most that may be fixed for being moved, and the most besides. */
typedef struct {
    int64_t moved, selected;
} mx_fixed_limits;

MX_STATUS mx_choose_fixed(mx_pool *pool, const mx_exposure_side *side, const double *y,
                          mx_fixed_limits limits, mx_fixed_set *fixed);

/* ---- dense_model.c ---- */

/* Its estimate is weights'y, and with P = inverse(V) - q q' its residuals are P y. */
typedef struct {
    const mx_inverse_kernel *kernel;
    const mx_exposure *exposure;
    const mx_fixed_set *fixed;
    mx_mat q, root; /* q root' = inverse(V) B */
    double *weights;
    double *correction;        /* the part of the weights that undoes the shrinkage... */
    double correction_error;   /* ...and the relative error of its size */
    double *stretches;         /* for each unit's sum of weights times residuals */
    double dimensions;         /* of P */
    double mean, mean_square;  /* of its eigenvalues */
    double exposure_path_seen; /* a z statistic, for the mediators that are not fixed */
} mx_dense_model;

/* `alpha` has the slopes of the kernel's columns on the exposure. */
MX_STATUS mx_dense_model_make(mx_pool *pool, const mx_inverse_kernel *kernel,
                              const mx_exposure *exposure, const double *alpha,
                              const mx_fixed_set *fixed, mx_dense_model *model);

MX_STATUS mx_dense_residuals(mx_pool *pool, const mx_dense_model *model, const double *y,
                             double **residuals);

/* As mx_doubt_of_fills, for the fixed mediators. */
MX_STATUS mx_doubt_of_fixed_fills(mx_pool *pool, const mx_dense_model *model, const double *y,
                                  double *doubt);

/* Also gives the z statistic of the outcome path, for the mediators that are not fixed. */
MX_STATUS mx_estimate_densely(mx_pool *pool, const mx_dense_model *model, const double *y,
                              mx_estimates *estimates, double *outcome_path_seen);

/* ---- A linear route, as an event's working response needs it ---- */

typedef struct {
    const void *model;
    double dimensions; /* the trace of what turns y into its residuals */
    maxie_status (*find_residuals)(mx_pool *pool, const void *model, const double *y,
                                   double **residuals);
    maxie_status (*estimate)(mx_pool *pool, const void *model, const double *y,
                             mx_estimates *estimates, mx_net *net);
} mx_linear_route;

/* least_squares.c, on all the mediators. */
MX_STATUS mx_regression_route(mx_pool *pool, mx_factor *factor,
                              const mx_adjusted_exposure *adjusted, mx_linear_route *route);

/* mixed.c. The fixed mediators are chosen for this y, and listed in `net` from `kept`. */
MX_STATUS mx_mixed_route(mx_pool *pool, const mx_exposure_side *side, const double *y,
                         mx_pool *kept, mx_net *net, mx_linear_route *route);

/* ---- event_models.c ---- */

typedef struct {
    const mx_likelihood *likelihood;
    const mx_response *response;
    const mx_exposure *exposure;
    /* Of the latest fit that was finite: */
    mx_regression fit;
    mx_mat mediators;   /* an orthonormal basis of those in it */
    double *working;    /* its working response, free of the covariates */
    double unpredicted; /* about the variance of the mediators' part that its predictor lacks */
    /* Of any fit that was not: */
    bool was_separated, was_perfect;
} mx_event_fit;

/* How many mediators the events allow a model to have. */
int64_t mx_mediators_afforded(const mx_event_fit *event);

/* Each fits the event on the covariates, the exposure and: these mediators; all, if it can afford
 * them; or those of its latest fit and a score of the rest. */
MX_STATUS mx_fit_event(mx_pool *pool, mx_event_fit *event, mx_mat mediators, bool *is_finite);
MX_STATUS mx_fit_event_on_all(mx_pool *pool, const mx_factor *factor, mx_event_fit *event,
                              bool *is_fitted);
MX_STATUS mx_add_score_of_rest(mx_pool *pool, const mx_linear_route *route, mx_event_fit *event,
                               bool *is_added);

/* Replaces the influences that a route found, which took the working response for data. */
MX_STATUS mx_take_influences_from_event(mx_pool *pool, mx_event_fit *event,
                                        mx_estimates *estimates);

/* ---- risks.c ---- */

/* `values` are the exposure's own. */
MX_STATUS mx_set_risks_of_net(mx_pool *pool, const mx_event_fit *event, const double *values,
                              mx_contrast contrast, const mx_estimates *estimates, mx_net *net);

#endif
