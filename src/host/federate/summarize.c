/* What leaves a site: writing its summaries, and showing them. */
#include "core/machine.h"
#include "core/vector.h"
#include "factor/passes.h"
#include "federate/federate.h"
#include "federate/site.h"
#include "study/study.h"

typedef struct {
    mx_study *study;
    const mx_summary_request *request;
    mx_cohort cohort;
    mx_term *terms; /* the columns after the mediators; every level that is present has one */
    int64_t term_count;
    mx_site site;
} summarising;

static MX_STATUS measure_centred(summarising *work, bool *finite) {
    const mx_backend host = mx_cpu_backend(work->study->context);
    mx_design *design = &work->cohort.design;
    design->basis.cols = 1; /* adjusting comes after pooling */
    design->wide = false;
    return mx_design_measure(&host, &work->study->scratch, design, finite);
}

static MX_STATUS mend_gaps(summarising *work) {
    const maxie_data *data = work->study->data;
    const mx_backend host = mx_cpu_backend(work->study->context);
    mx_cohort_builder builder = mx_builder_of(work->study);
    const mx_variable **exposures = NULL;
    MX_TRY(MX_NEW(&work->study->scratch, exposures, data->variable_count));
    for (int64_t v = 0; v < data->variable_count; v++)
        if (data->variables[v].role == MAXIE_EXPOSURE)
            exposures[builder.exposure_count++] = &data->variables[v];
    builder.exposures = exposures;
    return mx_cohort_mend_gaps(builder, &host, &work->cohort);
}

/* Constant mediators stay: they may vary from site to site. */
static MX_STATUS select_samples(summarising *work) {
    mx_study *study = work->study;
    const maxie_data *data = study->data;
    const mx_cohort_builder builder = mx_builder_of(study);
    bool finite = false;
    if (!mx_find_role(data, MAXIE_EXPOSURE) || !mx_find_role(data, MAXIE_OUTCOME))
        return MX_FAIL(study->context, MAXIE_ERROR_USAGE,
                       "summaries need an --exposure and an --outcome");
    if (data->pooled_samples)
        return MX_FAIL(study->context, MAXIE_ERROR_USAGE, "these data are summaries already");
    MX_TRY(MX_NEW(builder.pool, work->cohort.sample_fates, data->source.x.rows));
    mx_base_fates(data, work->cohort.sample_fates);
    for (int64_t v = 0; v < data->variable_count; v++)
        mx_drop_lacking(data, &data->variables[v], work->cohort.sample_fates);
    const int64_t lacking =
        mx_count_fate(work->cohort.sample_fates, data->source.x.rows, MX_LACKS_VARIABLE);
    if (lacking > 0)
        MX_TRY(MX_WARN(study, "dropped %s sample%s lacking an exposure, an outcome or a covariate",
                       mx_grouped(lacking).text, mx_plural(lacking)));
    MX_TRY(mx_cohort_start(builder, &work->cohort));
    MX_TRY(measure_centred(work, &finite));
    if (finite)
        return MAXIE_OK;
    MX_TRY(mend_gaps(work));
    return measure_centred(work, &finite);
}

/* An indicator's cross-products are the sums over those who have it. */
static MX_STATUS add_term(summarising *work, mx_term term) {
    const mx_design *design = &work->cohort.design;
    const bool indicator = term.level != MX_UNSET || term.variable->one ||
                           mx_is_binary(term.variable->values, design->source->x.rows);
    const double first = mx_term_value(term, mx_pick(design->rows, 0));
    int64_t like_first = 0;
    for (int64_t i = 0; i < design->n; i++)
        like_first += mx_term_value(term, mx_pick(design->rows, i)) == first;
    if (term.level != MX_UNSET && first == 0 && like_first == design->n)
        return MAXIE_OK;
    if (indicator && (like_first == 1 || like_first == design->n - 1))
        MX_TRY(MX_WARN(work->study,
                       "privacy: one sample stands alone in '%s', so the summaries reveal all of "
                       "that sample's values",
                       term.variable->name));
    MX_TRY(MX_EXTEND(&work->study->scratch, work->terms, work->term_count));
    work->terms[work->term_count++] = term;
    return MAXIE_OK;
}

static MX_STATUS list_terms(summarising *work) {
    const maxie_data *data = work->study->data;
    const mx_design *design = &work->cohort.design;
    for (const mx_variable *variable = data->variables;
         variable < data->variables + data->variable_count; variable++)
        for (int64_t level = variable->levels ? 0 : MX_UNSET;
             variable->role <= MAXIE_COVARIATE && level < variable->level_count; level++)
            MX_TRY(add_term(work, (mx_term){variable, level}));
    work->site.n = design->n;
    work->site.columns = design->p + work->term_count;
    if (design->n > work->site.columns)
        return MAXIE_OK;
    if (work->request->allow_small_site)
        return MX_WARN(
            work->study,
            "privacy: with no more samples than columns, these summaries can reveal individuals");
    return MX_FAIL(work->study->context, MAXIE_ERROR_INPUT,
                   "this site has %s samples and %s columns, so its cross-products can reveal "
                   "individuals; if the data steward accepts that, add --allow-small-site",
                   mx_grouped(design->n).text, mx_grouped(work->site.columns).text);
}

