/* A fit's JSON. */
#include "io/model.h"
#include "report/report.h"

enum { TOP_MEDIATORS = 10 };

typedef struct {
    const maxie_result *result;
    double *weights, *means, *slopes; /* scratch */
} builder;

static void add_shape(mx_json into, const mx_group *group) {
    mx_json_whole(into, "n", group->shape.n);
    mx_json_whole(into, "p", group->cohort.design.p);
    mx_json_whole(into, "rank", group->shape.rank);
    mx_json_text(into, "regime", group->shape.dual ? "dual" : "primal");
}

static void add_tests(mx_json entry, const mx_pair *pair) {
    const mx_tests *tests = &pair->tests;
    const mx_json cosine = mx_json_object(entry, "cosine"), iut = mx_json_object(entry, "iut");
    mx_json_real(cosine, "cos", tests->cos);
    mx_json_real(cosine, "t", tests->t);
    mx_json_whole(cosine, "df", (int64_t)tests->df);
    mx_json_real(cosine, "p", tests->p);
    mx_json_real(cosine, "p_concordant", tests->p_concordant);
    mx_json_real(cosine, "p_suppression", tests->p_suppression);
    mx_json_real(cosine, "neg_log10_p", tests->neg_log10_p);
    mx_json_real(entry, "q", pair->q);
    if (!mx_has_iut(pair->group->shape)) {
        mx_json_text(entry, "iut", NULL);
        return;
    }
    mx_json_real(iut, "p", tests->iut_p);
    mx_json_real(iut, "p_alpha", tests->p_alpha);
    mx_json_real(iut, "p_beta", tests->p_beta);
    mx_json_real(iut, "neg_log10_p", tests->iut_neg_log10_p);
}

static void add_permuted(mx_json entry, const mx_permuted *permuted, bool partial) {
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
}

static void add_sweep(mx_json root, const maxie_result *result) {
    const mx_permutations *sweep = &result->permutations;
    const mx_variable *blocks = mx_find_role(result->data, MAXIE_BLOCKS);
    mx_json_bool(root, "partial", sweep->partial);
    if (sweep->count == 0)
        return;
    const mx_json into = mx_json_object(root, "permutations");
    mx_json_whole(into, "requested", sweep->count);
    mx_json_text(into, "scheme", mx_choice_name("scheme", result->settings.scheme).text);
    mx_json_text(into, "blocks", blocks ? blocks->name : NULL);
    mx_json_whole(into, "screened", sweep->screened);
    mx_json_whole(into, "recomputed", sweep->recomputed);
}

static mx_json add_paths(mx_json parent, const char *key, mx_paths paths) {
    const mx_json into = mx_json_object(parent, key);
    mx_json_real(into, "alpha", paths.alpha);
    mx_json_real(into, "beta", paths.beta);
    mx_json_real(into, "indirect", paths.indirect);
    mx_json_real(into, "direct", paths.direct);
    mx_json_real(into, "total", paths.total);
    mx_json_real(into, "proportion", paths.proportion);
    mx_json_real(into, "index", paths.index);
    mx_json_real(into, "r_ma", paths.r_ma);
    mx_json_real(into, "r_my", paths.r_my);
    return into;
}

static void add_assessment(mx_json parent, const char *key, const mx_assessment *assessment) {
    static const char *const keys[MX_INTERVALS] = {"alpha_ci",  "beta_ci",  "indirect_ci",
                                                   "direct_ci", "index_ci", "r_ma_ci",
                                                   "r_my_ci",   "auc_ci"};
    if (assessment->n == 0) {
        mx_json_text(parent, key, NULL);
        return;
    }
    const mx_json into = add_paths(parent, key, assessment->paths);
    mx_json_real(into, "p", assessment->p);
    mx_json_real(into, "p_alpha", assessment->p_alpha);
    mx_json_real(into, "p_beta", assessment->p_beta);
    mx_json_real(into, "auc", assessment->auc);
    for (int kind = 0; kind < MX_INTERVALS; kind++)
        if (isnan(assessment->intervals[kind][0]))
            mx_json_text(into, keys[kind], NULL);
        else
            mx_json_reals(into, keys[kind], assessment->intervals[kind], 2);
}

static void add_applied(mx_json into, const mx_pair *pair) {
    const int64_t judged = mx_max(pair->applied[0].assessment.n, pair->applied[1].assessment.n);
    mx_json_whole(into, "n", judged > 0 ? judged : pair->group->held_out);
    for (int which = 0; which < 2; which++)
        add_assessment(into, mx_composite_key(which), &pair->applied[which].assessment);
}

