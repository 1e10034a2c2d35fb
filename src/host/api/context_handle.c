/* The life of a public context. */
#include <stdlib.h>

#include "api/options.h"

typedef struct {
    maxie_context context; /* first, so that its address is the whole's */
    mx_options options;
} context_with_options;

const char *maxie_version(void) {
    return MAXIE_VERSION;
}

maxie_status maxie_context_create(maxie_context **context) {
    if (!context)
        return MAXIE_ERROR_USAGE;
    context_with_options *made = malloc(sizeof *made);
    *context = (maxie_context *)made;
    if (!made)
        return MAXIE_ERROR_MEMORY;
    mx_context_start(&made->context);
    made->context.options = &made->options;
    mx_options_default(&made->context, &made->options);
    return MAXIE_OK;
}

void maxie_context_free(maxie_context *context) {
    if (!context)
        return;
    mx_pool_free(&context->devices);
    mx_pool_free(&context->options->texts);
    free(context);
}

void maxie_reset(maxie_context *context) {
    if (!context)
        return;
    mx_pool_free(&context->options->texts);
    mx_options_default(context, context->options);
    context->resources = context->options->resources;
}
