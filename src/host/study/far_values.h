/* A value so far from a variable's others that a logistic or Cox model cannot see their spread. */
#ifndef MX_STUDY_FAR_VALUES_H
#define MX_STUDY_FAR_VALUES_H

#include "study/study.h"

/* Names the sample, if the variable has such a value on the design's samples. */
MX_STATUS mx_caution_on_far_value(mx_study *study, const mx_design *design,
                                  const mx_variable *variable);

#endif
