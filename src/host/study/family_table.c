#include "study/family_table.h"

const mx_family mx_families[] = {
    {"gaussian", "linear", "auc"},
    {"binomial", "logistic", "auc", &mx_logistic, .scale = "odds"},
    {"cox", "Cox", "harrell_c", &mx_cox, .has_times = true, .scale = "hazard"},
};
const char mx_family_names[] = "gaussian|binomial|cox";

const mx_family *mx_find_family(const char *name) {
    for (int64_t f = 0; f < MX_COUNT(mx_families); f++)
        if (mx_same(mx_families[f].name, name))
            return &mx_families[f];
    return NULL;
}
