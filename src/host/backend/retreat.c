/* Starting again after a shortage of GPU memory. No estimate can rule one out: the libraries have
 * workspaces of their own, and other processes come and go. */
#include <stdio.h>

#include "backend/backend.h"

/* A rank that is short cannot know which exchange the others are heading for. So during an attempt
 * each exchange starts with a vote, which that rank joins instead, to call the attempt off. */
typedef struct {
    maxie_team team; /* the real one */
    bool called_off;
} ballot;

/* Returns 0 to go on, as a team's functions do. */
static int vote(ballot *box, bool is_short) {
    double short_ranks = is_short;
    int code = 0;
    if (box->team.ranks > 1 && !box->called_off)
        code = box->team.sum(box->team.user, &short_ranks, 1);
    if (code != 0)
        return code;
    box->called_off = box->called_off || short_ranks > 0;
    return box->called_off;
}

static int sum_after_vote(void *user, double *values, int64_t count) {
    ballot *box = user;
    const int code = vote(box, false);
    return code != 0 ? code : box->team.sum(box->team.user, values, count);
}

static int broadcast_after_vote(void *user, void *bytes, int64_t count) {
    ballot *box = user;
    const int code = vote(box, false);
    return code != 0 ? code : box->team.broadcast(box->team.user, bytes, count);
}

/* Sets `was_short` alike on all ranks. */
static MX_STATUS attempt_once(maxie_context *context, mx_device_choice device, mx_attempt attempt,
                              void *job, const char *note, bool *was_short) {
    ballot box = {context->team, false};
    context->team.sum = sum_after_vote;
    context->team.broadcast = broadcast_after_vote;
    context->team.user = &box;
    maxie_status status = attempt(job, device, note);
    context->team = box.team;
    const bool is_short = status == MAXIE_ERROR_MEMORY && context->gpu;
    if ((is_short || status == MAXIE_OK) && vote(&box, is_short) != 0 && !box.called_off)
        status =
            MX_FAIL(context, MAXIE_ERROR_DEVICE, "an exchange with the other processes failed");
    *was_short = box.called_off;
    if (box.called_off && !is_short)
        return MX_FAIL(context, MAXIE_ERROR_MEMORY, "another process's GPU is out of memory");
    return status;
}

maxie_status mx_attempt_on(maxie_context *context, mx_device_choice device, mx_attempt attempt,
                           void *job) {
    char note[MX_MESSAGE_SIZE + 128];
    bool was_short = false;
    if (device.kind != MX_DEVICE_AUTO && device.kind != MX_DEVICE_CUDA)
        return attempt(job, device, NULL);
    maxie_status status = attempt_once(context, device, attempt, job, NULL, &was_short);
    if (was_short && device.retreat == MX_NO_RETREAT) {
        device.retreat = MX_RETREAT_TO_PANELS;
        (void)snprintf(note, sizeof note, "started again, to use less of the GPU's memory: %s",
                       context->message);
        if (device.kind == MX_DEVICE_CUDA) /* the last attempt, so a rank that fails says why */
            return attempt(job, device, note);
        status = attempt_once(context, device, attempt, job, note, &was_short);
    }
    if (!was_short || device.kind == MX_DEVICE_CUDA)
        return status;
    device.kind = MX_DEVICE_CPU;
    device.retreat = MX_RETREAT_TO_CPU;
    (void)snprintf(note, sizeof note, "ran on the CPU: %s", context->message);
    return attempt(job, device, note);
}
