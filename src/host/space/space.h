/* The sample space: the rows in use, their weights and clusters, and the span of their terms (the
 * intercept and the covariates). It owns projection, and space/variance.h has its variances.
 *
 * Weights enter once: mx_space_weigh multiplies each sample's value by the root of its weight. All
 * else takes and gives such vectors, so a plain product of two of them is the weighted one.
 * Matrices are doubles on the host, stored by columns, with a row for each sample. */
#ifndef MX_SPACE_SPACE_H
#define MX_SPACE_SPACE_H

#include "backend/backend.h"
#include "core/clusters.h"

/* A direction counts if its singular value is at least this fraction of the largest, as in lm. */
#define MX_RANK_TOLERANCE 1e-7
/* The same, as a share of a sum of squares. */
#define MX_NOTHING_LEFT (MX_RANK_TOLERANCE * MX_RANK_TOLERANCE)

/* A view, which owns nothing; mx_space_of gives a design's. */
typedef struct {
    int64_t n;
    int64_t m;            /* the dimensions that the span leaves */
    const double *roots;  /* of the weights, or NULL for 1 each */
    mx_clusters clusters; /* the independent units */
    /* The span, in three orthogonal parts. A covariate of many levels is kept as its groups of
     * samples, since removing their means costs as little as removing one column. */
    mx_clusters levels;    /* or none */
    mx_mat terms, further; /* orthonormal; the second were added later, and lie elsewhere */
    /* The whole span written out, the intercept's first, as a regression needs it. A reweighed
     * space has none. */
    mx_mat basis;
} mx_space;

/* The span of some orthonormal columns, among independent samples of equal weight. */
static inline mx_space mx_space_spanned(mx_mat basis) {
    return (mx_space){basis.rows, basis.rows - basis.cols, .terms = basis, .basis = basis};
}

/* The same samples and terms, with each weight multiplied by its factor. A factor of 0 leaves a
 * sample out, and with it any level or term of which nothing is then left. */
MX_STATUS mx_space_reweigh(mx_pool *pool, const mx_space *space, const double *factors,
                           mx_space *reweighed);

/* An orthonormal basis of the span, in no set order. A level without weight gives zeros. */
MX_STATUS mx_space_directions(mx_pool *pool, const mx_space *space, mx_mat *directions);

/* ---- Projection. Only what returns a status allocates, so threads may share a space. ---- */

void mx_space_weigh(const mx_space *space, mx_mat vectors);

/* Replace each column by its residual: on the intercept, on the span, or on orthonormal columns. */
void mx_space_centre(const mx_space *space, mx_mat vectors);
void mx_space_residualise(const mx_space *space, mx_mat vectors);
void mx_residualise(mx_mat basis, mx_mat vectors);

/* The last of those as two matrix products, for many vectors stored in either order. It is done
 * once, so its error is in proportion to what it removes. */
MX_STATUS mx_remove_span(maxie_context *context, mx_mat basis, mx_mat vectors);

/* The same for any independent columns B, given their duals B inverse(B'B). */
MX_STATUS mx_remove_by_duals(maxie_context *context, mx_mat columns, mx_mat duals, mx_mat vectors);

/* Residualises a vector, and returns the length that is left. Unless `along` is NULL, adds to it
 * the coordinates of what was removed: on each level at length 1, and then on each term. */
double mx_space_decompose(const mx_space *space, double *vector, double *along);

/* `basis` is orthonormal and orthogonal to the span, as `others` is, and has a vector in the room
 * after its columns. What the three leave of it becomes the next column, at length 1, if it is
 * longer than `least`. Returns the length that it had, or else 0. */
double mx_space_extend(const mx_space *space, mx_mat others, double least, mx_mat *basis);

/* Each sample's leverage: the diagonal of the projection on the span. */
void mx_space_leverages(const mx_space *space, double *leverages);

/* The lower triangle of R'R, for the residuals R that `columns` would have in the space reweighed
 * by `factors`. Forming neither makes it quick enough for each resample of a bootstrap. The columns
 * are residuals already, so that little cancels, and the factors average about 1. `scratch` holds
 * mx_products_scratch doubles. */
void mx_space_products(const mx_space *space, const double *factors, mx_mat columns,
                       double *scratch, mx_mat products);
int64_t mx_products_scratch(const mx_space *space, int64_t columns);

static inline int64_t mx_space_term_count(const mx_space *space) {
    return space->terms.cols + space->further.cols;
}

static inline const double *mx_space_term(const mx_space *space, int64_t term) {
    if (term < space->terms.cols)
        return mx_column(space->terms, term);
    return mx_column(space->further, term - space->terms.cols);
}

static inline double mx_root_of(const mx_space *space, int64_t sample) {
    return space->roots ? space->roots[sample] : 1;
}

/* How many samples have any weight. */
int64_t mx_space_counted(const mx_space *space);

/* The sum of a level's weights. */
double mx_level_weight(const mx_space *space, int64_t level);

#endif
