/* The part of a page that is about many pairs: how many were found, their table and their plots. */
#include <stdio.h>

#include "report/page.h"

enum { MOST_LISTED = 50, MOST_PLOTTED = 20, QQ_POINTS = 300 };

typedef struct {
    mx_view fit, results;
    mx_listed_test tests[MX_MOST_LISTED_TESTS]; /* the first leads */
    int test_count;
    bool exposures_differ, outcomes_differ;
} listing;

static void add_test_name(mx_text *out, const mx_listed_test *test) {
    mx_text_format(out, "the %s", mx_name_in_sentence(test->title).text);
}

/* The table shows other tests' p-values too, which must not seem to have been overlooked. */
static void add_dissent(mx_text *out, const listing *list, int64_t found) {
    int dissenters = 0;
    for (int t = 1; t < list->test_count; t++) {
        const int64_t theirs = mx_count_discoveries(&list->tests[t], list->results);
        if (theirs <= found)
            continue;
        mx_text_add(out, dissenters++ ? "; " : " Other tests in the table find more: ");
        add_test_name(out, &list->tests[t]);
        mx_text_format(out, ", %s", mx_grouped(theirs).text);
    }
    if (dissenters == 0)
        return;
    if (mx_same(list->tests[0].object, "omnibus"))
        mx_text_add(out, ". They assume straight lines, equal variances and independent samples, "
                         "and where those fail their p-values can be far too small");
    mx_text_add(out, ". Quote the test that you chose beforehand.");
}

/* No q can be under the least p-value times the number of pairs over the number found. */
static void add_permutation_floor(mx_text *out, const listing *list) {
    const double least =
        1 / (mx_number(mx_part_if_any(list->fit, "permutations"), "requested") + 1);
    if (mx_same(list->tests[0].object, "permutation") &&
        least * (double)mx_size(list->results) > MX_LEVEL)
        mx_text_format(out,
                       " These permutations can give no p-value under %s, so they are too few to "
                       "find a lone pair among so many.",
                       mx_shown(least, 2).text);
}

static void add_headline(mx_text *out, const listing *list) {
    mx_text_format(out, "<p class='finding'>Of %s pairs of exposure and outcome, ",
                   mx_grouped(mx_size(list->results)).text);
    if (list->test_count == 0) {
        mx_text_add(out, "none could be tested.</p>\n");
        return;
    }
    const int64_t found = mx_count_discoveries(&list->tests[0], list->results);
    mx_text_format(out, "<b>%s</b> show%s a path on both sides, by ", mx_grouped(found).text,
                   found == 1 ? "s" : "");
    add_test_name(out, &list->tests[0]);
    mx_text_add(out, ", at a false discovery rate of 5%.");
    int64_t untested = 0;
    for (int64_t k = 0; k < mx_size(list->results); k++)
        untested += isnan(mx_surprise(&list->tests[0], mx_nth(list->results, k)));
    if (untested > 0)
        mx_text_format(out, " That test is undefined for %s of them.", mx_grouped(untested).text);
    add_permutation_floor(out, list);
    add_dissent(out, list, found);
    mx_text_add(out, "</p>\n");
}

static bool is_found(const listing *list, mx_view entry) {
    return list->test_count > 0 && mx_is_discovery(&list->tests[0], entry);
}

/* What every pair shares is said once, so that the p-values fit on a narrow screen. */
static void add_shared_name(mx_text *out, const listing *list) {
    if (list->exposures_differ && list->outcomes_differ)
        return;
    const char *shared = list->exposures_differ ? "outcome" : "exposure";
    mx_text_format(out, "The %s is ", shared);
    mx_page_name(out, mx_nth(list->results, 0), shared);
    mx_text_add(out, ". ");
}

static void add_pair_name(mx_text *out, const listing *list, mx_view entry) {
    if (list->exposures_differ)
        mx_html_short(out, mx_string(entry, "exposure"), 36);
    if (list->exposures_differ && list->outcomes_differ)
        mx_text_add(out, " → ");
    if (list->outcomes_differ || !list->exposures_differ)
        mx_html_short(out, mx_string(entry, "outcome"), 36);
}

static const char *names_heading(const listing *list) {
    if (!list->exposures_differ)
        return "Outcome";
    return list->outcomes_differ ? "Exposure → outcome" : "Exposure";
}

static void add_table_notes(mx_text *out, const listing *list) {
    mx_text_add(out, "<p class='quiet'>q is from the p-value before it, and bold marks a q of 0.05 "
                     "or less. ");
    mx_text_add(out, mx_holds(list->results, "0.holdout")
                         ? "The tests used each pair's n training samples; \"its p\" is the joint "
                           "significance on the held-out ones. "
                         : "The tests used all of each pair's n samples. ");
    if (mx_part_if_any(mx_nth(list->results, 0), "fdr").node)
        mx_text_format(out, "%s ", mx_found_legend(list->results).text);
    if (mx_any_holds(list->results, "permutation.p"))
        mx_text_add(out, "p_perm and p_fwer are the cosine test's. ");
    mx_text_format(out, "%s The effects after \"lead\" are that composite's. %s",
                   mx_net_legend(list->results).text, mx_score_caveat);
    if (mx_holds(list->results, "0.clusters"))
        mx_text_add(out, " Only the omnibus test allows for the clusters.");
    if (mx_size(list->results) > MOST_LISTED)
        mx_text_format(out, " These are the strongest %d; tests.tsv has them all.", MOST_LISTED);
    mx_text_add(out, "</p>\n");
}

