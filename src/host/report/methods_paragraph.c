/* A paragraph for a paper's methods. Each function adds what is true of one feature of the run, or
 * nothing, and ends with a space. A new feature is a function, and a row of a list at the end. */
#include "backend/backend.h"
#include "report/selection.h"

typedef struct {
    mx_text *out;
    const maxie_result *result;
    const mx_fit_request *request;
    mx_view json, results, first; /* the first pair's entry */
} paragraph;

static void say(const paragraph *text, const char *words) {
    mx_text_add(text->out, words);
}

static void say_name(const paragraph *text, const char *name) {
    mx_html_short(text->out, name, 80);
}

/* What goes before item k of a list in a sentence. */
static const char *joiner(int64_t k, int64_t count) {
    if (k == 0)
        return "";
    return k + 1 == count ? " and " : ", ";
}

/* A count that each pair has: one number if they agree, and otherwise their range. */
static void say_count(const paragraph *text, const char *path) {
    mx_range range = MX_NO_RANGE;
    for (int64_t k = 0; k < mx_size(text->results); k++)
        mx_widen(&range, (double)mx_count(mx_nth(text->results, k), path));
    say(text, mx_grouped((int64_t)range.low).text);
    if (range.high > range.low)
        mx_text_format(text->out, " to %s", mx_grouped((int64_t)range.high).text);
}

static void say_role(const paragraph *text, maxie_role role, const char *key) {
    const int64_t count = mx_count_role(text->result->data, role);
    if (count > 1) {
        mx_text_format(text->out, "each of %s %ss", mx_grouped(count).text, key);
        return;
    }
    const mx_variable *variable = mx_find_role(text->result->data, role);
    say_name(text, variable->name);
    if (!variable->one)
        return;
    say(text, " (");
    say_name(text, variable->one);
    say(text, " against ");
    say_name(text, variable->zero ? variable->zero : "the rest");
    say(text, ")");
}

static void question(const paragraph *text) {
    say(text, "We asked whether, and how far, ");
    say_count(text, "p");
    say(text, " mediators carry the effect of ");
    say_role(text, MAXIE_EXPOSURE, "exposure");
    say(text, " on ");
    say_role(text, MAXIE_OUTCOME, "outcome");
    say(text, ". ");
    if (text->result->data->pooled_samples)
        say(text, "The data were pooled from sites' means and cross-products. ");
}

static void adjustment(const paragraph *text) {
    enum { MOST_NAMED = 30 };
    const mx_view covariates = mx_part(text->json, "covariates");
    const int64_t count = mx_size(covariates);
    say(text, count > 0 ? "All models were adjusted for " : "There were no covariates");
    if (count > MOST_NAMED)
        mx_text_format(text->out, "%s covariates", mx_grouped(count).text);
    for (int64_t c = 0; c < count && count <= MOST_NAMED; c++) {
        say(text, joiner(c, count));
        say_name(text, mx_string(mx_nth(covariates, c), "name"));
    }
    say(text, ". ");
    if (text->request->curved && mx_count(text->first, "curved_terms") > 0)
        say(text, "The models also had terms for curvature, and for any products of the exposure "
                  "with covariates. ");
    if (text->request->factor.standardize)
        say(text, "Mediators were standardised. ");
}

static bool any_group_dropped(const maxie_result *result, mx_fate fate, bool of_samples) {
    const mx_source *source = &result->data->source;
    for (int64_t g = 0; g < result->group_count; g++) {
        const mx_cohort *cohort = &result->groups[g]->cohort;
        if (of_samples ? mx_count_fate(cohort->sample_fates, source->x.rows, fate)
                       : mx_count_fate(cohort->mediator_fates, source->x.cols, fate))
            return true;
    }
    return false;
}

static void left_out(const paragraph *text) {
    const mx_view samples = mx_part(text->json, "dropped.samples");
    const int64_t filtered = mx_count(mx_part_if_any(samples, "filtered"), "");
    const int64_t omitted = mx_count(mx_part_if_any(samples, "omitted"), "");
    if (filtered > 0)
        mx_text_format(text->out, "We analysed a subset, which left out %s sample%s. ",
                       mx_grouped(filtered).text, mx_plural(filtered));
    if (omitted > 0)
        mx_text_format(text->out, "We left out %s sample%s that had a missing value. ",
                       mx_grouped(omitted).text, mx_plural(omitted));
}

