/* The omnibus test as it is defined: every residual is formed, and H comes from X's SVD. */
#include "core/tails.h"
#include "core/vector.h"
#include "reference/reference.h"

#define TOLERANCE 1e-7
enum { KNOTS = 5, MOST_BENDS = 7, SMOOTHERS = 3 };

/* A variable's curvature, less its straight line. */
typedef struct {
    ref_matrix columns;
    double *sorted;
} curvature;

static double *new_column(curvature *found) {
    return ref_column(found->columns, found->columns.cols++);
}

/* Harrell's restricted cubic spline. */
static void add_spline(curvature *found, const double *values) {
    static const double quantiles[KNOTS] = {0.02, 0.26, 0.5, 0.74, 0.98};
    double t[KNOTS];
    int last = -1;
    for (int k = 0; k < KNOTS; k++) {
        const double knot = mx_quantile(found->sorted, found->columns.rows, quantiles[k]);
        if (last < 0 || knot > t[last])
            t[++last] = knot;
    }
    for (int k = 0; k < last - 1; k++) {
        double *column = new_column(found);
        for (int64_t i = 0; i < found->columns.rows; i++)
            column[i] = pow(fmax(values[i] - t[k], 0), 3) -
                        (pow(fmax(values[i] - t[last - 1], 0), 3) * (t[last] - t[k]) -
                         pow(fmax(values[i] - t[last], 0), 3) * (t[last - 1] - t[k])) /
                            (t[last] - t[last - 1]);
    }
}

static void add_normal_scores(curvature *found, const double *values) {
    const int64_t n = found->columns.rows;
    double *column = new_column(found);
    for (int64_t i = 0; i < n; i++) {
        double midrank = 0.5;
        for (int64_t other = 0; other < n; other++)
            midrank += (values[other] < values[i]) + 0.5 * (values[other] == values[i]);
        column[i] = mx_normal_quantile((midrank - 0.5) / (double)n);
    }
}

static MX_STATUS curve(mx_pool *pool, const ref_problem *problem, const double *values,
                       curvature *found) {
    const int64_t n = problem->x.rows;
    int64_t levels = 1;
    MX_TRY(ref_new(pool, n, MOST_BENDS, &found->columns));
    MX_TRY(MX_COPY(pool, found->sorted, values, n));
    mx_sort(found->sorted, n);
    found->columns.cols = 0;
    for (int64_t i = 1; i < n; i++)
        levels += found->sorted[i] > found->sorted[i - 1];
    if (problem->m < 30)
        return MAXIE_OK;
    if (levels > 9) {
        add_spline(found, values);
        add_normal_scores(found, values);
        return MAXIE_OK;
    }
    for (int64_t i = 1; found->columns.cols < levels - 2; i++) {
        if (found->sorted[i] == found->sorted[i - 1])
            continue;
        double *column = new_column(found);
        for (int64_t other = 0; other < n; other++)
            column[other] = values[other] == found->sorted[i];
    }
    return MAXIE_OK;
}

static MX_STATUS centred(mx_pool *pool, const ref_problem *problem, const double *values,
                         double **copy) {
    MX_TRY(MX_COPY(pool, *copy, values, problem->x.rows));
    ref_remove((ref_matrix){problem->basis.values, problem->x.rows, 1}, *copy);
    return MAXIE_OK;
}

static MX_STATUS extend(mx_pool *pool, ref_side *one, ref_matrix terms) {
    double *term = NULL;
    for (int64_t j = 0; j < terms.cols; j++) {
        MX_TRY(centred(pool, one->sample->problem, ref_column(terms, j), &term));
        ref_extend(&one->null, term, TOLERANCE);
    }
    return MAXIE_OK;
}

static MX_STATUS add_covariates_terms(mx_pool *pool, const ref_sample *sample, ref_side sides[2]) {
    const ref_problem *problem = sample->problem;
    const int64_t n = problem->x.rows;
    double *a = NULL, *product = NULL, added = 0;
    curvature found;
    MX_TRY(centred(pool, problem, sample->exposure, &a));
    for (int64_t c = 0; c < sample->covariates.cols; c++) {
        MX_TRY(curve(pool, problem, ref_column(sample->covariates, c), &found));
        added += (double)found.columns.cols + 1;
        if (added > fmin((double)problem->m / 10, 100))
            break;
        MX_TRY(centred(pool, problem, ref_column(sample->covariates, c), &product));
        for (int64_t i = 0; i < n; i++)
            product[i] *= a[i];
        MX_TRY(extend(pool, &sides[0], found.columns));
        MX_TRY(extend(pool, &sides[1], found.columns));
        MX_TRY(extend(pool, &sides[1], (ref_matrix){product, n, 1}));
    }
    return MAXIE_OK;
}

