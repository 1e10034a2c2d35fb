#include "io/given_frame.h"

enum { MOST_DESCRIBED = 1000 };

static mx_pool *pool_of(maxie_frame *frame) {
    return &frame->import.reader.scratch;
}

static MX_STATUS find_id(maxie_frame *frame) {
    const char *asked = frame->request.data_id;
    if (!asked) {
        frame->id = mx_likeliest_id(&frame->import, frame->names, frame->width, true);
        return MAXIE_OK;
    }
    for (int64_t j = 0; j < frame->width; j++)
        if (mx_same(frame->names[j], asked)) {
            frame->id = j;
            return MAXIE_OK;
        }
    /* One --id may be the phenotypes' alone, as when the rows' own names are X's IDs. */
    if (asked == frame->import.pheno_id && frame->import.pheno_ids.count > 0) {
        frame->request.data_id = NULL;
        frame->id = mx_likeliest_id(&frame->import, frame->names, frame->width, true);
        return MAXIE_OK;
    }
    return MX_FAIL(pool_of(frame)->context, MAXIE_ERROR_USAGE, "--id: X has no column '%s'%s",
                   asked, mx_suggestion(asked, frame->names, frame->width).text);
}

static bool is_asked_for(const maxie_frame *frame, int64_t j) {
    return mx_is_variable(&frame->import, frame->names[j]) ||
           mx_is_filter(&frame->import, frame->names[j]);
}

/* A matrix holds nothing but mediators and variables. A model says for itself what it needs. */
static mx_fate fate_of(const maxie_frame *frame, int64_t j) {
    if (is_asked_for(frame, j))
        return MX_NOT_SELECTED;
    if (!frame->is_numeric)
        return MX_USED;
    if (frame->request.for_model)
        return frame->is_numeric[j] ? MX_USED : MX_TEXT;
    return j == frame->id ? MX_NOT_SELECTED : mx_fate_by_name(frame->names[j], j);
}

/* Text that nothing accounts for is most often a forgotten covariate, or numbers misread. */
static MX_STATUS refuse_text(maxie_frame *frame) {
    for (int64_t j = 0; j < frame->width; j++) {
        if (frame->fates[j] != MX_USED || frame->is_numeric[j])
            continue;
        if (!frame->request.describes_all)
            return MX_BAD_INPUT(pool_of(frame)->context,
                                "column '%s' of X does not hold numbers; convert it, name it as a "
                                "covariate or as the id, or exclude it",
                                frame->names[j]);
        frame->fates[j] = MX_TEXT;
        MX_TRY(MX_REMARK(&frame->import.reader,
                         "a fit would stop at a column of X that holds text, until it has a role "
                         "or is excluded"));
    }
    return MAXIE_OK;
}

static MX_STATUS remark_on_columns(maxie_frame *frame) {
    maxie_data *data = frame->import.reader.data;
    for (int64_t j = 0; j < frame->width; j++)
        if (frame->fates[j] > MX_NOT_SELECTED)
            MX_TRY(mx_data_set_aside(data, frame->names[j], false, frame->fates[j]));
    MX_TRY(mx_remark_on_fate(data, frame->names, frame->fates, frame->width, MX_CONTROL, "column"));
    for (mx_fate fate = MX_ANNOTATION; fate <= MX_DETECTION_P; fate++)
        MX_TRY(mx_remark_on_fate(data, frame->names, frame->fates, frame->width, fate, "column"));
    const int64_t id = frame->id;
    if (id == MX_UNSET || frame->request.data_id || !frame->is_numeric[id] ||
        frame->fates[id] == MX_USED || mx_is_variable(&frame->import, frame->names[id]))
        return MAXIE_OK;
    return MX_NOTE_ON(data, "X: took the column '%s' for the sample IDs; it is no mediator",
                      frame->names[id]);
}

static bool is_to_be_described(const maxie_frame *frame, int64_t j) {
    const mx_fate fate = frame->fates[j];
    return frame->request.describes_all && fate != MX_USED && fate != MX_CONTROL &&
           fate != MX_DETECTION_P;
}

/* Lists the columns whose cells are needed, as a file's reader keeps them. */
static MX_STATUS list_wanted(maxie_frame *frame) {
    mx_frame *own = &frame->import.own.frame;
    for (int64_t j = 0; j < frame->width; j++) {
        if (frame->fates[j] == MX_USED)
            frame->uses[j] = MAXIE_USE_MEDIATOR;
        bool is_wanted =
            j == frame->id || (frame->fates[j] == MX_NOT_SELECTED && is_asked_for(frame, j));
        if (!is_wanted && is_to_be_described(frame, j)) {
            is_wanted = own->count < MOST_DESCRIBED;
            frame->import.reader.data->unprofiled_count += !is_wanted;
        }
        if (!is_wanted)
            continue;
        frame->uses[j] |= MAXIE_USE_CELLS;
        MX_TRY(mx_frame_add(pool_of(frame), own, frame->names[j], j + 1));
    }
    return MX_NEW(pool_of(frame), frame->columns, own->count);
}

