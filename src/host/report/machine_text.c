/* The summaries of `devices`, `selftest`, `convert` and `summarize`. */
#include "report/report.h"

void mx_devices_text(mx_text *out, mx_view devices) {
    const mx_view gpus = mx_part(devices, "cuda.gpus");
    mx_text_format(
        out, "cpu        %" PRId64 " threads, %s of memory to use, BLAS kernel %s\n           %s\n",
        mx_count(devices, "cpu.threads"), mx_bytes(mx_number(devices, "cpu.memory")).text,
        mx_string(devices, "cpu.kernel"), mx_string(devices, "cpu.blas"));
    for (int64_t g = 0; g < mx_size(gpus); g++) {
        const mx_view gpu = mx_nth(gpus, g);
        mx_text_format(out, "cuda:%-5" PRId64 " %s, sm_%" PRId64 ", %s (back end %s)\n",
                       mx_count(gpu, "index"), mx_string(gpu, "name"), mx_count(gpu, "capability"),
                       mx_bytes(mx_number(gpu, "memory")).text, mx_string(devices, "cuda.backend"));
    }
    if (mx_holds(devices, "cuda.reason"))
        mx_text_format(out, "cuda       not available: %s\n", mx_string(devices, "cuda.reason"));
    mx_text_add(out, "reference  plain loops, for checking the others (--verify)\n");
}

void mx_selftest_text(mx_text *out, mx_view selftest) {
    const mx_view checks = mx_part(selftest, "checks");
    mx_text_format(out, "The back end %s against the reference\n\n%-42s %10s %10s\n",
                   mx_string(selftest, "backend"), "", "difference", "allowed");
    for (int64_t c = 0; c < mx_size(checks); c++) {
        const mx_view check = mx_nth(checks, c);
        mx_text_format(out, "  %-40s %10s %10s  %s\n", mx_string(check, "name"),
                       mx_shown_at(check, "difference", 2).text,
                       mx_shown_at(check, "tolerance", 2).text,
                       mx_holds(check, "passed") ? "ok" : "FAILED");
    }
    const int64_t failed = mx_count(selftest, "failed");
    mx_text_format(out, "\nOf %" PRId64 " checks, %" PRId64 " passed and %" PRId64 " did not.\n",
                   mx_size(checks), mx_size(checks) - failed, failed);
}

void mx_files_text(mx_text *out, mx_view written) {
    const mx_view files = mx_part(written, "files");
    mx_text_format(out, "Wrote the %s of %s samples and %s mediators to ",
                   mx_string(written, "content"), mx_grouped(mx_count(written, "n")).text,
                   mx_grouped(mx_count(written, "p")).text);
    for (int64_t f = 0; f < mx_size(files); f++) {
        mx_text_printable(out, mx_string(mx_nth(files, f), ""));
        mx_text_add(out, f + 1 < mx_size(files) ? " and " : "\n");
    }
}

/* A site's header is not our own JSON but a file's, so it is read leniently. */
static void add_site_column(mx_text *out, const json_t *column) {
    static const mx_field details[] = {{" = ", "level"}, {", 1 is ", "one"}, {", 0 is ", "zero"}};
    mx_text_format(out, "%-10s", mx_text_at(column, "role"));
    mx_text_printable(out, mx_text_at(column, "name"));
    for (int64_t d = 0; d < MX_COUNT(details); d++) {
        mx_text_add(out, mx_has(column, details[d].path) ? details[d].heading : "");
        mx_text_printable(out, mx_text_at(column, details[d].path));
    }
}

void mx_site_text(mx_text *out, mx_view site) {
    const mx_view columns = mx_part(site, "header.columns");
    mx_text_format(out,
                   "All that this file holds (format version %" PRId64
                   "). It has no sample's ID or row, but\nsummaries are not a formal privacy "
                   "guarantee.\n\nSite      ",
                   mx_count(site, "format_version"));
    mx_text_printable(out, mx_has(site.node, "header.site") ? mx_text_at(site.node, "header.site")
                                                            : "(not named)");
    mx_text_format(
        out,
        "\nSamples   %s\nFilled    %s missing values\nColumns   %s\n\n%6s %14s  role      name\n",
        mx_grouped(mx_count(site, "n")).text,
        mx_grouped(mx_whole_at(site.node, "header.filled")).text, mx_grouped(mx_size(columns)).text,
        "column", "mean");
    for (int64_t j = 0; j < mx_size(columns); j++) {
        mx_text_format(out, "%6" PRId64 " %14.7g  ", j + 1,
                       mx_number(mx_nth(mx_part(site, "means"), j), ""));
        add_site_column(out, mx_nth(columns, j).node);
        mx_text_add(out, "\n");
    }
    mx_text_add(out, "\nCentred cross-products of each column with itself and with those after it "
                     "(--json has\nevery digit)\n");
    for (int64_t j = 0; j < mx_size(columns); j++) {
        const mx_view products = mx_nth(mx_part(site, "cross_products"), j);
        mx_text_format(out, "%6" PRId64 ":", j + 1);
        for (int64_t i = 0; i < mx_size(products); i++)
            mx_text_format(out, " %.7g", mx_number(mx_nth(products, i), ""));
        mx_text_add(out, "\n");
    }
}
