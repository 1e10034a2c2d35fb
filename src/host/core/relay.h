/* Work within a long step, such as one replicate of a sweep, reports no progress of its own, but it
 * can be long too. Its reports come here, and become a chance for the caller to cancel. */
#ifndef MX_CORE_RELAY_H
#define MX_CORE_RELAY_H

#include <pthread.h>
#include <stdatomic.h>

#include "core/base.h"

typedef struct {
    maxie_progress progress; /* the caller's, or NULL */
    void *user;
    pthread_t thread;  /* the only one that may call it */
    const char *stage; /* with the next two, what it was last told */
    int64_t done, total;
    double asked_at;
    atomic_bool cancelled;
} mx_relay;

/* For a call that begins now, on this thread. */
void mx_relay_start(mx_relay *relay, maxie_progress progress, void *user);

/* A maxie_progress for any thread, whose `user` is a relay. */
int mx_relay_progress(void *user, const char *stage, int64_t done, int64_t total);

#endif
