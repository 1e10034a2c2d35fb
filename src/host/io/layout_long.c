/* A table with a row for each measurement. The first pass names the samples and mediators, and
 * the second fills their matrix. */
#include "data/non_mediators.h"
#include "io/non_samples.h"
#include "io/read.h"

enum { SAMPLE, MEDIATOR, VALUE, SAMPLE_TYPE, ASSAY_TYPE, ASSAY, KEYS };
enum { ROWS_BETWEEN_PAUSES = 1 << 16 };

/* A NaN of our own, for a place that no row has filled. */
#define UNFILLED UINT64_C(0x7ff80000dead0000)

typedef struct {
    mx_import *import;
    mx_table *table;
    int64_t column[KEYS];
    int64_t *filters, filter_count; /* the columns that --where names */
    mx_cell *cells;                 /* of the present record */
    int64_t line;
    mx_pool brief; /* strings that are needed for one record only */
    mx_names samples, mediators;
    uint8_t *mediator_fates;
    mx_mat matrix; /* a column for each sample */
    uint8_t *sample_fates;
    bool has_control_arm;
    bool lists_peptides; /* then a protein's value is repeated for each */
    int64_t repeats;
    mx_low_values low;
} layout;

static MX_STATUS find_column(const mx_table *table, const char *name, int64_t *column) {
    *column = mx_table_find(table, name);
    if (*column != MX_UNSET)
        return MAXIE_OK;
    const mx_phrase suggestion = mx_suggestion(name, table->names, table->width);
    if (*suggestion.text)
        return MX_MISUSE(table->reader->context, "--long: %s has no column '%s'%s",
                         table->bytes.name, name, suggestion.text);
    return MX_MISUSE(table->reader->context,
                     "--long: %s has no column '%s': its header, line %" PRId64
                     ", has %s; --header chooses another line",
                     table->bytes.name, name, table->header.line,
                     mx_examples(table->names, table->width).text);
}

static bool names_peptides(const char *heading) {
    const mx_key key = mx_key_of(heading);
    return mx_key_is_one_of(&key, "peptide precursor") || strstr(key.text, "precursorid") ||
           strstr(key.text, "strippedsequence") || strstr(key.text, "modifiedsequence") ||
           strstr(key.text, "peptidesequence");
}

static MX_STATUS find_columns(layout *read) {
    const mx_table *table = read->table;
    mx_reader *reader = table->reader;
    const mx_list list = read->import->request->long_columns;
    if (list.count != 3)
        return MX_FAIL(reader->context, MAXIE_ERROR_USAGE,
                       "--long takes three columns: SAMPLE,MEDIATOR,VALUE");
    for (int key = SAMPLE; key <= VALUE; key++)
        MX_TRY(find_column(table, list.items[key], &read->column[key]));
    read->column[SAMPLE_TYPE] = mx_table_find_any(table, "sampletype");
    read->column[ASSAY_TYPE] = mx_table_find_any(table, "assaytype");
    read->column[ASSAY] = mx_table_find_any(table, "assay");
    for (int64_t j = 0; j < table->width; j++) {
        read->lists_peptides |= names_peptides(table->names[j]);
        if (!mx_is_filter(read->import, table->names[j]))
            continue;
        MX_TRY(mx_note_filter(read->import, table->names[j]));
        MX_TRY(MX_EXTEND(&reader->scratch, read->filters, read->filter_count));
        read->filters[read->filter_count++] = j;
    }
    return mx_check_where(read->import);
}

static bool is_chosen(const layout *read) {
    for (int64_t f = 0; f < read->filter_count; f++) {
        const int64_t j = read->filters[f];
        if (!mx_passes_where(read->import, read->table->names[j], read->cells[j],
                             read->table->dialect.decimal))
            return false;
    }
    return true;
}

static MX_STATUS text_of(layout *read, int64_t column, const char **text) {
    *text = "";
    return column == MX_UNSET
               ? MAXIE_OK
               : mx_table_text(read->table, &read->brief, read->cells[column], read->line, text);
}

