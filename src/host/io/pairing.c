/* Pairing the samples of DATA with the rows of the phenotypes. */
#include "data/cohort.h"
#include "data/non_mediators.h"
#include "io/read.h"

bool mx_counts_runs(const char *heading) {
    const bool numbers_people = mx_names_a_person(heading) && !mx_names_a_sample(heading);
    return !numbers_people && mx_id_likelihood(heading, 0) != MX_SAMPLE_ID;
}

static bool is_bare_counter(const mx_import *import, mx_ids ids) {
    return !import->request->data_id && !ids.across && mx_counts_runs(ids.column) &&
           mx_is_counter(ids.ids, ids.count);
}

/* For a column of the phenotypes. An --id that names DATA's column says nothing for it. */
static bool only_counts(const mx_import *import, mx_ids theirs) {
    return !import->pheno_id && !theirs.across && mx_counts_runs(theirs.column) &&
           mx_is_counter(theirs.ids, theirs.count);
}

static bool is_namesake(mx_ids ours, mx_ids theirs) {
    return ours.column && *ours.column && mx_is_same_heading(ours.column, theirs.column);
}

/* Samples may be numbered 1, 2, 3, if both files call the numbers the same, and not merely rows. */
static bool are_numbered_alike(mx_ids ours, mx_ids theirs) {
    return theirs.ids && is_namesake(ours, theirs) && !mx_names_row_numbers(ours.column);
}

/* The columns that may hold the phenotypes' IDs are numbered, with the spare ones last. */
static int64_t count_candidates(const mx_import *import) {
    return import->pheno_ids.count + import->spare_ids.count;
}

static mx_ids candidate_at(const mx_import *import, int64_t c) {
    const mx_frame *frame = &import->pheno.frame;
    const int64_t firm = import->pheno_ids.count;
    const mx_frame_column *column =
        c < firm ? &import->pheno_ids.columns[c] : &import->spare_ids.columns[c - firm];
    return (mx_ids){frame->file,         column->name,  column->cells,    frame->rows,
                    import->pheno_fates, frame->places, frame->transposed};
}

static MX_STATUS count_alike(mx_import *import, mx_ids ids, int64_t c, int64_t *shared) {
    mx_pool *scratch = &import->reader.scratch;
    const mx_ids theirs = candidate_at(import, c);
    int64_t number = 0;
    if (!import->id_forms)
        MX_TRY(MX_NEW(scratch, import->id_forms, count_candidates(import)));
    mx_names *forms = &import->id_forms[c];
    const bool is_indexed = forms->count > 0;
    for (int64_t row = 0; row < theirs.count && !is_indexed; row++)
        if (mx_id_is_usable(theirs, row))
            MX_TRY(mx_names_add(scratch, forms, mx_plain_form(theirs.ids[row]).text, &number));
    for (int64_t i = 0; i < ids.count; i++)
        *shared += mx_id_is_usable(ids, i) &&
                   mx_names_find(forms, mx_plain_form(ids.ids[i]).text) != MX_UNSET;
    return MAXIE_OK;
}

maxie_status mx_is_known_id(mx_import *import, const char *id, bool *is_known) {
    int64_t shared = 0;
    for (int64_t c = 0; c < count_candidates(import) && shared == 0; c++)
        MX_TRY(count_alike(import, (mx_ids){.ids = &id, .count = 1}, c, &shared));
    *is_known = shared > 0;
    return MAXIE_OK;
}

mx_ids mx_counterpart_of(const mx_import *import, const char *name) {
    mx_ids found = {0};
    for (int64_t c = 0; c < count_candidates(import); c++) {
        const mx_ids candidate = candidate_at(import, c);
        if (mx_is_same_heading(candidate.column, name))
            return candidate;
        if (!found.ids && mx_id_likelihood(name, 1) == MX_SAMPLE_ID &&
            mx_id_likelihood(candidate.column, 1) == MX_SAMPLE_ID)
            found = candidate;
    }
    return found;
}

/* Numbered samples match a row counter as well as they match their true IDs, or better. */
static double merit_of(const mx_import *import, mx_ids ids, mx_ids candidate, int64_t shared) {
    const bool named_as_id = mx_id_likelihood(candidate.column, 0) == MX_SAMPLE_ID;
    const int trust =
        8 * is_namesake(ids, candidate) + 4 * !is_bare_counter(import, candidate) + named_as_id;
    return (shared > 0 ? 1e12 * (1 + trust) : 0) + (double)shared + trust / 16.0;
}

