/* Writing files so that each appears whole or not at all. */
#ifndef MX_CORE_FILES_H
#define MX_CORE_FILES_H

#include "core/context.h"

/* Bytes go to a file with no name where the system allows, which a kill cannot leave behind. */
typedef struct {
    mx_pool *pool;
    const char *path;
    char *draft; /* its temporary name, once it has one */
    int file;
    int error; /* the first errno, reported by mx_file_commit */
    mx_text buffer;
} mx_file;

/* Freeing the pool discards the file if it is uncommitted. `directory` may be NULL. */
MX_STATUS mx_file_create(mx_pool *pool, const char *directory, const char *name, mx_file **file);

void mx_file_write(mx_file *file, const void *bytes, int64_t count);

/* Writes out what has been added to file->buffer, once there is enough of it. */
void mx_file_pump(mx_file *file);

/* Puts every byte on the disk. Files that belong together are all sealed before any is committed.
 */
MX_STATUS mx_file_seal(mx_file *file);

/* Seals the file and gives it its name. */
MX_STATUS mx_file_commit(mx_file *file);

/* Checks that mx_file_create would succeed, before work whose results would be lost. */
MX_STATUS mx_check_file(maxie_context *context, const char *path);

/* Makes the directory and its parents, and checks that it can be written to. */
MX_STATUS mx_make_directory(maxie_context *context, const char *path);

/* Checks that mx_make_directory would succeed, before work whose results would be lost. */
MX_STATUS mx_check_directory(maxie_context *context, const char *path);

bool mx_write_fully(int file, const void *bytes, int64_t count);

/* The pool closes the descriptor. */
MX_STATUS mx_adopt_file(mx_pool *pool, int file);

#endif
