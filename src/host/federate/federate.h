/* What this room does for the rooms above it. maxie.h describes each call. */
#ifndef MX_FEDERATE_FEDERATE_H
#define MX_FEDERATE_FEDERATE_H

#include "io/frame.h"
#include "study/result.h"

typedef struct {
    mx_fit_request study; /* of which the origin, the device and the gaps apply */
    const char *path;
    const char *site; /* its name, or NULL */
    bool allow_small_site;
} mx_summary_request;

MX_STATUS mx_summarize(maxie_context *context, const mx_summary_request *request, maxie_data *data,
                       maxie_result **result);
MX_STATUS mx_summary_show(maxie_context *context, mx_origin origin, const char *path,
                          maxie_result **result);

/* An empty list chooses every column of its role; `exclude`, none. */
typedef struct {
    mx_list mediators, exposures, outcomes, covariates, exclude;
    bool site_effects;
} mx_pooling_request;

MX_STATUS mx_pool_summaries(maxie_context *context, const mx_pooling_request *request,
                            const char *const *paths, int64_t count, maxie_data **data);

#endif
