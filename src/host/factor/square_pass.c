/* S times a few vectors, as refinement needs. Each strip of X is multiplied twice while it is in
 * the cache, so X is read once. U stands for X before the covariates are removed. */
#include "core/machine.h"
#include "core/vector.h"
#include "factor/passes.h"
#include "factor/resident.h"

/* A strip of lines that lie across the source's must be this wide to be read at full speed, from
 * memory or from a file. A power of two would put all its lines in the same few places of the
 * cache. */
enum { LEAST_STRIP = 8, LEAST_STRIP_ACROSS = 272, STRIP_FROM_FILE = 1040, STRIPS_A_WAVE = 256 };

typedef struct {
    const mx_backend *host;
    const mx_design *design;
    mx_span wave;
    int64_t width;
    mx_mat vectors;
    mx_mat through;        /* the first product, with a row for each place on the long side */
    mx_mat strips, totals; /* a column for each thread */
} square_pass;

static int64_t strip_width(const maxie_context *context, const mx_design *design) {
    const int64_t side = mx_short_side(design),
                  cached = mx_max(MX_TILE_ELEMENTS / side, LEAST_STRIP);
    if (design->wide != (bool)design->source->x.transposed)
        return cached;
    const int64_t wanted =
        design->source->streamed ? STRIP_FROM_FILE : mx_max(cached, LEAST_STRIP_ACROSS);
    const int64_t line = side * mx_lanes() * (int64_t)sizeof(double);
    if (mx_memory_fits(context, 4.0 * (double)(wanted * line)))
        return wanted;
    return mx_clamp(mx_memory_left(context) / 4 / line, LEAST_STRIP, wanted);
}

static maxie_status multiply_strip(const void *argument, int64_t number, int lane) {
    const square_pass *pass = argument;
    const mx_design *design = pass->design;
    const int64_t first = pass->wave.first + number * pass->width;
    const int64_t width = mx_min(pass->width, pass->wave.end - first);
    double *buffer = mx_column(pass->strips, lane);
    mx_tile tile = {mx_tile_view(design, buffer, width, design->p, MAXIE_F64), first, 0};
    if (design->wide)
        tile = (mx_tile){mx_tile_view(design, buffer, design->n, width, MAXIE_F64), 0, first};
    const mx_mat strip = design->wide ? tile.values : mx_t(tile.values);
    const mx_mat through = mx_rows(pass->through, first, width);
    MX_TRY(mx_tile_load(pass->host, design, tile, false));
    MX_TRY(mx_gemm(pass->host, 1, mx_t(strip), pass->vectors, 1, through));
    return mx_gemm(
        pass->host, 1, strip, through, 1,
        mx_doubles(mx_column(pass->totals, lane), pass->vectors.rows, pass->vectors.cols));
}

/* product = U times (through + U' vectors), or the same with U turned. */
static MX_STATUS run_strips(square_pass *pass, mx_pool *scratch, mx_mat product) {
    maxie_context *context = scratch->context;
    const mx_span own = mx_own_span(context, pass->design);
    const int64_t count = product.rows * product.cols;
    const int lanes = mx_lanes();
    pass->width =
        mx_min(strip_width(context, pass->design), mx_ceil_div(mx_long_side(pass->design), lanes));
    MX_TRY(mx_matrix(pass->host, scratch, product.rows * pass->width, lanes, MAXIE_F64,
                     &pass->strips));
    MX_TRY(mx_host_matrix(scratch, count, lanes, &pass->totals));
    const int64_t wave =
        pass->width * mx_max(STRIPS_A_WAVE * MX_TILE_ELEMENTS / pass->strips.rows, 1) * lanes;
    for (int64_t first = own.first; first < own.end; first = pass->wave.end) {
        pass->wave = (mx_span){first, mx_min(first + wave, own.end)};
        mx_read_ahead(pass->design, pass->wave.end, mx_min(wave, own.end - pass->wave.end));
        const int64_t strips = mx_ceil_div(pass->wave.end - first, pass->width);
        MX_TRY(mx_read_checked(context, pass->design,
                               mx_for_each(strips, lanes, multiply_strip, pass)));
        MX_TRY(mx_heed_cancel(context));
    }
    mx_fill(0, product.data, count);
    for (int lane = 0; lane < lanes; lane++)
        mx_axpy(1, mx_column(pass->totals, lane), product.data, count);
    return MAXIE_OK;
}

/* X = U - basis loadings', so X v starts from the second term. What rounding leaves of it along
 * the basis is taken off the product afterwards. */
static MX_STATUS multiply_tall(square_pass *pass, mx_pool *scratch, mx_mat product) {
    const mx_design *design = pass->design;
    const mx_span own = mx_own_span(scratch->context, design);
    const mx_mat covariates =
        mx_block(design->basis, own.first, 1, own.end - own.first, design->loadings.cols);
    const mx_mat through = mx_rows(pass->through, own.first, covariates.rows);
    mx_mat along;
    MX_TRY(mx_host_matrix(scratch, covariates.cols, product.cols, &along));
    MX_TRY(mx_gemm(pass->host, 1, mx_t(design->loadings), pass->vectors, 0, along));
    MX_TRY(mx_gemm(pass->host, -1, covariates, along, 0, through));
    MX_TRY(run_strips(pass, scratch, product));
    MX_TRY(mx_gemm(pass->host, 1, mx_t(covariates), through, 0, along));
    return mx_gemm(pass->host, -1, design->loadings, along, 1, product);
}

static MX_STATUS multiply_on_host(square_pass *pass, mx_pool *scratch, mx_mat product) {
    MX_TRY((pass->design->wide ? run_strips : multiply_tall)(pass, scratch, product));
    MX_TRY(mx_team_sum(scratch->context, product.data, product.rows * product.cols));
    if (pass->design->wide)
        mx_design_adjust(pass->design, product);
    return MAXIE_OK;
}

maxie_status mx_apply_square(const mx_backend *backend, const mx_design *design, mx_mat vectors,
                             mx_mat product) {
    const mx_backend host = mx_host_of(backend);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(backend->context);
    square_pass pass = {&host, design, .vectors = vectors};
    bool in_one = !backend->resident && vectors.cols <= MX_FEW_VECTORS;
    MX_CHECK(mx_team_all(backend->context, &in_one));
    MX_CHECK(mx_host_matrix(&scratch, mx_long_side(design), vectors.cols, &pass.through));
    if (!in_one) {
        MX_CHECK((design->wide ? mx_cross : mx_apply)(backend, design, vectors, pass.through));
        MX_CHECK((design->wide ? mx_apply : mx_cross)(backend, design, pass.through, product));
    } else {
        MX_CHECK(multiply_on_host(&pass, &scratch, product));
    }
out:
    mx_pool_free(&scratch);
    return status;
}
