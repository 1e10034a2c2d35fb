/* The factor of a design's square S: X'X, or X X' if the design is wide. It depends on no exposure
 * and no outcome, so one factor answers them all. */
#ifndef MX_FACTOR_FACTOR_H
#define MX_FACTOR_FACTOR_H

#include "factor/design.h"

typedef enum {
    MX_CHOLESKY, /* S = root root'; S is first made definite along a wide basis, or a few null
                    vectors */
    MX_MIXED,    /* the same in fp32, with each solution refined in fp64 */
    MX_SPECTRAL  /* pseudo-inverse of S = root root', for S ill-conditioned or singular */
} mx_factor_kind;

#define MX_PRECISION_NAMES "auto|double|mixed"
typedef enum { MX_PRECISION_AUTO, MX_PRECISION_DOUBLE, MX_PRECISION_MIXED } mx_precision;

typedef struct {
    mx_device_choice device;
    mx_precision precision;
    bool standardize; /* norms of weights are taken per SD, and not in the mediators' own units */
    const mx_backend *keeper; /* from mx_choose_keeper, if that was called beforehand; or NULL */
    const struct mx_remnant *remnant; /* which gives the square without a pass over X; or NULL */
} mx_factor_request;

/* How many multiples of the identity mx_factor_solve_shifted adds to S. */
enum { MX_SHIFTS = 3 };
extern const double mx_shift_shares[MX_SHIFTS]; /* of S's mean eigenvalue */

typedef struct {
    int64_t vectors; /* how many right-hand sides are expected */
    bool needs_fp64; /* whether anything but the two solves will use the factor */
    bool shifts;     /* whether mx_factor_solve_shifted will */
    bool lasts;      /* for many calls, so that what one makes is worth keeping for the next */
    double permutation_flops; /* 0 if there are no permutations */
    bool screened;            /* whether they may run in fp32 */
} mx_factor_use;

typedef struct {
    mx_pool pool;
    mx_pool resident_pool; /* of mediators that this factor itself keeps on a GPU */
    mx_factor_use use;
    mx_factor_request request; /* the one that made it */
    mx_backend backend;
    const mx_design *design;
    mx_factor_kind kind;
    int64_t rank;
    bool dual;     /* rank = m */
    bool promoted; /* fp32 was tried, and could not give the fp64 answer */
    int64_t refinements;
    double error;  /* a cautious estimate of a solution's relative error */
    mx_mat root;   /* in the back end, as are the next two */
    mx_mat square; /* S's lower triangle, of the root's type, if there was room to keep it */
    mx_mat range;  /* wide and spectral: an orthonormal basis of X's columns */
    /* On the host. If tall and singular, it is orthonormal once multiplied by `unit`; if wide, it
     * is what a Cholesky factor was made definite along, beside the basis. */
    mx_mat null_space;
    double *unit; /* turns a weight into the units in which its norm is made least */
    mx_pool shifted_pool;
    mx_mat
        shifted[MX_SHIFTS]; /* the Cholesky factors of the shifted squares, while they are kept */
} mx_factor;

/* Refuses, before any pass over X, a design whose factor cannot fit in memory. */
MX_STATUS mx_require_least_room(maxie_context *context, const mx_factor_request *request,
                                const mx_design *design);

/* Chooses the back end for factors of this design, of which only the rows, columns and shape are
 * read, or of parts of it. If that is a GPU with room, the mediators are sent to stay there for as
 * long as `keeping` lasts, unless that is NULL. `notes` lives in `pool`. */
MX_STATUS mx_choose_keeper(mx_pool *pool, mx_notes *notes, const mx_factor_request *request,
                           const mx_design *design, mx_factor_use use, mx_pool *keeping,
                           mx_backend *backend);

/* Whether that could be a GPU; if not, there is no need to ask. */
bool mx_may_use_gpu(const maxie_context *context, const mx_factor_request *request,
                    const mx_design *design, mx_factor_use use);

/* The back end that is to measure a design for this factor. */
mx_backend mx_measuring_backend(maxie_context *context, const mx_factor_request *request);

/* Gives a measured design the scale at which it is to be factored. */
MX_STATUS mx_scale_for_factor(mx_pool *pool, const mx_factor_request *request, mx_design *design);

