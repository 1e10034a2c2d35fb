#include "data/missing_codes.h"

enum { FEWEST_VALUES = 12, ROWS_SEEN = 256, COLUMNS_SEEN = 128, SHOWN = 5, LOWEST = 9 };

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

/* Beside 99 for "missing", surveys have 77, 88, 97 and 98 for "refused" and the like. */
static bool is_high_code(double value) {
    static const double codes[] = {77,   88,    97,    98,    99,    777,    888,   997,  998,
                                   999,  7777,  8888,  9998,  9999,  77777,  99999, 99.9, 99.99,
                                   88.8, 777.7, 888.8, 999.8, 999.9, 999.99, 9999.9};
    for (int64_t i = 0; i < MX_COUNT(codes); i++)
        if (value == codes[i])
            return true;
    return false;
}

/* The highest such code, if all other values are under half of it. */
static double high_code(mx_mat column, int64_t fewest) {
    double top = -INFINITY, rest = 0;
    int64_t codes = 0, others = 0;
    for (int64_t i = 0; i < column.rows; i++)
        top = fmax(top, mx_get(&column, i, 0));
    if (!is_high_code(top))
        return NAN;
    for (int64_t i = 0; i < column.rows; i++) {
        const double value = mx_get(&column, i, 0);
        if (is_high_code(value)) {
            codes++;
        } else if (!isnan(value)) {
            others++;
            rest = fmax(rest, fabs(value));
        }
    }
    return codes >= fewest && others >= FEWEST_VALUES && 2 * rest < top ? top : NAN;
}

/* On a short scale, 7, 8 and 9 stand for "refused", "do not know" and "missing". The scale has no
 * step missing, as doses of 1, 2, 4 and 8 have. */
enum { LONGEST_SCALE = 5 };
static double digit_code(mx_mat column, int64_t fewest) {
    int64_t times[10] = {0}, answers = 0, runs = 0;
    for (int64_t i = 0; i < column.rows; i++) {
        const double value = mx_get(&column, i, 0);
        if (isnan(value))
            continue;
        if (value != floor(value) || value < 0 || value > 9)
            return NAN;
        times[(int)value]++;
    }
    for (int step = 0; step <= LONGEST_SCALE; step++) {
        answers += times[step];
        runs += times[step] > 0 && (step == 0 || times[step - 1] == 0);
    }
    const int64_t codes = times[7] + times[8] + times[9];
    const bool is_far_below = times[3] + times[4] + times[5] == 0;
    if (runs != 1 || times[6] > 0 || codes < fewest || answers < FEWEST_VALUES ||
        (is_far_below ? 1 : 5) * codes > answers)
        return NAN;
    int code = 9;
    while (times[code] == 0)
        code--;
    return code;
}

/* Counts pass through 6 on their way to 7 and 9. */
static bool holds_counts(mx_mat column) {
    bool has_six = false;
    for (int64_t i = 0; i < column.rows; i++) {
        const double value = mx_get(&column, i, 0);
        if (value > floor(value))
            return false;
        has_six |= value == 6;
    }
    return has_six;
}

/* A column's values from 0 down, if those are all whole and small. */
typedef struct {
    int64_t negatives, positives, distinct, depth;
    bool occurs[LOWEST + 1]; /* 0, -1, -2 and so on */
} low_end;

static low_end low_end_of(mx_mat column) {
    low_end end = {0};
    for (int64_t i = 0; i < column.rows; i++) {
        const double value = mx_get(&column, i, 0);
        if (value > 0 || isnan(value)) {
            end.positives += value > 0;
            continue;
        }
        if (value != floor(value) || value < -LOWEST)
            return (low_end){0};
        const int64_t step = (int64_t)-value;
        end.distinct += !end.occurs[step];
        end.occurs[step] = true;
        end.negatives += step > 0;
        end.depth = mx_max(end.depth, step);
    }
    const bool has_only_nines = end.depth == LOWEST && end.distinct == 1 + end.occurs[0];
    return has_only_nines ? (low_end){0} : end; /* those have their own watch */
}

