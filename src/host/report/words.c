/* Numbers and names as people read them. */
#include <stdio.h>

#include "io/cells.h"
#include "report/report.h"

mx_word mx_shown(double value, int digits) {
    mx_word word = {"-"};
    const double size = fabs(value);
    if (size >= pow(10, digits - 1) && size < 1e7)
        (void)snprintf(word.text, sizeof word.text, "%.0f", value);
    else if (!isnan(value))
        (void)snprintf(word.text, sizeof word.text,
                       value == 0 || size < 1e-4 || size >= 1e7 ? "%.*g" : "%#.*g", digits, value);
    return word;
}

mx_word mx_shown_at(const json_t *node, const char *path, int digits) {
    return mx_shown(mx_real_at(node, path), digits);
}

mx_word mx_shown_p(const json_t *test) {
    const double exponent = mx_real_at(test, "neg_log10_p");
    if (!(exponent > 300))
        return mx_shown_at(test, "p", 3);
    mx_word word;
    (void)snprintf(word.text, sizeof word.text, "%.2fe-%.0f", pow(10, ceil(exponent) - exponent),
                   ceil(exponent));
    return word;
}

int mx_shown_width(const char *text) {
    int width = 0;
    while (*text) {
        const int length = mx_printable_length(text);
        width += length ? 1 : 4;
        text += length ? length : 1;
    }
    return width;
}

void mx_add_padded(mx_text *out, const char *text, int width) {
    mx_text_printable(out, text);
    mx_text_format(out, "%*s", (int)mx_max(width - mx_shown_width(text), 0), "");
}

void mx_tsv_field(mx_text *out, const json_t *node, const char *path) {
    const json_t *value = mx_at(node, path);
    if (json_is_string(value)) {
        mx_text_add(out, "\t");
        mx_tsv_text(out, json_string_value(value));
    } else {
        mx_tsv_number(out, mx_real_at(node, path));
    }
}

const mx_field mx_path_rows[MX_PATH_ROWS] = {{"alpha: exposure to composite", "alpha"},
                                             {"beta: composite to outcome", "beta"},
                                             {"indirect effect", "indirect"},
                                             {"direct effect", "direct"},
                                             {"total effect", "total"},
                                             {"proportion mediated", "proportion"},
                                             {"r(composite, exposure)", "r_ma"},
                                             {"r(adjusted composite, outcome)", "r_my"},
                                             {"mediation index", "index"}};

mx_phrase mx_shown_interval(const json_t *node, const char *statistic) {
    mx_phrase shown = {""};
    char key[32];
    (void)snprintf(key, sizeof key, "%s_ci", statistic);
    const json_t *interval = mx_at(node, key);
    if (mx_length(interval) == 2)
        (void)snprintf(shown.text, sizeof shown.text, "(%s, %s)",
                       mx_shown_at(interval, "0", 3).text, mx_shown_at(interval, "1", 3).text);
    return shown;
}
