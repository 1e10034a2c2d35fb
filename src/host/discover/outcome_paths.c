/* The outcome paths' effects and p-values.
 *
 * The model's variance of a score assumes independent samples with equal variances. As in the
 * omnibus test, it is raised wherever a sandwich says more, and never lowered: by the ratio of the
 * sandwich of the weights W and the residuals P y, to what that would be on those assumptions. */
#include "core/tails.h"
#include "core/vector.h"
#include "discover/outcome_model.h"

enum { WEIGHTS_TOGETHER = 32 };

typedef struct {
    const mx_conditioned *fit;
    mx_mat weighed; /* P y, then Q */
    double residual_squares;
} model_rows;

typedef struct {
    model_rows *models;
    int64_t count;
    mx_mat inflations; /* a column for each model */
    mx_mat buffers;    /* WEIGHTS_TOGETHER columns for each lane */
    mx_mat run;        /* of inverse(V) X */
    int64_t first;
} scanning;

static mx_mat q_of(const model_rows *rows) {
    return mx_cols(rows->weighed, 1, rows->weighed.cols - 1);
}

static MX_STATUS make_rows(mx_pool *pool, const mx_conditioned *fit, model_rows *rows) {
    const mx_backend host = mx_host_of(fit->background->backend);
    const mx_vectors vectors = fit->model->vectors;
    const int64_t n = vectors.values.rows, columns = vectors.values.cols - 1;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    mx_mat weighed;
    rows->fit = fit;
    MX_CHECK(mx_host_matrix(pool, n, 1 + columns, &rows->weighed));
    MX_CHECK(mx_host_matrix(&scratch, n, 1 + columns, &weighed));
    MX_CHECK(mx_background_weigh(fit->background, vectors, fit->solved, weighed));
    MX_CHECK(
        mx_gemm(&host, 1, mx_cols(weighed, 1, columns), mx_t(fit->inverse_root), 0, q_of(rows)));
    double *residuals = rows->weighed.data;
    memcpy(residuals, weighed.data, (size_t)n * sizeof *residuals);
    MX_CHECK(mx_gemm(&host, -1, q_of(rows), mx_doubles(fit->along, columns, 1), 1,
                     mx_cols(rows->weighed, 0, 1)));
    rows->residual_squares = mx_dot(residuals, residuals, n);
out:
    mx_pool_free(&scratch);
    return status;
}

static double inflation_of(const model_rows *rows, const double *weights, const double *residuals,
                           double residual_squares) {
    const int64_t n = rows->weighed.rows;
    const double sandwich = mx_sandwich(rows->fit->model->problem->clusters, weights, residuals, n);
    const double usual = mx_dot(weights, weights, n) * residual_squares / (double)n;
    return usual > 0 && sandwich > usual ? sandwich / usual : 1;
}

/* W = inverse(V) x - Q Q'x, for a few mediators and one model. */
static maxie_status scan_piece(const void *argument, int64_t item, int lane) {
    const scanning *work = argument;
    const model_rows *rows = &work->models[item % work->count];
    const mx_backend host = mx_host_of(rows->fit->background->backend);
    const int64_t start = item / work->count * WEIGHTS_TOGETHER, first = work->first + start;
    const int64_t width = mx_min(WEIGHTS_TOGETHER, work->run.cols - start);
    const mx_mat weights = mx_cols(work->buffers, (int64_t)lane * WEIGHTS_TOGETHER, width);
    double *inflations = mx_column(work->inflations, item % work->count) + first;
    MX_TRY(mx_combine(&host, 1, mx_cols(work->run, start, width), 0, weights));
    MX_TRY(mx_gemm(&host, -1, q_of(rows), mx_t(mx_rows(rows->fit->loadings, first, width)), 1,
                   weights));
    for (int64_t j = 0; j < width; j++)
        inflations[j] =
            inflation_of(rows, mx_column(weights, j), rows->weighed.data, rows->residual_squares);
    return MAXIE_OK;
}

