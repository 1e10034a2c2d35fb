/* For an event, y is a score residual. Least squares on it gives small log odds or log hazard
 * ratios up to one common factor, which is found by fitting both models to the fixed mediators'
 * sum. Large ones it can get far wrong, so the fixed mediators' own come from the event's model. */
#include "core/vector.h"
#include "discover/outcome_model.h"

/* Brings a later column to what the null model's leave of it, at length 1; returns its length. */
static double free_of_null(const mx_outcome_model *model, mx_mat null, int64_t column) {
    const mx_space *space = &model->problem->curvature->space;
    const mx_mat terms = mx_cols(null, space->basis.cols, null.cols - space->basis.cols);
    mx_mat freed = mx_cols(null, column, 0);
    return mx_space_extend(space, terms, 0, &freed);
}

/* Appends what the columns leave of the fixed mediators' fitted sum, at length 1. */
static double *append_fitted_sum(const mx_conditioned *fit, mx_mat *columns) {
    const mx_outcome_model *model = fit->model;
    double *sum = mx_column(*columns, columns->cols);
    for (int64_t k = 0; k < model->findings->fixed_count; k++) {
        const mx_evidence evidence = mx_evidence_for_fixed(fit, k);
        mx_axpy(evidence.score / evidence.precision,
                mx_column(model->vectors.values, 1 + model->terms + k), sum, columns->rows);
    }
    free_of_null(model, *columns, columns->cols);
    columns->cols++;
    return sum;
}

maxie_status mx_effect_unit(mx_pool *pool, const mx_conditioned *fit, double *unit) {
    const mx_outcome_model *model = fit->model;
    const mx_rows_problem *problem = model->problem;
    const int64_t n = model->vectors.values.rows;
    mx_regression regression;
    mx_convergence convergence = MX_NOT_CONVERGED;
    mx_mat columns;
    *unit = model->length;
    if (!problem->likelihood)
        return MAXIE_OK;
    /* Failing that, Newton's first step divides by the information, which is about the residuals'
     * mean square. */
    *unit = (double)n / model->length;
    if (model->findings->fixed_count == 0)
        return MAXIE_OK;
    MX_TRY(mx_null_columns(pool, problem->curvature, model->own_terms, 1, &columns));
    const double linear_slope =
        mx_dot(append_fitted_sum(fit, &columns), model->vectors.values.data, n);
    MX_TRY(mx_regression_make(pool, problem->likelihood, &problem->responses[model->pair], columns,
                              &regression));
    MX_TRY(mx_regression_fit(&regression, true, &convergence));
    const double ratio = mx_regression_coefficient(&regression, 0) / linear_slope;
    if (convergence != MX_NOT_CONVERGED && isfinite(ratio) && ratio > 0)
        *unit = ratio;
    return MAXIE_OK;
}

/* Appends what the columns leave of each fixed mediator, at length 1, and gives the lengths they
 * had. */
static void append_fixed(const mx_outcome_model *model, mx_mat *columns, double *lengths) {
    const mx_mat null = *columns;
    const int64_t count = model->findings->fixed_count;
    mx_append_columns(columns, mx_cols(model->vectors.values, 1 + model->terms, count));
    for (int64_t k = 0; k < count; k++)
        lengths[k] = free_of_null(model, null, null.cols + k);
}

maxie_status mx_refit_fixed(mx_pool *pool, const mx_conditioned *fit) {
    const mx_outcome_model *model = fit->model;
    const mx_rows_problem *problem = model->problem;
    mx_findings *findings = model->findings;
    mx_regression regression;
    mx_convergence convergence = MX_NOT_CONVERGED;
    mx_mat columns;
    double *lengths = NULL;
    if (!problem->likelihood || findings->fixed_count == 0)
        return MAXIE_OK;
    MX_TRY(MX_NEW(pool, lengths, findings->fixed_count));
    MX_TRY(mx_null_columns(pool, problem->curvature, model->own_terms, findings->fixed_count,
                           &columns));
    append_fixed(model, &columns, lengths);
    MX_TRY(mx_regression_make(pool, problem->likelihood, &problem->responses[model->pair], columns,
                              &regression));
    MX_TRY(mx_regression_fit(&regression, true, &convergence));
    for (int64_t k = 0; k < findings->fixed_count; k++) {
        const int64_t j = findings->fixed[k];
        const double coefficient =
            mx_regression_coefficient(&regression, findings->fixed_count - 1 - k);
        if (convergence != MX_NOT_CONVERGED && isfinite(coefficient))
            findings->beta.effects[j] = coefficient / lengths[k] * fit->background->design.scale[j];
        else
            findings->is_separated = true;
    }
    return MAXIE_OK;
}
