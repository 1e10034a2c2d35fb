#include "resample/folds.h"

#include "core/stream.h"
#include "core/vector.h"
#include "factor/passes.h"

enum { SMALLEST_FOLD = 4, TRANSPOSE_BLOCK = 32 };

maxie_status mx_fold_count(const mx_learning *ask, int64_t usual, int64_t *count) {
    const mx_design *design = ask->factor->design;
    const int64_t units = mx_units(&ask->folding.clusters, design->n);
    *count = ask->folding.count;
    if (*count == 0)
        *count = mx_clamp(mx_min(design->n / SMALLEST_FOLD, units), 2, usual);
    if (*count < 2)
        return MX_FAIL(ask->kept->context, MAXIE_ERROR_USAGE, "--folds must be at least 2");
    /* Training needs a dimension each for the exposure, a composite and an error. */
    const int64_t training_dimensions = design->m - mx_ceil_div(design->n, *count);
    if (design->n / *count >= SMALLEST_FOLD && training_dimensions >= 3 && units >= *count)
        return MAXIE_OK;
    return MX_FAIL(
        ask->kept->context, MAXIE_ERROR_DEGENERATE,
        "%" PRId64 " %s are too few for %" PRId64
        " folds of cross-validation, each of which needs %d samples and a cluster of its own; %s",
        units, units < design->n ? "clusters" : "samples", *count, SMALLEST_FOLD,
        *count > 2 ? "use fewer --folds"
                   : "only a ridge or lasso whose penalty you give needs none");
}

maxie_status mx_pick_rows(mx_pool *pool, mx_mat from, const int64_t *rows, int64_t count,
                          mx_mat *picked) {
    MX_TRY(mx_host_matrix(pool, count, from.cols, picked));
    for (int64_t j = 0; j < from.cols; j++)
        for (int64_t i = 0; i < count; i++)
            mx_column(*picked, j)[i] = mx_column(from, j)[rows[i]];
    return MAXIE_OK;
}

maxie_status mx_pick_columns(mx_pool *pool, mx_mat from, const int64_t *columns, int64_t count,
                             mx_mat *picked) {
    MX_TRY(mx_host_matrix(pool, from.rows, count, picked));
    for (picked->cols = 0; picked->cols < count;)
        mx_append_columns(picked, mx_cols(from, columns[picked->cols], 1));
    return MAXIE_OK;
}

void mx_symmetrise(mx_mat a) {
    for (int64_t first = 0; first < a.rows; first += TRANSPOSE_BLOCK)
        for (int64_t j = first; j < a.rows; j++)
            for (int64_t i = first; i < mx_min(first + TRANSPOSE_BLOCK, j); i++)
                mx_column(a, j)[i] = mx_column(a, i)[j];
}

/* Every fold shuffles the same labels with the same key, so together they divide the samples. */
static MX_STATUS deal_rows(mx_pool *pool, const mx_learning *ask, int64_t which, int64_t count,
                           mx_fold *fold) {
    const int64_t n = ask->factor->design->n, units = mx_units(&ask->folding.clusters, n);
    mx_stream stream = mx_stream_of(mx_derive_key(ask->folding.seed, MX_KEY_FOLDS), 0);
    int64_t *labels = NULL;
    MX_TRY(MX_NEW(pool, labels, units));
    MX_TRY(MX_NEW(pool, fold->training, n));
    MX_TRY(MX_NEW(pool, fold->testing, n));
    for (int64_t unit = 0; unit < units; unit++)
        labels[unit] = unit % count;
    mx_shuffle_front(&stream, labels, units, units);
    for (int64_t i = 0; i < n; i++)
        if (labels[mx_unit_of(&ask->folding.clusters, i)] == which)
            fold->testing[fold->testing_count++] = i;
        else
            fold->training[fold->training_count++] = i;
    if (ask->factor->design->m - fold->testing_count >= 3)
        return MAXIE_OK;
    return MX_FAIL(pool->context, MAXIE_ERROR_DEGENERATE,
                   "the clusters are too unequal to cross-validate: one fold has %" PRId64
                   " of %" PRId64
                   " samples; use fewer --folds, or give the penalty of a ridge or lasso",
                   fold->testing_count, n);
}

static MX_STATUS copy_for_training(mx_pool *pool, const mx_fold *fold, mx_mat whole, mx_mat *copy) {
    MX_TRY(mx_host_matrix(pool, whole.rows, whole.cols, copy));
    for (int64_t j = 0; j < whole.cols; j++)
        for (int64_t i = 0; i < fold->training_count; i++)
            mx_column(*copy, j)[fold->training[i]] = mx_column(whole, j)[fold->training[i]];
    return MAXIE_OK;
}

