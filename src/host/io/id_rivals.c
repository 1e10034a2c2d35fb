/* Two columns of a table that match the phenotypes, and that pair the samples differently: each
 * file may have a run order, wells or record numbers of its own. */
#include <stdio.h>

#include "data/non_mediators.h"
#include "io/id_column.h"

/* The first rows of one of the table's columns, and the phenotypes' column that they would join. */
typedef struct {
    int64_t column;
    mx_ids ours, theirs;
    int64_t shared; /* how many of ours are among theirs */
    bool is_counter, may_number_rows, wraps_numbers, is_unnamed;
} key;

/* Its column is MX_UNSET if the phenotypes have nothing that it could join. */
static MX_STATUS make_key(mx_import *import, int64_t column, mx_glimpse seen, mx_likeness loosest,
                          key *made) {
    *made = (key){column, seen.ids, .is_counter = mx_is_counter(seen.ids.ids, seen.ids.count),
                  .may_number_rows = mx_may_number_rows(import, seen)};
    MX_TRY(mx_apply_id_pattern(&import->reader, &made->ours));
    MX_TRY(mx_pheno_ids(import, made->ours, MX_ALIKE, &made->theirs, &made->shared));
    if (made->shared > 0)
        return MAXIE_OK;
    if (loosest != MX_ALIKE)
        MX_TRY(mx_pheno_ids(import, made->ours, loosest, &made->theirs, &made->shared));
    if (made->shared == 0) {
        made->column = MX_UNSET;
        return MAXIE_OK;
    }
    made->wraps_numbers = mx_are_numbers(made->theirs.ids, made->theirs.count);
    return mx_strip_affixes(&import->reader.scratch, &made->ours, &made->theirs);
}

/* The glimpsed IDs of a key, and whether the phenotypes have each. */
typedef struct {
    mx_names forms;
    int64_t *form_of; /* for each row */
    bool *is_known;   /* for each form */
} id_index;

static MX_STATUS index_key(mx_pool *pool, key held, id_index *index) {
    *index = (id_index){0};
    MX_TRY(MX_NEW(pool, index->form_of, held.ours.count));
    MX_TRY(MX_NEW(pool, index->is_known, held.ours.count));
    for (int64_t i = 0; i < held.ours.count; i++)
        MX_TRY(mx_names_add(pool, &index->forms, mx_plain_form(held.ours.ids[i]).text,
                            &index->form_of[i]));
    return MAXIE_OK;
}

static int64_t sight(id_index *index, const char *id) {
    const int64_t form = mx_names_find(&index->forms, mx_plain_form(id).text);
    if (form != MX_UNSET)
        index->is_known[form] = true;
    return form;
}

/* A sample is crossed if the phenotypes have both its IDs, but never in one row. The keys disagree
 * if most of the samples that both know are crossed, and those are more than chance would give. */
static MX_STATUS compare_keys(mx_pool *pool, key one, key other, bool *disagree) {
    id_index ones, others;
    bool *is_paired = NULL; /* for each form of the one and of the other */
    int64_t joined = 0, known = 0, crossed = 0;
    MX_TRY(index_key(pool, one, &ones));
    MX_TRY(index_key(pool, other, &others));
    const int64_t width = others.forms.count;
    MX_TRY(MX_NEW(pool, is_paired, ones.forms.count * width));
    for (int64_t row = 0; row < one.theirs.count; row++) {
        const int64_t a = sight(&ones, one.theirs.ids[row]),
                      b = sight(&others, other.theirs.ids[row]);
        if (a != MX_UNSET && b != MX_UNSET)
            is_paired[a * width + b] = true;
    }
    for (int64_t i = 0; i < one.ours.count; i++) {
        const int64_t a = ones.form_of[i], b = others.form_of[i];
        const bool are_known = ones.is_known[a] && others.is_known[b];
        joined += ones.is_known[a];
        known += are_known;
        crossed += are_known && !is_paired[a * width + b];
    }
    /* Without its letter, the 7 of the wells A7 and B7 is no key. */
    const bool is_key = 4 * others.forms.count > 3 * other.ours.count;
    *disagree = is_key && 2 * crossed > known && 4 * crossed > joined;
    return MAXIE_OK;
}

