/* libFuzzer targets for the parsers; MAXIE_FUZZ names one. An input may be refused, but whatever
 * is accepted must fit and render without a fault. */
#include <stdio.h>
#include <stdlib.h>
#include <zip.h>
#include <zlib.h>

#include "api/resolve.h"
#include "core/files.h"
#include "io/read.h"

#define PHENO "pheno=" FIXTURES "pheno.csv "
#define PAIR "exposure=age outcome=status "

static maxie_context *context;
static mx_pool pool;

static void configure(const char *options) {
    char name[32], value[1024];
    maxie_reset(context);
    context->options->resources.threads = 1;
    context->options->scores = true;
    context->options->bootstrap = 2;
    context->resources = context->options->resources;
    context->options->permutations = 0;
    context->options->device.kind = MX_DEVICE_CPU;
    for (int used = 0; sscanf(options, " %31[^=]=%1023s%n", name, value, &used) == 2;
         options += used)
        if (maxie_set(context, name, value) != MAXIE_OK)
            abort();
}

static void render_and_free(maxie_result *result) {
    const char *text = NULL;
    for (maxie_format format = MAXIE_JSON; result && format <= MAXIE_HTML; format++)
        if (maxie_result_render(context, result, format, &text) != MAXIE_OK ||
            !mx_utf8_valid(text, strlen(text)))
            abort();
    maxie_result_free(result);
}

static void fit_and_free(maxie_data *data) {
    maxie_result *result = NULL;
    if (data && data->source.x.rows * data->source.x.cols < 2000 &&
        maxie_fit(context, data, &result) == MAXIE_OK)
        render_and_free(result);
    maxie_data_free(data);
}

/* The copy is exactly as long as the input, so that reading past its end is caught. */
static void read_as_data(const char *options, const void *input, size_t size) {
    maxie_data *data = NULL;
    char *copy = NULL;
    configure(options);
    if (MX_COPY(&pool, copy, input, (int64_t)size) != MAXIE_OK)
        abort();
    mx_read_request request;
    if (mx_resolve_read(&pool, &request) == MAXIE_OK &&
        mx_read_bytes(&pool, &request, (mx_bytes_in){"input", copy, copy + size, -1}, &data) ==
            MAXIE_OK)
        fit_and_free(data);
}

static const char *as_file(const void *input, size_t size) {
    int file = -1;
    const char *path = NULL;
    if (mx_temporary_file(&pool, &file) != MAXIE_OK ||
        !mx_write_fully(file, input, (int64_t)size) ||
        mx_pool_format(&pool, &path, "/proc/self/fd/%d", file) != MAXIE_OK)
        abort();
    return path;
}

static void read_as_pheno(const char *options, const void *input, size_t size) {
    maxie_data *data = NULL;
    configure(options);
    context->options->pheno = as_file(input, size);
    if (maxie_data_read(context, FIXTURES "mediators.csv", &data) == MAXIE_OK)
        fit_and_free(data);
}

static void tables(const uint8_t *input, size_t size) {
    const char *const options[] = {PAIR, PHENO PAIR,
                                   PHENO PAIR "mediators-in=rows na=-9,x missing=drop",
                                   PAIR "covariates=site decimal=comma exclude=m1*"};
    for (int64_t i = 0; i < MX_COUNT(options); i++)
        read_as_data(options[i], input, size);
    read_as_pheno(PAIR "covariates=site", input, size);
}

/* The search for a block, and for IDs inside longer names, on either side of a join. */
static void exports(const uint8_t *input, size_t size) {
    const char *const options[] = {PHENO PAIR, PAIR "where=site!=a,Batch=1 mediators=*,LOD",
                                   PHENO PAIR "id-pattern=*_{}.* names=Assay",
                                   PHENO PAIR "header=2 lines=4-9 na=mediators=0 exclude=a,b",
                                   PHENO PAIR "lines=3 where=site=a by-position=true"};
    for (int64_t i = 0; i < MX_COUNT(options); i++)
        read_as_data(options[i], input, size);
    read_as_pheno(PAIR "where=site!=a", input, size);
    read_as_pheno("exposure=SEX outcome=PHENOTYPE covariates=PHENO1", input, size);
}

static void long_tables(const uint8_t *input, size_t size) {
    read_as_data("long=SampleID,OlinkID,NPX exposure=age " PHENO "outcome=status", input, size);
    read_as_data("long=SampleID,OlinkID,NPX exposure=age outcome=SampleType keep-controls=true",
                 input, size);
    read_as_data("long=eid,protein_id,result where=ins_index=0 " PHENO PAIR, input, size);
}

static void arrays(const uint8_t *input, size_t size) {
    read_as_data(PHENO PAIR "missing=fill", input, size);
}

/* ReadStat parses these, and we make a table of what it hands over. */
static void labelled(const uint8_t *input, size_t size) {
    read_as_data(PAIR "covariates=site where=ward!=1", input, size);
    read_as_pheno(PAIR "covariates=site,ward", input, size);
}

