#include "core/relay.h"

#include <time.h>

/* A callback may be slow, as Python's is while another thread has its lock. */
#define SECONDS_BETWEEN_ASKING 0.1

static double now(void) {
    struct timespec time = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

void mx_relay_start(mx_relay *relay, maxie_progress progress, void *user) {
    *relay = (mx_relay){progress, user, pthread_self(), "working", 0, 1, now()};
}

int mx_relay_progress(void *user, const char *stage, int64_t done, int64_t total) {
    (void)stage, (void)done, (void)total;
    mx_relay *relay = user;
    const bool may_ask = relay->progress && pthread_equal(relay->thread, pthread_self());
    if (may_ask && !relay->cancelled && now() - relay->asked_at > SECONDS_BETWEEN_ASKING) {
        relay->cancelled =
            relay->progress(relay->user, relay->stage, relay->done, relay->total) != 0;
        relay->asked_at = now();
    }
    return relay->cancelled;
}
