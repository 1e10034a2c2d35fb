/* Single values: what counts as missing, what is refused, and what is suspicious. */
#include <ctype.h>

#include "core/number.h"
#include "data/labels.h"
#include "io/body.h"

mx_cell_kind mx_read_value(const mx_reader *reader, mx_cell cell, char decimal, const char *column,
                           double *value) {
    const mx_cell_kind kind = mx_read_cell(cell, decimal, value);
    for (int64_t i = 0; i < reader->request->na.count && kind != MX_CELL_MISSING; i++) {
        const char *token = reader->request->na.items[i];
        const size_t length = strlen(column);
        double code = 0;
        const bool is_for_column = length > 0 && mx_starts(token, column) && token[length] == '=';
        if (is_for_column)
            token += length + 1;
        if (mx_cell_is(cell, token) ||
            (is_for_column && kind == MX_CELL_WORD &&
             mx_cell_is_level(reader->request, cell, token)) ||
            (kind == MX_CELL_NUMBER && mx_parse_number(token, &code) && code == *value)) {
            *value = NAN;
            return MX_CELL_MISSING;
        }
    }
    return kind;
}

mx_cell_kind mx_read_mediator(const mx_reader *reader, mx_cell cell, char decimal,
                              const char *column, double *value) {
    const mx_cell_kind kind = mx_read_value(reader, cell, decimal, column, value);
    if (kind == MX_CELL_MISSING || reader->request->na.count == 0)
        return kind;
    return mx_read_value(reader, cell, decimal, "mediators", value);
}

maxie_status mx_refuse_value(maxie_context *context, mx_phrase place, mx_cell cell, char decimal) {
    const int shown = (int)mx_min(mx_cell_length(cell), 60);
    double value = 0;
    if (mx_read_cell(cell, decimal, &value) == MX_CELL_NUMBER)
        return MX_BAD_INPUT(
            context, "%s: '%.*s' is infinite; correct it, or if it means missing use --na=%.*s",
            place.text, shown, cell.begin, shown, cell.begin);
    if (mx_is_dressed_number(cell))
        return MX_BAD_INPUT(
            context,
            "%s: '%.*s' is not a plain number with a decimal %s; save it without thousands "
            "separators, units or signs of currency, or use --decimal, --exclude or --categorical",
            place.text, shown, cell.begin, decimal == ',' ? "comma" : "point");
    return MX_BAD_INPUT(context,
                        "%s: '%.*s' is not a number, in a column of numbers; correct it, or if it "
                        "means missing use --na='%.*s'",
                        place.text, shown, cell.begin, shown, cell.begin);
}

bool mx_cell_is_level(const mx_read_request *request, mx_cell cell, const char *level) {
    char text[MX_LONGEST_FOLDED];
    const int64_t length = mx_cell_length(cell);
    if (mx_cell_is(cell, level))
        return true;
    if (request->exact_levels || length == 0 || length >= (int64_t)sizeof text)
        return false;
    /* A long table asks this of every row, and most differ plainly in their first letter. */
    if (isalnum((unsigned char)*cell.begin) && isalnum((unsigned char)*level) &&
        tolower((unsigned char)*cell.begin) != tolower((unsigned char)*level))
        return false;
    memcpy(text, cell.begin, (size_t)length);
    text[length] = '\0';
    return mx_are_one_level(text, level);
}
