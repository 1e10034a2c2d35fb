/* --write-data: a scenario's first replicate as CSV. */
#ifndef MX_SIMULATE_DATA_FILE_H
#define MX_SIMULATE_DATA_FILE_H

#include "simulate/engine.h"

/* Real mediators, if there are any, are left out, unless some of their samples were duplicated. */
MX_STATUS mx_write_replicate(mx_pool *pool, const mx_scenario *scenario, const maxie_factor *real,
                             const char *path);

#endif
