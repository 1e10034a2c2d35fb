/* The public calls that take columns and frames from the caller's memory. */
#include <stdlib.h>

#include "api/call.h"
#include "api/resolve.h"
#include "io/given_frame.h"

static MX_STATUS add_to_data(maxie_context *context, maxie_data *data, maxie_role role,
                             const maxie_column *column) {
    MX_REQUIRE(context, !data->pooled_samples && (unsigned)role < MX_ROLES);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    mx_given_column given;
    data->pool.context = context;
    MX_CHECK(mx_take_column(&scratch, column, &given));
    MX_CHECK(mx_add_lone_column(
        data, &scratch, given,
        (mx_purpose){.role = role, .exact_levels = context->options->exact_levels}));
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status maxie_data_add_labels(maxie_context *context, maxie_data *data, maxie_role role,
                                   const char *name, const char *const *labels, int64_t count) {
    MX_REQUIRE(context, data && name && labels);
    const maxie_column column = {.size = sizeof column,
                                 .name = name,
                                 .count = count,
                                 .labels = labels,
                                 .flags = MAXIE_CATEGORIES | MAXIE_NAME_CHOOSES_LEVEL};
    return add_to_data(context, data, role, &column);
}

/* The frame's pool, with its failures reported to this context. */
static mx_pool *enter(maxie_context *context, maxie_frame *frame) {
    mx_reader *reader = &frame->import.reader;
    reader->context = reader->scratch.context = reader->data->pool.context = context;
    return &reader->scratch;
}

static MX_STATUS describe_columns(maxie_frame *frame, const char *const *names,
                                  const uint8_t *is_numeric) {
    mx_pool *pool = &frame->import.reader.scratch;
    MX_TRY(mx_data_new(pool->context, &frame->import.reader.data));
    if (is_numeric)
        MX_TRY(MX_COPY(pool, frame->is_numeric, is_numeric, frame->width));
    return names ? mx_copy_names(pool, names, frame->width, &frame->names) : MAXIE_OK;
}

maxie_status maxie_frame_create(maxie_context *context, const char *const *names,
                                const uint8_t *is_numeric, int64_t width, maxie_frame **frame) {
    MX_REQUIRE(context, frame && width >= 0 && (names || !is_numeric));
    maxie_frame *made = *frame = calloc(1, sizeof *made);
    if (!made)
        return MX_NO_MEMORY(context);
    made->width = width;
    made->row_heading = "";
    made->import = (mx_import){.reader = {context, &made->request, NULL, mx_pool_of(context)},
                               .request = &made->request};
    const maxie_status status = describe_columns(made, names, is_numeric);
    if (status != MAXIE_OK) {
        maxie_frame_free(made);
        *frame = NULL;
    }
    return status;
}

void maxie_frame_free(maxie_frame *frame) {
    if (!frame)
        return;
    maxie_data_free(frame->import.reader.data);
    mx_pool_free(&frame->import.reader.scratch);
    free(frame);
}

maxie_status maxie_frame_head_rows(maxie_context *context, maxie_frame *frame,
                                   const char *heading) {
    MX_REQUIRE(context, frame && heading && frame->stage == MX_FRAME_OPEN);
    return mx_pool_string(enter(context, frame), heading, &frame->row_heading);
}

maxie_status maxie_frame_assign(maxie_context *context, maxie_frame *frame, maxie_role role,
                                const char *name) {
    MX_REQUIRE(context, frame && name && (unsigned)role < MX_ROLES);
    MX_REQUIRE(context, frame->stage == MX_FRAME_OPEN);
    mx_pool *pool = enter(context, frame);
    MX_TRY(mx_pool_string(pool, name, &name));
    return mx_list_add(pool, &frame->named[role], name);
}

maxie_status maxie_frame_add(maxie_context *context, maxie_frame *frame, maxie_role role,
                             const maxie_column *column) {
    MX_REQUIRE(context, frame && (unsigned)role < MX_ROLES);
    MX_REQUIRE(context, frame->stage == MX_FRAME_OPEN);
    mx_pool *pool = enter(context, frame);
    mx_lone_variable lone = {.role = role};
    MX_TRY(mx_take_column(pool, column, &lone.column));
    MX_TRY(MX_EXTEND(pool, frame->lone, frame->lone_count));
    frame->lone[frame->lone_count++] = lone;
    return MAXIE_OK;
}

maxie_status maxie_frame_describe(maxie_context *context, maxie_frame *frame,
                                  const maxie_column *column) {
    MX_REQUIRE(context, frame && frame->stage == MX_FRAME_OPEN);
    enter(context, frame);
    return mx_describe_rows(frame, column);
}

static MX_STATUS refuse_file_options(maxie_context *context) {
    static const char *const for_files[] = {"mediators-in", "long", "names", "header", "lines"};
    static const char *const for_pheno[] = {"by-position", "decimal", "sheet", "na", "id-pattern"};
    for (int64_t i = 0; i < MX_COUNT(for_pheno) && !context->options->pheno; i++)
        if (mx_is_given(context->options, for_pheno[i]))
            return MX_FAIL(context, MAXIE_ERROR_USAGE, "%s applies only to files", for_pheno[i]);
    for (int64_t i = 0; i < MX_COUNT(for_files); i++)
        if (mx_is_given(context->options, for_files[i]))
            return MX_FAIL(context, MAXIE_ERROR_USAGE, "%s applies only to files", for_files[i]);
    return MAXIE_OK;
}

static MX_STATUS resolve_frame(mx_pool *pool, const maxie_model *model, maxie_frame *frame) {
    bool has_covariates = false;
    MX_TRY(refuse_file_options(pool->context));
    MX_TRY(mx_resolve_read(pool, &frame->request));
    for (int role = 0; role < MX_ROLES; role++)
        for (int64_t i = 0; i < frame->named[role].count; i++)
            MX_TRY(mx_list_add(pool, &frame->request.roles[role], frame->named[role].items[i]));
    for (int64_t v = 0; v < frame->lone_count; v++)
        has_covariates |= frame->lone[v].role == MAXIE_COVARIATE;
    return model ? mx_add_models_covariates(pool, model, has_covariates, &frame->request)
                 : MAXIE_OK;
}

/* The options may name @list files, which the data must know as their inputs. */
static MX_STATUS plan_frame(mx_pool *pool, const maxie_model *model, maxie_frame *frame) {
    maxie_status status = MAXIE_OK;
    maxie_data *data = frame->import.reader.data;
    MX_TRY(mx_call_begin(pool->context, NULL));
    MX_CHECK(resolve_frame(pool, model, frame));
    MX_CHECK(mx_plan_frame(frame));
out:
    status = mx_call_end_making(pool->context, status, &data->pool, &data->source.inputs);
    /* The lists were copied, and their mappings end with the frame. */
    for (mx_input *input = data->source.inputs; input; input = input->next)
        input->mapping = NULL;
    return status;
}

maxie_status maxie_frame_plan(maxie_context *context, maxie_frame *frame, const maxie_model *model,
                              uint8_t *uses) {
    MX_REQUIRE(context, frame && uses && !(model && context->options->model));
    MX_REQUIRE(context, frame->stage == MX_FRAME_OPEN);
    mx_pool *pool = enter(context, frame);
    frame->stage = MX_FRAME_SPENT; /* if the plan fails half way */
    MX_TRY(plan_frame(pool, model, frame));
    memcpy(uses, frame->uses, (size_t)frame->width);
    frame->stage = MX_FRAME_PLANNED;
    return MAXIE_OK;
}

maxie_status maxie_frame_fill(maxie_context *context, maxie_frame *frame, int64_t index,
                              const maxie_column *column) {
    MX_REQUIRE(context, frame && frame->stage == MX_FRAME_PLANNED);
    MX_REQUIRE(context, index >= 0 && index < frame->width);
    enter(context, frame);
    return mx_fill_frame(frame, index, column);
}

maxie_status maxie_data_from_frame(maxie_context *context, maxie_frame *frame,
                                   const maxie_array *mediators, const char *const *samples,
                                   maxie_data **data) {
    MX_REQUIRE(context, frame && data && frame->stage == MX_FRAME_PLANNED);
    mx_mat view;
    *data = NULL;
    enter(context, frame);
    frame->stage = MX_FRAME_SPENT;
    MX_TRY(mx_array_view(context, mediators, "mediators", &view));
    frame->import.reader.data->source.x = view; /* to be watched: it may be a mapped file */
    MX_TRY(mx_call_begin(context, frame->import.reader.data));
    MX_TRY(mx_call_end(context, mx_read_frame(frame, view, samples), NULL));
    *data = frame->import.reader.data;
    frame->import.reader.data = NULL;
    return MAXIE_OK;
}
