/* What stands among the samples and is none: a laboratory's controls, and summaries. */
#ifndef MX_IO_NON_SAMPLES_H
#define MX_IO_NON_SAMPLES_H

#include "io/read.h"

/* Sets *are_people, and says so, if too many IDs begin with "control sample" for a laboratory's. */
MX_STATUS mx_find_control_arm(mx_import *import, const char *const *ids, int64_t count,
                              bool *are_people);

/* Whether a sample's ID, or its entry under SampleType, marks it as a laboratory control. */
bool mx_is_control_id(const char *id, bool has_control_arm);
typedef enum { MX_NO_OTHERS, MX_OTHERS_DIFFER, MX_OTHERS_ARE_SAMPLES } mx_other_types;
bool mx_is_control_type(const char *type, mx_other_types others);

/* Marks the control samples among the data's, from their IDs and their SampleType. */
MX_STATUS mx_mark_controls(mx_import *import, const char *const *ids, const mx_frame_column *types,
                           int64_t count, uint8_t *fates);

/* Marks a mean among the samples, and with it the other summaries, wherever sorting has put them.
 */
MX_STATUS mx_mark_summaries(mx_import *import, const char *const *ids, int64_t count,
                            uint8_t *fates);

/* Marks the last rows or columns (the `unit`) if their labels mention a statistic, and nearly all
 * the IDs before them have a number. */
MX_STATUS mx_mark_last_summaries(mx_import *import, const char *const *ids, int64_t count,
                                 const char *unit, uint8_t *fates);

/* Refuses data in which every sample is a control. */
MX_STATUS mx_remark_on_controls(mx_import *import, const char *const *ids, const uint8_t *fates,
                                int64_t count);

#endif
