/* A scenario's JSON. */
#ifndef MX_SIMULATE_SCENARIO_JSON_H
#define MX_SIMULATE_SCENARIO_JSON_H

#include "simulate/engine.h"

/* The probabilities at which T's quantiles are given. */
enum { MX_QUANTILES = 25 };
extern const double mx_quantile_levels[MX_QUANTILES];

/* Adds each test's rate, and under `intervals` its Wilson interval; null if it was not run. */
void mx_add_test_rates(mx_json rates, mx_json intervals, mx_test_set ran, const mx_tally *tally,
                       int64_t replicates);

/* The document goes in `pool`. */
MX_STATUS mx_scenario_json(mx_pool *pool, const mx_run_plan *run, const mx_tally *tally,
                           const double *all_t, json_t **scenario);

#endif
