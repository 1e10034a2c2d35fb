/* Matching the sites' columns by name. */
#ifndef MX_FEDERATE_MATCH_H
#define MX_FEDERATE_MATCH_H

#include "federate/federate.h"
#include "federate/site.h"

typedef struct {
    const json_t *column; /* as the best-informed site describes it */
    int64_t *places; /* in each site, or MX_UNSET where it is 0 for all of that site's samples */
} mx_pooled_column;

typedef struct {
    const mx_pooling_request *request;
    mx_pool *scratch;
    maxie_data *data; /* takes the notes */
    const mx_site *sites;
    int64_t site_count;
    mx_pooled_column *columns; /* the mediators first; a covariate's levels together */
    int64_t count, mediators;
} mx_pooling;

/* Fills the columns, as the request chooses them; refuses sites that conflict. */
MX_STATUS mx_match_columns(mx_pooling *pooling);

#endif
