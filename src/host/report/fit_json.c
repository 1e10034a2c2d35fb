/* A fit's JSON. */
#include <stdio.h>

#include "core/vector.h"
#include "data/model.h"
#include "report/effects_json.h"
#include "report/report.h"
#include "report/scales.h"
#include "report/selection.h"

enum { TOP_MEDIATORS = 10 };

typedef struct {
    const maxie_result *result;
    double *weights, *shares, *means, *slopes; /* scratch */
    uint8_t *fates;                            /* likewise */
} builder;

static void add_shape(mx_json into, const mx_group *group) {
    mx_json_whole(into, "n", group->shape.n);
    mx_json_whole(into, "p", group->cohort.design.p);
    mx_json_whole(into, "rank", group->shape.rank);
    mx_json_text(into, "regime", group->shape.dual ? "dual" : "primal");
}

static void add_test(mx_json entry, const mx_test *test, const mx_test_result *found,
                     bool clustered) {
    if (!found->ran) {
        mx_json_text(entry, test->name, NULL);
        return;
    }
    const mx_json into = mx_json_object(entry, test->name);
    for (int f = 0; test->figures[f].key; f++) {
        const char *key = test->figures[f].key;
        switch (test->figures[f].kind) {
        case MX_REAL: mx_json_real(into, key, found->figures[f]); break;
        case MX_WHOLE: mx_json_whole(into, key, (int64_t)found->figures[f]); break;
        case MX_LOG_P: mx_add_p(into, key, found->figures[f]); break;
        }
    }
    mx_add_p(into, "q", found->log_q);
    mx_json_bool(into, "ignores_clusters", clustered && !test->allows_clusters);
}

/* For an event, a composite's total effect is from its own model, and not the net effect's. */
static const double *total_interval_of(const mx_family *family, const mx_pair *pair) {
    static const double none[2] = {NAN, NAN};
    return family->likelihood ? none : pair->net.total.interval;
}

static void add_clusters(mx_json into, int64_t count) {
    if (count > 0)
        mx_json_whole(into, "clusters", count);
    else
        mx_json_text(into, "clusters", NULL);
}

static void add_permuted(mx_json entry, const mx_permuted *permuted, bool partial, bool clustered) {
    static const char *const keys[MX_COUNTS][2] = {{"p", "se"},
                                                   {"p_concordant", "se_concordant"},
                                                   {"p_suppression", "se_suppression"},
                                                   {"p_fwer", "se_fwer"}};
    if (permuted->count == 0) {
        mx_json_text(entry, "permutation", NULL);
        return;
    }
    const mx_json into = mx_json_object(entry, "permutation");
    mx_json_whole(into, "count", permuted->count);
    mx_json_whole(into, "exceedances", permuted->exceedances[MX_TWO_SIDED]);
    for (int kind = 0; kind < MX_COUNTS; kind++) {
        const double p = mx_permuted_p(permuted, kind);
        mx_json_real(into, keys[kind][0], p);
        mx_json_real(into, keys[kind][1], sqrt(p * (1 - p) / (double)permuted->count));
    }
    mx_json_bool(into, "stopped_early", permuted->stopped);
    mx_json_bool(into, "partial", partial && !permuted->stopped);
    mx_json_bool(into, "ignores_clusters", clustered);
}

static void add_permutations(mx_json root, const maxie_result *result) {
    const mx_permutations *ran = &result->permutations;
    const mx_variable *blocks = mx_find_role(result->data, MAXIE_BLOCKS);
    mx_json_bool(root, "partial", ran->partial);
    if (ran->count == 0)
        return;
    const mx_json into = mx_json_object(root, "permutations");
    mx_json_whole(into, "requested", ran->count);
    mx_json_text(into, "scheme", mx_choice_name(MX_SCHEME_NAMES, (int)result->request.scheme).text);
    mx_json_text(into, "blocks", blocks ? blocks->name : NULL);
    mx_json_whole(into, "screened", ran->screened);
    mx_json_whole(into, "recomputed", ran->recomputed);
}

