/* A fit's page: the finding in words, the tables, and which figures go with them. */
#include "core/vector.h"
#include "report/page.h"

enum { RANKED_SHOWN = 50, QQ_POINTS = 300 };
#define LEVEL 0.05

static const json_t *leading_test(const json_t *entry) {
    return mx_at(entry, mx_has(entry, "permutation") ? "permutation"
                        : mx_has(entry, "cosine.p")  ? "cosine"
                                                     : "iut");
}

static void add_name(mx_text *out, const json_t *entry, const char *key) {
    mx_text_add(out, "<b>");
    mx_html_short(out, mx_text_at(entry, key), 80);
    mx_text_add(out, "</b>");
    const json_t *coding =
        mx_at(entry, mx_same(key, "exposure") ? "exposure_coding" : "outcome_coding");
    if (!mx_has(coding, "one"))
        return;
    mx_text_add(out, " (");
    mx_html_short(out, mx_text_at(coding, "one"), 40);
    mx_text_add(out, " = 1)");
}

static void add_finding(mx_text *out, const json_t *entry, int which) {
    const json_t *test = leading_test(entry),
                 *held = mx_at(mx_at(entry, "holdout"), mx_composite_key(which));
    const double p = mx_real_at(test, "p");
    mx_text_format(
        out,
        "<p class='finding'>%s that a composite of the %s mediators carries part of the effect of ",
        isnan(p)     ? "These data cannot show"
        : p <= LEVEL ? "There is evidence"
                     : "There is no clear evidence",
        mx_grouped(mx_whole_at(entry, "p")).text);
    add_name(out, entry, "exposure");
    mx_text_add(out, " on ");
    add_name(out, entry, "outcome");
    if (!isnan(p))
        mx_text_format(out, " (%s p&nbsp;=&nbsp;%s%s)",
                       test == mx_at(entry, "permutation") ? "permutation"
                       : test == mx_at(entry, "cosine")    ? "cosine test,"
                                                           : "IUT,",
                       mx_shown_p(test).text,
                       mx_has(test, "partial") ? ", from an interrupted run" : "");
    mx_text_add(out, ".");
    if (mx_has(held, "indirect"))
        mx_text_format(out,
                       " On %s held-out samples the %s composite's indirect effect is <b>%s</b> "
                       "%s, with joint-significance p&nbsp;=&nbsp;%s.",
                       mx_grouped(mx_whole_at(entry, "holdout.n")).text, mx_composite_key(which),
                       mx_shown_at(held, "indirect", 3).text,
                       mx_shown_interval(held, "indirect").text, mx_shown_at(held, "p", 2).text);
    mx_text_add(out, "</p>\n");
}

static void add_caveats(mx_text *out, const json_t *entry, bool binary) {
    mx_text_add(out, "<ul class='quiet'><li>In-sample effects are optimistic, because the weights "
                     "were chosen to make them large");
    if (mx_same(mx_text_at(entry, "regime"), "dual"))
        mx_text_add(out, "; with as many mediators as samples they are no estimates at all");
    mx_text_add(out, mx_has(entry, "holdout")
                         ? ". Report the held-out ones.</li>"
                         : ". Run with <code>--holdout 0.3</code> for effects to report.</li>");
    if (mx_real_at(leading_test(entry), "p") > LEVEL && mx_real_at(entry, "iut.p") <= LEVEL)
        mx_text_add(out, "<li>The IUT does find both paths. The cosine test sees their net effect, "
                         "and is blind where concordant and suppressing mediation cancel.</li>");
    mx_text_add(
        out,
        "<li>A causal reading needs no unmeasured confounding, and mediators that come after the "
        "exposure and before the outcome. A large weight does not make a mediator a cause.</li>");
    mx_text_add(out, binary ? "<li>The outcome is binary, so effects are changes in its "
                              "probability, from a linear model.</li></ul>\n"
                            : "</ul>\n");
}

