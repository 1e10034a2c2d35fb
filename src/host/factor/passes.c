#include "factor/passes.h"

#include "core/machine.h"
#include "factor/resident.h"

/* OpenBLAS blocks the inner dimension by 384 or a divisor of it. */
enum { BLAS_DEPTH = 384, LEAST_WIDTH = 16 };
#define PANEL_BYTES (32 * MX_MEGABYTE)
/* A panel that is only copied needs just enough to fill the bus, and pinning memory is slow. */
#define COPIED_PANEL (8 * MX_MEGABYTE)
#define LARGEST_PANEL (128 * MX_MEGABYTE)

static int64_t panel_width(const mx_backend *backend, const mx_design *design, mx_panel_pass pass) {
    const maxie_context *context = backend->context;
    const int64_t line =
        mx_short_side(design) * mx_type_size(pass.type) + pass.spare_rows * (int64_t)sizeof(double);
    if (context->resources.panel > 0)
        return mx_clamp(context->resources.panel / line, 1, mx_long_side(design));
    int64_t width = mx_max(PANEL_BYTES / line,
                           mx_clamp(LARGEST_PANEL / line, BLAS_DEPTH, 8 * (int64_t)BLAS_DEPTH));
    if (pass.destination)
        width = mx_max(COPIED_PANEL / line, BLAS_DEPTH / 2);
    if (pass.most_width > 0 && !mx_is_gpu(backend))
        width = mx_min(width, pass.most_width);
    if (context->resources.memory > 0)
        width = mx_clamp(mx_memory_left(context) / 4 / line, LEAST_WIDTH, width);
    return mx_min(width > BLAS_DEPTH ? width / BLAS_DEPTH * BLAS_DEPTH : width,
                  mx_long_side(design));
}

/* A pass's panels are packed on the host and sent, or made in the GPU from its own copy. */
typedef struct {
    const mx_backend *backend;
    const mx_design *design;
    mx_panel_pass pass;
    mx_span stretch;
    int64_t width;
    bool resident;
    mx_panel_maker maker;
    mx_panels panels;
    mx_mat tile_buffers;
} supply;

static MX_STATUS open_panels(supply *from, mx_pool *pool) {
    const mx_panel_pass *pass = &from->pass;
    const int64_t bytes = mx_short_side(from->design) * from->width * mx_type_size(pass->type);
    if (pass->spare)
        MX_TRY(
            mx_matrix(from->backend, pool, pass->spare_rows, from->width, MAXIE_F64, pass->spare));
    if (from->resident)
        return mx_panel_maker_allocate(&from->maker, pool, from->width, pass->type);
    return mx_panels_open(from->backend, pool, bytes, &from->panels);
}

/* Narrower panels are slower, but better than none. */
static MX_STATUS open_shrinking(supply *from, mx_pool *pool) {
    for (;; from->width = (from->width + 1) / 2) {
        const maxie_status status = open_panels(from, pool);
        if (status != MAXIE_ERROR_MEMORY || from->width == 1 || !mx_is_gpu(from->backend))
            return status;
        mx_pool_free(pool);
    }
}

static MX_STATUS pack_and_send(supply *from, int64_t first, int64_t end, mx_mat *panel) {
    const mx_backend host = mx_host_of(from->backend);
    const mx_mat *destination = from->pass.destination;
    const int64_t offset = first - from->stretch.first;
    MX_TRY(mx_panel_next(&from->panels, &panel->data));
    MX_TRY(mx_panel_pack(&host, from->design, first, !from->pass.unadjusted, *panel,
                         from->tile_buffers));
    mx_read_ahead(from->design, end, mx_min(from->width, from->stretch.end - end));
    if (!destination)
        return mx_panel_send(&from->panels, panel);
    if (from->design->wide)
        return mx_panel_store(&from->panels, mx_cols(*destination, offset, panel->cols));
    return mx_panel_store(&from->panels, mx_rows(*destination, offset, panel->rows));
}

