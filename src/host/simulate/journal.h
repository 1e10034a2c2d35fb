/* Finished scenarios, each kept as a file of its own in --out, so that a sweep survives a kill. */
#ifndef MX_SIMULATE_JOURNAL_H
#define MX_SIMULATE_JOURNAL_H

#include "simulate/engine.h"

typedef struct {
    const char *directory; /* NULL if nothing is kept */
    maxie_result *result;  /* takes the notes */
    /* Of real mediators, or else 0: a hash of their values, and the hash of their means and SDs by
     * which version 0.1 knew them. */
    uint64_t contents, moments;
    bool moments_identify; /* false if the columns are standardised, as any others could be */
} mx_journal;

/* `real` is the cohort of real mediators, or NULL. */
MX_STATUS mx_journal_open(mx_pool *scratch, const char *directory, const mx_cohort *real,
                          maxie_result *result, mx_journal *journal);

/* *kept, in `pool`, is NULL if that run has not been finished. */
MX_STATUS mx_journal_find(mx_pool *pool, const mx_journal *journal, const mx_run_plan *run,
                          bool exact, json_t **kept);
MX_STATUS mx_journal_keep(const mx_journal *journal, const mx_run_plan *run, bool exact,
                          const json_t *finished);

#endif