static mx_phrase place_of(const layout *read, int64_t column) {
    return mx_place(read->table->bytes.name, read->line, column + 1, read->table->names[column]);
}

static MX_STATUS key_of(layout *read, int key, const char **text) {
    MX_TRY(text_of(read, read->column[key], text));
    if (**text)
        return MAXIE_OK;
    return MX_BAD_INPUT(read->brief.context, "%s is empty; --where '%s!=' leaves such rows out",
                        place_of(read, read->column[key]).text,
                        read->table->names[read->column[key]]);
}

static MX_STATUS is_control_assay(layout *read, bool *control) {
    const char *type = NULL, *assay = NULL;
    MX_TRY(text_of(read, read->column[ASSAY_TYPE], &type));
    MX_TRY(text_of(read, read->column[ASSAY], &assay));
    const mx_key name = mx_key_of(assay);
    *control = strstr(mx_key_of(type).text, "ctrl") || strstr(name.text, "ncontrol") ||
               mx_starts(name.text, "incctrl") || mx_starts(name.text, "extctrl") ||
               mx_starts(name.text, "detctrl");
    return MAXIE_OK;
}

static maxie_status collect_names(layout *read) {
    mx_pool *scratch = &read->table->reader->scratch;
    const char *sample = NULL, *mediator = NULL;
    const int64_t known = read->mediators.count;
    int64_t number = 0;
    bool control = false;
    MX_TRY(key_of(read, SAMPLE, &sample));
    MX_TRY(key_of(read, MEDIATOR, &mediator));
    MX_TRY(mx_names_add(scratch, &read->samples, sample, &number));
    MX_TRY(mx_names_add(scratch, &read->mediators, mediator, &number));
    if (number < known)
        return MAXIE_OK;
    MX_TRY(is_control_assay(read, &control));
    MX_TRY(MX_EXTEND(scratch, read->mediator_fates, known));
    const mx_read_request *request = read->import->request;
    if (control && !request->keep_controls)
        read->mediator_fates[known] = MX_CONTROL;
    else
        read->mediator_fates[known] =
            request->for_model ? MX_USED : mx_fate_of_feature(mediator, request->keep_controls);
    return MAXIE_OK;
}

/* A sample's other columns repeat on each of its rows, and must agree. */
static MX_STATUS describe_sample(layout *read, int64_t sample) {
    mx_frame *frame = &read->import->own.frame;
    const bool first = frame->places[sample] == 0;
    const char *text = NULL;
    if (first)
        frame->places[sample] = read->line;
    for (int64_t c = 0; c < frame->count; c++) {
        const mx_frame_column *column = &frame->columns[c];
        MX_TRY(text_of(read, column->place - 1, &text));
        if (first)
            MX_TRY(mx_pool_string(&read->table->reader->scratch, text, &column->cells[sample]));
        if (!mx_same(text, column->cells[sample]))
            return MX_BAD_INPUT(read->brief.context,
                                "%s: the sample '%s' has '%s' here, but '%s' on line %" PRId64,
                                place_of(read, column->place - 1).text, read->samples.items[sample],
                                text, column->cells[sample], frame->places[sample]);
    }
    return MAXIE_OK;
}

static MX_STATUS is_control_sample(layout *read, const char *sample, bool *control) {
    const char *type = NULL;
    MX_TRY(text_of(read, read->column[SAMPLE_TYPE], &type));
    *control = !read->table->reader->request->keep_controls &&
               (mx_is_control_id(sample, read->has_control_arm) ||
                mx_is_control_type(type, MX_OTHERS_ARE_SAMPLES));
    return MAXIE_OK;
}

