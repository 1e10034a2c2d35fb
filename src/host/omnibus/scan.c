/* The sparse part's pass over X. In one pass a mediator's residuals need all its samples at once,
 * so X is taken a few mediators at a time, whatever its shape. */
#include "core/vector.h"
#include "factor/passes.h"
#include "factor/tile.h"
#include "omnibus/omnibus.h"

/* A panel is read many times, so it should stay in the cache; but not be so narrow that reading
 * the vectors again for each panel costs more. */
#define CACHED_BYTES (6 * MX_MEGABYTE)
enum { LEAST_WIDTH = 32 };

/* One side of one part. All but `moments` are in the back end. */
typedef struct {
    mx_mat vectors;
    mx_mat squared; /* a column of ones, then the vectors' squares */
    mx_mat moments;
} side;

typedef struct {
    mx_mat columns; /* in the back end: its terms with a moved last, and then each y */
    side exposure, outcome;
} sent_part;

typedef struct {
    const mx_omnibus_batch *batch;
    mx_design design;
    mx_mat shared; /* in the back end, as are the clusters' lists and the spare */
    sent_part *parts;
    mx_square_sums_args clusters;
    int64_t cluster_count;
    int64_t widest; /* the most columns of any one product */
    mx_mat spare;
} scanning;

/* The pieces of the spare, for a panel of some width. */
typedef struct {
    mx_mat squares, copy, cluster_squares; /* stored as the panel is */
    mx_mat products, moments;              /* a row for each mediator */
} buffers;

static int64_t spare_rows(const scanning *work) {
    const int64_t copies = work->batch->part_count > 1 ? 2 : 1;
    return copies * work->design.n + work->cluster_count + 2 * work->widest;
}

static buffers divide_spare(const scanning *work, int64_t width) {
    const mx_design *design = &work->design;
    double *products = work->spare.data, *moments = products + work->widest * width;
    double *cluster_squares = moments + work->widest * width;
    double *squares = cluster_squares + work->cluster_count * width;
    return (buffers){mx_tile_view(design, squares, design->n, width, MAXIE_F64),
                     mx_tile_view(design, squares + design->n * width, design->n, width, MAXIE_F64),
                     mx_tile_view(design, cluster_squares, work->cluster_count, width, MAXIE_F64),
                     mx_doubles(products, width, work->widest),
                     mx_doubles(moments, width, work->widest)};
}

static MX_STATUS square_into(const mx_backend *backend, mx_mat from, mx_mat to) {
    return mx_run(backend, MX_SQUARE_SUMS, &(mx_square_sums_args){to, from}, to.rows * to.cols);
}

/* For each vector v, the sum over clusters of (the sum of W v)^2. */
static MX_STATUS sum_by_cluster(const mx_backend *backend, const scanning *work, const side *one,
                                mx_mat residuals, const buffers *spare) {
    const mx_mat ones = mx_block(one->squared, 0, 0, work->cluster_count, 1);
    mx_square_sums_args args = work->clusters;
    args.to = spare->cluster_squares;
    args.from = residuals;
    for (int64_t v = 0; v < one->vectors.cols; v++) {
        args.weights = mx_column(one->vectors, v);
        MX_TRY(mx_run(backend, MX_SQUARE_SUMS, &args, args.to.rows * args.to.cols));
        MX_TRY(mx_gemm(backend, 1, mx_t(args.to), ones, 0, mx_cols(spare->moments, 1 + v, 1)));
    }
    return MAXIE_OK;
}

/* Without clusters the sandwich is the sum of W^2 v^2, so one product serves every vector.
 * `squares` may be `residuals`. */
static MX_STATUS take_moments(const mx_backend *backend, const scanning *work, const side *one,
                              mx_mat residuals, mx_mat squares, int64_t first) {
    const buffers spare = divide_spare(work, residuals.cols);
    const int64_t by_product = work->cluster_count > 0 ? 1 : one->squared.cols;
    if (work->cluster_count > 0)
        MX_TRY(sum_by_cluster(backend, work, one, residuals, &spare));
    MX_TRY(square_into(backend, residuals, squares));
    MX_TRY(mx_gemm(backend, 1, mx_t(squares), mx_cols(one->squared, 0, by_product), 0,
                   mx_cols(spare.moments, 0, by_product)));
    return mx_download(backend, mx_rows(one->moments, first, residuals.cols),
                       mx_cols(spare.moments, 0, one->moments.cols));
}

/* The panel holds the exposure side's residuals. Only the last part may overwrite them. */
static MX_STATUS scan_part(const mx_backend *backend, const scanning *work, int64_t number,
                           mx_mat panel, int64_t first) {
    const mx_omnibus_part *part = &work->batch->parts[number];
    const sent_part *sent = &work->parts[number];
    const buffers spare = divide_spare(work, panel.cols);
    const int64_t terms = part->terms.cols, vectors = 1 + part->pairs;
    const mx_mat products = mx_cols(spare.products, 0, sent->columns.cols);
    const mx_mat residuals = number + 1 < work->batch->part_count ? spare.copy : panel;
    MX_TRY(mx_gemm(backend, 1, mx_t(panel), sent->columns, 0, products));
    MX_TRY(mx_download(backend,
                       mx_block(work->batch->products, first, part->column, panel.cols, vectors),
                       mx_cols(products, terms - 1, vectors)));
    MX_TRY(take_moments(backend, work, &sent->exposure, panel, spare.squares, first));
    if (residuals.data != panel.data)
        MX_TRY(mx_combine(backend, 1, panel, 0, residuals));
    MX_TRY(mx_gemm(backend, -1, mx_cols(sent->columns, 0, terms), mx_t(mx_cols(products, 0, terms)),
                   1, residuals));
    return take_moments(backend, work, &sent->outcome, residuals, residuals, first);
}

