/* The CPU's tuned forms of the shared kernels. Each takes items [first, end), with its matrices
 * stored by columns. */
#ifndef MX_BACKEND_CPU_KERNELS_H
#define MX_BACKEND_CPU_KERNELS_H

#include "core/vector.h"
#include "kernels/kernels.h"

/* The CPU's mx_operations.run. */
maxie_status mx_cpu_run(void *state, mx_kernel kernel, const void *arguments, int64_t items);

enum { MX_WORD_BLOCK = 256 };
typedef struct {
    uint32_t word[4][MX_WORD_BLOCK];
} mx_word_block;

/* The words of mx_random for `count` counters from `first`, up to a block of them. */
void mx_cpu_words(uint64_t key, uint32_t use, uint64_t draw, uint32_t first, uint32_t second,
                  int count, mx_word_block *out);

typedef struct {
    float value[4][MX_WORD_BLOCK];
} mx_normal_block;

/* The normals of those words. */
void mx_cpu_normals(uint64_t key, uint32_t use, int64_t draw, int64_t first, int64_t second,
                    int count, mx_normal_block *normals);

/* Its items are the stored lines of the result. */
void mx_cpu_square_sums(const mx_square_sums_args *args, int64_t first, int64_t end);

/* Draws up to a block of one member's rows, from `first`. */
void mx_cpu_draw(const mx_draw_args *args, int64_t member, int64_t first, int count);

void mx_cpu_shuffle(const mx_shuffle_args *args, int64_t first, int64_t end);
void mx_cpu_statistics(const mx_statistic_args *args, int64_t first, int64_t end);
void mx_cpu_tally(const mx_tally_args *args, int64_t first, int64_t end);

#endif
