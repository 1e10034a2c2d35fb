#include "io/ids.h"

#include <ctype.h>
#include <stdio.h>

#include "core/number.h"
#include "io/affixes.h"

bool mx_is_counter(const char *const *cells, int64_t count) {
    double first = 0, value = 0;
    bool counts = count > 1 && mx_parse_number(cells[0], &first) && (first == 0 || first == 1);
    for (int64_t i = 1; i < count && counts; i++)
        counts = mx_parse_number(cells[i], &value) && value == first + (double)i;
    return counts;
}

bool mx_are_numbers(const char *const *cells, int64_t count) {
    enum { MOST_SEEN = 1000 };
    double value = 0;
    for (int64_t i = 0; i < mx_min(count, MOST_SEEN); i++)
        if (!mx_parse_number(cells[i], &value))
            return false;
    return true;
}

bool mx_names_row_numbers(const char *name) {
    const mx_key first = mx_first_word(name);
    return !*first.text || mx_id_likelihood(name, 0) == MX_UNNAMED_ID ||
           mx_key_is_one_of(&first,
                            "x v1 n no nr number row rownum index idx obs line level unnamed");
}

bool mx_is_same_heading(const char *one, const char *other) {
    return mx_same(mx_key_of(one).text, mx_key_of(other).text);
}

mx_plain_id mx_plain_form(const char *id) {
    mx_plain_id plain;
    double value = 0;
    if (id[0] == 'X' && id[1] && !isalpha((unsigned char)id[1]))
        id++;
    (void)snprintf(plain.text, sizeof plain.text, "%s", id);
    char *exponent = strstr(plain.text, "e.");
    if (exponent && isdigit((unsigned char)id[0]))
        exponent[1] = '+';
    const bool spelled =
        strstr(plain.text, "e+") || strstr(plain.text, "E+") || mx_ends_in(plain.text, ".0");
    if (spelled && mx_parse_number(plain.text, &value) && value == floor(value) &&
        fabs(value) < 1e15)
        mx_print_number(value, plain.text);
    else if (*id && !id[strspn(id, "0123456789")])
        (void)snprintf(plain.text, sizeof plain.text, "%s",
                       id + mx_min((int64_t)strspn(id, "0"), (int64_t)strlen(id) - 1));
    for (char *at = plain.text; *at; at++)
        if ((unsigned char)*at < 0x80 && *at != '_')
            *at = (char)(isalnum((unsigned char)*at) ? tolower((unsigned char)*at) : '.');
    return plain;
}

/* Where each distinct ID stands first, and where it stands again or MX_UNSET. */
typedef struct {
    mx_names names;
    int64_t *first, *again;
} id_index;

static MX_STATUS index_ids(mx_pool *pool, mx_ids ids, bool plain, const int64_t *partners,
                           id_index *index) {
    *index = (id_index){0};
    MX_TRY(MX_NEW(pool, index->first, ids.count));
    MX_TRY(MX_NEW(pool, index->again, ids.count));
    for (int64_t i = 0, number = 0; i < ids.count; i++) {
        if (!mx_id_is_usable(ids, i) || (partners && partners[i] != MX_UNSET))
            continue;
        const int64_t known = index->names.count;
        MX_TRY(mx_names_add(pool, &index->names,
                            plain ? mx_plain_form(ids.ids[i]).text : ids.ids[i], &number));
        if (number == known)
            index->first[number] = i;
        index->again[number] = number == known ? MX_UNSET : i;
    }
    return MAXIE_OK;
}

static MX_STATUS refuse_duplicate(mx_reader *reader, mx_ids ids, int64_t first, int64_t again) {
    const char *unit = ids.places ? "lines" : "rows";
    const char *advice = "keep one, choose a visit with --where, name another column with --id, or "
                         "for a row a measurement use --long";
    if (ids.across) {
        unit = "columns";
        advice = "keep one, or if a row above tells them apart choose by it with --where";
    } else if (mx_is_one_of(ids.column, "iid")) {
        advice = "keep one, or if IID is unique only within a family join FID and IID into one "
                 "column of each file, and name it with --id";
    }
    return MX_BAD_INPUT(reader->context,
                        "%s: duplicate sample ID '%s' in %s %" PRId64 " and %" PRId64
                        " (IDs from '%s'); %s",
                        ids.file, ids.ids[first], unit, ids.places ? ids.places[first] : first + 1,
                        ids.places ? ids.places[again] : again + 1, ids.column, advice);
}

maxie_status mx_refuse_duplicates(mx_reader *reader, mx_ids ids) {
    id_index index;
    MX_TRY(index_ids(&reader->scratch, ids, false, NULL, &index));
    for (int64_t k = 0; k < index.names.count; k++)
        if (index.again[k] != MX_UNSET)
            return refuse_duplicate(reader, ids, index.first[k], index.again[k]);
    return MAXIE_OK;
}

