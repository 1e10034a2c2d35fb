/* Delimited text: its records, their cells, and what a cell holds. */
#ifndef MX_IO_CELLS_H
#define MX_IO_CELLS_H

#include "core/context.h"

typedef struct {
    char delimiter; /* a space stands for any run of spaces and tabs */
    char decimal, newline;
} mx_dialect;

/* What is left of a text, and the number of the line at which that starts. */
typedef struct {
    const char *at, *end;
    int64_t line;
} mx_cursor;

/* What is left of one record; `at` is NULL after its last cell. */
typedef mx_cursor mx_record;

/* Trimmed, and without its quotes. */
typedef struct {
    const char *begin, *end;
    bool quoted;
} mx_cell;

/* Passes over blank records, a spreadsheet's rows of bare delimiters among them. */
bool mx_next_record(mx_cursor *cursor, mx_dialect dialect, mx_record *record);
bool mx_next_cell(mx_record *record, mx_dialect dialect, mx_cell *cell);

/* An empty cell if the record is too short. */
mx_cell mx_cell_at(mx_record record, mx_dialect dialect, int64_t column);

/* How many cells there are, and how many up to the last that is not empty. */
typedef struct {
    int64_t cells, used, filled;
} mx_width;
mx_width mx_width_of(mx_record record, mx_dialect dialect);

static inline int mx_cell_length(mx_cell cell) {
    return (int)mx_min(cell.end - cell.begin, INT32_MAX);
}
static inline mx_cell mx_cell_of(const char *text) {
    return (mx_cell){text, text + strlen(text), false};
}
bool mx_cell_is(mx_cell cell, const char *text);
bool mx_cells_alike(mx_cell one, mx_cell other);
bool mx_record_starts(mx_record record, const char *prefix);

typedef enum { MX_CELL_MISSING, MX_CELL_NUMBER, MX_CELL_WORD } mx_cell_kind;

/* Inf counts as a number. */
mx_cell_kind mx_read_cell(mx_cell cell, char decimal, double *value);

/* Whether a label means missing. "None" does not: it is a common level. */
bool mx_is_missing_label(mx_cell cell);

/* Whether a word is a number in disguise: 1,234.5 or 12% or (3). */
bool mx_is_dressed_number(mx_cell cell);

/* Whether it is digits with a leading zero, as no measurement is written: 007. */
bool mx_is_zero_padded(mx_cell cell);

/* The cell as UTF-8, unescaped; sets *recoded if it had to be read as Windows-1252. */
MX_STATUS mx_cell_text(mx_pool *pool, mx_cell cell, const char **text, bool *recoded);

/* Adds a name as a cell that a spreadsheet keeps as text, with control characters spelled out as
 * \xNN. mx_cell_text and then mx_restore_text give the name back. */
void mx_tsv_text(mx_text *out, const char *text);
void mx_csv_text(mx_text *out, const char *text);

/* Undoes that spelling. It is only for maxie's own files: in a user's, a backslash is itself. */
MX_STATUS mx_restore_text(mx_pool *pool, const char **text);

/* Adds a tab and a number with round-trip digits, or NA. */
void mx_tsv_number(mx_text *out, double value);

#endif
