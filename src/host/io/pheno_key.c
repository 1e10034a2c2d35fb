/* Which of the phenotypes' columns holds the IDs that DATA is joined by. */
#include <stdlib.h>

#include "data/non_mediators.h"
#include "io/read.h"

bool mx_counts_runs(const char *heading) {
    const bool numbers_people = mx_names_a_person(heading) && !mx_names_a_sample(heading);
    return !numbers_people && mx_id_likelihood(heading, 0) != MX_SAMPLE_ID;
}

static bool is_count_of_runs(mx_ids ids) {
    return !ids.across && mx_counts_runs(ids.column) && mx_is_counter(ids.ids, ids.count);
}

bool mx_is_bare_counter(const mx_import *import, mx_ids ids) {
    return !import->request->data_id && is_count_of_runs(ids);
}

/* For a column of the phenotypes. An --id that names DATA's column says nothing for it. */
static bool only_counts(const mx_import *import, mx_ids theirs) {
    return !import->pheno_id && is_count_of_runs(theirs);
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

bool mx_is_own_run_order(const mx_import *import, const char *name) {
    return mx_names_run_order(name) && !mx_counterpart_of(import, name).ids;
}

/* Numbered samples match a row counter as well as they match their true IDs, or better. */
static double merit_of(const mx_import *import, mx_ids ids, mx_ids candidate, int64_t shared) {
    const bool named_as_id = mx_id_likelihood(candidate.column, 0) == MX_SAMPLE_ID;
    const int trust =
        8 * is_namesake(ids, candidate) + 4 * !mx_is_bare_counter(import, candidate) + named_as_id;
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
        else if (ids.ids && !mx_is_bare_counter(import, candidate))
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

static MX_STATUS refuse_without_ids(const mx_import *import, mx_ids ours, mx_ids theirs) {
    const bool is_ours =
        !ours.ids || (mx_is_bare_counter(import, ours) && !are_numbered_alike(ours, theirs));
    const bool is_theirs = !theirs.ids || (mx_is_bare_counter(import, theirs) &&
                                           mx_id_likelihood(theirs.column, 0) == MX_UNNAMED_ID);
    if (!is_ours && !is_theirs)
        return MAXIE_OK;
    maxie_context *context = import->reader.context;
    const mx_ids other = is_ours ? theirs : ours;
    mx_describe(context, "%s has no column of sample IDs to join by (a row counter is none)",
                is_ours ? ours.file : theirs.file);
    if (other.ids && !mx_is_bare_counter(import, other))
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

/* Another of the phenotypes' columns, and how it would join DATA. */
typedef struct {
    mx_ids column;
    int64_t shared;
    bool pairs_differently;
} rival;

/* Each ID counts once, so that the wells A7 and B7 do not both match the sample 7. */
static MX_STATUS count_distinct_matches(mx_pool *pool, mx_ids ours, mx_ids theirs,
                                        int64_t *shared) {
    mx_names known = {0}, found = {0};
    int64_t number = 0;
    for (int64_t row = 0; row < theirs.count; row++)
        if (mx_id_is_usable(theirs, row))
            MX_TRY(mx_names_add(pool, &known, mx_plain_form(theirs.ids[row]).text, &number));
    for (int64_t i = 0; i < ours.count; i++) {
        const mx_plain_id id = mx_plain_form(ours.ids[i]);
        if (mx_id_is_usable(ours, i) && mx_names_find(&known, id.text) != MX_UNSET)
            MX_TRY(mx_names_add(pool, &found, id.text, &number));
    }
    *shared = found.count;
    return MAXIE_OK;
}

/* A quick test, since affixes are slow to look for in a biobank's IDs: how many of the cells hold a
 * number that a count of the rows would reach. */
static int64_t count_small_numbers(mx_ids column) {
    int64_t cells = 0;
    for (int64_t row = 0; row < column.count; row++) {
        bool has_one = false;
        char *end = NULL;
        for (const char *at = column.ids[row]; !has_one && (at = strpbrk(at, "0123456789"));
             at = end)
            has_one = strtoll(at, &end, 10) <= column.count;
        cells += has_one;
    }
    return cells;
}

/* Against a count, which matches any small numbers, a rival may match through an affix. */
static MX_STATUS try_rival(mx_import *import, mx_ids ids, mx_ids theirs, int64_t shared, int64_t c,
                           rival *tried) {
    mx_pool *scratch = &import->reader.scratch;
    mx_ids other = candidate_at(import, c);
    int64_t differing = 0;
    *tried = (rival){other};
    MX_TRY(count_alike(import, ids, c, &tried->shared));
    if (tried->shared == 0 && mx_is_counter(theirs.ids, theirs.count) &&
        4 * count_small_numbers(other) > 3 * shared) {
        MX_TRY(mx_strip_affixes(scratch, &ids, &other));
        MX_TRY(count_distinct_matches(scratch, ids, other, &tried->shared));
    }
    for (int64_t row = 0; row < other.count && tried->shared > 0; row++)
        differing +=
            !mx_same(mx_plain_form(other.ids[row]).text, mx_plain_form(theirs.ids[row]).text);
    tried->pairs_differently = 2 * differing > other.count;
    return MAXIE_OK;
}

/* A person's number must match more samples than a count that is named as IDs are, and about as
 * many as any other. */
static bool unseats_count(const mx_import *import, mx_ids ids, mx_ids count, int64_t shared,
                          rival other) {
    if (mx_counts_runs(other.column.column))
        return false;
    if (only_counts(import, count) && !is_namesake(ids, count))
        return 10 * other.shared >= 9 * shared;
    return other.shared > shared;
}

/* DATA may match two of the phenotypes' columns. The choice stands unless it counts their rows. */
static MX_STATUS settle_rivals(mx_import *import, mx_ids ids, int64_t shared, mx_ids *theirs) {
    const bool is_count = mx_is_counter(theirs->ids, theirs->count);
    rival tried, best = {0};
    if (is_namesake(ids, *theirs) && !is_count)
        return MAXIE_OK;
    for (int64_t c = 0; c < count_candidates(import); c++) {
        const mx_ids other = candidate_at(import, c);
        if (other.ids == theirs->ids || mx_names_row_numbers(other.column))
            continue;
        MX_TRY(try_rival(import, ids, *theirs, shared, c, &tried));
        if (tried.pairs_differently && tried.shared > best.shared)
            best = tried;
    }
    if (4 * best.shared <= 3 * shared)
        return MAXIE_OK;
    mx_ids loser = best.column;
    if (is_count && unseats_count(import, ids, *theirs, shared, best)) {
        loser = *theirs;
        *theirs = best.column;
    }
    return MX_REMARK(&import->reader,
                     "%s: took '%s' for the sample IDs; '%s' matches %s too, but pairs the "
                     "samples differently, so if that is the right one name both with --id",
                     theirs->file, theirs->column, loser.column, ids.file);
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

maxie_status mx_choose_pheno_key(mx_import *import, mx_ids ids, mx_ids *theirs) {
    int64_t shared = 0;
    MX_TRY(mx_pheno_ids(import, ids, MX_ALIKE, theirs, &shared));
    if (shared > 0) {
        MX_TRY(settle_rivals(import, ids, shared, theirs));
        return refuse_without_ids(import, ids, *theirs);
    }
    MX_TRY(mx_pheno_ids(import, ids, MX_WRAPPED, theirs, &shared));
    if (shared > 0 && mx_is_counter(theirs->ids, theirs->count))
        MX_TRY(settle_rivals(import, ids, shared, theirs));
    if (ids.ids)
        *theirs = pass_over_row_numbers(import, *theirs);
    return refuse_without_ids(import, ids, *theirs);
}

maxie_status mx_doubt_pheno_count(mx_import *import, mx_ids ids, mx_ids theirs) {
    if (!only_counts(import, theirs) || are_numbered_alike(ids, theirs))
        return MAXIE_OK;
    return MX_REMARK(&import->reader,
                     "%s: took '%s', which counts its rows, for the sample IDs; if %s does not go "
                     "by those numbers, the join is wrong, and --id names the right columns",
                     theirs.file, theirs.column, ids.file);
}
