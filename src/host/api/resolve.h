/* From the context's options to a request: defaults filled in, names looked up, lists parsed, and
 * options that do not go together refused. What a request points to lives in `pool`. */
#ifndef MX_API_RESOLVE_H
#define MX_API_RESOLVE_H

#include "api/options.h"
#include "data/model.h"
#include "federate/federate.h"

mx_factor_request mx_resolve_factor(const mx_options *options);
mx_gap_policy mx_resolve_gaps(const mx_options *options);

/* For work that chooses no composite: scoring, and summarising. */
mx_fit_request mx_resolve_bare(const mx_options *options);

MX_STATUS mx_resolve_fit(maxie_context *context, const maxie_data *data, mx_fit_request *request);

/* --tests, or without it `usual`. */
MX_STATUS mx_resolve_tests(maxie_context *context, mx_test_set usual, mx_test_set *tests);

/* The tests that need no samples' rows. */
mx_test_set mx_geometric_tests(void);

MX_STATUS mx_resolve_read(mx_pool *pool, mx_read_request *request);

/* Asks for the model's covariates unless others are named or given, and reads as levels those that
 * were levels in the fit. */
MX_STATUS mx_add_models_covariates(mx_pool *pool, const maxie_model *model, bool others_given,
                                   mx_read_request *request);

MX_STATUS mx_resolve_pooling(mx_pool *pool, mx_pooling_request *request);

MX_STATUS mx_resolve_sweep(mx_pool *pool, bool has_real_mediators, mx_sweep_request *request);

/* Sets the request's family and tests. */
MX_STATUS mx_resolve_sweep_family(maxie_context *context, mx_sweep_request *request);

MX_STATUS mx_resolve_power(mx_pool *pool, mx_power_request *request);

/* Each sets the request's family and contrast: from the options, or from a model. */
MX_STATUS mx_resolve_family(maxie_context *context, const maxie_data *data,
                            mx_fit_request *request);
MX_STATUS mx_resolve_saved_family(maxie_context *context, const maxie_model *model,
                                  const maxie_data *data, mx_fit_request *request);
MX_STATUS mx_refuse_tests_for_events(maxie_context *context, mx_test_set tests,
                                     const mx_family *family);
MX_STATUS mx_refuse_invalid_for_events(maxie_context *context, const maxie_data *data,
                                       const mx_fit_request *request);

#endif
