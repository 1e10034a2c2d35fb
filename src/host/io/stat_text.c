/* A file of SPSS, Stata or SAS as a codebook and a table of text. It takes three passes: for the
 * columns and labels, which Stata stores last; for the values that occur; and to write. */
#include "core/number.h"
#include "io/body.h"
#include "io/codebook.h"
#include "io/input_limits.h"
#include "io/stat_file.h"

enum { FLUSHED_AT = 1 << 16 };

/* What only the conversion needs to know of a column. */
typedef struct {
    const char *set_name; /* or NULL */
    mx_calendar calendar;
} column_format;

typedef struct {
    mx_reader *reader;
    mx_pool *pool;
    mx_stat_file *file; /* the one being parsed */
    mx_package package;
    int version; /* of the file's format */
    mx_codebook *book;
    column_format *formats;
    mx_names set_names;
    mx_label_set *sets;
    bool recoded;
    int64_t claimed_rows, rows; /* the first is negative if the file does not say */
    int64_t next_column;
    bool row_has_value;
    mx_text text, cleaned;
    mx_spool out;
} conversion;

/* UTF-8 on one line, without the spaces around it. It lasts until the next call. */
static MX_STATUS clean(conversion *work, const char *raw, const char **text) {
    raw = raw ? raw : "";
    if (!mx_utf8_valid(raw, strlen(raw)))
        MX_TRY(mx_cell_text(work->pool, mx_cell_of(raw), &raw, &work->recoded));
    work->cleaned.length = 0;
    mx_text_span(&work->cleaned, raw, strlen(raw) + 1);
    if (work->cleaned.failed)
        return MX_NO_MEMORY(work->pool->context);
    char *bytes = work->cleaned.bytes;
    for (char *at = bytes; (at = strpbrk(at, "\t\r\n"));)
        *at = ' ';
    const mx_label trimmed = mx_trimmed(bytes);
    bytes[trimmed.text - bytes + (ptrdiff_t)trimmed.length] = '\0';
    *text = trimmed.text;
    return MAXIE_OK;
}

static MX_STATUS keep_clean(conversion *work, const char *raw, const char **text) {
    MX_TRY(clean(work, raw, text));
    return mx_pool_string(work->pool, *text, text);
}

static bool is_text(readstat_value_t value) {
    return readstat_value_type_class(value) == READSTAT_TYPE_CLASS_STRING;
}

/* A number gets the digits that read back as the same double. */
static MX_STATUS spell(conversion *work, readstat_value_t value, mx_word *digits,
                       const char **text) {
    if (is_text(value))
        return clean(work, readstat_string_value(value), text);
    mx_print_number(readstat_double_value(value), digits->text);
    *text = digits->text;
    return MAXIE_OK;
}

/* ---- The first pass ---- */

/* The room that a Stata file of this version has for a name, less its terminator. */
static size_t longest_stata_name(int version) {
    if (version < 110)
        return 8;
    return version < 118 ? 32 : 128;
}

/* SAS names a set by a format, which may come with a width. From a Stata file, ReadStat hands over
 * the name's field as it is, and in a damaged file nothing ends it. */
static MX_STATUS name_set(conversion *work, const char *given, const char **name) {
    if (work->package == MX_SAS)
        return keep_clean(work, mx_format_name(given).text, name);
    if (work->package == MX_STATA)
        MX_TRY(mx_pool_span(work->pool, given, strnlen(given, longest_stata_name(work->version)),
                            &given));
    return keep_clean(work, given, name);
}

static int on_metadata(readstat_metadata_t *metadata, void *user) {
    conversion *work = user;
    work->version = readstat_get_file_format_version(metadata);
    work->claimed_rows = readstat_get_row_count(metadata);
    return READSTAT_HANDLER_OK;
}

