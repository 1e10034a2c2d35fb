/* Choosing the mediators that get effects of their own: those that the exposure moves, and then,
 * one at a time, those whose two paths together are clear. */
#include "core/tails.h"
#include "core/vector.h"
#include "factor/passes.h"
#include "net/routes.h"

/* Lenient, since a mediator that is wrongly fixed costs only a little variance. */
#define MOVED_AT_FDR 0.2
/* The product of a mediator's two p-values must be below this over p, which about one mediator
 * without effects achieves by chance... */
#define PRODUCT_BAR 0.1
/* ...and its outcome path's must be below this, and below that over the number that are moved but
 * not fixed, since those need no luck on their own side. */
#define OUTCOME_BAR 0.05
#define BY_CHANCE_AMONG_MOVED 0.5
/* Of a mediator's sum of squares. With less left, it is all but a copy of those that are fixed. */
#define LEAST_LEFT 1e-4
/* About the SD, from one study to the next, of the logarithm of a product that is near the bar. */
#define SD_AT_BAR 3.0
/* How fast, with the square of its distance from the bar, a moved mediator stands for fewer others.
 */
#define UNSEEN_FALL 1.8

enum { CANDIDATES = 64, MOST_PASSES = 4 };

typedef struct {
    const mx_inverse_kernel *kernel;
    const mx_exposure *exposure;
    const double *log_p_alpha;
    mx_fixed_set *fixed;
    double outcome_bar;
    int64_t most;      /* of its columns */
    mx_mat basis;      /* orthonormal, for those columns */
    double *residuals; /* of y on them */
    bool *is_tried;    /* fixed, or found to be a copy */
    mx_ranked *ranked; /* scratch, for each mediator */
    double *products;  /* likewise */
} choosing;

/* The candidates in hand, as they are and freed of the basis. */
typedef struct {
    int64_t *mediators;
    mx_mat columns, left;
} candidates;

static MX_STATUS take_first_ranked(mx_pool *pool, const choosing *work, int64_t count,
                                   candidates *taken) {
    const mx_inverse_kernel *kernel = work->kernel;
    const mx_backend host = mx_host_of(kernel->backend);
    MX_TRY(MX_NEW(pool, taken->mediators, count));
    for (int64_t k = 0; k < count; k++)
        taken->mediators[k] = work->ranked[k].index;
    MX_TRY(mx_team_broadcast(pool->context, taken->mediators, count * (int64_t)sizeof(int64_t)));
    MX_TRY(mx_host_matrix(pool, kernel->design.n, count, &taken->columns));
    MX_TRY(mx_host_matrix(pool, kernel->design.n, count, &taken->left));
    MX_TRY(mx_extract(kernel->backend, &kernel->design, taken->mediators, taken->columns));
    MX_TRY(mx_combine(&host, 1, taken->columns, 0, taken->left));
    return mx_remove_span(pool->context, work->basis, taken->left);
}

static MX_STATUS fix(choosing *work, const candidates *among, int64_t k) {
    const int64_t n = work->basis.rows;
    const mx_mat left = mx_cols(among->left, k, 1);
    const double squares = mx_dot(left.data, left.data, n);
    bool is_new = squares > LEAST_LEFT;
    work->is_tried[among->mediators[k]] = true;
    MX_TRY(mx_team_all(work->kernel->backend->context, &is_new));
    if (!is_new) {
        work->fixed->copies[work->fixed->copy_count++] = among->mediators[k];
        return MAXIE_OK;
    }
    work->fixed->mediators[work->fixed->columns.cols - 1] = among->mediators[k];
    mx_append_columns(&work->fixed->columns, mx_cols(among->columns, k, 1));
    mx_append_columns(&work->basis, left);
    const mx_mat added = mx_cols(work->basis, work->basis.cols - 1, 1);
    mx_scale(1 / sqrt(squares), added.data, n);
    mx_residualise(added, mx_doubles(work->residuals, n, 1));
    mx_residualise(added, among->left);
    return MAXIE_OK;
}

/* Ranks the mediators by their exposure paths, and counts those that Benjamini and Hochberg pass.
 */
static int64_t count_moved(const choosing *work) {
    const int64_t p = work->kernel->design.p;
    int64_t count = p;
    for (int64_t j = 0; j < p; j++)
        work->ranked[j] = (mx_ranked){fmin(work->log_p_alpha[j], 0), j};
    mx_sort_ranked(work->ranked, p);
    while (count > 0 &&
           work->ranked[count - 1].value > log(MOVED_AT_FDR * (double)count / (double)p))
        count--;
    return count;
}

