/* A pair's tables on the page: its tests, its effects and the methods compared. */
#include "report/page.h"

static void start_test_row(mx_text *out, const char *title, mx_view figures, mx_view samples,
                           const char *which) {
    mx_text_format(out, "\n<tr><td>%s<td>%s<td class='name'>%s %s<td class='name'>", title,
                   mx_shown_p(figures, "p").text, mx_grouped(mx_count(samples, "n")).text, which);
}

void mx_page_tests(mx_text *out, mx_view entry) {
    const mx_view permutation = mx_part(entry, "permutation"), held = mx_held_lead_paths(entry);
    const char *fitted = mx_holds(entry, "holdout") ? "training" : "(all)";
    mx_text_add(out, "<h2>Tests</h2><div class='wide'><table><tr><th>Test<th>p<th "
                     "class='name'>Samples<th class='name'>From");
    for (int t = 0; t < mx_test_count; t++) {
        const mx_test *test = mx_tests[t];
        const mx_view figures = mx_part(entry, test->name);
        if (test->is_permuted && mx_holds(permutation, "p")) {
            start_test_row(out, "Permuted cosine test", permutation, entry, fitted);
            mx_text_format(out, "%s of %s as extreme; Monte Carlo error ",
                           mx_grouped(mx_count(permutation, "exceedances")).text,
                           mx_grouped(mx_count(permutation, "count")).text);
            mx_html_numbers(out, mx_shown_at(permutation, "se", 2).text);
            mx_text_add(out, mx_cluster_mark(permutation));
        }
        if (mx_holds(figures, "p")) {
            start_test_row(out, test->title, figures, entry, fitted);
            mx_html_numbers(out, mx_shown_detail(test, figures, 0).text);
            mx_text_add(out, mx_cluster_mark(figures));
        }
    }
    if (mx_holds(held, "p")) {
        start_test_row(out, "Joint significance", held, mx_part(entry, "holdout"), "held out");
        mx_text_format(out,
                       "the %s composite's alpha <span class='number'>%s</span>, beta <span "
                       "class='number'>%s</span>",
                       mx_string(entry, "lead"), mx_shown_p(held, "p_alpha").text,
                       mx_shown_p(held, "p_beta").text);
    }
    mx_text_add(out, "</table></div>\n");
}

static void add_flag(mx_text *out, mx_view holder) {
    if (*mx_proportion_flag(holder))
        mx_text_format(out, " <span class='flag'>%s</span>", mx_proportion_flag(holder));
}

void mx_page_cell(mx_text *out, mx_view paths, const char *key) {
    mx_text_format(out, "<td>%s <span class='quiet'>%s</span>",
                   mx_shown_statistic(paths, key, 3).text, mx_shown_interval(paths, key).text);
    if (mx_same(key, "proportion"))
        add_flag(out, paths);
}

static void add_effect_row(mx_text *out, mx_view entry, const mx_view composites[2], mx_field row) {
    mx_text_format(out, "\n<tr><td>%s", mx_row_heading(entry, row).text);
    mx_page_cell(out, composites[0], row.path);
    mx_page_cell(out, composites[1], row.path);
}

/* The lead comes first, so that a narrow screen shows it. */
void mx_page_composites(mx_text *out, mx_view entry, mx_view holder) {
    const char *lead = mx_string(entry, "lead");
    const char *other = mx_same(lead, "concordant") ? "suppression" : "concordant";
    const mx_view composites[2] = {mx_part(holder, lead), mx_part(holder, other)};
    mx_text_format(out, "<div class='wide'><table><tr><th><th>%s (leads)<th>%s", lead, other);
    for (int r = 0; r < MX_PATH_ROWS; r++)
        add_effect_row(out, entry, composites, mx_path_rows[r]);
    for (const mx_field *row = mx_further_rows; row < mx_further_rows + MX_FURTHER_ROWS; row++)
        if (mx_has_statistic(composites[0], row->path) ||
            mx_has_statistic(composites[1], row->path))
            add_effect_row(out, entry, composites, *row);
    mx_text_add(out, "</table></div>\n");
    if (mx_has_statistic(composites[0], "indirect_ci"))
        mx_text_add(out, "<p class='quiet'>In brackets: 95% bootstrap intervals.</p>\n");
}

