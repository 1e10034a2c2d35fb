/* The files of a result's directory. */
#include <errno.h>
#include <unistd.h>

#include "report/report.h"

static MX_STATUS write_rendered(maxie_result *result, mx_file *file, maxie_format format) {
    const char *text = NULL;
    MX_TRY(maxie_result_render(file->pool->context, result, format, &text));
    mx_file_write(file, text, (int64_t)strlen(text));
    return MAXIE_OK;
}

static maxie_status write_json(maxie_result *result, mx_view json, mx_file *file) {
    (void)json;
    return write_rendered(result, file, MAXIE_JSON);
}

static maxie_status write_page(maxie_result *result, mx_view json, mx_file *file) {
    (void)json;
    return write_rendered(result, file, MAXIE_HTML);
}

static bool is_fit(const maxie_result *result) {
    return result->kind == MX_RESULT_FIT;
}
static bool has_pairs(const maxie_result *result) {
    return result->pair_count > 0;
}
static bool is_simulation(const maxie_result *result) {
    return result->kind == MX_RESULT_SIMULATION;
}
static bool has_scores(const maxie_result *result) {
    return maxie_result_length(result, MAXIE_SCORES) > 0;
}

static bool has_null(const maxie_result *result) {
    return maxie_result_length(result, MAXIE_NULL) > 0;
}

/* result.json comes last: its presence says that the others are in place. */
static const struct {
    const char *name;
    bool (*wanted)(const maxie_result *result);
    mx_file_writer write;
} outputs[] = {
    {"weights.tsv", is_fit, mx_write_weights},
    {"scores.tsv", has_scores, mx_write_scores},
    {"tests.tsv", is_fit, mx_write_tests},
    {"dropped.tsv", has_pairs, mx_write_dropped},
    {"null.tsv", has_null, mx_write_null},
    {"simulation.tsv", is_simulation, mx_write_simulation},
    {"report.html", NULL, write_page},
    {"result.json", NULL, write_json},
};

/* Other results in a fit's directory would overwrite its result.json, and so its model. */
static MX_STATUS protect_model(mx_pool *scratch, const maxie_result *result,
                               const char *directory) {
    const char *weights = NULL;
    MX_TRY(mx_pool_format(scratch, &weights, "%s/weights.tsv", directory));
    if (is_fit(result) || access(weights, F_OK) != 0)
        return MAXIE_OK;
    return MX_FAIL(scratch->context, MAXIE_ERROR_USAGE,
                   "%s holds a fitted model, which this would overwrite; choose another --out",
                   directory);
}

/* An earlier fit's files must not pass for this one's. */
static MX_STATUS remove_stale(mx_pool *scratch, const char *directory, const char *name) {
    const char *path = NULL;
    MX_TRY(mx_pool_format(scratch, &path, "%s/%s", directory, name));
    return unlink(path) == 0 || errno == ENOENT
               ? MAXIE_OK
               : MX_FAIL(scratch->context, MAXIE_ERROR_DISK, "cannot remove the outdated %s: %s",
                         path, strerror(errno));
}

maxie_status maxie_result_write(maxie_context *context, maxie_result *result,
                                const char *directory) {
    MX_REQUIRE(context, result && directory && *directory);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    mx_file *files[MX_COUNT(outputs)] = {0};
    mx_phrase mistake = {""};
    MX_CHECK(mx_ensure_json(context, result));
    const mx_view json = {result->json, &mistake};
    MX_CHECK(protect_model(&scratch, result, directory));
    MX_CHECK(mx_make_directory(context, directory));
    for (int64_t i = 0; i < MX_COUNT(outputs); i++) {
        if (outputs[i].wanted && !outputs[i].wanted(result))
            continue;
        MX_CHECK(mx_file_create(&scratch, directory, outputs[i].name, &files[i]));
        MX_CHECK(outputs[i].write(result, json, files[i]));
        MX_CHECK(mx_check_view(context, json));
        MX_CHECK(mx_file_seal(files[i]));
    }
    for (int64_t i = 0; i < MX_COUNT(outputs); i++)
        if (files[i])
            MX_CHECK(mx_file_commit(files[i]));
        else if (is_fit(result) && outputs[i].wanted != is_simulation)
            MX_CHECK(remove_stale(&scratch, directory, outputs[i].name));
out:
    mx_pool_free(&scratch);
    return status;
}