static MX_STATUS multiply(summarising *work) {
    mx_pool *scratch = &work->study->scratch;
    const mx_design *design = &work->cohort.design;
    const int64_t p = design->p, n = design->n, k = work->term_count;
    const mx_workload workload = {(double)n * (double)p * (double)p,
                                  8.0 * (double)(p * p) + 1024.0 * (double)p, false};
    mx_site *site = &work->site;
    mx_backend backend;
    mx_mat square, terms, crossed;
    MX_TRY(mx_backend_choose(&work->study->result->pool, work->request->study.factor.device,
                             workload, &work->study->result->warnings, &backend));
    const mx_backend host = mx_host_of(&backend);
    MX_TRY(mx_memory_require(scratch->context, 8.0 * (double)(site->columns * site->columns),
                             "the cross-products"));
    MX_TRY(MX_NEW(scratch, site->means, site->columns));
    MX_TRY(mx_host_matrix(scratch, site->columns, site->columns, &site->products));
    MX_TRY(mx_host_matrix(scratch, n, k, &terms));
    MX_TRY(mx_host_matrix(scratch, p, k, &crossed));
    memcpy(site->means, design->mean, (size_t)p * sizeof(double));
    for (int64_t t = 0; t < k; t++) {
        const double first = mx_term_value(work->terms[t], mx_pick(design->rows, 0));
        for (int64_t i = 0; i < n; i++)
            mx_column(terms, t)[i] =
                mx_term_value(work->terms[t], mx_pick(design->rows, i)) - first;
        site->means[p + t] = first + mx_sum(mx_column(terms, t), n) / (double)n;
    }
    mx_residualise(design->basis, terms);
    MX_TRY(mx_mirror(&backend, scratch, mx_block(site->products, 0, 0, p, p), &square));
    MX_TRY(mx_square(&backend, design, NULL, square));
    MX_TRY(mx_download(&backend, mx_block(site->products, 0, 0, p, p), square));
    MX_TRY(mx_cross(&backend, design, terms, crossed));
    MX_TRY(mx_combine(&host, 1, mx_t(crossed), 0, mx_block(site->products, p, 0, k, p)));
    return mx_syrk(&host, mx_t(terms), 0, mx_block(site->products, p, p, k, k));
}

static void describe_term(mx_json column, mx_term term) {
    const mx_variable *variable = term.variable;
    mx_json_text(column, "name", variable->name);
    mx_json_text(column, "role", mx_role_name(variable->role));
    if (term.level != MX_UNSET)
        mx_json_text(column, "level", variable->levels[term.level]);
    if (!variable->one)
        return;
    mx_json_text(column, "one", variable->one);
    mx_json_text(column, "zero", variable->zero);
}

static MX_STATUS make_header(summarising *work) {
    const mx_design *design = &work->cohort.design;
    const char **names = work->study->data->mediator_names;
    bool failed = false;
    mx_word buffer;
    const mx_json root = mx_json_start(&failed);
    mx_json_text(root, "site", work->request->site);
    mx_json_whole(root, "n", design->n);
    mx_json_whole(root, "filled", work->cohort.filled);
    if (design->source->fills)
        mx_json_bool(root, "gaps_are_expected", true);
    if (design->source->gaps_are_zero)
        mx_json_bool(root, "gaps_are_zero", true);
    const mx_json columns = mx_json_array(root, "columns");
    for (int64_t j = 0; j < design->p; j++) {
        const mx_json column = mx_json_object(columns, NULL);
        mx_json_text(column, "name", mx_mediator_name(names, mx_pick(design->cols, j), &buffer));
        mx_json_text(column, "role", "mediator");
    }
    for (int64_t t = 0; t < work->term_count; t++)
        describe_term(mx_json_object(columns, NULL), work->terms[t]);
    return mx_json_finish(root, &work->study->scratch, &work->site.header);
}

static maxie_status summarise(mx_study *study, const void *user) {
    const mx_summary_request *request = user;
    summarising work = {.study = study, .request = request, .site.file = request->path};
    MX_TRY(select_samples(&work));
    MX_TRY(list_terms(&work));
    MX_TRY(multiply(&work));
    MX_TRY(make_header(&work));
    MX_TRY(mx_result_of_files(study->result, &work.cohort.design, "summaries", &request->path, 1));
    return study->context->team.rank == 0 ? mx_site_write(&study->scratch, &work.site) : MAXIE_OK;
}

maxie_status mx_summarize(maxie_context *context, const mx_summary_request *request,
                          maxie_data *data, maxie_result **result) {
    return mx_study_run(context, &request->study, data, summarise, request, result);
}

static MX_STATUS show(mx_pool *scratch, const char *path, maxie_result *result) {
    mx_site site;
    bool failed = false;
    MX_TRY(mx_site_read(scratch, path, &site));
    const mx_json root = mx_result_start_json(result, &failed);
    mx_json_whole(root, "format_version", MX_SITE_VERSION);
    failed |= json_object_set(root.node, "header", site.header) != 0;
    mx_json_whole(root, "n", site.n);
    mx_json_reals(root, "means", site.means, site.columns);
    const mx_json products = mx_json_array(root, "cross_products");
    for (int64_t j = 0; j < site.columns; j++)
        mx_json_reals(products, NULL, mx_column(site.products, j) + j, site.columns - j);
    return mx_json_finish(root, &result->pool, &result->json);
}

maxie_status mx_summary_show(maxie_context *context, mx_origin origin, const char *path,
                             maxie_result **result) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    maxie_result *made = NULL;
    MX_CHECK(mx_result_new(context, MX_RESULT_SITE, origin, NULL, &made));
    MX_CHECK(show(&scratch, path, made));
out:
    mx_pool_free(&scratch);
    return mx_result_deliver(status, made, result);
}
