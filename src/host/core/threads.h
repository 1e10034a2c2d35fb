/* How many threads OpenBLAS can serve, and its memory for them. */
#ifndef MX_CORE_THREADS_H
#define MX_CORE_THREADS_H

#include "core/context.h"

/* The most threads that may work at once, whatever is asked for. */
int mx_most_threads(void);

/* Under a limit on the address space, has OpenBLAS reserve its buffers and OpenMP start its threads
 * now, while a shortage can still be reported, for as many of `wanted` as fit. `*granted` is 0
 * where there is no limit; otherwise mx_threads_release gives that number back. */
MX_STATUS mx_threads_reserve(maxie_context *context, int wanted, int *granted);
void mx_threads_release(int granted);

#endif
