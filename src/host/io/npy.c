#include "io/npy.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

#include "core/json.h"
#include "core/machine.h"
#include "io/input_limits.h"
#include "io/read.h"

/* The text after a key of the header, which is a Python dictionary; "" if it is absent. */
static const char *value_of(const char *header, const char *key) {
    const char *at = strstr(header, key);
    return at ? at + strlen(key) + strspn(at + strlen(key), "'\": ") : "";
}

static int parse_shape(const char *text, int64_t shape[2]) {
    int count = 0;
    if (*text++ != '(')
        return -1;
    for (char *end = NULL; *(text += strspn(text, " ,L")) != ')'; text = end, count++) {
        const long long size = strtoll(text, &end, 10);
        if (end == text || size < 0)
            return -1;
        if (count < 2)
            shape[count] = size;
    }
    return count;
}

static MX_STATUS read_header(maxie_context *context, const mx_bytes_in *bytes,
                             char header[MX_LONGEST_NPY_HEADER + 1], int64_t *offset) {
    const unsigned char *start = (const unsigned char *)bytes->begin;
    if (mx_size_of(bytes) < 12)
        return MX_BAD_INPUT(context, "%s is truncated within its .npy header", bytes->name);
    if (start[6] < 1 || start[6] > 3)
        return MX_BAD_INPUT(context, "%s has .npy version %d, which is unknown", bytes->name,
                            start[6]);
    /* The header's length is little-endian: two bytes in version 1, and four since. */
    const int64_t lead = start[6] == 1 ? 10 : 12;
    int64_t length = 0;
    for (int64_t at = lead - 1; at >= 8; at--)
        length = length << 8 | start[at];
    if (length > MX_LONGEST_NPY_HEADER)
        return MX_BAD_INPUT(context, "%s claims a .npy header of %s, above the limit of 64 KB",
                            bytes->name, mx_bytes((double)length).text);
    if (lead + length > mx_size_of(bytes))
        return MX_BAD_INPUT(context, "%s is truncated within its .npy header", bytes->name);
    memcpy(header, start + lead, (size_t)length);
    header[length] = '\0';
    *offset = lead + length;
    return MAXIE_OK;
}

maxie_status mx_npy_view(maxie_context *context, const mx_bytes_in *bytes, mx_mat *view) {
    char header[MX_LONGEST_NPY_HEADER + 1];
    int64_t offset = 0, shape[2] = {0, 1};
    MX_TRY(read_header(context, bytes, header, &offset));
    const char *descr = value_of(header, "descr"), *order = value_of(header, "fortran_order");
    const int dimensions = parse_shape(value_of(header, "shape"), shape);
    const bool fortran = mx_starts(order, "True"), single = mx_starts(descr, "<f4");
    if (dimensions < 0 || !*descr || (!fortran && !mx_starts(order, "False")))
        return MX_BAD_INPUT(context, "%s has a damaged .npy header", bytes->name);
    if ((!single && !mx_starts(descr, "<f8")) || (descr[3] != '\'' && descr[3] != '"'))
        return MX_BAD_INPUT(context,
                            "%s holds values of type '%.*s', not little-endian float32 or float64; "
                            "save it with x.astype('<f8')",
                            bytes->name, (int)mx_min((int64_t)strcspn(descr, "'\""), 20), descr);
    if (dimensions < 1 || dimensions > 2)
        return MX_BAD_INPUT(context, "%s has %d dimensions; it must be samples by mediators",
                            bytes->name, dimensions);
    if (shape[0] == 0 || shape[1] == 0)
        return MX_BAD_INPUT(context, "%s is an empty array", bytes->name);
    const double claimed = (double)shape[0] * (double)shape[1] * (single ? 4 : 8),
                 present = (double)(mx_size_of(bytes) - offset);
    if (claimed != present)
        return MX_BAD_INPUT(context,
                            "%s: its header claims %" PRId64 " x %" PRId64
                            " values, %.0f bytes, but %.0f follow; it is %s",
                            bytes->name, shape[0], shape[1], claimed, present,
                            claimed > present ? "truncated" : "damaged, or holds several arrays");
    if (shape[0] > INT32_MAX || shape[1] > INT32_MAX || offset % 8 != 0)
        return MX_BAD_INPUT(
            context, "%s has a side longer than 2,147,483,647, or misaligned values", bytes->name);
    *view = (mx_mat){(void *)(bytes->begin + offset), shape[0], shape[1], shape[!fortran],
                     single ? MAXIE_F32 : MAXIE_F64,  !fortran};
    return MAXIE_OK;
}

static MX_STATUS list_names(mx_reader *reader, const char *path, const json_t *array, int64_t count,
                            const char ***names) {
    if (json_is_null(array))
        return MAXIE_OK;
    MX_TRY(MX_NEW(&reader->scratch, *names, count));
    for (int64_t i = 0; i < count; i++)
        if (mx_length(array) != count || !((*names)[i] = json_string_value(mx_item(array, i))))
            return MX_BAD_INPUT(reader->context,
                                "%s does not hold %s names, one for each of the array's", path,
                                mx_grouped(count).text);
    return MAXIE_OK;
}

