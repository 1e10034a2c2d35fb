/* A fit's summary for the terminal. It answers three questions in order: is there a path on both
 * sides, how much is mediated, and through what. */
#include <stdio.h>

#include "report/fit_text.h"

enum { TOP_NAMED = 3, LAST_LINES = 2, WIDEST_NAME = 24 };

/* What gives way, in this order, until the summary fits. */
typedef enum {
    IN_FULL,
    WITHOUT_REMARKS,
    WITHOUT_DIAGRAM,
    WITHOUT_SCORE,
    WITH_ONE_DOUBT,
    BREVITIES
} brevity;

int64_t mx_count_lines(const mx_text *text) {
    int64_t count = 0;
    for (size_t at = 0; at < text->length; at++)
        count += text->bytes[at] == '\n';
    return count;
}

void mx_text_append(mx_text *out, mx_text *more) {
    if (more->length > 0)
        mx_text_span(out, more->bytes, more->length);
    out->failed = out->failed || more->failed;
    mx_text_free(more);
}

static void say(mx_text *out, mx_phrase words) {
    if (*words.text)
        mx_add_indented(out, "  ", words.text);
}

void mx_doubts_text(mx_text *out, mx_view fit, int64_t most) {
    const mx_view doubts = mx_part(fit, "doubts");
    for (int64_t k = 0; k < mx_min(mx_size(doubts), most); k++)
        mx_add_indented(out, "  ! ", mx_string(mx_nth(doubts, k), ""));
    if (mx_size(doubts) > most)
        mx_text_format(out, "  ! and %s more among the notes\n",
                       mx_grouped(mx_size(doubts) - most).text);
}

static void add_path_answer(mx_text *out, mx_view fit, mx_view entry, brevity cut) {
    const mx_view no_q = {NULL, fit.mistake};
    mx_text_add(out, "\n1. Is there a path on both sides?\n");
    say(out, mx_path_answer(entry, no_q));
    mx_doubts_text(out, fit, cut < WITH_ONE_DOUBT ? MX_MOST_DOUBTS : 1);
}

/* A name that would stretch the drawing gives way to its role. */
static const char *short_name(mx_view entry, const char *role) {
    const char *name = mx_string(entry, role);
    return mx_shown_width(name) <= WIDEST_NAME ? name : role;
}

static void add_diagram(mx_text *out, mx_view entry) {
    const char *exposure = short_name(entry, "exposure");
    char through[64];
    const int width =
        snprintf(through, sizeof through, "-- indirect --> %s mediator%s --",
                 mx_grouped(mx_count(entry, "p")).text, mx_plural(mx_count(entry, "p")));
    mx_text_add(out, "    ");
    mx_text_printable(out, exposure);
    mx_text_format(out, " --+%s+--> ", through);
    mx_text_printable(out, short_name(entry, "outcome"));
    mx_text_format(out, "\n    %*s   +-- direct %.*s+\n", mx_shown_width(exposure), "", width - 10,
                   "------------------------------------------------------");
}

static void add_effect_table(mx_text *out, mx_view entry) {
    const mx_view net = mx_part(entry, "net");
    mx_net_scale scales[MX_MOST_NET_SCALES];
    const char *corner = mx_holds(net, "ci") ? "(95% intervals)" : "";
    const int count = (int)mx_min(mx_net_scales(entry, scales), 2);
    for (int row = -1; row < MX_NET_ROWS; row++) {
        mx_text_format(out, "  %-22s", row < 0 ? corner : mx_net_rows[row].heading);
        for (int s = 0; s < count; s++) {
            const mx_phrase cell =
                row < 0 ? scales[s].heading : mx_shown_on_scale(net, scales[s], row);
            mx_text_format(out, "%-*s", s + 1 < count ? 34 : 0, cell.text);
        }
        mx_text_add(out, "\n");
    }
    mx_text_format(out, "  %-22s%s\n", "proportion mediated", mx_shown_proportion(net).text);
}