static MX_STATUS fix_moved(mx_pool *scratch, choosing *work, int64_t count) {
    candidates moved;
    if (count == 0)
        return MAXIE_OK;
    MX_TRY(take_first_ranked(scratch, work, count, &moved));
    for (int64_t k = 0; k < count; k++)
        MX_TRY(fix(work, &moved, k));
    return MAXIE_OK;
}

static double z_of(double log_p) {
    return -mx_normal_quantile(fmax(exp(log_p), 1e-100) / 2);
}

/* A moved mediator that only just passed stands for about one like it that did not, and one that
 * passed by 1 in z for a sixth as much. Their sum's square is taken without each one's own square,
 * which is mostly noise. */
static MX_STATUS estimate_unseen(mx_pool *scratch, const choosing *work, int64_t moved,
                                 const double *y) {
    const mx_backend host = mx_host_of(work->kernel->backend);
    const mx_mat b = work->fixed->columns;
    double sum = 0;
    mx_mat root, betas;
    if (moved == 0)
        return MAXIE_OK;
    const double bar = z_of(log(MOVED_AT_FDR * (double)moved / (double)work->kernel->design.p));
    MX_TRY(mx_host_matrix(scratch, b.cols, b.cols, &root));
    MX_TRY(mx_host_matrix(scratch, b.cols, 1, &betas));
    MX_TRY(mx_gemm(&host, 1, mx_t(b), work->basis, 0, root)); /* B'B's Cholesky factor */
    MX_TRY(mx_gemm(&host, 1, mx_t(b), mx_doubles(y, b.rows, 1), 0, betas));
    MX_TRY(mx_potrs(&host, root, betas));
    for (int64_t c = 1; c < b.cols; c++) {
        const double z = z_of(work->log_p_alpha[work->fixed->mediators[c - 1]]);
        const double alpha =
            mx_dot(mx_column(b, c), work->exposure->a, b.rows) / work->exposure->aa;
        const double like_it =
            exp(-UNSEEN_FALL * (z - bar) * (z - bar)) * alpha * mx_column(betas, 0)[c];
        work->fixed->unseen += 2 * sum * like_it;
        sum += like_it;
    }
    return MAXIE_OK;
}

static double log_bar(const choosing *work) {
    return log(PRODUCT_BAR / (double)work->kernel->design.p);
}

/* No exposure path counts for more than would leave the outcome path its own bar. */
static double exposure_evidence(const choosing *work, int64_t j) {
    return fmax(fmin(work->log_p_alpha[j], 0), log_bar(work) - log(work->outcome_bar));
}

static double dimensions_left(const choosing *work) {
    return (double)(work->kernel->design.m - work->basis.cols);
}

/* One pass ranks all the mediators roughly, as if each were unrelated to the fixed ones, and with
 * -z^2 / 2 for log p. Returns how many are untried. */
static MX_STATUS rank_all(choosing *work, int64_t *count) {
    const mx_design *design = &work->kernel->design;
    const double noise =
        mx_dot(work->residuals, work->residuals, design->n) / dimensions_left(work);
    MX_TRY(mx_cross(work->kernel->backend, design, mx_doubles(work->residuals, design->n, 1),
                    mx_doubles(work->products, design->p, 1)));
    *count = 0;
    for (int64_t j = 0; j < design->p && noise > 0; j++) {
        const double z_squared = work->products[j] * work->products[j] / noise;
        if (!work->is_tried[j])
            work->ranked[(*count)++] = (mx_ranked){exposure_evidence(work, j) - z_squared / 2, j};
    }
    mx_sort_ranked(work->ranked, *count);
    return MAXIE_OK;
}

/* The candidate that is farthest beyond the bar, given the fixed mediators; or MX_UNSET. */
static int64_t clearest(const choosing *work, const candidates *among, double *beyond) {
    const int64_t n = work->basis.rows;
    const double df = dimensions_left(work) - 1;
    const double squares = mx_dot(work->residuals, work->residuals, n);
    double least = log_bar(work);
    int64_t best = MX_UNSET;
    for (int64_t k = 0; k < among->left.cols; k++) {
        const double *left = mx_column(among->left, k), left_squares = mx_dot(left, left, n);
        if (left_squares <= LEAST_LEFT)
            continue;
        const double explained = pow(mx_dot(left, work->residuals, n), 2) / left_squares;
        const double t = sqrt(df * explained / fmax(squares - explained, 1e-12 * squares));
        const double log_product =
            exposure_evidence(work, among->mediators[k]) + mx_log_t_two_sided(t, df);
        if (log_product < least - 1e-9) { /* of exact copies the first wins, on any device */
            least = log_product;
            best = k;
        }
    }
    *beyond = log_bar(work) - least;
    return best;
}

