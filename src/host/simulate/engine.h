/* The ways to run a scenario's replicates, and the tally that they all feed. */
#ifndef MX_SIMULATE_ENGINE_H
#define MX_SIMULATE_ENGINE_H

#include "simulate/scenario.h"

/* A rate is counted for each test, by its place in the table, and for the permutation test. */
enum { MX_BY_PERMUTATION = MX_MOST_TESTS, MX_RATES };

/* A method's in-sample figures: of its concordant composite, and of the scenario's leading one. */
enum { MX_INDIRECT, MX_INDEX, MX_LEAD_INDIRECT, MX_LEAD_INDEX, MX_EFFECTS };

enum { MX_MOST_SIMULATED = 6 };

/* What one replicate gave. */
typedef struct {
    bool failed, rejected[MX_RATES];
    double t;
    double effects[MX_MOST_SIMULATED][MX_EFFECTS]; /* by place in the plan's methods */
} mx_replicate;

typedef struct mx_run_plan mx_run_plan;

/* Fills the results of `count` replicates from `first`; lanes may call it at once. */
typedef maxie_status (*mx_replicate_work)(const mx_run_plan *run, int lane, int64_t first,
                                          int64_t count, mx_replicate *results);

struct mx_run_plan {
    mx_pool *pool; /* lasts for the scenario */
    const mx_sweep_request *request;
    const mx_scenario *scenario;
    maxie_composite lead;
    mx_shape shape;
    const mx_method *methods[MX_MOST_SIMULATED]; /* those asked for that the shape allows */
    int method_count;
    mx_test_set tests; /* likewise */
    mx_critical critical[MX_MOST_TESTS];

    /* Set by the engine's start. */
    const char *engine, *backend;
    mx_replicate_work work;
    void *state;
    int lanes;
    int64_t batch; /* replicates in one call of `work` */
    double flops;  /* of a replicate, roughly */
};

mx_run_plan mx_plan_run(mx_pool *pool, const mx_sweep_request *request, const mx_scenario *scenario,
                        mx_shape shape);

/* The first of the plan's methods that has no closed form, or NULL. */
const mx_method *mx_first_learnt(const mx_run_plan *run);

/* Fills all of a replicate that follows from its geometry. */
void mx_judge(const mx_run_plan *run, mx_geometry geometry, mx_replicate *result);

/* Fills the effects of a method that has one composite. */
void mx_set_effects(mx_paths paths, double effects[MX_EFFECTS]);

/* Whether it has failed is in the result: its length is then NaN. */
mx_geometry mx_geometry_from_moments(mx_moments moments, bool dual);

/* Why the exact engine cannot serve, or NULL if it can. */
const char *mx_exact_obstacle(const mx_run_plan *run);

MX_STATUS mx_start_exact(mx_run_plan *run);
MX_STATUS mx_start_data(mx_run_plan *run, mx_notes *notes, mx_pool *notes_pool);
MX_STATUS mx_start_real(mx_run_plan *run, mx_factor *factor);

/* One data set on the host, in the layout of kernels/replicate.h. */
MX_STATUS mx_draw_data_set(mx_pool *pool, const mx_scenario *scenario, int64_t replicate,
                           mx_mat *data);

/* A and Y on real mediators, as the columns of `drawn`: `count` exposures, then as many outcomes.
 */
MX_STATUS mx_draw_on_real(mx_pool *pool, const mx_scenario *scenario, const mx_factor *factor,
                          int64_t first, int64_t count, mx_mat *drawn);

/* Counts and sums, all doubles so that a team can add them. */
typedef struct {
    double count, sum, squares;
} mx_running;

typedef struct {
    double failed, rejected[MX_RATES];
    mx_running t, effects[MX_MOST_SIMULATED][MX_EFFECTS];
} mx_tally;

/* Runs every replicate. `all_t`, if given, gets each one's T, or NaN. Progress counts from `done`
 * towards `total`. */
MX_STATUS mx_run_scenario(const mx_run_plan *run, int64_t done, int64_t total, mx_tally *tally,
                          double *all_t);

#endif
