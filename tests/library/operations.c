/* The conformance suite: each operation of a back end against its definition, on views into
 * larger matrices whose margins must stay untouched. */
#include "support.h"

#define MARGIN 77.0

static mx_backend backend;

static void open_backend(void) {
    mx_notes notes = {0};
    OK(mx_backend_choose(&pool, context->options->device, (mx_workload){0}, &notes, &backend));
}

typedef struct {
    mx_mat whole, view;
} operand;

static operand put(mx_mat values, int32_t type, bool transposed) {
    const mx_mat stored = transposed ? mx_t(values) : values;
    const mx_mat host = mx_packed(zeros((stored.rows + 3) * (stored.cols + 2)), stored.rows + 3,
                                  stored.cols + 2, type);
    operand made;
    for (int64_t j = 0; j < host.cols; j++)
        for (int64_t i = 0; i < host.rows; i++)
            mx_put(&host, i, j,
                   i >= 2 && i < host.rows - 1 && j >= 1 && j < host.cols - 1
                       ? mx_get(&stored, i - 2, j - 1)
                       : MARGIN);
    OK(mx_send(&backend, &pool, host, &made.whole));
    made.view = mx_block(made.whole, 2, 1, stored.rows, stored.cols);
    if (transposed)
        made.view = mx_t(made.view);
    return made;
}

static mx_mat take(operand from) {
    mx_mat whole, view;
    int64_t margins = 0;
    OK(mx_fetch(&backend, &pool, from.whole, &whole));
    OK(mx_fetch(&backend, &pool, from.view, &view));
    for (int64_t j = 0; j < whole.cols; j++)
        for (int64_t i = 0; i < whole.rows; i++)
            margins += mx_get(&whole, i, j) == MARGIN;
    CU_ASSERT_EQUAL(margins, whole.rows * whole.cols - view.rows * view.cols);
    return copy_of(view);
}

static void expect_equal(mx_mat actual, mx_mat expected, int32_t type, bool lower) {
    for (int64_t j = 0; j < actual.cols; j++)
        for (int64_t i = lower ? j : 0; i < actual.rows; i++)
            NEAR(mx_get(&actual, i, j), mx_get(&expected, i, j), type == MAXIE_F32 ? 1e-4 : 1e-12);
}

static mx_mat undefined(int64_t rows, int64_t cols) {
    const mx_mat a = random_matrix(rows, cols);
    mx_fill(NAN, a.data, rows * cols);
    return a;
}

static mx_mat definite(int64_t n) {
    const mx_mat a = random_matrix(n, 3 * n);
    return product(a, mx_t(a));
}

static mx_mat with_upper(mx_mat a, double value) {
    a = copy_of(a);
    for (int64_t j = 0; j < a.cols; j++)
        mx_fill(value, mx_column(a, j), j);
    return a;
}

static void gemm_in_every_order(void) {
    open_backend();
    for (int form = 0; form < 16; form++) {
        const mx_mat a = random_matrix(7, 5), b = random_matrix(5, 4);
        const operand left = put(a, form & 1, form & 2), right = put(b, form & 1, form & 4),
                      c = put(undefined(7, 4), form & 1, form & 8);
        OK(mx_gemm(&backend, 3, left.view, right.view, 0, c.view));
        OK(mx_gemm(&backend, -0.5, left.view, right.view, 0.5, c.view));
        expect_equal(take(c), product(a, b), form & 1, false);
    }
}

/* The CPU has kernels of its own for these, in blocks that the sizes do not divide. */
static void gemm_of_thin_operands(void) {
    static const int64_t shapes[][3] = {{71, 67, 1}, {23, 701, 5}, {85, 3, 200}, {1203, 70, 9}};
    open_backend();
    for (int form = 0; form < 8 * MX_COUNT(shapes); form++) {
        const int64_t *shape = shapes[form / 8];
        const mx_mat a = random_matrix(shape[0], shape[1]), b = random_matrix(shape[1], shape[2]);
        const operand left = put(a, MAXIE_F64, form & 1), right = put(b, MAXIE_F64, form & 2),
                      c = put(undefined(a.rows, b.cols), MAXIE_F64, form & 4);
        OK(mx_gemm(&backend, 3, left.view, right.view, 0, c.view));
        OK(mx_gemm(&backend, -0.5, left.view, right.view, 0.5, c.view));
        expect_equal(take(c), product(a, b), MAXIE_F64, false);
    }
}

static void syrk_fills_the_lower_triangle(void) {
    open_backend();
    for (int form = 0; form < 4; form++) {
        const mx_mat a = random_matrix(6, 9);
        const operand sent = put(a, form & 1, form & 2), c = put(undefined(6, 6), form & 1, false);
        OK(mx_syrk(&backend, mx_cols(sent.view, 0, 4), 0, c.view));
        OK(mx_syrk(&backend, mx_cols(sent.view, 4, 5), 1, c.view));
        expect_equal(take(c), product(a, mx_t(a)), form & 1, true);
    }
}