static void add_learning(mx_json entry, const mx_pair *pair) {
    mx_json_real(entry, "lambda", pair->penalty.lambda > 0 ? pair->penalty.lambda : NAN);
    if (pair->penalty.tried) {
        const mx_json path = mx_json_object(entry, "cv");
        mx_json_reals(path, "lambda", pair->penalty.tried, MX_RIDGE_PATH);
        mx_json_reals(path, "index", pair->penalty.index, MX_RIDGE_PATH);
    }
    if (pair->group->held_out > 0)
        add_applied(mx_json_object(entry, "holdout"), pair);
    else
        mx_json_text(entry, "holdout", NULL);
    if (pair->rival_count == 0)
        return;
    const mx_json list = mx_json_array(entry, "compare");
    for (const mx_rival *rival = pair->rivals; rival < pair->rivals + pair->rival_count; rival++) {
        const mx_json item = mx_json_object(list, NULL);
        mx_json_text(item, "method",
                     rival->method == MX_MAXIE && rival->lambda > 0
                         ? "ridge"
                         : mx_choice_name("method", rival->method).text);
        mx_json_real(item, "lambda", rival->lambda > 0 ? rival->lambda : NAN);
        add_paths(item, "training", rival->composite.paths);
        add_assessment(item, "holdout", &rival->applied.assessment);
    }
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

static void add_variable(mx_json entry, const char *key, const char *coding_key,
                         const mx_variable *variable) {
    mx_json_text(entry, key, variable->name);
    if (!variable->one) {
        mx_json_text(entry, coding_key, NULL);
        return;
    }
    const mx_json coding = mx_json_object(entry, coding_key);
    mx_json_text(coding, "one", variable->one);
    mx_json_text(coding, "zero", variable->zero);
}

static void add_pair(const builder *build, mx_json entry, const mx_pair *pair) {
    const mx_cohort *cohort = &pair->group->cohort;
    add_variable(entry, "exposure", "exposure_coding", pair->exposure);
    add_variable(entry, "outcome", "outcome_coding", pair->outcome);
    add_shape(entry, pair->group);
    add_tests(entry, pair);
    add_permuted(entry, &pair->permuted, build->result->permutations.partial);
    for (int which = 0; which < 2; which++) {
        const mx_json composite =
            add_paths(entry, mx_composite_key(which), pair->composites[which].paths);
        mx_composite_weights(&pair->composites[which], cohort->design.p, build->weights);
        add_top(build, composite, &cohort->design);
        add_adjustment(build, composite, cohort);
    }
    add_learning(entry, pair);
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
    mx_json_whole(root, "covariate_rank", cohort->design.basis.cols - 1);
    add_fates(mx_json_object(dropped, "samples"), data, cohort->sample_fates, true);
    add_fates(mx_json_object(dropped, "mediators"), data, cohort->mediator_fates, false);
    mx_json_whole(root, "filled", cohort->filled);
}

static void add_settings(mx_json root, const maxie_result *result) {
    const mx_settings *settings = &result->settings;
    const mx_group *first = result->groups[0];
    const mx_json model = mx_json_object(root, "model");
    mx_json_text(model, "format", MX_MODEL_FORMAT);
    mx_json_whole(model, "version", MX_MODEL_VERSION);
    mx_json_text(root, "backend", first->backend);
    mx_json_text(root, "precision", first->precision);
    mx_json_whole(root, "refinements", first->refinements);
    mx_json_whole(root, "factorisations", result->group_count);
    mx_json_text(root, "method", mx_choice_name("method", settings->method).text);
    mx_json_bool(root, "standardize", settings->standardize);
    mx_json_text(root, "df_rule", mx_choice_name("df", settings->df).text);
    mx_json_whole(root, "bootstrap", first->held_out > 0 ? settings->bootstrap : 0);
    if (!settings->verify)
        return;
    const mx_json verify = mx_json_object(root, "verify");
    mx_json_real(verify, "largest_difference", result->difference);
    mx_json_text(verify, "in", result->difference_in);
}

maxie_status mx_fit_json(maxie_result *result) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(result->pool.context);
    builder build = {.result = result};
    int64_t terms = 0;
    bool failed = false;
    for (int64_t g = 0; g < result->group_count; g++)
        terms = mx_max(terms, result->groups[g]->cohort.covariates.cols);
    MX_CHECK(MX_NEW(&scratch, build.weights, result->data->source.x.cols));
    MX_CHECK(MX_NEW(&scratch, build.means, terms));
    MX_CHECK(MX_NEW(&scratch, build.slopes, terms));
    const mx_json root = mx_result_start_json(result, &failed);
    add_shape(root, result->groups[0]);
    add_settings(root, result);
    add_sweep(root, result);
    add_inputs(root, result->data, &result->groups[0]->cohort);
    const mx_json results = mx_json_array(root, "results");
    for (int64_t k = 0; k < result->pair_count; k++)
        add_pair(&build, mx_json_object(results, NULL), &result->pairs[k]);
    MX_CHECK(mx_json_finish(root, &result->pool, &result->json));
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_scores_json(maxie_result *result) {
    bool failed = false;
    const mx_json root = mx_result_start_json(result, &failed);
    mx_json_whole(root, "n", result->groups[0]->held_out);
    mx_json_whole(root, "p", result->groups[0]->cohort.design.p);
    mx_json_whole(root, "bootstrap", result->settings.bootstrap);
    add_fates(mx_json_object(mx_json_object(root, "dropped"), "samples"), result->data,
              result->groups[0]->cohort.sample_fates, true);
    const mx_json results = mx_json_array(root, "results");
    for (const mx_pair *pair = result->pairs; pair < result->pairs + result->pair_count; pair++) {
        const mx_json entry = mx_json_object(results, NULL);
        mx_json_text(entry, "exposure", pair->exposure->name);
        mx_json_text(entry, "outcome", pair->outcome->name);
        add_applied(entry, pair);
    }
    return mx_json_finish(root, &result->pool, &result->json);
}
