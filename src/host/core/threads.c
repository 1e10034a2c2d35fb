#include "core/threads.h"

#include <cblas.h>
#include <omp.h>
#include <pthread.h>
#include <stdlib.h>

#include "core/address_space.h"

enum { MOST_THREADS = 1024, WITHOUT_STATED_LIMIT = 32 };

/* OpenBLAS exports these without declaring them; a build that hides them leaves them NULL. */
__attribute__((weak)) void *blas_memory_alloc(int position);
__attribute__((weak)) void blas_memory_free(void *buffer);
__attribute__((weak)) int blas_thread_shutdown_(void);

/* OpenBLAS's table of buffers belongs to the process, and so does our account of it. */
static pthread_mutex_t account = PTHREAD_MUTEX_INITIALIZER;
static int known_buffers;  /* that it has reserved; it never gives one back to the system */
static int promised_lanes; /* to the calls in progress */
static int compiled_limit = WITHOUT_STATED_LIMIT;

static void lock_account(void) {
    (void)pthread_mutex_lock(&account);
}
static void unlock_account(void) {
    (void)pthread_mutex_unlock(&account);
}

/* The table has two buffers for each of MAX_THREADS: one for that thread, and one for a caller. */
__attribute__((constructor)) static void learn_compiled_limit(void) {
    static const char key[] = "MAX_THREADS=";
    const char *stated = strstr(openblas_get_config(), key);
    if (stated)
        compiled_limit = (int)mx_clamp(strtol(stated + strlen(key), NULL, 10), 1, MOST_THREADS);
    (void)pthread_atfork(lock_account, unlock_account, unlock_account);
}

/* OpenBLAS's threads wait for one another, so it must not count on more than OpenMP will start. */
int mx_most_threads(void) {
    if (omp_get_dynamic() || omp_get_max_active_levels() == 0)
        return 1;
    return (int)mx_min(compiled_limit, omp_get_thread_limit());
}

static bool runs_on_openmp(void) {
    return openblas_get_parallel() == OPENBLAS_OPENMP;
}

/* A lone caller on one thread can have the buffer that OpenBLAS keeps for its only thread, which it
 * does not use. */
static bool can_borrow_buffer(int threads) {
    return threads == 1 && promised_lanes == 0 && known_buffers == 1 && runs_on_openmp() &&
           blas_thread_shutdown_;
}

/* The threads that OpenBLAS keeps buffers for: calls in progress may still need theirs. */
static int blas_threads_for(int threads) {
    return promised_lanes > 0 ? (int)mx_max(threads, openblas_get_num_threads()) : threads;
}

static int buffers_for(int threads) {
    return blas_threads_for(threads) + promised_lanes + threads;
}

static int64_t bytes_for(int threads) {
    const int64_t new_buffers = mx_max(buffers_for(threads) - known_buffers, 0);
    return new_buffers * MX_BLAS_BUFFER + (threads - 1) * mx_thread_footprint();
}

/* Holding them all at once makes OpenBLAS reserve them; afterwards it finds them in its table. */
static void reserve_buffers(int threads) {
    void *held[MOST_THREADS];
    const int needed = buffers_for(threads), own_threads = omp_get_max_threads();
    if (promised_lanes > 0 && needed <= known_buffers)
        return;
    openblas_set_num_threads(blas_threads_for(threads));
    omp_set_num_threads(own_threads); /* which that call has changed */
    if (!blas_memory_alloc || !blas_memory_free)
        return;
    for (int i = 0; i < threads; i++)
        held[i] = blas_memory_alloc(0);
    for (int i = 0; i < threads; i++)
        blas_memory_free(held[i]);
    /* Calls in progress may not be holding theirs just now, so they are not counted. */
    known_buffers = (int)mx_max(known_buffers, needed - promised_lanes);
}

/* OpenMP ends the process if it cannot start a thread later. */
static void start_threads(int threads) {
#pragma omp parallel num_threads(threads)
    {
#pragma omp barrier
    }
}

/* Returns 0 if not even one fits. */
static int reserve_within(int64_t room, int wanted) {
    if (runs_on_openmp())
        known_buffers = (int)mx_max(known_buffers, openblas_get_num_threads());
    int threads = wanted;
    while (threads > 0 && bytes_for(threads) > room)
        threads--;
    if (can_borrow_buffer((int)mx_max(threads, 1))) {
        (void)blas_thread_shutdown_();
        return 1;
    }
    if (threads > 0) {
        reserve_buffers(threads);
        start_threads(threads);
    }
    return threads;
}

maxie_status mx_threads_reserve(maxie_context *context, int wanted, int *granted) {
    *granted = 0;
    if (!mx_address_limit_now().name)
        return MAXIE_OK;
    lock_account();
    const mx_address_limit limit = mx_address_limit_now(); /* again: another call may have grown */
    *granted = reserve_within(mx_max(limit.left - MX_HEADROOM, 0), wanted);
    promised_lanes += *granted;
    const int64_t lacking = bytes_for(1);
    unlock_account();
    if (*granted == 0)
        return MX_FAIL(context, MAXIE_ERROR_MEMORY, "%s",
                       mx_describe_shortage(limit, lacking).text);
    return MAXIE_OK;
}

void mx_threads_release(int granted) {
    if (granted == 0)
        return;
    lock_account();
    promised_lanes -= granted;
    unlock_account();
}
