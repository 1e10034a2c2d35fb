/* The logistic and Cox models by their definitions: each risk set is found by looking at everyone.
 */
#include "reference/reference.h"

enum { MOST_STEPS = 200, MOST_HALVINGS = 60 };

typedef struct {
    const ref_events *events;
    ref_matrix x;
    double *predictor;
    double *expected;  /* events, for each sample */
    double *variances; /* the information is x' diag(variances) x, less `means_squared` */
    ref_matrix means_squared;
    double *shares, *mean; /* scratch */
} model;

/* Each model sets the expectations at the predictor, and returns the log-likelihood. */
static double expect_logistic(const model *fit) {
    double log_likelihood = 0;
    for (int64_t i = 0; i < fit->x.rows; i++) {
        const double against = fit->events->status[i] == 1 ? -fit->predictor[i] : fit->predictor[i];
        fit->expected[i] = 1 / (1 + exp(-fit->predictor[i]));
        fit->variances[i] = fit->expected[i] / (1 + exp(fit->predictor[i]));
        log_likelihood -= log(1 + exp(against));
    }
    return log_likelihood;
}

static bool is_tied_event(const ref_events *events, int64_t i, int64_t with) {
    return events->status[i] == 1 && events->time[i] == events->time[with];
}

/* Shares one event among those at risk. By Efron's rule the l-th of d tied events finds each of
 * the d only 1 - l/d present. Returns the log of the chance that it fell where it did. */
static double share_event(const model *fit, int64_t event) {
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
    return -log(total);
}

static double expect_cox(const model *fit) {
    double log_likelihood = 0;
    const size_t bytes = (size_t)fit->x.rows * sizeof(double);
    memset(fit->expected, 0, bytes);
    memset(fit->means_squared.values, 0, (size_t)(fit->x.cols * fit->x.cols) * sizeof(double));
    for (int64_t i = 0; i < fit->x.rows; i++)
        if (fit->events->status[i] == 1)
            log_likelihood += share_event(fit, i);
    memcpy(fit->variances, fit->expected, bytes);
    return log_likelihood;
}

/* Newton's step, as its change to the predictor. It passes over a direction with neither slope nor
 * curvature, as Cox's intercept is. */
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
        const double *direction = ref_column(svd.right, d);
        const double slope = ref_dot(direction, fit->mean, k);
        if (svd.values[d] < 1e-13 && fabs(slope) < 1e-6)
            continue;
        for (int64_t j = 0; j < k; j++)
            ref_add(direction[j] * slope / fmax(svd.values[d], 1e-13), ref_column(fit->x, j),
                    change, n);
    }
out:
    mx_pool_free(&pool);
    return status;
}

struct ref_likelihood {
    double (*expect)(const model *fit);
};
const ref_likelihood ref_logistic = {expect_logistic}, ref_cox = {expect_cox};

static double expect(const model *fit) {
    return fit->events->likelihood->expect(fit);
}

/* A long step could overshoot, so half is taken back until it gains a quarter of what its slope
 * promised. A sample with an extreme value may have to move by thousands. */
static double climb(const model *fit, const double *change, double before, double promised) {
    double share = 1;
    ref_add(share, change, fit->predictor, fit->x.rows);
    double after = expect(fit);
    for (int halving = 0;
         halving < MOST_HALVINGS && !(after >= before + share * promised / 4 - 1e-9); halving++) {
        share /= 2;
        ref_add(-share, change, fit->predictor, fit->x.rows);
        after = expect(fit);
    }
    return after;
}

maxie_status ref_fit_events(mx_pool *pool, const ref_events *events, ref_matrix columns,
                            ref_event_fit *found) {
    const int64_t n = columns.rows;
    model fit = {events, columns};
    double *change = NULL, *residuals = NULL;
    double **const vectors[] = {&fit.predictor, &fit.expected, &fit.variances, &fit.shares,
                                &fit.mean,      &change,       &residuals};
    for (int64_t v = 0; v < MX_COUNT(vectors); v++)
        MX_TRY(MX_NEW(pool, *vectors[v], n));
    MX_TRY(ref_new(pool, columns.cols, columns.cols, &fit.means_squared));
    double log_likelihood = expect(&fit);
    for (int step = 0; step < MOST_STEPS; step++) {
        for (int64_t i = 0; i < n; i++)
            residuals[i] = events->status[i] - fit.expected[i];
        MX_TRY(find_change(pool->context, &fit, residuals, change));
        const double promised = ref_dot(change, residuals, n);
        if (promised < 1e-20)
            break;
        log_likelihood = climb(&fit, change, log_likelihood, promised);
    }
    *found = (ref_event_fit){fit.predictor, residuals, fit.variances};
    return MAXIE_OK;
}

maxie_status ref_score_residuals(mx_pool *pool, const ref_events *events, ref_matrix columns,
                                 double *residuals) {
    ref_event_fit fit;
    MX_TRY(ref_fit_events(pool, events, columns, &fit));
    memcpy(residuals, fit.residuals, (size_t)columns.rows * sizeof *residuals);
    return MAXIE_OK;
}
