#include "mediation/learnt.h"

#include "factor/passes.h"

maxie_status mx_composites_from(const mx_learning *ask, const mx_design *design, mx_mat weights,
                                mx_composite *composites) {
    mx_mat scores;
    MX_TRY(mx_host_matrix(ask->kept, design->n, weights.cols + 1, &scores));
    MX_TRY(mx_apply(&ask->factor->backend, design, weights, mx_cols(scores, 0, weights.cols)));
    mx_to_own_units(design, weights);
    for (int64_t k = 0; k < weights.cols; k++) {
        composites[k] = (mx_composite){.coefficient = {1},
                                       .weights = {mx_column(weights, k)},
                                       .scores = {mx_column(scores, k)}};
        mx_composite_finish(&composites[k], ask->variables, ask->pairs[k % ask->count],
                            design->samples, mx_column(scores, weights.cols));
    }
    return MAXIE_OK;
}
