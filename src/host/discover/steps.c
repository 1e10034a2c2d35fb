/* The steps of selection, each of which changes a conditioned model by one mediator. */
#include "core/tails.h"
#include "core/vector.h"
#include "discover/outcome_model.h"

/* How many mediators without any effect may be expected to pass: among all, and among those that
 * the exposure moves. Those are few and matter most, and their exposure paths say nothing of y's
 * noise, so they can have a lower bar of their own. */
#define BY_CHANCE_AMONG_ALL 0.25
#define BY_CHANCE_AMONG_MOVED 0.1

/* Stricter than usual, since a discovery is the luckiest of its copies. */
#define STILL_SIGNIFICANT 0.01

typedef struct {
    int64_t count, strongest;
    double t_squared;
} contest;

static void enter(contest *among, int64_t mediator, double t_squared) {
    among->count++;
    if (t_squared >
        among->t_squared * (1 + 1e-9)) { /* of exact copies the first wins, on any device */
        among->strongest = mediator;
        among->t_squared = t_squared;
    }
}

/* The logarithm of the strongest one's p-value over its bar. */
static double log_over_bar(const mx_conditioned *fit, contest among, double by_chance) {
    if (among.t_squared == 0)
        return INFINITY;
    const double log_p =
        mx_log_t_two_sided(sqrt(among.t_squared), mx_evidence_for(fit, among.strongest).dimensions);
    return log_p - log(by_chance / (double)among.count);
}

maxie_status mx_clearest_effect(const mx_conditioned *fit, int64_t barred, int64_t *clearest) {
    const int64_t p = fit->background->design.p;
    const double *log_p_alpha = fit->model->findings->alpha.log_p, moved_below = -log((double)p);
    contest all = {0}, moved = {0};
    for (int64_t j = 0; j < p; j++) {
        const double t_squared =
            j == barred ? 0 : mx_t_squared(mx_evidence_for(fit, j), fit->background->lambdas[j]);
        enter(&all, j, t_squared);
        if (log_p_alpha[j] < moved_below)
            enter(&moved, j, t_squared);
    }
    const double of_all = log_over_bar(fit, all, BY_CHANCE_AMONG_ALL),
                 of_moved = log_over_bar(fit, moved, BY_CHANCE_AMONG_MOVED);
    *clearest = of_moved < of_all ? moved.strongest : all.strongest;
    if (fmin(of_all, of_moved) >= 0)
        *clearest = MX_UNSET;
    return mx_team_agree(fit->background->backend->context, clearest);
}

/* One more step of Cholesky's factorisation of X'P X, with this mediator as the pivot. */
maxie_status mx_hold_fixed(mx_conditioned *fit, int64_t mediator) {
    const int64_t p = fit->loadings.rows;
    const double pivot = sqrt(fit->precisions[mediator]), along = fit->scores[mediator] / pivot;
    double *loading = mx_column(fit->loadings, fit->loadings.cols);
    MX_TRY(mx_background_columns(fit->background, &mediator, mx_doubles(loading, p, 1)));
    mx_condition_column(fit, mediator, loading);
    mx_scale(1 / pivot, loading, p);
    mx_axpy(-along, loading, fit->scores, p);
    for (int64_t j = 0; j < p; j++)
        fit->precisions[j] -= loading[j] * loading[j];
    fit->precisions[mediator] = 0;
    fit->squares -= along * along;
    fit->loadings.cols++;
    fit->fixed_count++;
    return mx_heed_cancel(fit->background->backend->context);
}

/* A copy of the fit with fixed mediator number k taken out of B, which undoes such a step. */
static MX_STATUS release(mx_pool *pool, const mx_conditioned *fit, int64_t k,
                         mx_conditioned *without) {
    const int64_t p = fit->loadings.rows;
    const mx_evidence own = mx_evidence_for_fixed(fit, k);
    const double along = own.score / sqrt(own.precision);
    *without = *fit;
    MX_TRY(MX_COPY(pool, without->scores, fit->scores, p));
    MX_TRY(MX_COPY(pool, without->precisions, fit->precisions, p));
    MX_TRY(MX_NEW(pool, without->released, p));
    mx_overlaps_of_fixed(fit, k, without->released);
    mx_scale(1 / sqrt(own.precision), without->released, p);
    mx_axpy(along, without->released, without->scores, p);
    for (int64_t j = 0; j < p; j++)
        without->precisions[j] += without->released[j] * without->released[j];
    without->squares += along * along;
    without->fixed_count--;
    return MAXIE_OK;
}

double mx_most_left_beside_copy(mx_evidence evidence, double lambda) {
    const double significant = pow(mx_t_critical(STILL_SIGNIFICANT, evidence.dimensions), 2);
    return fmin(significant, mx_t_squared(evidence, lambda) / 2);
}

static MX_STATUS try_stand_ins(mx_pool *scratch, const mx_conditioned *fit, int64_t k,
                               mx_stand_ins *found) {
    const int64_t mediator = fit->model->findings->fixed[k];
    const double lambda = fit->background->lambdas[mediator];
    const double most_left = mx_most_left_beside_copy(mx_evidence_for_fixed(fit, k), lambda);
    mx_conditioned without;
    MX_TRY(release(scratch, fit, k, &without));
    for (int64_t count = 1; count <= MX_MOST_STAND_INS && mx_dimensions_left(&without) > 2;
         count++) {
        int64_t *next = &found->mediators[count - 1];
        MX_TRY(mx_clearest_effect(&without, mediator, next));
        if (*next == MX_UNSET)
            break;
        MX_TRY(mx_hold_fixed(&without, *next));
        const mx_evidence left = mx_evidence_for(&without, mediator);
        bool is_explained = mx_t_squared(left, lambda) < most_left;
        MX_TRY(mx_team_all(scratch->context, &is_explained));
        if (!is_explained)
            continue;
        /* An F test of the stand-ins, in the model that has the mediator too. */
        const double gained = fit->squares - left.noise * left.dimensions;
        found->count = count;
        found->log_p_beside = left.precision > 0
                                  ? mx_log_f_upper(fmax(gained, 0) / (double)count / left.noise,
                                                   (double)count, left.dimensions)
                                  : 0;
        break;
    }
    return MAXIE_OK;
}

maxie_status mx_find_stand_ins(const mx_conditioned *fit, int64_t k, mx_stand_ins *found) {
    mx_pool scratch = mx_pool_of(fit->background->backend->context);
    *found = (mx_stand_ins){0};
    const maxie_status status = try_stand_ins(&scratch, fit, k, found);
    mx_pool_free(&scratch);
    return status;
}
