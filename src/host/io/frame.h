/* A few columns that describe samples, as text; and the lists of names that choose them. */
#ifndef MX_IO_FRAME_H
#define MX_IO_FRAME_H

#include "core/context.h"
#include "core/names.h"
#include "data/name_list.h"

typedef struct {
    const char *name;
    const char **cells;
    int64_t place; /* its column in the file, or its line if the frame is transposed; from 1 */
    const struct mx_given_column *given; /* in place of the cells, if it came from memory */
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

/* The column from that place in the file, counted from 0; or NULL. */
const mx_frame_column *mx_frame_at(const mx_frame *frame, int64_t column);

/* "data.csv, line 7, column 3 ('age')" */
mx_phrase mx_place(const char *file, int64_t line, int64_t column, const char *name);
mx_phrase mx_frame_place(const mx_frame *frame, const mx_frame_column *column, int64_t row);

/* The items of a COLS option: names or globs separated by commas, or the lines of an @file. */
MX_STATUS mx_list_parse(mx_pool *pool, const char *option, const char *text, mx_list *list);

#endif
