/* What a frame's columns are needed for, as far as their names and types tell. */
#include "io/given_frame.h"

enum { MOST_DESCRIBED = 1000 };

static int64_t likely_id(const maxie_frame *frame) {
    const int64_t named = mx_likeliest_id(&frame->import, frame->names, frame->width, false);
    if (named != MX_UNSET || frame->width == 0 || mx_is_variable(&frame->import, frame->names[0]))
        return named;
    return !frame->is_numeric[0] || mx_is_named_as_id(frame->names[0], 0) ? 0 : MX_UNSET;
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
        return j == frame->id ? MX_NOT_SELECTED : MX_USED;
    if (frame->request.for_model)
        return frame->is_numeric[j] ? MX_USED : MX_TEXT;
    if (frame->request.data_id && mx_same(frame->names[j], frame->request.data_id))
        return MX_NOT_SELECTED;
    return j == frame->type ? MX_ANNOTATION : mx_fate_by_name(frame->names[j], j);
}

static bool is_to_be_described(const maxie_frame *frame, int64_t j) {
    const mx_fate fate = frame->fates[j];
    return frame->request.describes_all && fate != MX_USED && fate != MX_CONTROL &&
           fate != MX_DETECTION_P;
}

static void set_uses(maxie_frame *frame) {
    for (int64_t j = 0, wanted = 0; j < frame->width; j++) {
        if (frame->fates[j] == MX_USED && frame->is_numeric && !frame->is_numeric[j])
            frame->fates[j] = MX_TEXT;
        bool is_wanted = j == frame->type || mx_may_hold_ids(frame, j) ||
                         (frame->fates[j] == MX_NOT_SELECTED && is_asked_for(frame, j));
        if (!is_wanted && is_to_be_described(frame, j)) {
            is_wanted = wanted < MOST_DESCRIBED;
            frame->import.reader.data->unprofiled_count += !is_wanted;
        }
        wanted += is_wanted;
        frame->uses[j] = (frame->fates[j] == MX_USED ? MAXIE_USE_MEDIATOR : 0) |
                         (is_wanted ? MAXIE_USE_CELLS : 0) | (j == frame->id ? MAXIE_USE_ID : 0);
    }
}

static MX_STATUS plan_named(maxie_frame *frame) {
    mx_import *import = &frame->import;
    MX_TRY(mx_forgive_case(import, "X", frame->names, frame->width));
    import->own.names = frame->names;
    import->own.name_count = frame->width;
    MX_TRY(mx_check_named_columns(import));
    if (frame->is_numeric)
        frame->type = mx_index_of_any("sampletype", frame->names, frame->width);
    if (frame->request.data_id)
        frame->id = mx_index_of(frame->request.data_id, frame->names, frame->width);
    /* If --id is the phenotypes' alone, it must not make IDs of the rows' numbers. */
    if (frame->id == MX_UNSET && mx_id_is_phenos_too(import) && !*frame->row_heading)
        frame->request.data_id = NULL;
    if (frame->id == MX_UNSET && frame->is_numeric)
        frame->id = likely_id(frame);
    for (int64_t j = 0; j < frame->width; j++)
        frame->fates[j] = fate_of(frame, j);
    MX_TRY((frame->is_numeric ? mx_choose_columns : mx_choose_mediators)(
        import, frame->names, frame->width, frame->fates));
    set_uses(frame);
    return MAXIE_OK;
}

static MX_STATUS read_pheno(maxie_frame *frame) {
    if (frame->request.na.count > 0)
        MX_TRY(MX_REMARK(&frame->import.reader,
                         "na applies to pheno alone; in X, make such values missing yourself"));
    frame->import.has_pheno = true;
    frame->import.pheno_id = frame->request.pheno_id;
    if (*frame->row_heading)
        return mx_read_pheno(&frame->import, &frame->row_heading, 1);
    return mx_read_pheno(&frame->import, frame->names, frame->names ? frame->width : 0);
}

maxie_status mx_plan_frame(maxie_frame *frame) {
    const mx_read_request *request = &frame->request;
    mx_pool *pool = &frame->import.reader.scratch;
    frame->id = frame->type = MX_UNSET;
    frame->import.own.frame = (mx_frame){.file = "X", .decimal = '.'};
    MX_TRY(MX_NEW(pool, frame->columns, frame->width));
    MX_TRY(MX_NEW(pool, frame->fates, frame->width));
    MX_TRY(MX_NEW(pool, frame->uses, frame->width));
    if (request->pheno)
        MX_TRY(read_pheno(frame));
    if (frame->names)
        return plan_named(frame);
    if (request->mediators.count > 0 || request->exclude.count > 0 || request->data_id)
        return MX_FAIL(pool->context, MAXIE_ERROR_USAGE,
                       "mediators, exclude and id need names, and the columns of X have none");
    memset(frame->uses, MAXIE_USE_MEDIATOR, (size_t)frame->width);
    return mx_check_named_columns(&frame->import);
}
