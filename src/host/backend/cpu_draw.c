/* Drawing data sets on the CPU, a run of rows at a time, with the shared kernel's very values. */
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
    int count;
} rows;

MX_VECTORISED static void add_mediator(const mx_draw_args *args, const double *alpha, int64_t j,
                                       const float *restrict noise, rows *restrict run,
                                       double *restrict x) {
    const double rho = j == 0 ? 0 : args->rho, fresh = sqrt(1 - rho * rho), to_a = alpha[j],
                 to_y = alpha[args->p + j];
    const int count = run->count;
    for (int i = 0; i < count; i++)
        x[i] = run->chain[i] = rho * run->chain[i] + fresh * noise[i];
    if (args->dense)
        for (int i = 0; i < count; i++)
            x[i] += to_a * run->a[i];
    else if (to_a != 0)
        for (int i = 0; i < count; i++)
            run->a[i] += to_a * x[i];
    if (to_y != 0)
        for (int i = 0; i < count; i++)
            run->y[i] += to_y * x[i];
}

static void draw_rows(const mx_draw_args *args, int64_t member, int64_t first, int count) {
    const int64_t replicate = args->first + member;
    const mx_mat data = mx_member(args->data, member);
    mx_normal_block normals;
    rows run;
    run.count = count;
    mx_cpu_normals(args->key, MX_FOR_ERRORS, replicate, first, 0, count, &normals);
    for (int i = 0; i < count; i++) {
        double errors[2] = {normals.value[0][i], normals.value[2][i]};
        if (args->errors != MX_GAUSSIAN)
            mx_draw_errors(args->key, args->errors, replicate, first + i, errors);
        run.chain[i] = 0;
        // NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): `count` are drawn
        run.a[i] = args->sigma_a * errors[0];
        run.y[i] = args->sigma_y * errors[1];
    }
    for (int64_t j = 0; j < args->p; j++) {
        if (j % 4 == 0)
            mx_cpu_normals(args->key, MX_FOR_MEDIATORS, replicate, first, j / 4, count, &normals);
        add_mediator(args, mx_coefficients_of(args, member), j, normals.value[j % 4], &run,
                     mx_column(data, j + 1) + first);
    }
    for (int i = 0; i < count; i++)
        mx_finish_row(args, member, first + i, run.a[i], run.y[i]);
}

void mx_cpu_draw(const mx_draw_args *args, int64_t first, int64_t end) {
    const int64_t n = args->data.first.rows;
    for (int64_t item = first, count = 0; item < end; item += count) {
        count = mx_min(mx_min(end - item, n - item % n), MX_WORD_BLOCK);
        draw_rows(args, item / n, item % n, (int)count);
    }
}
