#include "api/options.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

#include "api/option_table.h"
#include "core/number.h"

void mx_options_default(maxie_context *context, mx_options *options) {
    *options = (mx_options){.texts = mx_pool_of(context),
                            .device = {MX_DEVICE_AUTO, MX_UNSET, INT64_C(50000000000)},
                            .origin.seed = 1,
                            .max_missing = 0.2,
                            .method = &mx_methods[0],
                            .family = &mx_families[0],
                            .permutations = MX_UNSET,
                            .bootstrap = 1000,
                            .replicates = MX_UNSET,
                            .prevalence = 0.5,
                            .level = 0.05};
}

static const mx_option *find_option(const char *name) {
    for (int64_t i = 0; i < mx_option_count; i++)
        if (mx_same(mx_known_options[i].name, name))
            return &mx_known_options[i];
    return NULL;
}

bool mx_is_given(const mx_options *options, const char *name) {
    return options->given[find_option(name) - mx_known_options];
}

/* Takes 1e6 as well as 1000000. */
static bool parse_whole(const char *text, int64_t *value) {
    char *end = NULL;
    errno = 0;
    *value = strtoll(text, &end, 10);
    if (end > text && !*end)
        return errno == 0 && *value >= 0;
    double real = 0;
    if (!mx_parse_number(text, &real) || real < 0 || real > 9e15 || real != floor(real))
        return false;
    *value = (int64_t)real;
    return true;
}

static bool parse_panel_size(const char *text, int64_t *size) {
    *size = MX_SPARSE_CV;
    return mx_same(text, "cv") || (parse_whole(text, size) && *size > 0);
}

static bool parse_size(const char *text, int64_t *bytes) {
    static const char units[] = "KMGT";
    double value = 0;
    const char *rest = mx_scan_number(text, text + strlen(text), '.', &value);
    rest += *rest == ' ';
    const char *unit = *rest ? strchr(units, toupper((unsigned char)*rest)) : NULL;
    if (unit) {
        value = ldexp(value, 10 * (int)(unit - units + 1));
        rest += rest[1] == 'i' ? 2 : 1;
    }
    rest += toupper((unsigned char)*rest) == 'B';
    if (*rest || !(value >= 1 && value < 4e18))
        return false;
    *bytes = (int64_t)value;
    return true;
}

static bool parse_device(const char *text, mx_device_choice *device) {
    if (mx_starts(text, "cuda:")) {
        device->kind = MX_DEVICE_CUDA;
        return parse_whole(text + 5, &device->gpu) && device->gpu < INT32_MAX;
    }
    const int kind = mx_choice_number(MX_DEVICE_NAMES, text);
    device->kind = (mx_device_kind)kind;
    device->gpu = MX_UNSET;
    return kind != MX_UNSET;
}

static bool parse_value(mx_options *options, const mx_option *which, const char *text) {
    void *field = (char *)options + which->offset;
    double *real = field;
    switch (which->kind) {
    case SWITCH:
        *(bool *)field = mx_same(text, "true");
        return mx_same(text, "true") || mx_same(text, "false");
    case WHOLE: return parse_whole(text, field);
    case FRACTION: return mx_parse_number(text, real) && *real >= 0 && *real <= 1;
    case POSITIVE: return mx_parse_number(text, real) && *real > 0;
    case PENALTY:
        *real = MX_RIDGE_CV;
        return mx_same(text, "cv") || (mx_parse_number(text, real) && *real >= 0 && *real < 1e100);
    case PANEL_SIZE: return parse_panel_size(text, field);
    case SIZE: return parse_size(text, field);
    case CHOICE:
        *(int *)field = mx_choice_number(which->value, text);
        return *(int *)field != MX_UNSET;
    case DEVICE: return parse_device(text, field);
    case METHOD: options->method = mx_find_method(text); return options->method != NULL;
    case FAMILY: options->family = mx_find_family(text); return options->family != NULL;
    default: return *text != '\0';
    }
}

static const char *expectation(const mx_option *which) {
    switch (which->kind) {
    case SWITCH: return "true or false";
    case WHOLE: return "a whole number, 0 or more";
    case FRACTION: return "a fraction from 0 to 1";
    case POSITIVE: return "a number above 0";
    case PENALTY: return "cv, or a number that is 0 or more";
    case PANEL_SIZE: return "cv, or a whole number that is 1 or more";
    case SIZE: return "a size such as 500M or 2G";
    default: return which->value;
    }
}

static MX_STATUS refuse_unknown(maxie_context *context, const char *name) {
    const char *names[MX_MOST_OPTIONS];
    for (int64_t i = 0; i < mx_option_count; i++)
        names[i] = mx_known_options[i].name;
    return MX_FAIL(context, MAXIE_ERROR_USAGE, "there is no option '%s'%s", name,
                   mx_suggestion(name, names, mx_option_count).text);
}

maxie_status maxie_set(maxie_context *context, const char *name, const char *value) {
    MX_REQUIRE(context, name && value);
    const mx_option *which = find_option(name);
    if (!which)
        return refuse_unknown(context, name);
    mx_options changed = *context->options;
    if (!parse_value(&changed, which, value))
        return MX_FAIL(context, MAXIE_ERROR_USAGE, "--%s takes %s, not '%s'", name,
                       expectation(which), value);
    if (which->kind == TEXT)
        MX_TRY(mx_pool_string(&changed.texts, value,
                              (const char **)((char *)&changed + which->offset)));
    changed.given[which - mx_known_options] = true;
    *context->options = changed;
    context->resources = changed.resources;
    return MAXIE_OK;
}
