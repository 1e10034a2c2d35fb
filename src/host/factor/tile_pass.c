#include "factor/tile_pass.h"

#include "core/vector.h"

/* The elements between two reports of progress. */
#define WAVE (INT64_C(1) << 24)

/* A tile's extent along each side, for a stretch of the long side that threads will share. */
typedef struct {
    int64_t along, across;
} extent;

static extent tile_extent(const mx_design *design, int64_t stretch, int threads) {
    const int64_t side = mx_short_side(design);
    const bool long_side_contiguous = design->wide == (bool)design->source->x.transposed;
    const int64_t across = mx_min(side, MX_TILE_LINE);
    const int64_t most = long_side_contiguous ? MX_TILE_LINE : MX_TILE_ELEMENTS / across;
    const int64_t along = mx_ceil_div(stretch, threads * mx_ceil_div(stretch, threads * most));
    return (extent){along, long_side_contiguous ? mx_min(side, MX_TILE_ELEMENTS / along) : across};
}

static mx_tile tile_at(const mx_design *design, void *buffer, int64_t along, int64_t across,
                       extent size) {
    if (design->wide)
        return (mx_tile){mx_tile_view(design, buffer, size.across, size.along, MAXIE_F64), across,
                         along};
    return (mx_tile){mx_tile_view(design, buffer, size.along, size.across, MAXIE_F64), along,
                     across};
}

/* Calls `each` for every tile of a stretch of the long side, with its thread's number. */
typedef maxie_status (*tile_work)(const void *job, mx_tile tile, int thread);

typedef struct {
    const mx_design *design;
    mx_span stretch;
    extent size;
    mx_mat buffers;
    tile_work each;
    const void *job;
} walk;

static maxie_status walk_strip(const void *argument, int64_t strip, int thread) {
    const walk *todo = argument;
    const int64_t side = mx_short_side(todo->design),
                  first = todo->stretch.first + strip * todo->size.along;
    for (int64_t across = 0; across < side; across += todo->size.across) {
        const extent cut = {mx_min(todo->size.along, todo->stretch.end - first),
                            mx_min(todo->size.across, side - across)};
        MX_TRY(todo->each(
            todo->job, tile_at(todo->design, mx_column(todo->buffers, thread), first, across, cut),
            thread));
    }
    return MAXIE_OK;
}

static MX_STATUS walk_tiles(const mx_design *design, mx_span stretch, mx_mat buffers,
                            tile_work each, const void *job) {
    const int64_t length = stretch.end - stretch.first;
    const walk todo = {design,  stretch, tile_extent(design, length, (int)buffers.cols),
                       buffers, each,    job};
    return mx_for_each(mx_ceil_div(length, todo.size.along), (int)buffers.cols, walk_strip, &todo);
}

mx_span mx_own_span(const maxie_context *context, const mx_design *design) {
    const maxie_team *team = &context->team;
    const int64_t length = mx_long_side(design);
    return (mx_span){mx_share(length, team->rank, team->ranks),
                     mx_share(length, team->rank + 1, team->ranks)};
}

maxie_status mx_tile_buffers(mx_pool *pool, const mx_design *design, mx_mat *buffers) {
    const int64_t threads = mx_lanes();
    const mx_backend host = mx_cpu_backend(pool->context);
    return mx_matrix(&host, pool, mx_min(design->n * design->p, MX_TILE_ELEMENTS), threads,
                     MAXIE_F64, buffers);
}

typedef struct {
    const mx_tile_pass *pass;
    mx_mat sums;
    mx_mat copies; /* for every thread but the first, where threads would add to the same rows */
    mx_mat spares; /* one a thread */
} pass_job;

static maxie_status load_and_visit(const void *argument, mx_tile tile, int thread) {
    const pass_job *job = argument;
    const mx_tile_pass *pass = job->pass;
    mx_mat sums = job->sums;
    if (thread > 0 && job->copies.cols > 0)
        sums.data = mx_column(job->copies, thread - 1);
    if (pass->needs_spare)
        tile.spare = mx_column(job->spares, thread);
    MX_TRY(mx_tile_load(pass->host, pass->design, tile, pass->adjusted));
    return pass->visit(pass, tile,
                       pass->by_mediator ? mx_rows(sums, tile.col, tile.values.cols)
                                         : mx_rows(sums, tile.row, tile.values.rows));
}