static void add_applied(mx_json into, const mx_family *family, const mx_pair *pair) {
    const int64_t judged = mx_max(pair->applied[0].assessment.n, pair->applied[1].assessment.n);
    mx_json_whole(into, "n", judged > 0 ? judged : pair->group->held_out);
    add_clusters(into, pair->applied[pair->lead].assessment.clusters);
    if (family->likelihood && judged > 0)
        mx_json_whole(
            into, "events",
            mx_max(pair->applied[0].assessment.events, pair->applied[1].assessment.events));
    for (maxie_composite which = 0; which < 2; which++)
        mx_add_assessment(into, mx_composite_key(which), family, pair->contrast,
                          &pair->applied[which].assessment);
}

static void add_lambda(mx_json into, double lambda) {
    mx_json_real(into, "lambda", lambda > 0 ? lambda : NAN);
}

/* The cross-validated index along the path, with the sign of the composite's own. */
static void add_cv_index(mx_json cv, const char *key, const mx_pair *pair, maxie_composite which) {
    double index[MX_RIDGE_PATH];
    const double own = pair->composites[which].paths.index;
    memcpy(index, pair->penalties[which].gain, sizeof index);
    mx_scale(isnan(own) ? NAN : copysign(1, own), index, MX_RIDGE_PATH);
    mx_json_reals(cv, key, index, MX_RIDGE_PATH);
}

static const char *name_of(const mx_rival *rival) {
    if (rival->shortlist)
        return "sparse";
    return rival->method->closed_form && rival->lambda > 0 ? "ridge" : rival->method->name;
}

static void add_rival(mx_json item, const mx_family *family, const mx_pair *pair,
                      const mx_rival *rival) {
    mx_json_text(item, "method", name_of(rival));
    if (rival->shortlist)
        mx_json_whole(item, "sparse", rival->shortlist->size);
    else
        mx_json_text(item, "sparse", NULL);
    mx_json_text(item, "lead", mx_composite_key(rival->which));
    add_lambda(item, rival->lambda);
    mx_add_paths(item, "training", rival->composite.paths, total_interval_of(family, pair));
    mx_add_assessment(item, "holdout", family, pair->contrast, &rival->applied.assessment);
}

static void add_learning(mx_json entry, const mx_family *family, const mx_pair *pair) {
    const mx_penalty *penalty = &pair->penalties[pair->lead];
    add_lambda(entry, penalty->lambda);
    if (penalty->tried) {
        const mx_json cv = mx_json_object(entry, "cv");
        mx_json_reals(cv, "lambda", penalty->tried, MX_RIDGE_PATH);
        add_cv_index(cv, "index", pair, pair->lead);
        for (maxie_composite which = 0; which < 2; which++)
            add_cv_index(cv, mx_composite_key(which), pair, which);
    }
    if (pair->group->held_out > 0)
        add_applied(mx_json_object(entry, "holdout"), family, pair);
    else
        mx_json_text(entry, "holdout", NULL);
    if (pair->rival_count == 0)
        return;
    const mx_json list = mx_json_array(entry, "compare");
    for (int64_t r = 0; r < pair->rival_count; r++)
        add_rival(mx_json_object(list, NULL), family, pair, &pair->rivals[r]);
}

/* Keeps the largest few by insertion, in one pass; returns how many. */
static int find_top(const mx_design *design, const double *weights, int64_t top[TOP_MEDIATORS]) {
    double sizes[TOP_MEDIATORS];
    int count = 0;
    for (int64_t j = 0; j < design->p; j++) {
        const double size = fabs(weights[j]) * design->sd[j];
        if (!(size > (count == TOP_MEDIATORS ? sizes[count - 1] : 0)))
            continue;
        int at = count < TOP_MEDIATORS ? count++ : count - 1;
        for (; at > 0 && sizes[at - 1] < size; at--) {
            sizes[at] = sizes[at - 1];
            top[at] = top[at - 1];
        }
        sizes[at] = size;
        top[at] = j;
    }
    return count;
}

static void add_top(const builder *build, mx_json into, const mx_design *design) {
    const mx_json list = mx_json_array(into, "top");
    int64_t top[TOP_MEDIATORS];
    mx_word name;
    for (int k = 0, count = find_top(design, build->weights, top); k < count; k++) {
        const mx_json item = mx_json_object(list, NULL);
        mx_json_text(item, "mediator",
                     mx_mediator_name(build->result->data->mediator_names,
                                      mx_pick(design->cols, top[k]), &name));
        mx_json_real(item, "weight", build->weights[top[k]]);
        mx_json_real(item, "per_sd", build->weights[top[k]] * design->sd[top[k]]);
    }
}

