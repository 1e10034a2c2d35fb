/* What this room does for the rooms above it. maxie.h describes each call. */
#ifndef MX_STUDY_ANALYSES_H
#define MX_STUDY_ANALYSES_H

#include "data/model.h"
#include "study/result.h"

MX_STATUS mx_fit(maxie_context *context, const mx_fit_request *request, maxie_data *data,
                 maxie_result **result);

/* Describes the data, and what a fit would use of them. */
MX_STATUS mx_inspect(maxie_context *context, const mx_fit_request *request, maxie_data *data,
                     maxie_result **result);

MX_STATUS mx_score(maxie_context *context, const mx_fit_request *request, const maxie_model *model,
                   maxie_data *data, maxie_result **result);

struct maxie_factor {
    maxie_context *context;
    mx_factor_request request; /* with the next, what made it; no later option changes them */
    mx_gap_policy gaps;
    maxie_data *holder; /* owns the cohort, which results refer to, and keeps the caller's data */
    mx_cohort *cohort;
    mx_factor factor;
};

MX_STATUS mx_factor_handle_create(maxie_context *context, const mx_factor_request *request,
                                  mx_gap_policy gaps, maxie_data *data, maxie_factor **factor);

/* The request must repeat the factor's own. `ignored`, if not NULL, names an option that was set
 * too late to shape the factor. `times` is NULL, or for a Cox model has one a sample. */
MX_STATUS mx_factor_handle_fit(maxie_factor *factor, const mx_fit_request *request,
                               const char *ignored, const maxie_array *exposures,
                               const maxie_array *outcomes, const double *times,
                               maxie_result **result);

#endif
