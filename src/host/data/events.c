#include "data/events.h"

#include "data/roles.h"
#include "data/tied_times.h"

static const mx_variable *nth_in_role(const maxie_data *data, maxie_role role, int64_t number) {
    const mx_variable *found = NULL;
    for (int64_t v = 0; v < data->variable_count && number >= 0; v++)
        if (data->variables[v].role == role) {
            found = &data->variables[v];
            number--;
        }
    return found;
}

/* The k-th outcome has the k-th time, or else the only one. */
mx_timing mx_timing_of(const maxie_data *data, const mx_variable *outcome) {
    int64_t number = 0;
    if (!mx_find_role(data, MAXIE_TIME))
        return (mx_timing){0};
    for (const mx_variable *earlier = data->variables; earlier < outcome; earlier++)
        number += earlier->role == MAXIE_OUTCOME;
    return (mx_timing){nth_in_role(data, MAXIE_TIME, number),
                       nth_in_role(data, MAXIE_ENTRY, number)};
}

static MX_STATUS check_count(maxie_context *context, const maxie_data *data, maxie_role role,
                             const char *flag) {
    const int64_t count = mx_count_role(data, role), outcomes = mx_count_role(data, MAXIE_OUTCOME);
    if (count <= 1 || count == outcomes)
        return MAXIE_OK;
    return MX_FAIL(context, MAXIE_ERROR_USAGE,
                   "--%s has %" PRId64 " columns for %" PRId64
                   " outcome%s; give one for all, or one for each in the same order",
                   flag, count, outcomes, mx_plural(outcomes));
}

static bool is_coded_1_and_2(const double *values, int64_t n) {
    for (int64_t i = 0; i < n; i++)
        if (!isnan(values[i]) && values[i] != 1 && values[i] != 2)
            return false;
    return true;
}

static MX_STATUS check_status(maxie_context *context, const maxie_data *data,
                              const mx_variable *outcome) {
    const int64_t n = data->source.x.rows;
    const double *values = outcome->values;
    mx_word sample;
    for (int64_t i = 0; i < n; i++) {
        if (isnan(values[i]) || values[i] == 0 || values[i] == 1)
            continue;
        if (is_coded_1_and_2(values, n))
            return MX_FAIL(
                context, MAXIE_ERROR_INPUT,
                "the outcome '%s' is coded 1 and 2, where an event must be 1 and none 0; "
                "say which is the event, as in --outcome %s=2",
                outcome->name, outcome->name);
        return MX_FAIL(
            context, MAXIE_ERROR_INPUT,
            "the outcome '%s' is %g for sample %s, where an event must be 1 and none 0; "
            "name the event's code, as in --outcome %s=1, or one that means missing with --na",
            outcome->name, values[i], mx_sample_name(data, i, &sample), outcome->name);
    }
    return MAXIE_OK;
}

static MX_STATUS refuse_negative(maxie_context *context, const maxie_data *data,
                                 const mx_variable *time) {
    mx_word sample;
    for (int64_t i = 0; i < data->source.x.rows; i++)
        if (time->values[i] < 0)
            return MX_FAIL(context, MAXIE_ERROR_INPUT,
                           "the %s '%s' is negative (%g) for sample %s; leave out such samples, or "
                           "if that is a code for missing, give it to --na",
                           mx_role_name(time->role), time->name, time->values[i],
                           mx_sample_name(data, i, &sample));
    return MAXIE_OK;
}

static bool is_never_at_risk(mx_timing timing, int64_t sample) {
    const double time = timing.time->values[sample];
    return mx_is_rounding(time - timing.entry->values[sample], time);
}

