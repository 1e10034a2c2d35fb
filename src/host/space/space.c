#include "space/space.h"

#include "core/vector.h"

/* Removing a span once leaves an error in proportion to what was removed; twice, only rounding. */
enum { REPEATS = 2 };
/* Of a term's sum of squares, which was 1: a resample has drawn none of its samples. */
#define NOT_DRAWN 1e-10

void mx_space_weigh(const mx_space *space, mx_mat vectors) {
    for (int64_t j = 0; space->roots && j < vectors.cols; j++)
        for (int64_t i = 0; i < space->n; i++)
            mx_column(vectors, j)[i] *= space->roots[i];
}

double mx_level_weight(const mx_space *space, int64_t level) {
    const mx_clusters *levels = &space->levels;
    double weight = 0;
    for (int32_t k = levels->starts[level]; k < levels->starts[level + 1]; k++)
        weight += pow(mx_root_of(space, levels->members[k]), 2);
    return weight;
}

/* Removes one level's mean, under weights multiplied by `factors` unless that is NULL. Returns the
 * coordinate of what it removed. */
static double remove_mean(const mx_space *space, int64_t level, const double *factors,
                          double *vector) {
    const int32_t *first = space->levels.members + space->levels.starts[level];
    const int32_t *end = space->levels.members + space->levels.starts[level + 1];
    double sum = 0, weight = 0;
    for (const int32_t *i = first; i < end; i++) {
        const double root = mx_root_of(space, *i), share = factors ? factors[*i] * root : root;
        sum += share * vector[*i];
        weight += share * root;
    }
    if (weight == 0)
        return 0;
    const double mean = sum / weight;
    for (const int32_t *i = first; i < end; i++)
        vector[*i] -= mean * mx_root_of(space, *i);
    return sum / sqrt(weight);
}

static double remove_direction(const double *direction, double *vector, int64_t n) {
    const double product = mx_dot(direction, vector, n);
    mx_axpy(-product, direction, vector, n);
    return product;
}

static void remove_once(const mx_space *space, double *vector, double *along) {
    const int64_t levels = space->levels.count;
    for (int64_t c = 0; c < levels + mx_space_term_count(space); c++) {
        const double coordinate =
            c < levels ? remove_mean(space, c, NULL, vector)
                       : remove_direction(mx_space_term(space, c - levels), vector, space->n);
        if (along)
            along[c] += coordinate;
    }
}

void mx_space_residualise(const mx_space *space, mx_mat vectors) {
    for (int64_t j = 0; j < vectors.cols; j++)
        for (int repeat = 0; repeat < REPEATS; repeat++)
            remove_once(space, mx_column(vectors, j), NULL);
}

void mx_residualise(mx_mat basis, mx_mat vectors) {
    const mx_space space = mx_space_spanned(basis);
    mx_space_residualise(&space, vectors);
}

void mx_space_centre(const mx_space *space, mx_mat vectors) {
    const int64_t n = space->n;
    const double weight = space->roots ? mx_dot(space->roots, space->roots, n) : (double)n;
    for (int64_t step = 0; step < REPEATS * vectors.cols; step++) {
        double *vector = mx_column(vectors, step / REPEATS);
        const double sum = space->roots ? mx_dot(space->roots, vector, n) : mx_sum(vector, n);
        for (int64_t i = 0; i < n; i++)
            vector[i] -= sum / weight * mx_root_of(space, i);
    }
}

double mx_space_decompose(const mx_space *space, double *vector, double *along) {
    for (int repeat = 0; repeat < REPEATS; repeat++)
        remove_once(space, vector, along);
    return sqrt(mx_dot(vector, vector, space->n));
}

double mx_space_extend(const mx_space *space, mx_mat others, double least, mx_mat *basis) {
    const mx_space beside = {space->n, .terms = others, .further = *basis};
    double *next = mx_column(*basis, basis->cols);
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        remove_once(space, next, NULL);
        remove_once(&beside, next, NULL);
    }
    const double length = sqrt(mx_dot(next, next, space->n));
    if (!(length > least))
        return 0;
    mx_scale(1 / length, next, space->n);
    basis->cols++;
    return length;
}

