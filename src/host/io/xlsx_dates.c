#include "io/xlsx_dates.h"

#include <stdlib.h>

/* A year, a day, an hour or a second, outside of quoted text, colours in brackets and escapes. */
static bool shows_a_date(const char *code) {
    for (const char *at = code; *at; at++) {
        if (strchr("yYdDhHsS", *at))
            return true;
        if (*at == '"' || *at == '[')
            at = strchr(at + 1, *at == '"' ? '"' : ']');
        else if (strchr("\\_*", *at) && at[1])
            at++;
        if (!at)
            break;
    }
    return false;
}

maxie_status mx_add_number_format(mx_pool *pool, mx_sheet_dates *dates, const char *number,
                                  const char *code) {
    int64_t place = 0;
    return shows_a_date(code) ? mx_names_add(pool, &dates->formats, number, &place) : MAXIE_OK;
}

/* The formats that need no definition; 27 to 36 and 50 to 58 are East Asian. */
static bool is_built_in_date(long number) {
    return (number >= 14 && number <= 22) || (number >= 27 && number <= 36) ||
           (number >= 45 && number <= 47) || (number >= 50 && number <= 58);
}

maxie_status mx_add_cell_style(mx_pool *pool, mx_sheet_dates *dates, const char *format) {
    const bool is_date = is_built_in_date(strtol(format, NULL, 10)) ||
                         mx_names_find(&dates->formats, format) != MX_UNSET;
    MX_TRY(MX_EXTEND(pool, dates->styles, dates->style_count));
    dates->styles[dates->style_count++] = is_date;
    dates->has_any |= is_date;
    return MAXIE_OK;
}

maxie_status mx_start_counting_dates(mx_pool *pool, mx_sheet_dates *dates, int64_t rows,
                                     int64_t columns) {
    if (!dates->has_any)
        return MAXIE_OK;
    MX_TRY(MX_NEW(pool, dates->by_row, rows + 1));
    MX_TRY(MX_NEW(pool, dates->by_column, columns));
    dates->rows = rows + 1;
    dates->columns = columns;
    return MAXIE_OK;
}

void mx_count_number(mx_sheet_dates *dates, int64_t style, int64_t row, int64_t column) {
    if (row >= dates->rows || column >= dates->columns)
        return;
    const int vote = style >= 0 && style < dates->style_count && dates->styles[style] ? 1 : -1;
    dates->by_row[row] += vote;
    dates->by_column[column] += vote;
}
