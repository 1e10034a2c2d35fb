/* The phenotype table: its wanted columns, and those that may hold its IDs. */
#include <ctype.h>

#include "data/non_mediators.h"
#include "io/read.h"

enum { MOST_SEARCHED = 64, MOST_SPARE = 6 };

/* How likely a column is to hold the IDs. */
enum { NO_ID, SPARE_ID, FIRM_ID };

/* The headings under which DATA may have its IDs; NULL where it has none. */
typedef struct {
    const char *first, *after_numbers;
} likely_ids;

static bool is_wanted(const mx_import *import, const char *name) {
    for (int role = 0; role < MX_ROLES; role++)
        if (mx_list_matches(&import->request->roles[role], name))
            return true;
    return mx_is_filter(import, name);
}

/* The column of the clusters may hold the IDs as well. */
static bool is_barred_as_id(const mx_import *import, const char *name) {
    for (int role = 0; role < MX_ROLES; role++)
        if (role != MAXIE_CLUSTERS && mx_list_matches(&import->request->roles[role], name))
            return true;
    return mx_is_one_of(name, "fid");
}

static bool may_be_id(const mx_import *import, const char *name, int64_t column,
                      const char *likely_id) {
    if (import->pheno_id)
        return mx_same(name, import->pheno_id);
    if (is_barred_as_id(import, name))
        return false;
    return column == 0 || mx_id_likelihood(name, column) != MX_NO_ID ||
           (likely_id && mx_same(name, likely_id)) || mx_same(name, "title");
}

static bool has_letter(mx_cell cell) {
    for (const char *at = cell.begin; at < cell.end; at++)
        if (isalpha((unsigned char)*at))
            return true;
    return false;
}

/* Whether the column's first cells are words that differ, as the names of files or tubes do. Dates
 * differ too, but have no letters. */
static bool holds_own_words(const mx_table *table, int64_t column) {
    enum { COMPARED = 8 };
    mx_cell cells[COMPARED];
    double value = 0;
    const int64_t count = mx_min(table->sample_count, COMPARED);
    for (int64_t r = 0; r < count; r++) {
        cells[r] = mx_cell_at(table->sample[r], table->dialect, column);
        if (mx_read_cell(cells[r], table->dialect.decimal, &value) != MX_CELL_WORD ||
            !has_letter(cells[r]))
            return false;
        for (int64_t above = 0; above < r; above++)
            if (mx_cells_alike(cells[above], cells[r]))
                return false;
    }
    return count > 2;
}

static bool may_be_spare_id(const mx_import *import, const mx_table *table, int64_t column,
                            const char *likely_id) {
    const char *name = table->names[column];
    if (import->pheno_id || table->is_fam || is_barred_as_id(import, name))
        return false;
    return mx_names_an_id(name) || (likely_id && mx_same(name, likely_id)) ||
           (column < MOST_SEARCHED && holds_own_words(table, column));
}

static MX_STATUS offer_id(mx_import *import, mx_frame_column column, bool is_spare) {
    mx_frame *ids = is_spare ? &import->spare_ids : &import->pheno_ids;
    MX_TRY(MX_EXTEND(&import->reader.scratch, ids->columns, ids->count));
    ids->columns[ids->count++] = column;
    return MAXIE_OK;
}

/* Moves the columns that may be IDs out of the frame. `ranks` is for an upright table's. */
static MX_STATUS sort_columns(mx_import *import, const uint8_t *ranks) {
    mx_frame *frame = &import->pheno.frame;
    const int64_t count = frame->count;
    frame->count = 0;
    for (int64_t c = 0; c < count; c++) {
        const mx_frame_column column = frame->columns[c];
        if (ranks ? ranks[column.place - 1] != NO_ID : may_be_id(import, column.name, 1, NULL))
            MX_TRY(offer_id(import, column, ranks && ranks[column.place - 1] == SPARE_ID));
        if (import->request->describes_all)
            MX_TRY(mx_keep_other_column(&import->reader.scratch, &import->pheno, column));
        if (is_wanted(import, column.name))
            frame->columns[frame->count++] = column;
    }
    return MAXIE_OK;
}

static MX_STATUS read_upright(mx_import *import, mx_table *table, likely_ids likely) {
    mx_body body = {.table = table};
    const int64_t described = mx_columns_to_describe(import, table);
    uint8_t *ranks = NULL;
    int64_t spare = 0;
    import->reader.data->unprofiled_count = 0;
    MX_TRY(MX_NEW(&import->reader.scratch, body.route, table->width));
    MX_TRY(MX_NEW(&import->reader.scratch, ranks, table->width));
    for (int64_t j = 0; j < table->width; j++) {
        const char *name = table->names[j];
        if (may_be_id(import, name, j, likely.first))
            ranks[j] = FIRM_ID;
        else if (spare < MOST_SPARE && may_be_spare_id(import, table, j, likely.after_numbers))
            ranks[j] = SPARE_ID;
        spare += ranks[j] == SPARE_ID;
        const bool is_kept = ranks[j] != NO_ID || is_wanted(import, name) || j < described;
        body.route[j] = is_kept ? MX_KEEP_TEXT : MX_SKIP;
        import->reader.data->unprofiled_count += described > 0 && !is_kept;
    }
    MX_TRY(mx_body_read(&body));
    if (table->is_fam)
        MX_TRY(mx_blank_fam_gaps(&import->reader, &body.texts));
    import->pheno = (mx_description){body.texts, NULL, table->names, table->width};
    return sort_columns(import, ranks);
}

