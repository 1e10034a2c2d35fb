/* Whole analyses, small enough to be run once for every allocation or CUDA call that they make. */
#ifndef TESTS_SCENARIOS_H
#define TESTS_SCENARIOS_H

#include "support.h"

typedef struct scenario {
    const char *name, *options;
    maxie_status (*run)(const struct scenario *plan, maxie_result **result);
    int64_t n, p;
    bool duplicated;    /* half of the mediators repeat the others */
    bool on_gpu;        /* whether it is worth running there */
    const char *number; /* a path in the result that every step bears on */
    study drawn;
} scenario;

/* The scenario with its data drawn; its name is NULL past the last. */
scenario scenario_number(int index);

/* Runs it, and reads its number. */
maxie_status play(const scenario *plan, double *value);

#endif
