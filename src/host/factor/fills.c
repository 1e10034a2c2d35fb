#include "factor/fills.h"

#include "core/machine.h"
#include "factor/tile_pass.h"

/* A design's rows and columns in the source's order. */
typedef struct {
    bool by_sample;
    const int64_t *lines, *places; /* or NULL for all */
    int64_t line_count, length;
} layout;

static layout layout_of(const mx_design *design) {
    if (design->source->x.transposed)
        return (layout){true, design->rows, design->cols, design->n, design->p};
    return (layout){false, design->cols, design->rows, design->p, design->n};
}

static MX_STATUS count_gaps(mx_pool *pool, mx_pool *scratch, const mx_design *design,
                            mx_fills *fills) {
    const mx_backend host = mx_cpu_backend(pool->context);
    const layout order = layout_of(design);
    const mx_mat stored = mx_stored(design->source->x);
    mx_mat census;
    MX_REQUIRE(pool->context, stored.rows <= INT32_MAX);
    MX_TRY(mx_census(&host, scratch, design, !order.by_sample, &census));
    MX_TRY(MX_NEW(pool, fills->starts, stored.cols + 1));
    for (int64_t line = 0; line < order.line_count; line++)
        fills->starts[mx_pick(order.lines, line) + 1] = (int64_t)mx_column(census, MX_GAPS)[line];
    for (int64_t line = 0; line < stored.cols; line++)
        fills->starts[line + 1] += fills->starts[line];
    fills->count = fills->starts[stored.cols];
    return MAXIE_OK;
}

typedef struct {
    mx_backend host;
    mx_design raw;
    layout order;
    int64_t together; /* lines in a tile; 1 if a line takes several tiles */
    mx_mat buffers;
    mx_fills *fills;
} listing;

/* Notes the gaps among a line's values from `first` on; `next` counts along the line's gaps. A file
 * that changes under us may have more than were counted. */
static void note_places(const listing *job, int64_t line, int64_t first, mx_mat values,
                        int64_t *next) {
    const int64_t *starts = job->fills->starts + mx_pick(job->order.lines, line);
    if (first == 0)
        *next = starts[0];
    for (int64_t k = 0; k < values.rows && *next < starts[1]; k++)
        if (isnan(mx_column(values, 0)[k]))
            job->fills->places[(*next)++] = (int32_t)mx_pick(job->order.places, first + k);
}

static maxie_status list_lines(const void *argument, int64_t item, int lane) {
    const listing *job = argument;
    const int64_t line = item * job->together;
    const int64_t lines = mx_min(job->together, job->order.line_count - line);
    int64_t next = 0;
    for (int64_t first = 0; first < job->order.length; first += MX_TILE_ELEMENTS) {
        const mx_mat stored =
            mx_doubles(mx_column(job->buffers, lane),
                       mx_min(MX_TILE_ELEMENTS, job->order.length - first), lines);
        mx_tile tile = {stored, first, line};
        if (job->order.by_sample)
            tile = (mx_tile){mx_t(stored), line, first};
        MX_TRY(mx_tile_load(&job->host, &job->raw, tile, false));
        for (int64_t k = 0; k < lines; k++)
            note_places(job, line + k, first, mx_cols(stored, k, 1), &next);
    }
    return MAXIE_OK;
}

maxie_status mx_list_gaps(mx_pool *pool, const mx_design *design, mx_fills *fills) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    listing job = {mx_cpu_backend(pool->context), *design, layout_of(design), .fills = fills};
    job.together = mx_max(MX_TILE_ELEMENTS / job.order.length, 1);
    MX_CHECK(count_gaps(pool, &scratch, design, fills));
    MX_CHECK(mx_memory_require(pool->context, 12.0 * (double)fills->count,
                               "keeping the gaps' expectations (which --missing mean spares)"));
    MX_CHECK(MX_NEW(pool, fills->places, fills->count));
    MX_CHECK(MX_NEW(pool, fills->values, fills->count));
    MX_CHECK(MX_NEW(pool, fills->doubts, design->source->x.cols));
    MX_CHECK(mx_design_as_stored(&scratch, &job.raw));
    MX_CHECK(mx_tile_buffers(&scratch, design, &job.buffers));
    MX_CHECK(mx_read_checked(pool->context, design,
                             mx_for_each(mx_ceil_div(job.order.line_count, job.together),
                                         (int)job.buffers.cols, list_lines, &job)));
out:
    mx_pool_free(&scratch);
    return status;
}

/* The number of the line's first gap that is not before `place`. */
static int64_t first_gap_from(const mx_fills *fills, int64_t line, int64_t place) {
    int64_t low = fills->starts[line], high = fills->starts[line + 1];
    while (low < high && fills->places[low] < place) {
        const int64_t middle = low + (high - low) / 2;
        if (fills->places[middle] < place)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Inlined, so that the passes over X pay for no call at each gap. */
MX_SHARED void visit_gaps(const mx_design *design, mx_tile tile, mx_gap_visit visit, void *user) {
    const mx_fills *fills = design->source->fills;
    const layout order = layout_of(design);
    mx_span lines = {tile.col, tile.col + tile.values.cols};
    mx_span along = {tile.row, tile.row + tile.values.rows};
    if (order.by_sample) {
        const mx_span samples = along;
        along = lines;
        lines = samples;
    }
    for (int64_t line = lines.first; line < lines.end && along.first < along.end; line++) {
        const int64_t stored = mx_pick(order.lines, line),
                      last = mx_pick(order.places, along.end - 1);
        int64_t number = first_gap_from(fills, stored, mx_pick(order.places, along.first));
        for (int64_t at = along.first;
             number < fills->starts[stored + 1] && fills->places[number] <= last; number++) {
            const int64_t place = fills->places[number];
            if (!order.places)
                at = place;
            while (mx_pick(order.places, at) < place)
                at++;
            if (mx_pick(order.places, at) == place)
                visit(user,
                      order.by_sample ? (mx_gap){line, at, number} : (mx_gap){at, line, number});
        }
    }
}

void mx_visit_gaps(const mx_design *design, mx_tile tile, mx_gap_visit visit, void *user) {
    visit_gaps(design, tile, visit, user);
}

typedef struct {
    mx_tile tile;
    const double *values, *mean, *scale;
} putting;

static void put_fill(void *user, mx_gap gap) {
    const putting *job = user;
    const int64_t at =
        mx_offset(&job->tile.values, gap.row - job->tile.row, gap.col - job->tile.col);
    ((double *)job->tile.values.data)[at] =
        (job->values[gap.number] - job->mean[gap.col]) * job->scale[gap.col];
}

void mx_put_fills(const mx_design *design, mx_tile tile) {
    putting job = {tile, design->source->fills->values, design->mean, design->scale};
    visit_gaps(design, tile, put_fill, &job);
}

mx_tile mx_stretch_of(const mx_design *design, int64_t first, int64_t count) {
    if (design->wide)
        return (mx_tile){mx_doubles(NULL, design->n, count), 0, first};
    return (mx_tile){mx_doubles(NULL, count, design->p), first, 0};
}

double mx_fill_at(const mx_source *source, int64_t row, int64_t col) {
    const mx_fills *fills = source->fills;
    const int64_t line = source->x.transposed ? row : col, place = source->x.transposed ? col : row;
    const int64_t number = first_gap_from(fills, line, place);
    const bool is_listed = number < fills->starts[line + 1] && fills->places[number] == place;
    return is_listed ? fills->values[number] : NAN;
}
