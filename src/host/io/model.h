/* A saved fit: result.json and weights.tsv in one directory. docs/formats.md describes it. */
#ifndef MX_IO_MODEL_H
#define MX_IO_MODEL_H

#include "core/json.h"
#include "io/bytes.h"
#include "io/cells.h"

#define MX_MODEL_FORMAT "maxie-model"
enum { MX_MODEL_VERSION = 1 };

/* result.json, once its format and version are known to be readable. */
MX_STATUS mx_model_describe(mx_pool *pool, const char *directory, json_t **description);

typedef struct {
    mx_bytes_in bytes;
    mx_cursor cursor;
    int64_t columns[6]; /* of the exposure, the outcome, the mediator, the two weights, the mean */
} mx_weights_file;

/* Each list has an entry for each of the pair's mediators. */
typedef struct {
    int64_t count;
    const char **names;
    double *weights[2], *means;
} mx_saved_pair;

MX_STATUS mx_weights_open(mx_pool *pool, const char *directory, mx_weights_file *file);

/* Reads the next pair's rows, and checks them against its entry in result.json. */
MX_STATUS mx_weights_next(mx_pool *pool, mx_weights_file *file, const json_t *entry,
                          mx_saved_pair *pair);

#endif
