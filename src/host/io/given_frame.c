#include "io/given_frame.h"

#include "data/non_mediators.h"

enum { MOST_WATCHED = 1 << 20 };

static mx_pool *pool_of(maxie_frame *frame) {
    return &frame->import.reader.scratch;
}

maxie_status mx_describe_rows(maxie_frame *frame, const maxie_column *column) {
    mx_given_column *given = NULL;
    MX_TRY(MX_NEW(pool_of(frame), given, 1));
    MX_TRY(mx_take_column(pool_of(frame), column, given));
    const char *name = given->cells.name;
    if (mx_is_one_of(name, "sampletype"))
        frame->outside_types = given;
    else if (mx_names_a_subject(name))
        frame->outside_ids = given;
    return MAXIE_OK;
}

maxie_status mx_fill_frame(maxie_frame *frame, int64_t index, const maxie_column *column) {
    mx_given_column *given = NULL;
    if (!(frame->uses[index] & MAXIE_USE_CELLS))
        return MX_FAIL(pool_of(frame)->context, MAXIE_ERROR_USAGE,
                       "the plan has no use for the cells of column %" PRId64, index);
    MX_TRY(MX_NEW(pool_of(frame), given, 1));
    MX_TRY(mx_take_column(pool_of(frame), column, given));
    given->cells.name = frame->names[index];
    frame->columns[index] = given;
    return MAXIE_OK;
}

/* Lists the columns that describe the samples, as a file's reader keeps them. */
static MX_STATUS list_filled(maxie_frame *frame) {
    mx_frame *own = &frame->import.own.frame;
    own->rows = frame->import.reader.data->source.x.rows;
    for (int64_t j = 0; j < frame->width; j++) {
        const mx_given_column *given = frame->columns[j];
        if (!(frame->uses[j] & MAXIE_USE_CELLS))
            continue;
        if (!given || given->count != own->rows)
            return MX_FAIL(pool_of(frame)->context, MAXIE_ERROR_USAGE,
                           "the column '%s' needs a cell for each of the %s rows", frame->names[j],
                           mx_grouped(own->rows).text);
        if (frame->fates[j] == MX_USED)
            continue;
        MX_TRY(MX_EXTEND(pool_of(frame), own->columns, own->count));
        own->columns[own->count++] = (mx_frame_column){frame->names[j], NULL, j + 1, given};
    }
    return MAXIE_OK;
}

/* Text that nothing accounts for is most often a forgotten covariate, or numbers misread. */
static MX_STATUS refuse_text(maxie_frame *frame) {
    for (int64_t j = 0; j < frame->width && !frame->request.for_model; j++) {
        if (frame->fates[j] != MX_TEXT)
            continue;
        if (mx_lost_as_id(frame->lost_ids, j) ||
            mx_counterpart_of(&frame->import, frame->names[j]).ids)
            frame->fates[j] = MX_ANNOTATION;
        else if (frame->request.describes_all)
            MX_TRY(MX_REMARK(&frame->import.reader,
                             "a fit would stop at a column of X that holds text, until it has a "
                             "role or is excluded"));
        else
            return MX_BAD_INPUT(pool_of(frame)->context,
                                "column '%s' of X does not hold numbers; convert it, name it as a "
                                "covariate or as the id, or exclude it",
                                frame->names[j]);
    }
    return MAXIE_OK;
}

static MX_STATUS settle_columns(maxie_frame *frame) {
    maxie_data *data = frame->import.reader.data;
    const int64_t id = frame->id;
    if (id != MX_UNSET && frame->fates[id] != MX_USED)
        frame->fates[id] = MX_NOT_SELECTED;
    MX_TRY(refuse_text(frame));
    for (int64_t j = 0; j < frame->width; j++)
        if (frame->fates[j] > MX_NOT_SELECTED)
            MX_TRY(mx_data_set_aside(data, frame->names[j], false, frame->fates[j]));
    MX_TRY(mx_remark_on_fate(data, frame->names, frame->fates, frame->width, MX_CONTROL, "column"));
    for (mx_fate fate = MX_ANNOTATION; fate <= MX_DETECTION_P; fate++)
        MX_TRY(mx_remark_on_fate(data, frame->names, frame->fates, frame->width, fate, "column"));
    if (id == MX_UNSET || frame->request.data_id || !frame->is_numeric[id] ||
        frame->fates[id] == MX_USED || mx_is_variable(&frame->import, frame->names[id]) ||
        mx_id_likelihood(frame->names[id], id) <= MX_OTHER_ID) /* the search has said so */
        return MAXIE_OK;
    return MX_NOTE_ON(data, "X: took the column '%s' for the sample IDs; it is no mediator",
                      frame->names[id]);
}

static MX_STATUS settle_mediators(maxie_frame *frame) {
    maxie_data *data = frame->import.reader.data;
    const char **names = NULL;
    int64_t count = 0;
    for (int64_t j = 0; j < frame->width; j++)
        count += frame->fates[j] == MX_USED;
    if (count != data->source.x.cols)
        return MX_FAIL(data->pool.context, MAXIE_ERROR_USAGE,
                       "the array has %s columns, but the plan has %s mediators",
                       mx_grouped(data->source.x.cols).text, mx_grouped(count).text);
    if (!frame->names)
        return MAXIE_OK;
    MX_TRY(MX_NEW(pool_of(frame), names, count));
    for (int64_t j = 0, at = 0; j < frame->width; j++)
        if (frame->fates[j] == MX_USED)
            names[at++] = frame->names[j];
    return mx_name_apart(data, names, count);
}

