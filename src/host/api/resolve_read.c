#include <stdlib.h>

#include "api/resolve.h"
#include "io/model_files.h"

maxie_status mx_add_models_covariates(mx_pool *pool, const maxie_model *model, bool others_given,
                                      mx_read_request *request) {
    mx_list *covariates = &request->roles[MAXIE_COVARIATE];
    const char *name = NULL;
    request->for_model = true;
    request->covariates_are_optional = covariates->count == 0 && !others_given;
    for (int64_t c = 0; c < model->covariate_count; c++) {
        MX_TRY(mx_pool_string(pool, model->covariates[c].name, &name));
        if (request->covariates_are_optional)
            MX_TRY(mx_list_add(pool, covariates, name));
        if (model->covariates[c].levels)
            MX_TRY(mx_list_add(pool, &request->categorical, name));
    }
    return MAXIE_OK;
}

static MX_STATUS add_saved_covariates(mx_pool *pool, const char *directory,
                                      mx_read_request *request) {
    maxie_model *model = NULL;
    MX_TRY(mx_model_read(pool->context, directory, &model));
    const maxie_status status = mx_add_models_covariates(pool, model, false, request);
    maxie_model_free(model);
    return status;
}

static MX_STATUS parse_role(mx_pool *pool, maxie_role role, mx_list *list) {
    static const char *const flags[MX_ROLES] = {"exposure", "outcome",  "covariates", "blocks",
                                                "split",    "clusters", "time",       "entry"};
    return mx_list_parse(pool, flags[role], pool->context->options->roles[role], list);
}

static MX_STATUS resolve_ids(mx_pool *pool, mx_read_request *request) {
    mx_list ids;
    MX_TRY(mx_list_parse(pool, "id", pool->context->options->id, &ids));
    if (ids.count > 2)
        return MX_FAIL(pool->context, MAXIE_ERROR_USAGE,
                       "--id takes one column, or DATA's and then --pheno's");
    if (ids.count > 0) {
        request->data_id = ids.items[0];
        request->pheno_id = ids.items[ids.count - 1];
    }
    return MAXIE_OK;
}

/* A comma that starts no further condition belongs to the name or the value. */
static MX_STATUS resolve_where(mx_pool *pool, mx_list *where) {
    const char *text = pool->context->options->where;
    if (text && !strchr(text, '='))
        return MX_MISUSE(pool->context, "--where takes COL=VALUE");
    MX_TRY(mx_list_parse(pool, "where", text, where));
    for (int64_t i = 0; i < where->count; i++)
        if (!strchr(where->items[i], '=')) {
            *where = (mx_list){.option = where->option};
            return mx_list_add(pool, where, text);
        }
    return MAXIE_OK;
}

static MX_STATUS resolve_lines(maxie_context *context, mx_read_request *request) {
    const char *text = context->options->lines;
    char *rest = NULL;
    if (!text)
        return MAXIE_OK;
    request->first_line = strtoll(text, &rest, 10);
    rest += *rest == '-';
    const bool has_last = *rest != '\0';
    if (has_last)
        request->last_line = strtoll(rest, &rest, 10);
    if (*rest || request->first_line < 2 || (has_last && request->last_line < request->first_line))
        return MX_MISUSE(context,
                         "--lines takes FIRST-LAST, such as 8-95, below a header; not '%s'", text);
    if (request->header_line >= request->first_line)
        return MX_MISUSE(context, "--header must name a line above --lines");
    return MAXIE_OK;
}

maxie_status mx_resolve_read(mx_pool *pool, mx_read_request *request) {
    const mx_options *options = pool->context->options;
    *request = (mx_read_request){.pheno = options->pheno,
                                 .id_pattern = options->id_pattern,
                                 .names = options->names,
                                 .header_line = options->header_line,
                                 .pheno_sheet = options->pheno_sheet,
                                 .sheet = options->sheet,
                                 .layout = (mx_layout)options->layout,
                                 .decimal = (mx_decimal)options->decimal,
                                 .by_position = options->by_position,
                                 .data_name = options->data_name,
                                 .pheno_name = options->pheno_name,
                                 .describes_all = options->describes_all,
                                 .exact_levels = options->exact_levels,
                                 .keep_controls = options->keep_controls};
    for (int role = 0; role < MX_ROLES; role++)
        MX_TRY(parse_role(pool, (maxie_role)role, &request->roles[role]));
    MX_TRY(mx_list_parse(pool, "categorical", options->categorical, &request->categorical));
    MX_TRY(mx_list_parse(pool, "mediators", options->mediators, &request->mediators));
    MX_TRY(mx_list_parse(pool, "exclude", options->exclude, &request->exclude));
    MX_TRY(mx_list_parse(pool, "numeric", options->numeric, &request->numeric));
    MX_TRY(mx_list_parse(pool, "long", options->long_table, &request->long_columns));
    MX_TRY(mx_list_parse(pool, "na", options->na, &request->na));
    MX_TRY(resolve_ids(pool, request));
    MX_TRY(resolve_where(pool, &request->where));
    MX_TRY(resolve_lines(pool->context, request));
    if (options->id_pattern && !strstr(options->id_pattern, "{}"))
        return MX_MISUSE(pool->context, "--id-pattern needs {} where the ID stands");
    MX_TRY(mx_refuse_pairs(pool->context, (mx_situation){MX_READS}));
    return options->model ? add_saved_covariates(pool, options->model, request) : MAXIE_OK;
}

maxie_status mx_resolve_pooling(mx_pool *pool, mx_pooling_request *request) {
    const mx_options *options = pool->context->options;
    request->site_effects = options->site_effects;
    MX_TRY(parse_role(pool, MAXIE_EXPOSURE, &request->exposures));
    MX_TRY(parse_role(pool, MAXIE_OUTCOME, &request->outcomes));
    MX_TRY(parse_role(pool, MAXIE_COVARIATE, &request->covariates));
    MX_TRY(mx_list_parse(pool, "mediators", options->mediators, &request->mediators));
    return mx_list_parse(pool, "exclude", options->exclude, &request->exclude);
}
