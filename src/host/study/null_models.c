/* MaxIE for an event. The model without the mediators is fitted, and its score residuals take the
 * outcome's place: a composite's product with them is the score for its coefficient. */
#include "core/vector.h"
#include "factor/tile.h"
#include "study/far_values.h"

#define NO_EXPOSURE 1e-13 /* of its length */
enum { LEAST_EVENTS = 5, FEW_EVENTS = 20, EVENTS_A_COEFFICIENT = 5 };

/* An exposure's values, on the samples that are fitted or held out. */
typedef struct {
    double least, most, mean, sd;
    bool is_binary;
} spread;

static spread spread_of(const mx_study *study, const mx_variable *exposure, const uint8_t *fates) {
    const double *values = exposure->values;
    const int64_t n = study->data->source.x.rows;
    spread found = {INFINITY, -INFINITY, .is_binary = true};
    double count = 0, squares = 0;
    for (int64_t i = 0; i < n; i++) {
        if (fates[i] > MX_HELD_OUT || isnan(values[i]))
            continue;
        const double before = values[i] - found.mean;
        found.mean += before / ++count;
        squares += before * (values[i] - found.mean);
        if (found.least < found.most && values[i] != found.least && values[i] != found.most)
            found.is_binary = false;
        found.least = fmin(found.least, values[i]);
        found.most = fmax(found.most, values[i]);
    }
    found.sd = sqrt(squares / (count - 1));
    return found;
}

/* From the lower value to the higher, if there are two; else from the mean to one SD above it. */
static mx_contrast usual_contrast(spread values) {
    if (values.is_binary)
        return (mx_contrast){values.least, values.most};
    return (mx_contrast){values.mean, values.mean + values.sd};
}

static MX_STATUS caution_on_reach(mx_study *study, const mx_variable *exposure, spread values,
                                  mx_contrast contrast) {
    if (fmin(contrast.from, contrast.to) >= values.least &&
        fmax(contrast.from, contrast.to) <= values.most)
        return MAXIE_OK;
    return MX_WARN(study,
                   "the contrast of %g with %g goes beyond the values of '%s' (%g to %g), so its "
                   "ratios and risk differences are extrapolations; set another with --contrast",
                   contrast.to, contrast.from, exposure->name, values.least, values.most);
}

maxie_status mx_caution_on_contrast(mx_study *study, const mx_variable *exposure,
                                    mx_contrast contrast) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(study->context);
    uint8_t *fates = NULL;
    MX_CHECK(MX_NEW(&scratch, fates, study->data->source.x.rows));
    mx_base_fates(study->data, fates);
    MX_CHECK(caution_on_reach(study, exposure, spread_of(study, exposure, fates), contrast));
out:
    mx_pool_free(&scratch);
    return status;
}

/* The pairs from `first` to `end` have one exposure. */
static MX_STATUS set_contrasts(mx_study *study, mx_group *group, int64_t first, int64_t end) {
    const mx_variable *exposure = group->pairs[first]->exposure;
    const spread values = spread_of(study, exposure, group->cohort.sample_fates);
    const mx_contrast contrast =
        study->request->has_contrast ? study->request->contrast : usual_contrast(values);
    for (int64_t k = first; k < end; k++)
        group->pairs[k]->contrast = contrast;
    return caution_on_reach(study, exposure, values, contrast);
}

maxie_status mx_describe_events(mx_study *study) {
    maxie_result *result = study->result;
    MX_TRY(study->request->family->check_response(&result->pool, &result->warnings, study->data));
    for (mx_pair *pair = result->pairs; pair < result->pairs + result->pair_count; pair++)
        pair->timing = mx_timing_of(study->data, pair->outcome);
    return MAXIE_OK;
}

