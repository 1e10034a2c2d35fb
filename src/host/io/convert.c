/* maxie_convert: the mediators as a .npy array, with their names in a file beside it. */
#include <stdio.h>
#include <zlib.h>

#include "core/files.h"
#include "core/vector.h"
#include "factor/tile.h"
#include "io/npy.h"
#include "study/result.h"

enum { HEADER_BYTES = 128 };

typedef struct {
    mx_file *file;
    int64_t written;
    unsigned long checksum;
} array_file;

static void put(array_file *out, const void *bytes, int64_t count) {
    out->checksum =
        crc32(out->checksum, bytes, (unsigned)mx_clamp(MX_CHECKED_BYTES - out->written, 0, count));
    out->written += count;
    mx_file_write(out->file, bytes, count);
}

static void put_header(array_file *out, const mx_design *design) {
    char header[HEADER_BYTES + 1] = MX_NPY_MAGIC "\1", fields[HEADER_BYTES];
    const mx_mat x = design->source->x;
    header[8] = HEADER_BYTES - 10;
    (void)snprintf(fields, sizeof fields,
                   "{'descr': '<f%d', 'fortran_order': %s, 'shape': (%" PRId64 ", %" PRId64 "), }",
                   (int)mx_type_size(x.type), x.transposed ? "False" : "True", design->n,
                   design->p);
    (void)snprintf(header + 10, sizeof header - 10, "%-*.*s\n", HEADER_BYTES - 11,
                   HEADER_BYTES - 11, fields);
    put(out, header, HEADER_BYTES);
}

/* Line by line, in the source's own order and precision, with gaps left as NaN. */
static MX_STATUS put_values(array_file *out, mx_pool *scratch, mx_design *design) {
    const mx_backend host = {.context = scratch->context, .table = &mx_cpu_table};
    const mx_mat x = design->source->x;
    const int64_t lines = x.transposed ? design->n : design->p,
                  length = x.transposed ? design->p : design->n;
    mx_mat line, stored;
    MX_TRY(mx_design_as_stored(scratch, design));
    MX_TRY(mx_host_matrix(scratch, length, 1, &line));
    MX_TRY(mx_matrix(&host, scratch, length, 1, x.type, &stored));
    for (int64_t k = 0; k < lines; k++) {
        const mx_tile tile = {x.transposed ? mx_t(line) : line, x.transposed ? k : 0,
                              x.transposed ? 0 : k};
        MX_TRY(mx_read_checked(scratch->context, design, mx_tile_load(&host, design, tile, false)));
        MX_TRY(mx_combine(&host, 1, line, 0, stored));
        put(out, stored.data, length * mx_type_size(x.type));
        if (k % 64 == 0)
            MX_TRY(mx_progress(scratch->context, "writing", k, lines));
    }
    return MAXIE_OK;
}

static void add_names(mx_json root, const char *key, const char *const *names,
                      const int64_t *places, int64_t count) {
    const mx_json list = mx_json_array(root, key);
    for (int64_t i = 0; names && i < count; i++)
        mx_json_text(list, NULL, names[mx_pick(places, i)]);
    if (!names)
        mx_json_text(root, key, NULL);
}

static MX_STATUS write_names(mx_file *file, const maxie_data *data, const mx_design *design,
                             unsigned long checksum) {
    bool failed = false;
    json_t *document = NULL;
    const char *text = NULL;
    const mx_json root = mx_json_start(&failed);
    mx_json_text(root, "format", MX_NAMES_FORMAT);
    mx_json_whole(root, "version", MX_NAMES_VERSION);
    mx_json_whole(root, "crc32", (int64_t)checksum);
    add_names(root, "samples", data->sample_names, design->rows, design->n);
    add_names(root, "mediators", data->mediator_names, design->cols, design->p);
    MX_TRY(mx_json_finish(root, file->pool, &document));
    MX_TRY(mx_json_print(file->pool, document, &text));
    mx_file_write(file, text, (int64_t)strlen(text));
    return mx_file_seal(file);
}

static MX_STATUS convert(mx_pool *scratch, const maxie_data *data, const char *path,
                         maxie_result *result) {
    mx_cohort cohort = {0};
    array_file array = {0};
    mx_file *names = NULL;
    const char *names_path = NULL;
    MX_TRY(mx_cohort_start((mx_cohort_builder){scratch, NULL, data}, &cohort));
    MX_TRY(mx_pool_format(scratch, &names_path, "%s" MX_NAMES_SUFFIX, path));
    MX_TRY(mx_result_of_files(result, &cohort.design, "values", (const char *[]){path, names_path},
                              2));
    if (scratch->context->team.rank > 0)
        return MAXIE_OK;
    MX_TRY(mx_file_create(scratch, NULL, path, &array.file));
    MX_TRY(mx_file_create(scratch, NULL, names_path, &names));
    put_header(&array, &cohort.design);
    MX_TRY(put_values(&array, scratch, &cohort.design));
    MX_TRY(write_names(names, data, &cohort.design, array.checksum));
    MX_TRY(mx_file_seal(array.file));
    /* Names without their array are harmless; an array without its names would pair by position. */
    MX_TRY(mx_file_commit(names));
    return mx_file_commit(array.file);
}

maxie_status maxie_convert(maxie_context *context, maxie_data *data, const char *path,
                           maxie_result **result) {
    MX_REQUIRE(context, data && path && result);
    MX_REQUIRE(context, !data->pooled_samples);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    maxie_result *made = NULL;
    MX_CHECK(mx_result_new(context, MX_RESULT_FILES, data, &made));
    MX_CHECK(convert(&scratch, data, path, made));
out:
    mx_pool_free(&scratch);
    return mx_result_deliver(status, made, result);
}
