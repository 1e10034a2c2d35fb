/* The page's frame: its style, the run's notes, and how to repeat the run. */
#include "report/page.h"

static const char head[] =
    "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'>"
    "<meta name='viewport' content='width=device-width, initial-scale=1'>"
    "<meta http-equiv='Content-Security-Policy' content=\"default-src 'none'; style-src "
    "'unsafe-inline'\">"
    "<title>maxie report</title>\n<style>\n"
    "body{font:16px/1.5 "
    "system-ui,sans-serif;color:#1f2937;background:#fff;max-width:62rem;margin:0 auto;padding:1rem "
    "1.2rem 3rem;overflow-wrap:anywhere}\n"
    "h1{font-size:1.6rem;line-height:1.25;margin:1rem 0 .2rem}h2{font-size:1.15rem;margin:2rem 0 "
    ".6rem;border-bottom:1px solid #d1d5db}\n"
    "h3{font-size:1rem;margin:0 0 .4rem}.quiet,figcaption{color:#4b5563;font-size:.875rem}\n"
    ".finding{font-size:1.125rem;background:#eef6fb;border-left:4px solid #0072b2;padding:.7rem "
    "1rem}\n"
    ".figures{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(24rem,100%),1fr));gap:"
    "1.8rem 2.5rem;margin-top:1.5rem}\n"
    "figure{margin:0;break-inside:avoid}svg{width:100%;height:auto;overflow:visible}svg "
    "text{font-size:12px;fill:#1f2937}\n"
    ".grid{stroke:#e5e7eb}.line,.dashed{fill:none;stroke-width:2}.dashed{stroke-width:1.2;stroke-"
    "dasharray:5 4}\n"
    ".wide{overflow-x:auto}table{border-collapse:collapse;font-size:.9rem;font-variant-numeric:"
    "tabular-nums;overflow-wrap:normal}\n"
    "th,td{padding:.25rem .7rem;text-align:right;border-bottom:1px solid "
    "#e5e7eb}td:first-child,th:first-child,.name{text-align:left}\n"
    ".at-risk{width:100%;font-size:12px;margin-bottom:6px}.at-risk td,.at-risk th{padding:1px "
    "3px}\n"
    "pre{background:#f3f4f6;padding:.7rem;overflow-x:auto;font-size:.8rem}code{white-space:pre-"
    "wrap}\n"
    "@media print{body{font-size:10pt;max-width:none;padding:0}.figures{grid-template-columns:1fr "
    "1fr;gap:1rem}h2{break-after:avoid}tr{break-inside:avoid}}\n"
    "</style></head><body>\n";

static void add_escaped(mx_text *out, const char *text, int most, bool keep_lines) {
    for (int shown = 0, length = 0; *text; text += length ? length : 1, shown++) {
        if (shown == most) {
            mx_text_add(out, "&hellip;");
            return;
        }
        length = keep_lines && *text == '\n' ? 1 : mx_printable_length(text);
        if (length == 0)
            mx_text_format(out, "\\x%02x", (unsigned char)*text);
        else if (strchr("<>&'\"", *text))
            mx_text_format(out, "&#%d;", *text);
        else
            mx_text_span(out, text, (size_t)length);
    }
}

void mx_html(mx_text *out, const char *text) {
    add_escaped(out, text, -1, false);
}
void mx_html_short(mx_text *out, const char *text, int most) {
    add_escaped(out, text, most, false);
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
    mx_text_add(out, "<h2>To repeat it</h2>");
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
    enum { LONGEST_SUMMARY = 200000 };
    mx_text_add(out, head);
    if (result->kind == MX_RESULT_FIT) {
        MX_TRY(mx_fit_page(result, json, out));
    } else {
        mx_text_format(out, "<h1>%s</h1>\n", title_of(result->kind));
        if (result->kind == MX_RESULT_SIMULATION)
            mx_simulation_page(out, json);
        mx_text_add(out, "<h2>The numbers</h2><pre>");
        add_escaped(out, summary, LONGEST_SUMMARY, true);
        mx_text_add(out, "</pre>\n");
    }
    add_notes(out, mx_part(json, "warnings"));
    add_provenance(out, json);
    return MAXIE_OK;
}
