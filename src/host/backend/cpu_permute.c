/* The permutation kernels, tuned for the CPU. They give the shared kernels' shuffles exactly. */
#include "backend/cpu_kernels.h"

enum { CHUNK = 4 * MX_WORD_BLOCK };

/* word * bound >> 32. A small bound needs no 64-bit product, which vectorises poorly. */
static inline uint32_t high_half(uint32_t word, uint32_t bound, bool small) {
    if (small)
        return ((word >> 16) * bound + ((word & 0xffff) * bound >> 16)) >> 16;
    return (uint32_t)((uint64_t)word * bound >> 32);
}

/* Without strata: turns each word into the slot that its own swaps with. Returns false if a word
 * may need to be replaced, which is rare. */
MX_VECTORISED static bool scale_words(const mx_word_block *restrict words, uint32_t first,
                                      int count, mx_word_block *restrict partners) {
    const bool small = first + CHUNK <= 0xffff;
    uint32_t doubtful = 0;
    for (uint32_t k = 0; k < 4; k++) {
        for (int i = 0; i < count; i++) {
            const uint32_t bound = first + 4 * (uint32_t)i + k + 1;
            partners->word[k][i] = high_half(words->word[k][i], bound, small);
            doubtful |= words->word[k][i] * bound < bound;
        }
    }
    return !doubtful;
}

static void find_partners(const mx_shuffle_args *args, uint64_t draw, int64_t first, int count,
                          mx_word_block *partners) {
    mx_word_block words;
    const int whole = (count + 31) / 32 * 8; /* a scalar remainder would cost more */
    mx_cpu_words(args->key, MX_FOR_SHUFFLE, draw, (uint32_t)(first / 4), 0, whole, &words);
    if (!args->stratum_start && scale_words(&words, (uint32_t)first, whole, partners))
        return;
    for (int i = 0; i < count; i++) {
        const int32_t start = args->stratum_start ? args->stratum_start[first + i] : 0;
        partners->word[i % 4][i / 4] =
            (uint32_t)(start + mx_bounded(args->key, draw, (uint32_t)(first + i),
                                          words.word[i % 4][i / 4],
                                          (uint32_t)(first + i - start + 1)));
    }
}

/* Where slots are rows the values themselves are shuffled; elsewhere, the slots' numbers. */
typedef enum { SINGLES, DOUBLES, NUMBERS } cargo;

MX_SHARED void insert(cargo kind, void *into, const double *values, int64_t slot,
                      uint32_t partner) {
    const size_t size = kind == DOUBLES ? 8 : 4;
    const float single = kind == SINGLES ? (float)values[slot] : 0;
    const int32_t number = (int32_t)slot;
    char *bytes = into;
    memmove(bytes + (size_t)slot * size, bytes + partner * size, size);
    if (kind == DOUBLES)
        memcpy(bytes + partner * size, &values[slot], sizeof *values);
    else if (kind == SINGLES)
        memcpy(bytes + partner * size, &single, sizeof single);
    else
        memcpy(bytes + partner * size, &number, sizeof number);
}

MX_SHARED void shuffle_as(cargo kind, const mx_shuffle_args *args, uint64_t draw, void *into) {
    const double *values = args->values;
    mx_word_block partners;
    for (int64_t first = 0; first < args->slots; first += CHUNK) {
        const int count = (int)mx_min(CHUNK, args->slots - first);
        find_partners(args, draw, first, count, &partners);
        for (int i = 0; i < count / 4; i++)
            for (int k = 0; k < 4; k++)
                insert(kind, into, values, first + 4 * (int64_t)i + k, partners.word[k][i]);
        for (int i = count / 4 * 4; i < count; i++)
            insert(kind, into, values, first + i, partners.word[i % 4][i / 4]);
    }
}

void mx_cpu_shuffle(const mx_shuffle_args *args, int64_t first, int64_t end) {
    int32_t *order = args->order + first * args->slots;
    for (int64_t item = first; item < end; item++) {
        const uint64_t draw = mx_draw_number(&args->draws, item);
        if (args->row_of_slot) {
            shuffle_as(NUMBERS, args, draw, order);
            for (int64_t slot = 0; slot < args->slots; slot++)
                mx_place_value(args, order, slot, item);
        } else if (args->out.type == MAXIE_F32) {
            shuffle_as(SINGLES, args, draw, mx_cols(args->out, item, 1).data);
        } else {
            shuffle_as(DOUBLES, args, draw, mx_column(args->out, item));
        }
    }
}

MX_VECTORISED static double dot_singles(const float *x, const float *y, int64_t count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < count; i++)
        sum += (double)x[i] * (double)y[i];
    return sum;
}

static double dot_columns(mx_mat a, mx_mat b, int64_t item, int64_t count) {
    const void *x = mx_cols(a, item, 1).data, *y = mx_cols(b, item, 1).data;
    return a.type == MAXIE_F32 ? dot_singles(x, y, count) : mx_dot(x, y, count);
}

void mx_cpu_statistics(const mx_statistic_args *args, int64_t first, int64_t end) {
    for (int64_t item = first; item < end; item++) {
        const double squares = dot_columns(args->products, args->products, item, args->quadratic);
        double with_self = 0;
        if (args->form == MX_DUAL_EXPOSURE)
            with_self = dot_columns(args->products, args->shuffled, item, args->quadratic);
        mx_finish_statistics(args, item, mx_sums_of(args, item, squares, with_self), 0,
                             args->pairs);
    }
}

void mx_cpu_tally(const mx_tally_args *args, int64_t first, int64_t end) {
    for (int64_t item = first; item < end; item++) {
        const int64_t pair = item % args->statistics.cols;
        const int64_t start = item / args->statistics.cols * MX_TALLIED_TOGETHER;
        const int64_t stop = mx_min(start + MX_TALLIED_TOGETHER, args->statistics.rows);
        int32_t tallies[MX_TALLIES] = {0};
        for (int64_t place = start; place < stop; place++)
            for (int kind = 0; kind < MX_COUNTS; kind++)
                tallies[kind] += mx_exceeds(args, pair, place, kind);
        for (int64_t place = start; pair == 0 && place < stop; place++)
            tallies[MX_COUNTS + mx_null_bin_of(mx_column(args->statistics, 0)[place])]++;
        for (int tally = 0; tally < (pair == 0 ? MX_TALLIES : MX_COUNTS); tally++)
            mx_hand_in(args, pair, tally, tallies[tally]);
    }
}