/* A page is narrower than a terminal. So it leaves out the optimistic effects where there are
 * held-out ones, and the composite's per unit where every exposure has an SD. */
static int choose_columns(const listing *list, mx_pair_column columns[MX_MOST_PAIR_COLUMNS]) {
    const bool is_held = mx_holds(list->results, "0.holdout");
    bool all_have_sd = true;
    int kept = 0;
    for (int64_t k = 0; k < mx_size(list->results); k++)
        all_have_sd = all_have_sd && mx_holds(mx_nth(list->results, k), "exposure_sd");
    for (int c = 0, count = mx_pair_columns(list->results, columns); c < count; c++) {
        const bool is_in_sample = columns[c].part_of == mx_lead_paths;
        if (is_in_sample
                ? !is_held
                : !(all_have_sd && columns[c].is_detail && mx_same(columns[c].key, "indirect")))
            columns[kept++] = columns[c];
    }
    return kept;
}

static void add_table(mx_text *out, const listing *list) {
    mx_pair_column columns[MX_MOST_PAIR_COLUMNS];
    const int count = choose_columns(list, columns);
    mx_text_add(out, "<h2>The pairs, strongest evidence first</h2><p>");
    add_shared_name(out, list);
    mx_text_format(out, "</p><div class='wide'><table class='pairs'><tr><th>%s",
                   names_heading(list));
    for (int c = 0; c < count; c++)
        mx_text_format(out, "<th>%s", columns[c].heading.text);
    mx_text_add(out, "<th>n");
    for (int64_t k = 0; k < mx_min(mx_size(list->results), MOST_LISTED); k++) {
        const mx_view entry = mx_ranked_pair(list->fit, k);
        mx_text_add(out, is_found(list, entry) ? "\n<tr class='found'><td>" : "\n<tr><td>");
        add_pair_name(out, list, entry);
        for (int c = 0; c < count; c++)
            mx_text_format(out, "<td>%s", mx_shown_in(&columns[c], entry).text);
        mx_text_format(out, "<td>%s", mx_grouped(mx_count(entry, "n")).text);
    }
    mx_text_add(out, "</table></div>");
    add_table_notes(out, list);
}

/* ---- The plots ---- */

static int64_t plotted_count(const listing *list) {
    return mx_min(mx_size(list->results), MOST_PLOTTED);
}

static const char *colour_of(const listing *list, mx_view entry) {
    return is_found(list, entry) ? mx_colour(MX_BLUE) : MX_GREY;
}

static int widest_name(const listing *list) {
    const char *key = list->exposures_differ ? "exposure" : "outcome";
    int widest = 0;
    for (int64_t k = 0; k < plotted_count(list); k++) {
        const mx_view entry = mx_ranked_pair(list->fit, k);
        widest = (int)mx_max(widest, mx_svg_width(mx_string(entry, key)));
        if (list->outcomes_differ)
            widest = (int)mx_max(widest, mx_svg_width(mx_string(entry, "outcome")));
    }
    return list->exposures_differ && list->outcomes_differ ? 2 * widest + 24 : widest;
}

static void name_rows(mx_plot *plot, const listing *list) {
    for (int64_t k = 0; k < plotted_count(list); k++) {
        const mx_view entry = mx_ranked_pair(list->fit, k);
        const char *exposure = mx_string(entry, "exposure"), *outcome = mx_string(entry, "outcome");
        if (list->exposures_differ && list->outcomes_differ) {
            const double y = mx_plot_y(plot, (double)k) + 4, middle = plot->left / 2.0 - 4;
            mx_svg_text(plot->out, middle - 8, y, "end", exposure, (int)middle - 10);
            mx_svg_text(plot->out, middle, y, "middle", "→", 16);
            mx_svg_text(plot->out, middle + 8, y, "start", outcome, (int)middle - 6);
        } else {
            mx_row_name(plot, k, list->exposures_differ ? exposure : outcome);
        }
    }
    mx_plot_key(plot, mx_colour(MX_BLUE), "q ≤ 0.05");
    mx_plot_key(plot, MX_GREY, "the others");
}

