/* Which column of a table with a row for each sample holds their IDs. */
#include "data/non_mediators.h"
#include "io/read.h"

enum { MOST_TRIED = 64, SHORTEST_RISE = 12 };

/* What a column's first records hold. */
typedef struct {
    mx_ids ids;
    int64_t words, wholes, fractions, padded, rises, distinct;
    double first, last;
} glimpse;

static MX_STATUS take_glimpse(mx_table *table, int64_t column, glimpse *seen) {
    mx_pool *scratch = &table->reader->scratch;
    const char **cells = NULL;
    mx_names distinct = {0};
    double value = 0, previous = -1;
    int64_t number = 0;
    MX_TRY(MX_NEW(scratch, cells, table->sample_count));
    *seen = (glimpse){{.column = table->names[column], .ids = cells, .count = table->sample_count}};
    for (int64_t r = 0; r < table->sample_count; r++) {
        const mx_cell cell = mx_cell_at(table->sample[r], table->dialect, column);
        const mx_cell_kind kind = mx_read_cell(cell, table->dialect.decimal, &value);
        const bool is_whole = kind == MX_CELL_NUMBER && value == floor(value);
        MX_TRY(mx_table_text(table, scratch, cell, table->sample[r].line, &cells[r]));
        MX_TRY(mx_names_add(scratch, &distinct, cells[r], &number));
        seen->words += kind == MX_CELL_WORD;
        seen->wholes += is_whole;
        seen->fractions += kind == MX_CELL_NUMBER && !is_whole;
        seen->first = r == 0 ? value : seen->first;
        seen->last = value;
        seen->padded += mx_is_zero_padded(cell);
        seen->rises += is_whole && value > previous;
        previous = value;
    }
    seen->distinct = distinct.count;
    return MAXIE_OK;
}

static bool is_named_as_id(const char *name, int64_t column) {
    return mx_id_likelihood(name, column) != MX_NO_ID || mx_names_an_id(name);
}

/* Words, or numbers that are written as no measurements are. */
static bool is_written_as_ids(glimpse seen) {
    const int64_t rows = seen.ids.count;
    return (rows > 0 && seen.words == rows) ||
           (seen.padded > 0 && seen.wholes + seen.words == rows);
}

static bool rises_like_ids(glimpse seen) {
    const int64_t rows = seen.ids.count;
    return rows >= SHORTEST_RISE && seen.rises == rows &&
           mx_spans_like_ids(seen.first, seen.last, rows) && !mx_is_counter(seen.ids.ids, rows);
}

/* The share of the first rows, or of the phenotypes if those are fewer, that the column joins. */
static MX_STATUS share_matched(mx_import *import, glimpse seen, mx_likeness likeness,
                               double *share) {
    mx_ids theirs;
    int64_t shared = 0;
    MX_TRY(mx_apply_id_pattern(&import->reader, &seen.ids));
    MX_TRY(mx_pheno_ids(import, seen.ids, likeness, &theirs, &shared));
    *share = (double)shared / (double)mx_max(mx_min(seen.ids.count, theirs.count), 1);
    return MAXIE_OK;
}

/* Measurements can equal numbered samples by chance, so whole numbers must stand first or be named
 * as IDs, and then most of them must match. */
static MX_STATUS share_if_eligible(mx_import *import, mx_table *table, int64_t column,
                                   mx_likeness likeness, double *share) {
    const char *name = table->names[column];
    const bool is_named = is_named_as_id(name, column);
    double value = 0;
    glimpse seen;
    *share = 0;
    const mx_cell top = mx_cell_at(table->sample[table->sample_count - 1], table->dialect, column);
    if (mx_is_variable(import, name) || mx_is_one_of(name, "fid") ||
        (column > 0 && !is_named && column >= table->annotation_columns &&
         mx_read_cell(top, table->dialect.decimal, &value) == MX_CELL_NUMBER))
        return MAXIE_OK;
    MX_TRY(take_glimpse(table, column, &seen));
    const bool is_text = 2 * seen.words > seen.ids.count;
    const bool is_counter = !is_named && mx_is_counter(seen.ids.ids, seen.ids.count);
    if (2 * seen.distinct <= seen.ids.count || (!is_text && 2 * seen.wholes <= seen.ids.count) ||
        (is_counter && !mx_frame_find(&import->pheno_ids, name)))
        return MAXIE_OK;
    MX_TRY(share_matched(import, seen, likeness, share));
    if (!is_text && (*share <= 0.5 || (!is_named && seen.distinct < seen.ids.count)))
        *share = 0;
    return MAXIE_OK;
}

maxie_status mx_match_id_column(mx_import *import, mx_table *table, mx_likeness likeness,
                                mx_id_choice *best) {
    *best = (mx_id_choice){.column = MX_UNSET};
    for (int64_t j = 0; j < mx_min(table->width, MOST_TRIED) && table->sample_count > 0; j++) {
        double share = 0;
        MX_TRY(share_if_eligible(import, table, j, likeness, &share));
        if (share > best->share)
            *best = (mx_id_choice){.column = j, .share = share};
    }
    return MAXIE_OK;
}

maxie_status mx_share_matched_down(mx_import *import, mx_table *table, int64_t column,
                                   double *share) {
    glimpse seen;
    MX_TRY(take_glimpse(table, column, &seen));
    return share_matched(import, seen, MX_ALIKE, share);
}

