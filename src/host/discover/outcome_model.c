#include "discover/outcome_model.h"

#include "core/vector.h"

/* A precision is a difference. Below this share of its first term it is rounding. */
#define ROUNDING 1e-9
/* y has length 1, so if less is left of it, the fixed mediators explain it entirely. */
#define LEAST_SQUARES 1e-12

maxie_status mx_factor_fixed(const mx_backend *host, mx_mat square) {
    bool positive = false;
    MX_TRY(mx_potrf(host, square, &positive));
    if (positive)
        return MAXIE_OK;
    return MX_FAIL(host->context, MAXIE_ERROR_DEGENERATE,
                   "the mediators that best predict the outcome are too nearly collinear to test");
}

static MX_STATUS invert_root(mx_pool *pool, mx_mat root, mx_conditioned *fit) {
    const mx_backend host = mx_host_of(fit->background->backend);
    MX_TRY(mx_factor_fixed(&host, root));
    MX_TRY(mx_host_matrix(pool, root.rows, root.rows, &fit->inverse_root));
    for (int64_t c = 0; c < root.rows; c++) {
        mx_column(fit->inverse_root, c)[c] = 1;
        fit->log_determinant += 2 * log(mx_column(root, c)[c]);
    }
    return mx_trsm(&host, root, fit->inverse_root);
}

maxie_status mx_condition(mx_pool *pool, const mx_background *background,
                          const mx_outcome_model *model, mx_conditioned *fit) {
    const mx_backend host = mx_host_of(background->backend);
    const int64_t columns = model->vectors.values.cols - 1;
    mx_mat square;
    *fit = (mx_conditioned){background, model, model->findings->fixed_count};
    MX_TRY(mx_background_solve(pool, background, model->vectors, &fit->solved, &square));
    MX_TRY(invert_root(pool, mx_block(square, 1, 1, columns, columns), fit));
    MX_TRY(MX_NEW(pool, fit->along, columns));
    MX_TRY(mx_gemm(&host, 1, fit->inverse_root, mx_block(square, 1, 0, columns, 1), 0,
                   mx_doubles(fit->along, columns, 1)));
    fit->squares = mx_column(square, 0)[0] - mx_dot(fit->along, fit->along, columns);
    return MAXIE_OK;
}

maxie_status mx_condition_mediators(mx_pool *pool, mx_conditioned *fit, int64_t spare) {
    const mx_backend host = mx_host_of(fit->background->backend);
    const int64_t p = fit->background->design.p, columns = fit->inverse_root.cols;
    mx_mat products;
    MX_TRY(mx_host_matrix(pool, p, 1 + columns, &products));
    MX_TRY(mx_background_cross(fit->background, fit->solved, products));
    /* Spare columns that are never written take no memory. */
    fit->loadings = mx_doubles(NULL, p, columns);
    MX_TRY(mx_pool_take_unset(pool, p * (columns + spare), sizeof(double), &fit->loadings.data));
    MX_TRY(mx_gemm(&host, 1, mx_cols(products, 1, columns), mx_t(fit->inverse_root), 0,
                   fit->loadings));
    MX_TRY(MX_COPY(pool, fit->precisions, fit->background->precisions, p));
    fit->scores = mx_column(products, 0);
    for (int64_t c = 0; c < columns; c++) {
        const double *loading = mx_column(fit->loadings, c);
        mx_axpy(-fit->along[c], loading, fit->scores, p);
        for (int64_t j = 0; j < p; j++)
            fit->precisions[j] -= loading[j] * loading[j];
    }
    return MAXIE_OK;
}

double mx_dimensions_left(const mx_conditioned *fit) {
    const mx_outcome_model *model = fit->model;
    return (double)(model->problem->curvature->space.m - model->terms - fit->fixed_count);
}

static double above_rounding(double squares) {
    return fmax(squares, LEAST_SQUARES);
}

double mx_deviance(const mx_conditioned *fit) {
    return fit->background->log_determinant + fit->log_determinant +
           mx_dimensions_left(fit) * log(above_rounding(fit->squares));
}

mx_evidence mx_evidence_for(const mx_conditioned *fit, int64_t mediator) {
    const double score = fit->scores[mediator], precision = fit->precisions[mediator];
    const double dimensions = mx_dimensions_left(fit) - 1;
    if (precision <= ROUNDING * fit->background->precisions[mediator])
        return (mx_evidence){0};
    return (mx_evidence){score, precision,
                         above_rounding(fit->squares - score * score / precision) / dimensions,
                         dimensions};
}

mx_evidence mx_evidence_for_fixed(const mx_conditioned *fit, int64_t k) {
    const int64_t columns = fit->inverse_root.rows;
    const double *sum = mx_sum_for_fixed(fit, k), precision = 1 / mx_dot(sum, sum, columns);
    return (mx_evidence){precision * mx_dot(sum, fit->along, columns), precision,
                         above_rounding(fit->squares) / mx_dimensions_left(fit),
                         mx_dimensions_left(fit)};
}

void mx_overlaps_of_fixed(const mx_conditioned *fit, int64_t k, double *overlaps) {
    const double precision = mx_evidence_for_fixed(fit, k).precision,
                 *sum = mx_sum_for_fixed(fit, k);
    mx_fill(0, overlaps, fit->loadings.rows);
    for (int64_t c = 0; c < fit->inverse_root.rows; c++)
        mx_axpy(precision * sum[c], mx_column(fit->loadings, c), overlaps, fit->loadings.rows);
}

int64_t mx_place_among_fixed(const mx_findings *findings, int64_t mediator) {
    for (int64_t k = 0; k < findings->fixed_count; k++)
        if (findings->fixed[k] == mediator)
            return k;
    return MX_UNSET;
}

/* The score's variance is noise times W'V W, which is the precision. But V counts the mediator's
 * own random effect, which the null denies; that part is precision^2 / lambda. */
double mx_t_squared(mx_evidence evidence, double lambda) {
    if (evidence.precision <= 0)
        return 0;
    const double others_share = fmax(1 - evidence.precision / lambda, ROUNDING);
    return evidence.score * evidence.score / (evidence.noise * evidence.precision * others_share);
}

void mx_condition_column(const mx_conditioned *fit, int64_t mediator, double *column) {
    for (int64_t c = 0; c < fit->loadings.cols; c++) {
        const double *loading = mx_column(fit->loadings, c);
        mx_axpy(-loading[mediator], loading, column, fit->loadings.rows);
    }
    if (fit->released)
        mx_axpy(fit->released[mediator], fit->released, column, fit->loadings.rows);
}
