/* How the summary and the page speak of effects: their units, their intervals, and their doubts. */
#include <stdio.h>

#include "report/report.h"

mx_word mx_scaled_key(mx_view entry, const char *key) {
    mx_word word;
    (void)snprintf(word.text, sizeof word.text, "%s%s", key,
                   mx_holds(entry, "exposure_sd") ? "_per_sd" : "");
    return word;
}

mx_phrase mx_shown_estimate(mx_view holder, const char *key, const char *interval_key) {
    char usual[48];
    (void)snprintf(usual, sizeof usual, "%s_ci", key);
    const mx_view interval = mx_part_if_any(holder, interval_key ? interval_key : usual);
    mx_phrase shown;
    const int used =
        snprintf(shown.text, sizeof shown.text, "%s", mx_shown_at(holder, key, 3).text);
    if (mx_holds(interval, ""))
        (void)snprintf(shown.text + used, sizeof shown.text - (size_t)used,
                       " (95%% interval %s to %s)", mx_shown_at(interval, "0", 3).text,
                       mx_shown_at(interval, "1", 3).text);
    return shown;
}

const char *mx_proportion_flag(mx_view holder) {
    const bool is_outside = mx_holds(holder, "proportion_outside");
    if (mx_holds(holder, "proportion_unstable"))
        return is_outside ? "unstable, outside 0 to 1" : "unstable";
    return is_outside ? "outside 0 to 1" : "";
}

bool mx_is_unbounded(mx_view paths) {
    const mx_view total = mx_part_if_any(paths, "total_ci");
    return mx_number(total, "0") <= 0 && mx_number(total, "1") >= 0;
}

static void find_doubts(mx_view holder, bool *unstable, bool *outside) {
    *unstable = *unstable || mx_holds(holder, "proportion_unstable");
    *outside = *outside || mx_holds(holder, "proportion_outside");
}

mx_phrase mx_proportion_note(mx_view entry) {
    bool unstable = false, outside = false;
    mx_phrase note;
    find_doubts(mx_part_if_any(entry, "net"), &unstable, &outside);
    for (maxie_composite which = 0; which < 2; which++) {
        const char *key = mx_composite_key(which);
        find_doubts(mx_part(entry, key), &unstable, &outside);
        find_doubts(mx_part(mx_part_if_any(entry, "holdout"), key), &unstable, &outside);
    }
    (void)snprintf(note.text, sizeof note.text, "%s%s%s",
                   unstable ? "A proportion is unstable, and should not be quoted, where the total "
                              "effect's interval includes 0 or its own is wider than 1."
                            : "",
                   unstable && outside ? " " : "",
                   outside ? "A proportion outside 0 to 1 is no share of the effect: the direct "
                             "and indirect effects have opposite signs."
                           : "");
    return note;
}

mx_phrase mx_per_sd_note(mx_view entry) {
    mx_phrase note = {""};
    if (mx_holds(entry, "exposure_sd"))
        (void)snprintf(note.text, sizeof note.text,
                       "Effects are for one unit of the exposure, or where marked \"per SD\" for "
                       "%s units, which is its SD among the samples used.",
                       mx_shown_at(entry, "exposure_sd", 3).text);
    return note;
}

mx_phrase mx_fitted_samples(mx_view entry) {
    mx_phrase shown;
    (void)snprintf(shown.text, sizeof shown.text,
                   mx_holds(entry, "holdout") ? "the %s training samples" : "all %s samples",
                   mx_grouped(mx_count(entry, "n")).text);
    return shown;
}
