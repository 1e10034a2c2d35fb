/* The outcome paths' effects and p-values.
 *
 * The model's variance of a score assumes independent samples with equal variances, so as in the
 * omnibus test a sandwich takes its place wherever that is larger. The sandwich has y's
 * least-squares residuals on B. The background would absorb just the noise that it is to find,
 * since clusters and unequal variances shape the mediators too. */
#include "core/tails.h"
#include "core/vector.h"
#include "discover/outcome_model.h"

enum { WEIGHTS_TOGETHER = 32 };

typedef struct {
    const mx_conditioned *fit;
    mx_space space;
    mx_mat q;
    mx_mat duals; /* B inverse(B'B): each is what the others leave of a column of B */
    double *residuals;
} model_rows;

typedef struct {
    model_rows *models;
    int64_t count;
    mx_mat sandwiches; /* a column for each model */
    mx_mat buffers;    /* WEIGHTS_TOGETHER columns for each lane */
    mx_mat run;        /* of inverse(V) X */
    int64_t first;
} scanning;

static MX_STATUS find_residuals(mx_pool *pool, mx_pool *scratch, model_rows *rows) {
    const mx_backend host = mx_host_of(rows->fit->background->backend);
    const mx_mat vectors = rows->fit->model->vectors.values,
                 b = mx_cols(vectors, 1, vectors.cols - 1);
    const int64_t n = b.rows;
    mx_mat root;
    MX_TRY(mx_host_matrix(scratch, b.cols, b.cols, &root));
    MX_TRY(mx_host_matrix(pool, n, b.cols, &rows->duals));
    MX_TRY(MX_COPY(pool, rows->residuals, mx_column(vectors, 0), n));
    MX_TRY(mx_syrk(&host, mx_t(b), 0, root));
    MX_TRY(mx_factor_fixed(&host, root));
    MX_TRY(mx_combine(&host, 1, b, 0, rows->duals));
    MX_TRY(mx_potrs(&host, root, mx_t(rows->duals)));
    return mx_remove_by_duals(pool->context, b, rows->duals, mx_doubles(rows->residuals, n, 1));
}

static MX_STATUS make_rows(mx_pool *pool, const mx_conditioned *fit, model_rows *rows) {
    const mx_backend host = mx_host_of(fit->background->backend);
    const mx_vectors vectors = fit->model->vectors;
    const int64_t n = vectors.values.rows, columns = vectors.values.cols - 1;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    mx_mat weighed;
    rows->fit = fit;
    rows->space = mx_space_of(&fit->background->design, fit->model->problem->clusters);
    MX_CHECK(mx_host_matrix(pool, n, columns, &rows->q));
    MX_CHECK(mx_host_matrix(&scratch, n, 1 + columns, &weighed));
    MX_CHECK(mx_background_weigh(fit->background, vectors, fit->solved, weighed));
    MX_CHECK(mx_gemm(&host, 1, mx_cols(weighed, 1, columns), mx_t(fit->inverse_root), 0, rows->q));
    MX_CHECK(find_residuals(pool, &scratch, rows));
out:
    mx_pool_free(&scratch);
    return status;
}

static double sandwich_of(const model_rows *rows, const double *weights, const double *residuals) {
    const mx_space *space = &rows->space;
    return mx_sandwich(&space->clusters, weights, residuals, space->n) *
           mx_small_sample_factor(space, MX_BY_UNITS, rows->fit->model->findings->fixed_count);
}

