/* The tables of a pair that --details adds, and a scored cohort's summary. */
#include "report/fit_text.h"

enum { TOP_SHOWN = 5 };

static const char *permutation_remark(mx_view test) {
    if (mx_holds(test, "partial"))
        return " (PARTIAL)";
    return mx_holds(test, "stopped_early") ? " (stopped early)" : "";
}

static void add_permutation(mx_text *out, mx_view fit, mx_view test) {
    if (!mx_holds(test, "p"))
        return;
    mx_text_format(
        out,
        "  Permutation   p = %-11s +/- %s; %s of %s %s permutations of the cosine as extreme%s%s\n",
        mx_shown_p(test, "p").text, mx_shown_at(test, "se", 2).text,
        mx_grouped(mx_count(test, "exceedances")).text, mx_grouped(mx_count(test, "count")).text,
        mx_string(fit, "permutations.scheme"), permutation_remark(test), mx_cluster_mark(test));
    if (mx_holds(test, "p_concordant"))
        mx_text_format(out, "%32sone-sided p: concordant %s, suppression %s\n", "",
                       mx_shown_p(test, "p_concordant").text,
                       mx_shown_p(test, "p_suppression").text);
}

static bool was_asked_for(mx_view fit, const mx_test *test) {
    const mx_view names = mx_part(fit, "tests");
    for (int64_t i = 0; i < mx_size(names); i++)
        if (mx_same(mx_string(mx_nth(names, i), ""), test->name))
            return true;
    return false;
}

static void add_test(mx_text *out, const mx_test *test, mx_view figures) {
    if (!mx_holds(figures, "p")) {
        mx_text_format(out, "  %-14s%s\n", test->title, test->undefined);
        return;
    }
    mx_text_format(out, "  %-14sp = %-11s %s%s\n", test->title, mx_shown_p(figures, "p").text,
                   mx_shown_detail(test, figures, 0).text, mx_cluster_mark(figures));
    if (test->detail[1])
        mx_text_format(out, "%32s%s\n", "", mx_shown_detail(test, figures, 1).text);
}

static void add_tests(mx_text *out, mx_view fit, mx_view entry) {
    mx_text_add(out, "\nEvery test\n");
    for (int t = 0; t < mx_test_count; t++) {
        if (mx_tests[t]->is_permuted)
            add_permutation(out, fit, mx_part(entry, "permutation"));
        if (was_asked_for(fit, mx_tests[t]))
            add_test(out, mx_tests[t], mx_part(entry, mx_tests[t]->name));
    }
    mx_text_format(out, "  Tested on %s%s.\n", mx_fitted_samples(entry).text,
                   mx_holds(entry, "holdout") ? ", and none that was held out" : "");
}

static void add_lead(mx_text *out, mx_view entry) {
    if (!mx_holds(entry, "suppression.alpha"))
        return;
    mx_text_format(
        out, "\nThe %s composite leads: it is the stronger on the samples that were fitted.\n",
        mx_string(entry, "lead"));
    if (mx_naming_note(entry))
        mx_add_wrapped(out, mx_naming_note(entry));
}

static void add_note(mx_text *out, mx_phrase note) {
    if (*note.text)
        mx_add_wrapped(out, note.text);
}

static bool either_has(mx_view composites, const char *key) {
    return mx_has_statistic(mx_part(composites, "concordant"), key) ||
           mx_has_statistic(mx_part(composites, "suppression"), key);
}

static void add_proportion_flags(mx_text *out, mx_view composites) {
    for (maxie_composite which = 0; which < 2; which++) {
        const char *flag = mx_proportion_flag(mx_part(composites, mx_composite_key(which)));
        if (*flag)
            mx_text_format(out, "  ! The %s proportion is %s.\n", mx_composite_key(which), flag);
    }
}

static void add_in_sample_row(mx_text *out, mx_field row, mx_view entry) {
    mx_text_format(out, "  %-32s %12s %12s\n", mx_row_heading(entry, row).text,
                   mx_shown_statistic(mx_part(entry, "concordant"), row.path, 4).text,
                   mx_shown_statistic(mx_part(entry, "suppression"), row.path, 4).text);
}

