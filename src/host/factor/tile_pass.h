/* A pass over X on the host, a cache-sized tile at a time. Threads, and the ranks of a team,
 * divide the long side. */
#ifndef MX_FACTOR_TILE_PASS_H
#define MX_FACTOR_TILE_PASS_H

#include "factor/tile.h"

typedef struct mx_tile_pass {
    const mx_backend *host;
    const mx_design *design;
    const char *stage;
    bool adjusted;
    bool by_mediator; /* whether the sums have a row for each mediator, or for each sample */
    /* Adds the tile's part to `sums`, which holds just the tile's rows of the sums. */
    maxie_status (*visit)(const struct mx_tile_pass *pass, mx_tile tile, mx_mat sums);
    mx_mat operand; /* for the visitor, as are the next two */
    const void *user;
    bool needs_spare;
} mx_tile_pass;

/* Overwrites `sums`, which is packed, with the total over all tiles. */
MX_STATUS mx_tiles_run(const mx_tile_pass *pass, mx_mat sums);

/* This rank's part of the long side. */
typedef struct {
    int64_t first, end;
} mx_span;
mx_span mx_own_span(const maxie_context *context, const mx_design *design);

/* A tile's buffer for each thread. */
MX_STATUS mx_tile_buffers(mx_pool *pool, const mx_design *design, mx_mat *buffers);

/* Fills `panel`, a view from mx_tile_view of any type, with X from `first` on the long side. */
MX_STATUS mx_panel_pack(const mx_backend *host, const mx_design *design, int64_t first,
                        bool adjusted, mx_mat panel, mx_mat buffers);

/* Counts NaN, and adds up the other values, in the source's units, for each mediator or sample. */
enum { MX_GAPS, MX_TOTAL, MX_SQUARES, MX_CENSUS_COLUMNS };
MX_STATUS mx_census(const mx_backend *host, mx_pool *pool, const mx_design *design,
                    bool by_mediator, mx_mat *census);

#endif
