/* Working out how a delimited text is written: its delimiter, its header, its decimal mark. */
#include <ctype.h>

#include "io/table.h"

enum { JUDGED_CELLS = 64 };

typedef struct {
    mx_dialect dialect;
    mx_record *records;
    mx_width *widths;
    int64_t count;
    int64_t cells; /* in a typical record of the body */
    double score;
} reading;

static bool is_comment(mx_record record) {
    return *record.at == '#';
}

/* With either decimal mark; of the first cells only. */
static int64_t count_numbers(mx_record record, mx_dialect dialect) {
    int64_t numbers = 0;
    double value = 0;
    mx_cell cell;
    for (int seen = 0; seen < JUDGED_CELLS && mx_next_cell(&record, dialect, &cell); seen++)
        numbers += mx_read_cell(cell, '.', &value) == MX_CELL_NUMBER ||
                   mx_read_cell(cell, ',', &value) == MX_CELL_NUMBER;
    return numbers;
}

/* The most frequent width among the last records, which are past any title. */
static int64_t typical_width(const reading *read) {
    const int64_t first = mx_max(read->count / 2, read->count - 32);
    int64_t best = 1, best_votes = 0;
    for (int64_t r = first; r < read->count; r++) {
        int64_t votes = 0;
        for (int64_t other = first; other < read->count; other++)
            votes += read->widths[other].cells == read->widths[r].cells &&
                     !is_comment(read->records[other]);
        if (votes > best_votes || (votes == best_votes && read->widths[r].cells > best)) {
            best = read->widths[r].cells;
            best_votes = votes;
        }
    }
    return best;
}

/* The right delimiter gives records of one width, and cells that are numbers. */
static MX_STATUS try_delimiter(const mx_table *table, char delimiter, reading *read) {
    mx_pool *scratch = &table->reader->scratch;
    *read = (reading){.dialect = {delimiter, '.', table->dialect.newline}};
    MX_TRY(mx_sample_records(scratch, table->body, read->dialect, &read->records, &read->count));
    MX_TRY(MX_NEW(scratch, read->widths, read->count));
    for (int64_t r = 0; r < read->count; r++)
        read->widths[r] = mx_width_of(read->records[r], read->dialect);
    read->cells = typical_width(read);
    for (int64_t r = 0; r < read->count && read->cells > 1; r++)
        if (read->widths[r].cells == read->cells || read->widths[r].cells == read->cells - 1)
            read->score += (read->widths[r].cells > 1) *
                           (0.5 + (double)count_numbers(read->records[r], read->dialect) /
                                      (double)mx_min(read->widths[r].cells, JUDGED_CELLS)) /
                           (double)read->count;
    return MAXIE_OK;
}

static bool has_only_decimal_commas(const char *text, int64_t length) {
    for (int64_t i = 0; i < length; i++)
        if (text[i] == ',' && (i == 0 || i + 1 == length || !isdigit((unsigned char)text[i - 1]) ||
                               !isdigit((unsigned char)text[i + 1])))
            return false;
    return true;
}

static MX_STATUS choose_delimiter(mx_table *table, reading *best) {
    mx_cursor rest = table->body;
    mx_record first;
    if (mx_next_record(&rest, (mx_dialect){',', '.', table->dialect.newline}, &first) &&
        mx_record_starts(first, "sep=") && first.end - first.at <= 5) {
        table->body = rest;
        return try_delimiter(table, (char)(first.end - first.at == 5 ? first.at[4] : '\t'), best);
    }
    MX_TRY(try_delimiter(table, '\t', best));
    for (const char *delimiter = ";,| "; *delimiter; delimiter++) {
        reading other;
        const int64_t span = best->count ? best->records[best->count - 1].end - table->body.at : 0;
        if (!memchr(table->body.at, *delimiter, (size_t)span))
            continue;
        /* Cut at its comma, "S1;case;61,5" has a greater share of numbers than it truly has. */
        if (*delimiter == ',' && best->cells > 1 && has_only_decimal_commas(table->body.at, span))
            continue;
        MX_TRY(try_delimiter(table, *delimiter, &other));
        if (other.score > 1.1 * best->score)
            *best = other;
    }
    return MAXIE_OK;
}

