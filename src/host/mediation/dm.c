/* Directions of mediation: alternate the two path regressions with the unit weight that maximises
 * their joint Gaussian likelihood. In the eigenvectors of X'X each round costs O(p). */
#include "core/vector.h"
#include "factor/passes.h"
#include "mediation/learnt.h"

#define CONVERGED 1e-5
enum { MOST_ROUNDS = 100, MOST_NEWTON_STEPS = 100 };

/* One pair, in eigenvector coordinates; the eigenvalues ascend. */
typedef struct {
    int64_t rank;
    const double *values, *xa, *xy; /* xy is X'Y, for the whole outcome */
    mx_totals totals;
} problem;

/* Minimises w' diag(values) w - 2 pull'w on the unit sphere: w = pull / (values + multiplier).
 * The paper does not let the multiplier fall below 0; at that floor w is only scaled to length 1.
 * Newton's method on 1 / |w| rises to the root from its left without overshooting. */
static void solve_on_sphere(const problem *pair, const double *pull, double *w) {
    const double *values = pair->values;
    double shift = fmax(values[0], 1e-300); /* the multiplier plus the least eigenvalue */
    for (int64_t i = 0; i < pair->rank; i++)
        shift = fmax(shift, fabs(pull[i]) - (values[i] - values[0]));
    for (int step = 0; step < MOST_NEWTON_STEPS; step++) {
        double squares = 0, slope = 0;
        for (int64_t i = 0; i < pair->rank; i++) {
            w[i] = pull[i] / (values[i] - values[0] + shift);
            squares += w[i] * w[i];
            slope += w[i] * w[i] / (values[i] - values[0] + shift);
        }
        if (squares < 1 + 1e-13)
            break;
        shift += squares * (sqrt(squares) - 1) / slope;
    }
    mx_scale(1 / sqrt(mx_dot(w, w, pair->rank)), w, pair->rank);
}

static mx_products products_of(const problem *pair, const double *w) {
    const mx_totals totals = pair->totals;
    const double ma = mx_dot(w, pair->xa, pair->rank),
                 my = mx_dot(w, pair->xy, pair->rank) - totals.total * ma;
    double residual = -ma * ma / totals.aa;
    for (int64_t i = 0; i < pair->rank; i++)
        residual += pair->values[i] * w[i] * w[i];
    return (mx_products){ma, my, residual};
}

static void find_pull(const problem *pair, const double *w, double *pull) {
    const mx_totals totals = pair->totals;
    const mx_products products = products_of(pair, w);
    const double ma = products.ma, my = products.my, residual = products.residual;
    const double alpha = ma / totals.aa, beta = my / residual, direct = totals.total - alpha * beta;
    /* Each regression counts in inverse proportion to its residual sum of squares. */
    const double of_first = 1 / residual, of_second = 1 / (totals.yy - beta * my);
    const double curvature = of_first + beta * beta * of_second;
    for (int64_t i = 0; i < pair->rank; i++)
        pull[i] = (alpha * of_first * pair->xa[i] +
                   beta * of_second * (pair->xy[i] - direct * pair->xa[i])) /
                  curvature;
}

static void iterate(const problem *pair, double *w, mx_mat work) {
    double *pull = mx_column(work, 0), *next = mx_column(work, 1), change = INFINITY;
    for (int round = 0; round < MOST_ROUNDS && change > CONVERGED; round++) {
        find_pull(pair, w, pull);
        solve_on_sphere(pair, pull, next);
        change = sqrt(mx_dot_apart(next, w, 1, next, w, 1, pair->rank));
        memcpy(w, next, (size_t)pair->rank * sizeof *w);
    }
}

mx_products mx_dm_products(const double *values, mx_mat turned, mx_totals totals) {
    const problem pair = {turned.rows, values, mx_column(turned, 0), mx_column(turned, 1), totals};
    iterate(&pair, mx_column(turned, 2), mx_cols(turned, 3, 2));
    return products_of(&pair, mx_column(turned, 2));
}

