/* How well a score orders the samples: the share of pairs, of one with the event and one without it
 * so far, in which the first has the higher score. Tied scores count half. */
#ifndef MX_REGRESSION_CONCORDANCE_H
#define MX_REGRESSION_CONCORDANCE_H

#include "regression/regression.h"

/* Each sample's place among the distinct scores, from 0. */
typedef struct {
    int32_t *of_sample;
    int64_t count;
} mx_score_ranks;

MX_STATUS mx_rank_scores(mx_pool *pool, const double *scores, int64_t n, mx_score_ranks *ranks);

/* The AUC; or if the response has times, Harrell's C. `counts` says how often each sample counts,
 * and `scratch` holds 2n + 1 numbers. NaN if there is no such pair. */
double mx_concordance(const mx_response *response, const mx_score_ranks *ranks,
                      const double *counts, double *scratch);

#endif
