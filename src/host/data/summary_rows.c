#include "data/summary_rows.h"

#include "data/non_mediators.h"

/* Such rows are added by hand, to sheets that a person can scroll through. */
enum { MOST_ROWS = 5000, FEWEST_ROWS = 12, LAST_ROWS = 4, COLUMNS_SEEN = 12, FEWEST_COLUMNS = 4 };

typedef enum { SAYS_NOTHING, SUMS_UP, DIFFERS } evidence;

/* The tolerances allow for rounding. By chance, a value is that near the mean once in forty. */
static evidence weigh_column(const maxie_data *data, int64_t row, int64_t column) {
    const mx_mat *x = &data->source.x;
    const double value = mx_get(x, row, column);
    double count = 0, sum = 0, distances = 0;
    if (isnan(value) || value == 0)
        return SAYS_NOTHING;
    for (int64_t i = 0; i < row; i++) {
        const double difference = mx_get(x, i, column) - value;
        if (isnan(difference) || !mx_is_used(data->sample_fates, i))
            continue;
        count++;
        sum += difference;
        distances += fabs(difference);
    }
    if (count < FEWEST_ROWS || distances == 0)
        return SAYS_NOTHING;
    const double total = sum + count * value;
    const bool is_mean = fabs(sum) < 0.04 * distances;
    const bool is_sum = fabs(total - value) < 0.005 * fabs(value);
    return is_mean || is_sum ? SUMS_UP : DIFFERS;
}

static bool sums_up(const maxie_data *data, int64_t row) {
    int64_t columns = 0;
    for (int64_t j = 0; j < mx_min(data->source.x.cols, COLUMNS_SEEN); j++) {
        const evidence found =
            mx_is_used(data->mediator_fates, j) ? weigh_column(data, row, j) : SAYS_NOTHING;
        if (found == DIFFERS)
            return false;
        columns += found == SUMS_UP;
    }
    return columns >= FEWEST_COLUMNS;
}

/* A sample that lacks a variable will be dropped, and one that was joined has been vouched for. */
static bool is_oddly_named(const maxie_data *data, int64_t row) {
    const char *name = data->sample_names ? data->sample_names[row] : "";
    if (!*name || mx_has_digit(name) || row < FEWEST_ROWS || data->reading.join == MX_JOINED_BY_ID)
        return false;
    for (int64_t v = 0; v < data->variable_count; v++)
        if (isnan(data->variables[v].values[row]))
            return false;
    for (int64_t i = 0; i < data->source.x.rows - LAST_ROWS; i++)
        if (mx_is_used(data->sample_fates, i) && !mx_has_digit(data->sample_names[i]))
            return false;
    return true;
}

static const char *grounds_for_doubt(const maxie_data *data, int64_t row) {
    if (sums_up(data, row))
        return "whose first values are the means or the sums of the samples before it";
    return is_oddly_named(data, row) ? "whose name has no number, unlike those before it" : NULL;
}

maxie_status mx_remark_on_summary_row(maxie_data *data) {
    const int64_t n = data->source.x.rows;
    for (int64_t i = mx_max(n - LAST_ROWS, 0); i < n && n <= MOST_ROWS; i++) {
        const char *grounds = mx_is_used(data->sample_fates, i) ? grounds_for_doubt(data, i) : NULL;
        if (!grounds)
            continue;
        return MX_NOTE_ON(data,
                          "%s: kept the sample '%s', %s; if it is no sample, remove it and any "
                          "others of its kind",
                          mx_data_title(data),
                          data->sample_names ? data->sample_names[i] : mx_grouped(i + 1).text,
                          grounds);
    }
    return MAXIE_OK;
}
