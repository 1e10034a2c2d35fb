/* The models of an outcome. */
#ifndef MX_STUDY_FAMILY_TABLE_H
#define MX_STUDY_FAMILY_TABLE_H

#include "resample/assess.h"

typedef struct {
    const char *name;
    const char *title;       /* for people */
    const char *concordance; /* the JSON's key for how well a score orders the samples */
    /* The rest is for outcomes that are events, and is empty for the linear model. */
    const mx_likelihood *likelihood;
    bool has_times;
    const char *scale; /* what a ratio of effects compares */

} mx_family;

/* The first is the default, the linear model. */
extern const mx_family mx_families[];
extern const char mx_family_names[]; /* as the flag's help lists them */

/* NULL if there is none of that name. */
const mx_family *mx_find_family(const char *name);

#endif
