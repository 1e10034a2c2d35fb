#include "report/effects_json.h"

#include <stdio.h>

mx_word mx_joined_key(const char *first, const char *second) {
    mx_word key;
    (void)snprintf(key.text, sizeof key.text, "%s%s", first, second);
    return key;
}

void mx_add_p(mx_json into, const char *key, double log_p) {
    mx_json_real(into, key, exp(log_p));
    mx_json_real(into, mx_joined_key("neg_log10_", key).text, fabs(log_p) / M_LN10);
}

void mx_add_interval(mx_json into, const char *key, const double interval[2]) {
    if (isnan(interval[0]))
        mx_json_text(into, key, NULL);
    else
        mx_json_reals(into, key, interval, 2);
}

void mx_add_proportion_flags(mx_json into, double proportion, const double interval[2],
                             const double total_interval[2]) {
    const bool may_be_zero = total_interval[0] <= 0 && total_interval[1] >= 0;
    mx_json_bool(into, "proportion_outside", proportion < 0 || proportion > 1);
    if (isnan(proportion) || isnan(total_interval[0]))
        mx_json_text(into, "proportion_unstable", NULL);
    else
        mx_json_bool(into, "proportion_unstable", may_be_zero || interval[1] - interval[0] > 1);
}

static mx_json add_statistics(mx_json parent, const char *key, mx_paths paths) {
    const mx_json into = mx_json_object(parent, key);
    mx_json_real(into, "alpha", paths.alpha);
    mx_json_real(into, "beta", paths.beta);
    mx_json_real(into, "indirect", paths.indirect);
    mx_json_real(into, "direct", paths.direct);
    mx_json_real(into, "total", paths.total);
    mx_json_real(into, "proportion", paths.proportion);
    mx_json_real(into, "index", paths.index);
    mx_json_real(into, "r_ma", paths.r_ma);
    mx_json_real(into, "r_my", paths.r_my);
    return into;
}

mx_json mx_add_paths(mx_json parent, const char *key, mx_paths paths,
                     const double total_interval[2]) {
    const mx_json into = add_statistics(parent, key, paths);
    mx_add_proportion_flags(into, paths.proportion, (const double[]){NAN, NAN}, total_interval);
    return into;
}

/* A figure of a logistic or Cox model. A ratio is exp(step × the value), and so is its interval. */
typedef struct {
    const char *key;
    double value;
    int interval;
    double step; /* 0 if it is no ratio */
} event_effect;

static double shown_value(event_effect effect, double value) {
    return effect.step == 0 ? value : exp(effect.step * value);
}

static void add_effect(mx_json into, event_effect effect, const mx_assessment *found,
                       bool with_interval) {
    const double *ends = found->intervals[effect.interval];
    const double first = shown_value(effect, ends[0]), second = shown_value(effect, ends[1]);
    mx_json_real(into, effect.key, found->n > 0 ? shown_value(effect, effect.value) : NAN);
    if (with_interval)
        mx_add_interval(into, mx_joined_key(effect.key, "_ci").text,
                        (const double[]){fmin(first, second), fmax(first, second)});
}

static void add_event_effects(mx_json into, const mx_family *family, mx_contrast contrast,
                              const mx_assessment *found, bool with_intervals) {
    const double step = contrast.to - contrast.from;
    const event_effect ratios[] = {{"ratio_beta", found->paths.beta, MX_CI_BETA, 1},
                                   {"ratio_indirect", found->paths.indirect, MX_CI_INDIRECT, step},
                                   {"ratio_direct", found->paths.direct, MX_CI_DIRECT, step},
                                   {"ratio_total", found->paths.total, MX_CI_TOTAL, step}};
    const event_effect natural[] = {
        {"natural_indirect", found->natural.indirect, MX_CI_NATURAL_INDIRECT},
        {"natural_direct", found->natural.direct, MX_CI_NATURAL_DIRECT},
        {"natural_total", found->natural.total, MX_CI_NATURAL_TOTAL}};
    for (int64_t k = 0; k < MX_COUNT(ratios); k++)
        add_effect(into, ratios[k], found, with_intervals);
    for (int64_t k = 0; k < MX_COUNT(natural) && mx_has_risks(family); k++)
        add_effect(into, natural[k], found, with_intervals);
    add_effect(into, (event_effect){family->concordance, found->concordance, MX_CI_CONCORDANCE},
               found, with_intervals);
}

void mx_add_event_effects(mx_json into, const mx_family *family, mx_contrast contrast,
                          const mx_assessment *found) {
    add_event_effects(into, family, contrast, found, false);
}

void mx_add_assessment(mx_json parent, const char *key, const mx_family *family,
                       mx_contrast contrast, const mx_assessment *found) {
    static const char *const keys[] = {"alpha_ci",  "beta_ci",  "indirect_ci",
                                       "direct_ci", "total_ci", "proportion_ci",
                                       "index_ci",  "r_ma_ci",  "r_my_ci"};
    if (found->n == 0) {
        mx_json_text(parent, key, NULL);
        return;
    }
    const mx_json into = add_statistics(parent, key, found->paths);
    mx_add_proportion_flags(into, found->paths.proportion, found->intervals[MX_CI_PROPORTION],
                            found->intervals[MX_CI_TOTAL]);
    mx_add_p(into, "p", found->log_p);
    mx_add_p(into, "p_alpha", found->log_p_alpha);
    mx_add_p(into, "p_beta", found->log_p_beta);
    for (int kind = 0; kind < MX_COUNT(keys); kind++)
        mx_add_interval(into, keys[kind], found->intervals[kind]);
    mx_json_whole(into, "failed_resamples", found->failed);
    if (family->likelihood) {
        add_event_effects(into, family, contrast, found, true);
        return;
    }
    add_effect(into, (event_effect){family->concordance, found->concordance, MX_CI_CONCORDANCE},
               found, true);
    mx_json_real(into, "robustness", found->robustness);
}