maxie_status mx_pheno_ids(mx_import *import, mx_ids ids, mx_likeness likeness, mx_ids *best,
                          int64_t *shared) {
    double best_merit = -1;
    bool has_firm_match = false;
    *best = (mx_ids){.file = import->pheno.frame.file, .count = import->pheno.frame.rows};
    *shared = 0;
    for (int64_t c = 0; c < count_candidates(import); c++) {
        const mx_ids candidate = candidate_at(import, c);
        const bool is_spare = c >= import->pheno_ids.count;
        int64_t count = 0;
        const bool is_late = is_spare && has_firm_match && !is_namesake(ids, candidate);
        if (is_late && !(only_counts(import, *best) && mx_names_a_person(candidate.column)))
            continue;
        if (ids.ids && likeness == MX_ALIKE)
            MX_TRY(count_alike(import, ids, c, &count));
        else if (ids.ids && !is_bare_counter(import, candidate))
            MX_TRY(mx_count_wrapped(&import->reader, ids, candidate, likeness, &count));
        /* The 25 of S025.raw is found among records' numbers too. */
        const bool is_weak = likeness != MX_ALIKE && mx_are_numbers(candidate.ids, candidate.count);
        const double merit = merit_of(import, ids, candidate, count) / (is_weak ? 4 : 1);
        has_firm_match |= !is_spare && count > 0 && !is_weak;
        /* A spare column may share a few values by chance, but not a quarter of them. To unseat a
         * count of the rows, a person's number must match about as well. */
        if (merit <= best_merit || (is_late && 10 * count < 9 * *shared) ||
            (is_spare && 4 * count < mx_max(mx_min(ids.count, candidate.count), 1)))
            continue;
        best_merit = merit;
        *best = candidate;
        *shared = count;
    }
    return MAXIE_OK;
}

/* Rows are paired as the files have them, before --where. */
static bool has_partner(uint8_t fate) {
    return fate == MX_USED || fate == MX_FILTERED;
}

/* The flag is obeyed, but IDs that both files have may show it to be a mistake. */
static MX_STATUS doubt_positions(mx_import *import, mx_ids ids) {
    mx_ids theirs;
    int64_t shared = 0, same = 0;
    MX_TRY(mx_pheno_ids(import, ids, MX_ALIKE, &theirs, &shared));
    if (2 * shared <= theirs.count || is_bare_counter(import, ids) ||
        is_bare_counter(import, theirs))
        return MAXIE_OK;
    for (int64_t i = 0; i < ids.count; i++) {
        const int64_t row = import->pheno.rows[i];
        same += row != MX_UNSET &&
                mx_same(mx_plain_form(ids.ids[i]).text, mx_plain_form(theirs.ids[row]).text);
    }
    if (same >= shared)
        return MAXIE_OK;
    return MX_REMARK(&import->reader,
                     "%s and %s have the same IDs, under '%s', but in another order; without "
                     "--by-position they would be joined by those",
                     ids.file, theirs.file, theirs.column);
}

static MX_STATUS pair_by_position(mx_import *import, mx_ids ids, uint8_t *fates) {
    const mx_frame *frame = &import->pheno.frame;
    int64_t usable = 0;
    for (int64_t i = 0; i < ids.count; i++)
        usable += has_partner(fates[i]);
    const bool all = ids.count == frame->rows && !ids.across;
    if (!all && usable != frame->rows)
        return MX_BAD_INPUT(import->reader.context,
                            "%s has %s samples and %s has %s, so they cannot be paired by position",
                            ids.file, mx_grouped(usable).text, frame->file,
                            mx_grouped(frame->rows).text);
    for (int64_t i = 0, row = 0; i < ids.count; i++) {
        import->pheno.rows[i] = all || has_partner(fates[i]) ? row++ : MX_UNSET;
        if (fates[i] == MX_USED && import->pheno_fates[row - 1] != MX_USED)
            fates[i] = MX_FILTERED;
    }
    MX_TRY(doubt_positions(import, ids));
    import->reader.data->reading.join = MX_JOINED_BY_POSITION;
    import->reader.data->reading.matched = frame->rows;
    return MX_REMARK(&import->reader, "paired the %s samples of %s and %s by position",
                     mx_grouped(frame->rows).text, ids.file, frame->file);
}

