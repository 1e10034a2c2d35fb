#include "data/cohort.h"

#include "core/machine.h"
#include "core/vector.h"
#include "mediation/pairs.h"

enum { SHOWN = 5 };

int64_t mx_count_fate(const uint8_t *fates, int64_t count, mx_fate fate) {
    int64_t found = 0;
    for (int64_t i = 0; i < count; i++)
        found += fates[i] == fate;
    return found;
}

mx_phrase mx_mediators_with_fate(const maxie_data *data, const uint8_t *fates, mx_fate fate) {
    const char *names[SHOWN] = {0};
    mx_word buffers[SHOWN];
    int64_t count = 0;
    for (int64_t j = 0; j < data->source.x.cols; j++)
        if (fates[j] == fate && count++ < SHOWN)
            names[count - 1] = mx_mediator_name(data->mediator_names, j, &buffers[count - 1]);
    return mx_examples(names, count);
}

void mx_gather(const mx_design *design, const mx_variable *variable, double *values) {
    for (int64_t i = 0; i < design->n; i++)
        values[i] = variable->values[mx_pick(design->rows, i)];
}

void mx_drop_lacking(const maxie_data *data, const mx_variable *variable, uint8_t *fates) {
    for (int64_t i = 0; !variable->complete && i < data->source.x.rows; i++)
        if (isnan(variable->values[i]) && (fates[i] == MX_USED || fates[i] == MX_HELD_OUT))
            fates[i] = MX_LACKS_VARIABLE;
}

void mx_base_fates(const maxie_data *data, uint8_t *fates) {
    const size_t n = (size_t)data->source.x.rows;
    if (data->sample_fates)
        memcpy(fates, data->sample_fates, n);
    else
        memset(fates, MX_USED, n);
    for (int64_t v = 0; v < data->variable_count; v++)
        if (!mx_belongs_to_pairs(data->variables[v].role))
            mx_drop_lacking(data, &data->variables[v], fates);
}

static MX_STATUS list_used(mx_pool *pool, const uint8_t *fates, int64_t total, const int64_t **list,
                           int64_t *count) {
    int64_t *places = NULL;
    *count = mx_count_fate(fates, total, MX_USED);
    if (*count < total)
        MX_TRY(MX_NEW(pool, places, *count));
    for (int64_t i = 0, at = 0; places && i < total; i++)
        if (fates[i] == MX_USED)
            places[at++] = i;
    *list = places;
    return MAXIE_OK;
}

maxie_status mx_usable_design(mx_pool *pool, const maxie_data *data, mx_design *design) {
    const mx_mat x = data->source.x;
    *design = (mx_design){.source = &data->source, .n = x.rows, .p = x.cols};
    if (data->sample_fates)
        MX_TRY(list_used(pool, data->sample_fates, x.rows, &design->rows, &design->n));
    if (data->mediator_fates)
        MX_TRY(list_used(pool, data->mediator_fates, x.cols, &design->cols, &design->p));
    design->wide = design->p > design->n;
    return MAXIE_OK;
}

/* The first level present is the reference, and absent levels get no term. */
static MX_STATUS list_terms(mx_pool *pool, const mx_variable *variable, mx_cohort *cohort,
                            int64_t *count) {
    bool *present = NULL, has_reference = false;
    MX_TRY(MX_NEW(pool, present, variable->level_count));
    for (int64_t i = 0; variable->levels && i < cohort->design.n; i++)
        present[(int64_t)variable->values[mx_pick(cohort->design.rows, i)]] = true;
    for (int64_t level = variable->levels ? 0 : MX_UNSET; level < variable->level_count; level++) {
        if (level == MX_UNSET || (present[level] && has_reference)) {
            MX_TRY(MX_EXTEND(pool, cohort->terms, *count));
            cohort->terms[(*count)++] = (mx_term){variable, level};
        }
        has_reference = has_reference || level == MX_UNSET || present[level];
    }
    return MAXIE_OK;
}

static MX_STATUS fill_terms(mx_cohort_builder builder, mx_cohort *cohort, int64_t count) {
    const mx_design *design = &cohort->design;
    MX_TRY(mx_memory_require(builder.pool->context, 16.0 * (double)(design->n * count),
                             "expanding the covariates"));
    MX_TRY(mx_host_matrix(mx_pool_for_rows(builder), design->n, count, &cohort->covariates));
    MX_TRY(MX_NEW(builder.pool, cohort->term_means, count));
    for (int64_t t = 0; t < count; t++) {
        const mx_term term = cohort->terms[t];
        double *values = mx_column(cohort->covariates, t);
        for (int64_t i = 0; i < design->n; i++)
            values[i] = mx_term_value(term, mx_pick(design->rows, i));
        cohort->term_means[t] = mx_sum(values, design->n) / (double)design->n;
    }
    return MAXIE_OK;
}

