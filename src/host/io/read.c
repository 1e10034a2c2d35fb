/* From a request and a file, to the reader for its layout. */
#include "io/read.h"

#include "io/npy.h"

/* The share of the first rows' leading cells that are among the phenotypes' IDs. */
static MX_STATUS share_matched_down(mx_import *import, mx_table *table, double *share) {
    const char **cells = NULL;
    mx_ids best;
    int64_t shared = 0;
    MX_TRY(MX_NEW(&import->reader.scratch, cells, table->sample_count));
    for (int64_t r = 0; r < table->sample_count; r++)
        MX_TRY(mx_table_text(table, &import->reader.scratch,
                             mx_cell_at(table->sample[r], table->dialect, 0), table->sample[r].line,
                             &cells[r]));
    MX_TRY(mx_pheno_ids(
        import, (mx_ids){.column = table->names[0], .ids = cells, .count = table->sample_count},
        &best, &shared));
    *share = (double)shared / (double)mx_max(mx_min(table->sample_count, best.count), 1);
    return MAXIE_OK;
}

static MX_STATUS detect_layout(mx_import *import, mx_table *table, mx_layout *layout) {
    mx_ids header, best;
    int64_t shared = 0;
    double down = 0;
    *layout = MX_MEDIATORS_IN_COLUMNS;
    if (!import->has_pheno || import->request->by_position)
        return MAXIE_OK;
    MX_TRY(mx_header_ids(table, &header));
    MX_TRY(mx_pheno_ids(import, header, &best, &shared));
    if (shared < 2)
        return MAXIE_OK;
    MX_TRY(share_matched_down(import, table, &down));
    const double across = (double)shared / (double)mx_min(header.count, best.count);
    /* pandas numbers nameless columns 0, 1, 2, and the samples may be numbered too. */
    if (mx_id_likelihood(table->names[0], 0) == MX_SAMPLE_ID && down > 0.5 &&
        !mx_is_one_of(table->names[0], "id"))
        return MAXIE_OK;
    if (across > 0.25 && down > 0.25)
        return MX_BAD_INPUT(import->reader.context,
                            "%s: both its header and its first column match the IDs in %s; say "
                            "which are mediators with --mediators-in rows or columns",
                            table->bytes.name, best.file);
    if (across > down)
        *layout = MX_MEDIATORS_IN_ROWS;
    return MAXIE_OK;
}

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

static MX_STATUS read_table(mx_import *import, mx_bytes_in bytes) {
    const mx_read_request *request = import->request;
    mx_table table;
    MX_TRY(mx_table_open(&import->reader, bytes, false, &table));
    import->reader.data->is_table = true;
    if (import->has_pheno)
        MX_TRY(mx_read_pheno(import, table.names[0]));
    MX_TRY(mx_forgive_case(import, table.bytes.name, table.names, table.width));
    mx_layout layout = table.layout ? table.layout : request->layout;
    if (request->layout && layout != request->layout)
        return MX_FAIL(import->reader.context, MAXIE_ERROR_USAGE,
                       "%s: its format has the mediators in %s, against --mediators-in", bytes.name,
                       mx_choice_name(MX_LAYOUT_NAMES, (int)layout).text);
    if (request->long_columns.count > 0) {
        MX_TRY(mx_read_long(import, &table));
    } else {
        MX_TRY(refuse_unflagged_long(&table));
        if (layout == MX_LAYOUT_AUTO)
            MX_TRY(detect_layout(import, &table, &layout));
        MX_TRY(layout == MX_MEDIATORS_IN_ROWS ? mx_read_rows(import, &table)
                                              : mx_read_columns(import, &table));
    }
    return mx_table_close(&table);
}

static MX_STATUS read_any(mx_import *import, mx_pool *pool, mx_bytes_in bytes) {
    maxie_data *data = import->reader.data;

    MX_TRY(mx_pool_string(&data->pool, bytes.name, &data->source.name));
    MX_TRY(mx_bytes_expand(pool, &bytes));
    if (mx_is_npy(&bytes)) {
        mx_pool_merge(&data->pool, pool);
        MX_TRY(mx_read_npy(import, bytes));
    } else {
        MX_TRY(read_table(import, bytes));
    }
    return mx_add_variables(import);
}

maxie_status mx_read_bytes(mx_pool *pool, const mx_read_request *request, mx_bytes_in bytes,
                           maxie_data **data) {
    maxie_context *context = pool->context;
    maxie_status status = MAXIE_OK;
    mx_import import = {.reader = {context, request, NULL, mx_pool_of(context)},
                        .request = request,
                        .pheno_id = request->pheno_id,
                        .has_pheno = request->pheno != NULL};
    MX_CHECK(mx_data_new(context, &import.reader.data));
    MX_CHECK(read_any(&import, pool, bytes));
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
