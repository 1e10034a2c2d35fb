/* U is the source less the whole's means, and X is U adjusted on the whole's basis B. R marks the
 * remnant's samples, F the lost ones, and C is the remnant's own basis, which spans the same as B's
 * rows R.
 */
#include "factor/whole.h"

#include "core/vector.h"
#include "factor/passes.h"

/* A sum of squares must keep this share of the whole's, to be found by subtraction. */
#define LEAST_SHARE 0.01

struct mx_remnant {
    const mx_whole *whole;
    bool is_related; /* if not, the rest is unset */
    const mx_design *design;
    mx_design lost;                 /* the whole's design, on the rows F */
    int64_t *kept_rows, *lost_rows; /* places among the whole's rows */
    int64_t *columns; /* likewise, of the remnant's columns once the flat ones are gone */
    mx_mat turn;      /* C = B[R] turn */
    mx_mat along;     /* U[R]' C */
};

maxie_status mx_whole_square(mx_pool *pool, mx_whole *whole) {
    const int64_t side = mx_short_side(&whole->design);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    mx_mat there;
    MX_CHECK(MX_NEW(pool, whole->remnant, 1));
    MX_CHECK(mx_host_matrix(pool, side, side, &whole->square));
    MX_CHECK(mx_mirror(&whole->backend, &scratch, whole->square, &there));
    MX_CHECK(mx_square(&whole->backend, &whole->design, NULL, there));
    MX_CHECK(mx_download(&whole->backend, whole->square, there));
out:
    mx_pool_free(&scratch);
    return status;
}

static MX_STATUS divide_rows(mx_pool *scratch, mx_remnant *remnant) {
    const mx_design *whole = &remnant->whole->design, *design = remnant->design;
    int64_t kept = 0, lost = 0;
    MX_TRY(MX_NEW(scratch, remnant->kept_rows, design->n));
    MX_TRY(MX_NEW(scratch, remnant->lost_rows, whole->n - design->n));
    for (int64_t i = 0; i < whole->n; i++)
        if (kept < design->n && mx_pick(design->rows, kept) == mx_pick(whole->rows, i))
            remnant->kept_rows[kept++] = i;
        else
            remnant->lost_rows[lost++] = i;
    return mx_design_subset(scratch, whole, remnant->lost_rows, lost, &remnant->lost);
}

static double squares_of(mx_mat packed) {
    return mx_dot(packed.data, packed.data, packed.rows * packed.cols);
}

/* With H = B[R]' C, the spans are the same if B[R] = C H' and H'H is definite; turn is then
 * H inverse(H'H). A level that has lost nearly all its samples makes that large. */
static MX_STATUS relate_bases(const mx_backend *host, mx_pool *scratch, mx_remnant *remnant) {
    const mx_mat own = remnant->design->basis;
    mx_design kept;
    mx_mat overlap;
    MX_TRY(mx_design_subset(scratch, &remnant->whole->design, remnant->kept_rows, own.rows, &kept));
    MX_TRY(mx_host_matrix(scratch, kept.basis.cols, own.cols, &remnant->turn));
    MX_TRY(mx_host_matrix(scratch, own.cols, own.cols, &overlap));
    MX_TRY(mx_gemm(host, 1, mx_t(kept.basis), own, 0, remnant->turn));
    MX_TRY(mx_gemm(host, -1, own, mx_t(remnant->turn), 1, kept.basis));
    MX_TRY(mx_syrk(host, mx_t(remnant->turn), 0, overlap));
    MX_TRY(mx_potrf(host, overlap, &remnant->is_related));
    if (remnant->is_related)
        MX_TRY(mx_potrs(host, overlap, mx_t(remnant->turn)));
    remnant->is_related = remnant->is_related && squares_of(kept.basis) < 1e-24 &&
                          squares_of(remnant->turn) < (double)own.cols + 1 / LEAST_SHARE;
    return mx_team_all(host->context, &remnant->is_related);
}

/* U[R]' B[R] = U'B - U[F]' B[F], where U'B is 0 for the intercept and then the whole's loadings.
 * The sums of squares follow likewise. Returns whether enough of each is left. */
static MX_STATUS subtract_moments(const mx_backend *host, mx_pool *scratch, mx_remnant *remnant,
                                  mx_mat sums, bool *trusted) {
    const mx_design *whole = &remnant->whole->design;
    const int64_t k = whole->basis.cols, own = remnant->turn.cols;
    mx_mat lost;
    MX_TRY(mx_host_matrix(scratch, whole->p, k + 1, &lost));
    if (remnant->lost.n > 0)
        MX_TRY(mx_sum_moments(host, &remnant->lost, false, lost));
    MX_TRY(mx_combine(host, -1, whole->loadings, 1, mx_cols(lost, 1, k - 1)));
    MX_TRY(mx_gemm(host, -1, mx_cols(lost, 0, k), remnant->turn, 0, mx_cols(sums, 0, own)));
    *trusted = true;
    for (int64_t j = 0; j < whole->p; j++) {
        const double before = whole->sd[j] * whole->sd[j] * (double)(whole->n - 1);
        double left = mx_column(sums, own)[j] = fmax(before - mx_column(lost, k)[j], 0);
        for (int64_t c = 0; c < own; c++)
            left -= mx_column(sums, c)[j] * mx_column(sums, c)[j];
        *trusted = *trusted && (before == 0 || left >= LEAST_SHARE * before);
    }
    MX_TRY(mx_host_matrix(scratch, whole->p, own, &remnant->along));
    MX_TRY(mx_combine(host, 1, mx_cols(sums, 0, own), 0, remnant->along));
    return mx_team_all(host->context, trusted);
}

