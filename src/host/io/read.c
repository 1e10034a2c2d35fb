/* maxie_data_read: from the options and a file, to the reader for its layout. */
#include "io/read.h"

#include "io/model.h"
#include "io/npy.h"

static MX_STATUS add_item(mx_pool *pool, mx_list *list, const char *item) {
    MX_TRY(MX_EXTEND(pool, list->items, list->count));
    list->items[list->count++] = item;
    return MAXIE_OK;
}

static MX_STATUS add_models_covariates(mx_request *request) {
    mx_pool *scratch = &request->reader.scratch;
    json_t *model = NULL;
    MX_TRY(mx_model_describe(scratch, request->reader.settings->model, &model));
    request->covariates_are_optional = request->roles[MAXIE_COVARIATE].count == 0;
    for (int64_t c = 0; c < mx_length(mx_at(model, "covariates")); c++) {
        const json_t *covariate = mx_item(mx_at(model, "covariates"), c);
        if (request->covariates_are_optional)
            MX_TRY(
                add_item(scratch, &request->roles[MAXIE_COVARIATE], mx_text_at(covariate, "name")));
        if (mx_has(covariate, "levels"))
            MX_TRY(add_item(scratch, &request->categorical, mx_text_at(covariate, "name")));
    }
    return MAXIE_OK;
}

static MX_STATUS parse_lists(mx_request *request) {
    const mx_settings *settings = request->reader.settings;
    mx_pool *scratch = &request->reader.scratch;
    mx_list ids;
    MX_TRY(mx_list_parse(scratch, "exposure", settings->exposure, &request->roles[MAXIE_EXPOSURE]));
    MX_TRY(mx_list_parse(scratch, "outcome", settings->outcome, &request->roles[MAXIE_OUTCOME]));
    MX_TRY(mx_list_parse(scratch, "covariates", settings->covariates,
                         &request->roles[MAXIE_COVARIATE]));
    MX_TRY(mx_list_parse(scratch, "blocks", settings->blocks, &request->roles[MAXIE_BLOCKS]));
    MX_TRY(mx_list_parse(scratch, "split", settings->split, &request->roles[MAXIE_SPLIT]));
    MX_TRY(mx_list_parse(scratch, "categorical", settings->categorical, &request->categorical));
    MX_TRY(mx_list_parse(scratch, "mediators", settings->mediators, &request->mediators));
    MX_TRY(mx_list_parse(scratch, "exclude", settings->exclude, &request->exclude));
    MX_TRY(mx_list_parse(scratch, "long", settings->long_table, &request->long_columns));
    MX_TRY(mx_list_parse(scratch, "na", settings->na, &request->reader.na));
    MX_TRY(mx_list_parse(scratch, "id", settings->id, &ids));
    if (ids.count > 2)
        return MX_FAIL(scratch->context, MAXIE_ERROR_USAGE,
                       "--id takes one column, or DATA's and then --pheno's");
    if (settings->where && !settings->long_table)
        return MX_FAIL(scratch->context, MAXIE_ERROR_USAGE, "--where goes with --long");
    request->data_id = ids.count ? ids.items[0] : NULL;
    request->pheno_id = ids.count ? ids.items[ids.count - 1] : NULL;
    return MAXIE_OK;
}

/* The share of the first rows' leading cells that are among the phenotypes' IDs. */
static MX_STATUS share_matched_down(mx_request *request, mx_table_in *table, double *share) {
    const char **cells = NULL;
    mx_ids best;
    int64_t shared = 0;
    MX_TRY(MX_NEW(&request->reader.scratch, cells, table->sample_count));
    for (int64_t r = 0; r < table->sample_count; r++)
        MX_TRY(mx_table_text(table, &request->reader.scratch,
                             mx_cell_at(table->sample[r], table->dialect, 0), table->sample[r].line,
                             &cells[r]));
    MX_TRY(mx_pheno_ids(
        request, (mx_ids){.column = table->names[0], .ids = cells, .count = table->sample_count},
        &best, &shared));
    *share = (double)shared / (double)mx_max(mx_min(table->sample_count, best.count), 1);
    return MAXIE_OK;
}

