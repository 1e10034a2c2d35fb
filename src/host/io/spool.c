/* Temporary files, mappings, and the spool that uses them. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/address_space.h"
#include "core/faults.h"
#include "core/files.h"
#include "io/bytes.h"
#include "io/input_limits.h"

#define MOST_HELD (4 * MX_MEGABYTE)

maxie_status mx_temporary_file(mx_pool *pool, int *file) {
    const char *chosen = getenv("TMPDIR"), *directory = chosen && *chosen ? chosen : "/tmp";
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/maxie-XXXXXX", directory);
    const int made = mkostemp(path, O_CLOEXEC);
    if (made < 0)
        return MX_FAIL(pool->context, MAXIE_ERROR_DISK,
                       "cannot make a temporary file in %s: %s; set TMPDIR", directory,
                       strerror(errno));
    (void)unlink(path);
    MX_TRY(mx_adopt_file(pool, made));
    *file = made;
    return MAXIE_OK;
}

static void unmap(void *end, void *start) {
    (void)munmap(start, (size_t)((char *)end - (char *)start));
}

static MX_STATUS refuse_mapping(maxie_context *context, const char *name, int64_t size, int error) {
    const mx_address_limit limit = mx_address_limit_now();
    if (error == ENOMEM && limit.name)
        return MX_FAIL(context, MAXIE_ERROR_MEMORY,
                       "%s: cannot map its %s into memory, since %s %" PRId64 " leaves %s", name,
                       mx_bytes((double)size).text, limit.name, limit.bytes / 1024,
                       mx_bytes((double)limit.left).text);
    return MX_FAIL(context, error == ENOMEM ? MAXIE_ERROR_MEMORY : MAXIE_ERROR_DISK,
                   "%s: cannot map it: %s", name, strerror(error));
}

maxie_status mx_map(mx_pool *pool, const char *name, int file, int64_t size, bool writable,
                    char **start) {
    char *mapped = mmap(NULL, (size_t)size, writable ? PROT_READ | PROT_WRITE : PROT_READ,
                        MAP_SHARED, file, 0);
    if (mapped == MAP_FAILED)
        return refuse_mapping(pool->context, name, size, errno);
    MX_TRY(mx_pool_adopt(pool, unmap, mapped + size, mapped));
    *start = mapped;
    return mx_watch(pool, name, mapped, size, true);
}

mx_spool mx_spool_start(mx_pool *pool, const char *name, int64_t compressed) {
    return (mx_spool){.pool = pool, .name = name, .compressed = compressed, .file = -1};
}

static MX_STATUS flush(mx_spool *spool) {
    MX_TRY(mx_heed_cancel(spool->pool->context));
    if (spool->file < 0)
        MX_TRY(mx_temporary_file(spool->pool, &spool->file));
    if (!mx_write_fully(spool->file, spool->buffer, spool->held))
        return MX_FAIL(spool->pool->context, MAXIE_ERROR_DISK,
                       "%s: cannot write its temporary copy: %s; set TMPDIR to a disk with room",
                       spool->name, strerror(errno));
    spool->held = 0;
    return MAXIE_OK;
}

static MX_STATUS make_room(mx_spool *spool) {
    char *larger = NULL;
    if (spool->capacity >= MOST_HELD)
        return flush(spool);
    spool->capacity = mx_max(8 * spool->capacity, 8192);
    MX_TRY(MX_NEW(spool->pool, larger, spool->capacity));
    if (spool->held > 0)
        memcpy(larger, spool->buffer, (size_t)spool->held);
    spool->buffer = larger;
    return MAXIE_OK;
}

maxie_status mx_spool_add(mx_spool *spool, const void *bytes, int64_t count) {
    spool->total += count;
    if (spool->compressed > 0 && spool->total > mx_clamp(MX_MOST_EXPANSION * spool->compressed,
                                                         MX_FREE_EXPANSION, MX_MOST_EXPANDED))
        return MX_BAD_INPUT(spool->pool->context,
                            "%s: its %s expand past %s, the limit on decompressed size; if that is "
                            "right, decompress it first",
                            spool->name, mx_bytes((double)spool->compressed).text,
                            mx_bytes((double)spool->total).text);
    for (int64_t done = 0, step = 0; done < count; done += step) {
        if (spool->held == spool->capacity)
            MX_TRY(make_room(spool));
        step = mx_min(count - done, spool->capacity - spool->held);
        memcpy(spool->buffer + spool->held, (const char *)bytes + done, (size_t)step);
        spool->held += step;
    }
    return MAXIE_OK;
}

maxie_status mx_spool_finish(mx_spool *spool, mx_bytes_in *bytes) {
    char *start = spool->buffer ? spool->buffer : "";
    if (spool->file >= 0) {
        MX_TRY(flush(spool));
        MX_TRY(mx_map(spool->pool, spool->name, spool->file, spool->total, false, &start));
    }
    *bytes = (mx_bytes_in){spool->name, start, start + spool->total, spool->file};
    return MAXIE_OK;
}
