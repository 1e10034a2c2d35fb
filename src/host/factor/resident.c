#include "factor/resident.h"

#include "factor/passes.h"

static mx_places places_of(const int64_t *index, int64_t first, int64_t count) {
    if (index)
        return (mx_places){index + first, 0, count};
    return (mx_places){NULL, first, count};
}

static int64_t place_at(mx_places places, int64_t i) {
    return places.listed ? places.listed[i] : places.first + i;
}

/* The design's rows and columns, within a stretch of its long side. */
typedef struct {
    mx_places rows, cols;
    int64_t first_row, first_col; /* in the design */
} selection;

static selection select_stretch(const mx_design *design, mx_span stretch) {
    const int64_t length = stretch.end - stretch.first;
    if (design->wide)
        return (selection){places_of(design->rows, 0, design->n),
                           places_of(design->cols, stretch.first, length), 0, stretch.first};
    return (selection){places_of(design->rows, stretch.first, length),
                       places_of(design->cols, 0, design->p), stretch.first, 0};
}

/* A panel's part of a matrix that is samples by mediators, `offset` along the long side. */
static mx_mat part_for(const mx_design *design, mx_mat whole, int64_t offset, mx_mat panel) {
    if (design->wide)
        return mx_cols(whole, offset, panel.cols);
    return mx_rows(whole, offset, panel.rows);
}

static MX_STATUS send_as_stored(const mx_backend *backend, const mx_design *design, mx_mat x) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(backend->context);
    mx_design raw = *design;
    MX_CHECK(mx_design_as_stored(&scratch, &raw));
    MX_CHECK(mx_panels_run(backend, &raw,
                           (mx_panel_pass){.stage = "sending the mediators to the GPU",
                                           .type = x.type,
                                           .unadjusted = true,
                                           .destination = &x}));
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_keep_resident(mx_pool *pool, mx_pool *notes_pool, mx_notes *notes,
                              mx_backend *backend, const mx_design *design, double reserve) {
    const selection own = select_stretch(design, mx_own_span(backend->context, design));
    const int32_t type = design->source->fills ? MAXIE_F64 : design->source->x.type;
    const double bytes = (double)(own.rows.count * own.cols.count * mx_type_size(type));
    mx_resident *kept = NULL;
    mx_mat buffer;
    bool room = false;
    MX_TRY(mx_has_room(backend, bytes + reserve, &room));
    if (!room)
        return mx_note(notes_pool, notes,
                       "the GPU has no room to keep the mediators (%s) beside its other work, so "
                       "it took them in blocks, anew for each pass",
                       mx_bytes(bytes).text);
    MX_TRY(MX_NEW(pool, kept, 1));
    MX_TRY(mx_matrix(backend, pool, own.rows.count, own.cols.count, type, &buffer));
    *kept = (mx_resident){design->source, own.rows, own.cols,
                          mx_tile_view(design, buffer.data, buffer.rows, buffer.cols, type)};
    MX_TRY(send_as_stored(backend, design, kept->x));
    backend->resident = kept;
    return MAXIE_OK;
}

/* Finds each wanted place among those kept, and lists where in `found` unless that is NULL.
 * Returns false if one is not there. */
static bool locate(mx_places wanted, mx_places kept, int64_t *found) {
    for (int64_t i = 0, at = 0; i < wanted.count; i++) {
        while (at < kept.count && place_at(kept, at) < place_at(wanted, i))
            at++;
        if (at == kept.count || place_at(kept, at) != place_at(wanted, i))
            return false;
        if (found)
            found[i] = at;
    }
    return true;
}

bool mx_is_resident(const mx_backend *backend, const mx_design *design, mx_span stretch) {
    const mx_resident *kept = backend->resident;
    if (!kept || kept->source != design->source)
        return false;
    const selection wanted = select_stretch(design, stretch);
    return locate(wanted.rows, kept->rows, NULL) && locate(wanted.cols, kept->cols, NULL);
}

