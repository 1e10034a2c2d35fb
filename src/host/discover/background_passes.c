/* The two steps that weigh every mediator by inverse(V), and so cost as much as the square did. */
#include "core/machine.h"
#include "core/vector.h"
#include "discover/background.h"
#include "factor/passes.h"

#define STAGE "testing each outcome path"
#define RUN_BYTES (256 * MX_MEGABYTE)
enum { INVERTED_TOGETHER = 256, LEAST_RUN = 16 };

/* The scan serves only to estimate variances, which need few digits. */
#define SINGLE_FROM_FLOPS 5e10

/* The sums of squares of a matrix's columns, from the back end to the host. */
static MX_STATUS column_squares(const mx_backend *backend, mx_mat columns, double *squares) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(backend->context);
    mx_mat sums;
    MX_CHECK(
        mx_matrix(backend, &scratch, columns.cols + mx_dots_scratch(columns), 1, MAXIE_F64, &sums));
    double *there = sums.data;
    MX_CHECK(mx_column_dots(backend, columns, columns, there + columns.cols, there));
    MX_CHECK(mx_download(backend, mx_doubles(squares, columns.cols, 1),
                         mx_doubles(there, columns.cols, 1)));
out:
    mx_pool_free(&scratch);
    return status;
}

static maxie_status measure_panel(const mx_backend *backend, void *user, mx_mat panel,
                                  int64_t first) {
    const mx_background *background = user;
    MX_TRY(mx_trsm(backend, background->root, panel));
    return column_squares(backend, panel, background->precisions + first);
}

static MX_STATUS measure_wide(mx_background *background) {
    const int64_t p = background->design.p;
    const mx_panel_pass pass = {
        .stage = STAGE, .type = MAXIE_F64, .visit = measure_panel, .user = background};
    mx_fill(0, background->precisions, p);
    MX_TRY(mx_panels_run(background->backend, &background->design, pass));
    mx_scale(background->lambdas[0], background->precisions, p);
    return mx_team_sum(background->backend->context, background->precisions, p);
}

/* M's diagonal is the column sums of squares of inverse(root), which is 0 above its diagonal. */
static MX_STATUS measure_tall(mx_pool *scratch, mx_background *background) {
    const mx_backend *backend = background->backend;
    const int64_t p = background->design.p;
    double ones[INVERTED_TOGETHER], *precisions = background->precisions;
    mx_mat room;
    mx_fill(1, ones, INVERTED_TOGETHER);
    MX_TRY(mx_matrix(backend, scratch, p, mx_min(p, INVERTED_TOGETHER), MAXIE_F64, &room));
    for (int64_t first = 0; first < p; first += room.cols) {
        const int64_t rest = p - first, count = mx_min(room.cols, rest);
        const mx_mat columns = mx_doubles(room.data, rest, count);
        MX_TRY(mx_clear(backend, columns));
        MX_TRY(mx_add_diagonal(backend, ones, mx_rows(columns, 0, count)));
        MX_TRY(mx_trsm(backend, mx_block(background->root, first, first, rest, rest), columns));
        MX_TRY(column_squares(backend, columns, precisions + first));
    }
    for (int64_t j = 0; j < p; j++)
        precisions[j] = background->lambdas[j] * (1 - background->lambdas[j] * precisions[j]);
    return MAXIE_OK;
}

maxie_status mx_background_measure(mx_background *background) {
    mx_pool scratch = mx_pool_of(background->backend->context);
    if (background->is_measured)
        return MAXIE_OK;
    const maxie_status status =
        background->design.wide ? measure_wide(background) : measure_tall(&scratch, background);
    background->is_measured = status == MAXIE_OK;
    mx_pool_free(&scratch);
    return status;
}

typedef struct {
    const mx_background *background;
    mx_weighed_visit visit;
    void *user;
    /* For a tall design: */
    mx_mat weights, spare; /* in the back end; the first holds a run of M lambda's columns */
    mx_mat weighed;        /* X times them, on the host */
} scanning;

static maxie_status scan_wide_panel(const mx_backend *backend, void *user, mx_mat panel,
                                    int64_t first) {
    const scanning *work = user;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(backend->context);
    mx_mat stored;
    MX_CHECK(mx_potrs(backend, work->background->root, panel));
    MX_CHECK(mx_fetch(backend, &scratch, mx_stored(panel), &stored));
    mx_scale(work->background->lambdas[0], stored.data, stored.rows * stored.cols);
    MX_CHECK(work->visit(work->user, panel.transposed ? mx_t(stored) : stored, first));
out:
    mx_pool_free(&scratch);
    return status;
}

