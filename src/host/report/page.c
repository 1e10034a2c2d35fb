/* The page's frame: its style, the run's notes, and how to repeat the run. */
#include "report/page.h"

static const char head[] =
    "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'>"
    "<meta name='viewport' content='width=device-width, initial-scale=1'>"
    "<meta http-equiv='Content-Security-Policy' "
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
    "<title>maxie report</title>\n<style>\n"
    "body{font:16px/1.5 system-ui,sans-serif;color:#1f2937;background:#fff;max-width:62rem;"
    "margin:0 auto;padding:1rem 1.2rem 3rem;overflow-wrap:anywhere}\n"
    "h1{font-size:1.6rem;line-height:1.25;margin:1rem 0 .2rem}\n"
    "h2{font-size:1.15rem;margin:2rem 0 .6rem;border-bottom:1px solid #d1d5db}\n"
    "h3{font-size:1rem;margin:1rem 0 .4rem}figure h3{margin-top:0}\n"
    ".quiet,figcaption{color:#4b5563;font-size:.875rem}ul{padding-left:1.2rem}\n"
    ".finding{font-size:1.125rem;background:#eef6fb;border-left:4px solid #0072b2;"
    "padding:.7rem 1rem}\n"
    ".number{white-space:nowrap}.flag{display:block;color:#9a3412;font-size:.8rem}\n"
    "p .flag{display:inline;font-size:inherit}\n"
    ".figures{margin-bottom:1rem;display:grid;grid-template-columns:repeat(auto-fill,minmax(min("
    "24rem,100%),1fr));"
    "gap:1.8rem 2.5rem;margin-top:1.5rem}\n"
    "figure{margin:0;break-inside:avoid}svg{width:100%;max-width:32rem;height:auto}\n"
    ".wide{overflow-x:auto}\n"
    "table{border-collapse:collapse;font-size:.9rem;font-variant-numeric:tabular-nums;"
    "overflow-wrap:normal}\n"
    "th,td{padding:.25rem .6rem;text-align:right;vertical-align:top;"
    "border-bottom:1px solid #e5e7eb}td{white-space:nowrap}\n"
    "td:first-child,th:first-child,.name{text-align:left;white-space:normal}\n"
    ".pairs{font-size:.8rem}.pairs th,.pairs td{padding:.25rem .45rem}\n"
    ".pairs td:first-child{min-width:min(11.5rem,42vw);max-width:16rem;overflow-wrap:anywhere}\n"
    ".found td:nth-child(-n+3){font-weight:600}\n"
    "pre{background:#f3f4f6;padding:.7rem;overflow-x:auto;font-size:.8rem}"
    "code{white-space:nowrap}pre code{white-space:pre-wrap}\n"
    "@media(max-width:40rem){body{padding:.5rem .75rem 2rem}.finding{font-size:1rem}"
    "table{font-size:.8rem}th,td{padding:.25rem .3rem}"
    "td .quiet{display:block;font-size:.75rem}.flag{white-space:normal}}\n"
    "@media print{body{font-size:10pt;max-width:none;padding:0}"
    ".figures{grid-template-columns:1fr 1fr;gap:1rem}h2{break-after:avoid}"
    "tr{break-inside:avoid}}\n"
    "</style></head><body>\n";

/* U+FFFE and U+FFFF are valid UTF-8, but XML forbids them. */
int mx_markup_length(const char *text) {
    if (mx_starts(text, "\xef\xbf\xbe") || mx_starts(text, "\xef\xbf\xbf"))
        return 0;
    return mx_printable_length(text);
}

static const char *after_character(const char *text) {
    return text + mx_max(mx_markup_length(text), 1);
}

static void add_escaped(mx_text *out, const char *text, const char *end, bool keep_lines) {
    for (int length = 0; text < end; text += length ? length : 1) {
        length = keep_lines && *text == '\n' ? 1 : mx_markup_length(text);
        if (length == 0)
            mx_text_format(out, "\\x%02x", (unsigned char)*text);
        else if (strchr("<>&'\"", *text))
            mx_text_format(out, "&#%d;", *text);
        else
            mx_text_span(out, text, (size_t)length);
    }
}

static int64_t count_characters(const char *text) {
    int64_t count = 0;
    for (; *text; text = after_character(text))
        count++;
    return count;
}

