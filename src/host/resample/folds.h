/* Cross-validation folds, and each fold's training problem, taken from the whole one. */
#ifndef MX_RESAMPLE_FOLDS_H
#define MX_RESAMPLE_FOLDS_H

#include "mediation/learnt.h"
#include "space/partition.h"

typedef struct {
    mx_row_list training, testing; /* of the design */
    mx_space space;                /* the design's, in which the fold's own rows have no weight */
    mx_variables variables;        /* adjusted again in that space, so 0 on those rows */
} mx_fold;

/* The number asked for, or `usual`; refuses data too small for it. */
MX_STATUS mx_fold_count(const mx_learning *ask, int64_t usual, int64_t *count);

/* Fold number `which` of `count`. The seed decides them. */
MX_STATUS mx_fold_make(mx_pool *pool, const mx_learning *ask, int64_t which, int64_t count,
                       mx_fold *fold);

/* Host columns, adjusted again on the training rows alone, and with zeros in the fold's own. */
MX_STATUS mx_fold_adjust(mx_pool *pool, const mx_fold *fold, mx_mat whole, mx_mat *adjusted);

/* X' times the fold's variables, and then times each direction of its space. */
MX_STATUS mx_fold_cross(mx_pool *pool, const mx_learning *ask, const mx_fold *fold,
                        mx_mat *products);

/* The index of a trained composite whose scores, like `tested`, are those of the fold's own rows,
 * centred there. It counts as positive if it keeps the sign that it had in training. */
double mx_fold_gain(mx_composite composite, const mx_variables *tested, mx_pairing pair,
                    double *buffer);
void mx_centre_columns(mx_mat vectors);

/* For a tall design: the lower triangle of the training rows' Gram matrix, from the whole one less
 * the fold's, in the back end; and their X' variables, on the host. */
MX_STATUS mx_fold_gram(mx_pool *pool, const mx_learning *ask, const mx_fold *fold, mx_mat whole,
                       mx_mat *gram, mx_mat *crossed);

/* X weights, on the fold's own rows. */
MX_STATUS mx_fold_predict(mx_pool *pool, const mx_learning *ask, const mx_fold *fold,
                          mx_mat weights, mx_mat *predicted);

/* Copies the listed columns of a host matrix. */
MX_STATUS mx_pick_columns(mx_pool *pool, mx_mat from, const int64_t *columns, int64_t count,
                          mx_mat *picked);

/* Copies a host matrix's lower triangle to its upper one. */
void mx_symmetrise(mx_mat a);

#endif
