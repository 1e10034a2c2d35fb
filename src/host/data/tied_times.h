/* Times that differ by rounding alone, as 0.1 + 0.2 and 0.3 do, are one time. Otherwise the last
 * digit decides which events tie, and who has entered. The rule is that of aeqSurv in R's survival.
 */
#ifndef MX_DATA_TIED_TIMES_H
#define MX_DATA_TIED_TIMES_H

#include "regression/regression.h"

/* Whether a gap is rounding, among times of about that size. A negative gap is measured too. */
bool mx_is_rounding(double gap, double size);

/* Among a sorted response's times and entries together, gives each run of values that are apart by
 * rounding its least one. It changes copies, in the pool, and counts them in response->retimed. */
MX_STATUS mx_tie_times(mx_pool *pool, mx_response *response);

#endif
