/* Columns that a caller hands over in memory, as cells for the data room to judge. */
#ifndef MX_IO_GIVEN_COLUMN_H
#define MX_IO_GIVEN_COLUMN_H

#include "data/column.h"
#include "data/name_list.h"

typedef struct mx_given_column {
    mx_cells cells;
    int64_t count;
    bool name_chooses_level;
} mx_given_column;

/* Copies the text into the pool, and borrows the numbers. */
MX_STATUS mx_take_column(mx_pool *pool, const maxie_column *column, mx_given_column *given);

/* Adds a column that the table names, with the level that was asked for, or NULL. */
MX_STATUS mx_add_given_column(maxie_data *data, mx_pool *scratch, const mx_given_column *given,
                              mx_purpose purpose);

/* Adds a column that came by itself, whose name may choose a level. */
MX_STATUS mx_add_lone_column(maxie_data *data, mx_pool *scratch, mx_given_column given,
                             mx_purpose purpose);

#endif
