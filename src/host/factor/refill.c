/* A round of filling. A line is a sample if X is tall, and a mediator if it is wide; the lines are
 * taken as draws from one normal law, whose covariance is their square with a ridge. */
#include "core/machine.h"
#include "core/vector.h"
#include "factor/expectations.h"
#include "factor/passes.h"
#include "factor/tile_pass.h"

typedef struct {
    const mx_design *design; /* the residuals */
    mx_backend host;
    double *values;
    mx_mat inverse; /* of the square, on the host */
    /* Of the panel in hand: */
    mx_mat lines;
    int64_t first;
    int64_t *starts; /* of each line's gaps */
    mx_gap *gaps;
    mx_mat scratch; /* a column for each lane: a line, its step, and its block of the inverse */
} refilling;

static int64_t line_of(const refilling *job, mx_gap gap) {
    return (job->design->wide ? gap.col : gap.row) - job->first;
}

static int64_t place_of(const refilling *job, mx_gap gap) {
    return job->design->wide ? gap.row : gap.col;
}

static void count_gap(void *user, mx_gap gap) {
    const refilling *job = user;
    job->starts[line_of(job, gap) + 2]++;
}

static void file_gap(void *user, mx_gap gap) {
    const refilling *job = user;
    job->gaps[job->starts[line_of(job, gap) + 1]++] = gap;
}

/* A counting sort. `most` gets the most gaps that a line has. */
static MX_STATUS sort_by_line(mx_pool *pool, refilling *job, int64_t lines, int64_t *most) {
    const mx_tile stretch = mx_stretch_of(job->design, job->first, lines);
    MX_TRY(MX_NEW(pool, job->starts, lines + 2));
    mx_visit_gaps(job->design, stretch, count_gap, job);
    for (int64_t k = 2; k < lines + 2; k++) {
        *most = mx_max(*most, job->starts[k]);
        job->starts[k] += job->starts[k - 1];
    }
    MX_TRY(MX_NEW(pool, job->gaps, job->starts[lines + 1]));
    mx_visit_gaps(job->design, stretch, file_gap, job);
    return MAXIE_OK;
}

/* With O the inverse, r the line and M its gaps, r_M's expectation is r_M - inverse(O_MM) (O r)_M.
 * Only O's columns in M are read, so the work is in proportion to the gaps. */
static maxie_status refill_line(const void *argument, int64_t line, int lane) {
    const refilling *job = argument;
    const mx_gap *gaps = job->gaps + job->starts[line];
    const int64_t side = job->lines.rows, count = job->starts[line + 1] - job->starts[line];
    double *residuals = mx_column(job->scratch, lane), *step = residuals + side;
    const mx_mat block = mx_doubles(step + count, count, count);
    bool positive = false;
    if (count == 0)
        return MAXIE_OK;
    for (int64_t k = 0; k < side; k++)
        residuals[k] = mx_get(&job->lines, k, line);
    for (int64_t k = 0; k < count; k++) {
        const double *column = mx_column(job->inverse, place_of(job, gaps[k]));
        step[k] = mx_dot(column, residuals, side);
        for (int64_t below = k; below < count; below++)
            mx_column(block, k)[below] = column[place_of(job, gaps[below])];
    }
    MX_TRY(mx_potrf(&job->host, block, &positive));
    if (!positive)
        return MAXIE_ERROR_DEGENERATE;
    MX_TRY(mx_potrs(&job->host, block, mx_doubles(step, count, 1)));
    for (int64_t k = 0; k < count; k++) {
        const double scale = job->design->scale[gaps[k].col];
        if (scale > 0)
            job->values[gaps[k].number] -= step[k] / scale;
    }
    return MAXIE_OK;
}

static MX_STATUS refuse_singular(maxie_context *context, maxie_status status) {
    if (status != MAXIE_ERROR_DEGENERATE)
        return status;
    return MX_FAIL(context, status,
                   "the mediators' covariance could not be inverted to fill their gaps; use "
                   "--missing mean");
}

