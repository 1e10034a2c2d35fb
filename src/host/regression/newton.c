#include "core/vector.h"
#include "regression/regression.h"

/* Twice the gain in log-likelihood that a step promises. */
#define CONVERGED 1e-10
/* Once that is reached, a finite coefficient's step moves the predictor by about 1e-6. One that is
 * running away still moves it by 1, for the samples that it separates. */
#define RUNNING_AWAY 1e-4
/* Of the largest pivot: a direction that the counted samples do not have. */
#define NO_PIVOT 1e-14
/* Of the residuals' sum of squares. One sample that is fitted less than perfectly leaves far more.
 */
#define NO_RESIDUALS 1e-8
/* Where a step has taken a sample far past its best predictor, the likelihood has a slope but no
 * curvature that rounding leaves. A slope above this is real, and is given this curvature. */
#define FLAT 1e-6
/* Armijo's rule: the part of the gain at its first slope that a step must deliver. */
#define LEAST_GAIN 0.1
enum { MOST_STEPS = 100, MOST_HALVINGS = 60 };

static MX_STATUS sort_latest_first(mx_pool *pool, const double *times, int64_t n, int32_t **order) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    mx_ranked *ranked = NULL;
    if (!times)
        return status;
    MX_CHECK(MX_NEW(&scratch, ranked, n));
    MX_CHECK(MX_NEW(pool, *order, n));
    for (int64_t i = 0; i < n; i++)
        ranked[i] = (mx_ranked){-times[i], i};
    mx_sort_ranked(ranked, n);
    for (int64_t i = 0; i < n; i++)
        (*order)[i] = (int32_t)ranked[i].index;
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_response_sort(mx_pool *pool, mx_response *response) {
    MX_TRY(sort_latest_first(pool, response->time, response->n, &response->by_time));
    return sort_latest_first(pool, response->entry, response->n, &response->by_entry);
}

maxie_status mx_regression_make(mx_pool *pool, const mx_likelihood *likelihood,
                                const mx_response *response, mx_mat columns, mx_regression *fit) {
    const int64_t skipped = !likelihood->has_intercept, n = columns.rows,
                  k = columns.cols - skipped;
    *fit = (mx_regression){likelihood, response, mx_cpu_backend(pool->context),
                           mx_cols(columns, skipped, k)};
    MX_TRY(MX_NEW(pool, fit->coefficients, k));
    MX_TRY(MX_NEW(pool, fit->step, k));
    MX_TRY(MX_NEW(pool, fit->predictor, n));
    MX_TRY(MX_NEW(pool, fit->residuals, n));
    MX_TRY(MX_NEW(pool, fit->weights, n));
    MX_TRY(mx_host_matrix(pool, k, k, &fit->information));
    MX_TRY(mx_host_matrix(pool, n, k, &fit->scaled));
    return likelihood->make_room ? likelihood->make_room(pool, fit) : MAXIE_OK;
}

double mx_regression_at(mx_regression *fit, const double *predictor) {
    memmove(fit->predictor, predictor, (size_t)fit->x.rows * sizeof *predictor);
    return fit->likelihood->evaluate(fit);
}

MX_VECTORISED static void multiply(const double *x, const double *by, double *product, int64_t n) {
    for (int64_t i = 0; i < n; i++)
        product[i] = x[i] * by[i];
}

static MX_STATUS find_information(mx_regression *fit) {
    for (int64_t j = 0; j < fit->x.cols; j++)
        multiply(mx_column(fit->x, j), fit->weights, mx_column(fit->scaled, j), fit->x.rows);
    MX_TRY(mx_gemm(&fit->host, 1, mx_t(fit->x), fit->scaled, 0, fit->information));
    if (!fit->likelihood->correct_information)
        return MAXIE_OK;
    return fit->likelihood->correct_information(fit);
}

static MX_STATUS evaluate(mx_regression *fit, double *log_likelihood) {
    mx_fill(0, fit->predictor, fit->x.rows);
    for (int64_t j = 0; j < fit->x.cols; j++)
        mx_axpy(fit->coefficients[j], mx_column(fit->x, j), fit->predictor, fit->x.rows);
    *log_likelihood = fit->likelihood->evaluate(fit);
    return find_information(fit);
}