static void add_tests(mx_text *out, const json_t *entry) {
    const json_t *permutation = mx_at(entry, "permutation"), *cosine = mx_at(entry, "cosine"),
                 *iut = mx_at(entry, "iut");
    mx_text_add(out, "<h2>Tests and effects</h2><div class='wide'><table><tr><th>Test<th>p<th "
                     "class='name'>From");
    if (mx_has(permutation, "p"))
        mx_text_format(
            out,
            "<tr><td>Permutation<td>%s<td class='name'>%s of %s as extreme; Monte Carlo error %s",
            mx_shown_p(permutation).text, mx_grouped(mx_whole_at(permutation, "exceedances")).text,
            mx_grouped(mx_whole_at(permutation, "count")).text,
            mx_shown_at(permutation, "se", 2).text);
    if (mx_has(cosine, "p"))
        mx_text_format(out,
                       "<tr><td>Cosine<td>%s<td class='name'>cos &phi; = %s, t(%" PRId64 ") = %s",
                       mx_shown_p(cosine).text, mx_shown_at(cosine, "cos", 3).text,
                       mx_whole_at(cosine, "df"), mx_shown_at(cosine, "t", 3).text);
    if (mx_has(iut, "p"))
        mx_text_format(out, "<tr><td>IUT<td>%s<td class='name'>exposure path %s, outcome path %s",
                       mx_shown_p(iut).text, mx_shown_at(iut, "p_alpha", 3).text,
                       mx_shown_at(iut, "p_beta", 3).text);
    mx_text_add(out, "</table></div><br>\n");
}

static void add_cell(mx_text *out, const json_t *paths, const char *key) {
    mx_text_format(out, "<td>%s <span class='quiet'>%s</span>", mx_shown_at(paths, key, 3).text,
                   mx_shown_interval(paths, key).text);
}

static void add_effects(mx_text *out, const json_t *entry) {
    static const mx_field held_only[] = {{"AUC", "auc"}, {"p, joint significance", "p"}};
    const bool held = mx_has(entry, "holdout");
    mx_text_add(out,
                held ? "<div class='wide'><table><tr><th><th>Concordant, held out<th>in "
                       "sample<th>Suppression, held out<th>in sample"
                     : "<div class='wide'><table><tr><th>In sample<th>Concordant<th>Suppression");
    for (int r = 0; r < MX_PATH_ROWS + (held ? 2 : 0); r++) {
        const mx_field row = r < MX_PATH_ROWS ? mx_path_rows[r] : held_only[r - MX_PATH_ROWS];
        mx_text_format(out, "\n<tr><td>%s", row.heading);
        for (int which = 0; which < 2; which++) {
            if (held)
                add_cell(out, mx_at(mx_at(entry, "holdout"), mx_composite_key(which)), row.path);
            add_cell(out, mx_at(entry, mx_composite_key(which)), row.path);
        }
    }
    mx_text_add(out,
                held ? "</table></div><p class='quiet'>In brackets: 95% bootstrap intervals.</p>\n"
                     : "</table></div>\n");
}

static void add_comparison(mx_text *out, const json_t *methods) {
    if (mx_length(methods) == 0)
        return;
    mx_text_add(
        out,
        "<h2>The methods, on one split</h2><div class='wide'><table><tr><th>Method<th>Indirect, "
        "held out<th>in sample<th>Index, held out<th>in sample<th>AUC, held out");
    for (int64_t m = 0; m < mx_length(methods); m++) {
        const json_t *method = mx_item(methods, m);
        mx_text_format(out, "\n<tr><td>%s", mx_text_at(method, "method"));
        for (int column = 0; column < 5; column++)
            add_cell(out, mx_at(method, column % 2 ? "training" : "holdout"),
                     column < 2   ? "indirect"
                     : column < 4 ? "index"
                                  : "auc");
    }
    mx_text_add(out, "</table></div>\n");
}

