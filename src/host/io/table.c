#include "io/table.h"

#include <stdio.h>

#include "io/codebook.h"
#include "io/input_limits.h"

#define FORGET_EVERY (8 * MX_MEGABYTE)
enum { SAMPLE_BYTES = 1 << 18, FEWEST_SAMPLED = 6, MOST_SAMPLED = 1000 };

const char *mx_delimiter_name(char delimiter) {
    switch (delimiter) {
    case '\t': return "tabs";
    case ';': return "semicolons";
    case '|': return "bars";
    case ' ': return "spaces";
    default: return "commas";
    }
}

mx_phrase mx_table_form(const mx_table *table) {
    const mx_file_facts *facts = mx_facts_of(table->reader, table->is_pheno);
    mx_phrase form;
    if (facts->sheet)
        (void)snprintf(form.text, sizeof form.text, "in the sheet '%.200s'", facts->sheet);
    else if (facts->format)
        (void)snprintf(form.text, sizeof form.text, "in %s", facts->format);
    else
        (void)snprintf(form.text, sizeof form.text, "separated by %s",
                       mx_delimiter_name(table->dialect.delimiter));
    return form;
}

maxie_status mx_sample_records(mx_pool *pool, mx_cursor cursor, mx_dialect dialect,
                               mx_record **records, int64_t *count) {
    int64_t bytes = 0, judged = 0;
    *records = NULL;
    *count = 0;
    for (mx_record record; judged < (bytes < SAMPLE_BYTES ? MOST_SAMPLED : FEWEST_SAMPLED) &&
                           mx_next_record(&cursor, dialect, &record);) {
        MX_TRY(MX_EXTEND(pool, *records, *count));
        (*records)[(*count)++] = record;
        bytes += record.end - record.at;
        judged += *record.at != '#' || *count > 100 * (int64_t)MOST_SAMPLED;
    }
    return MAXIE_OK;
}

/* A line that starts with # but fills the table's columns is data. */
bool mx_table_next(const mx_table *table, mx_cursor *cursor, mx_record *record) {
    while (mx_next_record(cursor, table->dialect, record)) {
        if (*record->at != '#')
            return true;
        const mx_width width = mx_width_of(*record, table->dialect);
        if (width.cells == table->width && width.filled > 1)
            return true;
    }
    return false;
}

maxie_status mx_table_count(const mx_table *table, int64_t *count) {
    maxie_context *context = table->reader->context;
    mx_cursor cursor = table->body;
    const char *kept = table->bytes.begin;
    mx_record record, last = {0};
    for (*count = 0; mx_table_next(table, &cursor, &record); ++*count) {
        last = record;
        if (record.at - kept < FORGET_EVERY)
            continue;
        mx_bytes_forget(&table->bytes, kept, record.at);
        kept = record.at;
        MX_TRY(mx_heed_cancel(context));
    }
    if (*count == 0)
        return MX_BAD_INPUT(context, "%s has a header but no rows of data", table->bytes.name);
    if (*count > INT32_MAX)
        return MX_BAD_INPUT(context, "%s has more than 2,147,483,647 rows", table->bytes.name);
    if (table->claimed_records != MX_UNSET && *count != table->claimed_records)
        return MX_BAD_INPUT(context,
                            "%s: its header promises %" PRId64 " rows, but it has %" PRId64
                            "; it may be truncated",
                            table->bytes.name, table->claimed_records, *count);
    const mx_cell label = mx_cell_at(last, table->dialect, 0);
    const char *text = NULL;
    MX_TRY(mx_pool_span(&table->reader->scratch, label.begin,
                        (size_t)mx_min(mx_cell_length(label), 32), &text));
    /* Fewer words than end a block, since this refuses the file, and SD may be a person's initials.
     */
    if (mx_is_one_of(text, "total totals grandtotal sum mean average") &&
        !mx_list_has(&table->reader->request->mediators, text))
        return MX_BAD_INPUT(context,
                            "%s, line %" PRId64
                            ": the last row, '%s', is a summary of the others; remove it",
                            table->bytes.name, last.line, text);
    mx_bytes_forget(&table->bytes, kept, table->bytes.end);
    return MAXIE_OK;
}

