/* What the library's tests share. Everything they make is freed when the test ends. */
#ifndef TESTS_SUPPORT_H
#define TESTS_SUPPORT_H

#include <CUnit/Basic.h>

#include "api/resolve.h"
#include "core/stream.h"
#include "core/vector.h"
#include "cuda_double/control.h"

#define TEST(name) \
    { #name, name }
extern CU_TestInfo checkers_tests[], api_tests[], tails_tests[], allocation_tests[], cuda_tests[],
    operations_tests[], edges_tests[], properties_tests[], permutations_tests[], size_tests[],
    simulation_tests[];

/* The --device under test, and a context set to it. */
extern const char *device;
extern maxie_context *context;
extern mx_pool pool;
extern mx_stream stream;

void start_test(void);
void end_test(void);

long long allocations_so_far(void); /* on the host */

/* The test double's controls; ends the test if it is not built. */
sim_control *sim(void);
void reset_sim(void);

/* Ends the test, with the context's message, unless the call succeeds. */
#define OK(call) expect_ok((call), #call, __FILE__, __LINE__)
void expect_ok(maxie_status status, const char *call, const char *file, int line);

/* The call fails with this status, and a message that holds these words. */
#define FAILS(call, status, words) expect_failure((call), (status), (words), __FILE__, __LINE__)
void expect_failure(maxie_status status, maxie_status expected, const char *words, const char *file,
                    int line);

/* Within `tolerance`, relative to the larger of 1 and the expected value. NaN is near nothing. */
bool is_near(double actual, double expected, double tolerance);
#define NEAR(actual, expected, tolerance) \
    expect_close(is_near, (actual), (expected), (tolerance), #actual, __FILE__, __LINE__)

/* For p-values: relative to the expected one, however small that is. */
bool is_near_p(double actual, double expected, double tolerance);
#define NEAR_P(actual, expected, tolerance) \
    expect_close(is_near_p, (actual), (expected), (tolerance), #actual, __FILE__, __LINE__)

void expect_close(bool (*close)(double, double, double), double actual, double expected,
                  double tolerance, const char *what, const char *file, int line);

double *zeros(int64_t count);
mx_mat random_matrix(int64_t rows, int64_t cols);
mx_mat copy_of(mx_mat a);
mx_mat product(mx_mat a, mx_mat b);
mx_mat orthonormal(int64_t rows,
                   int64_t cols); /* and orthogonal to the intercept, if there is room */

typedef struct {
    mx_mat x, exposures, outcomes, covariates;
    const double *blocks; /* or NULL */
} study;

/* One exposure and one outcome, related through the first mediator and the covariates. */
study random_study(int64_t n, int64_t p, int64_t covariates);
study copy_study(study s);

/* The study's mediators get singular values spread evenly, in logarithm, over this ratio. */
void set_condition(study *s, double condition);

maxie_array array_of(mx_mat a);

/* `options` is "name=value name=value", applied after a reset to the device under test. */
maxie_status configure(const char *options);
maxie_status make_data(study s, maxie_data **data);
maxie_status try_fit(study s, const char *options, maxie_result **result);
maxie_result *fit(study s, const char *options);
maxie_result *simulate_on(maxie_data *mediators, const char *options, const char *more);
maxie_result *kept(maxie_result *result);

double number(maxie_result *result, const char *path);

/* A test's figure, such as "cosine.p", without making the JSON; NaN if the test did not run. */
double figure(const mx_pair *pair, const char *path);

double *vector_of(const maxie_result *result, maxie_vector vector, int64_t pair,
                  maxie_composite composite);
bool warns(const maxie_result *result, const char *words);

/* The same tests, path statistics and weights. */
void expect_same_fit(maxie_result *ours, maxie_result *theirs, double tolerance);

/* The residual of y on the columns of x and an intercept, by Gram-Schmidt. */
double *residual_on(mx_mat x, const double *y);

#endif
