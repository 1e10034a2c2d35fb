/* Numbers and names as people read them. */
#include <stdio.h>

#include "io/cells.h"
#include "report/report.h"

mx_word mx_shown(double value, int digits) {
    mx_word word = {"-"};
    const double size = fabs(value);
    if (size >= pow(10, digits - 1) && size < 1e7)
        (void)snprintf(word.text, sizeof word.text, "%.0f", value);
    else if (size < 1e-4 || size >= 1e7)
        (void)snprintf(word.text, sizeof word.text, "%.*g", digits, value);
    else if (!isnan(value))
        (void)snprintf(word.text, sizeof word.text, "%#.*g", digits, value);
    return word;
}

mx_word mx_shown_at(mx_view node, const char *path, int digits) {
    return mx_shown(mx_number(node, path), digits);
}

mx_word mx_shown_p(mx_view test, const char *key) {
    mx_word word;
    (void)snprintf(word.text, sizeof word.text, "neg_log10_%s", key);
    const double exponent = mx_number(mx_part_if_any(test, word.text), "");
    if (!(exponent > 300))
        return mx_shown_at(test, key, 3);
    (void)snprintf(word.text, sizeof word.text, "%.2fe-%.0f", pow(10, ceil(exponent) - exponent),
                   ceil(exponent));
    return word;
}

/* Beside a p-value, a figure can be null only by being infinite. */
static mx_word shown_figure(const mx_test *test, mx_view figures, const char *key) {
    const mx_figure *figure = test->figures;
    while (figure->key && !mx_same(figure->key, key))
        figure++;
    if (!mx_holds(figures, key))
        return (mx_word){"infinite"};
    if (figure->kind == MX_WHOLE)
        return mx_grouped(mx_count(figures, key));
    return figure->kind == MX_LOG_P ? mx_shown_p(figures, key) : mx_shown_at(figures, key, 3);
}

mx_phrase mx_shown_detail(const mx_test *test, mx_view figures, int line) {
    mx_phrase shown = {""};
    for (const char *at = test->detail[line]; at && *at;) {
        const bool is_key = *at == '{';
        const int length = (int)strcspn(at + is_key, "{}");
        const size_t used = strlen(shown.text);
        char piece[128];
        (void)snprintf(piece, sizeof piece, "%.*s", length, at + is_key);
        (void)snprintf(shown.text + used, sizeof shown.text - used, "%s",
                       is_key ? shown_figure(test, figures, piece).text : piece);
        at += length + 2 * is_key;
    }
    return shown;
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

void mx_tsv_field(mx_text *out, mx_view node, const char *path) {
    if (json_is_string(mx_part(node, path).node)) {
        mx_text_add(out, "\t");
        mx_tsv_text(out, mx_string(node, path));
    } else {
        mx_tsv_number(out, mx_number(node, path));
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

mx_phrase mx_shown_interval(mx_view node, const char *statistic) {
    mx_phrase shown = {""};
    char key[32];
    (void)snprintf(key, sizeof key, "%s_ci", statistic);
    const mx_view interval = mx_part_if_any(node, key);
    if (mx_same(statistic, "proportion") && mx_size(interval) == 2 && mx_is_unbounded(node))
        return (mx_phrase){"(unbounded)"};
    if (mx_size(interval) == 2)
        (void)snprintf(shown.text, sizeof shown.text, "(%s, %s)",
                       mx_shown_at(interval, "0", 3).text, mx_shown_at(interval, "1", 3).text);
    return shown;
}

const mx_field mx_further_rows[MX_FURTHER_ROWS] = {
    {"alpha, per SD", "alpha_per_sd"},
    {"indirect effect, per SD", "indirect_per_sd"},
    {"direct effect, per SD", "direct_per_sd"},
    {"total effect, per SD", "total_per_sd"},
    {"ratio, composite + 1", "ratio_beta"},
    {"ratio, indirect", "ratio_indirect"},
    {"ratio, direct", "ratio_direct"},
    {"ratio, total", "ratio_total"},
    {"risk difference, indirect", "natural_indirect"},
    {"risk difference, direct", "natural_direct"},
    {"risk difference, total", "natural_total"},
    {"AUC", "auc"},
    {"Harrell's C", "harrell_c"},
    {"robustness value", "robustness"},
    {"p, joint significance", "p"}};

mx_phrase mx_row_heading(mx_view entry, mx_field row) {
    const char *scale = mx_starts(row.path, "ratio_") ? mx_family_of(entry)->scale : NULL;
    mx_phrase heading;
    (void)snprintf(heading.text, sizeof heading.text, "%s%s%s", scale ? scale : "",
                   scale ? " " : "", row.heading);
    return heading;
}

static bool is_optional(const char *key) {
    for (int r = 0; r < MX_FURTHER_ROWS; r++)
        if (mx_same(mx_further_rows[r].path, key))
            return true;
    return false;
}

mx_word mx_shown_statistic(mx_view composite, const char *key, int digits) {
    if (is_optional(key) && !mx_has_statistic(composite, key))
        return (mx_word){"-"};
    return mx_same(key, "p") ? mx_shown_p(composite, key) : mx_shown_at(composite, key, digits);
}

mx_word mx_name_in_sentence(const char *title) {
    mx_word word;
    (void)snprintf(word.text, sizeof word.text, "%s", title);
    const bool is_capitalised = title[0] >= 'A' && title[0] <= 'Z' && title[1] >= 'a';
    if (is_capitalised)
        word.text[0] = (char)(title[0] - 'A' + 'a');
    return word;
}

void mx_add_indented(mx_text *out, const char *margin, const char *text) {
    enum { LINE_WIDTH = 100 };
    const int indent = (int)strlen(margin);
    mx_text_add(out, margin);
    for (int column = indent; *text;) {
        const int length = (int)strcspn(text, " ");
        if (column > indent && column + 1 + length > LINE_WIDTH) {
            mx_text_format(out, "\n%*s", indent, "");
            column = indent;
        } else if (column > indent) {
            mx_text_add(out, " ");
            column++;
        }
        mx_text_span(out, text, (size_t)length);
        column += length;
        text += length + (text[length] == ' ');
    }
    mx_text_add(out, "\n");
}

void mx_add_wrapped(mx_text *out, const char *text) {
    mx_add_indented(out, "", text);
}

void mx_add_pair_name(mx_text *out, mx_view entry) {
    mx_text_add(out, "\n");
    mx_text_printable(out, mx_string(entry, "exposure"));
    mx_text_add(out, " and ");
    mx_text_printable(out, mx_string(entry, "outcome"));
}
