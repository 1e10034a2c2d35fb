/* The mediators as the solver sees them: chosen rows and columns of the caller's matrix, centred,
 * scaled and adjusted for the covariates. That matrix, written X here, is never stored: passes
 * make it a tile at a time. */
#ifndef MX_FACTOR_DESIGN_H
#define MX_FACTOR_DESIGN_H

#include "space/variance.h"

typedef struct {
    mx_mat x; /* samples by mediators, in memory or mapped */
    /* Mapped pages count as resident, so a file too large for the cap is read at x's offsets. */
    bool streamed;
    int file; /* or -1 */
    int64_t offset;
    bool gaps_are_zero; /* a NaN is read as 0, and so is no gap */
    /* What is read in place of the gaps; or NULL. */
    const struct mx_fills *fills;
    const char *name;
    struct mx_input *inputs; /* the files that were read for it */
} mx_source;

/* A covariate with many levels makes the basis wide, but simple: it is [Z within] to_basis, where
 * Z holds the levels' indicators. Products with Z are sums and look-ups, which cost no arithmetic.
 */
typedef struct {
    int64_t count; /* or 0 */
    const int32_t *of_sample;
    mx_mat within; /* what the levels leave of the other covariates */
    mx_mat to_basis;
    mx_mat offsets; /* once scaled: basis loadings' = [Z within] offsets' */
    /* The levels' samples, if [Z within] spans just what the basis does; else none. */
    mx_clusters groups;
} mx_levels;

typedef struct {
    const mx_source *source;
    int64_t n, p;
    const int64_t *rows, *cols; /* ascending places in the source, or NULL for all */
    int64_t samples;            /* n, unless the rows only stand in for pooled summaries */
    int64_t m;                  /* the dimensions left by the intercept and the covariates */
    bool wide;                  /* p >= m: the square to factor is X X', not X'X */
    bool filled;                /* a NaN stands for its column's mean */
    mx_mat basis;               /* n x k, orthonormal: the intercept, then the covariates */
    mx_mat loadings;            /* p x (k - 1): the scaled columns on the covariates' basis */
    double *mean, *scale;       /* X = (source - mean) * scale - basis * loadings' */
    double *sd;                 /* in the source's units, before adjustment */
    double *norm;               /* in the source's units, after adjustment; 0 if nothing is left */
    mx_levels levels;
} mx_design;

static inline int64_t mx_short_side(const mx_design *design) {
    return design->wide ? design->n : design->p;
}
static inline int64_t mx_long_side(const mx_design *design) {
    return design->wide ? design->p : design->n;
}

/* Columns that are added to the basis later put an end to its simple form. */
static inline bool mx_has_levels(const mx_design *design) {
    return design->levels.count > 0 && design->levels.to_basis.cols == design->basis.cols;
}

typedef struct {
    mx_mat values; /* n x c */
    /* A run of them that are the indicators of all but one of a covariate's levels; or none. */
    int64_t first_indicator, indicators;
    bool *redundant; /* output: those that add nothing */
    mx_mat triangle; /* output, (c + 1) x c: each one's products with the basis, once centred */
} mx_covariates;

/* Sets the basis, m and wide. */
MX_STATUS mx_design_basis(mx_pool *pool, mx_design *design, mx_covariates covariates);

/* The space of a design's samples. `clusters` may be NULL, where no variance is wanted. */
mx_space mx_space_of(const mx_design *design, const mx_clusters *clusters);

/* Replaces each column of `vectors` by its residual in that space. */
void mx_design_adjust(const mx_design *design, mx_mat vectors);

/* Whether what is left of a vector is only rounding. */
bool mx_is_flat(double mean, double sd);

/* One pass for mean, sd, norm and loadings, at scale 1. `finite` is false, and the rest is
 * meaningless, if a value is not. With `filled`, the means must be set already. */
MX_STATUS mx_design_measure(const mx_backend *backend, mx_pool *pool, mx_design *design,
                            bool *finite);

/* The second half of that, from the mean about which the sums of mx_sum_moments were taken. The
 * design keeps both. */
MX_STATUS mx_design_from_sums(const mx_backend *backend, mx_pool *pool, mx_design *design,
                              mx_mat sums);

/* Keeps the columns whose norm is positive. */
MX_STATUS mx_design_drop_flat(mx_pool *pool, mx_design *design);

/* Gives the columns the scale at which they are factored, or for a penalty their SD's inverse.
 * The design gets arrays of its own, so a copy can be scaled without harm to its original. */
typedef enum { MX_SCALE_OWN_UNITS, MX_SCALE_BY_SD, MX_SCALE_BY_NORM } mx_scaling;
MX_STATUS mx_design_scale(mx_pool *pool, mx_design *design, mx_scaling scaling);

/* Makes the design give the source's values as they are, gaps included. */
MX_STATUS mx_design_as_stored(mx_pool *pool, mx_design *design);

/* Some of a design's rows, ascending, with its means, scales and adjustment left as they are. */
MX_STATUS mx_design_subset(mx_pool *pool, const mx_design *whole, const int64_t *rows,
                           int64_t count, mx_design *part);

/* One pass over those rows of X. `sums` has a row for each mediator: first its sum over each level,
 * if there are levels, and last its sum of squares. */
MX_STATUS mx_subset_sums(mx_pool *pool, const mx_backend *backend, const mx_design *whole,
                         const int64_t *rows, int64_t count, mx_mat *sums);

#endif
