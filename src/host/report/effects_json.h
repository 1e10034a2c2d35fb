/* A pair's effects, as JSON. */
#ifndef MX_REPORT_EFFECTS_JSON_H
#define MX_REPORT_EFFECTS_JSON_H

#include "study/result.h"

mx_word mx_joined_key(const char *first, const char *second);

/* A p-value can underflow to 0, so its logarithm goes beside it. */
void mx_add_p(mx_json into, const char *key, double log_p);

/* Null if it is undefined. */
void mx_add_interval(mx_json into, const char *key, const double interval[2]);

/* Flags the proportion in `into` if it is outside 0 to 1, or unstable: the total effect's interval
 * includes 0, or its own is wider than 1. Without the total's interval, the latter is null. */
void mx_add_proportion_flags(mx_json into, double proportion, const double interval[2],
                             const double total_interval[2]);

/* In sample, where only the total effect has an interval. Returns the new object. */
mx_json mx_add_paths(mx_json parent, const char *key, mx_paths paths,
                     const double total_interval[2]);

/* What a logistic or Cox model adds to the paths, without intervals. */
void mx_add_event_effects(mx_json into, const mx_family *family, mx_contrast contrast,
                          const mx_assessment *found);

/* Everything about a composite on new samples; null if it was not judged. */
void mx_add_assessment(mx_json parent, const char *key, const mx_family *family,
                       mx_contrast contrast, const mx_assessment *found);

/* Adds "net" and "total" to a pair's entry. */
void mx_add_net(mx_json entry, const maxie_result *result, const mx_pair *pair);

#endif
