/* The rows of a frame in memory: their IDs, which of them are used, and their phenotypes. */
#include "core/number.h"
#include "data/cohort.h"
#include "io/given_frame.h"

/* As a file would have them. Whole numbers keep all their digits, since they may be IDs. */
static MX_STATUS spell_cells(mx_pool *pool, const mx_given_column *given, const char ***texts) {
    const mx_cells *cells = &given->cells;
    char digits[MX_NUMBER_SIZE];
    MX_TRY(MX_NEW(pool, *texts, given->count));
    for (int64_t i = 0; i < given->count; i++) {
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

/* The rows' own names come before a column that only looks like IDs, unless they merely count. */
static MX_STATUS name_samples(maxie_frame *frame, const char *const *samples, mx_ids *ids) {
    mx_reader *reader = &frame->import.reader;
    const char **spelled = NULL;
    if (frame->id != MX_UNSET &&
        (!samples || frame->request.data_id || mx_is_counter(samples, ids->count))) {
        const mx_frame_column *column = mx_frame_at(&frame->import.own.frame, frame->id);
        MX_TRY(spell_cells(&reader->scratch, column->given, &spelled));
        samples = spelled;
        ids->column = column->name;
    }
    if (samples)
        MX_TRY(maxie_data_name_samples(reader->context, reader->data, samples));
    ids->ids = reader->data->sample_names;
    return MAXIE_OK;
}

static MX_STATUS apply_where(mx_import *import, uint8_t *fates) {
    mx_frame *own = &import->own.frame;
    own->rows = import->reader.data->source.x.rows;
    own->decimal = '.';
    for (mx_frame_column *column = own->columns; column < own->columns + own->count; column++)
        if (mx_is_filter(import, column->name))
            MX_TRY(spell_cells(&import->reader.scratch, column->given, &column->cells));
    MX_TRY(mx_apply_where(import, own, fates));
    return mx_check_where(import);
}

/* What an unused sample holds must neither add a level nor be refused. */
static MX_STATUS blank_unused(mx_reader *reader, mx_given_column *given) {
    const uint8_t *fates = reader->data->sample_fates;
    double *numbers = NULL;
    if (given->count != reader->data->source.x.rows) /* it will be refused for that */
        return MAXIE_OK;
    MX_TRY(MX_COPY(&reader->scratch, numbers, given->cells.numbers, given->count));
    given->cells.numbers = numbers;
    for (int64_t i = 0; i < given->count; i++) {
        if (fates[i] == MX_USED)
            continue;
        numbers[i] = NAN;
        if (given->cells.labels)
            given->cells.labels[i] = NULL;
    }
    return MAXIE_OK;
}

static MX_STATUS blank_all_unused(maxie_frame *frame) {
    mx_reader *reader = &frame->import.reader;
    const int64_t n = reader->data->source.x.rows;
    if (mx_count_fate(reader->data->sample_fates, n, MX_USED) == n)
        return MAXIE_OK;
    for (int64_t c = 0; c < frame->import.own.frame.count; c++)
        MX_TRY(blank_unused(reader, &frame->columns[c]));
    for (int64_t v = 0; v < frame->lone_count; v++)
        MX_TRY(blank_unused(reader, &frame->lone[v].column));
    return MAXIE_OK;
}

static MX_STATUS record_ids(maxie_data *data, mx_ids ids) {
    mx_file_facts *facts = &data->reading.data;
    facts->name = "X";
    if (*ids.column)
        return mx_pool_string(&data->pool, ids.column, &facts->id_column);
    facts->id_column = ids.ids && !mx_is_counter(ids.ids, ids.count) ? "row names" : NULL;
    return MAXIE_OK;
}

maxie_status mx_settle_given_samples(maxie_frame *frame, const char *const *samples) {
    mx_import *import = &frame->import;
    maxie_data *data = import->reader.data;
    mx_ids ids = {.file = "X", .column = "", .count = data->source.x.rows};
    MX_TRY(name_samples(frame, samples, &ids));
    const bool may_hold_controls = data->is_table && ids.ids;
    if (may_hold_controls || import->has_pheno || frame->request.where.count > 0) {
        MX_TRY(MX_NEW(&data->pool, data->sample_fates, ids.count));
        MX_TRY(apply_where(import, data->sample_fates));
        if (may_hold_controls)
            MX_TRY(mx_mark_controls(import, ids.ids, NULL, ids.count, data->sample_fates));
        if (import->has_pheno)
            MX_TRY(mx_pair_with_pheno(import, ids, data->sample_fates, frame->request.by_position));
        MX_TRY(blank_all_unused(frame));
    }
    return frame->request.describes_all ? record_ids(data, ids) : MAXIE_OK;
}
