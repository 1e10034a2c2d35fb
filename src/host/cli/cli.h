/* The program. It reaches the solver through the public API alone. */
#ifndef MX_CLI_CLI_H
#define MX_CLI_CLI_H

#include <stdio.h>

#include "core/words.h"

enum {
    EXIT_USAGE = 2,
    EXIT_INPUT = 3,
    EXIT_NOTHING = 4,
    EXIT_RESOURCE = 5,
    EXIT_INTERRUPTED = 130
};

enum { MOST_FLAGS = 128 };

typedef struct {
    maxie_context *context;
    const struct cli_command *command;
    const char **operands;
    int operand_count;
    const char *values[MOST_FLAGS]; /* of the library's options, by number */
    const char *out;                /* the directory for the result's files */
    bool json, quiet, help, summaries, show;
    bool single_threaded; /* whatever --threads says */
    bool leader;          /* the only process, or rank 0: the one that prints and writes */
    char problem[1024];   /* the program's own complaint; else the context has the library's */
} cli_call;

typedef struct cli_command {
    const char *name, *purpose, *usage, *examples;
    /* Leaves the result to print, if there is one. */
    maxie_status (*run)(cli_call *call, maxie_result **result);
} cli_command;

extern const cli_command cli_commands[];
extern const int cli_command_count;

/* Sets call->problem, and returns MAXIE_ERROR_USAGE. */
maxie_status cli_misuse(cli_call *call, const char *format, ...) MX_PRINTF(2);

/* Reads the command and its flags, which it passes on to the context. */
MX_STATUS cli_parse(cli_call *call, int argc, char **argv);

/* A flag's value, or NULL if it was not given. */
const char *cli_flag(const cli_call *call, const char *name);

bool cli_option_applies(int64_t option, const cli_command *command);

/* The program's help, or one command's. */
void cli_help(const cli_command *command);

typedef struct {
    bool silent, terminal, drawn;
    const char *stage;
    double started, shown; /* when the stage began, and when it was last shown */
    int64_t first, last;   /* what was done then, and at the last call */
} cli_progress;

/* Shows progress on standard error, and makes Ctrl-C cancel. */
void cli_watch(maxie_context *context, cli_progress *progress, bool silent);
void cli_clear_progress(cli_progress *progress);
bool cli_interrupted(void);

/* Returns the exit code. `team` is NULL for a process on its own. A run that was interrupted but
 * gave its partial result has not `failed`. */
int cli_main(int argc, char **argv, const maxie_team *team, bool single_threaded, bool *failed);

#endif
