/* Cox's partial likelihood, with Efron's rule for ties and with delayed entry.
 *
 * A sample's risk is exp(predictor). Where d events share a time, the likelihood has d terms, and
 * the l-th divides by the total risk of those at risk less l/d of that of the d. Walking from the
 * latest time to the earliest, samples join the risk set at their time, and leave it at their
 * entry. With weights, each term has the mean weight of the d, as in Therneau and Grambsch (2000).
 */
#include "core/vector.h"
#include "regression/draws.h"

/* The columns of the scratch. The last three have a row for each term. */
enum { RISK, WEIGHTED, TOTAL, SHARE, TERM_WEIGHT, COLUMNS };

typedef struct {
    mx_mat scratch;
    int64_t terms;
} cox_room;

static maxie_status make_room(mx_pool *pool, mx_regression *fit) {
    cox_room *room = NULL;
    MX_TRY(MX_NEW(pool, room, 1));
    fit->room = room;
    return mx_host_matrix(pool, fit->x.rows, COLUMNS, &room->scratch);
}

static double *scratch_of(const mx_regression *fit, int column) {
    return mx_column(((cox_room *)fit->room)->scratch, column);
}

static bool is_counted_event(const mx_regression *fit, int64_t sample) {
    return fit->response->status[sample] == 1 && mx_count_of(fit, sample) > 0;
}

/* Fills `sums` with each term's total of `values`, and notes the term's l/d and weight. Returns the
 * number of terms. */
static int64_t sum_over_risk_sets(const mx_regression *fit, const double *values, double *sums) {
    const mx_response *response = fit->response;
    const int32_t *by_time = response->by_time, *by_entry = response->by_entry;
    double *shares = scratch_of(fit, SHARE), *weights = scratch_of(fit, TERM_WEIGHT);
    int64_t terms = 0, left = 0;
    long double at_risk = 0; /* which delayed entry subtracts from */
    for (int64_t k = 0; k < response->n;) {
        const double time = response->time[by_time[k]];
        double weight = 0, of_events = 0;
        int64_t events = 0;
        for (; by_entry && left < response->n && response->entry[by_entry[left]] >= time; left++)
            at_risk -= values[by_entry[left]];
        if (left == k)
            at_risk = 0; /* nobody is left, so neither is any rounding */
        for (; k < response->n && response->time[by_time[k]] == time; k++) {
            const int32_t i = by_time[k];
            at_risk += values[i];
            events += is_counted_event(fit, i);
            weight += response->status[i] * mx_count_of(fit, i);
            of_events += response->status[i] * values[i];
        }
        for (int64_t l = 0; l < events; l++, terms++) {
            shares[terms] = (double)l / (double)events;
            weights[terms] = weight / (double)events;
            sums[terms] = (double)at_risk - shares[terms] * of_events;
        }
    }
    return terms;
}

/* Each sample's cumulative hazard while it was at risk, for a risk of 1. A term adds its weight
 * over its total; a sample whose own event is among the tied ones was at risk for only 1 - l/d of
 * the l-th. */
static void accumulate_hazard(const mx_regression *fit, int64_t terms, double *hazard) {
    const mx_response *response = fit->response;
    const int32_t *by_time = response->by_time, *by_entry = response->by_entry;
    const double *totals = scratch_of(fit, TOTAL), *shares = scratch_of(fit, SHARE);
    const double *weights = scratch_of(fit, TERM_WEIGHT);
    int64_t entered = response->n - 1, term = terms;
    double so_far = 0;
    mx_fill(0, hazard, response->n);
    for (int64_t k = response->n - 1, first = k; k >= 0; first = k) {
        const double time = response->time[by_time[k]];
        double missed = 0;
        for (; by_entry && entered >= 0 && response->entry[by_entry[entered]] < time; entered--)
            hazard[by_entry[entered]] = -so_far;
        for (; k >= 0 && response->time[by_time[k]] == time; k--) {
            if (!is_counted_event(fit, by_time[k]))
                continue;
            term--;
            so_far += weights[term] / totals[term];
            missed += shares[term] * weights[term] / totals[term];
        }
        for (int64_t tied = first; tied > k; tied--)
            hazard[by_time[tied]] += so_far - response->status[by_time[tied]] * missed;
    }
}

/* The information is the sum over the terms of x's covariance in the risk set. The squares come to
 * x' diag(expected) x, and here the squares of the means are taken away. */
static maxie_status subtract_means(mx_regression *fit) {
    const int64_t terms = ((cox_room *)fit->room)->terms;
    const double *risk = scratch_of(fit, RISK), *totals = scratch_of(fit, TOTAL);
    const double *weights = scratch_of(fit, TERM_WEIGHT);
    double *weighted = scratch_of(fit, WEIGHTED);
    const mx_mat means = mx_rows(fit->scaled, 0, terms);
    for (int64_t j = 0; j < fit->x.cols; j++) {
        double *mean = mx_column(means, j);
        for (int64_t i = 0; i < fit->x.rows; i++)
            weighted[i] = risk[i] * mx_column(fit->x, j)[i];
        sum_over_risk_sets(fit, weighted, mean);
        for (int64_t term = 0; term < terms; term++)
            mean[term] *= sqrt(weights[term]) / totals[term];
    }
    if (terms == 0)
        return MAXIE_OK;
    return mx_gemm(&fit->host, -1, mx_t(means), means, 1, fit->information);
}

static double evaluate(mx_regression *fit) {
    const int64_t n = fit->x.rows;
    const double *status = fit->response->status;
    double *risk = scratch_of(fit, RISK), *totals = scratch_of(fit, TOTAL);
    double *expected = fit->weights, largest = -INFINITY, total = 0;
    /* A common factor cancels from the likelihood, and this one keeps every risk finite. */
    for (int64_t i = 0; i < n; i++)
        if (fit->predictor[i] > largest && mx_count_of(fit, i) > 0)
            largest = fit->predictor[i];
    for (int64_t i = 0; i < n; i++) {
        const double count = mx_count_of(fit, i);
        risk[i] = count > 0 ? count * exp(fit->predictor[i] - largest) : 0;
        total += count * status[i] * (fit->predictor[i] - largest);
    }
    const int64_t terms = sum_over_risk_sets(fit, risk, totals);
    for (int64_t term = 0; term < terms; term++)
        total -= scratch_of(fit, TERM_WEIGHT)[term] * log(totals[term]);
    ((cox_room *)fit->room)->terms = terms;
    accumulate_hazard(fit, terms, expected);
    for (int64_t i = 0; i < n; i++) {
        expected[i] *= risk[i];
        fit->residuals[i] =
            mx_count_of(fit, i) > 0 ? status[i] - expected[i] / mx_count_of(fit, i) : 0;
    }
    return isfinite(total) ? total : -INFINITY;
}

const mx_likelihood mx_cox = {.evaluate = evaluate,
                              .draw = mx_draw_censored,
                              .make_room = make_room,
                              .correct_information = subtract_means};
