#include "io/bytes.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "core/files.h"
#include "core/inputs.h"

enum { CHUNK = 1 << 16, SNIFFED = 4096, PATIENCE_IN_MS = 200 };

bool mx_has_magic(const mx_bytes_in *bytes, const char *magic, size_t length) {
    return mx_size_of(bytes) >= (int64_t)length && memcmp(bytes->begin, magic, length) == 0;
}

void mx_bytes_forget(const mx_bytes_in *bytes, const char *from, const char *to) {
    if (bytes->file < 0)
        return;
    const char *start = from - (from - bytes->begin) % sysconf(_SC_PAGESIZE);
    (void)madvise((void *)start, (size_t)(to - start), MADV_DONTNEED);
}

/* A pipe may stall or never end, so the caller gets the chance to cancel in either case. */
static MX_STATUS await_bytes(maxie_context *context, int file, bool is_due) {
    struct pollfd awaited = {.fd = file, .events = POLLIN};
    if (is_due)
        MX_TRY(mx_progress(context, "reading", 0, 1));
    for (int ready = 0; (ready = poll(&awaited, 1, PATIENCE_IN_MS)) <= 0;) {
        if (ready < 0 && errno != EINTR)
            break; /* read will say what is wrong */
        MX_TRY(mx_progress(context, "reading", 0, 1));
    }
    return MAXIE_OK;
}

static MX_STATUS drain(mx_pool *pool, const char *name, int file, mx_bytes_in *bytes) {
    mx_spool spool = mx_spool_start(pool, name, 0);
    char chunk[CHUNK];
    for (int64_t reads = 1;; reads++) {
        MX_TRY(await_bytes(pool->context, file, reads % 4 == 0));
        const ssize_t got = read(file, chunk, sizeof chunk);
        if (got == 0)
            return mx_spool_finish(&spool, bytes);
        if (got < 0 && errno != EINTR && errno != EAGAIN)
            return MX_BAD_INPUT(pool->context, "%s: cannot read it: %s", name, strerror(errno));
        MX_TRY(mx_spool_add(&spool, chunk, mx_max(got, 0)));
    }
}

/* It may have been redirected from the very file that is to be written. */
static MX_STATUS read_standard_input(mx_pool *pool, mx_bytes_in *bytes) {
    const char *name = "standard input";
    struct stat facts;
    if (fstat(STDIN_FILENO, &facts) == 0)
        MX_TRY(mx_input_add(pool->context, name, &facts, NULL));
    return drain(pool, name, STDIN_FILENO, bytes);
}

maxie_status mx_bytes_open(mx_pool *pool, const char *path, mx_bytes_in *bytes) {
    const char *name = NULL;
    char *start = NULL;
    struct stat facts;
    if (mx_same(path, "-"))
        return read_standard_input(pool, bytes);
    MX_TRY(mx_pool_string(pool, path, &name));
    /* Opening a named pipe would otherwise wait for its writer, deaf to Ctrl-C. */
    const int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0)
        return MX_BAD_INPUT(pool->context, "%s: cannot open it: %s", name, strerror(errno));
    MX_TRY(mx_adopt_file(pool, file));
    if (fstat(file, &facts) != 0)
        return MX_BAD_INPUT(pool->context, "%s: cannot read it: %s", name, strerror(errno));
    /* A small file is copied, after which nothing that happens to it matters. */
    if (S_ISREG(facts.st_mode) && facts.st_size > CHUNK)
        MX_TRY(mx_map(pool, name, file, facts.st_size, false, &start));
    MX_TRY(mx_input_add(pool->context, name, &facts, start));
    if (!start)
        return drain(pool, name, file, bytes);
    *bytes = (mx_bytes_in){name, start, start + facts.st_size, file};
    return MAXIE_OK;
}

