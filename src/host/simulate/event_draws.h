/* Logistic and censored outcomes, from a design's linear predictor. */
#ifndef MX_SIMULATE_EVENT_DRAWS_H
#define MX_SIMULATE_EVENT_DRAWS_H

#include "simulate/scenario.h"

/* `pair` holds A and the linear predictor, which the event replaces. *times is NULL unless the
 * family has them. A scenario whose outcome is no event is left as it is. */
MX_STATUS mx_draw_events(mx_pool *pool, const mx_scenario *scenario, int64_t replicate, mx_mat pair,
                         double **times);

#endif