static MX_STATUS plan_named(maxie_frame *frame) {
    mx_import *import = &frame->import;
    MX_TRY(mx_forgive_case(import, "X", frame->names, frame->width));
    import->own.names = frame->names;
    import->own.name_count = frame->width;
    MX_TRY(mx_check_named_columns(import));
    if (frame->is_numeric || frame->request.data_id)
        MX_TRY(find_id(frame));
    for (int64_t j = 0; j < frame->width; j++)
        frame->fates[j] = fate_of(frame, j);
    if (frame->request.data_id && !frame->is_numeric)
        frame->fates[frame->id] = MX_NOT_SELECTED;
    if (!frame->is_numeric) {
        MX_TRY(mx_choose_mediators(import, frame->names, frame->width, frame->fates));
    } else {
        MX_TRY(mx_choose_columns(import, frame->names, frame->width, frame->fates));
        MX_TRY(refuse_text(frame));
        MX_TRY(remark_on_columns(frame));
    }
    return list_wanted(frame);
}

static MX_STATUS read_pheno(maxie_frame *frame) {
    if (frame->request.na.count > 0)
        MX_TRY(MX_REMARK(&frame->import.reader,
                         "na applies to pheno alone; in X, make such values missing yourself"));
    frame->import.has_pheno = true;
    frame->import.pheno_id = frame->request.pheno_id;
    return mx_read_pheno(&frame->import, frame->names && frame->width > 0 ? frame->names[0] : NULL);
}

maxie_status mx_plan_frame(maxie_frame *frame) {
    const mx_read_request *request = &frame->request;
    frame->id = MX_UNSET;
    frame->import.own.frame.file = "X";
    MX_TRY(MX_NEW(pool_of(frame), frame->fates, frame->width));
    MX_TRY(MX_NEW(pool_of(frame), frame->uses, frame->width));
    if (request->pheno)
        MX_TRY(read_pheno(frame));
    if (frame->names)
        return plan_named(frame);
    if (request->mediators.count > 0 || request->exclude.count > 0 || request->data_id)
        return MX_FAIL(pool_of(frame)->context, MAXIE_ERROR_USAGE,
                       "mediators, exclude and id need names, and the columns of X have none");
    memset(frame->uses, MAXIE_USE_MEDIATOR, (size_t)frame->width);
    return mx_check_named_columns(&frame->import);
}

static mx_frame_column *wanted_column(const maxie_frame *frame, int64_t index) {
    const mx_frame *own = &frame->import.own.frame;
    for (int64_t c = 0; c < own->count; c++)
        if (own->columns[c].place == index + 1)
            return &own->columns[c];
    return NULL;
}

maxie_status mx_fill_frame(maxie_frame *frame, int64_t index, const maxie_column *column) {
    mx_frame_column *wanted = wanted_column(frame, index);
    if (!wanted)
        return MX_FAIL(pool_of(frame)->context, MAXIE_ERROR_USAGE,
                       "the plan has no use for the cells of column %" PRId64, index);
    mx_given_column *given = &frame->columns[wanted - frame->import.own.frame.columns];
    MX_TRY(mx_take_column(pool_of(frame), column, given));
    given->cells.name = wanted->name;
    wanted->given = given;
    return MAXIE_OK;
}

static MX_STATUS check_filled(maxie_frame *frame) {
    const mx_frame *own = &frame->import.own.frame;
    const int64_t rows = frame->import.reader.data->source.x.rows;
    for (int64_t c = 0; c < own->count; c++)
        if (!own->columns[c].given || own->columns[c].given->count != rows)
            return MX_FAIL(pool_of(frame)->context, MAXIE_ERROR_USAGE,
                           "the column '%s' needs a cell for each of the %s rows",
                           own->columns[c].name, mx_grouped(rows).text);
    return MAXIE_OK;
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

static MX_STATUS skip_annotations(const maxie_frame *frame) {
    maxie_data *data = frame->import.reader.data;
    const int64_t count = data->source.x.cols;
    MX_TRY(MX_NEW(&data->pool, data->mediator_fates, count));
    for (int64_t j = 0; j < count; j++)
        if (mx_numbers_the_rows(&frame->import, data->source.x, j, data->mediator_names[j]) ||
            has_role_as_vector(frame, j))
            data->mediator_fates[j] = MX_ANNOTATION;
    return mx_remark_on_fate(data, data->mediator_names, data->mediator_fates, count, MX_ANNOTATION,
                             "column");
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
    MX_TRY(check_filled(frame));
    MX_TRY(settle_mediators(frame));
    if (data->is_table && !frame->request.for_model)
        MX_TRY(skip_annotations(frame));
    MX_TRY(mx_settle_given_samples(frame, samples));
    if (data->is_table)
        MX_TRY(mx_voice_doubts(&frame->import));
    for (maxie_role role = 0; role < (maxie_role)MX_ROLES; role++) {
        MX_TRY(mx_add_named_variables(&frame->import, role));
        MX_TRY(add_lone_variables(frame, role));
    }
    MX_TRY(mx_check_categorical(&frame->import));
    return mx_describe_other_columns(&frame->import);
}
