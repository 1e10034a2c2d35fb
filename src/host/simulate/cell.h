/* One cell of a simulation's grid: a design of the paper, with its settings. */
#ifndef MX_SIMULATE_CELL_H
#define MX_SIMULATE_CELL_H

#include "backend/backend.h"
#include "core/json.h"
#include "mediation/geometry.h"

typedef struct {
    int design, errors;
    double at[MX_AXES]; /* NaN where the design has no use for one */
    int64_t n, p;
    double sigma_a, sigma_y;
    double prevalence; /* of a binary outcome; NaN for a continuous one */
    uint64_t key;      /* of its random numbers */
} mx_cell_plan;

/* A LIST option: numbers, or FROM:TO:STEP, separated by commas. Without text, just `otherwise`. */
typedef struct {
    double *values;
    int64_t count;
} mx_axis;
MX_STATUS mx_parse_axis(mx_pool *pool, const char *option, const char *text, double otherwise,
                        mx_axis *axis);

MX_STATUS mx_check_axis(maxie_context *context, const char *option, mx_axis axis, double least,
                        double most, bool whole);

/* Point number `index` of the grid that the lists span; the last varies fastest. */
void mx_grid_point(const mx_axis *lists, int count, int64_t index, double *point);

/* Checks --level, and the number of replicates. */
MX_STATUS mx_check_draws(maxie_context *context, int64_t replicates);

/* Every combination of the settings' lists. With real mediators, `n` and `p` are theirs; else 0. */
MX_STATUS mx_expand_grid(mx_pool *pool, int64_t n, int64_t p, mx_cell_plan **cells, int64_t *count);

void mx_describe_cell(mx_json into, const mx_cell_plan *cell);

/* Whether each replicate has coefficients of its own. */
static inline bool mx_is_redrawn(const mx_cell_plan *cell) {
    return cell->design == MX_DESIGN_OVERLAP || cell->design == MX_DESIGN_DENSE;
}

/* A column of mx_draw_args.coefficients, 2p + 1 numbers. `places` is scratch for p. */
void mx_draw_coefficients(const mx_cell_plan *cell, int64_t replicate, double *coefficients,
                          int64_t *places);

/* The kernel's arguments, but for the coefficients and the data. */
mx_draw_args mx_draw_args_of(const mx_cell_plan *cell, int64_t first);

/* The covariance of (A, Y), in the order AA, AY, YY: the part that the mediators explain, and
 * the part that they do not. */
typedef struct {
    double explained[3], noise[3];
} mx_population;
mx_population mx_population_of(const mx_cell_plan *cell, const double *coefficients);

#endif
