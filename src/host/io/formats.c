/* Tab-separated formats that wrap their table in more: GEO series matrix, GCT and ADAT. */
#include "io/table.h"

/* Moves the cursor past the next record that starts with the marker. */
static MX_STATUS seek(const mx_table *table, mx_cursor *cursor, const char *marker) {
    for (mx_record record; mx_next_record(cursor, table->dialect, &record);)
        if (mx_record_starts(record, marker))
            return MAXIE_OK;
    return MX_BAD_INPUT(table->reader->context, "%s has no %s line; it may be truncated",
                        table->bytes.name, marker);
}

static MX_STATUS next_or_refuse(mx_table *table, const char *what, mx_record *record) {
    if (mx_next_record(&table->body, table->dialect, record))
        return MAXIE_OK;
    return MX_BAD_INPUT(table->reader->context, "%s ends before %s; it may be truncated",
                        table->bytes.name, what);
}

static MX_STATUS set_described(mx_table *table, const char *key, int64_t line, int64_t column,
                               const char *value) {
    mx_frame *frame = &table->described;
    if (!mx_frame_find(frame, key)) {
        if (frame->count >= 4096)
            return MX_BAD_INPUT(table->reader->context,
                                "%s, line %" PRId64
                                ": the samples have more than 4,096 characteristics",
                                table->bytes.name, line);
        MX_TRY(mx_frame_add(&table->reader->scratch, frame, key, line));
    }
    mx_frame_find(frame, key)->cells[column] = value;
    return MAXIE_OK;
}

/* A characteristic is "key: value", and the keys along one line need not agree. */
static MX_STATUS read_geo_line(mx_table *table, mx_record record) {
    const char **cells = NULL;
    int64_t count = 0;
    MX_TRY(mx_table_texts(table, record, table->width, &cells, &count));
    const char *field = cells[0] + strlen("!Sample_");
    for (int64_t j = 1; j < table->width; j++) {
        const char *colon = mx_starts(field, "characteristics") ? strchr(cells[j], ':') : NULL,
                   *key = field;
        if (colon)
            MX_TRY(
                mx_pool_span(&table->reader->scratch, cells[j], (size_t)(colon - cells[j]), &key));
        if (*cells[j])
            MX_TRY(set_described(table, key, record.line, j,
                                 colon ? colon + 1 + strspn(colon + 1, " ") : cells[j]));
        if (mx_same(field, "geo_accession") && !mx_same(cells[j], table->names[j]))
            return MX_BAD_INPUT(table->reader->context,
                                "%s, line %" PRId64 ": sample '%s' stands where the table has '%s'",
                                table->bytes.name, record.line, cells[j], table->names[j]);
    }
    return MAXIE_OK;
}

static MX_STATUS find_geo_end(mx_table *table) {
    static const char marker[] = "!series_matrix_table_end";
    const char *tail = table->body.end - mx_min(table->body.end - table->body.at, 4096);
    const char *end = memmem(tail, (size_t)(table->body.end - tail), marker, sizeof marker - 1);
    if (!end)
        return MX_BAD_INPUT(table->reader->context, "%s has no %s line; it may be truncated",
                            table->bytes.name, marker);
    table->body.end = end;
    mx_cursor rest = table->body;
    mx_record record;
    if (mx_next_record(&rest, table->dialect, &record))
        return MAXIE_OK;
    return MX_BAD_INPUT(table->reader->context,
                        "%s has no rows of data, as is usual for a large series: give its "
                        "supplementary matrix as DATA, and this file as --pheno",
                        table->bytes.name);
}

static MX_STATUS open_geo(mx_table *table, bool is_pheno) {
    mx_cursor preamble = table->body;
    mx_record record;
    MX_TRY(seek(table, &table->body, "!series_matrix_table_begin"));
    preamble.end = table->body.at;
    MX_TRY(next_or_refuse(table, "its table's header", &record));
    MX_TRY(mx_table_take_header(table, record));
    table->described.rows = table->width;
    while (mx_next_record(&preamble, table->dialect, &record))
        if (mx_record_starts(record, "!Sample_"))
            MX_TRY(read_geo_line(table, record));
    table->annotation_columns = 1;
    if (is_pheno)
        table->body.end = table->body.at;
    return is_pheno ? MAXIE_OK : find_geo_end(table);
}

