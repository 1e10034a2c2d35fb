/* The net effect if many mediators have small effects.
 *
 * With B the exposure and the fixed mediators, P = inverse(V) - q q' takes out B and weighs down
 * the rest. Generalised least squares gives the direct effect, and total - direct is then
 * alpha'H beta over the mediators that are not fixed, for a ridge's shrinkage H = X'P X / lambda.
 * H is near 1 along the mediators' common factors, but about n / p elsewhere, so most of a dense
 * effect would be lost. Adding c alpha'H(1 - H) beta leaves the factors alone, and restores the
 * rest if
 *
 *     c = alpha'(1 - H) alpha / alpha'H(1 - H) alpha. */
#include "core/vector.h"
#include "factor/fills.h"
#include "factor/passes.h"
#include "net/routes.h"

/* How far 1 / c may be, beforehand, from its value for an alpha of no special direction: the SD as
 * a share of that value, and the least share. */
#define PRIOR_SD 0.5
#define LEAST_SHARE 0.5

static MX_STATUS weigh(mx_pool *pool, const mx_inverse_kernel *kernel, mx_mat vectors,
                       mx_mat *weighed) {
    const mx_backend host = mx_host_of(kernel->backend);
    MX_TRY(mx_host_matrix(pool, vectors.rows, vectors.cols, weighed));
    return mx_gemm(&host, 1, kernel->inverse, vectors, 0, *weighed);
}

/* product = (inverse(V) - q q') vector */
static MX_STATUS apply(mx_pool *pool, const mx_inverse_kernel *kernel, mx_mat q,
                       const double *vector, double **product) {
    mx_mat weighed;
    MX_TRY(weigh(pool, kernel, mx_doubles(vector, q.rows, 1), &weighed));
    for (int64_t c = 0; c < q.cols; c++)
        mx_axpy(-mx_dot(mx_column(q, c), vector, q.rows), mx_column(q, c), weighed.data, q.rows);
    *product = weighed.data;
    return MAXIE_OK;
}

/* q = inverse(V) B inverse(root'), where root root' = B' inverse(V) B. The exposure comes first, so
 * q's first column alone takes out the exposure alone. Also starts the weights, as total - direct.
 */
static MX_STATUS take_out_fixed(mx_pool *pool, mx_dense_model *model, mx_mat b) {
    const mx_backend host = mx_host_of(model->kernel->backend);
    const mx_exposure *exposure = model->exposure;
    mx_mat root, first;
    bool positive = false;
    MX_TRY(weigh(pool, model->kernel, b, &model->q));
    MX_TRY(mx_host_matrix(pool, b.cols, b.cols, &root));
    MX_TRY(mx_gemm(&host, 1, mx_t(b), model->q, 0, root));
    MX_TRY(mx_potrf(&host, root, &positive));
    if (!positive)
        return MX_FAIL(host.context, MAXIE_ERROR_DEGENERATE,
                       "the mediators that the exposure moves are too nearly collinear for the net "
                       "effect; try --precision double");
    model->root = root;
    MX_TRY(mx_trsm(&host, root, mx_t(model->q)));
    MX_TRY(mx_host_matrix(pool, b.cols, 1, &first));
    *(double *)first.data = 1 / sqrt(exposure->aa); /* B has the exposure at length 1 */
    MX_TRY(mx_trsm(&host, root, first));
    MX_TRY(MX_COPY(pool, model->weights, exposure->a, b.rows));
    return mx_gemm(&host, -1, model->q, first, 1 / exposure->aa,
                   mx_doubles(model->weights, b.rows, 1));
}

