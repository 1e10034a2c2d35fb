/* The ways to run a cell's replicates, and the summary that they all feed. */
#ifndef MX_SIMULATE_ENGINE_H
#define MX_SIMULATE_ENGINE_H

#include "factor/factor.h"
#include "simulate/cell.h"

enum { MX_SIMULATED_METHODS = MX_DM + 1 };
enum { MX_BY_COSINE, MX_BY_IUT, MX_BY_PERMUTATION, MX_TESTS };

/* What one replicate gave. */
typedef struct {
    bool failed, rejected[MX_TESTS];
    double t;
    double effect[MX_SIMULATED_METHODS][2]; /* the indirect effect, and the index */
} mx_outcome;

typedef struct mx_run_plan mx_run_plan;

/* Fills the outcomes of `count` replicates from `first`; lanes may call it at once. */
typedef maxie_status (*mx_replicate_work)(const mx_run_plan *run, int lane, int64_t first,
                                          int64_t count, mx_outcome *outcomes);

struct mx_run_plan {
    mx_pool *pool; /* lasts for the cell */
    const mx_cell_plan *cell;
    mx_shape shape;
    int64_t replicates, permutations;
    bool methods[MX_SIMULATED_METHODS];
    double level, df, critical[3]; /* of T, and of the IUT's two F statistics */

    /* Set by the engine's start. */
    const char *engine, *backend;
    mx_replicate_work work;
    void *state;
    int lanes;
    int64_t batch; /* replicates in one call of `work` */
    double flops;  /* of a replicate, roughly */
};

/* Sets the shape's critical values, and drops the methods that it does not have. */
void mx_run_prepare(mx_run_plan *run, int df_rule);

/* Fills all of an outcome that follows from its geometry. */
void mx_judge(const mx_run_plan *run, mx_geometry geometry, mx_outcome *outcome);

/* Whether it has failed is in the result: its length is then NaN. */
mx_geometry mx_geometry_from_moments(mx_moments moments, bool dual);

/* Why the exact engine cannot serve, or NULL if it can. */
const char *mx_exact_obstacle(const mx_run_plan *run);

MX_STATUS mx_start_exact(mx_run_plan *run);
MX_STATUS mx_start_data(mx_run_plan *run, mx_notes *notes, mx_pool *notes_pool);
MX_STATUS mx_start_real(mx_run_plan *run, mx_factor *factor);

/* One data set on the host, in the layout of kernels/replicate.h. */
MX_STATUS mx_draw_data_set(mx_pool *pool, const mx_cell_plan *cell, int64_t replicate,
                           mx_mat *data);

/* A and Y on real mediators, as the columns of `drawn`: `count` exposures, then as many outcomes.
 */
MX_STATUS mx_draw_on_real(mx_pool *pool, const mx_cell_plan *cell, const mx_factor *factor,
                          int64_t first, int64_t count, mx_mat *drawn);

/* Counts and sums, all doubles so that a team can add them. */
typedef struct {
    double count, sum, squares;
} mx_running;

typedef struct {
    double failed, rejected[MX_TESTS];
    mx_running t, effect[MX_SIMULATED_METHODS][2];
} mx_summary;

/* Runs every replicate. `all_t`, if given, gets each one's T, or NaN. Progress counts from `done`
 * towards `total`. */
MX_STATUS mx_run_cell(const mx_run_plan *run, int64_t done, int64_t total, mx_summary *summary,
                      double *all_t);

#endif
