/* Regressions on a few columns under any likelihood, by Newton's method. */
#ifndef MX_REGRESSION_REGRESSION_H
#define MX_REGRESSION_REGRESSION_H

#include "backend/backend.h"
#include "core/stream.h"

/* Whether each sample had the event and, for a Cox model, when. It is at risk after its entry, up
 * to and including its time. */
typedef struct {
    int64_t n;
    const double *status;        /* 0 or 1 */
    const double *time, *entry;  /* or NULL */
    int32_t *by_time, *by_entry; /* the samples, latest first; mx_response_sort makes them */
    int64_t retimed;             /* how many times and entries were moved, to tie with another */
} mx_response;

MX_STATUS mx_response_sort(mx_pool *pool, mx_response *response);

/* One regression, and the room to fit it again and again without allocating. */
typedef struct {
    const struct mx_likelihood *likelihood;
    const mx_response *response;
    mx_backend host;
    mx_mat x;             /* columns of length about 1 */
    const double *counts; /* each sample's weight, as in a bootstrap; NULL for 1 each */

    double *coefficients; /* from which a fit starts, and which it leaves */
    double *predictor;    /* x times them */
    double *residuals;    /* the score residuals: status less its expectation */
    double *weights;      /* the working weights, times the counts */
    mx_mat information;   /* its lower triangle; after a fit, its Cholesky factor */
    double *step;         /* the last one taken */

    mx_mat scaled; /* scratch of x's size */
    void *room;    /* the likelihood's own */
} mx_regression;

/* What a simulation draws a response from. */
typedef struct {
    int64_t n;
    double prevalence;       /* the share of the samples expected to have the event */
    const double *exposure;  /* on which the rate of censoring may depend... */
    double censoring_effect; /* ...with this log ratio */
    double *values;          /* the predictor, but for a constant; the status replaces it */
    double *times;           /* room for them, if the response has any */
} mx_response_draw;

typedef struct mx_likelihood {
    bool has_intercept; /* a Cox model's cancels, so its column is left out */
    bool is_symmetric;  /* in the event and its absence, so that it learns from the rarer */
    /* The risk at a predictor. NULL for a Cox model, which leaves the baseline unknown. */
    double (*inverse_link)(double predictor);
    /* From the predictor: sets the residuals and the weights, and returns the log-likelihood. A
     * weight is the status's variance; in a Cox model, the sample's expected count. */
    double (*evaluate)(mx_regression *fit);
    void (*draw)(const mx_response_draw *draw, mx_stream *stream);

    /* These are NULL if the likelihood is a sum over the samples. The first makes the fit's room.
     * The second follows `evaluate`, and makes the information of x' diag(weights) x. */
    maxie_status (*make_room)(mx_pool *pool, mx_regression *fit);
    maxie_status (*correct_information)(mx_regression *fit);
    /* Likewise. Sets what each sample's score along x has besides x times its residual. */
    void (*centre_scores)(mx_regression *fit, const double *x, double *shifts);
} mx_likelihood;

extern const mx_likelihood mx_logistic, mx_cox;

/* The first of `columns` is the intercept's. The coefficients start at 0. */
MX_STATUS mx_regression_make(mx_pool *pool, const mx_likelihood *likelihood,
                             const mx_response *response, mx_mat columns, mx_regression *fit);

/* Moves to a predictor that need be no combination of the columns, and returns the log-likelihood
 * there. It sets the residuals and the weights, but neither the coefficients nor the information.
 * For this alone, the intercept's column is enough to make the regression. */
double mx_regression_at(mx_regression *fit, const double *predictor);

/* Where the data are separated, some coefficients have no finite best value. The likelihood and the
 * residuals still converge, and so may the other coefficients. */
typedef enum { MX_CONVERGED, MX_SEPARATED, MX_NOT_CONVERGED } mx_convergence;

/* `polish` costs one more evaluation, and brings the residuals from six digits to all. */
MX_STATUS mx_regression_fit(mx_regression *fit, bool polish, mx_convergence *convergence);

/* Whether the fit predicts every sample that counts, as it does if none had the event. */
bool mx_regression_is_perfect(const mx_regression *fit);

/* The coefficient of a column counted from the last, which is 0; NaN if it is infinite or unknown.
 */
double mx_regression_coefficient(const mx_regression *fit, int64_t from_last);

/* That of the last column, over its standard error. */
double mx_regression_last_z(const mx_regression *fit);

static inline double mx_count_of(const mx_regression *fit, int64_t sample) {
    return fit->counts ? fit->counts[sample] : 1;
}

/* The score residuals of several responses on the same columns, the first of which is the
 * intercept's. Those of a fit that did not converge, or that leaves nothing, are 0. */
MX_STATUS mx_score_residuals(maxie_context *context, const mx_likelihood *likelihood,
                             const mx_response *responses, mx_mat columns, mx_mat residuals,
                             mx_convergence *convergences);

#endif
