#include "io/body.h"

#include <fcntl.h>

#include "core/machine.h"
#include "core/number.h"
#include "io/input_limits.h"

/* The text is taken in waves, whose pages are let go once read. */
#define WAVE_BYTES (8 * MX_MEGABYTE)
enum { WAVE_CELLS = 1 << 18, WAVE_RECORDS = 1 << 15 };

maxie_status mx_source_allocate(mx_reader *reader, int64_t rows, int64_t cols, mx_mat *matrix) {
    mx_source *source = &reader->data->source;
    mx_pool *pool = &reader->data->pool;
    const double bytes = 8.0 * (double)rows * (double)cols,
                 square = 8 * pow((double)mx_min(rows, cols), 2);
    char *start = NULL;
    if (bytes == 0 ||
        mx_memory_fits(reader->context,
                       1.3 * bytes + square +
                           (reader->context->resources.memory ? 3.0 * WAVE_BYTES : 0)))
        return mx_host_matrix(pool, rows, cols, matrix);
    if (bytes > MX_MOST_EXPANDED)
        return MX_FAIL(reader->context, MAXIE_ERROR_MEMORY, "%s: its matrix would take %s",
                       source->name, mx_bytes(bytes).text);
    MX_TRY(mx_temporary_file(pool, &source->file));
    const int error = posix_fallocate(source->file, 0, (off_t)bytes);
    if (error)
        return MX_FAIL(reader->context, MAXIE_ERROR_DISK,
                       "%s: it needs a temporary file of %s: %s; set TMPDIR to a disk with room",
                       source->name, mx_bytes(bytes).text, strerror(error));
    MX_TRY(mx_map(pool, source->name, source->file, (int64_t)bytes, true, &start));
    source->streamed = true;
    *matrix = mx_packed(start, rows, cols, MAXIE_F64);
    return MX_REMARK(reader,
                     "%s: its %s of numbers do not fit in memory, so they go through a temporary "
                     "file; maxie convert would keep one",
                     source->name, mx_bytes(bytes).text);
}

void mx_source_settle(const mx_source *source, mx_mat written) {
    const mx_bytes_in mapped = {.begin = written.data, .file = source->file};
    mx_bytes_forget(&mapped, written.data, (const char *)mx_column(written, written.cols));
}

/* What a column holds, in all of the table or in its first records. */
typedef struct {
    int64_t numbers, fractions, words, dressed;
    mx_cell first_word;
    int64_t line;
} census;

static void count_cell(const mx_table *table, int64_t column, mx_cell cell, int64_t line,
                       census *seen) {
    double value = 0;
    const mx_cell_kind kind =
        mx_read_mediator(table->reader, cell, table->dialect.decimal, table->names[column], &value);
    seen->numbers += kind == MX_CELL_NUMBER;
    seen->fractions += kind == MX_CELL_NUMBER && value != floor(value);
    if (kind != MX_CELL_WORD)
        return;
    seen->dressed += mx_is_dressed_number(cell);
    if (seen->words++ == 0) {
        seen->first_word = cell;
        seen->line = line;
    }
}

/* Text may hold a few whole numbers, as codes do; anything more makes its words the mistakes. */
static MX_STATUS refuse_unless_text(const mx_table *table, int64_t column, census seen) {
    if (seen.words == 0 ||
        (seen.numbers < seen.words && seen.fractions == 0 && seen.dressed < seen.words))
        return MAXIE_OK;
    return mx_refuse_value(table->reader->context,
                           mx_place(table->bytes.name, seen.line, column + 1, table->names[column]),
                           seen.first_word, table->dialect.decimal);
}

