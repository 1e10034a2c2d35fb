/* Writing the mediators as a .npy array, with their names in a file beside it. */
#include <stdio.h>
#include <zlib.h>

#include "core/files.h"
#include "core/json.h"
#include "core/vector.h"
#include "factor/tile.h"
#include "io/npy.h"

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
    const mx_backend host = mx_cpu_backend(scratch->context);
    const mx_mat x = design->source->x;
    const int64_t lines = x.transposed ? design->n : design->p,
                  length = x.transposed ? design->p : design->n;
    mx_mat line, stored;
    MX_TRY(mx_design_as_stored(scratch, design));
    MX_TRY(mx_host_matrix(scratch, length, 1, &line));
    MX_TRY(mx_matrix(&host, scratch, length, 1, x.type, &stored));
    for (int64_t k = 0; k < lines; k++) {
        const mx_tile sample = {mx_t(line), k, 0}, mediator = {line, 0, k};
        const mx_tile tile = x.transposed ? sample : mediator;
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

maxie_status mx_npy_write(mx_pool *scratch, const maxie_data *data, mx_design design,
                          const char *path, const char *names_path) {
    array_file array = {0};
    mx_file *names = NULL;
    MX_TRY(mx_file_create(scratch, NULL, path, &array.file));
    MX_TRY(mx_file_create(scratch, NULL, names_path, &names));
    put_header(&array, &design);
    MX_TRY(put_values(&array, scratch, &design));
    MX_TRY(write_names(names, data, &design, array.checksum));
    MX_TRY(mx_file_seal(array.file));
    /* Names without their array are harmless; an array without its names would pair by position. */
    MX_TRY(mx_file_commit(names));
    return mx_file_commit(array.file);
}