/* A sample is not missing from the phenotypes if --where took away its only rows there. */
static MX_STATUS mark_filtered(mx_reader *reader, mx_ids ids, mx_ids theirs, uint8_t *fates) {
    mx_names kept = {0}, lost = {0};
    int64_t number = 0;
    if (mx_count_fate(theirs.fates, theirs.count, MX_FILTERED) == 0)
        return MAXIE_OK;
    for (int64_t row = 0; row < theirs.count; row++)
        MX_TRY(mx_names_add(&reader->scratch, theirs.fates[row] == MX_USED ? &kept : &lost,
                            mx_plain_form(theirs.ids[row]).text, &number));
    for (int64_t i = 0; i < ids.count; i++) {
        const mx_plain_id id = mx_plain_form(ids.ids[i]);
        if (fates[i] == MX_USED && mx_names_find(&kept, id.text) == MX_UNSET &&
            mx_names_find(&lost, id.text) != MX_UNSET)
            fates[i] = MX_FILTERED;
    }
    if (mx_count_fate(fates, ids.count, MX_USED) > 0)
        return MAXIE_OK;
    return MX_BAD_INPUT(reader->context, "--where keeps no row of %s whose sample is in %s",
                        theirs.file, ids.file);
}

static MX_STATUS refuse_without_ids(const mx_import *import, mx_ids ours, mx_ids theirs) {
    const bool is_ours =
        !ours.ids || (is_bare_counter(import, ours) && !are_numbered_alike(ours, theirs));
    const bool is_theirs = !theirs.ids || (is_bare_counter(import, theirs) &&
                                           mx_id_likelihood(theirs.column, 0) == MX_UNNAMED_ID);
    if (!is_ours && !is_theirs)
        return MAXIE_OK;
    maxie_context *context = import->reader.context;
    const mx_ids other = is_ours ? theirs : ours;
    mx_describe(context, "%s has no column of sample IDs to join by (a row counter is none)",
                is_ours ? ours.file : theirs.file);
    if (other.ids && !is_bare_counter(import, other))
        mx_describe(context, "%s, where %s has %s under '%s'", context->message, other.file,
                    mx_examples(other.ids, other.count).text, other.column);
    if (!ours.ids && import->own.name_count > 0)
        mx_describe(context, "%s; the header of %s has %s", context->message, ours.file,
                    mx_examples(import->own.names, import->own.name_count).text);
    return MX_BAD_INPUT(context,
                        "%s; name the column with --id, or if the rows of both files are in the "
                        "same order use --by-position",
                        context->message);
}

/* Numbers may match two of the phenotypes' columns, and no heading say which is meant. */
static MX_STATUS doubt_partner(mx_import *import, mx_ids ids, mx_ids theirs, int64_t shared) {
    for (int64_t c = 0; c < count_candidates(import) && !is_namesake(ids, theirs); c++) {
        const mx_ids other = candidate_at(import, c);
        int64_t count = 0, differing = 0;
        if (other.ids == theirs.ids || mx_names_row_numbers(other.column))
            continue;
        MX_TRY(count_alike(import, ids, c, &count));
        for (int64_t row = 0; row < other.count && 4 * count > 3 * shared; row++)
            differing +=
                !mx_same(mx_plain_form(other.ids[row]).text, mx_plain_form(theirs.ids[row]).text);
        if (2 * differing > other.count)
            return MX_REMARK(&import->reader,
                             "%s: took '%s' for the sample IDs; '%s' matches %s too, but pairs the "
                             "samples differently, so if that is the right one name both with --id",
                             theirs.file, theirs.column, other.column, ids.file);
    }
    return MAXIE_OK;
}

/* Whatever DATA's IDs are, the digits in them match a count of the phenotypes' rows. So such a
 * count gives way to any other column, even one that will not join, and alone it is refused. */
static mx_ids pass_over_row_numbers(const mx_import *import, mx_ids theirs) {
    if (!theirs.ids || !only_counts(import, theirs) || !mx_names_row_numbers(theirs.column))
        return theirs;
    for (int64_t c = 0; c < count_candidates(import); c++)
        if (!only_counts(import, candidate_at(import, c)))
            return candidate_at(import, c);
    theirs.ids = NULL;
    return theirs;
}