/* A file may hold several members in a row, as bgzip's do. */
static MX_STATUS inflate_all(const mx_bytes_in *bytes, z_stream *stream, mx_spool *spool) {
    maxie_context *context = spool->pool->context;
    unsigned char chunk[CHUNK];
    const char *next = bytes->begin;
    for (int code = Z_OK;;) {
        if (stream->avail_in == 0 && next < bytes->end) {
            mx_bytes_forget(bytes, next - mx_min(next - bytes->begin, 2 * MX_MEGABYTE), next);
            MX_TRY(mx_progress(context, "decompressing", next - bytes->begin, mx_size_of(bytes)));
            stream->next_in = (unsigned char *)next;
            stream->avail_in = (unsigned)mx_min(bytes->end - next, MX_MEGABYTE);
            next += stream->avail_in;
        }
        if (code == Z_STREAM_END && stream->avail_in == 0)
            return MAXIE_OK;
        if (code == Z_STREAM_END)
            (void)inflateReset(stream);
        stream->next_out = chunk;
        stream->avail_out = sizeof chunk;
        code = inflate(stream, Z_NO_FLUSH);
        if (code == Z_MEM_ERROR)
            return MX_NO_MEMORY(context);
        if (code == Z_BUF_ERROR)
            return MX_BAD_INPUT(
                context,
                "%s: the gzip data are truncated after %s; copy or download the file again",
                bytes->name, mx_bytes((double)spool->total).text);
        if (code != Z_OK && code != Z_STREAM_END)
            return MX_BAD_INPUT(context, "%s: the gzip data are damaged (%s)", bytes->name,
                                stream->msg ? stream->msg : "unreadable");
        MX_TRY(mx_spool_add(spool, chunk, (int64_t)(sizeof chunk - stream->avail_out)));
    }
}

maxie_status mx_bytes_expand(mx_pool *pool, mx_bytes_in *bytes) {
    if (!mx_has_magic(bytes, "\x1f\x8b", 2))
        return MAXIE_OK;
    maxie_status status = MAXIE_OK;
    mx_spool spool = mx_spool_start(pool, bytes->name, mx_size_of(bytes));
    z_stream stream = {0};
    if (inflateInit2(&stream, 16 + MAX_WBITS) != Z_OK)
        return MX_NO_MEMORY(pool->context);
    MX_CHECK(inflate_all(bytes, &stream, &spool));
    MX_CHECK(mx_spool_finish(&spool, bytes));
out:
    (void)inflateEnd(&stream);
    return status;
}

#define MAGIC(text) (text), sizeof(text) - 1
#define FROM_ARROW(reader)                                                            \
    "give its path to maxie.fit in the Python package, or convert it: pandas." reader \
    "(FILE).to_csv('data.csv')"

static const struct {
    const char *magic;
    size_t length;
    const char *format, *way_in;
} foreign[] = {
    {MAGIC("ARROW1\0"), "an Arrow (Feather) file", FROM_ARROW("read_feather")},
    {MAGIC("\x89HDF"), "an HDF5 file",
     "in Python, numpy.save('x.npy', h5py.File(FILE)[NAME]), with --pheno"},
    {MAGIC("X\n\0\0"), "an RDS file",
     "in R, write.csv(readRDS(FILE), 'data.csv'), or pass the object to the R package"},
    {MAGIC("RDX2\n"), "an RData file", "in R, load(FILE) and write.csv(OBJECT, 'data.csv')"},
    {MAGIC("RDX3\n"), "an RData file", "in R, load(FILE) and write.csv(OBJECT, 'data.csv')"},
    {MAGIC("\xd0\xcf\x11\xe0"), "an old or encrypted Excel workbook", "save it as .xlsx or CSV"},
    {MAGIC("**COMPRESSED**"), "a SAS CPORT file",
     "in SAS, import it with PROC CIMPORT, and give the .sas7bdat"},
    {MAGIC("BZh91AY"), "compressed with bzip2", "pipe it in: bzcat FILE | maxie fit - ..."},
    {MAGIC("\xfd"
           "7zXZ"),
     "compressed with xz", "pipe it in: xzcat FILE | maxie fit - ..."},
    {MAGIC("\x28\xb5\x2f\xfd"), "compressed with zstd",
     "pipe it in: zstdcat FILE | maxie fit - ..."},
    {MAGIC("\x93NUMPY"), "a .npy array", "only DATA can be one; give a table with a header here"},
    {MAGIC("\x89MXS"), "a site's summaries", "use maxie fit --summaries FILE"},
};

