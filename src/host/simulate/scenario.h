/* One point of a sweep's grid: a design, with its settings. */
#ifndef MX_SIMULATE_SCENARIO_H
#define MX_SIMULATE_SCENARIO_H

#include "simulate/sweep_request.h"

typedef struct {
    mx_sweep_design design;
    int errors, signal, exposure_law, nonlinear;
    bool skewed_mediators;
    int64_t duplicates;
    double at[MX_AXES]; /* NaN where the design has no use for one */
    int64_t n, p;
    double sigma_a, sigma_y;
    const mx_family
        *events;       /* or NULL; if set, Y is drawn as the linear predictor, without noise */
    double prevalence; /* of a binary outcome; NaN for a continuous one */
    uint64_t key;      /* of its random numbers */

    /* Set by mx_calibrate. */
    double path_scales[2]; /* of an active mediator's alpha and beta */
    double threshold;      /* of a planted binary outcome */
    mx_mat components;     /* the least ones of real mediators */
} mx_scenario;

/* How many points the axes span, and point number `index` of them; the last axis varies fastest. */
double mx_grid_size(const mx_axis *axes, int count);
void mx_grid_point(const mx_axis *axes, int count, int64_t index, double *point);

/* Every scenario of the request. `real` is the design of real mediators, or NULL. */
MX_STATUS mx_expand_grid(mx_pool *pool, const mx_sweep_request *request, const mx_design *real,
                         mx_scenario **scenarios, int64_t *count);

/* Refuses more duplicates than n samples have room for. */
MX_STATUS mx_check_duplicates(maxie_context *context, int64_t duplicates, int64_t n);

/* A setting that the scenario does not use is null. */
void mx_describe_scenario(mx_json into, const mx_scenario *scenario);

/* Completes a scenario before anything is drawn. `real` may be NULL. */
MX_STATUS mx_calibrate(mx_pool *pool, const maxie_factor *real, mx_scenario *scenario);

/* The composite that carries the population's net indirect effect. */
maxie_composite mx_scenario_lead(const mx_scenario *scenario);

/* Whether each replicate has coefficients of its own. */
static inline bool mx_is_redrawn(const mx_scenario *scenario) {
    return scenario->design == MX_DESIGN_OVERLAP || scenario->design == MX_DESIGN_DENSE ||
           scenario->signal == MX_SIGNAL_LEAST || scenario->nonlinear != MX_STRAIGHT;
}

/* Whether the outcome is a linear one, cut into 0 and 1. */
static inline bool mx_is_cut(const mx_scenario *scenario) {
    return !isnan(scenario->prevalence) && !scenario->events;
}

/* A drawn data set starts with ones, and then its covariate if it has one. */
static inline int64_t mx_leading_columns(const mx_scenario *scenario) {
    return scenario->nonlinear == MX_COVARIATE_CURVE || scenario->nonlinear == MX_BY_GROUP ? 2 : 1;
}

/* Clusters are runs of this many samples. */
static inline int64_t mx_cluster_size(const mx_scenario *scenario) {
    return isnan(scenario->at[MX_CLUSTER_SIZE]) ? 1 : (int64_t)scenario->at[MX_CLUSTER_SIZE];
}

/* Each sample's cluster, from 1; NULL if there are none. */
MX_STATUS mx_cluster_labels(mx_pool *pool, const mx_scenario *scenario, double **labels);
MX_STATUS mx_scenario_clusters(mx_pool *pool, const mx_scenario *scenario, mx_clusters *clusters);

/* The length of a column of mx_draw_args.coefficients. */
static inline int64_t mx_coefficient_count(const mx_scenario *scenario) {
    return (scenario->design == MX_DESIGN_PLANTED ? 3 : 2) * scenario->p + 1;
}

/* Fills such a column. `places` is scratch for p, which the design `overlap` needs. */
void mx_draw_coefficients(const mx_scenario *scenario, int64_t replicate, double *coefficients,
                          int64_t *places);

/* Coefficients apply to real mediators divided by their SDs. This turns columns of them into
 * weights on the design's X. */
void mx_to_design_units(const mx_design *design, mx_mat coefficients);

/* All replicates on real mediators are permuted with this seed. */
static inline uint64_t mx_real_seed(const mx_scenario *scenario) {
    return scenario->key >> 1;
}

/* The kernel's arguments, but for the coefficients and the data. */
mx_draw_args mx_draw_args_of(const mx_scenario *scenario, int64_t first);

/* The covariance of (A, Y), in the order AA, AY, YY: the part that the mediators explain, and
 * the part that they do not. */
typedef struct {
    double explained[3], noise[3];
} mx_population;
mx_population mx_population_of(const mx_scenario *scenario, const double *coefficients);

#endif
