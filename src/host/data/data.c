#include "data/data.h"

#include <stdio.h>
#include <stdlib.h>

#define FATE_KEY(constant, key, reason) key,
#define FATE_REASON(constant, key, reason) reason,

const char *mx_fate_key(mx_fate fate) {
    static const char *const keys[] = {MX_FATES(FATE_KEY)};
    return keys[fate];
}

const char *mx_fate_reason(mx_fate fate) {
    static const char *const reasons[] = {MX_FATES(FATE_REASON)};
    return reasons[fate];
}

const char *mx_role_name(maxie_role role) {
    static const char *const names[] = {"exposure",      "outcome",      "covariate",
                                        "blocks column", "split column", "clusters column",
                                        "time",          "entry time"};
    return names[role];
}

maxie_status mx_data_new(maxie_context *context, maxie_data **data) {
    *data = calloc(1, sizeof **data);
    if (!*data)
        return MX_NO_MEMORY(context);
    (*data)->pool = mx_pool_of(context);
    (*data)->source.file = -1;
    atomic_init(&(*data)->references, 1);
    return MAXIE_OK;
}

void maxie_data_free(maxie_data *data) {
    if (!data || atomic_fetch_sub(&data->references, 1) > 1)
        return;
    mx_pool_free(&data->pool);
    free(data);
}

static void release_data(void *owner, void *data) {
    (void)owner;
    maxie_data_free(data);
}

maxie_status mx_data_retain(mx_pool *pool, maxie_data *data) {
    atomic_fetch_add(&data->references, 1);
    return mx_pool_adopt(pool, release_data, NULL, data);
}

maxie_status mx_data_view(mx_pool *pool, maxie_data *data, maxie_data **view) {
    const size_t shared = offsetof(maxie_data, source);
    maxie_data *made = NULL;
    MX_TRY(mx_data_new(pool->context, &made));
    MX_TRY(mx_pool_adopt(pool, release_data, NULL, made));
    MX_TRY(mx_data_retain(&made->pool, data));
    memcpy((char *)made + shared, (const char *)data + shared, sizeof *data - shared);
    made->notes = (mx_notes){0};
    for (int64_t i = 0; i < data->notes.count; i++)
        MX_TRY(MX_NOTE_ON(made, "%s", data->notes.items[i]));
    *view = made;
    return MAXIE_OK;
}

maxie_status mx_array_view(maxie_context *context, const maxie_array *array, const char *what,
                           mx_mat *view) {
    if (!array || array->size < sizeof *array || (unsigned)array->type > MAXIE_F32 ||
        (unsigned)array->order > MAXIE_ROW_MAJOR)
        return MX_FAIL(context, MAXIE_ERROR_USAGE,
                       "the array of %s needs its size, type and order set", what);
    if (array->rows < 1 || array->columns < 1 || !array->values)
        return MX_FAIL(context, MAXIE_ERROR_DEGENERATE, "the array of %s is empty", what);
    if (array->rows > INT32_MAX || array->columns > INT32_MAX)
        return MX_FAIL(context, MAXIE_ERROR_INPUT,
                       "the array of %s has a side longer than 2,147,483,647", what);
    const int64_t line = array->order == MAXIE_ROW_MAJOR ? array->columns : array->rows;
    if ((array->stride != 0 && array->stride < line) ||
        (uintptr_t)array->values % (uintptr_t)mx_type_size(array->type) != 0)
        return MX_FAIL(context, MAXIE_ERROR_USAGE,
                       "the array of %s is misaligned, or its stride is too short", what);
    *view = (mx_mat){(void *)array->values, array->rows,
                     array->columns,        array->stride ? array->stride : line,
                     (int32_t)array->type,  array->order == MAXIE_ROW_MAJOR};
    return MAXIE_OK;
}

maxie_status maxie_data_from_array(maxie_context *context, const maxie_array *mediators,
                                   maxie_data **data) {
    MX_REQUIRE(context, data);
    mx_mat view;
    *data = NULL;
    MX_TRY(mx_array_view(context, mediators, "mediators", &view));
    MX_TRY(mx_data_new(context, data));
    (*data)->source.x = view;
    return MAXIE_OK;
}

maxie_status mx_copy_names(mx_pool *pool, const char *const *names, int64_t count,
                           const char ***copy) {
    const char **made = NULL;
    MX_TRY(MX_NEW(pool, made, count));
    for (int64_t i = 0; i < count; i++) {
        if (!names[i] || !mx_utf8_valid(names[i], strlen(names[i])))
            return MX_FAIL(pool->context, MAXIE_ERROR_INPUT,
                           "name number %" PRId64 " is missing, or is not UTF-8", i + 1);
        MX_TRY(mx_pool_string(pool, names[i], &made[i]));
    }
    *copy = made;
    return MAXIE_OK;
}

maxie_status maxie_data_name_mediators(maxie_context *context, maxie_data *data,
                                       const char *const *names) {
    MX_REQUIRE(context, data && names);
    data->pool.context = context;
    data->names_are_positions = false;
    return mx_copy_names(&data->pool, names, data->source.x.cols, &data->mediator_names);
}

maxie_status maxie_data_name_samples(maxie_context *context, maxie_data *data,
                                     const char *const *names) {
    MX_REQUIRE(context, data && names);
    data->pool.context = context;
    return mx_copy_names(&data->pool, names, data->source.x.rows, &data->sample_names);
}

maxie_status mx_data_set_aside(maxie_data *data, const char *name, bool is_sample, mx_fate fate) {
    mx_set_aside item = {NULL, is_sample, fate};
    MX_TRY(mx_pool_string(&data->pool, name, &item.name));
    MX_TRY(MX_EXTEND(&data->pool, data->set_aside, data->set_aside_count));
    data->set_aside[data->set_aside_count++] = item;
    return MAXIE_OK;
}

maxie_status maxie_data_record_left_out(maxie_context *context, maxie_data *data,
                                        const char *const *names, int64_t count, int for_gaps) {
    MX_REQUIRE(context, data && names && count >= 0);
    const char **checked = NULL;
    data->pool.context = context;
    MX_TRY(mx_copy_names(&data->pool, names, count, &checked));
    for (int64_t i = 0; i < count; i++)
        MX_TRY(mx_data_set_aside(data, checked[i], true, for_gaps ? MX_OMITTED : MX_FILTERED));
    return MAXIE_OK;
}

int64_t mx_count_role(const maxie_data *data, maxie_role role) {
    int64_t count = 0;
    for (int64_t v = 0; v < data->variable_count; v++)
        count += data->variables[v].role == role;
    return count;
}

const mx_variable *mx_find_role(const maxie_data *data, maxie_role role) {
    for (int64_t v = 0; v < data->variable_count; v++)
        if (data->variables[v].role == role)
            return &data->variables[v];
    return NULL;
}

const char *mx_sample_name(const maxie_data *data, int64_t row, mx_word *buffer) {
    if (data->sample_names)
        return data->sample_names[row];
    (void)snprintf(buffer->text, sizeof buffer->text, "%" PRId64, row + 1);
    return buffer->text;
}
