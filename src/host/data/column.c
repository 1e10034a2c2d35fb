#include "data/column.h"

#include <strings.h>

#include "core/number.h"
#include "data/levels.h"

/* More levels than this, nearly all of them numbers, are likelier a measurement than codes. */
enum { MOST_LIKELY_CODES = 10 };

typedef struct {
    int64_t numbers, fractions, words, nones;
    int64_t first_word; /* or MX_UNSET */
} tally;

/* "None" is a level among words, and a missing value among numbers. */
static tally count_cells(const mx_cells *cells, int64_t n) {
    tally found = {.first_word = MX_UNSET};
    for (int64_t i = 0; cells->labels && i < n; i++) {
        const double number = cells->numbers[i];
        if (!cells->labels[i])
            continue;
        if (!isnan(number)) {
            found.numbers++;
            found.fractions += number != floor(number);
        } else if (strcasecmp(cells->labels[i], "None") == 0) {
            found.nones++;
        } else if (found.words++ == 0) {
            found.first_word = i;
        }
    }
    return found;
}

bool mx_asks_for_levels(mx_purpose purpose) {
    return purpose.level || purpose.categorical || mx_is_grouping(purpose.role) ||
           purpose.role == MAXIE_SPLIT;
}

static bool holds_levels(const mx_cells *cells, mx_purpose purpose, tally found) {
    if (mx_asks_for_levels(purpose) || cells->type == MX_TYPED_CATEGORIES || found.words > 0)
        return true;
    /* Numbers that a frame keeps as text are codes, unless an "NA" explains why they are text. */
    return cells->type == MX_TYPED_TEXT && cells->spelled_gaps + found.nones == 0;
}

int64_t mx_find_misfit(const maxie_data *data, const mx_cells *cells, mx_purpose purpose) {
    const int64_t n = data->source.x.rows;
    if (mx_asks_for_levels(purpose) || cells->type == MX_TYPED_CATEGORIES || !cells->labels)
        return MX_UNSET;
    const tally found = count_cells(cells, n);
    if (found.words > 0) {
        const bool meant_as_numbers =
            found.numbers >= found.words || found.fractions > 0 || cells->dressed == found.words;
        return meant_as_numbers ? found.first_word : MX_UNSET;
    }
    for (int64_t i = 0; i < n; i++)
        if (isinf(cells->numbers[i]))
            return i;
    return MX_UNSET;
}

/* In a file, 1 and 1.0 are one code. Not so clusters' IDs, where 1.1 and 1.10 are two families. */
static MX_STATUS respell_codes(mx_pool *scratch, const mx_cells *cells, int64_t n) {
    char text[MX_NUMBER_SIZE];
    for (int64_t i = 0; i < n; i++) {
        if (!isfinite(cells->numbers[i]) || !strpbrk(cells->labels[i], ".,"))
            continue;
        const int length = mx_print_number(cells->numbers[i], text);
        MX_TRY(mx_pool_span(scratch, text, (size_t)length, &cells->labels[i]));
    }
    return MAXIE_OK;
}

static MX_STATUS remark_on_lone_levels(maxie_data *data, mx_pool *scratch,
                                       const mx_variable *variable) {
    const char **lone = NULL;
    int64_t *sizes = NULL, count = 0;
    MX_TRY(mx_level_sizes(scratch, variable, data->source.x.rows, &sizes));
    MX_TRY(MX_NEW(scratch, lone, variable->level_count));
    for (int64_t level = 0; level < variable->level_count; level++)
        if (sizes[level] == 1)
            lone[count++] = variable->levels[level];
    if (count == 0)
        return MAXIE_OK;
    return MX_NOTE_ON(data,
                      "'%s' has levels that only one sample has, which takes that sample out of "
                      "the fit; check their spelling: %s",
                      variable->name, mx_examples(lone, count).text);
}