static MX_STATUS guess_first(const mx_import *import, mx_table *table, mx_id_choice *choice) {
    const char *name = table->names[0];
    glimpse seen;
    if (mx_is_variable(import, name) || mx_list_has(&import->request->mediators, name))
        return MAXIE_OK;
    MX_TRY(take_glimpse(table, 0, &seen));
    const bool is_sure = mx_id_likelihood(name, 0) == MX_OTHER_ID || is_written_as_ids(seen);
    const bool is_likely = mx_names_an_id(name) || rises_like_ids(seen);
    if (is_sure || (is_likely && !import->request->for_model))
        *choice = (mx_id_choice){.column = 0, .is_guess = true};
    else
        choice->first_may_be_both = is_likely;
    return MAXIE_OK;
}

/* A column that its name or place suggests gives way only if it joins none of the first rows. */
static MX_STATUS ask_pheno(mx_import *import, mx_table *table, mx_id_choice *choice) {
    mx_id_choice other;
    if (choice->column != MX_UNSET)
        MX_TRY(mx_share_matched_down(import, table, choice->column, &choice->share));
    if (choice->share > 0)
        return MAXIE_OK;
    MX_TRY(mx_match_id_column(import, table, MX_ALIKE, &other));
    if (other.column == MX_UNSET)
        MX_TRY(mx_match_id_column(import, table, MX_WRAPPED_UNLESS_NUMBERED, &other));
    if (other.column == MX_UNSET || other.column == choice->column ||
        (choice->column != MX_UNSET && other.share <= 0.5))
        return MAXIE_OK;
    *choice = other;
    return MX_REMARK(&import->reader,
                     "%s: took the column '%s' for the sample IDs, since it matches %s; --id "
                     "names another",
                     table->bytes.name, table->names[other.column], import->pheno.frame.file);
}

/* A column that both files begin with is as often a mediator that the phenotypes repeat. */
static MX_STATUS pass_over_measurement(const mx_import *import, mx_table *table,
                                       mx_id_choice *choice) {
    const int64_t named = mx_likeliest_id(import, table->names, table->width, false);
    glimpse seen;
    if (choice->column == MX_UNSET || is_named_as_id(table->names[choice->column], choice->column))
        return MAXIE_OK;
    MX_TRY(take_glimpse(table, choice->column, &seen));
    if (2 * seen.fractions > seen.ids.count && (named != MX_UNSET || import->request->by_position))
        choice->column = named;
    return MAXIE_OK;
}

/* Each file may have a run order or wells of its own, under one name. */
static MX_STATUS settle_rival_keys(mx_import *import, mx_table *table, mx_id_choice *choice) {
    glimpse chosen, rival;
    if (choice->column == MX_UNSET ||
        mx_id_likelihood(table->names[choice->column], 0) == MX_SAMPLE_ID)
        return MAXIE_OK;
    MX_TRY(take_glimpse(table, choice->column, &chosen));
    for (int64_t j = 0; j < mx_min(table->width, MOST_TRIED); j++) {
        const char *name = table->names[j];
        int64_t crossed = 0;
        if (j == choice->column || mx_is_variable(import, name))
            continue;
        MX_TRY(take_glimpse(table, j, &rival));
        MX_TRY(mx_count_crossed(import, chosen.ids, rival.ids, &crossed));
        if (2 * crossed <= rival.ids.count || rival.distinct < rival.ids.count ||
            mx_is_counter(rival.ids.ids, rival.ids.count))
            continue;
        if (mx_id_likelihood(name, j) != MX_SAMPLE_ID)
            return MX_BAD_INPUT(import->reader.context,
                                "%s and %s both have the columns '%s' and '%s', which pair the "
                                "samples differently; name the one that holds the IDs with --id",
                                table->bytes.name, import->pheno.frame.file, chosen.ids.column,
                                name);
        *choice = (mx_id_choice){.column = j, .share = choice->share};
        return MX_REMARK(
            &import->reader,
            "%s: took the column '%s' for the sample IDs; '%s' is in %s too, but pairs "
            "the samples differently",
            table->bytes.name, name, chosen.ids.column, import->pheno.frame.file);
    }
    return MAXIE_OK;
}

maxie_status mx_find_id_column(mx_import *import, mx_table *table, mx_id_choice *choice) {
    const mx_read_request *request = import->request;
    const char *asked = request->data_id;
    *choice = (mx_id_choice){.column = asked ? mx_table_find(table, asked) : MX_UNSET};
    if (choice->column != MX_UNSET)
        return MAXIE_OK;
    if (asked && !(asked == import->pheno_id && import->pheno_ids.count > 0))
        return MX_MISUSE(import->reader.context, "--id: %s has no column '%s'%s", table->bytes.name,
                         asked, mx_suggestion(asked, table->names, table->width).text);
    choice->column = mx_likeliest_id(import, table->names, table->width, true);
    MX_TRY(pass_over_measurement(import, table, choice));
    if (choice->column == MX_UNSET)
        MX_TRY(guess_first(import, table, choice));
    if (!import->has_pheno || request->by_position)
        return MAXIE_OK;
    MX_TRY(ask_pheno(import, table, choice));
    return settle_rival_keys(import, table, choice);
}
