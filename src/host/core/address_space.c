#include "core/address_space.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

#include "core/words.h"

#define SMALL_FIT (2 * MX_MEGABYTE)
#define USUAL_STACK (8 * MX_MEGABYTE)
#define MALLOC_ARENA (64 * MX_MEGABYTE) /* glibc reserves one for each thread that allocates */

/* Places in /proc/self/statm. */
enum { ALL_PAGES = 0, DATA_PAGES = 5 };

static int64_t soft_limit(int resource) {
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur > INT64_MAX)
        return INT64_MAX;
    return (int64_t)limit.rlim_cur;
}

/* 0 where the system does not say. */
static int64_t bytes_in_use(int field) {
    char text[256] = "";
    const int file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return 0;
    const ssize_t length = read(file, text, sizeof text);
    (void)close(file);
    int64_t pages = 0;
    for (ssize_t at = 0; at < length && field >= 0; at++)
        if (text[at] == ' ')
            field--;
        else if (field == 0)
            pages = 10 * pages + (text[at] - '0');
    return pages * sysconf(_SC_PAGESIZE);
}

static mx_address_limit limit_on(int resource, int field, const char *name) {
    const int64_t bytes = soft_limit(resource);
    if (bytes == INT64_MAX)
        return (mx_address_limit){NULL, INT64_MAX, INT64_MAX};
    return (mx_address_limit){name, bytes, mx_max(bytes - bytes_in_use(field), 0)};
}

mx_address_limit mx_address_limit_now(void) {
    const mx_address_limit all = limit_on(RLIMIT_AS, ALL_PAGES, "ulimit -v");
    const mx_address_limit data = limit_on(RLIMIT_DATA, DATA_PAGES, "ulimit -d");
    return data.left < all.left ? data : all;
}

int64_t mx_thread_footprint(void) {
    const int64_t stack = soft_limit(RLIMIT_STACK);
    if (stack == INT64_MAX)
        return USUAL_STACK + MALLOC_ARENA;
    return mx_min(stack, INT64_MAX / 4096) + MALLOC_ARENA;
}

int mx_threads_within(mx_address_limit limit) {
    const int64_t each = 2 * MX_BLAS_BUFFER + mx_thread_footprint();
    return (int)mx_clamp(limit.bytes / 2 / each, 1, INT32_MAX);
}

mx_shortage mx_describe_shortage(mx_address_limit limit, int64_t bytes) {
    const int64_t enough = limit.bytes - limit.left + bytes + MX_HEADROOM + SMALL_FIT;
    mx_shortage shortage;
    (void)snprintf(shortage.text, sizeof shortage.text,
                   "OpenBLAS needs to reserve %s of memory, but %s %" PRId64
                   " leaves %s; raise that limit to at least %" PRId64,
                   mx_bytes((double)bytes).text, limit.name, limit.bytes / 1024,
                   mx_bytes((double)limit.left).text,
                   mx_ceil_div(enough, 1024 * INT64_C(1000)) * 1000);
    return shortage;
}
