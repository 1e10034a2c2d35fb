#include "report/output_files.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "report/figure_files.h"
#include "report/report.h"

/* Enough of a result.json for its first keys, however long the command. */
#define OPENING_BYTES (4 * MX_MEGABYTE)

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

static bool is_fit(mx_output_plan plan) {
    return plan.kind == MX_RESULT_FIT;
}
static bool has_pairs(mx_output_plan plan) {
    return plan.kind == MX_RESULT_FIT || plan.kind == MX_RESULT_SCORES;
}
static bool is_simulation(mx_output_plan plan) {
    return plan.kind == MX_RESULT_SIMULATION;
}
static bool has_scores(mx_output_plan plan) {
    return plan.scores;
}
static bool has_null(mx_output_plan plan) {
    return plan.null;
}
static bool has_findings(mx_output_plan plan) {
    return plan.findings;
}
static bool always(mx_output_plan plan) {
    (void)plan;
    return true;
}

typedef struct {
    const char *name;
    bool (*wanted)(mx_output_plan plan);
    mx_file_writer write;
    /* Every version of maxie has begun the file so, and has had the mark soon after. */
    const char *opening, *mark;
} output;

enum { WEIGHTS, MEDIATORS, SCORES, TESTS, DROPPED, NULLS, SIMULATION, PAGE, JSON, OUTPUTS };

/* result.json comes last: its presence says that the others are in place. */
static const output outputs[OUTPUTS] = {
    [WEIGHTS] = {"weights.tsv", is_fit, mx_write_weights, "exposure\toutcome\tmediator\t",
                 "\tconcordant"},
    [MEDIATORS] = {"mediators.tsv", has_findings, mx_write_mediators,
                   "exposure\toutcome\tmediator\t", "\tp_beta\tq\t"},
    [SCORES] = {"scores.tsv", has_scores, mx_write_scores, "exposure\toutcome\tsample\t",
                "\tconcordant"},
    [TESTS] = {"tests.tsv", is_fit, mx_write_tests, "exposure\toutcome\t", "\tregime\t"},
    [DROPPED] = {"dropped.tsv", has_pairs, mx_write_dropped, "kind\tname\treason\t", "\toutcome"},
    [NULLS] = {"null.tsv", has_null, mx_write_null, "exposure\toutcome\tpermutation\t", "\tcos"},
    [SIMULATION] = {"simulation.tsv", is_simulation, mx_write_simulation, "design\tn\tp\t",
                    "\tstatistic\tof\t"},
    [PAGE] = {"report.html", always, write_page, "<!DOCTYPE html>", "<title>maxie report</title>"},
    [JSON] = {"result.json", always, write_json, "{\n  \"version\": ", "\n  \"threads\": "},
};

/* What a directory holds under one of our names. */
typedef struct {
    const char *path;
    const char *text; /* its start; "" unless it is an ordinary file with something in it */
    bool is_ours;
} occupant;

static MX_STATUS inspect(mx_pool *scratch, const char *directory, const output *which,
                         occupant *found) {
    struct stat facts;
    char *text = NULL;
    *found = (occupant){.text = ""};
    MX_TRY(mx_pool_format(scratch, &found->path, "%s/%s", directory, which->name));
    if (stat(found->path, &facts) != 0 || !S_ISREG(facts.st_mode))
        return MAXIE_OK;
    const int64_t size = mx_min(facts.st_size, which == &outputs[JSON] ? OPENING_BYTES : 4096);
    MX_TRY(MX_NEW(scratch, text, size + 1));
    const int file = open(found->path, O_RDONLY | O_CLOEXEC);
    if (file >= 0)
        MX_TRY(mx_adopt_file(scratch, file));
    if (file < 0 || read(file, text, (size_t)size) < 0)
        return MX_FAIL(scratch->context, MAXIE_ERROR_DISK, "cannot tell whether maxie wrote %s: %s",
                       found->path, strerror(errno));
    if (size > 0 && !*text)
        *text = '?'; /* binary, which must not pass for empty */
    found->text = text;
    found->is_ours = mx_starts(text, which->opening) && strstr(text, which->mark);
    return MAXIE_OK;
}

/* Other results in a fit's directory would overwrite its result.json, and so its model. */
static MX_STATUS protect_model(mx_pool *scratch, const char *directory) {
    occupant weights;
    MX_TRY(inspect(scratch, directory, &outputs[WEIGHTS], &weights));
    if (!*weights.text)
        return MAXIE_OK;
    return MX_FAIL(scratch->context, MAXIE_ERROR_USAGE,
                   "%s holds a fitted model, which this would overwrite; choose another --out",
                   directory);
}

