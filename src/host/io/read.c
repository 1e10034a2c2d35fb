/* From a request and a file, to the reader for its layout. */
#include "io/read.h"

#include "io/npy.h"
#include "io/table_block.h"

static MX_STATUS refuse_unflagged_long(const mx_table *table) {
    const bool olink =
        mx_table_find(table, "OlinkID") != MX_UNSET && mx_table_find(table, "NPX") != MX_UNSET;
    const bool biobank = mx_table_find(table, "protein_id") != MX_UNSET &&
                         mx_table_find(table, "result") != MX_UNSET;
    if (!olink && !biobank)
        return MAXIE_OK;
    return MX_BAD_INPUT(
        table->reader->context, "%s has a row for each measurement; read it with --long %s",
        table->bytes.name,
        olink ? "SampleID,OlinkID,NPX" : "eid,protein_id,result --where ins_index=0");
}

/* The phenotypes come first, since their IDs help to find the header. */
static MX_STATUS open_table(mx_import *import, mx_bytes_in bytes, mx_table *table) {
    MX_TRY(mx_table_open(&import->reader, bytes, false, table));
    import->reader.data->is_table = true;
    if (import->has_pheno)
        MX_TRY(mx_read_pheno(import, table->names, table->width));
    MX_TRY(mx_name_plink_columns(import, table));
    MX_TRY(mx_find_block(import, table));
    MX_TRY(mx_table_settle(table));
    return mx_forgive_case(import, table->bytes.name, table->names, table->width);
}

static MX_STATUS find_arrangement(mx_import *import, mx_table *table, mx_arrangement *found) {
    const mx_read_request *request = import->request;
    mx_layout layout = table->layout ? table->layout : request->layout;
    if (request->layout && layout != request->layout)
        return MX_FAIL(import->reader.context, MAXIE_ERROR_USAGE,
                       "%s: its format has the mediators in %s, against --mediators-in",
                       table->bytes.name, mx_choice_name(MX_LAYOUT_NAMES, (int)layout).text);
    *found = MX_LONG_TABLE;
    if (request->long_columns.count > 0)
        return MAXIE_OK;
    MX_TRY(refuse_unflagged_long(table));
    if (layout == MX_LAYOUT_AUTO)
        MX_TRY(mx_detect_layout(import, table, &layout));
    *found = layout == MX_MEDIATORS_IN_ROWS ? MX_SAMPLES_IN_COLUMNS : MX_SAMPLES_IN_ROWS;
    return MAXIE_OK;
}

static MX_STATUS read_table(mx_import *import, mx_bytes_in bytes) {
    mx_arrangement *arrangement = &import->reader.data->reading.data.arrangement;
    mx_table table;
    MX_TRY(open_table(import, bytes, &table));
    MX_TRY(find_arrangement(import, &table, arrangement));
    MX_TRY(mx_report_block(import, &table, *arrangement != MX_SAMPLES_IN_COLUMNS));
    if (*arrangement == MX_LONG_TABLE)
        MX_TRY(mx_read_long(import, &table));
    else if (*arrangement == MX_SAMPLES_IN_COLUMNS)
        MX_TRY(mx_read_rows(import, &table));
    else
        MX_TRY(mx_read_columns(import, &table));
    MX_TRY(mx_voice_doubts(import));
    return mx_table_close(&table);
}

static MX_STATUS read_any(mx_import *import, mx_pool *pool, mx_bytes_in bytes) {
    maxie_data *data = import->reader.data;

    MX_TRY(mx_pool_string(&data->pool, bytes.name, &data->source.name));
    data->reading.data.name = data->source.name;
    MX_TRY(mx_bytes_expand(pool, &bytes));
    if (mx_is_npy(&bytes)) {
        data->reading.data.arrangement = MX_BARE_ARRAY;
        mx_pool_merge(&data->pool, pool);
        MX_TRY(mx_read_npy(import, bytes));
    } else {
        MX_TRY(read_table(import, bytes));
    }
    MX_TRY(mx_check_where(import));
    MX_TRY(mx_add_variables(import));
    MX_TRY(mx_describe_other_columns(import));
    return mx_check_unjoined(import);
}

maxie_status mx_read_bytes(mx_pool *pool, const mx_read_request *request, mx_bytes_in bytes,
                           maxie_data **data) {
    maxie_context *context = pool->context;
    maxie_status status = MAXIE_OK;
    mx_read_request own = *request;
    mx_import import = {.reader = {context, &own, NULL, mx_pool_of(context)},
                        .request = &own,
                        .pheno_id = request->pheno_id,
                        .has_pheno = request->pheno != NULL};
    MX_CHECK(mx_data_new(context, &import.reader.data));
    MX_CHECK(mx_blame_sheets(&import.reader, read_any(&import, pool, bytes)));
    *data = import.reader.data;
    import.reader.data = NULL;
out:
    maxie_data_free(import.reader.data);
    mx_pool_free(&import.reader.scratch);
    mx_pool_free(pool);
    return status;
}

maxie_status mx_read_file(maxie_context *context, const mx_read_request *request, const char *path,
                          maxie_data **data) {
    maxie_status status = MAXIE_OK;
    mx_pool pool = mx_pool_of(context);
    mx_bytes_in bytes;
    *data = NULL;
    MX_CHECK(mx_bytes_open(&pool, path, &bytes));
    if (request->data_name)
        bytes.name = request->data_name;
    MX_CHECK(mx_read_bytes(&pool, request, bytes, data));
out:
    mx_pool_free(&pool);
    return status;
}
