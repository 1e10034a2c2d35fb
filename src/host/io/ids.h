/* Sample IDs: finding their column, and joining two files by them. */
#ifndef MX_IO_IDS_H
#define MX_IO_IDS_H

#include "data/roles.h"
#include "io/table.h"

/* Whether the cells are 0, 1, 2, ... or 1, 2, 3, ... */
bool mx_is_counter(const char *const *cells, int64_t count);

/* One file's IDs. An empty one matches nothing, as does one whose fate is not MX_USED. */
typedef struct {
    const char *file, *column;
    const char *const *ids;
    int64_t count;
    const uint8_t *fates;  /* or NULL */
    const int64_t *places; /* lines, or columns if `across`; or NULL */
    bool across;
} mx_ids;

MX_STATUS mx_refuse_duplicates(mx_reader *reader, mx_ids ids);

/* The same for a table that is joined to none. There an ID may repeat if --clusters is given. */
MX_STATUS mx_check_repeats(mx_reader *reader, mx_ids ids);

/* How many of `ids` are in `among`, allowing for mangling. */
MX_STATUS mx_count_shared(mx_reader *reader, mx_ids ids, mx_ids among, int64_t *shared);

/* Sets, for each of DATA's samples, its row in the phenotypes or MX_UNSET, and reports. */
MX_STATUS mx_join(mx_reader *reader, mx_ids data, mx_ids pheno, int64_t *rows);

/* Whether a sample's ID, or its entry under SampleType, marks it as a laboratory control. */
bool mx_is_control_id(const char *id);
bool mx_is_control_type(const char *type, bool others_are_samples);

#endif