/* Whether a record could be a header, by its width alone: R leaves out the row names' heading. */
static bool is_wide_enough(const reading *read, int64_t r) {
    const mx_width width = read->widths[r];
    return width.cells >= read->cells - 1 && (width.filled > 1 || read->cells <= 2);
}

/* A title or a comment can be as wide as a header, but then the true header follows it. */
static bool gives_way(const reading *read, int64_t r) {
    if (r + 2 >= read->count)
        return false;
    const mx_record record = read->records[r], next = read->records[r + 1];
    const mx_width width = read->widths[r];
    const bool doubtful = is_comment(record) || width.cells != read->cells ||
                          2 * width.filled <= read->widths[r + 1].filled || width.filled == 1;
    const bool header_follows = count_numbers(next, read->dialect) == 0 &&
                                count_numbers(read->records[read->count - 1], read->dialect) > 0;
    return doubtful && (header_follows ||
                        (is_comment(record) && (is_comment(next) || width.cells != read->cells)));
}

static int64_t find_header(const reading *read) {
    for (int64_t r = 0; r + 1 < read->count; r++) {
        if (is_wide_enough(read, r) && !gives_way(read, r))
            return r;
        /* Past a header that is too narrow for its body, numbers would be taken for names. */
        if (!is_comment(read->records[r + 1]) &&
            2 * count_numbers(read->records[r + 1], read->dialect) >=
                mx_min(read->cells, JUDGED_CELLS) &&
            read->widths[r].filled > 2 && !is_comment(read->records[r]))
            return r;
    }
    return 0;
}

/* Drops the nameless, empty columns that spreadsheets trail, and adds R's missing heading. */
static MX_STATUS fit_header_to_body(mx_table *table, const reading *read, int64_t header) {
    int64_t used = 0;
    const char **names = NULL;
    for (int64_t r = header + 1; r < read->count; r++)
        if (read->widths[r].cells == read->cells)
            used = mx_max(used, read->widths[r].used);
    if (used == table->width + 1 && read->cells == used) {
        MX_TRY(MX_NEW(&table->reader->scratch, names, used));
        names[0] = "";
        memcpy(names + 1, table->names, (size_t)table->width * sizeof *names);
        table->names = names;
        table->width = used;
        table->has_row_names = true;
        return MAXIE_OK;
    }
    while (table->width > mx_max(used, 1) && !*table->names[table->width - 1])
        table->width--;
    return MAXIE_OK;
}

static void recognise_bed(mx_table *table) {
    if (table->width <= 4 || !mx_is_one_of(table->names[0], "chr chrom") ||
        !mx_is_one_of(table->names[1], "start") || !mx_is_one_of(table->names[2], "end"))
        return;
    table->layout = MX_MEDIATORS_IN_ROWS;
    table->id_column = 3;
    table->annotation_columns = 4;
}

maxie_status mx_open_delimited(mx_table *table) {
    reading read;
    mx_record header;
    MX_TRY(choose_delimiter(table, &read));
    if (read.count == 0)
        return MX_BAD_INPUT(table->reader->context, "%s is empty", table->bytes.name);
    const int64_t found = find_header(&read);
    table->dialect = read.dialect;
    table->top = table->body;
    table->typical_width = read.cells;
    table->has_title = found > 0;
    table->body.at = read.records[found].at;
    table->body.line = read.records[found].line;
    if (!mx_next_record(&table->body, table->dialect, &header))
        return MX_BAD_INPUT(table->reader->context, "%s is empty", table->bytes.name);
    MX_TRY(mx_table_take_header(table, header));
    if (table->names[0][0] == '#')
        table->names[0] += strspn(table->names[0], "# ");
    MX_TRY(fit_header_to_body(table, &read, found));
    recognise_bed(table);
    return MAXIE_OK;
}

