#include "study/family_table.h"

const mx_family mx_families[] = {
    {"gaussian", "linear", "auc", "AUC"},
    {"binomial", "logistic", "auc", "AUC", &mx_logistic, &ref_logistic, mx_check_events,
     .scale = "odds", .log_scale = "log odds"},
    {"cox", "Cox", "harrell_c", "Harrell's C", &mx_cox, &ref_cox, mx_check_events,
     .has_times = true, .scale = "hazard", .log_scale = "log hazard"},
};
const char mx_family_names[] = "gaussian|binomial|cox";

const mx_family *mx_find_family(const char *name) {
    for (int64_t f = 0; f < MX_COUNT(mx_families); f++)
        if (mx_same(mx_families[f].name, name))
            return &mx_families[f];
    return NULL;
}