maxie_status mx_body_assign_slots(mx_body *body) {
    const mx_table *table = body->table;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(table->reader->context);
    census *seen = NULL;
    mx_cell cell;
    MX_CHECK(MX_NEW(&scratch, seen, table->width));
    for (int64_t r = table->annotation_records; r < table->sample_count; r++) {
        mx_record record = table->sample[r];
        MX_CHECK(mx_table_check_width(table, record));
        for (int64_t j = 0; j < table->width && mx_next_cell(&record, table->dialect, &cell); j++)
            if (body->route[j] == 0)
                count_cell(table, j, cell, record.line, &seen[j]);
    }
    for (int64_t j = 0; j < table->width; j++) {
        if (body->route[j] != 0)
            continue;
        const bool text = seen[j].words > 0 && seen[j].numbers == 0;
        if (text)
            MX_CHECK(refuse_unless_text(table, j, seen[j]));
        body->route[j] = text ? MX_WATCH : body->slots++;
    }
out:
    mx_pool_free(&scratch);
    return status;
}

typedef struct {
    mx_body *body;
    mx_record *records; /* of this wave */
    mx_cell *cells;     /* its text cells, record by record */
    int64_t capacity, count;
    bool *surprised; /* for each column: a word among numbers, or a number among words */
    double *codes;   /* the numbers in --na */
    int64_t code_count;
    mx_low_values low;
} wave;

static bool is_ordinary(const wave *work, double value) {
    for (int64_t i = 0; i < work->code_count; i++)
        if (value == work->codes[i])
            return false;
    return value > MX_LOW && value < INFINITY;
}

/* Returns false for an infinity, or a field past the limit. */
static bool take_cell(const wave *work, int64_t column, mx_cell cell, double *line,
                      mx_low_values *low) {
    const mx_table *table = work->body->table;
    const int64_t route = work->body->route[column];
    double value = 0;
    const mx_cell_kind kind =
        mx_read_mediator(table->reader, cell, table->dialect.decimal, table->names[column], &value);
    if (kind == (route == MX_WATCH ? MX_CELL_NUMBER : MX_CELL_WORD)) {
#pragma omp atomic write
        work->surprised[column] = true;
    }
    if (route != MX_WATCH) {
        line[route] = value;
        mx_count_low(low, value);
    }
    return (route == MX_WATCH || !isinf(value)) && cell.end - cell.begin <= MX_LONGEST_FIELD;
}

/* Returns the column at which the record is at fault, or MX_UNSET. */
static int64_t parse_record(const wave *work, mx_record record, double *line, mx_cell *texts,
                            mx_low_values *low) {
    const mx_table *table = work->body->table;
    const mx_dialect dialect = table->dialect;
    const int64_t *route = work->body->route;
    const char decimal = (char)(dialect.decimal == dialect.delimiter ? '.' : dialect.decimal);
    mx_cell cell;
    for (int64_t j = 0; j < table->width; j++) {
        if (!record.at)
            return j;
        if (route[j] >= 0 && decimal == dialect.decimal) {
            const char *end = mx_scan_number(record.at, record.end, decimal, &line[route[j]]);
            if (end > record.at && (end == record.end || *end == dialect.delimiter) &&
                is_ordinary(work, line[route[j]])) {
                record.at = end < record.end ? end + 1 : NULL;
                continue;
            }
        }
        mx_next_cell(&record, dialect, &cell);
        if (route[j] == MX_KEEP_TEXT)
            *texts++ = cell;
        else if (route[j] != MX_SKIP && !take_cell(work, j, cell, line, low))
            return j;
    }
    return mx_width_of(record, dialect).filled > 0 ? table->width : MX_UNSET;
}

static MX_STATUS explain_fault(const wave *work, int64_t r, double *line) {
    mx_table *table = work->body->table;
    const mx_record record = work->records[r];
    const char *text = NULL;
    mx_low_values low = {0, 0};
    MX_TRY(mx_table_check_width(table, record));
    const int64_t column =
        mx_clamp(parse_record(work, record, line, work->cells, &low), 0, table->width - 1);
    const mx_cell cell = mx_cell_at(record, table->dialect, column);
    MX_TRY(mx_table_text(table, &table->reader->scratch, cell, record.line, &text));
    return mx_refuse_value(
        table->reader->context,
        mx_place(table->bytes.name, record.line, column + 1, table->names[column]), cell,
        table->dialect.decimal);
}