/* The last lines are found from the end, so they are counted only for a message. */
static int64_t line_of(const mx_table *table, mx_cell cell, int64_t line) {
    if (line > 0)
        return line;
    for (const char *at = table->bytes.begin; at < cell.begin; at++)
        line += *at == table->dialect.newline;
    return line + 1;
}

maxie_status mx_table_text(mx_table *table, mx_pool *pool, mx_cell cell, int64_t line,
                           const char **text) {
    if (cell.end - cell.begin > MX_LONGEST_FIELD)
        return MX_BAD_INPUT(
            pool->context, "%s, line %" PRId64 ": a field is longer than the limit of %s",
            table->bytes.name, line_of(table, cell, line), mx_bytes(MX_LONGEST_FIELD).text);
    if (memchr(cell.begin, 0, (size_t)(cell.end - cell.begin)))
        return MX_BAD_INPUT(pool->context,
                            "%s, line %" PRId64 ": a field holds a zero byte; the file is damaged",
                            table->bytes.name, line_of(table, cell, line));
    return mx_cell_text(pool, cell, text, &table->recoded);
}

maxie_status mx_table_texts(mx_table *table, mx_record record, int64_t least, const char ***texts,
                            int64_t *count) {
    mx_pool *scratch = &table->reader->scratch;
    *count = mx_width_of(record, table->dialect).cells;
    if (*count > MX_MOST_COLUMNS)
        return MX_BAD_INPUT(scratch->context,
                            "%s, line %" PRId64 ": %s columns are more than the limit of %s",
                            table->bytes.name, record.line, mx_grouped(*count).text,
                            mx_grouped(MX_MOST_COLUMNS).text);
    MX_TRY(MX_NEW(scratch, *texts, mx_max(*count, least)));
    for (int64_t j = 0; j < mx_max(*count, least); j++) {
        mx_cell cell;
        (*texts)[j] = "";
        if (mx_next_cell(&record, table->dialect, &cell))
            MX_TRY(mx_table_text(table, scratch, cell, record.line, &(*texts)[j]));
    }
    return MAXIE_OK;
}

maxie_status mx_table_take_header(mx_table *table, mx_record header) {
    table->header = header;
    return mx_table_texts(table, header, 0, &table->names, &table->width);
}

maxie_status mx_table_check_width(const mx_table *table, mx_record record) {
    const mx_width width = mx_width_of(record, table->dialect);
    if (width.cells >= table->width && width.used <= table->width)
        return MAXIE_OK;
    const char *advice = "";
    if (record.end == table->bytes.end && width.cells < table->width)
        advice = "; the file may be truncated";
    else if (!table->is_pheno && !table->is_plain && width.filled <= 2 && table->width > 4)
        advice = "; if the file has several tables, choose one with --header and --lines";
    return MX_BAD_INPUT(table->reader->context,
                        "%s, line %" PRId64 ": it has %" PRId64
                        " field%s, but the header has %" PRId64 " (%s)%s",
                        table->bytes.name, record.line, width.cells, mx_plural(width.cells),
                        table->width, mx_table_form(table).text, advice);
}

int64_t mx_table_find(const mx_table *table, const char *name) {
    return mx_index_of(name, table->names, table->width);
}

int64_t mx_table_find_any(const mx_table *table, const char *words) {
    return mx_index_of_any(words, table->names, table->width);
}

/* Old Macs end lines with a bare carriage return; so may a cell of any other file. */
static char newline_of(mx_cursor text) {
    const size_t size = (size_t)mx_min(text.end - text.at, 32 * MX_MEGABYTE);
    const bool has_line_feed = size > 1 && memchr(text.at, '\n', size - 1);
    return !has_line_feed && memchr(text.at, '\r', size) ? '\r' : '\n';
}