static const char *after_characters(const char *text, int64_t count) {
    for (; *text && count > 0; count--)
        text = after_character(text);
    return text;
}

void mx_html(mx_text *out, const char *text) {
    add_escaped(out, text, text + strlen(text), false);
}

void mx_html_ends(mx_text *out, const char *text, int first, int last) {
    add_escaped(out, text, after_characters(text, first), false);
    mx_text_add(out, "…");
    mx_html(out, after_characters(text, count_characters(text) - last));
}

/* Long names often differ only in how they end. */
void mx_html_short(mx_text *out, const char *text, int most) {
    if (count_characters(text) <= most)
        mx_html(out, text);
    else
        mx_html_ends(out, text, most / 2, (most - 1) / 2);
}

void mx_html_numbers(mx_text *out, const char *words) {
    while (*words) {
        const size_t length = strcspn(words, " "), spaces = strspn(words + length, " ");
        const bool is_number = strcspn(words, "0123456789") < length;
        if (is_number && memchr(words, '-', length))
            mx_text_format(out, "<span class='number'>%.*s</span>", (int)length, words);
        else
            mx_text_span(out, words, length);
        mx_text_span(out, words + length, spaces);
        words += length + spaces;
    }
}

static void add_summary(mx_text *out, const char *summary) {
    enum { LONGEST = 200000 };
    const char *end = after_characters(summary, LONGEST);
    mx_text_add(out, "<h2>The numbers</h2><pre>");
    add_escaped(out, summary, end, true);
    mx_text_add(out, *end ? "…</pre>\n" : "</pre>\n");
}

static void add_notes(mx_text *out, mx_view warnings) {
    enum { MOST = 40 };
    if (mx_size(warnings) == 0)
        return;
    mx_text_add(out, "<h2>Notes from this run</h2><ul>");
    for (int64_t i = 0; i < mx_min(mx_size(warnings), MOST); i++) {
        mx_text_add(out, "<li>");
        mx_html(out, mx_string(mx_nth(warnings, i), ""));
        mx_text_add(out, "</li>");
    }
    mx_text_add(out,
                mx_size(warnings) > MOST ? "<li>result.json has the rest.</li></ul>\n" : "</ul>\n");
}

static void add_provenance(mx_text *out, mx_view json) {
    const char *backend = mx_string(mx_part_if_any(json, "backend"), "");
    mx_text_add(out, mx_holds(json, "command") ? "<h2>To repeat it</h2>" : "<h2>Software</h2>");
    if (mx_holds(json, "command")) {
        mx_text_add(out, "<pre><code>");
        mx_html_short(out, mx_string(json, "command"), 4000);
        mx_text_add(out, "</code></pre>");
    }
    mx_text_format(out,
                   "<p class='quiet'>maxie %s, seed %" PRId64
                   "%s%s. MaxIE is from Zihuai He (2026), <i>Learning the Optimal Composite "
                   "Mediator: Closed-Form Solution and Inference</i>.</p>\n</body></html>\n",
                   mx_string(json, "version"), mx_count(json, "seed"), *backend ? ", on " : "",
                   backend);
}

static const char *title_of(mx_result_kind kind) {
    switch (kind) {
    case MX_RESULT_SIMULATION: return "Simulation";
    case MX_RESULT_POWER: return "Power";
    case MX_RESULT_SCORES: return "A saved fit on a new cohort";
    default: return "maxie";
    }
}

maxie_status mx_page(maxie_result *result, mx_view json, const char *summary, mx_text *out) {
    mx_text_add(out, head);
    if (result->kind == MX_RESULT_FIT) {
        MX_TRY(mx_fit_page(result, json, out));
    } else {
        mx_text_format(out, "<h1>%s</h1>\n", title_of(result->kind));
        if (result->kind == MX_RESULT_SIMULATION)
            mx_simulation_page(out, json);
        if (result->kind == MX_RESULT_POWER)
            mx_power_page(out, json);
        if (result->kind == MX_RESULT_SCORES && result->pair_count == 1)
            mx_scores_page(out, json);
        else
            add_summary(out, summary);
    }
    mx_page_methods(out, result, json);
    add_notes(out, mx_part(json, "warnings"));
    add_provenance(out, json);
    return MAXIE_OK;
}
