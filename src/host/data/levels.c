#include "data/levels.h"

#include <stdlib.h>
#include <strings.h>

#include "core/number.h"
#include "data/labels.h"

enum { SHOWN = 8 };

/* R's order in a usual locale: by letter, and lower case first among equals. Numbers go by value,
 * as they would have had R read them. */
static int by_collation(const void *left, const void *right) {
    const char *a = *(const char *const *)left, *b = *(const char *const *)right;
    double x = 0, y = 0;
    const bool a_is_number = mx_parse_number(a, &x), b_is_number = mx_parse_number(b, &y);
    if (a_is_number != b_is_number)
        return a_is_number ? -1 : 1;
    if (a_is_number && x != y)
        return x < y ? -1 : 1;
    const int order = strcasecmp(a, b);
    return order ? order : strcmp(b, a);
}

void mx_sort_levels(const char **levels, int64_t count) {
    qsort(levels, (size_t)count, sizeof *levels, by_collation);
}

maxie_status mx_level_sizes(mx_pool *pool, const mx_variable *variable, int64_t n,
                            int64_t **sizes) {
    MX_TRY(MX_NEW(pool, *sizes, variable->level_count));
    for (int64_t i = 0; i < n; i++)
        if (!isnan(variable->values[i]))
            (*sizes)[(int64_t)variable->values[i]]++;
    return MAXIE_OK;
}

static void renumber(const double *from, const int64_t *place, double *to, int64_t n) {
    for (int64_t i = 0; i < n; i++)
        to[i] = isnan(from[i]) ? NAN : (double)place[(int64_t)from[i]];
}

/* A column's different labels, and the levels that they spell. */
typedef struct {
    maxie_data *data;
    const mx_raw_variable *raw;
    mx_pool scratch;
    mx_variable written; /* with a level for each spelling */
    int64_t *sizes;      /* of each spelling */
    mx_label_folding folding;
    mx_names keys;      /* one a level */
    int64_t *key_of;    /* each spelling's */
    const char **names; /* each key's level */
} spellings;

static MX_STATUS list_spellings(spellings *work) {
    const char *const *labels = work->raw->labels;
    const int64_t n = work->data->source.x.rows;
    mx_variable *written = &work->written;
    mx_names seen = {0};
    int64_t number = 0;
    for (int64_t i = 0; i < n; i++) {
        if (labels[i] && !mx_utf8_valid(labels[i], strlen(labels[i])))
            return MX_FAIL(work->scratch.context, MAXIE_ERROR_INPUT,
                           "'%s' is not UTF-8 in row %" PRId64, written->name, i + 1);
        if (labels[i])
            MX_TRY(mx_names_add(&work->data->pool, &seen, labels[i], &number));
        written->values[i] = labels[i] ? (double)number : NAN;
    }
    written->levels = seen.items;
    written->level_count = seen.count;
    return mx_level_sizes(&work->scratch, written, n, &work->sizes);
}

/* Among IDs, a1 and A1 may be two people; joining them would be the graver mistake. */
static mx_label_folding choose_folding(const spellings *work) {
    if (work->raw->exact_levels)
        return MX_FOLD_NOTHING;
    if (mx_is_grouping(work->raw->role) ||
        mx_are_genotypes(work->written.levels, work->written.level_count))
        return MX_FOLD_FORMS;
    return MX_FOLD_CASE;
}

/* A level is named as the user asked for it, or else as most samples spell it. */
static bool is_better_name(const spellings *work, int64_t spelling, int64_t so_far) {
    const char *const *labels = work->written.levels, *wanted = work->raw->level;
    if (wanted && (mx_same(labels[spelling], wanted) || mx_same(labels[so_far], wanted)))
        return mx_same(labels[spelling], wanted);
    if (work->sizes[spelling] != work->sizes[so_far])
        return work->sizes[spelling] > work->sizes[so_far];
    return by_collation(&labels[spelling], &labels[so_far]) < 0;
}