maxie_status mx_measure_remnant(const mx_whole *whole, mx_pool *pool, mx_pool *scratch,
                                mx_design *design, bool *measured) {
    const mx_backend host = mx_host_of(&whole->backend);
    mx_remnant *remnant = whole->remnant;
    mx_mat sums;
    *remnant = (mx_remnant){whole, .design = design};
    *measured = false;
    if (design->wide != whole->design.wide || 2 * design->n < whole->design.n)
        return MAXIE_OK;
    MX_TRY(divide_rows(scratch, remnant));
    MX_TRY(relate_bases(&host, scratch, remnant));
    if (!remnant->is_related)
        return MAXIE_OK;
    MX_TRY(MX_NEW(scratch, remnant->columns, design->p));
    MX_TRY(mx_host_matrix(pool, design->p, design->basis.cols + 1, &sums));
    MX_TRY(subtract_moments(&host, scratch, remnant, sums, measured));
    if (!*measured)
        return MAXIE_OK;
    design->scale = whole->design.scale;
    MX_TRY(MX_COPY(pool, design->mean, whole->design.mean, design->p));
    return mx_design_from_sums(&whole->backend, pool, design, sums);
}

/* A tall square needs enough left of each column that it keeps. A wide one is a sum over all the
 * columns, which must have one scale, and to which those that were dropped must have added nothing.
 */
maxie_status mx_derivable_remnant(const mx_whole *whole, const mx_design *design,
                                  const mx_remnant **remnant) {
    const mx_design *all = &whole->design;
    bool is_derivable = whole->remnant->is_related && design->wide == all->wide;
    double before = 0, after = 0;
    for (int64_t j = 0, at = 0; j < all->p && is_derivable; j++) {
        const bool is_kept = at < design->p && mx_pick(design->cols, at) == mx_pick(all->cols, j);
        before += all->norm[j] * all->norm[j];
        if (!is_kept) {
            before += all->sd[j] * all->sd[j] * (double)all->n;
            continue;
        }
        const double squares = design->norm[at] * design->norm[at];
        after += squares;
        if (all->wide)
            is_derivable = design->scale[at] == design->scale[0];
        else
            is_derivable = all->norm[j] > 0 && squares >= LEAST_SHARE * all->norm[j] * all->norm[j];
        whole->remnant->columns[at++] = j;
    }
    is_derivable = is_derivable && after >= LEAST_SHARE * before;
    MX_TRY(mx_team_all(whole->backend.context, &is_derivable));
    *remnant = is_derivable ? whole->remnant : NULL;
    return MAXIE_OK;
}

typedef struct {
    const mx_remnant *remnant;
    mx_mat less;   /* what is taken from the whole's square */
    mx_mat square; /* which is `less`, if no column was dropped */
} derivation;

/* The upper triangle is cleared, as mx_square leaves it. */
static maxie_status subtract_column(const void *argument, int64_t item, int lane) {
    (void)lane;
    const derivation *job = argument;
    const int64_t side = job->square.rows, *places = job->remnant->columns;
    const int64_t j = item % 2 ? side - 1 - item / 2 : item / 2; /* long and short ones alternate */
    const double *scale = job->remnant->design->scale;
    const double *all = mx_column(job->remnant->whole->square, places[j]),
                 *less = mx_column(job->less, places[j]);
    double *column = mx_column(job->square, j);
    mx_fill(0, column, j);
    for (int64_t i = j; i < side; i++)
        column[i] = (all[places[i]] - less[places[i]]) * (scale[i] * scale[j]);
    return MAXIE_OK;
}

/* The remnant's square is X[R]'X[R] less L L', with L = X[R]' C. X'B is 0, so L = -X[F]' B[F] turn.
 */
static MX_STATUS derive_tall(const mx_backend *host, mx_pool *scratch, const mx_remnant *remnant,
                             mx_mat square) {
    const int64_t p = remnant->whole->design.p, k = remnant->turn.rows;
    derivation job = {remnant, square, square};
    mx_mat lost, along;
    if (square.rows < p)
        MX_TRY(mx_host_matrix(scratch, p, p, &job.less));
    MX_TRY(mx_host_matrix(scratch, p, k + 1, &lost));
    MX_TRY(mx_host_matrix(scratch, p, remnant->turn.cols, &along));
    if (remnant->lost.n > 0) {
        MX_TRY(mx_sum_moments(host, &remnant->lost, true, lost));
        MX_TRY(mx_square(host, &remnant->lost, NULL, job.less));
    }
    MX_TRY(mx_gemm(host, -1, mx_cols(lost, 0, k), remnant->turn, 0, along));
    MX_TRY(mx_syrk(host, along, remnant->lost.n > 0, job.less));
    return mx_for_each(square.rows, mx_lanes(), subtract_column, &job);
}

