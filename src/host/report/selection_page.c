#include "report/selection.h"

enum { MOST_ROWS = 100, LONGEST_NAME = 40 };

static void add_name_cell(mx_text *out, mx_view item) {
    mx_text_add(out, "\n<tr><td>");
    mx_html_short(out, mx_string(item, "mediator"), LONGEST_NAME);
}

static void end_table(mx_text *out, int64_t rows, const char *file) {
    mx_text_add(out, "</table></div>\n");
    if (rows > MOST_ROWS)
        mx_text_format(out, "<p class='quiet'>These are the first %d; %s has them all.</p>\n",
                       MOST_ROWS, file);
}

static void add_near_copies(mx_text *out, mx_view discovery) {
    const mx_view copies = mx_part(discovery, "near_copies");
    const int64_t unnamed = mx_count(discovery, "near_copy_count") - mx_size(copies);
    mx_text_add(out, "<td class='name'>");
    for (int64_t k = 0; k < mx_size(copies); k++) {
        mx_text_add(out, k ? ", " : "");
        mx_html_short(out, mx_string(mx_nth(copies, k), "mediator"), LONGEST_NAME);
        mx_text_format(out, " <span class='number'>(r = %.2f)</span>",
                       mx_number(mx_nth(copies, k), "correlation"));
    }
    if (unnamed > 0)
        mx_text_format(out, " and %s more", mx_grouped(unnamed).text);
}

/* q and the effect come first, so that a narrow screen shows them. */
static void add_table(mx_text *out, mx_view entry, mx_view selected) {
    const bool per_sd = mx_holds(entry, "exposure_sd");
    const bool has_copies = mx_part_if_any(mx_nth(selected, 0), "near_copies").node &&
                            mx_any_holds(selected, "near_copies.0");
    if (mx_size(selected) == 0)
        return;
    mx_text_format(
        out,
        "<div class='wide'><table><tr><th>Mediator<th>q%s<th>indirect<th>α<th>β<th>p(α)<th>p(β)%s",
        per_sd ? "<th>indirect, per SD" : "",
        has_copies ? "<th class='name'>Cannot be told from" : "");
    for (int64_t k = 0; k < mx_min(mx_size(selected), MOST_ROWS); k++) {
        const mx_view one = mx_nth(selected, k);
        add_name_cell(out, one);
        mx_text_format(out, "<td>%s", mx_shown_p(one, "q").text);
        if (per_sd)
            mx_page_cell(out, one, "indirect_per_sd");
        mx_page_cell(out, one, "indirect");
        mx_text_format(out, "<td>%s<td>%s<td>%s<td>%s", mx_shown_at(one, "alpha", 3).text,
                       mx_shown_at(one, "beta", 3).text, mx_shown_p(one, "p_alpha").text,
                       mx_shown_p(one, "p_beta").text);
        if (has_copies)
            add_near_copies(out, one);
    }
    end_table(out, mx_size(selected), "mediators.tsv");
}

maxie_status mx_page_discoveries(mx_text *out, const maxie_result *result, mx_view fit) {
    const mx_view entry = mx_ranked_pair(fit, 0), marginal = mx_part_if_any(entry, "marginal");
    if (result->request.fdr == 0) {
        mx_text_add(
            out, "<p>No mediator was tested on its own; <code>--fdr 0.05</code> does that.</p>\n");
        return MAXIE_OK;
    }
    mx_text_format(out, "<p>%s</p>\n", mx_discovery_count(entry).text);
    add_table(out, entry, mx_mediators_shown(entry));
    mx_text_format(
        out, "<p class='quiet'>In brackets: 95%% intervals. %s %s%s</p>\n<div class='figures'>",
        mx_discovery_units(entry).text, mx_discovery_caveat,
        result->pair_count > 1 ? " The rate holds within each pair, not over all of "
                                 "them; mediators.tsv has the other pairs' discoveries."
                               : "");
    MX_TRY(mx_draw_findings(out, result, &result->pairs[mx_count(fit, "ranking.0")]));
    mx_text_add(out, "</div>\n");
    if (!marginal.node)
        return MAXIE_OK;
    mx_text_format(out,
                   "<h3>One at a time</h3><p>%s Here beta is given no other mediator, so the "
                   "effects overlap and must not be added.</p>\n",
                   mx_marginal_count(entry).text);
    add_table(out, entry, mx_part(marginal, "selected"));
    return MAXIE_OK;
}

void mx_page_shortlist(mx_text *out, mx_view entry) {
    const mx_view sparse = mx_shortlist_of(entry), mediators = mx_part(sparse, "mediators");
    const int64_t folds = mx_count(sparse, "folds");
    if (!sparse.node)
        return;
    mx_text_format(out,
                   "<h2>The sparse composite's %s mediator%s</h2><p>Scoring new samples needs only "
                   "these. Each of %" PRId64 " folds chose its own list; a mediator that few folds "
                   "chose could as well be replaced.</p>\n"
                   "<div class='wide'><table><tr><th>Mediator<th>Weight per SD<th>Folds",
                   mx_grouped(mx_size(mediators)).text, mx_plural(mx_size(mediators)), folds);
    for (int64_t k = 0; k < mx_min(mx_size(mediators), MOST_ROWS); k++) {
        const mx_view one = mx_nth(mediators, k);
        add_name_cell(out, one);
        mx_text_format(out, "<td>%s<td>%.0f of %" PRId64, mx_shown_at(one, "weight_per_sd", 3).text,
                       mx_number(one, "chosen_share") * (double)folds, folds);
    }
    end_table(out, mx_size(mediators), "weights.tsv");
}
