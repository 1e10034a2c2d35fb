#include "core/files.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/inputs.h"

bool mx_write_fully(int file, const void *bytes, int64_t count) {
    for (int64_t done = 0; done < count;) {
        const ssize_t step = write(file, (const char *)bytes + done, (size_t)(count - done));
        if (step < 0 && errno != EINTR)
            return false;
        done += mx_max(step, 0);
    }
    return true;
}

static void close_file(void *owner, void *file) {
    (void)owner;
    (void)close(*(int *)file);
}

maxie_status mx_adopt_file(mx_pool *pool, int file) {
    int *kept = NULL;
    const maxie_status status = MX_COPY(pool, kept, &file, 1);
    if (status == MAXIE_OK)
        return mx_pool_adopt(pool, close_file, NULL, kept);
    (void)close(file);
    return status;
}

static MX_STATUS refuse(const mx_file *file, int error) {
    return MX_FAIL(file->pool->context, MAXIE_ERROR_DISK, "cannot write %s: %s", file->path,
                   strerror(error));
}

static void discard(void *owner, void *resource) {
    (void)owner;
    mx_file *file = resource;
    if (file->file >= 0)
        (void)close(file->file);
    if (file->draft)
        (void)unlink(file->draft);
    mx_text_free(&file->buffer);
    free(file->draft);
}

/* Opens the draft, or names one that is open already. */
static MX_STATUS name_draft(mx_file *file) {
    char own[64], *draft = malloc(strlen(file->path) + sizeof own);
    if (!draft)
        return MX_NO_MEMORY(file->pool->context);
    (void)snprintf(draft, strlen(file->path) + sizeof own, "%s.part-%ld-%" PRIxPTR, file->path,
                   (long)getpid(), (uintptr_t)file);
    (void)snprintf(own, sizeof own, "/proc/self/fd/%d", file->file);
    int code = 0;
    if (file->file >= 0)
        code = linkat(AT_FDCWD, own, AT_FDCWD, draft, AT_SYMLINK_FOLLOW);
    else
        code = file->file = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (code >= 0) {
        file->draft = draft;
        return MAXIE_OK;
    }
    const int error = errno;
    free(draft);
    return refuse(file, error);
}

maxie_status mx_file_create(mx_pool *pool, const char *directory, const char *name,
                            mx_file **file) {
    mx_file *made = NULL;
    const char *folder = ".";
    MX_TRY(MX_NEW(pool, made, 1));
    *made = (mx_file){.pool = pool, .file = -1};
    MX_TRY(mx_pool_format(pool, &made->path, "%s%s%s", directory ? directory : "",
                          directory ? "/" : "", name));
    const char *slash = strrchr(made->path, '/');
    if (slash)
        MX_TRY(mx_pool_span(pool, made->path, (size_t)(slash - made->path) + 1, &folder));
    MX_TRY(mx_pool_adopt(pool, discard, NULL, made));
    *file = made;
    struct stat existing;
    if (stat(made->path, &existing) == 0 && !S_ISREG(existing.st_mode))
        return MX_FAIL(pool->context, MAXIE_ERROR_DISK,
                       "cannot write %s: it exists, and is not an ordinary file", made->path);
#ifdef O_TMPFILE
    if (access("/proc/self/fd", F_OK) == 0)
        made->file = open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
#endif
    return made->file >= 0 ? MAXIE_OK : name_draft(made);
}

static void flush(mx_file *file) {
    if (!file->error &&
        !mx_write_fully(file->file, file->buffer.bytes, (int64_t)file->buffer.length))
        file->error = errno;
    file->buffer.length = 0;
}

void mx_file_pump(mx_file *file) {
    if (file->buffer.length >= MX_MEGABYTE)
        flush(file);
}

void mx_file_write(mx_file *file, const void *bytes, int64_t count) {
    for (int64_t done = 0; done < count; done += MX_MEGABYTE) {
        mx_text_span(&file->buffer, (const char *)bytes + done,
                     (size_t)mx_min(count - done, MX_MEGABYTE));
        mx_file_pump(file);
    }
}

maxie_status mx_file_seal(mx_file *file) {
    if (file->buffer.failed)
        return MX_NO_MEMORY(file->pool->context);
    flush(file);
    if (!file->error && fsync(file->file) != 0 && errno != EINVAL)
        file->error = errno;
    return file->error ? refuse(file, file->error) : MAXIE_OK;
}

maxie_status mx_file_commit(mx_file *file) {
    MX_TRY(mx_check_inputs(file->pool->context)); /* or it might hold what was never in them */
    MX_TRY(mx_file_seal(file));
    if (!file->draft)
        MX_TRY(name_draft(file));
    if (rename(file->draft, file->path) != 0)
        return refuse(file, errno);
    free(file->draft);
    file->draft = NULL;
    return MAXIE_OK;
}

maxie_status mx_check_file(maxie_context *context, const char *path) {
    mx_pool scratch = mx_pool_of(context);
    mx_file *trial = NULL;
    const maxie_status status = mx_file_create(&scratch, NULL, path, &trial);
    mx_pool_free(&scratch);
    return status;
}

static MX_STATUS walk_directory(maxie_context *context, const char *path, bool make) {
    char part[PATH_MAX], deepest[PATH_MAX] = ".";
    struct stat facts;
    const size_t length = strlen(path);
    int error = length < sizeof part ? 0 : ENAMETOOLONG;
    for (size_t end = 1; end <= length && !error; end++) {
        if (path[end] != '/' && path[end] != '\0' && path[end - 1] != '/')
            continue;
        memcpy(part, path, end);
        part[end] = '\0';
        const bool exists = stat(part, &facts) == 0;
        if (!exists && !make)
            break;
        if (exists && !S_ISDIR(facts.st_mode))
            error = ENOTDIR;
        if (!exists && mkdir(part, 0777) != 0 && errno != EEXIST)
            error = errno;
        memcpy(deepest, part, end + 1);
    }
    if (!error && access(deepest, W_OK) != 0)
        error = errno;
    if (!error)
        return MAXIE_OK;
    return MX_FAIL(context, MAXIE_ERROR_DISK, "cannot write to the directory %s: %s", path,
                   strerror(error));
}

maxie_status mx_make_directory(maxie_context *context, const char *path) {
    return walk_directory(context, path, true);
}
maxie_status mx_check_directory(maxie_context *context, const char *path) {
    return walk_directory(context, path, false);
}