static bool has_same_headings(key held) {
    return mx_is_same_heading(held.ours.column, held.theirs.column);
}

/* Whether it says where a sample stood, which need not be the same in another file. */
static bool is_position(key held) {
    const char *name = *held.ours.column ? held.ours.column : held.theirs.column;
    return held.may_number_rows || mx_names_run_order(name) ||
           mx_is_one_of(name, "well wellid wellposition position platewell order injection");
}

/* Whether it holds the IDs of someone else, or of a group. */
static bool is_anothers(const char *name) {
    const mx_key first = mx_first_word(name);
    return mx_key_is_one_of(&first, "fid pat mat father mother family twin cotwin sib sibling "
                                    "spouse partner pair matched cage litter plate batch");
}

typedef enum { KEEP, CHANGE, TIE } verdict;

static verdict by_rank(int ours, int theirs) {
    if (ours == theirs)
        return TIE;
    return ours > theirs ? KEEP : CHANGE;
}

/* How well the key's heading suits that of the column that both rivals match. Phenotypes are a
 * person's, unless their heading says that they are a sample's. */
enum { MISPLACED, UNNAMED, FOR_THE_OTHER_UNIT, PLAIN_ID, FOR_THE_SAME_UNIT, NAMESAKE };
static int suitability_of(key held) {
    const char *name = held.ours.column;
    if (has_same_headings(held))
        return NAMESAKE;
    if (is_position(held) || is_anothers(name))
        return MISPLACED;
    if (!mx_names_a_subject(name) || (held.is_counter && mx_counts_runs(name)))
        return UNNAMED;
    if (mx_is_one_of(name, "id"))
        return PLAIN_ID;
    const bool agree = mx_names_a_sample(name) == mx_names_a_sample(held.theirs.column);
    return agree ? FOR_THE_SAME_UNIT : FOR_THE_OTHER_UNIT;
}

/* A name of sample IDs speaks for a key, and more so if both files use it. */
enum { HIGHEST_STANDING = 4 };
static int standing_of(key held) {
    if (mx_id_likelihood(held.ours.column, 1) == MX_SAMPLE_ID)
        return HIGHEST_STANDING - !has_same_headings(held);
    return mx_names_a_person(held.ours.column) ? 1 + has_same_headings(held) : 0;
}

/* Numbers that run 1, 2, 3 match any numbered column, and need a shared heading. */
static bool is_weak(key held) {
    return is_position(held) || is_anothers(held.ours.column) ||
           (held.is_counter && !has_same_headings(held));
}

/* Tubes and files have numbers of their own, so the 7 of T007 must be a person's, or match more
 * samples, to unseat numbers that are named as IDs and match as they stand. */
static bool is_too_loose(key chosen, key rival) {
    return rival.wraps_numbers && !chosen.wraps_numbers && !mx_counts_runs(chosen.ours.column) &&
           rival.shared <= chosen.shared && suitability_of(rival) < NAMESAKE &&
           (!mx_names_a_subject(rival.ours.column) || mx_names_a_sample(rival.ours.column));
}

/* A laboratory numbers what it receives 1, 2, 3, and may well call that the sample's ID. */
static verdict weigh_for_one_column(key chosen, key rival) {
    const int ours = suitability_of(chosen), theirs = suitability_of(rival);
    if (!chosen.is_counter || is_weak(rival))
        return by_rank(ours, theirs);
    if (is_too_loose(chosen, rival))
        return KEEP;
    if (has_same_headings(chosen))
        return 4 * rival.shared > 5 * chosen.shared ? TIE : by_rank(ours, theirs);
    if (rival.shared > chosen.shared)
        return CHANGE;
    return by_rank(ours == FOR_THE_OTHER_UNIT ? UNNAMED : ours, theirs);
}

static verdict weigh(key chosen, key rival) {
    if (chosen.theirs.column == rival.theirs.column)
        return weigh_for_one_column(chosen, rival);
    if (is_weak(rival))
        return chosen.may_number_rows && !rival.may_number_rows ? CHANGE : KEEP;
    if (is_weak(chosen))
        return CHANGE;
    /* Each file may number its own records, under any name. */
    const int ours = standing_of(chosen), theirs = standing_of(rival);
    if (chosen.is_counter && !rival.is_counter)
        return theirs > 0 ? CHANGE : TIE;
    if (rival.is_counter && !chosen.is_counter)
        return ours > 0 || theirs == 0 ? KEEP : TIE;
    return by_rank(ours, theirs);
}