static MX_STATUS parse_wave(wave *work, int64_t first) {
    mx_body *body = work->body;
    mx_frame *texts = &body->texts;
    int64_t faulty = work->count, codes = 0, others = 0;
    // NOLINTNEXTLINE(clang-analyzer-deadcode.DeadStores): the pragma reads it
    const int threads =
        work->count * body->table->width > 50000 ? mx_threads(body->table->reader->context) : 1;
#pragma omp parallel for schedule(guided) num_threads(threads) reduction(min : faulty) reduction(+ : codes, others)
    for (int64_t r = 0; r < work->count; r++) {
        mx_low_values low = {0, 0};
        if (parse_record(work, work->records[r], mx_column(body->lines, first + r),
                         work->cells + r * texts->count, &low) != MX_UNSET)
            faulty = mx_min(faulty, r);
        codes += low.codes;
        others += low.others;
    }
    if (faulty < work->count)
        return explain_fault(work, faulty, mx_column(body->lines, first + faulty));
    work->low = (mx_low_values){work->low.codes + codes, work->low.others + others};
    for (int64_t r = 0; r < work->count; r++) {
        texts->places[first + r] = work->records[r].line;
        for (int64_t c = 0; c < texts->count; c++)
            MX_TRY(mx_table_text(body->table, &body->table->reader->scratch,
                                 work->cells[r * texts->count + c], work->records[r].line,
                                 &texts->columns[c].cells[first + r]));
    }
    return MAXIE_OK;
}

static MX_STATUS gather_wave(wave *work, mx_cursor *cursor) {
    const mx_body *body = work->body;
    const char *start = cursor->at;
    mx_record record;
    work->count = 0;
    while (work->count < work->capacity && (cursor->at - start < WAVE_BYTES || work->count == 1) &&
           mx_table_next(body->table, cursor, &record)) {
        bool wanted = true;
        if (body->admit)
            MX_TRY(body->admit(body->user, record, &wanted));
        if (wanted)
            work->records[work->count++] = record;
    }
    return MAXIE_OK;
}

static MX_STATUS prepare(wave *work) {
    mx_body *body = work->body;
    const mx_table *table = body->table;
    mx_reader *reader = table->reader;
    mx_pool *scratch = &reader->scratch;
    body->texts = (mx_frame){.file = table->bytes.name, .decimal = table->dialect.decimal};
    MX_TRY(mx_table_count(table, &body->texts.rows));
    /* Each cell takes a byte at least, so a header cannot claim more room than the file earns. */
    if (body->texts.rows > (mx_size_of(&table->bytes) + 1) / table->width) {
        mx_cursor cursor = table->body;
        for (mx_record record; mx_table_next(table, &cursor, &record);)
            MX_TRY(mx_table_check_width(table, record));
    }
    MX_TRY(MX_NEW(scratch, body->texts.places, body->texts.rows));
    for (int64_t j = 0; j < table->width; j++)
        if (body->route[j] == MX_KEEP_TEXT)
            MX_TRY(mx_frame_add(scratch, &body->texts, table->names[j], j + 1));
    work->capacity =
        mx_clamp(WAVE_CELLS / (body->texts.count + 1), 1, mx_min(body->texts.rows, WAVE_RECORDS));
    MX_TRY(MX_NEW(scratch, work->records, work->capacity));
    MX_TRY(MX_NEW(scratch, work->cells, work->capacity * body->texts.count));
    MX_TRY(MX_NEW(scratch, work->surprised, table->width));
    MX_TRY(MX_NEW(scratch, work->codes, reader->request->na.count));
    for (int64_t i = 0; i < reader->request->na.count; i++) {
        const char *equals = strrchr(reader->request->na.items[i], '=');
        work->code_count += mx_parse_number(equals ? equals + 1 : reader->request->na.items[i],
                                            &work->codes[work->code_count]);
    }
    return mx_source_allocate(reader, body->slots, body->texts.rows, &body->lines);
}

