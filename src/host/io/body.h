/* Reading a table's body: numbers into a matrix, in parallel, and a few columns as text. */
#ifndef MX_IO_BODY_H
#define MX_IO_BODY_H

#include "data/column.h"
#include "io/table.h"

/* Where a column goes, if not to that place in a line of the matrix. A column that looks like text
 * is watched, in case it turns out to hold numbers after all. */
enum { MX_SKIP = -1, MX_WATCH = -2, MX_KEEP_TEXT = -3 };

typedef struct mx_body {
    mx_table *table;
    int64_t *route; /* for each column */
    int64_t slots;  /* the length of a line of the matrix */
    /* If set, says whether a record is to be read at all. Called in order. */
    maxie_status (*admit)(void *user, mx_record record, bool *wanted);
    void *user;

    mx_frame texts; /* out: the MX_KEEP_TEXT columns, with a row for each record read */
    bool *is_text;  /* out: the columns that were given a slot, and proved to be text */
    mx_mat lines;   /* out: a column for each record read, in the data's source */
} mx_body;

MX_STATUS mx_body_read(mx_body *body);

/* Sets the route of each column marked 0: MX_WATCH if its first records are text, else the next
 * slot. Refuses a column of numbers in disguise. */
MX_STATUS mx_body_assign_slots(mx_body *body);

/* Gives the data's source a packed matrix of doubles: in memory, or if that is short in a
 * temporary file. */
MX_STATUS mx_source_allocate(mx_reader *reader, int64_t rows, int64_t cols, mx_mat *matrix);

/* Lets go of what has been written to a matrix in a temporary file. */
void mx_source_settle(const mx_source *source, mx_mat written);

/* Like mx_read_cell, but with --na for that column. */
mx_cell_kind mx_read_value(const mx_reader *reader, mx_cell cell, char decimal, const char *column,
                           double *value);

/* The same for a mediator's cell, to which --na mediators=TOKEN applies too. */
mx_cell_kind mx_read_mediator(const mx_reader *reader, mx_cell cell, char decimal,
                              const char *column, double *value);

/* Refuses a word, or an infinity, where a number belongs. */
MX_STATUS mx_refuse_value(maxie_context *context, mx_phrase place, mx_cell cell, char decimal);

/* Whether the cell is that level in any spelling, unless --exact-levels is given. */
bool mx_cell_is_level(const mx_read_request *request, mx_cell cell, const char *level);

#endif
