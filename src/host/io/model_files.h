/* A saved fit: result.json and weights.tsv, in one directory or in memory. */
#ifndef MX_IO_MODEL_FILES_H
#define MX_IO_MODEL_FILES_H

#include "data/model.h"
#include "io/bytes.h"

/* The weights stay in their file, and are read as they are needed. */
MX_STATUS mx_model_read(maxie_context *context, const char *directory, maxie_model **model);

/* Keeps nothing of the bytes. */
MX_STATUS mx_model_parse(maxie_context *context, mx_bytes_in json, mx_bytes_in weights,
                         maxie_model **model);

#endif
