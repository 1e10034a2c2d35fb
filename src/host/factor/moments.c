/* The pass that measures the mediators, on the host or where a GPU keeps them. */
#include "core/vector.h"
#include "factor/passes.h"
#include "factor/resident.h"

#define STAGE "scanning the mediators"

/* A tile is packed, so short samples can be summed side by side and folded afterwards. */
MX_VECTORISED static void add_squares(mx_mat tile, double *squares) {
    enum { SIDE_BY_SIDE = 256 };
    const double *values = tile.data;
    const int64_t count = tile.rows * tile.cols,
                  width = mx_max(SIDE_BY_SIDE / tile.cols, 1) * tile.cols;
    double folded[SIDE_BY_SIDE] = {0}, *sums = width > tile.cols ? folded : squares;
    if (!tile.transposed) {
        for (int64_t j = 0; j < tile.cols; j++)
            squares[j] += mx_dot(mx_column(tile, j), mx_column(tile, j), tile.rows);
        return;
    }
    for (int64_t first = 0; first < count; first += width) {
#pragma omp simd
        for (int64_t j = 0; j < mx_min(width, count - first); j++)
            sums[j] += values[first + j] * values[first + j];
    }
    for (int64_t first = 0; sums == folded && first < width; first += tile.cols)
        mx_axpy(1, folded + first, squares, tile.cols);
}

static maxie_status visit_moments(const mx_tile_pass *pass, mx_tile tile, mx_mat sums) {
    const mx_mat basis = mx_rows(pass->design->basis, tile.row, tile.values.rows);
    add_squares(tile.values, mx_column(sums, basis.cols));
    return mx_gemm(pass->host, 1, mx_t(tile.values), basis, 1, mx_cols(sums, 0, basis.cols));
}

/* Here the sums have a column for each level, and each of `within`, and then the squares. */
static maxie_status visit_levels(const mx_tile_pass *pass, mx_tile tile, mx_mat sums) {
    const mx_levels *levels = &pass->design->levels;
    const mx_mat lines = mx_stored(tile.values);
    const int32_t *level_of = levels->of_sample + tile.row;
    for (int64_t line = 0; line < lines.cols; line++) {
        const double *values = mx_column(lines, line);
        if (tile.values.transposed)
            mx_axpy(1, values, mx_column(sums, level_of[line]), lines.rows);
        else
            for (int64_t i = 0; i < lines.rows; i++)
                mx_column(sums, level_of[i])[line] += values[i];
    }
    add_squares(tile.values, mx_column(sums, sums.cols - 1));
    return mx_gemm(pass->host, 1, mx_t(tile.values),
                   mx_rows(levels->within, tile.row, tile.values.rows), 1,
                   mx_cols(sums, levels->count, levels->within.cols));
}

static mx_tile_pass pass_of(const mx_backend *host, const mx_design *design, bool adjusted) {
    return (mx_tile_pass){.host = host,
                          .design = design,
                          .stage = STAGE,
                          .adjusted = adjusted,
                          .visit = visit_moments,
                          .by_mediator = true};
}

maxie_status mx_sum_by_levels(mx_pool *pool, const mx_backend *backend, const mx_design *design,
                              bool adjusted, mx_mat *sums) {
    const mx_backend host = mx_host_of(backend);
    mx_tile_pass pass = pass_of(&host, design, adjusted);
    pass.visit = visit_levels;
    MX_TRY(mx_host_matrix(pool, design->p, design->levels.to_basis.rows + 1, sums));
    return mx_tiles_run(&pass, *sums);
}

static MX_STATUS sum_through_levels(const mx_backend *host, const mx_design *design, bool adjusted,
                                    mx_mat sums) {
    const mx_mat to_basis = design->levels.to_basis;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(host->context);
    mx_mat by_level;
    MX_CHECK(mx_sum_by_levels(&scratch, host, design, adjusted, &by_level));
    MX_CHECK(mx_gemm(host, 1, mx_cols(by_level, 0, to_basis.rows), to_basis, 0,
                     mx_cols(sums, 0, to_basis.cols)));
    memcpy(mx_column(sums, to_basis.cols), mx_column(by_level, to_basis.rows),
           (size_t)sums.rows * sizeof(double));
out:
    mx_pool_free(&scratch);
    return status;
}

typedef struct {
    const mx_design *design;
    mx_pool scratch;
    mx_mat basis, sums; /* in the back end */
    mx_mat squares;     /* of one panel, and then the scratch of mx_column_dots */
} moments_job;

static maxie_status add_panel(const mx_backend *backend, void *user, mx_mat panel, int64_t first) {
    moments_job *job = user;
    const bool wide = job->design->wide;
    const mx_mat x = wide ? panel : mx_t(panel);
    const mx_mat basis = mx_rows(job->basis, wide ? 0 : first, x.rows);
    const mx_mat sums = mx_rows(job->sums, wide ? first : 0, x.cols);
    if (!job->squares.data) /* the first panel is the largest */
        MX_TRY(mx_matrix(backend, &job->scratch, x.cols + mx_dots_scratch(x), 1, MAXIE_F64,
                         &job->squares));
    double *squares = job->squares.data;
    MX_TRY(mx_column_dots(backend, x, x, squares + x.cols, squares));
    MX_TRY(mx_combine(backend, 1, mx_doubles(squares, x.cols, 1), 1, mx_cols(sums, basis.cols, 1)));
    return mx_gemm(backend, 1, mx_t(x), basis, 1, mx_cols(sums, 0, basis.cols));
}

static MX_STATUS sum_by_panels(const mx_backend *backend, const mx_design *design, bool adjusted,
                               mx_mat sums) {
    maxie_status status = MAXIE_OK;
    moments_job job = {design, mx_pool_of(backend->context)};
    const mx_panel_pass pass = {.stage = STAGE,
                                .type = MAXIE_F64,
                                .unadjusted = !adjusted,
                                .visit = add_panel,
                                .user = &job};
    MX_CHECK(mx_send(backend, &job.scratch, design->basis, &job.basis));
    MX_CHECK(mx_mirror(backend, &job.scratch, sums, &job.sums));
    MX_CHECK(mx_clear(backend, job.sums));
    MX_CHECK(mx_panels_run(backend, design, pass));
    MX_CHECK(mx_download(backend, sums, job.sums));
    MX_CHECK(mx_team_sum(backend->context, sums.data, sums.rows * sums.cols));
out:
    mx_pool_free(&job.scratch);
    return status;
}

maxie_status mx_sum_moments(const mx_backend *backend, const mx_design *design, bool adjusted,
                            mx_mat sums) {
    if (mx_is_resident(backend, design, mx_own_span(backend->context, design)))
        return sum_by_panels(backend, design, adjusted, sums);
    const mx_backend host = mx_host_of(backend);
    const mx_tile_pass pass = pass_of(&host, design, adjusted);
    /* A team adds its sums, so if any rank may use its GPU, all must have the same columns. */
    if (mx_has_levels(design) && backend->context->team.ranks == 1)
        return sum_through_levels(&host, design, adjusted, sums);
    return mx_tiles_run(&pass, sums);
}