maxie_status mx_apply_id_pattern(mx_reader *reader, mx_ids *ids) {
    const char *pattern = reader->request->id_pattern, **cut = NULL;
    if (!pattern || !ids->ids)
        return MAXIE_OK;
    MX_TRY(MX_NEW(&reader->scratch, cut, ids->count));
    for (int64_t i = 0; i < ids->count; i++) {
        MX_TRY(mx_id_by_pattern(&reader->scratch, pattern, ids->ids[i], &cut[i]));
        if (!cut[i])
            cut[i] = ids->across ? "" : ids->ids[i];
    }
    ids->ids = cut;
    return MAXIE_OK;
}

maxie_status mx_check_repeats(mx_reader *reader, mx_ids ids) {
    if (reader->request->roles[MAXIE_CLUSTERS].count > 0)
        return MAXIE_OK;
    const maxie_status status = mx_refuse_duplicates(reader, ids);
    if (status != MAXIE_ERROR_INPUT || ids.across)
        return status;
    return MX_BAD_INPUT(reader->context, "%s; if the rows are a person's visits, use --clusters",
                        reader->context->message);
}

/* Either side may be the wrapped one; the first is tried first. */
static MX_STATUS unwrap_either(mx_pool *pool, mx_ids one, mx_ids other, mx_unwrapping *found,
                               bool *is_first) {
    MX_TRY(mx_unwrap_ids(pool, one, other, found));
    *is_first = found->count > 0;
    return *is_first ? MAXIE_OK : mx_unwrap_ids(pool, other, one, found);
}

maxie_status mx_count_wrapped(mx_reader *reader, mx_ids ids, mx_ids among, mx_likeness likeness,
                              int64_t *shared) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(reader->context);
    mx_unwrapping found;
    bool is_first = false;
    MX_CHECK(unwrap_either(&scratch, ids, among, &found, &is_first));
    *shared = likeness == MX_WRAPPED || !found.may_be_numbering ? found.count : 0;
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_strip_affixes(mx_pool *pool, mx_ids *one, mx_ids *other) {
    mx_unwrapping found;
    bool is_first = false;
    MX_TRY(unwrap_either(pool, *one, *other, &found, &is_first));
    if (found.count > 0)
        (is_first ? one : other)->ids = found.bare;
    return MAXIE_OK;
}

typedef struct {
    mx_reader *reader;
    mx_ids data, pheno;
    int64_t *rows, *samples; /* each side's partner on the other */
    int64_t matched;
} joining;

/* An ID that stands twice does harm only if the other file has it. */
static MX_STATUS refuse_rivals(const joining *join, mx_ids ids, int64_t first, int64_t again,
                               int64_t sample, int64_t row) {
    if (mx_same(ids.ids[first], ids.ids[again]))
        return refuse_duplicate(join->reader, ids, first, again);
    return MX_BAD_INPUT(join->reader->context,
                        "'%s' in %s resembles '%s' in %s, but so does '%s': the IDs do not "
                        "match one-to-one; write them alike in both files",
                        join->data.ids[sample], join->data.file, join->pheno.ids[row],
                        join->pheno.file, ids.ids[again]);
}

/* Pairs those still unpaired, by their IDs as they stand or by their plain forms. *example is the
 * first sample that is paired, or MX_UNSET. */
static MX_STATUS pair_up(joining *join, bool plain, int64_t *example) {
    id_index ours, theirs;
    *example = MX_UNSET;
    MX_TRY(index_ids(&join->reader->scratch, join->data, plain, join->rows, &ours));
    MX_TRY(index_ids(&join->reader->scratch, join->pheno, plain, join->samples, &theirs));
    for (int64_t k = 0; k < ours.names.count; k++) {
        const int64_t other = mx_names_find(&theirs.names, ours.names.items[k]);
        if (other == MX_UNSET)
            continue;
        const int64_t sample = ours.first[k], row = theirs.first[other];
        if (ours.again[k] != MX_UNSET)
            return refuse_rivals(join, join->data, sample, ours.again[k], sample, row);
        if (theirs.again[other] != MX_UNSET)
            return refuse_rivals(join, join->pheno, row, theirs.again[other], sample, row);
        join->rows[sample] = row;
        join->samples[row] = sample;
        join->matched++;
        if (*example == MX_UNSET)
            *example = sample;
    }
    return MAXIE_OK;
}

static MX_STATUS pair_mangled(joining *join) {
    const int64_t before = join->matched;
    int64_t example = MX_UNSET;
    MX_TRY(pair_up(join, true, &example));
    if (example == MX_UNSET)
        return MAXIE_OK;
    return MX_REMARK(
        join->reader,
        "%s ID%s matched only after undoing R's or a spreadsheet's changes, such as '%s' with '%s'",
        mx_grouped(join->matched - before).text, mx_plural(join->matched - before),
        join->data.ids[example], join->pheno.ids[join->rows[example]]);
}