static MX_STATUS fold_spellings(spellings *work) {
    const mx_variable *written = &work->written;
    int64_t *best = NULL;
    mx_fold_buffer buffer;
    work->folding = choose_folding(work);
    MX_TRY(MX_NEW(&work->scratch, work->key_of, written->level_count));
    MX_TRY(MX_NEW(&work->scratch, work->names, written->level_count));
    MX_TRY(MX_NEW(&work->scratch, best, written->level_count));
    for (int64_t s = 0; s < written->level_count; s++) {
        const char *folded = mx_fold_label(written->levels[s], work->folding, &buffer);
        MX_TRY(mx_names_add(&work->scratch, &work->keys, folded, &work->key_of[s]));
        const int64_t key = work->key_of[s];
        if (!work->names[key] || is_better_name(work, s, best[key])) {
            best[key] = s;
            work->names[key] = written->levels[s];
        }
    }
    return MAXIE_OK;
}

static int64_t find_key(const spellings *work, const char *label) {
    mx_fold_buffer buffer;
    return mx_names_find(&work->keys, mx_fold_label(label, work->folding, &buffer));
}

/* The levels that samples have: in the declared order if there is one, and the others after. */
static MX_STATUS order_levels(spellings *work, mx_variable *variable) {
    bool *placed = NULL;
    int64_t count = 0;
    variable->level_count = work->keys.count;
    MX_TRY(MX_NEW(&work->data->pool, variable->levels, work->keys.count));
    MX_TRY(MX_NEW(&work->scratch, placed, work->keys.count));
    for (int64_t k = 0; k < work->raw->order_count; k++) {
        const int64_t key = find_key(work, work->raw->order[k]);
        if (key == MX_UNSET || placed[key])
            continue;
        placed[key] = true;
        variable->levels[count++] = work->names[key];
    }
    const int64_t declared = count;
    for (int64_t key = 0; key < work->keys.count; key++)
        if (!placed[key])
            variable->levels[count++] = work->names[key];
    mx_sort_levels(variable->levels + declared, count - declared);
    return MAXIE_OK;
}

static MX_STATUS number_samples(spellings *work, mx_variable *variable) {
    int64_t *level_of_key = NULL, *level_of_spelling = NULL;
    MX_TRY(MX_NEW(&work->scratch, level_of_key, work->keys.count));
    MX_TRY(MX_NEW(&work->scratch, level_of_spelling, work->written.level_count));
    for (int64_t level = 0; level < variable->level_count; level++)
        level_of_key[find_key(work, variable->levels[level])] = level;
    for (int64_t s = 0; s < work->written.level_count; s++)
        level_of_spelling[s] = level_of_key[work->key_of[s]];
    renumber(work->written.values, level_of_spelling, variable->values, work->data->source.x.rows);
    return MAXIE_OK;
}

static MX_STATUS note_folded(spellings *work) {
    const mx_variable *written = &work->written;
    const int64_t folded = written->level_count - work->keys.count;
    const char *list = NULL;
    mx_text text = {0};
    for (int64_t s = 0, shown = 0; s < written->level_count && shown < SHOWN; s++) {
        const char *name = work->names[work->key_of[s]];
        if (name != written->levels[s])
            mx_text_format(&text, "%s'%s' (%s) as '%s'", shown++ ? ", " : "", written->levels[s],
                           mx_grouped(work->sizes[s]).text, name);
    }
    if (folded > SHOWN)
        mx_text_format(&text, " and %s more", mx_grouped(folded - SHOWN).text);
    MX_TRY(mx_text_finish(&text, &work->scratch, &list));
    return MX_NOTE_ON(work->data,
                      "'%s' has labels that differ only in %sspaces or Unicode form; read %s "
                      "(--exact-levels keeps them apart)",
                      written->name, work->folding == MX_FOLD_CASE ? "case, " : "", list);
}

static MX_STATUS note_case_kept(spellings *work, const mx_variable *variable) {
    mx_names keys = {0};
    mx_fold_buffer buffer;
    int64_t key = 0;
    /* Until the first repeat, a key's number is its level's. */
    for (int64_t level = 0; level < variable->level_count; level++) {
        const char *name = variable->levels[level];
        MX_TRY(
            mx_names_add(&work->scratch, &keys, mx_fold_label(name, MX_FOLD_CASE, &buffer), &key));
        if (key < level)
            return MX_NOTE_ON(work->data,
                              "'%s' has '%s' and '%s', which differ only in case and were kept "
                              "apart as %s; if they are one, spell them alike",
                              variable->name, variable->levels[key], name,
                              mx_is_grouping(variable->role) ? "IDs" : "genotypes");
    }
    return MAXIE_OK;
}