/* Checksums would stop nearly every mutation of a zip file, so the input is the XML of the sheet
 * and of the styles at once. */
static void workbooks(const uint8_t *input, size_t size) {
    const char *const parts[][2] = {
        {"xl/workbook.xml", "<w><sheet name='k' id='q'/><sheet name='a' id='r'/></w>"},
        {"xl/_rels/workbook.xml.rels", "<r><Relationship Id='q' Target='k.xml'/>"
                                       "<Relationship Id='r' Target='s.xml'/></r>"},
        {"xl/k.xml", "<s><row><c t='s'><v>0</v></c></row></s>"},
        {"xl/sharedStrings.xml",
         "<s><si><t>id</t></si><si><r><t>a\"\n</t></r><rPh><t>b</t></rPh></si></s>"},
        {"xl/styles.xml", NULL},
        {"xl/s.xml", NULL}};
    zip_source_t *store = zip_source_buffer_create(NULL, 0, 0, NULL);
    zip_t *archive = zip_open_from_source(store, ZIP_TRUNCATE, NULL);
    char packed[1 << 16];
    zip_source_keep(store);
    for (int64_t i = 0; i < MX_COUNT(parts); i++) {
        zip_file_add(archive, parts[i][0],
                     parts[i][1] ? zip_source_buffer(archive, parts[i][1], strlen(parts[i][1]), 0)
                                 : zip_source_buffer(archive, input, size, 0),
                     0);
        zip_set_file_compression(archive, (zip_uint64_t)i, ZIP_CM_STORE, 0);
    }
    if (zip_close(archive) != 0 || zip_source_open(store) != 0)
        abort();
    const size_t length = (size_t)zip_source_read(store, packed, sizeof packed);
    read_as_data(PAIR, packed, length);
    read_as_pheno(PAIR, packed, length);
    zip_source_free(store);
}

/* The checksum is put right, so that mutations reach what lies behind it. */
static void summaries(const uint8_t *input, size_t size) {
    unsigned char *sealed = NULL;
    maxie_data *data = NULL;
    maxie_result *result = NULL;
    if (size < 4 || MX_COPY(&pool, sealed, input, (int64_t)size) != MAXIE_OK)
        return;
    for (size_t i = 0; i < 4; i++)
        sealed[size - 4 + i] = (unsigned char)(crc32_z(0, input, size - 4) >> 8 * i);
    const char *const paths[] = {as_file(sealed, size), FIXTURES "site-v1.mxs"};
    configure("site-effects=true");
    if (maxie_summary_show(context, paths[0], &result) == MAXIE_OK)
        render_and_free(result);
    for (int count = 1; count <= 2; count++)
        if (maxie_data_from_summaries(context, paths, count, &data) == MAXIE_OK)
            fit_and_free(data);
}

static mx_bytes_in fixture(const char *path) {
    mx_bytes_in bytes;
    if (mx_bytes_open(&pool, path, &bytes) != MAXIE_OK)
        abort();
    return bytes;
}

static void score_with(mx_bytes_in json, mx_bytes_in weights) {
    maxie_model *model = NULL;
    maxie_data *data = NULL;
    maxie_result *result = NULL;
    configure(PAIR);
    if (maxie_model_from_bytes(context, json.begin, mx_size_of(&json), weights.begin,
                               mx_size_of(&weights), &model) == MAXIE_OK &&
        maxie_model_read_data(context, model, FIXTURES "gaps.csv", &data) == MAXIE_OK &&
        maxie_model_score(context, model, data, &result) == MAXIE_OK)
        render_and_free(result);
    maxie_data_free(data);
    maxie_model_free(model);
}

/* The input takes the place of each of a model's two files in turn. */
static void models(const uint8_t *input, size_t size) {
    char *copy = NULL;
    if (MX_COPY(&pool, copy, input, (int64_t)size) != MAXIE_OK)
        abort();
    const mx_bytes_in mutated = {"input", copy, copy + size, -1};
    score_with(mutated, fixture(FIXTURES "model-v1/weights.tsv"));
    score_with(fixture(FIXTURES "model-v1/result.json"), mutated);
}

static const struct {
    const char *name;
    void (*run)(const uint8_t *input, size_t size);
} targets[] = {{"tables", tables}, {"exports", exports},  {"long", long_tables},
               {"npy", arrays},    {"xlsx", workbooks},   {"summaries", summaries},
               {"models", models}, {"labelled", labelled}};

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size) {
    const char *name = getenv("MAXIE_FUZZ");
    int64_t target = 0;
    while (name && target < MX_COUNT(targets) && !mx_same(targets[target].name, name))
        target++;
    if (!name || target == MX_COUNT(targets) || maxie_context_create(&context) != MAXIE_OK)
        abort();
    pool = mx_pool_of(context);
    targets[target].run(input, size);
    mx_pool_free(&pool);
    maxie_context_free(context);
    return 0;
}
