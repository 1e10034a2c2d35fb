/* The tests of single mediators as they are defined. Generalised least squares is ordinary least
 * squares once every vector is multiplied by V's inverse square root, which X's SVD gives. */
#include "core/tails.h"
#include "reference/reference.h"

#define TOLERANCE 1e-7

typedef struct {
    const ref_problem *problem;
    const ref_side *side;
    ref_background background;
    double lambda;
    ref_matrix basis; /* whitened: the null model and the fixed mediators */
    double *x, *y, *residuals;
} testing;

static void whiten(const testing *work, const double *vector, double *whitened) {
    const ref_problem *problem = work->problem;
    const int64_t n = problem->x.rows;
    memmove(whitened, vector, (size_t)n * sizeof *whitened);
    for (int64_t k = 0; k < mx_min(n, problem->x.cols); k++) {
        const double *direction = ref_column(problem->of_x.left, k);
        const double shrunk = 1 / sqrt(1 + pow(problem->of_x.values[k], 2) / work->lambda);
        ref_add((shrunk - 1) * ref_dot(direction, whitened, n), direction, whitened, n);
    }
}

static void set_basis(testing *work, int64_t left_out, bool whitened) {
    const ref_matrix null = work->side->null, x = work->problem->x;
    work->basis.cols = 0;
    for (int64_t c = 0; c < null.cols + work->background.fixed_count; c++) {
        const int64_t j = c < null.cols ? MX_UNSET : work->background.fixed[c - null.cols];
        if (j != MX_UNSET && j == left_out)
            continue;
        memcpy(work->x, j == MX_UNSET ? ref_column(null, c) : ref_column(x, j),
               (size_t)x.rows * sizeof *work->x);
        if (whitened)
            whiten(work, work->x, work->x);
        ref_extend(&work->basis, work->x, 0);
    }
}

static void condition(testing *work, int64_t left_out) {
    set_basis(work, left_out, false);
    memcpy(work->residuals, work->side->residuals, (size_t)work->basis.rows * sizeof(double));
    ref_remove(work->basis, work->residuals);
    set_basis(work, left_out, true);
    whiten(work, work->side->residuals, work->y);
    ref_remove(work->basis, work->y);
}

/* Also counts the clusters. */
static double sandwich(const testing *work, const double *weights, int64_t *clusters) {
    const int32_t *cluster_of = work->side->sample->cluster_of;
    const int64_t n = work->basis.rows;
    double *sums = work->side->sums;
    memset(sums, 0, (size_t)n * sizeof *sums);
    for (int64_t i = 0; i < n; i++) {
        const int64_t cluster = cluster_of ? cluster_of[i] : i;
        sums[cluster] += weights[i] * work->residuals[i];
        *clusters = mx_max(*clusters, cluster + 1);
    }
    return ref_dot(sums, sums, n) / (1 - (double)work->background.fixed_count / (double)*clusters);
}

static void test_outcome_path(const testing *work, int64_t j, ref_matrix figures) {
    const int64_t n = work->basis.rows;
    const double dimensions = (double)(n - work->basis.cols - 1);
    int64_t clusters = 0;
    whiten(work, ref_column(work->problem->x, j), work->x);
    const double before = ref_dot(work->x, work->x, n);
    ref_remove(work->basis, work->x);
    const double precision = ref_dot(work->x, work->x, n),
                 beta = ref_dot(work->x, work->y, n) / precision;
    ref_column(figures, REF_BETA)[j] = ref_column(figures, REF_LOG_P_BETA)[j] = NAN;
    if (precision <= 1e-9 * before)
        return;
    const double noise =
        fmax(ref_dot(work->y, work->y, n) - beta * beta * precision, 0) / dimensions;
    whiten(work, work->x, work->x);
    const double variance = fmax(noise * (1 / precision - 1 / work->lambda),
                                 sandwich(work, work->x, &clusters) / (precision * precision));
    ref_column(figures, REF_BETA)[j] = beta * work->problem->scale[j];
    ref_column(figures, REF_LOG_P_BETA)[j] =
        mx_log_t_two_sided(beta / sqrt(variance), fmin(dimensions, (double)clusters - 1));
}

static void test_exposure_path(const testing *work, const ref_side *side, int64_t j,
                               ref_matrix figures) {
    const int64_t n = work->basis.rows;
    memcpy(work->x, ref_column(work->problem->x, j), (size_t)n * sizeof *work->x);
    const double log_p = ref_score_log_p(side, work->x, TOLERANCE);
    const double slope =
        ref_dot(work->x, side->residuals, n) / ref_dot(side->residuals, side->residuals, n);
    ref_column(figures, REF_LOG_P_ALPHA)[j] = log_p;
    ref_column(figures, REF_ALPHA)[j] = isnan(log_p) ? NAN : slope / work->problem->scale[j];
}

maxie_status ref_test_mediators(mx_pool *pool, const ref_sample *sample, ref_background background,
                                ref_matrix *figures) {
    const ref_matrix x = sample->problem->x;
    const double mean_eigenvalue =
        ref_dot(x.values, x.values, x.rows * x.cols) / (double)mx_min(x.cols, sample->problem->m);
    ref_side sides[2];
    testing work = {sample->problem, &sides[1], background, background.shrinkage * mean_eigenvalue};
    bool testable = false;
    MX_TRY(ref_new(pool, x.cols, REF_MEDIATOR_FIGURES, figures));
    MX_TRY(ref_pose_sides(pool, sample, sides, &testable));
    if (!testable)
        return MAXIE_OK;
    MX_TRY(ref_new(pool, x.rows, sides[1].null.cols + background.fixed_count, &work.basis));
    MX_TRY(MX_NEW(pool, work.x, x.rows));
    MX_TRY(MX_NEW(pool, work.y, x.rows));
    MX_TRY(MX_NEW(pool, work.residuals, x.rows));
    condition(&work, MX_UNSET);
    for (int64_t j = 0; j < x.cols; j++) {
        test_exposure_path(&work, &sides[0], j, *figures);
        test_outcome_path(&work, j, *figures);
        memcpy(work.x, ref_column(x, j), (size_t)x.rows * sizeof *work.x);
        ref_column(*figures, REF_LOG_P_MARGINAL)[j] = ref_score_log_p(&sides[1], work.x, TOLERANCE);
    }
    for (int64_t k = 0; k < background.fixed_count; k++) {
        condition(&work, background.fixed[k]);
        test_outcome_path(&work, background.fixed[k], *figures);
    }
    return MAXIE_OK;
}
