/* The top of a pair's page: the finding in words, and what qualifies it. */
#include "report/selection.h"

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

static const char *verdict_on(double p) {
    if (isnan(p))
        return "These data cannot show";
    return p <= MX_LEVEL ? "There is evidence" : "There is no clear evidence";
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

/* With as many digits as tell the two values apart. */
static void add_contrast(mx_text *out, mx_view entry) {
    const double from = mx_number(entry, "contrast.0"), to = mx_number(entry, "contrast.1");
    const mx_view coding = mx_part(entry, "exposure_coding");
    const double spare = log10(fmax(fabs(from), fabs(to)) / fabs(to - from));
    const int digits = 3 + (int)fmin(fmax(ceil(spare), 0), 12);
    const bool is_one_sd = fabs((to - from) / mx_number(entry, "exposure_sd") - 1) < 1e-9;
    if (mx_holds(coding, "one") && from == 0 && to == 1) {
        add_levels(out, coding);
        return;
    }
    mx_text_add(out, is_one_sd ? ", per SD of " : ", for ");
    mx_html_short(out, mx_string(entry, "exposure"), 40);
    mx_text_format(out, is_one_sd ? " (%.*g against %.*g)" : " of %.*g against %.*g", digits, to,
                   digits, from);
}

void mx_page_judged_finding(mx_text *out, mx_view entry, mx_view judged, const char *which) {
    const mx_family *family = mx_family_of(entry);
    const mx_view lead = mx_part(judged, mx_string(entry, "lead"));
    mx_text_format(out, " On %s %s samples the %s ", mx_grouped(mx_count(judged, "n")).text, which,
                   mx_string(entry, "lead"));
    if (mx_shortlist_of(entry).node)
        mx_text_format(out, "%" PRId64 "-mediator ", mx_count(mx_shortlist_of(entry), "k"));
    mx_text_add(out, "composite's indirect ");
    if (family->likelihood) {
        mx_text_format(out, "%s ratio is ", family->scale);
        add_estimate(out, lead, "ratio_indirect", NULL);
        add_contrast(out, entry);
    } else {
        mx_text_add(out, "effect");
        add_indirect_effect(out, entry, lead, NULL);
    }
    mx_text_format(out, ", with joint-significance <span class='number'>p = %s</span>.",
                   mx_shown_p(lead, "p").text);
}

void mx_page_finding(mx_text *out, mx_view entry, mx_view holder_of_q) {
    const mx_leading test = mx_leading_test(entry);
    const double p = mx_number(test.figures, "p");
    const bool has_q = mx_holds(holder_of_q, "q");
    const bool is_partial = mx_holds(mx_part_if_any(test.figures, "partial"), "");
    mx_text_format(
        out,
        "<p class='finding'>%s that a composite of the %s mediators carries part of the effect of ",
        verdict_on(has_q ? mx_number(holder_of_q, "q") : p), mx_grouped(mx_count(entry, "p")).text);
    mx_page_name(out, entry, "exposure");
    mx_text_add(out, " on ");
    mx_page_name(out, entry, "outcome");
    if (!isnan(p)) {
        mx_text_format(out, " (%s, p&nbsp;=&nbsp;<span class='number'>%s</span>", test.title,
                       mx_shown_p(test.figures, "p").text);
        if (has_q)
            mx_text_format(out, ", <span class='number'>q = %s</span>",
                           mx_shown_p(holder_of_q, "q").text);
        mx_text_format(out, ", on %s%s)", mx_fitted_samples(entry).text,
                       is_partial ? ", from an interrupted run" : "");
    }
    mx_text_add(out, ".");
    if (mx_holds(mx_held_lead_paths(entry), "indirect")) {
        mx_page_judged_finding(out, entry, mx_part(entry, "holdout"), "held-out");
    } else if (mx_holds(entry, "net.indirect")) {
        mx_text_add(out, " The net indirect effect of all the mediators");
        add_indirect_effect(out, entry, mx_part(entry, "net"), "ci");
        mx_text_add(out, ".");
    }
    mx_text_add(out, "</p>\n");
}

/* No one test is the most powerful everywhere, so a reader should hear that another disagrees. */
static void add_dissent(mx_text *out, mx_view entry) {
    if (!(mx_number(mx_leading_test(entry).figures, "p") > MX_LEVEL))
        return;
    for (int t = 0; t < mx_test_count; t++)
        if (mx_tests[t]->dissent && mx_number(mx_part(entry, mx_tests[t]->name), "p") <= MX_LEVEL)
            mx_text_format(out, "<li>%s</li>", mx_tests[t]->dissent);
}

/* The headline says "part of the effect", which the figure in it may belie. */
static void add_excess(mx_text *out, mx_view entry) {
    const mx_view held = mx_held_lead_paths(entry);
    const mx_view quoted = mx_holds(held, "indirect") ? held : mx_part_if_any(entry, "net");
    if (!mx_holds(quoted, "indirect"))
        return;
    const double share = mx_number(quoted, "proportion");
    if (share < 0 || share > 1)
        mx_text_add(out, "<li>The indirect and direct effects have opposite signs, so the indirect "
                         "effect is no share of the total. The tables give all three.</li>");
}

void mx_page_caveats(mx_text *out, mx_view entry) {
    mx_text_add(out, "<ul class='quiet'>");
    if (mx_holds(mx_part_if_any(mx_leading_test(entry).figures, "ignores_clusters"), ""))
        mx_text_add(out, "<li>That test ignores the clusters, so its p-value may be far too small. "
                         "The omnibus test allows for them.</li>");
    add_excess(out, entry);
    mx_text_add(out, "<li>A composite's in-sample effects are optimistic, because the weights "
                     "were chosen to make them large");
    if (mx_same(mx_string(entry, "regime"), "dual"))
        mx_text_add(out, "; with as many mediators as samples they are no estimates at all");
    mx_text_add(out,
                mx_holds(entry, "holdout")
                    ? ". Report the held-out ones.</li>"
                    : ". Run with <code>--holdout 0.3</code> to estimate its effects fairly.</li>");
    add_dissent(out, entry);
    if (mx_naming_note(entry))
        mx_text_format(out, "<li>%s</li>", mx_naming_note(entry));
    mx_text_add(
        out,
        "<li>A causal reading needs no unmeasured confounding, and mediators that come after the "
        "exposure and before the outcome. A large weight does not make a mediator a cause.</li>");
    const mx_phrase notes[] = {mx_rarity_note(entry),
                               mx_robustness_note(entry, mx_part(entry, "holdout"))};
    for (int64_t k = 0; k < MX_COUNT(notes); k++)
        if (*notes[k].text)
            mx_text_format(out, "<li>%s</li>", notes[k].text);
    mx_text_add(out, "</ul>\n");
}
