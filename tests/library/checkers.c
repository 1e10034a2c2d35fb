/* The checks themselves can fail: the tests' comparisons, and a report's view of its JSON. */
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
    maxie_result *result = fit(random_study(30, 4, 0), "");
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

CU_TestInfo checkers_tests[] = {TEST(comparisons_refuse_nan_and_tell_tiny_p_values_apart),
                                TEST(a_path_that_leads_nowhere_is_recorded),
                                TEST(no_form_is_rendered_from_a_missing_key),
                                TEST(the_help_lists_every_row), CU_TEST_INFO_NULL};
