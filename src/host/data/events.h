/* Outcomes that are events: whether each sample had one and, for a Cox model, when. */
#ifndef MX_DATA_EVENTS_H
#define MX_DATA_EVENTS_H

#include "data/cohort.h"
#include "regression/regression.h"

/* Either may be NULL. */
typedef struct {
    const mx_variable *time, *entry;
} mx_timing;

/* Refuses outcomes that are not 0 or 1, and times that are impossible or do not pair with the
 * outcomes. Notes what was taken for the event, and for whose time. */
MX_STATUS mx_check_events(mx_pool *pool, mx_notes *notes, const maxie_data *data);

/* The times that go with one of the data's outcomes. */
mx_timing mx_timing_of(const maxie_data *data, const mx_variable *outcome);

/* Drops the samples that lack the outcome or its times, or were never at risk. */
void mx_drop_unfollowed(const maxie_data *data, const mx_variable *outcome, uint8_t *fates);

/* The outcome and its times, on the design's samples. Times apart by rounding are tied. */
MX_STATUS mx_gather_response(mx_pool *pool, const maxie_data *data, const mx_design *design,
                             const mx_variable *outcome, mx_response *response);

/* Says so, if any were. */
MX_STATUS mx_note_tied_times(mx_pool *pool, mx_notes *notes, mx_timing timing,
                             const mx_response *response);

#endif
