/* Groups that each lack a few samples share one square; factor/whole.h says how. */
#ifndef MX_STUDY_SHARING_H
#define MX_STUDY_SHARING_H

#include "study/study.h"

typedef struct {
    mx_whole *whole; /* NULL if the groups are better fitted apart */
    mx_mat crossed;  /* for tall data: its product with each of the data's variables */
} mx_sharing;

/* What it makes lasts until the fit ends. */
MX_STATUS mx_share_square(mx_study *study, const mx_factor_request *wanted, mx_sharing *sharing);

/* Once the group's cohort is built and its variables adjusted: sets their products with X if those
 * follow from the whole's, and *remnant if the square does. */
MX_STATUS mx_take_share(mx_study *study, const mx_sharing *sharing, mx_group *group,
                        const mx_remnant **remnant);

#endif
