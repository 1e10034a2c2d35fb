/* From the columns that the flags name to the data's variables. */
#include <strings.h>

#include "core/number.h"
#include "io/read.h"

static bool takes_level(maxie_role role) {
    return role != MAXIE_COVARIATE && !mx_is_grouping(role);
}

static bool offers(const mx_description *from, const char *item, maxie_role role) {
    const char *level = NULL;
    for (int64_t j = 0; j < from->name_count + from->frame.count; j++) {
        const char *name =
            j < from->name_count ? from->names[j] : from->frame.columns[j - from->name_count].name;
        if (mx_item_matches(item, name, takes_level(role) ? &level : NULL))
            return true;
    }
    return false;
}

static MX_STATUS refuse_absent(mx_import *import, const mx_list *list, const char *item) {
    const mx_description *from = import->has_pheno ? &import->pheno : &import->own;
    const char *name = NULL, **names = NULL;
    const int64_t count =
        from->frame.transposed && from->frame.count > 0 ? from->frame.count : from->name_count;
    MX_TRY(mx_pool_span(&import->reader.scratch, item, strcspn(item, "="), &name));
    MX_TRY(MX_NEW(&import->reader.scratch, names, count));
    for (int64_t j = 0; j < count; j++)
        names[j] = from->frame.transposed && from->frame.count > 0 ? from->frame.columns[j].name
                                                                   : from->names[j];
    const mx_phrase nearest = mx_suggestion(name, names, count);
    const bool list_names = !*nearest.text && count > 0;
    return MX_FAIL(
        import->reader.context, MAXIE_ERROR_USAGE, "--%s: %s has no column '%s'%s%s%s%s",
        list->option, import->has_pheno ? from->frame.file : import->reader.data->source.name, name,
        nearest.text, list_names ? "; it has " : "",
        list_names ? mx_examples(names, count).text : "",
        import->has_pheno || *nearest.text ? ""
                                           : "; if it is in another file, give that as --pheno");
}

maxie_status mx_check_named_columns(mx_import *import) {
    for (maxie_role role = 0; role < (maxie_role)MX_ROLES; role++)
        for (int64_t i = 0; i < import->request->roles[role].count; i++) {
            const char *item = import->request->roles[role].items[i];
            if (role == MAXIE_COVARIATE && import->request->covariates_are_optional)
                continue;
            if (!offers(&import->pheno, item, role) && !offers(&import->own, item, role))
                return refuse_absent(import, &import->request->roles[role], item);
        }
    return MAXIE_OK;
}

/* One column, as the samples see it. */
typedef struct {
    mx_import *import;
    const mx_description *from;
    const mx_frame_column *column;
    double *numbers;
    const char **labels;
    int64_t number_count, fractions, words, dressed, first_word, infinite;
    mx_low_values low;
} reading;

static int64_t row_of(const reading *read, int64_t sample) {
    const uint8_t *fates = read->import->reader.data->sample_fates;
    return fates && fates[sample] != MX_USED ? MX_UNSET : mx_pick(read->from->rows, sample);
}

static void read_cells(reading *read) {
    const mx_reader *reader = &read->import->reader;
    for (int64_t i = 0; i < reader->data->source.x.rows; i++) {
        const int64_t row = row_of(read, i);
        const char *text = row == MX_UNSET ? "" : read->column->cells[row];
        const mx_cell cell = mx_cell_of(text);
        const mx_cell_kind kind = mx_read_value(reader, cell, read->from->frame.decimal,
                                                read->column->name, &read->numbers[i]);
        read->labels[i] = kind == MX_CELL_MISSING && (strcasecmp(text, "None") != 0 ||
                                                      mx_list_matches(&reader->request->na, text))
                              ? NULL
                              : text;
        read->number_count += kind == MX_CELL_NUMBER;
        read->fractions += kind == MX_CELL_NUMBER && read->numbers[i] != floor(read->numbers[i]);
        read->dressed += kind == MX_CELL_WORD && mx_is_dressed_number(cell);
        if (kind == MX_CELL_WORD && read->words++ == 0)
            read->first_word = row;
        if (isinf(read->numbers[i]))
            read->infinite = row;
        mx_count_low(&read->low, read->numbers[i]);
    }
}