static MX_STATUS open_gct(mx_table *table, bool annotated) {
    mx_record record;
    double counts[4] = {0, 0, 1, 0}; /* rows, columns, and the annotations of each */
    MX_TRY(next_or_refuse(table, "its version", &record));
    MX_TRY(next_or_refuse(table, "its dimensions", &record));
    for (int i = 0; i < (annotated ? 4 : 2); i++)
        if (mx_read_cell(mx_cell_at(record, (mx_dialect){' ', '.', table->dialect.newline}, i), '.',
                         &counts[i]) != MX_CELL_NUMBER ||
            counts[i] < 0 || counts[i] > INT32_MAX)
            return MX_BAD_INPUT(table->reader->context,
                                "%s, line %" PRId64
                                ": a GCT file needs %d counts here, each at most 2,147,483,647",
                                table->bytes.name, record.line, annotated ? 4 : 2);
    MX_TRY(next_or_refuse(table, "its header", &record));
    MX_TRY(mx_table_take_header(table, record));
    table->width = mx_width_of(record, table->dialect).used;
    table->annotation_columns = 1 + (int64_t)counts[2];
    table->annotation_records = (int64_t)counts[3];
    table->claimed_records = (int64_t)counts[0] + table->annotation_records;
    if (table->width == table->annotation_columns + (int64_t)counts[1])
        return MAXIE_OK;
    return MX_BAD_INPUT(
        table->reader->context,
        "%s, line %" PRId64 ": %.0f samples are promised, but the header has %" PRId64,
        table->bytes.name, record.line, counts[1], table->width - table->annotation_columns);
}

/* Each analyte's line has its label in the spacer column, after the empty sample fields. */
static MX_STATUS read_adat_analytes(mx_table *table, mx_record record) {
    const char **cells = NULL;
    int64_t count = 0, label = 0;
    MX_TRY(mx_table_texts(table, record, table->width, &cells, &count));
    while (label + 1 < count && !*cells[label])
        label++;
    if (mx_same(cells[label], "SeqId") && !table->names) {
        table->names = cells;
        table->width = mx_width_of(record, table->dialect).used;
        table->annotation_columns = label + 1;
        return MX_NEW(&table->reader->scratch, table->control_columns, table->width);
    }
    for (int64_t j = table->annotation_columns;
         table->names && mx_same(cells[label], "Type") && j < table->width; j++)
        table->control_columns[j] = *cells[j] && !mx_is_one_of(cells[j], "protein");
    return MAXIE_OK;
}

static MX_STATUS open_adat(mx_table *table) {
    const char **fields = NULL;
    int64_t count = 0;
    mx_record record;
    MX_TRY(seek(table, &table->body, "^TABLE_BEGIN"));
    for (bool analytes = true; analytes;) {
        MX_TRY(next_or_refuse(table, "its samples", &record));
        analytes = *record.at == '\t';
        if (analytes)
            MX_TRY(read_adat_analytes(table, record));
    }
    if (!table->names)
        return MX_BAD_INPUT(table->reader->context,
                            "%s, line %" PRId64 ": no SeqId line comes before the samples",
                            table->bytes.name, record.line);
    MX_TRY(mx_table_texts(table, record, table->annotation_columns, &fields, &count));
    memcpy(table->names, fields, (size_t)table->annotation_columns * sizeof *fields);
    return MAXIE_OK;
}

maxie_status mx_open_known_format(mx_table *table, bool is_pheno, bool *known) {
    mx_cursor start = table->body;
    mx_record first;
    *known = mx_next_record(&start, table->dialect, &first);
    if (!*known)
        return MAXIE_OK;
    const mx_cell opening = mx_cell_at(first, table->dialect, 0);
    if (mx_record_starts(first, "^HEADER") || mx_record_starts(first, "!Checksum")) {
        table->layout = MX_MEDIATORS_IN_COLUMNS;
        return open_adat(table);
    }
    const bool geo = mx_record_starts(first, "!Series_") || mx_record_starts(first, "!Sample_");
    *known = geo || mx_cell_is(opening, "#1.2") || mx_cell_is(opening, "#1.3");
    if (!*known)
        return MAXIE_OK;
    table->layout = MX_MEDIATORS_IN_ROWS;
    table->id_column = 0;
    return geo ? open_geo(table, is_pheno) : open_gct(table, mx_cell_is(opening, "#1.3"));
}
