/* Mediators that may be no measurements. They are used, and the user is told which they are. */
#ifndef MX_DATA_DOUBTS_H
#define MX_DATA_DOUBTS_H

#include "data/data.h"
#include "data/name_list.h"

/* Adds to data->reading.doubts, with a note for each reason. The mediators have their names and
 * fates by now. There is no doubt of those that the user has `chosen` by name. `undescribed` are
 * those that a file's rows of annotation leave blank. */
MX_STATUS mx_raise_doubts(maxie_data *data, const mx_list *chosen, const mx_list *undescribed);

/* Remarks on zeros that stand far below every other value, as unmeasured intensities do. */
MX_STATUS mx_remark_on_zeros(maxie_data *data);

#endif
