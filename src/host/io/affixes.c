#include "io/affixes.h"

#include <ctype.h>
#include <stdio.h>

enum { LONGEST_ID = 255, MOST_CUTS = 64, SLACK = 8, SHORTEST_NUMBER = 3 };

/* The place of a bare ID in a wrapped one. */
typedef struct {
    int64_t wrapped, bare, pattern;
    int start, end;
} sighting;

typedef struct {
    mx_pool *pool;
    mx_ids wrapped, bare;
    mx_names keys;  /* the plain forms of the bare IDs */
    int64_t *owner; /* for each key, the first ID that has it */
    int64_t *other; /* and another that is spelled differently, or MX_UNSET */
    size_t longest; /* of those IDs */
    mx_names patterns;
    sighting *seen;
    int64_t seen_count;
} search;

static const char *after_directory(const char *begin, const char *end) {
    while (end > begin && end[-1] != '/' && end[-1] != '\\')
        end--;
    return end;
}

/* Both files may name a sample by a file of its own, such as S01.fastq.gz and S01.bam. */
static mx_plain_id plain_stem(const char *id) {
    char stem[LONGEST_ID + 1];
    bool is_file = false;
    (void)snprintf(stem, sizeof stem, "%s", after_directory(id, id + strlen(id)));
    for (char *dot = NULL;
         (dot = strrchr(stem, '.')) &&
         mx_is_one_of(dot, "gz bam cram sam fastq fq vcf cel idat raw mzml wiff nii mgz txt");) {
        *dot = '\0';
        is_file = true;
    }
    return mx_plain_form(is_file ? stem : id);
}

static MX_STATUS index_bare(search *work) {
    MX_TRY(MX_NEW(work->pool, work->owner, work->bare.count));
    MX_TRY(MX_NEW(work->pool, work->other, work->bare.count));
    for (int64_t i = 0, key = 0; i < work->bare.count; i++) {
        if (!mx_id_is_usable(work->bare, i))
            continue;
        const char *id = work->bare.ids[i];
        const int64_t known = work->keys.count;
        MX_TRY(mx_names_add(work->pool, &work->keys, plain_stem(id).text, &key));
        work->longest = (size_t)mx_max((int64_t)work->longest, (int64_t)strlen(id));
        if (key == known) {
            work->owner[key] = i;
            work->other[key] = MX_UNSET;
        } else if (!mx_same(id, work->bare.ids[work->owner[key]])) {
            work->other[key] = i;
        }
    }
    return MAXIE_OK;
}

typedef enum { MARK, DIGIT, LETTER } character;

static character kind_of(char c) {
    if (isdigit((unsigned char)c))
        return DIGIT;
    return (unsigned char)c >= 0x80 || isalpha((unsigned char)c) ? LETTER : MARK;
}

/* An ID begins and ends with a run of digits or of letters, so that S1 is not found in S10. */
static int find_runs(const char *id, int *starts, int *ends) {
    int count = 0;
    for (int at = 0; id[at] && count < MOST_CUTS;) {
        const int start = at;
        while (id[at] && kind_of(id[at]) == kind_of(id[start]))
            at++;
        if (kind_of(id[start]) == MARK)
            continue;
        starts[count] = start;
        ends[count++] = at;
    }
    return count;
}

/* Puts a star for each run of digits. */
static void blur_numbers(char *pattern) {
    char *to = pattern;
    for (const char *from = pattern; *from; from++)
        if (kind_of(*from) != DIGIT)
            *to++ = *from;
        else if (kind_of(from[1]) != DIGIT)
            *to++ = '*';
    *to = '\0';
}

/* A directory may differ from sample to sample, and so may a family's ID, if it is a copy. */
static MX_STATUS number_pattern(search *work, sighting *seen, bool numbers_vary) {
    char pattern[LONGEST_ID + 8];
    const char *id = work->wrapped.ids[seen->wrapped], *start = id + seen->start;
    const char *prefix = after_directory(id, start);
    const int length = seen->end - seen->start;
    if (seen->start == length + 1 && id[length] == '_' && strncmp(id, start, (size_t)length) == 0)
        prefix = id + length;
    else if (prefix > id)
        prefix--;
    (void)snprintf(pattern, sizeof pattern, "%s%.*s{}%s", prefix > id ? "*" : "",
                   (int)(start - prefix), prefix, id + seen->end);
    if (numbers_vary)
        blur_numbers(pattern);
    return mx_names_add(work->pool, &work->patterns, pattern, &seen->pattern);
}

