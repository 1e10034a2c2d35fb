/* A table with a row for each mediator, and a column for each sample. */
#include <strings.h>

#include "data/cohort.h"
#include "data/non_mediators.h"
#include "io/non_samples.h"
#include "io/read.h"

typedef struct {
    mx_import *import;
    mx_table *table;
    mx_body body;
    mx_ids ids;
    uint8_t *fates; /* of the table's columns */
    int64_t name_column, records, last_line;
} layout;

/* The length of a name without its "_beta" or ".AVG_Beta", or 0 if it has none. */
static size_t without_beta(const char *name) {
    size_t length = strlen(name);
    if (length < 5 || strcasecmp(name + length - 4, "beta") != 0)
        return 0;
    length -= length > 8 && strncasecmp(name + length - 8, "avg", 3) == 0 ? 8 : 4;
    while (length > 0 && strchr(" ._-", name[length - 1]))
        length--;
    return length;
}

maxie_status mx_header_ids(mx_table *table, mx_ids *ids) {
    const char **names = NULL;
    int64_t suffixed = 0, candidates = 0;
    *ids = (mx_ids){table->bytes.name, "the header", table->names, table->width, NULL, NULL, true};
    if (table->reader->request->id_pattern)
        return mx_apply_id_pattern(table->reader, ids);
    for (int64_t j = 0; j < table->width; j++)
        suffixed += without_beta(table->names[j]) > 0;
    for (int64_t j = 0; j < table->width && suffixed > 1; j++)
        candidates += !mx_is_detection_p(table->names[j]);
    if (suffixed <= 1 || 4 * suffixed < candidates)
        return MAXIE_OK;
    MX_TRY(MX_COPY(&table->reader->scratch, names, table->names, table->width));
    for (int64_t j = 0; j < table->width; j++)
        if (without_beta(names[j]) > 0)
            MX_TRY(
                mx_pool_span(&table->reader->scratch, names[j], without_beta(names[j]), &names[j]));
    ids->ids = names;
    return MAXIE_OK;
}

/* For each column, whether the first rows of mediators hold words and no numbers. */
static MX_STATUS find_text_columns(const layout *read, bool **text) {
    mx_table *table = read->table;
    const char *name = NULL;
    bool *numbers = NULL;
    double value = 0;
    mx_cell cell;
    MX_TRY(MX_NEW(&table->reader->scratch, *text, table->width));
    MX_TRY(MX_NEW(&table->reader->scratch, numbers, table->width));
    for (int64_t r = table->annotation_records; r < table->sample_count; r++) {
        mx_record record = table->sample[r];
        MX_TRY(mx_table_text(table, &table->reader->scratch, mx_cell_at(record, table->dialect, 0),
                             record.line, &name));
        if (mx_is_variable(read->import, name))
            continue;
        for (int64_t j = 0; j < table->width && mx_next_cell(&record, table->dialect, &cell); j++) {
            const mx_cell_kind kind =
                mx_read_mediator(table->reader, cell, table->dialect.decimal, "", &value);
            numbers[j] |=
                kind == MX_CELL_NUMBER || (kind == MX_CELL_WORD && mx_is_dressed_number(cell));
            (*text)[j] = !numbers[j] && ((*text)[j] || kind == MX_CELL_WORD);
        }
    }
    return MAXIE_OK;
}

/* A column that says which rows to use is kept as text. */
static bool chooses_rows(const layout *read, const char *name) {
    return mx_marks_decoys(name) || mx_holds_accessions(name) || mx_is_filter(read->import, name);
}

static bool is_annotation(const layout *read, const char *name) {
    return mx_heads_annotation(name) || mx_id_likelihood(name, 1) == MX_OTHER_ID ||
           chooses_rows(read, name);
}

static MX_STATUS sort_columns(layout *read) {
    const mx_table *table = read->table;
    bool *text = NULL;
    MX_TRY(find_text_columns(read, &text));
    MX_TRY(mx_find_name_column(read->import, read->table, read->ids, text, &read->name_column));
    MX_TRY(MX_NEW(&table->reader->scratch, read->fates, table->width));
    for (int64_t j = 0; j < table->width; j++) {
        const char *name = table->names[j];
        if (j == read->name_column)
            read->fates[j] = MX_NOT_SELECTED;
        else if (mx_is_detection_p(name))
            read->fates[j] = MX_DETECTION_P;
        else if (j < table->annotation_columns ||
                 (j < read->name_column && mx_id_likelihood(name, j) == MX_UNNAMED_ID) || text[j] ||
                 !*read->ids.ids[j] || is_annotation(read, name) ||
                 mx_is_column_of_dates(&table->reader->dates, j))
            read->fates[j] = MX_ANNOTATION;
    }
    MX_TRY(mx_remark_on_fate(table->reader->data, table->names, read->fates, table->width,
                             MX_ANNOTATION, "column"));
    return mx_remark_on_fate(table->reader->data, table->names, read->fates, table->width,
                             MX_DETECTION_P, "column");
}

