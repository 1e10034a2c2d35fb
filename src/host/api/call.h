/* What every public call that reads or computes does first and last. */
#ifndef MX_API_CALL_H
#define MX_API_CALL_H

#include "report/output_files.h"

/* Secures the threads' memory, and watches `data`, which may be NULL, and whatever the call goes on
 * to read. After a success, one of the endings below must follow. Calls may nest. */
MX_STATUS mx_call_begin(maxie_context *context, const maxie_data *data);

/* Each passes on the status of the work, unless an input changed under it. What the work made comes
 * to know its inputs, or on failure is freed. `result` may be NULL. */
MX_STATUS mx_call_end(maxie_context *context, maxie_status status, maxie_result **result);
MX_STATUS mx_call_end_reading(maxie_context *context, maxie_status status, maxie_data **data);

/* The same for any other object, which the caller frees on failure. `pool` is its own, or NULL. */
MX_STATUS mx_call_end_making(maxie_context *context, maxie_status status, mx_pool *pool,
                             mx_input **inputs);

/* Refuses an --out that could not or must not be written, before the work whose results would be
 * lost. `data` may be NULL. */
MX_STATUS mx_check_out(maxie_context *context, const maxie_data *data, mx_output_plan plan);

#endif