/* The space's basis, and the exposure's residual at length 1; or 0, if only rounding is left. */
static MX_STATUS null_columns(mx_pool *pool, const mx_space *space, const double *exposure,
                              mx_mat *columns) {
    const int64_t n = space->n, known = space->basis.cols;
    const double least = NO_EXPOSURE * sqrt(mx_dot(exposure, exposure, n));
    MX_TRY(mx_host_matrix(pool, n, known + 1, columns));
    const mx_mat none = mx_cols(*columns, known, 0);
    mx_mat added = none;
    memcpy(columns->data, space->basis.data, (size_t)(n * known) * sizeof(double));
    memcpy(added.data, exposure, (size_t)n * sizeof(double));
    if (mx_space_extend(space, none, least, &added) == 0)
        mx_fill(0, added.data, n);
    return MAXIE_OK;
}

maxie_status mx_null_residuals(mx_pool *scratch, const mx_event_model *model, mx_mat basis,
                               const double *exposure, double *residuals) {
    mx_convergence convergence = MX_CONVERGED;
    const mx_space space = mx_space_spanned(basis);
    mx_mat columns;
    MX_TRY(null_columns(scratch, &space, exposure, &columns));
    return mx_score_residuals(scratch->context, model->likelihood, model->response, columns,
                              mx_doubles(residuals, basis.rows, 1), &convergence);
}

static MX_STATUS check_event_count(mx_study *study, const mx_pair *pair, const mx_design *design) {
    const int64_t coefficients = design->basis.cols + 1, others = design->n - pair->events;
    const bool others_are_rarer =
        study->request->family->likelihood->is_symmetric && others < pair->events;
    const int64_t fewest = others_are_rarer ? others : pair->events;
    const char *what = others_are_rarer ? "without the event" : "with the event";
    if (fewest < LEAST_EVENTS)
        return MX_FAIL(study->context, MAXIE_ERROR_DEGENERATE,
                       "the outcome '%s' has %s sample%s %s among the %s fitted, and a %s model "
                       "needs at least %d",
                       pair->outcome->name, fewest ? mx_grouped(fewest).text : "no",
                       mx_plural(fewest), what, mx_grouped(design->n).text,
                       study->request->family->title, LEAST_EVENTS);
    if (fewest >= mx_max(FEW_EVENTS, EVENTS_A_COEFFICIENT * coefficients))
        return MAXIE_OK;
    return MX_DOUBT(
        study,
        "the outcome '%s' has only %s samples %s among those fitted, for %s coefficients: "
        "too few to trust its effects, which takes %d for each and %d in all",
        pair->outcome->name, mx_grouped(fewest).text, what, mx_grouped(coefficients).text,
        EVENTS_A_COEFFICIENT, FEW_EVENTS);
}

static bool is_copy(const mx_design *design, int64_t j, const double *values, double shift) {
    for (int64_t i = 0; i < design->n; i++)
        if (!(fabs(mx_source_value(design->source, mx_pick(design->rows, i),
                                   mx_pick(design->cols, j)) -
                   shift - values[i]) <= 1e-6 * values[i]))
            return false;
    return true;
}

/* The fit sees only residuals, so it would not notice the event or its time among the mediators. */
static MX_STATUS refuse_copy(mx_study *study, const mx_design *design, const mx_variable *variable,
                             const double *values) {
    const double mean = values ? mx_sum(values, design->n) / (double)design->n : NAN;
    mx_word name;
    for (int64_t j = 0; values && j < design->p; j++) {
        const double shift = round(design->mean[j] - mean); /* a status may be coded 1 and 2 */
        if (fabs(design->mean[j] - shift - mean) <= 1e-6 * mean &&
            is_copy(design, j, values, shift))
            return MX_FAIL(
                study->context, MAXIE_ERROR_DEGENERATE,
                "the mediator '%s' is a copy of the %s '%s'; leave it out with --exclude",
                mx_mediator_name(study->data->mediator_names, mx_pick(design->cols, j), &name),
                mx_role_name(variable->role), variable->name);
    }
    return MAXIE_OK;
}

