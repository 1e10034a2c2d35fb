/* What a column holds among the usable samples, in brief, for maxie_inspect. */
#ifndef MX_DATA_PROFILE_H
#define MX_DATA_PROFILE_H

#include "data/data.h"

enum { MX_MOST_PROFILED_LEVELS = 100 };

typedef struct mx_profile {
    const char *name, *file;
    const char *problem; /* why it could not be a covariate as it stands; or NULL */
    int64_t missing, distinct;
    double least, most; /* NaN unless it holds numbers */
    bool holds_levels;
    const char **levels; /* the first of them; for numbers, the values if they are few */
    int64_t *sizes, level_count;
} mx_profile;

/* The profile lives in `pool`, and borrows nothing from the variable. */
MX_STATUS mx_profile_variable(mx_pool *pool, const maxie_data *data, const mx_variable *variable,
                              mx_profile *profile);

/* The same for each of a design's mediators, in one pass. */
typedef struct {
    int64_t *missing, *zeros;
    double *least, *most; /* NaN for a mediator with no value */
} mx_mediator_profiles;
MX_STATUS mx_profile_mediators(mx_pool *pool, mx_design design, mx_mediator_profiles *profiles);

#endif
