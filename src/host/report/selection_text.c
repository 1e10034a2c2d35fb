#include <stdio.h>

#include "report/selection.h"

enum { MOST_ROWS = 25, MOST_PAIRS = 20, WIDEST_NAME = 40 };

const char mx_discovery_caveat[] =
    "A discovery is a mediator only if nothing unmeasured causes both it and the outcome; it may "
    "stand in for one that was not measured.";

mx_phrase mx_discovery_count(mx_view entry) {
    mx_phrase said;
    const int64_t count = mx_count(entry, "fdr.discoveries");
    (void)snprintf(
        said.text, sizeof said.text,
        "%s discover%s among %s mediators tested on %.60s, at a false discovery rate of %g.",
        count > 0 ? mx_grouped(count).text : "No", count == 1 ? "y" : "ies",
        mx_grouped(mx_count(entry, "fdr.tested")).text, mx_fitted_samples(entry).text,
        mx_number(entry, "fdr.level"));
    return said;
}

mx_phrase mx_discovery_units(mx_view entry) {
    mx_phrase said;
    const mx_family *family = mx_family_of(entry);
    (void)snprintf(
        said.text, sizeof said.text,
        "Effects are in the variables' own units, and beta is %s%s%sgiven the other mediators. "
        "Those of discoveries tend to be too large, since they were picked for being large.",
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
    const mx_view copies = mx_part(discovery, "near_copies");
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

static void add_discoveries(mx_text *out, mx_view entry) {
    const mx_view selected = mx_part(entry, "selected");
    const bool per_sd = mx_holds(entry, "exposure_sd");
    const int width = name_width(selected);
    if (mx_size(selected) > 0)
        mx_text_format(out, "  %-*s %9s %9s %9s%s %9s %9s %9s\n", width, "mediator", "alpha",
                       "beta", "indirect", per_sd ? "    per SD" : "", "p_alpha", "p_beta", "q");
    for (int64_t k = 0; k < mx_min(mx_size(selected), MOST_ROWS); k++) {
        const mx_view one = mx_nth(selected, k);
        mx_text_add(out, "  ");
        mx_add_padded(out, mx_string(one, "mediator"), width);
        mx_text_format(out, " %9s %9s %9s", mx_shown_at(one, "alpha", 3).text,
                       mx_shown_at(one, "beta", 3).text, mx_shown_at(one, "indirect", 3).text);
        if (per_sd)
            mx_text_format(out, " %9s", mx_shown_at(one, "indirect_per_sd", 3).text);
        mx_text_format(out, " %9s %9s %9s\n", mx_shown_p(one, "p_alpha").text,
                       mx_shown_p(one, "p_beta").text, mx_shown_p(one, "q").text);
        add_near_copies(out, one);
    }
    add_more(out, mx_size(selected), "mediators.tsv");
}

static void add_many_pairs(mx_text *out, mx_view fit) {
    int64_t listed = 0;
    mx_text_format(out,
                   "\nWhich mediators? The false discovery rate is %g within each pair, not over "
                   "all of them.\n",
                   mx_number(fit, "results.0.fdr.level"));
    for (int64_t k = 0; k < mx_size(mx_part(fit, "results")); k++) {
        const mx_view entry = mx_ranked_pair(fit, k);
        if (mx_count(entry, "fdr.discoveries") == 0 || listed++ >= MOST_PAIRS)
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
        mx_add_wrapped(out, mx_discovery_count(entry).text);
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
