/* --verify for net effects, single mediators and sparse composites. What was chosen is taken as it
 * was chosen.
 */
#include "study/consultation.h"

/* An outcome path's sandwich may have been summed in fp32. */
#define SANDWICH_ALLOWANCE 100

maxie_status mx_reference_sparse(const mx_consultation *work, mx_pool *scratch, const mx_pair *pair,
                                 const mx_rival *ours, ref_composite *theirs) {
    const mx_design *design = &work->cohort->design;
    const mx_shortlist *shortlist = ours->shortlist;
    ref_problem problem;
    const ref_question question = {&problem, work->outcome, ours->lambda, ours->which};
    double *exposure = NULL, *all = NULL;
    *theirs = (ref_composite){0};
    MX_TRY(MX_NEW(scratch, exposure, design->n));
    MX_TRY(MX_NEW(scratch, all, design->p));
    MX_TRY(MX_NEW(scratch, theirs->weights, shortlist->size));
    mx_gather(design, pair->exposure, exposure);
    MX_TRY(mx_open_reference(work, scratch, PENALISED, shortlist->mediators, shortlist->size,
                             &problem));
    MX_TRY(ref_expose(&problem, exposure));
    MX_TRY(ours->method->reference->weigh(scratch, &question, theirs->weights));
    MX_TRY(ref_complete(&problem, scratch, work->outcome, theirs));
    for (int64_t k = 0; k < shortlist->size; k++)
        all[shortlist->mediators[k]] = theirs->weights[k];
    theirs->weights = all;
    return MAXIE_OK;
}

/* An effect is set against the largest of its kind, per SD of the mediator. */
static void compare_effects(const mx_consultation *work, const char *what, const double *ours,
                            const double *theirs, double power_of_sd) {
    const mx_design *design = &work->cohort->design;
    double largest = 0;
    for (int64_t j = 0; j < design->p; j++)
        largest = fmax(largest, fabs(theirs[j]) / pow(design->sd[j], power_of_sd));
    for (int64_t j = 0; j < design->p; j++)
        mx_record_difference(work, what, ours[j], theirs[j],
                             largest * pow(design->sd[j], power_of_sd));
}

static void compare_p_values(const mx_consultation *work, const char *what, const double *ours,
                             const double *theirs, double allowance) {
    for (int64_t j = 0; j < work->cohort->design.p; j++)
        mx_record_difference(work, what, ours[j], theirs[j], allowance * fmax(fabs(theirs[j]), 1));
}

maxie_status mx_check_findings(mx_consultation *work, mx_pool *scratch, const mx_pair *pair) {
    const mx_findings *ours = pair->findings;
    ref_sample sample;
    ref_matrix theirs;
    if (!ours || !ours->log_q)
        return MAXIE_OK;
    MX_TRY(mx_describe_sample(work, scratch, pair, PENALISED, &sample));
    MX_TRY(ref_test_mediators(scratch, &sample,
                              (ref_background){ours->fixed, ours->fixed_count, ours->shrinkage},
                              &theirs));
    compare_p_values(work, "a mediator's p_alpha", ours->alpha.log_p,
                     ref_column(theirs, REF_LOG_P_ALPHA), 1);
    compare_p_values(work, "a mediator's p_beta", ours->beta.log_p,
                     ref_column(theirs, REF_LOG_P_BETA), SANDWICH_ALLOWANCE);
    compare_effects(work, "a mediator's alpha", ours->alpha.effects, ref_column(theirs, REF_ALPHA),
                    1);
    if (ours->marginal)
        compare_p_values(work, "a mediator's marginal p_beta", ours->marginal->beta.log_p,
                         ref_column(theirs, REF_LOG_P_MARGINAL), 1);
    if (!sample.events)
        compare_effects(work, "a mediator's beta", ours->beta.effects, ref_column(theirs, REF_BETA),
                        -1);
    return MAXIE_OK;
}

maxie_status mx_check_net(mx_consultation *work, mx_pool *scratch, const mx_pair *pair) {
    const mx_net *ours = &pair->net;
    ref_sample sample;
    ref_net theirs;
    if (ours->model == MX_NO_NET || isnan(ours->indirect.se))
        return MAXIE_OK;
    MX_TRY(mx_describe_sample(work, scratch, pair, AS_FITTED, &sample));
    const ref_net_question question = {sample.problem,
                                       sample.exposure,
                                       sample.outcome,
                                       sample.cluster_of,
                                       sample.events,
                                       .is_mixed = ours->model == MX_NET_MIXED,
                                       .must_be_dense = ours->must_be_dense,
                                       .is_linearised = ours->is_linearised,
                                       .has_score_of_rest = ours->has_score_of_rest,
                                       .fixed = ours->fixed,
                                       .copies = ours->copies,
                                       .copy_count = ours->copy_count,
                                       .in_model = ours->in_model,
                                       .fixed_count = ours->fixed_count,
                                       .in_model_count = ours->in_model_count};
    MX_TRY(ref_net_effect(scratch, &question, &theirs));
    const double scale = fabs(theirs.total) + fabs(theirs.indirect) + ours->total.se;
    mx_record_difference(work, "the net effect", ours->indirect.value, theirs.indirect, scale);
    mx_record_difference(work, "the total effect", ours->total.value, theirs.total, scale);
    mx_record_difference(work, "the dense model's weight", ours->dense_weight, theirs.dense_weight,
                         1);
    return MAXIE_OK;
}