/* The spare holds the product in the weights' type and, for a GPU to send, in doubles. */
static maxie_status multiply_tall_panel(const mx_backend *backend, void *user, mx_mat panel,
                                        int64_t first) {
    const scanning *work = user;
    const mx_mat here = mx_rows(work->weighed, first, panel.cols);
    const mx_mat typed = mx_packed(work->spare.data, here.rows, here.cols, work->weights.type);
    const double *beyond = (double *)work->spare.data + here.rows * here.cols;
    const mx_mat there = mx_is_gpu(backend) ? mx_doubles(beyond, here.rows, here.cols) : here;
    MX_TRY(mx_gemm(backend, 1, mx_t(panel), work->weights, 0, typed));
    MX_TRY(mx_combine(backend, 1, typed, 0, there));
    return mx_download(backend, here, there);
}

static int32_t type_for_scan(const mx_background *background) {
    const mx_design *design = &background->design;
    const mx_precision precision = background->factor->request.precision;
    const double flops = 2 * (double)design->n * (double)design->p * (double)design->p;
    if (precision == MX_PRECISION_DOUBLE || !mx_has_fp32(background->backend))
        return MAXIE_F64;
    return precision == MX_PRECISION_MIXED || flops >= SINGLE_FROM_FLOPS ? MAXIE_F32 : MAXIE_F64;
}

static MX_STATUS send_weights(mx_pool *pool, scanning *work, int64_t first) {
    const mx_background *background = work->background;
    const mx_backend *backend = background->backend;
    const int64_t p = background->design.p, count = work->weighed.cols;
    mx_mat columns;
    MX_TRY(mx_matrix(backend, pool, p, count, MAXIE_F64, &columns));
    MX_TRY(mx_matrix(backend, pool, p, count, type_for_scan(background), &work->weights));
    MX_TRY(mx_clear(backend, columns));
    MX_TRY(mx_add_diagonal(backend, background->lambdas + first, mx_rows(columns, first, count)));
    MX_TRY(mx_potrs(backend, background->root, columns));
    return mx_combine(backend, 1, columns, 0, work->weights);
}

/* A mediator's weights need all its samples at once, so each run of mediators takes a pass. */
static MX_STATUS scan_run(scanning *work, int64_t first) {
    const mx_background *background = work->background;
    maxie_context *context = background->backend->context;
    const mx_mat weighed = work->weighed;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    const mx_panel_pass pass = {.type = type_for_scan(background),
                                .spare_rows = 2 * weighed.cols,
                                .spare = &work->spare,
                                .visit = multiply_tall_panel,
                                .user = work};
    MX_CHECK(send_weights(&scratch, work, first));
    if (context->team.ranks > 1)
        mx_fill(0, weighed.data, weighed.rows * weighed.cols);
    MX_CHECK(mx_panels_run(background->backend, &background->design, pass));
    MX_CHECK(mx_team_sum(context, weighed.data, weighed.rows * weighed.cols));
    if (context->team.rank == 0)
        MX_CHECK(work->visit(work->user, weighed, first));
    MX_CHECK(mx_progress(context, STAGE, first + weighed.cols, background->design.p));
out:
    mx_pool_free(&scratch);
    return status;
}

static MX_STATUS scan_tall(mx_pool *scratch, scanning *work) {
    const mx_design *design = &work->background->design;
    const int64_t each = (design->n + 2 * design->p) * (int64_t)sizeof(double);
    int64_t bytes = mx_min(RUN_BYTES, design->p * each);
    if (!mx_memory_fits(scratch->context, 4 * (double)bytes))
        bytes = mx_memory_left(scratch->context) / 4;
    if (scratch->context->resources.panel > 0)
        bytes = mx_min(bytes, scratch->context->resources.panel);
    int64_t runs = mx_ceil_div(design->p, mx_max(bytes / each, LEAST_RUN));
    MX_TRY(mx_team_agree(scratch->context, &runs));
    const int64_t width = mx_ceil_div(design->p, runs);
    MX_TRY(mx_host_matrix(scratch, design->n, width, &work->weighed));
    for (int64_t first = 0; first < design->p; first += width) {
        work->weighed.cols = mx_min(width, design->p - first);
        MX_TRY(scan_run(work, first));
    }
    return MAXIE_OK;
}

maxie_status mx_background_scan(const mx_background *background, mx_weighed_visit visit,
                                void *user) {
    scanning work = {background, visit, user};
    const mx_panel_pass pass = {
        .stage = STAGE, .type = MAXIE_F64, .visit = scan_wide_panel, .user = &work};
    if (background->design.wide)
        return mx_panels_run(background->backend, &background->design, pass);
    mx_pool scratch = mx_pool_of(background->backend->context);
    const maxie_status status = scan_tall(&scratch, &work);
    mx_pool_free(&scratch);
    return status;
}
