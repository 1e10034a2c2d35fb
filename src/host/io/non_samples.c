#include "io/non_samples.h"

#include "data/cohort.h"
#include "data/non_mediators.h"

/* A plate has up to a tenth of its wells for controls. The phenotypes may speak for fewer, but not
 * under Olink's own capitals, which a manifest of the plates has too. */
maxie_status mx_find_control_arm(mx_import *import, const char *const *ids, int64_t count,
                                 bool *are_people) {
    enum { SMALLEST_ARM = 5 };
    mx_reader *reader = &import->reader;
    const char *example = NULL;
    int64_t named = 0, vouched_for = 0;
    bool is_known = false;
    for (int64_t i = 0; i < count; i++) {
        if (!mx_starts(mx_key_of(ids[i]).text, "controlsample"))
            continue;
        if (named++ == 0)
            example = ids[i];
        MX_TRY(mx_is_known_id(import, ids[i], &is_known));
        vouched_for += is_known && !mx_starts(ids[i], "CONTROL");
    }
    *are_people =
        named >= SMALLEST_ARM && named < count && (4 * named > count || 2 * vouched_for > named);
    if (!*are_people || reader->request->keep_controls)
        return MAXIE_OK;
    return MX_REMARK(reader,
                     "%s: kept the %s samples named like '%s', as so many are likelier a group of "
                     "the study than a laboratory's controls",
                     mx_data_title(reader->data), mx_grouped(named).text, example);
}

bool mx_is_control_id(const char *id, bool has_control_arm) {
    const mx_key key = mx_key_of(id);
    if (mx_starts(key.text, "controlsample"))
        return !has_control_arm;
    return mx_starts(key.text, "platecontrol") || mx_starts(key.text, "negativecontrol") ||
           mx_starts(key.text, "negctrl");
}

/* A bare "control" is as often the other arm of a study, and so is "standard". */
bool mx_is_control_type(const char *type, mx_other_types others) {
    const mx_key first = mx_first_word(type), last = mx_last_word(type);
    if (mx_is_one_of(type, "platecontrol negativecontrol samplecontrol calibrator buffer qc blank"))
        return true;
    if (mx_key_is_one_of(&first, "qc blank calibrator pool pooled") ||
        mx_key_is_one_of(&last, "qc blank"))
        return others != MX_NO_OTHERS;
    return others == MX_OTHERS_ARE_SAMPLES && mx_key_is_one_of(&first, "control standard zero");
}

maxie_status mx_mark_controls(mx_import *import, const char *const *ids,
                              const mx_frame_column *types, int64_t count, uint8_t *fates) {
    if (import->request->keep_controls)
        return MAXIE_OK;
    if (types && mx_is_variable(import, types->name))
        types = NULL;
    mx_other_types others = MX_NO_OTHERS;
    bool has_arm = false;
    if (ids)
        MX_TRY(mx_find_control_arm(import, ids, count, &has_arm));
    for (int64_t i = 0; types && i < count && others != MX_OTHERS_ARE_SAMPLES; i++) {
        if (mx_is_one_of(types->cells[i], "sample"))
            others = MX_OTHERS_ARE_SAMPLES;
        else if (*types->cells[i] && !mx_is_control_type(types->cells[i], MX_OTHERS_ARE_SAMPLES))
            others = MX_OTHERS_DIFFER;
    }
    for (int64_t i = 0; i < count; i++)
        if (fates[i] == MX_USED && ((ids && mx_is_control_id(ids[i], has_arm)) ||
                                    (types && mx_is_control_type(types->cells[i], others))))
            fates[i] = MX_CONTROL;
    if (!ids && !types)
        return MAXIE_OK;
    return mx_remark_on_controls(import, ids ? ids : types->cells, fates, count);
}

static bool are_numbered(const char *const *ids, const uint8_t *fates, int64_t count) {
    enum { MOST_SEEN = 1000, FEWEST = 8 };
    int64_t used = 0, numbered = 0;
    for (int64_t i = 0; i < mx_min(count, MOST_SEEN); i++) {
        used += fates[i] == MX_USED;
        numbered += fates[i] == MX_USED && mx_has_digit(ids[i]);
    }
    return numbered >= FEWEST && 10 * numbered >= 9 * used;
}

