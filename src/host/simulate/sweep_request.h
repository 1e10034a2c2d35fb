/* What a sweep, or a power calculation, is asked to do. api/ makes these from the options.
 *
 * A sweep runs replicates of every scenario in a grid. Its output calls a scenario a cell. */
#ifndef MX_SIMULATE_SWEEP_REQUEST_H
#define MX_SIMULATE_SWEEP_REQUEST_H

#include "study/result.h"

#define MX_DESIGN_NAMES "single|overlap|angle|dense"
typedef enum {
    MX_DESIGN_SINGLE,
    MX_DESIGN_OVERLAP,
    MX_DESIGN_ANGLE,
    MX_DESIGN_DENSE
} mx_paper_design;

#define MX_ENGINE_NAMES "auto|exact|data"
typedef enum { MX_ENGINE_AUTO, MX_ENGINE_EXACT, MX_ENGINE_DATA } mx_engine_choice;

/* In the order of the laws in kernels/replicate.h. */
#define MX_ERROR_NAMES "gaussian|t|skewed"

/* The numbers that a sweep's grid varies. */
enum { MX_N, MX_P, MX_RHO, MX_TAU, MX_SIGMA, MX_ALPHA, MX_BETA, MX_OVERLAP, MX_ANGLE, MX_AXES };

/* The values along one axis of a grid: a lone NaN if it does not apply. */
typedef struct {
    double *values;
    int64_t count;
} mx_axis;

typedef struct {
    mx_origin origin;
    mx_factor_request factor;
    mx_gap_policy gaps; /* in real mediators */
    mx_paper_design design;
    int errors;
    double prevalence;             /* of a binary outcome; NaN for a continuous one */
    mx_axis axes[MX_AXES];         /* real mediators supply n and p */
    bool methods[MX_MOST_METHODS]; /* by place in the table */
    mx_test_set tests;
    mx_df_rule df;
    mx_scheme scheme;
    mx_engine_choice engine;
    int64_t replicates, permutations;
    double level;
    const char *journal;    /* the directory that keeps finished scenarios, or NULL */
    const char *write_data; /* or NULL */
} mx_sweep_request;

/* `mediators` may be NULL. */
MX_STATUS mx_simulate(maxie_context *context, const mx_sweep_request *request,
                      maxie_data *mediators, maxie_result **result);

/* The axes of a power calculation's grid. */
enum {
    MX_PLANNED_N,
    MX_PLANNED_P,
    MX_PLANNED_ANGLE,
    MX_R2_EXPOSURE,
    MX_R2_OUTCOME,
    MX_PLANNED_AXES
};

typedef struct {
    mx_origin origin;
    mx_axis axes[MX_PLANNED_AXES];
    mx_test_set tests;
    int64_t replicates;
    double level;
    double target; /* the power for which to find n, or 0 */
} mx_power_request;

MX_STATUS mx_power(maxie_context *context, const mx_power_request *request, maxie_result **result);

#endif
