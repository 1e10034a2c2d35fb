/* Turning a column of numbers or labels into a variable. */
#include "core/number.h"
#include "core/vector.h"
#include "data/levels.h"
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
    mx_variable variable = {.role = raw.role, .exact_levels = raw.exact_levels};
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
    if (raw.file)
        MX_TRY(mx_pool_string(&data->pool, raw.file, &variable.file));
    MX_TRY(MX_NEW(&data->pool, variable.values, data->source.x.rows));
    if (raw.numbers && (raw.numbers_are_codes || raw.level || only_one))
        MX_TRY(spell_codes(data, &raw));
    /* How groups are numbered steers the random draws, which a column's type should not. */
    if (only_one)
        raw.order_count = 0;
    if (raw.labels)
        MX_TRY(mx_number_levels(data, &raw, &variable));
    else
        MX_TRY(copy_numbers(data, raw.numbers, &variable));
    if (raw.labels && (is_path_end(raw.role) || raw.level))
        MX_TRY(mx_code_as_indicator(data, &raw, &variable));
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
