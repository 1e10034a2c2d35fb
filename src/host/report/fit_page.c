/* A fit's page: the finding in words, the tables, and which figures go with them. */
#include "core/vector.h"
#include "report/page.h"

enum { RANKED_SHOWN = 50, QQ_POINTS = 300 };
#define LEVEL 0.05

static void add_name(mx_text *out, mx_view entry, const char *key) {
    mx_text_add(out, "<b>");
    mx_html_short(out, mx_string(entry, key), 80);
    mx_text_add(out, "</b>");
    const mx_view coding =
        mx_part(entry, mx_same(key, "exposure") ? "exposure_coding" : "outcome_coding");
    if (!mx_holds(coding, "one"))
        return;
    mx_text_add(out, " (");
    mx_html_short(out, mx_string(coding, "one"), 40);
    mx_text_add(out, " = 1)");
}

static const char *verdict_on(double p) {
    if (isnan(p))
        return "These data cannot show";
    return p <= LEVEL ? "There is evidence" : "There is no clear evidence";
}

static void add_held_out_finding(mx_text *out, mx_view entry, mx_view held) {
    const mx_family *family = mx_family_of(entry);
    const char *key = family->likelihood ? "ratio_indirect" : "indirect";
    mx_text_format(out, " On %s held-out samples the %s composite's indirect ",
                   mx_grouped(mx_count(entry, "holdout.n")).text, mx_string(entry, "lead"));
    if (family->likelihood)
        mx_text_format(out, "%s ratio, for an exposure of %.4g against %.4g,", family->scale,
                       mx_number(entry, "contrast.1"), mx_number(entry, "contrast.0"));
    else
        mx_text_add(out, "effect");
    mx_text_format(out, " is <b>%s</b>", mx_shown_at(held, key, 3).text);
    const mx_view interval =
        mx_part(held, family->likelihood ? "ratio_indirect_ci" : "indirect_ci");
    if (mx_holds(interval, ""))
        mx_text_format(out, " (95%% interval %s to %s)", mx_shown_at(interval, "0", 3).text,
                       mx_shown_at(interval, "1", 3).text);
    mx_text_format(out, ", with joint-significance p&nbsp;=&nbsp;%s.", mx_shown_p(held, "p").text);
}

static void add_finding(mx_text *out, mx_view entry) {
    const mx_leading test = mx_leading_test(entry);
    const mx_view held = mx_held_lead_paths(entry);
    const double p = mx_number(test.figures, "p");
    mx_text_format(
        out,
        "<p class='finding'>%s that a composite of the %s mediators carries part of the effect of ",
        verdict_on(p), mx_grouped(mx_count(entry, "p")).text);
    add_name(out, entry, "exposure");
    mx_text_add(out, " on ");
    add_name(out, entry, "outcome");
    if (!isnan(p))
        mx_text_format(
            out, " (%s, p&nbsp;=&nbsp;%s%s)", test.title, mx_shown_p(test.figures, "p").text,
            mx_holds(mx_part_if_any(test.figures, "partial"), "") ? ", from an interrupted run"
                                                                  : "");
    mx_text_add(out, ".");
    if (mx_holds(held, "indirect"))
        add_held_out_finding(out, entry, held);
    mx_text_add(out, "</p>\n");
}

/* No one test is the most powerful everywhere, so a reader should hear that another disagrees. */
static void add_dissent(mx_text *out, mx_view entry) {
    if (!(mx_number(mx_leading_test(entry).figures, "p") > LEVEL))
        return;
    for (int t = 0; t < mx_test_count; t++)
        if (mx_tests[t]->dissent && mx_number(mx_part(entry, mx_tests[t]->name), "p") <= LEVEL)
            mx_text_format(out, "<li>%s</li>", mx_tests[t]->dissent);
}

static void add_caveats(mx_text *out, mx_view entry) {
    mx_text_add(out, "<ul class='quiet'><li>In-sample effects are optimistic, because the weights "
                     "were chosen to make them large");
    if (mx_same(mx_string(entry, "regime"), "dual"))
        mx_text_add(out, "; with as many mediators as samples they are no estimates at all");
    mx_text_add(out, mx_holds(entry, "holdout")
                         ? ". Report the held-out ones.</li>"
                         : ". Run with <code>--holdout 0.3</code> for effects to report.</li>");
    add_dissent(out, entry);
    if (mx_naming_note(entry))
        mx_text_format(out, "<li>%s</li>", mx_naming_note(entry));
    mx_text_add(
        out,
        "<li>A causal reading needs no unmeasured confounding, and mediators that come after the "
        "exposure and before the outcome. A large weight does not make a mediator a cause.</li>");
    const mx_phrase notes[] = {mx_scale_note(entry), mx_rarity_note(entry),
                               mx_robustness_note(entry, mx_part(entry, "holdout"))};
    for (int64_t k = 0; k < MX_COUNT(notes); k++)
        if (*notes[k].text)
            mx_text_format(out, "<li>%s</li>", notes[k].text);
    mx_text_add(out, "</ul>\n");
}