/* An empty file has nothing to lose: a shell makes one for `--json > DIR/result.json`. */
static MX_STATUS protect_file(mx_pool *scratch, const mx_input *inputs, const char *directory,
                              const output *which) {
    occupant found;
    MX_TRY(inspect(scratch, directory, which, &found));
    MX_TRY(mx_spare_inputs(scratch->context, inputs, found.path));
    if (found.is_ours || !*found.text)
        return MAXIE_OK;
    return MX_FAIL(scratch->context, MAXIE_ERROR_USAGE,
                   "%s would be overwritten, and maxie did not write it; move it, or choose "
                   "another --out",
                   found.path);
}

maxie_status mx_check_outputs(maxie_context *context, mx_output_plan plan, const mx_input *inputs,
                              const char *directory) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    MX_CHECK(mx_check_directory(context, directory));
    if (!is_fit(plan))
        MX_CHECK(protect_model(&scratch, directory));
    for (int i = 0; i < OUTPUTS; i++)
        if (outputs[i].wanted(plan))
            MX_CHECK(protect_file(&scratch, inputs, directory, &outputs[i]));
    MX_CHECK(mx_check_figure_files(&scratch, inputs, directory));
out:
    mx_pool_free(&scratch);
    return status;
}

/* Whether the run that left this result.json can have written the file. Of the program's runs, the
 * command says so; a library's options are not recorded. */
static bool accounts_for(occupant earlier, int which) {
    if (!earlier.is_ours || !strstr(earlier.text, "\n  \"results\": "))
        return false;
    if (which != NULLS)
        return true;
    const bool by_program = strstr(earlier.text, "\n  \"command\": \"maxie fit ") != NULL;
    if (by_program && !strstr(earlier.text, "-save-null"))
        return false;
    return strstr(earlier.text, "\n  \"permutations\": ") != NULL;
}

/* An earlier fit's files must not pass for this one's. Anyone else's file stays, as does an input.
 */
static MX_STATUS remove_stale(mx_pool *scratch, const maxie_result *result, const char *directory,
                              int which) {
    occupant stale, earlier;
    MX_TRY(inspect(scratch, directory, &outputs[which], &stale));
    if (!stale.is_ours || mx_input_at(result->inputs, stale.path))
        return MAXIE_OK;
    MX_TRY(inspect(scratch, directory, &outputs[JSON], &earlier));
    if (!accounts_for(earlier, which) || unlink(stale.path) == 0 || errno == ENOENT)
        return MAXIE_OK;
    return MX_FAIL(scratch->context, MAXIE_ERROR_DISK, "cannot remove the outdated %s: %s",
                   stale.path, strerror(errno));
}

maxie_status maxie_result_write(maxie_context *context, maxie_result *result,
                                const char *directory) {
    MX_REQUIRE(context, result && directory && *directory);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    mx_file *files[OUTPUTS] = {0};
    mx_figure_files figures;
    mx_phrase mistake = {""};
    const mx_output_plan plan = {result->kind, maxie_result_length(result, MAXIE_SCORES) > 0,
                                 maxie_result_length(result, MAXIE_NULL) > 0,
                                 maxie_result_length(result, MAXIE_Q) > 0};
    MX_CHECK(mx_ensure_json(context, result));
    const mx_view json = {result->json, &mistake};
    MX_CHECK(mx_check_outputs(context, plan, result->inputs, directory));
    MX_CHECK(mx_make_directory(context, directory));
    for (int i = 0; i < OUTPUTS; i++) {
        if (!outputs[i].wanted(plan))
            continue;
        MX_CHECK(mx_file_create(&scratch, directory, outputs[i].name, &files[i]));
        MX_CHECK(outputs[i].write(result, json, files[i]));
        MX_CHECK(mx_check_view(context, json));
        MX_CHECK(mx_file_seal(files[i]));
    }
    MX_CHECK(mx_draft_figure_files(&scratch, result->rendered[MAXIE_HTML], directory, &figures));
    MX_CHECK(mx_commit_figure_files(&scratch, directory, &figures));
    for (int i = 0; i < OUTPUTS; i++)
        if (files[i])
            MX_CHECK(mx_file_commit(files[i]));
        else if (is_fit(plan) && (i == MEDIATORS || i == SCORES || i == NULLS))
            MX_CHECK(remove_stale(&scratch, result, directory, i));
out:
    mx_pool_free(&scratch);
    return status;
}
