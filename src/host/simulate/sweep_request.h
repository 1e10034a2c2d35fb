/* What a sweep, or a power calculation, is asked to do. api/ makes these from the options.
 *
 * A sweep runs replicates of every scenario in a grid. Its output calls a scenario a cell. */
#ifndef MX_SIMULATE_SWEEP_REQUEST_H
#define MX_SIMULATE_SWEEP_REQUEST_H

#include "study/result.h"

/* The paper's four designs, and two more. In `planted` the exposure moves a few mediators, which
 * move the outcome; in `composite` one sum of the mediators drives both. */
#define MX_DESIGN_NAMES "single|overlap|angle|dense|planted|composite"
typedef enum {
    MX_DESIGN_SINGLE,
    MX_DESIGN_OVERLAP,
    MX_DESIGN_ANGLE,
    MX_DESIGN_DENSE,
    MX_DESIGN_PLANTED,
    MX_DESIGN_COMPOSITE,
    MX_DESIGNS
} mx_sweep_design;

/* How the active mediators carry the paths. */
#define MX_SIGNAL_NAMES "aligned|cancelling|least"
enum { MX_SIGNAL_ALIGNED, MX_SIGNAL_CANCELLING, MX_SIGNAL_LEAST };

#define MX_ENGINE_NAMES "auto|exact|data"
typedef enum { MX_ENGINE_AUTO, MX_ENGINE_EXACT, MX_ENGINE_DATA } mx_engine_choice;

/* In the order of the constants in kernels/samples.h. */
#define MX_ERROR_NAMES "gaussian|t|skewed"
#define MX_EXPOSURE_LAW_NAMES "normal|uniform|skewed"
#define MX_MEDIATOR_LAW_NAMES "normal|skewed"
#define MX_NONLINEAR_NAMES "none|exposure|covariate|group"

/* The numbers that a sweep's grid varies. */
enum {
    MX_N,
    MX_P,
    MX_RHO,
    MX_TAU,
    MX_SIGMA,
    MX_ALPHA,
    MX_BETA,
    MX_OVERLAP,
    MX_ANGLE,
    MX_PAPER_AXES,
    MX_ACTIVE = MX_PAPER_AXES,
    MX_EXPOSED,
    MX_SD_RATIO,
    MX_NONLINEAR_X,
    MX_NONLINEAR_Y,
    MX_CLUSTER_SIZE,
    MX_ICC,
    MX_CENSORING,
    MX_AXES
};

/* The values along one axis of a grid: a lone NaN if it does not apply. */
typedef struct {
    double *values;
    int64_t count;
} mx_axis;

typedef struct {
    mx_origin origin;
    mx_factor_request factor;
    mx_gap_policy gaps; /* in real mediators */
    mx_sweep_design design;
    int errors, signal, exposure_law, nonlinear;
    bool skewed_mediators;
    int64_t duplicates;
    const mx_family *events;       /* the outcome's family, or NULL for the linear one */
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
    mx_device_choice device;
    int64_t replicates;      /* of the exact engine */
    int64_t data_replicates; /* of the tests that need data drawn */
    double level;
    double target; /* the power for which to find n, or 0 */
} mx_power_request;

MX_STATUS mx_power(maxie_context *context, const mx_power_request *request, maxie_result **result);

#endif