static MX_STATUS visit_panel(supply *from, int64_t first, int64_t end) {
    const mx_design *design = from->design;
    const mx_panel_pass *pass = &from->pass;
    const int64_t rows = design->wide ? design->n : end - first;
    const int64_t cols = design->wide ? end - first : design->p;
    mx_mat panel = mx_tile_view(design, from->maker.panel, rows, cols, pass->type);
    if (from->resident)
        MX_TRY(mx_make_panel(&from->maker, first, panel));
    else
        MX_TRY(pack_and_send(from, first, end, &panel));
    if (!pass->visit)
        return MAXIE_OK;
    return pass->visit(from->backend, pass->user, design->wide ? panel : mx_t(panel), first);
}

maxie_status mx_panels_run(const mx_backend *backend, const mx_design *design, mx_panel_pass pass) {
    maxie_context *context = backend->context;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context), buffers = mx_pool_of(context);
    const mx_span own =
        pass.whole ? (mx_span){0, mx_long_side(design)} : mx_own_span(context, design);
    supply from = {backend,
                   design,
                   pass,
                   own,
                   panel_width(backend, design, pass),
                   mx_is_resident(backend, design, own)};
    if (from.resident)
        MX_CHECK(
            mx_panel_maker_start(backend, &scratch, design, own, !pass.unadjusted, &from.maker));
    else
        MX_CHECK(mx_tile_buffers(&scratch, design, &from.tile_buffers));
    MX_CHECK(open_shrinking(&from, &buffers));
    for (int64_t first = own.first, end = 0; first < own.end; first = end) {
        end = mx_min(first + from.width, own.end);
        MX_CHECK(visit_panel(&from, first, end));
        if (pass.stage)
            MX_CHECK(mx_progress(context, pass.stage, end - own.first, own.end - own.first));
    }
out:
    mx_pool_free(&buffers);
    mx_pool_free(&scratch);
    return status;
}

typedef struct {
    const mx_mat *transform;
    mx_mat square, spare;
} square_job;

static maxie_status add_to_square(const mx_backend *backend, void *user, mx_mat panel,
                                  int64_t first) {
    (void)first;
    const square_job *job = user;
    if (!job->transform)
        return mx_syrk(backend, panel, 1, job->square);
    const mx_mat turned = mx_cols(job->spare, 0, panel.cols);
    MX_TRY(mx_gemm(backend, 1, mx_t(*job->transform), panel, 0, turned));
    return mx_syrk(backend, turned, 1, job->square);
}

/* The lower triangle travels as doubles, in strips, so that no second square is needed. */
static MX_STATUS sum_over_team(const mx_backend *backend, mx_mat square) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(backend->context);
    const int64_t side = square.rows, width = mx_clamp(MX_MEGABYTE / side, 1, side);
    mx_mat host, device;
    MX_CHECK(mx_host_matrix(&scratch, side, width, &host));
    MX_CHECK(mx_mirror(backend, &scratch, host, &device));
    for (int64_t first = 0; first < side; first += width) {
        const mx_mat strip =
            mx_block(square, first, first, side - first, mx_min(width, side - first));
        const mx_mat here = mx_doubles(host.data, strip.rows, strip.cols),
                     there = mx_doubles(device.data, strip.rows, strip.cols);
        MX_CHECK(mx_combine(backend, 1, strip, 0, there));
        MX_CHECK(mx_download(backend, here, there));
        MX_CHECK(mx_team_sum(backend->context, here.data, here.rows * here.cols));
        MX_CHECK(mx_upload(backend, there, here));
        MX_CHECK(mx_combine(backend, 1, there, 0, strip));
    }
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_square(const mx_backend *backend, const mx_design *design, const mx_mat *transform,
                       mx_mat square) {
    square_job job = {.transform = transform, .square = square};
    const mx_panel_pass pass = {.stage = design->wide ? "forming the kernel matrix"
                                                      : "forming the Gram matrix",
                                .type = square.type,
                                .spare_rows = transform ? transform->cols : 0,
                                .spare = transform ? &job.spare : NULL,
                                .visit = add_to_square,
                                .user = &job};
    MX_TRY(mx_clear(backend, square));
    MX_TRY(mx_panels_run(backend, design, pass));
    return backend->context->team.ranks > 1 ? sum_over_team(backend, square) : MAXIE_OK;
}

/* One operand has a row for each place on the short side, and lives in the back end; the other has
 * one for each place on the long side, and is sent or fetched with its panel. */
typedef struct {
    mx_mat short_operand, long_operand, spare;
    bool long_is_product;
} product_job;