/* Gram-Schmidt. A level that only the fold has leaves nothing of its column, which stays 0. */
static void orthonormalise(mx_mat basis) {
    for (int64_t j = 0; j < basis.cols; j++) {
        double *direction = mx_column(basis, j);
        mx_residualise(mx_cols(basis, 0, j), mx_cols(basis, j, 1));
        const double length = sqrt(mx_dot(direction, direction, basis.rows));
        mx_scale(length > MX_RANK_TOLERANCE ? 1 / length : 0, direction, basis.rows);
    }
}

/* The columns were adjusted on all samples. That subtracted a sum of covariates, which adjusting
 * again on the training rows removes along with the rest, so the fold leaves no trace in them. */
maxie_status mx_fold_adjust(mx_pool *pool, const mx_fold *fold, mx_mat whole, mx_mat *adjusted) {
    MX_TRY(copy_for_training(pool, fold, whole, adjusted));
    mx_residualise(fold->basis, *adjusted);
    return MAXIE_OK;
}

maxie_status mx_fold_make(mx_pool *pool, const mx_learning *ask, int64_t which, int64_t count,
                          mx_fold *fold) {
    *fold = (mx_fold){.variables = *ask->variables};
    MX_TRY(deal_rows(pool, ask, which, count, fold));
    MX_TRY(copy_for_training(pool, fold, ask->factor->design->basis, &fold->basis));
    orthonormalise(fold->basis);
    return mx_fold_adjust(pool, fold, ask->variables->values, &fold->variables.values);
}

/* The fold's variables and basis are 0 on the fold's own rows, so a
 * pass over all of X gives the training rows' products. */
maxie_status mx_fold_cross(mx_pool *pool, const mx_learning *ask, const mx_fold *fold,
                           mx_mat *products) {
    const mx_design *design = ask->factor->design;
    const int64_t variables = fold->variables.values.cols, n = design->n;
    mx_mat vectors;
    MX_TRY(mx_host_matrix(pool, n, variables + fold->basis.cols, &vectors));
    MX_TRY(mx_host_matrix(pool, design->p, vectors.cols, products));
    memcpy(vectors.data, fold->variables.values.data, (size_t)(n * variables) * sizeof(double));
    memcpy(mx_column(vectors, variables), fold->basis.data,
           (size_t)(n * fold->basis.cols) * sizeof(double));
    mx_residualise(design->basis, vectors); /* which X, being adjusted, does not notice */
    return mx_cross(&ask->factor->backend, design, vectors, *products);
}

/* With F the fold's rows of X, and B the training rows' basis, the Gram matrix of the training rows
 * adjusted on themselves is X'X - F'F - (X'B)(X'B)'. Subtracting costs the fold's rows alone, so
 * all the folds together cost one X'X. */
maxie_status mx_fold_gram(mx_pool *pool, const mx_learning *ask, const mx_fold *fold, mx_mat whole,
                          mx_mat *gram, mx_mat *crossed) {
    const mx_backend *backend = &ask->factor->backend;
    const mx_design *design = ask->factor->design;
    const int64_t variables = fold->variables.values.cols;
    mx_design own_rows;
    mx_mat products, along_basis;
    MX_TRY(mx_fold_cross(pool, ask, fold, &products));
    *crossed = mx_cols(products, 0, variables);
    MX_TRY(mx_design_subset(pool, design, fold->testing, fold->testing_count, &own_rows));
    MX_TRY(mx_matrix(backend, pool, design->p, design->p, MAXIE_F64, gram));
    MX_TRY(mx_square(backend, &own_rows, NULL, *gram));
    MX_TRY(mx_send(backend, pool, mx_cols(products, variables, fold->basis.cols), &along_basis));
    MX_TRY(mx_syrk(backend, along_basis, 1, *gram));
    return mx_combine(backend, 1, whole, -1, *gram);
}

maxie_status mx_fold_predict(mx_pool *pool, const mx_learning *ask, const mx_fold *fold,
                             mx_mat weights, mx_mat *predicted) {
    mx_design own;
    MX_TRY(mx_design_subset(pool, ask->factor->design, fold->testing, fold->testing_count, &own));
    MX_TRY(mx_host_matrix(pool, own.n, weights.cols, predicted));
    return mx_apply_by_panels(&ask->factor->backend, &own, weights, *predicted);
}

void mx_centre_columns(mx_mat vectors) {
    for (int64_t j = 0; j < vectors.cols; j++) {
        double *values = mx_column(vectors, j);
        const double mean = mx_sum(values, vectors.rows) / (double)vectors.rows;
        for (int64_t i = 0; i < vectors.rows; i++)
            values[i] -= mean;
    }
}

double mx_fold_gain(mx_composite composite, const mx_variables *tested, mx_pairing pair,
                    double *buffer) {
    if (!composite.exists)
        return 0;
    const double trained_sign = copysign(1, composite.paths.index);
    mx_composite_finish(&composite, tested, pair, tested->values.rows, buffer);
    /* A fold in which the outcome does not vary says nothing, for any penalty. */
    return isfinite(composite.paths.index) ? trained_sign * composite.paths.index : 0;
}
