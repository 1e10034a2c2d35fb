/* Groups of samples: those that are not independent of one another, such as one person's visits,
 * or those that share a covariate's level. */
#ifndef MX_CORE_CLUSTERS_H
#define MX_CORE_CLUSTERS_H

#include "core/pool.h"

/* Zeroed, it says that every sample is its own cluster. */
typedef struct {
    int64_t count;
    /* Cluster g has the samples members[starts[g]] up to members[starts[g + 1] - 1]. */
    int32_t *members, *starts;
    int32_t *of_sample;
} mx_clusters;

/* Sample i has the label labels[rows[i]]; `rows` may be NULL. */
MX_STATUS mx_clusters_make(mx_pool *pool, const double *labels, const int64_t *rows, int64_t n,
                           mx_clusters *clusters);

/* How many independent units n samples form, and the one that a sample belongs to. */
static inline int64_t mx_units(const mx_clusters *clusters, int64_t n) {
    return clusters->count > 0 ? clusters->count : n;
}
static inline int64_t mx_unit_of(const mx_clusters *clusters, int64_t sample) {
    return clusters->count > 0 ? clusters->of_sample[sample] : sample;
}

/* A unit's samples, numbered from 0. */
static inline int64_t mx_unit_size(const mx_clusters *clusters, int64_t unit) {
    return clusters->count > 0 ? clusters->starts[unit + 1] - clusters->starts[unit] : 1;
}
static inline int64_t mx_unit_member(const mx_clusters *clusters, int64_t unit, int64_t k) {
    return clusters->count > 0 ? clusters->members[clusters->starts[unit] + k] : unit;
}

/* The number of equal clusters that would carry as much information as these do. */
double mx_effective_clusters(const mx_clusters *clusters);

#endif
