/* What the two files of --verify share. */
#ifndef MX_STUDY_CONSULTATION_H
#define MX_STUDY_CONSULTATION_H

#include "study/study.h"

/* The mediators as a method sees them. Each form costs an SVD, so it is made when first needed. */
enum { AS_FITTED, UNSCALED, PENALISED, FORMS };

typedef struct {
    mx_study *study;
    const mx_cohort *cohort;
    mx_pool pool;
    ref_problem problems[FORMS];
    const mx_variable *exposed[FORMS]; /* the exposure that each is set to */
    double *outcome;                   /* of the pair in hand, adjusted */
    ref_events events; /* of that pair, if its outcome is an event; its score residuals are then
                          `outcome` */
    double *ours;      /* the weights being checked */
} mx_consultation;

/* The problem of the listed columns of the design, or with NULL of all. */
MX_STATUS mx_open_reference(const mx_consultation *work, mx_pool *pool, int form,
                            const int64_t *mediators, int64_t count, ref_problem *problem);

MX_STATUS mx_describe_sample(mx_consultation *work, mx_pool *scratch, const mx_pair *pair, int form,
                             ref_sample *sample);

/* `scale` is the natural size of the quantity, which a value that happens to be small is not. What
 * only one side defines differs by 1. */
void mx_record_difference(const mx_consultation *work, const char *what, double ours, double theirs,
                          double scale);

/* The reference's composite on the rival's own few mediators, with a weight for every mediator. */
MX_STATUS mx_reference_sparse(const mx_consultation *work, mx_pool *scratch, const mx_pair *pair,
                              const mx_rival *ours, ref_composite *theirs);

MX_STATUS mx_check_findings(mx_consultation *work, mx_pool *scratch, const mx_pair *pair);
MX_STATUS mx_check_net(mx_consultation *work, mx_pool *scratch, const mx_pair *pair);

#endif
