/* From a factor and some variables to their projection, in each of the three shapes. */
#include <stdio.h>

#include "core/machine.h"
#include "core/vector.h"
#include "factor/passes.h"
#include "mediation/pairs.h"

/* What X leaves of an exposure is a difference, which magnifies the factor's error. If that would
 * pass this size, it is taken from the explicit residual, whose error is of second order. */
#define TRUSTED_ERROR 1e-10
/* A mediator this close to a variable, in squared correlation, is examined as a possible copy. */
#define SUSPECT 1e-9

typedef struct {
    mx_factor *factor;
    mx_pool *kept, *scratch;
    const mx_variables *variables;
    bool with_scores;
} request;

const char *mx_mediator_name(const char *const *names, int64_t place, mx_word *buffer) {
    if (names)
        return names[place];
    (void)snprintf(buffer->text, sizeof buffer->text, "X%" PRId64, place + 1);
    return buffer->text;
}

void mx_to_own_units(const mx_design *design, mx_mat weights) {
    for (int64_t j = 0; j < weights.cols; j++)
        for (int64_t i = 0; i < weights.rows; i++)
            mx_column(weights, j)[i] *= design->scale[i];
}

static MX_STATUS duplicate(mx_pool *pool, mx_mat from, int64_t spare_columns, mx_mat *copy) {
    MX_TRY(mx_host_matrix(pool, from.rows, from.cols + spare_columns, copy));
    memcpy(copy->data, from.data, (size_t)(from.rows * from.cols) * sizeof(double));
    return MAXIE_OK;
}

static MX_STATUS examine_copy(const request *ask, int64_t mediator, int64_t variable) {
    const mx_design *design = ask->factor->design;
    const mx_variables *variables = ask->variables;
    const double *values = mx_column(variables->values, variable);
    mx_mat column;
    mx_word name;
    MX_TRY(mx_host_matrix(ask->scratch, design->n, 1, &column));
    MX_TRY(mx_extract(&ask->factor->backend, design, &mediator, column));
    if (mx_totals_from(column.data, values, design->n).yy >
        MX_NOTHING_LEFT * mx_dot(values, values, design->n))
        return MAXIE_OK;
    return MX_FAIL(
        ask->scratch->context, MAXIE_ERROR_INPUT,
        "the mediator '%s' is a copy of the %s '%s'; leave it out with --exclude",
        mx_mediator_name(variables->mediator_names, mx_pick(design->cols, mediator), &name),
        variable < variables->exposures ? "exposure" : "outcome", variables->names[variable]);
}

/* `crossed` is X' times the variables. */
static MX_STATUS refuse_copies(const request *ask, mx_mat crossed) {
    const mx_design *design = ask->factor->design;
    for (int64_t v = 0; v < crossed.cols; v++) {
        const double *values = mx_column(ask->variables->values, v),
                     *products = mx_column(crossed, v);
        const double suspect = (1 - SUSPECT) * sqrt(mx_dot(values, values, design->n));
        for (int64_t j = 0; j < design->p; j++)
            if (fabs(products[j]) > suspect * design->norm[j] * design->scale[j])
                MX_TRY(examine_copy(ask, j, v));
    }
    return MAXIE_OK;
}

static MX_STATUS refuse_reproduced(const request *ask, const double *weights, int64_t exposure) {
    const mx_design *design = ask->factor->design;
    int64_t top = 0;
    mx_word name;
    for (int64_t j = 1; j < design->p; j++)
        if (fabs(weights[j]) * design->scale[j] * design->sd[j] >
            fabs(weights[top]) * design->scale[top] * design->sd[top])
            top = j;
    return MX_FAIL(
        ask->scratch->context, MAXIE_ERROR_INPUT,
        "a combination of the mediators, led by '%s', reproduces the exposure '%s' exactly; leave "
        "out those derived from it%s",
        mx_mediator_name(ask->variables->mediator_names, mx_pick(design->cols, top), &name),
        ask->variables->names[exposure],
        design->wide ? ", or if rows of the data are repeated, the repeats" : "");
}

static MX_STATUS measure_unexplained(const request *ask, mx_projection *projection) {
    const mx_design *design = ask->factor->design;
    MX_TRY(MX_NEW(ask->scratch, projection->unexplained, ask->variables->exposures));
    for (int64_t e = 0; e < ask->variables->exposures; e++) {
        const double *a = mx_column(ask->variables->values, e);
        const double aa = mx_dot(a, a, design->n);
        double left = aa - mx_dot(mx_column(projection->left, e), mx_column(projection->right, e),
                                  projection->left.rows);
        if (left * TRUSTED_ERROR < fmin(ask->factor->error + 1e-14, TRUSTED_ERROR / 2) * aa) {
            mx_mat fitted;
            MX_TRY(mx_host_matrix(ask->scratch, design->n, 1, &fitted));
            MX_TRY(mx_apply(&ask->factor->backend, design, mx_cols(projection->weights, e, 1),
                            fitted));
            left = mx_dot_apart(a, fitted.data, 1, a, fitted.data, 1, design->n);
        }
        if (left <= MX_NOTHING_LEFT * aa)
            return refuse_reproduced(ask, mx_column(projection->weights, e), e);
        projection->unexplained[e] = left;
    }
    return MAXIE_OK;
}

