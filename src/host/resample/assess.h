/* Judging a fixed composite: its paths on some samples, and their bootstrap intervals. */
#ifndef MX_RESAMPLE_ASSESS_H
#define MX_RESAMPLE_ASSESS_H

#include "factor/design.h"
#include "resample/refit.h"

/* The statistics that get a bootstrap interval. */
enum {
    MX_CI_ALPHA,
    MX_CI_BETA,
    MX_CI_INDIRECT,
    MX_CI_DIRECT,
    MX_CI_TOTAL,
    MX_CI_PROPORTION,
    MX_CI_INDEX,
    MX_CI_R_MA,
    MX_CI_R_MY,
    MX_CI_CONCORDANCE,
    MX_CI_NATURAL_INDIRECT,
    MX_CI_NATURAL_DIRECT,
    MX_CI_NATURAL_TOTAL,
    MX_INTERVALS
};

typedef struct {
    int64_t n;        /* 0 if it was not judged */
    int64_t clusters; /* among them, or 0 */
    int64_t events;   /* among them, under a logistic or Cox model */
    mx_paths paths;
    mx_natural_effects natural;
    mx_convergence convergence; /* of that model */
    /* Of two-sided t tests, or Wald's for that model; with clusters, of robust score tests. */
    double log_p_alpha, log_p_beta;
    double log_p; /* the larger of them: joint significance */
    double
        concordance; /* the AUC, or Harrell's C; NaN unless the outcome has two values, or times */
    double robustness;                 /* to confounding, under the linear model */
    int64_t failed;                    /* resamples that gave no indirect effect */
    double intervals[MX_INTERVALS][2]; /* 95% percentile; NaN without a bootstrap */
} mx_assessment;

typedef struct {
    int64_t count;
    uint64_t seed;
} mx_bootstrap;

/* `columns` holds the exposure, the outcome and the composite, unadjusted. The composite keeps its
 * scale and sign. The space's clusters are resampled whole, and enter the p-values. `model` is NULL
 * for a linear one; otherwise the outcome's column holds the null model's score residuals. */
MX_STATUS mx_assess(maxie_context *context, const mx_space *space, mx_mat columns,
                    const mx_event_model *model, mx_bootstrap bootstrap, mx_assessment *assessment);

bool mx_is_binary(const double *values, int64_t count);

/* How many have the rarer of two values; 0 if there are not just two. None may be NaN. */
int64_t mx_smaller_class(const double *values, int64_t count);

/* Resampling fewer cases than this hardly varies them, and gives an interval far too narrow. */
enum { MX_LEAST_CLASS_FOR_AUC = 5 };

#endif
