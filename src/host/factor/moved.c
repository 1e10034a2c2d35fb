/* How far the fills follow an exposure. A fill that follows a mediator's slope repeats that slope's
 * noise, and with a share f missing its z grows by up to 1 / (1 - f). So a slope enters only on
 * strong evidence from the observed values. An exposure with no path then leaves no trace in X, and
 * every test of that path, permutations included, keeps its size. */
#include "core/machine.h"
#include "core/tails.h"
#include "core/vector.h"
#include "factor/expectations.h"
#include "factor/passes.h"
#include "factor/tile_pass.h"

#define LEVEL 0.01 /* shared among the exposures */
/* Each exposure that is tried costs a pass, and each unit a number for every mediator. */
enum { MOST_EXPOSURES = 32, MOST_UNITS = 128 };

typedef struct {
    mx_filling *work;
    mx_design residuals; /* on the covariates alone; they are 0 in the gaps */
    const mx_clusters *clusters;
    double level;
    double breadth;  /* see find_breadth; 0 until it is needed */
    double *squares; /* of each mediator's z */
    mx_ranked *order;
} judging;

/* The number of independent mediators whose z's would vary as much together as these do: p^2 over
 * the sum of the squared correlations, from which chance's part is taken. */
static MX_STATUS find_breadth(judging *job) {
    const mx_backend *backend = job->work->backend;
    const int64_t side = mx_short_side(&job->residuals);
    const double p = (double)job->work->varying;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(backend->context);
    mx_mat square, here;
    double sum = 0;
    MX_CHECK(mx_memory_require(backend->context, 8.0 * (double)(side * side),
                               "the covariance that fills the gaps (which --missing mean spares)"));
    MX_CHECK(mx_matrix(backend, &scratch, side, side, MAXIE_F64, &square));
    MX_CHECK(mx_square(backend, &job->residuals, NULL, square));
    MX_CHECK(mx_fetch(backend, &scratch, square, &here));
    for (int64_t k = 0; k < side; k++) {
        const double *lower = mx_column(here, k) + k;
        sum += 2 * mx_dot(lower, lower, side - k) - lower[0] * lower[0];
    }
    job->breadth = p * p / fmax(sum - p * p / (double)job->residuals.m, p);
    MX_CHECK(mx_team_broadcast(backend->context, &job->breadth, sizeof job->breadth));
out:
    mx_pool_free(&scratch);
    return status;
}

/* The mean of so many squared normals that chance passes at the level; Wilson and Hilferty's. */
static double mean_by_chance(const judging *job, double count) {
    const double spread = 2 / (9 * count);
    return pow(1 - spread + mx_normal_quantile(1 - job->level) * sqrt(spread), 3);
}

/* z^2 / nu has the law of a squared correlation in nu dimensions. */
static double log_p_of(double square, double nu) {
    if (square >= nu)
        return -INFINITY;
    return mx_log_f_upper((nu - 1) * square / (nu - square), 1, nu - 1);
}

/* Sorts the mediators by their evidence, and counts those that pass Benjamini and Hochberg's rule.
 */
static int64_t count_moved(judging *job, double nu) {
    const int64_t tested = job->work->varying;
    int64_t moved = 0;
    for (int64_t j = 0; j < job->residuals.p; j++)
        job->order[j] = (mx_ranked){-job->squares[j], j};
    mx_sort_ranked(job->order, job->residuals.p);
    for (int64_t rank = 1; rank <= tested; rank++) {
        const double log_p = log_p_of(-job->order[rank - 1].value, nu);
        if (log_p > log(job->level))
            break;
        if (log_p <= log(job->level * (double)rank / (double)tested))
            moved = rank;
    }
    return moved;
}

/* A mediator that is clearly moved keeps its whole slope. The others may be moved a little each, so
 * they keep a share, which is 0 while their mean z^2 is within chance, and soon nears 1 beyond it.
 */
static MX_STATUS set_shares(judging *job, double nu, double *shares, bool *any) {
    const int64_t moved = count_moved(job, nu);
    const double others = (double)(job->work->varying - moved);
    double mean = 0, share = 0;
    for (int64_t rank = moved; rank < job->work->varying; rank++)
        mean -= job->order[rank].value / others;
    if (others > 0 && mean > mean_by_chance(job, others)) {
        if (job->breadth == 0)
            MX_TRY(find_breadth(job));
        share = fmax(1 - pow(mean_by_chance(job, fmin(job->breadth, others)) / mean, 2), 0);
    }
    for (int64_t rank = 0; rank < job->residuals.p; rank++)
        shares[job->order[rank].index] = rank < moved ? 1 : share;
    *any = moved > 0 || share > 0;
    return MAXIE_OK;
}

/* The sums have a column for each unit's part of the score. Without clusters there is one, and a
 * second for the sandwich. Clusters beyond the most are merged, which keeps them independent. */
static maxie_status visit_scores(const mx_tile_pass *pass, mx_tile tile, mx_mat sums) {
    const mx_clusters *clusters = pass->user;
    const mx_mat lines = mx_stored(tile.values);
    const double *exposure = mx_column(pass->operand, 0);
    for (int64_t line = 0; line < lines.cols; line++)
        for (int64_t k = 0; k < lines.rows; k++) {
            const int64_t i = tile.row + (tile.values.transposed ? line : k);
            const int64_t j = tile.values.transposed ? k : line;
            const double part = exposure[i] * mx_column(lines, line)[k];
            if (clusters->count > 0) {
                mx_column(sums, clusters->of_sample[i] % MOST_UNITS)[j] += part;
            } else {
                mx_column(sums, 0)[j] += part;
                mx_column(sums, 1)[j] += part * part;
            }
        }
    return MAXIE_OK;
}

