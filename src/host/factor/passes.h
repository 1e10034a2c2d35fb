/* The products that need a pass over X. */
#ifndef MX_FACTOR_PASSES_H
#define MX_FACTOR_PASSES_H

#include "factor/design.h"

/* With few vectors a pass is limited by memory, and is quicker on the host than the bus is, unless
 * X has crossed already. */
enum { MX_FEW_VECTORS = 12 };

/* Receives adjusted X from `first` on the long side, in the back end's memory, turned so that its
 * rows are the short side. The panel is a copy, which it may overwrite. */
typedef maxie_status (*mx_panel_visit)(const mx_backend *backend, void *user, mx_mat panel,
                                       int64_t first);

typedef struct {
    const char *stage; /* NULL reports no progress */
    int32_t type;
    bool whole;      /* all of X on every rank, in place of each rank's share */
    bool unadjusted; /* centred and scaled, but not freed of the covariates */
    /* Scratch for the visitor: spare_rows doubles for each column of a panel, allocated here. */
    int64_t spare_rows;
    mx_mat *spare;
    int64_t most_width; /* for a visitor that wants a panel to stay in a CPU's cache; or 0 */
    mx_panel_visit visit;
    void *user;
    const mx_mat *destination; /* in place of a visitor: where in a GPU this rank's share stays */
} mx_panel_pass;

MX_STATUS mx_panels_run(const mx_backend *backend, const mx_design *design, mx_panel_pass pass);

/* Into a packed host matrix: each column's products with the basis, then its sum of squares. */
MX_STATUS mx_sum_moments(const mx_backend *backend, const mx_design *design, bool adjusted,
                         mx_mat sums);

/* For a design with levels, on the host: each column's sum over each level, then its products with
 * `within`, then its sum of squares. */
MX_STATUS mx_sum_by_levels(mx_pool *pool, const mx_backend *backend, const mx_design *design,
                           bool adjusted, mx_mat *sums);

/* The lower triangle of S, the square of the short side: X'X, or X X' if the design is wide.
 * Given a `transform` T, it is T' S T, formed from X itself and so free of S's rounding. Both are
 * packed, in the back end. */
MX_STATUS mx_square(const mx_backend *backend, const mx_design *design, const mx_mat *transform,
                    mx_mat square);

/* Between packed host matrices: product = X' vectors, for vectors free of the covariates ... */
MX_STATUS mx_cross(const mx_backend *backend, const mx_design *design, mx_mat vectors,
                   mx_mat product);

/* ... and product = X weights. */
MX_STATUS mx_apply(const mx_backend *backend, const mx_design *design, mx_mat weights,
                   mx_mat product);

/* product = S vectors, in one pass where it can be. Wide vectors must be free of the covariates. */
MX_STATUS mx_apply_square(const mx_backend *backend, const mx_design *design, mx_mat vectors,
                          mx_mat product);

/* product = ((source - mean) * scale)' vectors, for any vectors. */
MX_STATUS mx_cross_unadjusted(const mx_backend *backend, const mx_design *design, mx_mat vectors,
                              mx_mat product);

/* mx_apply for a design whose basis is not its own, as a subset's is not. */
MX_STATUS mx_apply_by_panels(const mx_backend *backend, const mx_design *design, mx_mat weights,
                             mx_mat product);

/* product = (source - mean) * scale * weights, with no adjustment. */
MX_STATUS mx_apply_unadjusted(const mx_backend *host, const mx_design *design, mx_mat weights,
                              mx_mat product);

/* Copies the listed columns of X, which must differ, to a packed host matrix. */
MX_STATUS mx_extract(const mx_backend *backend, const mx_design *design, const int64_t *mediators,
                     mx_mat columns);

#endif
