/* A delimited text with its dialect and header worked out, and its body not yet read. */
#ifndef MX_IO_TABLE_H
#define MX_IO_TABLE_H

#include "data/data.h"
#include "io/bytes.h"
#include "io/cells.h"
#include "io/read_request.h"

/* What the readers share. Memory for the result is data->pool; the rest goes with `scratch`. */
typedef struct {
    maxie_context *context;
    const mx_read_request *request;
    maxie_data *data;
    mx_pool scratch;
    const struct mx_codebook *codebooks; /* of its SPSS, Stata and SAS files */
    const char *sheet_choices[2];        /* for DATA and --pheno, if a workbook offered several */
    mx_sheet_dates dates;                /* DATA's, if it is a workbook */
} mx_reader;

static inline mx_file_facts *mx_facts_of(const mx_reader *reader, bool is_pheno) {
    return is_pheno ? &reader->data->reading.pheno : &reader->data->reading.data;
}

/* Turns a workbook into the text of the sheet that was asked for, or that has what is needed. */
MX_STATUS mx_open_sheet(mx_reader *reader, bool is_pheno, mx_bytes_in *bytes);

/* Adds the workbooks' sheets to the message of a failure that another sheet might mend. */
MX_STATUS mx_blame_sheets(mx_reader *reader, maxie_status status);

#define MX_REMARK(reader, ...) MX_NOTE_ON((reader)->data, __VA_ARGS__)

typedef struct {
    mx_reader *reader;
    mx_bytes_in bytes;
    mx_dialect dialect;
    const char **names; /* "" where a column has none */
    int64_t width;
    mx_cursor body;
    mx_record *sample; /* the first records of the body */
    int64_t sample_count;
    bool recoded; /* some text was Windows-1252 */
    bool is_pheno;

    /* Where the header was guessed. Until the table is settled, it may move. */
    bool is_plain; /* the format leaves no doubt, so nothing below applies */
    mx_cursor top; /* all of the text */
    mx_record header;
    int64_t typical_width;  /* of the body's records */
    bool has_title;         /* there is text above the header */
    bool has_row_names;     /* the header is one field short */
    bool has_asked_names;   /* the header is the row that --names asks for */
    bool is_fam;            /* it is PLINK's .fam */
    mx_list rows_set_aside; /* the labels of the annotation above and below the body */

    /* What a known format says of itself. */
    mx_layout layout;
    int64_t id_column;          /* of the samples' IDs, or the mediators' names; or MX_UNSET */
    int64_t annotation_columns; /* at the left */
    int64_t annotation_records; /* at the top, describing the samples */
    int64_t claimed_records;    /* or MX_UNSET */
    bool *control_columns;      /* or NULL */
    mx_frame described;         /* the samples, from outside the body: one row a column */
} mx_table;

/* Decodes the bytes, and guesses the dialect and the header. */
MX_STATUS mx_table_open(mx_reader *reader, mx_bytes_in bytes, bool is_pheno, mx_table *table);

/* Once the header and the body are certain: finds the decimal mark, and says what was found. */
MX_STATUS mx_table_settle(mx_table *table);

/* The next record of the body, passing over comments. */
bool mx_table_next(const mx_table *table, mx_cursor *cursor, mx_record *record);

/* Counts the body's records. */
MX_STATUS mx_table_count(const mx_table *table, int64_t *count);

/* A cell as a string in `pool`, within the limit on length. */
MX_STATUS mx_table_text(mx_table *table, mx_pool *pool, mx_cell cell, int64_t line,
                        const char **text);

/* Every cell of a record as a string, padded with "" to `least` cells. */
MX_STATUS mx_table_texts(mx_table *table, mx_record record, int64_t least, const char ***texts,
                         int64_t *count);

/* Refuses a record whose cells do not match the header. */
MX_STATUS mx_table_check_width(const mx_table *table, mx_record record);

/* The column of that name, or MX_UNSET. */
int64_t mx_table_find(const mx_table *table, const char *name);

/* The first column whose name is one of the words, as mx_is_one_of has it; or MX_UNSET. */
int64_t mx_table_find_any(const mx_table *table, const char *words);

/* Remarks on how the text was decoded; called once it has been read. */
MX_STATUS mx_table_close(const mx_table *table);

const char *mx_delimiter_name(char delimiter);

/* "separated by commas", or "in the sheet 'Peaks'" */
mx_phrase mx_table_form(const mx_table *table);

/* ---- Between table.c and the files that find the header ---- */

MX_STATUS mx_table_take_header(mx_table *table, mx_record header);

/* Each sets the dialect's delimiter, the names and the body. `known` is false if the text is none
 * of GEO series matrix, GCT and ADAT. */
MX_STATUS mx_open_known_format(mx_table *table, bool is_pheno, bool *known);
MX_STATUS mx_open_delimited(mx_table *table);

MX_STATUS mx_sniff_decimal(mx_table *table);

/* The first records of a text: enough to judge it by, however wide they are. */
MX_STATUS mx_sample_records(mx_pool *pool, mx_cursor cursor, mx_dialect dialect,
                            mx_record **records, int64_t *count);

#endif
