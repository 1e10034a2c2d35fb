#include "io/codebook.h"

#include <stdlib.h>
#include <strings.h>

#include "core/number.h"
#include "data/labels.h"
#include "data/roles.h"

enum { SHOWN = 6 };

static bool is_fully_labelled(const mx_coded_column *column) {
    return column->codes.count > 0 && !column->has_unlabelled;
}

/* In any case, since old formats keep their names in capitals. */
static bool is_listed(const mx_list *list, const char *name) {
    for (int64_t i = 0; i < list->count; i++) {
        const size_t length = mx_name_length(list->items[i]);
        if (strlen(name) == length && strncasecmp(list->items[i], name, length) == 0)
            return true;
    }
    return mx_list_matches(list, name);
}

static bool may_be_mediator(const mx_read_request *request, const mx_codebook *book,
                            const mx_coded_column *column) {
    if (is_listed(&request->numeric, column->name))
        return true;
    if (column->is_time)
        return false;
    if (!column->is_text && !is_fully_labelled(column))
        return true;
    const bool may_be_id = mx_id_likelihood(column->name, 0) != MX_NO_ID ||
                           (request->data_id && mx_same(request->data_id, column->name));
    if (book->is_pheno || may_be_id || request->long_columns.count > 0)
        return false;
    /* A saved fit knows which columns are its mediators, and passes over the others. */
    return is_listed(&request->mediators, column->name) || (request->for_model && !column->is_text);
}

/* Two codes with one label are still two levels, and a label such as N/A is no gap. */
maxie_status mx_name_levels(mx_pool *pool, mx_label_set *set) {
    const int64_t count = set->codes.count;
    mx_names labels = {0};
    mx_fold_buffer buffer;
    int64_t *numbers = NULL, *uses = NULL;
    MX_TRY(MX_NEW(pool, numbers, count));
    MX_TRY(MX_NEW(pool, uses, count));
    MX_TRY(MX_NEW(pool, set->levels, count));
    const mx_label_folding folding =
        mx_are_genotypes(set->labels, count) ? MX_FOLD_FORMS : MX_FOLD_CASE;
    for (int64_t k = 0; k < count; k++) {
        MX_TRY(mx_names_add(pool, &labels, mx_fold_label(set->labels[k], folding, &buffer),
                            &numbers[k]));
        uses[numbers[k]]++;
    }
    for (int64_t k = 0; k < count; k++) {
        set->levels[k] = set->labels[k];
        if (uses[numbers[k]] > 1 || mx_is_missing_label(mx_cell_of(set->labels[k])))
            MX_TRY(mx_pool_format(pool, &set->levels[k], "%s (%s)", set->labels[k],
                                  set->codes.items[k]));
    }
    return MAXIE_OK;
}

/* The value that a user means: by its label, or else its code. NULL if there is none. */
static mx_coded_value *find_value(const mx_coded_column *column, const char *wanted) {
    char digits[MX_NUMBER_SIZE];
    double number = 0;
    for (int64_t k = 0; k < column->codes.count; k++)
        if (mx_same(column->values[k].label, wanted))
            return &column->values[k];
    for (int64_t k = 0; k < column->codes.count; k++)
        if (mx_are_one_level(column->values[k].label, wanted))
            return &column->values[k];
    if (!column->is_text && mx_parse_number(wanted, &number)) {
        mx_print_number(number, digits);
        wanted = digits;
    }
    const int64_t k = mx_names_find(&column->codes, wanted);
    return k == MX_UNSET ? NULL : &column->values[k];
}

void mx_settle_column(const mx_reader *reader, const mx_codebook *book, mx_coded_column *column) {
    const mx_list *where = &reader->request->where;
    column->as_numbers = may_be_mediator(reader->request, book, column);
    const bool by_label = is_fully_labelled(column) && !column->as_numbers;
    for (int64_t k = 0; k < column->codes.count; k++)
        column->values[k].cell = by_label ? column->values[k].label : column->values[k].code;
    /* --where sees only the table, so its value is written there as it was asked for. */
    for (int64_t i = 0; i < where->count; i++) {
        const char *test = mx_test_on(where->items[i], column->name);
        const char *wanted = test ? strchr(test, '=') + 1 : NULL;
        mx_coded_value *value = wanted ? find_value(column, wanted) : NULL;
        if (value)
            value->cell = wanted;
    }
}

static bool has_no_role(const mx_read_request *request, const mx_coded_column *column) {
    for (int role = 0; role < MX_ROLES; role++)
        if (is_listed(&request->roles[role], column->name))
            return false;
    return !mx_list_matches(&request->exclude, column->name);
}