/* Chooses the back end and the precision, and factors. `notes` lives in `pool`. The design must
 * outlive the factor, which must be freed whatever the status. */
MX_STATUS mx_factor_build(mx_pool *pool, mx_notes *notes, const mx_factor_request *request,
                          const mx_design *design, mx_factor_use use, mx_factor *factor);
void mx_factor_free(mx_factor *factor);

/* Readies a lasting factor for a call: gives up as much of its GPU as `retreat` says, and factors
 * again if that, or an earlier failure, makes it necessary. */
MX_STATUS mx_factor_ready(mx_factor *factor, mx_retreat retreat);

/* Factors again in fp64, if the factor is mixed. */
MX_STATUS mx_factor_promote(mx_factor *factor);

/* Applies S's pseudo-inverse to the columns of a packed host matrix. The last `twice` columns are
 * outputs only: they get it applied twice to the first `twice`. A mixed factor that cannot prove
 * its answer promotes itself, after which its rank may be lower. */
MX_STATUS mx_factor_solve(mx_factor *factor, mx_mat vectors, int64_t twice);

/* For a wide factor short of the dual's rank: projects host vectors on X's columns. */
MX_STATUS mx_factor_project(const mx_factor *factor, mx_mat vectors);

/* The factor's own solution, unrefined, in place in the back end. */
MX_STATUS mx_factor_solve_there(const mx_factor *factor, mx_pool *scratch, mx_mat vectors);

/* For a tall fp64 factor: whitened = root-inverse * columns, rank rows of coordinates in which
 * X's columns are orthonormal. Both are in the back end; a Cholesky factor allows them to be one.
 */
MX_STATUS mx_factor_whiten(const mx_factor *factor, mx_mat columns, mx_mat whitened);

/* Solves (S + lambda I) x = target for lambda = 0.001, 1 and 100 times S's mean eigenvalue, where a
 * tall X counts as divided by its SDs. Both matrices are packed, on the host, and the targets have
 * a length near 1, which fp32 can hold; `solved` gets all the
 * targets' solutions for one lambda after another. `again` says that another call follows. A mixed
 * factor may promote itself. */
MX_STATUS mx_factor_solve_shifted(mx_factor *factor, mx_mat targets, bool again, mx_mat solved);

/* The lower triangle of S, into a packed matrix in the back end. */
MX_STATUS mx_factor_square(const mx_factor *factor, mx_mat square);

/* ---- Between the files of this folder ---- */

/* Frees the matrices for a while, and makes them again. */
void mx_factor_drop(mx_factor *factor);
MX_STATUS mx_factor_remake(mx_factor *factor);

/* Whether to try fp32 first. */
MX_STATUS mx_should_mix(mx_factor *factor, bool *should);
MX_STATUS mx_spot_duplicate(mx_pool *scratch, const mx_design *design, bool *spotted);

double mx_trace_of(const mx_design *design);

/* Adds `value` times the projection on some orthonormal host vectors to the root, which holds S. */
MX_STATUS mx_fill_along(const mx_factor *factor, mx_mat vectors, double value);

/* Factors the root, which holds S, and says whether its solutions can be trusted. */
MX_STATUS mx_try_cholesky(mx_factor *factor, bool *accepted);

/* For S singular in a few clear directions, as a duplicate makes it. */
MX_STATUS mx_factor_deflated(mx_factor *factor, bool *accepted);

MX_STATUS mx_factor_spectral(mx_factor *factor);
MX_STATUS mx_factor_refine(mx_factor *factor, mx_mat vectors, int64_t twice, bool *proved);

/* mx_factor_solve_there for a host matrix. */
MX_STATUS mx_factor_solve_once(const mx_factor *factor, mx_mat vectors);

/* Fixed vectors of no special direction, within the space on which S is meant to be definite. */
void mx_factor_probe(const mx_factor *factor, mx_mat probes);

/* Takes the null space from a host copy of its basis, which it overwrites. */
MX_STATUS mx_null_space_set(mx_factor *factor, mx_mat basis);

/* Removes from each column of weights its part in the null space. */
void mx_least_norm(const mx_factor *factor, mx_mat weights);

#endif
