#include "resample/folds.h"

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

/* Every fold makes the same partition, so together they divide the samples. */
static MX_STATUS deal_rows(mx_pool *pool, mx_pool *scratch, const mx_learning *ask, int64_t which,
                           int64_t count, mx_fold *fold) {
    const mx_design *design = ask->factor->design;
    const mx_dealing dealing = {design->n, ask->folding.clusters, .seed = ask->folding.seed,
                                .folds = count};
    mx_partition partition;
    MX_TRY(mx_partition_make(scratch, dealing, &partition));
    MX_TRY(mx_partition_rows(pool, &partition, which, &fold->testing, &fold->training));
    if (design->m - fold->testing.count >= 3)
        return MAXIE_OK;
    return MX_FAIL(pool->context, MAXIE_ERROR_DEGENERATE,
                   "the clusters are too unequal to cross-validate: one fold has %" PRId64
                   " of %" PRId64
                   " samples; use fewer --folds, or give the penalty of a ridge or lasso",
                   fold->testing.count, design->n);
}

/* The columns were adjusted on all samples. That subtracted a sum of covariates, which adjusting
 * again on the training rows removes along with the rest, so the fold leaves no trace in them. */
maxie_status mx_fold_adjust(mx_pool *pool, const mx_fold *fold, mx_mat whole, mx_mat *adjusted) {
    MX_TRY(mx_host_matrix(pool, whole.rows, whole.cols, adjusted));
    adjusted->cols = 0;
    mx_append_columns(adjusted, whole);
    mx_space_weigh(&fold->space, *adjusted);
    mx_space_residualise(&fold->space, *adjusted);
    return MAXIE_OK;
}

maxie_status mx_fold_make(mx_pool *pool, const mx_learning *ask, int64_t which, int64_t count,
                          mx_fold *fold) {
    const mx_space whole = mx_space_of(ask->factor->design, &ask->folding.clusters);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    double *is_training = NULL;
    *fold = (mx_fold){.variables = *ask->variables};
    MX_CHECK(deal_rows(pool, &scratch, ask, which, count, fold));
    MX_CHECK(MX_NEW(&scratch, is_training, whole.n));
    for (int64_t i = 0; i < fold->training.count; i++)
        is_training[fold->training.rows[i]] = 1;
    MX_CHECK(mx_space_reweigh(pool, &whole, is_training, &fold->space));
    MX_CHECK(mx_fold_adjust(pool, fold, ask->variables->values, &fold->variables.values));
out:
    mx_pool_free(&scratch);
    return status;
}

/* X sums to 0 over each level, so its sum over the training rows is that over the fold's, negated.
 */
static MX_STATUS cross_levels(mx_pool *pool, const mx_learning *ask, const mx_fold *fold,
                              mx_mat products) {
    mx_mat sums;
    MX_TRY(mx_subset_sums(pool, &ask->factor->backend, ask->factor->design, fold->testing.rows,
                          fold->testing.count, &sums));
    for (int64_t level = 0; level < products.cols; level++) {
        const double weight = mx_level_weight(&fold->space, level);
        if (weight > 0)
            mx_axpy(-1 / sqrt(weight), mx_column(sums, level), mx_column(products, level),
                    products.rows);
    }
    return MAXIE_OK;
}

/* The fold's variables and terms are 0 on the fold's own rows, so a pass over all of X gives the
 * training rows' products. */
maxie_status mx_fold_cross(mx_pool *pool, const mx_learning *ask, const mx_fold *fold,
                           mx_mat *products) {
    const mx_design *design = ask->factor->design;
    const int64_t columns = fold->variables.values.cols + fold->space.terms.cols;
    const int64_t levels = fold->space.levels.count;
    mx_mat vectors;
    MX_TRY(mx_host_matrix(pool, design->n, columns, &vectors));
    MX_TRY(mx_host_matrix(pool, design->p, columns + levels, products));
    vectors.cols = 0;
    mx_append_columns(&vectors, fold->variables.values);
    mx_append_columns(&vectors, fold->space.terms);
    mx_design_adjust(design, vectors); /* which X, being adjusted, does not notice */
    MX_TRY(mx_cross(&ask->factor->backend, design, vectors, mx_cols(*products, 0, columns)));
    if (levels == 0)
        return MAXIE_OK;
    return cross_levels(pool, ask, fold, mx_cols(*products, columns, levels));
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
    MX_TRY(mx_design_subset(pool, design, fold->testing.rows, fold->testing.count, &own_rows));
    MX_TRY(mx_matrix(backend, pool, design->p, design->p, MAXIE_F64, gram));
    MX_TRY(mx_square(backend, &own_rows, NULL, *gram));
    MX_TRY(mx_send(backend, pool, mx_cols(products, variables, products.cols - variables),
                   &along_basis));
    MX_TRY(mx_syrk(backend, along_basis, 1, *gram));
    return mx_combine(backend, 1, whole, -1, *gram);
}

maxie_status mx_fold_predict(mx_pool *pool, const mx_learning *ask, const mx_fold *fold,
                             mx_mat weights, mx_mat *predicted) {
    mx_design own;
    MX_TRY(
        mx_design_subset(pool, ask->factor->design, fold->testing.rows, fold->testing.count, &own));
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