/* As in the omnibus test, a score's variance is the larger of the sandwich and the usual one. */
static MX_STATUS judge_by_sandwich(judging *job, mx_mat exposure, double *shares, bool *any) {
    const mx_backend host = mx_host_of(job->work->backend);
    const int64_t units = mx_min(job->clusters->count, MOST_UNITS), m = job->residuals.m;
    const mx_tile_pass pass = {.host = &host,
                               .design = &job->residuals,
                               .stage = "finding the mediators that the exposure moves",
                               .adjusted = true,
                               .by_mediator = true,
                               .visit = visit_scores,
                               .operand = exposure,
                               .user = job->clusters};
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(host.context);
    mx_mat sums;
    MX_CHECK(mx_host_matrix(&scratch, job->residuals.p, units > 0 ? units : 2, &sums));
    MX_CHECK(mx_tiles_run(&pass, sums));
    for (int64_t j = 0; j < sums.rows; j++) {
        double score = units > 0 ? 0 : mx_column(sums, 0)[j];
        double sandwich = units > 0 ? 0 : mx_column(sums, 1)[j];
        for (int64_t unit = 0; unit < units; unit++) {
            score += mx_column(sums, unit)[j];
            sandwich += pow(mx_column(sums, unit)[j], 2);
        }
        job->squares[j] = score * score / fmax(sandwich, 1 / (double)m);
    }
    MX_CHECK(set_shares(job, (double)(units > 0 ? mx_min(units, m) : m), shares, any));
out:
    mx_pool_free(&scratch);
    return status;
}

/* Makes a vector its residual on the basis, at length 1; or 0, if nothing is left of it. */
static bool make_direction(mx_mat basis, mx_mat vector) {
    mx_residualise(mx_cols(basis, 0, 1), vector);
    const double before = mx_dot(vector.data, vector.data, vector.rows);
    mx_residualise(basis, vector);
    const double left = mx_dot(vector.data, vector.data, vector.rows);
    const bool is_left = left > MX_NOTHING_LEFT * before;
    mx_scale(is_left ? 1 / sqrt(left) : 0, vector.data, vector.rows);
    return is_left;
}

/* The usual variance needs no pass of its own, so it screens the exposures. One that passes is
 * judged by what the earlier ones leave of it. */
static MX_STATUS try_exposure(judging *job, mx_mat exposure, const double *correlations) {
    mx_design *design = &job->work->design;
    mx_mat *shares = &job->work->shares;
    const double m = (double)job->residuals.m;
    bool any = false;
    for (int64_t j = 0; j < design->p; j++)
        job->squares[j] = m * correlations[j] * correlations[j];
    MX_TRY(set_shares(job, m, mx_column(*shares, shares->cols), &any));
    if (!any || !make_direction(design->basis, exposure))
        return MAXIE_OK;
    MX_TRY(judge_by_sandwich(job, exposure, mx_column(*shares, shares->cols), &any));
    if (any) {
        mx_append_columns(&design->basis, exposure);
        design->m--;
        shares->cols++;
    }
    return MAXIE_OK;
}

static MX_STATUS make_room(mx_pool *pool, mx_filling *work, int64_t most) {
    const mx_mat covariates = work->design.basis;
    MX_TRY(mx_host_matrix(pool, work->design.p, most, &work->shares));
    MX_TRY(mx_host_matrix(pool, covariates.rows, covariates.cols + most, &work->design.basis));
    work->shares.cols = work->design.basis.cols = 0;
    mx_append_columns(&work->design.basis, covariates);
    return MAXIE_OK;
}

maxie_status mx_follow_exposures(mx_pool *pool, mx_filling *work, mx_fill_guides guides) {
    const mx_mat exposures = guides.exposures;
    const int64_t most = mx_min(exposures.cols, mx_clamp(work->design.m / 10, 1, MOST_EXPOSURES));
    judging job = {work, .clusters = guides.clusters};
    mx_mat correlations;
    if (most == 0 || guides.clusters->count == 1)
        return MAXIE_OK;
    job.level = LEVEL / (double)exposures.cols;
    MX_TRY(mx_filling_residuals(pool, work, &job.residuals));
    MX_TRY(MX_NEW(pool, job.squares, work->design.p));
    MX_TRY(MX_NEW(pool, job.order, work->design.p));
    MX_TRY(mx_host_matrix(pool, work->design.p, exposures.cols, &correlations));
    for (int64_t e = 0; e < exposures.cols; e++)
        (void)make_direction(work->design.basis, mx_cols(exposures, e, 1));
    MX_TRY(mx_cross(work->backend, &job.residuals, exposures, correlations));
    MX_TRY(make_room(pool, work, most));
    for (int64_t e = 0; e < exposures.cols && work->shares.cols < most; e++)
        MX_TRY(try_exposure(&job, mx_cols(exposures, e, 1), mx_column(correlations, e)));
    return MAXIE_OK;
}