/* A mediator that passes narrowly could as well have been missed. At the bar, that gives a
 * quarter of its squared effect, and as much again for one like it that was missed. */
static double doubt_of_choice(const choosing *work, const candidates *among, int64_t k,
                              double beyond) {
    const int64_t n = work->basis.rows;
    const double *left = mx_column(among->left, k);
    const double alpha =
        mx_dot(mx_column(among->columns, k), work->exposure->a, n) / work->exposure->aa;
    const double beta = mx_dot(left, work->residuals, n) / mx_dot(left, left, n);
    return pow(alpha * beta, 2) / 2 * exp(-pow(beyond / SD_AT_BAR, 2) / 2);
}

static MX_STATUS fix_clear_ones(mx_pool *scratch, choosing *work) {
    candidates among;
    int64_t count = 0;
    MX_TRY(rank_all(work, &count));
    MX_TRY(mx_team_agree(scratch->context, &count));
    if (count == 0)
        return MAXIE_OK;
    MX_TRY(take_first_ranked(scratch, work, mx_min(count, CANDIDATES), &among));
    for (int64_t tries = 0; tries < among.left.cols && work->basis.cols < work->most; tries++) {
        double beyond = 0;
        int64_t next = clearest(work, &among, &beyond);
        MX_TRY(mx_team_agree(scratch->context, &next));
        if (next == MX_UNSET)
            break;
        work->fixed->doubt += doubt_of_choice(work, &among, next, beyond);
        MX_TRY(fix(work, &among, next));
    }
    return MAXIE_OK;
}

static MX_STATUS start(mx_pool *pool, mx_pool *scratch, choosing *work, const double *y) {
    const mx_exposure *exposure = work->exposure;
    const int64_t n = work->kernel->design.n;
    mx_mat *columns = &work->fixed->columns;
    MX_TRY(MX_NEW(pool, work->fixed->mediators, work->most));
    MX_TRY(MX_NEW(pool, work->fixed->copies, work->most + (int64_t)MOST_PASSES * CANDIDATES));
    MX_TRY(mx_host_matrix(pool, n, work->most, columns));
    MX_TRY(mx_host_matrix(scratch, n, work->most, &work->basis));
    MX_TRY(MX_COPY(scratch, work->residuals, y, n));
    mx_axpy(1 / sqrt(exposure->aa), exposure->a, columns->data, n);
    columns->cols = 1;
    work->basis.cols = 0;
    mx_append_columns(&work->basis, *columns);
    mx_residualise(work->basis, mx_doubles(work->residuals, n, 1));
    return MAXIE_OK;
}

maxie_status mx_choose_fixed(mx_pool *pool, const mx_exposure_side *side, const double *y,
                             mx_fixed_limits limits, mx_fixed_set *fixed) {
    const int64_t p = side->kernel->design.p;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    *fixed = (mx_fixed_set){0};
    choosing work = {side->kernel, side->exposure, side->log_p_alpha, fixed, OUTCOME_BAR};
    MX_CHECK(MX_NEW(&scratch, work.ranked, p));
    MX_CHECK(MX_NEW(&scratch, work.products, p));
    MX_CHECK(MX_NEW(&scratch, work.is_tried, p));
    int64_t moved = count_moved(&work);
    MX_CHECK(mx_team_agree(pool->context, &moved));
    fixed->is_crowded = moved > limits.moved;
    if (fixed->is_crowded) {
        work.outcome_bar = fmin(OUTCOME_BAR, BY_CHANCE_AMONG_MOVED / (double)moved);
        moved = 0;
    }
    work.most = 1 + moved + limits.selected;
    MX_CHECK(start(pool, &scratch, &work, y));
    MX_CHECK(fix_moved(&scratch, &work, moved));
    MX_CHECK(estimate_unseen(&scratch, &work, moved, y));
    /* Fixing some can uncover others, which the last pass ranked too low. */
    for (int pass = 0; pass < MOST_PASSES && work.basis.cols < work.most; pass++) {
        const int64_t before = work.basis.cols;
        MX_CHECK(fix_clear_ones(&scratch, &work));
        if (work.basis.cols == before)
            break;
    }
out:
    mx_pool_free(&scratch);
    return status;
}
