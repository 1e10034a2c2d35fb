/* The files of a result's directory. */
#ifndef MX_REPORT_OUTPUT_FILES_H
#define MX_REPORT_OUTPUT_FILES_H

#include "core/inputs.h"
#include "study/result.h"

/* What decides which files a result has. It is known before the work. */
typedef struct {
    mx_result_kind kind;
    bool scores, null, findings;
} mx_output_plan;

/* Refuses a directory that cannot be written, or where a file would replace one of `inputs`, a
 * model, or a file that maxie did not write. */
MX_STATUS mx_check_outputs(maxie_context *context, mx_output_plan plan, const mx_input *inputs,
                           const char *directory);

#endif
