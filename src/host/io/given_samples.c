/* The rows of a frame in memory: which of them are used, and their phenotypes. */
#include "data/cohort.h"
#include "data/non_mediators.h"
#include "io/given_frame.h"
#include "io/non_samples.h"

/* Min and Max are summaries only beside another, as under a file's block. */
static bool is_foot(const char *const *ids, int64_t row, bool follows_summary) {
    if (mx_labels_annotation(ids[row]) || mx_names_a_summary(ids[row]))
        return true;
    return mx_may_name_a_summary(ids[row]) &&
           (follows_summary || mx_may_name_a_summary(ids[row - 1]));
}

/* A sheet that was read into a frame keeps its limits of detection and its means. */
static MX_STATUS mark_annotation(maxie_frame *frame, const char *const *ids, uint8_t *fates) {
    const int64_t n = frame->ids.count;
    const bool has_initials = mx_are_initials(ids, n);
    int64_t first = 0, end = mx_start_of_summaries(ids, n, has_initials);
    uint8_t *found = NULL;
    bool is_known = false;
    while (first < end - 1 && mx_labels_annotation(ids[first]))
        first++;
    while (end > first + 1 && !(has_initials && mx_may_be_initials(ids[end - 1])) &&
           is_foot(ids, end - 1, end < n))
        end--;
    frame->first = mx_max(frame->first, first);
    frame->end = mx_max(mx_min(frame->end, end), frame->first);
    MX_TRY(MX_NEW(&frame->import.reader.scratch, found, n));
    for (int64_t i = 0; i < n; i++) {
        if ((i >= first && i < end) || fates[i] != MX_USED)
            continue;
        MX_TRY(mx_is_known_id(&frame->import, ids[i], &is_known));
        if (!is_known)
            found[i] = fates[i] = MX_ANNOTATION;
    }
    MX_TRY(mx_remark_on_fate(frame->import.reader.data, ids, found, n, MX_ANNOTATION, "row"));
    return mx_mark_summaries(&frame->import, ids, n, fates);
}

static MX_STATUS apply_where(mx_import *import, uint8_t *fates) {
    mx_frame *own = &import->own.frame;
    for (mx_frame_column *column = own->columns; column < own->columns + own->count; column++)
        if (mx_is_filter(import, column->name))
            MX_TRY(
                mx_spell_cells(&import->reader.scratch, column->given, own->rows, &column->cells));
    MX_TRY(mx_apply_where(import, own, fates));
    return mx_check_where(import);
}

static MX_STATUS mark_controls(maxie_frame *frame, uint8_t *fates) {
    mx_import *import = &frame->import;
    const int64_t n = frame->ids.count;
    const mx_given_column *given =
        frame->type == MX_UNSET ? frame->outside_types : frame->columns[frame->type];
    if (!given || given->count != n)
        return mx_mark_controls(import, frame->ids.ids, NULL, n, fates);
    mx_frame_column types = {.name = given->cells.name};
    MX_TRY(mx_spell_cells(&import->reader.scratch, given, n, &types.cells));
    return mx_mark_controls(import, frame->ids.ids, &types, n, fates);
}

static MX_STATUS mark_non_samples(maxie_frame *frame, uint8_t *fates) {
    if (frame->ids.ids)
        MX_TRY(mark_annotation(frame, frame->ids.ids, fates));
    if (frame->row_names && frame->row_names != frame->ids.ids)
        MX_TRY(mark_annotation(frame, frame->row_names, fates));
    return MAXIE_OK;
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

maxie_status mx_blank_unused_samples(maxie_frame *frame) {
    mx_reader *reader = &frame->import.reader;
    const int64_t n = reader->data->source.x.rows;
    if (!reader->data->sample_fates || mx_count_fate(reader->data->sample_fates, n, MX_USED) == n)
        return MAXIE_OK;
    for (int64_t j = 0; j < frame->width; j++)
        if (frame->columns[j])
            MX_TRY(blank_unused(reader, frame->columns[j]));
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

maxie_status mx_settle_given_samples(maxie_frame *frame) {
    mx_import *import = &frame->import;
    maxie_data *data = import->reader.data;
    const mx_ids ids = frame->ids;
    frame->end = ids.count;
    const bool is_described = data->is_table || frame->outside_ids || frame->outside_types;
    if (is_described || import->has_pheno || frame->request.where.count > 0 || *ids.column) {
        MX_TRY(MX_NEW(&data->pool, data->sample_fates, ids.count));
        if (is_described)
            MX_TRY(mark_non_samples(frame, data->sample_fates));
        MX_TRY(apply_where(import, data->sample_fates));
        if (is_described)
            MX_TRY(mark_controls(frame, data->sample_fates));
        if (import->has_pheno)
            MX_TRY(mx_pair_with_pheno(import, ids, data->sample_fates, frame->request.by_position));
    }
    return frame->request.describes_all ? record_ids(data, ids) : MAXIE_OK;
}
