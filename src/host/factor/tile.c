#include "factor/tile.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/faults.h"
#include "core/vector.h"
#include "factor/fills.h"

enum { WINDOW_BYTES = 1 << 17, GATHERED = 1024, SHORT_LINE = 128 };
enum { PREFETCHED_BYTES = 2048, CACHE_LINE = 64 };

/* The part of a streamed source that was read last, counted in elements. */
typedef struct {
    const mx_source *source;
    int64_t first, end;
    int64_t limit; /* how far reading on is worth while */
    double bytes[WINDOW_BYTES / sizeof(double)];
} window;

static bool read_fully(int file, char *into, int64_t bytes, int64_t offset) {
    while (bytes > 0) {
        const ssize_t got = pread(file, into, (size_t)bytes, offset);
        if (got < 0 && errno == EINTR)
            continue;
        if (got <= 0)
            return false;
        into += got;
        offset += got;
        bytes -= got;
    }
    return true;
}

/* The address of `count` consecutive elements, or NULL if they cannot be read. */
static const void *reach(window *view, int64_t first, int64_t count) {
    const mx_source *source = view->source;
    const int64_t size = mx_type_size(source->x.type);
    if (!source->streamed)
        return (const char *)source->x.data + first * size;
    if (first < view->first || first + count > view->end) {
        view->first = first;
        view->end = mx_clamp(view->limit, first + count, first + WINDOW_BYTES / size);
        if (!read_fully(source->file, (char *)view->bytes, (view->end - first) * size,
                        source->offset + first * size))
            return NULL;
    }
    return (const char *)view->bytes + (first - view->first) * size;
}

/* `step` is 1 along a sample, where each element has its own mean, and 0 along a mediator. */
typedef struct {
    const double *mean, *scale;
    int64_t step;
    double gap;
} centring;

MX_SHARED void centre_as(bool single, int64_t step, const void *from, centring how, double *to,
                         int64_t count) {
#pragma omp simd
    for (int64_t i = 0; i < count; i++) {
        // NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): callers fill `count`
        const double raw = single ? (double)((const float *)from)[i] : ((const double *)from)[i];
        // NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): and as many means
        const double value = (raw - how.mean[i * step]) * how.scale[i * step];
        to[i] = isnan(value) ? how.gap : value;
    }
}

/* The constants let the compiler make four straight loops. */
MX_VECTORISED static void centre(int32_t type, const void *from, centring how, double *to,
                                 int64_t count) {
    if (type == MAXIE_F32 && how.step)
        centre_as(true, 1, from, how, to, count);
    else if (type == MAXIE_F32)
        centre_as(true, 0, from, how, to, count);
    else if (how.step)
        centre_as(false, 1, from, how, to, count);
    else
        centre_as(false, 0, from, how, to, count);
}

/* Copies the listed elements of a line, as many as lie within one reach; returns how many. */
static int64_t gather(window *view, int64_t line, const int64_t *index, int64_t count, double *to) {
    int64_t taken = mx_min(count, GATHERED);
    while (index[taken - 1] - index[0] >= MX_TILE_LINE)
        taken = (taken + 1) / 2;
    const void *from = reach(view, line + index[0], index[taken - 1] - index[0] + 1);
    if (!from)
        return 0;
    if (view->source->x.type == MAXIE_F32)
        for (int64_t i = 0; i < taken; i++)
            to[i] = ((const float *)from)[index[i] - index[0]];
    else
        for (int64_t i = 0; i < taken; i++)
            to[i] = ((const double *)from)[index[i] - index[0]];
    return taken;
}

/* Apart from `centre`, so that other data pay nothing for it. */
static void centre_gaps_as_zeros(centring how, double *values, int64_t count) {
    for (int64_t i = 0; i < count; i++)
        if (isnan(values[i]))
            values[i] = (0 - how.mean[i * how.step]) * how.scale[i * how.step];
}

static bool load_line(window *view, int64_t line, const int64_t *index, int64_t first, centring how,
                      double *to, int64_t count) {
    for (int64_t done = 0, taken = 0; done < count; done += taken) {
        const void *from = to + done; /* gathered values are centred where they land */
        int32_t type = MAXIE_F64;
        if (index) {
            taken = gather(view, line, index + first + done, count - done, to + done);
        } else {
            taken = mx_min(count - done, MX_TILE_LINE);
            from = reach(view, line + first + done, taken);
            type = view->source->x.type;
        }
        if (!from || taken == 0)
            return false;
        centre(type, from, how, to + done, taken);
        if (view->source->gaps_are_zero)
            centre_gaps_as_zeros(how, to + done, taken);
        how.mean += taken * how.step;
        how.scale += taken * how.step;
    }
    return true;
}

