#include "resample/descent.h"

#include "core/machine.h"
#include "core/vector.h"
#include "factor/passes.h"

enum { MOST_CYCLES = 100000, FIRST_CAPACITY = 32 };

double mx_lasso_cost(const mx_design *design, int64_t mediator, int64_t samples) {
    return (double)samples * design->sd[mediator] * design->scale[mediator] *
           sqrt(1 - 1 / (double)design->samples);
}

static int64_t samples_of(const mx_descent *descent) {
    return descent->fold ? descent->fold->training.count : descent->ask->factor->design->samples;
}

/* Returns the largest decrease that one step made in the sum of squares. */
static double cycle(const mx_descent *descent, double lambda, bool active_only) {
    const int64_t size = descent->gram.rows;
    double largest = 0;
    for (int64_t j = 0; j < size; j++) {
        const double *column = mx_column(descent->gram, j), old = descent->weights[j];
        if (old == 0 && (active_only || fabs(descent->gradient[j]) <= lambda * descent->costs[j] ||
                         column[j] < 1e-12))
            continue;
        const double pull = descent->gradient[j] + column[j] * old;
        descent->weights[j] =
            copysign(fmax(fabs(pull) - lambda * descent->costs[j], 0), pull) / column[j];
        const double step = descent->weights[j] - old;
        mx_axpy(-step, column, descent->gradient, size);
        largest = fmax(largest, column[j] * step * step);
    }
    return largest;
}

static MX_STATUS converge(const mx_descent *descent, double lambda) {
    const double enough = descent->tolerance *
                          mx_dot(descent->target, descent->target, descent->ask->factor->design->n);
    bool active_only = false;
    for (int cycles = 0; cycles < MOST_CYCLES; cycles++) {
        const bool settled = cycle(descent, lambda, active_only) <= enough;
        if (settled && !active_only)
            return MAXIE_OK;
        active_only = !settled;
    }
    return MX_FAIL(descent->pool->context, MAXIE_ERROR_DEGENERATE,
                   "the lasso did not converge at lambda %g; try a larger --lambda", lambda);
}

/* Leaves the vector as the samples in use see it. */
static void confine(const mx_descent *descent, double *vector) {
    const mx_fold *fold = descent->fold;
    if (!fold)
        return;
    const mx_mat column = mx_doubles(vector, fold->space.n, 1);
    mx_space_weigh(&fold->space, column);
    mx_space_residualise(&fold->space, column);
}

static MX_STATUS look_everywhere(const mx_descent *descent) {
    const mx_factor *factor = descent->ask->factor;
    const mx_design *design = factor->design;
    const mx_backend host = mx_host_of(&factor->backend);
    const mx_mat residual = mx_doubles(descent->residual, design->n, 1);
    memcpy(residual.data, descent->target, (size_t)design->n * sizeof(double));
    MX_TRY(mx_gemm(&host, -1, descent->columns,
                   mx_doubles(descent->weights, descent->columns.cols, 1), 1, residual));
    confine(descent, residual.data);
    mx_design_adjust(design, residual);
    MX_TRY(mx_cross(&factor->backend, design, residual,
                    mx_doubles(descent->everywhere, design->p, 1)));
    for (int64_t k = 0; k < descent->gram.rows; k++)
        descent->everywhere[descent->members[k]] = 0;
    return MAXIE_OK;
}

static MX_STATUS make_room(mx_descent *descent) {
    const int64_t size = descent->gram.rows, capacity = mx_max(2 * size, FIRST_CAPACITY),
                  n = descent->columns.rows;
    const mx_mat gram = descent->gram, columns = descent->columns;
    if (size < gram.ld && gram.data)
        return MAXIE_OK;
    MX_TRY(mx_memory_require(descent->pool->context, 8.0 * (double)(capacity * (capacity + n)),
                             "the lasso's working set"));
    MX_TRY(mx_host_matrix(descent->pool, capacity, capacity, &descent->gram));
    MX_TRY(mx_host_matrix(descent->pool, n, capacity, &descent->columns));
    for (int64_t k = 0; k < size; k++) {
        memcpy(mx_column(descent->gram, k), mx_column(gram, k), (size_t)size * sizeof(double));
        memcpy(mx_column(descent->columns, k), mx_column(columns, k), (size_t)n * sizeof(double));
    }
    return MAXIE_OK;
}

static MX_STATUS admit(mx_descent *descent, int64_t mediator) {
    const mx_factor *factor = descent->ask->factor;
    const int64_t k = descent->gram.rows, n = factor->design->n;
    MX_TRY(make_room(descent));
    descent->gram.rows = descent->gram.cols = descent->columns.cols = k + 1;
    descent->members[k] = mediator;
    descent->gradient[k] = descent->everywhere[mediator];
    descent->costs[k] = mx_lasso_cost(factor->design, mediator, samples_of(descent));
    MX_TRY(
        mx_extract(&factor->backend, factor->design, &mediator, mx_cols(descent->columns, k, 1)));
    memcpy(descent->residual, mx_column(descent->columns, k), (size_t)n * sizeof(double));
    confine(descent, descent->residual);
    for (int64_t j = 0; j <= k; j++)
        mx_column(descent->gram, j)[k] = mx_column(descent->gram, k)[j] =
            mx_dot(mx_column(descent->columns, j), descent->residual, n);
    return MAXIE_OK;
}

/* Admits the mediators whose gradient passes `bar` times their cost. */
static MX_STATUS admit_above(mx_descent *descent, double bar, bool *any) {
    const mx_design *design = descent->ask->factor->design;
    const int64_t before = descent->gram.rows;
    for (int64_t j = 0; j < design->p; j++)
        if (fabs(descent->everywhere[j]) > bar * mx_lasso_cost(design, j, samples_of(descent)))
            MX_TRY(admit(descent, j));
    *any = descent->gram.rows > before;
    return MAXIE_OK;
}

maxie_status mx_descent_start(mx_descent *descent, const mx_mat *gram, const double *crossed) {
    const mx_design *design = descent->ask->factor->design;
    MX_TRY(MX_NEW(descent->pool, descent->weights, design->p));
    MX_TRY(MX_NEW(descent->pool, descent->gradient, design->p));
    MX_TRY(MX_NEW(descent->pool, descent->costs, design->p));
    if (gram) {
        descent->gram = *gram;
        memcpy(descent->gradient, crossed, (size_t)design->p * sizeof *crossed);
        for (int64_t j = 0; j < design->p; j++)
            descent->costs[j] = mx_lasso_cost(design, j, samples_of(descent));
        return MAXIE_OK;
    }
    descent->columns = mx_doubles(NULL, design->n, 0);
    MX_TRY(MX_NEW(descent->pool, descent->members, design->p));
    MX_TRY(MX_NEW(descent->pool, descent->everywhere, design->p));
    MX_TRY(MX_NEW(descent->pool, descent->residual, design->n));
    return look_everywhere(descent);
}

/* The first guess at who will join is the strong rule of Tibshirani et al. (2012). */
maxie_status mx_descend(mx_descent *descent, double lambda) {
    MX_TRY(mx_heed_cancel(descent->pool->context));
    if (!descent->members)
        return converge(descent, lambda);
    bool joined = false;
    MX_TRY(admit_above(descent, fmin(fmax(2 * lambda - descent->previous, 0.9 * lambda), lambda),
                       &joined));
    do {
        MX_TRY(converge(descent, lambda));
        MX_TRY(look_everywhere(descent));
        MX_TRY(admit_above(descent, lambda, &joined));
    } while (joined);
    descent->previous = lambda;
    return MAXIE_OK;
}
