/* An event at the rate exp(u) comes before censoring at the rate exp(v) with the chance
 * logistic(u - v). So one equation sets both the logistic intercept and the baseline hazard. */
#include "simulate/event_draws.h"

#include "core/stream.h"

enum { MOST_STEPS = 200, EVENTS_KEY = 1 };

/* Beyond this a time would overflow, or be 0. */
#define LARGEST_LOG_TIME 700.0

static double logistic(double log_odds) {
    return 1 / (1 + exp(-log_odds));
}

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
            const double chance = logistic(intercept + log_odds[i]);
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

static void draw_binary(const mx_scenario *scenario, mx_stream *stream, double *y) {
    const double intercept = find_intercept(y, scenario->n, scenario->prevalence);
    for (int64_t i = 0; i < scenario->n; i++)
        y[i] = mx_uniform(stream) < logistic(intercept + y[i]);
}

/* The unit of time is the mean time to censoring where A is 0. */
static void draw_censored(const mx_scenario *scenario, mx_stream *stream, const double *a,
                          double *y, double *times) {
    const double effect = isnan(scenario->at[MX_CENSORING]) ? 0 : scenario->at[MX_CENSORING];
    double *log_odds = times;
    for (int64_t i = 0; i < scenario->n; i++)
        log_odds[i] = y[i] - effect * a[i];
    const double baseline = find_intercept(log_odds, scenario->n, scenario->prevalence);
    for (int64_t i = 0; i < scenario->n; i++) {
        const double event = log_of_exponential(stream, baseline + y[i]);
        const double censoring = log_of_exponential(stream, effect * a[i]);
        y[i] = event <= censoring;
        times[i] = exp(fmax(fmin(fmin(event, censoring), LARGEST_LOG_TIME), -LARGEST_LOG_TIME));
    }
}

static void repeat_for_duplicates(const mx_scenario *scenario, double *values) {
    memcpy(values + scenario->n - scenario->duplicates, values,
           (size_t)scenario->duplicates * sizeof *values);
}

maxie_status mx_draw_events(mx_pool *pool, const mx_scenario *scenario, int64_t replicate,
                            mx_mat pair, double **times) {
    double *y = mx_column(pair, 1);
    *times = NULL;
    if (!scenario->events)
        return MAXIE_OK;
    mx_stream stream = mx_stream_of(mx_derive_key(scenario->key, EVENTS_KEY), replicate);
    if (scenario->events->has_times) {
        MX_TRY(MX_NEW(pool, *times, scenario->n));
        draw_censored(scenario, &stream, mx_column(pair, 0), y, *times);
        repeat_for_duplicates(scenario, *times);
    } else {
        draw_binary(scenario, &stream, y);
    }
    repeat_for_duplicates(scenario, y);
    return MAXIE_OK;
}
