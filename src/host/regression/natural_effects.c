#include "regression/natural_effects.h"

/* The mean risk when every exposure is set to `a`, and every sample's mediators are moved to where
 * an exposure of `a_for_mediators` would have put them. */
static double mean_risk(const mx_likelihood *likelihood, const mx_path_model *model, double a,
                        double a_for_mediators) {
    double risks = 0, samples = 0;
    for (int64_t i = 0; i < model->n; i++) {
        const double count = model->counts ? model->counts[i] : 1;
        const double moved = model->indirect * (a_for_mediators - model->exposure[i]);
        if (count > 0)
            risks += count * likelihood->inverse_link(model->rest[i] + model->direct * a + moved);
        samples += count;
    }
    return risks / samples;
}

mx_natural_effects mx_natural_effects_of(const mx_likelihood *likelihood, mx_path_model model,
                                         mx_contrast contrast) {
    if (!likelihood->inverse_link)
        return MX_NO_NATURAL_EFFECTS;
    const double before = mean_risk(likelihood, &model, contrast.from, contrast.from);
    const double between = mean_risk(likelihood, &model, contrast.to, contrast.from);
    const double after = mean_risk(likelihood, &model, contrast.to, contrast.to);
    return (mx_natural_effects){after - between, between - before, after - before};
}
