/* The paper's comparators: the lasso of the exposure, or of the outcome, on the mediators. The path
 * and its cross-validation follow glmnet's defaults: 100 values, ten folds, the least error. */
#include "core/machine.h"
#include "core/vector.h"
#include "factor/passes.h"
#include "resample/descent.h"
#include "resample/penalised.h"

enum { PATH = 100, USUAL_FOLDS = 10 };
#define ROUGH 1e-7
#define EXACT 1e-15

typedef struct {
    const mx_learning *ask;
    int64_t first, count;   /* the variables to predict */
    mx_mat square;          /* if tall: in the back end */
    mx_mat crossed;         /* X' variables */
    mx_mat lambdas, errors; /* a column for each variable to predict */
} lasso;

static void lay_path(const lasso *work, int64_t v) {
    const mx_design *design = work->ask->factor->design;
    double largest = 0;
    for (int64_t j = 0; j < design->p; j++)
        largest = fmax(largest, fabs(mx_column(work->crossed, work->first + v)[j]) /
                                    mx_lasso_cost(design, j, design->samples));
    for (int l = 0; l < PATH; l++)
        mx_column(work->lambdas, v)[l] =
            largest * pow(design->wide ? 1e-2 : 1e-4, l / (PATH - 1.0));
}

static MX_STATUS fetch_gram(const lasso *work, mx_pool *pool, mx_mat square, mx_mat *gram) {
    MX_TRY(mx_fetch(&work->ask->factor->backend, pool, square, gram));
    mx_symmetrise(*gram);
    return MAXIE_OK;
}

/* The predictions for the fold's own rows, a column for each lambda. */
static MX_STATUS predict_path(mx_descent *descent, const double *lambdas, mx_mat *predicted) {
    const mx_fold *fold = descent->fold;
    const int64_t p = descent->ask->factor->design->p;
    mx_mat path;
    MX_TRY(mx_host_matrix(descent->pool, descent->members ? fold->testing.count : p, PATH, &path));
    for (int l = 0; l < PATH; l++) {
        MX_TRY(mx_descend(descent, lambdas[l]));
        if (!descent->members)
            memcpy(mx_column(path, l), descent->weights, (size_t)p * sizeof(double));
        for (int64_t k = 0; descent->members && k < descent->gram.rows; k++)
            for (int64_t i = 0; descent->weights[k] != 0 && i < fold->testing.count; i++)
                mx_column(path, l)[i] +=
                    descent->weights[k] * mx_column(descent->columns, k)[fold->testing.rows[i]];
    }
    *predicted = path;
    return descent->members ? MAXIE_OK
                            : mx_fold_predict(descent->pool, descent->ask, fold, path, predicted);
}

static MX_STATUS add_errors(const lasso *work, const mx_fold *fold, const mx_mat *gram,
                            mx_mat crossed, int64_t v) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(work->ask->kept->context);
    const double *truth = mx_column(work->ask->variables->values, work->first + v);
    mx_descent descent = {&scratch, work->ask, fold,
                          mx_column(fold->variables.values, work->first + v), ROUGH};
    mx_mat predicted;
    MX_CHECK(mx_descent_start(&descent, gram, gram ? mx_column(crossed, work->first + v) : NULL));
    MX_CHECK(predict_path(&descent, mx_column(work->lambdas, v), &predicted));
    for (int l = 0; l < PATH; l++)
        for (int64_t i = 0; i < fold->testing.count; i++)
            mx_column(work->errors, v)[l] +=
                pow(truth[fold->testing.rows[i]] - mx_column(predicted, l)[i], 2);
out:
    mx_pool_free(&scratch);
    return status;
}

static MX_STATUS try_fold(const lasso *work, int64_t which, int64_t folds) {
    const bool wide = work->ask->factor->design->wide;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(work->ask->kept->context);
    mx_fold fold;
    mx_mat gram = {0}, crossed = {0};
    MX_CHECK(mx_fold_make(&scratch, work->ask, which, folds, &fold));
    if (!wide)
        MX_CHECK(mx_fold_gram(&scratch, work->ask, &fold, work->square, &gram, &crossed));
    if (!wide)
        MX_CHECK(fetch_gram(work, &scratch, gram, &gram));
    for (int64_t v = 0; v < work->count; v++)
        MX_CHECK(add_errors(work, &fold, wide ? NULL : &gram, crossed, v));
    MX_CHECK(mx_progress(scratch.context, "cross-validating the lasso", which + 1, folds));
out:
    mx_pool_free(&scratch);
    return status;
}

