/* The public calls that read and write a study's files. */
#include <stdio.h>
#include <sys/stat.h>

#include "api/call.h"
#include "api/resolve.h"
#include "core/files.h"
#include "core/machine.h"
#include "federate/site.h"
#include "io/npy.h"
#include "io/read.h"

maxie_status maxie_data_read(maxie_context *context, const char *path, maxie_data **data) {
    MX_REQUIRE(context, path && data);
    maxie_status status = MAXIE_OK;
    mx_pool pool = mx_pool_of(context);
    mx_read_request request;
    *data = NULL;
    MX_TRY(mx_call_begin(context, NULL));
    MX_CHECK(mx_resolve_read(&pool, &request));
    MX_CHECK(mx_read_file(context, &request, path, data));
out:
    mx_pool_free(&pool);
    return mx_call_end_reading(context, status, data);
}

maxie_status maxie_data_from_summaries(maxie_context *context, const char *const *paths,
                                       int64_t count, maxie_data **data) {
    MX_REQUIRE(context, paths && count > 0 && data);
    maxie_status status = MAXIE_OK;
    mx_pool pool = mx_pool_of(context);
    mx_pooling_request request;
    *data = NULL;
    MX_TRY(mx_call_begin(context, NULL));
    MX_CHECK(mx_resolve_pooling(&pool, &request));
    MX_CHECK(mx_pool_summaries(context, &request, paths, count, data));
out:
    mx_pool_free(&pool);
    return mx_call_end_reading(context, status, data);
}

/* A file of the same kind is taken for an earlier output; any other is somebody's work. */
static MX_STATUS spare_other_kinds(maxie_context *context, const char *path, const char *magic) {
    char start[16] = "";
    struct stat about;
    if (stat(path, &about) != 0 || !S_ISREG(about.st_mode) || about.st_size == 0)
        return MAXIE_OK;
    FILE *file = fopen(path, "rbe");
    const bool is_alike =
        file && fread(start, 1, strlen(magic), file) > 0 && mx_starts(start, magic);
    if (file)
        (void)fclose(file);
    if (is_alike)
        return MAXIE_OK;
    return MX_FAIL(context, MAXIE_ERROR_USAGE,
                   "%s exists, and is another kind of file; remove it, or choose another --out",
                   path);
}

static MX_STATUS check_output(maxie_context *context, const maxie_data *data, const char *path) {
    MX_TRY(mx_spare_inputs(context, data->source.inputs, path));
    return context->team.rank == 0 ? mx_check_file(context, path) : MAXIE_OK;
}

maxie_status maxie_summarize(maxie_context *context, maxie_data *data, const char *path,
                             maxie_result **result) {
    MX_REQUIRE(context, data && path && result);
    const mx_options *options = context->options;
    const mx_summary_request request = {mx_resolve_bare(options), path, options->site,
                                        options->allow_small_site};
    *result = NULL;
    MX_TRY(check_output(context, data, path));
    MX_TRY(spare_other_kinds(context, path, MX_SITE_MAGIC));
    MX_TRY(mx_call_begin(context, data));
    return mx_call_end(context, mx_summarize(context, &request, data, result), result);
}

maxie_status maxie_summary_show(maxie_context *context, const char *path, maxie_result **result) {
    MX_REQUIRE(context, path && result);
    *result = NULL;
    MX_TRY(mx_call_begin(context, NULL));
    const maxie_status status = mx_summary_show(context, context->options->origin, path, result);
    return mx_call_end(context, status, result);
}

static MX_STATUS convert(mx_pool *scratch, const maxie_data *data, const char *path,
                         maxie_result *result) {
    mx_cohort cohort = {0};
    const char *files[2] = {path, NULL};
    MX_TRY(mx_pool_format(scratch, &files[1], "%s" MX_NAMES_SUFFIX, path));
    for (int64_t f = 0; f < MX_COUNT(files); f++)
        MX_TRY(check_output(scratch->context, data, files[f]));
    MX_TRY(spare_other_kinds(scratch->context, path, MX_NPY_MAGIC));
    MX_TRY(mx_cohort_start((mx_cohort_builder){scratch, NULL, data}, &cohort));
    MX_TRY(mx_result_of_files(result, &cohort.design, "values", files, 2));
    if (scratch->context->team.rank > 0)
        return MAXIE_OK;
    return mx_npy_write(scratch, data, cohort.design, files[0], files[1]);
}

maxie_status maxie_convert(maxie_context *context, maxie_data *data, const char *path,
                           maxie_result **result) {
    MX_REQUIRE(context, data && path && result);
    MX_REQUIRE(context, !data->pooled_samples);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    maxie_result *made = NULL;
    *result = NULL;
    MX_TRY(mx_call_begin(context, data));
    const int before = mx_threads_set(mx_threads(context));
    MX_CHECK(mx_zero_gaps_if_asked(&scratch, mx_resolve_gaps(context->options), &data));
    MX_CHECK(mx_result_new(context, MX_RESULT_FILES, context->options->origin, data, &made));
    MX_CHECK(convert(&scratch, data, path, made));
out:
    mx_pool_free(&scratch);
    mx_threads_set(before);
    return mx_call_end(context, mx_result_deliver(status, made, result), result);
}