static MX_STATUS look_inside(search *work, int64_t i) {
    const char *id = work->wrapped.ids[i];
    char part[LONGEST_ID + 1];
    int starts[MOST_CUTS], ends[MOST_CUTS];
    const int runs = strlen(id) > LONGEST_ID ? 0 : find_runs(id, starts, ends);
    for (int first = 0; first < runs; first++)
        for (int last = first; last < runs; last++) {
            const size_t length = (size_t)(ends[last] - starts[first]);
            if (length > work->longest + SLACK)
                break;
            memcpy(part, id + starts[first], length);
            part[length] = '\0';
            const int64_t bare = mx_names_find(&work->keys, mx_plain_form(part).text);
            if (bare == MX_UNSET)
                continue;
            MX_TRY(MX_EXTEND(work->pool, work->seen, work->seen_count));
            work->seen[work->seen_count++] = (sighting){i, bare, 0, starts[first], ends[last]};
        }
    return MAXIE_OK;
}

/* A pattern is shared if it wraps two different IDs. */
static MX_STATUS keep_shared(search *work, mx_unwrapping *found) {
    int64_t *first = NULL, kept = 0;
    bool *is_shared = NULL;
    MX_TRY(MX_NEW(work->pool, first, work->patterns.count));
    MX_TRY(MX_NEW(work->pool, is_shared, work->patterns.count));
    MX_TRY(MX_NEW(work->pool, found->patterns, work->patterns.count));
    for (int64_t s = 0; s < work->seen_count; s++) {
        const sighting *seen = &work->seen[s];
        if (first[seen->pattern] == 0)
            first[seen->pattern] = seen->bare + 1;
        is_shared[seen->pattern] |= first[seen->pattern] != seen->bare + 1;
    }
    for (int64_t s = 0; s < work->seen_count; s++)
        if (is_shared[work->seen[s].pattern])
            work->seen[kept++] = work->seen[s];
    work->seen_count = kept;
    for (int64_t p = 0; p < work->patterns.count; p++)
        if (is_shared[p])
            found->patterns[found->pattern_count++] = work->patterns.items[p];
    return MAXIE_OK;
}

static void set_rivals(mx_unwrapping *found, const char *one, const char *other) {
    if (found->rivals[0] || mx_same(one, other))
        return;
    found->rivals[0] = one;
    found->rivals[1] = other;
}

static bool looks_numbered(const char *pattern, const char *key) {
    const char *letters = pattern;
    while (kind_of(*letters) == LETTER)
        letters++;
    return !key[strspn(key, "0123456789")] && (mx_same(letters, "{}") || mx_same(key, "1"));
}

static bool looks_like_sheet_line(const char *pattern, const char *bare) {
    const bool is_unpadded = bare[0] == 'S' && kind_of(bare[1]) == DIGIT && !bare[2];
    return is_unpadded && strstr(pattern, "*_{}");
}

static MX_STATUS pair_off(const search *work, mx_unwrapping *found) {
    const char **claimant = NULL; /* for each key */
    MX_TRY(MX_NEW(work->pool, claimant, work->keys.count));
    for (int64_t s = 0; s < work->seen_count; s++) {
        const sighting seen = work->seen[s];
        const char *wrapped = work->wrapped.ids[seen.wrapped];
        const char *bare = work->bare.ids[work->owner[seen.bare]];
        if (s > 0 && work->seen[s - 1].wrapped == seen.wrapped)
            set_rivals(found, found->bare[seen.wrapped], bare);
        else
            found->count++;
        if (claimant[seen.bare])
            set_rivals(found, claimant[seen.bare], wrapped);
        if (work->other[seen.bare] != MX_UNSET)
            set_rivals(found, bare, work->bare.ids[work->other[seen.bare]]);
        claimant[seen.bare] = wrapped;
        found->bare[seen.wrapped] = bare;
        found->may_be_numbering |=
            looks_numbered(work->patterns.items[seen.pattern], work->keys.items[seen.bare]);
        found->may_be_sheet_lines |=
            looks_like_sheet_line(work->patterns.items[seen.pattern], bare);
    }
    return MAXIE_OK;
}

/* Among numbers that vary, a short one is as likely a lane or a run as an ID. And the S7 that
 * Illumina puts before the lane or the read is the line of its sample sheet. */