maxie_status mx_remark_on_codebook(mx_reader *reader, const mx_codebook *book) {
    mx_list declaring = {0}, barred = {0}, labelled = {0};
    mx_pool *pool = &reader->scratch;
    const mx_coded_value *example = NULL;
    int64_t gaps = 0;
    for (int64_t j = 0; j < book->count && !book->is_pheno; j++) {
        const mx_coded_column *column = &book->columns[j];
        if (!has_no_role(reader->request, column))
            continue;
        if (!column->as_numbers && !column->is_text)
            MX_TRY(mx_list_add(pool, &barred, column->name));
        if (column->as_numbers && column->declared_gaps > 0)
            MX_TRY(mx_list_add(pool, &declaring, column->name));
        if (column->as_numbers && column->codes.count > 0 && !reader->request->for_model) {
            MX_TRY(mx_list_add(pool, &labelled, column->name));
            example = example ? example : column->values;
        }
        gaps += column->as_numbers ? column->declared_gaps : 0;
    }
    if (gaps > 0)
        MX_TRY(MX_REMARK(reader, "%s declares %s value%s missing, in %s", book->file,
                         mx_grouped(gaps).text, mx_plural(gaps),
                         mx_examples(declaring.items, declaring.count).text));
    if (barred.count > 0 && reader->request->long_columns.count == 0)
        MX_TRY(MX_REMARK(reader,
                         "%s: dates, and columns with a label on every value, are no mediators "
                         "unless --numeric names them: %s",
                         book->file, mx_examples(barred.items, barred.count).text));
    if (!example)
        return MAXIE_OK;
    return MX_REMARK(reader,
                     "%s: read %s as numbers, although values have labels, such as '%s' for %s; if "
                     "one means missing, give it to --na",
                     book->file, mx_examples(labelled.items, labelled.count).text, example->label,
                     example->code);
}

const mx_coded_column *mx_coded_column_of(const mx_reader *reader, const char *file,
                                          int64_t column) {
    for (const mx_codebook *book = reader->codebooks; book; book = book->next)
        if (book->file == file && column >= 0 && column < book->count)
            return &book->columns[column];
    return NULL;
}

/* ---- Variables ---- */

/* The labels in the order of their codes. */
static MX_STATUS order_labels(mx_pool *scratch, const mx_coded_column *column, mx_cells *cells) {
    const char **order = NULL;
    const int64_t count = column->codes.count;
    MX_TRY(MX_COPY(scratch, order, column->codes.items, count));
    mx_sort_levels(order, count);
    /* 0 and 1 mean what they say; but 1 for yes and 2 for no does not make no the event. */
    cells->order_is_incidental = count != 2 || !mx_same(order[0], "0") || !mx_same(order[1], "1");
    for (int64_t k = 0; k < count; k++)
        order[k] = column->values[mx_names_find(&column->codes, order[k])].label;
    cells->order = order;
    cells->order_count = count;
    return MAXIE_OK;
}

/* Gives each labelled cell its label, or its code, whichever stood in the table. */
static MX_STATUS respell_cells(const maxie_data *data, mx_pool *scratch,
                               const mx_coded_column *column, bool by_label, mx_cells *cells) {
    mx_names written = {0};
    double *numbers = NULL;
    int64_t k = 0;
    MX_TRY(MX_COPY(scratch, numbers, cells->numbers, data->source.x.rows));
    for (int64_t v = 0; v < column->codes.count; v++)
        MX_TRY(mx_names_add(scratch, &written, column->values[v].cell, &k));
    for (int64_t i = 0; i < data->source.x.rows; i++) {
        if (!cells->labels[i] || (k = mx_names_find(&written, cells->labels[i])) == MX_UNSET)
            continue;
        cells->labels[i] = by_label ? column->values[k].label : column->values[k].code;
        if (by_label || !mx_parse_number(cells->labels[i], &numbers[i]))
            numbers[i] = NAN;
    }
    cells->numbers = numbers;
    cells->dressed = 0;
    return MAXIE_OK;
}

