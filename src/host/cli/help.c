#include "cli/cli.h"

enum { FLAG_WIDTH = 30, LINE_WIDTH = 100 };

static void print_flag(const char *name, const char *value, const char *help) {
    int column = printf("  --%s%s%s", name, *value ? " " : "", value);
    if (column >= FLAG_WIDTH)
        column = printf("\n") - 1;
    for (int length = 0; *help; help += length + (help[length] == ' ')) {
        length = (int)strcspn(help, " ");
        if (column + length >= LINE_WIDTH)
            column = printf("\n") - 1;
        column +=
            printf("%*s%.*s", column < FLAG_WIDTH ? FLAG_WIDTH - column : 1, "", length, help);
    }
    (void)putchar('\n');
}

static void print_command_help(const cli_command *command) {
    (void)printf("%s\n\nUsage:\n%s", command->purpose, command->usage);
    bool has_columns = false;
    const char *group = "";
    for (int64_t option = 0; maxie_option(option, MAXIE_OPTION_NAME); option++) {
        if (!cli_option_applies(option, command))
            continue;
        if (!mx_same(group, maxie_option(option, MAXIE_OPTION_GROUP))) {
            group = maxie_option(option, MAXIE_OPTION_GROUP);
            (void)printf("\n%s:\n", group);
        }
        print_flag(maxie_option(option, MAXIE_OPTION_NAME),
                   maxie_option(option, MAXIE_OPTION_VALUE),
                   maxie_option(option, MAXIE_OPTION_HELP));
        has_columns = has_columns || mx_same(maxie_option(option, MAXIE_OPTION_VALUE), "COLS");
    }
    (void)puts("\nPrinting:");
    print_flag("json", "", "print one JSON object in place of the summary");
    print_flag("quiet", "", "no progress or notes on standard error");
    if (has_columns)
        (void)puts("\nCOLS is names or globs separated by commas, or @FILE with one a line.");
    (void)printf("\nExamples:\n%s", command->examples);
}

void cli_help(const cli_command *command) {
    if (command) {
        print_command_help(command);
        return;
    }
    (void)puts("maxie finds the weighted sum of mediators with the largest indirect effect, and "
               "tests\nwhether any exists.\n\nUsage: maxie COMMAND [FLAGS]\n\nCommands:");
    for (int c = 0; c < cli_command_count; c++)
        (void)printf("  %-11s%s\n", cli_commands[c].name, cli_commands[c].purpose);
    (void)printf("\nExamples:\n%s\nmaxie COMMAND --help lists a command's flags; maxie --version "
                 "gives the version.\n"
                 "Exit codes: 2 usage, 3 bad input, 4 nothing to compute, 5 memory, disk or "
                 "device,\n130 interrupted.\n",
                 cli_commands[0].examples);
}
