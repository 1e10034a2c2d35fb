/* The public functions' promises about arguments, coding, progress and lifetimes. */
#include "support.h"

static void options_are_checked(void) {
    FAILS(maxie_set(context, "standardise", "true"), MAXIE_ERROR_USAGE,
          "did you mean 'standardize'");
    FAILS(maxie_set(context, "threads", "-1"), MAXIE_ERROR_USAGE, "whole number");
    FAILS(maxie_set(context, "device", "cuda:x"), MAXIE_ERROR_USAGE, "auto|cpu|cuda|reference");
    FAILS(maxie_set(context, "memory", "2 bananas"), MAXIE_ERROR_USAGE, "size");
    FAILS(maxie_set(context, "df", "\x1b[31m"), MAXIE_ERROR_USAGE, "'\\x1b[31m'");
    CU_ASSERT_EQUAL(context->options->device.kind, MX_DEVICE_CPU);
    OK(maxie_set(context, "memory", "1.5GiB"));
    CU_ASSERT_EQUAL(context->resources.memory, 1536 * MX_MEGABYTE);
}

static void arguments_are_checked(void) {
    maxie_data *data = NULL;
    maxie_array array = array_of(random_matrix(6, 2));
    double value = 0;
    CU_ASSERT_EQUAL(maxie_set(NULL, "seed", "1"), MAXIE_ERROR_USAGE);
    array.stride = 5;
    FAILS(maxie_data_from_array(context, &array, &data), MAXIE_ERROR_USAGE, "stride");
    array.stride = 0;
    array.size = 0;
    FAILS(maxie_data_from_array(context, &array, &data), MAXIE_ERROR_USAGE, "size");
    array.size = sizeof array;
    OK(maxie_data_from_array(context, &array, &data));
    FAILS(maxie_data_add_numbers(context, data, MAXIE_OUTCOME, "y", zeros(5), 5), MAXIE_ERROR_INPUT,
          "has 5 values, but the mediators have 6 rows");
    FAILS(maxie_data_name_mediators(context, data, (const char *[]){"a", "\xff"}),
          MAXIE_ERROR_INPUT, "UTF-8");
    maxie_result *result = NULL;
    FAILS(maxie_fit(context, data, &result), MAXIE_ERROR_USAGE, "--exposure");
    maxie_data_free(data);
    result = fit(random_study(20, 3, 0), "");
    FAILS(maxie_result_number(context, result, "results.1.cosine.p", &value), MAXIE_ERROR_USAGE,
          "no number");
    FAILS(maxie_result_vector(context, result, MAXIE_SCORES, 0, MAXIE_CONCORDANT, &value),
          MAXIE_ERROR_USAGE, "no such vector");
    FAILS(maxie_result_vector(context, result, MAXIE_WEIGHTS, 1, MAXIE_CONCORDANT, &value),
          MAXIE_ERROR_USAGE, "pair");
}

static void the_level_coded_one(void) {
    const char *const cases[][4] = {{"y", "Control", "Impaired", "Impaired"},
                                    {"y", "case", "control", "case"},
                                    {"y", "YES", "no", "YES"},
                                    {"y", "TRUE", "FALSE", "TRUE"},
                                    {"y", "B", "a", "B"},
                                    {"y", "10", "9", "10"},
                                    {"y=Control", "Control", "Impaired", "Control"}};
    const maxie_array array = array_of(random_matrix(3, 1));
    for (int64_t c = 0; c < MX_COUNT(cases); c++) {
        maxie_data *data = NULL;
        OK(maxie_data_from_array(context, &array, &data));
        OK(maxie_data_add_labels(context, data, MAXIE_OUTCOME, cases[c][0],
                                 (const char *[]){cases[c][1], NULL, cases[c][2]}, 3));
        CU_ASSERT_STRING_EQUAL(data->variables[0].one, cases[c][3]);
        NEAR(data->variables[0].values[0], mx_same(cases[c][1], cases[c][3]), 0);
        CU_ASSERT(isnan(data->variables[0].values[1]));
        FAILS(maxie_data_add_labels(context, data, MAXIE_EXPOSURE, "arm",
                                    (const char *[]){"a", "b", "c"}, 3),
              MAXIE_ERROR_INPUT, "arm=c");
        maxie_data_free(data);
    }
}

static maxie_data *bare_data(mx_mat x) {
    const maxie_array array = array_of(x);
    maxie_data *data = NULL;
    OK(maxie_data_from_array(context, &array, &data));
    return data;
}

static void a_comparison_is_only_a_name(void) {
    const double values[] = {1, 3, 5};
    maxie_data *data = bare_data(random_matrix(3, 1));
    OK(maxie_data_add_numbers(context, data, MAXIE_EXPOSURE, "BMI>=3", values, 3));
    OK(maxie_data_add_numbers(context, data, MAXIE_OUTCOME, "stage=3", values, 3));
    OK(maxie_data_add_labels(context, data, MAXIE_OUTCOME, "BMI>=30=no",
                             (const char *[]){"no", " ", "yes "}, 3));
    CU_ASSERT_STRING_EQUAL(data->variables[0].name, "BMI>=3");
    CU_ASSERT_STRING_EQUAL(data->variables[2].name, "BMI>=30");
    CU_ASSERT_STRING_EQUAL(data->variables[2].zero, "yes");
    for (int i = 0; i < 3; i++) {
        NEAR(data->variables[0].values[i], values[i], 0);
        NEAR(data->variables[1].values[i], values[i] == 3, 0);
    }
    CU_ASSERT(isnan(data->variables[2].values[1]));
    maxie_data_free(data);
}

