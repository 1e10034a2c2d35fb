/* A pool owns allocations and releases them together, so that one call cleans up after any
 * failure and a half-built object is as safe to free as a whole one. */
#ifndef MX_CORE_POOL_H
#define MX_CORE_POOL_H

#include "core/base.h"

typedef struct {
    maxie_context *context; /* receives the message when an allocation fails */
    struct mx_pool_entry *last;
    char *spare; /* the unused end of the newest block of strings */
    size_t spare_size;
} mx_pool;

static inline mx_pool mx_pool_of(maxie_context *context) {
    return (mx_pool){.context = context};
}

/* Stores the address of `count` zeroed items in the pointer at `destination`. */
MX_STATUS mx_pool_take(mx_pool *pool, int64_t count, size_t size, void *destination);
#define MX_NEW(pool, pointer, count) \
    mx_pool_take((pool), (count), sizeof(__typeof__(*(pointer))), &(pointer))

/* The same without zeroing, for buffers that are about to be filled. */
MX_STATUS mx_pool_take_unset(mx_pool *pool, int64_t count, size_t size, void *destination);

MX_STATUS mx_pool_copy(mx_pool *pool, const void *items, int64_t count, size_t size,
                       void *destination);
#define MX_COPY(pool, pointer, items, count) \
    mx_pool_copy((pool), (items), (count), sizeof(__typeof__(*(pointer))), &(pointer))

/* Makes room for item number `count` in a list that only ever grows through this call. */
MX_STATUS mx_pool_extend(mx_pool *pool, int64_t count, size_t size, void *list);
#define MX_EXTEND(pool, list, count) \
    mx_pool_extend((pool), (count), sizeof(__typeof__(*(list))), &(list))

MX_STATUS mx_pool_span(mx_pool *pool, const char *text, size_t length, const char **copy);
MX_STATUS mx_pool_string(mx_pool *pool, const char *text, const char **copy);
MX_STATUS mx_pool_format(mx_pool *pool, const char **text, const char *format, ...) MX_PRINTF(3);

/* Hands over any other resource. On failure it is released at once. */
typedef void (*mx_release)(void *owner, void *resource);
MX_STATUS mx_pool_adopt(mx_pool *pool, mx_release release, void *owner, void *resource);

/* Hands everything in `from` over to `pool`. */
void mx_pool_merge(mx_pool *pool, mx_pool *from);

/* Releases the newest first. The pool can be used again. */
void mx_pool_free(mx_pool *pool);

#endif