void mx_page_effect_notes(mx_text *out, mx_view entry) {
    const mx_phrase notes[] = {mx_per_sd_note(entry), mx_scale_note(entry),
                               mx_proportion_note(entry)};
    for (int64_t k = 0; k < MX_COUNT(notes); k++)
        if (*notes[k].text)
            mx_text_format(out, "<p class='quiet'>%s</p>\n", notes[k].text);
}

void mx_page_net_table(mx_text *out, mx_view entry) {
    const mx_view net = mx_part(entry, "net");
    mx_net_scale scales[MX_MOST_NET_SCALES];
    const int count = mx_net_scales(entry, scales);
    mx_text_format(out, "<div class='wide'><table><tr><th>%s",
                   mx_holds(net, "ci") ? "(95% intervals)" : "");
    for (int s = 0; s < count; s++)
        mx_text_format(out, "<th>%s", scales[s].heading.text);
    for (int row = 0; row < MX_NET_ROWS; row++) {
        mx_text_format(out, "\n<tr><td>%s", mx_net_rows[row].heading);
        for (int s = 0; s < count; s++)
            mx_text_format(out, "<td>%s", mx_shown_on_scale(net, scales[s], row).text);
    }
    mx_text_format(out, "\n<tr><td>proportion mediated<td>%s</table></div>\n",
                   mx_shown_proportion(net).text);
}

void mx_page_effects(mx_text *out, mx_view entry) {
    mx_text_add(out, "<h2>The composites' own effects</h2>");
    mx_text_format(out, "<p class='quiet'>%s</p>\n", mx_composite_caveat(entry).text);
    mx_page_effect_notes(out, entry);
    if (mx_holds(entry, "holdout")) {
        mx_text_format(out, "<h3>The composites, on the %s held-out samples</h3>",
                       mx_grouped(mx_count(entry, "holdout.n")).text);
        mx_page_composites(out, entry, mx_part(entry, "holdout"));
    }
    mx_text_format(out, "<h3>The composites in sample, on %s: optimistic</h3>",
                   mx_fitted_samples(entry).text);
    mx_page_composites(out, entry, entry);
}

void mx_page_comparison(mx_text *out, mx_view entry) {
    const mx_family *family = mx_family_of(entry);
    const mx_view methods = mx_part_if_any(entry, "compare");
    const mx_word indirect = mx_scaled_key(entry, "indirect");
    const bool orders = family->likelihood || mx_holds(entry, "binary");
    if (mx_size(methods) == 0)
        return;
    mx_text_format(out,
                   "<h2>The methods, on one split</h2><div class='wide'><table><tr><th>Method"
                   "<th>Index, held out<th>in sample<th>Indirect%s, held out<th>in sample",
                   mx_holds(entry, "exposure_sd") ? " per SD" : "");
    if (orders)
        mx_text_format(out, "<th>%s, held out", family->concordance_title);
    mx_text_add(out, "<th>Composite");
    for (int64_t m = 0; m < mx_size(methods); m++) {
        const mx_view method = mx_nth(methods, m);
        const mx_view held = mx_part(method, "holdout"), training = mx_part(method, "training");
        mx_text_format(out, "\n<tr><td><span class='number'>%s</span>",
                       mx_string(method, "method"));
        mx_page_cell(out, held, "index");
        mx_page_cell(out, training, "index");
        mx_page_cell(out, held, indirect.text);
        mx_page_cell(out, training, indirect.text);
        if (orders)
            mx_page_cell(out, held, family->concordance);
        mx_text_format(out, "<td>%s", mx_string(method, "lead"));
    }
    mx_text_add(out, "</table></div>\n");
}