/* Cholesky's factor, with a column of zeros where there is no pivot. */
static void factor_information(mx_mat a) {
    double largest = 0;
    for (int64_t j = 0; j < a.rows; j++)
        largest = fmax(largest, mx_column(a, j)[j]);
    for (int64_t j = 0; j < a.rows; j++) {
        double *column = mx_column(a, j) + j;
        mx_scale(column[0] > NO_PIVOT * largest ? 1 / sqrt(column[0]) : 0, column, a.rows - j);
        for (int64_t later = j + 1; later < a.rows; later++)
            mx_axpy(-column[later - j], column + later - j, mx_column(a, later) + later,
                    a.rows - later);
    }
}

/* What a part of the step is divided by, on the way down the factor and again on the way up. */
static double divisor(double root, double part) {
    if (root > 0)
        return root;
    return fabs(part) > FLAT ? sqrt(FLAT) : INFINITY;
}

/* step = inverse(information) x' residuals. Returns the gradient's product with it. */
static double find_step(mx_regression *fit) {
    const mx_mat root = fit->information;
    const double *residuals = fit->residuals;
    double *step = fit->step;
    if (fit->counts) {
        multiply(residuals, fit->counts, fit->scaled.data, fit->x.rows);
        residuals = fit->scaled.data;
    }
    for (int64_t j = 0; j < root.rows; j++)
        step[j] = mx_dot(mx_column(fit->x, j), residuals, fit->x.rows);
    factor_information(root);
    for (int64_t j = 0; j < root.rows; j++) {
        const double *column = mx_column(root, j) + j;
        step[j] /= divisor(column[0], step[j]);
        mx_axpy(-step[j], column + 1, step + j + 1, root.rows - j - 1);
    }
    const double promised = mx_dot(step, step, root.rows);
    for (int64_t j = root.rows - 1; j >= 0; j--) {
        const double *column = mx_column(root, j) + j;
        step[j] -= mx_dot(column + 1, step + j + 1, root.rows - j - 1);
        step[j] /= divisor(column[0], step[j]);
    }
    return promised;
}

/* Far from the optimum a whole step can overshoot, so it is halved until it gains enough. */
static MX_STATUS take_step(mx_regression *fit, double promised, double *log_likelihood,
                           bool *gained) {
    const double before = *log_likelihood, rounding = 1e-11 * (1 + fabs(before));
    double share = 1;
    mx_axpy(share, fit->step, fit->coefficients, fit->x.cols);
    for (int halving = 0; halving < MOST_HALVINGS; halving++) {
        MX_TRY(evaluate(fit, log_likelihood));
        *gained = *log_likelihood >= before + LEAST_GAIN * share * promised - rounding;
        if (*gained)
            break;
        share /= 2;
        mx_axpy(-share, fit->step, fit->coefficients, fit->x.cols);
    }
    return MAXIE_OK;
}

static bool is_running_away(const mx_regression *fit, int64_t j) {
    return fabs(fit->step[j]) > RUNNING_AWAY * sqrt((double)fit->x.rows);
}

maxie_status mx_regression_fit(mx_regression *fit, bool polish, mx_convergence *convergence) {
    double log_likelihood = 0;
    bool gained = true;
    *convergence = MX_NOT_CONVERGED;
    MX_TRY(evaluate(fit, &log_likelihood));
    for (int steps = 0;; steps++) {
        const double promised = find_step(fit);
        if (promised < CONVERGED)
            break;
        if (steps == MOST_STEPS || !gained || !isfinite(log_likelihood))
            return MAXIE_OK;
        MX_TRY(take_step(fit, promised, &log_likelihood, &gained));
    }
    mx_axpy(1, fit->step, fit->coefficients, fit->x.cols);
    if (polish) {
        MX_TRY(evaluate(fit, &log_likelihood));
        factor_information(fit->information);
    }
    if (!isfinite(log_likelihood))
        return MAXIE_OK;
    *convergence = MX_CONVERGED;
    for (int64_t j = 0; j < fit->x.cols; j++)
        if (is_running_away(fit, j))
            *convergence = MX_SEPARATED;
    return MAXIE_OK;
}

bool mx_regression_is_perfect(const mx_regression *fit) {
    return mx_dot(fit->residuals, fit->residuals, fit->x.rows) < NO_RESIDUALS;
}

double mx_regression_coefficient(const mx_regression *fit, int64_t from_last) {
    const int64_t j = fit->x.cols - 1 - from_last;
    if (is_running_away(fit, j) || !(mx_column(fit->information, j)[j] > 0))
        return NAN;
    return fit->coefficients[j];
}

/* The last pivot of the information is the last coefficient's precision, given all the others. */
double mx_regression_last_z(const mx_regression *fit) {
    const int64_t last = fit->x.cols - 1;
    return mx_regression_coefficient(fit, 0) * mx_column(fit->information, last)[last];
}
