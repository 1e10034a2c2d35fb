/* The net indirect effect of all mediators, alpha'beta: what the exposure does to each, times what
 * each does to the outcome given all the others. No composite is chosen for it, so it is not
 * optimistic in sample. docs/method.md defines its routes:
 *
 *     least_squares.c   the total effect less the direct one, while the samples outnumber X
 *     mixed.c           a model of few effects and one of many, when they do not
 *     event_models.c    a logistic or Cox model, or either of those on its working response */
#ifndef MX_NET_NET_H
#define MX_NET_NET_H

#include "omnibus/omnibus.h"
#include "regression/natural_effects.h"

/* With its 95% interval. All but the value are NaN where there is no variance. */
typedef struct {
    double value, se, interval[2], log_p;
} mx_effect;
#define MX_NO_EFFECT ((mx_effect){NAN, NAN, {NAN, NAN}, NAN})

#define MX_NET_MODEL_NAMES "none|regression|mixed"
typedef enum { MX_NO_NET, MX_NET_REGRESSION, MX_NET_MIXED } mx_net_model;

typedef enum {
    MX_NOT_TRIED,
    MX_LACKS_MEMORY,
    MX_LACKS_SAMPLES,
    MX_LACKS_MODEL,
    MX_IS_SEPARATED
} mx_net_obstacle;

typedef struct {
    mx_net_model model;
    mx_net_obstacle obstacle; /* if there is none */
    mx_effect indirect, direct;
    mx_effect total; /* a linear outcome has one even without a net effect */
    double df;       /* of the intervals */
    double proportion, proportion_interval[2]; /* Fieller's; NaN also where that is unbounded */

    /* Of a mixed model: */
    int64_t *fixed, fixed_count; /* the mediators with effects of their own, as design columns */
    int64_t *copies, copy_count; /* those for which they stand */
    bool must_be_dense;  /* the moved are too many, or the samples too few, for the other model */
    double dense_weight; /* given to the model of many effects */
    double dense_interval[2]; /* under that model alone */

    /* Of an event: */
    bool is_separated;  /* some mediator has no finite effect, and counts by a linear step alone */
    bool is_linearised; /* its model lacks some mediators, and has... */
    int64_t *in_model, in_model_count; /* ...these... */
    bool has_score_of_rest;            /* ...and perhaps one score for the others */
    struct {
        mx_effect indirect, direct, total;
    } risks; /* the natural effects, if the likelihood has risks */
} mx_net;

mx_net mx_no_net(void);

/* A few duplicated samples leave wide data short of the dual's rank, but in all its troubles. */
static inline bool mx_is_all_but_dual(const mx_design *design, int64_t rank) {
    return design->wide && 2 * rank > design->m;
}

static inline bool mx_is_primal(const mx_factor *factor) {
    return !factor->dual && !mx_is_all_but_dual(factor->design, factor->rank);
}

/* What the cross-products alone give: the effects of a linear outcome, with no variances. */
mx_net mx_net_from_geometry(mx_geometry geometry, bool has_net);

typedef struct {
    const mx_rows_problem *rows; /* its curvature is needed only by a mixed model */
    const mx_projection *projection;
    const mx_contrast *contrasts; /* one a pair, for events */
    bool may_cost; /* whether to go beyond what the projection holds, which serves a linear
                      regression alone */
} mx_net_problem;

/* Completes each pair's entry, which comes from one of the two functions above. */
MX_STATUS mx_find_net_effects(const mx_net_problem *problem, mx_pool *kept, mx_net *const *nets);

#endif