/* A frame's type made these numbers levels, and the type may be an accident of reading. */
static MX_STATUS doubt_numeric_levels(maxie_data *data, const mx_cells *cells, tally found,
                                      const mx_variable *variable) {
    const bool many = variable->level_count > MOST_LIKELY_CODES;
    if (cells->type == MX_TYPED_CATEGORIES) {
        if (!many || found.words == 0 || found.numbers < found.words)
            return MAXIE_OK;
        return MX_NOTE_ON(data,
                          "'%s' is categorical, with %s levels, but holds mostly numbers; if it is "
                          "a measurement, make '%s' missing and convert the rest",
                          cells->name, mx_grouped(variable->level_count).text,
                          cells->labels[found.first_word]);
    }
    if (found.words > 0)
        return MAXIE_OK;
    if (many && found.fractions > 0)
        return MX_FAIL(data->pool.context, MAXIE_ERROR_INPUT,
                       "the covariate '%s' holds %s different numbers as text; convert it to "
                       "numbers, or if they are codes name it in categorical",
                       cells->name, mx_grouped(variable->level_count).text);
    return MX_NOTE_ON(data,
                      "'%s' holds numbers as text, which were taken as %s levels; if it is a "
                      "measurement, convert it to numbers",
                      cells->name, mx_grouped(variable->level_count).text);
}

static MX_STATUS add_levels(maxie_data *data, mx_pool *scratch, const mx_cells *cells,
                            mx_purpose purpose, tally found) {
    mx_raw_variable raw = {.role = purpose.role,
                           .name = cells->name,
                           .file = cells->file,
                           .level = purpose.level,
                           .labels = cells->labels,
                           .order = cells->order,
                           .order_count = cells->order_count,
                           .order_is_incidental = cells->order_is_incidental,
                           .exact_levels = purpose.exact_levels,
                           .for_model = purpose.for_model};
    if (!cells->labels) {
        raw.numbers = cells->numbers;
        raw.numbers_are_codes = true;
    } else if (cells->type == MX_UNTYPED && found.words == 0 && purpose.role != MAXIE_CLUSTERS) {
        MX_TRY(respell_codes(scratch, cells, data->source.x.rows));
    }
    MX_TRY(mx_data_add(data, raw));
    const mx_variable *added = &data->variables[data->variable_count - 1];
    if (purpose.role != MAXIE_COVARIATE)
        return MAXIE_OK;
    if (cells->type != MX_UNTYPED && !purpose.categorical)
        MX_TRY(doubt_numeric_levels(data, cells, found, added));
    return purpose.for_model ? MAXIE_OK : remark_on_lone_levels(data, scratch, added);
}

static MX_STATUS remark_on_codes(maxie_data *data, mx_pool *scratch, const mx_cells *cells) {
    const char *where = NULL;
    if (cells->file)
        MX_TRY(mx_pool_format(scratch, &where, "%s: '%s'", cells->file, cells->name));
    else
        MX_TRY(mx_pool_format(scratch, &where, "'%s'", cells->name));
    return mx_remark_on_variable_codes(data, cells->numbers, where);
}

/* In a file a gap is always spelled out, but a frame has a missing value of its own. */
static MX_STATUS remark_on_gaps(maxie_data *data, const mx_cells *cells, int64_t gaps,
                                bool as_levels) {
    if (cells->type == MX_UNTYPED || gaps == 0)
        return MAXIE_OK;
    return MX_NOTE_ON(data, "'%s' has %s label%s taken as missing (empty, NA or the like)%s",
                      cells->name, mx_grouped(gaps).text, mx_plural(gaps),
                      as_levels ? "" : "; the others were read as numbers");
}

maxie_status mx_data_add_cells(maxie_data *data, mx_pool *scratch, const mx_cells *cells,
                               mx_purpose purpose) {
    const tally found = count_cells(cells, data->source.x.rows);
    if (holds_levels(cells, purpose, found)) {
        MX_TRY(remark_on_gaps(data, cells, cells->spelled_gaps, true));
        MX_TRY(add_levels(data, scratch, cells, purpose, found));
    } else {
        const mx_raw_variable raw = {.role = purpose.role,
                                     .name = cells->name,
                                     .file = cells->file,
                                     .numbers = cells->numbers};
        MX_TRY(remark_on_gaps(data, cells, cells->spelled_gaps + found.nones, false));
        MX_TRY(mx_data_add(data, raw));
    }
    return remark_on_codes(data, scratch, cells);
}
