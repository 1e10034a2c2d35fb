/* The weights of every method, penalised or not, each by another route than the solver's. The work
 * is in the coordinates of X's right singular vectors, where X'X is diagonal. */
#include "reference/reference.h"

enum { HALVINGS = 200, MOST_DM_ROUNDS = 100, MOST_LASSO_CYCLES = 1000000 };

/* X'v, in those coordinates. */
static MX_STATUS cross(mx_pool *pool, const ref_problem *problem, const double *v,
                       double **product) {
    MX_TRY(MX_NEW(pool, *product, problem->rank));
    for (int64_t j = 0; j < problem->rank; j++)
        (*product)[j] = problem->of_x.values[j] *
                        ref_dot(ref_column(problem->of_x.left, j), v, problem->x.rows);
    return MAXIE_OK;
}

static void add_weights(const ref_problem *problem, double factor, const double *coordinates,
                        double *weights) {
    for (int64_t j = 0; j < problem->rank; j++)
        ref_add(factor * coordinates[j], ref_column(problem->of_x.right, j), weights,
                problem->x.cols);
}

/* inverse(Z'Z + lambda I) target. Standardised columns have length 1, so lambda needs no n - 1. */
static MX_STATUS solve_with_z(mx_pool *pool, const ref_question *question, const double *target,
                              double **solution) {
    const ref_problem *problem = question->problem;
    MX_TRY(MX_NEW(pool, *solution, problem->rank));
    for (int64_t k = 0; k < problem->rank; k++) {
        const double *vector = ref_column(problem->of_z.right, k);
        const double value = problem->of_z.values[k] * problem->of_z.values[k] + question->lambda;
        ref_add(ref_dot(vector, target, problem->rank) / value, vector, *solution, problem->rank);
    }
    return MAXIE_OK;
}

/* The paper's path vectors P and Q, with Q negated for suppression; their lengths in its metric. */
typedef struct {
    double *p, *q;
    double p_length, q_length, angle, aa;
} plane;

static MX_STATUS find_plane(mx_pool *pool, const ref_question *question, plane *found) {
    const ref_problem *problem = question->problem;
    const int64_t n = problem->x.rows, rank = problem->rank;
    const double *a = problem->exposure, sign = question->which == MAXIE_SUPPRESSION ? -1 : 1;
    double *y = NULL, *xa = NULL, *xy = NULL;
    found->aa = ref_dot(a, a, n);
    MX_TRY(MX_NEW(pool, y, n));
    ref_add(sign, question->outcome, y, n);
    ref_add(-ref_dot(a, y, n) / found->aa, a, y, n);
    MX_TRY(cross(pool, problem, a, &xa));
    MX_TRY(cross(pool, problem, y, &xy));
    MX_TRY(solve_with_z(pool, question, xa, &found->p));
    MX_TRY(solve_with_z(pool, question, xy, &found->q));
    found->p_length = sqrt(ref_dot(found->p, xa, rank));
    found->q_length = sqrt(ref_dot(found->q, xy, rank));
    const double cosine = ref_dot(found->p, xy, rank) / (found->p_length * found->q_length);
    found->angle = rank > 1 ? acos(fmax(fmin(cosine, 1), -1)) : acos(copysign(1, cosine));
    return MAXIE_OK;
}

/* The direction at `theta` from P, towards Q. Parallel paths have P alone, and opposite ones none.
 */
static void add_direction(const ref_problem *problem, const plane *paths, double theta,
                          double *weights) {
    if (!(paths->p_length * paths->q_length > 0) || paths->angle == M_PI)
        return;
    const double of_p = paths->angle > 0 ? sin(paths->angle - theta) : 1;
    add_weights(problem, of_p / paths->p_length, paths->p, weights);
    add_weights(problem, sin(theta) / paths->q_length, paths->q, weights);
}

static maxie_status weigh_maxie(mx_pool *pool, const ref_question *question, double *weights) {
    plane paths;
    MX_TRY(find_plane(pool, question, &paths));
    add_direction(question->problem, &paths, paths.angle / 2, weights);
    return MAXIE_OK;
}