static maxie_status multiply_panel(const mx_backend *backend, void *user, mx_mat panel,
                                   int64_t first) {
    const product_job *job = user;
    const mx_mat here = mx_rows(job->long_operand, first, panel.cols);
    const mx_mat there =
        mx_is_gpu(backend) ? mx_doubles(job->spare.data, here.rows, here.cols) : here;
    if (job->long_is_product) {
        MX_TRY(mx_gemm(backend, 1, mx_t(panel), job->short_operand, 0, there));
        return mx_download(backend, here, there);
    }
    MX_TRY(mx_upload(backend, there, here));
    return mx_gemm(backend, 1, panel, there, 1, job->short_operand);
}

static MX_STATUS multiply_by_panels(const mx_backend *backend, const mx_design *design,
                                    mx_mat operand, mx_mat product, bool by_mediator,
                                    bool adjusted) {
    const bool long_is_product = by_mediator == design->wide;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(backend->context);
    product_job job = {.long_operand = long_is_product ? product : operand,
                       .long_is_product = long_is_product};
    const mx_panel_pass pass = {.stage = "multiplying by the mediators",
                                .type = MAXIE_F64,
                                .unadjusted = !adjusted,
                                .spare_rows = operand.cols,
                                .spare = mx_is_gpu(backend) ? &job.spare : NULL,
                                .visit = multiply_panel,
                                .user = &job};
    memset(product.data, 0, (size_t)(product.rows * product.cols) * sizeof(double));
    MX_CHECK(mx_send(backend, &scratch, long_is_product ? operand : product, &job.short_operand));
    MX_CHECK(mx_panels_run(backend, design, pass));
    if (!long_is_product)
        MX_CHECK(mx_download(backend, product, job.short_operand));
    MX_CHECK(mx_team_sum(backend->context, product.data, product.rows * product.cols));
out:
    mx_pool_free(&scratch);
    return status;
}

static maxie_status multiply_tile(const mx_tile_pass *pass, mx_tile tile, mx_mat sums) {
    const mx_mat x = pass->by_mediator ? mx_t(tile.values) : tile.values;
    return mx_gemm(pass->host, 1, x,
                   mx_rows(pass->operand, pass->by_mediator ? tile.row : tile.col, x.cols), 1,
                   sums);
}

/* Either way leaves X unadjusted, so the ranks of a team need not take the same one. */
static MX_STATUS multiply_few(const mx_backend *backend, const mx_design *design, mx_mat operand,
                              mx_mat product, bool by_mediator) {
    if (mx_is_resident(backend, design, mx_own_span(backend->context, design)))
        return multiply_by_panels(backend, design, operand, product, by_mediator, false);
    const mx_backend host = mx_host_of(backend);
    const mx_tile_pass pass = {.host = &host,
                               .design = design,
                               .stage = "multiplying by the mediators",
                               .by_mediator = by_mediator,
                               .visit = multiply_tile,
                               .operand = operand};
    return mx_tiles_run(&pass, product);
}

maxie_status mx_cross(const mx_backend *backend, const mx_design *design, mx_mat vectors,
                      mx_mat product) {
    if (vectors.cols > MX_FEW_VECTORS)
        return multiply_by_panels(backend, design, vectors, product, true, true);
    return multiply_few(backend, design, vectors, product, true);
}

maxie_status mx_cross_unadjusted(const mx_backend *backend, const mx_design *design, mx_mat vectors,
                                 mx_mat product) {
    return multiply_few(backend, design, vectors, product, true);
}

maxie_status mx_apply_unadjusted(const mx_backend *host, const mx_design *design, mx_mat weights,
                                 mx_mat product) {
    return multiply_few(host, design, weights, product, false);
}

maxie_status mx_apply_by_panels(const mx_backend *backend, const mx_design *design, mx_mat weights,
                                mx_mat product) {
    return multiply_by_panels(backend, design, weights, product, false, true);
}

maxie_status mx_apply(const mx_backend *backend, const mx_design *design, mx_mat weights,
                      mx_mat product) {
    if (weights.cols > MX_FEW_VECTORS)
        return mx_apply_by_panels(backend, design, weights, product);
    MX_TRY(multiply_few(backend, design, weights, product, false));
    mx_design_adjust(design, product);
    return MAXIE_OK;
}
