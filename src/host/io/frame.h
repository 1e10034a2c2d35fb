/* A few columns that describe samples, as text; and the lists of names that choose them. */
#ifndef MX_IO_FRAME_H
#define MX_IO_FRAME_H

#include "core/context.h"
#include "core/names.h"

typedef struct {
    const char *name;
    const char **cells;
    int64_t place; /* its column in the file, or its line if the frame is transposed; from 1 */
} mx_frame_column;

typedef struct {
    const char *file;
    char decimal;
    bool transposed;
    int64_t rows, count;
    mx_frame_column *columns;
    int64_t *places; /* each row's line, or its column if transposed */
} mx_frame;

/* Appends a column of empty cells. */
MX_STATUS mx_frame_add(mx_pool *pool, mx_frame *frame, const char *name, int64_t place);

/* The column of that name, or NULL. */
const mx_frame_column *mx_frame_find(const mx_frame *frame, const char *name);

/* "data.csv, line 7, column 3 ('age')" */
mx_phrase mx_place(const char *file, int64_t line, int64_t column, const char *name);
mx_phrase mx_frame_place(const mx_frame *frame, const mx_frame_column *column, int64_t row);

/* The items of a COLS option: names or globs separated by commas, or the lines of an @file. */
typedef struct {
    const char *option;
    const char **items;
    int64_t count;
} mx_list;
MX_STATUS mx_list_parse(mx_pool *pool, const char *option, const char *text, mx_list *list);

/* Whether an item is this name, as it stands or as a glob. With `level`, NAME=LEVEL matches too,
 * and *level is set to the level or to NULL. */
bool mx_item_matches(const char *item, const char *name, const char **level);
bool mx_list_matches(const mx_list *list, const char *name);

bool mx_is_glob(const char *item);

#endif