static void add_adjustment(const builder *build, mx_json into, const mx_cohort *cohort) {
    const mx_json list = mx_json_array(into, "adjustment");
    mx_covariate_slopes(cohort, build->weights, build->means, build->slopes);
    for (int64_t t = 0; t < cohort->covariates.cols; t++) {
        const mx_term term = cohort->terms[t];
        const mx_json item = mx_json_object(list, NULL);
        mx_json_text(item, "covariate", term.variable->name);
        mx_json_text(item, "level", mx_term_level(term));
        mx_json_real(item, "mean", build->means[t]);
        mx_json_real(item, "slope", build->slopes[t]);
    }
}

static void add_coding(mx_json entry, const char *coding_key, const mx_variable *variable) {
    if (!variable || !variable->one) {
        mx_json_text(entry, coding_key, NULL);
        return;
    }
    const mx_json coding = mx_json_object(entry, coding_key);
    mx_json_text(coding, "one", variable->one);
    mx_json_text(coding, "zero", variable->zero);
}

static void add_family(mx_json entry, const mx_family *family, const mx_pair *pair) {
    mx_json_text(entry, "family", family->name);
    if (family->likelihood)
        mx_json_reals(entry, "contrast", (const double[]){pair->contrast.from, pair->contrast.to},
                      2);
}

static void add_events(mx_json entry, const mx_pair *pair) {
    mx_json_whole(entry, "events", pair->events);
    mx_json_text(entry, "time", pair->timing.time ? pair->timing.time->name : NULL);
    mx_json_text(entry, "entry", pair->timing.entry ? pair->timing.entry->name : NULL);
}

static void add_pair(const builder *build, mx_json entry, const mx_pair *pair) {
    const mx_family *family = build->result->request.family;
    const mx_cohort *cohort = &pair->group->cohort;
    mx_json_text(entry, "exposure", pair->exposure->name);
    add_coding(entry, "exposure_coding", pair->exposure);
    mx_json_text(entry, "outcome", pair->outcome->name);
    add_coding(entry, "outcome_coding", pair->outcome);
    add_shape(entry, pair->group);
    add_family(entry, family, pair);
    if (family->likelihood)
        add_events(entry, pair);
    mx_json_bool(entry, "binary",
                 mx_is_binary(pair->outcome->values, build->result->data->source.x.rows));
    mx_json_text(entry, "lead", mx_composite_key(pair->lead));
    for (int t = 0; t < mx_test_count; t++)
        add_test(entry, mx_tests[t], &pair->tests[t], cohort->clusters.count > 0);
    mx_add_net(entry, build->result, pair);
    add_clusters(entry, cohort->clusters.count);
    mx_json_whole(entry, "curved_terms", cohort->further_terms);
    mx_add_p(entry, "q", pair->log_q);
    add_permuted(entry, &pair->permuted, build->result->permutations.partial,
                 cohort->clusters.count > 0);
    for (maxie_composite which = 0; which < 2; which++) {
        const mx_json composite =
            mx_add_paths(entry, mx_composite_key(which), pair->composites[which].paths,
                         total_interval_of(family, pair));
        if (family->likelihood)
            mx_add_event_effects(composite, family, pair->contrast, &pair->refitted[which]);
        mx_composite_weights(&pair->composites[which], cohort->design.p, build->weights);
        add_lambda(composite, pair->penalties[which].lambda);
        add_top(build, composite, &cohort->design);
        add_adjustment(build, composite, cohort);
        if (pair->penalties[which].shortlist)
            mx_add_shortlist(composite, build->result, pair, which, build->weights, build->shares);
    }
    if (pair->findings)
        mx_add_findings(entry, build->result, pair);
    add_learning(entry, family, pair);
    mx_add_scales(entry, mx_scales_of(build->result, pair, build->fates));
}

static void add_fates(mx_json into, const maxie_data *data, const uint8_t *fates, bool of_samples) {
    int64_t counts[MX_FATE_COUNT] = {0};
    for (int64_t i = 0; i < (of_samples ? data->source.x.rows : data->source.x.cols); i++)
        counts[fates[i]]++;
    for (int64_t i = 0; i < data->set_aside_count; i++)
        counts[data->set_aside[i].fate] += data->set_aside[i].is_sample == of_samples;
    for (mx_fate fate = MX_NOT_SELECTED; fate < MX_FATE_COUNT; fate++)
        if (counts[fate] > 0)
            mx_json_whole(into, mx_fate_key(fate), counts[fate]);
}

