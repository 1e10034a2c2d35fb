/* Which column of a table with a row for each sample holds their IDs. Files and frames share the
 * search, which looks only at their first rows. */
#ifndef MX_IO_ID_COLUMN_H
#define MX_IO_ID_COLUMN_H

#include "io/read.h"

/* Further to the right, only a column's name can recommend it. */
enum { MX_ID_COLUMNS_TRIED = 64, MX_ID_ROWS_TRIED = 1000 };

/* In the first columns of numbers, those may be IDs whatever their heading. */
enum { MX_FRONT_COLUMNS = 6 };

typedef struct {
    const char *file;
    const char *const *names;
    int64_t width, annotation_columns, rows;
    char decimal;
    bool is_turned;            /* its "columns" are the rows above a block, by their labels */
    mx_table *table;           /* a file's, whose cells are cut out as they are needed; or NULL */
    const char *const **cells; /* a frame's, by column; NULL for a column that cannot hold IDs */
} mx_table_top;

mx_table_top mx_top_of(mx_table *table);

typedef struct {
    int64_t column;         /* or MX_UNSET */
    bool is_guess;          /* it is the first, and no more than likely */
    bool is_by_match;       /* only the phenotypes speak for it */
    uint64_t losers;        /* a bit for each column that matches them too, but differently */
    double share;           /* of its first cells that the phenotypes have, if they were asked */
    bool first_may_be_both; /* it is numbers that look like IDs, but that a model may use */
} mx_id_choice;

static inline bool mx_lost_as_id(uint64_t losers, int64_t column) {
    return column < MX_ID_COLUMNS_TRIED && (losers >> column & 1);
}

/* By --id, by name, by its cells, or by the phenotypes. */
MX_STATUS mx_find_id_column(mx_import *import, const mx_table_top *top, mx_id_choice *choice);

/* Once the whole column is known: a guess that repeats itself is just text, unless a join needs it.
 * Then ids->ids becomes NULL. */
MX_STATUS mx_doubt_guessed_id(mx_import *import, mx_id_choice choice, mx_ids *ids);

/* By the phenotypes alone. */
MX_STATUS mx_match_id_column(mx_import *import, const mx_table_top *top, mx_likeness likeness,
                             mx_id_choice *best);
MX_STATUS mx_share_matched_down(mx_import *import, const mx_table_top *top, int64_t column,
                                double *share);

/* Whether the column's name says that it holds IDs of any kind. */
bool mx_is_named_as_id(const char *name, int64_t column);

/* ---- Between the files of the search ---- */

/* What a column's first rows hold. */
typedef struct {
    mx_ids ids;
    int64_t words, wholes, fractions, padded, rises, distinct;
    double first, last, largest;
} mx_glimpse;

MX_STATUS mx_take_glimpse(mx_import *import, const mx_table_top *top, int64_t column,
                          mx_glimpse *seen);

/* Whether the column's last glimpsed cell is a number, as a quick way to pass over mediators. */
bool mx_ends_in_number(const mx_table_top *top, int64_t column);

/* R and pandas number a table's rows, and keep the numbers when it is sorted or filtered. */
bool mx_may_number_rows(const mx_import *import, mx_glimpse seen);

/* Changes the choice, warns of it or refuses it, if another column that matches the phenotypes
 * pairs the samples differently. */
MX_STATUS mx_settle_rival_keys(mx_import *import, const mx_table_top *top, mx_id_choice *choice);

#endif
