/* Shuffling one vector many times.
 *
 * A shuffle is over slots: the samples of all pairs together, sorted by stratum. It is Fisher and
 * Yates's, inside out, and slot i of draw d takes word i of that draw's random numbers. */
#ifndef MX_KERNELS_SHUFFLE_H
#define MX_KERNELS_SHUFFLE_H

#include "kernels/random.h"

/* Which permutations a block holds: consecutive ones, or those listed. */
typedef struct {
    int64_t first;         /* the draw at the start of the round */
    int64_t offset;        /* of the block in the round, or in the list */
    const int64_t *listed; /* places in the round, or NULL */
} mx_draws;

MX_SHARED int64_t mx_place_in_round(const mx_draws *draws, int64_t item) {
    return draws->listed ? draws->listed[draws->offset + item] : draws->offset + item;
}

MX_SHARED uint64_t mx_draw_number(const mx_draws *draws, int64_t item) {
    return (uint64_t)(draws->first + mx_place_in_round(draws, item));
}

typedef struct {
    uint64_t key;
    mx_draws draws;
    int64_t slots;
    const int32_t *stratum_start; /* for each slot; NULL if there is one stratum */
    const int32_t *row_of_slot; /* -1 where these values lack the sample; NULL if it is the slot */
    const double *values;
    int32_t *order; /* for each permutation, the slot from which each slot takes its value */
    mx_mat out;     /* a column for each permutation */
} mx_shuffle_args;

/* Uniform below `bound`, exactly: by Lemire's (2019) method, the few words that would favour some
 * values are replaced from further counters. */
MX_SHARED int32_t mx_bounded(uint64_t key, uint64_t draw, uint32_t slot, uint32_t word,
                             uint32_t bound) {
    uint64_t product = (uint64_t)word * bound;
    for (uint32_t attempt = 1; (uint32_t)product < bound && (uint32_t)product < (0 - bound) % bound;
         attempt++)
        product = (uint64_t)mx_random(key, MX_FOR_SHUFFLE, draw, slot, attempt).word[0] * bound;
    return (int32_t)(product >> 32);
}

/* A slot that these values lack passes its turn along the permutation's cycle. That leaves a
 * uniform shuffle of the others, and the same one as far as possible for pairs that differ. */
MX_SHARED void mx_place_value(const mx_shuffle_args *args, const int32_t *order, int64_t slot,
                              int64_t permutation) {
    const int32_t *rows = args->row_of_slot;
    if (!rows) {
        mx_put(&args->out, slot, permutation, args->values[order[slot]]);
        return;
    }
    if (rows[slot] < 0)
        return;
    int32_t from = order[slot];
    while (rows[from] < 0)
        from = order[from];
    mx_put(&args->out, rows[slot], permutation, args->values[rows[from]]);
}

/* One item a permutation. This is the definition, which orders.h and the CPU's loops match. */
MX_SHARED void mx_shuffle_item(const mx_shuffle_args *args, int64_t item) {
    const uint64_t draw = mx_draw_number(&args->draws, item);
    int32_t *order = args->order + item * args->slots;
    mx_words words = {{0, 0, 0, 0}};
    for (int64_t slot = 0; slot < args->slots; slot++) {
        if (slot % 4 == 0)
            words = mx_random(args->key, MX_FOR_SHUFFLE, draw, (uint32_t)(slot / 4), 0);
        const int64_t start = args->stratum_start ? args->stratum_start[slot] : 0;
        const int64_t partner =
            start + mx_bounded(args->key, draw, (uint32_t)slot, words.word[slot % 4],
                               (uint32_t)(slot - start + 1));
        if (partner != slot)
            order[slot] = order[partner];
        order[partner] = (int32_t)slot;
    }
    for (int64_t slot = 0; slot < args->slots; slot++)
        mx_place_value(args, order, slot, item);
}

#endif