static MX_STATUS add_column(conversion *work, const readstat_variable_t *variable,
                            const char *set_name) {
    mx_codebook *book = work->book;
    const char *shown_as = readstat_variable_get_format(variable);
    mx_coded_column column = {.is_text = readstat_variable_get_type_class(variable) ==
                                         READSTAT_TYPE_CLASS_STRING};
    column_format format = {0};
    if (book->count == MX_MOST_COLUMNS)
        return mx_stat_damaged(work->file, "it has too many columns");
    if (shown_as && !column.is_text)
        format.calendar = mx_calendar_of(work->package, shown_as);
    column.is_time = format.calendar.is_time;
    column.is_date = format.calendar.seconds > 0;
    MX_TRY(keep_clean(work, readstat_variable_get_name(variable), &column.name));
    if (set_name && !column.is_time)
        MX_TRY(name_set(work, set_name, &format.set_name));
    MX_TRY(MX_EXTEND(work->pool, book->columns, book->count));
    MX_TRY(MX_EXTEND(work->pool, work->formats, book->count));
    work->formats[book->count] = format;
    book->columns[book->count++] = column;
    return MAXIE_OK;
}

static int on_variable(int index, readstat_variable_t *variable, const char *set_name, void *user) {
    conversion *work = user;
    (void)index;
    return mx_stat_verdict(work->file, add_column(work, variable, set_name));
}

static MX_STATUS add_label(conversion *work, const char *set_name, readstat_value_t value,
                           const char *label) {
    const int64_t sets = work->set_names.count;
    const char *code = NULL;
    mx_word digits;
    int64_t number = 0;
    MX_TRY(name_set(work, set_name, &set_name));
    MX_TRY(mx_names_add(work->pool, &work->set_names, set_name, &number));
    if (number == sets) {
        MX_TRY(MX_EXTEND(work->pool, work->sets, sets));
        work->sets[number] = (mx_label_set){0};
    }
    mx_label_set *set = &work->sets[number];
    const int64_t count = set->codes.count;
    MX_TRY(keep_clean(work, label, &label));
    if (!*label || readstat_value_is_system_missing(value) ||
        readstat_value_is_tagged_missing(value))
        return MAXIE_OK;
    MX_TRY(spell(work, value, &digits, &code));
    MX_TRY(mx_names_add(work->pool, &set->codes, code, &number));
    if (number == count)
        MX_TRY(MX_EXTEND(work->pool, set->labels, count));
    set->labels[number] = label;
    return MAXIE_OK;
}

static int on_label(const char *set_name, readstat_value_t value, const char *label, void *user) {
    conversion *work = user;
    return mx_stat_verdict(work->file, add_label(work, set_name ? set_name : "", value, label));
}

static MX_STATUS read_catalog(conversion *work) {
    mx_stat_file catalog, *data_file = work->file;
    MX_TRY(mx_open_sas_catalog(work->pool, data_file->bytes.name, &catalog));
    if (!catalog.format)
        return MAXIE_OK;
    work->file = &catalog;
    const maxie_status status =
        mx_stat_parse(&catalog, (readstat_callbacks_t){.value_label = on_label}, work);
    work->file = data_file;
    MX_TRY(status);
    return MX_REMARK(work->reader, "%s: took the value labels from %s", data_file->bytes.name,
                     catalog.bytes.name);
}

static bool is_plain_format(const conversion *work, const char *name) {
    return !*name || (work->package == MX_SAS &&
                      mx_is_one_of(name, "best bestd f d e z comma commax numx dollar dollarx euro "
                                         "eurox char percent percentn pvalue negparen nlnum"));
}

static bool asks_for_labels(const conversion *work) {
    for (int64_t j = 0; j < work->book->count; j++)
        if (work->formats[j].set_name && !is_plain_format(work, work->formats[j].set_name))
            return true;
    return false;
}

static MX_STATUS read_dictionary(conversion *work) {
    const readstat_callbacks_t handlers = {
        .metadata = on_metadata, .variable = on_variable, .value_label = on_label};
    MX_TRY(mx_stat_parse(work->file, handlers, work));
    if (work->book->count == 0)
        return mx_stat_damaged(work->file, "it has no columns");
    if (work->package == MX_SAS && asks_for_labels(work))
        MX_TRY(read_catalog(work));
    for (int64_t s = 0; s < work->set_names.count; s++)
        MX_TRY(mx_name_levels(work->pool, &work->sets[s]));
    for (int64_t j = 0; j < work->book->count; j++) {
        mx_coded_column *column = &work->book->columns[j];
        const char *name = work->formats[j].set_name;
        const int64_t number = name ? mx_names_find(&work->set_names, name) : MX_UNSET;
        if (number != MX_UNSET)
            column->set = &work->sets[number];
        else if (name && !column->is_text && !is_plain_format(work, name))
            column->lost_labels = name;
    }
    return MAXIE_OK;
}

