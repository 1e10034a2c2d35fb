#include "core/tails.h"

#include <cmath>

#include <boost/math/distributions/non_central_t.hpp>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>

namespace {

namespace bm = boost::math;
namespace bp = boost::math::policies;

// No exception may reach the C callers.
using quiet = bp::policy<bp::domain_error<bp::ignore_error>, bp::overflow_error<bp::ignore_error>,
                         bp::pole_error<bp::ignore_error>, bp::evaluation_error<bp::ignore_error>,
                         bp::rounding_error<bp::ignore_error>, bp::promote_double<false>>;

// Where Boost's value underflows, the hypergeometric series for the same function (DLMF 8.17.8)
// converges quickly and its leading factor can be taken in logarithms.
double log_beta_far_tail(double a, double b, double x, double complement) {
    double sum = 1, term = 1;
    for (long k = 0; term > 1e-17 * sum; k++) {
        term *= x * (a + b + static_cast<double>(k)) / (a + 1 + static_cast<double>(k));
        sum += term;
    }
    const double log_beta =
        bm::lgamma(a, quiet()) + bm::lgamma(b, quiet()) - bm::lgamma(a + b, quiet());
    return a * std::log(x) + b * std::log(complement) - std::log(a) - log_beta + std::log(sum);
}

} // namespace

double mx_log_f_upper(double f, double df1, double df2) {
    if (!(f >= 0 && df1 > 0 && df2 > 0))
        return NAN;
    if (std::isinf(f))
        return -HUGE_VAL;
    const double a = df2 / 2, b = df1 / 2;
    const double x = df2 / (df2 + df1 * f), complement = df1 * f / (df2 + df1 * f);
    const double tail =
        x < 0.5 ? bm::ibeta(a, b, x, quiet()) : bm::ibetac(b, a, complement, quiet());
    return tail > 1e-280 ? std::log(tail) : log_beta_far_tail(a, b, x, complement);
}

double mx_log_t_two_sided(double t, double df) {
    return mx_log_f_upper(t * t, 1, df);
}

double mx_log_normal_two_sided(double z) {
    const double size = std::fabs(z), inverse = 1 / (z * z);
    if (!(size > 35))
        return std::log(std::erfc(size / M_SQRT2));
    // erfc would soon underflow, and Mills's series is exact to rounding by here.
    const double series = 1 - inverse * (1 - 3 * inverse * (1 - 5 * inverse * (1 - 7 * inverse)));
    return -z * z / 2 + std::log(series / size * std::sqrt(2 / M_PI));
}

double mx_f_critical(double level, double df1, double df2) {
    if (!(df1 > 0 && df2 > 0))
        return NAN;
    double complement = 0;
    const double x = bm::ibeta_inv(df2 / 2, df1 / 2, level, &complement, quiet());
    return df2 * complement / (df1 * x);
}

double mx_t_critical(double level, double df) {
    return std::sqrt(mx_f_critical(level, 1, df));
}

double mx_noncentral_t_two_sided(double critical, double df, double delta) {
    // Boost's series grows long with delta, while the answer has long been 1 to every digit.
    if (std::fabs(delta) > 40 * (1 + critical))
        return 1;
    const bm::non_central_t_distribution<double, quiet> distribution(df, delta);
    return bm::cdf(distribution, -critical) + bm::cdf(bm::complement(distribution, critical));
}

double mx_normal_quantile(double probability) {
    return -M_SQRT2 * bm::erfc_inv(2 * probability, quiet());
}

void mx_wilson(double successes, double trials, double interval[2]) {
    const double z = mx_normal_quantile(0.975);
    const double centre = (successes + z * z / 2) / (trials + z * z);
    const double half =
        z * std::sqrt(successes * (trials - successes) / trials + z * z / 4) / (trials + z * z);
    interval[0] = successes == 0 && trials > 0 ? 0 : centre - half;
    interval[1] = successes == trials && trials > 0 ? 1 : centre + half;
}
