/* MaxIE for an event. The model without the mediators is fitted, and its score residuals take the
 * outcome's place: a composite's product with them is the score for its coefficient. */
#include "core/vector.h"
#include "factor/tile.h"
#include "study/study.h"

enum { LEAST_EVENTS = 5, FEW_EVENTS = 20, EVENTS_A_COEFFICIENT = 5 };

/* From the lower value to the higher, if there are two; else from the mean to one SD above it. */
static mx_contrast usual_contrast(const double *values, int64_t n) {
    mx_contrast range = {INFINITY, -INFINITY};
    double count = 0, mean = 0, squares = 0;
    for (int64_t i = 0; i < n; i++) {
        if (isnan(values[i]))
            continue;
        const double before = values[i] - mean;
        mean += before / ++count;
        squares += before * (values[i] - mean);
        range = (mx_contrast){fmin(range.from, values[i]), fmax(range.to, values[i])};
    }
    return mx_is_binary(values, n) ? range
                                   : (mx_contrast){mean, mean + sqrt(squares / (count - 1))};
}

maxie_status mx_caution_on_contrast(mx_study *study, const mx_variable *exposure,
                                    mx_contrast contrast) {
    double least = INFINITY, most = -INFINITY;
    for (int64_t i = 0; i < study->data->source.x.rows; i++) {
        least = fmin(least, exposure->values[i]);
        most = fmax(most, exposure->values[i]);
    }
    if (fmin(contrast.from, contrast.to) >= least && fmax(contrast.from, contrast.to) <= most)
        return MAXIE_OK;
    return MX_WARN(study,
                   "the contrast of %g with %g goes beyond the values of '%s' (%g to %g), so its "
                   "ratios and risk differences are extrapolations; set another with --contrast",
                   contrast.to, contrast.from, exposure->name, least, most);
}

maxie_status mx_describe_events(mx_study *study) {
    maxie_result *result = study->result;
    MX_TRY(study->request->family->check_response(&result->pool, &result->warnings, study->data));
    for (mx_pair *pair = result->pairs; pair < result->pairs + result->pair_count; pair++) {
        pair->timing = mx_timing_of(study->data, pair->outcome);
        if (pair > result->pairs && pair[-1].exposure == pair->exposure) {
            pair->contrast = pair[-1].contrast;
            continue;
        }
        pair->contrast = study->request->contrast;
        if (!study->request->has_contrast)
            pair->contrast = usual_contrast(pair->exposure->values, study->data->source.x.rows);
        MX_TRY(mx_caution_on_contrast(study, pair->exposure, pair->contrast));
    }
    return MAXIE_OK;
}

/* The basis, and the exposure's residual on it at length 1. */
static MX_STATUS null_columns(mx_pool *pool, mx_mat basis, const double *exposure,
                              mx_mat *columns) {
    const int64_t n = basis.rows;
    MX_TRY(mx_host_matrix(pool, n, basis.cols + 1, columns));
    double *last = mx_column(*columns, basis.cols);
    memcpy(columns->data, basis.data, (size_t)(n * basis.cols) * sizeof(double));
    memcpy(last, exposure, (size_t)n * sizeof(double));
    mx_residualise(basis, mx_doubles(last, n, 1));
    const double left = mx_dot(last, last, n);
    mx_scale(left > 1e-26 * mx_dot(exposure, exposure, n) ? 1 / sqrt(left) : 0, last, n);
    return MAXIE_OK;
}

maxie_status mx_null_residuals(mx_pool *scratch, const mx_event_model *model, mx_mat basis,
                               const double *exposure, double *residuals) {
    mx_convergence convergence = MX_CONVERGED;
    mx_mat columns;
    MX_TRY(null_columns(scratch, basis, exposure, &columns));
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
    return MX_WARN(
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
    return MX_WARN(
        study,
        "separation: '%s' and the covariates predict '%s' perfectly for some samples, as "
        "a level without events or an extreme value does, so those say nothing about the outcome's "
        "path; "
        "look for those, and merge or correct them",
        pair->exposure->name, pair->outcome->name);
}

/* The pairs from `first` to `end` have one exposure, and their outcomes' columns are together. */
static MX_STATUS fit_for_exposure(mx_study *study, mx_group *group, int64_t first, int64_t end) {
    const mx_mat values = group->variables.values, basis = group->cohort.design.basis;
    const mx_pairing pairing = group->pairings[first];
    const mx_mat residuals = mx_cols(values, pairing.outcome, end - first);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(study->context);
    mx_convergence *convergences = NULL;
    mx_mat columns;
    MX_CHECK(MX_NEW(&scratch, convergences, residuals.cols));
    MX_CHECK(null_columns(&scratch, basis, mx_column(values, pairing.exposure), &columns));
    MX_CHECK(mx_score_residuals(study->context, study->request->family->likelihood,
                                group->responses + first, columns, residuals, convergences));
    for (int64_t k = first; k < end; k++)
        MX_CHECK(check_null_model(study, group->pairs[k], convergences[k - first]));
    MX_CHECK(mx_remove_span(study->context, basis, residuals)); /* of what rounding left */
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_fit_null_models(mx_study *study, mx_group *group) {
    MX_TRY(gather_responses(study, group));
    for (int64_t first = 0, end = 0; first < group->pair_count; first = end) {
        while (end < group->pair_count &&
               group->pairs[end]->exposure == group->pairs[first]->exposure)
            end++;
        MX_TRY(fit_for_exposure(study, group, first, end));
    }
    return MAXIE_OK;
}
