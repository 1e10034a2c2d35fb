/* Whether a column's cells are numbers or levels, and what in them deserves a remark. The rules are
 * the same for files and for frames in memory. */
#ifndef MX_DATA_COLUMN_H
#define MX_DATA_COLUMN_H

#include "data/data.h"
#include "data/missing_codes.h"

/* What the source says of a column. A file says nothing. */
typedef enum { MX_UNTYPED, MX_TYPED_NUMBERS, MX_TYPED_TEXT, MX_TYPED_CATEGORIES } mx_column_type;

/* A reader's cells: one for each of the data's samples. */
typedef struct {
    const char *name;
    const char *file; /* or NULL */
    mx_column_type type;
    const double *numbers;    /* NaN where a cell holds none */
    const char **labels;      /* NULL where a cell is missing; no list at all for typed numbers */
    const char *const *order; /* of the levels, if the source gives one */
    int64_t order_count;
    bool order_is_incidental;
    int64_t dressed;      /* how many words are numbers in disguise, as 12% is */
    int64_t spelled_gaps; /* how many cells spell out a missing value, as NA does */
} mx_cells;

/* What is asked of a column. */
typedef struct {
    maxie_role role;
    const char *level; /* the one to code 1, or NULL */
    bool categorical, exact_levels;
    bool for_model; /* it is to be scored, and not fitted */
} mx_purpose;

/* Whether the column is to be levels, whatever it holds. */
bool mx_asks_for_levels(mx_purpose purpose);

/* The first sample with a word among numbers, or with an infinity; or MX_UNSET. The reader refuses
 * it, since only the reader can say where it stands. */
int64_t mx_find_misfit(const maxie_data *data, const mx_cells *cells, mx_purpose purpose);

/* Adds the variable, and remarks on what may be a mistake. It may respell the labels. */
MX_STATUS mx_data_add_cells(maxie_data *data, mx_pool *scratch, const mx_cells *cells,
                            mx_purpose purpose);

#endif
