/* IDs that one file wraps in more: "LFQ intensity S01" or "/bam/S01.bam" for S01. */
#ifndef MX_IO_AFFIXES_H
#define MX_IO_AFFIXES_H

#include "io/ids.h"

typedef struct {
    const char **bare;     /* each wrapped ID as the other file has it, or as it was */
    int64_t count;         /* of the IDs that were unwrapped; 0 if too few to be believed */
    const char **patterns; /* such as "LFQ intensity {}" */
    int64_t pattern_count;
    const char *rivals[2];   /* two IDs that claim one partner; NULL if the match is one-to-one */
    bool may_be_numbering;   /* as m1, m2, ... are, which match numbered samples by chance */
    bool may_be_sheet_lines; /* they are S1, S2, ... after another number, as Illumina adds them */
} mx_unwrapping;

/* Finds the `bare` IDs inside the `wrapped` ones, under prefixes and suffixes that several share,
 * but for their numbers if need be. */
MX_STATUS mx_unwrap_ids(mx_pool *pool, mx_ids wrapped, mx_ids bare, mx_unwrapping *found);

/* The part of a name that stands where a pattern has {}, or NULL if the name does not fit. In the
 * pattern, a star stands for any text. */
MX_STATUS mx_id_by_pattern(mx_pool *pool, const char *pattern, const char *name, const char **id);

#endif
