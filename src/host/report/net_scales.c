/* The scales on which people are shown the net, direct and total effects. */
#include <stdio.h>

#include "report/report.h"

const mx_field mx_net_rows[MX_NET_ROWS] = {
    {"net indirect effect", "indirect"}, {"direct effect", "direct"}, {"total effect", "total"}};

bool mx_is_mixed(mx_view net) {
    return mx_same(mx_string(net, "model"), "mixed");
}

int mx_net_scales(mx_view entry, mx_net_scale scales[MX_MOST_NET_SCALES]) {
    const mx_family *family = mx_family_of(entry);
    int count = 0;
    if (family->likelihood) {
        scales[count] = (mx_net_scale){.prefix = "ratio_", .suffix = ""};
        (void)snprintf(scales[count++].heading.text, sizeof(mx_phrase), "%s ratio", family->scale);
    }
    if (mx_has_risks(family))
        scales[count++] = (mx_net_scale){{"risk difference"}, "natural_", ""};
    if (!family->likelihood && mx_holds(entry, "exposure_sd")) {
        scales[count] = (mx_net_scale){.prefix = "", .suffix = "_per_sd"};
        (void)snprintf(scales[count++].heading.text, sizeof(mx_phrase),
                       "per SD of the exposure (%s)", mx_shown_at(entry, "exposure_sd", 3).text);
    }
    scales[count] = (mx_net_scale){{"per unit of the exposure"}, "", ""};
    if (family->likelihood)
        (void)snprintf(scales[count].heading.text, sizeof(mx_phrase), "%s ratio, per unit",
                       family->log_scale);
    return count + 1;
}

mx_word mx_key_on_scale(mx_net_scale scale, int row, bool of_interval) {
    const bool is_plain_net = row == 0 && !*scale.prefix && !*scale.suffix;
    mx_word key = {"ci"};
    if (!of_interval || !is_plain_net)
        (void)snprintf(key.text, sizeof key.text, "%s%s%s%s", scale.prefix, mx_net_rows[row].path,
                       scale.suffix, of_interval ? "_ci" : "");
    return key;
}

static mx_phrase shown_with_interval(mx_view value, mx_view interval) {
    mx_phrase shown;
    const int used = snprintf(shown.text, sizeof shown.text, "%s", mx_shown_at(value, "", 3).text);
    if (mx_holds(interval, ""))
        (void)snprintf(shown.text + used, sizeof shown.text - (size_t)used, " (%s to %s)",
                       mx_shown_at(interval, "0", 3).text, mx_shown_at(interval, "1", 3).text);
    return shown;
}

mx_phrase mx_shown_on_scale(mx_view net, mx_net_scale scale, int row) {
    return shown_with_interval(mx_part(net, mx_key_on_scale(scale, row, false).text),
                               mx_part(net, mx_key_on_scale(scale, row, true).text));
}

mx_phrase mx_shown_dense_interval(mx_view entry) {
    double ends[2] = {mx_number(entry, "net.dense_ci.0"), mx_number(entry, "net.dense_ci.1")};
    mx_phrase shown;
    for (int k = 0; k < 2; k++) {
        if (mx_family_of(entry)->likelihood)
            ends[k] =
                exp(ends[k] * (mx_number(entry, "contrast.1") - mx_number(entry, "contrast.0")));
        else if (mx_holds(entry, "exposure_sd"))
            ends[k] *= mx_number(entry, "exposure_sd");
    }
    (void)snprintf(shown.text, sizeof shown.text, "%s to %s",
                   mx_shown(fmin(ends[0], ends[1]), 3).text,
                   mx_shown(fmax(ends[0], ends[1]), 3).text);
    return shown;
}

mx_phrase mx_shown_proportion(mx_view net) {
    if (mx_holds(net, "total_ci") && mx_is_unbounded(net))
        return (mx_phrase){"undefined, since the total effect may be 0"};
    mx_phrase shown =
        shown_with_interval(mx_part(net, "proportion"), mx_part(net, "proportion_ci"));
    const size_t used = strlen(shown.text);
    if (*mx_proportion_flag(net))
        (void)snprintf(shown.text + used, sizeof shown.text - used, ": %s",
                       mx_proportion_flag(net));
    return shown;
}

/* With as many digits as tell the two values apart. */
mx_phrase mx_shown_contrast(mx_view entry) {
    const double from = mx_number(entry, "contrast.0"), to = mx_number(entry, "contrast.1");
    const double spare = log10(fmax(fabs(from), fabs(to)) / fabs(to - from));
    const int digits = 3 + (int)fmin(fmax(ceil(spare), 0), 12);
    mx_phrase shown;
    (void)snprintf(shown.text, sizeof shown.text, "%.*g against %.*g", digits, to, digits, from);
    return shown;
}