/* The traces of P and of its square follow from those of inverse(V). */
static MX_STATUS find_spectrum(mx_pool *pool, mx_dense_model *model) {
    const mx_inverse_kernel *kernel = model->kernel;
    const mx_backend host = mx_host_of(kernel->backend);
    const mx_mat q = model->q;
    const double m = (double)kernel->design.m;
    mx_mat weighed, square;
    MX_TRY(weigh(pool, kernel, q, &weighed));
    MX_TRY(mx_host_matrix(pool, q.cols, q.cols, &square));
    MX_TRY(mx_gemm(&host, 1, mx_t(q), q, 0, square));
    model->dimensions = m - (double)q.cols;
    model->mean = (m * kernel->mean - mx_dot(q.data, q.data, q.rows * q.cols)) / model->dimensions;
    model->mean_square =
        (m * kernel->mean_square - 2 * mx_dot(q.data, weighed.data, q.rows * q.cols) +
         mx_dot(square.data, square.data, q.cols * q.cols)) /
        model->dimensions;
    return MAXIE_OK;
}

/* The two quadratic forms of c. */
typedef struct {
    double missed, restored;
} forms;

/* What a unit's part of the exposure keeps of its sum of squares, once freed of the covariates. */
static double free_squares(const mx_space *space, int64_t unit, const double *a) {
    double squares = mx_unit_product(space, unit, a, a);
    for (int64_t c = 0; c < space->basis.cols; c++)
        squares -= pow(mx_unit_product(space, unit, a, mx_column(space->basis, c)), 2);
    return squares;
}

/* What the error of alpha's estimate adds to the forms. With no exposure path, and a at length 1,
 * a' inverse(V) a has the expectation d of its terms within units, however those are correlated or
 * unequal. The first form is lambda (1 / d - 1) / a'a, and the second its derivative in log lambda.
 */
static MX_STATUS find_noise(mx_pool *pool, const mx_dense_model *model, forms *noise) {
    const mx_exposure *exposure = model->exposure;
    const mx_space *space = exposure->space;
    double *once = NULL, *twice = NULL, counted = 0, d = 0, d_twice = 0;
    MX_TRY(MX_NEW(pool, once, mx_space_units(space)));
    MX_TRY(MX_NEW(pool, twice, mx_space_units(space)));
    MX_TRY(mx_unit_forms(model->kernel, space, mx_cols(model->q, 0, 0), exposure->a, once, twice));
    for (int64_t g = 0; g < mx_space_units(space); g++) {
        const double squares = mx_unit_product(space, g, exposure->a, exposure->a);
        const double free = free_squares(space, g, exposure->a);
        if (free <= MX_NOTHING_LEFT * exposure->aa)
            continue;
        counted += squares;
        d += squares * once[g] / free;
        d_twice += squares * twice[g] / free;
    }
    const double unit = model->kernel->lambda / exposure->aa;
    *noise = (forms){unit * (counted / d - 1), unit * (counted * d_twice / (d * d) - 1)};
    return MAXIE_OK;
}

/* The standard error of the mean of inverse(V)'s eigenvalues, weighed by a random direction. */
static double spread_of(const mx_inverse_kernel *kernel, double dimensions) {
    const double variance = kernel->mean_square - kernel->mean * kernel->mean;
    return sqrt(2 * fmax(variance, 1e-12) / dimensions);
}

/* Returns 1 / c. The forms' ratio is noisy unless the exposure path is plain to see, so it is
 * averaged, by precision, with the ratio of their traces. */
static double restored_share(mx_dense_model *model, forms signal, forms noise) {
    const mx_inverse_kernel *kernel = model->kernel;
    const double m = (double)kernel->design.m, p = (double)kernel->design.p;
    const double usual = m * (kernel->mean - kernel->mean_square) / (p - m * (1 - kernel->mean));
    const double error = sqrt(2 / fmin(m, p)) * (noise.restored + fmax(signal.restored, 0) / 2);
    const double missed = fmax(signal.missed, 0);
    /* An alpha that follows the mediators' correlations, as real ones do, can have a hundred times
     * the usual ratio. So a departure of over two standard errors widens the prior. */
    const double surplus = pow(signal.restored - usual * missed, 2) - 4 * error * error;
    const double departure = missed > 0 ? surplus / (missed * missed) : 0;
    const double prior_precision = 1 / fmax(pow(PRIOR_SD * usual, 2), departure);
    const double precision = prior_precision + pow(missed / error, 2);
    const double share =
        fmax((prior_precision * usual + missed * signal.restored / (error * error)) / precision,
             LEAST_SHARE * usual);
    model->correction_error = fmin(1 / (share * sqrt(precision)), 1);
    return share;
}

