/* A sequence of random numbers on the host, fixed by a key and a draw's number. */
#ifndef MX_CORE_STREAM_H
#define MX_CORE_STREAM_H

#include "core/base.h"
#include "kernels/random.h"

typedef struct {
    uint64_t key, draw, position;
    mx_words words;
    mx_normals normals;
    int words_left, normals_left;
} mx_stream;

static inline mx_stream mx_stream_of(uint64_t key, int64_t draw) {
    return (mx_stream){.key = key, .draw = (uint64_t)draw};
}

/* Values that derive, from the seed, the keys of these uses. */
enum { MX_KEY_POWER = -1, MX_KEY_SPLIT = -2, MX_KEY_FOLDS = -3, MX_KEY_BOOTSTRAP = -4 };

/* A key that depends on another and on a value, for work that must not share draws. */
uint64_t mx_derive_key(uint64_t key, double value);

double mx_uniform(mx_stream *stream); /* strictly between 0 and 1 */
double mx_normal(mx_stream *stream);
double mx_chi_squared(mx_stream *stream, double df); /* 0 if df is 0 */

/* The constants of Marsaglia and Tsang's (2000) sampler, for a whole number of degrees of freedom.
 */
typedef struct {
    double df, d, c, squeeze;
} mx_chi_squared_law;
mx_chi_squared_law mx_chi_squared_of(double df);

/* One try, from a normal and a uniform; -1 if it is rejected. */
static inline double mx_try_chi_squared(const mx_chi_squared_law *law, double z, double uniform) {
    if (law->df < 2)
        return law->df > 0 ? z * z : 0;
    const double root = 1 + law->c * z, v = root * root * root;
    if (root > 0.5 && uniform < 1 - law->squeeze * z * z * z * z)
        return 2 * law->d * v;
    const bool accepted = root > 0 && log(uniform) < z * z / 2 + law->d * (1 - v + log(v));
    return accepted ? 2 * law->d * v : -1;
}

/* Uniform on 0 .. bound - 1, exactly; bound < 2^32. */
int64_t mx_below(mx_stream *stream, int64_t bound);

/* Leaves a uniform choice of `chosen` items, in uniform order, at the front. */
void mx_shuffle_front(mx_stream *stream, int64_t *items, int64_t count, int64_t chosen);

#endif
