/* A table with a row for each sample. */
#include "io/codebook.h"
#include "io/read.h"

typedef struct {
    mx_import *import;
    mx_table *table;
    mx_body body;
    uint8_t *fates; /* of the table's columns; a variable's is MX_NOT_SELECTED */
    int64_t id, type;
    bool id_is_guess;
} layout;

static bool is_text_in_sample(const mx_table *table, int64_t column) {
    double value = 0;
    bool words = table->sample_count > 0;
    for (int64_t r = 0; r < table->sample_count && words; r++)
        words = mx_read_cell(mx_cell_at(table->sample[r], table->dialect, column),
                             table->dialect.decimal, &value) == MX_CELL_WORD;
    return words;
}

static MX_STATUS find_id(layout *read) {
    const mx_import *import = read->import;
    const mx_table *table = read->table;
    read->id = import->request->data_id ? mx_table_find(table, import->request->data_id) : MX_UNSET;
    if (read->id != MX_UNSET)
        return MAXIE_OK;
    if (import->request->data_id &&
        !(import->request->data_id == import->pheno_id && import->pheno_ids.count > 0))
        return MX_FAIL(import->reader.context, MAXIE_ERROR_USAGE, "--id: %s has no column '%s'%s",
                       table->bytes.name, import->request->data_id,
                       mx_suggestion(import->request->data_id, table->names, table->width).text);
    read->id = mx_likeliest_id(import, table->names, table->width);
    const bool first_will_do =
        mx_id_likelihood(table->names[0], 0) == MX_OTHER_ID || is_text_in_sample(table, 0);
    read->id_is_guess =
        read->id == MX_UNSET && first_will_do && !mx_is_variable(import, table->names[0]);
    if (read->id_is_guess)
        read->id = 0;
    return MAXIE_OK;
}

static mx_fate fate_by_name(const layout *read, int64_t j) {
    const mx_table *table = read->table;
    const char *name = table->names[j];
    if (j == read->id || mx_is_variable(read->import, name) ||
        (!*name && j < table->annotation_columns))
        return MX_NOT_SELECTED;
    const mx_fate by_name = mx_fate_by_name(name, j);
    if (j < table->annotation_columns || j == read->type || by_name == MX_ANNOTATION)
        return MX_ANNOTATION;
    if (table->control_columns && table->control_columns[j] &&
        !read->import->request->keep_controls)
        return MX_CONTROL;
    if (mx_is_no_measurement(mx_coded_column_of(table->reader, table->bytes.name, j)))
        return MX_TEXT;
    return by_name;
}

static MX_STATUS route_columns(layout *read) {
    mx_table *table = read->table;
    mx_pool *scratch = &table->reader->scratch;
    MX_TRY(MX_NEW(scratch, read->fates, table->width));
    MX_TRY(MX_NEW(scratch, read->body.route, table->width));
    for (int64_t j = 0; j < table->width; j++)
        read->fates[j] = fate_by_name(read, j);
    MX_TRY(mx_choose_mediators(read->import, table->names, table->width, read->fates));
    for (int64_t j = 0; j < table->width; j++) {
        const bool as_text =
            j == read->id || j == read->type ||
            (read->fates[j] == MX_NOT_SELECTED && mx_is_variable(read->import, table->names[j]));
        if (as_text)
            read->body.route[j] = MX_KEEP_TEXT;
        else if (read->fates[j] != MX_USED)
            read->body.route[j] = MX_SKIP;
    }
    return mx_body_assign_slots(&read->body);
}

static MX_STATUS settle_mediators(layout *read) {
    const mx_table *table = read->table;
    const mx_body *body = &read->body;
    maxie_data *data = table->reader->data;
    const char **names = NULL;
    MX_TRY(MX_NEW(&table->reader->scratch, names, body->slots));
    MX_TRY(MX_NEW(&data->pool, data->mediator_fates, body->slots));
    for (int64_t j = 0; j < table->width; j++) {
        const int64_t slot = body->route[j];
        if (slot == MX_WATCH || body->is_text[j])
            read->fates[j] = MX_TEXT;
        else if (slot >= 0 && mx_counts_rows(data->source.x, slot))
            read->fates[j] = MX_ANNOTATION;
        if (slot >= 0) {
            names[slot] = table->names[j];
            data->mediator_fates[slot] = read->fates[j];
        } else if (read->fates[j] != MX_NOT_SELECTED) {
            MX_TRY(mx_data_set_aside(data, table->names[j], false, read->fates[j]));
        }
    }
    mx_source_settle(&data->source, body->lines);
    for (mx_fate fate = MX_CONTROL; fate <= MX_DETECTION_P; fate++)
        MX_TRY(mx_remark_on_fate(table->reader->data, table->names, read->fates, table->width, fate,
                                 "column"));
    return mx_name_apart(data, names, body->slots);
}

