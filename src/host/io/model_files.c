#include "io/model_files.h"

#include "io/cells.h"

enum { EXPOSURE, OUTCOME, MEDIATOR, CONCORDANT, SUPPRESSION, MEAN, FIELDS };
static const char *const headings[FIELDS] = {"exposure",   "outcome",     "mediator",
                                             "concordant", "suppression", "mean"};
static const mx_dialect tabs = {'\t', '.', '\n'};

typedef struct {
    mx_bytes_in bytes;
    mx_cursor body;
    int64_t columns[FIELDS];
    bool has_raw_names; /* version 0.1 spelled nothing out */
} weights_file;

static MX_STATUS open_part(mx_pool *pool, const char *directory, const char *name,
                           mx_bytes_in *bytes) {
    const char *path = NULL;
    MX_TRY(mx_pool_format(pool, &path, "%s/%s", directory, name));
    const maxie_status status = mx_bytes_open(pool, path, bytes);
    if (status != MAXIE_ERROR_INPUT)
        return status;
    return MX_BAD_INPUT(pool->context, "%s; a model is the directory that maxie fit --out wrote",
                        pool->context->message);
}

static MX_STATUS read_header(maxie_context *context, weights_file *file) {
    mx_record header;
    file->body = (mx_cursor){file->bytes.begin, file->bytes.end, 1};
    if (!mx_next_record(&file->body, tabs, &header) || file->bytes.end[-1] != '\n')
        return MX_BAD_INPUT(context, "%s is empty or truncated", file->bytes.name);
    for (int field = 0; field < FIELDS; field++) {
        mx_record rest = header;
        mx_cell cell = mx_cell_of("");
        for (file->columns[field] = -1; !mx_cell_is(cell, headings[field]); file->columns[field]++)
            if (!mx_next_cell(&rest, tabs, &cell))
                return MX_BAD_INPUT(context, "%s has no column '%s'", file->bytes.name,
                                    headings[field]);
    }
    return MAXIE_OK;
}

static MX_STATUS read_text(mx_pool *pool, const weights_file *file, mx_record record, int field,
                           const char **text) {
    bool recoded = false;
    MX_TRY(mx_cell_text(pool, mx_cell_at(record, tabs, file->columns[field]), text, &recoded));
    return file->has_raw_names ? MAXIE_OK : mx_restore_text(pool, text);
}

static MX_STATUS check_pair(mx_pool *pool, const weights_file *file, mx_record record,
                            const mx_model_pair *pair) {
    const char *const expected[] = {pair->exposure.name, pair->outcome.name};
    const char *found = NULL;
    for (int field = EXPOSURE; field <= OUTCOME; field++) {
        MX_TRY(read_text(pool, file, record, field, &found));
        if (!mx_same(found, expected[field]))
            return MX_BAD_INPUT(
                pool->context, "%s, line %" PRId64 ": the %s is '%s', where result.json has '%s'",
                file->bytes.name, record.line, headings[field], found, expected[field]);
    }
    return MAXIE_OK;
}

static MX_STATUS read_row(mx_pool *pool, const weights_file *file, mx_record record,
                          const mx_model_pair *pair, mx_model_weights *into, int64_t j) {
    double *const numbers[] = {&into->weights[0][j], &into->weights[1][j], &into->means[j]};
    if (j == 0 || j == into->count - 1)
        MX_TRY(check_pair(pool, file, record, pair));
    MX_TRY(read_text(pool, file, record, MEDIATOR, &into->names[j]));
    for (int field = CONCORDANT; field <= MEAN; field++) {
        double *number = numbers[field - CONCORDANT];
        const bool exists = field == MEAN || pair->composites[field - CONCORDANT].has_weights;
        const mx_cell_kind expected = exists ? MX_CELL_NUMBER : MX_CELL_MISSING;
        const mx_cell cell = mx_cell_at(record, tabs, file->columns[field]);
        if (mx_read_cell(cell, '.', number) != expected || isinf(*number))
            return MX_BAD_INPUT(
                pool->context,
                "%s, line %" PRId64
                ": its '%s' is not what result.json leads one to expect; the model is damaged",
                file->bytes.name, record.line, headings[field]);
    }
    return MAXIE_OK;
}

