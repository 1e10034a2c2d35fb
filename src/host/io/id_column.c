#include "io/id_column.h"

#include "data/non_mediators.h"

enum { SHORTEST_RISE = 12 };

mx_table_top mx_top_of(mx_table *table) {
    return (mx_table_top){.file = table->bytes.name,
                          .names = table->names,
                          .width = table->width,
                          .annotation_columns = table->annotation_columns,
                          .rows = mx_min(table->sample_count, MX_ID_ROWS_TRIED),
                          .decimal = table->dialect.decimal,
                          .table = table};
}

static mx_cell cell_at(const mx_table_top *top, int64_t row, int64_t column) {
    if (top->table)
        return mx_cell_at(top->table->sample[row], top->table->dialect, column);
    return mx_cell_of(top->cells[column] ? top->cells[column][row] : "");
}

maxie_status mx_take_glimpse(mx_import *import, const mx_table_top *top, int64_t column,
                             mx_glimpse *seen) {
    mx_pool *scratch = &import->reader.scratch;
    const char **cells = NULL;
    mx_names distinct = {0};
    double value = 0, previous = -1;
    int64_t number = 0;
    MX_TRY(MX_NEW(scratch, cells, top->rows));
    *seen = (mx_glimpse){{.column = top->names[column], .ids = cells, .count = top->rows}};
    for (int64_t r = 0; r < top->rows; r++) {
        const mx_cell cell = cell_at(top, r, column);
        const mx_cell_kind kind = mx_read_cell(cell, top->decimal, &value);
        const bool is_whole = kind == MX_CELL_NUMBER && value == floor(value);
        cells[r] = cell.begin; /* a frame's cells are strings already */
        if (top->table)
            MX_TRY(mx_table_text(top->table, scratch, cell, top->table->sample[r].line, &cells[r]));
        MX_TRY(mx_names_add(scratch, &distinct, cells[r], &number));
        seen->words += kind == MX_CELL_WORD;
        seen->wholes += is_whole;
        seen->fractions += kind == MX_CELL_NUMBER && !is_whole;
        seen->first = r == 0 ? value : seen->first;
        seen->last = value;
        seen->largest = fmax(seen->largest, value);
        seen->padded += mx_is_zero_padded(cell);
        seen->rises += is_whole && value > previous;
        previous = value;
    }
    seen->distinct = distinct.count;
    return MAXIE_OK;
}

bool mx_ends_in_number(const mx_table_top *top, int64_t column) {
    double value = 0;
    return top->rows > 0 && mx_read_cell(cell_at(top, top->rows - 1, column), top->decimal,
                                         &value) == MX_CELL_NUMBER;
}

bool mx_is_named_as_id(const char *name, int64_t column) {
    return mx_id_likelihood(name, column) != MX_NO_ID || mx_names_an_id(name);
}

/* Words, or numbers that are written as no measurements are. */
static bool is_written_as_ids(mx_glimpse seen) {
    const int64_t rows = seen.ids.count;
    return (rows > 0 && seen.words == rows) ||
           (seen.padded > 0 && seen.wholes + seen.words == rows);
}

static bool rises_like_ids(mx_glimpse seen) {
    const int64_t rows = seen.ids.count;
    return rows >= SHORTEST_RISE && seen.rises == rows &&
           mx_spans_like_ids(seen.first, seen.last, rows) && !mx_is_counter(seen.ids.ids, rows);
}

/* The share of the first rows, or of the phenotypes if those are fewer, that the column joins. */
static MX_STATUS share_matched(mx_import *import, mx_glimpse seen, mx_likeness likeness,
                               double *share) {
    mx_ids theirs;
    int64_t shared = 0;
    MX_TRY(mx_apply_id_pattern(&import->reader, &seen.ids));
    MX_TRY(mx_pheno_ids(import, seen.ids, likeness, &theirs, &shared));
    *share = (double)shared / (double)mx_max(mx_min(seen.ids.count, theirs.count), 1);
    return MAXIE_OK;
}

/* Measurements can equal numbered samples by chance, so whole numbers must lead the table or be
 * named as IDs, and then most of them must match. */