static void add_pooled_levels(mx_json list, const maxie_data *data, int64_t v) {
    do
        mx_json_text(list, NULL, data->variables[v++].indicates);
    while (v < data->variable_count && mx_is_later_level(data, &data->variables[v]));
}

static void add_inputs(mx_json root, const maxie_data *data, const mx_cohort *cohort) {
    const mx_json covariates = mx_json_array(root, "covariates"),
                  dropped = mx_json_object(root, "dropped");
    for (int64_t v = 0; v < data->variable_count; v++) {
        const mx_variable *variable = &data->variables[v];
        if (variable->role != MAXIE_COVARIATE || mx_is_later_level(data, variable))
            continue;
        const mx_json item = mx_json_object(covariates, NULL);
        mx_json_text(item, "name", variable->name);
        if (variable->levels)
            mx_json_texts(item, "levels", variable->levels, variable->level_count);
        else if (variable->indicates)
            add_pooled_levels(mx_json_array(item, "levels"), data, v);
        else
            mx_json_text(item, "levels", NULL);
    }
    const mx_variable *clusters = mx_find_role(data, MAXIE_CLUSTERS);
    mx_json_text(root, "clusters", clusters ? clusters->name : NULL);
    mx_json_whole(root, "covariate_rank", cohort->design.basis.cols - 1 - cohort->further_terms);
    add_fates(mx_json_object(dropped, "samples"), data, cohort->sample_fates, true);
    add_fates(mx_json_object(dropped, "mediators"), data, cohort->mediator_fates, false);
    mx_json_whole(root, "filled", cohort->filled);
}

static void add_verification(mx_json verify, const maxie_result *result) {
    const mx_verification *found = &result->verification;
    mx_json_real(verify, "largest_difference", found->difference);
    mx_json_text(verify, "in", found->in);
    mx_json_bool(verify, "passed", found->difference <= MX_VERIFIED_WITHIN);
    const mx_json unchecked = mx_json_array(verify, "unchecked");
    const mx_fit_request *request = &result->request;
    const bool cross_validated = request->ridge == MX_RIDGE_CV || request->compare ||
                                 (request->method->takes_lambda && request->lambda == 0);
    if (result->pairs[0].net.model == MX_NET_MIXED || result->pairs[0].net.is_linearised)
        mx_json_text(unchecked, NULL, "the choice of the net effect's fixed mediators");
    if (!isnan(result->pairs[0].net.indirect.se))
        mx_json_text(unchecked, NULL, "the net effect's standard error");
    if (request->family->likelihood)
        mx_json_text(unchecked, NULL, "the composites' effects on the event");
    if (result->groups[0]->cohort.filled > 0 && mx_expects_gaps(request->gaps))
        mx_json_text(unchecked, NULL, "the values that fill the gaps");
    if (result->permutations.count > 0)
        mx_json_text(unchecked, NULL, "permutations");
    if (cross_validated)
        mx_json_text(unchecked, NULL, "the choice of penalty");
    if (request->sparse != 0)
        mx_json_text(unchecked, NULL, "the choice of a sparse composite's mediators");
    if (request->fdr > 0)
        mx_json_text(unchecked, NULL, "the choice of the mediators held fixed, and q-values");
    if (result->groups[0]->held_out > 0)
        mx_json_text(unchecked, NULL, "held-out figures");
}

static void add_request(mx_json root, const maxie_result *result) {
    const mx_fit_request *request = &result->request;
    const mx_group *first = result->groups[0];
    const mx_json model = mx_json_object(root, "model");
    mx_json_text(model, "format", MX_MODEL_FORMAT);
    const bool zeros = result->data->source.gaps_are_zero;
    mx_json_bool(model, "gaps_are_zero", zeros);
    mx_json_bool(model, "expects_gaps", mx_expects_gaps(request->gaps));
    mx_json_whole(model, "version",
                  request->family->likelihood || zeros ? MX_MODEL_VERSION
                                                       : MX_LINEAR_MODEL_VERSION);
    mx_json_text(model, "family", request->family->name);
    mx_json_bool(model, "by_position", mx_is_by_position(result->data));
    mx_json_text(root, "backend", first->backend);
    mx_json_text(root, "precision", first->precision);
    mx_json_whole(root, "refinements", first->refinements);
    mx_json_whole(root, "factorisations", result->group_count);
    mx_json_text(root, "method", request->method->name);
    mx_json_bool(root, "standardize", request->factor.standardize);
    mx_json_bool(root, "curved", request->curved);
    mx_json_bool(root, "by_level", request->by_level);
    mx_json_text(root, "df_rule", mx_choice_name(MX_DF_NAMES, (int)request->df).text);
    mx_json_whole(root, "bootstrap", request->bootstrap);
    const mx_json tests = mx_json_array(root, "tests");
    for (int t = 0; t < mx_test_count; t++)
        if (request->tests.has[t])
            mx_json_text(tests, NULL, mx_tests[t]->name);
    if (request->verify)
        add_verification(mx_json_object(root, "verify"), result);
}