static void draw_evidence(mx_text *out, const listing *list) {
    const mx_listed_test *test = &list->tests[0];
    mx_range x = {0, -log10(MX_LEVEL)};
    char label[64];
    mx_widen(&x, mx_surprise(test, mx_ranked_pair(list->fit, 0)));
    (void)snprintf(label, sizeof label, "-log10 p, %s", mx_name_in_sentence(test->title).text);
    mx_plot plot = mx_rows_open(out, "Evidence across pairs", x, label, plotted_count(list),
                                widest_name(list));
    mx_plot_line(&plot, -log10(MX_LEVEL), plot.y.low, -log10(MX_LEVEL), plot.y.high, MX_GREY, true);
    for (int64_t k = 0; k < plotted_count(list); k++) {
        const mx_view entry = mx_ranked_pair(list->fit, k);
        const double surprise = mx_surprise(test, entry), row = (double)k;
        mx_plot_line(&plot, 0, row, surprise, row, colour_of(list, entry), false);
        mx_plot_point(&plot, surprise, row, 4.5, colour_of(list, entry));
    }
    name_rows(&plot, list);
    mx_figure_close(out, "The strongest pairs, up to 20. The dashed line is at p = 0.05, before "
                         "any correction.");
}

/* The net effect, and then its interval. Outcomes have units of their own, so a
 * linear model's effect is divided by the outcome's SD. */
static void comparable_effect(mx_view entry, double effect[3]) {
    const mx_view holder = mx_part(entry, "net"), interval = mx_part(holder, "ci");
    effect[0] = mx_number(holder, "indirect");
    effect[1] = mx_number(interval, "0");
    effect[2] = mx_number(interval, "1");
    if (mx_holds(entry, "exposure_sd"))
        mx_scale(mx_number(entry, "exposure_sd"), effect, 3);
    if (mx_holds(entry, "outcome_sd"))
        mx_scale(1 / mx_number(entry, "outcome_sd"), effect, 3);
}

static void draw_effects(mx_text *out, const listing *list) {
    const mx_view first = mx_nth(list->results, 0);
    double effects[MOST_PLOTTED][3] = {{0}};
    mx_range x = MX_NO_RANGE;
    char label[64] = "indirect effect, in SDs of the outcome";
    for (int64_t k = 0; k < plotted_count(list); k++) {
        comparable_effect(mx_ranked_pair(list->fit, k), effects[k]);
        for (int end = 0; end < 3; end++)
            mx_widen(&x, effects[k][end]);
    }
    if (x.low > x.high)
        return;
    mx_widen(&x, 0);
    if (mx_family_of(first)->likelihood)
        (void)snprintf(label, sizeof label, "indirect %s ratio", mx_string(first, "effect_unit"));
    mx_plot plot = mx_rows_open(out, "Net effects across pairs", x, label, plotted_count(list),
                                widest_name(list));
    mx_plot_line(&plot, 0, plot.y.low, 0, plot.y.high, MX_GREY, true);
    for (int64_t k = 0; k < plotted_count(list); k++) {
        const char *colour = colour_of(list, mx_ranked_pair(list->fit, k));
        mx_plot_line(&plot, effects[k][1], (double)k, effects[k][2], (double)k, colour, false);
        mx_plot_point(&plot, effects[k][0], (double)k, 4.5, colour);
    }
    name_rows(&plot, list);
    mx_figure_close(out,
                    "Effects are per SD of a continuous exposure, and per unit of one with two "
                    "values. Bars are 95% intervals, not corrected for the number of pairs.");
}

static void draw_quantiles(mx_text *out, const listing *list) {
    const mx_listed_test *test = &list->tests[0];
    int64_t count = 0;
    for (int64_t k = 0; k < mx_size(list->results); k++)
        count += !isnan(mx_surprise(test, mx_nth(list->results, k)));
    const mx_range expected = {0, log10(2 * (double)count)};
    mx_range observed = expected;
    mx_widen(&observed, mx_surprise(test, mx_ranked_pair(list->fit, 0)));
    const mx_plot plot = mx_plot_open(out, "All pairs against chance", expected,
                                      "expected -log10 p", observed, "observed -log10 p");
    mx_plot_line(&plot, 0, 0, expected.high, expected.high, MX_GREY, true);
    for (int64_t k = 0; k < count; k += 1 + k / QQ_POINTS * 8) {
        const mx_view entry = mx_ranked_pair(list->fit, k);
        mx_plot_point(&plot, -log10(((double)k + 0.5) / (double)count), mx_surprise(test, entry), 3,
                      colour_of(list, entry));
    }
    mx_figure_close(out, "Points above the dashed line are stronger than chance alone would give. "
                         "Blue ones have a q of 0.05 or less.");
}

void mx_page_all_pairs(mx_text *out, mx_view fit) {
    listing list = {fit, mx_part(fit, "results")};
    list.test_count = mx_listed_tests(list.results, list.tests);
    list.exposures_differ = mx_differs(list.results, "exposure");
    list.outcomes_differ = mx_differs(list.results, "outcome");
    add_headline(out, &list);
    add_table(out, &list);
    if (list.test_count == 0)
        return;
    mx_text_add(out, "<div class='figures'>");
    draw_evidence(out, &list);
    draw_effects(out, &list);
    draw_quantiles(out, &list);
    mx_text_add(out, "</div>\n");
}
