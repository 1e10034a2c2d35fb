/* The command line. The library's options are its flags, and a few more are its own. */
#include <stdarg.h>
#include <stdlib.h>

#include "cli/cli.h"

maxie_status cli_misuse(cli_call *call, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(call->problem, sizeof call->problem, format, arguments);
    va_end(arguments);
    return MAXIE_ERROR_USAGE;
}

bool cli_option_applies(int64_t option, const cli_command *command) {
    return strstr(maxie_option(option, MAXIE_OPTION_COMMANDS), command->name) != NULL;
}

const char *cli_flag(const cli_call *call, const char *name) {
    for (int64_t option = 0; option < MOST_FLAGS; option++)
        if (call->values[option] && mx_same(maxie_option(option, MAXIE_OPTION_NAME), name))
            return call->values[option];
    return NULL;
}

static bool asks_for_help(const char *word) {
    return mx_same(word, "--help") || mx_same(word, "-h") || mx_same(word, "help");
}

static MX_STATUS find_command(cli_call *call, const char *word) {
    const char *names[MOST_FLAGS];
    for (int c = 0; c < cli_command_count; c++) {
        names[c] = cli_commands[c].name;
        if (mx_same(names[c], word))
            call->command = &cli_commands[c];
    }
    if (call->command)
        return MAXIE_OK;
    return cli_misuse(call, "there is no command '%s'%s (maxie --help lists them)", word,
                      mx_suggestion(word, names, cli_command_count).text);
}

static bool *own_switch(cli_call *call, const char *name) {
    if (mx_same(name, "json"))
        return &call->json;
    if (mx_same(name, "quiet"))
        return &call->quiet;
    if (mx_same(name, "summaries") && mx_same(call->command->name, "fit"))
        return &call->summaries;
    if (mx_same(name, "show") && mx_same(call->command->name, "summarize"))
        return &call->show;
    return mx_same(name, "help") ? &call->help : NULL;
}

static MX_STATUS find_option(cli_call *call, const char *name, int64_t *found) {
    char flags[MOST_FLAGS][32] = {"--json", "--quiet", "--help"}, typed[80];
    const char *names[MOST_FLAGS] = {flags[0], flags[1], flags[2]}, *known = NULL;
    int count = 3;
    for (*found = 0; (known = maxie_option(*found, MAXIE_OPTION_NAME)) && count < MOST_FLAGS;
         ++*found) {
        const bool applies = cli_option_applies(*found, call->command);
        if (mx_same(known, name) && !applies)
            return cli_misuse(call, "--%s does not apply to maxie %s", name, call->command->name);
        if (mx_same(known, name))
            return MAXIE_OK;
        (void)snprintf(flags[count], sizeof flags[count], "--%s", known);
        names[count] = flags[count];
        count += applies;
    }
    (void)snprintf(typed, sizeof typed, "--%s", name);
    return cli_misuse(call, "maxie %s has no flag %s%s", call->command->name, typed,
                      mx_suggestion(typed, names, count).text);
}

/* Takes the flag at argv[*at], and its value. */
static MX_STATUS take_flag(cli_call *call, int argc, char **argv, int *at) {
    const char *word = argv[*at] + strspn(argv[*at], "-"), *value = strchr(word, '=');
    char name[64];
    int64_t option = 0;
    (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(word, "="), word);
    bool *own = own_switch(call, mx_same(name, "h") ? "help" : name);
    if (own) {
        *own = true;
        return value ? cli_misuse(call, "--%s takes no value", name) : MAXIE_OK;
    }
    MX_TRY(find_option(call, name, &option));
    if (call->values[option])
        return cli_misuse(call, "--%s is given twice; a list takes commas", name);
    const char *placeholder = maxie_option(option, MAXIE_OPTION_VALUE);
    if (value)
        value++;
    else if (!*placeholder)
        value = "true";
    else if (*at + 1 < argc && !mx_starts(argv[*at + 1], "--"))
        value = argv[++*at];
    else
        return cli_misuse(call, "--%s needs a value: %s", name, placeholder);
    call->values[option] = value;
    return maxie_set(call->context, name, value);
}

/* Quoted so that it can be pasted into a shell. */
static MX_STATUS record_command(cli_call *call, int argc, char **argv) {
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_./,=:@+";
    size_t size = sizeof "maxie";
    for (int a = 1; a < argc; a++)
        size += 4 * strlen(argv[a]) + 3;
    char *line = malloc(size);
    if (!line) {
        (void)cli_misuse(call, "out of memory");
        return MAXIE_ERROR_MEMORY;
    }
    char *end = stpcpy(line, "maxie");
    for (int a = 1; a < argc; a++) {
        const bool quoted = !*argv[a] || argv[a][strspn(argv[a], plain)];
        end = stpcpy(end, quoted ? " '" : " ");
        for (const char *c = argv[a]; *c; c++)
            end = stpcpy(end, *c == '\'' ? "'\\''" : (const char[]){*c, '\0'});
        end = stpcpy(end, quoted ? "'" : "");
    }
    const maxie_status status = maxie_set(call->context, "command", line);
    free(line);
    return status;
}

maxie_status cli_parse(cli_call *call, int argc, char **argv) {
    bool only_operands = false;
    if (argc < 2)
        return cli_misuse(call, "a command is needed, as in: maxie fit DATA --exposure COL "
                                "--outcome COL (see maxie --help)");
    call->help = asks_for_help(argv[1]);
    if (call->help)
        return argc > 2 ? find_command(call, argv[2]) : MAXIE_OK;
    MX_TRY(find_command(call, argv[1]));
    for (int at = 2; at < argc; at++) {
        if (!only_operands && mx_same(argv[at], "--"))
            only_operands = true;
        else if (!only_operands && argv[at][0] == '-' && argv[at][1])
            MX_TRY(take_flag(call, argc, argv, &at));
        else
            call->operands[call->operand_count++] = argv[at];
    }
    call->out = cli_flag(call, "out");
    return record_command(call, argc, argv);
}
