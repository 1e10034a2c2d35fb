#include "io/model.h"

enum { EXPOSURE, OUTCOME, MEDIATOR, CONCORDANT, SUPPRESSION, MEAN, FIELDS };
static const char *const headings[FIELDS] = {"exposure",   "outcome",     "mediator",
                                             "concordant", "suppression", "mean"};
static const mx_dialect tabs = {'\t', '.', '\n'};

static MX_STATUS open_part(mx_pool *pool, const char *directory, const char *name,
                           mx_bytes_in *bytes) {
    const char *path = NULL;
    MX_TRY(mx_pool_format(pool, &path, "%s/%s", directory, name));
    const maxie_status status = mx_bytes_open(pool, path, bytes);
    return status == MAXIE_ERROR_INPUT
               ? MX_BAD_INPUT(pool->context,
                              "%s; a model is the directory that maxie fit --out wrote",
                              pool->context->message)
               : status;
}

maxie_status mx_model_describe(mx_pool *pool, const char *directory, json_t **description) {
    mx_bytes_in bytes;
    MX_TRY(open_part(pool, directory, "result.json", &bytes));
    MX_TRY(mx_json_parse(pool, bytes.name, bytes.begin, (size_t)mx_size_of(&bytes), description));
    if (!mx_same(mx_text_at(*description, "model.format"), MX_MODEL_FORMAT) ||
        mx_length(mx_at(*description, "results")) == 0)
        return MX_BAD_INPUT(pool->context, "%s is not the result of a fit", bytes.name);
    const int64_t version = mx_whole_at(*description, "model.version");
    if (version == MX_MODEL_VERSION)
        return MAXIE_OK;
    return MX_BAD_INPUT(pool->context,
                        "%s has model format version %" PRId64
                        ", and this maxie reads version %d; use a newer maxie",
                        bytes.name, version, MX_MODEL_VERSION);
}

maxie_status mx_weights_open(mx_pool *pool, const char *directory, mx_weights_file *file) {
    mx_record header;
    MX_TRY(open_part(pool, directory, "weights.tsv", &file->bytes));
    file->cursor = (mx_cursor){file->bytes.begin, file->bytes.end, 1};
    if (!mx_next_record(&file->cursor, tabs, &header) || file->bytes.end[-1] != '\n')
        return MX_BAD_INPUT(pool->context, "%s is empty or truncated", file->bytes.name);
    for (int field = 0; field < FIELDS; field++) {
        mx_record rest = header;
        mx_cell cell = mx_cell_of("");
        for (file->columns[field] = -1; !mx_cell_is(cell, headings[field]); file->columns[field]++)
            if (!mx_next_cell(&rest, tabs, &cell))
                return MX_BAD_INPUT(pool->context, "%s has no column '%s'", file->bytes.name,
                                    headings[field]);
    }
    return MAXIE_OK;
}

static MX_STATUS read_row(mx_pool *pool, const mx_weights_file *file, mx_record record,
                          const json_t *entry, mx_saved_pair *pair, int64_t j) {
    double *const numbers[] = {&pair->weights[0][j], &pair->weights[1][j], &pair->means[j]};
    bool recoded = false;
    for (int field = j == 0 || j == pair->count - 1 ? EXPOSURE : MEDIATOR; field <= MEDIATOR;
         field++) {
        MX_TRY(mx_cell_text(pool, mx_cell_at(record, tabs, file->columns[field]), &pair->names[j],
                            &recoded));
        if (field != MEDIATOR && !mx_same(pair->names[j], mx_text_at(entry, headings[field])))
            return MX_BAD_INPUT(pool->context,
                                "%s, line %" PRId64 ": the %s is '%s', where result.json has '%s'",
                                file->bytes.name, record.line, headings[field], pair->names[j],
                                mx_text_at(entry, headings[field]));
    }
    for (int field = CONCORDANT; field <= MEAN; field++) {
        double *number = numbers[field - CONCORDANT];
        const bool expected =
            field == MEAN || mx_length(mx_at(mx_at(entry, headings[field]), "top")) > 0;
        if (mx_read_cell(mx_cell_at(record, tabs, file->columns[field]), '.', number) !=
                (expected ? MX_CELL_NUMBER : MX_CELL_MISSING) ||
            isinf(*number))
            return MX_BAD_INPUT(
                pool->context,
                "%s, line %" PRId64
                ": its '%s' is not what result.json leads one to expect; the model is damaged",
                file->bytes.name, record.line, headings[field]);
    }
    return MAXIE_OK;
}

/* result.json repeats the largest weights, which shows whether the two files belong together. */
static bool has_top_weight(const mx_saved_pair *pair, const json_t *entry, int which) {
    const json_t *top = mx_at(mx_at(entry, headings[CONCORDANT + which]), "top.0");
    for (int64_t j = 0; top && j < pair->count; j++)
        if (pair->weights[which][j] == mx_real_at(top, "weight"))
            return true;
    return !top;
}

maxie_status mx_weights_next(mx_pool *pool, mx_weights_file *file, const json_t *entry,
                             mx_saved_pair *pair) {
    mx_record record;
    pair->count = mx_whole_at(entry, "p");
    if (pair->count < 1 || pair->count > file->cursor.end - file->cursor.at)
        return MX_BAD_INPUT(pool->context,
                            "%s has fewer rows than result.json promises; it may be truncated",
                            file->bytes.name);
    MX_TRY(MX_NEW(pool, pair->names, pair->count));
    MX_TRY(MX_NEW(pool, pair->means, pair->count));
    for (int which = 0; which < 2; which++)
        MX_TRY(MX_NEW(pool, pair->weights[which], pair->count));
    for (int64_t j = 0; j < pair->count; j++) {
        if (!mx_next_record(&file->cursor, tabs, &record))
            return MX_BAD_INPUT(pool->context,
                                "%s has fewer rows than result.json promises; it may be truncated",
                                file->bytes.name);
        MX_TRY(read_row(pool, file, record, entry, pair, j));
    }
    mx_bytes_forget(&file->bytes, file->bytes.begin, file->cursor.at);
    if (has_top_weight(pair, entry, 0) && has_top_weight(pair, entry, 1))
        return MAXIE_OK;
    return MX_BAD_INPUT(pool->context,
                        "%s and result.json are from different fits, or one has been edited",
                        file->bytes.name);
}
