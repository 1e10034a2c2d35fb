/* Each figure of a page as a file of its own, report-TITLE.svg. They are cut from the finished
 * page, so a new figure needs nothing here. */
#ifndef MX_REPORT_FIGURE_FILES_H
#define MX_REPORT_FIGURE_FILES_H

#include "core/files.h"
#include "core/inputs.h"

typedef struct {
    mx_file **files;
    int64_t count;
} mx_figure_files;

/* Which figures a result has is known only after the work. So this refuses any file with such a
 * name that is an input, or that maxie did not write. */
MX_STATUS mx_check_figure_files(mx_pool *scratch, const mx_input *inputs, const char *directory);

/* Writes and seals the files, which have no names until they are committed. */
MX_STATUS mx_draft_figure_files(mx_pool *scratch, const char *page, const char *directory,
                                mx_figure_files *drafts);

/* Also removes an earlier run's other figures. One that somebody has renamed stays. */
MX_STATUS mx_commit_figure_files(mx_pool *scratch, const char *directory,
                                 const mx_figure_files *drafts);

#endif
