/* Missing and infinite values among the mediators. */
#include "core/vector.h"
#include "data/cohort.h"
#include "factor/expectations.h"
#include "factor/tile_pass.h"
#include "mediation/pairs.h"

static mx_missing missing_policy(mx_cohort_builder builder) {
    if (builder.gaps.missing != MX_MISSING_AUTO)
        return builder.gaps.missing;
    return builder.data->is_table ? MX_MISSING_FILL : MX_MISSING_FAIL;
}

static MX_STATUS take_census(mx_pool *pool, const mx_design *design, bool by_mediator,
                             mx_mat *census) {
    const mx_backend host = mx_cpu_backend(pool->context);
    return mx_census(&host, pool, design, by_mediator, census);
}

/* Names the first value of the column that is NaN, or that is too large. */
static const char *fault_of(double value) {
    if (isnan(value))
        return "missing (NaN)";
    return isinf(value) ? "infinite (Inf)" : "too large to square";
}

static MX_STATUS refuse_value(mx_cohort_builder builder, const mx_design *design, int64_t j,
                              bool gap) {
    const maxie_data *data = builder.data;
    const int64_t column = mx_pick(design->cols, j);
    int64_t row = 0;
    double value = 0;
    mx_word mediator, sample;
    for (int64_t i = 0; i < design->n; i++) {
        value = mx_source_value(&data->source, row = mx_pick(design->rows, i), column);
        if (gap ? isnan(value) : fabs(value) > 1e140)
            break;
    }
    return MX_FAIL(builder.pool->context, MAXIE_ERROR_INPUT,
                   "%s%sthe mediator '%s' (column %" PRId64 ") is %s for sample %s%s",
                   data->source.name ? data->source.name : "", data->source.name ? ": " : "",
                   mx_mediator_name(data->mediator_names, column, &mediator), column + 1,
                   fault_of(value), mx_sample_name(data, row, &sample),
                   gap ? "; to go on, use --missing fill, --missing drop or --missing zero" : "");
}

maxie_status mx_refuse_bad_values(mx_cohort_builder builder, mx_pool *scratch,
                                  const mx_design *design, mx_mat *census) {
    const bool no_gaps = missing_policy(builder) == MX_MISSING_FAIL;
    MX_TRY(take_census(scratch, design, true, census));
    for (int64_t j = 0; j < design->p; j++) {
        if (!isfinite(mx_column(*census, MX_SQUARES)[j]))
            return refuse_value(builder, design, j, false);
        if (no_gaps && mx_column(*census, MX_GAPS)[j] > 0)
            return refuse_value(builder, design, j, true);
    }
    return MAXIE_OK;
}

static MX_STATUS drop_mediators(mx_cohort_builder builder, mx_pool *scratch, mx_cohort *cohort) {
    const mx_design *design = &cohort->design;
    const double most = builder.gaps.max_missing * (double)design->n * (1 + 1e-12);
    mx_mat census;
    MX_TRY(mx_refuse_bad_values(builder, scratch, design, &census));
    for (int64_t j = 0; j < design->p; j++) {
        const double gaps = mx_column(census, MX_GAPS)[j];
        if (gaps > most || gaps == (double)design->n)
            cohort->mediator_fates[mx_pick(design->cols, j)] = MX_TOO_MANY_GAPS;
    }
    return mx_cohort_select(builder, cohort);
}

maxie_status mx_drop_gappy_samples(mx_pool *scratch, mx_gap_policy policy, const mx_design *design,
                                   uint8_t *fates, int64_t *gaps_left) {

    const bool any = policy.missing == MX_MISSING_DROP;
    mx_mat census;
    *gaps_left = 0;
    MX_TRY(take_census(scratch, design, false, &census));
    for (int64_t i = 0; i < design->n; i++) {
        const double gaps = mx_column(census, MX_GAPS)[i];
        if (gaps > (any ? 0 : policy.max_missing * (double)design->p * (1 + 1e-12)))
            fates[mx_pick(design->rows, i)] = any ? MX_HAS_GAP : MX_TOO_MANY_GAPS;
        else
            *gaps_left += (int64_t)gaps;
    }
    return MAXIE_OK;
}

static MX_STATUS set_means(mx_cohort_builder builder, mx_pool *scratch, mx_cohort *cohort) {
    mx_design *design = &cohort->design;
    mx_mat census;
    MX_TRY(take_census(scratch, design, true, &census));
    MX_TRY(MX_NEW(builder.pool, design->mean, design->p));
    for (int64_t j = 0; j < design->p; j++)
        design->mean[j] = mx_column(census, MX_TOTAL)[j] /
                          fmax((double)design->n - mx_column(census, MX_GAPS)[j], 1);
    design->filled = true;
    return MAXIE_OK;
}

maxie_status mx_cohort_expect_gaps(mx_cohort_builder builder, const mx_backend *backend,
                                   mx_cohort *cohort) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(builder.pool->context);
    mx_fill_guides guides = {.clusters = &cohort->clusters};
    MX_CHECK(mx_host_matrix(&scratch, cohort->design.n, builder.exposure_count, &guides.exposures));
    for (int64_t e = 0; e < builder.exposure_count; e++)
        mx_gather(&cohort->design, builder.exposures[e], mx_column(guides.exposures, e));
    MX_CHECK(mx_expect_gaps(builder.pool, mx_pool_for_rows(builder), backend, guides,
                            &cohort->design, &cohort->followed));
