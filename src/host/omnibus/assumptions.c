#include "omnibus/assumptions.h"

#include "core/vector.h"
#include "omnibus/cauchy.h"

/* The SD of the fitted variance over its mean, when one of two equal groups has twice the other's.
 */
#define SPREAD_THAT_MATTERS 0.33
enum { MOST_TERMS = 128 };

typedef struct {
    const mx_rows_problem *problem;
    mx_exposure_terms terms;
    mx_score_law law;
    mx_mat buffers; /* one a lane */
    int64_t first;
    mx_departures *found;
} checking;

/* Each term is scored by itself, robustly, so that one departure is not taken for another. */
static double log_p_of_any(const mx_score_law *law, mx_mat terms, const double *residuals) {
    double each[MOST_TERMS];
    for (int64_t t = 0; t < terms.cols; t++)
        each[t] = mx_score_log_p(law, mx_column(terms, t), residuals);
    return terms.cols > 0 ? mx_cauchy_combine(each, terms.cols) : 0;
}

/* Regresses the squared residuals, in place, on the exposure and its curvature. */
static double log_p_of_variance(const checking *work, double *residuals) {
    const mx_mat terms = mx_cols(work->terms.basis, 0, work->terms.first_product);
    const int64_t n = terms.rows;
    const double variance = mx_dot(residuals, residuals, n) / (double)n;
    double explained = 0;
    for (int64_t i = 0; i < n; i++)
        residuals[i] = residuals[i] * residuals[i] - variance;
    for (int64_t t = 0; t < terms.cols; t++)
        explained += pow(mx_dot(mx_column(terms, t), residuals, n), 2);
    if (!(sqrt(explained / (double)n) > SPREAD_THAT_MATTERS * variance))
        return 0;
    return log_p_of_any(&work->law, terms, residuals);
}

static maxie_status check_pair(const void *argument, int64_t k, int lane) {
    const checking *work = argument;
    const mx_mat values = work->problem->variables->values, own = work->terms.basis;
    const mx_mat shared = work->problem->curvature->shared, y = mx_cols(work->buffers, lane, 1);
    const mx_pairing pair = work->problem->pairs[work->first + k];
    const int64_t products = work->terms.first_product;
    mx_departures *found = &work->found[work->first + k];
    memcpy(y.data, mx_column(values, pair.outcome), (size_t)y.rows * sizeof(double));
    /* The exposure's straight line, as it is once the covariates' curvature is allowed for. */
    const double *a = mx_column(values, pair.exposure);
    mx_axpy(-mx_dot(own.data, y.data, y.rows) / mx_dot(own.data, a, y.rows), a, y.data, y.rows);
    found->covariate_curvature = log_p_of_any(&work->law, shared, y.data);
    found->exposure_curvature = log_p_of_any(&work->law, mx_cols(own, 1, products - 1), y.data);
    found->products = log_p_of_any(&work->law, mx_cols(own, products, own.cols - products), y.data);
    mx_residualise(shared, y);
    mx_residualise(own, y);
    found->unequal_variance = log_p_of_variance(work, y.data);
    return MAXIE_OK;
}

maxie_status mx_find_departures(const mx_rows_problem *problem, mx_departures *found) {
    const mx_design *design = problem->factor->design;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(problem->factor->backend.context);
    checking work = {problem,
                     .law = mx_score_law_of(problem->clusters, design->n, design->m - 1, 0),
                     .found = found};
    for (int64_t pairs = 0; work.first < problem->count && work.law.nu >= 2; work.first += pairs) {
        const double *exposure = mx_column(problem->exposures, problem->pairs[work.first].exposure);
        pairs = mx_pairs_of_exposure(problem, work.first);
        const int lanes = (int)mx_min(mx_lanes(), pairs);
        mx_pool_free(&scratch);
        MX_CHECK(mx_exposure_terms_make(&scratch, problem->curvature, exposure, &work.terms));
        MX_CHECK(mx_host_matrix(&scratch, design->n, lanes, &work.buffers));
        if (work.terms.basis.cols > 0)
            MX_CHECK(mx_for_each(pairs, lanes, check_pair, &work));
    }
out:
    mx_pool_free(&scratch);
    return status;
}