static MX_STATUS expand_covariates(mx_cohort_builder builder, mx_cohort *cohort) {
    mx_covariates covariates = {0};
    int64_t count = 0;
    for (int64_t v = 0; v < builder.data->variable_count; v++) {
        const mx_variable *variable = &builder.data->variables[v];
        const bool is_reference = variable->indicates && !mx_is_later_level(builder.data, variable);
        const int64_t first = count;
        if (variable->role == MAXIE_COVARIATE && !is_reference)
            MX_TRY(list_terms(builder.pool, variable, cohort, &count));
        if (variable->levels && count - first > covariates.indicators)
            covariates = (mx_covariates){.first_indicator = first, .indicators = count - first};
    }
    MX_TRY(fill_terms(builder, cohort, count));
    MX_TRY(MX_NEW(builder.pool, cohort->redundant, count));
    MX_TRY(mx_host_matrix(builder.pool, count + 1, count, &cohort->triangle));
    covariates.values = cohort->covariates;
    covariates.redundant = cohort->redundant;
    covariates.triangle = cohort->triangle;
    return mx_design_basis(mx_pool_for_rows(builder), &cohort->design, covariates);
}

static MX_STATUS refuse_too_few(mx_cohort_builder builder, const mx_cohort *cohort,
                                int64_t covariates) {
    const maxie_data *data = builder.data;
    const char *emptiest = "";
    int64_t most = 0;
    for (const mx_variable *variable = data->variables;
         variable < data->variables + data->variable_count; variable++) {
        int64_t lacking = 0;
        for (int64_t i = 0; i < data->source.x.rows; i++)
            lacking += cohort->sample_fates[i] == MX_LACKS_VARIABLE && isnan(variable->values[i]);
        emptiest = lacking > most ? variable->name : emptiest;
        most = mx_max(most, lacking);
    }
    mx_describe(builder.pool->context,
                "too few samples: %" PRId64 " of %" PRId64 " can be used, and with %" PRId64
                " covariate term%s at least %" PRId64 " are needed",
                cohort->design.n, data->source.x.rows, covariates, mx_plural(covariates),
                covariates + 4);
    if (most > 0)
        mx_describe(builder.pool->context, "%s; '%s' is missing for %" PRId64,
                    builder.pool->context->message, emptiest, most);
    return MAXIE_ERROR_DEGENERATE;
}

static MX_STATUS refuse_no_mediators(mx_cohort_builder builder, const mx_cohort *cohort) {
    const int64_t gappy =
        mx_count_fate(cohort->mediator_fates, builder.data->source.x.cols, MX_TOO_MANY_GAPS);
    mx_describe(builder.pool->context, "no mediator is left to fit");
    if (gappy > 0)
        mx_describe(builder.pool->context,
                    "%s: %s had too many values missing; raise --max-missing, or if a gap means "
                    "none use --missing zero",
                    builder.pool->context->message, mx_grouped(gappy).text);
    return MAXIE_ERROR_DEGENERATE;
}

maxie_status mx_cohort_select(mx_cohort_builder builder, mx_cohort *cohort) {
    const maxie_data *data = builder.data;
    mx_design *design = &cohort->design;
    *design = (mx_design){.source = &data->source};
    MX_REQUIRE(builder.pool->context, cohort->sample_fates && cohort->mediator_fates);
    MX_TRY(list_used(mx_pool_for_rows(builder), cohort->sample_fates, data->source.x.rows,
                     &design->rows, &design->n));
    MX_TRY(list_used(builder.pool, cohort->mediator_fates, data->source.x.cols, &design->cols,
                     &design->p));
    design->samples = data->pooled_samples ? data->pooled_samples : design->n;
    if (design->p == 0)
        return refuse_no_mediators(builder, cohort);
    if (design->n == 0)
        return refuse_too_few(builder, cohort, 0);
    const mx_variable *clusters = mx_find_role(data, MAXIE_CLUSTERS);
    if (clusters)
        MX_TRY(mx_clusters_make(mx_pool_for_rows(builder), clusters->values, design->rows,
                                design->n, &cohort->clusters));
    MX_TRY(expand_covariates(builder, cohort));
    return cohort->curved_for ? mx_cohort_curve(builder.pool, cohort) : MAXIE_OK;
}