/* `rest` is alpha with the fixed mediators' zeroed, and `score` is X times it. */
static MX_STATUS find_multiplier(mx_pool *pool, mx_dense_model *model, const double *rest,
                                 const double *score, double *multiplier) {
    const mx_inverse_kernel *kernel = model->kernel;
    const int64_t n = kernel->design.n, p = kernel->design.p;
    const double m = (double)kernel->design.m,
                 not_fixed = 1 - (double)(model->q.cols - 1) / (double)p;
    double *weighed = NULL;
    forms noise;
    MX_TRY(apply(pool, kernel, mx_cols(model->q, 0, 1), score, &weighed));
    MX_TRY(find_noise(pool, model, &noise));
    noise = (forms){not_fixed * noise.missed, not_fixed * noise.restored};
    const forms signal = {mx_dot(rest, rest, p) - mx_dot(score, weighed, n) / kernel->lambda -
                              noise.missed,
                          mx_dot(weighed, weighed, n) / kernel->lambda - noise.restored};
    const double missed_se = (noise.missed + kernel->lambda / model->exposure->aa) *
                             spread_of(kernel, m - 1) / kernel->mean;
    model->exposure_path_seen = signal.missed / missed_se;
    /* The fixed mediators take their share of the dimensions from which the rest is restored. */
    *multiplier = (m - 1) / model->dimensions / restored_share(model, signal, noise);
    return MAXIE_OK;
}

/* H(1 - H) beta is estimated by X'P P y / lambda. */
static MX_STATUS add_correction(mx_pool *pool, mx_dense_model *model, const double *alpha) {
    const mx_inverse_kernel *kernel = model->kernel;
    const mx_fixed_set *fixed = model->fixed;
    const int64_t n = kernel->design.n, p = kernel->design.p;
    double *rest = NULL, *score = NULL, *once = NULL, multiplier = 0;
    MX_TRY(MX_COPY(pool, rest, alpha, p));
    for (int64_t k = 0; k < fixed->columns.cols - 1; k++)
        rest[fixed->mediators[k]] = 0;
    for (int64_t k = 0; k < fixed->copy_count; k++)
        rest[fixed->copies[k]] = 0;
    MX_TRY(MX_NEW(pool, score, n));
    MX_TRY(mx_apply(kernel->backend, &kernel->design, mx_doubles(rest, p, 1),
                    mx_doubles(score, n, 1)));
    MX_TRY(find_multiplier(pool, model, rest, score, &multiplier));
    MX_TRY(apply(pool, kernel, model->q, score, &once));
    MX_TRY(apply(pool, kernel, model->q, once, &model->correction));
    mx_scale(multiplier / kernel->lambda, model->correction, n);
    mx_axpy(1, model->correction, model->weights, n);
    return MAXIE_OK;
}

/* A unit's w'P y is scaled to the variance that its w'y would have under equal errors, as HC2 does.
 */
static MX_STATUS find_stretches(mx_pool *pool, mx_dense_model *model) {
    const mx_space *space = model->exposure->space;
    const double *weights = model->weights;
    double *unused = NULL, *squares = NULL;
    MX_TRY(MX_NEW(pool, unused, mx_space_units(space)));
    MX_TRY(MX_NEW(pool, squares, mx_space_units(space)));
    MX_TRY(MX_NEW(pool, model->stretches, mx_space_units(space)));
    MX_TRY(mx_unit_forms(model->kernel, space, model->q, weights, unused, squares));
    for (int64_t g = 0; g < mx_space_units(space); g++) {
        const double own = mx_unit_product(space, g, weights, weights);
        if (squares[g] > 1e-10 * own)
            model->stretches[g] = sqrt(own / squares[g]);
    }
    return MAXIE_OK;
}