static void add_ranked_table(mx_text *out, const json_t *results, const mx_ranked *order) {
    static const mx_field columns[] = {{"cos &phi;", "cosine.cos"},
                                       {"Permutation p", "permutation.p"},
                                       {"Family-wise p", "permutation.p_fwer"},
                                       {"Cosine p", "cosine.p"},
                                       {"q", "q"},
                                       {"IUT p", "iut.p"},
                                       {"Held-out indirect", "holdout.concordant.indirect"}};
    bool shown[MX_COUNT(columns)];
    mx_text_add(out, "<div class='wide'><table><tr><th>Exposure<th class='name'>Outcome<th>n");
    for (int64_t c = 0; c < MX_COUNT(columns); c++)
        if ((shown[c] = mx_any_has(results, columns[c].path)))
            mx_text_format(out, "<th>%s", columns[c].heading);
    for (int64_t k = 0; k < mx_min(mx_length(results), RANKED_SHOWN); k++) {
        const json_t *entry = mx_item(results, order[k].index);
        mx_text_add(out, "\n<tr><td>");
        mx_html_short(out, mx_text_at(entry, "exposure"), 40);
        mx_text_add(out, "<td class='name'>");
        mx_html_short(out, mx_text_at(entry, "outcome"), 40);
        mx_text_format(out, "<td>%" PRId64, mx_whole_at(entry, "n"));
        for (int64_t c = 0; c < MX_COUNT(columns); c++)
            if (shown[c])
                mx_text_format(out, "<td>%s", mx_shown_at(entry, columns[c].path, 3).text);
    }
    mx_text_add(out,
                mx_length(results) > RANKED_SHOWN
                    ? "</table></div><p class='quiet'>The first 50; tests.tsv has them all.</p>\n"
                    : "</table></div>\n");
}

static double surprise_of(const json_t *entry) {
    const json_t *test = leading_test(entry);
    return mx_has(test, "neg_log10_p")
               ? mx_real_at(test, "neg_log10_p")
               : -log10(fmax(mx_real_at(test, "p"), 0) + 1e-300 * mx_has(test, "p"));
}

static void draw_pair_quantiles(mx_text *out, const json_t *results, const mx_ranked *order) {
    const int64_t count = mx_length(results);
    const mx_range expected = {0, log10(2 * (double)count)};
    mx_range observed = expected;
    mx_widen(&observed, surprise_of(mx_item(results, order[0].index)));
    mx_text_add(out, "<div class='figures'>");
    const mx_plot plot = mx_plot_open(out, "All pairs against chance", expected,
                                      "expected -log10 p", observed, "observed -log10 p");
    mx_plot_line(&plot, 0, 0, expected.high, expected.high, MX_GREY, true);
    for (int64_t k = 0; k < count; k += 1 + k / QQ_POINTS * 8)
        mx_plot_point(&plot, -log10(((double)k + 0.5) / (double)count),
                      surprise_of(mx_item(results, order[k].index)), 3, mx_colour(MX_BLUE));
    mx_figure_close(out, "Points above the dashed line are stronger than chance alone would give.");
    mx_text_add(out, "</div>\n");
}

