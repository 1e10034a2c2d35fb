/* From the context's options to a request: defaults filled in, names looked up, lists parsed, and
 * options that do not go together refused. What a request points to lives in `pool`. */
#ifndef MX_API_RESOLVE_H
#define MX_API_RESOLVE_H

#include "api/resolve_pairs.h"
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

MX_STATUS mx_resolve_power(mx_pool *pool, mx_power_request *request);

/* The option's, or the one that times imply. */
const mx_family *mx_resolve_family(const mx_options *options, const maxie_data *data);
MX_STATUS mx_resolve_contrast(maxie_context *context, mx_fit_request *request);

/* Sets the request's family from a model, and its contrast from the options. */
MX_STATUS mx_resolve_saved_family(maxie_context *context, const maxie_model *model,
                                  const maxie_data *data, mx_fit_request *request);

#endif
