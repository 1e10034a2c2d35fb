/* Turning a column of numbers or labels into a variable. */
#include <stdlib.h>
#include <strings.h>

#include "core/number.h"
#include "core/vector.h"
#include "data/name_list.h"
#include "data/roles.h"

static bool is_path_end(maxie_role role) {
    return role == MAXIE_EXPOSURE || role == MAXIE_OUTCOME;
}

#define SPACES " \t\r"
#define NO_BREAK_SPACE "\xc2\xa0"

mx_label mx_trimmed(const char *label) {
    label += strspn(label, SPACES);
    while (mx_starts(label, NO_BREAK_SPACE))
        label += 2 + strspn(label + 2, SPACES);
    size_t length = strlen(label);
    for (;;) {
        if (length > 0 && strchr(SPACES, label[length - 1]))
            length--;
        else if (length > 1 && mx_starts(label + length - 2, NO_BREAK_SPACE))
            length -= 2;
        else
            return (mx_label){label, length};
    }
}

/* R's order in a usual locale: by letter, and lower case first among equals. Numbers go by value,
 * as they would have had R read them. */
static int by_collation(const void *left, const void *right) {
    const char *a = *(const char *const *)left, *b = *(const char *const *)right;
    double x = 0, y = 0;
    const bool a_is_number = mx_parse_number(a, &x), b_is_number = mx_parse_number(b, &y);
    if (a_is_number != b_is_number)
        return a_is_number ? -1 : 1;
    if (a_is_number && x != y)
        return x < y ? -1 : 1;
    const int order = strcasecmp(a, b);
    return order ? order : strcmp(b, a);
}

void mx_sort_levels(const char **levels, int64_t count) {
    qsort(levels, (size_t)count, sizeof *levels, by_collation);
}

/* The levels that samples have: in the declared order if there is one, and the others after. */
static MX_STATUS order_levels(mx_pool *pool, const mx_names *seen, const mx_raw_variable *raw,
                              const char ***levels) {
    bool *placed = NULL;
    int64_t count = 0;
    MX_TRY(MX_NEW(pool, *levels, seen->count));
    MX_TRY(MX_NEW(pool, placed, seen->count));
    for (int64_t k = 0; k < raw->order_count; k++) {
        const int64_t number = mx_names_find(seen, raw->order[k]);
        if (number == MX_UNSET || placed[number])
            continue;
        placed[number] = true;
        (*levels)[count++] = seen->items[number];
    }
    const int64_t declared = count;
    for (int64_t number = 0; number < seen->count; number++)
        if (!placed[number])
            (*levels)[count++] = seen->items[number];
    mx_sort_levels(*levels + declared, count - declared);
    return MAXIE_OK;
}

static MX_STATUS number_levels(maxie_data *data, const mx_raw_variable *raw,
                               mx_variable *variable) {
    const char *const *labels = raw->labels;
    const int64_t n = data->source.x.rows;
    mx_names seen = {0};
    int64_t number = 0, *place = NULL;
    for (int64_t i = 0; i < n; i++) {
        if (labels[i] && !mx_utf8_valid(labels[i], strlen(labels[i])))
            return MX_FAIL(data->pool.context, MAXIE_ERROR_INPUT,
                           "'%s' is not UTF-8 in row %" PRId64, variable->name, i + 1);
        if (labels[i])
            MX_TRY(mx_names_add(&data->pool, &seen, labels[i], &number));
        variable->values[i] = labels[i] ? (double)number : NAN;
    }
    MX_TRY(order_levels(&data->pool, &seen, raw, &variable->levels));
    MX_TRY(MX_NEW(&data->pool, place, seen.count));
    variable->level_count = seen.count;
    for (int64_t level = 0; level < seen.count; level++)
        place[mx_names_find(&seen, variable->levels[level])] = level;
    for (int64_t i = 0; i < n; i++)
        if (labels[i])
            variable->values[i] = (double)place[(int64_t)variable->values[i]];
    return MAXIE_OK;
}

static bool means_one(const char *level) {
    return !strcasecmp(level, "yes") || !strcasecmp(level, "true") || !strcasecmp(level, "case");
}

/* The second of two levels is coded 1; but where no order was declared, so is a "case". */
static int64_t usual_level(const mx_variable *variable, bool ordered) {
    if (variable->level_count != 2)
        return 0;
    const bool first_means_one = means_one(variable->levels[0]) && !means_one(variable->levels[1]);
    return ordered || !first_means_one;
}

static MX_STATUS choose_level(maxie_context *context, const mx_variable *variable,
                              const mx_raw_variable *raw, int64_t *one) {
    const char *const *levels = variable->levels, *wanted = raw->level;
    const int64_t count = variable->level_count;
    *one = usual_level(variable, raw->order_count > 0);
    for (int64_t level = 0; wanted && level < count; level++)
        if (mx_same(levels[level], wanted)) {
            *one = level;
            return MAXIE_OK;
        }
    if (wanted)
        return MX_FAIL(context, MAXIE_ERROR_USAGE, "'%s' has no level '%s'; its levels are %s",
                       variable->name, wanted, mx_examples(levels, count).text);
    if (count <= 2)
        return MAXIE_OK;
    return MX_FAIL(context, MAXIE_ERROR_INPUT,
                   "the %s '%s' has %" PRId64
                   " levels (%s); name the one to code 1 as COL=LEVEL, for example --%s %s=%s",
                   mx_role_name(variable->role), variable->name, count,
                   mx_examples(levels, count).text, mx_role_name(variable->role), variable->name,
                   levels[count - 1]);
}

