/* The answers to a fit's three questions, in the words that the summary and the page share. They
 * hold none of the user's text. */
#include <stdarg.h>
#include <stdio.h>

#include "report/report.h"

/* Above this weight on the dense model, the interval is as good as that model's own. */
#define MOSTLY_DENSE 0.9

const char mx_score_caveat[] = "A composite is a score. Its indirect effect is that score's alone, "
                               "and not the effect mediated.";

static MX_PRINTF(2) void append(mx_phrase *said, const char *format, ...) {
    const size_t used = strlen(said->text);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(said->text + used, sizeof said->text - used, format, arguments);
    va_end(arguments);
}

static bool has_paths(mx_view entry) {
    return mx_number(mx_leading_test(entry).figures, "p") <= MX_LEVEL;
}

mx_phrase mx_path_answer(mx_view entry, mx_view holder_of_q) {
    const mx_leading test = mx_leading_test(entry);
    const mx_view figures = test.figures;
    const bool has_q = mx_holds(holder_of_q, "q");
    mx_phrase said = {""};
    if (!mx_holds(figures, "p"))
        return (mx_phrase){"No test is defined for these data; the notes say why."};
    const bool is_found = has_q ? mx_number(holder_of_q, "q") <= MX_LEVEL : has_paths(entry);
    append(&said, "%s: %s, p = %s", is_found ? "Yes" : "No clear evidence",
           mx_name_in_sentence(test.title).text, mx_shown_p(figures, "p").text);
    if (has_q)
        append(&said, ", q = %s", mx_shown_p(holder_of_q, "q").text);
    if (mx_has_statistic(figures, "p_exposure"))
        append(&said, " (exposure side %s, outcome side %s)",
               mx_shown_p(figures, "p_exposure").text, mx_shown_p(figures, "p_outcome").text);
    if (mx_holds(entry, "holdout"))
        append(&said, ", on %s", mx_fitted_samples(entry).text);
    append(&said, "%s%s.", mx_has_statistic(figures, "partial") ? ", from an interrupted run" : "",
           mx_cluster_mark(figures));
    return said;
}

static mx_phrase units_of(mx_view entry) {
    mx_phrase said = {""};
    const mx_family *family = mx_family_of(entry);
    if (family->likelihood)
        append(&said, "Ratios are for an exposure of %s.", mx_shown_contrast(entry).text);
    else if (mx_same(mx_string(entry, "effect_unit"), "probability"))
        append(&said, "Effects are changes in a probability; --family binomial gives odds ratios.");
    return said;
}

mx_phrase mx_net_answer(mx_view entry, bool with_units) {
    const mx_view net = mx_part(entry, "net");
    mx_phrase said = {""};
    if (!mx_holds(net, "")) {
        append(&said, "The net effect was not estimated: %s.", mx_string(entry, "net_missing"));
        return said;
    }
    if (!mx_holds(net, "p"))
        append(&said, "The net effect has no interval here.");
    else if (mx_number(net, "p") <= MX_LEVEL)
        append(&said, "All the mediators together carry a net effect (p = %s).",
               mx_shown_p(net, "p").text);
    else
        append(&said, "There is no clear net effect (p = %s)%s.", mx_shown_p(net, "p").text,
               has_paths(entry) ? ": the paths may run through different mediators, cancel, or be "
                                  "too weak to measure"
                                : "");
    if (mx_holds(entry, "holdout"))
        append(&said, " It is from the training samples.");
    if (with_units && *units_of(entry).text)
        append(&said, " %s", units_of(entry).text);
    return said;
}

/* In sample the two always have opposite signs, so there they count only beside paths without a net
 * effect, and only in the primal. */
