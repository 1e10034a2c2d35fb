/* A discovery's near copies: the mediators that are closely correlated with it, and that would take
 * away its outcome path if they were held fixed too. The data cannot say which of them acts. */
#include "core/tails.h"
#include "core/vector.h"
#include "discover/outcome_model.h"
#include "factor/passes.h"

#define LEAST_CORRELATION 0.7
#define STILL_SIGNIFICANT 0.05
/* Of a twin's precision: what is left of it beside an exact copy. */
#define ROUNDING 1e-9

/* Each has a column for each of a few discoveries. */
typedef struct {
    mx_mat residuals; /* on the null model's terms, at length 1 */
    mx_mat products;  /* X' residuals */
    mx_mat overlaps;  /* X' W */
} buffers;

/* The discovery's evidence, and its overlap X'W, from its column of X' inverse(V) X. */
static mx_evidence find_overlaps(const mx_conditioned *fit, int64_t mediator, double *overlaps) {
    const int64_t place = mx_place_among_fixed(fit->model->findings, mediator),
                  p = fit->loadings.rows;
    if (place == MX_UNSET) {
        mx_condition_column(fit, mediator, overlaps);
        return mx_evidence_for(fit, mediator);
    }
    const mx_evidence evidence = mx_evidence_for_fixed(fit, place);
    mx_fill(0, overlaps, p);
    for (int64_t c = 0; c < fit->loadings.cols; c++)
        mx_axpy(evidence.precision * mx_sum_for_fixed(fit, place)[c], mx_column(fit->loadings, c),
                overlaps, p);
    return evidence;
}

/* The share of a discovery's squared t that is left once `other` is held fixed. */
static double share_left(const mx_conditioned *fit, int64_t mediator, mx_evidence own,
                         int64_t other, double overlap) {
    const double lambda = fit->background->lambdas[mediator];
    double score = fit->scores[other], precision = fit->precisions[other];
    if (mx_place_among_fixed(fit->model->findings, mediator) != MX_UNSET) { /* take it out of B */
        score += overlap * own.score / own.precision;
        precision += overlap * overlap / own.precision;
    }
    if (precision <= ROUNDING * fit->background->precisions[other]) /* it is held fixed already */
        return 1;
    mx_evidence given = own;
    given.score -= overlap * score / precision;
    given.precision -= overlap * overlap / precision;
    if (given.precision <= ROUNDING * own.precision)
        return 0;
    return mx_t_squared(given, lambda) / mx_t_squared(own, lambda);
}

static void add_twin(mx_discovery *discovery, mx_twin twin) {
    int64_t at = mx_min(discovery->twin_count++, MX_TWINS_NAMED);
    for (; at > 0 && fabs(discovery->twins[at - 1].correlation) < fabs(twin.correlation); at--)
        if (at < MX_TWINS_NAMED)
            discovery->twins[at] = discovery->twins[at - 1];
    if (at < MX_TWINS_NAMED)
        discovery->twins[at] = twin;
}

static void name_twins(const mx_conditioned *fit, const double *products, double *overlaps,
                       mx_discovery *discovery) {
    const mx_outcome_model *model = fit->model;
    const mx_design *fitted = model->problem->factor->design, *design = &fit->background->design;
    const int64_t mediator = discovery->mediator;
    const mx_evidence own = find_overlaps(fit, mediator, overlaps);
    const double t_squared = mx_t_squared(own, fit->background->lambdas[mediator]);
    /* A weak discovery would lose its significance to any neighbour, so it must lose half too. */
    const double most_left =
        fmin(pow(mx_t_critical(STILL_SIGNIFICANT, own.dimensions), 2) / t_squared, 0.5);
    for (int64_t j = 0; j < design->p; j++) {
        if (j == mediator || !mx_has_residual(fitted, j, model->residual_squares[j]))
            continue;
        const double length =
            sqrt(model->residual_squares[j]) * design->scale[j] / fitted->scale[j];
        const double correlation = fmax(fmin(products[j] / length, 1), -1);
        if (fabs(correlation) >= LEAST_CORRELATION &&
            share_left(fit, mediator, own, j, overlaps[j]) < most_left)
            add_twin(discovery, (mx_twin){j, correlation});
    }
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
        name_twins(fit, mx_column(room->products, k), mx_column(room->overlaps, k),
                   &discoveries[k]);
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
