/* Limits on input, set above real use so that a damaged file is refused quickly. */
#ifndef MX_IO_INPUT_LIMITS_H
#define MX_IO_INPUT_LIMITS_H

#include "core/base.h"

#define MX_LONGEST_FIELD MX_MEGABYTE
#define MX_MOST_COLUMNS (INT64_C(1) << 24)
#define MX_LONGEST_NPY_HEADER (INT64_C(1) << 16)

/* Compressed data may expand to this size, and past the free part by no more than this ratio. */
#define MX_MOST_EXPANDED (INT64_C(1) << 40)
#define MX_FREE_EXPANSION (256 * MX_MEGABYTE)
#define MX_MOST_EXPANSION 200

#endif
