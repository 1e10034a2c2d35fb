/* Pairing the samples of DATA with the rows of the phenotypes. */
#include "data/cohort.h"
#include "io/read.h"

/* Rows are paired as the files have them, before --where. */
static bool has_partner(uint8_t fate) {
    return fate == MX_USED || fate == MX_FILTERED;
}

/* The flag is obeyed, but IDs that both files have may show it to be a mistake. */
static MX_STATUS doubt_positions(mx_import *import, mx_ids ids) {
    mx_ids theirs;
    int64_t shared = 0, same = 0;
    MX_TRY(mx_pheno_ids(import, ids, MX_ALIKE, &theirs, &shared));
    if (2 * shared <= theirs.count || mx_is_bare_counter(import, ids) ||
        mx_is_bare_counter(import, theirs))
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

static MX_STATUS pair_by_id(mx_import *import, mx_ids ids, uint8_t *fates) {
    mx_reader *reader = &import->reader;
    mx_ids theirs;
    if (!ids.across)
        MX_TRY(mx_apply_id_pattern(reader, &ids));
    MX_TRY(mx_choose_pheno_key(import, ids, &theirs));
    MX_TRY(mark_filtered(reader, ids, theirs, fates));
    MX_TRY(mx_join(reader, ids, theirs, import->pheno.rows));
    MX_TRY(mx_doubt_pheno_count(import, ids, theirs));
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
