/* From a variable's labels to its levels, and from levels to 0 and 1. */
#ifndef MX_DATA_LEVELS_H
#define MX_DATA_LEVELS_H

#include "data/data.h"

/* Sets the variable's levels and each sample's number among them, from raw->labels. */
MX_STATUS mx_number_levels(maxie_data *data, const mx_raw_variable *raw, mx_variable *variable);

/* Replaces the levels by 1 for the one that was asked for, or is usual, and 0 for the others. */
MX_STATUS mx_code_as_indicator(maxie_data *data, const mx_raw_variable *raw, mx_variable *variable);

/* How many samples have each level. */
MX_STATUS mx_level_sizes(mx_pool *pool, const mx_variable *variable, int64_t n, int64_t **sizes);

/* The variable with the levels of a saved fit, in their order, and after them any that are new.
 * A label goes to the level that is spelled as it is, or failing that to one that it folds into:
 * so a model that kept 'north' and 'North' apart scores as it always did. */
MX_STATUS mx_with_saved_levels(mx_pool *pool, const mx_variable *variable, int64_t n,
                               const char *const *saved, int64_t count, mx_variable **recoded);

#endif