static maxie_status scan_run(void *user, mx_mat weighed, int64_t first) {
    scanning *work = user;
    work->run = weighed;
    work->first = first;
    const int64_t pieces = mx_ceil_div(weighed.cols, WEIGHTS_TOGETHER) * work->count;
    return mx_for_each(pieces, (int)(work->buffers.cols / WEIGHTS_TOGETHER), scan_piece, work);
}

/* The residuals are those of the null, so the fixed mediator's effect is put back into them. */
static double inflation_of_fixed(const model_rows *rows, int64_t k, mx_evidence evidence,
                                 mx_mat buffers) {
    const int64_t n = buffers.rows;
    const mx_mat q = q_of(rows);
    double *weights = mx_column(buffers, 0), *residuals = mx_column(buffers, 1);
    mx_fill(0, weights, n);
    for (int64_t c = 0; c < q.cols; c++)
        mx_axpy(mx_sum_for_fixed(rows->fit, k)[c], mx_column(q, c), weights, n);
    memcpy(residuals, rows->weighed.data, (size_t)n * sizeof *residuals);
    mx_axpy(evidence.score, weights, residuals, n);
    return inflation_of(rows, weights, residuals, mx_dot(residuals, residuals, n));
}

static void set_path(const mx_conditioned *fit, int64_t j, mx_evidence evidence, double inflation,
                     double unit) {
    const mx_design *design = &fit->background->design;
    mx_findings *findings = fit->model->findings;
    const double units = (double)mx_units(fit->model->problem->clusters, design->n);
    const double t_squared = mx_t_squared(evidence, fit->background->lambdas[j]) / inflation;
    findings->beta[j] = findings->log_p_beta[j] = NAN;
    if (evidence.precision <= 0)
        return;
    findings->beta[j] = unit * design->scale[j] * evidence.score / evidence.precision;
    findings->log_p_beta[j] =
        mx_log_t_two_sided(sqrt(t_squared), fmin(evidence.dimensions, units - 1));
}

static MX_STATUS set_paths(mx_pool *pool, const model_rows *rows, const double *inflations,
                           mx_mat buffers) {
    const mx_conditioned *fit = rows->fit;
    const mx_findings *findings = fit->model->findings;
    double unit = 0;
    MX_TRY(mx_effect_unit(pool, fit, &unit));
    for (int64_t j = 0; j < fit->background->design.p; j++)
        set_path(fit, j, mx_evidence_for(fit, j), inflations[j], unit);
    for (int64_t k = 0; k < findings->fixed_count; k++) {
        const mx_evidence evidence = mx_evidence_for_fixed(fit, k);
        set_path(fit, findings->fixed[k], evidence, inflation_of_fixed(rows, k, evidence, buffers),
                 unit);
    }
    return MAXIE_OK;
}

maxie_status mx_test_outcome_paths(mx_pool *pool, const mx_conditioned *fits, int64_t count) {
    const mx_background *background = fits->background;
    const mx_design *design = &background->design;
    scanning work = {.count = count};
    MX_TRY(MX_NEW(pool, work.models, count));
    MX_TRY(mx_host_matrix(pool, design->p, count, &work.inflations));
    MX_TRY(mx_host_matrix(pool, design->n, (int64_t)mx_lanes() * WEIGHTS_TOGETHER, &work.buffers));
    for (int64_t k = 0; k < count; k++)
        MX_TRY(make_rows(pool, &fits[k], &work.models[k]));
    MX_TRY(mx_background_scan(background, scan_run, &work));
    MX_TRY(mx_team_sum(pool->context, work.inflations.data, design->p * count));
    for (int64_t k = 0; k < count; k++) {
        mx_pool scratch = mx_pool_of(pool->context);
        const maxie_status status =
            set_paths(&scratch, &work.models[k], mx_column(work.inflations, k), work.buffers);
        mx_pool_free(&scratch);
        MX_TRY(status);
    }
    return MAXIE_OK;
}
