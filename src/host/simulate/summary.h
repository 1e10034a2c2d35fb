/* A cell's JSON. */
#ifndef MX_SIMULATE_SUMMARY_H
#define MX_SIMULATE_SUMMARY_H

#include "simulate/engine.h"

/* The probabilities at which T's quantiles are given. */
enum { MX_QUANTILES = 25 };
extern const double mx_quantile_levels[MX_QUANTILES];

/* Adds a test's rate, and under `intervals` its Wilson interval; null if it was not run. */
void mx_add_rate(mx_json rates, mx_json intervals, const mx_run_plan *run,
                 const mx_summary *summary, int test);

/* The document goes in `pool`. */
MX_STATUS mx_cell_json(mx_pool *pool, const mx_run_plan *run, const mx_summary *summary,
                       const double *all_t, json_t **cell);

#endif
