/* A discovery's near copies: the mediators that are all but the same measurement; those that are
 * closely correlated with it, and would take away its outcome path if they were held fixed too; and
 * those that do so together, as its parts do to a total. The data cannot say which of them acts. */
#include "core/vector.h"
#include "discover/outcome_model.h"
#include "factor/passes.h"

#define LEAST_CORRELATION 0.7
#define ALL_BUT_THE_SAME 0.95
/* Of a twin's precision: what is left of it beside an exact copy. */
#define ROUNDING 1e-9

/* Each has a column for each of a few discoveries. */
typedef struct {
    mx_mat residuals; /* on the null model's terms, at length 1 */
    mx_mat products;  /* X' residuals */
    mx_mat overlaps;  /* X' W */
} buffers;

/* A discovery, as each other mediator is set against it. */
typedef struct {
    const mx_conditioned *fit;
    bool is_fixed;
    mx_evidence own;
    double lambda;
    const double *overlaps;
    mx_stand_ins stand_ins;
} challenged;

/* The discovery's squared t once `other` is held fixed. */
static double t_squared_beside(const challenged *one, int64_t other) {
    const mx_conditioned *fit = one->fit;
    const double overlap = one->overlaps[other];
    double score = fit->scores[other], precision = fit->precisions[other];
    mx_evidence given = one->own;
    if (one->is_fixed) { /* take it out of B */
        score += overlap * one->own.score / one->own.precision;
        precision += overlap * overlap / one->own.precision;
    }
    if (precision <= ROUNDING * fit->background->precisions[other]) /* it is held fixed already */
        return mx_t_squared(given, one->lambda);
    given.score -= overlap * score / precision;
    given.precision -= overlap * overlap / precision;
    return given.precision > ROUNDING * one->own.precision ? mx_t_squared(given, one->lambda) : 0;
}

static bool is_twin(const challenged *one, int64_t other, double correlation) {
    for (int64_t k = 0; k < one->stand_ins.count; k++)
        if (one->stand_ins.mediators[k] == other)
            return true;
    if (fabs(correlation) < LEAST_CORRELATION)
        return false;
    return fabs(correlation) >= ALL_BUT_THE_SAME ||
           t_squared_beside(one, other) < mx_most_left_beside_copy(one->own, one->lambda);
}

/* `overlaps` starts as the mediator's column of X' inverse(V) X, and becomes X'W. */
static MX_STATUS challenge(const mx_conditioned *fit, int64_t mediator, double *overlaps,
                           challenged *one) {
    const int64_t place = mx_place_among_fixed(fit->model->findings, mediator);
    *one = (challenged){fit, place != MX_UNSET, .lambda = fit->background->lambdas[mediator],
                        .overlaps = overlaps};
    if (!one->is_fixed) {
        one->own = mx_evidence_for(fit, mediator);
        mx_condition_column(fit, mediator, overlaps);
        return MAXIE_OK;
    }
    one->own = mx_evidence_for_fixed(fit, place);
    mx_overlaps_of_fixed(fit, place, overlaps);
    return mx_find_stand_ins(fit, place, &one->stand_ins);
}

static void add_twin(mx_discovery *discovery, mx_twin twin) {
    int64_t at = mx_min(discovery->twin_count++, MX_TWINS_NAMED);
    for (; at > 0 && fabs(discovery->twins[at - 1].correlation) < fabs(twin.correlation); at--)
        if (at < MX_TWINS_NAMED)
            discovery->twins[at] = discovery->twins[at - 1];
    if (at < MX_TWINS_NAMED)
        discovery->twins[at] = twin;
}

static MX_STATUS name_twins(const mx_conditioned *fit, const double *products, double *overlaps,
                            mx_discovery *discovery) {
    const mx_outcome_model *model = fit->model;
    const mx_design *fitted = model->problem->factor->design, *design = &fit->background->design;
    challenged one;
    MX_TRY(challenge(fit, discovery->mediator, overlaps, &one));
    for (int64_t j = 0; j < design->p; j++) {
        if (j == discovery->mediator || !mx_has_residual(fitted, j, model->residual_squares[j]))
            continue;
        const double length =
            sqrt(model->residual_squares[j]) * design->scale[j] / fitted->scale[j];
        const double correlation = fmax(fmin(products[j] / length, 1), -1);
        if (is_twin(&one, j, correlation))
            add_twin(discovery, (mx_twin){j, correlation});
    }
    return MAXIE_OK;
}

static MX_STATUS examine(const mx_conditioned *fit, mx_discovery *discoveries, int64_t count,
                         const buffers *room) {
    const mx_background *background = fit->background;
    const mx_mat terms = mx_cols(fit->model->vectors.values, 1, fit->model->terms);
    const mx_mat residuals = mx_cols(room->residuals, 0, count);
    int64_t mediators[MX_FEW_VECTORS];
    for (int64_t k = 0; k < count; k++)
        mediators[k] = discoveries[k].mediator;
    MX_TRY(mx_extract(background->backend, &background->design, mediators, residuals));
    mx_residualise(terms, residuals);
    for (int64_t k = 0; k < count; k++) {
        double *residual = mx_column(residuals, k);
        mx_scale(1 / sqrt(mx_dot(residual, residual, residuals.rows)), residual, residuals.rows);
    }
    MX_TRY(mx_cross(background->backend, &background->design, residuals,
                    mx_cols(room->products, 0, count)));
    MX_TRY(mx_background_columns(background, mediators, mx_cols(room->overlaps, 0, count)));
    for (int64_t k = 0; k < count; k++)
        MX_TRY(name_twins(fit, mx_column(room->products, k), mx_column(room->overlaps, k),
                          &discoveries[k]));
    return MAXIE_OK;
}

maxie_status mx_find_twins(const mx_conditioned *fit) {
    const mx_design *design = &fit->background->design;
    const mx_findings *findings = fit->model->findings;
    const int64_t together = mx_min(findings->count, MX_FEW_VECTORS);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(fit->background->backend->context);
    buffers room;
    MX_CHECK(mx_host_matrix(&scratch, design->n, together, &room.residuals));
    MX_CHECK(mx_host_matrix(&scratch, design->p, together, &room.products));
    MX_CHECK(mx_host_matrix(&scratch, design->p, together, &room.overlaps));
    for (int64_t first = 0; first < findings->count; first += together)
        MX_CHECK(examine(fit, findings->discoveries + first,
                         mx_min(together, findings->count - first), &room));
out:
    mx_pool_free(&scratch);
    return status;
}
