/* Making a piece of X from its source. */
#ifndef MX_FACTOR_TILE_H
#define MX_FACTOR_TILE_H

#include "factor/design.h"

/* A tile fits the second-level cache, and keeps the source's order, so nothing is transposed. */
enum { MX_TILE_ELEMENTS = 32768, MX_TILE_LINE = 4096 };

typedef struct {
    mx_mat values; /* doubles, samples by mediators, stored in the source's order */
    int64_t row, col;
    double *spare; /* as many doubles, if the pass asked for them */
} mx_tile;

/* Fills the tile, centred and scaled, and if `adjusted` free of the covariates too. It leaves no
 * message, so that any thread may call it; mx_read_checked adds one. */
MX_STATUS mx_tile_load(const mx_backend *host, const mx_design *design, mx_tile tile,
                       bool adjusted);
MX_STATUS mx_read_checked(maxie_context *context, const mx_design *design, maxie_status status);

/* One value as it is stored or filled. If its file has shrunk it is NaN, and the call in progress
 * fails. */
double mx_source_value(const mx_source *source, int64_t row, int64_t col);

/* A rows x cols view of a buffer, in the source's order. */
mx_mat mx_tile_view(const mx_design *design, void *buffer, int64_t rows, int64_t cols,
                    int32_t type);

/* Asks the system to start reading part of the long side, if it is on disk. */
void mx_read_ahead(const mx_design *design, int64_t first, int64_t count);

#endif