static MX_STATUS make_null_models(mx_pool *pool, const ref_sample *sample, ref_side sides[2]) {
    const ref_problem *problem = sample->problem;
    const int64_t n = problem->x.rows;
    curvature found;
    for (int s = 0; s < 2; s++) {
        sides[s].sample = sample;
        MX_TRY(MX_NEW(pool, sides[s].sums, n));
        MX_TRY(ref_new(pool, n, problem->basis.cols + 102 + MOST_BENDS, &sides[s].null));
        sides[s].null.cols = problem->basis.cols;
        memcpy(sides[s].null.values, problem->basis.values,
               (size_t)(n * problem->basis.cols) * sizeof(double));
    }
    MX_TRY(extend(pool, &sides[1], (ref_matrix){(double *)sample->exposure, n, 1}));
    if (sample->has_terms)
        return MAXIE_OK;
    MX_TRY(curve(pool, problem, sample->exposure, &found));
    MX_TRY(extend(pool, &sides[1], found.columns));
    return add_covariates_terms(pool, sample, sides);
}

/* Leaves the residual in place; returns whether more than rounding is left. */
static bool has_residual(ref_matrix basis, double *vector, double tolerance) {
    const double before = ref_dot(vector, vector, basis.rows);
    ref_remove(basis, vector);
    return ref_dot(vector, vector, basis.rows) > tolerance * tolerance * before;
}

double ref_score_log_p(const ref_side *one, double *weights, double tolerance) {
    const int64_t n = one->null.rows;
    const double *v = one->residuals, d = (double)(n - one->null.cols);
    int64_t clusters = 0;
    if (!has_residual(one->null, weights, tolerance))
        return NAN;
    memset(one->sums, 0, (size_t)n * sizeof(double));
    for (int64_t i = 0; i < n; i++) {
        const int64_t cluster = one->sample->cluster_of ? one->sample->cluster_of[i] : i;
        one->sums[cluster] += weights[i] * v[i];
        clusters = mx_max(clusters, cluster + 1);
    }
    const double s = ref_dot(weights, v, n), nu = fmin(d, (double)clusters);
    const double variance = fmax(ref_dot(one->sums, one->sums, clusters),
                                 ref_dot(weights, weights, n) * ref_dot(v, v, n) / d);
    if (s * s <= 1e-24 * variance * nu)
        return 0;
    return mx_log_t_two_sided(s * sqrt((nu - 1) / fmax(variance * nu - s * s, 0)), nu - 1);
}

/* Long doubles hold p-values down to 1e-4900; below that the least one decides alone. A weight of
 * NULL is 1, and a NaN is left out. */
static double cauchy(const double *log_p, const double *weights, int64_t count) {
    const long double pi = acosl(-1);
    long double sum = 0, total = 0, least = 0;
    for (int64_t j = 0; j < count; j++)
        least = fminl(least, log_p[j]);
    const long double lift = fmaxl(-least - 10000, 0);
    for (int64_t j = 0; j < count; j++) {
        if (isnan(log_p[j]))
            continue;
        const long double weight = weights ? weights[j] : 1;
        sum += weight / tanl(pi * fminl(expl(log_p[j] + lift), 0.9L));
        total += weight;
    }
    return total > 0 ? (double)(logl(atan2l(1, sum / total) / pi) - lift) : 0;
}

static void smooth(const ref_problem *problem, double lambda, const double *v, double *smoothed) {
    const int64_t n = problem->x.rows;
    memset(smoothed, 0, (size_t)n * sizeof *smoothed);
    for (int64_t k = 0; k < mx_min(n, problem->x.cols); k++) {
        const double *direction = ref_column(problem->of_x.left, k),
                     value = pow(problem->of_x.values[k], 2);
        ref_add(value / (value + lambda) * ref_dot(direction, v, n), direction, smoothed, n);
    }
}