static void gaps(const paragraph *text) {
    const maxie_result *result = text->result;
    const mx_gap_policy policy = text->request->gaps;
    const bool lost_mediators = any_group_dropped(result, MX_TOO_MANY_GAPS, false);
    const bool lost_samples = any_group_dropped(result, MX_TOO_MANY_GAPS, true);
    bool filled = false;
    for (int64_t g = 0; g < result->group_count; g++)
        filled = filled || result->groups[g]->cohort.filled > 0;
    if (any_group_dropped(result, MX_LACKS_VARIABLE, true))
        say(text, "Samples that lacked the exposure, the outcome or a covariate were left out. ");
    if (lost_mediators || lost_samples)
        mx_text_format(text->out, "%s%s with more than %g%% of values missing were left out. ",
                       lost_mediators ? "Mediators" : "Samples",
                       lost_mediators && lost_samples ? ", and then samples," : "",
                       100 * policy.max_missing);
    if (any_group_dropped(result, MX_HAS_GAP, true))
        say(text, "Samples that lacked a mediator's value were left out. ");
    if (policy.missing == MX_MISSING_ZERO)
        say(text, "Missing mediator values were taken as zero. ");
    else if (filled && mx_expects_gaps(policy))
        say(text, "Missing mediator values were replaced by their expectations given the other "
                  "mediators, any covariates and, where it was seen to move them, the exposure. ");
    else if (filled)
        say(text, "Missing mediator values were replaced by the mediator's mean. ");
}

static void outcome_model(const paragraph *text) {
    const mx_family *family = text->request->family;
    say(text, mx_count_role(text->result->data, MAXIE_OUTCOME) > 1 ? "Each" : "The");
    if (family->has_times)
        mx_text_format(text->out, " outcome had a Cox model, with Efron's rule for ties%s. ",
                       mx_any_holds(text->results, "entry") ? " and delayed entry" : "");
    else if (mx_same(mx_string(text->first, "effect_unit"), "probability") &&
             !mx_differs(text->results, "effect_unit"))
        say(text, " outcome had a linear probability model. ");
    else
        mx_text_format(text->out, " outcome had a %s model. ", family->title);
}

static void split(const paragraph *text) {
    const mx_variable *column = mx_find_role(text->result->data, MAXIE_SPLIT);
    if (!mx_holds(text->first, "holdout"))
        return;
    say(text, column ? "The samples were split by " : "The samples were split at random");
    if (column)
        say_name(text, column->name);
    else if (mx_holds(text->json, "clusters"))
        say(text, ", in whole clusters,");
    else if (mx_size(text->results) == 1 && mx_holds(text->first, "binary"))
        say(text, ", stratified by the outcome,");
    say(text, " into ");
    say_count(text, "n");
    say(text, " for training and ");
    say_count(text, "holdout.n");
    say(text, " held out. ");
}

static const char *test_words(const mx_listed_test *test) {
    static const char *const words[][2] = {
        {"omnibus", "an omnibus test that combines robust score tests of each path"},
        {"permutation", "permutations of the cosine statistic"},
        {"cosine", "the cosine test (He, 2026)"},
        {"iut", "an intersection-union test of the two paths' F statistics"}};
    for (int64_t k = 0; k < MX_COUNT(words); k++)
        if (mx_same(words[k][0], test->object))
            return words[k][1];
    return test->title;
}

