/* Applying weights to samples that did not choose them: the held-out ones, or a new cohort. */
#ifndef MX_STUDY_APPLY_H
#define MX_STUDY_APPLY_H

#include "study/study.h"

/* Finds the samples marked MX_HELD_OUT, and sets `design` to them with the given mediators and
 * means, and with their gaps filled. Those that lack too much get that as their fate. */
MX_STATUS mx_open_new_samples(mx_study *study, uint8_t *fates, const int64_t *cols, int64_t p,
                              double *mean, mx_design *design);

/* One composite to apply. */
typedef struct {
    const double *weights; /* on the design's mediators; NULL if the composite does not exist */
    const mx_term *terms;  /* its adjustment: for each term, a mean and a slope */
    const double *means, *slopes;
    int64_t term_count;
    const mx_variable *exposure, *outcome; /* or NULL, for the scores alone */
    mx_contrast contrast;
    mx_applied *applied;
} mx_application;

/* Scores and judges up to MX_APPLIED_TOGETHER composites, in one pass. */
enum { MX_APPLIED_TOGETHER = 64 };
MX_STATUS mx_apply_composites(mx_study *study, const mx_design *design, const mx_application *items,
                              int64_t count);

#endif