mx_phrase mx_cancelling_note(mx_view entry) {
    const bool is_held = mx_holds(entry, "holdout");
    const mx_view holder = is_held ? mx_part(entry, "holdout") : entry;
    const mx_word key = mx_scaled_key(entry, "indirect");
    const double up = mx_number(mx_part(holder, "concordant"), key.text);
    const double down = mx_number(mx_part(holder, "suppression"), key.text);
    const bool is_real = is_held ? mx_number(mx_held_lead_paths(entry), "p") <= MX_LEVEL
                                 : has_paths(entry) && !mx_is_mixed(mx_part(entry, "net")) &&
                                       mx_number(entry, "net.p") > MX_LEVEL;
    mx_phrase said = {""};
    if (is_real && up > 0 && down < 0 && fabs(up + down) < fmin(up, -down))
        append(&said,
               "The two composites largely cancel (%+.3g and %+.3g%s), so neither says how much is "
               "mediated.",
               up, down, is_held ? ", held out" : ", in sample");
    return said;
}

mx_phrase mx_net_assumptions(mx_view entry) {
    const mx_view net = mx_part(entry, "net");
    mx_phrase said = {"This assumes straight lines and no unmeasured confounding"};
    if (!mx_is_mixed(net)) {
        append(&said, ".");
        return said;
    }
    if (mx_number(net, "dense_weight") > MOSTLY_DENSE) {
        append(&said, "; and, with so many mediators, that their small effects are spread at "
                      "random or as the exposure's are.");
        return said;
    }
    append(&said,
           "; and, with so many mediators, that effects too weak to find add up to little. If "
           "they do not, the net effect's interval is %s.",
           mx_shown_dense_interval(entry).text);
    return said;
}

mx_phrase mx_net_legend(mx_view results) {
    const mx_family *family = mx_family_of(mx_nth(results, 0));
    mx_phrase said = {""};
    if (!mx_any_holds(results, "net")) {
        append(&said, "Net effects were not estimated: %s.", mx_string(results, "0.net_missing"));
        return said;
    }
    append(&said, "net is how much all the mediators carry%s%s%s, per unit of the exposure%s%s.",
           family->likelihood ? ", as a " : "", family->likelihood ? family->log_scale : "",
           family->likelihood ? " ratio" : "",
           mx_any_holds(results, "exposure_sd") ? " unless marked per SD" : "",
           mx_any_holds(results, "net.ci")
               ? "; low and high are its 95% interval, not corrected for the number of pairs"
               : "; --net adds intervals");
    for (int64_t k = 0; k < mx_size(results); k++)
        if (mx_is_mixed(mx_part(mx_nth(results, k), "net"))) {
            append(&said, " With so many mediators, it assumes that the effects too weak to find "
                          "add up to little.");
            break;
        }
    return said;
}

mx_phrase mx_found_legend(mx_view results) {
    mx_phrase said = {"found counts the pair's discoveries among single mediators"};
    if (mx_part_if_any(mx_nth(results, 0), "marginal").node)
        append(&said, ", and marginal those found one at a time, which does not separate "
                      "correlated mediators");
    append(&said, ".");
    return said;
}

mx_phrase mx_score_answer(mx_view entry) {
    const mx_view held = mx_held_lead_paths(entry);
    mx_phrase said = {""};
    if (mx_holds(held, "p"))
        append(
            &said,
            "In %s held-out samples it follows the exposure (r = %.2f) and, given that, the "
            "outcome (r = %.2f); joint p = %s. Its own indirect effect is not the effect mediated.",
            mx_grouped(mx_count(entry, "holdout.n")).text, mx_number(held, "r_ma"),
            mx_number(held, "r_my"), mx_shown_p(held, "p").text);
    else if (!mx_holds(entry, "holdout"))
        append(
            &said,
            "A weight is no evidence of mediation; --holdout 0.3 judges the score on new samples.");
    return said;
}

mx_phrase mx_composite_caveat(mx_view entry) {
    mx_phrase said = {""};
    append(&said,
           "%s In sample it is optimistic too, since the weights were chosen to make it large%s.",
           mx_score_caveat,
           mx_same(mx_string(entry, "regime"), "dual")
               ? "; in the dual regime it is no estimate at all"
               : "");
    return said;
}
