/* Philox 4x32-10, many counters at a time. Compilers make poor work of its 32-by-32-bit products,
 * so on x86 the rounds are spelled out, with each word in the low half of a 64-bit lane. */
#include "backend/cpu_kernels.h"

#ifdef __x86_64__
#include <immintrin.h>

/* `Lanes` and `Words` are vectors of as many 64-bit and 32-bit integers. The high halves collect
 * rubbish, which the product ignores. Four vectors at once hide the product's latency. */
#define DEFINE_PHILOX(name, isa, width, Register, multiply)                                 \
    __attribute__((target(isa))) static void name(                                          \
        const uint32_t key[2], const uint32_t counter[4], int count, mx_word_block *out) {  \
        typedef uint64_t Lanes __attribute__((vector_size(8 * (width))));                   \
        typedef uint32_t Words __attribute__((vector_size(4 * (width)), aligned(4)));       \
        const Lanes zero = {0}, m0 = zero + PHILOX_M4x32_0, m1 = zero + PHILOX_M4x32_1;     \
        Lanes next = zero + counter[0];                                                     \
        for (int lane = 0; lane < (width); lane++)                                          \
            next[lane] += (uint64_t)lane;                                                   \
        for (int first = 0; first < count; first += 4 * (width)) {                          \
            Lanes x[4][4];                                                                  \
            for (int v = 0; v < 4; v++, next += (width))                                    \
                for (int k = 0; k < 4; k++)                                                 \
                    x[v][k] = k == 0 ? next : zero + counter[k];                            \
            _Pragma("GCC unroll 10") for (uint32_t round = 0; round < 10;                   \
                                          round++) for (int v = 0; v < 4; v++) {            \
                const Lanes low = (Lanes)multiply((Register)x[v][0], (Register)m0),         \
                            high = (Lanes)multiply((Register)x[v][2], (Register)m1);        \
                x[v][0] = high >> 32 ^ x[v][1] ^ (uint32_t)(key[0] + round * PHILOX_W32_0); \
                x[v][2] = low >> 32 ^ x[v][3] ^ (uint32_t)(key[1] + round * PHILOX_W32_1);  \
                x[v][1] = high;                                                             \
                x[v][3] = low;                                                              \
            }                                                                               \
            for (int v = 0; v < 4; v++)                                                     \
                for (int k = 0; k < 4; k++)                                                 \
                    *(Words *)&out->word[k][first + v * (width)] =                          \
                        __builtin_convertvector(x[v][k], Words);                            \
        }                                                                                   \
    }

DEFINE_PHILOX(philox_avx512, "avx512f", 8, __m512i, _mm512_mul_epu32)
DEFINE_PHILOX(philox_avx2, "avx2", 4, __m256i, _mm256_mul_epu32)
#endif

void mx_cpu_words(uint64_t key, uint32_t use, uint64_t draw, uint32_t first, uint32_t second,
                  int count, mx_word_block *out) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2")) {
        const uint32_t split[2] = {(uint32_t)key, (uint32_t)(key >> 32)};
        const philox4x32_ctr_t counter = mx_counter(use, draw, first, second);
        (__builtin_cpu_supports("avx512f") ? philox_avx512 : philox_avx2)(split, counter.v, count,
                                                                          out);
        return;
    }
#endif
    for (int i = 0; i < count; i++) {
        const mx_words made = mx_random(key, use, draw, first + (uint32_t)i, second);
        for (int k = 0; k < 4; k++)
            out->word[k][i] = made.word[k];
    }
}
