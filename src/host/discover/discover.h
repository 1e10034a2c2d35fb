/* Which mediators carry an indirect effect, at a chosen false discovery rate. docs/method.md
 * defines the tests.
 *
 * A mediator's exposure path is tested as in the omnibus test's sparse part. Its outcome path is
 * tested given all the other mediators: the few with a clear effect are held fixed, as in a
 * regression, and the rest form a background of small random effects. */
#ifndef MX_DISCOVER_DISCOVER_H
#define MX_DISCOVER_DISCOVER_H

#include "discover/single_paths.h"

/* Here a mediator is known by its column of the design. */

/* A mediator that could be the one that acts, in a discovery's place. */
typedef struct {
    int64_t mediator;
    double correlation;
} mx_twin;

enum { MX_TWINS_NAMED = 10, MX_NEAREST = 5 };

typedef struct {
    int64_t mediator;
    int64_t twin_count;
    mx_twin twins[MX_TWINS_NAMED]; /* the closest */
} mx_discovery;

/* One pair's. Each list has an entry for every mediator, which is NaN if nothing of it is left to
 * test; the lists are NULL if nothing is left of the exposure or the outcome. */
typedef struct mx_findings {
    mx_path_tests alpha; /* shared by the pairs of one exposure */
    mx_path_tests beta;
    double *log_q;
    int64_t tested;
    mx_discovery *discoveries; /* the strongest first */
    int64_t count;
    int64_t nearest[MX_NEAREST], nearest_count; /* the strongest that are no discoveries */
    int64_t *fixed, fixed_count;                /* the mediators that were held fixed */
    bool is_crowded;                            /* more had a clear effect than could be */
    bool is_separated;            /* an event's model on them has no finite coefficient for some */
    double shrinkage;             /* the background's lambda, as a share of X'X's mean eigenvalue */
    struct mx_findings *marginal; /* the same for outcome paths tested one at a time; or NULL */
} mx_findings;

/* Fills an entry for each pair, from `kept`. */
MX_STATUS mx_discover(const mx_rows_problem *problem, double level, bool marginal, mx_pool *kept,
                      mx_findings *findings);

#endif