/* Only the samples in use are read, and the descriptions are told where each of them came from. */
static MX_STATUS route_columns(layout *read) {
    mx_import *import = read->import;
    mx_body *body = &read->body;
    const int64_t width = read->table->width;
    const char **ids = NULL;
    MX_TRY(MX_NEW(&import->reader.scratch, body->route, width));
    MX_TRY(MX_NEW(&import->reader.scratch, import->own.rows, width));
    MX_TRY(MX_NEW(&import->reader.scratch, ids, width));
    for (int64_t j = 0; j < width; j++) {
        if (read->fates[j] == MX_USED)
            body->route[j] = body->slots++;
        else if (j == read->name_column || chooses_rows(read, read->table->names[j]))
            body->route[j] = MX_KEEP_TEXT;
        else
            body->route[j] = MX_SKIP;
        if (body->route[j] < 0 && j != read->name_column)
            MX_TRY(mx_data_set_aside(import->reader.data, read->table->names[j], true,
                                     read->fates[j]));
        if (body->route[j] < 0)
            continue;
        ids[body->route[j]] = read->ids.ids[j];
        import->own.rows[body->route[j]] = j;
        if (import->has_pheno)
            import->pheno.rows[body->route[j]] = import->pheno.rows[j];
    }
    if (body->slots == 0)
        return MX_BAD_INPUT(import->reader.context, "%s has no column of a sample's numbers",
                            read->table->bytes.name);
    return mx_name_samples(import, ids, body->slots);
}

/* The rows that the format declares to annotate the samples are wanted before the body is read. */
static MX_STATUS describe_samples(layout *read) {
    mx_table *table = read->table;
    mx_cursor cursor = table->body;
    mx_record record;
    const char *name = NULL;
    for (int64_t r = 0; r < table->annotation_records && mx_table_next(table, &cursor, &record);
         r++) {
        MX_TRY(mx_table_text(table, &table->reader->scratch, mx_cell_at(record, table->dialect, 0),
                             record.line, &name));
        MX_TRY(mx_add_record_to_frame(table, record, name, &read->import->own.frame));
    }
    return MAXIE_OK;
}

static MX_STATUS choose_samples(layout *read) {
    mx_import *import = read->import;
    const mx_frame *described = &import->own.frame;
    const mx_frame_column *types = NULL;
    const char *pattern = import->request->id_pattern;
    if (pattern && !memchr(read->fates, MX_USED, (size_t)read->table->width))
        return MX_MISUSE(import->reader.context,
                         "--id-pattern: '%s' fits no column of %s, such as %s", pattern,
                         described->file, mx_examples(read->table->names, read->table->width).text);
    for (int64_t c = 0; c < described->count; c++)
        if (mx_is_one_of(described->columns[c].name, "sampletype"))
            types = &described->columns[c];
    MX_TRY(
        mx_mark_last_summaries(import, read->ids.ids, read->table->width, "column", read->fates));
    MX_TRY(mx_apply_where(import, described, read->fates));
    MX_TRY(mx_mark_controls(import, read->ids.ids, types, read->table->width, read->fates));
    return mx_pair_with_pheno(import, read->ids, read->fates, import->request->by_position);
}

/* If the samples are numbered, the header of another table reads as a mediator. */
static MX_STATUS refuse_second_header(const layout *read, mx_record record, const char *name) {
    const mx_table *table = read->table;
    const bool follows_gap = read->last_line > 0 && record.line > read->last_line + 1;
    const int64_t line = record.line;
    double value = 0;
    mx_cell cell;
    if (!mx_same(name, table->names[read->name_column]) || (!*name && !follows_gap))
        return MAXIE_OK;
    for (int64_t j = 0; j < table->width && mx_next_cell(&record, table->dialect, &cell); j++)
        if (read->body.route[j] >= 0 &&
            mx_read_cell(cell, table->dialect.decimal, &value) == MX_CELL_NUMBER &&
            value != floor(value))
            return MAXIE_OK;
    return MX_BAD_INPUT(table->reader->context,
                        "%s, line %" PRId64
                        ": it begins as the header does, so another table starts "
                        "there; choose one with --lines",
                        table->bytes.name, line);
}