static void add_tests(mx_text *out, mx_view entry) {
    const mx_view permutation = mx_part(entry, "permutation");
    mx_text_add(out, "<h2>Tests and effects</h2><div class='wide'><table><tr><th>Test<th>p<th "
                     "class='name'>From");
    for (int t = 0; t < mx_test_count; t++) {
        const mx_test *test = mx_tests[t];
        const mx_view figures = mx_part(entry, test->name);
        if (test->is_permuted && mx_holds(permutation, "p"))
            mx_text_format(out,
                           "<tr><td>Permutation<td>%s<td class='name'>%s of %s as extreme; Monte "
                           "Carlo error %s%s",
                           mx_shown_p(permutation, "p").text,
                           mx_grouped(mx_count(permutation, "exceedances")).text,
                           mx_grouped(mx_count(permutation, "count")).text,
                           mx_shown_at(permutation, "se", 2).text, mx_cluster_mark(permutation));
        if (mx_holds(figures, "p"))
            mx_text_format(out, "<tr><td>%s<td>%s<td class='name'>%s%s", test->title,
                           mx_shown_p(figures, "p").text, mx_shown_detail(test, figures, 0).text,
                           mx_cluster_mark(figures));
    }
    mx_text_add(out, "</table></div>\n");
    if (mx_holds(entry, "net"))
        mx_text_format(out,
                       "<p>The net indirect effect of all mediators is %s. No weights are chosen "
                       "for it, so it is not optimistic.</p>\n",
                       mx_shown_net(mx_part(entry, "net")).text);
    else
        mx_text_add(out, "<br>\n");
}

static void add_cell(mx_text *out, mx_view paths, const char *key) {
    mx_text_format(out, "<td>%s <span class='quiet'>%s</span>",
                   mx_shown_statistic(paths, key, 3).text, mx_shown_interval(paths, key).text);
}

static void add_effect_row(mx_text *out, mx_view entry, mx_field row) {
    mx_text_format(out, "\n<tr><td>%s", mx_row_heading(entry, row).text);
    for (maxie_composite which = 0; which < 2; which++) {
        if (mx_holds(entry, "holdout"))
            add_cell(out, mx_part(mx_part(entry, "holdout"), mx_composite_key(which)), row.path);
        add_cell(out, mx_part(entry, mx_composite_key(which)), row.path);
    }
}

static void add_effects(mx_text *out, mx_view entry) {
    const bool held = mx_holds(entry, "holdout");
    mx_text_add(out,
                held ? "<div class='wide'><table><tr><th><th>Concordant, held out<th>in "
                       "sample<th>Suppression, held out<th>in sample"
                     : "<div class='wide'><table><tr><th>In sample<th>Concordant<th>Suppression");
    for (int r = 0; r < MX_PATH_ROWS; r++)
        add_effect_row(out, entry, mx_path_rows[r]);
    for (const mx_field *row = mx_further_rows; row < mx_further_rows + MX_FURTHER_ROWS; row++)
        if (mx_has_statistic(mx_lead_paths(entry), row->path) ||
            mx_has_statistic(mx_held_lead_paths(entry), row->path))
            add_effect_row(out, entry, *row);
    mx_text_add(out,
                held ? "</table></div><p class='quiet'>In brackets: 95% bootstrap intervals.</p>\n"
                     : "</table></div>\n");
}

static void add_comparison(mx_text *out, const mx_family *family, mx_view methods) {
    if (mx_size(methods) == 0)
        return;
    mx_text_format(out,
                   "<h2>The methods, on one split</h2><div "
                   "class='wide'><table><tr><th>Method<th>Composite<th>Indirect, "
                   "held out<th>in sample<th>Index, held out<th>in sample<th>%s, held out",
                   family->has_times ? "Harrell's C" : "AUC");
    for (int64_t m = 0; m < mx_size(methods); m++) {
        const mx_view method = mx_nth(methods, m);
        const mx_view held = mx_part(method, "holdout"), training = mx_part(method, "training");
        mx_text_format(out, "\n<tr><td>%s<td>%s", mx_string(method, "method"),
                       mx_string(method, "lead"));
        add_cell(out, held, "indirect");
        add_cell(out, training, "indirect");
        add_cell(out, held, "index");
        add_cell(out, training, "index");
        add_cell(out, held, family->concordance);
    }
    mx_text_add(out, "</table></div>\n");
}

