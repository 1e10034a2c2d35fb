#include <stdio.h>

#include "report/selection.h"

enum { MOST_ROWS = 25, MOST_PAIRS = 20, WIDEST_NAME = 40 };

const char mx_discovery_caveat[] =
    "A discovery is a mediator only if nothing unmeasured causes both it and the outcome; it may "
    "stand in for one that was not measured.";

mx_phrase mx_discovery_count(mx_view entry) {
    mx_phrase said;
    const int64_t count = mx_count(entry, "fdr.discoveries");
    (void)snprintf(said.text, sizeof said.text,
                   "%s discover%s among %s mediators, at a false discovery rate of %g%s",
                   count > 0 ? mx_grouped(count).text : "No", count == 1 ? "y" : "ies",
                   mx_grouped(mx_count(entry, "fdr.tested")).text, mx_number(entry, "fdr.level"),
                   count == 0 && mx_holds(entry, "nearest.0") ? ". The nearest candidates:" : ".");
    return said;
}

mx_phrase mx_marginal_count(mx_view entry) {
    mx_phrase said = {""};
    const mx_view marginal = mx_part_if_any(entry, "marginal");
    if (marginal.node)
        (void)snprintf(said.text, sizeof said.text,
                       "Taken one at a time, %s pass; that does not separate correlated mediators.",
                       mx_grouped(mx_count(marginal, "discoveries")).text);
    return said;
}

mx_phrase mx_discovery_units(mx_view entry) {
    mx_phrase said;
    const mx_family *family = mx_family_of(entry);
    (void)snprintf(
        said.text, sizeof said.text,
        "Effects are in the variables' own units, and beta is %s%s%sgiven the other mediators. "
        "Those of discoveries tend to be too large, since they were picked for being large, and "
        "their intervals do not allow for that.",
        family->likelihood ? "a log " : "", family->likelihood ? family->scale : "",
        family->likelihood ? " ratio, " : "");
    return said;
}

static int name_width(mx_view list) {
    int width = (int)strlen("mediator");
    for (int64_t k = 0; k < mx_min(mx_size(list), MOST_ROWS); k++)
        width = (int)mx_clamp(mx_shown_width(mx_string(mx_nth(list, k), "mediator")), width,
                              WIDEST_NAME);
    return width;
}

static void add_more(mx_text *out, int64_t count, const char *file) {
    if (count > MOST_ROWS)
        mx_text_format(out, "  and %s more, which --json and %s list\n",
                       mx_grouped(count - MOST_ROWS).text, file);
}

static void add_near_copies(mx_text *out, mx_view discovery) {
    const mx_view copies = mx_part_if_any(discovery, "near_copies");
    if (!copies.node)
        return;
    const int64_t unnamed = mx_count(discovery, "near_copy_count") - mx_size(copies);
    for (int64_t k = 0; k < mx_size(copies); k++) {
        mx_text_add(out, k == 0 ? "    the data cannot tell it from " : ", ");
        mx_text_printable(out, mx_string(mx_nth(copies, k), "mediator"));
        mx_text_format(out, " (r = %.2f)", mx_number(mx_nth(copies, k), "correlation"));
    }
    if (unnamed > 0)
        mx_text_format(out, " and %s more", mx_grouped(unnamed).text);
    if (mx_size(copies) > 0)
        mx_text_add(out, "\n");
}

void mx_brief_discoveries(mx_text *out, mx_view entry, int64_t lines) {
    const mx_view list = mx_mediators_shown(entry);
    const mx_phrase marginal = mx_marginal_count(entry);
    const mx_word key = mx_scaled_key(entry, "indirect");
    const int width = name_width(list);
    const int64_t room = mx_max(lines - 2 - (*marginal.text != 0), 1);
    const int64_t shown = mx_size(list) > room ? mx_max(room - 1, 1) : mx_size(list);
    mx_add_indented(out, "  ", mx_discovery_count(entry).text);
    if (shown > 0)
        mx_text_format(out, "    %-*s %9s   indirect effect%s%s%s\n", width, "mediator", "q",
                       mx_family_of(entry)->likelihood ? ", " : "",
                       mx_family_of(entry)->likelihood ? mx_family_of(entry)->log_scale : "",
                       mx_holds(entry, "exposure_sd") ? ", per SD" : "");
    for (int64_t k = 0; k < shown; k++) {
        const mx_view one = mx_nth(list, k);
        const int64_t copies = mx_count(mx_part_if_any(one, "near_copy_count"), "");
        mx_text_add(out, "    ");
        mx_add_padded(out, mx_string(one, "mediator"), width);
        mx_text_format(out, " %9s   %s", mx_shown_p(one, "q").text,
                       mx_shown_estimate(one, key.text, NULL).text);
        if (copies > 0)
            mx_text_format(out, "; %s near cop%s", mx_grouped(copies).text,
                           copies == 1 ? "y" : "ies");
        mx_text_add(out, "\n");
    }
    if (shown < mx_size(list) && shown < room)
        mx_text_format(out, "    and %s more, which --details lists\n",
                       mx_grouped(mx_size(list) - shown).text);
    if (*marginal.text)
        mx_add_indented(out, "  ", marginal.text);
}

