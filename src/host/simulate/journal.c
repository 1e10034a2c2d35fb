/* A file holds a run's identity, which spells out all that bears on its numbers, and then its JSON.
 * An identity starts as version 0.1 wrote it; whatever has come to matter since is added only where
 * it applies, so that the older files are still found. */
#include "simulate/journal.h"

#include <unistd.h>

#include "core/files.h"
#include "factor/tile_pass.h"
#include "io/bytes.h"

#define NOTE(journal, ...) \
    mx_note(&(journal)->result->pool, &(journal)->result->warnings, __VA_ARGS__)

static uint64_t mix(uint64_t bits) {
    bits = (bits ^ bits >> 31) * UINT64_C(0x9e3779b97f4a7c15);
    return (bits ^ bits >> 29) * UINT64_C(0xd6e8feb86659fd93);
}

/* Each value adds two small whole numbers, made from its bits and its row, to its mediator's sums.
 * Those are exact, so neither threads nor the order of storage change them. */
static maxie_status hash_tile(const mx_tile_pass *pass, mx_tile tile, mx_mat sums) {
    (void)pass;
    for (int64_t j = 0; j < tile.values.cols; j++)
        for (int64_t i = 0; i < tile.values.rows; i++) {
            const double value = mx_get(&tile.values, i, j);
            uint64_t bits = 0;
            memcpy(&bits, &value, sizeof bits);
            bits = mix(mix(bits) + (uint64_t)(tile.row + i));
            mx_column(sums, 0)[j] += (double)(bits >> 42);
            mx_column(sums, 1)[j] += (double)(bits >> 20 & 0x3fffff);
        }
    return MAXIE_OK;
}

static uint64_t hash_of(mx_mat packed) {
    return mx_hash(packed.data, (size_t)(packed.rows * packed.cols) * sizeof(double));
}

static MX_STATUS hash_contents(mx_pool *scratch, const mx_cohort *real, uint64_t *hash) {
    const mx_backend host = mx_cpu_backend(scratch->context);
    mx_design raw = real->design;
    const mx_tile_pass pass = {.host = &host,
                               .design = &raw,
                               .stage = "identifying the mediators",
                               .by_mediator = true,
                               .visit = hash_tile};
    mx_mat sums;
    MX_TRY(mx_design_as_stored(scratch, &raw));
    MX_TRY(mx_host_matrix(scratch, raw.p, 2, &sums));
    MX_TRY(mx_tiles_run(&pass, sums));
    *hash = mix(hash_of(sums)) + hash_of(real->covariates);
    return MAXIE_OK;
}

maxie_status mx_journal_open(mx_pool *scratch, const char *directory, const mx_cohort *real,
                             maxie_result *result, mx_journal *journal) {
    *journal = (mx_journal){directory, result};
    if (!directory || !real)
        return MAXIE_OK;
    const mx_design *design = &real->design;
    for (int64_t j = 0; j < design->p; j++) {
        const float facts[3] = {(float)(design->mean[j] + design->sd[j]), (float)design->sd[j],
                                (float)design->norm[j]};
        journal->moments = journal->moments * 31 + mx_hash(facts, sizeof facts);
        journal->moments_identify |= fabs(design->sd[j] - design->sd[0]) > 1e-3 * design->sd[0];
    }
    return hash_contents(scratch, real, &journal->contents);
}

static MX_STATUS identify_as_before(const mx_journal *journal, const mx_run_plan *run, bool exact,
                                    const char **identity) {
    const mx_sweep_request *request = run->request;
    unsigned methods = 0;
    for (int m = 0; m < run->method_count; m++)
        methods |= 1U << (run->methods[m] - mx_methods);
    return mx_pool_format(run->pool, identity,
                          "maxie 0.1.0 key %016" PRIx64 " exact %d replicates %" PRId64
                          " methods %u permutations %" PRId64
                          " scheme %d level %a df %g mediators %016" PRIx64 " standardize %d;",
                          run->scenario->key, exact, request->replicates, methods,
                          request->permutations, (int)request->scheme, request->level,
                          run->shape.df, journal->moments, request->factor.standardize);
}

/* Version 0.1 analysed the rounding that centring leaves of an outcome that is 1 throughout, in a
 * primal data set that it did not fit whole. This is whether any replicate is at all likely to be
 * such. */