static void tests(const paragraph *text) {
    mx_listed_test ran[MX_MOST_LISTED_TESTS];
    const int count = mx_listed_tests(text->results, ran);
    if (count == 0)
        return;
    say(text, mx_holds(text->first, "holdout") ? "On the " : "On all ");
    say_count(text, "n");
    say(text, mx_holds(text->first, "holdout") ? " training samples" : " samples");
    mx_text_format(text->out, ", we tested for mediation by %s", test_words(&ran[0]));
    for (int t = 1; t < count; t++)
        mx_text_format(text->out, "%s%s", t == 1 ? ", and also by " : joiner(t, count),
                       test_words(&ran[t]));
    say(text, ". ");
    if (mx_size(text->results) > 1)
        mx_text_format(text->out,
                       "The false discovery rate over the %s pairs was controlled by Benjamini and "
                       "Hochberg's method. ",
                       mx_grouped(mx_size(text->results)).text);
}

static void permutations(const paragraph *text) {
    const mx_view plan = mx_part_if_any(text->json, "permutations");
    if (!mx_any_holds(text->results, "permutation.p"))
        return;
    const bool is_partial = mx_holds(text->json, "partial");
    mx_text_format(text->out, "The adjusted %s was permuted %s%s times", mx_string(plan, "scheme"),
                   is_partial || text->request->stop_after > 0 ? "up to " : "",
                   mx_grouped(mx_count(plan, "requested")).text);
    if (mx_holds(plan, "blocks")) {
        say(text, ", within levels of ");
        say_name(text, mx_string(plan, "blocks"));
    }
    if (text->request->stop_after > 0)
        mx_text_format(text->out, ", stopping after %s exceedances",
                       mx_grouped(text->request->stop_after).text);
    say(text, is_partial ? ", in a run that was interrupted. " : ". ");
}

static void clusters(const paragraph *text) {
    const mx_variable *column = mx_find_role(text->result->data, MAXIE_CLUSTERS);
    bool any_allows = false, any_ignores = false;
    if (!column)
        return;
    say(text, "Samples with the same ");
    say_name(text, column->name);
    say(text, " formed a cluster, and any intervals allowed for that");
    for (int t = 0; t < mx_test_count; t++) {
        const mx_view figures = mx_part_if_any(text->first, mx_tests[t]->name);
        const bool allows = mx_holds(figures, "p") && mx_tests[t]->allows_clusters;
        any_allows = any_allows || allows;
        if (allows)
            mx_text_format(text->out, ", as did the %s",
                           mx_name_in_sentence(mx_tests[t]->title).text);
        any_ignores = any_ignores || mx_holds(figures, "ignores_clusters");
    }
    if (any_ignores)
        mx_text_format(text->out, "; the %sglobal tests did not", any_allows ? "other " : "");
    say(text, ". ");
}

static void say_penalty(const paragraph *text) {
    const mx_fit_request *request = text->request;
    const bool is_lasso = request->method->takes_lambda;
    const double given = is_lasso ? request->lambda : request->ridge;
    if (!is_lasso && given == 0)
        return;
    say(text, is_lasso ? ", with a penalty" : ", with a ridge penalty");
    if (given > 0) {
        mx_text_format(text->out, " of %g", given);
        return;
    }
    say(text, " chosen by ");
    if (request->folds > 0)
        mx_text_format(text->out, "%" PRId64 "-fold ", request->folds);
    say(text, "cross-validation");
}

static void discoveries(const paragraph *text) {
    if (text->request->fdr == 0)
        return;
    mx_text_format(text->out,
                   "On the same samples we tested each mediator's exposure path by a robust score "
                   "test, and its outcome path given the others in a linear mixed model%s, "
                   "in which mediators with clear effects were fixed and the rest random. The "
                   "false discovery rate of the joint test was controlled at %g%s, by a refinement "
                   "of AdaFilter (Wang et al., 2022). ",
                   text->request->family->likelihood ? " of the score residuals" : "",
                   text->request->fdr, mx_size(text->results) > 1 ? " within each pair" : "");
}

static void shortlist(const paragraph *text) {
    const mx_view sparse = mx_shortlist_of(text->first);
    if (!sparse.node)
        return;
    say(text, "The composite was restricted to ");
    say_count(text, "concordant.sparse.k");
    say(text, " of the mediators, chosen one at a time for what they added to the two paths");
    if (text->request->sparse == MX_SPARSE_CV)
        mx_text_format(text->out,
                       "; that number was chosen by %" PRId64
                       "-fold cross-validation, with the mediators chosen anew in each fold",
                       mx_count(sparse, "folds"));
    say(text, ". ");
}