static MX_STATUS check_entry(mx_pool *pool, mx_notes *notes, const maxie_data *data,
                             mx_timing timing) {
    const double *time = timing.time->values, *entry = timing.entry->values;
    int64_t instants = 0;
    mx_word sample;
    for (int64_t i = 0; i < data->source.x.rows; i++) {
        if (is_never_at_risk(timing, i))
            instants++;
        else if (entry[i] > time[i])
            return MX_FAIL(pool->context, MAXIE_ERROR_INPUT,
                           "sample %s enters ('%s' is %g) after its follow-up ends ('%s' is %g); "
                           "both must be on one scale, such as age",
                           mx_sample_name(data, i, &sample), timing.entry->name, entry[i],
                           timing.time->name, time[i]);
    }
    if (instants == 0)
        return MAXIE_OK;
    return mx_note(pool, notes, "dropped %s sample%s never at risk: '%s' equals '%s'",
                   mx_grouped(instants).text, instants == 1 ? " that was" : "s that were",
                   timing.time->name, timing.entry->name);
}

/* The alphabet chooses between two labels, and would take "living" for the event beside "dead". */
static MX_STATUS note_event(mx_pool *pool, mx_notes *notes, const mx_variable *outcome) {
    if (!outcome->zero || outcome->coding_is_doubted ||
        !mx_is_one_of(outcome->one,
                      "alive living survived survivor censored censor "
                      "noevent none no normal healthy control unaffected negative 0living"))
        return MAXIE_OK;
    return mx_note(
        pool, notes,
        "'%s' is taken for the event of '%s'; if the event is '%s', use --outcome '%s=%s'",
        outcome->one, outcome->column, outcome->zero, outcome->column, outcome->zero);
}

/* The names in a role, less the start and the end that all of them share: of time_a and time_b, a
 * and b. */
static MX_STATUS find_cores(mx_pool *scratch, const maxie_data *data, maxie_role role,
                            const char **cores) {
    const char *first = mx_find_role(data, role)->name;
    size_t start = strlen(first), end = start;
    int64_t count = 0;
    for (int64_t v = 0; v < data->variable_count; v++)
        if (data->variables[v].role == role)
            cores[count++] = data->variables[v].name;
    for (int64_t k = 0; k < count; k++) {
        while (strncmp(first, cores[k], start) != 0)
            start--;
        while (!mx_ends_in(cores[k], first + strlen(first) - end))
            end--;
    }
    for (int64_t k = 0; k < count; k++) {
        const size_t length = strlen(cores[k]);
        MX_TRY(mx_pool_span(scratch, cores[k] + start,
                            length > start + end ? length - start - end : 0, &cores[k]));
    }
    return MAXIE_OK;
}

static MX_STATUS doubt_pairing(mx_pool *pool, mx_notes *notes, const maxie_data *data,
                               maxie_role role) {
    const int64_t count = mx_count_role(data, role);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    const char **outcomes = NULL, **times = NULL;
    mx_names known = {0};
    int64_t number = 0;
    if (count <= 1)
        return status;
    MX_CHECK(MX_NEW(&scratch, outcomes, count));
    MX_CHECK(MX_NEW(&scratch, times, count));
    MX_CHECK(find_cores(&scratch, data, MAXIE_OUTCOME, outcomes));
    MX_CHECK(find_cores(&scratch, data, role, times));
    for (int64_t k = 0; k < count; k++)
        MX_CHECK(mx_names_add(&scratch, &known, outcomes[k], &number));
    for (int64_t k = 0; k < count; k++)
        if (!mx_same(times[k], outcomes[k]) && mx_names_find(&known, times[k]) != MX_UNSET)
            MX_CHECK(
                mx_note(pool, notes,
                        "the %s '%s' is paired with the outcome '%s', but is named like another; "
                        "list both in the same order",
                        mx_role_name(role), nth_in_role(data, role, k)->name,
                        nth_in_role(data, MAXIE_OUTCOME, k)->name));
out:
    mx_pool_free(&scratch);
    return status;
}

/* Globs pair by the columns' order, which only the user can confirm. */
static MX_STATUS note_pairing(mx_pool *pool, mx_notes *notes, const maxie_data *data) {
    const int64_t count = mx_count_role(data, MAXIE_TIME);
    if (count <= 1)
        return MAXIE_OK;
    return mx_note(pool, notes,
                   "outcomes and times are paired in order, from '%s' with '%s' to '%s' with '%s'",
                   nth_in_role(data, MAXIE_OUTCOME, 0)->name,
                   nth_in_role(data, MAXIE_TIME, 0)->name,
                   nth_in_role(data, MAXIE_OUTCOME, count - 1)->name,
                   nth_in_role(data, MAXIE_TIME, count - 1)->name);
}