static MX_STATUS store_value(layout *read, int64_t sample, int64_t mediator) {
    const mx_table *table = read->table;
    const mx_cell cell = read->cells[read->column[VALUE]];
    double *place = &mx_column(read->matrix, sample)[mediator], value = 0;
    uint64_t bits = 0;
    if (mx_read_mediator(table->reader, cell, table->dialect.decimal,
                         table->names[read->column[VALUE]], &value) == MX_CELL_WORD ||
        isinf(value))
        return mx_refuse_value(read->brief.context, place_of(read, read->column[VALUE]), cell,
                               table->dialect.decimal);
    memcpy(&bits, place, sizeof bits);
    if (bits == UNFILLED) {
        *place = value;
        mx_count_low(&read->low, value);
        return MAXIE_OK;
    }
    read->repeats++;
    if (read->lists_peptides && (value == *place || (isnan(value) && isnan(*place))))
        return MAXIE_OK;
    return MX_BAD_INPUT(
        read->brief.context,
        "%s, line %" PRId64
        ": a duplicate value of '%s' for the sample '%s'; values are never averaged, so key on "
        "the assay's ID (OlinkID), or keep one visit with --where",
        table->bytes.name, read->line, read->mediators.items[mediator],
        read->samples.items[sample]);
}

static maxie_status fill_value(layout *read) {
    const mx_table *table = read->table;
    const char *sample = NULL, *mediator = NULL;
    MX_TRY(key_of(read, SAMPLE, &sample));
    MX_TRY(key_of(read, MEDIATOR, &mediator));
    const int64_t i = mx_names_find(&read->samples, sample),
                  j = mx_names_find(&read->mediators, mediator);
    if (i == MX_UNSET || j == MX_UNSET)
        return MX_BAD_INPUT(read->brief.context, "%s changed while it was read", table->bytes.name);
    bool control = read->sample_fates[i] == MX_CONTROL;
    if (!control && read->import->own.frame.places[i] == 0)
        MX_TRY(is_control_sample(read, sample, &control));
    if (control)
        read->sample_fates[i] = MX_CONTROL;
    if (control || read->mediator_fates[j] != MX_USED)
        return MAXIE_OK;
    MX_TRY(describe_sample(read, i));
    return store_value(read, i, j);
}

static MX_STATUS for_each_record(layout *read, maxie_status (*step)(layout *)) {
    const mx_table *table = read->table;
    mx_cursor cursor = table->body;
    mx_record record;
    for (int64_t count = 1; mx_table_next(table, &cursor, &record); count++) {
        const mx_record whole = record;
        int64_t cells = 0;
        while (cells < table->width && mx_next_cell(&record, table->dialect, &read->cells[cells]))
            cells++;
        if (cells < table->width || record.at)
            MX_TRY(mx_table_check_width(table, whole));
        read->line = whole.line;
        if (is_chosen(read))
            MX_TRY(step(read));
        if (count % ROWS_BETWEEN_PAUSES != 0)
            continue;
        mx_pool_free(&read->brief);
        mx_bytes_forget(&table->bytes, table->bytes.begin, cursor.at);
        if (read->matrix.data)
            mx_source_settle(&table->reader->data->source, read->matrix);
        MX_TRY(mx_progress(table->reader->context, "reading", cursor.at - table->bytes.begin,
                           mx_size_of(&table->bytes)));
    }
    return MAXIE_OK;
}

