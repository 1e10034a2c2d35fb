/* Surviving a mapped file that shrinks. Reading past its new end raises SIGBUS, which would end the
 * process. While a public call is in progress a handler takes the faults in watched memory, and
 * passes every other on to the host's own handler, which is put back afterwards. A fault is noted
 * in the context, where mx_check_inputs finds it. */
#ifndef MX_CORE_FAULTS_H
#define MX_CORE_FAULTS_H

#include "core/context.h"

/* These bracket a call. Closing ends the context's watches. */
void mx_faults_open(void);
void mx_faults_close(const maxie_context *context);

/* Watches memory until the call ends or the pool is freed. After a fault a mapping that is `ours`
 * reads as zeros, so any code may be reading it. The caller's memory must be left as it is, so that
 * is safe only within mx_try_reading. */
MX_STATUS mx_watch(mx_pool *pool, const char *name, const void *begin, int64_t size, bool ours);

bool mx_is_watched(const maxie_context *context, const void *begin, int64_t size);

/* Returns what `read` does, or false if it meets a fault in watched memory. It is then abandoned
 * where it stands, so it must hold no lock and allocate nothing. */
bool mx_try_reading(bool (*read)(void *job), void *job);

#endif