static void a_frame_gets_its_roles(void) {
    const char *const names[] = {"id", "m1", "arm", "m2", "plate_id"};
    const uint8_t is_numeric[] = {1, 1, 0, 1, 1};
    const uint8_t expected[] = {MAXIE_USE_CELLS | MAXIE_USE_ID, MAXIE_USE_MEDIATOR, MAXIE_USE_CELLS,
                                MAXIE_USE_MEDIATOR, 0};
    const maxie_column id = {sizeof id, "id", 3, (const double[]){1e6, 7, 9}};
    const maxie_column arm = {.size = sizeof arm,
                              .name = "arm",
                              .count = 3,
                              .labels = (const char *[]){"placebo", "drug", ""},
                              .levels = (const char *[]){"placebo", "drug"},
                              .level_count = 2,
                              .flags = MAXIE_CATEGORIES};
    const maxie_array array = array_of(random_matrix(3, 2));
    uint8_t uses[5];
    maxie_frame *frame = NULL;
    maxie_data *data = NULL;
    OK(maxie_frame_create(context, names, is_numeric, 5, &frame));
    OK(maxie_frame_assign(context, frame, MAXIE_EXPOSURE, "arm"));
    FAILS(maxie_frame_fill(context, frame, 0, &id), MAXIE_ERROR_USAGE, "PLANNED");
    OK(maxie_frame_plan(context, frame, NULL, uses));
    CU_ASSERT_EQUAL(memcmp(uses, expected, sizeof uses), 0);
    FAILS(maxie_frame_fill(context, frame, 1, &id), MAXIE_ERROR_USAGE, "no use");
    OK(maxie_frame_fill(context, frame, 0, &id));
    OK(maxie_frame_fill(context, frame, 2, &arm));
    OK(maxie_data_from_frame(context, frame, &array, NULL, &data));
    maxie_frame_free(frame);
    CU_ASSERT_STRING_EQUAL(data->sample_names[0], "1000000");
    CU_ASSERT_STRING_EQUAL(data->mediator_names[1], "m2");
    CU_ASSERT_STRING_EQUAL(data->variables[0].one, "drug");
    CU_ASSERT(isnan(data->variables[0].values[2]));
    maxie_data_free(data);
}

static void a_model_outlives_its_result(void) {
    const study trained = random_study(20, 3, 0);
    const mx_mat x = random_matrix(4, 3);
    maxie_result *result = NULL;
    maxie_model *model = NULL;
    OK(try_fit(trained, "", &result));
    const double *weights = vector_of(result, MAXIE_WEIGHTS, 0, MAXIE_SUPPRESSION);
    OK(maxie_model_from_result(context, result, &model));
    maxie_result_free(result);
    maxie_data *data = bare_data(x), *wider = bare_data(random_matrix(4, 4));
    FAILS(maxie_model_score(context, model, wider, &result), MAXIE_ERROR_INPUT, "fitted to 3");
    OK(maxie_model_score(context, model, data, &result));
    maxie_model_free(model);
    const double *scores = vector_of(kept(result), MAXIE_SCORES, 0, MAXIE_SUPPRESSION);
    for (int64_t i = 0; i < x.rows; i++) {
        double expected = 0;
        for (int64_t j = 0; j < x.cols; j++) {
            const double mean = mx_sum(mx_column(trained.x, j), 20) / 20;
            expected += weights[j] * (mx_column(x, j)[i] - mean);
        }
        NEAR(scores[i], expected, 1e-12);
    }
    FAILS(maxie_model_from_result(context, result, &model), MAXIE_ERROR_INPUT, "not the result");
    FAILS(maxie_model_from_bytes(context, "{}", 2, "", 0, &model), MAXIE_ERROR_INPUT,
          "result.json is not the result of a fit");
    maxie_data_free(data);
    maxie_data_free(wider);
}

static int cancel_second(void *calls, const char *stage, int64_t done, int64_t total) {
    CU_ASSERT(*stage && done <= total);
    return ++*(int *)calls == 2;
}

static void progress_can_cancel(void) {
    maxie_result *result = NULL;
    int calls = 0;
    maxie_set_progress(context, cancel_second, &calls);
    FAILS(try_fit(random_study(200, 10, 0), "panel=1K", &result), MAXIE_CANCELLED, "interrupted");
    CU_ASSERT_EQUAL(calls, 2);
}

static void a_result_outlives_its_context(void) {
    maxie_context *own = NULL;
    maxie_data *data = NULL;
    maxie_result *result = NULL;
    const char *text = NULL;
    OK(make_data(random_study(20, 3, 1), &data));
    OK(maxie_context_create(&own));
    OK(maxie_set(own, "command", "a call"));
    OK(maxie_fit(own, data, &result));
    maxie_context_free(own);
    maxie_data_free(data);
    OK(maxie_result_render(context, kept(result), MAXIE_JSON, &text));
    CU_ASSERT_PTR_NOT_NULL(strstr(text, "\"command\": \"a call\""));
}

CU_TestInfo api_tests[] = {TEST(options_are_checked),
                           TEST(arguments_are_checked),
                           TEST(the_level_coded_one),
                           TEST(a_comparison_is_only_a_name),
                           TEST(a_frame_gets_its_roles),
                           TEST(a_model_outlives_its_result),
                           TEST(progress_can_cancel),
                           TEST(a_result_outlives_its_context),
                           CU_TEST_INFO_NULL};