static void add_table(mx_text *out, mx_view list) {
    const int width = name_width(list);
    if (mx_size(list) > 0)
        mx_text_format(out, "  %-*s %9s %9s %9s %-22s %9s %9s %9s\n", width, "mediator", "alpha",
                       "beta", "indirect", "95% interval", "p_alpha", "p_beta", "q");
    for (int64_t k = 0; k < mx_min(mx_size(list), MOST_ROWS); k++) {
        const mx_view one = mx_nth(list, k);
        mx_text_add(out, "  ");
        mx_add_padded(out, mx_string(one, "mediator"), width);
        mx_text_format(out, " %9s %9s %9s %-22s", mx_shown_at(one, "alpha", 3).text,
                       mx_shown_at(one, "beta", 3).text, mx_shown_at(one, "indirect", 3).text,
                       mx_shown_interval(one, "indirect").text);
        mx_text_format(out, " %9s %9s %9s\n", mx_shown_p(one, "p_alpha").text,
                       mx_shown_p(one, "p_beta").text, mx_shown_p(one, "q").text);
        add_near_copies(out, one);
    }
    add_more(out, mx_size(list), "mediators.tsv");
}

static void add_discoveries(mx_text *out, mx_view entry) {
    const mx_view marginal = mx_part_if_any(entry, "marginal");
    mx_add_wrapped(out, mx_discovery_count(entry).text);
    add_table(out, mx_mediators_shown(entry));
    if (!marginal.node)
        return;
    mx_add_wrapped(out, mx_marginal_count(entry).text);
    add_table(out, mx_part(marginal, "selected"));
}

static void add_many_pairs(mx_text *out, mx_view fit) {
    int64_t listed = 0;
    mx_text_format(out,
                   "\nWhich mediators? The false discovery rate is %g within each pair, not over "
                   "all of them.\n",
                   mx_number(fit, "results.0.fdr.level"));
    for (int64_t k = 0; k < mx_size(mx_part(fit, "results")); k++) {
        const mx_view entry = mx_ranked_pair(fit, k);
        const int64_t found = mx_count(entry, "fdr.discoveries") +
                              mx_count(mx_part_if_any(entry, "marginal"), "discoveries");
        if (found == 0 || listed++ >= MOST_PAIRS)
            continue;
        mx_add_pair_name(out, entry);
        mx_text_add(out, "\n");
        add_discoveries(out, entry);
    }
    if (listed == 0)
        mx_text_add(out, "  No pair has a discovery.\n");
    if (listed > MOST_PAIRS)
        mx_text_format(out,
                       "\n%s more pairs have discoveries, which --json and mediators.tsv list.\n",
                       mx_grouped(listed - MOST_PAIRS).text);
}

void mx_discoveries_text(mx_text *out, mx_view fit) {
    const mx_view results = mx_part(fit, "results"), entry = mx_nth(results, 0);
    if (!mx_part_if_any(entry, "fdr").node)
        return;
    if (mx_size(results) > 1) {
        add_many_pairs(out, fit);
    } else {
        mx_text_add(out, "\nWhich mediators?\n");
        add_discoveries(out, entry);
    }
    if (!mx_any_holds(results, "selected.0"))
        return;
    mx_add_wrapped(out, mx_discovery_units(entry).text);
    mx_add_wrapped(out, mx_discovery_caveat);
}

void mx_shortlist_text(mx_text *out, mx_view entry) {
    const mx_view sparse = mx_shortlist_of(entry), mediators = mx_part(sparse, "mediators");
    const int width = name_width(mediators);
    const int64_t folds = mx_count(sparse, "folds");
    if (!sparse.node)
        return;
    mx_text_format(out,
                   "\nThe sparse %s composite has %s mediator%s; its cross-validated index is %s\n",
                   mx_string(entry, "lead"), mx_grouped(mx_size(mediators)).text,
                   mx_plural(mx_size(mediators)), mx_shown_at(sparse, "cv_index", 3).text);
    mx_text_format(out, "  %-*s %14s   chosen in\n", width, "mediator", "weight per SD");
    for (int64_t k = 0; k < mx_min(mx_size(mediators), MOST_ROWS); k++) {
        const mx_view one = mx_nth(mediators, k);
        mx_text_add(out, "  ");
        mx_add_padded(out, mx_string(one, "mediator"), width);
        mx_text_format(out, " %14s   %2.0f of %" PRId64 " folds\n",
                       mx_shown_at(one, "weight_per_sd", 3).text,
                       mx_number(one, "chosen_share") * (double)folds, folds);
    }
    add_more(out, mx_size(mediators), "weights.tsv");
}
