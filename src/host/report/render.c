/* The public ways to read a result. */

#include "report/page.h"

maxie_status mx_ensure_json(maxie_context *context, maxie_result *result) {
    result->pool.context = context;
    if (result->json)
        return MAXIE_OK;
    return result->kind == MX_RESULT_SCORES ? mx_scores_json(result) : mx_fit_json(result);
}

static MX_STATUS render(maxie_result *result, maxie_format format, const char **text) {
    static void (*const summaries[])(mx_text *,
                                     mx_view) = {[MX_RESULT_FIT] = mx_fit_text,
                                                 [MX_RESULT_SITE] = mx_site_text,
                                                 [MX_RESULT_INSPECTION] = mx_inspection_text,
                                                 [MX_RESULT_SCORES] = mx_scores_text,
                                                 [MX_RESULT_FILES] = mx_files_text,
                                                 [MX_RESULT_SIMULATION] = mx_simulation_text,
                                                 [MX_RESULT_POWER] = mx_power_text,
                                                 [MX_RESULT_DEVICES] = mx_devices_text,
                                                 [MX_RESULT_SELFTEST] = mx_selftest_text};
    if (format == MAXIE_JSON)
        return mx_json_print(&result->pool, result->json, text);
    maxie_status status = MAXIE_OK;
    mx_text out = {0};
    mx_phrase mistake = {""};
    const mx_view json = {result->json, &mistake};
    if (!result->rendered[MAXIE_TEXT]) {
        summaries[result->kind](&out, json);
        MX_CHECK(mx_check_view(result->pool.context, json));
        MX_CHECK(mx_text_finish(&out, &result->pool, &result->rendered[MAXIE_TEXT]));
    }
    if (format == MAXIE_TEXT)
        goto out;
    MX_CHECK(mx_page(result, json, result->rendered[MAXIE_TEXT], &out));
    MX_CHECK(mx_check_view(result->pool.context, json));
    MX_CHECK(mx_text_finish(&out, &result->pool, text));
out:
    mx_text_free(&out);
    return status;
}

maxie_status maxie_result_render(maxie_context *context, maxie_result *result, maxie_format format,
                                 const char **text) {
    MX_REQUIRE(context, result && text && (unsigned)format <= MAXIE_HTML);
    MX_TRY(mx_ensure_json(context, result));
    if (!result->rendered[format])
        MX_TRY(render(result, format, &result->rendered[format]));
    *text = result->rendered[format];
    return MAXIE_OK;
}

maxie_status maxie_result_number(maxie_context *context, maxie_result *result, const char *path,
                                 double *value) {
    MX_REQUIRE(context, result && path && value);
    MX_TRY(mx_ensure_json(context, result));
    const json_t *found = mx_at(result->json, path);
    if (!json_is_number(found) && !json_is_null(found) && !json_is_boolean(found))
        return MX_FAIL(context, MAXIE_ERROR_USAGE, "the result has no number at '%s'", path);
    *value = mx_real_at(result->json, path);
    return MAXIE_OK;
}