static MX_STATUS code_as_indicator(maxie_data *data, const mx_raw_variable *raw,
                                   mx_variable *variable) {
    int64_t one = 0;
    MX_TRY(choose_level(data->pool.context, variable, raw, &one));
    for (int64_t i = 0; i < data->source.x.rows; i++)
        if (!isnan(variable->values[i]))
            variable->values[i] = variable->values[i] == (double)one;
    variable->one = variable->level_count > 0 ? variable->levels[one] : NULL;
    variable->zero = variable->level_count == 2 ? variable->levels[!one] : NULL;
    variable->levels = NULL;
    variable->level_count = 0;
    return MAXIE_OK;
}

static MX_STATUS spell(mx_pool *pool, double number, const char **label) {
    char text[MX_NUMBER_SIZE];
    const int length = mx_print_number(number, text);
    return mx_pool_span(pool, text, (size_t)length, label);
}

static MX_STATUS spell_codes(maxie_data *data, mx_raw_variable *raw) {
    const char **labels = NULL;
    double wanted = 0;
    MX_TRY(MX_NEW(&data->pool, labels, data->source.x.rows));
    for (int64_t i = 0; i < data->source.x.rows; i++)
        if (!isnan(raw->numbers[i]))
            MX_TRY(spell(&data->pool, raw->numbers[i], &labels[i]));
    if (raw->level && mx_parse_number(raw->level, &wanted))
        MX_TRY(spell(&data->pool, wanted, &raw->level));
    raw->labels = labels;
    return MAXIE_OK;
}

static MX_STATUS copy_numbers(maxie_data *data, const double *numbers, mx_variable *variable) {
    mx_word sample;
    MX_REQUIRE(data->pool.context, numbers);
    memcpy(variable->values, numbers, (size_t)data->source.x.rows * sizeof *numbers);
    if (mx_dot(numbers, numbers, data->source.x.rows) < 1e280)
        return MAXIE_OK;
    for (int64_t i = 0; i < data->source.x.rows; i++) {
        if (fabs(numbers[i]) > 1e140)
            return MX_FAIL(data->pool.context, MAXIE_ERROR_INPUT, "the %s '%s' is %s for sample %s",
                           mx_role_name(variable->role), variable->name,
                           isinf(numbers[i]) ? "infinite (Inf)" : "too large to square",
                           mx_sample_name(data, i, &sample));
    }
    return MAXIE_OK;
}

/* Two levels of one column, as two outcomes, need their levels in their names. */
static MX_STATUS tell_apart(maxie_data *data, mx_variable *added) {
    for (int64_t v = 0; v < data->variable_count && added->one; v++) {
        mx_variable *other = &data->variables[v];
        if (!other->one || !mx_same(other->column, added->column))
            continue;
        MX_TRY(mx_pool_format(&data->pool, &other->name, "%s=%s", other->column, other->one));
        MX_TRY(mx_pool_format(&data->pool, &added->name, "%s=%s", added->column, added->one));
    }
    return MAXIE_OK;
}

maxie_status mx_data_add(maxie_data *data, mx_raw_variable raw) {
    mx_variable variable = {.role = raw.role};
    const bool only_one = mx_is_grouping(raw.role) || raw.role == MAXIE_SPLIT;
    if (only_one && mx_find_role(data, raw.role))
        return MX_FAIL(data->pool.context, MAXIE_ERROR_USAGE, "there can be only one %s",
                       mx_role_name(raw.role));
    if (mx_is_timing(raw.role) && (!raw.numbers || raw.numbers_are_codes))
        return MX_FAIL(
            data->pool.context, MAXIE_ERROR_INPUT,
            "the %s '%s' must be numbers, such as days or years, and not dates or labels",
            mx_role_name(raw.role), raw.name);
    MX_TRY(mx_pool_string(&data->pool, raw.name, &variable.column));
    variable.name = variable.column;
    MX_TRY(MX_NEW(&data->pool, variable.values, data->source.x.rows));
    if (raw.numbers && (raw.numbers_are_codes || raw.level || only_one))
        MX_TRY(spell_codes(data, &raw));
    /* How groups are numbered steers the random draws, which a column's type should not. */
    if (only_one)
        raw.order_count = 0;
    if (raw.labels)
        MX_TRY(number_levels(data, &raw, &variable));
    else
        MX_TRY(copy_numbers(data, raw.numbers, &variable));
    if (raw.labels && (is_path_end(raw.role) || raw.level))
        MX_TRY(code_as_indicator(data, &raw, &variable));
    variable.complete = !isnan(mx_sum(variable.values, data->source.x.rows));
    MX_TRY(tell_apart(data, &variable));
    MX_TRY(MX_EXTEND(&data->pool, data->variables, data->variable_count));
    data->variables[data->variable_count++] = variable;
    return MAXIE_OK;
}

maxie_status mx_check_length(const maxie_data *data, maxie_role role, const char *name,
                             int64_t count) {
    if (count == data->source.x.rows)
        return MAXIE_OK;
    return MX_FAIL(data->pool.context, MAXIE_ERROR_INPUT,
                   "the %s '%s' has %s values, but the mediators have %s rows", mx_role_name(role),
                   name, mx_grouped(count).text, mx_grouped(data->source.x.rows).text);
}

maxie_status maxie_data_add_numbers(maxie_context *context, maxie_data *data, maxie_role role,
                                    const char *name, const double *values, int64_t count) {
    MX_REQUIRE(context, data && name && values && (unsigned)role < MX_ROLES);
    MX_REQUIRE(context, !data->pooled_samples);
    mx_raw_variable raw = {.role = role, .name = name, .numbers = values};
    const size_t length = mx_name_length(name);
    data->pool.context = context;
    MX_TRY(mx_check_length(data, role, name, count));
    if (name[length] && mx_takes_level(role)) {
        raw.level = name + length + 1;
        MX_TRY(mx_pool_span(&data->pool, name, length, &raw.name));
    }
    return mx_data_add(data, raw);
}
