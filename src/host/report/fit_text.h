/* The parts of a fit's summary for the terminal. */
#ifndef MX_REPORT_FIT_TEXT_H
#define MX_REPORT_FIT_TEXT_H

#include "report/selection.h"

/* Without --details a summary fits on one screen, so its lists take the lines that are left. */
enum { MX_SUMMARY_LINES = 35 };
int64_t mx_count_lines(const mx_text *text);
static inline int64_t mx_lines_left(const mx_text *out) {
    return MX_SUMMARY_LINES - mx_count_lines(out);
}

/* Moves `more` to the end of `out`. */
void mx_text_append(mx_text *out, mx_text *more);

void mx_inputs_text(mx_text *out, mx_view fit);
void mx_method_text(mx_text *out, mx_view fit);
enum { MX_MOST_DOUBTS = 3 };
void mx_doubts_text(mx_text *out, mx_view fit, int64_t most);
void mx_pairs_text(mx_text *out, mx_view fit);
void mx_details_text(mx_text *out, mx_view fit, mx_view entry);
void mx_comparison_text(mx_text *out, mx_view methods);

#endif
