#include "core/names.h"

/* FNV-1a, with the high half folded in because callers keep the low bits. */
uint64_t mx_hash(const void *bytes, size_t length) {
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ ((const unsigned char *)bytes)[i]) * UINT64_C(0x100000001b3);
    return hash ^ hash >> 32;
}

static int64_t *slot_of(const mx_names *names, const char *name) {
    const uint64_t mask = (uint64_t)names->capacity - 1;
    uint64_t at = mx_hash(name, strlen(name)) & mask;
    while (names->slots[at] && !mx_same(names->items[names->slots[at] - 1], name))
        at = (at + 1) & mask;
    return &names->slots[at];
}

int64_t mx_names_find(const mx_names *names, const char *name) {
    return names->count ? *slot_of(names, name) - 1 : MX_UNSET;
}

static MX_STATUS grow(mx_pool *pool, mx_names *names) {
    const int64_t capacity = mx_max(2 * names->capacity, 16);
    MX_TRY(MX_NEW(pool, names->slots, capacity));
    names->capacity = capacity;
    for (int64_t i = 0; i < names->count; i++)
        *slot_of(names, names->items[i]) = i + 1;
    return MAXIE_OK;
}

maxie_status mx_names_add(mx_pool *pool, mx_names *names, const char *name, int64_t *number) {
    if (2 * names->count >= names->capacity)
        MX_TRY(grow(pool, names));
    int64_t *slot = slot_of(names, name);
    if (!*slot) {
        MX_TRY(MX_EXTEND(pool, names->items, names->count));
        MX_TRY(mx_pool_string(pool, name, &names->items[names->count]));
        *slot = ++names->count;
    }
    *number = *slot - 1;
    return MAXIE_OK;
}