static MX_STATUS check_outcome(mx_pool *pool, mx_notes *notes, const maxie_data *data,
                               const mx_variable *outcome) {
    const mx_timing timing = mx_timing_of(data, outcome);
    MX_TRY(check_status(pool->context, data, outcome));
    MX_TRY(note_event(pool, notes, outcome));
    return timing.entry ? check_entry(pool, notes, data, timing) : MAXIE_OK;
}

maxie_status mx_check_events(mx_pool *pool, mx_notes *notes, const maxie_data *data) {
    MX_TRY(check_count(pool->context, data, MAXIE_TIME, "time"));
    MX_TRY(check_count(pool->context, data, MAXIE_ENTRY, "entry"));
    for (int64_t v = 0; v < data->variable_count; v++)
        if (mx_is_timing(data->variables[v].role))
            MX_TRY(refuse_negative(pool->context, data, &data->variables[v]));
    for (int64_t v = 0; v < data->variable_count; v++)
        if (data->variables[v].role == MAXIE_OUTCOME)
            MX_TRY(check_outcome(pool, notes, data, &data->variables[v]));
    MX_TRY(doubt_pairing(pool, notes, data, MAXIE_TIME));
    MX_TRY(doubt_pairing(pool, notes, data, MAXIE_ENTRY));
    return note_pairing(pool, notes, data);
}

void mx_drop_unfollowed(const maxie_data *data, const mx_variable *outcome, uint8_t *fates) {
    const mx_timing timing = mx_timing_of(data, outcome);
    mx_drop_lacking(data, outcome, fates);
    if (timing.time)
        mx_drop_lacking(data, timing.time, fates);
    if (!timing.time || !timing.entry)
        return;
    mx_drop_lacking(data, timing.entry, fates);
    for (int64_t i = 0; i < data->source.x.rows; i++)
        if (is_never_at_risk(timing, i) && fates[i] <= MX_HELD_OUT)
            fates[i] = MX_NEVER_AT_RISK;
}

static MX_STATUS gather_if_any(mx_pool *pool, const mx_design *design, const mx_variable *variable,
                               const double **gathered) {
    double *values = NULL;
    if (!variable)
        return MAXIE_OK;
    if (!design->rows) {
        *gathered = variable->values;
        return MAXIE_OK;
    }
    MX_TRY(MX_NEW(pool, values, design->n));
    mx_gather(design, variable, values);
    *gathered = values;
    return MAXIE_OK;
}

maxie_status mx_gather_response(mx_pool *pool, const maxie_data *data, const mx_design *design,
                                const mx_variable *outcome, mx_response *response) {
    const mx_timing timing = mx_timing_of(data, outcome);
    *response = (mx_response){.n = design->n};
    MX_TRY(gather_if_any(pool, design, outcome, &response->status));
    MX_TRY(gather_if_any(pool, design, timing.time, &response->time));
    MX_TRY(gather_if_any(pool, design, timing.entry, &response->entry));
    MX_TRY(mx_response_sort(pool, response));
    return timing.time ? mx_tie_times(pool, response) : MAXIE_OK;
}

maxie_status mx_note_tied_times(mx_pool *pool, mx_notes *notes, mx_timing timing,
                                const mx_response *response) {
    if (response->retimed == 0)
        return MAXIE_OK;
    return mx_note(
        pool, notes,
        "times that differ only by rounding were tied: among %s samples, %s value%s of '%s%s%s' "
        "took that of a neighbour",
        mx_grouped(response->n).text, mx_grouped(response->retimed).text,
        mx_plural(response->retimed), timing.time->name, timing.entry ? "' and '" : "",
        timing.entry ? timing.entry->name : "");
}
