/* The orthonormal basis of the intercept and the covariates, by Gram and Schmidt in their order. */
#include "core/vector.h"
#include "factor/design.h"

enum { MANY_LEVELS = 12 };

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
        const mx_space so_far = mx_space_spanned(*basis);
        mx_residualise(mx_cols(*basis, 0, 1), mx_doubles(next, columns.rows, 1));
        const double spread = sqrt(mx_dot(next, next, columns.rows));
        const double left = mx_space_decompose(&so_far, next, along);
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
    double *roots;      /* of each level's size */
    mx_mat coordinates; /* of each covariate */
} grouping;

static MX_STATUS find_levels(mx_pool *pool, mx_covariates covariates, grouping *work) {
    const int64_t n = covariates.values.rows, count = covariates.indicators + 1;
    mx_clusters groups;
    double *labels = NULL;
    MX_TRY(MX_NEW(pool, labels, n));
    MX_TRY(MX_NEW(pool, work->roots, count));
    for (int64_t level = 1; level < count; level++)
        mx_axpy((double)level, mx_column(covariates.values, covariates.first_indicator + level - 1),
                labels, n);
    MX_TRY(mx_clusters_make(pool, labels, NULL, n, &groups));
    MX_REQUIRE(pool->context, groups.count == count);
    for (int64_t level = 0; level < count; level++)
        work->roots[level] = sqrt(groups.starts[level + 1] - groups.starts[level]);
    *work->levels = (mx_levels){count, groups.of_sample, .groups = groups};
    return MAXIE_OK;
}

static void place_covariate(mx_levels *levels, const double *values, double *coordinates) {
    mx_mat *within = &levels->within;
    const mx_space so_far = {within->rows, .levels = levels->groups, .terms = *within};
    double *next = mx_column(*within, within->cols);
    for (int64_t i = 0; i < within->rows; i++)
        next[i] = values[i] - values[0];
    const double before = sqrt(mx_dot(next, next, within->rows));
    const double left = mx_space_decompose(&so_far, next, coordinates);
    if (left > 1e-14 * before)
        append(within, left, coordinates + levels->count);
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
            place_covariate(levels, mx_column(covariates.values, t),
                            mx_column(work.coordinates, t));
    }
    mx_axpy(1 / sqrt((double)design->n), work.roots, levels->to_basis.data, levels->count);
    orthonormalise(work.coordinates, covariates, &levels->to_basis);
    levels->to_basis.rows = levels->count + levels->within.cols;
    for (int64_t c = 0; c < levels->to_basis.cols; c++)
        for (int64_t level = 0; level < levels->count; level++)
            mx_column(levels->to_basis, c)[level] /= work.roots[level];
    expand_basis(levels, &design->basis);
    if (levels->to_basis.cols < levels->to_basis.rows) /* a covariate was nearly redundant */
        levels->groups = (mx_clusters){0};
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

mx_space mx_space_of(const mx_design *design, const mx_clusters *clusters) {
    const mx_levels *levels = &design->levels;
    const int64_t simple = levels->to_basis.cols;
    mx_space space = mx_space_spanned(design->basis);
    space.m = design->m;
    if (clusters)
        space.clusters = *clusters;
    if (levels->groups.count > 0 && design->basis.cols >= simple) {
        space.levels = levels->groups;
        space.terms = levels->within;
        space.further = mx_cols(design->basis, simple, design->basis.cols - simple);
    }
    return space;
}

void mx_design_adjust(const mx_design *design, mx_mat vectors) {
    const mx_space space = mx_space_of(design, NULL);
    mx_space_residualise(&space, vectors);
}
