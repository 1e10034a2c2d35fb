/* A pair's "net" and "total". */
#include "report/effects_json.h"

static void add_effect(mx_json into, const char *key, mx_effect effect) {
    mx_json_real(into, key, effect.value);
    mx_add_interval(into, mx_joined_key(key, "_ci").text, effect.interval);
}

/* For a step of the exposure, which may be downwards. */
static mx_effect as_ratio(mx_effect effect, double step) {
    const double first = exp(step * effect.interval[0]), second = exp(step * effect.interval[1]);
    return (mx_effect){exp(step * effect.value), NAN, {fmin(first, second), fmax(first, second)}};
}

static void add_event_scales(mx_json into, const mx_family *family, const mx_pair *pair) {
    const mx_net *net = &pair->net;
    const double step = pair->contrast.to - pair->contrast.from;
    mx_json_bool(into, "linearised", net->is_linearised);
    add_effect(into, "ratio_indirect", as_ratio(net->indirect, step));
    add_effect(into, "ratio_direct", as_ratio(net->direct, step));
    add_effect(into, "ratio_total", as_ratio(net->total, step));
    if (!mx_has_risks(family))
        return;
    add_effect(into, "natural_indirect", net->risks.indirect);
    add_effect(into, "natural_direct", net->risks.direct);
    add_effect(into, "natural_total", net->risks.total);
}

static void add_net(mx_json into, const mx_family *family, const mx_pair *pair) {
    const mx_net *net = &pair->net;
    mx_json_text(into, "model", mx_choice_name(MX_NET_MODEL_NAMES, (int)net->model).text);
    mx_json_real(into, "indirect", net->indirect.value);
    mx_json_real(into, "se", net->indirect.se);
    mx_add_interval(into, "ci", net->indirect.interval);
    mx_add_p(into, "p", net->indirect.log_p);
    mx_json_real(into, "df", net->df);
    add_effect(into, "direct", net->direct);
    add_effect(into, "total", net->total);
    mx_json_real(into, "proportion", net->proportion);
    mx_add_interval(into, "proportion_ci", net->proportion_interval);
    mx_add_proportion_flags(into, net->proportion, net->proportion_interval, net->total.interval);
    if (family->likelihood)
        add_event_scales(into, family, pair);
    if (net->model != MX_NET_MIXED)
        return;
    mx_json_whole(into, "fixed_mediators", net->fixed_count);
    mx_json_real(into, "dense_weight", net->dense_weight);
    mx_add_interval(into, "dense_ci", net->dense_interval);
}

void mx_add_net(mx_json entry, const maxie_result *result, const mx_pair *pair) {
    const mx_effect total = pair->net.total;
    if (pair->net.model == MX_NO_NET) {
        mx_json_text(entry, "net", NULL);
        mx_json_text(entry, "net_missing", mx_why_no_net(result, pair));
    } else {
        add_net(mx_json_object(entry, "net"), result->request.family, pair);
    }
    if (isnan(total.value)) {
        mx_json_text(entry, "total", NULL);
        return;
    }
    const mx_json into = mx_json_object(entry, "total");
    mx_json_real(into, "effect", total.value);
    mx_json_real(into, "se", total.se);
    mx_add_interval(into, "ci", total.interval);
    mx_json_real(into, "df", pair->net.df);
}
