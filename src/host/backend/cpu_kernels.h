#ifndef MX_BACKEND_CPU_KERNELS_H
#define MX_BACKEND_CPU_KERNELS_H

#include "kernels/kernels.h"

/* The CPU table's `run`. */
maxie_status mx_cpu_run(void *state, mx_kernel kernel, const void *arguments, int64_t items);

#endif