static MX_STATUS take_sample(mx_table *table) {
    int64_t count = 0;
    table->sample_count = 0;
    MX_TRY(mx_sample_records(&table->reader->scratch, table->body, table->dialect, &table->sample,
                             &count));
    for (int64_t r = 0; r < count; r++) {
        mx_cursor one = table->sample[r];
        table->sample_count += mx_table_next(table, &one, &table->sample[table->sample_count]);
    }
    return MAXIE_OK;
}

/* A text of our own making, about which there is nothing to guess. */
static MX_STATUS open_plain(mx_reader *reader, mx_bytes_in bytes, bool is_pheno, bool recoded,
                            mx_table *table) {
    mx_record header;
    mx_facts_of(reader, is_pheno)->format = reader->codebooks->format;
    *table = (mx_table){.reader = reader,
                        .bytes = bytes,
                        .dialect = {'\t', '.', '\n'},
                        .body = {bytes.begin, bytes.end, 1},
                        .recoded = recoded,
                        .is_pheno = is_pheno,
                        .is_plain = true,
                        .id_column = MX_UNSET,
                        .claimed_records = MX_UNSET};
    if (!mx_next_record(&table->body, table->dialect, &header))
        return MX_BAD_INPUT(reader->context, "%s is empty", bytes.name);
    MX_TRY(mx_table_take_header(table, header));
    return take_sample(table);
}

maxie_status mx_table_open(mx_reader *reader, mx_bytes_in bytes, bool is_pheno, mx_table *table) {
    bool known = false, recoded = false;
    MX_TRY(mx_stat_file_to_text(reader, is_pheno, &bytes, &known, &recoded));
    if (known)
        return open_plain(reader, bytes, is_pheno, recoded, table);
    if (mx_is_zip(&bytes))
        MX_TRY(mx_open_sheet(reader, is_pheno, &bytes));
    else
        MX_TRY(mx_bytes_decode(&reader->scratch, &bytes));
    mx_cursor text = {bytes.begin, bytes.end, 1};
    while (text.end - text.at >= 3 && memcmp(text.at, "\xef\xbb\xbf", 3) == 0)
        text.at += 3;
    *table = (mx_table){.reader = reader,
                        .bytes = bytes,
                        .dialect = {'\t', '.', newline_of(text)},
                        .body = text,
                        .is_pheno = is_pheno,
                        .id_column = MX_UNSET,
                        .claimed_records = MX_UNSET};
    MX_TRY(mx_open_known_format(table, is_pheno, &table->is_plain));
    if (!table->is_plain)
        MX_TRY(mx_open_delimited(table));
    return take_sample(table);
}

static MX_STATUS remark_on_header(const mx_table *table) {
    if (table->has_title)
        MX_TRY(MX_REMARK(table->reader,
                         "%s: took line %" PRId64 " for the header, and skipped the text above it",
                         table->bytes.name, table->header.line));
    if (!table->has_row_names)
        return MAXIE_OK;
    return MX_REMARK(table->reader,
                     "%s: the header is one field short, as R writes it, so the first column was "
                     "taken for row names",
                     table->bytes.name);
}

maxie_status mx_table_settle(mx_table *table) {
    mx_file_facts *facts = mx_facts_of(table->reader, table->is_pheno);
    MX_TRY(remark_on_header(table));
    MX_TRY(take_sample(table));
    MX_TRY(mx_sniff_decimal(table));
    facts->separator =
        facts->sheet || facts->format ? NULL : mx_delimiter_name(table->dialect.delimiter);
    facts->decimal = table->dialect.decimal;
    facts->header_line = table->header.line;
    return mx_pool_string(&table->reader->data->pool, table->bytes.name, &facts->name);
}

maxie_status mx_table_close(const mx_table *table) {
    if (!table->recoded)
        return MAXIE_OK;
    return MX_REMARK(table->reader,
                     "%s is not UTF-8, so its names were read as Windows-1252; if they look wrong, "
                     "save it as UTF-8",
                     table->bytes.name);
}
