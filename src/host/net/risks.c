/* The net effect on an event as differences in risk, with intervals by the delta method. */
#include "core/vector.h"
#include "net/routes.h"

/* For a derivative, as a share of the total effect's standard error. */
#define STEP 1e-3
enum { INDIRECT, DIRECT, TOTAL, EFFECTS };

typedef struct {
    const mx_event_fit *event;
    const double *values; /* the exposure's own */
    mx_contrast contrast;
    double *rest; /* scratch */
} risk_model;

/* Each sample's predictor stays as it was fitted, however the effect is divided. */
static void find_differences(const risk_model *model, double total, double indirect,
                             double differences[EFFECTS]) {
    const int64_t n = model->event->exposure->space->n;
    const double direct = total - indirect;
    for (int64_t i = 0; i < n; i++)
        model->rest[i] = model->event->fit.predictor[i] - direct * model->values[i];
    const mx_natural_effects found = mx_natural_effects_of(
        model->event->likelihood,
        (mx_path_model){n, model->rest, model->values, NULL, direct, indirect}, model->contrast);
    differences[INDIRECT] = found.indirect;
    differences[DIRECT] = found.direct;
    differences[TOTAL] = found.total;
}

/* A difference in risk is about the effect times the mean variance of the status, which the squared
 * residuals estimate. These are the units' influences on the logarithm of that mean. */
static MX_STATUS find_level_influences(mx_pool *pool, const mx_event_fit *event,
                                       double **influences) {
    const mx_space *space = event->exposure->space;
    const double *residuals = event->fit.residuals;
    const double squares = mx_dot(residuals, residuals, space->n);
    MX_TRY(MX_NEW(pool, *influences, mx_space_units(space)));
    for (int64_t i = 0; i < space->n; i++)
        (*influences)[mx_unit_of(&space->clusters, i)] +=
            residuals[i] * residuals[i] / squares - 1 / (double)space->n;
    return MAXIE_OK;
}

maxie_status mx_set_risks_of_net(mx_pool *pool, const mx_event_fit *event, const double *values,
                                 mx_contrast contrast, const mx_estimates *estimates, mx_net *net) {
    const mx_space *space = event->exposure->space;
    const double step = STEP * net->total.se;
    mx_effect *const effects[EFFECTS] = {&net->risks.indirect, &net->risks.direct,
                                         &net->risks.total};
    risk_model model = {event, values, contrast};
    double at[EFFECTS], after_total[EFFECTS], after_indirect[EFFECTS], *on_level = NULL;
    MX_TRY(MX_NEW(pool, model.rest, space->n));
    MX_TRY(find_level_influences(pool, event, &on_level));
    find_differences(&model, estimates->total, estimates->indirect, at);
    find_differences(&model, estimates->total + step, estimates->indirect, after_total);
    find_differences(&model, estimates->total, estimates->indirect + step, after_indirect);
    for (int k = 0; k < EFFECTS; k++) {
        const double by_total = (after_total[k] - at[k]) / step;
        const double by_indirect = (after_indirect[k] - at[k]) / step;
        double variance = by_indirect * by_indirect * (estimates->doubt + estimates->of_fills);
        for (int64_t g = 0; g < mx_space_units(space); g++)
            variance += pow(by_total * estimates->on_total[g] +
                                by_indirect * estimates->on_indirect[g] + at[k] * on_level[g],
                            2);
        *effects[k] = mx_effect_of(at[k], variance, mx_t_law_of(net->df));
    }
    return MAXIE_OK;
}
