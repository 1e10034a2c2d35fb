#include "omnibus/curvature.h"

#include "core/tails.h"
#include "core/vector.h"

enum { KNOTS = 5, MOST_LEVELS = 9, MOST_BENDS = MOST_LEVELS - 2, MOST_ADDED = 100 };
static const double knot_quantiles[KNOTS] = {0.02, 0.26, 0.5, 0.74, 0.98};

/* One variable, and room to work on it. */
typedef struct {
    int64_t n;
    mx_ranked *order;
    double *sorted;
    mx_mat bends; /* its curvature beyond the straight line */
} bending;

static MX_STATUS start_bending(mx_pool *pool, int64_t n, bending *work) {
    work->n = n;
    MX_TRY(MX_NEW(pool, work->order, n));
    MX_TRY(MX_NEW(pool, work->sorted, n));
    return mx_host_matrix(pool, n, MOST_BENDS, &work->bends);
}

static double *next_bend(bending *work) {
    return mx_column(work->bends, work->bends.cols++);
}

/* Lists the distinct values, as far as one more than `most`; returns how many. */
static int list_levels(const double *values, int64_t n, int most, double *levels) {
    int count = 0;
    for (int64_t i = 0; i < n && count <= most; i++) {
        int level = 0;
        while (level < count && levels[level] != values[i])
            level++;
        if (level == count)
            levels[count++] = values[i];
    }
    return count;
}

/* The intercept and the straight line stand in for two levels' indicators. */
static void add_indicators(bending *work, const double *values, const double *levels, int count) {
    for (int level = 2; level < count; level++) {
        double *indicator = next_bend(work);
        for (int64_t i = 0; i < work->n; i++)
            indicator[i] = values[i] == levels[level];
    }
}

static double cube_if_positive(double x) {
    return x > 0 ? x * x * x : 0;
}

/* With d(k) = ((x - knot k)+^3 - (x - last knot)+^3) / (last knot - knot k), the differences
 * d(k) - d(last but one) are cubic between the knots and straight beyond them. */
static void add_spline(bending *work, const double *values) {
    double knots[KNOTS];
    int count = 0;
    for (int k = 0; k < KNOTS; k++) {
        knots[count] = mx_quantile(work->sorted, work->n, knot_quantiles[k]);
        count += count == 0 || knots[count] > knots[count - 1];
    }
    for (int k = 0; k + 2 < count; k++) {
        const double last = knots[count - 1], range = last - knots[0];
        const double own_gap = (last - knots[k]) / range,
                     last_gap = (last - knots[count - 2]) / range;
        double *bend = next_bend(work);
        for (int64_t i = 0; i < work->n; i++) {
            const double x = (values[i] - last) / range, beyond = cube_if_positive(x);
            bend[i] = (cube_if_positive(x + own_gap) - beyond) / own_gap -
                      (cube_if_positive(x + last_gap) - beyond) / last_gap;
        }
    }
}

/* The normal quantile of (midrank - 1/2) / n. */
static void add_normal_scores(bending *work) {
    double *scores = next_bend(work);
    for (int64_t first = 0, end = 0; first < work->n; first = end) {
        while (end < work->n && work->sorted[end] == work->sorted[first])
            end++;
        const double score = mx_normal_quantile((double)(first + end) / (double)(2 * work->n));
        for (int64_t k = first; k < end; k++)
            scores[work->order[k].index] = score;
    }
}

static void find_bends(bending *work, const double *values, int64_t m) {
    double levels[MOST_LEVELS + 1];
    const int count = list_levels(values, work->n, MOST_LEVELS, levels);
    work->bends.cols = 0;
    if (m < MX_LEAST_FOR_CURVATURE)
        return;
    if (count <= MOST_LEVELS) {
        add_indicators(work, values, levels, count);
        return;
    }
    for (int64_t i = 0; i < work->n; i++)
        work->order[i] = (mx_ranked){values[i], i};
    mx_sort_ranked(work->order, work->n);
    for (int64_t i = 0; i < work->n; i++)
        work->sorted[i] = work->order[i].value;
    add_spline(work, values);
    add_normal_scores(work);
}

