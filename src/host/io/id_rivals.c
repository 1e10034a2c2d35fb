/* Two columns that a table shares with the phenotypes, and that pair the samples differently: each
 * file may have a run order, wells or record numbers of its own, under one name. */
#include <stdio.h>

#include "data/non_mediators.h"
#include "io/id_column.h"

/* The first rows of one of the table's columns, and the phenotypes' column that they would join. */
typedef struct {
    int64_t column;
    mx_ids ours, theirs;
    bool is_counter;
} key;

static MX_STATUS make_key(mx_import *import, int64_t column, mx_ids ours, mx_ids theirs,
                          key *made) {
    *made = (key){column, ours, theirs, mx_is_counter(ours.ids, ours.count)};
    MX_TRY(mx_apply_id_pattern(&import->reader, &made->ours));
    return mx_strip_affixes(&import->reader.scratch, &made->ours, &made->theirs);
}

typedef struct {
    mx_plain_id one, other;
    char both[2 * sizeof(mx_plain_id)];
} id_pair;

static id_pair pair_at(mx_ids one, mx_ids other, int64_t row) {
    id_pair pair = {mx_plain_form(one.ids[row]), mx_plain_form(other.ids[row])};
    (void)snprintf(pair.both, sizeof pair.both, "%s\t%s", pair.one.text, pair.other.text);
    return pair;
}

/* A sample is crossed if the phenotypes have both its IDs, but never in one row. The keys disagree
 * if most of the samples that both know are crossed, and those are more than chance would give. */
static MX_STATUS compare_keys(mx_pool *pool, key one, key other, bool *disagree) {
    mx_names ones = {0}, others = {0}, pairs = {0};
    int64_t number = 0, joined = 0, known = 0, crossed = 0;
    for (int64_t row = 0; row < one.theirs.count; row++) {
        const id_pair pair = pair_at(one.theirs, other.theirs, row);
        MX_TRY(mx_names_add(pool, &ones, pair.one.text, &number));
        MX_TRY(mx_names_add(pool, &others, pair.other.text, &number));
        MX_TRY(mx_names_add(pool, &pairs, pair.both, &number));
    }
    for (int64_t i = 0; i < one.ours.count; i++) {
        const id_pair pair = pair_at(one.ours, other.ours, i);
        if (mx_names_find(&ones, pair.one.text) == MX_UNSET)
            continue;
        joined++;
        if (mx_names_find(&others, pair.other.text) == MX_UNSET)
            continue;
        known++;
        crossed += mx_names_find(&pairs, pair.both) == MX_UNSET;
    }
    *disagree = 2 * crossed > known && 4 * crossed > joined;
    return MAXIE_OK;
}

static bool has_same_headings(key held) {
    return mx_is_same_heading(held.ours.column, held.theirs.column);
}

/* A name of sample IDs speaks for a key, and more so if both files use it. */
static int standing_of(key held) {
    if (mx_id_likelihood(held.ours.column, 1) == MX_SAMPLE_ID)
        return 3 + has_same_headings(held);
    return mx_names_a_person(held.ours.column) ? 1 + has_same_headings(held) : 0;
}

typedef enum { KEEP, CHANGE, TIE } verdict;

/* Among equals, 1, 2, 3 is the likelier to be a file's own numbering. But if nothing else speaks
 * for the rival, it may as well be a list of wells. */
static verdict weigh(key chosen, key rival) {
    const bool share_partner = chosen.theirs.column == rival.theirs.column;
    int lead = share_partner ? has_same_headings(chosen) - has_same_headings(rival) : 0;
    if (lead == 0)
        lead = standing_of(chosen) - standing_of(rival);
    if (lead != 0)
        return lead > 0 ? KEEP : CHANGE;
    if (rival.is_counter && !chosen.is_counter)
        return KEEP;
    return chosen.is_counter && !rival.is_counter && standing_of(rival) > 0 ? CHANGE : TIE;
}