/* result.json repeats the largest weights, which shows whether the two files belong together. */
static bool has_top_weight(const mx_model_weights *read, const mx_model_pair *pair, int which) {
    const mx_model_composite *composite = &pair->composites[which];
    for (int64_t j = 0; composite->has_weights && j < read->count; j++)
        if (read->weights[which][j] == composite->top_weight)
            return true;
    return !composite->has_weights;
}

static MX_STATUS refuse_short(maxie_context *context, const weights_file *file) {
    return MX_BAD_INPUT(context, "%s has fewer rows than result.json promises; it may be truncated",
                        file->bytes.name);
}

static maxie_status read_weights(const void *store, mx_pool *pool, const mx_model_pair *pair,
                                 mx_model_place *place, mx_model_weights *weights) {
    const weights_file *file = store;
    mx_cursor cursor = {file->body.at + place->offset, file->body.end,
                        file->body.line + place->line};
    mx_record record;
    weights->count = pair->mediator_count;
    if (weights->count < 1 || weights->count > cursor.end - cursor.at)
        return refuse_short(pool->context, file);
    MX_TRY(MX_NEW(pool, weights->names, weights->count));
    MX_TRY(MX_NEW(pool, weights->means, weights->count));
    for (int which = 0; which < 2; which++)
        MX_TRY(MX_NEW(pool, weights->weights[which], weights->count));
    for (int64_t j = 0; j < weights->count; j++) {
        if (!mx_next_record(&cursor, tabs, &record))
            return refuse_short(pool->context, file);
        MX_TRY(read_row(pool, file, record, pair, weights, j));
    }
    place->offset = cursor.at - file->body.at;
    place->line = cursor.line - file->body.line;
    mx_bytes_forget(&file->bytes, file->bytes.begin, cursor.at);
    if (has_top_weight(weights, pair, 0) && has_top_weight(weights, pair, 1))
        return MAXIE_OK;
    return MX_BAD_INPUT(pool->context,
                        "%s and result.json are from different fits, or one has been edited",
                        file->bytes.name);
}

static MX_STATUS describe(mx_pool *scratch, mx_bytes_in json, bool *has_raw_names,
                          maxie_model **model) {
    json_t *fit = NULL;
    MX_TRY(mx_json_parse(scratch, json.name, json.begin, (size_t)mx_size_of(&json), &fit));
    *has_raw_names = mx_starts(mx_text_at(fit, "version"), "0.1.");
    return mx_model_new(scratch->context, fit, json.name, model);
}

maxie_status mx_model_read(maxie_context *context, const char *directory, maxie_model **model) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    maxie_model *made = NULL;
    weights_file *file = NULL;
    mx_bytes_in json;
    bool has_raw_names = false;
    MX_CHECK(open_part(&scratch, directory, "result.json", &json));
    MX_CHECK(describe(&scratch, json, &has_raw_names, &made));
    MX_CHECK(MX_NEW(&made->pool, file, 1));
    file->has_raw_names = has_raw_names;
    MX_CHECK(open_part(&made->pool, directory, "weights.tsv", &file->bytes));
    MX_CHECK(read_header(context, file));
    made->read_weights = read_weights;
    made->store = file;
out:
    mx_pool_free(&scratch);
    return mx_model_deliver(status, made, model);
}

maxie_status mx_model_parse(maxie_context *context, mx_bytes_in json, mx_bytes_in weights,
                            maxie_model **model) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    maxie_model *made = NULL;
    weights_file file = {.bytes = weights};
    mx_model_weights *held = NULL;
    MX_CHECK(describe(&scratch, json, &file.has_raw_names, &made));
    MX_CHECK(read_header(context, &file));
    MX_CHECK(MX_NEW(&made->pool, held, made->pair_count));
    for (mx_model_place place = {0}; place.pair < made->pair_count; place.pair++)
        MX_CHECK(
            read_weights(&file, &made->pool, &made->pairs[place.pair], &place, &held[place.pair]));
    mx_model_hold(made, held);
out:
    mx_pool_free(&scratch);
    return mx_model_deliver(status, made, model);
}