/* No list is needed if all that are kept are wanted. */
static MX_STATUS send_places(const mx_backend *backend, mx_pool *pool, mx_places wanted,
                             mx_places kept, const int64_t **sent) {
    int64_t *found = NULL;
    if (wanted.count < kept.count) {
        MX_TRY(MX_NEW(pool, found, wanted.count));
        MX_REQUIRE(pool->context, locate(wanted, kept, found));
    }
    return mx_send_array(backend, pool, found, wanted.count, sizeof *found, sent);
}

maxie_status mx_panel_maker_start(const mx_backend *backend, mx_pool *pool, const mx_design *design,
                                  mx_span stretch, bool adjusted, mx_panel_maker *maker) {
    const mx_resident *kept = backend->resident;
    const selection wanted = select_stretch(design, stretch);
    const int64_t n = wanted.rows.count, p = wanted.cols.count;
    mx_centre_args *centring = &maker->centring;
    *maker = (mx_panel_maker){.backend = backend, .design = design, .stretch = stretch};
    centring->source = kept->x;
    centring->gap = design->filled ? 0 : NAN;
    MX_TRY(send_places(backend, pool, wanted.rows, kept->rows, &centring->rows));
    MX_TRY(send_places(backend, pool, wanted.cols, kept->cols, &centring->cols));
    MX_TRY(mx_send_array(backend, pool, design->mean + wanted.first_col, p, sizeof(double),
                         &centring->mean));
    MX_TRY(mx_send_array(backend, pool, design->scale + wanted.first_col, p, sizeof(double),
                         &centring->scale));
    if (!adjusted || design->loadings.cols == 0)
        return MAXIE_OK;
    MX_TRY(mx_send(backend, pool,
                   mx_block(design->basis, wanted.first_row, 1, n, design->loadings.cols),
                   &maker->covariates));
    return mx_send(backend, pool, mx_rows(design->loadings, wanted.first_col, p), &maker->loadings);
}

maxie_status mx_panel_maker_allocate(mx_panel_maker *maker, mx_pool *pool, int64_t width,
                                     int32_t type) {
    const int64_t side = mx_short_side(maker->design);
    mx_mat buffer;
    MX_TRY(mx_matrix(maker->backend, pool, side, width, type, &buffer));
    maker->panel = buffer.data;
    if (type == MAXIE_F64 || maker->loadings.cols == 0)
        return MAXIE_OK;
    MX_TRY(mx_matrix(maker->backend, pool, side, width, MAXIE_F64, &buffer));
    maker->unrounded = buffer.data;
    return MAXIE_OK;
}

/* The centring of the panel that starts `offset` along the stretch. */
static mx_centre_args centring_from(const mx_panel_maker *maker, int64_t offset, mx_mat panel) {
    mx_centre_args centring = maker->centring;
    const int64_t **places = maker->design->wide ? &centring.cols : &centring.rows;
    centring.to = panel;
    if (*places)
        *places += offset;
    else
        centring.source = part_for(maker->design, centring.source, offset, panel);
    if (maker->design->wide) {
        centring.mean += offset;
        centring.scale += offset;
    }
    return centring;
}

/* X = (source - mean) * scale - covariates * loadings', in fp64 whatever the panel's type. */
maxie_status mx_make_panel(const mx_panel_maker *maker, int64_t first, mx_mat panel) {
    const mx_design *design = maker->design;
    const int64_t offset = first - maker->stretch.first;
    mx_mat made = panel, covariates = maker->covariates, loadings = maker->loadings;
    if (maker->unrounded)
        made = mx_tile_view(design, maker->unrounded, panel.rows, panel.cols, MAXIE_F64);
    const mx_centre_args centring = centring_from(maker, offset, made);
    MX_TRY(mx_run(maker->backend, MX_CENTRE, &centring, made.rows * made.cols));
    if (loadings.cols == 0)
        return MAXIE_OK;
    if (design->wide)
        loadings = mx_rows(loadings, offset, panel.cols);
    else
        covariates = mx_rows(covariates, offset, panel.rows);
    MX_TRY(mx_gemm(maker->backend, -1, covariates, mx_t(loadings), 1, made));
    return maker->unrounded ? mx_combine(maker->backend, 1, made, 0, panel) : MAXIE_OK;
}
