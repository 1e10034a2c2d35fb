#include "federate/site.h"

#include <zlib.h>

#include "backend/backend.h"
#include "core/files.h"
#include "core/machine.h"

/* As in PNG, the line ends in the mark show a transfer that took the file for text. */

enum { MAGIC_BYTES = 8, PREFIX_BYTES = 16, CHECKSUM_BYTES = 4 };

static uint64_t get_little(const char *bytes, int count) {
    uint64_t value = 0;
    for (int i = 0; i < count; i++)
        value |= (uint64_t)(unsigned char)bytes[i] << 8 * i;
    return value;
}

typedef struct {
    mx_file *file;
    unsigned long checksum;
} writer;

static void put(writer *out, const void *bytes, size_t count) {
    out->checksum = crc32_z(out->checksum, bytes, count);
    mx_file_write(out->file, bytes, (int64_t)count);
}

static void put_little(writer *out, uint64_t value, int count) {
    unsigned char bytes[8];
    for (int i = 0; i < count; i++)
        bytes[i] = (unsigned char)(value >> 8 * i);
    put(out, bytes, (size_t)count);
}

static void put_doubles(writer *out, const double *values, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        uint64_t bits = 0;
        memcpy(&bits, &values[i], sizeof bits);
        put_little(out, bits, 8);
    }
}

maxie_status mx_site_write(mx_pool *pool, const mx_site *site) {
    writer out = {0};
    const char *header = NULL;
    MX_TRY(mx_json_print(pool, site->header, &header));
    MX_TRY(mx_file_create(pool, NULL, site->file, &out.file));
    put(&out, MX_SITE_MAGIC, MAGIC_BYTES);
    put_little(&out, MX_SITE_VERSION, 4);
    put_little(&out, strlen(header), 4);
    put(&out, header, strlen(header));
    put_doubles(&out, site->means, site->columns);
    for (int64_t j = 0; j < site->columns; j++) {
        put_doubles(&out, mx_column(site->products, j) + j, site->columns - j);
        if (j % 64 == 0)
            MX_TRY(mx_progress(pool->context, "writing", j, site->columns));
    }
    put_little(&out, out.checksum, CHECKSUM_BYTES);
    return mx_file_commit(out.file);
}

static MX_STATUS damaged(mx_pool *pool, const mx_site *site, const char *cause) {
    return MX_BAD_INPUT(pool->context, "%s is damaged: %s", site->file, cause);
}

static bool get_doubles(const char **at, double *values, int64_t count) {
    bool sound = true;
    for (int64_t i = 0; i < count; i++, *at += 8) {
        const uint64_t bits = get_little(*at, 8);
        memcpy(&values[i], &bits, sizeof bits);
        sound = sound && fabs(values[i]) < 1e290;
    }
    return sound;
}

static MX_STATUS check_header(mx_pool *pool, mx_site *site) {
    site->n = mx_whole_at(site->header, "n");
    site->columns = mx_length(mx_at(site->header, "columns"));
    if (site->n < 1 || site->n > INT32_MAX || site->columns < 1)
        return damaged(pool, site, "it has no samples or no columns");
    for (int64_t j = 0; j < site->columns; j++) {
        const json_t *column = mx_site_column(site, j);
        const char *role = mx_text_at(column, "role");
        const bool known = mx_same(role, "mediator") || mx_same(role, "covariate") ||
                           mx_same(role, "exposure") || mx_same(role, "outcome");
        if (!json_is_string(mx_at(column, "name")) || !known ||
            (mx_has(column, "level") && !mx_same(role, "covariate")))
            return damaged(pool, site, "a column lacks its name or role");
    }
    return MAXIE_OK;
}

static MX_STATUS read_values(mx_pool *pool, const char *at, const char *end, mx_site *site) {
    const int64_t q = site->columns;
    if (end - at != 8 * (q + q * (q + 1) / 2))
        return damaged(pool, site, "its size does not match its columns");
    MX_TRY(mx_memory_require(pool->context, 8.0 * (double)(q * q), "a site's cross-products"));
    MX_TRY(MX_NEW(pool, site->means, q));
    MX_TRY(mx_host_matrix(pool, q, q, &site->products));
    bool sound = get_doubles(&at, site->means, q);
    for (int64_t j = 0; j < q && sound; j++)
        sound = get_doubles(&at, mx_column(site->products, j) + j, q - j) &&
                mx_column(site->products, j)[j] >= 0 && fabs(site->means[j]) < 1e140;
    return sound ? MAXIE_OK : damaged(pool, site, "it holds a number that no data could give");
}

maxie_status mx_site_parse(mx_pool *pool, mx_bytes_in bytes, mx_site *site) {
    *site = (mx_site){.file = bytes.name};
    if (!mx_has_magic(&bytes, MX_SITE_MAGIC, 4))
        return MX_BAD_INPUT(pool->context,
                            "%s is not a file of summaries; maxie summarize makes one", bytes.name);
    if (mx_size_of(&bytes) < PREFIX_BYTES + CHECKSUM_BYTES)
        return damaged(pool, site, "it is truncated");
    const char *header = bytes.begin + PREFIX_BYTES, *end = bytes.end - CHECKSUM_BYTES;
    if (!mx_has_magic(&bytes, MX_SITE_MAGIC, MAGIC_BYTES) ||
        crc32_z(0, (const unsigned char *)bytes.begin, (size_t)(end - bytes.begin)) !=
            get_little(end, CHECKSUM_BYTES))
        return damaged(
            pool, site,
            "its checksum does not match; it was truncated or altered, so have it sent again");
    const uint64_t version = get_little(bytes.begin + MAGIC_BYTES, 4),
                   length = get_little(bytes.begin + MAGIC_BYTES + 4, 4);
    if (version != MX_SITE_VERSION)
        return MX_BAD_INPUT(pool->context,
                            "%s has format version %" PRIu64
                            ", and this maxie reads version %d; use a newer maxie",
                            bytes.name, version, MX_SITE_VERSION);
    if ((int64_t)length > end - header)
        return damaged(pool, site, "its header is longer than the file");
    MX_TRY(mx_json_parse(pool, bytes.name, header, length, &site->header));
    MX_TRY(check_header(pool, site));
    return read_values(pool, header + length, end, site);
}

maxie_status mx_site_read(mx_pool *pool, const char *path, mx_site *site) {
    mx_bytes_in bytes;
    MX_TRY(mx_bytes_open(pool, path, &bytes));
    return mx_site_parse(pool, bytes, site);
}
