#include "core/pool.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "core/address_space.h"
#include "core/context.h"

enum { CACHE_LINE = 64, STRING_BLOCK = 2048, FIRST_CAPACITY = 4 };
#define LARGE_BLOCK ((size_t)1 << 18)
#define HUGE_PAGE ((size_t)2 << 20)

typedef struct mx_pool_entry {
    struct mx_pool_entry *previous;
    mx_release release;
    void *owner, *resource;
} entry;

static char *align_up(char *address, size_t alignment) {
    return address + (alignment - (uintptr_t)address % alignment) % alignment;
}

/* Huge pages spare a large matrix most of its page faults and TLB misses. */
static void prefer_huge_pages(char *start, size_t bytes) {
#ifdef MADV_HUGEPAGE
    if (bytes >= 2 * HUGE_PAGE) {
        char *first = align_up(start, HUGE_PAGE);
        (void)madvise(first, (bytes - (size_t)(first - start)) / HUGE_PAGE * HUGE_PAGE,
                      MADV_HUGEPAGE);
    }
#endif
}

static bool leaves_headroom(size_t bytes) {
    return bytes < LARGE_BLOCK || mx_address_limit_now().left - MX_HEADROOM / 2 >= (int64_t)bytes;
}

static MX_STATUS refuse(maxie_context *context, double bytes) {
    const mx_address_limit limit = mx_address_limit_now();
    if (!limit.name)
        return MX_FAIL(context, MAXIE_ERROR_MEMORY, "out of memory: could not allocate %s",
                       mx_bytes(bytes).text);
    return MX_FAIL(context, MAXIE_ERROR_MEMORY,
                   "out of memory: could not allocate %s more under %s %" PRId64,
                   mx_bytes(bytes).text, limit.name, limit.bytes / 1024);
}

static MX_STATUS take(mx_pool *pool, int64_t count, size_t size, bool zeroed, void *destination) {
    size_t bytes = 0;
    const bool absurd =
        count < 0 || __builtin_mul_overflow((size_t)count, size, &bytes) || bytes > SIZE_MAX / 2;
    /* Small blocks end where their allocation ends, so that sanitizers see an overrun. */
    const size_t slack = bytes >= 4096 ? CACHE_LINE : 0;
    entry *block = NULL;
    if (!absurd && leaves_headroom(bytes))
        block = zeroed ? calloc(1, sizeof *block + slack + bytes)
                       : malloc(sizeof *block + slack + bytes);
    if (!block)
        return refuse(pool->context, (double)count * (double)size);
    *block = (entry){.previous = pool->last};
    pool->last = block;
    char *start = slack ? align_up((char *)(block + 1), CACHE_LINE) : (char *)(block + 1);
    prefer_huge_pages(start, bytes);
    memcpy(destination, &start, sizeof start);
    return MAXIE_OK;
}

maxie_status mx_pool_take(mx_pool *pool, int64_t count, size_t size, void *destination) {
    return take(pool, count, size, true, destination);
}

maxie_status mx_pool_take_unset(mx_pool *pool, int64_t count, size_t size, void *destination) {
    return take(pool, count, size, false, destination);
}

maxie_status mx_pool_copy(mx_pool *pool, const void *items, int64_t count, size_t size,
                          void *destination) {
    void *copy = NULL;
    MX_TRY(take(pool, count, size, false, &copy));
    if (count > 0)
        memcpy(copy, items, (size_t)count * size);
    memcpy(destination, &copy, sizeof copy);
    return MAXIE_OK;
}

maxie_status mx_pool_extend(mx_pool *pool, int64_t count, size_t size, void *list) {
    const bool full = count == 0 || (count >= FIRST_CAPACITY && (count & (count - 1)) == 0);
    if (!full)
        return MAXIE_OK;
    void *old = NULL, *larger = NULL;
    memcpy(&old, list, sizeof old);
    MX_TRY(mx_pool_take(pool, mx_max(2 * count, FIRST_CAPACITY), size, &larger));
    if (count > 0)
        memcpy(larger, old, (size_t)count * size);
    memcpy(list, &larger, sizeof larger);
    return MAXIE_OK;
}

/* Strings share blocks: a million names should not cost a million allocations. */
static MX_STATUS take_string(mx_pool *pool, size_t length, char **room) {
    if (length >= pool->spare_size) {
        const size_t size = length < STRING_BLOCK ? STRING_BLOCK : length + 1;
        MX_TRY(MX_NEW(pool, pool->spare, (int64_t)size));
        pool->spare_size = size;
    }
    *room = pool->spare;
    pool->spare += length + 1;
    pool->spare_size -= length + 1;
    return MAXIE_OK;
}

maxie_status mx_pool_span(mx_pool *pool, const char *text, size_t length, const char **copy) {
    char *room = NULL;
    MX_TRY(take_string(pool, length, &room));
    memcpy(room, text, length);
    *copy = room;
    return MAXIE_OK;
}

maxie_status mx_pool_string(mx_pool *pool, const char *text, const char **copy) {
    return mx_pool_span(pool, text, strlen(text), copy);
}

maxie_status mx_pool_format(mx_pool *pool, const char **text, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const size_t length = (size_t)mx_max(vsnprintf(NULL, 0, format, arguments), 0);
    va_end(arguments);
    char *room = NULL;
    MX_TRY(take_string(pool, length, &room));
    va_start(arguments, format);
    (void)vsnprintf(room, length + 1, format, arguments);
    va_end(arguments);
    *text = room;
    return MAXIE_OK;
}

maxie_status mx_pool_adopt(mx_pool *pool, mx_release release, void *owner, void *resource) {
    entry *block = malloc(sizeof *block);
    if (!block) {
        release(owner, resource);
        return MX_NO_MEMORY(pool->context);
    }
    *block = (entry){pool->last, release, owner, resource};
    pool->last = block;
    return MAXIE_OK;
}

void mx_pool_merge(mx_pool *pool, mx_pool *from) {
    entry **oldest = &from->last;
    while (*oldest)
        oldest = &(*oldest)->previous;
    *oldest = pool->last;
    pool->last = from->last;
    *from = mx_pool_of(from->context);
}

void mx_pool_free(mx_pool *pool) {
    while (pool->last) {
        entry *block = pool->last;
        pool->last = block->previous;
        if (block->release)
            block->release(block->owner, block->resource);
        free(block);
    }
    *pool = mx_pool_of(pool->context);
}