maxie_status mx_tiles_run(const mx_tile_pass *pass, mx_mat sums) {
    const mx_design *design = pass->design;
    maxie_context *context = pass->host->context;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    const mx_span own = mx_own_span(context, design);
    const int64_t count = sums.rows * sums.cols;
    pass_job job = {.pass = pass, .sums = sums};
    mx_mat buffers;
    MX_CHECK(mx_tile_buffers(&scratch, design, &buffers));
    if (pass->needs_spare)
        MX_CHECK(mx_tile_buffers(&scratch, design, &job.spares));
    if (pass->by_mediator != design->wide && buffers.cols > 1)
        MX_CHECK(mx_host_matrix(&scratch, count, buffers.cols - 1, &job.copies));
    memset(sums.data, 0, (size_t)count * sizeof(double));
    const int64_t wave = mx_max(WAVE / mx_short_side(design), buffers.cols * MX_TILE_LINE);
    for (int64_t first = own.first, end = 0; first < own.end; first = end) {
        end = mx_min(first + wave, own.end);
        mx_read_ahead(design, end, mx_min(wave, own.end - end));
        MX_CHECK(mx_read_checked(
            context, design,
            walk_tiles(design, (mx_span){first, end}, buffers, load_and_visit, &job)));
        if (own.end - own.first > wave)
            MX_CHECK(mx_progress(context, pass->stage, end - own.first, own.end - own.first));
    }
    for (int64_t copy = 0; copy < job.copies.cols; copy++)
        mx_axpy(1, mx_column(job.copies, copy), sums.data, count);
    MX_CHECK(mx_team_sum(context, sums.data, count));
out:
    mx_pool_free(&scratch);
    return status;
}

typedef struct {
    const mx_backend *host;
    const mx_design *design;
    int64_t first;
    bool adjusted;
    mx_mat panel;
} pack_job;

MX_VECTORISED static void narrow(mx_mat from, mx_mat to) {
    for (int64_t line = 0; line < to.cols; line++) {
        const double *wide = mx_column(from, line);
        float *single = (float *)to.data + line * to.ld;
        for (int64_t i = 0; i < to.rows; i++)
            single[i] = (float)wide[i];
    }
}

static maxie_status load_into_panel(const void *argument, mx_tile tile, int thread) {
    (void)thread;
    const pack_job *job = argument;
    const bool wide = job->design->wide;
    const mx_mat place =
        mx_block(job->panel, tile.row - (wide ? 0 : job->first), tile.col - (wide ? job->first : 0),
                 tile.values.rows, tile.values.cols);
    if (place.type == MAXIE_F64)
        tile.values = place;
    MX_TRY(mx_tile_load(job->host, job->design, tile, job->adjusted));
    if (place.type == MAXIE_F32)
        narrow(mx_stored(tile.values), mx_stored(place));
    return MAXIE_OK;
}

maxie_status mx_panel_pack(const mx_backend *host, const mx_design *design, int64_t first,
                           bool adjusted, mx_mat panel, mx_mat buffers) {
    const pack_job job = {host, design, first, adjusted, panel};
    const mx_span stretch = {first, first + (design->wide ? panel.cols : panel.rows)};
    return mx_read_checked(host->context, design,
                           walk_tiles(design, stretch, buffers, load_into_panel, &job));
}

static maxie_status visit_census(const mx_tile_pass *pass, mx_tile tile, mx_mat sums) {
    const mx_mat lines = mx_stored(tile.values);
    const bool by_line = pass->by_mediator != (bool)tile.values.transposed;
    double *gaps = mx_column(sums, MX_GAPS), *total = mx_column(sums, MX_TOTAL),
           *squares = mx_column(sums, MX_SQUARES);
    for (int64_t line = 0; line < lines.cols; line++)
        for (int64_t i = 0; i < lines.rows; i++) {
            const double value = mx_column(lines, line)[i], known = isnan(value) ? 0 : value;
            const int64_t at = by_line ? line : i;
            gaps[at] += isnan(value) ? 1 : 0;
            total[at] += known;
            squares[at] += known * known;
        }
    return MAXIE_OK;
}

maxie_status mx_census(const mx_backend *host, mx_pool *pool, const mx_design *design,
                       bool by_mediator, mx_mat *census) {
    mx_design raw = *design;
    MX_TRY(mx_design_as_stored(pool, &raw));
    MX_TRY(mx_host_matrix(pool, by_mediator ? raw.p : raw.n, MX_CENSUS_COLUMNS, census));
    const mx_tile_pass pass = {.host = host,
                               .design = &raw,
                               .stage = "counting missing values",
                               .by_mediator = by_mediator,
                               .visit = visit_census};
    return mx_tiles_run(&pass, *census);
}
