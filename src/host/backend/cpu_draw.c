/* Drawing data sets on the CPU, a run of rows at a time, with the values of kernels/drawing.h. */
#include "backend/cpu_kernels.h"

MX_VECTORISED static void to_normals(const mx_word_block *restrict words, int count,
                                     mx_normal_block *restrict normals) {
    for (int k = 0; k < 4; k += 2)
        for (int i = 0; i < count; i++)
            mx_normal_pair(words->word[k][i], words->word[k + 1][i], &normals->value[k][i],
                           &normals->value[k + 1][i]);
}

void mx_cpu_normals(uint64_t key, uint32_t use, int64_t draw, int64_t first, int64_t second,
                    int count, mx_normal_block *normals) {
    const int whole = (count + 15) / 16 * 16; /* a scalar remainder would cost more */
    mx_word_block words;
    mx_cpu_words(key, use, (uint64_t)draw, (uint32_t)first, (uint32_t)second, whole, &words);
    to_normals(&words, whole, normals);
}

/* The state of a run of rows, as the mediators are drawn one after another. */
typedef struct {
    double chain[MX_WORD_BLOCK], a[MX_WORD_BLOCK], y[MX_WORD_BLOCK];
    double covariate[MX_WORD_BLOCK], term[MX_WORD_BLOCK], spread[MX_WORD_BLOCK];
    int cluster[MX_WORD_BLOCK]; /* counted from the first row's */
    int64_t member, first;
    int count;
} rows;

static void start_rows(const mx_draw_args *args, rows *run) {
    const int64_t replicate = args->first + run->member, size = args->complications.cluster_size;
    mx_normal_block normals;
    if (!args->planted && args->errors == MX_GAUSSIAN) {
        mx_cpu_normals(args->key, MX_FOR_ERRORS, replicate, run->first, 0, run->count, &normals);
        for (int i = 0; i < run->count; i++) {
            // NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): `count` are drawn
            run->a[i] = args->sigma_a * normals.value[0][i];
            run->y[i] = args->sigma_y * normals.value[2][i];
            run->chain[i] = run->covariate[i] = 0;
        }
        return;
    }
    for (int i = 0; i < run->count; i++) {
        const mx_sample sample = mx_draw_sample(args, replicate, run->first + i);
        run->chain[i] = 0;
        run->a[i] = sample.a;
        run->y[i] = sample.y;
        run->covariate[i] = sample.covariate;
        run->term[i] = sample.term;
        run->spread[i] = sample.spread;
        run->cluster[i] = (int)((run->first + i) / size - run->first / size);
    }
}

/* `shared` has the clusters' noise, or is NULL. */
MX_VECTORISED static void continue_chain(const mx_draw_args *args, int64_t j,
                                         const float *restrict noise, const float *restrict shared,
                                         rows *restrict run, double *restrict x) {
    const double rho = j == 0 ? 0 : args->rho, fresh = sqrt(1 - rho * rho);
    const double own = args->complications.own, from_cluster = args->complications.from_cluster;
    const int count = run->count;
    if (shared)
        for (int i = 0; i < count; i++)
            x[i] = run->chain[i] =
                rho * run->chain[i] +
                fresh * (own * noise[i] + from_cluster * shared[run->cluster[i]]);
    else
        for (int i = 0; i < count; i++)
            x[i] = run->chain[i] = rho * run->chain[i] + fresh * noise[i];
}

MX_VECTORISED static void add_paths(const mx_draw_args *args, int64_t j, rows *restrict run,
                                    double *restrict x) {
    const int64_t p = args->x.first.cols;
    const double *coefficients = mx_column(args->coefficients, run->member);
    const double alpha = coefficients[j], beta = coefficients[p + j];
    const int count = run->count;
    if (args->complications.skewed_mediators)
        for (int i = 0; i < count; i++)
            x[i] = mx_skewed_from(x[i]);
    if (args->planted)
        for (int i = 0; i < count; i++)
            x[i] = run->spread[i] * x[i] + coefficients[2 * p + 1 + j] * run->term[i];
    if (alpha != 0 && args->exposure_first)
        for (int i = 0; i < count; i++)
            x[i] += alpha * run->a[i];
    else if (alpha != 0)
        for (int i = 0; i < count; i++)
            run->a[i] += alpha * x[i];
    if (beta != 0)
        for (int i = 0; i < count; i++)
            run->y[i] += beta * x[i];
}

void mx_cpu_draw(const mx_draw_args *args, int64_t member, int64_t first, int count) {
    const int64_t replicate = args->first + member, size = args->complications.cluster_size;
    const mx_mat x = mx_member(args->x, member);
    mx_normal_block own, shared;
    rows run;
    run.member = member;
    run.first = first;
    run.count = count;
    start_rows(args, &run);
    for (int64_t j = 0; j < x.cols; j++) {
        double *mediator = mx_column(x, j) + first;
        if (j % 4 == 0)
            mx_cpu_normals(args->key, MX_FOR_MEDIATORS, replicate, first, j / 4, count, &own);
        if (j % 4 == 0 && size > 1)
            mx_cpu_normals(args->key, MX_FOR_MEDIATORS, replicate, first / size,
                           j / 4 | MX_OF_CLUSTER, count, &shared);
        continue_chain(args, j, own.value[j % 4], size > 1 ? shared.value[j % 4] : NULL, &run,
                       mediator);
        add_paths(args, j, &run, mediator);
    }
    for (int i = 0; i < count; i++)
        mx_finish_row(args, member, first + i, (mx_sample){run.a[i], run.y[i], run.covariate[i]});
}