static MX_STATUS detect_layout(mx_request *request, mx_table_in *table, int *layout) {
    mx_ids header, best;
    int64_t shared = 0;
    double down = 0;
    *layout = MX_MEDIATORS_IN_COLUMNS;
    if (!request->has_pheno || request->reader.settings->by_position)
        return MAXIE_OK;
    MX_TRY(mx_header_ids(table, &header));
    MX_TRY(mx_pheno_ids(request, header, &best, &shared));
    if (shared < 2)
        return MAXIE_OK;
    MX_TRY(share_matched_down(request, table, &down));
    const double across = (double)shared / (double)mx_min(header.count, best.count);
    /* pandas numbers nameless columns 0, 1, 2, and the samples may be numbered too. */
    if (mx_id_likelihood(table->names[0], 0) == MX_SAMPLE_ID && down > 0.5 &&
        !mx_is_one_of(table->names[0], "id"))
        return MAXIE_OK;
    if (across > 0.25 && down > 0.25)
        return MX_BAD_INPUT(request->reader.context,
                            "%s: both its header and its first column match the IDs in %s; say "
                            "which are mediators with --mediators-in rows or columns",
                            table->bytes.name, best.file);
    if (across > down)
        *layout = MX_MEDIATORS_IN_ROWS;
    return MAXIE_OK;
}

static MX_STATUS refuse_unflagged_long(const mx_table_in *table) {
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

static MX_STATUS read_table(mx_request *request, mx_bytes_in bytes) {
    const mx_settings *settings = request->reader.settings;
    mx_table_in table;
    MX_TRY(mx_table_open(&request->reader, bytes, false, &table));
    request->reader.data->is_table = true;
    if (request->has_pheno)
        MX_TRY(mx_read_pheno(request, table.names[0]));
    MX_TRY(mx_forgive_case(request, &table));
    int layout = table.layout ? table.layout : settings->layout;
    if (settings->layout && layout != settings->layout)
        return MX_FAIL(request->reader.context, MAXIE_ERROR_USAGE,
                       "%s: its format has the mediators in %s, against --mediators-in", bytes.name,
                       mx_choice_name("mediators-in", layout).text);
    if (settings->long_table) {
        MX_TRY(mx_read_long(request, &table));
    } else {
        MX_TRY(refuse_unflagged_long(&table));
        if (layout == MX_LAYOUT_AUTO)
            MX_TRY(detect_layout(request, &table, &layout));
        MX_TRY(layout == MX_MEDIATORS_IN_ROWS ? mx_read_rows(request, &table)
                                              : mx_read_columns(request, &table));
    }
    return mx_table_close(&table);
}

static MX_STATUS read_any(mx_request *request, mx_pool *pool, mx_bytes_in bytes) {
    maxie_data *data = request->reader.data;
    MX_TRY(parse_lists(request));
    if (request->reader.settings->model)
        MX_TRY(add_models_covariates(request));
    MX_TRY(mx_pool_string(&data->pool, bytes.name, &data->source.name));
    MX_TRY(mx_bytes_expand(pool, &bytes));
    if (mx_is_npy(&bytes)) {
        mx_pool_merge(&data->pool, pool);
        MX_TRY(mx_read_npy(request, bytes));
    } else {
        MX_TRY(read_table(request, bytes));
    }
    return mx_add_variables(request);
}

maxie_status mx_read_bytes(mx_pool *pool, mx_bytes_in bytes, maxie_data **data) {
    maxie_context *context = pool->context;
    maxie_status status = MAXIE_OK;
    mx_request request = {.reader = {context, &context->settings, NULL, mx_pool_of(context)},
                          .has_pheno = context->settings.pheno != NULL};
    MX_CHECK(mx_data_new(context, &request.reader.data));
    MX_CHECK(read_any(&request, pool, bytes));
    *data = request.reader.data;
    request.reader.data = NULL;
out:
    maxie_data_free(request.reader.data);
    mx_pool_free(&request.reader.scratch);
    mx_pool_free(pool);
    return status;
}

maxie_status maxie_data_read(maxie_context *context, const char *path, maxie_data **data) {
    MX_REQUIRE(context, path && data);
    maxie_status status = MAXIE_OK;
    mx_pool pool = mx_pool_of(context);
    mx_bytes_in bytes;
    *data = NULL;
    MX_CHECK(mx_bytes_open(&pool, path, &bytes));
    MX_CHECK(mx_read_bytes(&pool, bytes, data));
out:
    mx_pool_free(&pool);
    return status;
}
