#include "core/inputs.h"

#include <limits.h>
#include <stdlib.h>

#include "core/faults.h"

static bool is_same_file(const struct stat *a, const struct stat *b) {
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static bool is_unchanged(const struct stat *a, const struct stat *b) {
    return a->st_size == b->st_size && a->st_mtim.tv_sec == b->st_mtim.tv_sec &&
           a->st_mtim.tv_nsec == b->st_mtim.tv_nsec;
}

static MX_STATUS push(mx_pool *pool, mx_input input, mx_input **list) {
    MX_TRY(mx_pool_string(pool, input.name, &input.name));
    MX_TRY(mx_pool_string(pool, input.path, &input.path));
    input.next = *list;
    return MX_COPY(pool, *list, &input, 1);
}

maxie_status mx_input_add(maxie_context *context, const char *name, const struct stat *facts,
                          const char *mapping) {
    char path[PATH_MAX];
    if (context->call.depth == 0 || !S_ISREG(facts->st_mode))
        return MAXIE_OK;
    const mx_input input = {.name = name,
                            .path = realpath(name, path) ? path : name,
                            .then = *facts,
                            .mapping = mapping};
    return push(&context->call.pool, input, &context->call.inputs);
}

maxie_status mx_inputs_keep(mx_pool *pool, mx_input **kept) {
    for (mx_input *input = pool->context->call.inputs; input; input = input->next) {
        if (!mx_is_watched(pool->context, input->mapping, input->then.st_size))
            input->mapping = NULL;
        MX_TRY(push(pool, *input, kept));
    }
    return MAXIE_OK;
}

maxie_status mx_inputs_resume(maxie_context *context, const mx_input *kept) {
    mx_pool *pool = &context->call.pool;
    for (const mx_input *input = kept; input; input = input->next) {
        MX_TRY(push(pool, *input, &context->call.inputs));
        if (input->mapping)
            MX_TRY(mx_watch(pool, input->name, input->mapping, input->then.st_size, true));
    }
    return MAXIE_OK;
}

/* A deleted file's number is soon given to another, so the number alone does not settle it: the
 * file must be where it was, or as it was. */
const mx_input *mx_input_at(const mx_input *inputs, const char *path) {
    struct stat target, now;
    if (stat(path, &target) != 0)
        return NULL;
    for (const mx_input *input = inputs; input; input = input->next) {
        const bool is_there = stat(input->path, &now) == 0 && is_same_file(&now, &target);
        const bool has_moved =
            is_same_file(&input->then, &target) && is_unchanged(&input->then, &target);
        if (is_there || has_moved)
            return input;
    }
    return NULL;
}

maxie_status mx_spare_inputs(maxie_context *context, const mx_input *inputs, const char *output) {
    const mx_input *input = mx_input_at(inputs, output);
    if (!input)
        return MAXIE_OK;
    return MX_FAIL(context, MAXIE_ERROR_USAGE,
                   "writing %s would replace the input %s; choose another place for the output",
                   output, input->name);
}

/* A file that was renamed over or deleted is still whole in its mapping. */
static bool has_changed(const mx_input *input) {
    struct stat now;
    return input->mapping && stat(input->path, &now) == 0 && is_same_file(&input->then, &now) &&
           !is_unchanged(&input->then, &now);
}

maxie_status mx_check_inputs(maxie_context *context) {
    for (const mx_input *input = context->call.inputs; input; input = input->next)
        if (has_changed(input))
            return MX_FAIL(context, MAXIE_ERROR_DISK,
                           "%s: the file has shrunk or changed while in use; try again when "
                           "nothing is writing to it",
                           input->name);
    const char *lost = context->call.lost;
    if (!lost)
        return MAXIE_OK;
    return MX_FAIL(context, MAXIE_ERROR_DISK,
                   "%s: a read failed part-way; the file has shrunk, or the disk is at fault",
                   lost);
}