/* 1,234 is a thousand and more in one country, and one and a bit in the next. */
static bool could_be_thousands(mx_cell cell, char mark) {
    const char *digits = cell.begin + (*cell.begin == '-');
    return cell.end - digits >= 5 && cell.end - digits <= 7 && cell.end[-4] == mark &&
           *digits != '0';
}

/* The numbers in a table's first rows, by the mark that they have. */
typedef struct {
    int64_t points, commas, hundreds;
    int64_t sure_points, sure_commas; /* which cannot mark thousands */
    mx_cell point, comma;             /* examples */
    int64_t comma_line;
} marks;

static void count_marks(mx_cell cell, int64_t line, marks *seen) {
    const size_t length = (size_t)(cell.end - cell.begin);
    double value = 0;
    if (memchr(cell.begin, '.', length) && mx_read_cell(cell, '.', &value) == MX_CELL_NUMBER) {
        seen->points++;
        seen->sure_points += !could_be_thousands(cell, '.');
        seen->point = cell;
    } else if (memchr(cell.begin, ',', length) &&
               mx_read_cell(cell, ',', &value) == MX_CELL_NUMBER) {
        seen->commas++;
        seen->sure_commas += !could_be_thousands(cell, ',');
        seen->comma = cell;
        seen->comma_line = line;
    } else if (length == 3 && mx_read_cell(cell, '.', &value) == MX_CELL_NUMBER) {
        seen->hundreds += value >= 100;
    }
}

/* Where semicolons separate, 1.938 among 461 and 379 is likelier a count than a fraction. */
static MX_STATUS doubt_points(const mx_table *table, marks seen) {
    if (table->dialect.delimiter != ';' || seen.points == 0 || seen.sure_points > 0 ||
        4 * seen.hundreds < seen.points)
        return MAXIE_OK;
    return MX_REMARK(table->reader,
                     "%s: read the point in '%.*s' as a decimal mark; if it marks thousands, save "
                     "the numbers without it",
                     table->bytes.name, mx_cell_length(seen.point), seen.point.begin);
}

maxie_status mx_sniff_decimal(mx_table *table) {
    const int chosen = table->reader->request->decimal;
    marks seen = {0};
    mx_cell cell;
    for (int64_t r = 0; r < table->sample_count && chosen != MX_DECIMAL_POINT; r++)
        for (mx_record record = table->sample[r]; mx_next_cell(&record, table->dialect, &cell);)
            count_marks(cell, record.line, &seen);
    if (chosen == MX_DECIMAL_COMMA) {
        /* The flag serves both files, and may be meant for the other. */
        const bool is_others =
            table->reader->request->pheno && seen.commas == 0 && seen.sure_points > 0;
        table->dialect.decimal = is_others ? '.' : ',';
        return MAXIE_OK;
    }
    table->dialect.decimal = seen.commas > seen.points ? ',' : '.';
    if (seen.commas <= seen.points)
        return doubt_points(table, seen);
    if (seen.sure_commas == 0 && table->dialect.delimiter != ';')
        return MX_BAD_INPUT(table->reader->context,
                            "%s, line %" PRId64
                            ": the comma in '%.*s' may mark decimals or thousands; if thousands, "
                            "save the numbers without it, and if decimals use --decimal comma",
                            table->bytes.name, seen.comma_line, mx_cell_length(seen.comma),
                            seen.comma.begin);
    if (seen.sure_commas == 0)
        return MX_REMARK(table->reader,
                         "%s: read commas as decimal marks; if the one in '%.*s' marks thousands, "
                         "save the numbers without it",
                         table->bytes.name, mx_cell_length(seen.comma), seen.comma.begin);
    return MX_REMARK(table->reader, "%s: read commas as decimal marks", table->bytes.name);
}
