/* Progress on standard error: a bar on a terminal, plain lines in a log. */
#include <signal.h>
#include <time.h>
#include <unistd.h>

#include "cli/cli.h"

#define BAR_AFTER 0.3
#define BAR_EVERY 0.1
#define LINE_AFTER 1.0
#define LINE_EVERY 5.0
enum { BAR_WIDTH = 20 };

static volatile sig_atomic_t interrupted;

static void on_interrupt(int number) {
    (void)number;
    interrupted = 1;
}

bool cli_interrupted(void) {
    return interrupted;
}

static double now(void) {
    struct timespec time = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

void cli_clear_progress(cli_progress *progress) {
    if (progress->drawn)
        (void)fputs("\r\033[K", stderr);
    progress->drawn = false;
}

static void show(cli_progress *progress, int64_t done, int64_t total, double elapsed) {
    const double share = (double)done / (double)total,
                 rate = (double)(done - progress->first) / elapsed;
    const long left = lround(fmin((double)(total - done) / rate, 3.6e7));
    const int filled = (int)(share * BAR_WIDTH);
    if (progress->terminal)
        (void)fprintf(stderr, "\r\033[K%s [%.*s%*s]", progress->stage, filled,
                      "####################", BAR_WIDTH - filled, "");
    else
        (void)fprintf(stderr, "%s: %s of %s,", progress->stage, mx_grouped(done).text,
                      mx_grouped(total).text);
    (void)fprintf(stderr, " %.0f%%, %s/s, %ld:%02ld left%s", 100 * share,
                  mx_grouped(lround(rate)).text, left / 60, left % 60,
                  progress->terminal ? "" : "\n");
    progress->drawn = progress->terminal;
}

static int report(void *user, const char *stage, int64_t done, int64_t total) {
    cli_progress *progress = user;
    if (progress->silent)
        return interrupted;
    const double time = now();
    if (!progress->stage || !mx_same(progress->stage, stage) || done < progress->last) {
        cli_clear_progress(progress);
        *progress = (cli_progress){
            .terminal = progress->terminal, .stage = stage, .started = time, .first = done};
    }
    const bool has_advanced = done > mx_max(progress->first, progress->last);
    progress->last = done;
    const double delay = progress->terminal ? BAR_AFTER : LINE_AFTER;
    const double interval = progress->terminal ? BAR_EVERY : LINE_EVERY;
    const bool due = time - progress->started > delay && time - progress->shown > interval;
    if (due && has_advanced) {
        show(progress, done, total, time - progress->started);
        progress->shown = time;
    }
    return interrupted;
}

/* The handler serves once, so a second Ctrl-C ends the program at once. */
void cli_watch(maxie_context *context, cli_progress *progress, bool silent) {
    const struct sigaction action = {.sa_handler = on_interrupt, .sa_flags = (int)SA_RESETHAND};
    *progress = (cli_progress){.silent = silent, .terminal = isatty(STDERR_FILENO)};
    (void)sigaction(SIGINT, &action, NULL);
    maxie_set_progress(context, report, progress);
}
