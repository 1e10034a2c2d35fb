/* What the summary and the page say about the outcome's model. */
#include <stdio.h>

#include "report/report.h"

/* Above this share of events, ratios no longer multiply as risks do. */
#define RARE 0.1

const mx_family *mx_family_of(mx_view entry) {
    const mx_family *family = mx_find_family(mx_string(entry, "family"));
    return family ? family : &mx_families[0];
}

mx_phrase mx_scale_note(mx_view entry) {
    const mx_family *family = mx_family_of(entry);
    mx_phrase note = {""};
    if (family->likelihood)
        (void)snprintf(
            note.text, sizeof note.text,
            "Effects are log %s ratios per unit of the exposure. The %s ratios%s compare an "
            "exposure of %.6g with one of %.6g (--contrast).",
            family->scale, family->scale, mx_has_risks(family) ? " and risk differences" : "",
            mx_number(entry, "contrast.1"), mx_number(entry, "contrast.0"));
    else if (mx_same(mx_string(entry, "effect_unit"), "probability"))
        note = (mx_phrase){
            "Effects are changes in a probability; for a logistic model, use --family binomial."};
    return note;
}

mx_phrase mx_rarity_note(mx_view entry) {
    const mx_family *family = mx_family_of(entry);
    const double share = mx_number(mx_part_if_any(entry, "events"), "") / mx_number(entry, "n");
    mx_phrase note = {""};
    if (share > RARE)
        (void)snprintf(note.text, sizeof note.text,
                       "The event is not rare (%.0f%%), so the split into indirect and direct %s "
                       "ratios is only approximate%s.",
                       100 * share, family->scale,
                       mx_has_risks(family) ? "; quote the risk differences" : "");
    return note;
}

mx_phrase mx_robustness_note(mx_view entry, mx_view judged) {
    const mx_view lead = mx_part(judged, mx_string(entry, "lead"));
    mx_phrase note = {""};
    if (mx_has_statistic(lead, "robustness"))
        (void)snprintf(note.text, sizeof note.text,
                       "To explain away the %s composite's beta, an unmeasured cause of it and the "
                       "outcome would have "
                       "to explain %.2g%% of the residual variance of both.",
                       mx_string(entry, "lead"), 100 * mx_number(lead, "robustness"));
    return note;
}