static void add_paths(mx_text *out, const char *title, mx_view entry) {
    mx_text_format(out, "\n%-34s %12s %12s\n", title, "concordant", "suppression");
    for (int r = 0; r < MX_PATH_ROWS; r++)
        add_in_sample_row(out, mx_path_rows[r], entry);
    for (int r = 0; r < MX_FURTHER_ROWS; r++)
        if (either_has(entry, mx_further_rows[r].path))
            add_in_sample_row(out, mx_further_rows[r], entry);
    add_proportion_flags(out, entry);
}

static void add_judged_row(mx_text *out, mx_field row, mx_view entry, mx_view judged) {
    const mx_view first = mx_part(judged, "concordant"), second = mx_part(judged, "suppression");
    const mx_phrase last = mx_shown_interval(second, row.path);
    if (either_has(judged, row.path))
        mx_text_format(
            out, "  %-32s %10s %-20s %11s%s%s\n", mx_row_heading(entry, row).text,
            mx_shown_statistic(first, row.path, 3).text, mx_shown_interval(first, row.path).text,
            mx_shown_statistic(second, row.path, 3).text, *last.text ? " " : "", last.text);
}

static void add_judged(mx_text *out, const char *title, mx_view entry, mx_view judged) {
    mx_text_format(out, "\n%s: %s samples", title, mx_grouped(mx_count(judged, "n")).text);
    if (mx_has_statistic(judged, "events"))
        mx_text_format(out, " (%s with the event)", mx_grouped(mx_count(judged, "events")).text);
    if (either_has(judged, "indirect_ci"))
        mx_text_add(out, ", with 95% bootstrap intervals");
    mx_text_format(out, "\n%45s %32s\n", "concordant", "suppression");
    for (int r = 0; r < MX_PATH_ROWS; r++)
        add_judged_row(out, mx_path_rows[r], entry, judged);
    for (int r = 0; r < MX_FURTHER_ROWS; r++)
        add_judged_row(out, mx_further_rows[r], entry, judged);
    add_proportion_flags(out, judged);
    add_note(out, mx_robustness_note(entry, judged));
}

static void add_rivals_leads(mx_text *out, mx_view methods) {
    mx_text_format(out, "\n  %-16s", "composite");
    for (int64_t m = 0; m < mx_size(methods); m++)
        mx_text_format(out, " %11s", mx_string(mx_nth(methods, m), "lead"));
}

static bool any_method_has(mx_view methods, const char *part, const char *key) {
    for (int64_t m = 0; m < mx_size(methods); m++)
        if (mx_has_statistic(mx_part(mx_nth(methods, m), part), key))
            return true;
    return false;
}

void mx_comparison_text(mx_text *out, mx_view methods) {
    static const mx_field rows[] = {
        {"indirect effect", "indirect"}, {"indirect, per SD", "indirect_per_sd"},
        {"mediation index", "index"},    {"r(M, A)", "r_ma"},
        {"r(M adjusted, Y)", "r_my"},    {"total effect", "total"},
        {"proportion", "proportion"},    {"AUC", "auc"},
        {"Harrell's C", "harrell_c"},    {"p, joint", "p"}};
    for (int part = 0; part < 2; part++) {
        const char *key = part ? "holdout" : "training";
        mx_text_format(out, "\n%-18s", part ? "Test set" : "Training set");
        for (int64_t m = 0; m < mx_size(methods); m++)
            mx_text_format(out, " %11s", mx_string(mx_nth(methods, m), "method"));
        if (part == 0)
            add_rivals_leads(out, methods);
        for (int64_t r = 0; r < MX_COUNT(rows); r++) {
            if (!any_method_has(methods, key, rows[r].path))
                continue;
            mx_text_format(out, "\n  %-16s", rows[r].heading);
            for (int64_t m = 0; m < mx_size(methods); m++)
                mx_text_format(
                    out, " %11s",
                    mx_shown_statistic(mx_part(mx_nth(methods, m), key), rows[r].path, 3).text);
        }
        mx_text_add(out, "\n");
    }
}

