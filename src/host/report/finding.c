/* A pair's findings in words, and what qualifies them. */
#include "report/selection.h"

enum { MOST_DOUBTS = 10 };

void mx_page_name(mx_text *out, mx_view entry, const char *key) {
    const mx_view coding =
        mx_part(entry, mx_same(key, "exposure") ? "exposure_coding" : "outcome_coding");
    mx_text_add(out, "<b>");
    mx_html_short(out, mx_string(entry, key), 80);
    mx_text_add(out, "</b>");
    if (!mx_holds(coding, "one"))
        return;
    mx_text_add(out, " (");
    mx_html_short(out, mx_string(coding, "one"), 40);
    mx_text_add(out, "&nbsp;=&nbsp;1)");
}

static void add_estimate(mx_text *out, mx_view holder, const char *key, const char *interval_key) {
    const mx_phrase shown = mx_shown_estimate(holder, key, interval_key);
    const int number = (int)strcspn(shown.text, " ");
    mx_text_format(out, "<b class='number'>%.*s</b>", number, shown.text);
    mx_html_numbers(out, shown.text + number);
}

static void add_levels(mx_text *out, mx_view coding) {
    mx_text_add(out, ", for ");
    mx_html_short(out, mx_string(coding, "one"), 40);
    mx_text_add(out, " against ");
    mx_html_short(out, mx_holds(coding, "zero") ? mx_string(coding, "zero") : "the rest", 40);
}

/* A linear model's indirect effect, with the units of both the outcome and the exposure. */
static void add_indirect_effect(mx_text *out, mx_view entry, mx_view holder,
                                const char *interval_key) {
    const bool per_sd = mx_holds(entry, "exposure_sd");
    const bool is_probability = mx_same(mx_string(entry, "effect_unit"), "probability");
    const mx_view coding = mx_part(entry, "exposure_coding");
    mx_text_add(out, " is a change of ");
    add_estimate(out, holder, mx_scaled_key(entry, "indirect").text, per_sd ? NULL : interval_key);
    mx_text_add(out, is_probability ? " in the probability of " : " in the units of ");
    if (is_probability && mx_holds(mx_part(entry, "outcome_coding"), "one"))
        mx_html_short(out, mx_string(entry, "outcome_coding.one"), 40);
    else
        mx_html_short(out, mx_string(entry, "outcome"), 40);
    if (mx_holds(coding, "one")) {
        add_levels(out, coding);
        return;
    }
    mx_text_add(out, per_sd ? ", per SD of " : ", per unit of ");
    mx_html_short(out, mx_string(entry, "exposure"), 40);
    if (per_sd)
        mx_text_format(out, " (SD&nbsp;=&nbsp;<span class='number'>%s</span>)",
                       mx_shown_at(entry, "exposure_sd", 3).text);
}

static void add_contrast(mx_text *out, mx_view entry) {
    const double from = mx_number(entry, "contrast.0"), to = mx_number(entry, "contrast.1");
    const mx_view coding = mx_part(entry, "exposure_coding");
    const bool is_one_sd = fabs((to - from) / mx_number(entry, "exposure_sd") - 1) < 1e-9;
    if (mx_holds(coding, "one") && from == 0 && to == 1) {
        add_levels(out, coding);
        return;
    }
    mx_text_add(out, is_one_sd ? ", per SD of " : ", for ");
    mx_html_short(out, mx_string(entry, "exposure"), 40);
    mx_text_format(out, is_one_sd ? " (%s)" : " of %s", mx_shown_contrast(entry).text);
}

/* Continues "indirect ". */
static void add_effect_or_ratio(mx_text *out, mx_view entry, mx_view holder,
                                const char *interval_key) {
    const mx_family *family = mx_family_of(entry);
    if (!family->likelihood) {
        mx_text_add(out, "effect");
        add_indirect_effect(out, entry, holder, interval_key);
        return;
    }
    mx_text_format(out, "%s ratio is ", family->scale);
    add_estimate(out, holder, "ratio_indirect", NULL);
    add_contrast(out, entry);
}

void mx_page_judged_finding(mx_text *out, mx_view entry, mx_view judged, const char *which) {
    const mx_view lead = mx_part(judged, mx_string(entry, "lead"));
    mx_text_format(out, " On %s %s samples the %s ", mx_grouped(mx_count(judged, "n")).text, which,
                   mx_string(entry, "lead"));
    if (mx_shortlist_of(entry).node)
        mx_text_format(out, "%" PRId64 "-mediator ", mx_count(mx_shortlist_of(entry), "k"));
    mx_text_add(out, "composite's own indirect ");
    add_effect_or_ratio(out, entry, lead, NULL);
    mx_text_format(out,
                   ", with joint-significance <span class='number'>p = %s</span>. That is this "
                   "score's, and not the effect mediated.",
                   mx_shown_p(lead, "p").text);
}

