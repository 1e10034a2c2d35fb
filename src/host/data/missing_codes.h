/* Numbers that may stand for a missing value. They are read as numbers, and remarked on. */
#ifndef MX_DATA_MISSING_CODES_H
#define MX_DATA_MISSING_CODES_H

#include "data/data.h"

/* Watches for -9 and its kin used as missing values: present, with nothing else nearly as low. */
typedef struct {
    int64_t codes, others;
} mx_low_values;
#define MX_LOW (-7.0)
void mx_count_low(mx_low_values *low, double value);
MX_STATUS mx_remark_on_low(maxie_data *data, mx_low_values low, const char *where);

/* For those, and for a 999 or a -3 that stands apart from a variable's other values. */
MX_STATUS mx_remark_on_variable_codes(maxie_data *data, const double *values, const char *where);

/* For the latter, among the first values of the first mediators. */
MX_STATUS mx_remark_on_mediator_codes(maxie_data *data);

#endif
