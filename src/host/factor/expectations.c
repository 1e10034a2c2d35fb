#include "factor/expectations.h"

#include "core/vector.h"

enum { MOST_STEPS = 60, MOST_ROUNDS = 6 };
#define SETTLED 1e-11 /* of a mediator's SD */

static MX_STATUS measure(mx_pool *pool, const mx_filling *work, mx_design *measured) {
    bool finite = false;
    *measured = work->design;
    MX_TRY(MX_COPY(pool, measured->mean, work->design.mean, measured->p));
    MX_TRY(mx_design_measure(work->backend, pool, measured, &finite));
    if (finite)
        return MAXIE_OK;
    return MX_FAIL(pool->context, MAXIE_ERROR_INPUT,
                   "the mediators' values are too large to square; rescale them");
}

maxie_status mx_filling_residuals(mx_pool *pool, mx_filling *work, mx_design *residuals) {
    const mx_mat shares = work->shares;
    MX_TRY(measure(pool, work, residuals));
    const mx_mat slopes =
        mx_cols(residuals->loadings, residuals->loadings.cols - shares.cols, shares.cols);
    work->varying = 0;
    for (int64_t j = 0; j < residuals->p; j++) {
        for (int64_t e = 0; e < shares.cols; e++)
            mx_column(slopes, e)[j] *= mx_column(shares, e)[j];
        if (residuals->norm[j] > 0)
            work->varying++;
        else
            residuals->norm[j] = INFINITY;
    }
    return mx_design_scale(pool, residuals, MX_SCALE_BY_NORM);
}

/* Least squares on each mediator's observed values, with no solve and no pass over X: fitted values
 * go into the gaps, and the coordinates follow them, until neither moves. */
typedef struct {
    mx_design measured;
    double *values;
    mx_mat terms;               /* the basis, with a column for each sample */
    mx_mat coordinates, slopes; /* a column for each mediator; the slopes are their shares */
    bool has_moved;
} regressing;

static void fit_gap(void *user, mx_gap gap) {
    regressing *job = user;
    const double *terms = mx_column(job->terms, gap.row), *slopes = mx_column(job->slopes, gap.col);
    double *coordinates = mx_column(job->coordinates, gap.col);
    const double sd = job->measured.sd[gap.col];
    double change = job->measured.mean[gap.col] - job->values[gap.number];
    for (int64_t c = 0; c < job->terms.rows; c++)
        change += terms[c] * slopes[c];
    for (int64_t c = 0; c < job->terms.rows; c++)
        coordinates[c] += change * terms[c];
    job->values[gap.number] += change;
    job->has_moved |= sd > 0 && fabs(change) > SETTLED * sd;
}

static void take_shares(mx_mat shares, regressing *job) {
    const int64_t k = job->slopes.rows;
    memcpy(job->slopes.data, job->coordinates.data,
           (size_t)(k * job->slopes.cols) * sizeof(double));
    for (int64_t e = 0; e < shares.cols; e++)
        for (int64_t j = 0; j < shares.rows; j++)
            mx_column(job->slopes, j)[k - shares.cols + e] *= mx_column(shares, e)[j];
}

static MX_STATUS regress_on_terms(const mx_filling *work) {
    const mx_design *design = &work->design;
    const mx_backend host = mx_host_of(work->backend);
    const int64_t k = design->basis.cols;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(host.context);
    regressing job = {.values = work->fills->values, .has_moved = true};
    MX_CHECK(measure(&scratch, work, &job.measured));
    MX_CHECK(mx_host_matrix(&scratch, k, design->n, &job.terms));
    MX_CHECK(mx_host_matrix(&scratch, k, design->p, &job.coordinates));
    MX_CHECK(mx_host_matrix(&scratch, k, design->p, &job.slopes));
    MX_CHECK(mx_combine(&host, 1, mx_t(design->basis), 0, job.terms));
    MX_CHECK(
        mx_combine(&host, 1, mx_t(job.measured.loadings), 0, mx_rows(job.coordinates, 1, k - 1)));
    for (int step = 0; step < MOST_STEPS && job.has_moved; step++) {
        job.has_moved = false;
        take_shares(work->shares, &job);
        mx_visit_gaps(design, mx_stretch_of(design, 0, mx_long_side(design)), fit_gap, &job);
        MX_CHECK(mx_heed_cancel(host.context));
    }
out:
    mx_pool_free(&scratch);
    return status;
}

