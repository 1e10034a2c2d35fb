/* Tails and quantiles of the normal, t and F distributions. */
#ifndef MX_CORE_TAILS_H
#define MX_CORE_TAILS_H

#ifdef __cplusplus
extern "C" {
#endif

/* The natural logarithm of P(|T| >= |t|), which stays finite where the probability underflows. */
double mx_log_t_two_sided(double t, double df);

/* The same for a standard normal. */
double mx_log_normal_two_sided(double z);

/* The natural logarithm of P(F >= f). */
double mx_log_f_upper(double f, double df1, double df2);

/* The value that |T|, or F, exceeds with probability `level`. */
double mx_t_critical(double level, double df);
double mx_f_critical(double level, double df1, double df2);

/* P(|T| >= critical) for a noncentral t. */
double mx_noncentral_t_two_sided(double critical, double df, double delta);

double mx_normal_quantile(double probability);

/* The Wilson 95% interval for a proportion. */
void mx_wilson(double successes, double trials, double interval[2]);

#ifdef __cplusplus
}
#endif

#endif