static maxie_status refill_panel(const mx_backend *backend, void *user, mx_mat panel,
                                 int64_t first) {
    refilling *job = user;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(backend->context);
    const int lanes = mx_lanes();
    int64_t most = 0;
    job->lines = panel;
    job->first = first;
    MX_CHECK(sort_by_line(&scratch, job, panel.cols, &most));
    const int64_t each = panel.rows + most + most * most;
    MX_CHECK(mx_memory_require(backend->context, 8.0 * (double)(each * lanes),
                               "filling the gaps (which --missing mean spares)"));
    MX_CHECK(mx_host_matrix(&scratch, each, lanes, &job->scratch));
    MX_CHECK(refuse_singular(backend->context, mx_for_each(panel.cols, lanes, refill_line, job)));
out:
    mx_pool_free(&scratch);
    return status;
}

/* The mediators have length 1, so the ridge p / 2n is slight for tall X, and half the mean
 * eigenvalue for wide. `diagonal` is overwritten. */
static MX_STATUS invert_square(mx_pool *pool, const mx_filling *work, double *diagonal,
                               refilling *job) {
    const mx_backend *backend = work->backend;
    const int64_t side = mx_short_side(job->design);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    mx_mat root, inverse;
    bool positive = false;
    MX_CHECK(mx_memory_require(pool->context,
                               (mx_is_gpu(backend) ? 8.0 : 16.0) * (double)(side * side),
                               "the covariance that fills the gaps (which --missing mean spares)"));
    MX_CHECK(mx_matrix(backend, &scratch, side, side, MAXIE_F64, &root));
    MX_CHECK(mx_square(backend, job->design, NULL, root));
    for (int64_t k = 0; k < side; k++)
        diagonal[k] += (double)work->varying / (2 * (double)job->design->n);
    MX_CHECK(mx_add_diagonal(backend, diagonal, root));
    MX_CHECK(mx_potrf(backend, root, &positive));
    MX_CHECK(refuse_singular(pool->context, positive ? MAXIE_OK : MAXIE_ERROR_DEGENERATE));
    MX_CHECK(
        mx_matrix(backend, mx_is_gpu(backend) ? &scratch : pool, side, side, MAXIE_F64, &inverse));
    MX_CHECK(mx_clear(backend, inverse));
    mx_fill(1, diagonal, side);
    MX_CHECK(mx_add_diagonal(backend, diagonal, inverse));
    MX_CHECK(mx_potrs(backend, root, inverse));
    MX_CHECK(mx_fetch(backend, pool, inverse, &job->inverse));
out:
    mx_pool_free(&scratch);
    return status;
}

static void clear_gap(void *user, mx_gap gap) {
    ((double *)user)[gap.number] = 0;
}

/* Each rank has refilled its own lines. */
static MX_STATUS exchange(const mx_design *design, maxie_context *context, mx_fills *fills) {
    const mx_span own = mx_own_span(context, design);
    mx_visit_gaps(design, mx_stretch_of(design, 0, own.first), clear_gap, fills->values);
    mx_visit_gaps(design, mx_stretch_of(design, own.end, mx_long_side(design) - own.end), clear_gap,
                  fills->values);
    return mx_team_sum(context, fills->values, fills->count);
}

maxie_status mx_refill(const mx_filling *work, const mx_design *residuals, double *unseen) {
    maxie_context *context = work->backend->context;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    refilling job = {residuals, mx_host_of(work->backend), work->fills->values};
    const mx_panel_pass pass = {
        .stage = "filling the gaps", .type = MAXIE_F64, .visit = refill_panel, .user = &job};
    MX_CHECK(invert_square(&scratch, work, unseen, &job));
    MX_CHECK(mx_panels_run(&job.host, residuals, pass));
    MX_CHECK(exchange(residuals, context, work->fills));
    for (int64_t k = 0; k < job.inverse.rows; k++)
        unseen[k] = 1 / mx_column(job.inverse, k)[k];
out:
    mx_pool_free(&scratch);
    return status;
}