/* ---- The values, in both later passes ---- */

/* ReadStat keeps a file's variables only for a caller that asks to see them. */
static int accept_variable(int index, readstat_variable_t *variable, const char *set_name,
                           void *user) {
    (void)index, (void)variable, (void)set_name, (void)user;
    return READSTAT_HANDLER_OK;
}

/* Values come row by row, so a count of them says where each belongs. */
static MX_STATUS advance(conversion *work, const readstat_variable_t *variable, int64_t *column) {
    *column = work->next_column++;
    if (!variable || readstat_variable_get_index(variable) != *column)
        return mx_stat_damaged(work->file, "a row does not have a value for each column");
    if (work->next_column < work->book->count)
        return MAXIE_OK;
    work->next_column = 0;
    if (++work->rows % 256 != 0)
        return MAXIE_OK;
    return mx_progress(work->pool->context, "decoding", work->rows,
                       mx_max(work->claimed_rows, work->rows + 1));
}

static MX_STATUS read_values(conversion *work, readstat_value_handler on_value) {
    work->rows = 0;
    MX_TRY(mx_stat_parse(
        work->file, (readstat_callbacks_t){.variable = accept_variable, .value = on_value}, work));
    if (work->next_column > 0 || work->rows < work->claimed_rows)
        return mx_stat_damaged(work->file, "it has fewer rows than it promises");
    return MAXIE_OK;
}

/* --na may name a labelled value by its code or by its label. */
static bool is_named_missing(const conversion *work, const mx_coded_column *column,
                             const char *text) {
    const mx_cell cell = mx_cell_of(text);
    double value = 0;
    return work->reader->request->na.count > 0 &&
           mx_read_cell(cell, '.', &value) != MX_CELL_MISSING &&
           mx_read_value(work->reader, cell, '.', column->name, &value) == MX_CELL_MISSING;
}

/* Sets *code to NULL for a missing value of any kind, and *label to NULL if it has none. */
static MX_STATUS decode(conversion *work, const mx_coded_column *column,
                        readstat_variable_t *variable, readstat_value_t value, mx_word *digits,
                        const char **code, const char **label) {
    *code = *label = NULL;
    if (readstat_value_is_missing(value, variable) ||
        (!is_text(value) && isnan(readstat_double_value(value))))
        return MAXIE_OK;
    MX_TRY(spell(work, value, digits, code));
    const int64_t number = column->set ? mx_names_find(&column->set->codes, *code) : MX_UNSET;
    if (number != MX_UNSET)
        *label = column->set->levels[number];
    if (!**code || (column->set && is_named_missing(work, column, *code)) ||
        (*label && (is_named_missing(work, column, *label) ||
                    is_named_missing(work, column, column->set->labels[number]))))
        *code = *label = NULL;
    return MAXIE_OK;
}

static MX_STATUS survey_value(conversion *work, readstat_variable_t *variable,
                              readstat_value_t value) {
    const char *code = NULL, *label = NULL;
    mx_word digits;
    int64_t j = 0, number = 0;
    MX_TRY(advance(work, variable, &j));
    mx_coded_column *column = &work->book->columns[j];
    const int64_t count = column->codes.count;
    if (!column->set)
        return MAXIE_OK;
    MX_TRY(decode(work, column, variable, value, &digits, &code, &label));
    column->has_unlabelled = column->has_unlabelled || (code && !label);
    if (!label)
        return MAXIE_OK;
    MX_TRY(mx_names_add(work->pool, &column->codes, code, &number));
    if (number < count)
        return MAXIE_OK;
    MX_TRY(MX_EXTEND(work->pool, column->values, count));
    column->values[number] = (mx_coded_value){column->codes.items[number], label};
    return MAXIE_OK;
}

static int on_surveyed(int row, readstat_variable_t *variable, readstat_value_t value, void *user) {
    conversion *work = user;
    (void)row;
    return mx_stat_verdict(work->file, survey_value(work, variable, value));
}

/* No cell holds a tab or a line break, so only a leading quote or # needs quotes. */
static void add_cell(mx_text *text, const char *cell, bool ends_row) {
    if (*cell == '"' || *cell == '#') {
        mx_text_add(text, "\"");
        for (; *cell; cell++)
            mx_text_span(text, *cell == '"' ? "\"\"" : cell, *cell == '"' ? 2 : 1);
        cell = "\"";
    }
    mx_text_add(text, cell);
    mx_text_add(text, ends_row ? "\n" : "\t");
}