static void add_top(mx_text *out, mx_view entry) {
    const mx_view tops[2] = {mx_part(entry, "concordant.top"), mx_part(entry, "suppression.top")};
    const int64_t count = mx_min(mx_max(mx_size(tops[0]), mx_size(tops[1])), TOP_SHOWN);
    int width = 12;
    for (int64_t k = 0; k < count; k++)
        width = (int)mx_clamp(mx_shown_width(mx_string(mx_nth(tops[0], k), "mediator")), width, 48);
    if (count > 0)
        mx_text_format(out, "\nTop mediators, by weight per SD\n  %-*s   suppression\n", width + 10,
                       "concordant");
    for (int64_t k = 0; k < count; k++) {
        for (int which = 0; which < 2 && (which == 0 || mx_nth(tops[1], k).node); which++) {
            mx_text_format(out, "  %9s ", mx_shown_at(mx_nth(tops[which], k), "per_sd", 3).text);
            mx_add_padded(out, mx_string(mx_nth(tops[which], k), "mediator"),
                          which == 0 && mx_nth(tops[1], k).node ? width + 1 : 0);
        }
        mx_text_add(out, "\n");
    }
}

/* The summary may have shown ratios alone. */
static void add_net_figures(mx_text *out, mx_view entry) {
    const mx_view net = mx_part(entry, "net");
    if (!mx_holds(net, "se"))
        return;
    mx_text_format(out, "\nNet indirect effect, per unit: %s; standard error %s, %.0f df\n",
                   mx_shown_estimate(net, "indirect", "ci").text, mx_shown_at(net, "se", 3).text,
                   mx_number(net, "df"));
    if (mx_is_mixed(net))
        mx_text_format(out,
                       "  %s mediators have effects of their own; the model of many small effects "
                       "weighs %.2f\n",
                       mx_grouped(mx_count(net, "fixed_mediators")).text,
                       mx_number(net, "dense_weight"));
}

static void add_notes(mx_text *out, mx_view entry) {
    add_note(out, mx_proportion_note(entry));
    add_note(out, mx_per_sd_note(entry));
    add_note(out, mx_scale_note(entry));
    add_note(out, mx_rarity_note(entry));
}

void mx_details_text(mx_text *out, mx_view fit, mx_view entry) {
    add_tests(out, fit, entry);
    add_net_figures(out, entry);
    add_lead(out, entry);
    add_paths(out, mx_holds(entry, "holdout") ? "In sample (training part)" : "In sample", entry);
    if (mx_holds(entry, "holdout"))
        add_judged(out, "Held out", entry, mx_part(entry, "holdout"));
    if (mx_shortlist_of(entry).node)
        mx_shortlist_text(out, entry);
    else
        add_top(out, entry);
    mx_text_add(out, "\n");
    add_notes(out, entry);
    mx_add_wrapped(out, mx_composite_caveat(entry).text);
}

void mx_scores_text(mx_text *out, mx_view scores) {
    const mx_view results = mx_part(scores, "results");
    mx_text_format(out, "Scored %s samples on %s mediators%s.\n",
                   mx_grouped(mx_count(scores, "n")).text, mx_grouped(mx_count(scores, "p")).text,
                   mx_holds(scores, "pairs_differ") ? " for the first pair; the others differ"
                                                    : "");
    for (int64_t k = 0; k < mx_size(results); k++) {
        const mx_view entry = mx_nth(results, k);
        if (!mx_holds(entry, "concordant") && !mx_holds(entry, "suppression"))
            continue;
        mx_add_pair_name(out, entry);
        mx_text_format(out, "; the fit's %s composite leads", mx_string(entry, "lead"));
        add_judged(out, "New cohort", entry, entry);
        add_notes(out, entry);
        mx_add_wrapped(out, mx_score_caveat);
    }
}
