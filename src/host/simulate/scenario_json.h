/* A scenario's JSON. */
#ifndef MX_SIMULATE_SCENARIO_JSON_H
#define MX_SIMULATE_SCENARIO_JSON_H

#include "simulate/engine.h"

/* The probabilities at which T's quantiles are given. */
enum { MX_QUANTILES = 25 };
extern const double mx_quantile_levels[MX_QUANTILES];

/* Adds a rate, and under `intervals` its Wilson interval; both are null if `rejected` is NaN. */
void mx_add_rate(mx_json rates, mx_json intervals, const char *key, double rejected, double trials);

/* The document goes in `pool`. */
MX_STATUS mx_scenario_json(mx_pool *pool, const mx_run_plan *run, const mx_tally *tally,
                           const double *all_t, json_t **scenario);

#endif
