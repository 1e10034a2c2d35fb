/* How the data were read, and what a fit would make of them, without the fit. */
#include "data/profile.h"
#include "mediation/pairs.h"
#include "study/analyses.h"
#include "study/study.h"

/* The counts are whole, but the lists stop here. */
enum { MOST_LISTED = 10000, MOST_NAMED = 1000 };

typedef struct {
    mx_study *study;
    const maxie_data *data;
    mx_design usable;
    mx_mediator_profiles mediators;
    mx_profile *variables;
    mx_cohort cohort;
    const char *obstacle; /* why a fit would stop; or NULL */
} inspection;

/* A fit's own first steps, so that the two cannot disagree. Its refusal is a finding here. */
static MX_STATUS rehearse(inspection *work) {
    mx_study *study = work->study;
    const maxie_data *data = work->data;
    mx_factor_request request = study->request->factor;
    request.device.kind = MX_DEVICE_CPU;
    MX_TRY(MX_NEW(&study->scratch, work->cohort.sample_fates, data->source.x.rows));
    mx_base_fates(data, work->cohort.sample_fates);
    for (int64_t v = 0; v < data->variable_count; v++)
        mx_drop_lacking(data, &data->variables[v], work->cohort.sample_fates);
    mx_cohort_builder builder = mx_builder_of(study);
    builder.rehearses = true;
    const maxie_status status = mx_cohort_build(builder, &request, &work->cohort);
    const bool is_too_large =
        status == MAXIE_ERROR_MEMORY && !mx_starts(study->context->message, "out of memory");
    if (status != MAXIE_ERROR_INPUT && status != MAXIE_ERROR_DEGENERATE && !is_too_large)
        return status;
    return mx_pool_string(&study->scratch, study->context->message, &work->obstacle);
}

static void add_whole_if_any(mx_json into, const char *key, int64_t value) {
    if (value > 0)
        mx_json_whole(into, key, value);
    else
        mx_json_text(into, key, NULL);
}

static void add_file(mx_json into, const mx_file_facts *facts, const char *name) {
    static const char *const layouts[] = {[MX_FROM_MEMORY] = "memory",
                                          [MX_SAMPLES_IN_ROWS] = "samples in rows",
                                          [MX_SAMPLES_IN_COLUMNS] = "samples in columns",
                                          [MX_LONG_TABLE] = "long",
                                          [MX_BARE_ARRAY] = "array"};
    mx_json_text(into, "file", name);
    mx_json_text(into, "layout", layouts[facts->arrangement]);
    mx_json_text(into, "format", facts->format);
    mx_json_text(into, "sheet", facts->sheet);
    mx_json_text(into, "separator", facts->separator);
    mx_json_text(into, "decimal", facts->decimal ? (const char[]){facts->decimal, '\0'} : NULL);
    add_whole_if_any(into, "header_line", facts->header_line);
    mx_json_text(into, "id_column", facts->id_column);
}

static void add_reading(mx_json root, const maxie_data *data) {
    const mx_reading *reading = &data->reading;
    add_file(mx_json_object(root, "data"), &reading->data, data->source.name);
    if (reading->pheno.name)
        add_file(mx_json_object(root, "pheno"), &reading->pheno, reading->pheno.name);
    else
        mx_json_text(root, "pheno", NULL);
    if (reading->join == MX_NOT_JOINED) {
        mx_json_text(root, "join", NULL);
        return;
    }
    const mx_json join = mx_json_object(root, "join");
    mx_json_text(join, "by", reading->join == MX_JOINED_BY_ID ? "id" : "position");
    mx_json_whole(join, "matched", reading->matched);
    mx_json_whole(join, "respelled", reading->respelled);
}

