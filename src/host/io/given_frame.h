/* A table or a matrix in the caller's memory, read by the rules for a file with samples in rows.
 * maxie.h describes the steps. */
#ifndef MX_IO_GIVEN_FRAME_H
#define MX_IO_GIVEN_FRAME_H

#include "io/given_column.h"
#include "io/id_column.h"

typedef struct {
    maxie_role role;
    mx_given_column column;
} mx_lone_variable;

struct maxie_frame {
    mx_import import; /* its reader's scratch pool owns all that follows */
    mx_read_request request;
    enum { MX_FRAME_OPEN, MX_FRAME_PLANNED, MX_FRAME_SPENT } stage;

    int64_t width;
    const char **names;      /* or NULL */
    uint8_t *is_numeric;     /* NULL for a matrix */
    const char *row_heading; /* of the rows' own names; "" if they have none */
    mx_list named[MX_ROLES];
    mx_lone_variable *lone;
    int64_t lone_count;
    const mx_given_column *outside_ids, *outside_types; /* that are none of its columns; or NULL */

    /* From the plan, for each column. */
    uint8_t *fates, *uses;
    mx_given_column **columns; /* NULL where no cells were handed over */
    int64_t id;   /* the column of sample IDs, or MX_UNSET; until there are cells, by name alone */
    int64_t type; /* the column SampleType, or MX_UNSET */

    uint64_t lost_ids;            /* as in mx_id_choice */
    const char *const *row_names; /* or NULL */
    mx_ids ids;                   /* from that column, or else the rows' names */
    int64_t first, end;           /* of the run of rows that are no annotation */
};

/* Decides each column's use from frame->request. */
MX_STATUS mx_plan_frame(maxie_frame *frame);

MX_STATUS mx_describe_rows(maxie_frame *frame, const maxie_column *column);
MX_STATUS mx_fill_frame(maxie_frame *frame, int64_t index, const maxie_column *column);

/* The first cells of a column, as a file would have them. */
MX_STATUS mx_spell_cells(mx_pool *pool, const mx_given_column *given, int64_t count,
                         const char ***texts);

/* Whether the search for the IDs may need a column's cells. */
bool mx_may_hold_ids(const maxie_frame *frame, int64_t j);

/* Sets frame->id and frame->ids, and names the data's samples. */
MX_STATUS mx_find_given_ids(maxie_frame *frame, const char *const *samples);

/* Marks the samples that are annotation, or that --where, the controls or the join leave out. */
MX_STATUS mx_settle_given_samples(maxie_frame *frame);

/* Makes their cells missing, in every column that was handed over. */
MX_STATUS mx_blank_unused_samples(maxie_frame *frame);

/* Once the variables are added: warns of an ID that two samples share. */
MX_STATUS mx_remark_on_repeats(maxie_frame *frame);

/* Completes frame->import.reader.data. `samples` may be NULL. */
MX_STATUS mx_read_frame(maxie_frame *frame, mx_mat mediators, const char *const *samples);

#endif
