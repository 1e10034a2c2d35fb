/* Sample IDs: finding their column, and joining two files by them. */
#ifndef MX_IO_IDS_H
#define MX_IO_IDS_H

#include "data/roles.h"
#include "io/table.h"

/* Whether the cells are 0, 1, 2, ... or 1, 2, 3, ... */
bool mx_is_counter(const char *const *cells, int64_t count);

/* Whether the first of them are all numbers. */
bool mx_are_numbers(const char *const *cells, int64_t count);

/* Whether a heading is blank, or one of those that programs put over their rows' numbers. */
bool mx_names_row_numbers(const char *name);

/* But for case and punctuation. */
bool mx_is_same_heading(const char *one, const char *other);

/* One file's IDs. An empty one matches nothing, as does one whose fate is not MX_USED. */
typedef struct {
    const char *file, *column;
    const char *const *ids;
    int64_t count;
    const uint8_t *fates;  /* or NULL */
    const int64_t *places; /* lines, or columns if `across`; or NULL */
    bool across;
} mx_ids;

static inline bool mx_id_is_usable(mx_ids ids, int64_t i) {
    return *ids.ids[i] && mx_is_used(ids.fates, i);
}

/* What an ID has in common with its forms after R or a spreadsheet: X1001, GTEX.1.2, 1e+05, 7,
 * or another case. */
typedef struct {
    char text[256];
} mx_plain_id;
mx_plain_id mx_plain_form(const char *id);

/* Cuts the IDs down as --id-pattern says. In a header, those that do not fit it become empty. */
MX_STATUS mx_apply_id_pattern(mx_reader *reader, mx_ids *ids);

MX_STATUS mx_refuse_duplicates(mx_reader *reader, mx_ids ids);

/* The same for a table that is joined to none. There an ID may repeat if --clusters is given. */
MX_STATUS mx_check_repeats(mx_reader *reader, mx_ids ids);

/* IDs may be alike but for mangling, or one file's may be wrapped in a prefix or a suffix. In a
 * header that may name mediators, m1 is not taken for sample 1. */
typedef enum { MX_ALIKE, MX_WRAPPED, MX_WRAPPED_UNLESS_NUMBERED } mx_likeness;

/* How many IDs of one side stand inside the other's. */
MX_STATUS mx_count_wrapped(mx_reader *reader, mx_ids ids, mx_ids among, mx_likeness likeness,
                           int64_t *shared);

/* Cuts one side's IDs down to the other's where they stand inside them. */
MX_STATUS mx_strip_affixes(mx_pool *pool, mx_ids *one, mx_ids *other);

/* Sets, for each of DATA's samples, its row in the phenotypes or MX_UNSET, and reports. */
MX_STATUS mx_join(mx_reader *reader, mx_ids data, mx_ids pheno, int64_t *rows);

#endif