/* A row that a flag names is a variable. */
static maxie_status admit_record(void *user, mx_record record, bool *wanted) {
    layout *read = user;
    mx_table *table = read->table;
    const mx_cell cell = mx_cell_at(record, table->dialect, read->name_column);
    char brief[128] = "";
    const char *name = NULL;
    memcpy(brief, cell.begin, (size_t)mx_min(mx_cell_length(cell), sizeof brief - 1));
    const bool is_described = read->records++ < table->annotation_records;
    if (!is_described)
        MX_TRY(refuse_second_header(read, record, brief));
    read->last_line = record.line;
    *wanted = !is_described && !mx_is_variable(read->import, brief);
    if (*wanted || is_described)
        return MAXIE_OK;
    MX_TRY(mx_table_text(table, &table->reader->scratch, cell, record.line, &name));
    return mx_add_record_to_frame(table, record, name, &read->import->own.frame);
}

static MX_STATUS refuse_text_samples(const layout *read) {
    for (int64_t j = 0; j < read->table->width; j++)
        if (read->body.is_text[j])
            return MX_BAD_INPUT(
                read->table->reader->context,
                "%s, column %" PRId64
                ": the sample '%s' holds mostly words; if they mean missing, name them with --na",
                read->table->bytes.name, j + 1, read->table->names[j]);
    return MAXIE_OK;
}

static void mark_non_mediators(const layout *read, const char *const *names, uint8_t *fates) {
    const mx_frame *texts = &read->body.texts;
    const bool keeps_controls = read->import->request->keep_controls;
    for (int64_t j = 0; j < texts->rows; j++) {
        const bool is_dates = mx_is_row_of_dates(&read->import->reader.dates, texts->places[j]);
        fates[j] = is_dates ? MX_ANNOTATION : mx_fate_of_feature(names[j], keeps_controls);
    }
    for (int64_t c = 0; c < texts->count && !keeps_controls; c++) {
        const mx_frame_column *column = &texts->columns[c];
        const bool is_marker = mx_marks_decoys(column->name);
        const bool has_accessions = column->cells != names && mx_holds_accessions(column->name);
        for (int64_t j = 0; j < texts->rows; j++)
            if ((is_marker && mx_is_mark(column->cells[j])) ||
                (has_accessions && mx_fate_of_feature(column->cells[j], false) == MX_CONTROL))
                fates[j] = MX_CONTROL;
    }
}

static MX_STATUS settle_mediators(layout *read) {
    mx_import *import = read->import;
    maxie_data *data = import->reader.data;
    const char *const *names = mx_frame_at(&read->body.texts, read->name_column)->cells;
    const int64_t count = data->source.x.cols;
    import->own.names = names;
    import->own.name_count = count;
    MX_TRY(MX_NEW(&data->pool, data->mediator_fates, count));
    if (!import->request->for_model)
        mark_non_mediators(read, names, data->mediator_fates);
    MX_TRY(mx_choose_mediators(import, names, count, data->mediator_fates));
    MX_TRY(mx_apply_where(import, &read->body.texts, data->mediator_fates));
    MX_TRY(mx_remark_on_fate(data, names, data->mediator_fates, count, MX_CONTROL, "row"));
    MX_TRY(mx_remark_on_fate(data, names, data->mediator_fates, count, MX_ANNOTATION, "row"));
    return mx_name_apart(data, names, count);
}

maxie_status mx_read_rows(mx_import *import, mx_table *table) {
    maxie_data *data = import->reader.data;
    layout read = {.import = import,
                   .table = table,
                   .body = {.table = table, .admit = admit_record, .user = &read}};
    MX_TRY(mx_header_ids(table, &read.ids));
    MX_TRY(mx_transposed_frame(table, &import->own.frame));
    MX_TRY(describe_samples(&read));
    MX_TRY(sort_columns(&read));
    MX_TRY(choose_samples(&read));
    MX_TRY(route_columns(&read));
    MX_TRY(mx_body_read(&read.body));
    MX_TRY(refuse_text_samples(&read));
    data->source.x = read.body.lines;
    const int64_t count = data->source.x.cols;
    if (count == 0)
        return MX_FAIL(import->reader.context, MAXIE_ERROR_DEGENERATE,
                       "%s has no row left to use as a mediator", table->bytes.name);
    MX_TRY(settle_mediators(&read));
    return MX_REMARK(&import->reader, "%s: read %s mediators in rows, for %s samples in columns",
                     table->bytes.name,
                     mx_grouped(mx_count_fate(data->mediator_fates, count, MX_USED)).text,
                     mx_grouped(data->source.x.rows).text);
}
