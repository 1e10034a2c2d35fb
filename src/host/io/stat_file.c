#include "io/stat_file.h"

#include <unistd.h>

enum { SAS_RECORD = 80, SNIFFED = 512 };

static const mx_stat_format sav = {"an SPSS file", MX_SPSS, readstat_parse_sav, true},
                            por = {"an SPSS portable file", MX_SPSS, readstat_parse_por, true},
                            dta = {"a Stata file", MX_STATA, readstat_parse_dta, false},
                            sas7bdat = {"a SAS file", MX_SAS, readstat_parse_sas7bdat, true},
                            sas7bcat = {"a SAS catalog", MX_SAS, readstat_parse_sas7bcat, true},
                            xpt = {"a SAS transport file", MX_SAS, readstat_parse_xport, false};

#define MAGIC(text) (text), sizeof(text) - 1
#define SAS_MAGIC "\0\0\0\0\0\0\0\0\0\0\0\0\xc2\xea\x81"
#define SAS_MEMBER "HEADER RECORD*******MEMB"

/* Before Stata 13 a file began with its version, its byte order and a 1, and nothing more. */
static bool is_old_stata(const mx_bytes_in *bytes) {
    const char *start = bytes->begin;
    return mx_size_of(bytes) >= 4 && start[0] >= 104 && start[0] <= 115 &&
           (start[1] == 1 || start[1] == 2) && start[2] == 1;
}

/* Its mark follows 456 characters of preamble, which are broken into lines. */
static bool is_portable(const mx_bytes_in *bytes) {
    const int64_t size = mx_min(mx_size_of(bytes), SNIFFED);
    const char *mark = memmem(bytes->begin, (size_t)size, MAGIC("SPSSPORT"));
    return mark && mark - bytes->begin >= 400;
}

const mx_stat_format *mx_stat_format_of(const mx_bytes_in *bytes) {
    if (mx_has_magic(bytes, MAGIC("$FL2")) || mx_has_magic(bytes, MAGIC("$FL3")))
        return &sav;
    if (mx_has_magic(bytes, MAGIC("<stata_dta>")) || is_old_stata(bytes))
        return &dta;
    if (mx_has_magic(bytes, MAGIC(SAS_MAGIC "\x60")))
        return &sas7bdat;
    if (mx_has_magic(bytes, MAGIC(SAS_MAGIC "\x63")))
        return &sas7bcat;
    if (mx_has_magic(bytes, MAGIC("HEADER RECORD*******LIB")))
        return &xpt;
    return is_portable(bytes) ? &por : NULL;
}

maxie_status mx_stat_damaged(const mx_stat_file *file, const char *cause) {
    return MX_BAD_INPUT(file->context,
                        "%s is %s, but is truncated or damaged (%s); copy or export it again",
                        file->bytes.name, file->format->title, cause);
}

static MX_STATUS check_transport(const mx_stat_file *file) {
    const mx_bytes_in *bytes = &file->bytes;
    int64_t members = 0;
    if (mx_size_of(bytes) % SAS_RECORD != 0)
        return mx_stat_damaged(file, "its length is no multiple of 80 bytes");
    for (const char *record = bytes->begin; record < bytes->end; record += SAS_RECORD)
        members += memcmp(record, MAGIC(SAS_MEMBER)) == 0;
    if (members <= 1)
        return MAXIE_OK;
    return MX_BAD_INPUT(file->context,
                        "%s holds %" PRId64 " data sets; export the one that you need by itself",
                        bytes->name, members);
}

maxie_status mx_stat_check(const mx_stat_file *file) {
    const mx_bytes_in *bytes = &file->bytes;
    const int64_t tail = mx_min(mx_size_of(bytes), SNIFFED);
    if (file->format == &sas7bcat)
        return MX_BAD_INPUT(file->context,
                            "%s is a SAS catalog, which holds only labels; give the .sas7bdat "
                            "file, and keep this beside it",
                            bytes->name);
    if (mx_has_magic(bytes, MAGIC("<stata_dta>")) &&
        !memmem(bytes->end - tail, (size_t)tail, MAGIC("</stata_dta>")))
        return mx_stat_damaged(file, "its end is missing");
    return file->format == &xpt ? check_transport(file) : MAXIE_OK;
}

/* ReadStat reads from these bytes in place of a path, so that pipes and gzip work too. */
typedef struct {
    const mx_bytes_in *bytes;
    int64_t at, forgotten;
    bool ends_in_part; /* a read ran off the end, through more than padding */
} stream;

