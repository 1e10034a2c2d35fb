/* Which of a table's columns are mediators, and which are IDs, annotations or variables. The rules
 * are the same for files and for frames in memory. */
#ifndef MX_DATA_ROLES_H
#define MX_DATA_ROLES_H

#include "data/data.h"

/* In either case. */
bool mx_ends_in(const char *name, const char *suffix);

/* How surely a column's name says that it holds IDs; higher is surer. */
enum { MX_NO_ID, MX_OTHER_ID, MX_UNNAMED_ID, MX_SAMPLE_ID };
int mx_id_likelihood(const char *name, int64_t column);

/* Whether a column's name marks detection p-values. */
bool mx_is_detection_p(const char *name);

/* What becomes of a column that has no role, judging by its name: MX_USED for a mediator. */
mx_fate mx_fate_by_name(const char *name, int64_t column);

/* Whether a column of the matrix, which has samples in rows, is 0, 1, 2, ... or 1, 2, 3, ... */
bool mx_counts_rows(mx_mat x, int64_t column);

/* Whether NAME=LEVEL means something in that role. */
static inline bool mx_takes_level(maxie_role role) {
    return role != MAXIE_COVARIATE && !mx_is_grouping(role) && !mx_is_timing(role);
}

/* Sets *is_free to whether a column can still take the role. One that has another role is refused,
 * unless a glob came upon it. */
MX_STATUS mx_claim_column(const maxie_data *data, const char *name, const char *level,
                          maxie_role role, bool by_glob, bool *is_free);

/* Copies the mediators' names into the data, telling repeated ones apart. */
MX_STATUS mx_name_apart(maxie_data *data, const char *const *names, int64_t count);

/* Says how many of the names have that fate, with examples. `noun` is singular. */
MX_STATUS mx_remark_on_fate(maxie_data *data, const char *const *names, const uint8_t *fates,
                            int64_t count, mx_fate fate, const char *noun);

#endif