/* Walks down the path to the chosen lambda, and settles there exactly. */
static MX_STATUS fit_variable(const lasso *work, const mx_mat *gram, int64_t v, double lambda,
                              double *weights) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(work->ask->kept->context);
    mx_descent descent = {&scratch, work->ask, NULL,
                          mx_column(work->ask->variables->values, work->first + v), ROUGH};
    MX_CHECK(mx_descent_start(&descent, gram, mx_column(work->crossed, work->first + v)));
    for (int l = 0; l < PATH && mx_column(work->lambdas, v)[l] > lambda; l++)
        MX_CHECK(mx_descend(&descent, mx_column(work->lambdas, v)[l]));
    descent.tolerance = EXACT;
    /* At the path's start, rounding alone could admit a mediator. */
    if (lambda < mx_column(work->lambdas, v)[0])
        MX_CHECK(mx_descend(&descent, lambda));
    for (int64_t k = 0; k < descent.gram.rows; k++)
        weights[mx_pick(descent.members, k)] = descent.weights[k];
out:
    mx_pool_free(&scratch);
    return status;
}

static MX_STATUS prepare(lasso *work, mx_pool *scratch) {
    const mx_factor *factor = work->ask->factor;
    const int64_t p = factor->design->p;
    MX_TRY(mx_host_matrix(scratch, p, work->ask->variables->values.cols, &work->crossed));
    MX_TRY(mx_host_matrix(scratch, PATH, work->count, &work->lambdas));
    MX_TRY(mx_host_matrix(scratch, PATH, work->count, &work->errors));
    MX_TRY(mx_cross(&factor->backend, factor->design, work->ask->variables->values, work->crossed));
    for (int64_t v = 0; v < work->count; v++)
        lay_path(work, v);
    if (factor->design->wide)
        return MAXIE_OK;
    MX_TRY(mx_memory_require(scratch->context, 16 * (double)p * (double)p, "the lasso"));
    MX_TRY(mx_matrix(&factor->backend, scratch, p, p, MAXIE_F64, &work->square));
    return mx_factor_square(factor, work->square);
}

static double best_lambda(const lasso *work, int64_t v) {
    int best = 0;
    for (int l = 1; l < PATH; l++)
        best = mx_column(work->errors, v)[l] < mx_column(work->errors, v)[best] ? l : best;
    return mx_column(work->lambdas, v)[best];
}

static MX_STATUS fit_all(lasso *work, mx_pool *scratch, double lambda, mx_mat weights,
                         mx_penalty *penalties) {
    const mx_learning *ask = work->ask;
    const bool wide = ask->factor->design->wide;
    int64_t folds = 0;
    mx_mat gram = {0};
    MX_TRY(prepare(work, scratch));
    if (lambda == 0)
        MX_TRY(mx_fold_count(ask, USUAL_FOLDS, &folds));
    for (int64_t which = 0; which < folds; which++)
        MX_TRY(try_fold(work, which, folds));
    if (!wide)
        MX_TRY(fetch_gram(work, scratch, work->square, &gram));
    for (int64_t v = 0; v < work->count; v++) {
        const double chosen = lambda > 0 ? lambda : best_lambda(work, v), *fitted = NULL;
        for (int64_t k = 0; k < ask->count; k++) {
            if ((work->first == 0 ? ask->pairs[k].exposure : ask->pairs[k].outcome) !=
                work->first + v)
                continue;
            if (fitted)
                memcpy(mx_column(weights, k), fitted, (size_t)weights.rows * sizeof *fitted);
            else
                MX_TRY(fit_variable(work, wide ? NULL : &gram, v, chosen, mx_column(weights, k)));
            fitted = mx_column(weights, k);
            penalties[k] = (mx_penalty){.lambda = chosen};
        }
    }
    return MAXIE_OK;
}

static MX_STATUS fit_lasso(const mx_learning *ask, bool of_exposure, double lambda,
                           mx_composite *composites, mx_penalty *penalties) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(ask->kept->context);
    const int64_t exposures = ask->variables->exposures;
    lasso work = {.ask = ask,
                  .first = of_exposure ? 0 : exposures,
                  .count = of_exposure ? exposures : ask->variables->values.cols - exposures};
    mx_mat weights;
    MX_CHECK(mx_host_matrix(ask->kept, ask->factor->design->p, ask->count, &weights));
    MX_CHECK(fit_all(&work, &scratch, lambda, weights, penalties));
    MX_CHECK(mx_composites_from(ask, ask->factor->design, weights, composites));
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_fit_lasso_a(const mx_learning *ask, double lambda, mx_composite *composites,
                            mx_penalty *penalties) {
    return fit_lasso(ask, true, lambda, composites, penalties);
}

maxie_status mx_fit_lasso_y(const mx_learning *ask, double lambda, mx_composite *composites,
                            mx_penalty *penalties) {
    return fit_lasso(ask, false, lambda, composites, penalties);
}
