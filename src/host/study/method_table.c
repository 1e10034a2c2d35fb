#include "study/method_table.h"

static maxie_status learn_dm(const mx_learning *ask, double lambda, mx_composite *composites,
                             mx_penalty *penalties) {
    (void)lambda;
    (void)penalties;
    return mx_fit_dm(ask, composites);
}

const mx_method mx_methods[] = {
    {"maxie", .closed_form = &mx_maxie, .reference = &ref_maxie,
     .how = "to maximise the indirect effect (MaxIE; He, 2026)"},
    {"maxcor", .closed_form = &mx_maxcor, .reference = &ref_maxcor, .needs_primal = true,
     .how = "to maximise the mediation index (MaxCor; He, 2026)"},
    {"reg-y", .closed_form = &mx_reg_y, .reference = &ref_reg_y, .needs_linear = true,
     .needs_primal = true, .how = "by regressing the outcome on the mediators"},
    {"reg-a", .closed_form = &mx_reg_a, .reference = &ref_reg_a, .needs_primal = true,
     .ignores_outcome = true, .how = "by regressing the exposure on the mediators"},
    {"dm", .learn = learn_dm, .reference = &ref_dm, .needs_linear = true, .needs_tall = true,
     .how = "as the first direction of mediation (Chén et al., 2018)"},
    {"lasso-a", .learn = mx_fit_lasso_a, .reference = &ref_lasso_a, .takes_lambda = true,
     .ignores_outcome = true, .how = "by a lasso of the exposure on the mediators"},
    {"lasso-y", .learn = mx_fit_lasso_y, .reference = &ref_lasso_y, .needs_linear = true,
     .takes_lambda = true, .how = "by a lasso of the outcome on the mediators"},
};
const char mx_method_names[] = "maxie|maxcor|reg-y|reg-a|dm|lasso-a|lasso-y";
const int mx_method_count = MX_COUNT(mx_methods);
_Static_assert(MX_COUNT(mx_methods) <= MX_MOST_METHODS, "raise MX_MOST_METHODS");

const mx_method *mx_find_method(const char *name) {
    for (int m = 0; m < mx_method_count; m++)
        if (mx_same(mx_methods[m].name, name))
            return &mx_methods[m];
    return NULL;
}

const char *mx_method_obstacle(const mx_method *method, mx_shape shape, int64_t p, double ridge) {
    if (method->needs_tall && p >= shape.m)
        return "it has no dual form, and needs fewer mediators than samples";
    if (method->needs_primal && shape.dual && ridge == 0)
        return "the paper gives it no dual form, and these mediators have as high a rank as the "
               "samples allow";
    return NULL;
}
