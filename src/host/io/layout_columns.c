/* A table with a row for each sample. */
#include "data/cohort.h"
#include "io/codebook.h"
#include "io/id_column.h"
#include "io/non_samples.h"

typedef struct {
    mx_import *import;
    mx_table *table;
    mx_body body;
    uint8_t *fates; /* of the table's columns; a variable's is MX_NOT_SELECTED */
    mx_id_choice id;
    int64_t type;
} layout;

static mx_fate fate_by_name(const layout *read, int64_t j) {
    const mx_table *table = read->table;
    const char *name = table->names[j];
    if (j == read->id.column || mx_is_variable(read->import, name) ||
        (!*name && j < table->annotation_columns))
        return MX_NOT_SELECTED;
    const mx_fate by_name = mx_fate_by_name(name, j);
    if (j < table->annotation_columns || j == read->type || by_name == MX_ANNOTATION ||
        mx_is_filter(read->import, name))
        return MX_ANNOTATION;
    const bool is_no_measurement =
        mx_is_column_of_dates(&table->reader->dates, j) || mx_lost_as_id(read->id.losers, j);
    if (is_no_measurement && !read->import->request->for_model)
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
    MX_TRY(mx_choose_columns(read->import, table->names, table->width, read->fates));
    for (int64_t j = 0; j < table->width; j++) {
        const bool as_text =
            j == read->id.column || j == read->type ||
            mx_is_filter(read->import, table->names[j]) ||
            (read->fates[j] == MX_NOT_SELECTED && mx_is_variable(read->import, table->names[j]));
        if (as_text && read->fates[j] == MX_USED)
            read->fates[j] = MX_ANNOTATION;
        if (as_text)
            read->body.route[j] = MX_KEEP_TEXT;
        else if (read->fates[j] != MX_USED)
            read->body.route[j] = MX_SKIP;
        MX_TRY(mx_note_filter(read->import, table->names[j]));
    }
    MX_TRY(mx_check_where(read->import));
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
        else if (slot >= 0 && mx_numbers_the_rows(read->import, data->source.x, slot,
                                                  table->names[j], data->sample_names))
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

static MX_STATUS refuse_headless(layout *read, mx_ids ids) {
    mx_ids best;
    int64_t shared = 0;
    MX_TRY(mx_pheno_ids(read->import, (mx_ids){.ids = &ids.column, .count = 1}, MX_ALIKE, &best,
                        &shared));
    if (shared == 0)
        return MAXIE_OK;
    return MX_BAD_INPUT(read->table->reader->context,
                        "%s: its first line starts with the sample '%s', so it has no header; add "
                        "one that names the mediators",
                        ids.file, ids.column);
}

/* The scores get the IDs that a fit would give them, and the column stays at the model's disposal.
 */
static MX_STATUS name_samples_by_first(layout *read) {
    maxie_data *data = read->import->reader.data;
    const mx_mat x = data->source.x;
    if (!read->id.first_may_be_both || read->body.route[0] < 0)
        return MAXIE_OK;
    MX_TRY(MX_NEW(&data->pool, data->sample_names, x.rows));
    for (int64_t i = 0; i < x.rows; i++)
        MX_TRY(mx_pool_format(&data->pool, &data->sample_names[i], "%.16g", mx_get(&x, i, 0)));
    return MAXIE_OK;
}

static MX_STATUS settle_samples(layout *read) {
    mx_import *import = read->import;
    maxie_data *data = import->reader.data;
    const mx_frame *texts = &read->body.texts;
    const mx_frame_column *id = mx_frame_at(texts, read->id.column);
    mx_ids ids = {
        texts->file, id ? id->name : "", id ? id->cells : NULL, texts->rows, NULL, texts->places,
        false};
    MX_TRY(MX_NEW(&data->pool, data->sample_fates, ids.count));
    MX_TRY(mx_apply_where(import, texts, data->sample_fates));
    ids.fates = data->sample_fates;
    MX_TRY(mx_doubt_guessed_id(import, read->id, &ids));
    if (id && !ids.ids)
        read->fates[0] = MX_TEXT;
    if (ids.ids && import->has_pheno)
        MX_TRY(refuse_headless(read, ids));
    if (ids.ids)
        MX_TRY(mx_mark_summaries(import, ids.ids, ids.count, data->sample_fates));
    MX_TRY(mx_mark_controls(import, ids.ids, mx_frame_at(texts, read->type), ids.count,
                            data->sample_fates));
    MX_TRY(mx_pair_with_pheno(import, ids, data->sample_fates, import->request->by_position));
    return ids.ids ? mx_name_samples(import, ids.ids, ids.count) : name_samples_by_first(read);
}

/* The row that --names asks for has become the header, if there is one. */
static MX_STATUS check_names_flag(const layout *read) {
    const mx_table *table = read->table;
    const char *label = read->import->request->names;
    if (!label || table->has_asked_names)
        return MAXIE_OK;
    return MX_MISUSE(
        table->reader->context, "--names: no row above the values of %s is labelled '%s'%s",
        table->bytes.name, label,
        mx_suggestion(label, table->rows_set_aside.items, table->rows_set_aside.count).text);
}

static MX_STATUS refuse_without_mediators(const layout *read) {
    const mx_table *table = read->table;
    const char *advice = "";
    if (mx_count_fate(read->fates, table->width, MX_CONTROL) > 0)
        advice = "; some are named as decoys or control assays are, and --keep-controls keeps them";
    if (mx_facts_of(table->reader, false)->format)
        advice = "; a column whose values all have labels is levels, unless --mediators or "
                 "--numeric names it";
    return MX_FAIL(table->reader->context, MAXIE_ERROR_DEGENERATE,
                   "%s has no column of numbers left to use as a mediator (%" PRId64
                   " column%s, %s)%s",
                   table->bytes.name, table->width, mx_plural(table->width),
                   mx_table_form(table).text, advice);
}

maxie_status mx_read_columns(mx_import *import, mx_table *table) {
    layout read = {.import = import,
                   .table = table,
                   .body = {.table = table},
                   .type = mx_table_find_any(table, "sampletype")};
    import->own.names = table->names;
    import->own.name_count = table->width;
    MX_TRY(mx_check_named_columns(import));
    MX_TRY(check_names_flag(&read));
    const mx_table_top top = mx_top_of(table);
    MX_TRY(mx_find_id_column(import, &top, &read.id));
    MX_TRY(route_columns(&read));
    if (read.body.slots == 0)
        return refuse_without_mediators(&read);
    MX_TRY(mx_body_read(&read.body));
    import->reader.data->source.x = mx_t(read.body.lines);
    import->own.frame = read.body.texts;
    MX_TRY(settle_samples(&read));
    MX_TRY(settle_mediators(&read));
    return mx_read_other_columns(import, table, read.fates);
}
