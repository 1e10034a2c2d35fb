/* The shuffle of shuffle.h, with a thread for each slot.
 *
 * Step i of the serial shuffle moves what its partner j holds into slot i, and writes i into j. So
 * a slot ends with the last step that chose it as a partner. If none did, it keeps what it took
 * from its own partner, which the same rule finds among the earlier steps. MX_LINK lists, for each
 * slot, the steps that chose it; MX_ORDER follows the lists, which are about log(n) long at most.
 * MX_PLACE then turns one order into a shuffle of any number of vectors. */
#ifndef MX_KERNELS_ORDERS_H
#define MX_KERNELS_ORDERS_H

#include "kernels/block.h"
#include "kernels/shuffle.h"

/* One permutation's lists. A link is a step's number plus 1, and 0 ends a list. */
typedef struct {
    int32_t *partner; /* of each step */
    int32_t *head;    /* of each slot's list; cleared beforehand */
    int32_t *next;    /* after each step, in the list that holds it */
} mx_links;

MX_SHARED mx_links mx_links_from(mx_links links, int64_t first) {
    const mx_links later = {links.partner + first, links.head + first, links.next + first};
    return later;
}

/* Steps may be linked in any order. `start` is the first slot of the step's stratum, and `word`
 * the step's random number. */
MX_SHARED void mx_link_by_word(mx_links links, uint64_t key, uint64_t draw, int32_t step,
                               int32_t start, uint32_t word) {
    const int32_t partner =
        start + mx_bounded(key, draw, (uint32_t)step, word, (uint32_t)(step - start + 1));
    links.partner[step] = partner;
    links.next[step] = mx_atomic_exchange(&links.head[partner], step + 1);
}

/* The same for a thread that takes one step alone. */
MX_SHARED void mx_link_step(mx_links links, uint64_t key, uint64_t draw, int32_t step,
                            int32_t start) {
    const mx_words words = mx_random(key, MX_FOR_SHUFFLE, draw, (uint32_t)step / 4, 0);
    /* A loop, since an index that varies would push the words out of a GPU's registers. */
    uint32_t word = 0;
    for (int32_t k = 0; k < 4; k++)
        if (k == step % 4)
            word = words.word[k];
    mx_link_by_word(links, key, draw, step, start, word);
}

/* The slot whose value ends in `slot`. */
MX_SHARED int32_t mx_origin_of(mx_links links, int32_t slot) {
    for (int32_t before = INT32_MAX;; before = slot, slot = links.partner[slot]) {
        int32_t last = -1;
        for (int32_t step = links.head[slot] - 1; step >= 0; step = links.next[step] - 1)
            if (step < before && step > last)
                last = step;
        if (last >= 0)
            return last;
    }
}

typedef struct {
    mx_shuffle_args shuffle; /* its `order` is the result; its values play no part */
    mx_links links;          /* `slots` of each for each permutation */
} mx_orders_args;

/* One call of the generator serves four steps, so an item is such a run of one permutation. */
MX_SHARED int64_t mx_link_runs(int64_t slots) {
    return (slots + 3) / 4;
}

MX_SHARED void mx_link_item(const mx_orders_args *args, int64_t item) {
    const mx_shuffle_args *shuffle = &args->shuffle;
    const int64_t runs = mx_link_runs(shuffle->slots), permutation = item / runs;
    const int32_t run = (int32_t)(item - permutation * runs);
    const uint64_t draw = mx_draw_number(&shuffle->draws, permutation);
    const mx_words words = mx_random(shuffle->key, MX_FOR_SHUFFLE, draw, (uint32_t)run, 0);
    const mx_links links = mx_links_from(args->links, permutation * shuffle->slots);
    for (int32_t k = 0; k < 4; k++) {
        const int32_t step = 4 * run + k;
        if (step >= shuffle->slots)
            return;
        const int32_t start = shuffle->stratum_start ? shuffle->stratum_start[step] : 0;
        mx_link_by_word(links, shuffle->key, draw, step, start, words.word[k]);
    }
}

/* These two have one item for each slot of each permutation. */
MX_SHARED void mx_order_item(const mx_orders_args *args, int64_t item) {
    const int64_t slot = item % args->shuffle.slots;
    args->shuffle.order[item] =
        mx_origin_of(mx_links_from(args->links, item - slot), (int32_t)slot);
}

MX_SHARED void mx_place_item(const mx_shuffle_args *args, int64_t item) {
    const int64_t permutation = item / args->slots, slot = item % args->slots;
    mx_place_value(args, args->order + (item - slot), slot, permutation);
}

#endif