maxie_status mx_dense_model_make(mx_pool *pool, const mx_inverse_kernel *kernel,
                                 const mx_exposure *exposure, const double *alpha,
                                 const mx_fixed_set *fixed, mx_dense_model *model) {
    *model = (mx_dense_model){kernel, exposure, fixed};
    MX_TRY(take_out_fixed(pool, model, fixed->columns));
    MX_TRY(find_spectrum(pool, model));
    MX_TRY(add_correction(pool, model, alpha));
    return find_stretches(pool, model);
}

maxie_status mx_dense_residuals(mx_pool *pool, const mx_dense_model *model, const double *y,
                                double **residuals) {
    return apply(pool, model->kernel, model->q, y, residuals);
}

maxie_status mx_doubt_of_fixed_fills(mx_pool *pool, const mx_dense_model *model, const double *y,
                                     double *doubt) {
    const mx_design *design = &model->kernel->design;
    const mx_backend host = mx_host_of(model->kernel->backend);
    const mx_mat b = model->fixed->columns;
    mx_mat weighed, coefficients;
    *doubt = 0;
    if (!design->source->fills)
        return MAXIE_OK;
    MX_TRY(weigh(pool, model->kernel, mx_doubles(y, b.rows, 1), &weighed));
    MX_TRY(mx_host_matrix(pool, b.cols, 1, &coefficients));
    MX_TRY(mx_gemm(&host, 1, mx_t(b), weighed, 0, coefficients));
    MX_TRY(mx_potrs(&host, model->root, coefficients));
    for (int64_t k = 1; k < b.cols; k++) {
        const int64_t j = model->fixed->mediators[k - 1];
        const double beta = mx_column(coefficients, 0)[k] * design->scale[j];
        *doubt += beta * beta * mx_fill_doubt(design, j) / model->exposure->aa;
    }
    return MAXIE_OK;
}

/* Effects of the background make y large where V is, and so P y short for y'P y. */
static double outcome_path_z(const mx_dense_model *model, const double *y,
                             const double *residuals) {
    const int64_t n = model->q.rows;
    const double found = mx_dot(residuals, residuals, n) / mx_dot(y, residuals, n);
    return (model->mean_square / model->mean - found) / spread_of(model->kernel, model->dimensions);
}

/* The error has two parts: the weights times y's noise, and alpha's error times beta. The second is
 * the total's influence, with what the mediators predict of y in place of y. */
maxie_status mx_estimate_densely(mx_pool *pool, const mx_dense_model *model, const double *y,
                                 mx_estimates *estimates, double *outcome_path_seen) {
    const mx_exposure *exposure = model->exposure;
    const mx_space *space = exposure->space;
    double *residuals = NULL, *predicted = NULL;
    MX_TRY(MX_NEW(pool, predicted, space->n));
    MX_TRY(mx_dense_residuals(pool, model, y, &residuals));
    mx_estimate_total(exposure, y, predicted, estimates);
    mx_axpy(-1 / model->mean, residuals, predicted, space->n);
    estimates->indirect = mx_dot(model->weights, y, space->n);
    for (int64_t g = 0; g < mx_space_units(space); g++)
        estimates->on_indirect[g] =
            model->stretches[g] * mx_unit_product(space, g, model->weights, residuals);
    mx_add_influences(&exposure->stretch, 1 / exposure->aa, exposure->a, predicted,
                      estimates->on_indirect);
    /* c's error goes partly with y's, which cancels about half of it. */
    estimates->doubt = pow(model->correction_error / 2 * mx_dot(model->correction, y, space->n), 2);
    *outcome_path_seen = outcome_path_z(model, y, residuals);
    return MAXIE_OK;
}