static bool may_be_all_cases(const mx_run_plan *run) {
    const double chance = pow(run->scenario->prevalence, (double)run->scenario->n);
    return !run->real && !run->shape.dual && run->request->permutations == 0 &&
           chance * (double)run->request->replicates > 1e-6;
}

static MX_STATUS identify(const mx_journal *journal, const mx_run_plan *run, bool exact,
                          const char **identity) {
    MX_TRY(identify_as_before(journal, run, exact, identity));
    if (journal->contents != 0)
        MX_TRY(mx_pool_format(run->pool, identity, "%s contents %016" PRIx64 ";", *identity,
                              journal->contents));
    if (mx_first_learnt(run))
        MX_TRY(mx_pool_format(run->pool, identity, "%s dm floored;", *identity));
    if (may_be_all_cases(run))
        MX_TRY(mx_pool_format(run->pool, identity, "%s all cases fail;", *identity));
    /* Version 0.1 ran just the tests that follow from the geometry, and all of those. */
    for (int t = 0; t < mx_test_count; t++)
        if (run->request->tests.has[t] != (mx_tests[t]->from_geometry != NULL))
            MX_TRY(mx_pool_format(run->pool, identity, "%s %s %d;", *identity, mx_tests[t]->name,
                                  run->request->tests.has[t]));
    return MAXIE_OK;
}

static MX_STATUS path_of(mx_pool *pool, const mx_journal *journal, const char *identity,
                         const char **path) {
    return mx_pool_format(pool, path, "%s/cells/%016" PRIx64 ".txt", journal->directory,
                          mx_hash(identity, strlen(identity)));
}

/* Rank 0 alone reads, and tells the others. *length is 0 if there is no such file. */
static MX_STATUS read_text(mx_pool *pool, const mx_journal *journal, const char *identity,
                           char **text, int64_t *length) {
    const size_t skipped = strlen(identity);
    const char *path = NULL;
    mx_bytes_in bytes = {0};
    *length = 0;
    MX_TRY(path_of(pool, journal, identity, &path));
    if (pool->context->team.rank == 0 && access(path, R_OK) == 0) {
        MX_TRY(mx_bytes_open(pool, path, &bytes));
        if (mx_has_magic(&bytes, identity, skipped))
            *length = mx_size_of(&bytes) - (int64_t)skipped;
    }
    MX_TRY(mx_team_agree(pool->context, length));
    MX_TRY(MX_NEW(pool, *text, *length));
    if (bytes.begin && *length > 0)
        memcpy(*text, bytes.begin + skipped, (size_t)*length);
    return mx_team_broadcast(pool->context, *text, *length);
}

static int supply(json_t *object, const char *key, json_t *value) {
    return json_object_get(object, key) ? 0 : json_object_set(object, key, value);
}

/* Version 0.1 knew fewer tests, and the concordant composite alone. Returns 0 on success. */
static int add_later_keys(json_t *kept) {
    static const char *const statistics[] = {"mean", "sd"};
    const char *name = NULL;
    json_t *effects = NULL;
    int code = 0;
    if (!json_object_get(kept, "lead"))
        code |= json_object_set_new(kept, "lead", json_string(mx_composite_key(MAXIE_CONCORDANT)));
    for (int t = 0; t < mx_test_count; t++) {
        code |= supply(json_object_get(kept, "reject"), mx_tests[t]->name, json_null());
        code |= supply(json_object_get(kept, "reject_ci"), mx_tests[t]->name, json_null());
    }
    for (int64_t s = 0; s < MX_COUNT(statistics); s++) {
        json_object_foreach(json_object_get(kept, statistics[s]), name, effects) {
            code |= supply(effects, "lead_indirect", json_object_get(effects, "indirect"));
            code |= supply(effects, "lead_index", json_object_get(effects, "index"));
        }
    }
    return code;
}

/* A kept scenario lacks the settings that have come since, none of which it uses. */
static MX_STATUS add_later_settings(mx_pool *pool, const mx_scenario *scenario, json_t *kept) {
    bool failed = false;
    json_t *settings = NULL;
    const mx_json described = mx_json_start(&failed);
    mx_describe_scenario(described, scenario);
    MX_TRY(mx_json_finish(described, pool, &settings));
    return json_object_update_missing(kept, settings) == 0 ? MAXIE_OK : MX_NO_MEMORY(pool->context);
}