/* Appends the term's residual to `basis`, unless only rounding is left of it. `basis` may be the
 * curvature's shared one. */
static void extend(const mx_curvature *curvature, const double *term, mx_mat *basis) {
    const int64_t n = basis->rows;
    const mx_mat next = mx_doubles(mx_column(*basis, basis->cols), n, 1);
    const mx_mat others = basis == &curvature->shared ? (mx_mat){0} : curvature->shared;
    memmove(next.data, term, (size_t)n * sizeof *term);
    mx_space_centre(&curvature->space, next);
    const double spread = sqrt(mx_dot(next.data, next.data, n));
    mx_space_extend(&curvature->space, others, MX_RANK_TOLERANCE * spread, basis);
}

static void extend_by_bends(const mx_curvature *curvature, const bending *work, mx_mat *basis) {
    for (int64_t b = 0; b < work->bends.cols; b++)
        extend(curvature, mx_column(work->bends, b), basis);
}

mx_curvature mx_curvature_complete(const mx_design *design) {
    const mx_mat none = mx_cols(design->basis, 0, 0);
    return (mx_curvature){mx_space_of(design, NULL), true, none, none};
}

maxie_status mx_curvature_make(mx_pool *pool, const mx_design *design, mx_mat covariates,
                               mx_curvature *curvature) {
    const int64_t most = mx_min(design->m / 10, MOST_ADDED);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    bending work;
    *curvature = (mx_curvature){mx_space_of(design, NULL), false, mx_cols(covariates, 0, 0)};
    MX_CHECK(mx_host_matrix(pool, design->n, mx_min(most, MOST_BENDS * covariates.cols),
                            &curvature->shared));
    curvature->shared.cols = 0;
    if (covariates.cols > 0)
        MX_CHECK(start_bending(&scratch, design->n, &work));
    for (int64_t c = 0, added = 0; c < covariates.cols; c++) {
        find_bends(&work, mx_column(covariates, c), design->m);
        added += work.bends.cols + 1; /* and the product */
        if (added > most)
            break;
        extend_by_bends(curvature, &work, &curvature->shared);
        curvature->covariates.cols++;
    }
out:
    mx_pool_free(&scratch);
    return status;
}

/* Centring both factors changes nothing that the basis spans, and keeps large means from drowning
 * the product. */
static void extend_by_product(const mx_curvature *curvature, const double *exposure,
                              const double *covariate, mx_mat *basis) {
    const int64_t n = basis->rows;
    const double exposure_mean = mx_sum(exposure, n) / (double)n;
    const double covariate_mean = mx_sum(covariate, n) / (double)n;
    double *product = mx_column(*basis, basis->cols);
    for (int64_t i = 0; i < n; i++)
        product[i] = (exposure[i] - exposure_mean) * (covariate[i] - covariate_mean);
    extend(curvature, product, basis);
}

maxie_status mx_exposure_terms_make(mx_pool *pool, const mx_curvature *curvature,
                                    const double *exposure, mx_exposure_terms *terms) {
    const int64_t n = curvature->space.n;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    bending work = {0};
    if (!curvature->is_complete) {
        MX_CHECK(start_bending(&scratch, n, &work));
        find_bends(&work, exposure, curvature->space.m);
    }
    MX_CHECK(
        mx_host_matrix(pool, n, 1 + work.bends.cols + curvature->covariates.cols, &terms->basis));
    terms->basis.cols = terms->first_product = 0;
    extend(curvature, exposure, &terms->basis);
    if (terms->basis.cols == 0)
        goto out;
    extend_by_bends(curvature, &work, &terms->basis);
    terms->first_product = terms->basis.cols;
    for (int64_t c = 0; c < curvature->covariates.cols; c++)
        extend_by_product(curvature, exposure, mx_column(curvature->covariates, c), &terms->basis);
out:
    mx_pool_free(&scratch);
    return status;
}
