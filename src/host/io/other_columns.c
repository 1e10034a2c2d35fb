/* For maxie_inspect: what the columns with no role hold. Each is read as a covariate would be. */
#include "data/profile.h"
#include "io/read.h"

enum { MOST_COLUMNS = 1000, FEWEST_COLUMNS = 20 };
#define MOST_TEXT (200.0 * MX_MEGABYTE)

int64_t mx_columns_to_describe(const mx_import *import, const mx_table *table) {
    if (!import->request->describes_all)
        return 0;
    const double bytes_each = (double)mx_size_of(&table->bytes) / (double)mx_max(table->width, 1);
    return (int64_t)fmax(fmin(MOST_TEXT / bytes_each, MOST_COLUMNS), FEWEST_COLUMNS);
}

static MX_STATUS add_as_covariate(mx_import *import, const mx_description *from,
                                  const mx_frame_column *column, const char **problem) {
    mx_reader *reader = &import->reader;
    mx_purpose purpose = mx_purpose_of(import, column->name, MAXIE_COVARIATE);
    const maxie_status status = mx_add_column(reader, from, column, purpose);
    if (status != MAXIE_ERROR_INPUT)
        return status;
    MX_TRY(mx_pool_string(&reader->scratch, reader->context->message, problem));
    purpose.categorical = true;
    return mx_add_column(reader, from, column, purpose);
}

/* The variable goes to a view of the data, which is then dropped with its remarks. */
static MX_STATUS describe(mx_import *import, const mx_description *from,
                          const mx_frame_column *column) {
    maxie_status status = MAXIE_OK;
    maxie_data *data = import->reader.data, *view = NULL;
    mx_pool scratch = mx_pool_of(import->reader.context);
    const char *problem = NULL;
    mx_profile profile;
    MX_CHECK(mx_data_view(&scratch, data, &view));
    view->variables = NULL;
    view->variable_count = 0;
    import->reader.data = view;
    MX_CHECK(add_as_covariate(import, from, column, &problem));
    MX_CHECK(mx_profile_variable(&data->pool, view, view->variables, &profile));
    if (problem)
        MX_CHECK(mx_pool_string(&data->pool, problem, &profile.problem));
    if (from->frame.file)
        MX_CHECK(mx_pool_string(&data->pool, from->frame.file, &profile.file));
    MX_CHECK(MX_EXTEND(&data->pool, data->profiles, data->profile_count));
    data->profiles[data->profile_count++] = profile;
out:
    import->reader.data = data;
    mx_pool_free(&scratch);
    return status;
}

static bool has_role(const maxie_data *data, const char *file, const char *name) {
    for (int64_t v = 0; v < data->variable_count; v++) {
        const mx_variable *variable = &data->variables[v];
        if (mx_same(variable->column, name) &&
            (!file || !variable->file || mx_same(variable->file, file)))
            return true;
    }
    return false;
}

static MX_STATUS describe_all(mx_import *import, const mx_description *from,
                              const mx_frame *columns) {
    for (int64_t c = 0; c < columns->count; c++)
        if (!has_role(import->reader.data, from->frame.file, columns->columns[c].name))
            MX_TRY(describe(import, from, &columns->columns[c]));
    return MAXIE_OK;
}

maxie_status mx_describe_other_columns(mx_import *import) {
    const mx_frame *others = &import->own.others;
    if (!import->request->describes_all)
        return MAXIE_OK;
    MX_TRY(describe_all(import, &import->pheno, &import->pheno.others));
    return describe_all(import, &import->own, others->count > 0 ? others : &import->own.frame);
}

maxie_status mx_keep_other_column(mx_pool *pool, mx_description *from, mx_frame_column column) {
    MX_TRY(MX_EXTEND(pool, from->others.columns, from->others.count));
    from->others.columns[from->others.count++] = column;
    return MAXIE_OK;
}

/* In a pass of their own, so that the first is just what a fit makes. */
maxie_status mx_read_other_columns(mx_import *import, mx_table *table, const uint8_t *fates) {
    maxie_data *data = import->reader.data;
    int64_t room = mx_columns_to_describe(import, table);
    mx_body body = {.table = table};
    bool any = false;
    if (room == 0)
        return MAXIE_OK;
    MX_TRY(MX_NEW(&import->reader.scratch, body.route, table->width));
    for (int64_t j = 0; j < table->width; j++) {
        const bool is_other = fates[j] != MX_USED && fates[j] != MX_CONTROL &&
                              fates[j] != MX_DETECTION_P &&
                              !mx_is_variable(import, table->names[j]);
        body.route[j] = is_other && room-- > 0 ? MX_KEEP_TEXT : MX_SKIP;
        data->unprofiled_count += is_other && body.route[j] == MX_SKIP;
        any = any || is_other;
    }
    if (!any)
        return MAXIE_OK;
    MX_TRY(mx_body_read(&body));
    MX_REQUIRE(import->reader.context, body.texts.rows == import->own.frame.rows);
    import->own.others = body.texts;
    return MAXIE_OK;
}