/* A damaged file is no error: its scenario is run again. */
static MX_STATUS read_kept(mx_pool *pool, const mx_journal *journal, const mx_run_plan *run,
                           const char *identity, json_t **kept) {
    char *text = NULL;
    int64_t length = 0;
    *kept = NULL;
    MX_TRY(read_text(run->pool, journal, identity, &text, &length));
    if (length == 0)
        return MAXIE_OK;
    const maxie_status status = mx_json_parse(pool, "a kept cell", text, (size_t)length, kept);
    if (status != MAXIE_OK)
        return status == MAXIE_ERROR_INPUT ? MAXIE_OK : status;
    if (run->scenario->events) {
        if (!mx_has(*kept, "events"))
            *kept = NULL;
    } else if (!mx_has(*kept, "t.quantiles") || add_later_keys(*kept) != 0) {
        *kept = NULL;
    }
    return *kept ? add_later_settings(run->pool, run->scenario, *kept) : MAXIE_OK;
}

/* Takes or leaves what version 0.1 kept for a run whose identity has since grown. */
static MX_STATUS weigh_older(const mx_journal *journal, const mx_run_plan *run, json_t **kept) {
    const json_t *older = *kept;
    *kept = NULL;
    for (int t = 0; t < mx_test_count; t++)
        if (run->tests.has[t] != mx_has(mx_at(older, "reject"), mx_tests[t]->name))
            return MAXIE_OK;
    if (mx_first_learnt(run))
        return NOTE(journal,
                    "cells that version 0.1 kept in %s were run again, since DM has been "
                    "corrected",
                    journal->directory);
    if (may_be_all_cases(run))
        return NOTE(journal,
                    "cells that version 0.1 kept in %s were run again: it did not count a "
                    "replicate of cases alone as failed",
                    journal->directory);
    if (!journal->moments_identify)
        return NOTE(journal,
                    "cells that version 0.1 kept in %s were run again: it knew real mediators by "
                    "their means and SDs, which standardised ones all share",
                    journal->directory);
    *kept = (json_t *)older;
    return NOTE(journal,
                "version 0.1 kept some of the cells in %s, and knew real mediators only by their "
                "means and SDs; if other data with the same were used there, choose another --out",
                journal->directory);
}

maxie_status mx_journal_find(mx_pool *pool, const mx_journal *journal, const mx_run_plan *run,
                             bool exact, json_t **kept) {
    const char *identity = NULL, *before = NULL;
    *kept = NULL;
    if (!journal->directory)
        return MAXIE_OK;
    MX_TRY(identify(journal, run, exact, &identity));
    MX_TRY(read_kept(pool, journal, run, identity, kept));
    const bool has_grown = journal->contents != 0 || mx_first_learnt(run) || may_be_all_cases(run);
    if (*kept || !has_grown)
        return MAXIE_OK;
    MX_TRY(identify_as_before(journal, run, exact, &before));
    MX_TRY(read_kept(pool, journal, run, before, kept));
    return *kept ? weigh_older(journal, run, kept) : MAXIE_OK;
}

maxie_status mx_journal_keep(const mx_journal *journal, const mx_run_plan *run, bool exact,
                             const json_t *finished) {
    mx_pool *scratch = run->pool;
    const char *identity = NULL, *directory = NULL, *path = NULL, *text = NULL;
    mx_file *file = NULL;
    if (!journal->directory || scratch->context->team.rank > 0)
        return MAXIE_OK;
    MX_TRY(identify(journal, run, exact, &identity));
    MX_TRY(mx_pool_format(scratch, &directory, "%s/cells", journal->directory));
    MX_TRY(mx_make_directory(scratch->context, directory));
    MX_TRY(path_of(scratch, journal, identity, &path));
    MX_TRY(mx_json_print(scratch, finished, &text));
    MX_TRY(mx_file_create(scratch, NULL, path, &file));
    mx_text_format(&file->buffer, "%s\n%s", identity, text);
    return mx_file_commit(file);
}
