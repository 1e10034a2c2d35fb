/* What every source file needs: the status conventions and a few small helpers. */
#ifndef MX_CORE_BASE_H
#define MX_CORE_BASE_H

#include <inttypes.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "maxie/maxie.h"

#define MX_STATUS MAXIE_CHECKED maxie_status
#define MX_PRINTF(at) __attribute__((format(printf, (at), (at) + 1)))
#define MX_COUNT(array) ((int64_t)(sizeof(array) / sizeof((array)[0])))
#define MX_MEGABYTE (INT64_C(1) << 20)

/* A count or a place that is not given, or not found. */
enum { MX_UNSET = -1 };

/* Passes a failure on, from a function that holds nothing. */
#define MX_TRY(call)                        \
    do {                                    \
        const maxie_status tried_ = (call); \
        if (tried_ != MAXIE_OK)             \
            return tried_;                  \
    } while (0)

/* Passes a failure on through the function's one cleanup label. */
#define MX_CHECK(call)          \
    do {                        \
        status = (call);        \
        if (status != MAXIE_OK) \
            goto out;           \
    } while (0)

/* Hot loops are compiled once for each instruction set, and chosen when the library loads. */
#if defined(__x86_64__) && defined(__gnu_linux__) && !defined(__clang__)
#define MX_VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define MX_VECTORISED
#endif

static inline int64_t mx_min(int64_t a, int64_t b) {
    return a < b ? a : b;
}
static inline int64_t mx_max(int64_t a, int64_t b) {
    return a > b ? a : b;
}
static inline int64_t mx_clamp(int64_t value, int64_t low, int64_t high) {
    return mx_max(low, mx_min(value, high));
}
static inline int64_t mx_ceil_div(int64_t a, int64_t b) {
    return a / b + (a % b > 0); /* a + b - 1 could overflow, since a flag may give either */
}
static inline bool mx_same(const char *a, const char *b) {
    return strcmp(a, b) == 0;
}
static inline bool mx_starts(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0;
}
static inline const char *mx_plural(int64_t count) {
    return count == 1 ? "" : "s";
}

/* An index list that may be absent, which stands for 0, 1, 2, ... */
static inline int64_t mx_pick(const int64_t *index, int64_t at) {
    return index ? index[at] : at;
}

#endif
