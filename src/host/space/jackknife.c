#include "space/jackknife.h"

#include "core/vector.h"

/* A unit that is fitted exactly has only rounding for a residual, which must not be stretched. */
#define LEAST_LEFT 1e-6

/* The product of the two vectors' parts along the unit's indicator. */
static double product_of_means(const mx_space *space, int64_t unit, const double *x,
                               const double *y) {
    return mx_unit_product(space, unit, x, NULL) * mx_unit_product(space, unit, y, NULL) /
           mx_unit_product(space, unit, NULL, NULL);
}

void mx_add_vector_leverages(const mx_space *space, const double *vector, double *leverages) {
    const double squares = mx_dot(vector, vector, space->n);
    if (squares == 0)
        return;
    if (space->clusters.count == 0)
        for (int64_t i = 0; i < space->n; i++)
            leverages[i] += vector[i] * vector[i] / squares;
    for (int64_t g = 0; g < space->clusters.count; g++)
        leverages[g] += product_of_means(space, g, vector, vector) / squares;
}

void mx_add_unit_leverages(const mx_space *space, mx_mat columns, double *leverages) {
    for (int64_t c = 0; c < columns.cols; c++)
        mx_add_vector_leverages(space, mx_column(columns, c), leverages);
}

static double restoring(double left) {
    return left > LEAST_LEFT ? 1 / left : 0;
}

/* A full jackknife would also stretch by the leverage that every sample has, and so be far too
 * large with many columns. That part is given HC1's root, and only a unit's excess is jackknifed.
 */
maxie_status mx_stretch_make(mx_pool *pool, const mx_space *space, const double *regressor,
                             int64_t fitted, const double *leverages, mx_stretch *stretch) {
    const int64_t units = mx_space_units(space);
    const double squares = mx_dot(regressor, regressor, space->n);
    const double usually_left = 1 / mx_small_sample_factor(space, MX_BY_DIMENSIONS, fitted);
    *stretch = (mx_stretch){space, .usual = 1 / sqrt(usually_left)};
    MX_TRY(MX_NEW(pool, stretch->of_mean, units));
    MX_TRY(MX_NEW(pool, stretch->of_rest, units));
    for (int64_t g = 0; g < units; g++) {
        const double own = mx_unit_product(space, g, regressor, regressor) / squares;
        const double own_of_mean = product_of_means(space, g, regressor, regressor) / squares;
        stretch->of_rest[g] = stretch->usual * restoring(1 - own);
        stretch->of_mean[g] =
            stretch->usual * usually_left * restoring((1 - leverages[g]) * (1 - own_of_mean));
    }
    return MAXIE_OK;
}

MX_VECTORISED static void add_products(double factor, const double *x, const double *y,
                                       const double *z, double *sums, int64_t n) {
    for (int64_t i = 0; i < n; i++)
        sums[i] += factor * x[i] * y[i] * z[i];
}

void mx_add_influences(const mx_stretch *stretch, double factor, const double *weights,
                       const double *residuals, double *influences) {
    const mx_space *space = stretch->space;
    if (space->clusters.count == 0)
        add_products(factor, stretch->of_mean, weights, residuals, influences, space->n);
    for (int64_t g = 0; g < space->clusters.count; g++) {
        const double between = product_of_means(space, g, weights, residuals);
        const double within = mx_unit_product(space, g, weights, residuals) - between;
        influences[g] += factor * (stretch->of_mean[g] * between + stretch->of_rest[g] * within);
    }
}

double mx_effective_df(const mx_space *space, const double *regressor) {
    const double squares = mx_dot(regressor, regressor, space->n);
    const double effective =
        squares * squares / mx_sandwich(&space->clusters, regressor, regressor, space->n);
    return fmin(effective, (double)mx_space_units(space) - 1);
}