static MX_STATUS refuse_row(const reading *read, int64_t row) {
    const mx_frame *frame = &read->from->frame;
    return mx_refuse_value(read->import->reader.context, mx_frame_place(frame, read->column, row),
                           mx_cell_of(read->column->cells[row]), frame->decimal);
}

/* 1 and 1.0 are one code. */
static MX_STATUS respell_codes(const reading *read) {
    mx_reader *reader = &read->import->reader;
    char text[MX_NUMBER_SIZE];
    for (int64_t i = 0; i < reader->data->source.x.rows && read->words == 0; i++)
        if (isfinite(read->numbers[i]) && strpbrk(read->labels[i], ".,"))
            MX_TRY(mx_pool_span(&reader->scratch, text,
                                (size_t)mx_print_number(read->numbers[i], text), &read->labels[i]));
    return MAXIE_OK;
}

static MX_STATUS remark_on_plink_codes(const reading *read) {
    const mx_description *from = read->from;
    mx_reader *reader = &read->import->reader;
    bool seen[4] = {false}, plink = false;
    for (int64_t j = 0; j < from->name_count && !plink; j++)
        plink = mx_is_one_of(from->names[j], "iid");
    for (int64_t i = 0; i < reader->data->source.x.rows; i++) {
        const double value = read->numbers[i];
        if (!isnan(value) && value != -9)
            seen[value == 0 || value == 1 || value == 2 ? (int)value : 3] = true;
    }
    if (!plink || !seen[0] || !seen[1] || !seen[2] || seen[3])
        return MAXIE_OK;
    return MX_REMARK(reader,
                     "'%s' holds 0, 1 and 2, and was read as numbers; in PLINK's case/control "
                     "coding 0 means missing: if so, use --na %s=0",
                     read->column->name, read->column->name);
}

/* A level that differs only in case, or that one sample has, is often a slip of the pen. */
static MX_STATUS remark_on_levels(mx_reader *reader, const mx_variable *variable) {
    const char **lone = NULL;
    int64_t *sizes = NULL, count = 0;
    if (!variable->levels || variable->role != MAXIE_COVARIATE)
        return MAXIE_OK;
    MX_TRY(MX_NEW(&reader->scratch, sizes, variable->level_count));
    MX_TRY(MX_NEW(&reader->scratch, lone, variable->level_count));
    for (int64_t i = 0; i < reader->data->source.x.rows; i++)
        if (!isnan(variable->values[i]))
            sizes[(int64_t)variable->values[i]]++;
    for (int64_t level = 0; level < variable->level_count; level++) {
        if (sizes[level] == 1)
            lone[count++] = variable->levels[level];
        if (level > 0 && strcasecmp(variable->levels[level - 1], variable->levels[level]) == 0)
            MX_TRY(MX_REMARK(
                reader,
                "'%s' has the levels '%s' and '%s', which differ only in case and were kept apart",
                variable->name, variable->levels[level - 1], variable->levels[level]));
    }
    return count == 0 ? MAXIE_OK
                      : MX_REMARK(reader,
                                  "'%s' has levels that only one sample has, which takes that "
                                  "sample out of the fit; check their spelling: %s",
                                  variable->name, mx_examples(lone, count).text);
}

