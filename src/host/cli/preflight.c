/* OpenBLAS reserves a buffer for each thread as soon as it is loaded, before main, and never
 * returns if a limit on the address space denies it one. This runs earlier still. It starts the
 * program again with no more threads than the limit has room for, or says that it has none. */
#include <stdlib.h>
#include <unistd.h>

#include "cli/cli.h"
#include "core/address_space.h"

#define THREADS "OMP_NUM_THREADS="
#define BLAS_THREADS "OPENBLAS_NUM_THREADS=" /* which a build on pthreads reads first */

/* The C library has not started yet, so getenv finds nothing. */
static long number_set(char **environment, const char *prefix, long otherwise) {
    for (char **entry = environment; *entry; entry++)
        if (mx_starts(*entry, prefix)) {
            const long number = strtol(*entry + strlen(prefix), NULL, 10);
            return number > 0 ? number : otherwise;
        }
    return otherwise;
}

/* Returns only if it fails. */
static void restart(char **argv, char **environment, int64_t threads) {
    char settings[2][48];
    size_t count = 0, kept = 2;
    while (environment[count])
        count++;
    char *changed[count + 3];
    (void)snprintf(settings[0], sizeof settings[0], THREADS "%" PRId64, threads);
    (void)snprintf(settings[1], sizeof settings[1], BLAS_THREADS "%" PRId64, threads);
    changed[0] = settings[0];
    changed[1] = settings[1];
    for (size_t i = 0; i < count; i++)
        if (!mx_starts(environment[i], THREADS) && !mx_starts(environment[i], BLAS_THREADS))
            changed[kept++] = environment[i];
    changed[kept] = NULL;
    /* By its own name, which /proc/self/exe would hide from ps. */
    char program[4096] = "";
    if (readlink("/proc/self/exe", program, sizeof program - 1) > 0)
        (void)execve(program, argv, changed);
}

static void fit_threads_to_limit(int argc, char **argv, char **environment) {
    (void)argc;
    const mx_address_limit limit = mx_address_limit_now();
    if (!limit.name)
        return;
    const int64_t processors = sysconf(_SC_NPROCESSORS_CONF), room = limit.left - MX_HEADROOM;
    const int64_t ours = mx_min(number_set(environment, THREADS, processors), processors);
    const int64_t theirs = mx_min(number_set(environment, BLAS_THREADS, ours), processors);
    const int64_t wanted = mx_max(ours, theirs);
    const int64_t affordable = mx_min(mx_threads_within(limit), room / MX_BLAS_BUFFER);
    if (affordable >= 1 && wanted > affordable)
        restart(argv, environment, mx_min(ours, affordable));
    const int64_t needed = (affordable >= 1 ? wanted : 1) * MX_BLAS_BUFFER;
    if (needed <= room)
        return;
    (void)dprintf(STDERR_FILENO, "maxie: error: %s\n", mx_describe_shortage(limit, needed).text);
    _exit(EXIT_RESOURCE);
}

typedef void (*initialiser)(int argc, char **argv, char **environment);
__attribute__((section(".preinit_array"), used)) static const initialiser first =
    fit_threads_to_limit;
