/* The summaries of `devices`, `selftest` and `convert`. */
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
    mx_text_format(out, "Wrote %s samples by %s mediators to ",
                   mx_grouped(mx_whole_at(written, "n")).text,
                   mx_grouped(mx_whole_at(written, "p")).text);
    for (int64_t f = 0; f < mx_length(files); f++) {
        mx_text_printable(out, mx_text_at(mx_item(files, f), ""));
        mx_text_add(out, f + 1 < mx_length(files) ? " and " : "\n");
    }
}
