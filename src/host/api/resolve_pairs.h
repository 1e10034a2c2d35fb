/* Which options go together. A pair that is not built is a row of one table, and is refused by name
 * before any work starts. What depends on the data's shape or values is refused where it is known.
 */
#ifndef MX_API_RESOLVE_PAIRS_H
#define MX_API_RESOLVE_PAIRS_H

#include "api/options.h"

typedef enum {
    MX_READS = 1,
    MX_FITS = 2,
    MX_REUSES_FACTOR = 4, /* after the checks of a fit */
    MX_SCORES = 8,
    MX_SWEEPS = 16,
    MX_PLANS_POWER = 32
} mx_work;

/* What a call knows beside its options. What it has no use for is left empty. */
typedef struct {
    mx_work work;
    const maxie_data *data;
    const mx_family *family;
    mx_test_set tests;
    bool has_real_mediators;
} mx_situation;

/* The first three refuse a term with the other, and the last two without it. */
typedef enum { MX_NOT_WITH, MX_NOT_FOR, MX_NOT_VALID, MX_ONLY_WITH, MX_NEEDS } mx_relation;

/* A term is one of:
 *   fdr                   an option that is on: it is neither at its default nor 0
 *   design=dense|planted  an option that was given one of these values; * is any
 *   @events               a condition of resolve_terms.c, such as a trait in a table's row */
typedef struct {
    uint64_t works; /* the sum of those that it applies to */
    const char *term;
    mx_relation relation;
    const char *other;
    const char *reason; /* or NULL; {} stands for the other's value */
    const char *when;   /* a third term, without which the row does not apply; or NULL */
} mx_refused_pair;

extern const mx_refused_pair mx_refused_pairs[];
extern const int mx_refused_pair_count;

typedef struct {
    bool holds;
    mx_word value;
    mx_phrase spelling; /* for a message, whether it holds or not; {} stands for the value */
} mx_term_state;

mx_term_state mx_state_of_term(maxie_context *context, const mx_situation *situation,
                               const char *term);

/* Fails with the first row that applies. */
MX_STATUS mx_refuse_pairs(maxie_context *context, mx_situation situation);

#endif
