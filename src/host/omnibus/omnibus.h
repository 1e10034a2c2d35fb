/* The omnibus test of the null that the exposure is unrelated to the mediators, or the mediators to
 * the outcome given the exposure. It assumes no straight lines and no equal variances, allows for
 * clusters, and resamples nothing. docs/method.md defines it.
 *
 * a is the exposure's residual on the covariates and their curvature; y is the outcome's on those,
 * the exposure, its curvature and the products. Each side of the test has a dense part, whose
 * weights smooth the other side's residual over all mediators, and a sparse part, which tries the
 * mediators one by one. For an event, y is the score residual of a logistic or Cox model on the
 * same terms. */
#ifndef MX_OMNIBUS_OMNIBUS_H
#define MX_OMNIBUS_OMNIBUS_H

#include "mediation/global_test.h"
#include "mediation/pairs.h"
#include "omnibus/curvature.h"
#include "omnibus/robust_score.h"
#include "regression/regression.h"

/* Some pairs of one factor, with all that is known of their samples. */
typedef struct mx_rows_problem {
    mx_factor *factor;
    const mx_variables *variables;
    const mx_pairing *pairs; /* those of one exposure together */
    int64_t count;
    mx_mat exposures; /* unadjusted, in the variables' order */
    const mx_curvature *curvature;
    const mx_clusters *clusters;
    /* For outcomes that are events; else NULL. Their columns of the variables are score residuals.
     */
    const mx_likelihood *likelihood;
    const mx_response *responses; /* one a pair */
} mx_rows_problem;

extern const mx_test mx_omnibus;

/* ---- Between the files of this folder, and for the tests of single mediators ---- */

/* How many pairs from `first` on have its exposure. */
int64_t mx_pairs_of_exposure(const mx_rows_problem *problem, int64_t first);

/* One exposure, and some of its outcomes. */
typedef struct {
    int64_t first_pair, pairs;
    mx_mat terms;   /* the exposure's own, the first of which is a */
    int64_t column; /* of a in its batch, where each y follows it */
    /* A row for each mediator, with W its residual on that side: W'W, then the sandwich for a or
     * for each y. */
    mx_mat exposure_moments, outcome_moments;
} mx_omnibus_part;

/* The outcome side's null model, given an exposure's own terms, with room for `spare` more columns.
 */
MX_STATUS mx_null_columns(mx_pool *pool, const mx_curvature *curvature, mx_mat terms, int64_t spare,
                          mx_mat *columns);

/* Each pair's y at length 1, or 0 if nothing is left of it. `lengths`, unless NULL, gets the
 * lengths that they had. */
MX_STATUS mx_outcome_residuals(mx_pool *pool, const mx_rows_problem *problem,
                               const mx_omnibus_part *part, mx_mat outcomes, double *lengths);

/* Whether more than rounding is left of mediator j, if its residual has this sum of squares. */
static inline bool mx_has_residual(const mx_design *design, int64_t j, double squares) {
    const double length = design->norm[j] * design->scale[j];
    return squares > MX_NOTHING_LEFT * length * length;
}

/* The parts that share their passes over X. */
typedef struct {
    mx_omnibus_part *parts;
    int64_t part_count;
    mx_mat vectors;  /* each a and y, at length 1; a y is 0 if nothing is left of it */
    mx_mat products; /* X' vectors */
} mx_omnibus_batch;

/* One pass over X, for the products and each part's moments. */
MX_STATUS mx_scan_mediators(mx_pool *pool, const mx_rows_problem *problem, mx_omnibus_batch *batch);

/* The same in two passes, which is quicker for one exposure and few outcomes on the host. `moments`
 * is the part's two matrices, side by side. */
MX_STATUS mx_scan_by_tiles(mx_pool *scratch, const mx_rows_problem *problem,
                           const mx_omnibus_batch *batch, mx_mat moments);

/* A column of ones, and then the squares of the vectors. */
MX_STATUS mx_ones_and_squares(mx_pool *pool, mx_mat vectors, mx_mat *squared);

/* The logarithms of the p-values of one part of the test, for one pair. */
typedef struct {
    double exposure, outcome;
} mx_sides;

/* The laws of a part's two sides. */
typedef struct {
    mx_score_law exposure, outcome;
} mx_side_laws;

/* Each fills an entry for every pair of the part. */
MX_STATUS mx_sparse_sides(const mx_rows_problem *problem, const mx_omnibus_batch *batch,
                          const mx_omnibus_part *part, const mx_side_laws *laws, mx_sides *sides);

/* `smoothed` is from mx_smooth_batch, and is overwritten. */
MX_STATUS mx_dense_sides(const mx_rows_problem *problem, const mx_omnibus_batch *batch,
                         const mx_omnibus_part *part, const mx_side_laws *laws, mx_mat smoothed,
                         mx_sides *sides);

/* Each smoother applied to every vector; `again` says that another batch follows. */
MX_STATUS mx_smooth_batch(mx_pool *pool, const mx_rows_problem *problem,
                          const mx_omnibus_batch *batch, bool again, mx_mat *smoothed);

#endif
