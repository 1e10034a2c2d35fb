/* The stages through which the data engine takes a block of replicates:
 *
 *     draw -> omnibus test, DM -> factor -> permutations -> fetch the records -> judge on the host
 *
 * Each has a function that lays it out in a workspace, one that runs it there, and one that reads a
 * member's record. Real mediators go the same way, with matrices that all members share. */
#ifndef MX_SIMULATE_STAGES_H
#define MX_SIMULATE_STAGES_H

#include "omnibus/robust_score.h"
#include "simulate/engine.h"
#include "simulate/workspace.h"

/* ---- The data sets ---- */

/* Their coefficients, and the kernels' scratch. */
typedef struct {
    mx_drawing_args args;
    mx_batch spare_ends, coefficients;
    mx_mat host_coefficients;
    int64_t *places;
} mx_drawing;

/* drawing->args.draw has yet to be given its matrices. */
MX_STATUS mx_lay_out_drawing(mx_workspace *space, const mx_run_plan *run, mx_drawing *drawing);

/* Draws the mediators, unless they are real, and then A and Y. */
MX_STATUS mx_draw_block(const mx_workspace *space, const mx_run_plan *run, mx_drawing *drawing);

typedef struct {
    mx_drawing drawing;
    /* Later stages see X and the pair adjusted; without any, the factor centres them itself. */
    bool adjusted;
    mx_batch x, pair;
    mx_batch basis;    /* orthonormal: the intercept, then the covariates */
    mx_batch along;    /* the coordinates on it that were taken out */
    mx_batch exposure; /* unadjusted */
    mx_batch solved;   /* dual: inverse(K) A */
    mx_batch products, model, moments;

    /* Of drawn mediators. */
    mx_batch data;   /* the leading columns, X, A, Y, and in the dual two to solve for */
    mx_batch square; /* data'data, or in the dual K; later it holds the factor */

    /* Of real ones. */
    mx_batch operand; /* the quadratic part of kernels/permuted.h */
    mx_summing summing;
} mx_data_sets;

MX_STATUS mx_lay_out_drawn(mx_workspace *space, const mx_run_plan *run, mx_data_sets *sets);
MX_STATUS mx_make_drawn(const mx_workspace *space, const mx_run_plan *run, mx_data_sets *sets);
MX_STATUS mx_factor_drawn(const mx_workspace *space, const mx_run_plan *run,
                          const mx_data_sets *sets);

MX_STATUS mx_lay_out_real(mx_workspace *space, const mx_run_plan *run, mx_data_sets *sets);
MX_STATUS mx_make_real(const mx_workspace *space, const mx_run_plan *run, mx_data_sets *sets);
MX_STATUS mx_project_real(const mx_workspace *space, const mx_run_plan *run,
                          const mx_data_sets *sets);

/* The square of drawn mediators: X'X in the primal, K in the dual. */
mx_batch mx_mediators_square(const mx_run_plan *run, const mx_data_sets *sets);

/* ---- The omnibus test ---- */

/* An orthonormal basis of the terms that straight lines leave out, as in omnibus/curvature.h. */
typedef struct {
    mx_batch covariates; /* those that have a product with the exposure */
    mx_batch shared;     /* their curvature */
    mx_batch own;        /* a, the exposure's curvature, the products, and last y */
    int64_t bends;       /* in the exposure's curvature */
    mx_batch sorted[2], along, square;
    const double *normal_scores;
} mx_term_stage;

MX_STATUS mx_lay_out_terms(mx_workspace *space, const mx_run_plan *run, const mx_data_sets *sets,
                           mx_term_stage *terms);
MX_STATUS mx_make_terms(const mx_workspace *space, const mx_run_plan *run, const mx_data_sets *sets,
                        const mx_term_stage *terms);

typedef struct {
    mx_batch crossed, solved, smoothed; /* X'(a, y); and two columns for each smoother */
    mx_batch inverses[MX_SHIFTS];       /* of real mediators' shifted squares */
    mx_shift_args shift;                /* for drawn ones */
    mx_summing summing;
} mx_smoothing_stage;