maxie_status mx_fit_json(maxie_result *result) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(result->pool.context);
    builder build = {.result = result};
    mx_ranked *order = NULL;
    int64_t terms = 0;
    bool failed = false;
    for (int64_t g = 0; g < result->group_count; g++)
        terms = mx_max(terms, result->groups[g]->cohort.covariates.cols);
    MX_CHECK(MX_NEW(&scratch, build.weights, result->data->source.x.cols));
    if (result->request.sparse != 0)
        MX_CHECK(MX_NEW(&scratch, build.shares, result->data->source.x.cols));
    MX_CHECK(MX_NEW(&scratch, build.means, terms));
    MX_CHECK(MX_NEW(&scratch, build.slopes, terms));
    MX_CHECK(MX_NEW(&scratch, build.fates, result->data->source.x.rows));
    MX_CHECK(MX_NEW(&scratch, order, result->pair_count));
    const mx_json root = mx_result_start_json(result, &failed);
    add_shape(root, result->groups[0]);
    add_request(root, result);
    mx_json_bool(root, "details", result->request.details);
    mx_json_texts(root, "doubts", result->doubts.items, result->doubts.count);
    add_permutations(root, result);
    add_inputs(root, result->data, &result->groups[0]->cohort);
    const mx_json results = mx_json_array(root, "results");
    for (int64_t k = 0; k < result->pair_count; k++)
        add_pair(&build, mx_json_object(results, NULL), &result->pairs[k]);
    mx_add_ranking(root, order);
    MX_CHECK(mx_json_finish(root, &result->pool, &result->json));
out:
    mx_pool_free(&scratch);
    return status;
}

/* In how many samples or mediators they were scored on. */
static bool pairs_differ(const maxie_result *result) {
    for (int64_t g = 1; g < result->group_count; g++)
        if (result->groups[g]->held_out != result->groups[0]->held_out ||
            result->groups[g]->cohort.design.p != result->groups[0]->cohort.design.p)
            return true;
    return false;
}

maxie_status mx_scores_json(maxie_result *result) {
    bool failed = false;
    uint8_t *fates = NULL;
    MX_TRY(MX_NEW(&result->pool, fates, result->data->source.x.rows));
    const mx_json root = mx_result_start_json(result, &failed);
    mx_json_whole(root, "n", result->groups[0]->held_out);
    mx_json_whole(root, "p", result->groups[0]->cohort.design.p);
    mx_json_bool(root, "pairs_differ", pairs_differ(result));
    mx_json_whole(root, "bootstrap", result->request.bootstrap);
    add_fates(mx_json_object(mx_json_object(root, "dropped"), "samples"), result->data,
              result->groups[0]->cohort.sample_fates, true);
    const mx_json results = mx_json_array(root, "results");
    for (const mx_pair *pair = result->pairs; pair < result->pairs + result->pair_count; pair++) {
        const mx_json entry = mx_json_object(results, NULL);
        mx_json_text(entry, "exposure", pair->exposure->name);
        mx_json_text(entry, "outcome", pair->outcome->name);
        mx_json_text(entry, "lead", mx_composite_key(pair->lead));
        add_family(entry, result->request.family, pair);
        add_applied(entry, result->request.family, pair);
        const mx_scales scales = mx_scales_of(result, pair, fates);
        add_coding(entry, "exposure_coding", scales.exposure);
        add_coding(entry, "outcome_coding", scales.outcome);
        mx_add_scales(entry, scales);
    }
    return mx_json_finish(root, &result->pool, &result->json);
}
