/* What a scenario's coefficients depend on, and no formula gives. */
#include "core/stream.h"
#include "core/vector.h"
#include "simulate/engine.h"
#include "simulate/real_mediators.h"

enum { PILOTS = 64, PILOT_SAMPLES = 1024 };

/* Gives the composite a variance of 1, so that the signals mean the same for any mediators. */
static MX_STATUS scale_composite(mx_pool *pool, const maxie_factor *real, mx_scenario *scenario) {
    mx_scenario unit = *scenario;
    double variances[2];
    mx_mat coefficients;
    unit.at[MX_ALPHA] = unit.at[MX_BETA] = 1;
    unit.at[MX_TAU] = 0;
    MX_TRY(mx_host_matrix(pool, mx_coefficient_count(scenario), 1, &coefficients));
    mx_draw_coefficients(&unit, 0, coefficients.data, NULL);
    if (real) {
        MX_TRY(mx_real_variances(pool, &real->factor, coefficients, variances));
    } else {
        const mx_population population = mx_population_of(&unit, coefficients.data);
        variances[0] = population.explained[0];
        variances[1] = population.explained[2];
    }
    if (!(fmin(variances[0], variances[1]) > 1e-12))
        return MX_FAIL(pool->context, MAXIE_ERROR_DEGENERATE,
                       "the composite of the first %g mediators does not vary",
                       scenario->at[MX_ACTIVE]);
    for (int k = 0; k < 2; k++)
        scenario->path_scales[k] = 1 / sqrt(variances[k]);
    return MAXIE_OK;
}

/* The planted outcome need not be normal, so the threshold that gives the prevalence is a quantile
 * of pilot studies. They need only the mediators that act on it. */
static MX_STATUS find_threshold(mx_pool *pool, mx_scenario *scenario) {
    const int64_t count = (int64_t)PILOTS * PILOT_SAMPLES;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    mx_scenario pilot = *scenario;
    double *outcomes = NULL;
    mx_mat data;
    pilot.n = PILOT_SAMPLES;
    pilot.p = (int64_t)scenario->at[MX_ACTIVE];
    pilot.duplicates = 0;
    pilot.prevalence = NAN;
    pilot.key = mx_derive_key(scenario->key, 0);
    MX_CHECK(MX_NEW(pool, outcomes, count));
    for (int64_t r = 0; r < PILOTS; r++) {
        MX_CHECK(mx_draw_data_set(&scratch, &pilot, r, &data));
        memcpy(outcomes + r * pilot.n, mx_column(data, data.cols - 1),
               (size_t)pilot.n * sizeof *outcomes);
        mx_pool_free(&scratch);
    }
    mx_sort(outcomes, count);
    scenario->threshold = mx_quantile(outcomes, count, 1 - scenario->prevalence);
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_calibrate(mx_pool *pool, const maxie_factor *real, mx_scenario *scenario) {
    scenario->path_scales[0] = scenario->path_scales[1] = 1;
    if (scenario->signal == MX_SIGNAL_LEAST)
        return mx_least_components(pool, &real->factor, (int64_t)scenario->at[MX_ACTIVE],
                                   &scenario->components);
    if (scenario->design == MX_DESIGN_COMPOSITE)
        return scale_composite(pool, real, scenario);
    if (scenario->design == MX_DESIGN_PLANTED && mx_is_cut(scenario))
        return find_threshold(pool, scenario);
    return MAXIE_OK;
}
