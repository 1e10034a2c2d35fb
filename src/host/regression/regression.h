/* Logistic and Cox regressions on a few columns, by Newton's method. */
#ifndef MX_REGRESSION_REGRESSION_H
#define MX_REGRESSION_REGRESSION_H

#include "backend/backend.h"

/* Whether each sample had the event and, for a Cox model, when. It is at risk after its entry, up
 * to and including its time. */
typedef struct {
    int64_t n;
    const double *status;        /* 0 or 1 */
    const double *time, *entry;  /* or NULL */
    int32_t *by_time, *by_entry; /* the samples, latest first; mx_response_sort makes them */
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
    mx_mat information;   /* its lower triangle; after a fit, its Cholesky factor */
    double *step;         /* the last one taken */

    mx_mat scaled;  /* scratch of x's size */
    mx_mat scratch; /* MX_REGRESSION_SCRATCH columns, for the likelihood */
} mx_regression;

enum { MX_REGRESSION_SCRATCH = 6 };

typedef struct mx_likelihood {
    bool has_intercept; /* a Cox model's cancels, so its column is left out */
    /* From the predictor: the residuals, the information and the log-likelihood. */
    maxie_status (*evaluate)(mx_regression *fit, double *log_likelihood);
} mx_likelihood;

extern const mx_likelihood mx_logistic, mx_cox;

/* The first of `columns` is the intercept's. The coefficients start at 0. */
MX_STATUS mx_regression_make(mx_pool *pool, const mx_likelihood *likelihood,
                             const mx_response *response, mx_mat columns, mx_regression *fit);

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

/* information = x' diag(weights) x */
MX_STATUS mx_weighted_square(mx_regression *fit, const double *weights);

#endif
