/* Single values: what counts as missing, what is refused, and what is suspicious. */
#include "core/number.h"
#include "io/body.h"

mx_cell_kind mx_read_value(const mx_reader *reader, mx_cell cell, char decimal, const char *column,
                           double *value) {
    const mx_cell_kind kind = mx_read_cell(cell, decimal, value);
    for (int64_t i = 0; i < reader->request->na.count && kind != MX_CELL_MISSING; i++) {
        const char *token = reader->request->na.items[i];
        const size_t length = strlen(column);
        double code = 0;
        if (length > 0 && mx_starts(token, column) && token[length] == '=')
            token += length + 1;
        if (mx_cell_is(cell, token) ||
            (kind == MX_CELL_NUMBER && mx_parse_number(token, &code) && code == *value)) {
            *value = NAN;
            return MX_CELL_MISSING;
        }
    }
    return kind;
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

void mx_count_low(mx_low_values *low, double value) {
    if (value == -9 || value == -99 || value == -999 || value == -9999)
        low->codes++;
    else
        low->others += value <= MX_LOW;
}

maxie_status mx_remark_on_low(mx_reader *reader, mx_low_values low, const char *where) {
    if (low.codes == 0 || low.others > low.codes / 10)
        return MAXIE_OK;
    return MX_REMARK(reader,
                     "%s holds -9, -99, -999 or -9999 (%s time%s), which looks like a code for "
                     "missing but was read as a number; if it is one, use --na=-9 or the like",
                     where, mx_grouped(low.codes).text, mx_plural(low.codes));
}
