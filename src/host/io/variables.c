/* From the columns that the flags name to the data's variables. */
#include <strings.h>

#include "io/codebook.h"
#include "io/given_column.h"
#include "io/read.h"

static bool offers(const mx_description *from, const char *item, maxie_role role) {
    const char *level = NULL, **wanted = mx_takes_level(role) ? &level : NULL;
    for (int64_t j = 0; j < from->name_count; j++)
        if (mx_item_matches(item, from->names[j], wanted))
            return true;
    for (int64_t c = 0; c < from->frame.count; c++)
        if (mx_item_matches(item, from->frame.columns[c].name, wanted))
            return true;
    return false;
}

/* The names that a user could have meant. */
static MX_STATUS list_offered(mx_pool *pool, const mx_description *from, mx_list *offered) {
    const bool from_frame = from->frame.transposed && from->frame.count > 0;
    for (int64_t c = 0; from_frame && c < from->frame.count; c++)
        MX_TRY(mx_list_add(pool, offered, from->frame.columns[c].name));
    for (int64_t j = 0; !from_frame && j < from->name_count; j++)
        MX_TRY(mx_list_add(pool, offered, from->names[j]));
    return MAXIE_OK;
}

static MX_STATUS refuse_absent(mx_import *import, const mx_list *list, const char *item) {
    maxie_context *context = import->reader.context;
    const maxie_data *data = import->reader.data;
    const mx_description *from = import->has_pheno ? &import->pheno : &import->own;
    const char *name = NULL;
    mx_list offered = {0};
    MX_TRY(mx_pool_span(&import->reader.scratch, item, mx_name_length(item), &name));
    MX_TRY(list_offered(&import->reader.scratch, from, &offered));
    const mx_phrase nearest = mx_suggestion(name, offered.items, offered.count);
    mx_describe(context, "--%s: %s has no column '%s'%s", list->option,
                import->has_pheno ? from->frame.file : mx_data_title(data), name, nearest.text);
    if (*nearest.text)
        return MAXIE_ERROR_USAGE;
    if (offered.count > 0)
        mx_describe(context, "%s; it has %s", context->message,
                    mx_examples(offered.items, offered.count).text);
    if (!import->has_pheno && data->source.name)
        mx_describe(context, "%s; if it is in another file, give that as --pheno",
                    context->message);
    return MAXIE_ERROR_USAGE;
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

/* The description's row for a sample, or MX_UNSET if the sample is not used. */
static int64_t row_of(const maxie_data *data, const mx_description *from, int64_t sample) {
    if (!mx_is_used(data->sample_fates, sample))
        return MX_UNSET;
    return mx_pick(from->rows, sample);
}

/* A file's column, in the order of the samples. */
static MX_STATUS read_cells(mx_pool *pool, const mx_reader *reader, const mx_description *from,
                            const mx_frame_column *column, mx_cells *cells) {
    const int64_t n = reader->data->source.x.rows;
    double *numbers = NULL;
    MX_TRY(MX_NEW(pool, numbers, n));
    *cells = (mx_cells){.name = column->name, .file = from->frame.file, .numbers = numbers};
    MX_TRY(MX_NEW(pool, cells->labels, n));
    for (int64_t i = 0; i < n; i++) {
        const int64_t row = row_of(reader->data, from, i);
        const char *text = row == MX_UNSET ? "" : column->cells[row];
        const mx_cell cell = mx_cell_of(text);
        const mx_cell_kind kind =
            mx_read_value(reader, cell, from->frame.decimal, column->name, &numbers[i]);
        const bool may_be_level =
            strcasecmp(text, "None") == 0 && !mx_list_matches(&reader->request->na, text);
        if (kind != MX_CELL_MISSING || may_be_level)
            cells->labels[i] = text;
        cells->dressed += kind == MX_CELL_WORD && mx_is_dressed_number(cell);
    }
    return MAXIE_OK;
}

static MX_STATUS refuse_cell(const mx_reader *reader, const mx_description *from,
                             const mx_frame_column *column, int64_t sample) {
    const int64_t row = row_of(reader->data, from, sample);
    return mx_refuse_value(reader->context, mx_frame_place(&from->frame, column, row),
                           mx_cell_of(column->cells[row]), from->frame.decimal);
}

static bool holds_plink_codes(const double *values, int64_t n) {
    bool seen[3] = {false};
    for (int64_t i = 0; i < n; i++) {
        if (values[i] == 0 || values[i] == 1 || values[i] == 2)
            seen[(int)values[i]] = true;
        else if (!isnan(values[i]) && values[i] != -9)
            return false;
    }
    return seen[0] && seen[1] && seen[2];
}

/* As rs123, 1:500:A:G or SNP7_A: there, 0, 1 and 2 count alleles. */
static bool names_a_variant(const char *name) {
    const char *allele = strrchr(name, '_');
    const size_t bases = allele ? strspn(allele + 1, "ACGT") : 0;
    return (mx_starts(name, "rs") && name[2] >= '0' && name[2] <= '9') || strchr(name, ':') ||
           (bases > 0 && (!allele[bases + 1] || allele[bases + 1] == '('));
}

static MX_STATUS remark_on_plink_codes(maxie_data *data, const mx_description *from) {
    const mx_variable *added = &data->variables[data->variable_count - 1];
    bool plink = false;
    if (added->levels || added->role == MAXIE_COVARIATE || names_a_variant(added->column))
        return MAXIE_OK;
    if (!holds_plink_codes(added->values, data->source.x.rows))
        return MAXIE_OK;
    for (int64_t j = 0; j < from->name_count && !plink; j++)
        plink = mx_is_one_of(from->names[j], "iid");
    if (!plink)
        return MAXIE_OK;
    return MX_NOTE_ON(data,
                      "'%s' holds 0, 1 and 2, and was read as numbers; in PLINK's case/control "
                      "coding 0 means missing: if so, use --na %s=0",
                      added->column, added->column);
}

static MX_STATUS add_from_file(mx_reader *reader, const mx_description *from,
                               const mx_frame_column *column, mx_purpose purpose) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(reader->context);
    mx_cells cells;
    MX_CHECK(read_cells(&scratch, reader, from, column, &cells));
    const mx_coded_column *coded =
        from->frame.transposed ? NULL
                               : mx_coded_column_of(reader, from->frame.file, column->place - 1);
    if (coded) {
        MX_CHECK(mx_add_coded_cells(reader, &scratch, coded, &cells, purpose));
        goto out;
    }
    const int64_t misfit = mx_find_misfit(reader->data, &cells, purpose);
    if (misfit != MX_UNSET)
        MX_CHECK(refuse_cell(reader, from, column, misfit));
    MX_CHECK(mx_data_add_cells(reader->data, &scratch, &cells, purpose));
    MX_CHECK(remark_on_plink_codes(reader->data, from));
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_add_column(mx_reader *reader, const mx_description *from,
                           const mx_frame_column *column, mx_purpose purpose) {
    if (column->given)
        return mx_add_given_column(reader->data, &reader->scratch, column->given, purpose);
    return add_from_file(reader, from, column, purpose);
}

static MX_STATUS refuse_namesake(maxie_context *context, const mx_frame *frame,
                                 const mx_frame_column *column) {
    const mx_frame_column *first = mx_frame_find(frame, column->name);
    if (first == column)
        return MAXIE_OK;
    return MX_BAD_INPUT(
        context, "%s has two columns named '%s' (%s %" PRId64 " and %" PRId64 "); rename one",
        frame->file, column->name, frame->transposed ? "lines" : "columns", first->place,
        column->place);
}

mx_purpose mx_purpose_of(const mx_import *import, const char *name, maxie_role role) {
    const mx_list *categorical = &import->request->categorical;
    mx_purpose purpose = {.role = role,
                          .exact_levels = import->request->exact_levels,
                          .for_model = import->request->for_model};
    for (int64_t i = 0; i < categorical->count && !purpose.categorical; i++)
        purpose.categorical = mx_item_matches(categorical->items[i], name, NULL);
    return purpose;
}

/* An item that is some column's very name is neither a glob nor NAME=LEVEL. */
static MX_STATUS add_item(mx_import *import, const mx_description *from, maxie_role role,
                          const char *item) {
    mx_reader *reader = &import->reader;
    const bool is_name = mx_frame_find(&from->frame, item) != NULL;
    for (int64_t c = 0; c < from->frame.count; c++) {
        const mx_frame_column *column = &from->frame.columns[c];
        const char *name = column->name, *level = NULL;
        bool is_free = false;
        if (!mx_item_matches(item, name, mx_takes_level(role) ? &level : NULL) ||
            (is_name && !mx_same(item, name)))
            continue;
        MX_TRY(refuse_namesake(reader->context, &from->frame, column));
        MX_TRY(mx_claim_column(reader->data, name, level, role, !is_name && mx_is_glob(item),
                               &is_free));
        mx_purpose purpose = mx_purpose_of(import, name, role);
        purpose.level = level;
        if (is_free)
            MX_TRY(mx_add_column(reader, from, column, purpose));
    }
    return MAXIE_OK;
}

maxie_status mx_add_named_variables(mx_import *import, maxie_role role) {
    for (int64_t i = 0; i < import->request->roles[role].count; i++) {
        const char *item = import->request->roles[role].items[i];
        const bool in_pheno = offers(&import->pheno, item, role);
        MX_TRY(add_item(import, in_pheno ? &import->pheno : &import->own, role, item));
    }
    return MAXIE_OK;
}

maxie_status mx_check_categorical(const mx_import *import) {
    const maxie_data *data = import->reader.data;
    const mx_list *categorical = &import->request->categorical;
    for (int64_t i = 0; i < categorical->count && !import->request->for_model; i++) {
        bool used = false;
        for (int64_t v = 0; v < data->variable_count; v++)
            used |= mx_item_matches(categorical->items[i], data->variables[v].column, NULL);
        if (!used)
            return MX_FAIL(import->reader.context, MAXIE_ERROR_USAGE,
                           "--categorical names '%s', which is not among the covariates; list it "
                           "in --covariates too",
                           categorical->items[i]);
    }
    return MAXIE_OK;
}

maxie_status mx_add_variables(mx_import *import) {
    MX_TRY(mx_check_named_columns(import));
    for (maxie_role role = 0; role < (maxie_role)MX_ROLES; role++)
        MX_TRY(mx_add_named_variables(import, role));
    return mx_check_categorical(import);
}