/* The remnant's square is P K P, for the whole's K on the rows R, and P = I - C C'. That is
 * K - C G' - G C', where G = K C - C (C'K C) / 2. */
static MX_STATUS derive_wide(const mx_backend *host, mx_pool *scratch, const mx_remnant *remnant,
                             mx_mat square) {
    const mx_mat basis = remnant->design->basis;
    const double factor = remnant->design->scale[0] * remnant->design->scale[0];
    mx_mat g, inner;
    for (int64_t j = 0; j < square.cols; j++) {
        const double *all = mx_column(remnant->whole->square, remnant->kept_rows[j]);
        for (int64_t i = j; i < square.rows; i++)
            mx_column(square, j)[i] = factor * all[remnant->kept_rows[i]];
        mx_column(square, j)[j] /= 2; /* so that K is this triangle plus its transpose */
        mx_fill(0, mx_column(square, j), j);
    }
    MX_TRY(mx_host_matrix(scratch, basis.rows, basis.cols, &g));
    MX_TRY(mx_host_matrix(scratch, basis.cols, basis.cols, &inner));
    MX_TRY(mx_gemm(host, 1, square, basis, 0, g));
    MX_TRY(mx_gemm(host, 1, mx_t(square), basis, 1, g));
    MX_TRY(mx_gemm(host, 1, mx_t(basis), g, 0, inner));
    MX_TRY(mx_gemm(host, -0.5, basis, inner, 1, g));
    for (int64_t j = 0; j < square.cols; j++)
        mx_column(square, j)[j] *= 2;
    MX_TRY(mx_gemm(host, -1, basis, mx_t(g), 1, square));
    MX_TRY(mx_gemm(host, -1, g, mx_t(basis), 1, square));
    for (int64_t j = 0; j < square.cols; j++)
        mx_fill(0, mx_column(square, j), j);
    return MAXIE_OK;
}

maxie_status mx_remnant_square(const mx_backend *backend, const mx_remnant *remnant,
                               mx_mat square) {
    const mx_backend host = mx_host_of(backend);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(backend->context);
    mx_mat here = square;
    if (mx_is_gpu(backend))
        MX_CHECK(mx_host_matrix(&scratch, square.rows, square.cols, &here));
    MX_CHECK((remnant->design->wide ? derive_wide : derive_tall)(&host, &scratch, remnant, here));
    MX_CHECK(mx_upload(backend, square, here));
out:
    mx_pool_free(&scratch);
    return status;
}

/* With z the values, the vector is z[R] - C C'z[R], and so its product with U[R] is
 * U'z - U[F]'z[F] - (U[R]'C) (C'z[R]). */
static MX_STATUS subtract_cross(const mx_backend *host, mx_pool *scratch, const mx_remnant *remnant,
                                mx_crossing known, double *product) {
    const mx_design *design = remnant->design;
    mx_mat kept, lost, along, less;
    MX_TRY(mx_host_matrix(scratch, design->n, 1, &kept));
    MX_TRY(mx_host_matrix(scratch, remnant->lost.n, 1, &lost));
    MX_TRY(mx_host_matrix(scratch, design->basis.cols, 1, &along));
    MX_TRY(mx_host_matrix(scratch, remnant->along.rows, 1, &less));
    for (int64_t i = 0; i < kept.rows; i++)
        mx_column(kept, 0)[i] = known.values[remnant->kept_rows[i]];
    for (int64_t i = 0; i < lost.rows; i++)
        mx_column(lost, 0)[i] = known.values[remnant->lost_rows[i]];
    if (squares_of(lost) > 0)
        MX_TRY(mx_cross_unadjusted(host, &remnant->lost, lost, less));
    MX_TRY(mx_gemm(host, 1, mx_t(design->basis), kept, 0, along));
    MX_TRY(mx_gemm(host, 1, remnant->along, along, 1, less));
    for (int64_t j = 0; j < design->p; j++)
        product[j] =
            (known.crossed[remnant->columns[j]] - mx_column(less, 0)[remnant->columns[j]]) *
            design->scale[j];
    return MAXIE_OK;
}

maxie_status mx_remnant_cross(const mx_remnant *remnant, mx_crossing known, double *product,
                              bool *found) {
    const mx_backend host = mx_host_of(&remnant->whole->backend);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(host.context);
    *found =
        mx_dot(known.vector, known.vector, remnant->design->n) >=
        LEAST_SHARE * LEAST_SHARE * mx_dot(known.values, known.values, remnant->whole->design.n);
    MX_CHECK(mx_team_all(host.context, found));
    if (*found)
        MX_CHECK(subtract_cross(&host, &scratch, remnant, known, product));
out:
    mx_pool_free(&scratch);
    return status;
}
