/* Finished cells, each kept as a file of its own in --out, so that a sweep survives a kill. */
#ifndef MX_SIMULATE_JOURNAL_H
#define MX_SIMULATE_JOURNAL_H

#include "core/json.h"

/* `identity` spells out all that bears on the cell's numbers. *cell is NULL if none is kept. */
MX_STATUS mx_journal_find(mx_pool *pool, const char *identity, json_t **cell);
MX_STATUS mx_journal_keep(mx_pool *scratch, const char *identity, const json_t *cell);

#endif
