/* Excel stores a date or a time as a number, and only the cell's style tells. The numbers are read
 * as they are, so that a date can still be a covariate; but a column or a row of dates is no
 * mediator. */
#ifndef MX_IO_XLSX_DATES_H
#define MX_IO_XLSX_DATES_H

#include "core/names.h"

/* All zeros for any other kind of file. */
typedef struct {
    mx_names formats; /* the numbers of the workbook's own formats for dates */
    bool *styles;     /* whether each shows a date */
    int64_t style_count;
    bool has_any;
    int32_t *by_column, *by_row; /* the dates less the other numbers */
    int64_t columns, rows;
} mx_sheet_dates;

/* From styles.xml, in its order. */
MX_STATUS mx_add_number_format(mx_pool *pool, mx_sheet_dates *dates, const char *number,
                               const char *code);
MX_STATUS mx_add_cell_style(mx_pool *pool, mx_sheet_dates *dates, const char *format);

/* Once the sheet's size is known; and then for each number. Rows count from 1, as lines do. */
MX_STATUS mx_start_counting_dates(mx_pool *pool, mx_sheet_dates *dates, int64_t rows,
                                  int64_t columns);
void mx_count_number(mx_sheet_dates *dates, int64_t style, int64_t row, int64_t column);

static inline bool mx_is_column_of_dates(const mx_sheet_dates *dates, int64_t column) {
    return column < dates->columns && dates->by_column[column] > 0;
}

static inline bool mx_is_row_of_dates(const mx_sheet_dates *dates, int64_t row) {
    return row < dates->rows && dates->by_row[row] > 0;
}

#endif