/* Short samples that follow one another without a gap are centred as one long line, against
 * repeated means and scales. */
static bool load_as_one_line(window *view, const mx_design *design, mx_tile tile) {
    const int64_t p = design->p, together = GATHERED / p;
    double mean[GATHERED], scale[GATHERED];
    for (int64_t copy = 0; copy < mx_min(together, tile.values.rows); copy++) {
        memcpy(mean + copy * p, design->mean, (size_t)p * sizeof *mean);
        memcpy(scale + copy * p, design->scale, (size_t)p * sizeof *scale);
    }
    const centring how = {mean, scale, 1, design->filled ? 0 : NAN};
    view->limit = (tile.row + tile.values.rows) * p;
    for (int64_t row = 0; row < tile.values.rows; row += together)
        if (!load_line(view, (tile.row + row) * p, NULL, 0, how,
                       (double *)tile.values.data + row * p,
                       mx_min(together, tile.values.rows - row) * p))
            return false;
    return true;
}

/* Lines that lie far apart each start with a wait for memory, unless they are asked for early. */
static void prefetch_line(const mx_mat *x, int64_t first, int64_t count) {
    const int64_t size = mx_type_size(x->type);
    const char *start = (const char *)x->data + first * size;
    for (int64_t at = 0; at < mx_min(count * size, PREFETCHED_BYTES); at += CACHE_LINE)
        __builtin_prefetch(start + at, 0, 2);
}

static bool load_lines(window *view, const mx_design *design, mx_tile tile) {
    const mx_mat x = design->source->x, lines = mx_stored(tile.values);
    if (x.transposed && !design->rows && lines.rows == x.ld && lines.ld == x.ld &&
        x.ld <= SHORT_LINE)
        return load_as_one_line(view, design, tile);
    const int64_t *outer = x.transposed ? design->rows : design->cols,
                  *inner = x.transposed ? design->cols : design->rows;
    const int64_t first_line = x.transposed ? tile.row : tile.col,
                  first = x.transposed ? tile.col : tile.row;
    const int64_t end = mx_pick(inner, first + lines.rows - 1) + 1;
    /* Lines that nearly touch are read together. */
    const bool dense = 2 * lines.rows >= x.ld;
    const int64_t ahead = mx_ceil_div(PREFETCHED_BYTES, lines.rows * mx_type_size(x.type));
    for (int64_t line = 0; line < lines.cols; line++) {
        if (!design->source->streamed && line + ahead < lines.cols)
            prefetch_line(&x,
                          mx_pick(outer, first_line + line + ahead) * x.ld + mx_pick(inner, first),
                          lines.rows);
        const int64_t mediator = x.transposed ? tile.col : tile.col + line;
        const centring how = {design->mean + mediator, design->scale + mediator, x.transposed,
                              design->filled ? 0 : NAN};
        view->limit = mx_pick(outer, first_line + (dense ? lines.cols - 1 : line)) * x.ld + end;
        if (!load_line(view, mx_pick(outer, first_line + line) * x.ld, inner, first, how,
                       mx_column(lines, line), lines.rows))
            return false;
    }
    return true;
}

typedef struct {
    const mx_design *design;
    mx_tile tile;
} tile_order;

static bool load_ordered_tile(void *job) {
    const tile_order *order = job;
    window view;
    view.source = order->design->source;
    view.first = view.end = 0;
    return load_lines(&view, order->design, order->tile);
}

static MX_STATUS adjust_by_levels(const mx_backend *host, const mx_levels *levels, mx_tile tile) {
    const mx_mat offsets = mx_rows(levels->offsets, tile.col, tile.values.cols),
                 lines = mx_stored(tile.values);
    const int32_t *level_of = levels->of_sample + tile.row;
    for (int64_t line = 0; line < lines.cols; line++) {
        double *values = mx_column(lines, line);
        if (tile.values.transposed)
            mx_axpy(-1, mx_column(offsets, level_of[line]), values, lines.rows);
        else
            for (int64_t i = 0; i < lines.rows; i++)
                values[i] -= mx_column(offsets, level_of[i])[line];
    }
    return mx_gemm(host, -1, mx_rows(levels->within, tile.row, tile.values.rows),
                   mx_t(mx_cols(offsets, levels->count, levels->within.cols)), 1, tile.values);
}

