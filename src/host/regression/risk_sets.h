/* Sums over the samples at risk at each time of an event, and over the times at which a sample was
 * at risk.
 *
 * A running total that samples join and leave would lose all the others when one of a huge risk
 * left it. So nothing is subtracted. The times are nodes of a tree, each sample is attached to a
 * few nodes, and those at risk at a time are the samples of its node and of its ancestors. Without
 * delayed entry the tree is a chain from the latest time; with it, a segment tree.
 *
 * Risks can differ by more than a double can hold, so each sample and each node counts them in a
 * unit of its own, exp(shift). In all but extreme fits every shift is 0. */
#ifndef MX_REGRESSION_RISK_SETS_H
#define MX_REGRESSION_RISK_SETS_H

#include "regression/regression.h"

enum { MX_CENSORED = -1 };

typedef struct {
    const mx_response *response; /* for which they are arranged */
    int64_t times;               /* the distinct times of events, numbered from the latest */
    int32_t *event_time;         /* for each sample; or MX_CENSORED */
    int64_t first_time;          /* time t is the node first_time + t; node 0 is empty */
    int64_t *starts;             /* sample i is attached to nodes[starts[i]] and on, to i + 1's */
    int32_t *nodes;

    double *risk, *shift; /* for each sample; its risk includes its count */
    double *node_shift;   /* the largest among its samples and its ancestors' */
    double *node_sum;     /* scratch */
} mx_risk_sets;

/* A figure for those at risk at each time, and one for those who had the event then. */
typedef struct {
    double *at_risk, *events;
} mx_by_time;

/* Room for any response of this one's size, that has entries only if this one does. */
MX_STATUS mx_risk_sets_make(mx_pool *pool, const mx_response *response, mx_risk_sets *sets);

/* Gives each sample the risk count * exp(predictor), from the fit's response, counts and predictor.
 */
void mx_set_risks(mx_risk_sets *sets, const mx_regression *fit);

static inline double mx_shift_at(const mx_risk_sets *sets, int64_t time) {
    return sets->node_shift[sets->first_time + time];
}

/* The sums of risk * x, each in its time's unit. NULL stands for an x of 1. */
void mx_sum_risks(const mx_risk_sets *sets, const double *x, mx_by_time sums);

/* Each sample's risk times the hazard that it met: `at_risk` at each of its times, less `events` at
 * that of its own event. A hazard is for a risk of one of its time's units. */
void mx_expect_counts(const mx_risk_sets *sets, mx_by_time hazards, double *expected);

#endif
