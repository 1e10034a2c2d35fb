#include "support.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

#include "reference/reference.h"

const char *device = "cpu";
maxie_context *context;
mx_pool pool;
mx_stream stream;

static void *double_symbol(const char *name) {
    void *plugin = dlopen(getenv("MAXIE_CUDA_PLUGIN"), RTLD_NOW | RTLD_LOCAL);
    if (!plugin)
        abort();
    return dlsym(plugin, name);
}

sim_control *sim(void) {
    return ((sim_control * (*)(void)) double_symbol("maxie_sim"))();
}
void reset_sim(void) {
    ((void (*)(void))double_symbol("maxie_sim_reset"))();
}

void start_test(void) {
    if (maxie_context_create(&context) != MAXIE_OK || configure("") != MAXIE_OK)
        abort();
    pool = mx_pool_of(context);
    stream = mx_stream_of(20260101, 0);
    if (mx_same(device, "cuda"))
        reset_sim();
}

void end_test(void) {
    mx_pool_free(&pool);
    maxie_context_free(context);
    if (!mx_same(device, "cuda"))
        return;
    CU_assertImplementation(sim()->violations == 0, __LINE__, sim()->violation, __FILE__, "",
                            CU_FALSE);
    CU_ASSERT_EQUAL(sim()->live_objects, 0);
}

static void report(bool good, bool fatal, const char *what, const char *file, int line) {
    CU_assertImplementation(good, (unsigned)line, what, file, "", fatal);
}

void expect_ok(maxie_status status, const char *call, const char *file, int line) {
    char text[2048] = "";
    if (status != MAXIE_OK)
        (void)snprintf(text, sizeof text, "%.200s: %s", call, maxie_message(context));
    report(status == MAXIE_OK, true, text, file, line);
}

void expect_failure(maxie_status status, maxie_status expected, const char *words, const char *file,
                    int line) {
    char text[2048];
    (void)snprintf(text, sizeof text, "wanted status %d with '%s', got %d: %s", expected, words,
                   status, maxie_message(context));
    report(status == expected && strstr(maxie_message(context), words), false, text, file, line);
}

bool is_near(double actual, double expected, double tolerance) {
    if (isinf(expected))
        return actual == expected;
    return fabs(actual - expected) <= tolerance * fmax(1, fabs(expected));
}

bool is_near_p(double actual, double expected, double tolerance) {
    return expected > 0 && fabs(actual - expected) <= tolerance * expected;
}

void expect_close(bool (*close)(double, double, double), double actual, double expected,
                  double tolerance, const char *what, const char *file, int line) {
    char text[512] = "";
    const bool good = close(actual, expected, tolerance);
    if (!good)
        (void)snprintf(text, sizeof text, "%.200s is %.15g, not %.15g within %g", what, actual,
                       expected, tolerance);
    report(good, false, text, file, line);
}

double *zeros(int64_t count) {
    double *values = NULL;
    if (MX_NEW(&pool, values, count) != MAXIE_OK)
        abort();
    return values;
}

mx_mat random_matrix(int64_t rows, int64_t cols) {
    double *values = zeros(rows * cols);
    /* The uniform part fills the digits that an fp32 normal leaves empty. */
    for (int64_t i = 0; i < rows * cols; i++)
        values[i] = mx_normal(&stream) + 1e-6 * mx_uniform(&stream);
    return mx_doubles(values, rows, cols);
}

mx_mat copy_of(mx_mat a) {
    const mx_mat copy = mx_doubles(zeros(a.rows * a.cols), a.rows, a.cols);
    for (int64_t j = 0; j < a.cols; j++)
        for (int64_t i = 0; i < a.rows; i++)
            mx_column(copy, j)[i] = mx_get(&a, i, j);
    return copy;
}

mx_mat product(mx_mat a, mx_mat b) {
    const mx_mat c = mx_doubles(zeros(a.rows * b.cols), a.rows, b.cols);
    for (int64_t j = 0; j < c.cols; j++)
        for (int64_t k = 0; k < a.cols; k++)
            for (int64_t i = 0; i < c.rows; i++)
                mx_column(c, j)[i] += mx_get(&a, i, k) * mx_get(&b, k, j);
    return c;
}

static ref_matrix basis_of(mx_mat x, bool intercept) {
    ref_matrix basis = {zeros(x.rows * (x.cols + 1)), x.rows, intercept};
    mx_fill(intercept / sqrt((double)x.rows), basis.values, x.rows);
    for (int64_t j = 0; j < x.cols; j++)
        ref_extend(&basis, mx_column(x, j), 1e-10);
    return basis;
}

