/* What stands among the mediators, in a file or a frame, and is certainly none. Whatever is only
 * likely to be none belongs in doubts.h. */
#ifndef MX_DATA_NON_MEDIATORS_H
#define MX_DATA_NON_MEDIATORS_H

#include "data/data.h"

/* Whether a column is named as IDs are, though not in the ways that mx_id_likelihood knows. */
bool mx_names_an_id(const char *name);

/* The same for the IDs of people or their samples, and not of plates, runs or households. */
bool mx_names_a_person(const char *name);
bool mx_names_a_sample(const char *name);

/* Either a person's ID or one of the usual headings of sample IDs, such as IID. */
bool mx_names_a_subject(const char *name);

/* The order in which an instrument took the samples. */
bool mx_names_run_order(const char *name);

/* For a row or a column: MX_ANNOTATION for a count of unassigned reads, MX_CONTROL for a decoy, a
 * contaminant or a control assay, and otherwise MX_USED. */
mx_fate mx_fate_of_feature(const char *name, bool keeps_controls);

/* Sets aside such columns, and those of IDs, quality flags and pedigrees. Set fates stay. */
void mx_mark_non_mediators(const char *const *names, int64_t count, bool keeps_controls,
                           uint8_t *fates);

/* Whether a column of that name marks the rows that are decoys or contaminants, and whether one of
 * its cells is such a mark. */
bool mx_marks_decoys(const char *name);
bool mx_is_mark(const char *cell);

/* Whether a column of that name has the accessions that decoys' prefixes are put on. */
bool mx_holds_accessions(const char *name);

/* Whether a row with this label describes the table's columns, as "Unit" or "LOD" does. */
bool mx_labels_annotation(const char *label);

/* Whether a last row with this label sums up the others; and whether it does so beside another such
 * row, since Max is also a name and a gene. */
bool mx_names_a_summary(const char *label);
bool mx_may_name_a_summary(const char *label);

bool mx_names_an_average(const char *label);

/* What a label among the samples' says of a statistic. It says nothing among the mediators', where
 * the mean platelet volume is one. */
typedef enum {
    MX_NO_STATISTIC,    /* SD_01 and "Average 3" are numbered samples */
    MX_PLAIN_STATISTIC, /* "CV (%)", "% missing" */
    MX_GROUPS_AVERAGE,  /* "Mean cases", "Day 7 mean" */
    MX_GROUPS_STATISTIC /* "SD cases" and Q1, but also SD_A, a mouse on a standard diet */
} mx_statistic_label;
mx_statistic_label mx_statistic_in_label(const char *label);

bool mx_has_digit(const char *label);

/* Where most rows are labelled by two or three letters, SD and AVG are such labels too. */
bool mx_are_initials(const char *const *labels, int64_t count);
enum { MX_LONGEST_INITIALS = 3 };
static inline bool mx_may_be_initials(const char *label) {
    return strlen(label) <= MX_LONGEST_INITIALS;
}

/* No list has every name of a statistic, so what stands under a mean at the foot goes with it, if
 * half of that is named as summaries are. Returns the first such row, or `count`. */
enum { MX_MOST_SUMMARIES = 16 };
int64_t mx_start_of_summaries(const char *const *labels, int64_t count, bool among_initials);

/* Whether a column is what R or pandas left of the rows' numbers, in any order. */
bool mx_holds_row_numbers(mx_mat x, int64_t column, const char *name);

/* Rising IDs lie close together or are long, unlike a count that the table was sorted by. */
bool mx_spans_like_ids(double first, double last, int64_t count);

/* Whether a column of the matrix holds whole numbers that rise from each sample to the next, for
 * longer than chance allows. */
bool mx_rises_like_ids(mx_mat x, int64_t column);

#endif
