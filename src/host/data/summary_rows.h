/* A last row that sums up the others, under a label that no list knows. */
#ifndef MX_DATA_SUMMARY_ROWS_H
#define MX_DATA_SUMMARY_ROWS_H

#include "data/data.h"

/* Remarks on one of the last samples whose values are the sums or the means of those before it,
 * or whose name is unlike theirs. */
MX_STATUS mx_remark_on_summary_row(maxie_data *data);

#endif