MX_STATUS mx_lay_out_smoothing(mx_workspace *space, const mx_run_plan *run,
                               const mx_data_sets *sets, mx_smoothing_stage *smoothing);

/* Fills `smoothed` with each smoother applied to the two vectors. */
MX_STATUS mx_smooth(const mx_workspace *space, const mx_run_plan *run, const mx_data_sets *sets,
                    const mx_smoothing_stage *smoothing, mx_batch vectors);

typedef struct {
    mx_term_stage terms;
    mx_smoothing_stage smoothing;
    mx_batch vectors; /* a and y */
    mx_batch weights; /* X, then each side's dense weights */
    mx_batch with_a, along, cluster_sums;
    mx_summing summing;
    mx_batch scores; /* recorded: a row for each column of weights, and three columns a side */
    mx_clusters clusters;
    mx_score_law laws[2];
    mx_design lengths; /* as much of the mediators' design as the sparse part reads */
    bool defined;      /* the terms leave enough dimensions */
} mx_omnibus_stage;

MX_STATUS mx_lay_out_omnibus(mx_workspace *space, const mx_run_plan *run, const mx_data_sets *sets,
                             mx_omnibus_stage *stage);
MX_STATUS mx_run_omnibus(const mx_workspace *space, const mx_run_plan *run,
                         const mx_data_sets *sets, const mx_omnibus_stage *stage);
MX_STATUS mx_read_omnibus(const mx_workspace *space, const mx_omnibus_stage *stage, int64_t member,
                          double *log_p);

/* ---- DM ---- */

typedef struct {
    mx_batch crossed, square; /* recorded: X'(A, Y), and for drawn mediators X'X */
    /* Of real mediators, on the host: the eigenvectors and values, and the columns' units. */
    mx_mat vectors;
    double *values, *units;
} mx_dm_stage;

MX_STATUS mx_lay_out_dm(mx_workspace *space, const mx_run_plan *run, mx_dm_stage *stage);
MX_STATUS mx_run_dm(const mx_workspace *space, const mx_run_plan *run, const mx_data_sets *sets,
                    const mx_dm_stage *stage);
MX_STATUS mx_read_dm(const mx_workspace *space, const mx_run_plan *run, const mx_dm_stage *stage,
                     int64_t member, mx_totals totals, mx_paths *paths);

/* ---- Permutations ---- */

typedef struct {
    mx_targets_args targets;
    mx_statistic_args statistic;
    mx_batch operand; /* the quadratic part of kernels/permuted.h */
    mx_batch shuffled, products;
    int64_t most_exceedances; /* that still reject */
    int32_t *links;           /* of kernels/orders.h; on the CPU, an order */
    mx_summing squares, with_self;
    /* The CPU's fp32 screen: every column that the shuffles meet. */
    mx_mat screen;
    int64_t *undecided;
} mx_permutation_stage;

MX_STATUS mx_lay_out_permutations(mx_workspace *space, const mx_run_plan *run,
                                  const mx_data_sets *sets, mx_permutation_stage *stage);

/* It overwrites drawn mediators. */
MX_STATUS mx_permute_block(const mx_workspace *space, const mx_run_plan *run,
                           const mx_data_sets *sets, const mx_permutation_stage *stage);
bool mx_read_permutations(const mx_workspace *space, const mx_permutation_stage *stage,
                          int64_t member);

/* The shuffles' products with the operand, the basis and the pair's two vectors. */
MX_STATUS mx_multiply_shuffles(const mx_workspace *space, const mx_data_sets *sets,
                               const mx_permutation_stage *stage, int64_t draws);

/* The CPU's count, for its one member. It stops once the verdict is certain. */
MX_STATUS mx_count_on_cpu(const mx_workspace *space, const mx_run_plan *run,
                          const mx_data_sets *sets, const mx_permutation_stage *stage);

#endif
