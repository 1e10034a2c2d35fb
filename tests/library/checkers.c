/* The checks themselves can fail: the tests' comparisons, a report's view of its JSON, and the
 * tables. */
#include <stdio.h>

#include "api/option_table.h"
#include "report/report.h"
#include "support.h"

static void comparisons_refuse_nan_and_tell_tiny_p_values_apart(void) {
    CU_ASSERT(is_near(1 + 1e-10, 1, 1e-9) && is_near(INFINITY, INFINITY, 0));
    CU_ASSERT(!is_near(NAN, NAN, 1) && !is_near(1, NAN, 1) && !is_near(NAN, 1, 1));
    CU_ASSERT(!is_near(1, INFINITY, 1));
    CU_ASSERT(is_near_p(1.0001e-80, 1e-80, 1e-3));
    CU_ASSERT(!is_near_p(1e-50, 1e-80, 1e-3) && !is_near_p(0, 0, 1e-3) && !is_near_p(NAN, NAN, 1));
}

static void a_path_that_leads_nowhere_is_recorded(void) {
    const char *const sound[] = {"results.0.cosine.p", "results.0.holdout.concordant.p",
                                 "results.7.n"};
    const char *const mistaken[] = {"results.0.cosin.p", "results.0.cosine.pp",
                                    "results.first.n",   "n.p",
                                    "results.0.lead",    "results.0.cosine"};
    maxie_result *result = fit(random_study(30, 4, 0), "");
    OK(mx_ensure_json(context, result));
    for (int64_t i = 0; i < MX_COUNT(sound) + MX_COUNT(mistaken); i++) {
        mx_phrase mistake = {""};
        const mx_view view = {result->json, &mistake};
        const bool is_sound = i < MX_COUNT(sound);
        const char *path = is_sound ? sound[i] : mistaken[i - MX_COUNT(sound)];
        CU_ASSERT_EQUAL(isnan(mx_number(view, path)) != 0, i > 0);
        if (is_sound)
            OK(mx_check_view(context, view));
        else
            FAILS(mx_check_view(context, view), MAXIE_ERROR_USAGE, path);
    }
}

static void no_form_is_rendered_from_a_missing_key(void) {
    const char *text = NULL;
    maxie_result *result = fit(random_study(30, 4, 0), "details=true");
    OK(maxie_result_render(context, result, MAXIE_TEXT, &text));
    json_object_del((json_t *)mx_at(result->json, "results.0.concordant"), "index");
    FAILS(maxie_result_render(context, result, MAXIE_HTML, &text), MAXIE_ERROR_USAGE, "'index'");
    result->rendered[MAXIE_TEXT] = NULL;
    FAILS(maxie_result_render(context, result, MAXIE_TEXT, &text), MAXIE_ERROR_USAGE, "'index'");
}

static void the_help_lists_every_row(void) {
    for (int m = 0; m < mx_method_count; m++)
        CU_ASSERT_EQUAL(mx_choice_number(mx_method_names, mx_methods[m].name), m);
    CU_ASSERT_STRING_EQUAL(mx_choice_name(mx_method_names, mx_method_count).text, "");
    for (int f = 0; mx_choice_name(mx_family_names, f).text[0]; f++)
        CU_ASSERT_PTR_EQUAL(mx_find_family(mx_choice_name(mx_family_names, f).text),
                            &mx_families[f]);
}

/* Options that make a term hold, where a value of 2 or its first listed one will not do. */
static const char *const examples[][2] = {
    {"@events", "family=binomial"},
    {"@timed", "family=cox"},
    {"@censoring", "family=cox"},
    {"@untimed", "family=binomial"},
    {"@linear", "family=gaussian"},
    {"@cases", "binary=true"},
    {"@learner", "method=dm"},
    {"@linear-method", "method=reg-y"},
    {"@lasso", "method=lasso-a"},
    {"@runs-lasso", "compare=true"},
    {"@test-of-rows", "tests=omnibus"},
    {"@linear-test", "tests=iut"},
    {"@papers-design", "design=angle"},
    {"@unplanted", "design=composite"},
    {"@summaries", ""},
    {"@real-mediators", ""},
    {"@factor", ""},
    {"@power", ""},
    {"scheme=*", "scheme=exposure"},
    {"df=*", "df=exact"},
    {"contrast", "contrast=0,1"},
};

static mx_phrase example_of(const char *term) {
    const int length = (int)strcspn(term, "|");
    mx_phrase example = {""};
    (void)snprintf(example.text, sizeof example.text, "%.*s", length, term);
    for (const mx_option *known = mx_known_options; known < mx_known_options + mx_option_count;
         known++) {
        const mx_word second = mx_choice_name(known->value, 1);
        const char *value = known->kind == FRACTION ? "0.3" : "2";
        if (known->kind == SWITCH)
            value = "true";
        if (known->kind == CHOICE || known->kind == FAMILY)
            value = second.text;
        if (mx_same(known->name, term))
            (void)snprintf(example.text, sizeof example.text, "%s=%s", term, value);
    }
    for (int64_t e = 0; e < MX_COUNT(examples); e++)
        if (mx_same(examples[e][0], term))
            (void)snprintf(example.text, sizeof example.text, "%s", examples[e][1]);
    return example;
}