mx_mat orthonormal(int64_t rows, int64_t cols) {
    return mx_doubles(ref_column(basis_of(random_matrix(rows, cols), cols < rows), cols < rows),
                      rows, cols);
}

double *residual_on(mx_mat x, const double *y) {
    double *residual = copy_of(mx_doubles(y, x.rows, 1)).data;
    ref_remove(basis_of(x, true), residual);
    return residual;
}

study random_study(int64_t n, int64_t p, int64_t covariates) {
    const study s = {random_matrix(n, p), random_matrix(n, 1), random_matrix(n, 1),
                     random_matrix(n, covariates), NULL};
    for (int64_t c = 0; c < covariates; c++) {
        mx_axpy(0.5, mx_column(s.covariates, c), s.exposures.data, n);
        mx_axpy(0.5, mx_column(s.covariates, c), mx_column(s.x, c % p), n);
    }
    mx_axpy(0.6, s.exposures.data, s.x.data, n);
    mx_axpy(0.6, s.x.data, s.outcomes.data, n);
    return s;
}

study copy_study(study s) {
    return (study){copy_of(s.x), copy_of(s.exposures), copy_of(s.outcomes), copy_of(s.covariates),
                   s.blocks};
}

void set_condition(study *s, double condition) {
    const int64_t rank = mx_min(s->x.rows - 1, s->x.cols);
    const mx_mat left = orthonormal(s->x.rows, rank);
    for (int64_t j = 0; j < rank; j++)
        mx_scale(pow(condition, -(double)j / (double)(rank - 1)), mx_column(left, j), left.rows);
    s->x = product(left, mx_t(orthonormal(s->x.cols, rank)));
}

maxie_array array_of(mx_mat a) {
    return (maxie_array){sizeof(maxie_array),
                         a.data,
                         a.rows,
                         a.cols,
                         a.ld,
                         (maxie_type)a.type,
                         a.transposed ? MAXIE_ROW_MAJOR : MAXIE_COLUMN_MAJOR};
}

maxie_status configure(const char *options) {
    char name[32], value[256];
    maxie_reset(context);
    MX_TRY(maxie_set(context, "device", device));
    MX_TRY(maxie_set(context, "permutations", "0"));
    for (int used = 0; sscanf(options, " %31[^=]=%255s%n", name, value, &used) == 2;
         options += used)
        MX_TRY(maxie_set(context, name, value));
    return MAXIE_OK;
}

static maxie_status add_columns(maxie_data *data, maxie_role role, mx_mat columns) {
    char name[32];
    for (int64_t j = 0; j < columns.cols; j++) {
        (void)snprintf(name, sizeof name, "%c%" PRId64, "AYC"[role], j + 1);
        MX_TRY(
            maxie_data_add_numbers(context, data, role, name, mx_column(columns, j), columns.rows));
    }
    return MAXIE_OK;
}

maxie_status make_data(study s, maxie_data **data) {
    const maxie_array x = array_of(s.x);
    MX_TRY(maxie_data_from_array(context, &x, data));
    MX_TRY(add_columns(*data, MAXIE_EXPOSURE, s.exposures));
    MX_TRY(add_columns(*data, MAXIE_OUTCOME, s.outcomes));
    if (s.blocks)
        MX_TRY(maxie_data_add_numbers(context, *data, MAXIE_BLOCKS, "site", s.blocks, s.x.rows));
    return add_columns(*data, MAXIE_COVARIATE, s.covariates);
}

maxie_status try_fit(study s, const char *options, maxie_result **result) {
    maxie_status status = MAXIE_OK;
    maxie_data *data = NULL;
    *result = NULL;
    MX_CHECK(configure(options));
    MX_CHECK(make_data(s, &data));
    MX_CHECK(maxie_fit(context, data, result));
out:
    maxie_data_free(data);
    return status;
}

static void release_result(void *owner, void *result) {
    (void)owner;
    maxie_result_free(result);
}

maxie_result *kept(maxie_result *result) {
    if (!result || mx_pool_adopt(&pool, release_result, NULL, result) != MAXIE_OK)
        abort();
    return result;
}

maxie_result *fit(study s, const char *options) {
    maxie_result *result = NULL;
    OK(try_fit(s, options, &result));
    const char *expected = mx_same(device, "cuda") ? "cuda-simulated" : device;
    if (!strstr(options, "device="))
        CU_ASSERT_STRING_EQUAL(kept(result)->groups[0]->backend, expected);
    return strstr(options, "device=") ? kept(result) : result;
}