static void weights(const paragraph *text) {
    mx_text_format(text->out, "For a composite score, weights were chosen%s %s",
                   mx_holds(text->first, "holdout") ? ", on the training samples," : "",
                   text->request->method->how);
    say_penalty(text);
    say(text, ". ");
    if (text->request->family->likelihood && !text->request->method->ignores_outcome)
        say(text, "For this, score residuals from the model without mediators stood for the "
                  "outcome. ");
    if (mx_any_holds(text->results, "suppression.alpha"))
        say(text, "Of the composites with a positive and a negative indirect effect, we report the "
                  "one that was stronger where it was fitted. ");
}

static void comparison(const paragraph *text) {
    const mx_view rivals = mx_part_if_any(text->first, "compare");
    for (int64_t m = 0; m < mx_size(rivals); m++)
        mx_text_format(text->out, "%s%s",
                       m ? joiner(m, mx_size(rivals))
                         : "On the same split we compared the methods ",
                       mx_string(mx_nth(rivals, m), "method"));
    if (mx_size(rivals) > 0)
        say(text, ". ");
}

static void say_judging(const paragraph *text, const char *samples) {
    mx_text_format(text->out,
                   "With the weights fixed, the composite's indirect effect was estimated on the "
                   "%s samples as the product of its two paths, and tested by joint significance",
                   samples);
    if (text->request->bootstrap > 0)
        mx_text_format(text->out, "; 95%% intervals are percentiles of %s bootstrap resamples",
                       mx_grouped(text->request->bootstrap).text);
    say(text, ". ");
}

static void composite_effects(const paragraph *text) {
    if (mx_holds(text->first, "holdout"))
        say_judging(text, "held-out");
    else
        say(text, "The composite's effects were estimated on the samples that chose its weights, "
                  "and so are optimistic. ");
}

static bool any_net(const paragraph *text, bool (*has)(mx_view net)) {
    for (int64_t k = 0; k < mx_size(text->results); k++)
        if (mx_holds(mx_nth(text->results, k), "net") &&
            has(mx_part(mx_nth(text->results, k), "net")))
            return true;
    return false;
}

static bool is_linearised(mx_view net) {
    return mx_has_statistic(net, "linearised");
}

static void net_effect(const paragraph *text) {
    if (mx_any_holds(text->results, "net"))
        say(text, "The net indirect effect is the sum, over the mediators, of the exposure's "
                  "effect on each times its effect on the outcome given the others. ");
    if (any_net(text, is_linearised))
        say(text, "Where the events were too few for a model of all the mediators, we used the "
                  "model's working response. ");
    if (any_net(text, mx_is_mixed))
        say(text, "With too many mediators for a regression, we averaged least squares on those "
                  "with clear paths and a mixed model whose shrinkage was corrected, by the "
                  "evidence for many small effects. ");
    if (mx_any_holds(text->results, "net.ci"))
        say(text, "Its 95% interval and the total effect's use an approximate jackknife with "
                  "Satterthwaite's degrees of freedom, and that of their ratio is Fieller's. ");
    else if (mx_any_holds(text->results, "total.ci"))
        say(text, "The total effect's 95% interval uses an approximate jackknife. ");
}

static void marginal(const paragraph *text) {
    if (text->request->marginal)
        say(text, "We also tested the mediators one at a time, with the same control; that "
                  "analysis does not separate correlated mediators. ");
}

static void units(const paragraph *text) {
    if (!mx_any_holds(text->results, "exposure_sd"))
        return;
    say(text, "Effects per SD use the exposure's unadjusted SD among all samples analysed");
    if (!mx_differs(text->results, "exposure") && !mx_differs(text->results, "exposure_sd"))
        mx_text_format(text->out, " (%s)", mx_shown_at(text->first, "exposure_sd", 3).text);
    say(text, ". ");
}