/* Sets rival->column to MX_UNSET if column j is none. */
static MX_STATUS find_rival(mx_import *import, const mx_table_top *top, key chosen, int64_t j,
                            key *rival) {
    const char *name = top->names[j];
    const bool is_unnamed = mx_id_likelihood(name, j) == MX_UNNAMED_ID;
    mx_ids theirs = mx_counterpart_of(import, name);
    bool disagree = false;
    mx_glimpse seen;
    rival->column = MX_UNSET;
    if (j == chosen.column || !(theirs.ids || is_unnamed) || mx_is_variable(import, name))
        return MAXIE_OK;
    MX_TRY(mx_take_glimpse(import, top, j, &seen));
    if (is_unnamed && !mx_may_number_rows(import, seen))
        MX_TRY(mx_partner_ids(import, seen.ids, &theirs));
    const bool counts_rows = mx_names_row_numbers(name) && mx_is_counter(seen.ids.ids, top->rows);
    /* Pooled samples may share an ID, but a family or a plate is no key. */
    if (!theirs.ids || counts_rows || 4 * seen.distinct <= 3 * top->rows)
        return MAXIE_OK;
    MX_TRY(make_key(import, j, seen.ids, theirs, rival));
    MX_TRY(compare_keys(&import->reader.scratch, chosen, *rival, &disagree));
    if (!disagree)
        rival->column = MX_UNSET;
    return MAXIE_OK;
}

static MX_STATUS find_chosen(mx_import *import, const mx_table_top *top, int64_t column,
                             key *chosen) {
    mx_glimpse seen;
    mx_ids cut, theirs;
    MX_TRY(mx_take_glimpse(import, top, column, &seen));
    cut = seen.ids;
    MX_TRY(mx_apply_id_pattern(&import->reader, &cut));
    MX_TRY(mx_partner_ids(import, cut, &theirs));
    *chosen = (key){.column = MX_UNSET};
    return theirs.ids ? make_key(import, column, seen.ids, theirs, chosen) : MAXIE_OK;
}

/* Rows' names have no heading of their own. */
static const char *title_of(key held) {
    return *held.ours.column ? held.ours.column : held.theirs.column;
}

maxie_status mx_settle_rival_keys(mx_import *import, const mx_table_top *top,
                                  mx_id_choice *choice) {
    const char *pheno = import->pheno.frame.file, *loser = NULL, *equal = NULL;
    key chosen = {.column = MX_UNSET}, rival;
    if (choice->column != MX_UNSET)
        MX_TRY(find_chosen(import, top, choice->column, &chosen));
    for (int64_t j = 0; j < top->width && chosen.column != MX_UNSET; j++) {
        if (j >= MX_ID_COLUMNS_TRIED && mx_id_likelihood(top->names[j], j) != MX_SAMPLE_ID)
            continue;
        MX_TRY(find_rival(import, top, chosen, j, &rival));
        if (rival.column == MX_UNSET)
            continue;
        switch (weigh(chosen, rival)) {
        case KEEP: loser = title_of(rival); break;
        case TIE: equal = title_of(rival); break;
        case CHANGE:
            loser = title_of(chosen);
            equal = NULL;
            chosen = rival;
            *choice = (mx_id_choice){.column = j, .share = choice->share};
        }
    }
    if (equal)
        return MX_BAD_INPUT(import->reader.context,
                            "%s and %s both have the columns '%s' and '%s', which pair the "
                            "samples differently; name the one that holds the IDs with --id",
                            top->file, pheno, title_of(chosen), equal);
    if (!loser)
        return MAXIE_OK;
    return MX_REMARK(
        &import->reader,
        "%s: took the column '%s' for the sample IDs; '%s' is in %s too, but pairs the "
        "samples differently, so if that is the right one name it with --id",
        top->file, title_of(chosen), loser, pheno);
}
