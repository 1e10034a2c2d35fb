/* The definition of MaxIE, computed as it is written: Z is formed, and its pseudo-inverse comes
 * from a singular value decomposition. Plain loops, no BLAS, and no numerics shared with the
 * solver, which it exists to check. It is slow, and holds several copies of X. */
#ifndef MX_REFERENCE_REFERENCE_H
#define MX_REFERENCE_REFERENCE_H

#include "core/context.h"

/* Stored by columns. */
typedef struct {
    double *values;
    int64_t rows, cols;
} ref_matrix;

static inline double *ref_column(ref_matrix a, int64_t j) {
    return a.values + j * a.rows;
}

typedef struct {
    ref_matrix left, right; /* singular vectors, by descending value */
    double *values;
} ref_svd;

typedef struct {
    mx_pool *pool;
    ref_matrix x;     /* adjusted, and multiplied by `scale` */
    ref_matrix basis; /* of the intercept and covariates */
    double *scale, *unit;
    double *spread; /* the length of each centred column, before adjustment and scaling */
    int64_t m, rank;
    int64_t samples; /* over which a composite has unit variance: X's rows, unless set otherwise */
    ref_svd of_x;
    ref_matrix null_space; /* orthonormal in the units that `unit` converts to */
    double *exposure;
    ref_svd of_z; /* of Z in the coordinates of X's right singular vectors */
    int64_t z_rank;
} ref_problem;

typedef struct {
    bool exists;
    double alpha, beta, indirect, direct, total, proportion, index, r_ma, r_my;
    double *weights, *scores;
} ref_composite;

typedef struct {
    double aa, yy, total; /* of the adjusted exposure, and of the outcome's residual on it */
    double p_norm, q_norm, cos, sin;
    ref_composite composites[2];
} ref_answer;

typedef enum {
    REF_AS_FITTED, /* tall columns get unit length, and collinear ones weights of least norm */
    REF_UNSCALED   /* the columns keep their own units, or are standardised, whatever the shape */
} ref_scaling;

/* Takes over x, whose columns must all vary after adjustment. */
MX_STATUS ref_open(mx_pool *pool, ref_matrix x, ref_matrix covariates, ref_scaling scaling,
                   bool standardize, ref_problem *problem);

/* Sets the exposure for the outcomes that follow. */
MX_STATUS ref_expose(ref_problem *problem, const double *exposure);

/* The weights and scores go in `pool`. */
MX_STATUS ref_solve(const ref_problem *problem, mx_pool *pool, const double *outcome,
                    ref_answer *answer);

/* Given its weights on the problem's columns, at any scale, fills in the rest of a composite. */
MX_STATUS ref_complete(const ref_problem *problem, mx_pool *pool, const double *outcome,
                       ref_composite *composite);

/* ---- other_methods.c ---- */

typedef struct {
    const ref_problem *problem; /* standardised and REF_UNSCALED, if there is a penalty */
    const double *outcome;      /* adjusted */
    double lambda;              /* or 0 */
    maxie_composite which;
    const double *guess; /* weights on the problem's columns, from which a search may start */
} ref_question;

typedef struct {
    /* Adds the weights on the problem's columns to zeros, and leaves those if there are none. */
    maxie_status (*weigh)(mx_pool *scratch, const ref_question *question, double *weights);
    ref_scaling scaling; /* without a penalty */
} ref_method;

extern const ref_method ref_maxie, ref_maxcor, ref_reg_y, ref_reg_a, ref_dm, ref_lasso_a,
    ref_lasso_y;

/* ---- plain_omnibus.c ---- */

typedef struct {
    const ref_problem *problem;       /* standardised, unless X is wide and was fitted as it is */
    const double *exposure, *outcome; /* unadjusted */
    ref_matrix covariates;            /* the numeric and two-level ones, unadjusted */
    bool has_terms;            /* the problem is adjusted for curvature and products already */
    const int32_t *cluster_of; /* numbered from 0; or NULL */
    const struct ref_events *events; /* NULL for a linear outcome */
} ref_sample;

/* One side of the test. */
typedef struct {
    const ref_sample *sample;
    ref_matrix null; /* an orthonormal basis of its null model */
    double *residuals;
    double *sums; /* scratch, for each cluster */
} ref_side;

/* The exposure side's, then the outcome side's. */
MX_STATUS ref_pose_sides(mx_pool *pool, const ref_sample *sample, ref_side sides[2],
                         bool *testable);

/* Leaves the weights' residual in their place. NaN if they have none. */
double ref_score_log_p(const ref_side *one, double *weights, double tolerance);

/* The logarithms of the test's p-value, its exposure side's and its outcome side's. */
MX_STATUS ref_omnibus(mx_pool *pool, const ref_sample *sample, double *figures);

/* ---- plain_mediators.c ---- */

/* What is chosen before single mediators are tested. */
typedef struct {
    const int64_t *fixed;
    int64_t fixed_count;
    double shrinkage;
} ref_background;

enum {
    REF_LOG_P_ALPHA,
    REF_LOG_P_BETA,
    REF_ALPHA,
    REF_BETA,
    REF_LOG_P_MARGINAL,
    REF_MEDIATOR_FIGURES
};

/* A row for each mediator of a standardised problem. An event's beta is that of its residual. */
MX_STATUS ref_test_mediators(mx_pool *pool, const ref_sample *sample, ref_background background,
                             ref_matrix *figures);

/* ---- plain_events.c ---- */

typedef struct ref_likelihood ref_likelihood;
extern const ref_likelihood ref_logistic, ref_cox;

typedef struct ref_events {
    const ref_likelihood *likelihood;
    const double *status, *time, *entry;
} ref_events;

/* The score residuals on orthonormal columns, the first of which is constant. */
MX_STATUS ref_score_residuals(mx_pool *pool, const ref_events *events, ref_matrix columns,
                              double *residuals);

/* The whole of that fit. */
typedef struct {
    double *predictor, *residuals;
    double *variances; /* of the status; in Cox's model, the expected counts */
} ref_event_fit;
MX_STATUS ref_fit_events(mx_pool *pool, const ref_events *events, ref_matrix columns,
                         ref_event_fit *found);

/* ---- plain_net.c ---- */

/* With the route and the fixed mediators that the solver chose. */
typedef struct {
    const ref_problem *problem;
    const double *exposure, *outcome; /* unadjusted */
    const int32_t *cluster_of;
    const ref_events *events;
    bool is_mixed, must_be_dense, is_linearised, has_score_of_rest;
    const int64_t *fixed, *copies, *in_model;
    int64_t fixed_count, copy_count, in_model_count;
} ref_net_question;

typedef struct {
    double total, indirect, dense_weight;
} ref_net;

MX_STATUS ref_net_effect(mx_pool *pool, const ref_net_question *question, ref_net *net);

/* ---- algebra.c ---- */

MX_STATUS ref_new(mx_pool *pool, int64_t rows, int64_t cols, ref_matrix *matrix);
double ref_dot(const double *x, const double *y, int64_t count);
void ref_add(double factor, const double *x, double *y, int64_t count);

/* Removes from the vector its part along each of the orthonormal columns. */
void ref_remove(ref_matrix basis, double *vector);

/* Appends the vector's normalised residual, if more than `tolerance` of its length is left. */
void ref_extend(ref_matrix *basis, const double *vector, double tolerance);

MX_STATUS ref_decompose(mx_pool *pool, ref_matrix a, ref_svd *svd);

#endif
