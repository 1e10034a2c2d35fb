#include "io/given_column.h"

#include <strings.h>

#include "core/number.h"
#include "data/roles.h"
#include "io/cells.h"

static MX_STATUS copy_trimmed(mx_pool *pool, const char *label, const char **copy) {
    const mx_label trimmed = mx_trimmed(label);
    return mx_pool_span(pool, trimmed.text, trimmed.length, copy);
}

/* A category called NA was declared on purpose, so among categories only a blank is missing. */
static bool means_missing(mx_column_type type, const char *label, mx_cell_kind kind) {
    if (type == MX_TYPED_CATEGORIES)
        return !*label;
    return kind == MX_CELL_MISSING && strcasecmp(label, "None") != 0;
}

static MX_STATUS take_labels(mx_pool *pool, const maxie_column *column, mx_cells *cells) {
    double *numbers = NULL;
    const char *label = NULL;
    MX_TRY(MX_NEW(pool, numbers, column->count));
    MX_TRY(MX_NEW(pool, cells->labels, column->count));
    cells->numbers = numbers;
    for (int64_t i = 0; i < column->count; i++) {
        numbers[i] = NAN;
        if (!column->labels[i])
            continue;
        MX_TRY(copy_trimmed(pool, column->labels[i], &label));
        const mx_cell cell = mx_cell_of(label);
        const mx_cell_kind kind = mx_read_cell(cell, '.', &numbers[i]);
        cells->dressed += kind == MX_CELL_WORD && mx_is_dressed_number(cell);
        if (means_missing(cells->type, label, kind))
            cells->spelled_gaps++;
        else
            cells->labels[i] = label;
    }
    return MAXIE_OK;
}

static MX_STATUS take_order(mx_pool *pool, const maxie_column *column, mx_cells *cells) {
    const char **order = NULL;
    MX_TRY(MX_NEW(pool, order, column->level_count));
    for (int64_t k = 0; k < column->level_count; k++)
        if (column->levels[k])
            MX_TRY(copy_trimmed(pool, column->levels[k], &order[cells->order_count++]));
    cells->order = order;
    return MAXIE_OK;
}

maxie_status mx_take_column(mx_pool *pool, const maxie_column *column, mx_given_column *given) {
    if (!column || column->size < sizeof *column || !column->name || column->count < 0 ||
        !column->numbers == !column->labels || column->level_count < 0 ||
        (column->level_count > 0 && !column->levels))
        return MX_FAIL(pool->context, MAXIE_ERROR_USAGE,
                       "a column needs its size, name and count set, and numbers or else labels");
    *given = (mx_given_column){.cells = {.type = MX_TYPED_NUMBERS, .numbers = column->numbers},
                               .count = column->count,
                               .name_chooses_level = column->flags & MAXIE_NAME_CHOOSES_LEVEL};
    MX_TRY(mx_pool_string(pool, column->name, &given->cells.name));
    if (column->numbers)
        return MAXIE_OK;
    given->cells.type = column->flags & MAXIE_CATEGORIES ? MX_TYPED_CATEGORIES : MX_TYPED_TEXT;
    MX_TRY(take_order(pool, column, &given->cells));
    return take_labels(pool, column, &given->cells);
}

static MX_STATUS refuse_misfit(const maxie_data *data, const mx_cells *cells, maxie_role role,
                               int64_t sample) {
    const char *label = cells->labels[sample];
    const char *fault = "is not a number, in a column of numbers";
    mx_word name;
    if (isinf(cells->numbers[sample]))
        fault = "is infinite";
    else if (mx_is_dressed_number(mx_cell_of(label)))
        fault = "is not a plain number with a decimal point";
    return MX_FAIL(data->pool.context, MAXIE_ERROR_INPUT,
                   "the %s '%s', sample %s: '%.60s' %s; correct it or make it missing, or if the "
                   "column holds codes name it in categorical",
                   mx_role_name(role), cells->name, mx_sample_name(data, sample, &name), label,
                   fault);
}

maxie_status mx_add_given_column(maxie_data *data, mx_pool *scratch, const mx_given_column *given,
                                 mx_purpose purpose) {
    MX_TRY(mx_check_length(data, purpose.role, given->cells.name, given->count));
    if (purpose.level)
        MX_TRY(copy_trimmed(scratch, purpose.level, &purpose.level));
    const int64_t misfit = mx_find_misfit(data, &given->cells, purpose);
    if (misfit != MX_UNSET)
        return refuse_misfit(data, &given->cells, purpose.role, misfit);
    return mx_data_add_cells(data, scratch, &given->cells, purpose);
}

static bool holds_value(const mx_given_column *given, const char *value) {
    const mx_cells *cells = &given->cells;
    double number = NAN;
    if (!cells->labels && !mx_parse_number(value, &number))
        return false;
    for (int64_t i = 0; i < given->count; i++) {
        if (!cells->labels && cells->numbers[i] == number)
            return true;
        if (cells->labels && cells->labels[i] && mx_same(cells->labels[i], value))
            return true;
    }
    return false;
}

/* A name that the user typed, as in status=case, chooses a level. So does a name that came with
 * labels, one of which it ends in. Numbers called dose=1 are likelier an indicator already. */
maxie_status mx_add_lone_column(maxie_data *data, mx_pool *scratch, mx_given_column given,
                                mx_purpose purpose) {
    const char *name = given.cells.name;
    const size_t length = mx_name_length(name);
    if (!name[length] || !mx_takes_level(purpose.role))
        return mx_add_given_column(data, scratch, &given, purpose);
    const char *level = name + length + 1;
    const bool has_level = holds_value(&given, level);
    if (given.name_chooses_level || (has_level && given.cells.labels)) {
        purpose.level = level;
        MX_TRY(mx_pool_span(scratch, name, length, &given.cells.name));
    } else if (has_level) {
        MX_TRY(
            MX_NOTE_ON(data, "'%s' is a column's own name, so its numbers were not recoded", name));
    }
    return mx_add_given_column(data, scratch, &given, purpose);
}