static MX_STATUS doubt_count(mx_import *import, mx_ids ids, mx_ids theirs) {
    if (!only_counts(import, theirs) || are_numbered_alike(ids, theirs))
        return MAXIE_OK;
    return MX_REMARK(&import->reader,
                     "%s: took '%s', which counts its rows, for the sample IDs; if %s does not go "
                     "by those numbers, the join is wrong, and --id names the right columns",
                     theirs.file, theirs.column, ids.file);
}

static MX_STATUS pair_by_id(mx_import *import, mx_ids ids, uint8_t *fates) {
    mx_reader *reader = &import->reader;
    mx_ids theirs;
    int64_t shared = 0;
    if (!ids.across)
        MX_TRY(mx_apply_id_pattern(reader, &ids));
    MX_TRY(mx_pheno_ids(import, ids, MX_ALIKE, &theirs, &shared));
    if (shared > 0) {
        MX_TRY(doubt_partner(import, ids, theirs, shared));
    } else {
        MX_TRY(mx_pheno_ids(import, ids, MX_WRAPPED, &theirs, &shared));
        if (ids.ids)
            theirs = pass_over_row_numbers(import, theirs);
    }
    MX_TRY(refuse_without_ids(import, ids, theirs));
    MX_TRY(mark_filtered(reader, ids, theirs, fates));
    MX_TRY(mx_join(reader, ids, theirs, import->pheno.rows));
    MX_TRY(doubt_count(import, ids, theirs));
    for (int64_t i = 0; i < ids.count; i++)
        if (fates[i] == MX_USED && import->pheno.rows[i] == MX_UNSET)
            fates[i] = MX_UNMATCHED;
    return mx_pool_string(&reader->data->pool, theirs.column,
                          &reader->data->reading.pheno.id_column);
}

maxie_status mx_pair_with_pheno(mx_import *import, mx_ids ids, uint8_t *fates, bool by_position) {
    maxie_data *data = import->reader.data;
    ids.fates = fates;
    if (ids.ids)
        MX_TRY(mx_pool_string(&data->pool, ids.column, &data->reading.data.id_column));
    if (!import->has_pheno && ids.across)
        return mx_check_repeats(&import->reader, ids);
    if (!import->has_pheno) {
        import->unjoined = ids;
        return MAXIE_OK;
    }
    MX_TRY(MX_NEW(&import->reader.scratch, import->pheno.rows, ids.count));
    return by_position ? pair_by_position(import, ids, fates) : pair_by_id(import, ids, fates);
}

/* Whether the role has variables, and the sample has a value for none of them. */
static bool lacks_role(const maxie_data *data, maxie_role role, int64_t sample) {
    bool lacks = false;
    for (int64_t v = 0; v < data->variable_count; v++) {
        if (data->variables[v].role != role)
            continue;
        if (!isnan(data->variables[v].values[sample]))
            return false;
        lacks = true;
    }
    return lacks;
}

static MX_STATUS remark_on_nameless(mx_reader *reader, mx_ids ids) {
    int64_t nameless = 0, named = 0;
    for (int64_t i = 0; i < ids.count; i++) {
        nameless += ids.fates[i] == MX_USED && !*ids.ids[i];
        named += *ids.ids[i] != '\0';
    }
    if (nameless == 0 || named == 0)
        return MAXIE_OK;
    return MX_REMARK(
        reader,
        "%s: kept %s sample%s with no ID under '%s'; if such a row is a mean or a total, "
        "remove it",
        ids.file, mx_grouped(nameless).text, mx_plural(nameless), ids.column);
}

/* Pooled samples and blanks share their names, and have no exposure. Scoring uses them anyway. */
maxie_status mx_check_unjoined(mx_import *import) {
    const maxie_data *data = import->reader.data;
    mx_ids ids = import->unjoined;
    uint8_t *fates = NULL;
    if (!ids.ids)
        return MAXIE_OK;
    MX_TRY(MX_COPY(&import->reader.scratch, fates, ids.fates, ids.count));
    for (int64_t i = 0; i < ids.count && !import->request->for_model; i++)
        if (lacks_role(data, MAXIE_EXPOSURE, i) || lacks_role(data, MAXIE_OUTCOME, i))
            fates[i] = MX_LACKS_VARIABLE;
    ids.fates = fates;
    MX_TRY(remark_on_nameless(&import->reader, ids));
    return mx_check_repeats(&import->reader, ids);
}
