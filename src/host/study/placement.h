/* Where a study runs. */
#ifndef MX_STUDY_PLACEMENT_H
#define MX_STUDY_PLACEMENT_H

#include "study/study.h"

/* What the group will ask of a factor of this design. */
mx_factor_use mx_use_of(const mx_study *study, const mx_design *design, const mx_group *group);

/* If the study may be for a GPU, settles its back end as wanted->keeper, and sends the mediators
 * there once for all groups, before any is measured. */
MX_STATUS mx_place_study(mx_study *study, mx_factor_request *wanted);

#endif
