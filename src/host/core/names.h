/* A set of strings that remembers the order of their arrival. */
#ifndef MX_CORE_NAMES_H
#define MX_CORE_NAMES_H

#include "core/pool.h"

typedef struct {
    const char **items;
    int64_t count;
    int64_t *slots; /* open addressing: an item's number plus one, or 0 */
    int64_t capacity;
} mx_names;

/* The name's number, or MX_UNSET. */
int64_t mx_names_find(const mx_names *names, const char *name);

/* Finds the name, adding a copy if it is new. */
MX_STATUS mx_names_add(mx_pool *pool, mx_names *names, const char *name, int64_t *number);

uint64_t mx_hash(const void *bytes, size_t length);

#endif
