#include "core/faults.h"

#include <errno.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>

typedef struct watch {
    struct watch *next;
    maxie_context *context;
    const char *name; /* lasts as long as the call */
    uintptr_t begin, end;
    void *ours; /* the mapping, if it may be replaced */
} watch;

/* A signal's handler belongs to the process, and so does all of this. The handler may take the lock
 * for a fault, since no thread reads watched memory while it holds it. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static watch *watches;
static int open_calls;
static struct sigaction hosts;

/* Under any other model, a thread's first use could call malloc from the handler. */
static _Thread_local sigjmp_buf *volatile landing __attribute__((tls_model("initial-exec")));

static void lock(void) {
    (void)pthread_mutex_lock(&mutex);
}
static void unlock(void) {
    (void)pthread_mutex_unlock(&mutex);
}

__attribute__((constructor)) static void keep_lock_across_forks(void) {
    (void)pthread_atfork(lock, unlock, unlock);
}

static bool replace_by_zeros(const watch *hit) {
    return mmap(hit->ours, hit->end - hit->begin, PROT_READ | PROT_WRITE,
                MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0) != MAP_FAILED;
}

/* Returns whether the thread can go on. Several calls may be watching the same array. */
static bool absorb(uintptr_t address) {
    const int error = errno;
    bool absorbed = false;
    lock();
    for (const watch *hit = watches; hit; hit = hit->next) {
        if (address < hit->begin || address >= hit->end)
            continue;
        hit->context->call.lost = hit->name;
        absorbed = absorbed || landing || (hit->ours && replace_by_zeros(hit));
    }
    unlock();
    errno = error;
    return absorbed;
}

static void pass_on(int number, siginfo_t *info, void *state) {
    const bool was_sent = info->si_code <= 0;
    if (hosts.sa_handler == SIG_IGN && was_sent)
        return;
    if (hosts.sa_handler == SIG_DFL || hosts.sa_handler == SIG_IGN) {
        (void)signal(number, SIG_DFL);
        (void)raise(number);
    } else if (hosts.sa_flags & SA_SIGINFO) {
        hosts.sa_sigaction(number, info, state);
    } else {
        hosts.sa_handler(number);
    }
}

static void on_bus_error(int number, siginfo_t *info, void *state) {
    const bool is_fault = info->si_code > 0;
    if (!is_fault || !absorb((uintptr_t)info->si_addr))
        pass_on(number, info, state);
    else if (landing)
        siglongjmp(*landing, 1);
}

/* With SA_NODEFER a jump has no mask to restore, which spares each read a system call. */
void mx_faults_open(void) {
    const struct sigaction ours = {.sa_sigaction = on_bus_error,
                                   .sa_flags = SA_SIGINFO | SA_NODEFER | SA_ONSTACK};
    struct sigaction found;
    lock();
    if (open_calls++ == 0 && sigaction(SIGBUS, &ours, &found) == 0 &&
        found.sa_sigaction != on_bus_error)
        hosts = found;
    unlock();
}

static void unlist(const watch *one, const maxie_context *all_of) {
    for (watch **link = &watches; *link;)
        if (*link == one || (*link)->context == all_of)
            *link = (*link)->next;
        else
            link = &(*link)->next;
}

/* A handler that the host has set in the meantime stays. */
void mx_faults_close(const maxie_context *context) {
    struct sigaction found;
    lock();
    unlist(NULL, context);
    if (--open_calls == 0 && sigaction(SIGBUS, NULL, &found) == 0 &&
        found.sa_sigaction == on_bus_error)
        (void)sigaction(SIGBUS, &hosts, NULL);
    unlock();
}

static void end_watch(void *owner, void *one) {
    (void)owner;
    lock();
    unlist(one, NULL);
    unlock();
}

maxie_status mx_watch(mx_pool *pool, const char *name, const void *begin, int64_t size, bool ours) {
    maxie_context *context = pool->context;
    watch *made = NULL;
    if (context->call.depth == 0)
        return MAXIE_OK;
    MX_TRY(MX_NEW(pool, made, 1));
    *made = (watch){.context = context,
                    .begin = (uintptr_t)begin,
                    .end = (uintptr_t)begin + (uintptr_t)size,
                    .ours = ours ? (void *)begin : NULL};
    MX_TRY(mx_pool_string(&context->call.pool, name, &made->name));
    MX_TRY(mx_pool_adopt(pool, end_watch, NULL, made));
    lock();
    made->next = watches;
    watches = made;
    unlock();
    return MAXIE_OK;
}

bool mx_is_watched(const maxie_context *context, const void *begin, int64_t size) {
    bool found = false;
    lock();
    for (const watch *each = watches; each && !found; each = each->next)
        found = each->context == context && each->ours == begin &&
                each->end - each->begin == (uintptr_t)size;
    unlock();
    return found;
}

bool mx_try_reading(bool (*read)(void *job), void *job) {
    sigjmp_buf here;
    if (sigsetjmp(here, 0) != 0) {
        landing = NULL;
        return false;
    }
    landing = &here;
    const bool done = read(job);
    landing = NULL;
    return done;
}
