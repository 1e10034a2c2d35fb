#include "simulate/data_file.h"

#include "core/files.h"
#include "core/number.h"
#include "core/vector.h"
#include "io/cells.h"
#include "simulate/event_draws.h"
#include "simulate/real_mediators.h"

typedef struct {
    mx_mat pair, x;
    const double *covariate;
    double *times, *clusters;
} replicate;

static MX_STATUS draw_on_real(mx_pool *pool, const mx_scenario *scenario, const mx_factor *factor,
                              replicate *drawn) {
    MX_TRY(mx_draw_on_real(pool, scenario, factor, 0, 1, &drawn->pair));
    if (scenario->duplicates > 0)
        drawn->x = factor->design->source->x;
    return MAXIE_OK;
}

static MX_STATUS draw_whole(mx_pool *pool, const mx_scenario *scenario, replicate *drawn) {
    const int64_t leading = mx_leading_columns(scenario);
    mx_mat data;
    MX_TRY(mx_draw_data_set(pool, scenario, 0, &data));
    drawn->x = mx_cols(data, leading, scenario->p);
    drawn->pair = mx_cols(data, leading + scenario->p, 2);
    if (leading > 1)
        drawn->covariate = mx_column(data, 1);
    return mx_cluster_labels(pool, scenario, &drawn->clusters);
}

static void add_header(mx_text *out, const replicate *drawn) {
    mx_text_add(out, "id,A,Y");
    if (drawn->times)
        mx_text_add(out, ",time");
    if (drawn->covariate)
        mx_text_add(out, ",C");
    if (drawn->clusters)
        mx_text_add(out, ",cluster");
    for (int64_t j = 0; j < drawn->x.cols; j++)
        mx_text_format(out, ",X%" PRId64, j + 1);
    mx_text_add(out, "\n");
}

static void add_number(mx_text *out, double value) {
    char number[MX_NUMBER_SIZE];
    mx_print_number(value, number);
    mx_text_format(out, ",%s", number);
}

static void add_row(mx_text *out, const char *id, const replicate *drawn, int64_t row) {
    mx_csv_text(out, id);
    for (int k = 0; k < 2; k++)
        add_number(out, mx_column(drawn->pair, k)[row]);
    if (drawn->times)
        add_number(out, drawn->times[row]);
    if (drawn->covariate)
        add_number(out, drawn->covariate[row]);
    if (drawn->clusters)
        add_number(out, drawn->clusters[row]);
    for (int64_t j = 0; j < drawn->x.cols; j++)
        add_number(out, mx_column(drawn->x, j)[row]);
    mx_text_add(out, "\n");
}

maxie_status mx_write_replicate(mx_pool *pool, const mx_scenario *scenario,
                                const maxie_factor *real, const char *path) {
    const maxie_data *names = real ? real->holder : &(maxie_data){0};
    const int64_t *rows = real ? real->cohort->design.rows : NULL;
    replicate drawn = {0};
    mx_file *file = NULL;
    mx_word name;
    if (real)
        MX_TRY(draw_on_real(pool, scenario, &real->factor, &drawn));
    else
        MX_TRY(draw_whole(pool, scenario, &drawn));
    MX_TRY(mx_draw_events(pool, scenario, 0, drawn.pair, &drawn.times));
    if (pool->context->team.rank > 0)
        return MAXIE_OK;
    MX_TRY(mx_file_create(pool, NULL, path, &file));
    add_header(&file->buffer, &drawn);
    for (int64_t i = 0; i < scenario->n; i++) {
        add_row(&file->buffer, mx_sample_name(names, mx_pick(rows, i), &name), &drawn, i);
        mx_file_pump(file);
    }
    return mx_file_commit(file);
}