static bool is_copy(mx_mat x, int64_t column, const mx_given_column *given) {
    bool is_same = given->cells.numbers && given->count == x.rows;
    for (int64_t i = 0; i < x.rows && is_same; i++) {
        const double value = mx_get(&x, i, column), other = given->cells.numbers[i];
        is_same = value == other || (isnan(value) && isnan(other));
    }
    return is_same;
}

/* Clusters or times that are passed as a vector may well have been taken from the frame. A copy of
 * an exposure, an outcome or a covariate is found by the fit. */
static bool has_role_as_vector(const maxie_frame *frame, int64_t column) {
    for (int64_t v = 0; v < frame->lone_count; v++)
        if (frame->lone[v].role > MAXIE_COVARIATE &&
            is_copy(frame->import.reader.data->source.x, column, &frame->lone[v].column))
            return true;
    return false;
}

/* A column of numbers that proves to hold the IDs is among the mediators that were handed over. */
static MX_STATUS skip_annotations(const maxie_frame *frame) {
    maxie_data *data = frame->import.reader.data;
    const mx_mat x = mx_rows(data->source.x, frame->first, frame->end - frame->first);
    const char *const *ids = frame->ids.ids ? frame->ids.ids + frame->first : NULL;
    MX_TRY(MX_NEW(&data->pool, data->mediator_fates, x.cols));
    for (int64_t j = 0, slot = 0; j < frame->width; j++) {
        if (frame->fates[j] != MX_USED)
            continue;
        if (j == frame->id || mx_lost_as_id(frame->lost_ids, j) ||
            mx_numbers_the_rows(&frame->import, x, slot, frame->names[j], ids) ||
            has_role_as_vector(frame, slot))
            data->mediator_fates[slot] = MX_ANNOTATION;
        slot++;
    }
    return mx_remark_on_fate(data, data->mediator_names, data->mediator_fates, x.cols,
                             MX_ANNOTATION, "column");
}

static mx_low_values count_low(const maxie_data *data, int64_t rows) {
    const mx_mat x = data->source.x;
    mx_low_values low = {0, 0};
    for (int64_t j = 0; j < x.cols; j++)
        for (int64_t i = 0; i < rows; i++)
            if (mx_get(&x, i, j) <= MX_LOW)
                mx_count_low(&low, mx_get(&x, i, j));
    return low;
}

/* All of a large frame is searched only if its first rows have such a code. */
static MX_STATUS remark_on_codes(maxie_data *data) {
    const mx_mat x = data->source.x;
    const int64_t rows = mx_min(x.rows, 1 + MOST_WATCHED / mx_max(x.cols, 1));
    if (count_low(data, rows).codes == 0)
        return MAXIE_OK;
    return mx_remark_on_low(data, count_low(data, x.rows), "X");
}

/* Every column of a matrix is a mediator, since its maker chose them. */
static MX_STATUS doubt_matrix(maxie_frame *frame) {
    mx_list found = {0};
    for (int64_t j = 0; frame->names && j < frame->width && !frame->request.for_model; j++)
        if (frame->fates[j] == MX_USED &&
            mx_fate_of_feature(frame->names[j], frame->request.keep_controls) != MX_USED)
            MX_TRY(mx_list_add(pool_of(frame), &found, frame->names[j]));
    if (found.count == 0)
        return MAXIE_OK;
    return MX_REMARK(&frame->import.reader,
                     "X: kept %s doubtful mediator%s (named like a decoy, a control or a count of "
                     "unassigned reads): %s; --exclude leaves out what is no measurement",
                     mx_grouped(found.count).text, mx_plural(found.count),
                     mx_examples(found.items, found.count).text);
}

static MX_STATUS judge_mediators(maxie_frame *frame) {
    if (!frame->request.for_model)
        MX_TRY(skip_annotations(frame));
    MX_TRY(remark_on_codes(frame->import.reader.data));
    return mx_voice_doubts(&frame->import);
}

static MX_STATUS add_lone_variables(maxie_frame *frame, maxie_role role) {
    for (int64_t v = 0; v < frame->lone_count; v++) {
        const mx_lone_variable *lone = &frame->lone[v];
        if (lone->role != role)
            continue;
        const mx_purpose purpose = mx_purpose_of(&frame->import, lone->column.cells.name, role);
        MX_TRY(
            mx_add_lone_column(frame->import.reader.data, pool_of(frame), lone->column, purpose));
    }
    return MAXIE_OK;
}

maxie_status mx_read_frame(maxie_frame *frame, mx_mat mediators, const char *const *samples) {
    maxie_data *data = frame->import.reader.data;
    data->source.x = mediators;
    data->is_table = frame->is_numeric != NULL;
    MX_TRY(list_filled(frame));
    MX_TRY(settle_mediators(frame));
    MX_TRY(mx_find_given_ids(frame, samples));
    if (data->is_table)
        MX_TRY(settle_columns(frame));
    MX_TRY(mx_settle_given_samples(frame));
    MX_TRY(data->is_table ? judge_mediators(frame) : doubt_matrix(frame));
    MX_TRY(mx_blank_unused_samples(frame));
    for (maxie_role role = 0; role < (maxie_role)MX_ROLES; role++) {
        MX_TRY(mx_add_named_variables(&frame->import, role));
        MX_TRY(add_lone_variables(frame, role));
    }
    MX_TRY(mx_check_categorical(&frame->import));
    MX_TRY(mx_remark_on_repeats(frame));
    return mx_describe_other_columns(&frame->import);
}