static MX_STATUS add_column(reading read, maxie_role role, const char *level) {
    mx_reader *reader = &read.import->reader;
    const char *name = read.column->name, *where = NULL;
    read.infinite = MX_UNSET;
    read_cells(&read);
    const bool declared = level || mx_is_grouping(role) || role == MAXIE_SPLIT ||
                          mx_list_matches(&read.import->request->categorical, name);
    if (!declared && read.words > 0 &&
        (read.number_count >= read.words || read.fractions > 0 || read.dressed == read.words))
        return refuse_row(&read, read.first_word);
    const bool labelled = declared || read.words > 0;
    if (!labelled && read.infinite != MX_UNSET)
        return refuse_row(&read, read.infinite);
    if (labelled)
        MX_TRY(respell_codes(&read));
    MX_TRY(mx_data_add(reader->data,
                       (mx_raw_variable){role, name, level, labelled ? NULL : read.numbers,
                                         labelled ? read.labels : NULL}));
    MX_TRY(remark_on_levels(reader, &reader->data->variables[reader->data->variable_count - 1]));
    if (!labelled && role != MAXIE_COVARIATE)
        MX_TRY(remark_on_plink_codes(&read));
    if (read.low.codes > 0)
        MX_TRY(mx_pool_format(&reader->scratch, &where, "%s: '%s'", read.from->frame.file, name));
    return mx_remark_on_low(reader, read.low, where);
}

static const mx_variable *already_added(const maxie_data *data, const char *name,
                                        const char *level) {
    for (int64_t v = 0; v < data->variable_count; v++) {
        const mx_variable *variable = &data->variables[v];
        if (!mx_is_grouping(variable->role) && mx_same(variable->column, name) &&
            (!level || !variable->one || mx_same(variable->one, level)))
            return variable;
    }
    return NULL;
}

static MX_STATUS add_item(reading read, maxie_role role, const char *item) {
    const mx_frame *frame = &read.from->frame;
    mx_reader *reader = &read.import->reader;
    const char *level = NULL;
    for (int64_t c = 0; c < frame->count; c++) {
        read.column = &frame->columns[c];
        const char *name = read.column->name;
        if (!mx_item_matches(item, name, takes_level(role) ? &level : NULL))
            continue;
        if (mx_frame_find(frame, name) != read.column)
            return MX_BAD_INPUT(reader->context,
                                "%s has two columns named '%s' (%s %" PRId64 " and %" PRId64
                                "); rename one",
                                frame->file, name, frame->transposed ? "lines" : "columns",
                                mx_frame_find(frame, name)->place, read.column->place);
        /* Strata and clusters may be covariates too. A glob passes over what has a role already. */
        const mx_variable *earlier =
            mx_is_grouping(role) ? NULL : already_added(reader->data, name, level);
        if (earlier && earlier->role != role && !mx_is_glob(item))
            return MX_FAIL(reader->context, MAXIE_ERROR_USAGE,
                           "'%s' cannot be both the %s and the %s", name,
                           mx_role_name(earlier->role), mx_role_name(role));
        if (!earlier)
            MX_TRY(add_column(read, role, level));
    }
    return MAXIE_OK;
}

static MX_STATUS check_categorical(mx_import *import) {
    const maxie_data *data = import->reader.data;
    for (int64_t i = 0; i < import->request->categorical.count; i++) {
        bool used = false;
        for (int64_t v = 0; v < data->variable_count; v++)
            used |= mx_item_matches(import->request->categorical.items[i],
                                    data->variables[v].column, NULL);
        if (!used)
            return MX_FAIL(import->reader.context, MAXIE_ERROR_USAGE,
                           "--categorical names '%s', which is not among the covariates; list it "
                           "in --covariates too",
                           import->request->categorical.items[i]);
    }
    return MAXIE_OK;
}

maxie_status mx_add_variables(mx_import *import) {
    reading read = {.import = import};
    MX_TRY(mx_check_named_columns(import));
    MX_TRY(MX_NEW(&import->reader.scratch, read.numbers, import->reader.data->source.x.rows));
    MX_TRY(MX_NEW(&import->reader.scratch, read.labels, import->reader.data->source.x.rows));
    for (maxie_role role = 0; role < (maxie_role)MX_ROLES; role++)
        for (int64_t i = 0; i < import->request->roles[role].count; i++) {
            const char *item = import->request->roles[role].items[i];
            read.from = offers(&import->pheno, item, role) ? &import->pheno : &import->own;
            MX_TRY(add_item(read, role, item));
        }
    return import->request->for_model ? MAXIE_OK : check_categorical(import);
}
