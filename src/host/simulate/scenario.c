#include "simulate/scenario.h"

#include "core/stream.h"
#include "core/tails.h"
#include "core/vector.h"

#define RADIANS (M_PI / 180)

/* Equal values on the shared places, independent ones on the rest, and each vector of unit length.
 */
static void draw_overlapping(const mx_scenario *scenario, mx_stream *stream, double *alpha,
                             double *beta, int64_t *places) {
    const int64_t each = mx_max(scenario->p / 4, 1),
                  shared = (int64_t)(scenario->at[MX_OVERLAP] * (double)each + 1e-9);
    for (int64_t j = 0; j < scenario->p; j++)
        places[j] = j;
    mx_shuffle_front(stream, places, scenario->p, 2 * each - shared);
    for (int64_t k = 0; k < 2 * each - shared; k++) {
        const double value = mx_normal(stream);
        if (k < each)
            alpha[places[k]] = value;
        if (k < shared || k >= each)
            beta[places[k]] = value;
    }
    mx_scale(1 / sqrt(mx_dot(alpha, alpha, scenario->p)), alpha, scenario->p);
    mx_scale(1 / sqrt(mx_dot(beta, beta, scenario->p)), beta, scenario->p);
}

/* Two random directions at the scenario's angle, each of length sqrt(p). */
static void draw_dense(const mx_scenario *scenario, mx_stream *stream, double *alpha,
                       double *beta) {
    const int64_t p = scenario->p;
    for (int64_t j = 0; j < 2 * p; j++)
        alpha[j] = mx_normal(stream);
    mx_scale(sqrt((double)p / mx_dot(alpha, alpha, p)), alpha, p);
    mx_axpy(-mx_dot(alpha, beta, p) / (double)p, alpha, beta, p);
    mx_scale(sin(scenario->at[MX_ANGLE] * RADIANS) * sqrt((double)p / mx_dot(beta, beta, p)), beta,
             p);
    mx_axpy(cos(scenario->at[MX_ANGLE] * RADIANS), alpha, beta, p);
}

/* The first mediators, whose effects on the outcome alternate in sign if they are to cancel. */
static void set_active(const mx_scenario *scenario, double *alpha, double *beta) {
    for (int64_t j = 0; j < (int64_t)scenario->at[MX_ACTIVE]; j++) {
        const bool opposed = scenario->signal == MX_SIGNAL_CANCELLING && j % 2 == 1;
        alpha[j] = scenario->path_scales[0];
        beta[j] = opposed ? -scenario->path_scales[1] : scenario->path_scales[1];
    }
}

/* The components are uncorrelated, so a mix of unit length has a variance of 1, as each has. */
static void mix_components(const mx_scenario *scenario, mx_stream *stream, double *alpha,
                           double *beta) {
    double squares = 0;
    for (int64_t k = 0; k < scenario->components.cols; k++) {
        const double share = mx_normal(stream);
        mx_axpy(share, mx_column(scenario->components, k), alpha, scenario->p);
        squares += share * share;
    }
    mx_scale(1 / sqrt(squares), alpha, scenario->p);
    mx_axpy(1, alpha, beta, scenario->p);
}

static void draw_directions(const mx_scenario *scenario, mx_stream *stream, double *alpha,
                            double *beta, int64_t *places) {
    switch (scenario->design) {
    case MX_DESIGN_SINGLE: alpha[0] = beta[0] = 1; break;
    case MX_DESIGN_OVERLAP: draw_overlapping(scenario, stream, alpha, beta, places); break;
    case MX_DESIGN_DENSE: draw_dense(scenario, stream, alpha, beta); break;
    case MX_DESIGN_ANGLE:
        alpha[0] = 1;
        beta[0] = cos(scenario->at[MX_ANGLE] * RADIANS);
        beta[1] = sin(scenario->at[MX_ANGLE] * RADIANS);
        break;
    default:
        if (scenario->signal == MX_SIGNAL_LEAST)
            mix_components(scenario, stream, alpha, beta);
        else
            set_active(scenario, alpha, beta);
    }
}

static double threshold_of(const mx_scenario *scenario, const double *coefficients) {
    if (scenario->design == MX_DESIGN_PLANTED)
        return scenario->threshold;
    const mx_population population = mx_population_of(scenario, coefficients);
    return -mx_normal_quantile(scenario->prevalence) *
           sqrt(population.explained[2] + population.noise[2]);
}

void mx_draw_coefficients(const mx_scenario *scenario, int64_t replicate, double *coefficients,
                          int64_t *places) {
    const int64_t p = scenario->p;
    double *alpha = coefficients, *beta = coefficients + p, *loadings = coefficients + 2 * p + 1;
    mx_stream stream = mx_stream_of(scenario->key, replicate);
    mx_fill(0, coefficients, mx_coefficient_count(scenario));
    draw_directions(scenario, &stream, alpha, beta, places);
    mx_scale(scenario->at[MX_ALPHA], alpha, p);
    mx_scale(scenario->at[MX_BETA], beta, p);
    if (mx_is_cut(scenario))
        coefficients[2 * p] = threshold_of(scenario, coefficients);
    if (scenario->nonlinear != MX_STRAIGHT)
        for (int64_t j = 0; j < p; j++)
            loadings[j] = scenario->at[MX_NONLINEAR_X] * mx_normal(&stream);
}

