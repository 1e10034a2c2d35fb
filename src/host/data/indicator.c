/* Coding an exposure's or an outcome's levels as 0 and 1, and saying what that did. */
#include <strings.h>

#include "data/labels.h"
#include "data/levels.h"

enum { SHOWN = 10 };

static bool means_one(const char *level) {
    return !strcasecmp(level, "yes") || !strcasecmp(level, "true") || !strcasecmp(level, "case");
}

/* The second of two levels is coded 1; but where no order was declared, so is a "case". */
static int64_t usual_level(const mx_variable *variable, const mx_raw_variable *raw) {
    if (variable->level_count != 2)
        return 0;
    const bool ordered = raw->order_count > 0 && !raw->order_is_incidental;
    const bool first_means_one = means_one(variable->levels[0]) && !means_one(variable->levels[1]);
    return ordered || !first_means_one;
}

static MX_STATUS find_level(maxie_data *data, const mx_variable *variable,
                            const mx_raw_variable *raw, int64_t *one) {
    const char *const *levels = variable->levels;
    int64_t alike = 0;
    for (int64_t level = 0; level < variable->level_count; level++) {
        if (mx_same(levels[level], raw->level)) {
            *one = level;
            return MAXIE_OK;
        }
        if (mx_are_one_level(levels[level], raw->level)) {
            *one = level;
            alike++;
        }
    }
    if (alike == 1 && !raw->exact_levels && !mx_are_genotypes(levels, variable->level_count))
        return MX_NOTE_ON(data, "took the level '%s' of '%s' for '%s'", levels[*one],
                          variable->name, raw->level);
    return MX_MISUSE(data->pool.context, "'%s' has no level '%s'; its levels are %s",
                     variable->name, raw->level, mx_examples(levels, variable->level_count).text);
}

static bool sounds_like_no_answer(const char *level) {
    return mx_is_one_of(level,
                        "unknown unk missing refused dontknow notknown notavailable notreported "
                        "notapplicable unspecified undetermined prefernottoanswer");
}

/* The level to show in the advice. */
static const char *likeliest_one(const mx_variable *variable) {
    const char *last = variable->levels[0];
    for (int64_t level = 0; level < variable->level_count; level++) {
        if (means_one(variable->levels[level]))
            return variable->levels[level];
        if (!sounds_like_no_answer(variable->levels[level]))
            last = variable->levels[level];
    }
    return last;
}

static MX_STATUS choose_level(maxie_data *data, const mx_variable *variable,
                              const mx_raw_variable *raw, int64_t *one) {
    const int64_t count = variable->level_count;
    const char *role = mx_role_name(variable->role);
    if (raw->level)
        return find_level(data, variable, raw, one);
    *one = usual_level(variable, raw);
    if (count <= 2)
        return MAXIE_OK;
    const char *example = likeliest_one(variable);
    const char *quote = strpbrk(example, " ()<>&|;$*") || strchr(variable->name, ' ') ? "'" : "";
    return MX_FAIL(data->pool.context, MAXIE_ERROR_INPUT,
                   "the %s '%s' has %" PRId64
                   " levels (%s); name the one to code 1 as COL=LEVEL, for example --%s %s%s=%s%s",
                   role, variable->name, count, mx_examples(variable->levels, count).text, role,
                   quote, variable->name, example, quote);
}

/* The level to show in the advice: one that sounds like no answer, or else the rarest. */
static int64_t likeliest_gap(const mx_variable *variable, int64_t one) {
    int64_t rarest = !one;
    for (int64_t level = 0; level < variable->level_count; level++) {
        if (level == one)
            continue;
        if (sounds_like_no_answer(variable->levels[level]))
            return level;
        if (variable->coded_sizes[level] < variable->coded_sizes[rarest])
            rarest = level;
    }
    return rarest;
}

static MX_STATUS note_pooled(maxie_data *data, const mx_variable *variable, int64_t one) {
    const int64_t pooled = variable->level_count - 1;
    const char *list = NULL;
    mx_text text = {0};
    for (int64_t level = 0, shown = 0; level <= pooled && shown < SHOWN; level++)
        if (level != one)
            mx_text_format(&text, "%s'%s' (%s)", shown++ ? ", " : "", variable->levels[level],
                           mx_grouped(variable->coded_sizes[level]).text);
    if (pooled > SHOWN)
        mx_text_format(&text, " and %s more", mx_grouped(pooled - SHOWN).text);
    MX_TRY(mx_text_finish(&text, &data->pool, &list));
    if (!data->source.name)
        return MX_NOTE_ON(data,
                          "'%s' is 1 for '%s' (%s), and 0 for all of %s; to leave a level out, "
                          "make it missing",
                          variable->name, variable->levels[one],
                          mx_grouped(variable->coded_sizes[one]).text, list);
    return MX_NOTE_ON(data,
                      "'%s' is 1 for '%s' (%s), and 0 for all of %s; to leave a level out, make it "
                      "missing, as with --na '%s=%s'",
                      variable->name, variable->levels[one],
                      mx_grouped(variable->coded_sizes[one]).text, list, variable->name,
                      variable->levels[likeliest_gap(variable, one)]);
}

static MX_STATUS doubt_usual_level(maxie_data *data, mx_variable *variable) {
    variable->coding_is_doubted = mx_is_control_beside(variable->one, variable->zero);
    if (!variable->coding_is_doubted)
        return MAXIE_OK;
    return MX_NOTE_ON(data,
                      "'%s' sounds like the control group of '%s', but is coded 1, and '%s' 0; to "
                      "reverse that, and the effects' signs, use --%s '%s=%s'",
                      variable->one, variable->name, variable->zero, mx_role_name(variable->role),
                      variable->name, variable->zero);
}

maxie_status mx_code_as_indicator(maxie_data *data, const mx_raw_variable *raw,
                                  mx_variable *variable) {
    const int64_t n = data->source.x.rows, count = variable->level_count;
    int64_t one = 0;
    MX_TRY(choose_level(data, variable, raw, &one));
    MX_TRY(mx_level_sizes(&data->pool, variable, n, &variable->coded_sizes));
    for (int64_t i = 0; i < n; i++)
        if (!isnan(variable->values[i]))
            variable->values[i] = variable->values[i] == (double)one;
    variable->one = count > 0 ? variable->levels[one] : NULL;
    variable->zero = count == 2 ? variable->levels[!one] : NULL;
    if (count > 2 && variable->role != MAXIE_SPLIT)
        MX_TRY(note_pooled(data, variable, one));
    if (count == 2 && !raw->level)
        MX_TRY(doubt_usual_level(data, variable));
    variable->coded_levels = variable->levels;
    variable->coded_count = count;
    variable->levels = NULL;
    variable->level_count = 0;
    return MAXIE_OK;
}