out:
    mx_pool_free(&scratch);
    return status;
}

static void describe_fills(mx_cohort_builder builder, const mx_cohort *cohort, mx_text *text) {
    mx_text_format(text, "; filled %s value%s with ", mx_grouped(cohort->filled).text,
                   mx_plural(cohort->filled));
    if (!mx_expects_gaps(builder.gaps)) {
        mx_text_add(text, "the mediator's mean");
        return;
    }
    mx_text_format(text, "%s expectation, from the other mediators",
                   cohort->filled == 1 ? "its" : "their");
    if (cohort->design.basis.cols > 1)
        mx_text_add(text, cohort->followed > 0 ? ", the covariates" : " and the covariates");
    if (cohort->followed > 0 && builder.exposure_count == 1)
        mx_text_add(text, " and the exposure");
    else if (cohort->followed > 0)
        mx_text_format(text, " and %" PRId64 " of the exposures", cohort->followed);
}

static MX_STATUS note_gaps(mx_cohort_builder builder, const mx_cohort *cohort, mx_missing policy) {
    const mx_mat x = builder.data->source.x;
    const int64_t mediators = mx_count_fate(cohort->mediator_fates, x.cols, MX_TOO_MANY_GAPS);
    const int64_t samples = mx_count_fate(
        cohort->sample_fates, x.rows, policy == MX_MISSING_DROP ? MX_HAS_GAP : MX_TOO_MANY_GAPS);
    const bool drops_any = policy == MX_MISSING_DROP;
    const double percent = 100 * builder.gaps.max_missing;
    const char *said = NULL;
    mx_text text = {0};
    if (mediators > 0)
        mx_text_format(
            &text, "; dropped %s mediator%s lacking more than %g%% (%s)",
            mx_grouped(mediators).text, mx_plural(mediators), percent,
            mx_mediators_with_fate(builder.data, cohort->mediator_fates, MX_TOO_MANY_GAPS).text);
    if (samples > 0 && drops_any)
        mx_text_format(&text, "; dropped %s sample%s lacking any", mx_grouped(samples).text,
                       mx_plural(samples));
    if (samples > 0 && !drops_any)
        mx_text_format(&text, "; dropped %s sample%s lacking more than %g%%",
                       mx_grouped(samples).text, mx_plural(samples), percent);
    if (cohort->filled > 0)
        describe_fills(builder, cohort, &text);
    if (mediators > 0 || (samples > 0 && !drops_any))
        mx_text_add(&text, "; --max-missing sets the share that may be lacking");
    MX_TRY(mx_text_finish(&text, builder.pool, &said));
    return *said ? mx_note(builder.pool, builder.notes, "missing values:%s", said + 1) : MAXIE_OK;
}

maxie_status mx_cohort_mend_gaps(mx_cohort_builder builder, const mx_backend *backend,
                                 mx_cohort *cohort) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(builder.pool->context);
    const mx_missing policy = missing_policy(builder);
    MX_CHECK(drop_mediators(builder, &scratch, cohort));
    MX_CHECK(mx_drop_gappy_samples(&scratch, builder.gaps, &cohort->design, cohort->sample_fates,
                                   &cohort->filled));
    MX_CHECK(mx_cohort_select(builder, cohort));
    MX_CHECK(set_means(builder, &scratch, cohort));
    /* Too few samples are refused when they are measured. */
    if (cohort->filled > 0 && mx_expects_gaps(builder.gaps) && !builder.rehearses &&
        cohort->design.m >= 3)
        MX_CHECK(mx_cohort_expect_gaps(builder, backend, cohort));
    MX_CHECK(note_gaps(builder, cohort, policy));
out:
    mx_pool_free(&scratch);
    return status;
}

static MX_STATUS note_zeros(maxie_data *view, const maxie_data *data) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(view->pool.context);
    mx_design design;
    mx_mat census;
    MX_CHECK(mx_usable_design(&scratch, data, &design));
    if (design.n == 0 || design.p == 0)
        goto out;
    MX_CHECK(take_census(&scratch, &design, true, &census));
    const double gaps = mx_sum(mx_column(census, MX_GAPS), design.p);
    if (gaps > 0)
        MX_CHECK(MX_NOTE_ON(view, "missing values: took %s of the mediators' values (%.3g%%) as 0",
                            mx_grouped((int64_t)gaps).text,
                            100 * gaps / ((double)design.n * (double)design.p)));
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_zero_gaps_if_asked(mx_pool *pool, mx_gap_policy policy, maxie_data **data) {
    maxie_data *view = NULL;
    if (policy.missing != MX_MISSING_ZERO || (*data)->source.gaps_are_zero)
        return MAXIE_OK;
    MX_TRY(mx_data_view(pool, *data, &view));
    view->source.gaps_are_zero = true;
    MX_TRY(note_zeros(view, *data));
    *data = view;
    return MAXIE_OK;
}
