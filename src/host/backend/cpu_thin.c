#include "backend/cpu_thin.h"

/* Four doubles, which the compiler keeps in a register. */
typedef double quad __attribute__((vector_size(32), aligned(8), may_alias));
#define FIXED static inline __attribute__((always_inline)) /* so that its counts are constants */

/* A block of c is QUADS quads by WIDTH columns: twelve registers of the sixteen. */
enum { QUADS = 4, WIDTH = 3, TALL_BLOCK = 4 * QUADS };
enum { THIN = 9, LEAST_LENGTH = 64, STRETCH = 4096, WORTH_THREADS = 400000 };

typedef struct {
    double alpha, beta;
    mx_mat a, b, c;
    int64_t rows, cols; /* of the piece of c that a thread takes at a time */
} product;

FIXED void store(const product *job, double sum, double *to) {
    *to = job->beta == 0 ? job->alpha * sum : job->alpha * sum + job->beta * *to;
}

/* a's rows are contiguous, so each entry of c is an inner product. */
FIXED void dot_block(const product *job, int64_t row, int64_t col, int rows, int cols) {
    const int64_t length = job->a.cols, whole = length / 4 * 4, lda = job->a.ld, ldb = job->b.ld;
    const double *a = (const double *)job->a.data + row * lda, *b = mx_column(job->b, col);
    quad sums[QUADS][WIDTH] = {0};
    for (int64_t l = 0; l < whole; l += 4)
        for (int i = 0; i < rows; i++)
            for (int j = 0; j < cols; j++)
                sums[i][j] += *(const quad *)(a + i * lda + l) * *(const quad *)(b + j * ldb + l);
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < cols; j++) {
            double sum = (sums[i][j][0] + sums[i][j][1]) + (sums[i][j][2] + sums[i][j][3]);
            for (int64_t l = whole; l < length; l++)
                sum += a[i * lda + l] * b[j * ldb + l];
            store(job, sum, mx_column(job->c, col + j) + row + i);
        }
}

/* a's columns are contiguous, so each column of c is a sum of them. */
FIXED void sum_block(const product *job, int64_t row, int64_t col, int quads, int cols) {
    const int64_t down = job->b.transposed ? job->b.ld : 1,
                  across = job->b.transposed ? 1 : job->b.ld;
    const double *a = (const double *)job->a.data + row,
                 *b = (const double *)job->b.data + col * across;
    const double alpha = job->alpha, beta = job->beta;
    quad sums[QUADS][WIDTH] = {0};
    for (int64_t l = 0; l < job->a.cols; l++, a += job->a.ld, b += down)
        for (int i = 0; i < quads; i++)
            for (int j = 0; j < cols; j++)
                sums[i][j] += ((const quad *)a)[i] * b[j * across];
    for (int j = 0; j < cols; j++) {
        quad *to = (quad *)(mx_column(job->c, col + j) + row);
        for (int i = 0; i < quads; i++)
            to[i] = beta == 0 ? alpha * sums[i][j] : alpha * sums[i][j] + beta * to[i];
    }
}

FIXED void sum_row(const product *job, int64_t row, int64_t col, int cols) {
    for (int j = 0; j < cols; j++) {
        double sum = 0;
        for (int64_t l = 0; l < job->a.cols; l++)
            sum += mx_column(job->a, l)[row] * mx_get(&job->b, l, col + j);
        store(job, sum, mx_column(job->c, col + j) + row);
    }
}

FIXED void multiply_rows(const product *job, int64_t row, int64_t end, int64_t col, int cols) {
    if (job->a.transposed) {
        for (; row + QUADS <= end; row += QUADS)
            dot_block(job, row, col, QUADS, cols);
        for (; row < end; row++)
            dot_block(job, row, col, 1, cols);
        return;
    }
    for (; row + TALL_BLOCK <= end; row += TALL_BLOCK)
        sum_block(job, row, col, QUADS, cols);
    for (; row + 4 <= end; row += 4)
        sum_block(job, row, col, 1, cols);
    for (; row < end; row++)
        sum_row(job, row, col, cols);
}

MX_VECTORISED static maxie_status multiply_piece(const void *argument, int64_t piece, int lane) {
    (void)lane;
    const product job = *(const product *)argument;
    const int64_t pieces_down = mx_ceil_div(job.c.rows, job.rows);
    const int64_t row = piece % pieces_down * job.rows, end = mx_min(row + job.rows, job.c.rows);
    const int64_t first = piece / pieces_down * job.cols,
                  last = mx_min(first + job.cols, job.c.cols);
    for (int64_t col = first; col < last; col += WIDTH)
        if (last - col >= WIDTH)
            multiply_rows(&job, row, end, col, WIDTH);
        else if (last - col == 2)
            multiply_rows(&job, row, end, col, 2);
        else
            multiply_rows(&job, row, end, col, 1);
    return MAXIE_OK;
}

static bool is_thin(mx_mat a, mx_mat b, mx_mat c) {
    if (c.type != MAXIE_F64)
        return false;
    if (a.transposed)
        return !b.transposed && c.cols <= THIN && a.cols >= LEAST_LENGTH;
    return c.rows >= TALL_BLOCK && mx_min(c.cols, a.cols) <= THIN &&
           c.rows * mx_max(c.cols, a.cols) >= STRETCH;
}

bool mx_thin_gemm(double alpha, mx_mat a, mx_mat b, double beta, mx_mat c) {
    if (!is_thin(a, b, c))
        return false;
    /* A piece's part of a stays in the nearest cache, while each few columns of b use it. */
    const int64_t block = a.transposed ? QUADS : TALL_BLOCK;
    const int64_t rows = mx_max(STRETCH / a.cols / block, 1) * block;
    const product job = {alpha, beta, a, b, c, rows, (int64_t)LEAST_LENGTH * WIDTH};
    const int64_t pieces = mx_ceil_div(c.rows, job.rows) * mx_ceil_div(c.cols, job.cols);
    const bool is_large = c.rows * c.cols * a.cols >= WORTH_THREADS;
    return mx_for_each(pieces, is_large ? (int)mx_min(mx_lanes(), pieces) : 1, multiply_piece,
                       &job) == MAXIE_OK;
}