/* W = inverse(V) x - Q Q'x, for a few mediators and one model. */
static maxie_status scan_piece(const void *argument, int64_t item, int lane) {
    const scanning *work = argument;
    const model_rows *rows = &work->models[item % work->count];
    const mx_backend host = mx_host_of(rows->fit->background->backend);
    const int64_t start = item / work->count * WEIGHTS_TOGETHER, first = work->first + start;
    const int64_t width = mx_min(WEIGHTS_TOGETHER, work->run.cols - start);
    const mx_mat weights = mx_cols(work->buffers, (int64_t)lane * WEIGHTS_TOGETHER, width);
    double *sandwiches = mx_column(work->sandwiches, item % work->count) + first;
    MX_TRY(mx_combine(&host, 1, mx_cols(work->run, start, width), 0, weights));
    MX_TRY(
        mx_gemm(&host, -1, rows->q, mx_t(mx_rows(rows->fit->loadings, first, width)), 1, weights));
    for (int64_t j = 0; j < width; j++)
        sandwiches[j] = sandwich_of(rows, mx_column(weights, j), rows->residuals);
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
static double sandwich_of_fixed(const model_rows *rows, int64_t k, mx_mat buffers) {
    const int64_t n = buffers.rows;
    const mx_mat q = rows->q;
    const mx_outcome_model *model = rows->fit->model;
    const double *own = mx_column(rows->duals, model->terms + k);
    double *weights = mx_column(buffers, 0), *residuals = mx_column(buffers, 1);
    const double precision = mx_evidence_for_fixed(rows->fit, k).precision;
    mx_fill(0, weights, n);
    for (int64_t c = 0; c < q.cols; c++)
        mx_axpy(precision * mx_sum_for_fixed(rows->fit, k)[c], mx_column(q, c), weights, n);
    memcpy(residuals, rows->residuals, (size_t)n * sizeof *residuals);
    mx_axpy(mx_dot(own, model->vectors.values.data, n) / mx_dot(own, own, n), own, residuals, n);
    return sandwich_of(rows, weights, residuals);
}

static void set_path(const mx_conditioned *fit, int64_t j, mx_evidence evidence, double sandwich,
                     double unit) {
    const mx_design *design = &fit->background->design;
    mx_findings *findings = fit->model->findings;
    const double units = (double)mx_units(fit->model->problem->clusters, design->n);
    const double t_squared = fmin(mx_t_squared(evidence, fit->background->lambdas[j]),
                                  evidence.score * evidence.score / sandwich);
    findings->beta.effects[j] = findings->beta.log_p[j] = findings->beta.margins[j] = NAN;
    if (evidence.precision <= 0)
        return;
    findings->beta.effects[j] = unit * design->scale[j] * evidence.score / evidence.precision;
    findings->beta.margins[j] = 1 / sqrt(t_squared); /* until set_margins */
    findings->beta.log_p[j] =
        mx_log_t_two_sided(sqrt(t_squared), fmin(evidence.dimensions, units - 1));
}

/* A standard error is the effect over its t, so that the interval agrees with the p-value. */
static void set_margins(const mx_conditioned *fit) {
    const mx_design *design = &fit->background->design;
    const mx_path_tests beta = fit->model->findings->beta;
    const double units = (double)mx_units(fit->model->problem->clusters, design->n);
    const double critical = mx_t_critical(0.05, fmin(mx_dimensions_left(fit), units - 1));
    for (int64_t j = 0; j < design->p; j++)
        beta.margins[j] *= critical * fabs(beta.effects[j]);
}

static MX_STATUS set_paths(mx_pool *pool, const model_rows *rows, const double *sandwiches,
                           mx_mat buffers) {
    const mx_conditioned *fit = rows->fit;
    const mx_findings *findings = fit->model->findings;
    double unit = 0;
    MX_TRY(mx_effect_unit(pool, fit, &unit));
    for (int64_t j = 0; j < fit->background->design.p; j++)
        set_path(fit, j, mx_evidence_for(fit, j), sandwiches[j], unit);
    for (int64_t k = 0; k < findings->fixed_count; k++)
        set_path(fit, findings->fixed[k], mx_evidence_for_fixed(fit, k),
                 sandwich_of_fixed(rows, k, buffers), unit);
    MX_TRY(mx_refit_fixed(pool, fit));
    set_margins(fit);
    return MAXIE_OK;
}

maxie_status mx_test_outcome_paths(mx_pool *pool, const mx_conditioned *fits, int64_t count) {
    const mx_background *background = fits->background;
    const mx_design *design = &background->design;
    scanning work = {.count = count};
    MX_TRY(MX_NEW(pool, work.models, count));
    MX_TRY(mx_host_matrix(pool, design->p, count, &work.sandwiches));
    MX_TRY(mx_host_matrix(pool, design->n, (int64_t)mx_lanes() * WEIGHTS_TOGETHER, &work.buffers));
    for (int64_t k = 0; k < count; k++)
        MX_TRY(make_rows(pool, &fits[k], &work.models[k]));
    MX_TRY(mx_background_scan(background, scan_run, &work));
    MX_TRY(mx_team_sum(pool->context, work.sandwiches.data, design->p * count));
    for (int64_t k = 0; k < count; k++) {
        mx_pool scratch = mx_pool_of(pool->context);
        const maxie_status status =
            set_paths(&scratch, &work.models[k], mx_column(work.sandwiches, k), work.buffers);
        mx_pool_free(&scratch);
        MX_TRY(status);
    }
    return MAXIE_OK;
}
