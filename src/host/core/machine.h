/* What the machine offers: threads and memory. */
#ifndef MX_CORE_MACHINE_H
#define MX_CORE_MACHINE_H

#include "core/context.h"

/* The threads that this process may use: --threads, or its part of the machine's; and no more than
 * OpenBLAS was compiled for, or than a limit on the address space has room for. */
int mx_threads(const maxie_context *context);

/* The bytes that may still be allocated: what --memory leaves above the resident size, or else
 * most of the free memory within the cgroup's limit; and no more than ulimit leaves. */
int64_t mx_memory_left(const maxie_context *context);

/* Whether `bytes` more fit. Small amounts without a cap are granted without asking the system. */
bool mx_memory_fits(const maxie_context *context, double bytes);

/* Refuses, with the amount, what does not fit; `what` is a noun phrase. */
MX_STATUS mx_memory_require(maxie_context *context, double bytes, const char *what);

#endif