static void add_ranked_table(mx_text *out, mx_view results, const mx_ranked *order) {
    mx_pair_column columns[MX_MOST_PAIR_COLUMNS];
    const int count = mx_pair_columns(results, columns);
    mx_text_add(out, "<div class='wide'><table><tr><th>Exposure<th class='name'>Outcome<th>n");
    for (int c = 0; c < count; c++)
        mx_text_format(out, "<th>%s", columns[c].heading.text);
    for (int64_t k = 0; k < mx_min(mx_size(results), RANKED_SHOWN); k++) {
        const mx_view entry = mx_nth(results, order[k].index);
        mx_text_add(out, "\n<tr><td>");
        mx_html_short(out, mx_string(entry, "exposure"), 40);
        mx_text_add(out, "<td class='name'>");
        mx_html_short(out, mx_string(entry, "outcome"), 40);
        mx_text_format(out, "<td>%" PRId64, mx_count(entry, "n"));
        for (int c = 0; c < count; c++)
            mx_text_format(out, "<td>%s", mx_shown_in(&columns[c], entry).text);
    }
    mx_text_format(
        out,
        "</table></div><p class='quiet'>q is from the p-value before it. The effects "
        "after net are the leading composite's indirect effects.%s%s</p>\n",
        mx_holds(results, "0.clusters") ? " Only the omnibus test allows for the clusters." : "",
        mx_size(results) > RANKED_SHOWN ? " These are the first 50; tests.tsv has them all." : "");
}

/* -log10 of the leading p-value. */
static double surprise_of(mx_view entry) {
    const mx_view test = mx_leading_test(entry).figures;
    const mx_view logarithm = mx_part_if_any(test, "neg_log10_p");
    if (mx_holds(logarithm, ""))
        return mx_number(logarithm, "");
    return -log10(mx_number(test, "p") + 1e-300);
}

static void draw_pair_quantiles(mx_text *out, mx_view results, const mx_ranked *order) {
    const int64_t count = mx_size(results);
    const mx_range expected = {0, log10(2 * (double)count)};
    mx_range observed = expected;
    mx_widen(&observed, surprise_of(mx_nth(results, order[0].index)));
    mx_text_add(out, "<div class='figures'>");
    const mx_plot plot = mx_plot_open(out, "All pairs against chance", expected,
                                      "expected -log10 p", observed, "observed -log10 p");
    mx_plot_line(&plot, 0, 0, expected.high, expected.high, MX_GREY, true);
    for (int64_t k = 0; k < count; k += 1 + k / QQ_POINTS * 8)
        mx_plot_point(&plot, -log10(((double)k + 0.5) / (double)count),
                      surprise_of(mx_nth(results, order[k].index)), 3, mx_colour(MX_BLUE));
    mx_figure_close(out, "Points above the dashed line are stronger than chance alone would give.");
    mx_text_add(out, "</div>\n");
}

/* Returns the strongest pair's number. */
static MX_STATUS add_all_pairs(mx_text *out, mx_pool *scratch, mx_view results,
                               int64_t *strongest) {
    const int64_t count = mx_size(results);
    mx_ranked *order = NULL;
    int64_t found = 0;
    MX_TRY(MX_NEW(scratch, order, count));
    for (int64_t k = 0; k < count; k++) {
        const mx_view entry = mx_nth(results, k);
        /* Permutation p-values tie at their floor, where the cosine test still tells them apart. */
        const double surprise =
            surprise_of(entry) + 1e-9 * fmax(mx_number(entry, "cosine.neg_log10_p"), 0);
        order[k] = (mx_ranked){isfinite(surprise) ? -surprise : 1, k};
        found += mx_number(mx_leading_test(entry).with_q, "q") <= LEVEL;
    }
    mx_sort_ranked(order, count);
    *strongest = order[0].index;
    mx_text_format(out,
                   "<p class='finding'>Of %s pairs of exposure and outcome, <b>%s</b> show%s "
                   "composite mediation at a false discovery rate of 5%%.</p>\n",
                   mx_grouped(count).text, mx_grouped(found).text, found == 1 ? "s" : "");
    add_ranked_table(out, results, order);
    draw_pair_quantiles(out, results, order);
    mx_text_add(out, "<h2>The strongest pair</h2><p class='quiet'>Its p-value here is not "
                     "corrected for its having been picked from many.</p>");
    return MAXIE_OK;
}

