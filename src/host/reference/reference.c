#include "reference/reference.h"

#define RANK_TOLERANCE 1e-7

static double norm(const double *x, int64_t count) {
    return sqrt(ref_dot(x, x, count));
}

static void multiply(double factor, double *x, int64_t count) {
    for (int64_t i = 0; i < count; i++)
        x[i] *= factor;
}

static MX_STATUS make_basis(mx_pool *pool, ref_matrix covariates, ref_matrix *basis) {
    const int64_t n = covariates.rows;
    double *centred = NULL;
    MX_TRY(ref_new(pool, n, covariates.cols + 1, basis));
    MX_TRY(MX_NEW(pool, centred, n));
    for (int64_t i = 0; i < n; i++)
        basis->values[i] = 1 / sqrt((double)n);
    basis->cols = 1;
    const ref_matrix intercept = *basis;
    for (int64_t j = 0; j < covariates.cols; j++) {
        for (int64_t i = 0; i < n; i++)
            centred[i] = ref_column(covariates, j)[i] - ref_column(covariates, j)[0];
        ref_remove(intercept, centred);
        ref_extend(basis, centred, RANK_TOLERANCE);
    }
    return MAXIE_OK;
}

/* Tall columns get unit length, which changes no answer and lets the rank ignore their units. */
static void adjust_and_scale(ref_problem *problem, bool to_unit_length, bool standardize) {
    const ref_matrix x = problem->x, intercept = {problem->basis.values, x.rows, 1};
    for (int64_t j = 0; j < x.cols; j++) {
        double *column = ref_column(x, j);
        for (int64_t i = x.rows - 1; i >= 0; i--)
            column[i] -= column[0];
        ref_remove(intercept, column);
        problem->spread[j] = norm(column, x.rows);
        const double unit = standardize ? problem->spread[j] : 1;
        ref_remove(problem->basis, column);
        problem->scale[j] = 1 / (to_unit_length ? norm(column, x.rows) : unit);
        problem->unit[j] = problem->scale[j] * unit;
        multiply(problem->scale[j], column, x.rows);
    }
}

/* The null space's projector has zeros between unrelated mediators, whatever basis the SVD chose.
 * Its pivoted Cholesky columns keep them, so rounding cannot pass between very different units. */
static MX_STATUS find_null_space(ref_problem *problem) {
    const int64_t p = problem->x.cols, nullity = p - problem->rank;
    ref_matrix projector;
    double *column = NULL;
    MX_TRY(ref_new(problem->pool, p, p, &projector));
    MX_TRY(ref_new(problem->pool, p, nullity, &problem->null_space));
    MX_TRY(MX_NEW(problem->pool, column, p));
    for (int64_t k = problem->rank; k < p; k++)
        for (int64_t j = 0; j < p; j++)
            ref_add(ref_column(problem->of_x.right, k)[j], ref_column(problem->of_x.right, k),
                    ref_column(projector, j), p);
    problem->null_space.cols = 0;
    for (int64_t k = 0; k < nullity; k++) {
        int64_t pivot = 0;
        for (int64_t j = 1; j < p; j++)
            if (ref_column(projector, j)[j] > ref_column(projector, pivot)[pivot])
                pivot = j;
        memcpy(column, ref_column(projector, pivot), (size_t)p * sizeof *column);
        for (int64_t j = 0; j < p; j++)
            ref_add(-column[j] / column[pivot], column, ref_column(projector, j), p);
        const double rounding = 1e-9 * column[pivot];
        for (int64_t j = 0; j < p; j++)
            column[j] = fabs(column[j]) > rounding ? column[j] * problem->unit[j] : 0;
        ref_extend(&problem->null_space, column, 0);
    }
    return MAXIE_OK;
}

maxie_status ref_open(mx_pool *pool, ref_matrix x, ref_matrix covariates, ref_scaling scaling,
                      bool standardize, ref_problem *problem) {
    *problem = (ref_problem){.pool = pool, .x = x, .samples = x.rows};
    MX_TRY(make_basis(pool, covariates, &problem->basis));
    MX_TRY(MX_NEW(pool, problem->scale, x.cols));
    MX_TRY(MX_NEW(pool, problem->unit, x.cols));
    MX_TRY(MX_NEW(pool, problem->spread, x.cols));
    problem->m = x.rows - problem->basis.cols;
    const bool to_unit_length = scaling == REF_AS_FITTED && x.cols < problem->m;
    adjust_and_scale(problem, to_unit_length, standardize);
    MX_TRY(ref_decompose(pool, x, &problem->of_x));
    const double *values = problem->of_x.values;
    while (problem->rank < mx_min(x.cols, problem->m) &&
           values[problem->rank] > RANK_TOLERANCE * values[0])
        problem->rank++;
    return problem->rank < x.cols && to_unit_length ? find_null_space(problem) : MAXIE_OK;
}

maxie_status ref_expose(ref_problem *problem, const double *exposure) {
    const int64_t n = problem->x.rows;
    ref_matrix z;
    MX_TRY(MX_COPY(problem->pool, problem->exposure, exposure, n));
    MX_TRY(ref_new(problem->pool, n, problem->rank, &z));
    double *a = problem->exposure;
    ref_remove(problem->basis, a);
    for (int64_t j = 0; j < z.cols; j++) {
        double *column = ref_column(z, j);
        ref_add(problem->of_x.values[j], ref_column(problem->of_x.left, j), column, n);
        ref_add(-ref_dot(a, column, n) / ref_dot(a, a, n), a, column, n);
    }
    problem->z_rank = problem->rank - (problem->rank == problem->m);
    return ref_decompose(problem->pool, z, &problem->of_z);
}