maxie_status mx_remove_by_duals(maxie_context *context, mx_mat columns, mx_mat duals,
                                mx_mat vectors) {
    const mx_backend host = mx_cpu_backend(context);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    mx_mat along;
    if (columns.cols == 0)
        return status;
    MX_CHECK(mx_host_matrix(&scratch, columns.cols, vectors.cols, &along));
    MX_CHECK(mx_gemm(&host, 1, mx_t(duals), vectors, 0, along));
    MX_CHECK(mx_gemm(&host, -1, columns, along, 1, vectors));
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_remove_span(maxie_context *context, mx_mat basis, mx_mat vectors) {
    return mx_remove_by_duals(context, basis, basis, vectors);
}

/* Writes a level's direction at its own samples, and leaves the other entries alone. */
static void write_level(const mx_space *space, int64_t level, double *direction) {
    const mx_clusters *levels = &space->levels;
    const double length = sqrt(mx_level_weight(space, level));
    for (int32_t k = levels->starts[level]; length > 0 && k < levels->starts[level + 1]; k++)
        direction[levels->members[k]] = mx_root_of(space, levels->members[k]) / length;
}

maxie_status mx_space_directions(mx_pool *pool, const mx_space *space, mx_mat *directions) {
    const int64_t levels = space->levels.count;
    MX_TRY(mx_host_matrix(pool, space->n, levels + mx_space_term_count(space), directions));
    for (int64_t level = 0; level < levels; level++)
        write_level(space, level, mx_column(*directions, level));
    directions->cols = levels;
    mx_append_columns(directions, space->terms);
    mx_append_columns(directions, space->further);
    return MAXIE_OK;
}

void mx_space_leverages(const mx_space *space, double *leverages) {
    mx_fill(0, leverages, space->n);
    for (int64_t level = 0; level < space->levels.count; level++)
        write_level(space, level, leverages);
    for (int64_t i = 0; i < space->n; i++)
        leverages[i] *= leverages[i];
    for (int64_t t = 0; t < mx_space_term_count(space); t++) {
        const double *term = mx_space_term(space, t);
        for (int64_t i = 0; i < space->n; i++)
            leverages[i] += term[i] * term[i];
    }
}

/* A level without weight adds nothing. */
static int64_t rank_of(const mx_space *space) {
    int64_t rank = mx_space_term_count(space);
    for (int64_t level = 0; level < space->levels.count; level++)
        rank += mx_level_weight(space, level) > 0;
    return rank;
}

int64_t mx_space_counted(const mx_space *space) {
    int64_t count = 0;
    for (int64_t i = 0; i < space->n; i++)
        count += mx_root_of(space, i) > 0;
    return count;
}

maxie_status mx_space_reweigh(mx_pool *pool, const mx_space *space, const double *factors,
                              mx_space *reweighed) {
    const int64_t n = space->n;
    double *roots = NULL;
    mx_mat terms;
    MX_TRY(MX_NEW(pool, roots, n));
    MX_TRY(mx_host_matrix(pool, n, mx_space_term_count(space), &terms));
    for (int64_t i = 0; i < n; i++)
        roots[i] = sqrt(factors[i]) * mx_root_of(space, i);
    mx_space made = {n, .roots = roots, .clusters = space->clusters, .levels = space->levels};
    /* A term had length 1, and has about this now; the factors' scale thus changes no rank. */
    const double usual_length = sqrt(mx_sum(factors, n) / (double)n);
    terms.cols = 0;
    for (int64_t t = 0; t < mx_space_term_count(space); t++) {
        for (int64_t i = 0; i < n; i++)
            mx_column(terms, terms.cols)[i] = sqrt(factors[i]) * mx_space_term(space, t)[i];
        mx_space_extend(&made, (mx_mat){0}, MX_RANK_TOLERANCE * usual_length, &terms);
    }
    made.terms = terms;
    made.m = mx_space_counted(&made) - rank_of(&made);
    *reweighed = made;
    return MAXIE_OK;
}

int64_t mx_products_scratch(const mx_space *space, int64_t columns) {
    const int64_t size = mx_space_term_count(space) + columns;
    return space->n + size * size;
}

static const double *term_or_column(const mx_space *space, mx_mat columns, int64_t j) {
    const int64_t terms = mx_space_term_count(space);
    return j < terms ? mx_space_term(space, j) : mx_column(columns, j - terms);
}

/* Gauss's elimination of the first `count` rows and columns from a lower triangle. */
static void eliminate(mx_mat square, int64_t count) {
    for (int64_t j = 0; j < count; j++) {
        const double *pivot = mx_column(square, j);
        for (int64_t later = j + 1; later < square.rows && pivot[j] > NOT_DRAWN; later++)
            mx_axpy(-pivot[later] / pivot[j], pivot + later, mx_column(square, later) + later,
                    square.rows - later);
    }
}

/* A projection is needed on only one side of a product, so only that side loses its levels. */
void mx_space_products(const mx_space *space, const double *factors, mx_mat columns,
                       double *scratch, mx_mat products) {
    const int64_t n = space->n, terms = mx_space_term_count(space), size = terms + columns.cols;
    const mx_mat square = mx_doubles(scratch + n, size, size);
    double *weighted = scratch;
    for (int64_t j = 0; j < size; j++) {
        memcpy(weighted, term_or_column(space, columns, j), (size_t)n * sizeof *weighted);
        for (int64_t level = 0; level < space->levels.count; level++)
            remove_mean(space, level, factors, weighted);
        for (int64_t i = 0; i < n; i++)
            weighted[i] *= factors[i];
        for (int64_t i = j; i < size; i++)
            mx_column(square, j)[i] = mx_dot(weighted, term_or_column(space, columns, i), n);
    }
    eliminate(square, terms);
    for (int64_t j = 0; j < columns.cols; j++)
        for (int64_t i = j; i < columns.cols; i++)
            mx_column(products, j)[i] = mx_column(square, terms + j)[terms + i];
}