/* The unit sphere is in the mediators' own units, or their SDs: `unit` times the factored ones. */
static MX_STATUS decompose(const mx_factor *factor, mx_pool *scratch, const double *unit,
                           mx_mat *vectors, double *values) {
    const mx_backend *backend = &factor->backend;
    const int64_t p = factor->design->p;
    MX_TRY(mx_matrix(backend, scratch, p, p, MAXIE_F64, vectors));
    MX_TRY(mx_factor_square(factor, *vectors));
    MX_TRY(mx_scale_columns(backend, unit, *vectors));
    MX_TRY(mx_scale_columns(backend, unit, mx_t(*vectors)));
    MX_TRY(mx_eigen(backend, *vectors, values));
    *vectors = mx_cols(*vectors, p - factor->rank, factor->rank);
    return MAXIE_OK;
}

static MX_STATUS multiply_on_host(const mx_backend *backend, mx_pool *scratch, mx_mat device,
                                  mx_mat host, mx_mat product) {
    mx_mat sent, made;
    MX_TRY(mx_send(backend, scratch, host, &sent));
    MX_TRY(mx_mirror(backend, scratch, product, &made));
    MX_TRY(mx_gemm(backend, 1, device, sent, 0, made));
    return mx_download(backend, product, made);
}

static MX_STATUS find_weights(const mx_learning *ask, mx_pool *scratch, mx_mat weights) {
    const mx_factor *factor = ask->factor;
    const mx_backend *backend = &factor->backend, host = mx_host_of(backend);
    const mx_design *design = factor->design;
    const int64_t p = design->p, rank = factor->rank, variables = ask->variables->values.cols;
    mx_mat work, crossed, turned, found, vectors;
    MX_TRY(mx_host_matrix(scratch, p, 4, &work));
    MX_TRY(mx_host_matrix(scratch, p, variables + 1, &crossed));
    MX_TRY(mx_host_matrix(scratch, rank, variables + 1, &turned));
    MX_TRY(mx_host_matrix(scratch, rank, ask->count, &found));
    double *unit = mx_column(work, 2), *values = mx_column(work, 3);
    for (int64_t j = 0; j < p; j++)
        unit[j] = 1 / (design->scale[j] * (factor->request.standardize ? design->sd[j] : 1));
    MX_TRY(decompose(factor, scratch, unit, &vectors, values));
    MX_TRY(mx_cross(backend, design, ask->variables->values, mx_cols(crossed, 0, variables)));
    MX_TRY(mx_scale_columns(&host, unit, mx_t(crossed)));
    mx_fill(1 / sqrt((double)p), mx_column(crossed, variables),
            p); /* equal weights, to start from */
    MX_TRY(multiply_on_host(backend, scratch, mx_t(vectors), crossed, turned));
    for (int64_t k = 0; k < ask->count; k++) {
        const problem pair = {rank, values + p - rank, mx_column(turned, ask->pairs[k].exposure),
                              mx_column(turned, ask->pairs[k].outcome),
                              mx_pair_totals(ask->variables, ask->pairs[k])};
        memcpy(mx_column(found, k), mx_column(turned, variables), (size_t)rank * sizeof(double));
        iterate(&pair, mx_column(found, k), work);
        MX_TRY(mx_heed_cancel(scratch->context));
    }
    MX_TRY(multiply_on_host(backend, scratch, vectors, found, weights));
    return mx_scale_columns(&host, unit, mx_t(weights));
}

maxie_status mx_fit_dm(const mx_learning *ask, mx_composite *composites) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(ask->kept->context);
    mx_mat weights;
    MX_CHECK(mx_host_matrix(ask->kept, ask->factor->design->p, ask->count, &weights));
    MX_CHECK(find_weights(ask, &scratch, weights));
    MX_CHECK(mx_composites_from(ask, ask->factor->design, weights, composites));
out:
    mx_pool_free(&scratch);
    return status;
}
