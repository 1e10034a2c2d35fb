/* Paths that are tested for each mediator on its own, as in the omnibus test's sparse part. */
#ifndef MX_DISCOVER_SINGLE_PATHS_H
#define MX_DISCOVER_SINGLE_PATHS_H

#include "omnibus/omnibus.h"

/* One path of every mediator, in the variables' own units; NaN where nothing is left to test. */
typedef struct {
    double *effects, *log_p;
    double *margins; /* half of each effect's 95% interval */
} mx_path_tests;

MX_STATUS mx_path_tests_make(mx_pool *pool, int64_t p, mx_path_tests *tests);

/* The part has the exposure's terms; its pairs are ignored. `residual_squares`, unless NULL, gets
 * what all those terms leave of each mediator, from `scratch`. */
MX_STATUS mx_test_exposure_paths(mx_pool *scratch, const mx_rows_problem *problem,
                                 mx_omnibus_part part, mx_path_tests tests,
                                 const double **residual_squares);

/* The outcome paths of each of the part's pairs, given the exposure but no other mediator. The
 * outcomes and their lengths are from mx_outcome_residuals. */
MX_STATUS mx_test_marginal_paths(mx_pool *scratch, const mx_rows_problem *problem,
                                 mx_omnibus_part part, mx_mat outcomes, const double *lengths,
                                 const mx_path_tests *tests);

/* The 95% interval of a mediator's indirect effect. */
void mx_product_interval(mx_path_tests alpha, mx_path_tests beta, int64_t mediator,
                         double interval[2]);

#endif
