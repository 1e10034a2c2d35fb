/* Gram-Schmidt and the one-sided Jacobi SVD. */
#include "reference/reference.h"

enum { MOST_CYCLES = 80 };

maxie_status ref_new(mx_pool *pool, int64_t rows, int64_t cols, ref_matrix *matrix) {
    *matrix = (ref_matrix){NULL, rows, cols};
    return MX_NEW(pool, matrix->values, rows * cols);
}

double ref_dot(const double *x, const double *y, int64_t count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < count; i++)
        sum += x[i] * y[i];
    return sum;
}

void ref_add(double factor, const double *x, double *y, int64_t count) {
    for (int64_t i = 0; i < count; i++)
        y[i] += factor * x[i];
}

void ref_remove(ref_matrix basis, double *vector) {
    for (int repeat = 0; repeat < 3; repeat++)
        for (int64_t j = 0; j < basis.cols; j++)
            ref_add(-ref_dot(ref_column(basis, j), vector, basis.rows), ref_column(basis, j),
                    vector, basis.rows);
}

void ref_extend(ref_matrix *basis, const double *vector, double tolerance) {
    const int64_t n = basis->rows;
    double *next = ref_column(*basis, basis->cols);
    memcpy(next, vector, (size_t)n * sizeof *next);
    ref_remove(*basis, next);
    const double length = sqrt(ref_dot(next, next, n));
    if (!(length > tolerance * sqrt(ref_dot(vector, vector, n))))
        return;
    for (int64_t i = 0; i < n; i++)
        next[i] /= length;
    basis->cols++;
}

static void turn(ref_matrix a, int64_t j, int64_t k, double cosine, double sine) {
    double *x = ref_column(a, j), *y = ref_column(a, k);
    for (int64_t i = 0; i < a.rows; i++) {
        const double old = x[i];
        x[i] = cosine * old - sine * y[i];
        y[i] = sine * old + cosine * y[i];
    }
}

/* Makes each pair of columns orthogonal in turn; returns whether any pair was not. */
static bool orthogonalise_pairs(ref_matrix a, ref_matrix turns, double *squares,
                                double negligible) {
    bool turned = false;
    for (int64_t j = 0; j < a.cols; j++)
        squares[j] = ref_dot(ref_column(a, j), ref_column(a, j), a.rows);
    for (int64_t j = 0; j < a.cols; j++)
        for (int64_t k = j + 1; k < a.cols; k++) {
            const double product = ref_dot(ref_column(a, j), ref_column(a, k), a.rows);
            if (fmin(squares[j], squares[k]) <= negligible ||
                fabs(product) <= 4e-15 * sqrt(squares[j] * squares[k]))
                continue;
            const double angle = squares[k] == squares[j]
                                     ? M_PI_4
                                     : atan(2 * product / (squares[k] - squares[j])) / 2;
            turn(a, j, k, cos(angle), sin(angle));
            turn(turns, j, k, cos(angle), sin(angle));
            squares[j] = ref_dot(ref_column(a, j), ref_column(a, j), a.rows);
            squares[k] = ref_dot(ref_column(a, k), ref_column(a, k), a.rows);
            turned = true;
        }
    return turned;
}

/* Turns squared lengths into singular values, and puts the largest first. */
static void finish(ref_matrix a, ref_matrix turns, double *values) {
    for (int64_t j = 0; j < a.cols; j++) {
        int64_t largest = j;
        for (int64_t k = j + 1; k < a.cols; k++)
            if (values[k] > values[largest])
                largest = k;
        const double square = values[largest];
        if (largest != j) {
            turn(a, j, largest, 0, 1);
            turn(turns, j, largest, 0, 1);
        }
        values[largest] = values[j];
        values[j] = sqrt(square);
        for (int64_t i = 0; i < a.rows && square > 0; i++)
            ref_column(a, j)[i] /= values[j];
    }
}

maxie_status ref_decompose(mx_pool *pool, ref_matrix a, ref_svd *svd) {
    const bool wide = a.cols > a.rows;
    const int64_t side = mx_min(a.rows, a.cols);
    ref_matrix work, turns;
    MX_TRY(ref_new(pool, mx_max(a.rows, a.cols), side, &work));
    MX_TRY(ref_new(pool, side, side, &turns));
    MX_TRY(MX_NEW(pool, svd->values, side));
    for (int64_t j = 0; j < a.cols; j++)
        for (int64_t i = 0; i < a.rows; i++)
            *(wide ? ref_column(work, i) + j : ref_column(work, j) + i) = ref_column(a, j)[i];
    for (int64_t j = 0; j < side; j++)
        ref_column(turns, j)[j] = 1;
    const double negligible = 1e-32 * ref_dot(a.values, a.values, a.rows * a.cols);
    for (int cycle = 0; orthogonalise_pairs(work, turns, svd->values, negligible); cycle++) {
        if (cycle == MOST_CYCLES)
            return MX_FAIL(pool->context, MAXIE_ERROR_DEGENERATE,
                           "the reference's SVD did not converge");
        MX_TRY(mx_progress(pool->context, "running the reference", cycle, MOST_CYCLES));
    }
    finish(work, turns, svd->values);
    svd->left = wide ? turns : work;
    svd->right = wide ? work : turns;
    return MAXIE_OK;
}