static MX_STATUS read_names(mx_reader *reader, const mx_bytes_in *array, const char ***samples,
                            const char ***mediators) {
    const mx_mat x = reader->data->source.x;
    const char *path = NULL;
    mx_bytes_in bytes;
    json_t *names = NULL;
    MX_TRY(mx_pool_format(&reader->scratch, &path, "%s" MX_NAMES_SUFFIX, array->name));
    if (access(path, F_OK) != 0)
        return MAXIE_OK;
    MX_TRY(mx_bytes_open(&reader->scratch, path, &bytes));
    MX_TRY(mx_json_parse(&reader->scratch, path, bytes.begin, (size_t)mx_size_of(&bytes), &names));
    if (!mx_same(mx_text_at(names, "format"), MX_NAMES_FORMAT) ||
        mx_whole_at(names, "version") != MX_NAMES_VERSION)
        return MX_BAD_INPUT(reader->context,
                            "%s is not a file of names that this version of maxie reads", path);
    if ((int64_t)crc32(0, (const unsigned char *)array->begin,
                       (unsigned)mx_min(mx_size_of(array), MX_CHECKED_BYTES)) !=
        mx_whole_at(names, "crc32"))
        return MX_BAD_INPUT(
            reader->context,
            "%s belongs to another array than the one now in %s; convert again, or remove it", path,
            array->name);
    reader->data->is_table = true;
    MX_TRY(list_names(reader, path, mx_at(names, "samples"), x.rows, samples));
    return list_names(reader, path, mx_at(names, "mediators"), x.cols, mediators);
}

static MX_STATUS choose_columns(mx_import *import, const char **names) {
    maxie_data *data = import->reader.data;
    const int64_t count = data->source.x.cols;
    if (!names && import->request->mediators.count + import->request->exclude.count == 0)
        return MAXIE_OK;
    MX_TRY(MX_NEW(&data->pool, data->mediator_fates, count));
    for (int64_t j = 0; names && j < count; j++)
        if (mx_frame_find(&import->pheno.frame, names[j]))
            data->mediator_fates[j] = MX_NOT_SELECTED;
    if (!names) {
        data->names_are_positions = true;
        MX_TRY(MX_NEW(&import->reader.scratch, names, count));
        for (int64_t j = 0; j < count; j++)
            MX_TRY(mx_pool_format(&import->reader.scratch, &names[j], "X%" PRId64, j + 1));
    }
    MX_TRY(mx_choose_mediators(import, names, count, data->mediator_fates));
    return mx_name_apart(data, names, count);
}

/* An array without IDs of its own takes the phenotypes' rows in order, and their IDs. */
static MX_STATUS pair_samples(mx_import *import, const char **samples) {
    maxie_data *data = import->reader.data;
    const mx_ids ids = {
        data->source.name, "its names", samples, data->source.x.rows, NULL, NULL, false};
    mx_ids theirs = {0};
    int64_t shared = 0;
    if (import->has_pheno)
        MX_TRY(mx_pheno_ids(import, ids, MX_ALIKE, &theirs, &shared));
    MX_TRY(MX_NEW(&data->pool, data->sample_fates, ids.count));
    MX_TRY(mx_pair_with_pheno(import, ids, data->sample_fates,
                              !samples || import->request->by_position));
    if (samples)
        return mx_name_samples(import, samples, ids.count);
    const bool has_ids =
        theirs.ids && (import->pheno_id || mx_id_likelihood(theirs.column, 0) != MX_NO_ID);
    return has_ids ? mx_name_samples(import, theirs.ids, ids.count) : MAXIE_OK;
}

/* The array and a margin, the square to factor and its copy, and under a cap the panels too. */
static bool fits_in_memory(const maxie_context *context, const mx_bytes_in *bytes, mx_mat x) {
    const double square = 8 * pow((double)mx_min(x.rows, x.cols), 2);
    const double panels = context->resources.memory ? 32.0 * MX_MEGABYTE : 0;
    return mx_memory_fits(context, 1.3 * (double)mx_size_of(bytes) + 2 * square + panels);
}

maxie_status mx_read_npy(mx_import *import, mx_bytes_in bytes) {
    mx_reader *reader = &import->reader;
    mx_source *source = &reader->data->source;
    const char **samples = NULL, **mediators = NULL;
    const mx_read_request *request = reader->request;
    if (request->long_columns.count > 0 || request->names || request->header_line > 0 ||
        request->first_line > 0)
        return MX_FAIL(reader->context, MAXIE_ERROR_USAGE,
                       "--long, --names, --header and --lines apply to tables, not to the array %s",
                       bytes.name);
    MX_TRY(mx_npy_view(reader->context, &bytes, &source->x));
    source->file = bytes.file;
    source->offset = (const char *)source->x.data - bytes.begin;
    source->streamed = bytes.file >= 0 && !fits_in_memory(reader->context, &bytes, source->x);
    MX_TRY(read_names(reader, &bytes, &samples, &mediators));
    if (reader->request->layout == MX_MEDIATORS_IN_ROWS && !mediators)
        source->x = mx_t(source->x);
    if (import->has_pheno)
        MX_TRY(mx_read_pheno(import, NULL, 0));
    if (reader->request->na.count > 0)
        MX_TRY(MX_REMARK(reader, "--na applies to the phenotypes alone: in %s only NaN is missing",
                         bytes.name));
    MX_TRY(pair_samples(import, samples));
    return choose_columns(import, mediators);
}