static MX_STATUS note_labels(maxie_data *data, mx_pool *scratch, const mx_coded_column *column,
                             const mx_cells *cells, bool by_label) {
    const char **codes = NULL, *list = NULL;
    const int64_t count = column->codes.count;
    mx_text text = {0};
    MX_TRY(MX_COPY(scratch, codes, column->codes.items, count));
    mx_sort_levels(codes, count);
    for (int64_t k = 0; k < mx_min(count, SHOWN); k++)
        mx_text_format(&text, "%s%s is '%.60s'", k ? ", " : "", codes[k],
                       column->values[mx_names_find(&column->codes, codes[k])].label);
    if (count > SHOWN)
        mx_text_format(&text, ", and %s more", mx_grouped(count - SHOWN).text);
    MX_TRY(mx_text_finish(&text, scratch, &list));
    if (by_label)
        return MX_NOTE_ON(data, "%s: read '%s' as levels, by its value labels (%s)", cells->file,
                          cells->name, list);
    return MX_NOTE_ON(data,
                      "%s: read '%s' as numbers, although %s values have labels (%s); give any "
                      "that means missing to --na, and if they are codes use --categorical",
                      cells->file, cells->name, column->has_unlabelled ? "some" : "its", list);
}

static bool wants_labels(const mx_coded_column *column, mx_purpose purpose, bool as_numbers) {
    if (as_numbers || mx_is_timing(purpose.role))
        return false;
    /* A saved fit has named the covariates that were its levels. */
    if (purpose.for_model && purpose.role == MAXIE_COVARIATE)
        return purpose.categorical;
    return is_fully_labelled(column) || column->is_text || mx_asks_for_levels(purpose);
}

static MX_STATUS apply_labels(maxie_data *data, mx_pool *scratch, const mx_coded_column *column,
                              bool as_numbers, mx_cells *cells, mx_purpose *purpose) {
    const bool by_label = wants_labels(column, *purpose, as_numbers);
    const mx_coded_value *chosen = purpose->level ? find_value(column, purpose->level) : NULL;
    MX_TRY(respell_cells(data, scratch, column, by_label, cells));
    if (chosen)
        purpose->level = by_label ? chosen->label : chosen->code;
    if (by_label) {
        cells->type = MX_TYPED_CATEGORIES;
        MX_TRY(order_labels(scratch, column, cells));
    }
    return as_numbers ? MAXIE_OK : note_labels(data, scratch, column, cells, by_label);
}

static MX_STATUS remark_on_variable(maxie_data *data, const mx_coded_column *column,
                                    const mx_cells *cells, mx_purpose purpose, bool as_numbers) {
    if (column->declared_gaps > 0)
        MX_TRY(MX_NOTE_ON(data, "%s declares %s value%s of '%s' missing", cells->file,
                          mx_grouped(column->declared_gaps).text, mx_plural(column->declared_gaps),
                          cells->name));
    if (!column->lost_labels || as_numbers || mx_asks_for_levels(purpose))
        return MAXIE_OK;
    return MX_NOTE_ON(data,
                      "%s lacks the value labels of '%s' ('%s'; SAS keeps them in a .sas7bcat "
                      "beside it), so it was read as numbers; if they are codes, use --categorical",
                      cells->file, cells->name, column->lost_labels);
}

maxie_status mx_add_coded_cells(mx_reader *reader, mx_pool *scratch, const mx_coded_column *column,
                                mx_cells *cells, mx_purpose purpose) {
    maxie_data *data = reader->data;
    const bool as_numbers = is_listed(&reader->request->numeric, column->name);
    if (column->is_date && !as_numbers && !mx_asks_for_levels(purpose))
        return MX_BAD_INPUT(reader->context,
                            "%s: the %s '%s' holds dates; compute an age or a duration from them, "
                            "or use --numeric %s for the count of days or seconds that is stored",
                            cells->file, mx_role_name(purpose.role), cells->name, cells->name);
    if (column->is_text && !as_numbers)
        cells->type = MX_TYPED_TEXT;
    if (column->codes.count > 0)
        MX_TRY(apply_labels(data, scratch, column, as_numbers, cells, &purpose));
    MX_TRY(remark_on_variable(data, column, cells, purpose, as_numbers));
    const int64_t misfit = mx_find_misfit(data, cells, purpose);
    mx_word sample;
    if (misfit != MX_UNSET)
        return MX_BAD_INPUT(reader->context,
                            "%s: '%s' is '%.60s' for sample %s, in a column of numbers; give that "
                            "to --na if it means missing, or use --categorical",
                            cells->file, cells->name, cells->labels[misfit],
                            mx_sample_name(data, misfit, &sample));
    const maxie_status status = mx_data_add_cells(data, scratch, cells, purpose);
    double number = 0;
    const char *first = column->codes.count > 0 ? column->codes.items[0] : cells->labels[0];
    if (status == MAXIE_ERROR_INPUT && cells->type != MX_UNTYPED && first &&
        mx_parse_number(first, &number))
        mx_describe(reader->context, "%s; --numeric %s reads it as numbers",
                    reader->context->message, cells->name);
    return status;
}
