/* A table or a matrix in the caller's memory, read by the rules for a file with samples in rows.
 * maxie.h describes the steps. */
#ifndef MX_IO_GIVEN_FRAME_H
#define MX_IO_GIVEN_FRAME_H

#include "io/given_column.h"
#include "io/read.h"

typedef struct {
    maxie_role role;
    mx_given_column column;
} mx_lone_variable;

struct maxie_frame {
    mx_import import; /* its reader's scratch pool owns all that follows */
    mx_read_request request;
    enum { MX_FRAME_OPEN, MX_FRAME_PLANNED, MX_FRAME_SPENT } stage;

    int64_t width;
    const char **names;  /* or NULL */
    uint8_t *is_numeric; /* NULL for a matrix */
    mx_list named[MX_ROLES];
    mx_lone_variable *lone;
    int64_t lone_count;

    /* From the plan, for each column. */
    uint8_t *fates, *uses;
    mx_given_column *columns; /* in the order of import.own.frame */
    int64_t id;               /* the column of sample IDs, or MX_UNSET */
};

/* Decides each column's use from frame->request. */
MX_STATUS mx_plan_frame(maxie_frame *frame);

MX_STATUS mx_fill_frame(maxie_frame *frame, int64_t index, const maxie_column *column);

/* Names the samples, and marks those that --where, the controls or the join leave out. */
MX_STATUS mx_settle_given_samples(maxie_frame *frame, const char *const *samples);

/* Completes frame->import.reader.data. `samples` may be NULL. */
MX_STATUS mx_read_frame(maxie_frame *frame, mx_mat mediators, const char *const *samples);

#endif