static bool may_be_running_number(const search *work, sighting seen) {
    const char *key = work->keys.items[seen.bare];
    const char *id = work->wrapped.ids[seen.wrapped], *after = id + seen.end;
    const char *digits = key + (*key == 's');
    if (digits[strspn(digits, "0123456789")])
        return false;
    if (digits == key && strlen(key) < SHORTEST_NUMBER)
        return true;
    return seen.start > 0 &&
           (mx_starts(after, "_L0") || mx_starts(after, "_R1") || mx_starts(after, "_R2"));
}

/* QC_01 is the first of the laboratory's controls, whoever has the number 1. */
static bool counts_controls(const search *work, sighting seen) {
    const char *id = work->wrapped.ids[seen.wrapped];
    char prefix[LONGEST_ID + 1];
    if (kind_of(id[seen.start]) != DIGIT)
        return false;
    const char *name = after_directory(id, id + seen.start);
    (void)snprintf(prefix, sizeof prefix, "%.*s", (int)(id + seen.start - name), name);
    const mx_key word = mx_last_word(prefix);
    return mx_key_is_one_of(&word, "qc pqc blank blk pool pooled std standard cal calibrator "
                                   "buffer wash ntc nist");
}

/* The search is a copy, so that its sightings can be judged again. */
static MX_STATUS judge_sightings(search work, bool numbers_vary, mx_unwrapping *found) {
    const sighting *all = work.seen;
    const int64_t count = work.seen_count;
    *found = (mx_unwrapping){0};
    MX_TRY(MX_COPY(work.pool, found->bare, work.wrapped.ids, work.wrapped.count));
    MX_TRY(MX_NEW(work.pool, work.seen, count));
    work.seen_count = 0;
    for (int64_t s = 0; s < count; s++) {
        if (counts_controls(&work, all[s]) ||
            (numbers_vary && may_be_running_number(&work, all[s])))
            continue;
        work.seen[work.seen_count] = all[s];
        MX_TRY(number_pattern(&work, &work.seen[work.seen_count++], numbers_vary));
    }
    MX_TRY(keep_shared(&work, found));
    return pair_off(&work, found);
}

maxie_status mx_unwrap_ids(mx_pool *pool, mx_ids wrapped, mx_ids bare, mx_unwrapping *found) {
    search work = {.pool = pool, .wrapped = wrapped, .bare = bare};
    mx_unwrapping loosely = {0};
    int64_t usable = 0;
    MX_TRY(index_bare(&work));
    for (int64_t i = 0; i < wrapped.count; i++) {
        if (!mx_id_is_usable(wrapped, i))
            continue;
        usable++;
        MX_TRY(look_inside(&work, i));
    }
    const int64_t possible = mx_min(usable, work.keys.count);
    MX_TRY(judge_sightings(work, false, found));
    /* Instruments add a running number, a lane or a date, as in P013_S7_L001. So loose a match
     * is believed only if it is nearly whole. */
    if (found->count < possible && !found->rivals[0])
        MX_TRY(judge_sightings(work, true, &loosely));
    if (loosely.count > found->count && 10 * loosely.count >= 9 * possible && !loosely.rivals[0])
        *found = loosely;
    /* A few matches among many IDs are chance. */
    if (4 * found->count < possible)
        found->count = 0;
    return MAXIE_OK;
}

/* On a mismatch, the latest star takes one more character. */
static bool fits(const char *pattern, const char *pattern_end, const char *text, const char *end) {
    const char *star = NULL, *taken = text;
    while (text < end) {
        if (pattern < pattern_end && *pattern == '*') {
            star = ++pattern;
            taken = text;
        } else if (pattern < pattern_end && *pattern == *text) {
            pattern++;
            text++;
        } else if (star) {
            pattern = star;
            text = ++taken;
        } else {
            return false;
        }
    }
    while (pattern < pattern_end && *pattern == '*')
        pattern++;
    return pattern == pattern_end;
}

/* The stars take all that they can, which leaves the shortest ID. */
maxie_status mx_id_by_pattern(mx_pool *pool, const char *pattern, const char *name,
                              const char **id) {
    const char *slot = strstr(pattern, "{}"), *pattern_end = pattern + strlen(pattern);
    const int64_t length = (int64_t)strnlen(name, LONGEST_ID + 1);
    *id = NULL;
    for (int64_t start = length - 1; start >= 0 && length <= LONGEST_ID; start--) {
        if (!fits(pattern, slot, name, name + start))
            continue;
        for (int64_t end = start + 1; end <= length; end++)
            if (fits(slot + 2, pattern_end, name + end, name + length))
                return mx_pool_span(pool, name + start, (size_t)(end - start), id);
    }
    return MAXIE_OK;
}
