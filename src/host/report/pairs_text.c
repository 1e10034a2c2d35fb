/* The summary of many pairs: one line for each. */
#include "report/fit_text.h"

enum { LEAST_LISTED = 5 };

static int widest(mx_view results, const char *key) {
    int width = (int)strlen(key);
    for (int64_t k = 0; k < mx_size(results); k++)
        width = (int)mx_clamp(mx_shown_width(mx_string(mx_nth(results, k), key)), width, 40);
    return width + 2;
}

/* Without --details: the leading test, the permutations and the net effect. */
static int choose_columns(mx_view fit, mx_pair_column columns[MX_MOST_PAIR_COLUMNS]) {
    const int count = mx_pair_columns(mx_part(fit, "results"), columns);
    int kept = 0;
    for (int c = 0; c < count; c++)
        if (mx_holds(fit, "details") || !columns[c].is_detail)
            columns[kept++] = columns[c];
    return kept;
}

static void add_list(mx_text *out, mx_view fit, int64_t listed) {
    const mx_view results = mx_part(fit, "results");
    const int exposure = widest(results, "exposure"), outcome = widest(results, "outcome");
    mx_pair_column columns[MX_MOST_PAIR_COLUMNS];
    const int count = choose_columns(fit, columns);
    mx_text_format(out, "\n%-*s%-*s%7s", exposure, "exposure", outcome, "outcome", "n");
    for (int c = 0; c < count; c++)
        mx_text_format(out, " %11s", columns[c].heading.text);
    for (int64_t k = 0; k < mx_min(listed, mx_size(results)); k++) {
        const mx_view entry = mx_ranked_pair(fit, k);
        mx_text_add(out, "\n");
        mx_add_padded(out, mx_string(entry, "exposure"), exposure);
        mx_add_padded(out, mx_string(entry, "outcome"), outcome);
        mx_text_format(out, "%7" PRId64, mx_count(entry, "n"));
        for (int c = 0; c < count; c++)
            mx_text_format(out, " %11s", mx_shown_in(&columns[c], entry).text);
    }
    if (mx_size(results) > listed)
        mx_text_format(out, "\nand %s more, which --details and tests.tsv list",
                       mx_grouped(mx_size(results) - listed).text);
    mx_text_add(out, "\n\n");
}

static void add_legend(mx_text *out, mx_view fit) {
    const mx_view results = mx_part(fit, "results"),
                  permutations = mx_part_if_any(fit, "permutations");
    const mx_family *family = mx_family_of(mx_nth(results, 0));
    mx_text_add(out, "The strongest evidence of a path on both sides comes first. q is Benjamini "
                     "and Hochberg's,\n"
                     "from the p-value before it. ");
    mx_text_add(out, mx_holds(results, "0.holdout")
                         ? "The tests used each pair's n training samples.\n"
                         : "The tests used all of each pair's n samples.\n");
    if (permutations.node)
        mx_text_format(out,
                       "p_perm and p_fwer are the cosine test's, from %s %s %s permutations.\n",
                       mx_holds(fit, "partial") ? "PART of" : "up to",
                       mx_grouped(mx_count(permutations, "requested")).text,
                       mx_string(permutations, "scheme"));
    if (mx_holds(fit, "clusters"))
        mx_text_add(out, "Of the tests, only the omnibus test allows for the clusters; the others "
                         "ignore them.\n");
    mx_add_wrapped(out, mx_net_legend(results).text);
    if (!family->likelihood && mx_any_holds(results, "binary"))
        mx_text_add(out, "Binary outcomes were fitted by a linear model; for a logistic one, use "
                         "--family binomial.\n");
    if (mx_part_if_any(mx_nth(results, 0), "fdr").node)
        mx_add_wrapped(out, mx_found_legend(results).text);
    mx_doubts_text(out, fit, MX_MOST_DOUBTS);
    if (!mx_holds(fit, "details"))
        return;
    mx_text_add(
        out,
        "The effects after lead are that composite's; \"its p\" is from any held-out samples.\n");
    mx_add_wrapped(out, mx_composite_caveat(mx_nth(results, 0)).text);
}

void mx_pairs_text(mx_text *out, mx_view fit) {
    mx_text legend = {0};
    add_legend(&legend, fit);
    const int64_t room = mx_lines_left(out) - mx_count_lines(&legend) - 6;
    add_list(out, fit, mx_holds(fit, "details") ? INT64_MAX : mx_max(room, LEAST_LISTED));
    mx_text_append(out, &legend);
}
