/* The sparse part: each mediator's own score on each side, combined with the weight 1 / rank. The
 * rank is by the other side's evidence, which under this side's null is independent of its own. */
#include "core/vector.h"
#include "omnibus/cauchy.h"
#include "omnibus/omnibus.h"

/* Every mediator's evidence on one side. */
typedef struct {
    double *terms; /* for Cauchy's combination; NaN for a mediator that has no residual */
    double log_scale;
    mx_ranked *order; /* the strongest first */
} evidence;

typedef struct {
    const mx_design *design;
    const mx_omnibus_part *part;
    const mx_side_laws *laws;
    mx_mat products; /* for a, then for each y */
    evidence exposure;
    evidence *outcomes; /* scratch, for each lane */
    mx_sides *sides;
} combining;

static MX_STATUS make_evidence(mx_pool *pool, int64_t p, evidence *made) {
    MX_TRY(MX_NEW(pool, made->terms, p));
    return MX_NEW(pool, made->order, p);
}

/* All of a side's scores have one law, so their strengths rank them as their p-values would. */
static void weigh(const mx_design *design, const mx_score_law *law, const double *scores,
                  mx_mat moments, int64_t v, evidence *found) {
    const double *squares = mx_column(moments, 0), *sandwiches = mx_column(moments, 1 + v);
    for (int64_t j = 0; j < design->p; j++) {
        const bool has_residual = mx_has_residual(design, j, squares[j]);
        const double strength =
            has_residual ? mx_score_strength(law, scores[j], sandwiches[j], squares[j]) : 0;
        found->terms[j] = has_residual ? mx_strength_log_p(law, strength) : NAN;
        found->order[j] = (mx_ranked){-strength, j};
    }
    found->log_scale = mx_cauchy_terms(found->terms, design->p);
    mx_sort_ranked(found->order, design->p);
}

static double combine(const evidence *own, const evidence *other, int64_t p) {
    double sum = 0, weights = 0;
    for (int64_t rank = 1; rank <= p; rank++) {
        const double term = own->terms[other->order[rank - 1].index], weight = 1 / (double)rank;
        if (isnan(term))
            continue;
        sum += weight * term;
        weights += weight;
    }
    return weights > 0 ? mx_cauchy_log_p(sum / weights, own->log_scale) : 0;
}

static maxie_status combine_pair(const void *argument, int64_t k, int lane) {
    const combining *work = argument;
    const int64_t p = work->design->p;
    evidence *outcome = &work->outcomes[lane];
    weigh(work->design, &work->laws->outcome, mx_column(work->products, 1 + k),
          work->part->outcome_moments, k, outcome);
    work->sides[k] =
        (mx_sides){combine(&work->exposure, outcome, p), combine(outcome, &work->exposure, p)};
    return MAXIE_OK;
}

maxie_status mx_sparse_sides(const mx_rows_problem *problem, const mx_omnibus_batch *batch,
                             const mx_omnibus_part *part, const mx_side_laws *laws,
                             mx_sides *sides) {
    const mx_design *design = problem->factor->design;
    const int lanes = (int)mx_min(mx_lanes(), part->pairs);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(problem->factor->backend.context);
    combining work = {design, part, laws, mx_cols(batch->products, part->column, 1 + part->pairs),
                      .sides = sides};
    MX_CHECK(make_evidence(&scratch, design->p, &work.exposure));
    MX_CHECK(MX_NEW(&scratch, work.outcomes, lanes));
    for (int lane = 0; lane < lanes; lane++)
        MX_CHECK(make_evidence(&scratch, design->p, &work.outcomes[lane]));
    weigh(design, &laws->exposure, work.products.data, part->exposure_moments, 0, &work.exposure);
    MX_CHECK(mx_for_each(part->pairs, lanes, combine_pair, &work));
out:
    mx_pool_free(&scratch);
    return status;
}
