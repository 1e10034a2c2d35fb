#include "study/family_table.h"

const mx_family mx_families[] = {
    {"gaussian", .assess = mx_assess},
};
const char mx_family_names[] = "gaussian";

const mx_family *mx_find_family(const char *name) {
    for (int64_t f = 0; f < MX_COUNT(mx_families); f++)
        if (mx_same(mx_families[f].name, name))
            return &mx_families[f];
    return NULL;
}