static MX_STATUS prepare_matrix(layout *read) {
    const mx_table *table = read->table;
    mx_reader *reader = table->reader;
    mx_frame *frame = &read->import->own.frame;
    const uint64_t unfilled = UNFILLED;
    *frame = (mx_frame){
        .file = table->bytes.name, .decimal = table->dialect.decimal, .rows = read->samples.count};
    MX_TRY(MX_NEW(&reader->scratch, frame->places, frame->rows));
    MX_TRY(MX_NEW(&reader->data->pool, read->sample_fates, frame->rows));
    for (int64_t j = 0; j < table->width; j++)
        if (mx_is_variable(read->import, table->names[j]))
            MX_TRY(mx_frame_add(&reader->scratch, frame, table->names[j], j + 1));
    MX_TRY(mx_choose_mediators(read->import, read->mediators.items, read->mediators.count,
                               read->mediator_fates));
    /* Wrong columns give as many names as rows, and a matrix that is nearly all gaps. */
    if ((double)read->mediators.count * (double)frame->rows >
        1e6 + 100 * (double)mx_size_of(&table->bytes))
        return MX_BAD_INPUT(reader->context,
                            "%s: --long finds %s samples and %s mediators, far more than the file "
                            "has values for; check its columns",
                            table->bytes.name, mx_grouped(frame->rows).text,
                            mx_grouped(read->mediators.count).text);
    MX_TRY(mx_source_allocate(reader, read->mediators.count, frame->rows, &read->matrix));
    for (int64_t i = 0; i < frame->rows; i++) {
        for (int64_t j = 0; j < read->matrix.rows; j++)
            memcpy(&mx_column(read->matrix, i)[j], &unfilled, sizeof unfilled);
        if (i % 256 == 0)
            mx_source_settle(&reader->data->source, read->matrix);
    }
    return MAXIE_OK;
}

static MX_STATUS finish(layout *read) {
    mx_import *import = read->import;
    mx_reader *reader = &import->reader;
    maxie_data *data = reader->data;
    const mx_names *samples = &read->samples, *mediators = &read->mediators;
    const mx_ids ids = {read->table->bytes.name,
                        read->table->names[read->column[SAMPLE]],
                        samples->items,
                        samples->count,
                        NULL,
                        import->own.frame.places,
                        false};
    data->source.x = mx_t(read->matrix);
    data->sample_fates = read->sample_fates;
    mx_source_settle(&data->source, read->matrix);
    MX_TRY(MX_COPY(&data->pool, data->mediator_fates, read->mediator_fates, mediators->count));
    MX_TRY(mx_remark_on_controls(import, samples->items, data->sample_fates, samples->count));
    MX_TRY(mx_remark_on_fate(reader->data, mediators->items, data->mediator_fates, mediators->count,
                             MX_CONTROL, "assay"));
    MX_TRY(mx_remark_on_fate(reader->data, mediators->items, data->mediator_fates, mediators->count,
                             MX_ANNOTATION, "assay"));
    MX_TRY(mx_remark_on_low(data, read->low, ids.file));
    if (read->repeats > 0)
        MX_TRY(MX_REMARK(reader, "%s: skipped %s row%s whose value another peptide's had given",
                         ids.file, mx_grouped(read->repeats).text, mx_plural(read->repeats)));
    MX_TRY(mx_pair_with_pheno(import, ids, data->sample_fates, reader->request->by_position));
    MX_TRY(mx_name_samples(import, samples->items, samples->count));
    return mx_name_apart(data, mediators->items, mediators->count);
}

maxie_status mx_read_long(mx_import *import, mx_table *table) {
    maxie_status status = MAXIE_OK;
    layout read = {.import = import, .table = table, .brief = mx_pool_of(import->reader.context)};
    import->own.names = table->names;
    import->own.name_count = table->width;
    MX_CHECK(find_columns(&read));
    MX_CHECK(mx_check_named_columns(import));
    MX_CHECK(MX_NEW(&import->reader.scratch, read.cells, table->width));
    MX_CHECK(for_each_record(&read, collect_names));
    if (read.samples.count == 0)
        MX_CHECK(MX_BAD_INPUT(import->reader.context, "%s has no rows of data%s", table->bytes.name,
                              read.filter_count > 0 ? " that --where keeps" : ""));
    MX_CHECK(
        mx_find_control_arm(import, read.samples.items, read.samples.count, &read.has_control_arm));
    MX_CHECK(prepare_matrix(&read));
    MX_CHECK(for_each_record(&read, fill_value));
    MX_CHECK(finish(&read));
out:
    mx_pool_free(&read.brief);
    return status;
}