static bool is_among(const char *term, const char *const terms[3]) {
    return mx_same(terms[0], term) || mx_same(terms[1], term) || mx_same(terms[2], term);
}

/* Makes the terms hold, some of which may be empty, and resolves the options as that work does. */
static maxie_status resolve_with(mx_work work, const char *const terms[3]) {
    const char *design = "single";
    for (int t = 0; t < 3; t++)
        if (mx_starts(terms[t], "expos") || mx_same(terms[t], "signal=least"))
            design = "planted"; /* or an earlier row would refuse them */
    mx_variable *variables = NULL;
    OK(MX_NEW(&pool, variables, MX_ROLES));
    maxie_data data = {.variables = variables, .pooled_samples = is_among("@summaries", terms)};
    char settings[2000];
    (void)snprintf(settings, sizeof settings, "design=%s %s %s %s", design,
                   example_of(terms[0]).text, example_of(terms[1]).text, example_of(terms[2]).text);
    OK(configure(settings));
    for (int role = 0; role < MX_ROLES; role++)
        if (context->options->roles[role] && !data.pooled_samples)
            variables[data.variable_count++].role = (maxie_role)role;
    const maxie_model model = {.family = context->options->family->name};
    mx_fit_request fitting;
    mx_read_request reading;
    mx_sweep_request sweep;
    mx_power_request power;
    switch (work) {
    case MX_READS: return mx_resolve_read(&pool, &reading);
    case MX_FITS: return mx_resolve_fit(context, &data, &fitting);
    case MX_SCORES: return mx_resolve_saved_family(context, &model, &data, &fitting);
    case MX_SWEEPS: return mx_resolve_sweep(&pool, is_among("@real-mediators", terms), &sweep);
    case MX_PLANS_POWER: return mx_resolve_power(&pool, &power);
    default: return mx_refuse_pairs(context, (mx_situation){work, &data});
    }
}

static bool names(const char *term) {
    char flag[64];
    (void)snprintf(flag, sizeof flag, "--%.*s", (int)strcspn(term, "="), term);
    return *term == '@' || strstr(context->message, flag);
}

static bool is_refusal_of(const mx_refused_pair *row, maxie_status status) {
    char reason[400] = "";
    if (row->reason)
        (void)snprintf(reason, sizeof reason, "%.*s", (int)strcspn(row->reason, "{"), row->reason);
    return status == MAXIE_ERROR_USAGE && names(row->term) && names(row->other) &&
           strstr(context->message, reason) && !strchr(context->message, '{');
}

static void expect_refusal(const mx_refused_pair *row, mx_work work) {
    const bool wants_other = row->relation >= MX_ONLY_WITH;
    const char *when = row->when ? row->when : "";
    const char *const both[] = {row->term, row->other, when}, *const lone[] = {row->term, "", when};
    const char *const other_alone[] = {"", row->other, when};
    const bool refuses = is_refusal_of(row, resolve_with(work, wants_other ? lone : both));
    if (!refuses)
        (void)printf("\n%s and %s: %s\n", row->term, row->other, context->message);
    CU_ASSERT(refuses);
    /* Power holds throughout its work, so there the other term is taken away. */
    const char *const *const innocent = mx_same(row->term, "@power") ? lone : other_alone;
    CU_ASSERT_FALSE(is_refusal_of(row, resolve_with(work, wants_other ? both : innocent)));
}

static void every_refused_pair_is_refused_by_name_and_only_as_a_pair(void) {
    const mx_situation anywhere = {MX_FITS};
    for (const mx_refused_pair *row = mx_refused_pairs;
         row < mx_refused_pairs + mx_refused_pair_count; row++) {
        CU_ASSERT(mx_state_of_term(context, &anywhere, row->term).spelling.text[0] != '\0');
        CU_ASSERT(mx_state_of_term(context, &anywhere, row->other).spelling.text[0] != '\0');
        for (uint64_t work = 1; work <= row->works; work *= 2)
            if (row->works & work)
                expect_refusal(row, (mx_work)work);
    }
}

CU_TestInfo checkers_tests[] = {TEST(comparisons_refuse_nan_and_tell_tiny_p_values_apart),
                                TEST(a_path_that_leads_nowhere_is_recorded),
                                TEST(no_form_is_rendered_from_a_missing_key),
                                TEST(the_help_lists_every_row),
                                TEST(every_refused_pair_is_refused_by_name_and_only_as_a_pair),
                                CU_TEST_INFO_NULL};