/* p = pinv(Z)' X'A and q = Z pinv(Z) Y, as coordinates on Z's left singular vectors. */
static void find_path_vectors(const ref_problem *problem, const double *y, double *p, double *q) {
    const int64_t n = problem->x.rows;
    for (int64_t j = 0; j < problem->rank; j++) {
        const double crossed = problem->of_x.values[j] *
                               ref_dot(ref_column(problem->of_x.left, j), problem->exposure, n);
        for (int64_t k = 0; k < problem->z_rank; k++)
            p[k] += ref_column(problem->of_z.right, k)[j] * crossed / problem->of_z.values[k];
    }
    for (int64_t k = 0; k < problem->z_rank; k++)
        q[k] = ref_dot(ref_column(problem->of_z.left, k), y, n);
}

/* weights = pinv(Z) target */
static void find_weights(const ref_problem *problem, const double *target, double *weights) {
    for (int64_t j = 0; j < problem->rank; j++) {
        double coordinate = 0;
        for (int64_t k = 0; k < problem->z_rank; k++)
            coordinate +=
                ref_column(problem->of_z.right, k)[j] * target[k] / problem->of_z.values[k];
        ref_add(coordinate, ref_column(problem->of_x.right, j), weights, problem->x.cols);
    }
}

/* scores = X weights; the weights then get the least norm, and the mediators' own units. */
static void find_scores(const ref_problem *problem, ref_composite *composite) {
    const ref_matrix x = problem->x;
    double *weights = composite->weights;
    for (int64_t j = 0; j < x.cols; j++) {
        ref_add(weights[j], ref_column(x, j), composite->scores, x.rows);
        weights[j] *= problem->unit[j];
    }
    ref_remove(problem->null_space, weights);
    for (int64_t j = 0; j < x.cols; j++)
        weights[j] *= problem->scale[j] / problem->unit[j];
}

static void regress(const ref_problem *problem, const double *outcome, double *residual,
                    ref_composite *c) {
    const int64_t n = problem->x.rows;
    const double *a = problem->exposure, aa = ref_dot(a, a, n);
    const double factor = copysign(sqrt((double)(problem->samples - 1)) / norm(c->scores, n),
                                   ref_dot(c->scores, a, n));
    multiply(factor, c->scores, n);
    multiply(factor, c->weights, problem->x.cols);
    c->alpha = ref_dot(c->scores, a, n) / aa;
    for (int64_t i = 0; i < n; i++)
        residual[i] = c->scores[i] - c->alpha * a[i];
    c->beta = ref_dot(residual, outcome, n) / ref_dot(residual, residual, n);
    c->indirect = c->alpha * c->beta;
    c->total = ref_dot(a, outcome, n) / aa;
    c->direct = c->total - c->indirect;
    c->proportion = c->indirect / c->total;
    c->r_ma = ref_dot(c->scores, a, n) / (norm(c->scores, n) * norm(a, n));
    c->r_my = ref_dot(residual, outcome, n) / (norm(residual, n) * norm(outcome, n));
    c->index = c->r_ma * c->r_my;
}

maxie_status ref_complete(const ref_problem *problem, mx_pool *pool, const double *outcome,
                          ref_composite *composite) {
    double *residual = NULL;
    composite->exists = norm(composite->weights, problem->x.cols) > 0;
    if (!composite->exists)
        return MAXIE_OK;
    MX_TRY(MX_NEW(pool, composite->scores, problem->x.rows));
    MX_TRY(MX_NEW(pool, residual, problem->x.rows));
    find_scores(problem, composite);
    regress(problem, outcome, residual, composite);
    return MAXIE_OK;
}

maxie_status ref_solve(const ref_problem *problem, mx_pool *pool, const double *outcome,
                       ref_answer *answer) {
    const int64_t n = problem->x.rows, k = problem->z_rank;
    const double *a = problem->exposure;
    ref_matrix work;
    MX_TRY(ref_new(pool, n, 5, &work));
    double *adjusted = ref_column(work, 0), *y = ref_column(work, 1), *p = ref_column(work, 2),
           *q = ref_column(work, 3), *target = ref_column(work, 4);
    ref_add(1, outcome, adjusted, n);
    ref_remove(problem->basis, adjusted);
    *answer =
        (ref_answer){.aa = ref_dot(a, a, n), .total = ref_dot(a, adjusted, n) / ref_dot(a, a, n)};
    for (int64_t i = 0; i < n; i++)
        y[i] = adjusted[i] - answer->total * a[i];
    answer->yy = ref_dot(y, y, n);
    find_path_vectors(problem, y, p, q);
    answer->p_norm = norm(p, k);
    answer->q_norm = norm(q, k);
    if (answer->p_norm <= 1e-12 * sqrt(answer->aa) || answer->q_norm <= 1e-12 * sqrt(answer->yy)) {
        answer->sin = 1;
        return MAXIE_OK;
    }
    answer->cos = ref_dot(p, q, k) / (answer->p_norm * answer->q_norm);
    answer->sin = 0.5; /* times the lengths of the two unit vectors' sum and difference */
    for (int which = 0; which < 2; which++) {
        ref_composite *composite = &answer->composites[which];
        for (int64_t i = 0; i < k; i++)
            target[i] = p[i] / answer->p_norm + (which ? -1 : 1) * q[i] / answer->q_norm;
        answer->sin *= norm(target, k);
        composite->exists = norm(target, k) > 1e-10;
        if (!composite->exists)
            continue;
        MX_TRY(MX_NEW(pool, composite->weights, problem->x.cols));
        find_weights(problem, target, composite->weights);
        MX_TRY(ref_complete(problem, pool, adjusted, composite));
    }
    return MAXIE_OK;
}