static MX_STATUS note_redundant_terms(mx_cohort_builder builder, const mx_cohort *cohort) {
    for (int64_t t = 0; t < cohort->covariates.cols; t++) {
        const mx_term term = cohort->terms[t];
        const char *level = mx_term_level(term);
        if (cohort->redundant[t])
            MX_TRY(mx_note(
                builder.pool, builder.notes,
                "dropped the covariate '%s%s%s': it is constant, or collinear with those before it",
                term.variable->name, level ? "=" : "", level ? level : ""));
    }
    return MAXIE_OK;
}

static MX_STATUS drop_flat_mediators(mx_cohort_builder builder, mx_cohort *cohort) {
    mx_design *design = &cohort->design;
    for (int64_t j = 0; j < design->p; j++)
        if (design->norm[j] == 0)
            cohort->mediator_fates[mx_pick(design->cols, j)] =
                design->sd[j] == 0 ? MX_CONSTANT : MX_EXPLAINED;
    MX_TRY(mx_design_drop_flat(builder.pool, design));
    if (design->p == 0)
        return MX_FAIL(builder.pool->context, MAXIE_ERROR_DEGENERATE,
                       "every mediator is constant, or is explained entirely by the covariates");
    for (mx_fate fate = MX_CONSTANT; design->cols && fate <= MX_EXPLAINED; fate++) {
        const int64_t count =
            mx_count_fate(cohort->mediator_fates, builder.data->source.x.cols, fate);
        if (count > 0)
            MX_TRY(
                mx_note(builder.pool, builder.notes, "dropped %s mediator%s as %s: %s",
                        mx_grouped(count).text, mx_plural(count), mx_fate_reason(fate),
                        mx_mediators_with_fate(builder.data, cohort->mediator_fates, fate).text));
    }
    return MAXIE_OK;
}

static MX_STATUS measure(mx_cohort_builder builder, const mx_factor_request *request,
                         mx_cohort *cohort, bool *finite) {
    const mx_backend backend = mx_measuring_backend(builder.pool->context, request);
    /* One dimension for the exposure, one for a composite, and one for an error. */
    if (cohort->design.m < 3)
        return refuse_too_few(builder, cohort, cohort->design.basis.cols - 1);
    *finite = false;
    if (builder.whole)
        MX_TRY(mx_measure_remnant(builder.whole, builder.pool, mx_pool_for_rows(builder),
                                  &cohort->design, finite));
    return *finite ? MAXIE_OK : mx_design_measure(&backend, builder.pool, &cohort->design, finite);
}

maxie_status mx_cohort_start(mx_cohort_builder builder, mx_cohort *cohort) {
    const maxie_data *data = builder.data;
    if (!cohort->sample_fates) {
        MX_TRY(MX_NEW(builder.pool, cohort->sample_fates, data->source.x.rows));
        mx_base_fates(data, cohort->sample_fates);
    }
    MX_TRY(MX_NEW(builder.pool, cohort->mediator_fates, data->source.x.cols));
    if (data->mediator_fates)
        memcpy(cohort->mediator_fates, data->mediator_fates, (size_t)data->source.x.cols);
    return mx_cohort_select(builder, cohort);
}

maxie_status mx_cohort_build(mx_cohort_builder builder, const mx_factor_request *request,
                             mx_cohort *cohort) {
    bool finite = false;
    MX_TRY(mx_cohort_start(builder, cohort));
    MX_TRY(mx_require_least_room(builder.pool->context, request, &cohort->design));
    MX_TRY(measure(builder, request, cohort, &finite));
    if (!finite) {
        const mx_backend backend = mx_measuring_backend(builder.pool->context, request);
        MX_TRY(mx_cohort_mend_gaps(builder, &backend, cohort));
        MX_TRY(measure(builder, request, cohort, &finite));
    }
    if (!finite)
        return MX_FAIL(builder.pool->context, MAXIE_ERROR_INPUT,
                       "the mediators' values are too large to square; rescale them");
    MX_TRY(note_redundant_terms(builder, cohort));
    MX_TRY(drop_flat_mediators(builder, cohort));
    return mx_scale_for_factor(builder.pool, request, &cohort->design);
}
