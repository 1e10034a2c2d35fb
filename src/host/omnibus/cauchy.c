#include "omnibus/cauchy.h"

#include "core/vector.h"

/* A p-value near 1 has a cotangent so far below 0 that it would cancel a real signal. */
#define LARGEST_P 0.9

/* Below exp(-30), cot(pi p) is 1 / (pi p) to every digit. */
#define FAR 30.0
#define LOG_PI 1.1447298858494002

double mx_cauchy_terms(double *values, int64_t count) {
    double least = 0;
    for (int64_t i = 0; i < count; i++)
        least = values[i] < least ? values[i] : least;
    const double log_scale = -least, shrink = exp(least);
    for (int64_t i = 0; i < count; i++)
        if (values[i] == -INFINITY) /* which makes the scale infinite too */
            values[i] = 1;
        else if (values[i] < -FAR)
            values[i] = exp(least - values[i] - LOG_PI);
        else if (!isnan(values[i]))
            values[i] = shrink / tan(M_PI * fmin(exp(values[i]), LARGEST_P));
    return log_scale;
}

double mx_cauchy_log_p(double mean, double log_scale) {
    const double log_statistic = log(fabs(mean)) + log_scale;
    if (mean > 0 && log_statistic > FAR)
        return -log_statistic - LOG_PI;
    return log(atan2(1, copysign(exp(log_statistic), mean))) - LOG_PI;
}

double mx_cauchy_combine(double *values, int64_t count) {
    const double log_scale = mx_cauchy_terms(values, count);
    return mx_cauchy_log_p(mx_sum(values, count) / (double)count, log_scale);
}