static MX_STATUS refuse_ambiguous(const joining *join, const mx_unwrapping *found, bool in_data) {
    return MX_BAD_INPUT(
        join->reader->context,
        "the IDs of %s stand inside those of %s, as %s, but not one-to-one: '%s' and '%s' compete "
        "for one partner; %s",
        in_data ? join->pheno.file : join->data.file, in_data ? join->data.file : join->pheno.file,
        mx_examples(found->patterns, found->pattern_count).text, found->rivals[0], found->rivals[1],
        in_data ? "choose one form with --id-pattern"
                : "write them alike in both files, or choose rows with --where");
}

static MX_STATUS pair_wrapped(joining *join) {
    mx_unwrapping found;
    bool in_data = false;
    int64_t example = MX_UNSET;
    MX_TRY(unwrap_either(&join->reader->scratch, join->data, join->pheno, &found, &in_data));
    if (found.count == 0)
        return MAXIE_OK;
    if (found.rivals[0])
        return refuse_ambiguous(join, &found, in_data);
    joining bare = *join;
    (in_data ? &bare.data : &bare.pheno)->ids = found.bare;
    MX_TRY(pair_up(&bare, false, &example));
    join->matched = bare.matched;
    const mx_ids inner = in_data ? join->pheno : join->data;
    if (found.pattern_count > 1 && mx_are_numbers(inner.ids, inner.count))
        MX_TRY(MX_REMARK(join->reader,
                         "numbers were taken for IDs under %s prefixes or suffixes; if one of them "
                         "marks controls or another series, name the samples' with --id-pattern",
                         mx_grouped(found.pattern_count).text));
    if (found.may_be_sheet_lines)
        MX_TRY(MX_REMARK(join->reader,
                         "S1, S2 and so on were taken for IDs; if a sequencer added them, as the "
                         "lines of its sample sheet, the join is wrong: mark the ID's place with "
                         "--id-pattern"));
    return MX_REMARK(
        join->reader,
        "%s IDs matched through a shared prefix or suffix (%s), such as '%s' with '%s'",
        mx_grouped(join->matched).text, mx_examples(found.patterns, found.pattern_count).text,
        join->data.ids[example], join->pheno.ids[join->rows[example]]);
}

static MX_STATUS list_unpaired(mx_reader *reader, mx_ids ids, const int64_t *partners,
                               const char ***names, int64_t *count) {
    MX_TRY(MX_NEW(&reader->scratch, *names, ids.count));
    for (int64_t i = 0; i < ids.count; i++)
        if (partners[i] == MX_UNSET && mx_is_used(ids.fates, i))
            (*names)[(*count)++] = ids.ids[i];
    return MAXIE_OK;
}

static MX_STATUS report(const joining *join) {
    mx_reader *reader = join->reader;
    const char **ours = NULL, **theirs = NULL;
    int64_t only_ours = 0, only_theirs = 0;
    MX_TRY(list_unpaired(reader, join->data, join->rows, &ours, &only_ours));
    MX_TRY(list_unpaired(reader, join->pheno, join->samples, &theirs, &only_theirs));
    if (join->matched == 0)
        return MX_BAD_INPUT(
            reader->context,
            "no sample ID is in both files: %s has %s under '%s', and %s has %s under '%s'; name "
            "the ID columns with --id, the layout with --mediators-in, or the ID's place in a "
            "longer name with --id-pattern",
            join->data.file, mx_examples(ours, only_ours).text, join->data.column, join->pheno.file,
            mx_examples(theirs, only_theirs).text, join->pheno.column);
    for (int64_t i = 0; i < only_theirs; i++)
        MX_TRY(mx_data_set_aside(reader->data, theirs[i], true, MX_NO_MEDIATORS));
    return MX_REMARK(reader,
                     "matched %s samples by ID; %s only in %s%s%s; %s only in %s%s%s; the IDs are "
                     "under '%s' and '%s'",
                     mx_grouped(join->matched).text, mx_grouped(only_ours).text, join->data.file,
                     only_ours ? ": " : "", mx_examples(ours, only_ours).text,
                     mx_grouped(only_theirs).text, join->pheno.file, only_theirs ? ": " : "",
                     mx_examples(theirs, only_theirs).text, join->data.column, join->pheno.column);
}

maxie_status mx_join(mx_reader *reader, mx_ids data, mx_ids pheno, int64_t *rows) {
    joining join = {reader, data, pheno, rows, NULL, 0};
    int64_t example = MX_UNSET;
    MX_TRY(MX_NEW(&reader->scratch, join.samples, pheno.count));
    for (int64_t i = 0; i < data.count; i++)
        rows[i] = MX_UNSET;
    for (int64_t i = 0; i < pheno.count; i++)
        join.samples[i] = MX_UNSET;
    MX_TRY(pair_up(&join, false, &example));
    const int64_t alike = join.matched;
    MX_TRY(pair_mangled(&join));
    if (join.matched == 0)
        MX_TRY(pair_wrapped(&join));
    reader->data->reading.join = MX_JOINED_BY_ID;
    reader->data->reading.matched = join.matched;
    reader->data->reading.respelled = join.matched - alike;
    return report(&join);
}
