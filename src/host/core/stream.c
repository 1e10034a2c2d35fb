#include "core/stream.h"

static mx_words next_words(mx_stream *stream) {
    const uint64_t position = stream->position++;
    return mx_random(stream->key, MX_FOR_STREAM, stream->draw, (uint32_t)position,
                     (uint32_t)(position >> 32));
}

static uint32_t next_word(mx_stream *stream) {
    if (stream->words_left == 0) {
        stream->words = next_words(stream);
        stream->words_left = 4;
    }
    return stream->words.word[--stream->words_left];
}

uint64_t mx_derive_key(uint64_t key, double value) {
    uint64_t bits = 0;
    value += 0.0; /* -0 is 0 */
    memcpy(&bits, &value, sizeof bits);
    const mx_words words = mx_random(key, MX_FOR_KEYS, 0, (uint32_t)bits, (uint32_t)(bits >> 32));
    return (uint64_t)words.word[0] << 32 | words.word[1];
}

double mx_uniform(mx_stream *stream) {
    return ((double)next_word(stream) + 0.5) / 4294967296.0;
}

double mx_normal(mx_stream *stream) {
    if (stream->normals_left == 0) {
        stream->normals = mx_normals_from(next_words(stream));
        stream->normals_left = 4;
    }
    return stream->normals.value[--stream->normals_left];
}

/* Where root > 1/2 the exact test's right side is above -z^4 / (63 d), so this squeeze is safe,
 * and for a large df it spares nearly every logarithm. */
mx_chi_squared_law mx_chi_squared_of(double df) {
    const double d = df / 2 - 1.0 / 3;
    return (mx_chi_squared_law){df, d, 1 / sqrt(9 * d), 1 / (50 * d)};
}

double mx_chi_squared(mx_stream *stream, double df) {
    const mx_chi_squared_law law = mx_chi_squared_of(df);
    for (;;) {
        const double z = mx_normal(stream), drawn = mx_try_chi_squared(&law, z, mx_uniform(stream));
        if (drawn >= 0)
            return drawn;
    }
}

/* Lemire's (2019) method: the few products that would favour some values are drawn again. */
int64_t mx_below(mx_stream *stream, int64_t bound) {
    for (const uint32_t range = (uint32_t)bound;;) {
        const uint64_t product = (uint64_t)next_word(stream) * range;
        if ((uint32_t)product >= range || (uint32_t)product >= (0 - range) % range)
            return (int64_t)(product >> 32);
    }
}

void mx_shuffle_front(mx_stream *stream, int64_t *items, int64_t count, int64_t chosen) {
    for (int64_t i = 0; i < chosen; i++) {
        const int64_t j = i + mx_below(stream, count - i), moved = items[j];
        items[j] = items[i];
        items[i] = moved;
    }
}