/* The pairs of a later exposure share the responses of the first that has their outcome. */
static MX_STATUS gather_responses(mx_study *study, mx_group *group) {
    const mx_design *design = &group->cohort.design;
    const mx_response **known = NULL;
    MX_TRY(MX_NEW(&study->scratch, known, study->data->variable_count));
    MX_TRY(MX_NEW(&study->scratch, group->responses, group->pair_count));
    for (int64_t k = 0; k < group->pair_count; k++) {
        mx_pair *pair = group->pairs[k];
        const mx_response **response = &known[pair->outcome - study->data->variables];
        if (*response)
            group->responses[k] = **response;
        else
            MX_TRY(mx_gather_response(&study->scratch, study->data, design, pair->outcome,
                                      &group->responses[k]));
        *response = &group->responses[k];
        pair->events = (int64_t)mx_sum(group->responses[k].status, design->n);
        MX_TRY(mx_note_tied_times(&study->result->pool, &study->result->warnings, pair->timing,
                                  *response));
        MX_TRY(check_event_count(study, pair, design));
        MX_TRY(refuse_copy(study, design, pair->outcome, group->responses[k].status));
        MX_TRY(refuse_copy(study, design, pair->timing.time, group->responses[k].time));
    }
    return MAXIE_OK;
}

static MX_STATUS check_null_model(mx_study *study, const mx_pair *pair,
                                  mx_convergence convergence) {
    const mx_mat values = pair->group->variables.values;
    const double *residuals = mx_column(values, pair->columns.outcome);
    const char *title = study->request->family->title;
    if (convergence == MX_NOT_CONVERGED)
        return MX_FAIL(study->context, MAXIE_ERROR_DEGENERATE,
                       "the %s model of '%s' on '%s' and the covariates did not converge; look for "
                       "extreme values among them, or use fewer covariates",
                       title, pair->outcome->name, pair->exposure->name);
    if (mx_dot(residuals, residuals, values.rows) == 0)
        return MX_FAIL(
            study->context, MAXIE_ERROR_DEGENERATE,
            "complete separation: '%s' and the covariates predict '%s' perfectly in the %s "
            "model, which leaves nothing for mediators to explain",
            pair->exposure->name, pair->outcome->name, title);
    if (convergence == MX_CONVERGED)
        return MAXIE_OK;
    return MX_DOUBT(
        study,
        "separation: '%s' and the covariates predict '%s' perfectly for some samples, as "
        "a level without events or an extreme value does, so those say nothing about the outcome's "
        "path; "
        "look for those, and merge or correct them",
        pair->exposure->name, pair->outcome->name);
}

/* The pairs from `first` to `end` have one exposure, and their outcomes' columns are together. */
static MX_STATUS fit_for_exposure(mx_study *study, mx_group *group, int64_t first, int64_t end) {
    const mx_mat values = group->variables.values;
    const mx_space space = mx_space_of(&group->cohort.design, NULL);
    const mx_pairing pairing = group->pairings[first];
    const mx_mat residuals = mx_cols(values, pairing.outcome, end - first);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(study->context);
    mx_convergence *convergences = NULL;
    mx_mat columns;
    MX_CHECK(MX_NEW(&scratch, convergences, residuals.cols));
    MX_CHECK(null_columns(&scratch, &space, mx_column(values, pairing.exposure), &columns));
    MX_CHECK(mx_score_residuals(study->context, study->request->family->likelihood,
                                group->responses + first, columns, residuals, convergences));
    for (int64_t k = first; k < end; k++)
        MX_CHECK(check_null_model(study, group->pairs[k], convergences[k - first]));
    MX_CHECK(mx_remove_span(study->context, space.basis, residuals)); /* of what rounding left */
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_fit_null_models(mx_study *study, mx_group *group) {
    const mx_cohort *cohort = &group->cohort;
    MX_TRY(gather_responses(study, group));
    for (int64_t t = 0; t < cohort->covariates.cols; t++)
        if (cohort->terms[t].level == MX_UNSET)
            MX_TRY(mx_caution_on_far_value(study, &cohort->design, cohort->terms[t].variable));
    for (int64_t first = 0, end = 0; first < group->pair_count; first = end) {
        while (end < group->pair_count &&
               group->pairs[end]->exposure == group->pairs[first]->exposure)
            end++;
        MX_TRY(mx_caution_on_far_value(study, &cohort->design, group->pairs[first]->exposure));
        MX_TRY(set_contrasts(study, group, first, end));
        MX_TRY(fit_for_exposure(study, group, first, end));
    }
    return MAXIE_OK;
}