double number(maxie_result *result, const char *path) {
    double value = 0;
    OK(maxie_result_number(context, result, path, &value));
    return value;
}

double figure(const mx_pair *pair, const char *path) {
    for (int t = 0; t < mx_test_count; t++)
        for (const mx_figure *known = mx_tests[t]->figures; known->key; known++) {
            if (!mx_starts(path, mx_tests[t]->name) || !mx_same(strchr(path, '.') + 1, known->key))
                continue;
            const double value =
                pair->tests[t].ran ? pair->tests[t].figures[known - mx_tests[t]->figures] : NAN;
            return known->kind == MX_LOG_P ? exp(value) : value;
        }
    abort();
}

double *vector_of(const maxie_result *result, maxie_vector vector, int64_t pair,
                  maxie_composite composite) {
    double *values = zeros(maxie_result_length(result, vector));
    OK(maxie_result_vector(context, result, vector, pair, composite, values));
    return values;
}

bool warns(const maxie_result *result, const char *words) {
    for (int64_t i = 0; maxie_result_warning(result, i); i++)
        if (strstr(maxie_result_warning(result, i), words))
            return true;
    return false;
}

static void expect_same_composite(maxie_result *ours, maxie_result *theirs, int64_t pair,
                                  maxie_composite which, double tolerance) {
    const mx_paths a = ours->pairs[pair].composites[which].paths,
                   b = theirs->pairs[pair].composites[which].paths;
    CU_ASSERT_EQUAL(ours->pairs[pair].composites[which].exists,
                    theirs->pairs[pair].composites[which].exists);
    if (!theirs->pairs[pair].composites[which].exists)
        return;
    const double *w = vector_of(ours, MAXIE_WEIGHTS_PER_SD, pair, which),
                 *v = vector_of(theirs, MAXIE_WEIGHTS_PER_SD, pair, which);
    NEAR(a.alpha, b.alpha, tolerance);
    NEAR(a.beta, b.beta, tolerance);
    NEAR(a.indirect, b.indirect, tolerance);
    NEAR(a.total, b.total, tolerance);
    NEAR(a.index, b.index, tolerance);
    double largest = 0, difference = 0;
    for (int64_t j = 0; j < maxie_result_length(ours, MAXIE_WEIGHTS); j++) {
        largest = fmax(largest, fabs(v[j]));
        difference = fmax(difference, isnan(w[j] - v[j]) ? INFINITY : fabs(w[j] - v[j]));
    }
    NEAR(difference / fmax(largest, 1e-300), 0, tolerance);
}

/* P-values are held as logarithms, so tiny ones are told apart. */
static void expect_same_test(const mx_test_result *ours, const mx_test_result *theirs,
                             const mx_test *test, double tolerance) {
    CU_ASSERT_EQUAL(ours->ran, theirs->ran);
    for (int f = 0; ours->ran && test->figures[f].key; f++) {
        const bool is_cosine = mx_same(test->figures[f].key, "cos");
        CU_ASSERT_EQUAL(isnan(ours->figures[f]), isnan(theirs->figures[f]));
        if (!isnan(theirs->figures[f]))
            NEAR(ours->figures[f], theirs->figures[f], is_cosine ? tolerance : 100 * tolerance);
    }
}

void expect_same_fit(maxie_result *ours, maxie_result *theirs, double tolerance) {
    CU_ASSERT_EQUAL_FATAL(ours->pair_count, theirs->pair_count);
    for (int64_t k = 0; k < ours->pair_count; k++) {
        CU_ASSERT_EQUAL(ours->pairs[k].group->shape.rank, theirs->pairs[k].group->shape.rank);
        for (int t = 0; t < mx_test_count; t++)
            expect_same_test(&ours->pairs[k].tests[t], &theirs->pairs[k].tests[t], mx_tests[t],
                             tolerance);
        expect_same_composite(ours, theirs, k, MAXIE_CONCORDANT, tolerance);
        expect_same_composite(ours, theirs, k, MAXIE_SUPPRESSION, tolerance);
    }
}

maxie_result *simulate_on(maxie_data *mediators, const char *options, const char *more) {
    maxie_result *result = NULL;
    char both[256];
    (void)snprintf(both, sizeof both, "%s %s", options, more);
    OK(configure(both));
    OK(maxie_simulate(context, mediators, &result));
    return kept(result);
}
