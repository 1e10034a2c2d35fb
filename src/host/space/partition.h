/* Dividing samples at random, for hold-out, cross-validation and cross-fitting. The units (whole
 * clusters, or else samples) are shuffled, sorted by stratum, and dealt out at even steps. So each
 * part has as near its share of the units, and of each stratum's, as it can. */
#ifndef MX_SPACE_PARTITION_H
#define MX_SPACE_PARTITION_H

#include "backend/backend.h"
#include "core/clusters.h"

typedef struct {
    int64_t n;
    mx_clusters clusters;
    const double *strata; /* a number for each sample, or NULL; a cluster has its samples' mean */
    uint64_t seed;
    /* Into this many equal parts; or if it is 0 into two, of which part 1 has the share. */
    int64_t folds;
    double share;
} mx_dealing;

typedef struct {
    int64_t n;
    int64_t *part_of; /* each sample */
} mx_partition;

MX_STATUS mx_partition_make(mx_pool *pool, mx_dealing dealing, mx_partition *partition);

/* Samples, ascending. */
typedef struct {
    int64_t *rows, count;
} mx_row_list;

/* Those of one part, and all the others. */
MX_STATUS mx_partition_rows(mx_pool *pool, const mx_partition *partition, int64_t part,
                            mx_row_list *inside, mx_row_list *outside);

/* Copies the listed rows of a host matrix. */
MX_STATUS mx_pick_rows(mx_pool *pool, mx_mat from, const int64_t *rows, int64_t count,
                       mx_mat *picked);

#endif
