/* The candidates for a sparse composite: those with the largest
 * |cor(X, A)| + |cor(X, Y) given A|. One with a single path counts too, since it strengthens that
 * path of the composite. */
#ifndef MX_RESAMPLE_RANKING_H
#define MX_RESAMPLE_RANKING_H

#include "resample/folds.h"

/* Lists the first `count` for each pair, best first, at `stride` from one pair's list to the next.
 * Given a fold, it sees only the training rows. */
MX_STATUS mx_rank_mediators(const mx_learning *ask, const mx_fold *fold, int64_t count,
                            int64_t stride, int64_t *lists);

#endif
