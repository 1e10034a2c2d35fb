/* What the outcome side's null model leaves of each outcome. */
#include "core/vector.h"
#include "omnibus/omnibus.h"

maxie_status mx_null_columns(mx_pool *pool, const mx_curvature *curvature, mx_mat terms,
                             int64_t spare, mx_mat *columns) {
    const mx_mat parts[] = {curvature->space.basis, curvature->shared, terms};
    MX_TRY(mx_host_matrix(pool, terms.rows, parts[0].cols + parts[1].cols + terms.cols + spare,
                          columns));
    columns->cols = 0;
    for (int64_t t = 0; t < MX_COUNT(parts); t++)
        mx_append_columns(columns, parts[t]);
    return MAXIE_OK;
}

static MX_STATUS fit_null_models(mx_pool *pool, const mx_rows_problem *problem,
                                 const mx_omnibus_part *part, mx_mat outcomes) {
    mx_convergence *convergences = NULL;
    mx_mat columns;
    MX_TRY(MX_NEW(pool, convergences, part->pairs));
    MX_TRY(mx_null_columns(pool, problem->curvature, part->terms, 0, &columns));
    MX_TRY(mx_score_residuals(pool->context, problem->likelihood,
                              problem->responses + part->first_pair, columns, outcomes,
                              convergences));
    return mx_remove_span(pool->context, problem->curvature->space.basis, outcomes);
}

static const double *outcome_of(const mx_rows_problem *problem, int64_t pair) {
    return mx_column(problem->variables->values, problem->pairs[pair].outcome);
}

static void copy_outcomes(const mx_rows_problem *problem, const mx_omnibus_part *part,
                          mx_mat outcomes) {
    for (int64_t k = 0; k < part->pairs; k++) {
        double *y = mx_column(outcomes, k);
        memcpy(y, outcome_of(problem, part->first_pair + k), (size_t)outcomes.rows * sizeof *y);
        mx_scale(1 / sqrt(mx_dot(y, y, outcomes.rows)), y, outcomes.rows);
    }
}

maxie_status mx_outcome_residuals(mx_pool *pool, const mx_rows_problem *problem,
                                  const mx_omnibus_part *part, mx_mat outcomes, double *lengths) {
    const int64_t n = outcomes.rows;
    if (problem->likelihood)
        MX_TRY(fit_null_models(pool, problem, part, outcomes));
    else
        copy_outcomes(problem, part, outcomes);
    MX_TRY(mx_remove_span(pool->context, problem->curvature->shared, outcomes));
    MX_TRY(mx_remove_span(pool->context, part->terms, outcomes));
    for (int64_t k = 0; k < part->pairs; k++) {
        double *y = mx_column(outcomes, k);
        const double squares = mx_dot(y, y, n),
                     left = squares > MX_NOTHING_LEFT ? sqrt(squares) : 0;
        mx_scale(left > 0 ? 1 / left : 0, y, n);
        if (lengths)
            lengths[k] = problem->likelihood
                             ? left
                             : mx_dot(y, outcome_of(problem, part->first_pair + k), n);
    }
    return MAXIE_OK;
}