static MX_STATUS add_figures(mx_text *out, const maxie_result *result, int64_t k, mx_view entry) {
    const mx_pair *pair = &result->pairs[k];
    const maxie_composite which = pair->lead;
    const mx_view in_sample = mx_lead_paths(entry), held = mx_held_lead_paths(entry);
    mx_text_format(out, "<h2>The %s composite</h2><div class='figures'>\n",
                   mx_composite_key(which));
    mx_draw_paths(out, entry, mx_holds(held, "alpha") ? held : in_sample, mx_holds(held, "alpha"));
    mx_draw_vectors(out, pair);
    if (result->request.scores && pair->composites[which].exists)
        MX_TRY(mx_draw_samples(out, result, k, which));
    mx_draw_weights(out, mx_part(in_sample, "top"));
    if (result->pair_count == 1 && pair->permuted.count > 0)
        mx_draw_null(out, pair, result->permutations.histogram);
    mx_draw_methods(out, pair, entry);
    if (pair->penalties[which].tried)
        mx_draw_ridge_path(out, entry);
    mx_text_add(out, "</div>\n");
    return MAXIE_OK;
}

static void add_dropped(mx_text *out, mx_view fit) {
    static const char *const kinds[] = {"samples", "mediators"};
    int64_t rows = 0;
    mx_text_add(out, "<h2>What was dropped</h2>");
    for (int kind = 0; kind < 2; kind++)
        for (mx_fate fate = 0; fate < MX_FATE_COUNT; fate++) {
            const int64_t count = mx_count(
                mx_part_if_any(mx_part(mx_part(fit, "dropped"), kinds[kind]), mx_fate_key(fate)),
                "");
            if (count > 0)
                mx_text_format(out, "%s<tr><td>%s<td>%s<td class='name'>%s",
                               rows++ ? "" : "<table>", kind ? "Columns or mediators" : "Samples",
                               mx_grouped(count).text, mx_fate_reason(fate));
        }
    mx_text_format(out, "%s<p>%s %s missing value%s filled with the mediator's mean.</p>\n",
                   rows ? "</table>" : "", rows ? "dropped.tsv names each one." : "Nothing.",
                   mx_grouped(mx_count(fit, "filled")).text,
                   mx_count(fit, "filled") == 1 ? " was" : "s were");
}

static void add_heading(mx_text *out, mx_view fit) {
    const mx_view covariates = mx_part(fit, "covariates");
    mx_text_format(out,
                   "<h1>Composite mediation analysis</h1><p class='quiet'>Fitted by %s%s on %s "
                   "samples and %s mediators (rank %s, %s)",
                   mx_string(fit, "method"),
                   mx_holds(fit, "results.0.lambda") ? " with a penalty" : "",
                   mx_grouped(mx_count(fit, "n")).text, mx_grouped(mx_count(fit, "p")).text,
                   mx_grouped(mx_count(fit, "rank")).text, mx_string(fit, "regime"));
    for (int64_t c = 0; c < mx_min(mx_size(covariates), 30); c++) {
        mx_text_add(out, c ? ", " : ", adjusted for ");
        mx_html_short(out, mx_string(mx_nth(covariates, c), "name"), 40);
    }
    mx_text_add(out, mx_size(covariates) > 30 ? " and more.</p>\n" : ".</p>\n");
}

maxie_status mx_fit_page(const maxie_result *result, mx_view fit, mx_text *out) {
    const mx_view results = mx_part(fit, "results");
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(result->pool.context);
    int64_t k = 0;
    add_heading(out, fit);
    if (result->pair_count > 1)
        MX_CHECK(add_all_pairs(out, &scratch, results, &k));
    const mx_view entry = mx_nth(results, k);
    add_finding(out, entry);
    add_caveats(out, entry);
    MX_CHECK(add_figures(out, result, k, entry));
    add_tests(out, entry);
    add_effects(out, entry);
    add_comparison(out, mx_family_of(entry), mx_part_if_any(entry, "compare"));
    add_dropped(out, fit);
out:
    mx_pool_free(&scratch);
    return status;
}