/* A group's SD counts only under a mean. More of them than a foot can have are a group of samples.
 */
static MX_STATUS find_last_summaries(mx_import *import, const char *const *ids, int64_t count,
                                     const uint8_t *fates, int64_t *first) {
    bool lacks_average = false, is_known = false;
    *first = count;
    for (int64_t i = count - 1, seen = 0; i >= 0; i--) {
        if (fates[i] != MX_USED)
            continue;
        const mx_statistic_label kind = mx_statistic_in_label(ids[i]);
        if (kind == MX_NO_STATISTIC)
            break;
        MX_TRY(mx_is_known_id(import, ids[i], &is_known));
        if (is_known)
            break;
        if (++seen > MX_MOST_SUMMARIES) {
            *first = count;
            break;
        }
        if (kind != MX_PLAIN_STATISTIC)
            lacks_average = kind == MX_GROUPS_STATISTIC;
        if (!lacks_average)
            *first = i;
    }
    return MAXIE_OK;
}

maxie_status mx_mark_last_summaries(mx_import *import, const char *const *ids, int64_t count,
                                    const char *unit, uint8_t *fates) {
    uint8_t *found = NULL;
    int64_t first = count;
    MX_TRY(find_last_summaries(import, ids, count, fates, &first));
    if (first == count || !are_numbered(ids, fates, first))
        return MAXIE_OK;
    MX_TRY(MX_NEW(&import->reader.scratch, found, count));
    for (int64_t i = first; i < count; i++)
        if (fates[i] == MX_USED)
            found[i] = fates[i] = MX_ANNOTATION;
    return mx_remark_on_fate(import->reader.data, ids, found, count, MX_ANNOTATION, unit);
}

static MX_STATUS mark_beside_average(mx_import *import, const char *const *ids, int64_t count,
                                     uint8_t *fates) {
    uint8_t *found = NULL;
    const size_t shortest = mx_are_initials(ids, count) ? MX_LONGEST_INITIALS + 1 : 0;
    bool has_average = false, is_known = false;
    for (int64_t i = 0; i < count && !has_average; i++)
        has_average = strlen(ids[i]) >= shortest && mx_names_an_average(ids[i]);
    if (!has_average)
        return MAXIE_OK;
    MX_TRY(MX_NEW(&import->reader.scratch, found, count));
    for (int64_t i = 0; i < count; i++) {
        if (fates[i] != MX_USED || strlen(ids[i]) < shortest ||
            !(mx_may_name_a_summary(ids[i]) || strchr(ids[i], '%')))
            continue;
        MX_TRY(mx_is_known_id(import, ids[i], &is_known));
        if (!is_known)
            found[i] = fates[i] = MX_ANNOTATION;
    }
    return mx_remark_on_fate(import->reader.data, ids, found, count, MX_ANNOTATION, "row");
}

maxie_status mx_mark_summaries(mx_import *import, const char *const *ids, int64_t count,
                               uint8_t *fates) {
    if (import->request->first_line > 0)
        return MAXIE_OK;
    MX_TRY(mark_beside_average(import, ids, count, fates));
    return mx_mark_last_summaries(import, ids, count, "row", fates);
}

maxie_status mx_remark_on_controls(mx_import *import, const char *const *ids, const uint8_t *fates,
                                   int64_t count) {
    maxie_data *data = import->reader.data;
    const int64_t controls = mx_count_fate(fates, count, MX_CONTROL);
    if (controls > 0 && mx_count_fate(fates, count, MX_USED) == 0)
        return MX_FAIL(import->reader.context, MAXIE_ERROR_DEGENERATE,
                       "%s: all its %s samples are marked as controls, by their IDs or their "
                       "types, and were set aside; --keep-controls keeps them",
                       mx_data_title(data), mx_grouped(controls).text);
    return mx_remark_on_fate(data, ids, fates, count, MX_CONTROL, "sample");
}