maxie_composite mx_scenario_lead(const mx_scenario *scenario) {
    const double *at = scenario->at;
    const bool opposed = (at[MX_ALPHA] * at[MX_BETA] < 0) != (at[MX_ANGLE] > 90);
    const bool cancels = scenario->signal == MX_SIGNAL_CANCELLING && fmod(at[MX_ACTIVE], 2) == 0;
    const bool none = at[MX_ALPHA] * at[MX_BETA] == 0 || at[MX_ANGLE] == 90 || at[MX_OVERLAP] == 0;
    return opposed && !none && !cancels ? MAXIE_SUPPRESSION : MAXIE_CONCORDANT;
}

maxie_status mx_cluster_labels(mx_pool *pool, const mx_scenario *scenario, double **labels) {
    const int64_t size = mx_cluster_size(scenario);
    *labels = NULL;
    if (size == 1)
        return MAXIE_OK;
    MX_TRY(MX_NEW(pool, *labels, scenario->n));
    for (int64_t i = 0; i < scenario->n; i++) {
        const int64_t cluster = i / size;
        (*labels)[i] = (double)cluster + 1;
    }
    return MAXIE_OK;
}

maxie_status mx_scenario_clusters(mx_pool *pool, const mx_scenario *scenario,
                                  mx_clusters *clusters) {
    double *labels = NULL;
    *clusters = (mx_clusters){0};
    MX_TRY(mx_cluster_labels(pool, scenario, &labels));
    return labels ? mx_clusters_make(pool, labels, NULL, scenario->n, clusters) : MAXIE_OK;
}

static double setting_or(const mx_scenario *scenario, int axis, double otherwise) {
    return isnan(scenario->at[axis]) ? otherwise : scenario->at[axis];
}

static double rho_of(const mx_scenario *scenario) {
    return setting_or(scenario, MX_RHO, 0);
}

/* The upper half of a continuous exposure counts as exposed. */
static mx_complications complications_of(const mx_scenario *scenario) {
    const bool binary = !isnan(scenario->at[MX_EXPOSED]);
    const double icc = mx_cluster_size(scenario) > 1 ? scenario->at[MX_ICC] : 0;
    return (mx_complications){.exposure_law = binary ? MX_BINARY_EXPOSURE : scenario->exposure_law,
                              .nonlinear = scenario->nonlinear,
                              .skewed_mediators = scenario->skewed_mediators,
                              .cluster_size = mx_cluster_size(scenario),
                              .exposed_from =
                                  binary ? -mx_normal_quantile(scenario->at[MX_EXPOSED]) : 0,
                              .sd_ratio = setting_or(scenario, MX_SD_RATIO, 1),
                              .own = sqrt(1 - icc),
                              .from_cluster = sqrt(icc),
                              .term_on_outcome = setting_or(scenario, MX_NONLINEAR_Y, 0)};
}

mx_draw_args mx_draw_args_of(const mx_scenario *scenario, int64_t first) {
    const bool planted = scenario->design == MX_DESIGN_PLANTED;
    return (mx_draw_args){.key = scenario->key,
                          .first = first,
                          .errors = scenario->errors,
                          .binary = mx_is_cut(scenario),
                          .duplicates = scenario->duplicates,
                          .exposure_first = planted || scenario->design == MX_DESIGN_DENSE,
                          .planted = planted,
                          .rho = rho_of(scenario),
                          .tau = scenario->at[MX_TAU],
                          .sigma_a = scenario->sigma_a,
                          .sigma_y = scenario->sigma_y,
                          .complications = complications_of(scenario)};
}

/* u' Sigma v for AR(1), as the product of their loadings on the innovations. */
static void correlate(const double *u, const double *v, int64_t p, double rho, double products[3]) {
    double a = 0, b = 0;
    mx_fill(0, products, 3);
    for (int64_t j = p - 1; j >= 0; j--) {
        const double variance = j == 0 ? 1 : 1 - rho * rho;
        a = u[j] + rho * a;
        b = v[j] + rho * b;
        products[0] += variance * a * a;
        products[1] += variance * a * b;
        products[2] += variance * b * b;
    }
}

/* From the covariance of (A, Y - tau A) to that of (A, Y). */
static void add_direct_effect(double tau, double covariance[3]) {
    covariance[2] += tau * (2 * covariance[1] + tau * covariance[0]);
    covariance[1] += tau * covariance[0];
}

mx_population mx_population_of(const mx_scenario *scenario, const double *coefficients) {
    const double var_a = scenario->sigma_a * scenario->sigma_a;
    mx_population population = {.noise = {var_a, 0, scenario->sigma_y * scenario->sigma_y}};
    double *explained = population.explained;
    correlate(coefficients, coefficients + scenario->p, scenario->p, rho_of(scenario), explained);
    /* X = alpha A + white noise, turned round into A's regression on X. */
    if (scenario->design == MX_DESIGN_DENSE) {
        population.noise[0] = var_a / (1 + var_a * explained[0]);
        explained[2] += var_a * explained[1] * explained[1];
        explained[1] *= var_a;
        explained[0] = var_a - population.noise[0];
    }
    add_direct_effect(scenario->at[MX_TAU], explained);
    add_direct_effect(scenario->at[MX_TAU], population.noise);
    return population;
}
