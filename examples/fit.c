/* Fits arrays in memory. Build: cc fit.c $(pkg-config --cflags --libs maxie) */
#include <maxie/maxie.h>
#include <stdio.h>

enum { SAMPLES = 8, MEDIATORS = 3 };
static const double mediators[SAMPLES][MEDIATORS] = {
    {1.2, 0.4, 2.0}, {1.9, 0.1, 1.1}, {2.1, 0.9, 1.7}, {3.4, 0.3, 0.8},
    {2.8, 1.5, 2.2}, {4.0, 0.8, 1.4}, {4.9, 1.1, 0.6}, {4.1, 1.9, 1.9}};
static const double age[SAMPLES] = {51, 55, 60, 62, 66, 70, 73, 78};
static const double decline[SAMPLES] = {0.3, 0.9, 0.7, 2.1, 1.2, 2.4, 3.3, 2.2};

int main(void) {
    maxie_context *context = NULL;
    maxie_data *data = NULL;
    maxie_result *result = NULL;
    const char *summary = NULL;
    const maxie_array x = {sizeof x, mediators, SAMPLES, MEDIATORS, 0, MAXIE_F64, MAXIE_ROW_MAJOR};

    const int failed =
        maxie_context_create(&context) || maxie_set(context, "permutations", "999") ||
        maxie_data_from_array(context, &x, &data) ||
        maxie_data_add_numbers(context, data, MAXIE_EXPOSURE, "age", age, SAMPLES) ||
        maxie_data_add_numbers(context, data, MAXIE_OUTCOME, "decline", decline, SAMPLES) ||
        maxie_fit(context, data, &result) ||
        maxie_result_render(context, result, MAXIE_TEXT, &summary);
    (void)fprintf(failed ? stderr : stdout, "%s\n", failed ? maxie_message(context) : summary);

    maxie_result_free(result);
    maxie_data_free(data);
    maxie_context_free(context);
    return failed;
}
