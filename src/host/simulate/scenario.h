/* One point of a sweep's grid: a design of the paper, with its settings. */
#ifndef MX_SIMULATE_SCENARIO_H
#define MX_SIMULATE_SCENARIO_H

#include "simulate/sweep_request.h"

typedef struct {
    mx_paper_design design;
    int errors;
    double at[MX_AXES]; /* NaN where the design has no use for one */
    int64_t n, p;
    double sigma_a, sigma_y;
    double prevalence; /* of a binary outcome; NaN for a continuous one */
    uint64_t key;      /* of its random numbers */
} mx_scenario;

/* How many points the axes span, and point number `index` of them; the last axis varies fastest. */
double mx_grid_size(const mx_axis *axes, int count);
void mx_grid_point(const mx_axis *axes, int count, int64_t index, double *point);

/* Every scenario of the request. `real` is the design of real mediators, or NULL. */
MX_STATUS mx_expand_grid(mx_pool *pool, const mx_sweep_request *request, const mx_design *real,
                         mx_scenario **scenarios, int64_t *count);

void mx_describe_scenario(mx_json into, const mx_scenario *scenario);

/* The composite that carries the population's net indirect effect. */
maxie_composite mx_scenario_lead(const mx_scenario *scenario);

/* Whether each replicate has coefficients of its own. */
static inline bool mx_is_redrawn(const mx_scenario *scenario) {
    return scenario->design == MX_DESIGN_OVERLAP || scenario->design == MX_DESIGN_DENSE;
}

/* A column of mx_draw_args.coefficients, 2p + 1 numbers. `places` is scratch for p. */
void mx_draw_coefficients(const mx_scenario *scenario, int64_t replicate, double *coefficients,
                          int64_t *places);

/* The kernel's arguments, but for the coefficients and the data. */
mx_draw_args mx_draw_args_of(const mx_scenario *scenario, int64_t first);

/* The covariance of (A, Y), in the order AA, AY, YY: the part that the mediators explain, and
 * the part that they do not. */
typedef struct {
    double explained[3], noise[3];
} mx_population;
mx_population mx_population_of(const mx_scenario *scenario, const double *coefficients);

#endif
