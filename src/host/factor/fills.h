/* Values for a source's gaps. They are kept beside it and put in wherever it is read, so X is
 * neither copied nor changed. */
#ifndef MX_FACTOR_FILLS_H
#define MX_FACTOR_FILLS_H

#include "factor/tile.h"

/* The gaps are numbered in the source's order, in which a line is a sample or a mediator. */
typedef struct mx_fills {
    int64_t count;
    int64_t *starts; /* line k has the gaps from starts[k] to before starts[k + 1] */
    int32_t *places; /* of each along its line */
    double *values;  /* in the source's units */
    double *doubts;  /* for each of the source's mediators */
} mx_fills;

/* Filled values pass for observed ones, so a mediator's slope on an exposure seems surer than it
 * is. This, in its own units and over A'A, is what that slope's variance lacks. */
static inline double mx_fill_doubt(const mx_design *design, int64_t j) {
    const mx_fills *fills = design->source->fills;
    return fills ? fills->doubts[mx_pick(design->cols, j)] : 0;
}

/* Finds all the design's gaps, on every rank. Their values are left at 0. */
MX_STATUS mx_list_gaps(mx_pool *pool, const mx_design *design, mx_fills *fills);

/* A gap's row and column are the design's. */
typedef struct {
    int64_t row, col, number;
} mx_gap;
typedef void (*mx_gap_visit)(void *user, mx_gap gap);

/* Visits the gaps in a tile of a design whose source has fills. Only the tile's place and shape are
 * read. The gaps of any one sample or mediator come in ascending order. */
void mx_visit_gaps(const mx_design *design, mx_tile tile, mx_gap_visit visit, void *user);

/* Writes the fills into a tile, centred and scaled. */
void mx_put_fills(const mx_design *design, mx_tile tile);

/* The place and shape of a stretch of the design's long side. */
mx_tile mx_stretch_of(const mx_design *design, int64_t first, int64_t count);

/* NaN if that place of the source has no fill. */
double mx_fill_at(const mx_source *source, int64_t row, int64_t col);

#endif