static bool is_at_front(const mx_table_top *top, int64_t j) {
    int64_t numeric = 0;
    for (int64_t earlier = 0; earlier < j && numeric < MX_FRONT_COLUMNS; earlier++)
        numeric += mx_ends_in_number(top, earlier);
    return numeric < MX_FRONT_COLUMNS;
}

/* Measurements can equal numbered samples by chance. So numbers that no name speaks for must stand
 * near the front, and nearly all of them must match, each once. */
typedef enum { NO_KEY, KEY_IF_WHOLE, KEY } claim;
static claim claim_of(const mx_import *import, const mx_table_top *top, int64_t j) {
    const char *name = top->names[j];
    if (j >= MX_ID_COLUMNS_TRIED && mx_id_likelihood(name, j) != MX_SAMPLE_ID)
        return NO_KEY;
    if (mx_is_variable(import, name) || mx_list_has(&import->request->mediators, name) ||
        is_anothers(name))
        return NO_KEY;
    if (j == 0 || mx_names_a_subject(name) || !mx_ends_in_number(top, j) ||
        mx_counterpart_of(import, name).ids)
        return KEY;
    return is_at_front(top, j) || mx_is_named_as_id(name, j) ? KEY_IF_WHOLE : NO_KEY;
}

static bool is_nearly_whole(key held) {
    enum { FEWEST = 12 };
    return held.shared >= FEWEST &&
           10 * held.shared >= 9 * mx_min(held.ours.count, held.theirs.count);
}

/* Affixes are slow to look for in a biobank's IDs, and could not unseat a sure key. But if that is
 * no more than a count, or the 7 of S7, a rival may match as loosely. So may a subject's ID against
 * a position, and any row of names, since the label in a header's corner says nothing of them. */
static mx_likeness loosest_against(const mx_table_top *top, key chosen, int64_t j, claim held) {
    if (held == KEY_IF_WHOLE)
        return MX_ALIKE;
    if (chosen.wraps_numbers || chosen.is_counter || top->is_turned ||
        (is_position(chosen) && mx_names_a_subject(top->names[j])))
        return MX_WRAPPED;
    return standing_of(chosen) == HIGHEST_STANDING ? MX_ALIKE : MX_WRAPPED_UNLESS_NUMBERED;
}

/* Sets rival->column to MX_UNSET if column j is none. */
static MX_STATUS find_rival(mx_import *import, const mx_table_top *top, key chosen, int64_t j,
                            key *rival) {
    bool disagree = false;
    mx_glimpse seen;
    const claim held = j == chosen.column ? NO_KEY : claim_of(import, top, j);
    rival->column = MX_UNSET;
    if (held == NO_KEY)
        return MAXIE_OK;
    MX_TRY(mx_take_glimpse(import, top, j, &seen));
    /* Pooled samples may share an ID, but a family or a plate is no key. */
    if (seen.fractions > 0 || 4 * seen.distinct <= 3 * top->rows ||
        (held == KEY_IF_WHOLE && 10 * seen.distinct < 9 * top->rows))
        return MAXIE_OK;
    MX_TRY(make_key(import, j, seen, loosest_against(top, chosen, j, held), rival));
    const bool only_counts =
        rival->may_number_rows && rival->is_counter &&
        !(rival->theirs.column == chosen.theirs.column && has_same_headings(*rival));
    if (rival->column != MX_UNSET && !only_counts && (held == KEY || is_nearly_whole(*rival)))
        MX_TRY(compare_keys(&import->reader.scratch, chosen, *rival, &disagree));
    if (!disagree)
        rival->column = MX_UNSET;
    rival->is_unnamed = held == KEY_IF_WHOLE && !mx_is_named_as_id(top->names[j], j);
    return MAXIE_OK;
}

