/* The files of SPSS, Stata and SAS, through ReadStat. */
#ifndef MX_IO_STAT_FILE_H
#define MX_IO_STAT_FILE_H

#include <readstat.h>

#include "io/bytes.h"

typedef enum { MX_SPSS, MX_STATA, MX_SAS } mx_package;

typedef struct {
    const char *title; /* "an SPSS file" */
    mx_package package;
    readstat_error_t (*parse)(readstat_parser_t *parser, const char *path, void *user);
    bool names_encoding;
} mx_stat_format;

/* By content; NULL if the bytes are none of these. */
const mx_stat_format *mx_stat_format_of(const mx_bytes_in *bytes);

typedef struct {
    maxie_context *context;
    const mx_stat_format *format;
    mx_bytes_in bytes;
    bool undecoded;      /* its texts are to come as they are stored */
    bool is_misdeclared; /* out: a text was not in the encoding that the file names */
    maxie_status status; /* of the handler that stopped the parse */
} mx_stat_file;

/* Refuses the damage that ReadStat would pass over in silence. */
MX_STATUS mx_stat_check(const mx_stat_file *file);

/* One pass over the file. A handler fails by returning mx_stat_verdict(file, status). */
MX_STATUS mx_stat_parse(mx_stat_file *file, readstat_callbacks_t handlers, void *user);
int mx_stat_verdict(mx_stat_file *file, maxie_status status);
MX_STATUS mx_stat_damaged(const mx_stat_file *file, const char *cause);

/* SAS keeps value labels in a catalog: one of the data's name, or formats.sas7bcat, beside the
 * data. catalog->format is NULL if there is none. */
MX_STATUS mx_open_sas_catalog(mx_pool *pool, const char *data_path, mx_stat_file *catalog);

/* What a display format, such as ADATE10 or %td, says of a column's numbers. */
typedef struct {
    bool is_time;   /* a date, a time of day, or a count of months or the like */
    double seconds; /* in one unit, if it is a date; else 0 */
    double origin;  /* in seconds from 1970 */
} mx_calendar;
mx_calendar mx_calendar_of(mx_package package, const char *format);

/* As 2021-03-04, or 2021-03-04 05:06:07; false if it is beyond the calendar. */
bool mx_print_date(mx_calendar calendar, double value, mx_word *date);

/* A format's name without its width, in lower case: "sexf" for SEXF8.2. */
mx_key mx_format_name(const char *format);

#endif
