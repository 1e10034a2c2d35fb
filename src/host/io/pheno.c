/* The phenotype table: its wanted columns, its IDs, and pairing it with DATA. */
#include "io/read.h"

static bool is_wanted(const mx_import *import, const char *name) {
    for (int role = 0; role < MX_ROLES; role++)
        if (mx_list_matches(&import->request->roles[role], name))
            return true;
    return false;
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

static MX_STATUS offer_id(mx_import *import, mx_frame_column column) {
    mx_frame *ids = &import->pheno_ids;
    MX_TRY(MX_EXTEND(&import->reader.scratch, ids->columns, ids->count));
    ids->columns[ids->count++] = column;
    return MAXIE_OK;
}

/* Moves the columns that may be IDs out of the frame. */
static MX_STATUS sort_columns(mx_import *import, const char *likely_id) {
    mx_frame *frame = &import->pheno.frame;
    const int64_t count = frame->count;
    frame->count = 0;
    for (int64_t c = 0; c < count; c++) {
        const mx_frame_column column = frame->columns[c];
        if (may_be_id(import, column.name, frame->transposed ? 1 : column.place - 1, likely_id))
            MX_TRY(offer_id(import, column));
        if (is_wanted(import, column.name))
            frame->columns[frame->count++] = column;
    }
    return MAXIE_OK;
}

static MX_STATUS read_upright(mx_import *import, mx_table *table, const char *likely_id) {
    mx_body body = {.table = table};
    MX_TRY(MX_NEW(&import->reader.scratch, body.route, table->width));
    for (int64_t j = 0; j < table->width; j++)
        body.route[j] =
            is_wanted(import, table->names[j]) || may_be_id(import, table->names[j], j, likely_id)
                ? MX_KEEP_TEXT
                : MX_SKIP;
    MX_TRY(mx_body_read(&body));
    import->pheno = (mx_description){body.texts, NULL, table->names, table->width};
    return sort_columns(import, likely_id);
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
    MX_TRY(mx_transposed_frame(table, frame));
    for (mx_record record; mx_table_next(table, &cursor, &record);) {
        MX_TRY(mx_table_text(table, scratch, mx_cell_at(record, table->dialect, 0), record.line,
                             &name));
        if (is_wanted(import, name))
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
               : offer_id(import, (mx_frame_column){"the header", table->names + skipped, 1});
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

maxie_status mx_read_pheno(mx_import *import, const char *likely_id) {
    mx_reader *reader = &import->reader;
    mx_bytes_in bytes;
    mx_table table;
    bool transposed = false;
    MX_TRY(mx_bytes_open(&reader->scratch, reader->request->pheno, &bytes));
    if (reader->request->pheno_name)
        bytes.name = reader->request->pheno_name;
    MX_TRY(mx_bytes_expand(&reader->scratch, &bytes));
    MX_TRY(mx_table_open(reader, bytes, true, &table));
    MX_TRY(mx_forgive_case(import, table.bytes.name, table.names, table.width));
    MX_TRY(is_transposed(import, &table, &transposed));
    MX_TRY(transposed ? read_transposed(import, &table) : read_upright(import, &table, likely_id));
    /* One --id may be DATA's alone. */
    if (import->pheno_id && import->pheno_ids.count == 0) {
        if (import->pheno_id != import->request->data_id || !likely_id)
            return MX_FAIL(reader->context, MAXIE_ERROR_USAGE, "--id: %s has no column '%s'%s",
                           bytes.name, import->pheno_id,
                           mx_suggestion(import->pheno_id, table.names, table.width).text);
        import->pheno_id = NULL;
        MX_TRY(read_upright(import, &table, likely_id));
    }
    return mx_table_close(&table);
}

static bool is_bare_counter(const mx_import *import, mx_ids ids) {
    return !import->request->data_id && !ids.across &&
           mx_id_likelihood(ids.column, 0) != MX_SAMPLE_ID && mx_is_counter(ids.ids, ids.count);
}

maxie_status mx_pheno_ids(mx_import *import, mx_ids ids, mx_ids *best, int64_t *shared) {
    const mx_frame *frame = &import->pheno.frame;
    double best_score = -1;
    *best = (mx_ids){.file = frame->file, .count = frame->rows};
    *shared = 0;
    for (int64_t c = 0; c < import->pheno_ids.count; c++) {
        const mx_frame_column *column = &import->pheno_ids.columns[c];
        const mx_ids candidate = {frame->file, column->name,  column->cells,    frame->rows,
                                  NULL,        frame->places, frame->transposed};
        int64_t count = 0;
        if (ids.ids)
            MX_TRY(mx_count_shared(&import->reader, ids, candidate, &count));
        /* Numbered samples match a row counter as well as they match their true IDs, or better. */
        const bool same_name = ids.column && *ids.column && mx_same(ids.column, column->name);
        const bool named_as_id = mx_id_likelihood(column->name, 0) == MX_SAMPLE_ID;
        const int trust = 8 * same_name + 4 * !is_bare_counter(import, candidate) + named_as_id;
        const double score = (count > 0 ? 1e12 * (1 + trust) : 0) + (double)count + trust / 16.0;
        if (score <= best_score)
            continue;
        best_score = score;
        *best = candidate;
        *shared = count;
    }
    return MAXIE_OK;
}

static MX_STATUS pair_by_position(mx_import *import, mx_ids ids, const uint8_t *fates) {
    const mx_frame *frame = &import->pheno.frame;
    int64_t usable = 0;
    for (int64_t i = 0; i < ids.count; i++)
        usable += fates[i] == MX_USED;
    const bool all = ids.count == frame->rows && !ids.across;
    if (!all && usable != frame->rows)
        return MX_BAD_INPUT(import->reader.context,
                            "%s has %s samples and %s has %s, so they cannot be paired by position",
                            ids.file, mx_grouped(usable).text, frame->file,
                            mx_grouped(frame->rows).text);
    for (int64_t i = 0, row = 0; i < ids.count; i++)
        import->pheno.rows[i] = all || fates[i] == MX_USED ? row++ : MX_UNSET;
    return MX_REMARK(&import->reader, "paired the %s samples of %s and %s by position",
                     mx_grouped(frame->rows).text, ids.file, frame->file);
}

maxie_status mx_pair_with_pheno(mx_import *import, mx_ids ids, uint8_t *fates, bool by_position) {
    mx_reader *reader = &import->reader;
    mx_ids theirs;
    int64_t shared = 0;
    ids.fates = fates;
    if (!import->has_pheno)
        return ids.ids ? mx_check_repeats(reader, ids) : MAXIE_OK;
    MX_TRY(MX_NEW(&reader->scratch, import->pheno.rows, ids.count));
    if (by_position)
        return pair_by_position(import, ids, fates);
    MX_TRY(mx_pheno_ids(import, ids, &theirs, &shared));
    if (!ids.ids || !theirs.ids ||
        (is_bare_counter(import, theirs) && mx_id_likelihood(theirs.column, 0) == MX_UNNAMED_ID) ||
        is_bare_counter(import, ids))
        return MX_BAD_INPUT(
            reader->context,
            "%s has no column of sample IDs to join by (a row counter is none); name one with "
            "--id, or if the rows of both files are in the same order use --by-position",
            !ids.ids || is_bare_counter(import, ids) ? ids.file : theirs.file);
    MX_TRY(mx_join(reader, ids, theirs, import->pheno.rows));
    for (int64_t i = 0; i < ids.count; i++)
        if (fates[i] == MX_USED && import->pheno.rows[i] == MX_UNSET)
            fates[i] = MX_UNMATCHED;
    return MAXIE_OK;
}