/* Mediators that are ranks all match samples numbered 1, 2, 3, and no table has so many keys. */
static MX_STATUS find_rivals(mx_import *import, const mx_table_top *top, key chosen, key **rivals,
                             int64_t *count) {
    enum { MOST_UNNAMED = 2 };
    int64_t found = 0, unnamed = 0;
    key rival;
    for (int64_t j = 0; j < top->width; j++) {
        MX_TRY(find_rival(import, top, chosen, j, &rival));
        if (rival.column == MX_UNSET)
            continue;
        MX_TRY(MX_EXTEND(&import->reader.scratch, *rivals, found));
        (*rivals)[found++] = rival;
        unnamed += rival.is_unnamed;
    }
    for (int64_t r = 0; r < found; r++)
        if (unnamed <= MOST_UNNAMED || !(*rivals)[r].is_unnamed)
            (*rivals)[(*count)++] = (*rivals)[r];
    return MAXIE_OK;
}

static mx_phrase title_of(key held) {
    mx_phrase title = {"the column of row names"};
    if (*held.ours.column)
        (void)snprintf(title.text, sizeof title.text, "'%.100s'", held.ours.column);
    return title;
}

static const char *flag_for(const mx_table_top *top) {
    return top->is_turned ? "--header" : "--id";
}

static MX_STATUS warn_of_position(mx_import *import, const mx_table_top *top, key chosen) {
    if (!is_position(chosen) || (chosen.may_number_rows && chosen.is_counter)) /* that is refused */
        return MAXIE_OK;
    return MX_REMARK(&import->reader,
                     "%s: took %s, with %s, for the sample IDs; if those only say where a sample "
                     "stood in that file, the join is wrong, and %s names the right %s",
                     top->file, title_of(chosen).text,
                     mx_examples(chosen.ours.ids, chosen.ours.count).text, flag_for(top),
                     top->is_turned ? "line" : "column");
}

typedef struct {
    key chosen, loser, equal; /* the column of one that there is not is MX_UNSET */
} contest;

static void let_compete(contest *keys, key rival, mx_id_choice *choice) {
    const verdict found = weigh(keys->chosen, rival);
    if (found == TIE) {
        keys->equal = rival;
        return;
    }
    const key loser = found == KEEP ? rival : keys->chosen;
    if (found == CHANGE) {
        *choice = (mx_id_choice){.column = rival.column, .losers = choice->losers};
        keys->chosen = rival;
        keys->equal.column = MX_UNSET;
    }
    if (loser.column < MX_ID_COLUMNS_TRIED)
        choice->losers |= UINT64_C(1) << loser.column;
    /* That row numbers disagree with a person's ID is no news. */
    if (!loser.may_number_rows || standing_of(keys->chosen) == 0)
        keys->loser = loser;
}

maxie_status mx_settle_rival_keys(mx_import *import, const mx_table_top *top,
                                  mx_id_choice *choice) {
    const char *pheno = import->pheno.frame.file;
    contest keys = {{MX_UNSET}, {MX_UNSET}, {MX_UNSET}};
    mx_glimpse seen;
    key *rivals = NULL;
    int64_t rival_count = 0;
    if (choice->column == MX_UNSET)
        return MAXIE_OK;
    MX_TRY(mx_take_glimpse(import, top, choice->column, &seen));
    MX_TRY(make_key(import, choice->column, seen, MX_WRAPPED, &keys.chosen));
    if (keys.chosen.column == MX_UNSET)
        return MAXIE_OK;
    MX_TRY(find_rivals(import, top, keys.chosen, &rivals, &rival_count));
    for (int64_t r = 0; r < rival_count; r++)
        let_compete(&keys, rivals[r], choice);
    if (keys.equal.column != MX_UNSET)
        return MX_BAD_INPUT(import->reader.context,
                            "two %s of %s match %s: %s and %s, which pair the samples "
                            "differently; name the one that holds the IDs with %s",
                            top->is_turned ? "rows" : "columns", top->file, pheno,
                            title_of(keys.chosen).text, title_of(keys.equal).text, flag_for(top));
    if (keys.loser.column == MX_UNSET)
        return warn_of_position(import, top, keys.chosen);
    choice->is_by_match = false; /* this note says as much */
    return MX_REMARK(&import->reader,
                     "%s: took %s for the sample IDs; %s matches %s too, but pairs the samples "
                     "differently, so if that is the right one name it with %s",
                     top->file, title_of(keys.chosen).text, title_of(keys.loser).text, pheno,
                     flag_for(top));
}
