/* Finding, among a new cohort's variables, those that a model was fitted with. */
#ifndef MX_STUDY_COUNTERPARTS_H
#define MX_STUDY_COUNTERPARTS_H

#include "data/model.h"
#include "study/apply.h"

/* Refuses covariates of the wrong kind, and warns of those, or of levels, that one side lacks. */
MX_STATUS mx_check_covariates(mx_study *study, const maxie_model *model);

/* Sets the item's terms, means and slopes: those of the composite whose covariates are given. */
MX_STATUS mx_match_adjustment(mx_pool *pool, const maxie_data *data, const maxie_model *model,
                              const mx_model_composite *composite, mx_application *item);

/* The pair's exposure or outcome, or NULL. It is found by name; or, where the model and the data
 * each have just one, whatever its name. */
MX_STATUS mx_find_counterpart(mx_study *study, const maxie_model *model, const mx_model_pair *pair,
                              maxie_role role, const mx_variable **given);

/* Warns where the outcome's times are not those that the pair was fitted with. */
MX_STATUS mx_check_timing(mx_study *study, const maxie_model *model, const mx_model_pair *pair,
                          const mx_variable *outcome);

#endif