/* A saved fit decides for itself which spellings are one level. */
static MX_STATUS keep_spellings(spellings *work, mx_variable *variable) {
    mx_pool *pool = &work->data->pool;
    mx_variable *kept = NULL;
    MX_TRY(MX_COPY(pool, kept, &work->written, 1));
    MX_TRY(MX_COPY(pool, kept->values, work->written.values, work->data->source.x.rows));
    variable->as_written = kept;
    return MAXIE_OK;
}

maxie_status mx_number_levels(maxie_data *data, const mx_raw_variable *raw, mx_variable *variable) {
    maxie_status status = MAXIE_OK;
    spellings work = {data, raw, mx_pool_of(data->pool.context), *variable};
    MX_CHECK(MX_NEW(&work.scratch, work.written.values, data->source.x.rows));
    MX_CHECK(list_spellings(&work));
    MX_CHECK(fold_spellings(&work));
    MX_CHECK(order_levels(&work, variable));
    MX_CHECK(number_samples(&work, variable));
    const bool has_folded = work.keys.count < work.written.level_count;
    if (has_folded && raw->role == MAXIE_COVARIATE)
        MX_CHECK(keep_spellings(&work, variable));
    if (has_folded && !(raw->for_model && raw->role == MAXIE_COVARIATE))
        MX_CHECK(note_folded(&work));
    if (work.folding == MX_FOLD_FORMS)
        MX_CHECK(note_case_kept(&work, variable));
out:
    mx_pool_free(&work.scratch);
    return status;
}

/* The same label; or else the first that is the same number, as 1.0 is 1, or another spelling. */
static int64_t find_saved(const mx_names *exact, const mx_names *folded, const int64_t *first_with,
                          const char *label) {
    mx_fold_buffer buffer;
    double number = 0, other = 0;
    const int64_t same = mx_names_find(exact, label);
    if (same != MX_UNSET)
        return same;
    for (int64_t k = 0; k < exact->count && mx_parse_number(label, &number); k++)
        if (mx_parse_number(exact->items[k], &other) && other == number)
            return k;
    const int64_t key = mx_names_find(folded, mx_fold_label(label, MX_FOLD_CASE, &buffer));
    return key == MX_UNSET ? MX_UNSET : first_with[key];
}

maxie_status mx_with_saved_levels(mx_pool *pool, const mx_variable *variable, int64_t n,
                                  const char *const *saved, int64_t count, mx_variable **recoded) {
    const mx_variable *written = variable->as_written ? variable->as_written : variable;
    const bool exact_only = variable->exact_levels || mx_are_genotypes(saved, count) ||
                            mx_are_genotypes(written->levels, written->level_count);
    mx_names exact = {0}, folded = {0};
    mx_fold_buffer buffer;
    int64_t *first_with = NULL, *place = NULL, number = 0, key = 0;
    MX_TRY(MX_NEW(pool, first_with, count));
    MX_TRY(MX_NEW(pool, place, written->level_count));
    for (int64_t k = 0; k < count; k++) {
        const int64_t keys = folded.count;
        MX_TRY(mx_names_add(pool, &exact, saved[k], &number));
        if (!exact_only)
            MX_TRY(
                mx_names_add(pool, &folded, mx_fold_label(saved[k], MX_FOLD_CASE, &buffer), &key));
        if (folded.count > keys)
            first_with[key] = number;
    }
    for (int64_t s = 0; s < written->level_count; s++)
        place[s] = find_saved(&exact, &folded, first_with, written->levels[s]);
    for (int64_t s = 0; s < written->level_count; s++)
        if (place[s] == MX_UNSET)
            MX_TRY(mx_names_add(pool, &exact, written->levels[s], &place[s]));
    MX_TRY(MX_COPY(pool, *recoded, variable, 1));
    MX_TRY(MX_NEW(pool, (*recoded)->values, n));
    (*recoded)->levels = exact.items;
    (*recoded)->level_count = exact.count;
    renumber(written->values, place, (*recoded)->values, n);
    return MAXIE_OK;
}
