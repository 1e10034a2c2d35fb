/* Once a mediator's products with the terms are known, its residuals can be formed a few samples at
 * a time. So X is read twice, but in its own order, and each tile is worked on within the cache. */
#include "core/vector.h"
#include "factor/passes.h"
#include "factor/tile_pass.h"
#include "omnibus/omnibus.h"

/* Each side removes its own terms from what the last one left. */
typedef struct {
    mx_mat terms, products; /* X' terms */
    mx_mat squared;
} side;

maxie_status mx_ones_and_squares(mx_pool *pool, mx_mat vectors, mx_mat *squared) {
    MX_TRY(mx_host_matrix(pool, vectors.rows, 1 + vectors.cols, squared));
    mx_fill(1, squared->data, vectors.rows);
    for (int64_t v = 0; v < vectors.cols; v++)
        mx_square_each(mx_column(vectors, v), mx_column(*squared, 1 + v), vectors.rows);
    return MAXIE_OK;
}

static maxie_status visit_tile(const mx_tile_pass *pass, mx_tile tile, mx_mat sums) {
    const side *sides = pass->user;
    const int64_t n = tile.values.rows, p = tile.values.cols;
    mx_mat squares = tile.values;
    squares.data = tile.spare;
    for (int64_t s = 0, first = 0; s < 2; first += sides[s++].squared.cols) {
        MX_TRY(mx_gemm(pass->host, -1, mx_rows(sides[s].terms, tile.row, n),
                       mx_t(mx_rows(sides[s].products, tile.col, p)), 1, tile.values));
        mx_square_each(tile.values.data, tile.spare, n * p);
        MX_TRY(mx_gemm(pass->host, 1, mx_t(squares), mx_rows(sides[s].squared, tile.row, n), 1,
                       mx_cols(sums, first, sides[s].squared.cols)));
    }
    return MAXIE_OK;
}

maxie_status mx_scan_by_tiles(mx_pool *scratch, const mx_rows_problem *problem,
                              const mx_omnibus_batch *batch, mx_mat moments) {
    const mx_backend *host = &problem->factor->backend;
    const mx_design *design = problem->factor->design;
    const mx_mat shared = problem->curvature->shared, own = batch->parts->terms;
    const mx_mat outcomes = mx_cols(batch->vectors, 1, batch->parts->pairs);
    const int64_t terms = shared.cols + own.cols;
    mx_mat columns, products;
    MX_TRY(mx_host_matrix(scratch, design->n, terms + outcomes.cols, &columns));
    MX_TRY(mx_host_matrix(scratch, design->p, columns.cols, &products));
    columns.cols = 0;
    mx_append_columns(&columns, shared);
    mx_append_columns(&columns, own);
    mx_append_columns(&columns, outcomes);
    MX_TRY(mx_cross_unadjusted(host, design, columns, products));
    mx_mat wanted = mx_cols(batch->products, 0, 0);
    mx_append_columns(&wanted, mx_cols(products, shared.cols, 1));
    mx_append_columns(&wanted, mx_cols(products, terms, outcomes.cols));
    side sides[2] = {{shared, mx_cols(products, 0, shared.cols)},
                     {own, mx_cols(products, shared.cols, own.cols)}};
    MX_TRY(mx_ones_and_squares(scratch, mx_cols(own, 0, 1), &sides[0].squared));
    MX_TRY(mx_ones_and_squares(scratch, outcomes, &sides[1].squared));
    const mx_tile_pass pass = {.host = host,
                               .design = design,
                               .stage = "testing each mediator",
                               .adjusted = true,
                               .by_mediator = true,
                               .visit = visit_tile,
                               .user = sides,
                               .needs_spare = true};
    return mx_tiles_run(&pass, moments);
}