/* The index is in proportion to cos(theta) cos(angle - theta) / sqrt(A'A + |P|^2 cos^2(theta)).
 * This bisects on the derivative of its logarithm. */
static maxie_status weigh_maxcor(mx_pool *pool, const ref_question *question, double *weights) {
    plane paths;
    MX_TRY(find_plane(pool, question, &paths));
    double low = fmax(0, paths.angle - M_PI_2), high = fmin(paths.angle, M_PI_2);
    for (int step = 0; step < HALVINGS; step++) {
        const double theta = (low + high) / 2, ma = paths.p_length * cos(theta);
        const double rise = tan(paths.angle - theta) - tan(theta) * paths.aa / (paths.aa + ma * ma);
        if (rise > 0)
            low = theta;
        else
            high = theta;
    }
    add_direction(question->problem, &paths, low, weights);
    return MAXIE_OK;
}

static MX_STATUS regress(mx_pool *pool, const ref_question *question, const double *target,
                         double *weights) {
    const ref_problem *problem = question->problem;
    double *coordinates = NULL;
    if (question->which == MAXIE_SUPPRESSION)
        return MAXIE_OK;
    MX_TRY(cross(pool, problem, target, &coordinates));
    for (int64_t j = 0; j < problem->rank; j++)
        coordinates[j] /= problem->of_x.values[j] * problem->of_x.values[j] + question->lambda;
    add_weights(problem, 1, coordinates, weights);
    return MAXIE_OK;
}

static maxie_status weigh_reg_y(mx_pool *pool, const ref_question *question, double *weights) {
    return regress(pool, question, question->outcome, weights);
}

static maxie_status weigh_reg_a(mx_pool *pool, const ref_question *question, double *weights) {
    return regress(pool, question, question->problem->exposure, weights);
}

/* Fills w = inverse(X'X + multiplier I) pull, and returns its length. */
static double shrink(const ref_problem *problem, const double *pull, double multiplier, double *w) {
    for (int64_t j = 0; j < problem->rank; j++)
        w[j] = pull[j] / (problem->of_x.values[j] * problem->of_x.values[j] + multiplier);
    return sqrt(ref_dot(w, w, problem->rank));
}

/* Turns the scores M into the vector whose product with X is the next round's pull. */
static void dm_target(const ref_question *question, double *m) {
    const int64_t n = question->problem->x.rows;
    const double *a = question->problem->exposure, *y = question->outcome, aa = ref_dot(a, a, n);
    const double alpha = ref_dot(m, a, n) / aa;
    ref_add(-alpha, a, m, n);
    const double first = ref_dot(m, m, n), beta = ref_dot(m, y, n) / first;
    const double total = ref_dot(a, y, n) / aa, direct = total - alpha * beta;
    double second = 0;
    for (int64_t i = 0; i < n; i++)
        second += pow(y[i] - total * a[i] - beta * m[i], 2);
    for (int64_t i = 0; i < n; i++)
        m[i] = (alpha * a[i] / first + beta * (y[i] - direct * a[i]) / second) /
               (1 / first + beta * beta / second);
}

static MX_STATUS dm_round(mx_pool *pool, const ref_question *question, const double *w,
                          double *next) {
    const ref_problem *problem = question->problem;
    double *m = NULL, *pull = NULL;
    MX_TRY(MX_NEW(pool, m, problem->x.rows));
    for (int64_t j = 0; j < problem->rank; j++)
        ref_add(w[j] * problem->of_x.values[j], ref_column(problem->of_x.left, j), m,
                problem->x.rows);
    dm_target(question, m);
    MX_TRY(cross(pool, problem, m, &pull));
    double low = 0, high = sqrt(ref_dot(pull, pull, problem->rank));
    for (int step = 0; step < HALVINGS; step++)
        if (shrink(problem, pull, (low + high) / 2, next) > 1)
            low = (low + high) / 2;
        else
            high = (low + high) / 2;
    const double length = shrink(problem, pull, low, next);
    for (int64_t j = 0; j < problem->rank; j++)
        next[j] /= length;
    return MAXIE_OK;
}