maxie_status mx_transposed_frame(mx_table *table, mx_frame *frame) {
    *frame = table->described;
    frame->file = table->bytes.name;
    frame->decimal = table->dialect.decimal;
    frame->transposed = true;
    frame->rows = table->width;
    MX_TRY(MX_NEW(&table->reader->scratch, frame->places, table->width));
    for (int64_t j = 0; j < table->width; j++)
        frame->places[j] = j + 1;
    return MAXIE_OK;
}

maxie_status mx_add_record_to_frame(mx_table *table, mx_record record, const char *name,
                                    mx_frame *frame) {
    mx_frame_column column = {name, NULL, record.line};
    int64_t count = 0;
    MX_TRY(mx_table_check_width(table, record));
    MX_TRY(mx_table_texts(table, record, table->width, &column.cells, &count));
    /* GCT's code for a missing annotation */
    for (int64_t j = 0; j < table->width && table->annotation_records > 0; j++)
        if (mx_same(column.cells[j], "-666"))
            column.cells[j] = "";
    MX_TRY(MX_EXTEND(&table->reader->scratch, frame->columns, frame->count));
    frame->columns[frame->count++] = column;
    return MAXIE_OK;
}

/* As tensorQTL's covariates and GEO's characteristics are: a variable a line. */
static MX_STATUS read_transposed(mx_import *import, mx_table *table) {
    mx_pool *scratch = &import->reader.scratch;
    mx_frame *frame = &import->pheno.frame;
    mx_cursor cursor = table->body;
    const int64_t skipped = mx_max(table->annotation_columns, 1);
    const char *name = NULL, **names = NULL;
    int64_t records = 0;
    MX_TRY(mx_transposed_frame(table, frame));
    for (mx_record record; mx_table_next(table, &cursor, &record);) {
        MX_TRY(mx_table_text(table, scratch, mx_cell_at(record, table->dialect, 0), record.line,
                             &name));
        /* Below its annotation, a GEO or GCT file holds mediators. */
        const bool is_variable =
            table->layout != MX_MEDIATORS_IN_ROWS || records++ < table->annotation_records;
        const bool is_described =
            is_variable && frame->count < mx_columns_to_describe(import, table);
        if (is_wanted(import, name) || is_described)
            MX_TRY(mx_add_record_to_frame(table, record, name, frame));
    }
    MX_TRY(MX_NEW(scratch, names, frame->count));
    for (int64_t c = 0; c < frame->count; c++) {
        frame->columns[c].cells += skipped;
        names[c] = frame->columns[c].name;
    }
    frame->places += skipped;
    frame->rows -= skipped;
    import->pheno.names = names;
    import->pheno.name_count = frame->count;
    MX_TRY(sort_columns(import, NULL));
    return import->pheno_id && import->pheno_ids.count > 0
               ? MAXIE_OK
               : offer_id(import, (mx_frame_column){"the header", table->names + skipped, 1},
                          false);
}

static MX_STATUS is_transposed(const mx_import *import, mx_table *table, bool *transposed) {
    const char *name = NULL;
    *transposed = table->layout == MX_MEDIATORS_IN_ROWS;
    for (int64_t j = 0; j < table->width; j++)
        if (is_wanted(import, table->names[j]))
            return MAXIE_OK;
    for (int64_t r = 0; r < table->sample_count && !*transposed; r++) {
        MX_TRY(mx_table_text(table, &table->reader->scratch,
                             mx_cell_at(table->sample[r], table->dialect, 0), table->sample[r].line,
                             &name));
        *transposed = is_wanted(import, name);
    }
    return MAXIE_OK;
}

static MX_STATUS record_facts(const mx_import *import) {
    maxie_data *data = import->reader.data;
    mx_file_facts *facts = &data->reading.pheno;
    facts->arrangement =
        import->pheno.frame.transposed ? MX_SAMPLES_IN_COLUMNS : MX_SAMPLES_IN_ROWS;
    facts->column_count = import->pheno.name_count;
    return mx_copy_names(&data->pool, import->pheno.names, facts->column_count, &facts->columns);
}

maxie_status mx_read_pheno(mx_import *import, const char *const *leading, int64_t count) {
    const likely_ids likely = {count > 0 ? leading[0] : NULL,
                               count > 1 && mx_names_row_numbers(leading[0]) ? leading[1] : NULL};
    mx_reader *reader = &import->reader;
    mx_bytes_in bytes;
    mx_table table;
    bool transposed = false;
    MX_TRY(mx_bytes_open(&reader->scratch, reader->request->pheno, &bytes));
    if (reader->request->pheno_name)
        bytes.name = reader->request->pheno_name;
    MX_TRY(mx_bytes_expand(&reader->scratch, &bytes));
    MX_TRY(mx_table_open(reader, bytes, true, &table));
    MX_TRY(mx_name_plink_columns(import, &table));
    MX_TRY(mx_table_settle(&table));
    MX_TRY(mx_forgive_case(import, table.bytes.name, table.names, table.width));
    MX_TRY(is_transposed(import, &table, &transposed));
    MX_TRY(transposed ? read_transposed(import, &table) : read_upright(import, &table, likely));
    /* One --id may be DATA's alone. */
    if (import->pheno_id && import->pheno_ids.count == 0) {
        if (import->pheno_id != import->request->data_id || !likely.first)
            return MX_FAIL(reader->context, MAXIE_ERROR_USAGE, "--id: %s has no column '%s'%s",
                           bytes.name, import->pheno_id,
                           mx_suggestion(import->pheno_id, table.names, table.width).text);
        import->pheno_id = NULL;
        MX_TRY(read_upright(import, &table, likely));
    }
    MX_TRY(record_facts(import));
    MX_TRY(MX_NEW(&reader->scratch, import->pheno_fates, import->pheno.frame.rows));
    MX_TRY(mx_apply_where(import, &import->pheno.frame, import->pheno_fates));
    return mx_table_close(&table);
}
