/* A composite's effects, as JSON. */
#ifndef MX_REPORT_EFFECTS_JSON_H
#define MX_REPORT_EFFECTS_JSON_H

#include "study/result.h"

/* A p-value can underflow to 0, so its logarithm goes beside it. */
void mx_add_p(mx_json into, const char *key, double log_p);

/* Null if it is undefined. */
void mx_add_interval(mx_json into, const char *key, const double interval[2]);

/* Returns the new object. */
mx_json mx_add_paths(mx_json parent, const char *key, mx_paths paths);

/* What a logistic or Cox model adds to the paths, without intervals. */
void mx_add_event_effects(mx_json into, const mx_family *family, mx_contrast contrast,
                          const mx_assessment *found);

/* Everything about a composite on new samples; null if it was not judged. */
void mx_add_assessment(mx_json parent, const char *key, const mx_family *family,
                       mx_contrast contrast, const mx_assessment *found);

#endif
