/* What the readers found out about a study's files, for those who ask how they were read. */
#ifndef MX_DATA_READING_H
#define MX_DATA_READING_H

#include "core/base.h"

typedef enum {
    MX_FROM_MEMORY,
    MX_SAMPLES_IN_ROWS,
    MX_SAMPLES_IN_COLUMNS,
    MX_LONG_TABLE,
    MX_BARE_ARRAY
} mx_arrangement;

/* Texts are NULL, and lines 0, where they do not apply. */
typedef struct {
    const char *name;
    mx_arrangement arrangement;
    const char *format; /* "a Stata file" or the like; NULL for text and workbooks */
    const char *sheet;
    const char *separator; /* "commas", "tabs", ...; NULL for a workbook */
    char decimal;
    int64_t header_line;
    const char *id_column; /* of the samples' IDs: a column's name, or "the header" */
    const char **columns;  /* every variable that --pheno offers; NULL for DATA */
    int64_t column_count;
} mx_file_facts;

/* A mediator that is used, although it may be no measurement. */
typedef struct {
    const char *name;
    const char *reason; /* a phrase, such as "named like a phone number or an ID" */
} mx_doubt;

typedef struct {
    mx_file_facts data, pheno; /* pheno.name is NULL if there is none */
    enum { MX_NOT_JOINED, MX_JOINED_BY_ID, MX_JOINED_BY_POSITION } join;
    int64_t matched;
    int64_t respelled; /* of those, how many IDs were not written alike in both files */
    mx_doubt *doubts;
    int64_t doubt_count;
} mx_reading;

#endif