typedef struct {
    const double *mean;
    double *values;
    double *lacking; /* each mediator's number of gaps */
} starting;

static void start_gap(void *user, mx_gap gap) {
    const starting *job = user;
    job->values[gap.number] = job->mean[gap.col];
    job->lacking[gap.col]++;
}

/* With a share f missing, the first round's covariances are about f too small, and each round
 * leaves 2f of that. It may stay once it is under p / n, since the ridge and chance then do more;
 * or once the f of it that reaches an estimate is a tenth of a standard error. */
static int rounds_for(const mx_filling *work, const mx_design *residuals, const double *lacking) {
    const double n = (double)residuals->n;
    double gaps = 0, squares = 0;
    for (int64_t j = 0; j < residuals->p; j++)
        if (residuals->scale[j] > 0) {
            gaps += lacking[j];
            squares += lacking[j] * lacking[j];
        }
    if (gaps == 0)
        return 0;
    const double f = squares / gaps / n;
    const double harmless = fmax((double)work->varying / n, 0.1 / (f * sqrt(n)));
    int rounds = 1;
    while (!residuals->wide && rounds < MOST_ROUNDS && f * pow(2 * f, rounds - 1) > harmless)
        rounds++;
    return rounds;
}

/* Of the variance v that the other mediators leave, a slope has v / (1 - f) and shows v (1 - f).
 * Wide data give no v for a mediator, so its whole variance stands in. */
static void set_doubts(mx_fills *fills, const mx_design *residuals, const double *lacking,
                       const double *left) {
    for (int64_t j = 0; j < residuals->p; j++) {
        if (residuals->scale[j] == 0)
            continue;
        const double observed = 1 - lacking[j] / (double)residuals->n;
        const double share = residuals->wide ? 1 : fmin(left[j], 1);
        const double v = share * pow(residuals->norm[j], 2) / (double)residuals->m;
        fills->doubts[mx_pick(residuals->cols, j)] = v / observed - v * observed;
    }
}

/* Fills vary less than the values that they stand for. As in EM, the next square gets back the
 * variance that they lack; its covariances between gaps are of the order f^2, and are left out. */
static MX_STATUS run_rounds(mx_pool *pool, mx_filling *work, const double *lacking) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    mx_design residuals;
    double *unseen = NULL;
    MX_CHECK(mx_filling_residuals(&scratch, work, &residuals));
    MX_CHECK(MX_NEW(pool, unseen, mx_short_side(&residuals)));
    const int rounds = rounds_for(work, &residuals, lacking);
    if (rounds > 0)
        MX_CHECK(mx_refill(work, &residuals, unseen));
    for (int round = 1; round < rounds; round++) {
        for (int64_t j = 0; j < residuals.p; j++)
            unseen[j] *= lacking[j] / (double)residuals.n;
        mx_pool_free(&scratch);
        MX_CHECK(mx_filling_residuals(&scratch, work, &residuals));
        MX_CHECK(mx_refill(work, &residuals, unseen));
    }
    set_doubts(work->fills, &residuals, lacking, unseen);
out:
    mx_pool_free(&scratch);
    return status;
}

static MX_STATUS expect(mx_pool *scratch, mx_filling *work, mx_fill_guides guides) {
    const mx_design *design = &work->design;
    starting start = {design->mean, work->fills->values};
    MX_TRY(MX_NEW(scratch, start.lacking, design->p));
    mx_visit_gaps(design, mx_stretch_of(design, 0, mx_long_side(design)), start_gap, &start);
    MX_TRY(regress_on_terms(work));
    MX_TRY(mx_follow_exposures(scratch, work, guides));
    if (work->shares.cols > 0)
        MX_TRY(regress_on_terms(work));
    return run_rounds(scratch, work, start.lacking);
}

maxie_status mx_expect_gaps(mx_pool *pool, mx_pool *for_fills, const mx_backend *backend,
                            mx_fill_guides guides, mx_design *design, int64_t *followed) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    mx_filling work = {backend};
    mx_source *source = NULL;
    MX_CHECK(MX_NEW(for_fills, work.fills, 1));
    MX_CHECK(mx_list_gaps(for_fills, design, work.fills));
    MX_CHECK(MX_COPY(pool, source, design->source, 1));
    source->fills = work.fills;
    design->source = source;
    work.design = *design;
    MX_CHECK(expect(&scratch, &work, guides));
    *followed = work.shares.cols;
out:
    mx_pool_free(&scratch);
    return status;
}
