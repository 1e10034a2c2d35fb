/* One site's summaries, and the .mxs file that carries them. docs/formats.md describes it. */
#ifndef MX_FEDERATE_SITE_H
#define MX_FEDERATE_SITE_H

#include "core/json.h"
#include "io/bytes.h"
#include "kernels/matrix.h"

#define MX_SITE_MAGIC "\x89MXS\r\n\x1a\n"

enum { MX_SITE_VERSION = 1 };

typedef struct {
    const char *file;
    /* "n", "site", "filled" and "columns". A column has a "name" and a "role"; the indicator of a
     * covariate's level has that "level"; a coded exposure or outcome has "one" and "zero". */
    json_t *header;
    int64_t n, columns;
    double *means;
    mx_mat products; /* centred; the lower triangle */
} mx_site;

static inline const json_t *mx_site_column(const mx_site *site, int64_t j) {
    return mx_item(mx_at(site->header, "columns"), j);
}

MX_STATUS mx_site_write(mx_pool *pool, const mx_site *site);
MX_STATUS mx_site_read(mx_pool *pool, const char *path, mx_site *site);
MX_STATUS mx_site_parse(mx_pool *pool, mx_bytes_in bytes, mx_site *site);

#endif
