/* Any input as one run of bytes: a file, a pipe, gzip, UTF-16, or a workbook's sheet. */
#ifndef MX_IO_BYTES_H
#define MX_IO_BYTES_H

#include "core/context.h"
#include "io/xlsx_dates.h"

typedef struct {
    const char *name; /* for messages */
    const char *begin, *end;
    int file; /* if the bytes are a mapped file, which starts at `begin`; else -1 */
} mx_bytes_in;

#define MX_BAD_INPUT(context, ...) MX_FAIL((context), MAXIE_ERROR_INPUT, __VA_ARGS__)

static inline int64_t mx_size_of(const mx_bytes_in *bytes) {
    return bytes->end - bytes->begin;
}
bool mx_has_magic(const mx_bytes_in *bytes, const char *magic, size_t length);

/* The bytes as they are; "-" is standard input. */
MX_STATUS mx_bytes_open(mx_pool *pool, const char *path, mx_bytes_in *bytes);

/* Undoes gzip, in place. */
MX_STATUS mx_bytes_expand(mx_pool *pool, mx_bytes_in *bytes);

/* Turns UTF-16, UTF-32 or a workbook into text of single bytes, and refuses other formats. */
MX_STATUS mx_bytes_decode(mx_pool *pool, mx_bytes_in *bytes);

/* Lets go of mapped pages that have been read, which would otherwise count as resident. */
void mx_bytes_forget(const mx_bytes_in *bytes, const char *from, const char *to);

/* Collects bytes in memory, and in a temporary file once they are many. */
typedef struct {
    mx_pool *pool;
    const char *name;
    int64_t compressed; /* the size of what they come from, or 0 if they are not being expanded */
    char *buffer;
    int64_t held, capacity, total;
    int file;
} mx_spool;

mx_spool mx_spool_start(mx_pool *pool, const char *name, int64_t compressed);
MX_STATUS mx_spool_add(mx_spool *spool, const void *bytes, int64_t count);
MX_STATUS mx_spool_finish(mx_spool *spool, mx_bytes_in *bytes);

/* A file with no name, so that it vanishes however the process ends. The pool closes it. */
MX_STATUS mx_temporary_file(mx_pool *pool, int *file);

/* The pool unmaps it. If the file shrinks, it reads as zeros and the call in progress fails. */
MX_STATUS mx_map(mx_pool *pool, const char *name, int file, int64_t size, bool writable,
                 char **start);

static inline bool mx_is_zip(const mx_bytes_in *bytes) {
    return mx_has_magic(bytes, "PK\3\4", 4);
}

/* The names of a workbook's sheets: the visible ones, and then the hidden. */
typedef struct {
    const char **names;
    int64_t count, visible;
} mx_sheets;
MX_STATUS mx_xlsx_sheets(mx_pool *pool, mx_bytes_in bytes, mx_sheets *sheets);

/* The sheet of that name, or else the first that is visible, as tab-separated text. `dates` may be
 * NULL. */
MX_STATUS mx_xlsx_to_text(mx_pool *pool, const char *sheet, mx_bytes_in *bytes,
                          mx_sheet_dates *dates);

#endif
