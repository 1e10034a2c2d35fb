#include "study/apply.h"

#include "core/vector.h"
#include "factor/passes.h"

/* The dimensions that new samples must have, for their own means to serve as well as the fit's. */
enum { LEAST_TO_LEARN_FROM = 20 };

static MX_STATUS list_held_out(mx_study *study, const uint8_t *fates, mx_design *design) {
    const int64_t total = study->data->source.x.rows;
    int64_t *rows = NULL;
    MX_TRY(MX_NEW(&study->scratch, rows, mx_count_fate(fates, total, MX_HELD_OUT)));
    design->rows = rows;
    design->n = 0;
    for (int64_t i = 0; i < total; i++)
        if (fates[i] == MX_HELD_OUT)
            rows[design->n++] = i;
    design->wide = design->p > design->n;
    return design->n > 0 ? MAXIE_OK
                         : MX_FAIL(study->context, MAXIE_ERROR_DEGENERATE,
                                   "no sample is left to apply the weights to");
}

/* A model keeps no covariance, so it is learnt from the new samples' own mediators and covariates.
 * Their exposure and outcome may be unknown, and are what the scores will be judged by. */
static MX_STATUS expect_gaps(mx_study *study, mx_design *design) {
    const mx_backend host = mx_cpu_backend(study->context);
    const mx_cohort_builder builder = {&study->scratch, NULL, study->data};
    const mx_mat x = study->data->source.x;
    mx_cohort cohort = {0};
    MX_TRY(MX_NEW(builder.pool, cohort.sample_fates, x.rows));
    MX_TRY(MX_NEW(builder.pool, cohort.mediator_fates, x.cols));
    memset(cohort.sample_fates, MX_NOT_SELECTED, (size_t)x.rows);
    memset(cohort.mediator_fates, MX_NOT_SELECTED, (size_t)x.cols);
    for (int64_t i = 0; i < design->n; i++)
        cohort.sample_fates[design->rows[i]] = MX_USED;
    for (int64_t j = 0; j < design->p; j++)
        cohort.mediator_fates[mx_pick(design->cols, j)] = MX_USED;
    MX_TRY(mx_cohort_select(builder, &cohort));
    if (cohort.design.m < LEAST_TO_LEARN_FROM)
        return MAXIE_OK;
    cohort.design.mean = design->mean;
    cohort.design.filled = true;
    MX_TRY(mx_cohort_expect_gaps(builder, &host, &cohort));
    design->source = cohort.design.source;
    return MAXIE_OK;
}

static MX_STATUS mend_gaps(mx_study *study, uint8_t *fates, mx_design *design) {
    const mx_gap_policy policy = study->request->gaps;
    const int64_t before = design->n;
    const char *how = "the fit's means";
    int64_t filled = 0;
    MX_TRY(mx_drop_gappy_samples(&study->scratch, policy, design, fates, &filled));
    MX_TRY(list_held_out(study, fates, design));
    design->filled = true;
    if (filled > 0 && mx_expects_gaps(policy)) {
        MX_TRY(expect_gaps(study, design));
        how = design->source->fills
                  ? "expectations, learnt from these samples' own mediators and covariates"
                  : "the fit's means, since the samples are too few to learn expectations from";
    }
    const bool limit_mattered = design->n < before && policy.missing != MX_MISSING_DROP;
    return MX_WARN(study,
                   "missing values among the new samples: dropped %s of them, and filled %s "
                   "value%s with %s%s",
                   mx_grouped(before - design->n).text, mx_grouped(filled).text, mx_plural(filled),
                   how, limit_mattered ? "; --max-missing sets the share that may be lacking" : "");
}

maxie_status mx_open_new_samples(mx_study *study, uint8_t *fates, const int64_t *cols, int64_t p,
                                 double *mean, mx_design *design) {
    const mx_backend host = mx_cpu_backend(study->context);
    mx_mat sums;
    *design = (mx_design){.source = &study->data->source, .p = p, .cols = cols, .mean = mean};
    MX_TRY(list_held_out(study, fates, design));
    MX_TRY(MX_NEW(&study->scratch, design->scale, p));
    MX_TRY(mx_host_matrix(&study->scratch, design->n, 1, &sums));
    mx_fill(1, design->scale, p);
    MX_TRY(mx_apply_unadjusted(&host, design, mx_doubles(design->scale, p, 1), sums));
    if (isfinite(mx_sum(sums.data, design->n)))
        return MAXIE_OK;
    MX_TRY(mx_refuse_bad_values(mx_builder_of(study), &study->scratch, design, &sums));
    return mend_gaps(study, fates, design);
}

static MX_STATUS finish_item(mx_study *study, const mx_design *design, const mx_application *item,
                             const double *raw) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(study->context);
    double **scores = &item->applied->scores;
    MX_CHECK(MX_NEW(&study->result->pool, *scores, study->data->source.x.rows));
    mx_fill(NAN, *scores, study->data->source.x.rows);
    for (int64_t i = 0; i < design->n; i++) {
        double *score = &(*scores)[design->rows[i]];
        *score = raw[i];
        for (int64_t t = 0; t < item->term_count; t++)
            *score -=
                item->slopes[t] * (mx_term_value(item->terms[t], design->rows[i]) - item->means[t]);
    }
    if (item->exposure && item->outcome)
        MX_CHECK(mx_judge_scores(study, &scratch, design, item->exposure, item->outcome,
                                 item->contrast, item->applied));
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_apply_composites(mx_study *study, const mx_design *design,
                                 const mx_application *items, int64_t count) {
    const mx_backend host = mx_cpu_backend(study->context);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(study->context);
    mx_mat weights, raw;
    MX_CHECK(mx_host_matrix(&scratch, design->p, count, &weights));
    MX_CHECK(mx_host_matrix(&scratch, design->n, count, &raw));
    for (int64_t k = 0; k < count; k++)
        if (items[k].weights)
            memcpy(mx_column(weights, k), items[k].weights, (size_t)design->p * sizeof(double));
    MX_CHECK(mx_apply_unadjusted(&host, design, weights, raw));
    for (int64_t k = 0; k < count; k++) {
        if (items[k].weights)
            MX_CHECK(finish_item(study, design, &items[k], mx_column(raw, k)));
        MX_CHECK(mx_progress(study->context, "judging new samples", k + 1, count));
    }
out:
    mx_pool_free(&scratch);
    return status;
}
