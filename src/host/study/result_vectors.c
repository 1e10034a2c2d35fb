/* A result's figures for each mediator, sample or permutation. */
#include "core/vector.h"
#include "study/result.h"

static bool is_marginal(maxie_vector vector) {
    return vector >= MAXIE_MARGINAL_BETA && vector <= MAXIE_MARGINAL_Q;
}

static bool is_finding(maxie_vector vector) {
    return vector >= MAXIE_ALPHA && vector <= MAXIE_MARGINAL_Q && vector != MAXIE_CHOSEN_SHARE;
}

double mx_finding(const mx_findings *findings, maxie_vector vector, int64_t mediator) {
    double interval[2];
    if (is_marginal(vector))
        findings = findings->marginal;
    if (!findings || !findings->log_q)
        return NAN;
    switch (vector) {
    case MAXIE_ALPHA: return findings->alpha.effects[mediator];
    case MAXIE_MARGINAL_BETA:
    case MAXIE_BETA: return findings->beta.effects[mediator];
    case MAXIE_INDIRECT_LOW:
    case MAXIE_INDIRECT_HIGH:
        mx_product_interval(findings->alpha, findings->beta, mediator, interval);
        return interval[vector == MAXIE_INDIRECT_HIGH];
    case MAXIE_MARGINAL_INDIRECT:
    case MAXIE_INDIRECT:
        return findings->alpha.effects[mediator] * findings->beta.effects[mediator];
    case MAXIE_P_ALPHA: return exp(findings->alpha.log_p[mediator]);
    case MAXIE_MARGINAL_P_BETA:
    case MAXIE_P_BETA: return exp(findings->beta.log_p[mediator]);
    case MAXIE_MARGINAL_Q:
    case MAXIE_Q: return exp(findings->log_q[mediator]);
    default: return fabs(findings->log_q[mediator]) / M_LN10;
    }
}

int64_t maxie_result_length(const maxie_result *result, maxie_vector vector) {
    if (!result || result->pair_count == 0)
        return 0;
    switch (vector) {
    case MAXIE_WEIGHTS:
    case MAXIE_WEIGHTS_PER_SD:
        return result->kind != MX_RESULT_FIT ? 0 : result->data->source.x.cols;
    case MAXIE_SCORES: return result->request.scores ? result->data->source.x.rows : 0;
    case MAXIE_NULL: return result->request.save_null ? result->permutations.count : 0;
    case MAXIE_CHOSEN_SHARE: return result->request.sparse != 0 ? result->data->source.x.cols : 0;
    default: break;
    }
    if (is_marginal(vector) && !result->request.marginal)
        return 0;
    return is_finding(vector) && result->request.fdr > 0 ? result->data->source.x.cols : 0;
}

const char *maxie_result_name(const maxie_result *result, maxie_vector vector, int64_t index) {
    if (vector == MAXIE_NULL || index < 0 || index >= maxie_result_length(result, vector))
        return NULL;
    const char **names =
        vector == MAXIE_SCORES ? result->data->sample_names : result->data->mediator_names;
    return names ? names[index] : NULL;
}

/* Moves packed values to their places, last first, so that one buffer serves. */
static void spread(double *values, const int64_t *places, int64_t count, int64_t total,
                   double absent) {
    for (int64_t place = total - 1, at = count - 1; places && place >= 0; place--)
        values[place] = at >= 0 && places[at] == place ? values[at--] : absent;
}

static void spread_over_samples(double *values, const uint8_t *fates, int64_t count,
                                int64_t total) {
    for (int64_t place = total - 1; place >= 0; place--)
        values[place] = fates[place] == MX_USED ? values[--count] : NAN;
}

static MX_STATUS restore_further_terms(maxie_context *context, const mx_pair *pair,
                                       maxie_composite which, double *scores) {
    const mx_cohort *cohort = &pair->group->cohort;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    double *weights = NULL;
    if (cohort->further_terms == 0)
        return status;
    MX_CHECK(MX_NEW(&scratch, weights, cohort->design.p));
    mx_composite_weights(&pair->composites[which], cohort->design.p, weights);
    mx_restore_further_terms(cohort, weights, scores);
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status maxie_result_vector(maxie_context *context, const maxie_result *result,
                                 maxie_vector vector, int64_t pair, maxie_composite composite,
                                 double *values) {
    MX_REQUIRE(context, result && values && (unsigned)composite <= MAXIE_SUPPRESSION);
    const int64_t length = maxie_result_length(result, vector);
    if (length == 0)
        return MX_FAIL(context, MAXIE_ERROR_USAGE, "this result holds no such vector");
    MX_REQUIRE(context, pair >= 0 && pair < result->pair_count);
    const mx_pair *chosen = &result->pairs[pair];
    const mx_design *design = &chosen->group->cohort.design;
    if (vector == MAXIE_NULL) {
        for (int64_t i = 0; i < length; i++)
            values[i] = i < chosen->permuted.count ? chosen->permuted.null[i] : NAN;
        return MAXIE_OK;
    }
    if (is_finding(vector)) {
        for (int64_t j = 0; j < design->p; j++)
            values[j] = mx_finding(chosen->findings, vector, j);
        spread(values, design->cols, design->p, length, NAN);
        return MAXIE_OK;
    }
    if (vector == MAXIE_CHOSEN_SHARE) {
        mx_chosen_shares(chosen->penalties[composite].shortlist, design->p, values);
        spread(values, design->cols, design->p, length, 0);
        return MAXIE_OK;
    }
    if (vector == MAXIE_SCORES) {
        const double *applied = chosen->applied[composite].scores;
        mx_composite_scores(&chosen->composites[composite], design->n > 0 ? design->n : length,
                            values);
        MX_TRY(restore_further_terms(context, chosen, composite, values));
        if (design->n > 0)
            spread_over_samples(values, chosen->group->cohort.sample_fates, design->n, length);
        for (int64_t i = 0; applied && i < length; i++)
            values[i] = isnan(applied[i]) ? values[i] : applied[i];
        return MAXIE_OK;
    }
    mx_composite_weights(&chosen->composites[composite], design->p, values);
    for (int64_t j = 0; vector == MAXIE_WEIGHTS_PER_SD && j < design->p; j++)
        values[j] *= design->sd[j];
    spread(values, design->cols, design->p, length, chosen->composites[composite].exists ? 0 : NAN);
    return MAXIE_OK;
}