static maxie_status weigh_dm(mx_pool *pool, const ref_question *question, double *weights) {
    const ref_problem *problem = question->problem;
    double *w = NULL, *next = NULL, change = INFINITY;
    if (question->which == MAXIE_SUPPRESSION)
        return MAXIE_OK;
    MX_TRY(MX_NEW(pool, w, problem->rank));
    MX_TRY(MX_NEW(pool, next, problem->rank));
    for (int64_t j = 0; j < problem->rank; j++)
        for (int64_t i = 0; i < problem->x.cols; i++)
            w[j] += ref_column(problem->of_x.right, j)[i] / sqrt((double)problem->x.cols);
    for (int round = 0; round < MOST_DM_ROUNDS && change > 1e-5; round++) {
        MX_TRY(dm_round(pool, question, w, next));
        ref_add(-1, next, w, problem->rank);
        change = sqrt(ref_dot(w, w, problem->rank));
        memcpy(w, next, (size_t)problem->rank * sizeof *w);
    }
    add_weights(problem, 1, w, weights);
    return MAXIE_OK;
}

/* The multiple of the guess that fits best. Descent reaches the optimum from any start; from this
 * one it reaches it soon, and where several are equally good it stays at the solver's. */
static void start_lasso(const ref_question *question, const double *target, double cost,
                        double *weights, double *residual) {
    const ref_matrix x = question->problem->x;
    double size = 0;
    for (int64_t j = 0; j < x.cols; j++) {
        ref_add(question->guess[j], ref_column(x, j), residual, x.rows);
        size += fabs(question->guess[j]);
    }
    const double pull = ref_dot(residual, target, x.rows);
    double multiple = 0;
    if (fabs(pull) > cost * size)
        multiple = copysign(fabs(pull) - cost * size, pull) / ref_dot(residual, residual, x.rows);
    ref_add(multiple, question->guess, weights, x.cols);
    for (int64_t i = 0; i < x.rows; i++)
        residual[i] = target[i] - multiple * residual[i];
}

/* Coordinate descent on the residuals. A column of length 1 is one of glmnet's over sqrt(n). */
static MX_STATUS lasso(mx_pool *pool, const ref_question *question, const double *target,
                       double *weights) {
    const ref_matrix x = question->problem->x;
    const double cost = (1 + 1e-12) * question->lambda * sqrt((double)question->problem->samples);
    double *residual = NULL, largest = INFINITY;
    if (question->which == MAXIE_SUPPRESSION)
        return MAXIE_OK;
    MX_TRY(MX_NEW(pool, residual, x.rows));
    start_lasso(question, target, cost, weights, residual);
    const double enough = 1e-11 * sqrt(ref_dot(target, target, x.rows));
    for (int cycle = 0; cycle < MOST_LASSO_CYCLES && largest > enough; cycle++) {
        largest = 0;
        for (int64_t j = 0; j < x.cols; j++) {
            const double *column = ref_column(x, j), squares = ref_dot(column, column, x.rows);
            const double pull = ref_dot(column, residual, x.rows) + squares * weights[j];
            const double next = copysign(fmax(fabs(pull) - cost, 0), pull) / squares;
            ref_add(weights[j] - next, column, residual, x.rows);
            largest = fmax(largest, fabs(next - weights[j]));
            weights[j] = next;
        }
    }
    return MAXIE_OK;
}

static maxie_status weigh_lasso_a(mx_pool *pool, const ref_question *question, double *weights) {
    return lasso(pool, question, question->problem->exposure, weights);
}

static maxie_status weigh_lasso_y(mx_pool *pool, const ref_question *question, double *weights) {
    return lasso(pool, question, question->outcome, weights);
}

const ref_method ref_maxie = {weigh_maxie, REF_AS_FITTED};
const ref_method ref_maxcor = {weigh_maxcor, REF_AS_FITTED};
const ref_method ref_reg_y = {weigh_reg_y, REF_AS_FITTED};
const ref_method ref_reg_a = {weigh_reg_a, REF_AS_FITTED};
const ref_method ref_dm = {weigh_dm, REF_UNSCALED};
const ref_method ref_lasso_a = {weigh_lasso_a, REF_UNSCALED};
const ref_method ref_lasso_y = {weigh_lasso_y, REF_UNSCALED};
