/* Limits on the address space (ulimit -v) and on data (ulimit -d). They count what is reserved,
 * touched or not, and OpenBLAS reserves much. These functions allocate nothing and need no library
 * to have started, since the program calls them before OpenBLAS does. */
#ifndef MX_CORE_ADDRESS_SPACE_H
#define MX_CORE_ADDRESS_SPACE_H

#include "core/base.h"

/* OpenBLAS keeps one such buffer for each of its threads, and one for each call in progress. Where
 * the system refuses it one, it asks again for ever, or in later versions ends the process. */
#define MX_BLAS_BUFFER (128 * MX_MEGABYTE)

/* Left free for stacks, and for libraries that end the process when malloc fails. */
#define MX_HEADROOM (12 * MX_MEGABYTE)

typedef struct {
    const char *name;    /* the shell's, for the limit that leaves least; NULL if there is none */
    int64_t bytes, left; /* INT64_MAX if there is none */
} mx_address_limit;

mx_address_limit mx_address_limit_now(void);

/* The threads that take no more than half of the limit, so that the data have the rest. */
int mx_threads_within(mx_address_limit limit);

/* What a thread reserves, apart from OpenBLAS's buffers. */
int64_t mx_thread_footprint(void);

/* Says that the limit is too low for `bytes` more, and what would do. */
typedef struct {
    char text[256];
} mx_shortage;
mx_shortage mx_describe_shortage(mx_address_limit limit, int64_t bytes);

#endif