static void add_column(mx_json item, const mx_profile *profile, const char *role, const char *one) {
    mx_json_text(item, "name", profile->name);
    mx_json_text(item, "file", profile->file);
    mx_json_text(item, "role", role);
    mx_json_text(item, "type", profile->holds_levels ? "levels" : "numbers");
    mx_json_whole(item, "missing", profile->missing);
    mx_json_whole(item, "distinct", profile->distinct);
    mx_json_real(item, "min", profile->least);
    mx_json_real(item, "max", profile->most);
    mx_json_text(item, "one", one);
    mx_json_text(item, "problem", profile->problem);
    const mx_json levels = mx_json_array(item, "levels");
    for (int64_t k = 0; k < profile->level_count; k++) {
        const mx_json level = mx_json_object(levels, NULL);
        mx_json_text(level, "level", profile->levels[k]);
        mx_json_whole(level, "count", profile->sizes[k]);
    }
}

static bool is_id(const mx_file_facts *facts, const mx_profile *profile) {
    return facts->name && facts->id_column && profile->file &&
           mx_same(facts->name, profile->file) && mx_same(facts->id_column, profile->name);
}

static void add_columns(mx_json list, const inspection *work) {
    static const char *const roles[MX_ROLES] = {"exposure", "outcome",  "covariate", "blocks",
                                                "split",    "clusters", "time",      "entry"};
    const maxie_data *data = work->data;
    for (int64_t v = 0; v < data->variable_count; v++)
        add_column(mx_json_object(list, NULL), &work->variables[v], roles[data->variables[v].role],
                   data->variables[v].one);
    for (int64_t c = 0; c < data->profile_count; c++) {
        const mx_profile *profile = &data->profiles[c];
        const bool holds_ids =
            is_id(&data->reading.data, profile) || is_id(&data->reading.pheno, profile);
        add_column(mx_json_object(list, NULL), profile, holds_ids ? "id" : "none", NULL);
    }
}

static void add_mediator(mx_json item, const inspection *work, int64_t j) {
    const mx_mediator_profiles *profiles = &work->mediators;
    mx_word buffer;
    mx_json_text(
        item, "name",
        mx_mediator_name(work->data->mediator_names, mx_pick(work->usable.cols, j), &buffer));
    mx_json_whole(item, "missing", profiles->missing[j]);
    mx_json_whole(item, "zeros", profiles->zeros[j]);
    mx_json_real(item, "min", profiles->least[j]);
    mx_json_real(item, "max", profiles->most[j]);
}

static void add_mediators(mx_json into, const inspection *work) {
    const mx_mediator_profiles *profiles = &work->mediators;
    const mx_reading *reading = &work->data->reading;
    int64_t missing = 0, with_missing = 0, zeros = 0, infinite = 0;
    double least = NAN, most = NAN;
    for (int64_t j = 0; j < work->usable.p; j++) {
        missing += profiles->missing[j];
        with_missing += profiles->missing[j] > 0;
        zeros += profiles->zeros[j];
        infinite += isinf(profiles->least[j]) || isinf(profiles->most[j]);
        least = fmin(least, profiles->least[j]);
        most = fmax(most, profiles->most[j]);
    }
    mx_json_whole(into, "missing", missing);
    mx_json_whole(into, "with_missing", with_missing);
    mx_json_whole(into, "zeros", zeros);
    mx_json_whole(into, "infinite", infinite);
    for (mx_fate fate = MX_TOO_MANY_GAPS; fate <= MX_CONSTANT; fate++)
        if (fate != MX_HAS_GAP)
            mx_json_whole(
                into, mx_fate_key(fate),
                mx_count_fate(work->cohort.mediator_fates, work->data->source.x.cols, fate));
    mx_json_real(into, "min", least);
    mx_json_real(into, "max", most);
    const mx_json listed = mx_json_array(into, "listed"),
                  doubtful = mx_json_array(into, "doubtful");
    for (int64_t j = 0; j < mx_min(work->usable.p, MOST_LISTED); j++)
        add_mediator(mx_json_object(listed, NULL), work, j);
    for (int64_t k = 0; k < mx_min(reading->doubt_count, MOST_NAMED); k++) {
        const mx_json item = mx_json_object(doubtful, NULL);
        mx_json_text(item, "name", reading->doubts[k].name);
        mx_json_text(item, "reason", reading->doubts[k].reason);
    }
}