/* Returns the strongest pair's number. */
static MX_STATUS add_all_pairs(mx_text *out, mx_pool *scratch, const json_t *results,
                               int64_t *strongest) {
    const int64_t count = mx_length(results);
    mx_ranked *order = NULL;
    int64_t found = 0;
    MX_TRY(MX_NEW(scratch, order, count));
    for (int64_t k = 0; k < count; k++) {
        const json_t *entry = mx_item(results, k);
        /* Permutation p-values tie at their floor, where the cosine test still tells them apart. */
        const double surprise =
            surprise_of(entry) + 1e-9 * fmax(mx_real_at(entry, "cosine.neg_log10_p"), 0);
        order[k] = (mx_ranked){isfinite(surprise) ? -surprise : 1, k};
        found += mx_real_at(entry, "q") <= LEVEL;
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

static MX_STATUS add_figures(mx_text *out, const maxie_result *result, int64_t k,
                             const json_t *entry, maxie_composite which) {
    const mx_pair *pair = &result->pairs[k];
    const json_t *in_sample = mx_at(entry, mx_composite_key(which)),
                 *held = mx_at(mx_at(entry, "holdout"), mx_composite_key(which));
    mx_text_format(out, "<h2>The %s composite</h2><div class='figures'>\n",
                   mx_composite_key(which));
    mx_draw_paths(out, entry, mx_has(held, "alpha") ? held : in_sample, mx_has(held, "alpha"));
    mx_draw_vectors(out, pair);
    if (result->settings.scores && pair->composites[which].exists)
        MX_TRY(mx_draw_samples(out, result, k, which));
    mx_draw_weights(out, mx_at(in_sample, "top"));
    if (result->pair_count == 1 && pair->permuted.count > 0)
        mx_draw_null(out, pair, result->permutations.histogram);
    mx_draw_methods(out, pair, entry);
    if (pair->penalty.tried)
        mx_draw_ridge_path(out, &pair->penalty);
    mx_text_add(out, "</div>\n");
    return MAXIE_OK;
}

static void add_dropped(mx_text *out, const json_t *fit) {
    static const char *const kinds[] = {"samples", "mediators"};
    int64_t rows = 0;
    mx_text_add(out, "<h2>What was dropped</h2>");
    for (int kind = 0; kind < 2; kind++)
        for (mx_fate fate = 0; fate < MX_FATE_COUNT; fate++) {
            const int64_t count =
                mx_whole_at(mx_at(mx_at(fit, "dropped"), kinds[kind]), mx_fate_key(fate));
            if (count > 0)
                mx_text_format(out, "%s<tr><td>%s<td>%s<td class='name'>%s",
                               rows++ ? "" : "<table>", kind ? "Columns or mediators" : "Samples",
                               mx_grouped(count).text, mx_fate_reason(fate));
        }
    mx_text_format(out, "%s<p>%s %s missing value%s filled with the mediator's mean.</p>\n",
                   rows ? "</table>" : "", rows ? "dropped.tsv names each one." : "Nothing.",
                   mx_grouped(mx_whole_at(fit, "filled")).text,
                   mx_whole_at(fit, "filled") == 1 ? " was" : "s were");
}

static void add_heading(mx_text *out, const json_t *fit) {
    const json_t *covariates = mx_at(fit, "covariates");
    mx_text_format(out,
                   "<h1>Composite mediation analysis</h1><p class='quiet'>Fitted by %s%s on %s "
                   "samples and %s mediators (rank %s, %s)",
                   mx_text_at(fit, "method"),
                   mx_has(fit, "results.0.lambda") ? " with a penalty" : "",
                   mx_grouped(mx_whole_at(fit, "n")).text, mx_grouped(mx_whole_at(fit, "p")).text,
                   mx_grouped(mx_whole_at(fit, "rank")).text, mx_text_at(fit, "regime"));
    for (int64_t c = 0; c < mx_min(mx_length(covariates), 30); c++) {
        mx_text_add(out, c ? ", " : ", adjusted for ");
        mx_html_short(out, mx_text_at(mx_item(covariates, c), "name"), 40);
    }
    mx_text_add(out, mx_length(covariates) > 30 ? " and more.</p>\n" : ".</p>\n");
}

maxie_status mx_fit_page(const maxie_result *result, mx_text *out) {
    const json_t *fit = result->json, *results = mx_at(fit, "results");
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(result->pool.context);
    int64_t k = 0;
    add_heading(out, fit);
    if (result->pair_count > 1)
        MX_CHECK(add_all_pairs(out, &scratch, results, &k));
    const mx_pair *pair = &result->pairs[k];
    const json_t *entry = mx_item(results, k);
    /* The figures show the composite that the test points to. */
    const bool suppresses = pair->tests.cos < 0 && mx_real_at(leading_test(entry), "p") <= LEVEL;
    const maxie_composite which = pair->composites[MAXIE_SUPPRESSION].exists &&
                                          (suppresses || !pair->composites[MAXIE_CONCORDANT].exists)
                                      ? MAXIE_SUPPRESSION
                                      : MAXIE_CONCORDANT;
    add_finding(out, entry, which);
    add_caveats(out, entry,
                pair->outcome->one ||
                    mx_is_binary(pair->outcome->values, result->data->source.x.rows));
    MX_CHECK(add_figures(out, result, k, entry, which));
    add_tests(out, entry);
    add_effects(out, entry);
    add_comparison(out, mx_at(entry, "compare"));
    add_dropped(out, fit);
out:
    mx_pool_free(&scratch);
    return status;
}