static void add_net_answer(mx_text *out, mx_view entry, brevity cut) {
    const mx_view total = mx_part(entry, "total");
    mx_text_add(out, "\n2. How much is mediated?\n");
    say(out, mx_net_answer(entry, true));
    if (!mx_holds(entry, "net")) {
        if (mx_holds(total, ""))
            mx_text_format(out, "  The total effect, per unit, is %s.\n",
                           mx_shown_estimate(total, "effect", "ci").text);
        return;
    }
    if (cut < WITHOUT_DIAGRAM)
        add_diagram(out, entry);
    add_effect_table(out, entry);
    say(out, mx_cancelling_note(entry));
    say(out, mx_net_assumptions(entry));
    if (cut < WITHOUT_REMARKS)
        say(out, mx_rarity_note(entry));
}

static void add_score(mx_text *out, mx_view entry, brevity cut) {
    const mx_view top = mx_part(mx_lead_paths(entry), "top");
    if (mx_size(top) == 0 || cut >= WITHOUT_SCORE)
        return;
    mx_text_format(out, "  As a score, the %s composite", mx_string(entry, "lead"));
    if (mx_shortlist_of(entry).node)
        mx_text_format(out, " of %" PRId64, mx_count(mx_shortlist_of(entry), "k"));
    for (int64_t k = 0; k < mx_min(mx_size(top), TOP_NAMED); k++) {
        mx_text_add(out, k == 0 ? " weighs most: " : ", ");
        mx_text_printable(out, mx_string(mx_nth(top, k), "mediator"));
    }
    mx_text_add(out, "\n");
    if (cut < WITHOUT_REMARKS || mx_holds(entry, "holdout"))
        say(out, mx_score_answer(entry));
}

static void add_mediator_answer(mx_text *out, mx_view entry, brevity cut) {
    mx_text score = {0};
    add_score(&score, entry, cut);
    mx_text_add(out, "\n3. Through what?\n");
    if (mx_part_if_any(entry, "fdr").node)
        mx_brief_discoveries(out, entry, mx_lines_left(out) - mx_count_lines(&score) - LAST_LINES);
    else
        mx_text_add(out, "  No mediator was tested on its own; --fdr 0.05 does that.\n");
    mx_text_append(out, &score);
}

static void add_answers(mx_text *out, mx_view fit, mx_view entry) {
    const size_t start = out->length;
    for (brevity cut = IN_FULL; cut < BREVITIES; cut++) {
        out->length = start;
        add_path_answer(out, fit, entry, cut);
        add_net_answer(out, entry, cut);
        add_mediator_answer(out, entry, cut);
        if (mx_lines_left(out) >= LAST_LINES || mx_holds(fit, "details"))
            return;
    }
}

static void add_comparisons(mx_text *out, mx_view results) {
    for (int64_t k = 0; k < mx_size(results); k++) {
        if (mx_size(results) > 1)
            mx_add_pair_name(out, mx_nth(results, k));
        mx_comparison_text(out, mx_part(mx_nth(results, k), "compare"));
    }
}

void mx_fit_text(mx_text *out, mx_view fit) {
    const mx_view results = mx_part(fit, "results"), entry = mx_nth(results, 0);
    mx_inputs_text(out, fit);
    if (mx_size(results) > 1)
        mx_pairs_text(out, fit);
    else
        add_answers(out, fit, entry);
    if (mx_part_if_any(entry, "compare").node)
        add_comparisons(out, results);
    if (!mx_holds(fit, "details")) {
        mx_text_format(out,
                       "\nComputed on %s with seed %" PRId64
                       ". --details has every test and both composites.\n",
                       mx_string(fit, "backend"), mx_count(fit, "seed"));
        return;
    }
    mx_text_add(out, "\n");
    mx_method_text(out, fit);
    if (mx_size(results) == 1)
        mx_details_text(out, fit, entry);
    mx_discoveries_text(out, fit);
}
