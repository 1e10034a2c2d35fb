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

void mx_draw_coefficients(const mx_scenario *scenario, int64_t replicate, double *coefficients,
                          int64_t *places) {
    const int64_t p = scenario->p;
    double *alpha = coefficients, *beta = coefficients + p;
    mx_stream stream = mx_stream_of(scenario->key, replicate);
    mx_fill(0, coefficients, 2 * p + 1);
    if (scenario->design == MX_DESIGN_OVERLAP)
        draw_overlapping(scenario, &stream, alpha, beta, places);
    else if (scenario->design == MX_DESIGN_DENSE)
        draw_dense(scenario, &stream, alpha, beta);
    else
        alpha[0] = beta[0] = 1;
    if (scenario->design == MX_DESIGN_ANGLE) {
        beta[0] = cos(scenario->at[MX_ANGLE] * RADIANS);
        beta[1] = sin(scenario->at[MX_ANGLE] * RADIANS);
    }
    mx_scale(scenario->at[MX_ALPHA], alpha, p);
    mx_scale(scenario->at[MX_BETA], beta, p);
    if (isnan(scenario->prevalence))
        return;
    const mx_population population = mx_population_of(scenario, coefficients);
    coefficients[2 * p] = -mx_normal_quantile(scenario->prevalence) *
                          sqrt(population.explained[2] + population.noise[2]);
}

maxie_composite mx_scenario_lead(const mx_scenario *scenario) {
    const double *at = scenario->at;
    const bool opposed = (at[MX_ALPHA] * at[MX_BETA] < 0) != (at[MX_ANGLE] > 90);
    const bool none = at[MX_ALPHA] * at[MX_BETA] == 0 || at[MX_ANGLE] == 90 || at[MX_OVERLAP] == 0;
    return opposed && !none ? MAXIE_SUPPRESSION : MAXIE_CONCORDANT;
}

static double rho_of(const mx_scenario *scenario) {
    return isnan(scenario->at[MX_RHO]) ? 0 : scenario->at[MX_RHO];
}

mx_draw_args mx_draw_args_of(const mx_scenario *scenario, int64_t first) {
    return (mx_draw_args){scenario->key,
                          first,
                          scenario->p,
                          scenario->errors,
                          scenario->design == MX_DESIGN_DENSE,
                          !isnan(scenario->prevalence),
                          rho_of(scenario),
                          scenario->at[MX_TAU],
                          scenario->sigma_a,
                          scenario->sigma_y};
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