static void scoring(const paragraph *text) {
    mx_text_format(text->out, "The weights of an earlier fit were applied to %s new samples. ",
                   mx_grouped(mx_count(text->json, "n")).text);
    if (!mx_any_holds(text->results, "concordant") && !mx_any_holds(text->results, "suppression"))
        return;
    mx_text_format(text->out, "The outcome had a %s model. ", text->request->family->title);
    say_judging(text, "new");
    clusters(text);
}

static void say_setting(const paragraph *text, const char *words, const char *key) {
    const mx_view cells = mx_part(text->json, "cells");
    mx_range range = MX_NO_RANGE;
    if (!mx_any_holds(cells, key))
        return;
    for (int64_t k = 0; k < mx_size(cells); k++)
        if (mx_holds(mx_nth(cells, k), key))
            mx_widen(&range, mx_number(mx_nth(cells, k), key));
    mx_text_format(text->out, "%s %g", words, range.low);
    if (range.high > range.low)
        mx_text_format(text->out, " to %g", range.high);
}

static void settings(const paragraph *text) {
    const mx_view cells = mx_part(text->json, "cells");
    if (mx_differs(cells, "design"))
        say(text, "The studies had several designs");
    else
        mx_text_format(text->out, "The studies had maxie's design \"%s\"",
                       mx_string(cells, "0.design"));
    say_setting(text, "; the number of samples was", "n");
    say_setting(text, ", of mediators", "p");
    say_setting(text, "; the exposure path's signal was", "alpha_signal");
    say_setting(text, ", and the outcome path's", "beta_signal");
    say(text, ". The table gives each setting, and each test's rate. ");
}

static void simulation(const paragraph *text) {
    const mx_view cells = mx_part(text->json, "cells");
    mx_text_format(text->out, "We simulated %s studies in %s%s setting%s",
                   mx_grouped(mx_count(cells, "0.replicates")).text,
                   mx_size(cells) > 1 ? "each of " : "", mx_grouped(mx_size(cells)).text,
                   mx_plural(mx_size(cells)));
    mx_text_format(text->out,
                   ", and counted rejections at the level %g. Intervals for those rates are 95%% "
                   "Wilson intervals. ",
                   mx_number(text->json, "level"));
}

static void power(const paragraph *text) {
    mx_text_format(text->out, "Power at the level %g was estimated by simulation. ",
                   mx_number(text->json, "level"));
}

/* The library's description of itself starts with its name and version. */
static void software(const paragraph *text) {
    const char *blas = mx_blas_version(), *space = strchr(blas, ' ');
    const size_t length =
        space ? (size_t)(space + 1 - blas) + strcspn(space + 1, " ") : strlen(blas);
    mx_text_format(text->out, "We used maxie %s, with %.*s and the random seed %" PRId64 ".",
                   mx_string(text->json, "version"), (int)length, blas,
                   mx_count(text->json, "seed"));
}

typedef void (*sentence)(const paragraph *text);

/* NULL for a result that is no analysis. Each list ends with NULL. */
static const sentence *sentences_for(mx_result_kind kind) {
    static const sentence of_fit[] = {
        question,          adjustment, left_out,   gaps,        outcome_model, split,     tests,
        permutations,      clusters,   net_effect, discoveries, marginal,      shortlist, weights,
        composite_effects, comparison, units,      software,    NULL};
    static const sentence of_scores[] = {scoring, units, software, NULL};
    static const sentence of_simulation[] = {simulation, settings, software, NULL};
    static const sentence of_power[] = {power, software, NULL};
    switch (kind) {
    case MX_RESULT_FIT: return of_fit;
    case MX_RESULT_SCORES: return of_scores;
    case MX_RESULT_SIMULATION: return of_simulation;
    case MX_RESULT_POWER: return of_power;
    default: return NULL;
    }
}

void mx_page_methods(mx_text *out, const maxie_result *result, mx_view json) {
    const mx_view results = mx_part_if_any(json, "results");
    const paragraph text = {out, result, &result->request, json, results, mx_nth(results, 0)};
    const sentence *next = sentences_for(result->kind);
    if (!next)
        return;
    say(&text, "<h2>Methods, for a paper</h2><p id='methods'>");
    for (; *next; next++)
        (*next)(&text);
    say(&text, "</p>\n");
}