/* A row with words in most columns is more likely annotation than so many missing values. */
static MX_STATUS blame_row(const mx_body *body, const census *seen, int64_t line) {
    maxie_context *context = body->table->reader->context;
    int64_t words = 0, headings = 0;
    for (int64_t j = 0; j < body->table->width; j++) {
        const bool is_there = seen[j].words > 0 && seen[j].line == line;
        words += is_there;
        headings += is_there && mx_cell_is(seen[j].first_word, body->table->names[j]);
    }
    if (words < 2 || 2 * words <= body->slots)
        return MAXIE_ERROR_INPUT;
    if (headings == words)
        return MX_BAD_INPUT(context,
                            "%s, line %" PRId64
                            ": it repeats the header, as where files were pasted together; remove "
                            "that line, or choose one table with --lines",
                            body->table->bytes.name, line);
    return MX_BAD_INPUT(context,
                        "%s. That line has words in most columns; if it is annotation, give the "
                        "lines of values with --lines",
                        context->message);
}

/* Reads the surprising columns again, in one pass, to tell text from numbers with a mistake. */
static MX_STATUS judge_surprises(const wave *work) {
    mx_body *body = work->body;
    const mx_table *table = body->table;
    if (!memchr(work->surprised, true, (size_t)table->width))
        return MAXIE_OK;
    census *seen = NULL;
    mx_cursor cursor = table->body;
    mx_record record;
    mx_cell cell;
    MX_TRY(MX_NEW(&table->reader->scratch, seen, table->width));
    for (int64_t r = 0; r < body->texts.rows && mx_table_next(table, &cursor, &record);) {
        if (record.line != body->texts.places[r])
            continue;
        for (int64_t j = 0; j < table->width && mx_next_cell(&record, table->dialect, &cell); j++)
            if (work->surprised[j])
                count_cell(table, j, cell, record.line, &seen[j]);
        if (++r % 64 == 0)
            mx_bytes_forget(&table->bytes, table->bytes.begin, cursor.at);
    }
    for (int64_t j = 0; j < table->width; j++) {
        if (refuse_unless_text(table, j, seen[j]) != MAXIE_OK)
            return blame_row(body, seen, seen[j].line);
        body->is_text[j] = work->surprised[j];
    }
    return MAXIE_OK;
}

maxie_status mx_body_read(mx_body *body) {
    mx_table *table = body->table;
    wave work = {.body = body};
    mx_cursor cursor = table->body;
    int64_t done = 0;
    MX_TRY(MX_NEW(&table->reader->scratch, body->is_text, table->width));
    MX_TRY(prepare(&work));
    while (cursor.at < cursor.end) {
        const char *start = cursor.at;
        MX_TRY(gather_wave(&work, &cursor));
        if (done + work.count > body->texts.rows) /* more than were counted, and have room */
            return MX_BAD_INPUT(table->reader->context, "%s changed while it was being read",
                                table->bytes.name);
        MX_TRY(parse_wave(&work, done));
        done += work.count;
        mx_bytes_forget(&table->bytes, start, cursor.at);
        if (body->slots > 0)
            mx_source_settle(&table->reader->data->source, mx_cols(body->lines, 0, done));
        MX_TRY(mx_progress(table->reader->context, "reading", cursor.at - table->bytes.begin,
                           cursor.end - table->bytes.begin));
    }
    body->lines.cols = body->texts.rows = done;
    MX_TRY(judge_surprises(&work));
    return mx_remark_on_low(table->reader->data, work.low, table->bytes.name);
}
