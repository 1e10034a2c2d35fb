/* The description of every option, which the program's help and the packages are made from. */
#ifndef MX_API_OPTION_TABLE_H
#define MX_API_OPTION_TABLE_H

#include "api/options.h"

typedef enum {
    SWITCH,
    WHOLE,
    FRACTION,
    POSITIVE,
    PENALTY,
    PANEL_SIZE,
    SIZE,
    TEXT,
    CHOICE,
    DEVICE,
    METHOD,
    FAMILY
} mx_option_kind;

typedef struct {
    const char *name, *value;
    mx_option_kind kind;
    size_t offset; /* in mx_options */
    const char *commands, *help;
    const char *opens_group; /* the title for this option and those after it; or NULL */
} mx_option;

extern const mx_option mx_known_options[];
extern const int mx_option_count;

#endif
