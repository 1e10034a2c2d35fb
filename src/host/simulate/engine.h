/* The ways to run a scenario's replicates, and the tally that they all feed. */
#ifndef MX_SIMULATE_ENGINE_H
#define MX_SIMULATE_ENGINE_H

#include "simulate/scenario.h"
#include "study/analyses.h"

/* A rate is counted for each test, by its place in the table, and for the permutation test. */
enum { MX_BY_PERMUTATION = MX_MOST_TESTS, MX_RATES };

/* A method's in-sample figures: of its concordant composite, and of the scenario's leading one. */
enum { MX_INDIRECT, MX_INDEX, MX_LEAD_INDIRECT, MX_LEAD_INDEX, MX_EFFECTS };

enum { MX_MOST_SIMULATED = 6 };

/* What one replicate gave. */
typedef struct {
    bool failed, rejected[MX_RATES];
    double t, events;
    double effects[MX_MOST_SIMULATED][MX_EFFECTS]; /* by place in the plan's methods */
    double log_p[MX_MOST_TESTS];                   /* of the tests that need rows */
    double
        padding; /* to whole cache lines, so that the usual figures pass between threads in one */
} mx_replicate;

typedef struct mx_run_plan mx_run_plan;

/* Fills the results of `count` replicates from `first`; lanes may call it at once. */
typedef maxie_status (*mx_replicate_work)(const mx_run_plan *run, int lane, int64_t first,
                                          int64_t count, mx_replicate *results);

struct mx_run_plan {
    mx_pool *pool;        /* lasts for the scenario */
    maxie_result *result; /* takes the notes */
    const mx_sweep_request *request;
    const mx_scenario *scenario;
    maxie_factor *real; /* of the user's mediators, or NULL */
    maxie_composite lead;
    mx_shape shape;
    const mx_method *methods[MX_MOST_SIMULATED]; /* those asked for that the shape allows */
    int method_count;
    mx_test_set tests; /* likewise */
    mx_critical critical[MX_MOST_TESTS];

    /* Set by the engine's start. */
    const char *engine;
    mx_backend device;
    mx_curvature *curvature; /* of real mediators' covariates, if a test needs it */
    mx_replicate_work work;
    void *state;
    int lanes;
    int64_t batch; /* replicates in one call of `work` */
    double flops;  /* of a replicate, roughly */
};

mx_run_plan mx_plan_run(mx_pool *pool, maxie_result *result, const mx_sweep_request *request,
                        const mx_scenario *scenario, maxie_factor *real);

/* The first of the plan's methods that has no closed form, or NULL. */
const mx_method *mx_first_learnt(const mx_run_plan *run);

static inline bool mx_permutes(const mx_run_plan *run) {
    return run->request->permutations > 0 && run->shape.df >= 1;
}

/* Whether anything asked for needs more of a replicate than its geometry. */
static inline bool mx_needs_rows(const mx_run_plan *run) {
    return mx_permutes(run) || mx_first_learnt(run) || mx_tests_need_rows(run->tests);
}

/* Fills all of a replicate that follows from its geometry. */
void mx_judge(const mx_run_plan *run, mx_geometry geometry, mx_replicate *result);

/* Then adds the verdict of a test that needs rows. An undefined one does not reject. */
void mx_judge_by_p(const mx_run_plan *run, int test, double log_p, mx_replicate *result);

/* Fills a replicate whose outcome is an event. Without a p-value it has failed. */
void mx_judge_events(const mx_run_plan *run, const mx_pair *pair, mx_replicate *result);

/* Whether a fit's status makes a failed replicate, and no error. */
static inline bool mx_leaves_nothing_to_fit(maxie_status status) {
    return status == MAXIE_ERROR_DEGENERATE || status == MAXIE_ERROR_INPUT;
}

/* Fills the effects of a method that has one composite. */
void mx_set_effects(mx_paths paths, double effects[MX_EFFECTS]);

/* Whether it has failed is in the result: its length is then NaN. */
mx_geometry mx_geometry_from_moments(mx_moments moments, bool dual);

/* Why the exact engine cannot serve, or NULL if it can. */
const char *mx_exact_obstacle(const mx_run_plan *run);

MX_STATUS mx_start_exact(mx_run_plan *run);
MX_STATUS mx_start_data(mx_run_plan *run, mx_device_choice device);
MX_STATUS mx_start_real(mx_run_plan *run);

/* Moves a started run into the blocks of stages.h, if they cover all that it asks for. */
MX_STATUS mx_start_blocks(mx_run_plan *run);

/* The works that go through a fit's own code, for drawn and for real mediators. */
MX_STATUS mx_fit_whole(const mx_run_plan *run, int lane, int64_t first, int64_t count,
                       mx_replicate *results);
MX_STATUS mx_fit_on_real(const mx_run_plan *run, int lane, int64_t first, int64_t count,
                         mx_replicate *results);
MX_STATUS mx_fit_events_on_real(const mx_run_plan *run, int lane, int64_t first, int64_t count,
                                mx_replicate *results);

/* One data set on the host: the leading columns, X, A and Y. */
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
    mx_running t, events, log_p[MX_MOST_TESTS], effects[MX_MOST_SIMULATED][MX_EFFECTS];
} mx_tally;

/* Where a scenario's replicates go. */
typedef struct {
    int64_t done, total; /* for progress: the replicates before this scenario's, and all */
    double *all_t;       /* gets each one's T, or NaN; may be NULL */
    mx_tally tally;
} mx_gathering;

/* Runs this rank's share of the replicates. */
MX_STATUS mx_run_share(const mx_run_plan *run, mx_gathering *gathering);

/* Starts the data engine, and does the same. A GPU whose memory runs short at any point is noted,
 * and the CPU takes over; real mediators are then factored again by `refactor`. */
typedef maxie_status (*mx_refactor)(void *user, maxie_factor **real);
MX_STATUS mx_run_data(mx_run_plan *run, mx_refactor refactor, void *user, mx_gathering *gathering);

/* Adds up the ranks' shares. */
MX_STATUS mx_gather_shares(const mx_run_plan *run, mx_gathering *gathering);

#endif
