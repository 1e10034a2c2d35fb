/* The state that one caller's calls share: options, the last message, callbacks, open devices. */
#ifndef MX_CORE_CONTEXT_H
#define MX_CORE_CONTEXT_H

#include "core/pool.h"

#include "core/relay.h"
#include "core/text.h"

enum { MX_MESSAGE_SIZE = 1536 };

/* What any step may use of the machine. None changes an answer, and 0 leaves each to maxie. */
typedef struct {
    int64_t threads, memory;
    int64_t panel;    /* the bytes of X to handle at once */
    int64_t block;    /* the permutations or replicates to handle at once */
    int most_threads; /* that the call in progress has room for, under a limit on memory */
} mx_resources;

/* The public call in progress; api/call.c keeps it. */
typedef struct {
    int depth; /* 0 between calls */
    int reserved_threads;
    mx_pool pool;
    struct mx_input *inputs;
    const char *volatile lost; /* names what could not be read; a signal's handler sets it */
    mx_relay relay;
} mx_call;

struct maxie_context {
    struct mx_options *options; /* opaque below api/, which turns them into requests */
    mx_resources resources;
    mx_call call;
    mx_pool devices;
    struct mx_backend *gpu; /* the GPU opened last; `devices` owns it */
    maxie_progress progress;
    void *progress_user;
    maxie_team team;
    char message[MX_MESSAGE_SIZE];
};

/* Sets the message. Its arguments may include the message itself. */
void mx_describe(maxie_context *context, const char *format, ...) MX_PRINTF(2);
#define MX_FAIL(context, status, ...) (mx_describe((context), __VA_ARGS__), (status))
#define MX_MISUSE(context, ...) MX_FAIL((context), MAXIE_ERROR_USAGE, __VA_ARGS__)
#define MX_NO_MEMORY(context) MX_FAIL((context), MAXIE_ERROR_MEMORY, "out of memory")

/* Guards a public function against null and out-of-range arguments. */
#define MX_REQUIRE(context, condition)                                                            \
    do {                                                                                          \
        if (!(context))                                                                           \
            return MAXIE_ERROR_USAGE;                                                             \
        if (!(condition))                                                                         \
            return MX_FAIL((context), MAXIE_ERROR_USAGE, "%s requires %s", __func__, #condition); \
    } while (0)

/* Reports progress; gives MAXIE_CANCELLED if the caller wants to stop. */
MX_STATUS mx_progress(maxie_context *context, const char *stage, int64_t done, int64_t total);

/* Gives MAXIE_CANCELLED if the caller wants to stop, from a step with no progress of its own to
 * report. It costs little and leaves no message, so any thread may call it. */
MX_STATUS mx_heed_cancel(maxie_context *context);

/* A context with no options, no GPU and no team. */
void mx_context_start(maxie_context *context);

/* A silent context on its own, such as one thread of a parallel loop needs. It borrows its parent's
 * resources and GPU; ending it passes a failure's message on to the parent. */
void mx_context_borrow(const maxie_context *parent, maxie_context *context);
MX_STATUS mx_context_return(maxie_context *parent, maxie_context *context, maxie_status status);

/* Brackets work that this rank does by itself, and in silence. */
typedef struct {
    maxie_team team;
    maxie_progress progress;
    void *progress_user;
} mx_solitude;
mx_solitude mx_go_alone(maxie_context *context);
void mx_rejoin(maxie_context *context, mx_solitude before);

/* Adds `values` over the team; does nothing for a process on its own. */
MX_STATUS mx_team_sum(maxie_context *context, double *values, int64_t count);
MX_STATUS mx_team_broadcast(maxie_context *context, void *bytes, int64_t count);

/* Gives every rank rank 0's value. Whatever steers the ranks' common path and could differ
 * between machines, such as free memory, goes through here. */
MX_STATUS mx_team_agree(maxie_context *context, int64_t *value);

/* Leaves *holds true only if it is so on every rank, so that all take the same way. */
MX_STATUS mx_team_all(maxie_context *context, bool *holds);

/* The start of share number `part` when `count` items are dealt out in `parts` runs. */
static inline int64_t mx_share(int64_t count, int64_t part, int64_t parts) {
    return count / parts * part + mx_min(part, count % parts);
}

#endif
