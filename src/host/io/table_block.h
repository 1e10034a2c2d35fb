/* Finding the block of numbers in a table that has annotation around it. Only the first and the
 * last lines are looked at, so a word inside the block is left for the body's reader to refuse. */
#ifndef MX_IO_TABLE_BLOCK_H
#define MX_IO_TABLE_BLOCK_H

#include "io/read.h"

/* Moves the table's header and body to the block, and lists the rows that it leaves out. */
MX_STATUS mx_find_block(mx_import *import, mx_table *table);

/* Says what was left out, once it is known whether the rows are samples. */
MX_STATUS mx_report_block(mx_import *import, const mx_table *table, bool rows_are_samples);

/* ---- Between the files that find it ---- */

/* The columns that a row is judged by. */
enum { MX_BLOCK_WINDOW = 512 };

typedef struct {
    mx_record record;
    const char *label;                 /* its first cell that is not empty */
    int64_t label_column;              /* and where that stands */
    int64_t filled;                    /* of all its cells */
    int64_t numbers, fractions, words; /* in the measured columns, but for its label */
} mx_block_row;

typedef struct {
    mx_import *import;
    mx_table *table;
    int64_t window;
    bool is_measured[MX_BLOCK_WINDOW]; /* the column holds mostly numbers */
    bool is_text[MX_BLOCK_WINDOW];
    int64_t measured, first_measured;
    int64_t key_column; /* the first that every row of data fills, each in its own way */
    bool has_fractions; /* in most rows */
    bool has_initials;  /* as their labels */

    mx_block_row *rows; /* the first of the text */
    int64_t count;
    int64_t header, first_data; /* among them */
    bool is_annotated;          /* more than one row above the data spans the columns */
} mx_survey;

/* Reads the first rows, and finds from them which columns are measured. */
MX_STATUS mx_take_survey(mx_survey *block);
MX_STATUS mx_judge_row(const mx_survey *block, mx_record record, mx_block_row *row);

/* Whether the row has something in half of the measured columns. */
static inline bool mx_spans_block(const mx_survey *block, const mx_block_row *row) {
    return 2 * (row->numbers + row->words) >= mx_max(block->measured, 1);
}
static inline bool mx_is_all_words(const mx_block_row *row) {
    return row->words > 0 && row->numbers == 0;
}

/* Whether its label says that it is annotation, and no flag says otherwise. */
bool mx_is_labelled_annotation(const mx_survey *block, const mx_block_row *row);

/* Whether --mediators names the row, or the phenotypes have it as a sample. */
MX_STATUS mx_is_vouched_for(const mx_survey *block, const mx_block_row *row, bool *is);

/* Chooses the header among the rows above the data, and finds the columns of annotation. */
MX_STATUS mx_name_block(mx_survey *block);

/* Ends the body above the annotation at its foot. *rows are those below it. */
MX_STATUS mx_cut_foot(const mx_survey *block, mx_block_row **rows, int64_t *count);

#endif
