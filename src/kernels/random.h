/* Counter-based random numbers. A draw depends on its key and its counter alone, so threads,
 * batches, ranks and devices change none. */
#ifndef MX_KERNELS_RANDOM_H
#define MX_KERNELS_RANDOM_H

#include <string.h>

#define R123_USE_SSE 0
#define R123_USE_AES_NI 0
#include <Random123/philox.h>

#include "kernels/matrix.h"

typedef struct {
    uint32_t word[4];
} mx_words;

/* The last word of a counter keeps the uses of one key apart. */
enum {
    MX_FOR_SHUFFLE,
    MX_FOR_MEDIATORS,
    MX_FOR_ERRORS,
    MX_FOR_STREAM,
    MX_FOR_KEYS,
    MX_FOR_WISHART
};

/* `draw` numbers the permutation or replicate, and stays below 2^56. */
MX_SHARED philox4x32_ctr_t mx_counter(uint32_t use, uint64_t draw, uint32_t first,
                                      uint32_t second) {
    const philox4x32_ctr_t counter = {
        {first, second, (uint32_t)draw, (uint32_t)(draw >> 32) | use << 24}};
    return counter;
}

MX_SHARED mx_words mx_random(uint64_t key, uint32_t use, uint64_t draw, uint32_t first,
                             uint32_t second) {
    const philox4x32_key_t split = {{(uint32_t)key, (uint32_t)(key >> 32)}};
    const philox4x32_ctr_t made = philox4x32_R(10, mx_counter(use, draw, first, second), split);
    const mx_words words = {{made.v[0], made.v[1], made.v[2], made.v[3]}};
    return words;
}

/* The rest is Box and Muller's transform in fp32, from operations that IEEE 754 fixes exactly:
 * libraries' log and sin differ between devices, and do not vectorise. Its error is about 2e-7,
 * and it reaches 6.6 standard deviations. */

/* -2 log(u) for u = (bits / 2 + 1/2) / 2^31 */
MX_SHARED float mx_squared_radius(uint32_t bits) {
    const float uniform = (float)(int32_t)(bits >> 1) + 0.5F;
    int32_t pattern = 0;
    float mantissa = 0;
    memcpy(&pattern, &uniform, sizeof pattern);
    const int32_t exponent =
        (pattern - 0x3f3504f3) >> 23; /* leaves a mantissa within a factor sqrt(2) of 1 */
    pattern -= exponent * 0x800000;
    memcpy(&mantissa, &pattern, sizeof mantissa);
    const float s = (mantissa - 1) / (mantissa + 1), s2 = s * s;
    const float log_mantissa =
        s * (2 + s2 * (2.0F / 3 + s2 * (2.0F / 5 + s2 * (2.0F / 7 + s2 * (2.0F / 9)))));
    return 2 * ((float)(31 - exponent) * 0.69314718F - log_mantissa);
}

/* An angle within an eighth of a turn of 0, then a swap and a sign to cover the circle. */
MX_SHARED void mx_normal_pair(uint32_t radius_bits, uint32_t angle_bits, float *first,
                              float *second) {
    const float x = (float)(int32_t)(angle_bits | 2) * (0.78539816F / 2147483648.0F), x2 = x * x;
    const float sine =
        x * (1 + x2 * (-1.0F / 6 + x2 * (1.0F / 120 + x2 * (-1.0F / 5040 + x2 * (1.0F / 362880)))));
    const float cosine =
        1 + x2 * (-0.5F + x2 * (1.0F / 24 + x2 * (-1.0F / 720 + x2 * (1.0F / 40320))));
    const float length = sqrtf(mx_squared_radius(radius_bits)),
                radius = angle_bits & 2 ? -length : length;
    *first = radius * (angle_bits & 1 ? sine : cosine);
    *second = radius * (angle_bits & 1 ? cosine : sine);
}

typedef struct {
    float value[4];
} mx_normals;

MX_SHARED mx_normals mx_normals_from(mx_words words) {
    mx_normals normals;
    mx_normal_pair(words.word[0], words.word[1], &normals.value[0], &normals.value[1]);
    mx_normal_pair(words.word[2], words.word[3], &normals.value[2], &normals.value[3]);
    return normals;
}

#endif
