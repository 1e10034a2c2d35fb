/* An event at the rate exp(u) comes before censoring at the rate exp(v) with the chance
 * logistic(u - v). So one equation sets both the logistic intercept and the baseline hazard. */
#include "regression/draws.h"

enum { MOST_STEPS = 200 };

/* Beyond this a time would overflow, or be 0. */
#define LARGEST_LOG_TIME 700.0

/* The shift of these log odds that makes the mean chance `share`: Newton's method, in a bracket. */
static double find_intercept(const double *log_odds, int64_t n, double share) {
    const double wanted = log(share / (1 - share));
    double low = INFINITY, high = -INFINITY;
    for (int64_t i = 0; i < n; i++) {
        low = fmin(low, wanted - log_odds[i]);
        high = fmax(high, wanted - log_odds[i]);
    }
    double intercept = (low + high) / 2;
    for (int step = 0; step < MOST_STEPS; step++) {
        double excess = -share * (double)n, slope = 0;
        for (int64_t i = 0; i < n; i++) {
            const double chance = mx_logistic.inverse_link(intercept + log_odds[i]);
            excess += chance;
            slope += chance * (1 - chance);
        }
        if (fabs(excess) <= 1e-9 * share * (double)n)
            break;
        if (excess > 0)
            high = intercept;
        else
            low = intercept;
        intercept -= excess / slope;
        if (!(intercept > low && intercept < high))
            intercept = (low + high) / 2;
    }
    return intercept;
}

static double log_of_exponential(mx_stream *stream, double log_rate) {
    return log(-log(mx_uniform(stream))) - log_rate;
}

void mx_draw_binary(const mx_response_draw *draw, mx_stream *stream) {
    double *y = draw->values;
    const double intercept = find_intercept(y, draw->n, draw->prevalence);
    for (int64_t i = 0; i < draw->n; i++)
        y[i] = mx_uniform(stream) < mx_logistic.inverse_link(intercept + y[i]);
}

/* The unit of time is the mean time to censoring where A is 0. */
void mx_draw_censored(const mx_response_draw *draw, mx_stream *stream) {
    const double effect = draw->censoring_effect, *a = draw->exposure;
    double *y = draw->values, *times = draw->times, *log_odds = times;
    for (int64_t i = 0; i < draw->n; i++)
        log_odds[i] = y[i] - effect * a[i];
    const double baseline = find_intercept(log_odds, draw->n, draw->prevalence);
    for (int64_t i = 0; i < draw->n; i++) {
        const double event = log_of_exponential(stream, baseline + y[i]);
        const double censoring = log_of_exponential(stream, effect * a[i]);
        y[i] = event <= censoring;
        times[i] = exp(fmax(fmin(fmin(event, censoring), LARGEST_LOG_TIME), -LARGEST_LOG_TIME));
    }
}
