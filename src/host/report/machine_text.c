/* The summaries of `devices`, `selftest`, `convert` and `summarize`. */
#include "report/report.h"

void mx_devices_text(mx_text *out, const json_t *devices) {
    const json_t *gpus = mx_at(devices, "cuda.gpus");
    mx_text_format(
        out, "cpu        %" PRId64 " threads, %s of memory to use, BLAS kernel %s\n           %s\n",
        mx_whole_at(devices, "cpu.threads"), mx_bytes(mx_real_at(devices, "cpu.memory")).text,
        mx_text_at(devices, "cpu.kernel"), mx_text_at(devices, "cpu.blas"));
    for (int64_t g = 0; g < mx_length(gpus); g++) {
        const json_t *gpu = mx_item(gpus, g);
        mx_text_format(out, "cuda:%-5" PRId64 " %s, sm_%" PRId64 ", %s (back end %s)\n",
                       mx_whole_at(gpu, "index"), mx_text_at(gpu, "name"),
                       mx_whole_at(gpu, "capability"), mx_bytes(mx_real_at(gpu, "memory")).text,
                       mx_text_at(devices, "cuda.backend"));
    }
    if (mx_has(devices, "cuda.reason"))
        mx_text_format(out, "cuda       not available: %s\n", mx_text_at(devices, "cuda.reason"));
    mx_text_add(out, "reference  plain loops, for checking the others (--verify)\n");
}

void mx_selftest_text(mx_text *out, const json_t *selftest) {
    const json_t *checks = mx_at(selftest, "checks");
    mx_text_format(out, "The back end %s against the reference\n\n%-42s %10s %10s\n",
                   mx_text_at(selftest, "backend"), "", "difference", "allowed");
    for (int64_t c = 0; c < mx_length(checks); c++) {
        const json_t *check = mx_item(checks, c);
        mx_text_format(out, "  %-40s %10s %10s  %s\n", mx_text_at(check, "name"),
                       mx_shown_at(check, "difference", 2).text,
                       mx_shown_at(check, "tolerance", 2).text,
                       mx_has(check, "passed") ? "ok" : "FAILED");
    }
    const int64_t failed = mx_whole_at(selftest, "failed");
    mx_text_format(out, "\nOf %" PRId64 " checks, %" PRId64 " passed and %" PRId64 " did not.\n",
                   mx_length(checks), mx_length(checks) - failed, failed);
}

void mx_files_text(mx_text *out, const json_t *written) {
    const json_t *files = mx_at(written, "files");
    mx_text_format(out, "Wrote the %s of %s samples and %s mediators to ",
                   mx_text_at(written, "content"), mx_grouped(mx_whole_at(written, "n")).text,
                   mx_grouped(mx_whole_at(written, "p")).text);
    for (int64_t f = 0; f < mx_length(files); f++) {
        mx_text_printable(out, mx_text_at(mx_item(files, f), ""));
        mx_text_add(out, f + 1 < mx_length(files) ? " and " : "\n");
    }
}

static void add_site_column(mx_text *out, const json_t *column) {
    static const mx_field details[] = {{" = ", "level"}, {", 1 is ", "one"}, {", 0 is ", "zero"}};
    mx_text_format(out, "%-10s", mx_text_at(column, "role"));
    mx_text_printable(out, mx_text_at(column, "name"));
    for (int64_t d = 0; d < MX_COUNT(details); d++) {
        mx_text_add(out, mx_has(column, details[d].path) ? details[d].heading : "");
        mx_text_printable(out, mx_text_at(column, details[d].path));
    }
}

void mx_site_text(mx_text *out, const json_t *site) {
    const json_t *columns = mx_at(site, "header.columns");
    mx_text_format(out,
                   "All that this file holds (format version %" PRId64
                   "). It has no sample's ID or row, but\nsummaries are not a formal privacy "
                   "guarantee.\n\nSite      ",
                   mx_whole_at(site, "format_version"));
    mx_text_printable(out, mx_has(site, "header.site") ? mx_text_at(site, "header.site")
                                                       : "(not named)");
    mx_text_format(
        out,
        "\nSamples   %s\nFilled    %s missing values\nColumns   %s\n\n%6s %14s  role      name\n",
        mx_grouped(mx_whole_at(site, "n")).text,
        mx_grouped(mx_whole_at(site, "header.filled")).text, mx_grouped(mx_length(columns)).text,
        "column", "mean");
    for (int64_t j = 0; j < mx_length(columns); j++) {
        mx_text_format(out, "%6" PRId64 " %14.7g  ", j + 1,
                       mx_real_at(mx_item(mx_at(site, "means"), j), ""));
        add_site_column(out, mx_item(columns, j));
        mx_text_add(out, "\n");
    }
    mx_text_add(out, "\nCentred cross-products of each column with itself and with those after it "
                     "(--json has\nevery digit)\n");
    for (int64_t j = 0; j < mx_length(columns); j++) {
        const json_t *products = mx_item(mx_at(site, "cross_products"), j);
        mx_text_format(out, "%6" PRId64 ":", j + 1);
        for (int64_t i = 0; i < mx_length(products); i++)
            mx_text_format(out, " %.7g", json_number_value(mx_item(products, i)));
        mx_text_add(out, "\n");
    }
}
