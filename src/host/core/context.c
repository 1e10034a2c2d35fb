#include "core/context.h"

#include <omp.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>

static const maxie_team alone = {.size = sizeof(maxie_team), .ranks = 1, .node_ranks = 1};

/* A forked child (multiprocessing, mclapply) would wait for ever on OpenMP threads that it does
 * not have. The parent ends them first, and starts new ones when it next needs them. */
static void end_threads(void) {
    (void)omp_pause_resource_all(omp_pause_soft);
}

__attribute__((constructor)) static void prepare_for_forks(void) {
    (void)pthread_atfork(end_threads, NULL, NULL);
}

void mx_context_start(maxie_context *context) {
    *context = (maxie_context){.devices = mx_pool_of(context), .team = alone};
}

const char *maxie_message(const maxie_context *context) {
    return context ? context->message : "there is no context: out of memory";
}

/* Messages quote users' text, so control characters are spelled out; nothing is allocated. */
void mx_describe(maxie_context *context, const char *format, ...) {
    char raw[MX_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    size_t length = 0;
    for (const char *at = raw; *at && length + 5 < MX_MESSAGE_SIZE;) {
        const int step = mx_printable_length(at);
        if (step)
            memcpy(context->message + length, at, (size_t)step);
        else
            (void)snprintf(context->message + length, 5, "\\x%02x", (unsigned char)*at);
        length += step ? (size_t)step : 4;
        at += step ? step : 1;
    }
    context->message[length] = '\0';
}

void maxie_set_progress(maxie_context *context, maxie_progress progress, void *user) {
    if (!context)
        return;
    context->progress = progress;
    context->progress_user = user;
}

maxie_status mx_progress(maxie_context *context, const char *stage, int64_t done, int64_t total) {
    mx_relay *relay = &context->call.relay;
    if (context->progress != mx_relay_progress) {
        relay->stage = stage;
        relay->done = done;
        relay->total = total;
    }
    if (relay->cancelled ||
        (context->progress && context->progress(context->progress_user, stage, done, total)))
        return MX_FAIL(context, MAXIE_CANCELLED, "interrupted");
    return MAXIE_OK;
}

static void *relay_of(const maxie_context *context) {
    const bool is_relayed = context->progress == mx_relay_progress;
    return is_relayed ? context->progress_user : (void *)&context->call.relay;
}

maxie_status mx_heed_cancel(maxie_context *context) {
    return mx_relay_progress(relay_of(context), NULL, 0, 0) ? MAXIE_CANCELLED : MAXIE_OK;
}

/* From here on `context` reports nothing, but still hears of a wish to cancel the parent's call. */
static void relay_progress(const maxie_context *parent, maxie_context *context) {
    context->progress_user = relay_of(parent);
    context->progress = mx_relay_progress;
}

void mx_context_borrow(const maxie_context *parent, maxie_context *context) {
    mx_context_start(context);
    context->resources = parent->resources;
    context->gpu = parent->gpu;
    relay_progress(parent, context);
}

maxie_status mx_context_return(maxie_context *parent, maxie_context *context, maxie_status status) {
    mx_pool_free(&context->devices);
    if (status == MAXIE_OK)
        return status;
#pragma omp critical(maxie_message)
    memcpy(parent->message, context->message, sizeof parent->message);
    return status;
}

mx_solitude mx_go_alone(maxie_context *context) {
    const mx_solitude before = {context->team, context->progress, context->progress_user};
    context->team.rank = 0;
    context->team.ranks = 1;
    relay_progress(context, context);
    return before;
}

void mx_rejoin(maxie_context *context, mx_solitude before) {
    context->team = before.team;
    context->progress = before.progress;
    context->progress_user = before.progress_user;
}

maxie_status maxie_set_team(maxie_context *context, const maxie_team *team) {
    MX_REQUIRE(context, team && team->size >= sizeof *team && team->sum && team->broadcast);
    MX_REQUIRE(context, team->rank >= 0 && team->rank < team->ranks);
    MX_REQUIRE(context, team->node_rank >= 0 && team->node_rank < team->node_ranks);
    context->team = *team;
    return MAXIE_OK;
}

static MX_STATUS exchanged(maxie_context *context, int code) {
    return code ? MX_FAIL(context, MAXIE_ERROR_DEVICE,
                          "an exchange with the other processes failed (code %d)", code)
                : MAXIE_OK;
}

maxie_status mx_team_sum(maxie_context *context, double *values, int64_t count) {
    const maxie_team *team = &context->team;
    return team->ranks > 1 ? exchanged(context, team->sum(team->user, values, count)) : MAXIE_OK;
}

maxie_status mx_team_broadcast(maxie_context *context, void *bytes, int64_t count) {
    const maxie_team *team = &context->team;
    return team->ranks > 1 ? exchanged(context, team->broadcast(team->user, bytes, count))
                           : MAXIE_OK;
}

maxie_status mx_team_all(maxie_context *context, bool *holds) {
    double refusals = !*holds;
    MX_TRY(mx_team_sum(context, &refusals, 1));
    *holds = refusals == 0;
    return MAXIE_OK;
}

maxie_status mx_team_agree(maxie_context *context, int64_t *value) {
    return mx_team_broadcast(context, value, sizeof *value);
}
