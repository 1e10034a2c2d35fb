/* What a pair's effects are measured in, and the same effects per SD of the exposure. */
#ifndef MX_REPORT_SCALES_H
#define MX_REPORT_SCALES_H

#include "study/result.h"

/* Of the samples that the pair used, fitted and held out together, and before any adjustment. */
typedef struct {
    double exposure_sd; /* NaN if the exposure has just two values */
    double outcome_sd;  /* NaN for an event */
    const char *unit;   /* of the effects: outcome, probability, log odds or log hazard */
    const mx_variable *exposure, *outcome; /* with their values; NULL if scored data lack them */
} mx_scales;

/* `fates` is scratch, with room for every sample. */
mx_scales mx_scales_of(const maxie_result *result, const mx_pair *pair, uint8_t *fates);

/* Adds the scales to a pair's finished entry; and beside each effect that is per unit of the
 * exposure, KEY_per_sd, with KEY_per_sd_ci if it has an interval. */
void mx_add_scales(mx_json entry, mx_scales scales);

#endif
