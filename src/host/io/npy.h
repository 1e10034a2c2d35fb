/* NumPy's .npy format, and the file of names that `maxie convert` puts beside one. */
#ifndef MX_IO_NPY_H
#define MX_IO_NPY_H

#include "data/data.h"
#include "io/bytes.h"

#define MX_NPY_MAGIC "\x93NUMPY"
#define MX_NAMES_SUFFIX ".names.json"
#define MX_NAMES_FORMAT "maxie-names"
enum { MX_NAMES_VERSION = 1 };

/* The names belong to the array whose first bytes, up to this many, have their checksum. */
enum { MX_CHECKED_BYTES = 1 << 16 };

static inline bool mx_is_npy(const mx_bytes_in *bytes) {
    return mx_has_magic(bytes, MX_NPY_MAGIC, 6);
}

/* A view of the array's values, once its header has been checked against its size. */
MX_STATUS mx_npy_view(maxie_context *context, const mx_bytes_in *bytes, mx_mat *view);

/* Writes the design's rows and columns of the data, and their names. */
MX_STATUS mx_npy_write(mx_pool *scratch, const maxie_data *data, mx_design design, const char *path,
                       const char *names_path);

#endif
