/* A few of X's columns, as plain vectors. */
#include "core/vector.h"
#include "factor/passes.h"
#include "factor/tile.h"
#include "space/partition.h"

static MX_STATUS load(const mx_backend *backend, const mx_design *design, mx_tile tile) {
    const mx_backend host = mx_host_of(backend);
    return mx_read_checked(backend->context, design, mx_tile_load(&host, design, tile, true));
}

/* As much of a design over these mediators as loading a tile needs. */
static MX_STATUS narrow(mx_pool *pool, const mx_design *whole, const mx_ranked *ascending,
                        int64_t count, mx_design *part) {
    int64_t *mediators = NULL, *cols = NULL;
    *part = *whole;
    MX_TRY(MX_NEW(pool, mediators, count));
    MX_TRY(MX_NEW(pool, cols, count));
    MX_TRY(MX_NEW(pool, part->mean, count));
    MX_TRY(MX_NEW(pool, part->scale, count));
    for (int64_t k = 0; k < count; k++) {
        const int64_t j = mediators[k] = (int64_t)ascending[k].value;
        cols[k] = mx_pick(whole->cols, j);
        part->mean[k] = whole->mean[j];
        part->scale[k] = whole->scale[j];
    }
    part->cols = cols;
    part->p = count;
    if (whole->levels.offsets.data)
        MX_TRY(mx_pick_rows(pool, whole->levels.offsets, mediators, count, &part->levels.offsets));
    return mx_pick_rows(pool, whole->loadings, mediators, count, &part->loadings);
}

/* Where the source is stored by samples, each sample is visited once for all the columns. */
static MX_STATUS extract_together(const mx_backend *backend, mx_pool *pool, const mx_design *design,
                                  const int64_t *mediators, mx_mat columns) {
    const int64_t count = columns.cols,
                  most_rows = mx_clamp(MX_TILE_ELEMENTS / count, 1, design->n);
    mx_ranked *ascending = NULL;
    double *buffer = NULL;
    mx_design part;
    MX_TRY(MX_NEW(pool, ascending, count));
    MX_TRY(MX_NEW(pool, buffer, most_rows * count));
    for (int64_t k = 0; k < count; k++)
        ascending[k] = (mx_ranked){(double)mediators[k], k};
    mx_sort_ranked(ascending, count);
    MX_TRY(narrow(pool, design, ascending, count, &part));
    for (int64_t first = 0; first < design->n; first += most_rows) {
        const int64_t rows = mx_min(most_rows, design->n - first);
        MX_TRY(load(backend, &part,
                    (mx_tile){mx_tile_view(design, buffer, rows, count, MAXIE_F64), first, 0}));
        for (int64_t k = 0; k < count; k++)
            for (int64_t i = 0; i < rows; i++)
                mx_column(columns, ascending[k].index)[first + i] = buffer[i * count + k];
    }
    return MAXIE_OK;
}

maxie_status mx_extract(const mx_backend *backend, const mx_design *design,
                        const int64_t *mediators, mx_mat columns) {
    if (design->source->x.transposed && columns.cols > 1) {
        mx_pool scratch = mx_pool_of(backend->context);
        const maxie_status status = extract_together(backend, &scratch, design, mediators, columns);
        mx_pool_free(&scratch);
        return status;
    }
    for (int64_t k = 0; k < columns.cols; k++) {
        const mx_mat view = mx_tile_view(design, mx_column(columns, k), design->n, 1, MAXIE_F64);
        MX_TRY(load(backend, design, (mx_tile){view, 0, mediators[k]}));
    }
    return MAXIE_OK;
}