static void potrf_and_trsm(void) {
    open_backend();
    for (int form = 0; form < 16; form++) {
        const mx_mat a = definite(6), b = random_matrix(6, form & 8 ? 2 : 5);
        const operand l = put(with_upper(a, NAN), form & 1, false), x = put(b, form & 1, form & 2);
        bool positive = false;
        OK(mx_potrf(&backend, l.view, &positive));
        CU_ASSERT(positive);
        const mx_mat root = with_upper(take(l), 0);
        expect_equal(product(root, mx_t(root)), a, form & 1, false);
        OK(mx_trsm(&backend, form & 4 ? mx_t(l.view) : l.view, x.view));
        expect_equal(product(form & 4 ? mx_t(root) : root, take(x)), b, form & 1, false);
    }
}

static void potrf_refuses_indefinite_and_nan(void) {
    open_backend();
    for (int form = 0; form < 2; form++) {
        const mx_mat a = definite(5);
        bool positive = true;
        mx_put(&a, 3, 2, form ? NAN : 1e3);
        OK(mx_potrf(&backend, put(a, MAXIE_F64, false).view, &positive));
        CU_ASSERT_FALSE(positive);
    }
}

static void eigen_ascends_and_reconstructs(void) {
    open_backend();
    const mx_mat a = definite(9);
    const operand sent = put(with_upper(a, NAN), MAXIE_F64, false);
    double *values = zeros(9);
    OK(mx_eigen(&backend, sent.view, values));
    const mx_mat vectors = take(sent);
    for (int j = 1; j < 9; j++)
        CU_ASSERT(values[j] >= values[j - 1]);
    OK(mx_scale_columns(&backend, values, sent.view));
    expect_equal(product(take(sent), mx_t(vectors)), a, MAXIE_F64, false);
}

static void combine_converts_and_transposes(void) {
    open_backend();
    for (int form = 0; form < 16; form++) {
        const mx_mat a = random_matrix(5, 5), diagonal = random_matrix(1, 5);
        const operand from = put(a, form & 1, form & 2),
                      to = put(undefined(5, 5), form >> 2 & 1, form & 8);
        OK(mx_combine(&backend, 1, from.view, 0, to.view));
        OK(mx_combine(&backend, 3, from.view, -2, to.view));
        OK(mx_add_diagonal(&backend, diagonal.data, to.view));
        for (int i = 0; i < 5; i++)
            mx_column(a, i)[i] += mx_get(&diagonal, 0, i);
        expect_equal(take(to), a, form & 5 ? MAXIE_F32 : MAXIE_F64, false);
    }
}

/* The lengths straddle a team's, a block's, and two levels of pieces. */
static void column_dots_of_any_length(void) {
    const int64_t shapes[][2] = {{1, 1}, {9, 35}, {129, 17}, {4096, 2}, {4097, 3}, {17000, 2}};
    open_backend();
    for (int form = 0; form < 8 * MX_COUNT(shapes); form++) {
        const int64_t rows = shapes[form / 8][0], cols = shapes[form / 8][1];
        const operand a = put(random_matrix(rows, cols), form & 1, form & 2);
        const operand b = form & 4 ? a : put(random_matrix(rows, cols), form & 1, form & 2);
        const mx_mat expected = product(mx_t(take(a)), take(b));
        mx_mat scratch, dots;
        OK(mx_matrix(&backend, &pool, mx_dots_scratch(a.view), 1, MAXIE_F64, &scratch));
        OK(mx_matrix(&backend, &pool, 1, cols, MAXIE_F64, &dots));
        OK(mx_column_dots(&backend, a.view, b.view, scratch.data, dots.data));
        OK(mx_fetch(&backend, &pool, dots, &dots));
        expect_equal(dots, mx_diagonal(expected), MAXIE_F64, false);
    }
}

static void transfers_larger_than_one_buffer(void) {
    open_backend();
    const mx_mat tall = random_matrix(600000, 2);
    const mx_mat back = take(put(tall, MAXIE_F64, false));
    CU_ASSERT_EQUAL(memcmp(back.data, tall.data, 1200000 * sizeof(double)), 0);
}

CU_TestInfo operations_tests[] = {TEST(gemm_in_every_order),
                                  TEST(gemm_of_thin_operands),
                                  TEST(syrk_fills_the_lower_triangle),
                                  TEST(potrf_and_trsm),
                                  TEST(potrf_refuses_indefinite_and_nan),
                                  TEST(eigen_ascends_and_reconstructs),
                                  TEST(combine_converts_and_transposes),
                                  TEST(column_dots_of_any_length),
                                  TEST(transfers_larger_than_one_buffer),
                                  CU_TEST_INFO_NULL};
