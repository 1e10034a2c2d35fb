/* Products in which one of the three extents is small. BLAS first copies its operands, which is
 * most of the work when each value is used only a few times. */
#ifndef MX_BACKEND_CPU_THIN_H
#define MX_BACKEND_CPU_THIN_H

#include "backend/backend.h"

/* c = alpha a b + beta c, if the product is thin; returns whether it was. c is not transposed. */
bool mx_thin_gemm(double alpha, mx_mat a, mx_mat b, double beta, mx_mat c);

#endif
