#include "simulate/journal.h"

#include <unistd.h>

#include "core/files.h"
#include "core/names.h"
#include "io/bytes.h"

/* A file holds the identity on its first line, and then the cell's JSON. */
static MX_STATUS path_of(mx_pool *pool, const char *identity, const char **path) {
    return mx_pool_format(pool, path, "%s/cells/%016" PRIx64 ".txt", pool->context->settings.out,
                          mx_hash(identity, strlen(identity)));
}

static MX_STATUS read_kept(mx_pool *scratch, const char *identity, mx_bytes_in *bytes) {
    const char *path = NULL;
    MX_TRY(path_of(scratch, identity, &path));
    if (access(path, R_OK) != 0)
        return MAXIE_OK;
    MX_TRY(mx_bytes_open(scratch, path, bytes));
    bytes->begin = mx_has_magic(bytes, identity, strlen(identity)) ? bytes->begin + strlen(identity)
                                                                   : bytes->end;
    return MAXIE_OK;
}

/* Rank 0 alone reads. A damaged file is no error: its cell is run again. */
maxie_status mx_journal_find(mx_pool *pool, const char *identity, json_t **cell) {
    maxie_context *context = pool->context;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    mx_bytes_in bytes = {.begin = "", .end = NULL};
    char *text = NULL;
    *cell = NULL;
    if (!context->settings.out)
        return status;
    if (context->team.rank == 0)
        MX_CHECK(read_kept(&scratch, identity, &bytes));
    int64_t length = bytes.end ? mx_size_of(&bytes) : 0;
    MX_CHECK(mx_team_agree(context, &length));
    if (length == 0)
        goto out;
    MX_CHECK(MX_NEW(&scratch, text, length));
    if (bytes.begin)
        memcpy(text, bytes.begin, (size_t)length);
    MX_CHECK(mx_team_broadcast(context, text, length));
    status = mx_json_parse(pool, "a kept cell", text, (size_t)length, cell);
    if (status == MAXIE_ERROR_INPUT)
        status = MAXIE_OK;
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_journal_keep(mx_pool *scratch, const char *identity, const json_t *cell) {
    maxie_context *context = scratch->context;
    const char *directory = NULL, *path = NULL, *text = NULL;
    mx_file *file = NULL;
    if (!context->settings.out || context->team.rank > 0)
        return MAXIE_OK;
    MX_TRY(mx_pool_format(scratch, &directory, "%s/cells", context->settings.out));
    MX_TRY(mx_make_directory(context, directory));
    MX_TRY(path_of(scratch, identity, &path));
    MX_TRY(mx_json_print(scratch, cell, &text));
    MX_TRY(mx_file_create(scratch, NULL, path, &file));
    mx_text_format(&file->buffer, "%s\n%s", identity, text);
    return mx_file_commit(file);
}