static MX_STATUS share_if_eligible(mx_import *import, const mx_table_top *top, int64_t column,
                                   bool leads, mx_likeness likeness, double *share) {
    const char *name = top->names[column];
    const bool is_named = mx_is_named_as_id(name, column);
    mx_glimpse seen;
    *share = 0;
    if (mx_is_variable(import, name) || mx_is_one_of(name, "fid") ||
        mx_is_own_run_order(import, name) ||
        (!leads && !is_named && column >= top->annotation_columns &&
         mx_ends_in_number(top, column)))
        return MAXIE_OK;
    MX_TRY(mx_take_glimpse(import, top, column, &seen));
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

static MX_STATUS match_from(mx_import *import, const mx_table_top *top, int64_t first,
                            mx_likeness likeness, mx_id_choice *best) {
    bool leads = true; /* nothing stands before it but counters */
    mx_glimpse seen;
    *best = (mx_id_choice){.column = MX_UNSET};
    for (int64_t j = first; j < mx_min(top->width, MX_ID_COLUMNS_TRIED) && top->rows > 0; j++) {
        double share = 0;
        MX_TRY(share_if_eligible(import, top, j, leads, likeness, &share));
        if (leads) {
            MX_TRY(mx_take_glimpse(import, top, j, &seen));
            leads = mx_is_counter(seen.ids.ids, seen.ids.count);
        }
        if (share > best->share)
            *best = (mx_id_choice){.column = j, .share = share};
    }
    return MAXIE_OK;
}

maxie_status mx_match_id_column(mx_import *import, const mx_table_top *top, mx_likeness likeness,
                                mx_id_choice *best) {
    return match_from(import, top, 0, likeness, best);
}

maxie_status mx_share_matched_down(mx_import *import, const mx_table_top *top, int64_t column,
                                   double *share) {
    mx_glimpse seen;
    MX_TRY(mx_take_glimpse(import, top, column, &seen));
    return share_matched(import, seen, MX_ALIKE, share);
}

static MX_STATUS guess_first(mx_import *import, const mx_table_top *top, mx_id_choice *choice) {
    const char *name = top->names[0];
    mx_glimpse seen;
    if (mx_is_variable(import, name) || mx_list_has(&import->request->mediators, name))
        return MAXIE_OK;
    MX_TRY(mx_take_glimpse(import, top, 0, &seen));
    const bool is_sure = mx_id_likelihood(name, 0) == MX_OTHER_ID || is_written_as_ids(seen);
    const bool is_likely = mx_names_an_id(name) || rises_like_ids(seen);
    if (is_sure || (is_likely && !import->request->for_model))
        *choice = (mx_id_choice){.column = 0, .is_guess = true};
    else
        choice->first_may_be_both = is_likely;
    return MAXIE_OK;
}

bool mx_may_number_rows(const mx_import *import, mx_glimpse seen) {
    const int64_t rows = mx_max(import->pheno.frame.rows, seen.ids.count);
    return mx_names_row_numbers(seen.ids.column) && seen.padded == 0 &&
           seen.wholes == seen.ids.count && seen.largest <= 2 * (double)rows;
}

/* A column that its name or place suggests gives way only if it joins none of the first rows, or
 * may be their numbers. */
static MX_STATUS ask_pheno(mx_import *import, const mx_table_top *top, mx_id_choice *choice) {
    mx_id_choice other;
    mx_glimpse seen;
    bool is_numbering = false;
    if (choice->column != MX_UNSET) {
        MX_TRY(mx_take_glimpse(import, top, choice->column, &seen));
        MX_TRY(share_matched(import, seen, MX_ALIKE, &choice->share));
        is_numbering = choice->column == 0 && mx_may_number_rows(import, seen);
    }
    if (choice->share > 0 && !is_numbering)
        return MAXIE_OK;
    const int64_t first = is_numbering ? 1 : 0;
    MX_TRY(match_from(import, top, first, MX_ALIKE, &other));
    if (other.column == MX_UNSET)
        MX_TRY(match_from(import, top, first, MX_WRAPPED_UNLESS_NUMBERED, &other));
    if (other.column == MX_UNSET || other.column == choice->column ||
        (choice->column != MX_UNSET && other.share <= 0.5))
        return MAXIE_OK;
    *choice = other;
    choice->is_by_match = true;
    return MAXIE_OK;
}

/* A column that both files begin with is as often a visit, or a mediator that the phenotypes
 * repeat. */
static MX_STATUS pass_over_measurement(mx_import *import, const mx_table_top *top,
                                       mx_id_choice *choice) {
    mx_glimpse seen;
    if (choice->column == MX_UNSET || mx_is_named_as_id(top->names[choice->column], choice->column))
        return MAXIE_OK;
    MX_TRY(mx_take_glimpse(import, top, choice->column, &seen));
    if (2 * seen.fractions <= seen.ids.count && 4 * seen.distinct > seen.ids.count &&
        !mx_is_filter(import, seen.ids.column))
        return MAXIE_OK;
    const int64_t named = mx_likeliest_id(import, top->names, top->width, false);
    if (named != MX_UNSET || import->request->by_position)
        choice->column = named;
    return MAXIE_OK;
}

maxie_status mx_find_id_column(mx_import *import, const mx_table_top *top, mx_id_choice *choice) {
    const char *asked = import->request->data_id;
    *choice =
        (mx_id_choice){.column = asked ? mx_index_of(asked, top->names, top->width) : MX_UNSET};
    if (choice->column != MX_UNSET)
        return MAXIE_OK;
    if (asked && !mx_id_is_phenos_too(import))
        return MX_MISUSE(import->reader.context, "--id: %s has no column '%s'%s", top->file, asked,
                         mx_suggestion(asked, top->names, top->width).text);
    choice->column = mx_likeliest_id(import, top->names, top->width, true);
    MX_TRY(pass_over_measurement(import, top, choice));
    if (choice->column == MX_UNSET && top->width > 0)
        MX_TRY(guess_first(import, top, choice));
    if (!mx_joins_by_id(import))
        return MAXIE_OK;
    MX_TRY(ask_pheno(import, top, choice));
    MX_TRY(mx_settle_rival_keys(import, top, choice));
    if (!choice->is_by_match)
        return MAXIE_OK;
    return MX_REMARK(&import->reader,
                     "%s: took the column '%s' for the sample IDs, since it matches %s; --id "
                     "names another",
                     top->file, top->names[choice->column], import->pheno.frame.file);
}

maxie_status mx_doubt_guessed_id(mx_import *import, mx_id_choice choice, mx_ids *ids) {
    if (!choice.is_guess || mx_joins_by_id(import))
        return MAXIE_OK;
    const maxie_status status = mx_refuse_duplicates(&import->reader, *ids);
    if (status == MAXIE_OK)
        return MX_REMARK(&import->reader,
                         "%s: took the first column, '%s', for the sample IDs; it is no mediator",
                         ids->file, ids->column);
    if (status != MAXIE_ERROR_INPUT)
        return status;
    ids->ids = NULL;
    return MAXIE_OK;
}