static int open_stream(const char *path, void *user) {
    (void)path, (void)user;
    return 0;
}

static int close_stream(void *user) {
    (void)user;
    return 0;
}

static readstat_off_t seek_stream(readstat_off_t offset, readstat_io_flags_t whence, void *user) {
    stream *from = user;
    const int64_t size = mx_size_of(from->bytes);
    int64_t origin = 0;
    if (whence != READSTAT_SEEK_SET)
        origin = whence == READSTAT_SEEK_CUR ? from->at : size;
    if (offset < -origin || offset > size - origin)
        return -1;
    return from->at = origin + offset;
}

static ssize_t read_stream(void *into, size_t wanted, void *user) {
    stream *from = user;
    const char *start = from->bytes->begin + from->at;
    const size_t left = (size_t)(from->bytes->end - start), count = wanted < left ? wanted : left;
    for (size_t i = 0; count < wanted && i < count; i++)
        from->ends_in_part = from->ends_in_part || (start[i] != ' ' && start[i] != '\0');
    if (count > 0)
        memcpy(into, start, count);
    from->at += (int64_t)count;
    if (from->at - from->forgotten > 8 * MX_MEGABYTE) {
        mx_bytes_forget(from->bytes, from->bytes->begin + from->forgotten, start);
        from->forgotten = from->at;
    }
    return (ssize_t)count;
}

static readstat_error_t update_stream(long size, readstat_progress_handler progress, void *user,
                                      void *from) {
    (void)size, (void)progress, (void)user, (void)from;
    return READSTAT_OK;
}

int mx_stat_verdict(mx_stat_file *file, maxie_status status) {
    if (file->status == MAXIE_OK)
        file->status = status;
    return file->status == MAXIE_OK ? READSTAT_HANDLER_OK : READSTAT_HANDLER_ABORT;
}

static bool is_about_encoding(readstat_error_t error) {
    return error == READSTAT_ERROR_UNSUPPORTED_CHARSET ||
           error == READSTAT_ERROR_CONVERT_BAD_STRING ||
           error == READSTAT_ERROR_CONVERT_SHORT_STRING;
}

maxie_status mx_stat_parse(mx_stat_file *file, readstat_callbacks_t handlers, void *user) {
    stream from = {.bytes = &file->bytes};
    readstat_io_t io = {open_stream, close_stream, seek_stream, read_stream, update_stream, &from};
    readstat_parser_t *parser = readstat_parser_init();
    if (!parser)
        return MX_NO_MEMORY(file->context);
    readstat_io_t *own_io = parser->io;
    parser->io = &io;
    parser->handlers = handlers;
    if (file->undecoded || !file->format->names_encoding)
        parser->output_encoding = NULL;
    const readstat_error_t error = file->format->parse(parser, file->bytes.name, user);
    parser->io = own_io;
    readstat_parser_free(parser);
    MX_TRY(file->status);
    file->is_misdeclared = is_about_encoding(error);
    if (error != READSTAT_OK)
        return mx_stat_damaged(file, readstat_error_message(error));
    /* A transport file does not count its rows, nor an old Stata file its sets of labels. */
    if ((file->format == &xpt || is_old_stata(&file->bytes)) && from.ends_in_part)
        return mx_stat_damaged(file, "it ends in the middle of a record");
    return MAXIE_OK;
}

maxie_status mx_open_sas_catalog(mx_pool *pool, const char *data_path, mx_stat_file *catalog) {
    const char *slash = strrchr(data_path, '/'), *name = slash ? slash + 1 : data_path;
    const char *suffix = strcasestr(name, ".sas7bdat"), *paths[2] = {NULL, NULL};
    *catalog = (mx_stat_file){.context = pool->context};
    if (!suffix)
        return MAXIE_OK;
    MX_TRY(mx_pool_format(pool, &paths[0], "%.*s.sas7bcat", (int)(suffix - data_path), data_path));
    MX_TRY(mx_pool_format(pool, &paths[1], "%.*sformats.sas7bcat", (int)(name - data_path),
                          data_path));
    for (int64_t i = 0; i < MX_COUNT(paths); i++)
        if (access(paths[i], F_OK) == 0) {
            catalog->format = &sas7bcat;
            return mx_bytes_open(pool, paths[i], &catalog->bytes);
        }
    return MAXIE_OK;
}