static const mx_frame_column *text_column(const layout *read, int64_t column) {
    for (int64_t c = 0; c < read->body.texts.count; c++)
        if (read->body.texts.columns[c].place == column + 1)
            return &read->body.texts.columns[c];
    return NULL;
}

/* A first column of text that repeats itself is just text, unless a join needs it. */
static MX_STATUS doubt_guessed_id(layout *read, mx_ids *ids) {
    mx_reader *reader = read->table->reader;
    if (!read->id_is_guess || (read->import->has_pheno && !reader->request->by_position))
        return MAXIE_OK;
    const maxie_status status = mx_refuse_duplicates(reader, *ids);
    if (status == MAXIE_OK)
        return MX_REMARK(reader,
                         "%s: took the first column, '%s', for the sample IDs; it is no mediator",
                         ids->file, ids->column);
    if (status != MAXIE_ERROR_INPUT)
        return status;
    ids->ids = NULL;
    read->fates[0] = MX_TEXT;
    return MAXIE_OK;
}

static MX_STATUS refuse_headless(layout *read, mx_ids ids) {
    mx_ids best;
    int64_t shared = 0;
    MX_TRY(mx_pheno_ids(read->import, (mx_ids){.ids = &ids.column, .count = 1}, &best, &shared));
    if (shared == 0)
        return MAXIE_OK;
    return MX_BAD_INPUT(read->table->reader->context,
                        "%s: its first line starts with the sample '%s', so it has no header; add "
                        "one that names the mediators",
                        ids.file, ids.column);
}

static MX_STATUS settle_samples(layout *read) {
    mx_import *import = read->import;
    maxie_data *data = import->reader.data;
    const mx_frame *texts = &read->body.texts;
    const mx_frame_column *id = text_column(read, read->id);
    mx_ids ids = {
        texts->file, id ? id->name : "", id ? id->cells : NULL, texts->rows, NULL, texts->places,
        false};
    MX_TRY(MX_NEW(&data->pool, data->sample_fates, ids.count));
    MX_TRY(doubt_guessed_id(read, &ids));
    if (ids.ids && import->has_pheno)
        MX_TRY(refuse_headless(read, ids));
    MX_TRY(mx_mark_controls(import, ids.ids, text_column(read, read->type), ids.count,
                            data->sample_fates));
    MX_TRY(mx_pair_with_pheno(import, ids, data->sample_fates, import->request->by_position));
    return ids.ids ? mx_name_samples(import, ids.ids, ids.count) : MAXIE_OK;
}

maxie_status mx_read_columns(mx_import *import, mx_table *table) {
    layout read = {.import = import,
                   .table = table,
                   .body = {.table = table},
                   .type = mx_table_find_any(table, "sampletype")};
    import->own.names = table->names;
    import->own.name_count = table->width;
    MX_TRY(mx_check_named_columns(import));
    MX_TRY(find_id(&read));
    MX_TRY(route_columns(&read));
    if (read.body.slots == 0)
        return MX_FAIL(import->reader.context, MAXIE_ERROR_DEGENERATE,
                       "%s has no column of numbers left to use as a mediator (%" PRId64
                       " column%s, separated by %s)",
                       table->bytes.name, table->width, mx_plural(table->width),
                       mx_delimiter_name(table->dialect.delimiter));
    MX_TRY(mx_body_read(&read.body));
    import->reader.data->source.x = mx_t(read.body.lines);
    import->own.frame = read.body.texts;
    MX_TRY(settle_samples(&read));
    return settle_mediators(&read);
}
