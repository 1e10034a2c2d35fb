/* Whether a term of the table of refused pairs holds, and how a message spells it. */
#include <stdio.h>

#include "api/option_table.h"
#include "api/resolve_pairs.h"

/* A condition, with the value that its spelling names. */
typedef struct {
    const char *name;
    bool holds;
    const char *spelling, *value;
} condition;

static const char *first_test(mx_test_set tests, bool (*is_such)(const mx_test *)) {
    for (int t = 0; t < mx_test_count; t++)
        if (tests.has[t] && is_such(mx_tests[t]))
            return mx_tests[t]->name;
    return NULL;
}

static bool needs_rows(const mx_test *test) {
    return !test->from_geometry;
}

static bool needs_linear(const mx_test *test) {
    return !test->allows_events;
}

/* These ask the rows of the tables of families, methods and tests, so a new row needs no new pair.
 */
static mx_term_state state_of_condition(const mx_options *options, const mx_situation *at,
                                        const char *name) {
    const mx_family *family = at->family ? at->family : options->family;
    const mx_method *method = options->method;
    const char *of_rows = first_test(at->tests, needs_rows);
    const char *linear_test = first_test(at->tests, needs_linear);
    const mx_word design = mx_choice_name(MX_DESIGN_NAMES, options->design);
    const bool has_events = family->likelihood != NULL;
    const condition conditions[] = {
        {"summaries", at->data && at->data->pooled_samples, "--summaries"},
        {"factor", at->work == MX_REUSES_FACTOR, "a factor made beforehand"},
        {"power", at->work == MX_PLANS_POWER, "power"},
        {"real-mediators", at->has_real_mediators, "--mediators-from"},
        {"events", has_events, "a {} model", family->title},
        {"linear", !has_events, "a {} model", family->title},
        {"timed", family->has_times, "a {} model", family->title},
        {"untimed", !family->has_times, "this family", family->title},
        {"censoring", family->has_times, "--family cox"},
        {"cases", has_events || options->binary, "--binary, or --family binomial or cox"},
        {"learner", !method->closed_form, "--method {}", method->name},
        {"linear-method", method->needs_linear, "--method {}", method->name},
        {"lasso", method->takes_lambda, "--method {}", method->name},
        {"runs-lasso", method->takes_lambda || options->compare,
         "a lasso's --method, or --compare"},
        {"test-of-rows", of_rows != NULL, "--tests {}", of_rows},
        {"linear-test", linear_test != NULL, "--tests {}", linear_test},
        {"papers-design", options->design < MX_DESIGN_PLANTED, "the design '{}'", design.text},
        {"unplanted", options->design != MX_DESIGN_PLANTED, "the design '{}'", design.text},
    };
    mx_term_state state = {false};
    for (const condition *each = conditions; each < conditions + MX_COUNT(conditions); each++) {
        if (!mx_same(each->name, name))
            continue;
        state.holds = each->holds;
        (void)snprintf(state.spelling.text, sizeof state.spelling.text, "%s", each->spelling);
        (void)snprintf(state.value.text, sizeof state.value.text, "%s",
                       each->value ? each->value : "");
    }
    return state;
}

static bool is_on(const mx_option *option, const mx_options *options, const mx_options *defaults) {
    const void *field = (const char *)options + option->offset;
    const void *usual = (const char *)defaults + option->offset;
    switch (option->kind) {
    case SWITCH: return *(const bool *)field;
    case CHOICE: return *(const int *)field != *(const int *)usual;
    case WHOLE:
    case SIZE:
    case PANEL_SIZE: {
        const int64_t number = *(const int64_t *)field;
        return number != 0 && number != *(const int64_t *)usual;
    }
    case FRACTION:
    case POSITIVE:
    case PENALTY: return *(const double *)field != *(const double *)usual;
    case TEXT: return *(const char *const *)field != NULL;
    case DEVICE: return options->device.kind != defaults->device.kind;
    case METHOD: return options->method != defaults->method;
    case FAMILY: return options->family != defaults->family;
    }
    return false;
}

/* Empty for the kinds whose values no row tells apart. */
static mx_word value_of(const mx_option *option, const mx_options *options) {
    const void *field = (const char *)options + option->offset;
    mx_word value = {""};
    if (option->kind == CHOICE)
        return mx_choice_name(option->value, *(const int *)field);
    if (option->kind == FAMILY)
        return mx_choice_name(option->value, (int)(options->family - mx_families));
    if (option->kind == METHOD)
        return mx_choice_name(option->value, (int)(options->method - mx_methods));
    if (option->kind == PENALTY && *(const double *)field == MX_RIDGE_CV)
        return (mx_word){"cv"};
    if (option->kind == PENALTY)
        (void)snprintf(value.text, sizeof value.text, "%g", fabs(*(const double *)field));
    return value;
}

/* The role whose columns the option names, or MX_UNSET. */
static int role_of(const mx_option *option) {
    for (int role = 0; role < MX_ROLES; role++)
        if (option->offset == offsetof(mx_options, roles) + (size_t)role * sizeof(char *))
            return role;
    return MX_UNSET;
}

/* The packages and C give a role's variables without its option. Summaries drop those that they
 * cannot use, so there the option counts too. */
static bool has_role(const mx_options *options, const maxie_data *data, int role) {
    if (mx_find_role(data, (maxie_role)role))
        return true;
    return data->pooled_samples && options->roles[role];
}

static mx_term_state state_of_option(maxie_context *context, const maxie_data *data,
                                     const mx_option *option, const char *values) {
    const mx_options *options = context->options;
    const int role = role_of(option);
    mx_term_state state = {.value = value_of(option, options)};
    mx_options defaults;
    mx_options_default(context, &defaults);
    if (values)
        state.holds =
            mx_is_given(options, option->name) &&
            (mx_same(values, "*") || mx_choice_number(values, state.value.text) != MX_UNSET);
    else if (data && role != MX_UNSET)
        state.holds = has_role(options, data, role);
    else
        state.holds = is_on(option, options, &defaults);
    const char *named = state.holds ? state.value.text : values;
    const bool has_value = named && *named;
    (void)snprintf(state.spelling.text, sizeof state.spelling.text, "--%s%s%s", option->name,
                   has_value ? " " : "", has_value ? named : "");
    return state;
}

mx_term_state mx_state_of_term(maxie_context *context, const mx_situation *situation,
                               const char *term) {
    const size_t length = strcspn(term, "=");
    const char *values = term[length] ? term + length + 1 : NULL;
    if (*term == '@')
        return state_of_condition(context->options, situation, term + 1);
    for (const mx_option *option = mx_known_options; option < mx_known_options + mx_option_count;
         option++)
        if (strncmp(option->name, term, length) == 0 && !option->name[length])
            return state_of_option(context, situation->data, option, values);
    return (mx_term_state){false};
}