/* Without a mark, UTF-16 shows in the zero that follows or precedes each plain letter. */
static const char *wide_encoding(const mx_bytes_in *bytes) {
    if (mx_has_magic(bytes, MAGIC("\xff\xfe\0\0")) || mx_has_magic(bytes, MAGIC("\0\0\xfe\xff")))
        return "UTF-32";
    if (mx_has_magic(bytes, MAGIC("\xff\xfe")) || mx_has_magic(bytes, MAGIC("\xfe\xff")))
        return "UTF-16";
    const int64_t size = mx_min(mx_size_of(bytes), SNIFFED);
    int64_t zeros[2] = {0, 0};
    for (int64_t i = 0; i < size; i++)
        zeros[i % 2] += bytes->begin[i] == 0;
    const bool after_letters = 3 * zeros[1] > size && 20 * zeros[0] < size;
    const bool before_letters = 3 * zeros[0] > size && 20 * zeros[1] < size;
    if (after_letters)
        return "UTF-16LE";
    return before_letters ? "UTF-16BE" : NULL;
}

static MX_STATUS transcode(mx_pool *pool, const char *encoding, mx_bytes_in *bytes) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return MX_BAD_INPUT(pool->context, "%s: this system cannot convert from %s", bytes->name,
                            encoding);
    maxie_status status = MAXIE_OK;
    mx_spool spool = mx_spool_start(pool, bytes->name, 0);
    char chunk[CHUNK], *from = (char *)bytes->begin;
    for (size_t left = (size_t)mx_size_of(bytes); left > 0;) {
        const char *start = from;
        char *to = chunk;
        size_t room = sizeof chunk;
        if (iconv(converter, &from, &left, &to, &room) == (size_t)-1 && errno != E2BIG)
            MX_CHECK(MX_BAD_INPUT(pool->context,
                                  "%s: broken %s at byte %td; the file may be truncated",
                                  bytes->name, encoding, from - bytes->begin));
        MX_CHECK(mx_spool_add(&spool, chunk, to - chunk));
        mx_bytes_forget(bytes, start, from);
        MX_CHECK(mx_progress(pool->context, "decoding", from - bytes->begin, mx_size_of(bytes)));
    }
    MX_CHECK(mx_spool_finish(&spool, bytes));
out:
    (void)iconv_close(converter);
    return status;
}

static bool has_zero(const mx_bytes_in *bytes) {
    return memchr(bytes->begin, 0, (size_t)mx_min(mx_size_of(bytes), SNIFFED)) != NULL;
}

maxie_status mx_bytes_decode(mx_pool *pool, mx_bytes_in *bytes) {
    for (int64_t i = 0; i < MX_COUNT(foreign); i++)
        if (mx_has_magic(bytes, foreign[i].magic, foreign[i].length))
            return MX_BAD_INPUT(pool->context, "%s is %s, which maxie does not read as a table; %s",
                                bytes->name, foreign[i].format, foreign[i].way_in);
    /* PAR1 is also a protein, so the mark alone does not settle it. */
    if (mx_has_magic(bytes, MAGIC("PAR1")) &&
        (memcmp(bytes->end - 4, "PAR1", 4) == 0 || has_zero(bytes)))
        return MX_BAD_INPUT(
            pool->context,
            "%s is a Parquet file, which maxie does not read as a table; " FROM_ARROW(
                "read_parquet"),
            bytes->name);
    if (mx_is_zip(bytes))
        return mx_xlsx_to_text(pool, NULL, bytes, NULL);
    const char *encoding = wide_encoding(bytes);
    if (encoding)
        MX_TRY(transcode(pool, encoding, bytes));
    if (has_zero(bytes))
        return MX_BAD_INPUT(pool->context,
                            "%s has a zero byte at offset %zu, so it is damaged, or binary in no "
                            "format that maxie knows; give delimited text, .xlsx, .npy, or a file "
                            "of SPSS, Stata or SAS",
                            bytes->name, strlen(bytes->begin));
    return MAXIE_OK;
}
