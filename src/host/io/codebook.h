/* What a file of SPSS, Stata or SAS says of its columns, beyond their values; and the rules that
 * make levels or numbers of them. The values themselves are read as a table of text. */
#ifndef MX_IO_CODEBOOK_H
#define MX_IO_CODEBOOK_H

#include "data/column.h"
#include "io/table.h"

/* Value labels, which several columns may share. Numeric codes are kept as they are printed. */
typedef struct {
    mx_names codes;
    const char **labels;
    const char **levels; /* the same, with the code added where a label alone would mislead */
} mx_label_set;

/* A labelled value that occurs in a column. */
typedef struct {
    const char *code, *label;
    const char *cell; /* which of the two stands for it in the table */
} mx_coded_value;

typedef struct {
    const char *name;
    const char *lost_labels; /* the name of a set that it asks for, and the file lacks; or NULL */
    const mx_label_set *set; /* or NULL */
    bool is_text, is_time, is_date;
    bool has_unlabelled; /* values */
    int64_t declared_gaps;

    mx_names codes;         /* of the labelled values that occur */
    mx_coded_value *values; /* by place in `codes` */
    bool as_numbers;        /* it is written so, and may be a mediator */
} mx_coded_column;

typedef struct mx_codebook {
    const struct mx_codebook *next; /* that of the reader's other file */
    const char *file, *format;
    bool is_pheno;
    mx_coded_column *columns;
    int64_t count;
} mx_codebook;

/* If the bytes are such a file, replaces them by tab-separated text with one line of names, and
 * adds its codebook to the reader's. Sets *recoded if some text had to be read as Windows-1252. */
MX_STATUS mx_stat_file_to_text(mx_reader *reader, bool is_pheno, mx_bytes_in *bytes, bool *was_one,
                               bool *recoded);

/* Sets its levels. They do not depend on which values occur, so that cohorts agree on them. */
MX_STATUS mx_name_levels(mx_pool *pool, mx_label_set *set);

/* Once the values that occur are known: decides how the column is written. */
void mx_settle_column(const mx_reader *reader, const mx_codebook *book, mx_coded_column *column);
MX_STATUS mx_remark_on_codebook(mx_reader *reader, const mx_codebook *book);

/* The column of that file, counting from 0; NULL if the file has no codebook. */
const mx_coded_column *mx_coded_column_of(const mx_reader *reader, const char *file,
                                          int64_t column);

/* Whether it holds labels, text or dates, however like numbers they look. */
static inline bool mx_is_no_measurement(const mx_coded_column *column) {
    return column && !column->as_numbers;
}

/* Adds a variable from the cells of such a column, by its labels or its codes. */
MX_STATUS mx_add_coded_cells(mx_reader *reader, mx_pool *scratch, const mx_coded_column *column,
                             mx_cells *cells, mx_purpose purpose);

#endif
