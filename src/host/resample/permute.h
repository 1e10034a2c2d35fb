/* Permutation tests from a factor. Nothing is refitted: a block of shuffles costs one GEMM, whose
 * operands kernels/permuted.h describes. */
#ifndef MX_RESAMPLE_PERMUTE_H
#define MX_RESAMPLE_PERMUTE_H

#include "mediation/pairs.h"

#define MX_SCHEME_NAMES "exposure|outcome"
typedef enum { MX_SCHEME_EXPOSURE, MX_SCHEME_OUTCOME } mx_scheme;

typedef struct {
    int64_t count;
    mx_scheme scheme;   /* which variable is shuffled */
    int64_t stop_after; /* a pair ends at this many exceedances; 0 for never */
    uint64_t seed;
    bool may_screen;      /* in fp32, with the close calls made again in fp64 */
    const double *strata; /* a number for each of the source's samples, or NULL */
    mx_pool *null_pool;   /* for the null statistics, or NULL */
} mx_permutation_request;

typedef struct {
    int64_t count; /* 0 if the pair was not permuted */
    int64_t exceedances[MX_COUNTS];
    bool stopped; /* at its --stop-after'th exceedance */
    double *null; /* under --save-null */
} mx_permuted;

/* Two-sided or one-sided, or MX_FAMILYWISE; NaN where that is not valid. */
double mx_permuted_p(const mx_permuted *permuted, int kind);

/* A pair to test, and where its counts go. */
typedef struct {
    mx_pairing columns;
    mx_geometry geometry;
    double df;
    mx_permuted *permuted;
} mx_permuted_pair;

/* What the pairs of one factor share. */
typedef struct {
    const mx_factor *factor;
    mx_permuted_form form;
    int64_t quadratic;
    bool streamed;  /* the quadratic part did not fit, and is made afresh for each block */
    mx_mat columns; /* in the back end: the quadratic part unless streamed, the basis, and room for
                       a job's vectors */
    mx_mat single_columns; /* the same in fp32, if there is a screen */
    const int32_t *row_of_slot;
    const struct mx_job *loaded; /* whose vectors are in the operand */
} mx_operand;

/* The pairs that shuffle the same vector. */
typedef struct mx_job {
    mx_operand *operand;
    const double *values; /* in the back end, as are the two vectors of each pair */
    mx_mat vectors;
    int64_t first_pair, pairs;
} mx_job;

/* Whether a screen in fp32 could settle most permutations of such a study. */
bool mx_suits_screen(int64_t pairs, int64_t samples, int64_t quadratic);

/* Set the first two fields, and then add pairs. */
typedef struct {
    mx_pool *pool;
    mx_permutation_request request;
    mx_backend backend;
    mx_job *jobs;
    mx_target *targets;
    mx_permuted **results;
    int64_t job_count, pair_count;
} mx_permutation_plan;

/* Adds pairs, which must have an angle, with those of one exposure together. The factor must be in
 * fp64, share the plan's back end, and outlive the plan; the projection must have its scores. */
MX_STATUS mx_plan_pairs(mx_permutation_plan *plan, const mx_factor *factor,
                        const mx_projection *projection, const mx_permuted_pair *pairs,
                        int64_t count);

/* How a run of permutations went. */
typedef struct {
    int64_t count;                /* asked for; 0 if none ran */
    bool partial;                 /* the caller cancelled */
    int64_t screened, recomputed; /* in fp32, and again in fp64 */
    double histogram[MX_NULL_BINS];
} mx_permutations;

MX_STATUS mx_permute(mx_permutation_plan *plan, mx_permutations *ran);

/* ---- Between the files of this folder ---- */

/* The slots that are shuffled: the samples of all pairs together, sorted by stratum. Sets the
 * slots and strata of `shuffle`, and each operand's row_of_slot. */
MX_STATUS mx_arrange_slots(mx_permutation_plan *plan, mx_shuffle_args *shuffle);

/* The buffers of one thread, or of a GPU, for one block of permutations. */
typedef struct {
    void *shuffled, *products;
    double *crossed; /* X' times the shuffles, where the operand is streamed */
    int32_t *order;
    int32_t *links; /* a GPU's, as is the next */
    double *sums;   /* squares, with_self, and the scratch of mx_column_dots */
} mx_lane;

typedef struct {
    mx_permutation_plan *plan;
    mx_lane *lanes;
    int64_t lane_count, block;
    mx_shuffle_args shuffle;     /* what all blocks share */
    mx_statistic_args statistic; /* likewise */
    bool screen;
    mx_mat undecided; /* under a screen, a column of whole numbers for each job */
    int64_t screened, recomputed;
} mx_engine;

/* Sizes and allocates the engine for rounds of up to *round permutations, which it may lower. */
MX_STATUS mx_engine_start(mx_permutation_plan *plan, int64_t *round, mx_engine *engine);

/* Whether any of these pairs has yet to stop. */
bool mx_is_running(const mx_permutation_plan *plan, int64_t first_pair, int64_t pairs);

/* Fills the running jobs' columns of the statistics, for `count` draws from `first`. */
MX_STATUS mx_engine_run(mx_engine *engine, int64_t first, int64_t count);

#endif
