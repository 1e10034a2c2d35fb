/* The mediators, kept in a GPU's memory so that they cross the bus once. They are kept as the
 * source has them, so one copy serves any design over their rows and columns, however it is
 * centred, scaled, adjusted or turned. */
#ifndef MX_FACTOR_RESIDENT_H
#define MX_FACTOR_RESIDENT_H

#include "factor/tile_pass.h"

/* Ascending places in the source: those listed, or without a list a run of them. */
typedef struct {
    const int64_t *listed;
    int64_t first, count;
} mx_places;

typedef struct mx_resident {
    const mx_source *source;
    mx_places rows, cols;
    mx_mat x; /* in the source's order and, unless it has fills, its type */
} mx_resident;

/* Sends this rank's share of the design's rows and columns, and sets backend->resident, provided
 * that `reserve` bytes stay free; if not, `notes` says so. The pool and the design's lists must
 * outlive every copy of the back end. */
MX_STATUS mx_keep_resident(mx_pool *pool, mx_pool *notes_pool, mx_notes *notes, mx_backend *backend,
                           const mx_design *design, double reserve);

/* Whether the back end keeps all that this stretch of the design's long side is made from. */
bool mx_is_resident(const mx_backend *backend, const mx_design *design, mx_span stretch);

/* What makes the panels of such a stretch, in the back end. */
typedef struct {
    const mx_backend *backend;
    const mx_design *design;
    mx_span stretch;
    mx_centre_args centring;     /* of the whole stretch */
    mx_mat covariates, loadings; /* likewise; without columns if no adjustment is wanted */
    void *panel, *unrounded;     /* the second holds doubles, to adjust a panel of singles */
} mx_panel_maker;

MX_STATUS mx_panel_maker_start(const mx_backend *backend, mx_pool *pool, const mx_design *design,
                               mx_span stretch, bool adjusted, mx_panel_maker *maker);
MX_STATUS mx_panel_maker_allocate(mx_panel_maker *maker, mx_pool *pool, int64_t width,
                                  int32_t type);

/* Fills `panel`, a view of the maker's from mx_tile_view, from `first` on the long side. */
MX_STATUS mx_make_panel(const mx_panel_maker *maker, int64_t first, mx_mat panel);

#endif