/* No one test is the most powerful everywhere, so a reader should hear that another disagrees. */
static void add_dissent(mx_text *out, mx_view entry) {
    if (!(mx_number(mx_leading_test(entry).figures, "p") > MX_LEVEL))
        return;
    for (int t = 0; t < mx_test_count; t++)
        if (mx_tests[t]->dissent && mx_number(mx_part(entry, mx_tests[t]->name), "p") <= MX_LEVEL)
            mx_text_format(out, "<li>%s</li>", mx_tests[t]->dissent);
}

static void add_item(mx_text *out, const char *words) {
    if (!words || !*words)
        return;
    mx_text_add(out, "<li>");
    mx_html_numbers(out, words);
    mx_text_add(out, "</li>");
}

void mx_page_path_answer(mx_text *out, mx_view fit, mx_view entry, mx_view holder_of_q) {
    const mx_view doubts = mx_part(fit, "doubts");
    mx_text_add(out, "<h2>1. Is there a path on both sides?</h2><p class='finding'>From ");
    mx_page_name(out, entry, "exposure");
    mx_text_add(out, " to the mediators, and from them to ");
    mx_page_name(out, entry, "outcome");
    mx_text_add(out, "? ");
    mx_html_numbers(out, mx_path_answer(entry, holder_of_q).text);
    mx_text_add(out, "</p>\n");
    for (int64_t k = 0; k < mx_min(mx_size(doubts), MOST_DOUBTS); k++) {
        mx_text_add(out, "<p><span class='flag'>Warning</span> ");
        mx_html(out, mx_string(mx_nth(doubts, k), ""));
        mx_text_add(out, "</p>\n");
    }
    mx_text_add(out, "<ul class='quiet'>");
    if (mx_has_statistic(mx_leading_test(entry).figures, "ignores_clusters"))
        add_item(out, "That test ignores the clusters, so its p-value may be far too small. The "
                      "omnibus test allows for them.");
    add_dissent(out, entry);
    add_item(out,
             "The two sides need not share a mediator, so this alone does not show mediation.");
    mx_text_add(out, "</ul>\n");
}

void mx_page_net_answer(mx_text *out, mx_view entry) {
    const mx_view net = mx_part(entry, "net");
    mx_text_add(out, "<h2>2. How much is mediated?</h2><p class='finding'>");
    if (mx_holds(net, "")) {
        mx_text_add(out, "The net indirect ");
        add_effect_or_ratio(out, entry, net, "ci");
        mx_text_add(out, ". ");
    }
    mx_html_numbers(out, mx_net_answer(entry, false).text);
    if (!mx_holds(net, "") && mx_holds(entry, "total")) {
        mx_text_add(out, " The total effect, per unit, is ");
        add_estimate(out, mx_part(entry, "total"), "effect", "ci");
        mx_text_add(out, ".");
    }
    mx_text_add(out, "</p>\n");
    if (!mx_holds(net, ""))
        return;
    mx_text_add(out, "<ul class='quiet'>");
    add_item(out, mx_cancelling_note(entry).text);
    if (mx_holds(net, "proportion_outside"))
        add_item(out, "The indirect and direct effects have opposite signs, so the indirect effect "
                      "is no share of the total.");
    add_item(out, mx_net_assumptions(entry).text);
    add_item(out, "The mediators must come after the exposure and before the outcome.");
    add_item(out, mx_rarity_note(entry).text);
    mx_text_add(out, "</ul>\n");
    mx_page_net_table(out, entry);
    mx_text_add(out, "<div class='figures'>");
    mx_draw_net(out, entry);
    mx_text_add(out, "</div>\n");
}

void mx_page_score(mx_text *out, mx_view entry) {
    mx_text_format(out, "<h2>The %s composite, as a score</h2><p>", mx_string(entry, "lead"));
    mx_text_add(out, "It is one weighted sum of the mediators. A large weight does not make a "
                     "mediator a cause.");
    if (mx_holds(mx_held_lead_paths(entry), "indirect"))
        mx_page_judged_finding(out, entry, mx_part(entry, "holdout"), "held-out");
    else if (!mx_holds(entry, "holdout"))
        mx_text_add(out, " Its figures here are optimistic; <code>--holdout 0.3</code> judges it "
                         "on new samples.");
    mx_text_add(out, "</p>\n<ul class='quiet'>");
    add_item(out, mx_naming_note(entry));
    add_item(out, mx_robustness_note(entry, mx_part(entry, "holdout")).text);
    mx_text_add(out, "</ul>\n");
}