static MX_STATUS project_tall(const request *ask, mx_projection *projection) {
    mx_factor *factor = ask->factor;
    const mx_design *design = factor->design;
    const mx_mat values = ask->variables->values;
    projection->left = ask->variables->crossed;
    if (!projection->left.data) {
        MX_TRY(mx_host_matrix(ask->scratch, design->p, values.cols, &projection->left));
        MX_TRY(mx_cross(&factor->backend, design, values, projection->left));
    }
    MX_TRY(refuse_copies(ask, projection->left));
    MX_TRY(duplicate(ask->scratch, projection->left, 0, &projection->right));
    MX_TRY(mx_factor_solve(factor, projection->right, 0));
    MX_TRY(duplicate(ask->kept, projection->right, 0, &projection->weights));
    MX_TRY(measure_unexplained(ask, projection));
    if (ask->with_scores) {
        MX_TRY(mx_host_matrix(ask->kept, design->n, values.cols, &projection->scores));
        MX_TRY(mx_apply(&factor->backend, design, projection->weights, projection->scores));
    }
    mx_least_norm(factor, projection->weights);
    return MAXIE_OK;
}

/* X' inverse(K) t has a small error, but an ill-conditioned X magnifies it on the way back to t.
 * One correction from the true residual removes that. */
static MX_STATUS correct_weights(const request *ask, mx_projection *projection) {
    const mx_factor *factor = ask->factor;
    const mx_mat weights = projection->weights, scores = projection->scores;
    mx_mat residual, change;
    MX_TRY(mx_host_matrix(ask->scratch, scores.rows, scores.cols, &residual));
    MX_TRY(mx_host_matrix(ask->scratch, weights.rows, weights.cols, &change));
    MX_TRY(mx_apply(&factor->backend, factor->design, weights, residual));
    mx_axpy(-1, scores.data, residual.data, scores.rows * scores.cols);
    MX_TRY(mx_factor_solve_once(factor, residual));
    MX_TRY(mx_cross(&factor->backend, factor->design, residual, change));
    mx_axpy(-1, change.data, weights.data, weights.rows * weights.cols);
    return MAXIE_OK;
}

/* One pass gives the weights and, from the variables placed after them, the check for copies. */
static MX_STATUS weigh_wide(const request *ask, mx_mat solved, int64_t columns,
                            mx_projection *projection) {
    const mx_design *design = ask->factor->design;
    const mx_mat values = ask->variables->values;
    mx_mat crossed;
    memcpy(mx_column(solved, columns), values.data,
           (size_t)(values.rows * values.cols) * sizeof(double));
    MX_TRY(mx_memory_require(ask->kept->context,
                             8.0 * (double)(design->p * (columns + values.cols)), "the weights"));
    MX_TRY(mx_host_matrix(ask->kept, design->p, columns + values.cols, &crossed));
    MX_TRY(mx_cross(&ask->factor->backend, design, mx_cols(solved, 0, crossed.cols), crossed));
    projection->weights = mx_cols(crossed, 0, columns);
    return refuse_copies(ask, mx_cols(crossed, columns, values.cols));
}

static MX_STATUS project_wide(const request *ask, mx_projection *projection) {
    mx_factor *factor = ask->factor;
    const mx_mat values = ask->variables->values;
    const int64_t exposures = ask->variables->exposures;
    mx_mat solved;
    MX_TRY(duplicate(ask->scratch, values, exposures + values.cols, &solved));
    MX_TRY(mx_factor_solve(factor, mx_cols(solved, 0, values.cols + exposures), exposures));
    const int64_t extra = factor->dual ? exposures : 0;
    MX_TRY(weigh_wide(ask, solved, values.cols + extra, projection));
    MX_TRY(duplicate(ask->kept, values, extra, &projection->scores));
    memcpy(mx_column(projection->scores, values.cols), solved.data,
           (size_t)(extra * values.rows) * sizeof(double));
    if (!factor->dual)
        MX_TRY(mx_factor_project(factor, projection->scores));
    if (factor->kind == MX_SPECTRAL)
        MX_TRY(correct_weights(ask, projection));
    projection->dual = factor->dual;
    projection->solved = solved;
    projection->left = projection->right = projection->scores;
    return factor->dual ? MAXIE_OK : measure_unexplained(ask, projection);
}

maxie_status mx_project(mx_factor *factor, mx_pool *kept, mx_pool *scratch,
                        const mx_variables *variables, bool with_scores,
                        mx_projection *projection) {
    const request ask = {factor, kept, scratch, variables, with_scores};
    *projection = (mx_projection){.variables = variables};
    MX_TRY((factor->design->wide ? project_wide : project_tall)(&ask, projection));
    mx_to_own_units(factor->design, projection->weights);
    return MAXIE_OK;
}
