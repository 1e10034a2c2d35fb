/* Minimum-norm weights for collinear mediators.
 *
 * The rank is found on standardised columns, but the norm is in the mediators' own units, which
 * may lie 1e12 apart. Rounding in a null vector would be magnified by as much. So the basis is
 * first reduced to echelon form, where a mediator outside a dependency has an exact zero. */
#include "core/vector.h"
#include "factor/factor.h"

#define ROUNDING 1e-9

static void clear_rounding(double *vector, int64_t count) {
    double largest = 0;
    for (int64_t i = 0; i < count; i++)
        largest = fmax(largest, fabs(vector[i]));
    for (int64_t i = 0; i < count; i++)
        vector[i] = fabs(vector[i]) > ROUNDING * largest ? vector[i] / largest : 0;
}

/* The entry that is largest in own units, among those solid enough to divide by. */
static int64_t choose_pivot(const double *vector, const double *unit, int64_t count) {
    int64_t pivot = 0;
    double best = -1;
    for (int64_t i = 0; i < count; i++)
        if (fabs(vector[i]) > 1e-2 && fabs(vector[i]) * unit[i] > best) {
            best = fabs(vector[i]) * unit[i];
            pivot = i;
        }
    return pivot;
}

static void reduce_to_echelon(mx_mat basis, const double *unit) {
    for (int64_t j = 0; j < basis.cols; j++) {
        double *vector = mx_column(basis, j);
        clear_rounding(vector, basis.rows);
        const int64_t pivot = choose_pivot(vector, unit, basis.rows);
        for (int64_t k = 0; k < basis.cols; k++) {
            double *other = mx_column(basis, k);
            if (k != j && other[pivot] != 0)
                mx_axpy(-other[pivot] / vector[pivot], vector, other, basis.rows);
        }
    }
}

maxie_status mx_null_space_set(mx_factor *factor, mx_mat basis) {
    const mx_design *design = factor->design;
    const bool standardized = factor->request.standardize;
    MX_TRY(MX_NEW(&factor->pool, factor->unit, design->p));
    for (int64_t i = 0; i < design->p; i++)
        factor->unit[i] = design->scale[i] * (standardized ? design->sd[i] : 1);
    reduce_to_echelon(basis, factor->unit);
    for (int64_t j = 0; j < basis.cols; j++) {
        double *vector = mx_column(basis, j);
        clear_rounding(vector, basis.rows);
        for (int64_t i = 0; i < basis.rows; i++)
            vector[i] *= factor->unit[i];
        mx_residualise(mx_cols(basis, 0, j), mx_cols(basis, j, 1));
        mx_scale(1 / sqrt(mx_dot(vector, vector, basis.rows)), vector, basis.rows);
    }
    factor->null_space = basis;
    return MAXIE_OK;
}

void mx_least_norm(const mx_factor *factor, mx_mat weights) {
    for (int64_t j = 0; j < weights.cols && factor->null_space.cols > 0; j++) {
        double *vector = mx_column(weights, j);
        for (int64_t i = 0; i < weights.rows; i++)
            vector[i] *= factor->unit[i];
        mx_residualise(factor->null_space, mx_cols(weights, j, 1));
        for (int64_t i = 0; i < weights.rows; i++)
            vector[i] /= factor->unit[i];
    }
}
