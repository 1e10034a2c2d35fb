/* The orthonormal basis of the intercept and the covariates, by Gram and Schmidt in their order. */
#include "core/vector.h"
#include "factor/design.h"

enum { MANY_LEVELS = 12 };

/* Twice, because once leaves an error in proportion to what was removed. */
void mx_residualise(mx_mat basis, mx_mat vectors) {
    for (int64_t step = 0; step < 2 * basis.cols; step++) {
        const double *direction = mx_column(basis, step % basis.cols);
        for (int64_t j = 0; j < vectors.cols; j++) {
            double *vector = mx_column(vectors, j);
            mx_axpy(-mx_dot(direction, vector, basis.rows), direction, vector, basis.rows);
        }
    }
}

/* The same, adding to `along` what it removes. Returns the length that is left. */
static double decompose(mx_mat basis, double *vector, double *along) {
    for (int64_t step = 0; step < 2 * basis.cols; step++) {
        const double *direction = mx_column(basis, step % basis.cols);
        const double product = mx_dot(direction, vector, basis.rows);
        mx_axpy(-product, direction, vector, basis.rows);
        along[step % basis.cols] += product;
    }
    return sqrt(mx_dot(vector, vector, basis.rows));
}

static void append(mx_mat *basis, double length, double *along) {
    mx_scale(1 / length, mx_column(*basis, basis->cols), basis->rows);
    along[basis->cols++] = length;
}

/* `columns` are the covariates, in any orthonormal coordinates; `basis` starts with the
 * intercept's. */
static void orthonormalise(mx_mat columns, mx_covariates covariates, mx_mat *basis) {
    basis->cols = 1;
    for (int64_t t = 0; t < columns.cols; t++) {
        double *next = mx_column(*basis, basis->cols), *along = mx_column(covariates.triangle, t);
        memcpy(next, mx_column(columns, t), (size_t)columns.rows * sizeof *next);
        mx_residualise(mx_cols(*basis, 0, 1), mx_doubles(next, columns.rows, 1));
        const double spread = sqrt(mx_dot(next, next, columns.rows));
        const double left = decompose(*basis, next, along);
        const double sd = spread / sqrt((double)covariates.values.rows);
        covariates.redundant[t] = mx_is_flat(mx_column(covariates.values, t)[0], sd) ||
                                  left <= MX_RANK_TOLERANCE * spread;
        if (!covariates.redundant[t])
            append(basis, left, along);
    }
}

/* The coordinates are each level's indicator over the root of its size, and then `within`. */
typedef struct {
    mx_levels *levels;
    double *roots, *means; /* for each level */
    mx_mat coordinates;    /* of each covariate */
} grouping;

static MX_STATUS find_levels(mx_pool *pool, mx_covariates covariates, grouping *work) {
    const int64_t n = covariates.values.rows, count = covariates.indicators + 1;
    int32_t *of_sample = NULL;
    MX_TRY(MX_NEW(pool, of_sample, n));
    MX_TRY(MX_NEW(pool, work->roots, count));
    MX_TRY(MX_NEW(pool, work->means, count));
    for (int32_t level = 1; level < count; level++) {
        const double *indicator =
            mx_column(covariates.values, covariates.first_indicator + level - 1);
        for (int64_t i = 0; i < n; i++)
            of_sample[i] = indicator[i] == 1 ? level : of_sample[i];
    }
    for (int64_t i = 0; i < n; i++)
        work->roots[of_sample[i]]++;
    for (int64_t level = 0; level < count; level++)
        work->roots[level] = sqrt(work->roots[level]);
    *work->levels = (mx_levels){count, of_sample};
    return MAXIE_OK;
}

static void remove_level_means(const grouping *work, double *vector, double *coordinates) {
    const mx_levels *levels = work->levels;
    mx_fill(0, work->means, levels->count);
    for (int64_t i = 0; i < levels->within.rows; i++)
        work->means[levels->of_sample[i]] += vector[i];
    for (int64_t level = 0; level < levels->count; level++) {
        coordinates[level] += work->means[level] / work->roots[level];
        work->means[level] /= work->roots[level] * work->roots[level];
    }
    for (int64_t i = 0; i < levels->within.rows; i++)
        vector[i] -= work->means[levels->of_sample[i]];
}

static void place_covariate(const grouping *work, const double *values, double *coordinates) {
    mx_mat *within = &work->levels->within;
    double *next = mx_column(*within, within->cols), *along = coordinates + work->levels->count;
    double left = 0;
    for (int64_t i = 0; i < within->rows; i++)
        next[i] = values[i] - values[0];
    const double before = sqrt(mx_dot(next, next, within->rows));
    for (int repeat = 0; repeat < 2; repeat++) {
        remove_level_means(work, next, coordinates);
        left = decompose(*within, next, along);
    }
    if (left > 1e-14 * before)
        append(within, left, along);
}

static void expand_basis(const mx_levels *levels, mx_mat *basis) {
    basis->cols = levels->to_basis.cols;
    for (int64_t c = 0; c < basis->cols; c++) {
        const double *weights = mx_column(levels->to_basis, c);
        double *direction = mx_column(*basis, c);
        for (int64_t i = 0; i < basis->rows; i++)
            direction[i] = weights[levels->of_sample[i]];
        for (int64_t d = 0; d < levels->within.cols; d++)
            mx_axpy(weights[levels->count + d], mx_column(levels->within, d), direction,
                    basis->rows);
    }
}

static MX_STATUS basis_by_levels(mx_pool *pool, mx_design *design, mx_covariates covariates) {
    const int64_t terms = covariates.values.cols;
    mx_levels *levels = &design->levels;
    grouping work = {levels};
    MX_TRY(find_levels(pool, covariates, &work));
    MX_TRY(mx_host_matrix(pool, design->n, terms - covariates.indicators, &levels->within));
    MX_TRY(mx_host_matrix(pool, terms + 1, terms, &work.coordinates));
    MX_TRY(mx_host_matrix(pool, terms + 1, terms + 1, &levels->to_basis));
    levels->within.cols = 0;
    for (int64_t t = 0; t < terms; t++) {
        const int64_t level = t - covariates.first_indicator + 1;
        if (level >= 1 && level < levels->count)
            mx_column(work.coordinates, t)[level] = work.roots[level];
        else
            place_covariate(&work, mx_column(covariates.values, t), mx_column(work.coordinates, t));
    }
    mx_axpy(1 / sqrt((double)design->n), work.roots, levels->to_basis.data, levels->count);
    orthonormalise(work.coordinates, covariates, &levels->to_basis);
    levels->to_basis.rows = levels->count + levels->within.cols;
    for (int64_t c = 0; c < levels->to_basis.cols; c++)
        for (int64_t level = 0; level < levels->count; level++)
            mx_column(levels->to_basis, c)[level] /= work.roots[level];
    expand_basis(levels, &design->basis);
    return MAXIE_OK;
}

maxie_status mx_design_basis(mx_pool *pool, mx_design *design, mx_covariates covariates) {
    MX_TRY(mx_host_matrix(pool, design->n, covariates.values.cols + 1, &design->basis));
    if (covariates.indicators >= MANY_LEVELS) {
        MX_TRY(basis_by_levels(pool, design, covariates));
    } else {
        mx_fill(1 / sqrt((double)design->n), design->basis.data, design->n);
        orthonormalise(covariates.values, covariates, &design->basis);
    }
    design->m = design->samples - design->basis.cols;
    design->wide = design->p >= design->m;
    return MAXIE_OK;
}
