/* The IDs of a frame in memory: one of its columns, or its rows' own names. */
#include "core/number.h"
#include "io/given_frame.h"

/* Whole numbers keep all their digits, since they may be IDs. */
maxie_status mx_spell_cells(mx_pool *pool, const mx_given_column *given, int64_t count,
                            const char ***texts) {
    const mx_cells *cells = &given->cells;
    char digits[MX_NUMBER_SIZE];
    MX_TRY(MX_NEW(pool, *texts, count));
    for (int64_t i = 0; i < count; i++) {
        const char **text = &(*texts)[i];
        const double number = cells->numbers[i];
        if (cells->labels && cells->labels[i])
            *text = cells->labels[i];
        else if (isnan(number))
            *text = "";
        else if (number == floor(number))
            MX_TRY(mx_pool_format(pool, text, "%.16g", number));
        else
            MX_TRY(mx_pool_span(pool, digits, (size_t)mx_print_number(number, digits), text));
    }
    return MAXIE_OK;
}

static bool is_at_front(const maxie_frame *frame, int64_t j) {
    int64_t numeric = 0;
    for (int64_t earlier = 0; earlier < j; earlier++)
        numeric += frame->is_numeric[earlier] != 0;
    return numeric < MX_FRONT_COLUMNS;
}

bool mx_may_hold_ids(const maxie_frame *frame, int64_t j) {
    const mx_import *import = &frame->import;
    const char *name = frame->names[j];
    if (j == frame->id)
        return true;
    if (!frame->is_numeric || !import->has_pheno)
        return false;
    if (j >= MX_ID_COLUMNS_TRIED)
        return mx_id_likelihood(name, j) == MX_SAMPLE_ID;
    return is_at_front(frame, j) || !frame->is_numeric[j] || mx_is_named_as_id(name, j) ||
           mx_counterpart_of(import, name).ids;
}

/* The rows' names stand before the columns, as they would in a file. */
static MX_STATUS look_at_top(maxie_frame *frame, const char *const *row_names, mx_table_top *top) {
    mx_pool *pool = &frame->import.reader.scratch;
    const int64_t offset = row_names ? 1 : 0;
    const int64_t columns = frame->is_numeric || frame->request.data_id ? frame->width : 0;
    const char **names = NULL, **texts = NULL;
    *top = (mx_table_top){.file = "X",
                          .width = offset + columns,
                          .rows = mx_min(frame->ids.count, MX_ID_ROWS_TRIED),
                          .decimal = '.'};
    MX_TRY(MX_NEW(pool, names, top->width + 1));
    MX_TRY(MX_NEW(pool, top->cells, top->width + 1));
    top->names = names;
    names[0] = frame->row_heading;
    top->cells[0] = row_names;
    for (int64_t j = 0; j < columns; j++) {
        names[offset + j] = frame->names[j];
        if (!frame->columns[j] || !mx_may_hold_ids(frame, j))
            continue;
        MX_TRY(mx_spell_cells(pool, frame->columns[j], top->rows, &texts));
        top->cells[offset + j] = texts;
    }
    return MAXIE_OK;
}

/* Where there is no join, names that are numbers are passed over: they tell no control or mean. */
static MX_STATUS search(maxie_frame *frame, const char *const *samples) {
    mx_import *import = &frame->import;
    const char *asked = frame->request.data_id, **texts = NULL;
    const bool has_names =
        samples && (mx_joins_by_id(import) || (asked && mx_same(asked, frame->row_heading)) ||
                    !mx_are_numbers(samples, frame->ids.count));
    mx_ids ids = frame->ids;
    mx_table_top top;
    mx_id_choice choice;
    MX_TRY(look_at_top(frame, has_names ? samples : NULL, &top));
    MX_TRY(mx_find_id_column(import, &top, &choice));
    const int64_t j = choice.column - has_names;
    frame->id = MX_UNSET;
    frame->lost_ids = choice.losers >> has_names;
    if (choice.column == MX_UNSET || j < 0 || !frame->columns[j])
        return MAXIE_OK;
    MX_TRY(mx_spell_cells(&import->reader.scratch, frame->columns[j], ids.count, &texts));
    ids.column = frame->names[j];
    ids.ids = texts;
    MX_TRY(mx_doubt_guessed_id(import, choice, &ids));
    if (ids.ids) {
        frame->id = j;
        frame->ids = ids;
    }
    return MAXIE_OK;
}

static MX_STATUS take_outside_ids(maxie_frame *frame) {
    const mx_given_column *given = frame->outside_ids;
    const char **texts = NULL;
    if (!given || given->count != frame->ids.count)
        return MAXIE_OK;
    MX_TRY(mx_spell_cells(&frame->import.reader.scratch, given, given->count, &texts));
    frame->ids.column = given->cells.name;
    frame->ids.ids = texts;
    return MAXIE_OK;
}

maxie_status mx_find_given_ids(maxie_frame *frame, const char *const *samples) {
    mx_import *import = &frame->import;
    maxie_data *data = import->reader.data;
    const int64_t n = data->source.x.rows;
    if (samples)
        MX_TRY(maxie_data_name_samples(import->reader.context, data, samples));
    samples = data->sample_names;
    frame->ids = (mx_ids){.file = "X", .column = frame->row_heading, .ids = samples, .count = n};
    if (frame->request.data_id || frame->id != MX_UNSET || import->has_pheno)
        MX_TRY(search(frame, samples));
    frame->row_names = samples;
    /* Results go by the rows' own names, unless another ID was meant, or those may be no more than
     * the numbers that a filter left. */
    const bool keeps_names = samples && !frame->request.data_id && !mx_joins_by_id(import) &&
                             (*frame->row_heading || !mx_are_numbers(samples, n));
    if (frame->id != MX_UNSET)
        return keeps_names ? MAXIE_OK : mx_name_samples(import, frame->ids.ids, n);
    return import->has_pheno ? MAXIE_OK : take_outside_ids(frame);
}

/* A file is refused for this, but a frame's rows are often drawn with replacement. */
maxie_status mx_remark_on_repeats(maxie_frame *frame) {
    mx_import *import = &frame->import;
    const maxie_data *data = import->reader.data;
    if (import->has_pheno || frame->request.for_model || !*frame->ids.column)
        return MAXIE_OK;
    for (int64_t v = 0; v < data->variable_count; v++)
        if (data->variables[v].role == MAXIE_CLUSTERS)
            return MAXIE_OK;
    import->unjoined = frame->ids;
    import->unjoined.fates = data->sample_fates;
    const maxie_status status = mx_check_unjoined(import);
    if (status != MAXIE_ERROR_INPUT)
        return status;
    return MX_REMARK(&import->reader, "%s; as it is, each row counts as another person",
                     import->reader.context->message);
}
