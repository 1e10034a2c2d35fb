/* What to read from a study's files, and how. */
#ifndef MX_IO_READ_REQUEST_H
#define MX_IO_READ_REQUEST_H

#include "data/data.h"
#include "io/frame.h"

#define MX_LAYOUT_NAMES "auto|rows|columns"
typedef enum { MX_LAYOUT_AUTO, MX_MEDIATORS_IN_ROWS, MX_MEDIATORS_IN_COLUMNS } mx_layout;

#define MX_DECIMAL_NAMES "auto|point|comma"
typedef enum { MX_DECIMAL_AUTO, MX_DECIMAL_POINT, MX_DECIMAL_COMMA } mx_decimal;

/* Texts are NULL, and lists empty, where nothing was asked. */
typedef struct {
    mx_list roles[MX_ROLES]; /* the columns in each */
    mx_list categorical, numeric, mediators, exclude, long_columns, na, where;
    const char *pheno, *data_id, *pheno_id, *id_pattern, *names, *sheet, *pheno_sheet;
    int64_t header_line, first_line, last_line; /* of DATA, from 1; or 0 */
    const char *data_name, *pheno_name;         /* to show in place of the paths */
    mx_layout layout;
    mx_decimal decimal;
    bool by_position, keep_controls, exact_levels;
    bool describes_all;           /* every column is to be described, and not only those in use */
    bool for_model;               /* a saved fit has added its categorical covariates */
    bool covariates_are_optional; /* they are that fit's, and no flag asked for them */
} mx_read_request;

#endif
