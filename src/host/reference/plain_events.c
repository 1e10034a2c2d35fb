/* The logistic and Cox models by their definitions: each risk set is found by looking at everyone.
 */
#include "reference/reference.h"

enum { MOST_STEPS = 200 };

typedef struct {
    const ref_events *events;
    ref_matrix x;
    double *predictor;
    double *expected;  /* events, for each sample */
    double *variances; /* the information is x' diag(variances) x, less `means_squared` */
    ref_matrix means_squared;
    double *shares, *mean; /* scratch */
} model;

static void expect_logistic(const model *fit) {
    for (int64_t i = 0; i < fit->x.rows; i++) {
        fit->expected[i] = 1 / (1 + exp(-fit->predictor[i]));
        fit->variances[i] = fit->expected[i] / (1 + exp(fit->predictor[i]));
    }
}

static bool is_tied_event(const ref_events *events, int64_t i, int64_t with) {
    return events->status[i] == 1 && events->time[i] == events->time[with];
}

/* Shares one event among those at risk. By Efron's rule the l-th of d tied events finds each of
 * the d only 1 - l/d present. */
static void share_event(const model *fit, int64_t event) {
    const ref_events *events = fit->events;
    const int64_t n = fit->x.rows;
    const double time = events->time[event];
    double tied = 0, earlier = 0, total = 0;
    for (int64_t i = 0; i < n; i++) {
        tied += is_tied_event(events, i, event);
        earlier += i < event && is_tied_event(events, i, event);
    }
    for (int64_t i = 0; i < n; i++) {
        const bool at_risk = events->time[i] >= time && (!events->entry || events->entry[i] < time);
        const double present = is_tied_event(events, i, event) ? 1 - earlier / tied : 1;
        fit->shares[i] = at_risk ? present * exp(fit->predictor[i] - fit->predictor[event]) : 0;
        total += fit->shares[i];
    }
    ref_add(1 / total, fit->shares, fit->expected, n);
    for (int64_t j = 0; j < fit->x.cols; j++)
        fit->mean[j] = ref_dot(fit->shares, ref_column(fit->x, j), n) / total;
    for (int64_t j = 0; j < fit->x.cols; j++)
        ref_add(fit->mean[j], fit->mean, ref_column(fit->means_squared, j), fit->x.cols);
}

static void expect_cox(const model *fit) {
    const size_t bytes = (size_t)fit->x.rows * sizeof(double);
    memset(fit->expected, 0, bytes);
    memset(fit->means_squared.values, 0, (size_t)(fit->x.cols * fit->x.cols) * sizeof(double));
    for (int64_t i = 0; i < fit->x.rows; i++)
        if (fit->events->status[i] == 1)
            share_event(fit, i);
    memcpy(fit->variances, fit->expected, bytes);
}

/* Newton's step, as its change to the predictor. The pseudo-inverse passes over Cox's intercept. */
static MX_STATUS find_change(maxie_context *context, const model *fit, const double *residuals,
                             double *change) {
    const int64_t n = fit->x.rows, k = fit->x.cols;
    maxie_status status = MAXIE_OK;
    mx_pool pool = mx_pool_of(context);
    ref_matrix information;
    ref_svd svd;
    MX_CHECK(ref_new(&pool, k, k, &information));
    for (int64_t j = 0; j < k; j++) {
        for (int64_t i = 0; i < n; i++)
            fit->shares[i] = fit->variances[i] * ref_column(fit->x, j)[i];
        for (int64_t l = 0; l < k; l++)
            ref_column(information, j)[l] = ref_dot(fit->shares, ref_column(fit->x, l), n) -
                                            ref_column(fit->means_squared, j)[l];
        fit->mean[j] = ref_dot(ref_column(fit->x, j), residuals, n);
    }
    MX_CHECK(ref_decompose(&pool, information, &svd));
    memset(change, 0, (size_t)n * sizeof *change);
    for (int64_t d = 0; d < k; d++) {
        const double *direction = ref_column(svd.left, d);
        for (int64_t j = 0; j < k && svd.values[d] > 1e-13; j++)
            ref_add(direction[j] * ref_dot(direction, fit->mean, k) / svd.values[d],
                    ref_column(fit->x, j), change, n);
    }
out:
    mx_pool_free(&pool);
    return status;
}

maxie_status ref_score_residuals(mx_pool *pool, const ref_events *events, ref_matrix columns,
                                 double *residuals) {
    const int64_t n = columns.rows;
    model fit = {events, columns};
    double *change = NULL;
    double **const vectors[] = {&fit.predictor, &fit.expected, &fit.variances,
                                &fit.shares,    &fit.mean,     &change};
    for (int64_t v = 0; v < MX_COUNT(vectors); v++)
        MX_TRY(MX_NEW(pool, *vectors[v], n));
    MX_TRY(ref_new(pool, columns.cols, columns.cols, &fit.means_squared));
    for (int step = 0; step < MOST_STEPS; step++) {
        double largest = 0;
        if (events->time)
            expect_cox(&fit);
        else
            expect_logistic(&fit);
        for (int64_t i = 0; i < n; i++)
            residuals[i] = events->status[i] - fit.expected[i];
        MX_TRY(find_change(pool->context, &fit, residuals, change));
        if (ref_dot(change, residuals, n) < 1e-20)
            break;
        for (int64_t i = 0; i < n; i++)
            largest = fmax(largest, fabs(change[i]));
        ref_add(fmin(1, 2 / largest), change, fit.predictor, n); /* a long step could overshoot */
    }
    return MAXIE_OK;
}