maxie_status mx_tile_load(const mx_backend *host, const mx_design *design, mx_tile tile,
                          bool adjusted) {
    if (!mx_try_reading(load_ordered_tile, &(tile_order){design, tile}))
        return MAXIE_ERROR_DISK;
    if (design->source->fills)
        mx_put_fills(design, tile);
    if (!adjusted)
        return MAXIE_OK;
    if (mx_has_levels(design) && design->levels.offsets.data)
        return adjust_by_levels(host, &design->levels, tile);
    const mx_mat covariates =
        mx_block(design->basis, tile.row, 1, tile.values.rows, design->loadings.cols);
    return mx_gemm(host, -1, covariates,
                   mx_t(mx_rows(design->loadings, tile.col, tile.values.cols)), 1, tile.values);
}

typedef struct {
    const mx_mat *x;
    int64_t row, col;
    double value;
} value_order;

static bool load_ordered_value(void *job) {
    value_order *order = job;
    order->value = mx_get(order->x, order->row, order->col);
    return true;
}

/* Touching a mapped page would bring a whole run of them under the cap. */
static double read_value(const mx_source *source, int64_t row, int64_t col) {
    const mx_mat x = source->x;
    const int64_t size = mx_type_size(x.type),
                  place = x.transposed ? row * x.ld + col : col * x.ld + row;
    union {
        double wide;
        float single;
    } value = {0};
    if (!read_fully(source->file, (char *)&value, size, source->offset + place * size))
        return NAN;
    return x.type == MAXIE_F32 ? value.single : value.wide;
}

static double stored_value(const mx_source *source, int64_t row, int64_t col) {
    if (source->streamed)
        return read_value(source, row, col);
    value_order order = {&source->x, row, col};
    return mx_try_reading(load_ordered_value, &order) ? order.value : NAN;
}

double mx_source_value(const mx_source *source, int64_t row, int64_t col) {
    const double value = stored_value(source, row, col);
    if (source->fills && isnan(value))
        return mx_fill_at(source, row, col);
    return source->gaps_are_zero && isnan(value) ? 0 : value;
}

maxie_status mx_read_checked(maxie_context *context, const mx_design *design, maxie_status status) {
    if (status != MAXIE_ERROR_DISK)
        return status;
    return MX_FAIL(context, status,
                   "%s: a read failed part-way; the file has shrunk, or the disk is at fault",
                   design->source->name ? design->source->name : "the mediators");
}

mx_mat mx_tile_view(const mx_design *design, void *buffer, int64_t rows, int64_t cols,
                    int32_t type) {
    const mx_mat view = {buffer, rows,
                         cols,   design->source->x.transposed ? cols : rows,
                         type,   design->source->x.transposed};
    return view;
}

static bool in_page_cache(const char *address) {
    unsigned char resident = 0;
    return mincore((void *)(address - (uintptr_t)address % (uintptr_t)sysconf(_SC_PAGESIZE)), 1,
                   &resident) == 0 &&
           (resident & 1);
}

void mx_read_ahead(const mx_design *design, int64_t first, int64_t count) {
    const mx_source *source = design->source;
    if (source->file < 0 || count <= 0)
        return;
    const int64_t *index = design->wide ? design->cols : design->rows;
    const int64_t start = mx_pick(index, first),
                  span = mx_pick(index, first + count - 1) - start + 1;
    const mx_mat part =
        mx_stored(design->wide ? mx_cols(source->x, start, span) : mx_rows(source->x, start, span));
    if (in_page_cache(mx_block(part, part.rows / 2, part.cols / 2, 1, 1).data))
        return;
    const int64_t size = mx_type_size(part.type),
                  offset = source->offset + ((char *)part.data - (char *)source->x.data);
    /* The kernel honours only so much of one request. */
    const int64_t piece = 2 * MX_MEGABYTE;
    const bool whole = part.rows == part.ld;
    const int64_t lines_in_run = whole ? part.cols : 1;
    const int64_t runs = part.cols / lines_in_run, bytes = lines_in_run * part.rows * size;
    for (int64_t run = 0; run < runs; run++)
        for (int64_t at = 0; at < bytes; at += piece)
            (void)posix_fadvise(source->file, offset + run * part.ld * size + at,
                                mx_min(piece, bytes - at), POSIX_FADV_WILLNEED);
}
