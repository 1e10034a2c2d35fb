/* The pages of a fit and of a scored cohort: their sections, and which figures go with them. */
#include "report/selection.h"

static MX_STATUS add_figures(mx_text *out, const maxie_result *result, int64_t k, mx_view entry) {
    const mx_pair *pair = &result->pairs[k];
    const maxie_composite which = pair->lead;
    const mx_view in_sample = mx_lead_paths(entry), held = mx_held_lead_paths(entry);
    mx_text_add(out, "<div class='figures'>\n");
    if (mx_holds(held, "alpha"))
        mx_draw_paths(out, entry, held, "held out");
    else
        mx_draw_paths(out, entry, in_sample, "in sample");
    mx_draw_vectors(out, pair);
    if (result->request.scores && pair->composites[which].exists)
        MX_TRY(mx_draw_samples(out, result, k, which));
    mx_draw_weights(out, mx_part(in_sample, "top"));
    if (result->pair_count == 1 && pair->permuted.count > 0)
        mx_draw_null(out, pair, result->permutations.histogram);
    mx_draw_methods(out, pair, entry);
    if (pair->penalties[which].tried)
        mx_draw_ridge_path(out, entry);
    mx_draw_sizes(out, mx_shortlist_of(entry));
    mx_text_add(out, "</div>\n");
    return MAXIE_OK;
}

/* Annotation may stand where the samples do, and is none. */
static const char *title_of_dropped(bool among_mediators, mx_fate fate) {
    if (among_mediators)
        return "Columns or mediators";
    return fate == MX_ANNOTATION || fate == MX_DETECTION_P ? "Rows or columns" : "Samples";
}

static void add_dropped(mx_text *out, mx_view fit) {
    static const char *const kinds[] = {"samples", "mediators"};
    int64_t rows = 0;
    mx_text_format(out, "<h2>What was dropped%s</h2>",
                   mx_count(fit, "factorisations") > 1 ? " for the first pair" : "");
    for (int kind = 0; kind < 2; kind++)
        for (mx_fate fate = 0; fate < MX_FATE_COUNT; fate++) {
            const int64_t count = mx_count(
                mx_part_if_any(mx_part(mx_part(fit, "dropped"), kinds[kind]), mx_fate_key(fate)),
                "");
            if (count > 0)
                mx_text_format(out, "%s<tr><td>%s<td>%s<td class='name'>%s",
                               rows++ ? "" : "<table>", title_of_dropped(kind == 1, fate),
                               mx_grouped(count).text, mx_fate_reason(fate));
        }
    const int64_t filled = mx_count(fit, "filled");
    mx_text_add(out, rows ? "</table><p>dropped.tsv names each one." : "<p>Nothing.");
    if (filled > 0)
        mx_text_format(out, " %s missing value%s%s %s filled with %s.", mx_grouped(filled).text,
                       mx_plural(filled),
                       mx_holds(fit, "results.0.holdout") ? " of the training samples" : "",
                       filled == 1 ? "was" : "were",
                       mx_holds(fit, "model.expects_gaps") ? "expectations from the other mediators"
                                                           : "the mediator's mean");
    mx_text_add(out, "</p>\n");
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
    if (mx_count(fit, "factorisations") > 1)
        mx_text_add(out, " for the first pair");
    if (mx_shortlist_of(mx_part(fit, "results.0")).node)
        mx_text_add(out, ", with a composite of a few mediators");
    for (int64_t c = 0; c < mx_min(mx_size(covariates), 30); c++) {
        mx_text_add(out, c ? ", " : ", adjusted for ");
        mx_html_short(out, mx_string(mx_nth(covariates, c), "name"), 40);
    }
    mx_text_add(out, mx_size(covariates) > 30 ? " and more.</p>\n" : ".</p>\n");
}

maxie_status mx_fit_page(const maxie_result *result, mx_view fit, mx_text *out) {
    const mx_view entry = mx_ranked_pair(fit, 0);
    mx_view holder_of_q = {NULL, fit.mistake};
    mx_listed_test tests[MX_MOST_LISTED_TESTS];
    add_heading(out, fit);
    if (result->pair_count > 1) {
        if (mx_listed_tests(mx_part(fit, "results"), tests) > 0)
            holder_of_q = mx_part(entry, tests[0].holder_of_q);
        mx_page_all_pairs(out, fit);
        mx_text_add(out, "<h2>The strongest pair</h2><p class='quiet'>Only its q is "
                         "corrected for its having been picked from many.</p>");
    }
    mx_page_path_answer(out, fit, entry, holder_of_q);
    mx_page_net_answer(out, entry);
    mx_text_add(out, "<h2>3. Through what?</h2>");
    MX_TRY(mx_page_discoveries(out, result, fit));
    mx_page_score(out, entry);
    MX_TRY(add_figures(out, result, mx_count(fit, "ranking.0"), entry));
    mx_page_shortlist(out, entry);
    mx_page_tests(out, entry);
    mx_page_effects(out, entry);
    mx_page_comparison(out, entry);
    add_dropped(out, fit);
    return MAXIE_OK;
}

void mx_scores_page(mx_text *out, mx_view scores) {
    const mx_view entry = mx_part(scores, "results.0"), lead = mx_lead_paths(entry);
    mx_text_format(out, "<p class='finding'>%s samples were scored on %s mediators, by a fit of ",
                   mx_grouped(mx_count(scores, "n")).text, mx_grouped(mx_count(scores, "p")).text);
    mx_page_name(out, entry, "exposure");
    mx_text_add(out, " and ");
    mx_page_name(out, entry, "outcome");
    mx_text_add(out, ".");
    if (mx_holds(lead, "indirect"))
        mx_page_judged_finding(out, entry, entry, "new");
    mx_text_add(out, "</p>\n");
    if (mx_holds(lead, "alpha")) {
        mx_text_add(out, "<div class='figures'>");
        mx_draw_paths(out, entry, lead, "in the new cohort");
        mx_text_add(out, "</div>\n");
    }
    if (!mx_holds(entry, "concordant") && !mx_holds(entry, "suppression"))
        return;
    mx_text_add(out, "<h2>Effects</h2>");
    mx_page_composites(out, entry, entry);
    mx_page_effect_notes(out, entry);
    const mx_phrase notes[] = {mx_rarity_note(entry), mx_robustness_note(entry, entry)};
    mx_text_format(out, "<p class='quiet'>%s %s</p>\n", notes[0].text, notes[1].text);
}