/* UK Biobank's -1 and -3 are for "do not know" and "prefer not to answer". Unlike a difference of
 * scores, such a column skips a number on its way down from 0. */
static double low_code(low_end end, int64_t fewest) {
    const bool are_few = end.negatives >= fewest && end.positives >= FEWEST_VALUES &&
                         4 * end.negatives < end.positives;
    return are_few && end.distinct <= end.depth ? -(double)end.depth : NAN;
}

static bool runs_below_zero(low_end end) {
    return end.depth >= 2 && end.distinct > end.depth;
}

/* How many of -1 to -6 occur, which as scores they do more often than as codes. */
static int64_t count_shallow(const bool *occurs) {
    enum { DEEPEST = 6 };
    int64_t count = 0;
    for (int64_t step = 1; step <= DEEPEST; step++)
        count += occurs[step];
    return count;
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
    const mx_mat column = mx_doubles(values, n, 1);
    const double above = fmax(high_code(column, 1), digit_code(column, 1));
    const double code = fmax(above, low_code(low_end_of(column), 1));
    return isnan(code) ? MAXIE_OK : remark_on_stray(data, where, code);
}

/* Gives each of the first mediators' code, or NAN. Among many columns of counts, one may reach 99
 * once by chance; and where some scores run below zero, another may skip a number by chance. */
static void find_mediator_codes(const maxie_data *data, int64_t columns, double *codes) {
    enum { FEWEST = 2, MOST_SHALLOW_CODES = 3 };
    const mx_mat x = data->source.x;
    bool has_counts = false, has_signed_scores = false, is_shallow[COLUMNS_SEEN] = {false};
    bool occurs_anywhere[LOWEST + 1] = {false};
    for (int64_t j = 0; j < columns; j++) {
        codes[j] = NAN;
        if (!mx_is_used(data->mediator_fates, j))
            continue;
        const mx_mat column = mx_block(x, 0, j, mx_min(x.rows, ROWS_SEEN), 1);
        const low_end end = low_end_of(column);
        has_signed_scores |= runs_below_zero(end);
        is_shallow[j] = count_shallow(end.occurs) > 0;
        for (int64_t step = 0; step <= LOWEST; step++)
            occurs_anywhere[step] |= end.occurs[step];
        has_counts |= holds_counts(column);
        const double above = fmax(high_code(column, FEWEST), digit_code(column, FEWEST));
        codes[j] = fmax(above, low_code(end, FEWEST));
    }
    has_signed_scores |= count_shallow(occurs_anywhere) > MOST_SHALLOW_CODES;
    for (int64_t j = 0; j < columns; j++) {
        const bool may_be_score = has_signed_scores && codes[j] < 0 && is_shallow[j];
        const bool may_be_count = has_counts && codes[j] > 0 && codes[j] <= 9;
        if (may_be_score || may_be_count)
            codes[j] = NAN;
    }
}

maxie_status mx_remark_on_mediator_codes(maxie_data *data) {
    const int64_t columns = mx_min(data->source.x.cols, COLUMNS_SEEN);
    const char *examples[SHOWN] = {0}, *where = NULL;
    int64_t count = 0;
    double codes[COLUMNS_SEEN], first = NAN;
    find_mediator_codes(data, columns, codes);
    for (int64_t j = 0; j < columns; j++) {
        if (isnan(codes[j]))
            continue;
        if (count == 0)
            first = codes[j];
        if (count++ < SHOWN)
            examples[count - 1] = data->mediator_names[j];
    }
    if (count == 0)
        return MAXIE_OK;
    MX_TRY(mx_pool_format(&data->pool, &where, "%s: in the mediator%s %s", mx_data_title(data),
                          mx_plural(count), mx_examples(examples, count).text));
    return remark_on_stray(data, where, first);
}