static maxie_status scan_panel(const mx_backend *backend, void *user, mx_mat panel, int64_t first) {
    const scanning *work = user;
    const mx_mat along = mx_cols(divide_spare(work, panel.cols).products, 0, work->shared.cols);
    MX_TRY(mx_gemm(backend, 1, mx_t(panel), work->shared, 0, along));
    MX_TRY(mx_gemm(backend, -1, work->shared, mx_t(along), 1, panel));
    for (int64_t number = 0; number < work->batch->part_count; number++)
        MX_TRY(scan_part(backend, work, number, panel, first));
    return MAXIE_OK;
}

static MX_STATUS send_side(const mx_backend *backend, mx_pool *scratch, mx_mat vectors, mx_mat sent,
                           mx_mat moments, side *made) {
    mx_mat squared;
    MX_TRY(mx_ones_and_squares(scratch, vectors, &squared));
    *made = (side){.vectors = sent, .moments = moments};
    return mx_send(backend, scratch, squared, &made->squared);
}

static MX_STATUS send_part(const mx_backend *backend, mx_pool *scratch, scanning *work,
                           int64_t number) {
    const mx_omnibus_part *part = &work->batch->parts[number];
    const mx_mat vectors = mx_cols(work->batch->vectors, part->column, 1 + part->pairs);
    const int64_t others = part->terms.cols - 1;
    sent_part *sent = &work->parts[number];
    MX_TRY(mx_matrix(backend, scratch, vectors.rows, others + vectors.cols, MAXIE_F64,
                     &sent->columns));
    MX_TRY(mx_upload(backend, mx_cols(sent->columns, 0, others), mx_cols(part->terms, 1, others)));
    MX_TRY(mx_upload(backend, mx_cols(sent->columns, others, vectors.cols), vectors));
    work->widest = mx_max(work->widest, sent->columns.cols);
    MX_TRY(send_side(backend, scratch, mx_cols(vectors, 0, 1), mx_cols(sent->columns, others, 1),
                     part->exposure_moments, &sent->exposure));
    return send_side(backend, scratch, mx_cols(vectors, 1, part->pairs),
                     mx_cols(sent->columns, others + 1, part->pairs), part->outcome_moments,
                     &sent->outcome);
}

static MX_STATUS send_all(const mx_rows_problem *problem, mx_pool *scratch, scanning *work) {
    const mx_backend *backend = &problem->factor->backend;
    const mx_clusters *clusters = problem->clusters;
    MX_TRY(mx_send(backend, scratch, problem->curvature->shared, &work->shared));
    MX_TRY(mx_send_array(backend, scratch, clusters->members, work->design.n, sizeof(int32_t),
                         &work->clusters.members));
    MX_TRY(mx_send_array(backend, scratch, clusters->starts, clusters->count + 1, sizeof(int32_t),
                         &work->clusters.starts));
    MX_TRY(MX_NEW(scratch, work->parts, work->batch->part_count));
    work->widest = mx_max(work->shared.cols, 2); /* an exposure's moments, even with no outcome */
    for (int64_t number = 0; number < work->batch->part_count; number++)
        MX_TRY(send_part(backend, scratch, work, number));
    return MAXIE_OK;
}

/* One matrix holds them all, so that a team adds them at once. */
static MX_STATUS make_results(mx_pool *pool, int64_t p, mx_omnibus_batch *batch, mx_mat *all) {
    int64_t used = batch->vectors.cols;
    MX_TRY(mx_host_matrix(pool, p, 2 * (batch->vectors.cols + batch->part_count), all));
    batch->products = mx_cols(*all, 0, used);
    for (mx_omnibus_part *part = batch->parts; part < batch->parts + batch->part_count; part++) {
        part->exposure_moments = mx_cols(*all, used, 2);
        part->outcome_moments = mx_cols(*all, used + 2, 1 + part->pairs);
        used += 3 + part->pairs;
    }
    return MAXIE_OK;
}

static MX_STATUS scan_by_panels(mx_pool *scratch, const mx_rows_problem *problem,
                                const mx_omnibus_batch *batch, mx_mat all) {
    scanning work = {batch, *problem->factor->design, .cluster_count = problem->clusters->count};
    work.design.wide = true;
    MX_TRY(send_all(problem, scratch, &work));
    const int64_t cached = CACHED_BYTES / (work.design.n * (int64_t)sizeof(double));
    const mx_panel_pass pass = {.stage = "testing each mediator",
                                .type = MAXIE_F64,
                                .spare_rows = spare_rows(&work),
                                .spare = &work.spare,
                                .most_width = mx_max(mx_max(cached, LEAST_WIDTH), work.widest),
                                .visit = scan_panel,
                                .user = &work};
    MX_TRY(mx_panels_run(&problem->factor->backend, &work.design, pass));
    return mx_team_sum(scratch->context, all.data, all.rows * all.cols);
}

maxie_status mx_scan_mediators(mx_pool *pool, const mx_rows_problem *problem,
                               mx_omnibus_batch *batch) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    const int64_t vectors = batch->vectors.cols;
    bool by_tiles = !mx_is_gpu(&problem->factor->backend) && problem->clusters->count == 0 &&
                    batch->part_count == 1 && vectors <= MX_FEW_VECTORS;
    mx_mat all;
    MX_CHECK(mx_team_all(pool->context, &by_tiles));
    MX_CHECK(make_results(pool, problem->factor->design->p, batch, &all));
    if (by_tiles)
        MX_CHECK(
            mx_scan_by_tiles(&scratch, problem, batch, mx_cols(all, vectors, all.cols - vectors)));
    else
        MX_CHECK(scan_by_panels(&scratch, problem, batch, all));
out:
    mx_pool_free(&scratch);
    return status;
}
