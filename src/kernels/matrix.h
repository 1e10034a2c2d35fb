/* Views of matrices. This folder is compiled for the host and for the GPU alike. */
#ifndef MX_KERNELS_MATRIX_H
#define MX_KERNELS_MATRIX_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#include "maxie/maxie.h"

#ifdef __CUDACC__
#define MX_SHARED static inline __host__ __device__
#else
#define MX_SHARED static inline __attribute__((always_inline))
#endif

/* `rows` x `cols`, stored by columns `ld` elements apart, or by rows if `transposed`. */
typedef struct {
    void *data;
    int64_t rows, cols, ld;
    int32_t type, transposed;
} mx_mat;

MX_SHARED int64_t mx_type_size(int32_t type) {
    return type == MAXIE_F32 ? 4 : 8;
}

MX_SHARED mx_mat mx_packed(const void *data, int64_t rows, int64_t cols, int32_t type) {
    const mx_mat matrix = {(void *)data, rows, cols, rows > 0 ? rows : 1, type, 0};
    return matrix;
}

MX_SHARED mx_mat mx_doubles(const double *data, int64_t rows, int64_t cols) {
    return mx_packed(data, rows, cols, MAXIE_F64);
}

MX_SHARED mx_mat mx_t(mx_mat a) {
    const mx_mat flipped = {a.data, a.cols, a.rows, a.ld, a.type, !a.transposed};
    return flipped;
}

/* The same memory seen by columns, as BLAS and copies see it. */
MX_SHARED mx_mat mx_stored(mx_mat a) {
    return a.transposed ? mx_t(a) : a;
}

MX_SHARED int64_t mx_offset(const mx_mat *a, int64_t row, int64_t col) {
    return a->transposed ? row * a->ld + col : col * a->ld + row;
}

typedef struct {
    int64_t row, col;
} mx_element;

/* Element number `item`, counted in the order of storage. */
MX_SHARED mx_element mx_element_of(const mx_mat *a, int64_t item) {
    const int64_t length = a->transposed ? a->cols : a->rows;
    const int64_t line = item / length, along = item - line * length;
    const mx_element by_rows = {line, along}, by_columns = {along, line};
    return a->transposed ? by_rows : by_columns;
}

MX_SHARED mx_mat mx_block(mx_mat a, int64_t row, int64_t col, int64_t rows, int64_t cols) {
    a.data = (char *)a.data + mx_offset(&a, row, col) * mx_type_size(a.type);
    a.rows = rows;
    a.cols = cols;
    return a;
}

MX_SHARED mx_mat mx_rows(mx_mat a, int64_t first, int64_t count) {
    return mx_block(a, first, 0, count, a.cols);
}
MX_SHARED mx_mat mx_cols(mx_mat a, int64_t first, int64_t count) {
    return mx_block(a, 0, first, a.rows, count);
}

/* The diagonal of a square matrix, as one row. */
MX_SHARED mx_mat mx_diagonal(mx_mat a) {
    const mx_mat diagonal = {a.data, 1, a.rows, a.ld + 1, a.type, 0};
    return diagonal;
}

/* A column of a matrix of doubles that is stored by columns. */
MX_SHARED double *mx_column(mx_mat a, int64_t col) {
    return (double *)a.data + col * a.ld;
}

/* Matrices of doubles, of one shape, that lie `stride` elements apart. */
typedef struct {
    mx_mat first;
    int64_t stride, count;
    double **addresses; /* of the members, in a GPU's memory, where its libraries need them */
} mx_batch;

MX_SHARED mx_mat mx_member(mx_batch batch, int64_t member) {
    batch.first.data = (double *)batch.first.data + member * batch.stride;
    return batch.first;
}

MX_SHARED double mx_get(const mx_mat *a, int64_t row, int64_t col) {
    const int64_t at = mx_offset(a, row, col);
    return a->type == MAXIE_F32 ? (double)((const float *)a->data)[at]
                                : ((const double *)a->data)[at];
}

MX_SHARED void mx_put(const mx_mat *a, int64_t row, int64_t col, double value) {
    const int64_t at = mx_offset(a, row, col);
    if (a->type == MAXIE_F32)
        ((float *)a->data)[at] = (float)value;
    else
        ((double *)a->data)[at] = value;
}

#endif