static MX_STATUS dense_part(mx_pool *pool, const ref_side sides[2], double log_p[2]) {
    static const double shares[SMOOTHERS] = {0.001, 1, 100};
    const ref_problem *problem = sides[0].sample->problem;
    const int64_t n = problem->x.rows, p = problem->x.cols;
    const double *a = sides[0].residuals, *y = sides[1].residuals;
    const double mean =
        ref_dot(problem->x.values, problem->x.values, n * p) / (double)mx_min(p, problem->m);
    double *ha = NULL, *hy = NULL, each[2][SMOOTHERS];
    MX_TRY(MX_NEW(pool, ha, n));
    MX_TRY(MX_NEW(pool, hy, n));
    for (int s = 0; s < SMOOTHERS; s++) {
        smooth(problem, shares[s] * mean, a, ha);
        smooth(problem, shares[s] * mean, y, hy);
        if (ref_dot(ha, ha, n) < 1e-24 * ref_dot(a, a, n))
            memset(ha, 0, (size_t)n * sizeof *ha);
        ref_add(-ref_dot(a, ha, n) / ref_dot(a, a, n), y, hy, n);
        each[0][s] = fmin(ref_score_log_p(&sides[0], hy, 1e-13), 0);
        each[1][s] = fmin(ref_score_log_p(&sides[1], ha, 1e-13), 0);
    }
    for (int s = 0; s < 2; s++)
        log_p[s] = cauchy(each[s], NULL, SMOOTHERS);
    return MAXIE_OK;
}

static MX_STATUS sparse_part(mx_pool *pool, const ref_side sides[2], double log_p[2]) {
    const ref_matrix x = sides[0].sample->problem->x;
    ref_matrix each;
    double *column = NULL, *weights = NULL;
    mx_ranked *order = NULL;
    MX_TRY(ref_new(pool, x.cols, 2, &each));
    MX_TRY(MX_NEW(pool, column, x.rows));
    MX_TRY(MX_NEW(pool, weights, x.cols));
    MX_TRY(MX_NEW(pool, order, x.cols));
    for (int s = 0; s < 2; s++)
        for (int64_t j = 0; j < x.cols; j++) {
            memcpy(column, ref_column(x, j), (size_t)x.rows * sizeof *column);
            ref_column(each, s)[j] = ref_score_log_p(&sides[s], column, TOLERANCE);
        }
    for (int s = 0; s < 2; s++) {
        for (int64_t j = 0; j < x.cols; j++)
            order[j] = (mx_ranked){fmin(ref_column(each, !s)[j], 0), j};
        mx_sort_ranked(order, x.cols);
        for (int64_t rank = 1; rank <= x.cols; rank++)
            weights[order[rank - 1].index] = 1 / (double)rank;
        log_p[s] = cauchy(ref_column(each, s), weights, x.cols);
    }
    return MAXIE_OK;
}

static bool has_clusters_to_compare(const ref_sample *sample) {
    for (int64_t i = 0; sample->cluster_of && i < sample->problem->x.rows; i++)
        if (sample->cluster_of[i] > 0)
            return true;
    return !sample->cluster_of;
}

maxie_status ref_pose_sides(mx_pool *pool, const ref_sample *sample, ref_side sides[2],
                            bool *testable) {
    const ref_problem *problem = sample->problem;
    *testable = false;
    MX_TRY(make_null_models(pool, sample, sides));
    MX_TRY(centred(pool, problem, sample->exposure, &sides[0].residuals));
    MX_TRY(centred(pool, problem, sample->outcome, &sides[1].residuals));
    if (sample->events)
        MX_TRY(ref_score_residuals(pool, sample->events, sides[1].null, sides[1].residuals));
    ref_remove(problem->basis, sides[1].residuals);
    for (int s = 0; s < 2; s++)
        if (!has_residual(sides[s].null, sides[s].residuals, TOLERANCE))
            return MAXIE_OK;
    *testable = problem->x.rows - sides[1].null.cols >= 2 && has_clusters_to_compare(sample);
    return MAXIE_OK;
}

maxie_status ref_omnibus(mx_pool *pool, const ref_sample *sample, double *figures) {
    ref_side sides[2];
    double dense[2], sparse[2];
    bool testable = false;
    figures[0] = figures[1] = figures[2] = NAN;
    MX_TRY(ref_pose_sides(pool, sample, sides, &testable));
    if (!testable)
        return MAXIE_OK;
    MX_TRY(dense_part(pool, sides, dense));
    MX_TRY(sparse_part(pool, sides, sparse));
    for (int s = 0; s < 2; s++)
        figures[1 + s] = cauchy((const double[]){dense[s], sparse[s]}, NULL, 2);
    figures[0] = fmax(figures[1], figures[2]);
    return MAXIE_OK;
}