/* Those of one fate: in the matrix, and then those that never had a place in it. */
static void add_set_aside(mx_json list, const inspection *work, bool of_samples, mx_fate fate) {
    const maxie_data *data = work->data;
    const uint8_t *fates = of_samples ? work->cohort.sample_fates : work->cohort.mediator_fates;
    const int64_t total = of_samples ? data->source.x.rows : data->source.x.cols;
    int64_t count = mx_count_fate(fates, total, fate), named = 0;
    mx_word buffer;
    for (int64_t k = 0; k < data->set_aside_count; k++)
        count += data->set_aside[k].is_sample == of_samples && data->set_aside[k].fate == fate;
    if (count == 0)
        return;
    const mx_json item = mx_json_object(list, NULL);
    mx_json_text(item, "kind", of_samples ? "sample" : "column");
    mx_json_text(item, "key", mx_fate_key(fate));
    mx_json_text(item, "reason", mx_fate_reason(fate));
    mx_json_whole(item, "count", count);
    const mx_json names = mx_json_array(item, "names");
    for (int64_t i = 0; i < total; i++)
        if (fates[i] == fate && named++ < MOST_NAMED)
            mx_json_text(names, NULL,
                         of_samples ? mx_sample_name(data, i, &buffer)
                                    : mx_mediator_name(data->mediator_names, i, &buffer));
    for (int64_t k = 0; k < data->set_aside_count; k++) {
        const mx_set_aside *aside = &data->set_aside[k];
        if (aside->is_sample == of_samples && aside->fate == fate && named++ < MOST_NAMED)
            mx_json_text(names, NULL, aside->name);
    }
}

static MX_STATUS make_json(const inspection *work) {
    maxie_result *result = work->study->result;
    bool failed = false;
    const mx_json root = mx_result_start_json(result, &failed);
    mx_json_whole(root, "n", work->usable.n);
    mx_json_whole(root, "p", work->usable.p);
    add_reading(root, work->data);
    const mx_json fit = mx_json_object(root, "fit");
    add_whole_if_any(fit, "n", work->obstacle ? 0 : work->cohort.design.n);
    add_whole_if_any(fit, "p", work->obstacle ? 0 : work->cohort.design.p);
    mx_json_text(fit, "problem", work->obstacle);
    add_columns(mx_json_array(root, "columns"), work);
    mx_json_whole(root, "columns_not_described", work->data->unprofiled_count);
    add_mediators(mx_json_object(root, "mediators"), work);
    const mx_json set_aside = mx_json_array(root, "set_aside");
    for (int of_samples = 0; of_samples < 2; of_samples++)
        for (mx_fate fate = MX_NOT_SELECTED; fate < MX_FATE_COUNT; fate++)
            add_set_aside(set_aside, work, of_samples, fate);
    return mx_json_finish(root, &result->pool, &result->json);
}

static maxie_status inspect(mx_study *study, const void *user) {
    const maxie_data *data = study->data;
    inspection work = {.study = study, .data = data};
    (void)user;
    study->result->kind = MX_RESULT_INSPECTION;
    MX_TRY(mx_usable_design(&study->scratch, data, &work.usable));
    MX_TRY(mx_profile_mediators(&study->scratch, work.usable, &work.mediators));
    MX_TRY(MX_NEW(&study->scratch, work.variables, data->variable_count));
    for (int64_t v = 0; v < data->variable_count; v++) {
        MX_TRY(mx_profile_variable(&study->scratch, data, &data->variables[v], &work.variables[v]));
        work.variables[v].file = data->variables[v].file;
    }
    MX_TRY(rehearse(&work));
    MX_REQUIRE(study->context, work.cohort.mediator_fates);
    return make_json(&work);
}

maxie_status mx_inspect(maxie_context *context, const mx_fit_request *request, maxie_data *data,
                        maxie_result **result) {
    return mx_study_run(context, request, data, inspect, NULL, result);
}
