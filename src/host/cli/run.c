/* One run of the program, from its arguments to its exit code. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "cli/cli.h"

static int exit_code(maxie_status status) {
    switch (status) {
    case MAXIE_OK: return cli_interrupted() ? EXIT_INTERRUPTED : EXIT_SUCCESS;
    case MAXIE_ERROR_USAGE: return EXIT_USAGE;
    case MAXIE_ERROR_INPUT: return EXIT_INPUT;
    case MAXIE_ERROR_DEGENERATE: return EXIT_NOTHING;
    case MAXIE_CANCELLED: return EXIT_INTERRUPTED;
    default: return EXIT_RESOURCE;
    }
}

static void complain(const char *text, const maxie_team *team) {
    if (team && team->rank > 0)
        (void)fprintf(stderr, "maxie: error on rank %d: ", team->rank);
    else
        (void)fputs("maxie: error: ", stderr);
    for (int length = 0; *text; text += length ? length : 1) {
        length = mx_printable_length(text);
        if (length)
            (void)fwrite(text, 1, (size_t)length, stderr);
        else
            (void)fprintf(stderr, "\\x%02x", (unsigned char)*text);
    }
    (void)fputc('\n', stderr);
}

/* The result is printed even if its files cannot be written, so that the work is not lost. */
static MX_STATUS present(cli_call *call, maxie_result *result) {
    const char *text = NULL;
    for (int64_t i = 0; !call->quiet && (text = maxie_result_warning(result, i)); i++)
        (void)fprintf(stderr, "note: %s\n", text);
    MX_TRY(maxie_result_render(call->context, result, call->json ? MAXIE_JSON : MAXIE_TEXT, &text));
    const maxie_status written =
        call->out ? maxie_result_write(call->context, result, call->out) : MAXIE_OK;
    (void)fputs(text, stdout);
    if (mx_same(call->command->name, "score") && !call->out && !call->json)
        (void)puts("--out DIR writes the scores to scores.tsv.");
    return written;
}

static MX_STATUS keep_to_one_thread(const cli_call *call) {
    if (call->leader && !call->quiet)
        (void)fputs("note: this MPI library does not allow threads, so each rank has one; start a "
                    "rank for each core\n",
                    stderr);
    return maxie_set(call->context, "threads", "1");
}

static MX_STATUS perform(cli_call *call, int argc, char **argv, maxie_result **result) {
    cli_progress progress;
    if (argc == 2 && (mx_same(argv[1], "--version") || mx_same(argv[1], "-V"))) {
        if (call->leader)
            (void)printf("maxie %s\n", maxie_version());
        return MAXIE_OK;
    }
    MX_TRY(cli_parse(call, argc, argv));
    if (call->help) {
        if (call->leader)
            cli_help(call->command);
        return MAXIE_OK;
    }
    if (call->single_threaded)
        MX_TRY(keep_to_one_thread(call));
    cli_watch(call->context, &progress, call->quiet || !call->leader);
    const maxie_status status = call->command->run(call, result);
    maxie_set_progress(call->context, NULL, NULL);
    cli_clear_progress(&progress);
    if (status != MAXIE_OK || !*result || !call->leader)
        return status;
    return present(call, *result);
}

static bool failed_selftest(const cli_call *call, maxie_result *result) {
    double failed = 0;
    return result && mx_same(call->command->name, "selftest") &&
           (maxie_result_number(call->context, result, "failed", &failed) != MAXIE_OK ||
            failed > 0);
}

int cli_main(int argc, char **argv, const maxie_team *team, bool single_threaded, bool *failed) {
    maxie_status status = MAXIE_OK;
    cli_call call = {.leader = !team || team->rank == 0,
                     .single_threaded = single_threaded,
                     .operands = calloc((size_t)argc, sizeof *call.operands)};
    maxie_result *result = NULL;
    (void)signal(SIGXFSZ, SIG_IGN); /* a full quota is then an error like any other */
    MX_CHECK(call.operands ? maxie_context_create(&call.context) : MAXIE_ERROR_MEMORY);
    if (team)
        MX_CHECK(maxie_set_team(call.context, team));
    MX_CHECK(perform(&call, argc, argv, &result));
    if (fflush(stdout) != 0 || ferror(stdout)) {
        (void)snprintf(call.problem, sizeof call.problem, "cannot write to standard output: %s",
                       strerror(errno));
        status = MAXIE_ERROR_DISK;
    }
out:
    *failed = status != MAXIE_OK;
    /* Most errors strike every rank: rank 0 gets time to report one, once, and to end the job. */
    if (*failed && !call.leader)
        (void)sleep(2);
    if (status != MAXIE_OK)
        complain(*call.problem ? call.problem : maxie_message(call.context), team);
    const int code = failed_selftest(&call, result) ? EXIT_RESOURCE : exit_code(status);
    maxie_result_free(result);
    maxie_context_free(call.context);
    free(call.operands);
    return code;
}
