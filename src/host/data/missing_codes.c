#include "data/missing_codes.h"

enum { FEWEST_VALUES = 12, ROWS_SEEN = 256, COLUMNS_SEEN = 128, SHOWN = 5 };

void mx_count_low(mx_low_values *low, double value) {
    if (value == -9 || value == -99 || value == -999 || value == -9999)
        low->codes++;
    else
        low->others += value <= MX_LOW;
}

maxie_status mx_remark_on_low(maxie_data *data, mx_low_values low, const char *where) {
    if (low.codes == 0 || low.others > low.codes / 10)
        return MAXIE_OK;
    return MX_NOTE_ON(data,
                      "%s holds -9, -99, -999 or -9999 (%s time%s), which looks like a code for "
                      "missing but was read as a number; if it is one, %s",
                      where, mx_grouped(low.codes).text, mx_plural(low.codes),
                      data->source.name ? "use --na=-9 or the like" : "make it missing");
}

/* 99, 999 and so on, if all else is under a quarter of it. */
static double high_code(mx_mat column, int64_t fewest) {
    double top = -INFINITY, rest = 0;
    int64_t tops = 0, others = 0;
    for (int64_t i = 0; i < column.rows; i++)
        top = fmax(top, mx_get(&column, i, 0));
    if (top != 99 && top != 999 && top != 9999 && top != 99999)
        return NAN;
    for (int64_t i = 0; i < column.rows; i++) {
        const double value = mx_get(&column, i, 0);
        const bool is_kin = value > 0.75 * top; /* 77 and 98 are for "refused" and the like */
        tops += value == top;
        others += !is_kin && !isnan(value);
        rest = is_kin ? rest : fmax(rest, fabs(value));
    }
    return tops >= fewest && others >= FEWEST_VALUES && 4 * rest < top ? top : NAN;
}

/* UK Biobank's -1 and -3 are for "do not know" and "prefer not to answer". Unlike a difference of
 * scores, such a column skips a number on its way down from 0. */
static double low_code(mx_mat column, int64_t fewest) {
    enum { LOWEST = 8 }; /* -9 has its own watch */
    bool occurs[LOWEST + 1] = {false};
    int64_t negatives = 0, others = 0, depth = 0, distinct = 0;
    for (int64_t i = 0; i < column.rows; i++) {
        const double value = mx_get(&column, i, 0);
        if (value > 0 || isnan(value)) {
            others += value > 0;
            continue;
        }
        if (value != floor(value) || value < -LOWEST)
            return NAN;
        const int64_t step = (int64_t)-value;
        distinct += !occurs[step];
        occurs[step] = true;
        negatives += step > 0;
        depth = mx_max(depth, step);
    }
    const bool are_few = negatives >= fewest && others >= FEWEST_VALUES && 4 * negatives < others;
    return are_few && distinct <= depth ? -(double)depth : NAN;
}

/* NAN if the column has none, or fewer than `fewest` of it. */
static double stray_code(mx_mat column, int64_t fewest) {
    const double code = high_code(column, fewest);
    return isnan(code) ? low_code(column, fewest) : code;
}

static MX_STATUS remark_on_stray(maxie_data *data, const char *where, double code) {
    return MX_NOTE_ON(data,
                      "%s: %g stands apart from the other values, as a code for missing does, but "
                      "was read as a number; if it is one, %s",
                      where, code,
                      data->source.name ? "give it to --na, or as COLUMN=CODE for one column"
                                        : "make it missing");
}

maxie_status mx_remark_on_variable_codes(maxie_data *data, const double *values,
                                         const char *where) {
    const int64_t n = data->source.x.rows;
    mx_low_values low = {0, 0};
    for (int64_t i = 0; i < n; i++)
        if (values[i] <= MX_LOW)
            mx_count_low(&low, values[i]);
    MX_TRY(mx_remark_on_low(data, low, where));
    const double code = stray_code(mx_doubles(values, n, 1), 1);
    return isnan(code) ? MAXIE_OK : remark_on_stray(data, where, code);
}

/* Among many columns of counts, one may reach 99 once by chance. */
maxie_status mx_remark_on_mediator_codes(maxie_data *data) {
    const mx_mat x = data->source.x;
    const char *examples[SHOWN] = {0}, *where = NULL;
    int64_t count = 0;
    double first = NAN;
    for (int64_t j = 0; j < mx_min(x.cols, COLUMNS_SEEN); j++) {
        if (data->mediator_fates && data->mediator_fates[j] != MX_USED)
            continue;
        const double code = stray_code(mx_block(x, 0, j, mx_min(x.rows, ROWS_SEEN), 1), 2);
        if (isnan(code))
            continue;
        if (count == 0)
            first = code;
        if (count++ < SHOWN)
            examples[count - 1] = data->mediator_names[j];
    }
    if (count == 0)
        return MAXIE_OK;
    MX_TRY(mx_pool_format(&data->pool, &where, "%s: in the mediator%s %s", mx_data_title(data),
                          mx_plural(count), mx_examples(examples, count).text));
    return remark_on_stray(data, where, first);
}
