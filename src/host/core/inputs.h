/* The files that a call has read. None may be written over, and none that is mapped may change. */
#ifndef MX_CORE_INPUTS_H
#define MX_CORE_INPUTS_H

#include <sys/stat.h>

#include "core/context.h"

/* A list, newest first. */
typedef struct mx_input {
    struct mx_input *next;
    const char *name;    /* as it was given */
    const char *path;    /* absolute and free of links, where it has one */
    struct stat then;    /* when it was opened */
    const char *mapping; /* where a change to the file would show; NULL if it was copied */
} mx_input;

/* Adds an open file to the inputs of the call in progress, if it is an ordinary file. */
MX_STATUS mx_input_add(maxie_context *context, const char *name, const struct stat *facts,
                       const char *mapping);

/* Gives the inputs of the call in progress to what the call has made. Mappings that have ended by
 * now are forgotten. */
MX_STATUS mx_inputs_keep(mx_pool *pool, mx_input **kept);

/* Makes kept inputs those of the call in progress too, and watches their mappings again. */
MX_STATUS mx_inputs_resume(maxie_context *context, const mx_input *kept);

/* The input that `path` leads to, by any name or link; or NULL. */
const mx_input *mx_input_at(const mx_input *inputs, const char *path);

/* Refuses an output that is one of the inputs. */
MX_STATUS mx_spare_inputs(maxie_context *context, const mx_input *inputs, const char *output);

/* Fails if the call in progress has read anything that changed or vanished meanwhile. */
MX_STATUS mx_check_inputs(maxie_context *context);

#endif
