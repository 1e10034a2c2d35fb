#include "report/effects_json.h"
#include "report/selection.h"

const char *mx_name_in_pair(const maxie_result *result, const mx_pair *pair, int64_t mediator,
                            mx_word *buffer) {
    return mx_mediator_name(result->data->mediator_names,
                            mx_pick(pair->group->cohort.design.cols, mediator), buffer);
}

/* Appends an object that has the mediator's name. */
static mx_json add_named(mx_json list, const maxie_result *result, const mx_pair *pair,
                         int64_t mediator) {
    const mx_json item = mx_json_object(list, NULL);
    mx_word name;
    mx_json_text(item, "mediator", mx_name_in_pair(result, pair, mediator, &name));
    return item;
}

static mx_json add_tested(mx_json list, const maxie_result *result, const mx_pair *pair,
                          const mx_findings *findings, int64_t j) {
    const mx_json item = add_named(list, result, pair, j);
    double interval[2];
    mx_product_interval(findings->alpha, findings->beta, j, interval);
    mx_json_real(item, "alpha", findings->alpha.effects[j]);
    mx_json_real(item, "beta", findings->beta.effects[j]);
    mx_json_real(item, "indirect", mx_finding(findings, MAXIE_INDIRECT, j));
    mx_add_interval(item, "indirect_ci", interval);
    mx_add_p(item, "p_alpha", findings->alpha.log_p[j]);
    mx_add_p(item, "p_beta", findings->beta.log_p[j]);
    mx_add_p(item, "q", findings->log_q[j]);
    return item;
}

static void add_marginal(mx_json into, const maxie_result *result, const mx_pair *pair) {
    const mx_findings *marginal = pair->findings->marginal;
    const int64_t count = marginal ? marginal->count : 0;
    mx_json_whole(into, "discoveries", count);
    mx_json_bool(into, "separates_correlated", false);
    const mx_json selected = mx_json_array(into, "selected");
    for (int64_t k = 0; k < count; k++)
        add_tested(selected, result, pair, marginal, marginal->discoveries[k].mediator);
}

static void add_discovery(mx_json list, const maxie_result *result, const mx_pair *pair,
                          const mx_discovery *discovery) {
    const mx_json item = add_tested(list, result, pair, pair->findings, discovery->mediator);
    mx_json_whole(item, "near_copy_count", discovery->twin_count);
    const mx_json twins = mx_json_array(item, "near_copies");
    for (int64_t k = 0; k < mx_min(discovery->twin_count, MX_TWINS_NAMED); k++)
        mx_json_real(add_named(twins, result, pair, discovery->twins[k].mediator), "correlation",
                     discovery->twins[k].correlation);
}

void mx_add_findings(mx_json entry, const maxie_result *result, const mx_pair *pair) {
    const mx_findings *findings = pair->findings;
    const mx_json fdr = mx_json_object(entry, "fdr"), fixed = mx_json_array(fdr, "held_fixed");
    mx_word name;
    mx_json_real(fdr, "level", result->request.fdr);
    mx_json_whole(fdr, "tested", findings->tested);
    mx_json_whole(fdr, "discoveries", findings->count);
    mx_json_real(fdr, "shrinkage", findings->tested > 0 ? findings->shrinkage : NAN);
    for (int64_t k = 0; k < findings->fixed_count; k++)
        mx_json_text(fixed, NULL, mx_name_in_pair(result, pair, findings->fixed[k], &name));
    const mx_json selected = mx_json_array(entry, "selected");
    for (int64_t k = 0; k < findings->count; k++)
        add_discovery(selected, result, pair, &findings->discoveries[k]);
    const mx_json nearest = mx_json_array(entry, "nearest");
    for (int64_t k = 0; k < findings->nearest_count; k++)
        add_tested(nearest, result, pair, findings, findings->nearest[k]);
    if (result->request.marginal)
        add_marginal(mx_json_object(entry, "marginal"), result, pair);
}

/* A cross-validated index is given the sign of the composite's own. */
void mx_add_shortlist(mx_json composite, const maxie_result *result, const mx_pair *pair,
                      maxie_composite which, const double *weights, double *shares) {
    const mx_design *design = &pair->group->cohort.design;
    const mx_shortlist *shortlist = pair->penalties[which].shortlist;
    const double own = pair->composites[which].paths.index,
                 sign = isnan(own) ? NAN : copysign(1, own);
    const mx_json sparse = mx_json_object(composite, "sparse");
    mx_json_whole(sparse, "k", shortlist->size);
    mx_json_whole(sparse, "folds", shortlist->folds);
    mx_json_real(sparse, "cv_index", sign * pair->penalties[which].best_gain);
    mx_chosen_shares(shortlist, design->p, shares);
    const mx_json mediators = mx_json_array(sparse, "mediators");
    for (int64_t rank = 0; rank < shortlist->size; rank++) {
        const int64_t j = shortlist->mediators[rank];
        const mx_json item = add_named(mediators, result, pair, j);
        mx_json_real(item, "weight", weights[j]);
        mx_json_real(item, "weight_per_sd", weights[j] * design->sd[j]);
        mx_json_real(item, "chosen_share", shares[j]);
    }
    if (result->request.sparse != MX_SPARSE_CV)
        return;
    const mx_json path = mx_json_array(sparse, "path");
    for (int64_t s = 0; s < shortlist->size_count; s++) {
        const mx_json point = mx_json_object(path, NULL);
        mx_json_whole(point, "k", shortlist->sizes[s]);
        mx_json_real(point, "index", sign * shortlist->gains[which][s]);
    }
}
