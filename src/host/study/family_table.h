/* The models of an outcome. */
#ifndef MX_STUDY_FAMILY_TABLE_H
#define MX_STUDY_FAMILY_TABLE_H

#include "resample/assess.h"

typedef struct {
    const char *name;
    /* Refits the paths on a fixed composite; see mx_assess. */
    maxie_status (*assess)(maxie_context *context, mx_mat basis, mx_mat columns,
                           mx_bootstrap bootstrap, mx_assessment *assessment);
} mx_family;

/* The first is the default, the linear model. */
extern const mx_family mx_families[];
extern const char mx_family_names[]; /* as the flag's help lists them */

/* NULL if there is none of that name. */
const mx_family *mx_find_family(const char *name);

#endif
