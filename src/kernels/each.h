/* Small steps on every member of a batch. Members are stored by columns, and a batch whose stride
 * is 0 is one matrix that all members share. */
#ifndef MX_KERNELS_EACH_H
#define MX_KERNELS_EACH_H

#include "kernels/matrix.h"

typedef struct {
    int64_t member, row, col;
} mx_entry;

/* Element number `item` of all the members, in the order of storage. */
MX_SHARED mx_entry mx_entry_of(const mx_batch *batch, int64_t item) {
    const int64_t column = item / batch->first.rows, member = column / batch->first.cols;
    const mx_entry entry = {member, item - column * batch->first.rows,
                            column - member * batch->first.cols};
    return entry;
}

MX_SHARED double *mx_start_of(mx_batch batch, int64_t member) {
    return (double *)mx_member(batch, member).data;
}

MX_SHARED double *mx_at_entry(const mx_batch *batch, mx_entry at) {
    return mx_column(mx_member(*batch, at.member), at.col) + at.row;
}

/* One item a member: writes its address, as the batched libraries want. */
MX_SHARED void mx_address_item(const mx_batch *batch, int64_t item) {
    batch->addresses[item] = mx_start_of(*batch, item);
}

typedef struct {
    mx_batch to, from;
} mx_copy_args;

/* One item an element. */
MX_SHARED void mx_copy_item(const mx_copy_args *args, int64_t item) {
    const mx_entry at = mx_entry_of(&args->to, item);
    *mx_at_entry(&args->to, at) = *mx_at_entry(&args->from, at);
}

typedef struct {
    mx_batch roots;        /* of a few columns' Gram matrices */
    int64_t pivots;        /* how many to check */
    const int32_t *failed; /* as the factorisation reported it */
    int32_t *doubts;
} mx_doubt_args;

/* One item a member. A pivot is what is left of a column beyond those before it; a fit drops a
 * column at a tenth of this share, so a replicate that comes near is left to a fit. */
MX_SHARED void mx_doubt_item(const mx_doubt_args *args, int64_t item) {
    const mx_mat root = mx_member(args->roots, item);
    bool sound = args->failed[item] == 0;
    for (int64_t row = 0; row < args->pivots; row++) {
        double squares = 0;
        for (int64_t col = 0; col <= row; col++)
            squares += mx_column(root, col)[row] * mx_column(root, col)[row];
        if (!(mx_column(root, row)[row] > 1e-6 * sqrt(squares)))
            sound = false;
    }
    if (!sound)
        args->doubts[item] = 1;
}

#endif
