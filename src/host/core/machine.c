#include "core/machine.h"

#include <fcntl.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/address_space.h"
#include "core/threads.h"

enum { FILE_SIZE = 4096 };
#define SMALL (64 * MX_MEGABYTE)

static int64_t threads_wanted(const maxie_context *context) {
    if (context->resources.threads > 0)
        return context->resources.threads;
    if (context->team.node_ranks == 1)
        return omp_get_max_threads();
    /* A launcher may or may not have bound each rank to its own cores. */
    return mx_clamp(sysconf(_SC_NPROCESSORS_ONLN) / context->team.node_ranks, 1,
                    omp_get_max_threads());
}

int mx_threads(const maxie_context *context) {
    if (omp_in_parallel())
        return 1;
    const int64_t usable = mx_min(threads_wanted(context), mx_most_threads());
    if (context->resources.most_threads > 0)
        return (int)mx_min(usable, context->resources.most_threads);
    return (int)mx_min(usable, mx_threads_within(mx_address_limit_now()));
}

/* The text after `key` in a small system file, or NULL. */
static const char *look_up(const char *path, const char *key, char text[FILE_SIZE]) {
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return NULL;
    const ssize_t length = read(file, text, FILE_SIZE - 1);
    (void)close(file);
    text[mx_max(length, 0)] = '\0';
    const char *found = strstr(text, key);
    return found ? found + strlen(key) : NULL;
}

static int64_t number_in(const char *path, const char *key, int64_t otherwise) {
    char text[FILE_SIZE], *end = NULL;
    const char *start = look_up(path, key, text);
    const int64_t value = start ? strtoll(start, &end, 10) : 0;
    return start && end > start ? value : otherwise;
}

/* The tightest limit from this process's cgroup up to the root: a scheduler sets it on the job. */
static int64_t cgroup_limit(const char *key, const char *root, const char *file) {
    char text[FILE_SIZE], group[FILE_SIZE] = "", path[2 * FILE_SIZE];
    const char *own = look_up("/proc/self/cgroup", key, text);
    if (own)
        (void)snprintf(group, sizeof group, "%.*s", (int)strcspn(own, "\n"), own);
    for (int64_t limit = INT64_MAX;;) {
        (void)snprintf(path, sizeof path, "%s%s/%s", root, group, file);
        limit = mx_min(limit, number_in(path, "", INT64_MAX));
        char *slash = strrchr(group, '/');
        if (!slash)
            return limit;
        *slash = '\0';
    }
}

static int64_t real_memory_left(const maxie_context *context) {
    const int64_t resident = 1024 * number_in("/proc/self/status", "VmRSS:", 0);
    if (context->resources.memory > 0)
        return mx_max(context->resources.memory - resident, 0);
    const int64_t installed = (int64_t)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
    const int64_t available = 1024 * number_in("/proc/meminfo", "MemAvailable:", installed / 1024);
    const int64_t limit =
        mx_min(cgroup_limit("0::", "/sys/fs/cgroup", "memory.max"),
               cgroup_limit(":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes"));
    const int64_t ranks = context->team.node_ranks;
    return mx_max(mx_min(available / ranks, limit / ranks - resident), 0) / 10 * 9;
}

static int64_t addresses_left(mx_address_limit limit) {
    return mx_max(limit.left - MX_HEADROOM, 0) / 10 * 9;
}

int64_t mx_memory_left(const maxie_context *context) {
    return mx_min(real_memory_left(context), addresses_left(mx_address_limit_now()));
}

bool mx_memory_fits(const maxie_context *context, double bytes) {
    const bool capped = context->resources.memory > 0 || context->resources.most_threads > 0;
    return (!capped && bytes < SMALL) || bytes <= (double)mx_memory_left(context);
}

maxie_status mx_memory_require(maxie_context *context, double bytes, const char *what) {
    if (mx_memory_fits(context, bytes))
        return MAXIE_OK;
    const mx_address_limit limit = mx_address_limit_now();
    if (addresses_left(limit) < real_memory_left(context))
        return MX_FAIL(context, MAXIE_ERROR_MEMORY,
                       "%s needs %s of memory, but %s %" PRId64 " leaves %s", what,
                       mx_bytes(bytes).text, limit.name, limit.bytes / 1024,
                       mx_bytes((double)addresses_left(limit)).text);
    const double left = (double)mx_memory_left(context), cap = (double)context->resources.memory;
    if (cap == 0)
        return MX_FAIL(context, MAXIE_ERROR_MEMORY, "%s needs %s of memory, but only %s is free",
                       what, mx_bytes(bytes).text, mx_bytes(left).text);
    const double resident = 1024 * (double)number_in("/proc/self/status", "VmRSS:", 0);
    return MX_FAIL(context, MAXIE_ERROR_MEMORY,
                   "%s needs %s of memory, but --memory %s leaves %s; allow at least %s", what,
                   mx_bytes(bytes).text, mx_bytes(cap).text, mx_bytes(left).text,
                   mx_bytes(1.05 * (resident + bytes)).text);
}