static MX_STATUS flush(conversion *work) {
    const int64_t length = (int64_t)work->text.length;
    if (work->text.failed)
        return MX_NO_MEMORY(work->pool->context);
    work->text.length = 0;
    return mx_spool_add(&work->out, work->text.bytes, length);
}

static MX_STATUS write_value(conversion *work, readstat_variable_t *variable,
                             readstat_value_t value) {
    const char *cell = NULL, *label = NULL;
    mx_word digits, date;
    int64_t j = 0;
    MX_TRY(advance(work, variable, &j));
    mx_coded_column *column = &work->book->columns[j];
    const bool ends_row = j + 1 == work->book->count;
    MX_TRY(decode(work, column, variable, value, &digits, &cell, &label));
    column->declared_gaps += readstat_value_is_tagged_missing(value) ||
                             readstat_value_is_defined_missing(value, variable);
    const int64_t number = label ? mx_names_find(&column->codes, cell) : MX_UNSET;
    if (number != MX_UNSET)
        cell = column->values[number].cell;
    else if (cell && column->is_date && !column->as_numbers &&
             mx_print_date(work->formats[j].calendar, readstat_double_value(value), &date))
        cell = date.text;
    work->row_has_value = cell || (j > 0 && work->row_has_value);
    if (!cell) /* a line of empty cells would be passed over, and it is a sample */
        cell = ends_row && !work->row_has_value ? "NA" : "";
    add_cell(&work->text, cell, ends_row);
    return work->text.length < FLUSHED_AT ? MAXIE_OK : flush(work);
}

static int on_written(int row, readstat_variable_t *variable, readstat_value_t value, void *user) {
    conversion *work = user;
    (void)row;
    return mx_stat_verdict(work->file, write_value(work, variable, value));
}

static MX_STATUS convert(conversion *work) {
    mx_codebook *book = work->book;
    bool has_labels = false;
    MX_TRY(read_dictionary(work));
    for (int64_t j = 0; j < book->count; j++)
        has_labels = has_labels || book->columns[j].set;
    if (has_labels)
        MX_TRY(read_values(work, on_surveyed));
    for (int64_t j = 0; j < book->count; j++) {
        mx_settle_column(work->reader, book, &book->columns[j]);
        add_cell(&work->text, book->columns[j].name, j + 1 == book->count);
    }
    MX_TRY(read_values(work, on_written));
    return flush(work);
}

static MX_STATUS attempt(mx_reader *reader, mx_stat_file *file, mx_codebook *book,
                         mx_bytes_in *text, bool *recoded) {
    maxie_status status = MAXIE_OK;
    conversion work = {.reader = reader,
                       .pool = &reader->scratch,
                       .file = file,
                       .package = file->format->package,
                       .book = book,
                       .out =
                           mx_spool_start(&reader->scratch, book->file, mx_size_of(&file->bytes))};
    book->columns = NULL;
    book->count = 0;
    MX_CHECK(convert(&work));
    MX_CHECK(mx_spool_finish(&work.out, text));
    *recoded = work.recoded;
out:
    mx_text_free(&work.text);
    mx_text_free(&work.cleaned);
    return status;
}

maxie_status mx_stat_file_to_text(mx_reader *reader, bool is_pheno, mx_bytes_in *bytes,
                                  bool *was_one, bool *recoded) {
    mx_stat_file file = {reader->context, mx_stat_format_of(bytes), *bytes};
    mx_codebook *book = NULL;
    *was_one = file.format != NULL;
    if (!file.format)
        return MAXIE_OK;
    MX_TRY(mx_stat_check(&file));
    MX_TRY(MX_NEW(&reader->scratch, book, 1));
    *book = (mx_codebook){reader->codebooks, bytes->name, file.format->title, is_pheno};
    maxie_status status = attempt(reader, &file, book, bytes, recoded);
    /* Text that was pasted in from elsewhere is often not in the encoding that the file names. */
    if (status != MAXIE_OK && file.is_misdeclared) {
        file.undecoded = true;
        status = attempt(reader, &file, book, bytes, recoded);
    }
    MX_TRY(status);
    reader->codebooks = book;
    return mx_remark_on_codebook(reader, book);
}
